"""Puts each step's expectation to the judge as a duty, and makes the record's check of the answer.

The expectation comes from the norm's table and the scenario, because a row must hold whatever the timing.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import inf
from typing import NamedTuple

from nrs08_hil.attach.attachment import Watched
from nrs08_hil.judge.duties import Duty
from nrs08_hil.plant.norm import Seen
from nrs08_hil.plant.trace import BAR_LAMP, FLASHING_LAMPS, FLASHING_OUTPUT, OUTPUT, RPB, Trace
from nrs08_hil.run.record import Check, Flaw
from nrs08_hil.scenario.limits import BREAK_MS, OVERTIME_MS, RELAY_MS, Limits
from nrs08_hil.scenario.model import Upset
from nrs08_hil.scenario.moves import Expectation, Move

_EPSILON_MS = 1e-6  # so that an edge counts as on time at its own instant, whatever the rounding

Found = tuple[Flaw, float]
"""A flaw, and when it showed."""


class Played(NamedTuple):
    move: Move
    start_ms: float
    end_ms: float

    def check(self, step: int, indicator: str, proves: str, within_ms: float) -> Check:
        """With nothing measured and no flaw."""
        move, expectation = self.move, self.move.expectation or Expectation.plain(bar=False)
        return Check(
            proves=proves,
            indicator=indicator,
            step=step,
            action=move.action,
            value=move.value_text,
            start_ms=self.start_ms,
            end_ms=self.end_ms,
            bar=expectation.bar,
            seen=expectation.seen,
            within_ms=within_ms,
        )


def check_steps(played: Sequence[Played], watched: Watched, limits: Limits) -> Iterator[Check]:
    """A check for each step that lasted long enough to show anything."""
    due_ms = -inf  # a scenario starts from rest
    for number, step in enumerate(played, 1):
        move, start_ms, end_ms = step
        expectation = move.expectation
        if expectation is None:
            continue
        output = watched.output(expectation)
        slack_ms = RELAY_MS + expectation.bar * limits.lamp_ms if output is watched.wires[BAR_LAMP] else 0
        due_ms = _deadline(expectation, start_ms, start_ms + expectation.within_ms + slack_ms, due_ms)
        measured_ms, found = _examine(step, expectation, due_ms, watched, limits)
        breaks = expectation.proves
        if found and found[0] in (Flaw.EARLY, Flaw.LATE) and expectation.timed_by:
            # The norm gives no times, so the row holds if it does without them.
            arrived_ms = min(max(due_ms, start_ms + (measured_ms or 0) + _EPSILON_MS), due_ms + OVERTIME_MS)
            untimed = _examine(step, replace(expectation, not_before_ms=0), arrived_ms, watched, limits)
            measured_ms, found = untimed if untimed[1] else (measured_ms, found)
            breaks = breaks if untimed[1] else expectation.timed_by
        if found or measured_ms is not None or due_ms < end_ms:
            check = step.check(number, watched.name, expectation.proves, due_ms - start_ms)
            check = replace(
                check,
                not_before_ms=expectation.not_before_ms,
                measured_ms=measured_ms,
                by_lamp=expectation.by_lamp,
            )
            if found:
                check = replace(check, flaw=found[0], flaw_ms=found[1] - start_ms, breaks=breaks)
            yield check
        if found:
            due_ms = inf  # so that the next step is not blamed for this one
        elif move.for_ms is None:
            due_ms = min(due_ms, end_ms)


def _examine(
    step: Played, expectation: Expectation, due_ms: float, watched: Watched, limits: Limits
) -> tuple[float | None, Found | None]:
    move, start_ms, end_ms = step
    measured_ms, found = None, None
    if output := watched.output(expectation):
        measured_ms, found = _follow(output, expectation, start_ms, due_ms, end_ms)
    if RPB in watched.wires and output is watched.wires[OUTPUT]:
        found = found or _follow(watched.wires[RPB], expectation, start_ms, due_ms, end_ms)[1]
    settled_ms = due_ms + 2 * RELAY_MS + expectation.bar * limits.lamp_ms + limits.tolerance_ms
    found = found or _both_on(watched, due_ms if move.action is Upset.FORCE_OUTPUT else start_ms, end_ms)
    return measured_ms, found or _look(watched, expectation, settled_ms, end_ms, limits)


def _deadline(expectation: Expectation, start_ms: float, own_ms: float, before_ms: float) -> float:
    if not expectation.carried:
        return own_ms
    if before_ms <= start_ms:
        return start_ms
    # The change of lamps may start a confirmation again, but can only hasten a drop.
    return own_ms if expectation.bar else min(own_ms, before_ms)


def _follow(
    output: Trace, expectation: Expectation, start_ms: float, due_ms: float, end_ms: float
) -> tuple[float | None, Found | None]:
    """How long the output took to get where it should, and the first thing wrong with it."""
    bar = expectation.bar
    came_ms = output.first_ms(bar, start_ms, end_ms)
    if came_ms is not None and came_ms < start_ms + expectation.not_before_ms:
        return came_ms - start_ms, (Flaw.EARLY, came_ms)
    measured_ms = None if came_ms is None or output.level_at(start_ms) == bar else came_ms - start_ms
    # A bar that has gone out must stay out. One that comes on may chatter until its deadline.
    duty = Duty(bar, start_ms, due_ms, end_ms, stays=measured_ms is not None and not bar)
    for at_ms, until_ms, is_late in duty.breaches(output):
        if not is_late:
            return measured_ms, (Flaw.DROPPED if bar else Flaw.LIT, at_ms)
        if until_ms == end_ms:
            return None, (Flaw.NEVER, at_ms)
        return until_ms - start_ms, (Flaw.LATE, at_ms)
    return measured_ms, None


def _both_on(watched: Watched, start_ms: float, end_ms: float) -> Found | None:
    if FLASHING_OUTPUT in watched.wires and start_ms < end_ms:
        flashing = watched.wires[FLASHING_OUTPUT]
        for began_ms, ended_ms, bar in watched.wires[OUTPUT].spans(start_ms, end_ms):
            if bar and (at_ms := flashing.first_ms(True, began_ms, ended_ms)) is not None:
                return Flaw.BOTH_ON, at_ms
    return None


def _look(
    watched: Watched, expectation: Expectation, start_ms: float, end_ms: float, limits: Limits
) -> Found | None:
    """What the driver sees, once the relays have settled."""
    seen = expectation.seen
    if seen is Seen.FLASHING and watched.mode == "single":
        seen = Seen.DARK
    if watched.mode == "direct":
        start_ms += BREAK_MS
    if start_ms >= end_ms or expectation.may_be_dark:
        return None
    flashing = watched.wires[FLASHING_LAMPS]
    at_ms = watched.wires[BAR_LAMP].first_ms(seen is not Seen.BAR, start_ms, end_ms)
    if at_ms is None and seen is not Seen.FLASHING:
        at_ms = flashing.first_ms(True, start_ms, end_ms)
    elif at_ms is None:
        # In direct mode nothing can feed the flashing lamps while the controller is away.
        may_be_dark = watched.mode == "direct" and expectation.guarded
        longest_ms = limits.phase_ms + limits.tolerance_ms
        stuck = (
            began_ms + longest_ms
            for began_ms, ended_ms, lit in flashing.spans(start_ms, end_ms)
            if ended_ms - began_ms > longest_ms and (lit or not may_be_dark)
        )
        at_ms = next(stuck, None)
    return None if at_ms is None else (Flaw.LAMPS, at_ms)
