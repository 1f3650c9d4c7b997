"""The heartbeat watchdog card: its components and its times.

C1 and C5 pass only changes of the heartbeat. There are two, since no trial of KW would find a short
of a lone one. A rising edge turns on Q1 and a falling edge Q2; either makes Q3 give a pulse.

While the relay is released, each pulse adds only C3's charge to C2, so it takes several edges to pick
up. From then on Q5 lets each pulse fill C2. R6 drains C2, and once it is below R7 and R8's share of
the supply, U1 turns off Q4 and the relay drops.
"""

import math

from nrs08.files.words import N_, _
from nrs08_wiring.boards.components import Component, resistor
from nrs08_wiring.circuit import Part
from nrs08_wiring.sizing.parts import RELAY_MS

SPREAD = 0.15
"""How far the hold time may lie from R6 x C2, over all tolerances. The ngspice test holds it to this."""

PICK_UP_EDGES = 3
"""Fewer never pick up a card that has been at rest."""

REST_HOLDS = 3
"""A card is at rest after this many hold times without an edge."""

SLOWEST_EDGES = 0.28
"""Edges further apart than this share of the shortest hold time may never pick a card up."""

FILM = N_("film, 63 V")
OUTPUT_PINS = ("V+", "K")

HELD_ALWAYS = (
    *(f"{tag} open" for tag in ("R6", "R7", "R11")),
    *(f"{tag} shorted" for tag in ("R8", "R9", "Q1", "Q2", "Q3", "Q4", "U1")),
)
"""The faults of one component with which the card keeps its relay up, whatever the line does. With any
other it lets go, even if the line stays high. `make test-long` tries every one in ngspice."""

_E24 = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)
_TIMING_FARADS = {1e-6: 220e-9, 2.2e-6: 470e-9, 4.7e-6: 1e-6, 10e-6: 2.2e-6}  # C2, and its C3
_MOST_OHMS = 470e3  # above this, leakage would count


def timing_parts(watchdog_ms: float) -> tuple[float, float]:
    """R6 in ohms and C2 in farads: the slowest with which the card, its relay and then RMI let go in time."""
    limit_s = (watchdog_ms - 2 * RELAY_MS) / 1000 / (1 + SPREAD)
    farads = next(
        (farads for farads in _TIMING_FARADS if limit_s / farads <= _MOST_OHMS), max(_TIMING_FARADS)
    )
    values = [digits * 10.0**power for power in range(2, 5) for digits in _E24]
    return max((ohms for ohms in values if ohms * farads <= limit_s), default=values[0]), farads


def hold_range_ms(watchdog_ms: float) -> tuple[float, float]:
    """The shortest and the longest time for which a card feeds its relay after the last edge."""
    nominal_ms = 1000 * math.prod(timing_parts(watchdog_ms))
    return round(nominal_ms * (1 - SPREAD), 1), round(nominal_ms * (1 + SPREAD), 1)


def card(watchdog_ms: float) -> Part:
    shortest_ms, longest_ms = hold_range_ms(watchdog_ms)
    rating = _("as drawn; holds {shortest:.0f} to {longest:.0f} ms after each edge")
    return Part(
        _("Watchdog card"), rating.format(shortest=shortest_ms, longest=longest_ms), release_ms=longest_ms
    )


def components(watchdog_ms: float) -> tuple[Component, ...]:
    ohms, farads = timing_parts(watchdog_ms)
    return (
        resistor("R1", "HB", "0V", 3.3e3, note="0.5 W"),  # makes the falling edge, and holds a cut wire low
        Component("C1", "capacitor", ("HB", "between"), 220e-9, 0.10, FILM),
        Component("C5", "capacitor", ("between", "coupled"), 220e-9, 0.10, FILM),
        resistor("R2", "coupled", "edge", 10e3),
        resistor("R3", "edge", "0V", 2.2e3),  # with R2, ignores ripple and hum under about 3 V
        Component("Q1", "npn", ("pull", "edge", "0V"), "BC546B"),
        Component("Q2", "npn", ("pull", "0V", "edge"), "BC546B"),
        resistor("R4", "pull", "fill", 10e3),
        resistor("R5", "V+", "fill", 10e3),
        Component("Q3", "pnp", ("pulse", "fill", "V+"), "MPSA56"),
        resistor("R12", "pulse", "charge", 220),
        resistor("R13", "charge", "0V", 4.7e3),
        Component("C3", "capacitor", ("charge", "pumped"), _TIMING_FARADS[farads], 0.05, FILM),
        Component("D1", "diode", ("0V", "pumped"), "1N3595"),  # low leakage
        Component("D2", "diode", ("pumped", "timing"), "1N3595"),
        Component("Q5", "pnp", ("passed", "bypass", "charge"), "MPSA56"),
        Component("D3", "diode", ("passed", "timing"), "1N3595"),
        resistor("R14", "bypass", "armed", 10e3),
        Component("D4", "diode", ("armed", "compared"), "1N3595"),
        Component("C2", "capacitor", ("timing", "0V"), farads, 0.05, FILM),
        resistor("R6", "timing", "0V", ohms, 0.01),
        resistor("R7", "V+", "share", 47e3, 0.01),
        resistor("R8", "share", "0V", 25.5e3, 0.01),
        resistor("R9", "compared", "share", 1e6),
        Component("U1", "comparator", ("share", "timing", "compared"), "LM2903"),
        resistor("R10", "compared", "drive", 10e3),
        resistor("R11", "V+", "drive", 4.7e3),
        Component("Q4", "pnp", ("K", "drive", "V+"), "MPSA56"),
    )
