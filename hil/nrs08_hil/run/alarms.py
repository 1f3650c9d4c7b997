"""Compares the alarms of our own controller with what a step says of them."""

from collections.abc import Generator, Sequence
from dataclasses import replace

from nrs08.model import IndicatorSpec
from nrs08_hil.attach.attachment import Attachment, Standing
from nrs08_hil.run.checks import Played
from nrs08_hil.run.record import Check, Flaw
from nrs08_hil.scenario.model import Alarms
from nrs08_hil.scenario.moves import Move

POLL_MS = 25


def await_alarms(
    attachment: Attachment, due: Alarms, indicators: Sequence[IndicatorSpec], until_ms: float
) -> Generator[float, None, Standing | None]:
    """Waits for them to be as due on every indicator, and returns the last reading."""
    while True:
        standing = attachment.alarms()
        if attachment.now_ms() >= until_ms or all(are_met(due, standing, each) for each in indicators):
            return standing
        yield min(attachment.now_ms() + POLL_MS, until_ms)


def judge_alarms(
    attachment: Attachment,
    move: Move,
    step: int,
    start_ms: float,
    indicators: Sequence[IndicatorSpec],
    limit_ms: float,
) -> Generator[float, None, list[Check]]:
    """A step with a length is judged at its end. One without goes on until the alarms are right."""
    assert move.alarms
    limit_ms = limit_ms if move.for_ms is None else move.for_ms
    standing = yield from await_alarms(attachment, move.alarms, indicators, start_ms + limit_ms)
    end_ms, checks = attachment.now_ms(), []
    for indicator in indicators:
        check = Played(move, start_ms, end_ms).check(step, indicator.name, move.alarms_prove, limit_ms)
        if not are_met(move.alarms, standing, indicator):
            check = replace(check, flaw=Flaw.ALARM, flaw_ms=end_ms - start_ms, breaks=move.alarms_prove)
        elif move.for_ms is None:
            check = replace(check, measured_ms=min(end_ms - start_ms, limit_ms))
        seen = tuple(sorted(_concerning(standing or (), indicator)))
        checks.append(replace(check, alarms_due=str(move.alarms), alarms_seen=seen))
    return checks


def are_met(due: Alarms, standing: Standing | None, indicator: IndicatorSpec) -> bool:
    if standing is None:
        return False
    if not (due.raised or due.clear):  # a link's or a flasher's alarm may be another scenario's doing
        return all(subject != indicator.name for _, subject in standing)
    kinds = _concerning(standing, indicator)
    return kinds.issuperset(due.raised) and kinds.isdisjoint(due.clear)


def _concerning(standing: Standing, indicator: IndicatorSpec) -> set[str]:
    devices = {point.device for point in (*indicator.inputs.values(), *indicator.outputs.values())}
    return {
        kind for kind, subject in standing if subject in {indicator.name, indicator.flasher, "", *devices}
    }
