"""Chooses the trials that find the worst of a fault: the sensors' speeds, lamp tests and second faults."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

from nrs08.core.negation import LATCHES
from nrs08_wiring.evaluator.shorts import routes
from nrs08_wiring.faults.aspects import TRAFFIC, ExitAspect
from nrs08_wiring.faults.cases import Case
from nrs08_wiring.faults.excerpt import Excerpt, Speed
from nrs08_wiring.faults.trial import (
    LATE,
    QUICK,
    SLOW,
    STEP_MS,
    Found,
    Mishap,
    Outcome,
    bar_after_two,
    first_alarm,
    run_trial,
)

_BY_THE_SENSORS = {*LATCHES, "exit_dark", "yellow_red"}
_AT_ONCE_MS = 100


def worst_outcome(excerpt: Excerpt, mishap: Mishap | None, aspect: ExitAspect) -> Outcome:
    """With the drawn sensors, and then whatever else could lengthen a bar against a closed signal.

    Both channels must agree on the bar, so the worst has every sensor at one corner. Lamp tests only add
    current, so a trial with them stands for one without.
    """
    worst = drawn = run_trial(excerpt, mishap, aspect)
    if aspect.is_open:
        return drawn
    trials: list[tuple[Speed, float]] = []  # with the time at which the fault strikes
    if aspect.colours and drawn.bar_ms >= excerpt.quickest_sensor_ms:  # or no sensor has put the bar out
        trials = [(LATE, 0), (SLOW, 0)]
    elif not aspect.colours and drawn.bar_ms > _AT_ONCE_MS:  # or the fault itself has
        late_ms = SLOW.release_ms + excerpt.station.timing.hold_ms - 2 * STEP_MS  # as `hold_ms` runs out
        trials = [(SLOW, 0), (SLOW, late_ms), (QUICK, 0)]
    for speed, late_ms in trials:
        if worst.bar_ms < math.inf:
            other = run_trial(excerpt.with_sensors(speed, speed), mishap, aspect.tested, late_ms)
            if other.bar_ms > worst.bar_ms:
                seen = other.seen if math.isinf(other.bar_ms) else drawn.seen
                worst = replace(drawn, seen=seen, bar_ms=other.bar_ms)
    return worst


def latest_alarm(excerpt: Excerpt, mishap: Mishap) -> Found | None:
    """An alarm that rests on the exit signal's sensors is also tried with lamp tests, and with either channel
    as far ahead of the other as sensors can be. The others come from the indicator's lamps or the link.
    """
    found, stages = first_alarm(excerpt, mishap), [stage for _aspect, stage in TRAFFIC]
    for speeds in ((QUICK, LATE), (LATE, QUICK)) if found and found.alarm in _BY_THE_SENSORS else ():
        corner = excerpt.with_sensors(*speeds)
        if not found or not (other := first_alarm(corner, mishap, is_tested=True)):
            return None
        if other.alarm != found.alarm and other == first_alarm(corner, None, is_tested=True):
            return None  # a box with no fault would raise it too
        found = max(found, other, key=lambda each: (stages.index(each.stage), each.after_ms))
    return found


def longer_with_a_second(
    excerpt: Excerpt, cases: Sequence[Case], outcomes: Sequence[Outcome], latent: int, aspect: ExitAspect
) -> Iterator[tuple[int, float]]:
    """The second faults, by their place, with which the bar lasts longer than with either; and how long.

    It tries every fault that closes something or hides red. A break anywhere else only takes current from
    the bar. A short that closes no loop needs another short.
    """
    first = cases[latent]
    assert first.mishap is not None
    is_idle = first.is_short and not any(routes(excerpt.circuit, first.covers))
    for place, second in enumerate(cases):
        if second.is_short:
            is_tried = first.is_short or any(routes(excerpt.circuit, second.covers))
        else:
            is_tried = second.favours_the_bar and not is_idle
        alone_ms = max(outcomes[each].bar_ms for each in (0, latent, place))
        if is_tried and second.mishap is not None and place != latent and alone_ms < math.inf:
            bar_ms = bar_after_two(excerpt, first.mishap, second.mishap, aspect)
            if bar_ms > alone_ms + STEP_MS:
                yield place, bar_ms
