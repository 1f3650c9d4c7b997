"""Opens and shorts each component of the watchdog card in ngspice. `make test-long` runs it."""

import sys
import tempfile
from pathlib import Path

from nrs08_wiring.boards import watchdog
from tests.wiring.spice import MUST_RELEASE, Corner, coil_currents, node

WATCHDOG_MS, STRIKES_MS = 500, 130
CARD = watchdog.components(WATCHDOG_MS)
FAULTS = [f"{part.tag} {how}" for part in CARD for how in ("open", "shorted")]


def card_with(fault):
    """The card, and the switch that makes the fault while the heartbeat runs.

    A transistor fails from collector to emitter, and the comparator at its output.
    """
    tag, how = fault.split()
    (part,) = (part for part in CARD if part.tag == tag)
    pin = 2 if part.symbol == "comparator" else 0
    near, far = node(part.nodes[pin]), "0" if part.symbol == "comparator" else node(part.nodes[-1])
    struck = f"Vstruck struck 0 PWL(0 0 {STRIKES_MS}m 0 {STRIKES_MS + 1}m 1)"
    if how == "shorted":
        return CARD, [struck, f"Bfault {near} {far} I = V({near}, {far}) * V(struck) / 10"]
    cut = part._replace(nodes=(*part.nodes[:pin], "cut", *part.nodes[pin + 1 :]))
    switch = f"Bfault {near} cut I = V({near}, cut) * (1 - V(struck) + 1e-9) / 10"
    return [cut if other is part else other for other in CARD], [struck, switch]


def holds(folder, fault, ending):
    """Whether the relay may still be up `watchdog_ms` after the last edge."""
    edges_ms = [20 + 25 * number for number in range(9 if ending == "high" else 8)]
    due_ms = edges_ms[-1] + WATCHDOG_MS
    card, switch = card_with(fault)
    currents = coil_currents(folder, card, Corner(), edges_ms, ending, due_ms + 20, switch)
    return any(share > MUST_RELEASE for time_ms, share in currents if time_ms > due_ms)


def effect(folder, fault):
    return "always" if holds(folder, fault, "low") else "high" if holds(folder, fault, "high") else ""


def listed(fault):
    return "always" if fault in watchdog.HELD_ALWAYS else ""


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        wrong = {fault: found for fault in FAULTS if (found := effect(Path(name), fault)) != listed(fault)}
    print(f"{len(FAULTS)} faults tried. Not as watchdog.py lists them: {wrong or 'none'}")
    sys.exit(bool(wrong))
