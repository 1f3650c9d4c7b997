"""Puts the soak's wires to the judge. Faults and traffic overlap at random, so its limits are wide."""

from collections.abc import Callable, Iterator, Sequence
from math import inf
from typing import NamedTuple

from nrs08.core import Timing
from nrs08_hil.judge import rules
from nrs08_hil.judge.duties import Duty
from nrs08_hil.plant.spans import Spans, common, minus, union
from nrs08_hil.plant.trace import OUTPUT, Wires
from nrs08_hil.scenario.limits import RECONNECT_MS
from nrs08_hil.soak.faults import Disturbance, Effect

TOLERANCE_MS = 50
SLIP_MS = 40
"""Time lost to the machine, from which it may be the cause. It is inside the tolerance and every timeout."""


class Incident(NamedTuple):
    is_lit: bool  # RMI was up when it must not be, rather than down at an open signal
    start_ms: float
    end_ms: float
    stall_ms: float  # the machine's stall that explains it, or 0 if none does


def incidents(
    wires: Wires,
    troubles: Sequence[Disturbance],
    timing: Timing,
    scan_ms: float,
    end_ms: float,
    lost_ms: Callable[[float, float], float],
) -> Iterator[Incident]:
    """For one indicator, wired with `e1`, `e2` and `rcr_back`."""
    answer_ms = 2 * scan_ms + TOLERANCE_MS
    sure_ms, outage_ms = timing.confirm_ms + answer_ms, max(timing.stale_ms, timing.watchdog_ms)
    settle_ms = timing.hold_ms + sure_ms  # a flash may be missed
    unfed_ms = 2 * timing.watchdog_ms  # the service has to notice before it stops feeding the dead-man
    limits = {"drop": answer_ms, "hold": timing.hold_ms, "lapse": timing.hold_ms + answer_ms}
    adds = {Effect.GLITCH: timing.stale_ms, Effect.OUTAGE: outage_ms, Effect.NO_WRITES: unfed_ms}

    def due(start_ms: float, limit_ms: float) -> float:
        ms = start_ms + limit_ms
        near = (t for t in troubles if t.start_ms <= ms <= t.back_ms + adds[t.effect] + answer_ms)
        return ms + max((adds[t.effect] for t in near), default=0)

    def wrong(duties: list[Duty]) -> Spans:
        return common([(0, end_ms)], union(b[:2] for duty in duties for b in duty.breaches(wires[OUTPUT])))

    red, lamps = minus([(0, inf)], wires["rcr_back"].on), (wires["e1"].on, wires["e2"].on)
    opened = union((a + timing.confirm_ms - TOLERANCE_MS, b) for lamp in lamps for a, b in minus(lamp, red))
    sightings = sorted([*((a, b, False) for a, b in opened), *((a, a, True) for a, _ in red)])
    bans = [d for ban, at in rules.forbidden(red, sightings).items() for d in ban.duties(at, limits, due)]
    outages = [(t.start_ms, t.end_ms) for t in troubles if t.effect is Effect.OUTAGE]
    for start, end in wrong([*bans, *rules.DEAD_MAN.duties(outages, {"dead_man": outage_ms + answer_ms})]):
        lost = lost_ms(start - settle_ms, end)
        explains = lost >= SLIP_MS and end - start <= lost + timing.stale_ms + timing.watchdog_ms
        yield Incident(True, start, end, lost if explains else 0)

    kept_ms, recover_ms = timing.hold_ms - answer_ms, RECONNECT_MS + settle_ms
    owed = rules.owed([*lamps[0], *lamps[1]], red, lit_ms=sure_ms, lead_ms=sure_ms, kept_ms=kept_ms)
    causes = union((t.start_ms, t.back_ms + recover_ms) for t in troubles if t.effect is not Effect.GLITCH)
    for start, end in minus(wrong([Duty(True, a, a + settle_ms, b, stays=True) for a, b in owed]), causes):
        lost = min(lost_ms(start - recover_ms, start), lost_ms(end - recover_ms, end))
        yield Incident(False, start, end, lost if lost >= SLIP_MS else 0)
