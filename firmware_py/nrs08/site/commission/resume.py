"""Which results stand. One does while all that its step tested is unchanged."""

from collections.abc import Sequence

from nrs08.files.words import LANGUAGES, speaking
from nrs08.model import Station
from nrs08.site.commission.sheet import Line, Outcome, Sheet
from nrs08.site.commission.step import Step
from nrs08.site.commission.steps import steps_of
from nrs08.site.commission.wiring_check import WiringCheck

INPUTS = 3  # the number of the steps that prove the inputs' wiring


def lines_of(station: Station, last: Sheet | None) -> list[Line]:
    """Every step's, with the results of `last` that stand."""
    lines: dict[str, Line] = {}
    for language in LANGUAGES:
        with speaking(language):
            for step in steps_of(station, WiringCheck(station)):
                line = lines.setdefault(step.key, Line(step.key, {}, {}, basis=step.basis))
                line.do[language], line.expect[language] = step.do, step.expect
    for old in last.lines if last else ():
        if (new := lines.get(old.key)) and new.basis == old.basis:
            new.result, new.earlier = old.result, old.earlier
    return list(lines.values())


def is_outdated(station: Station, sheet: Sheet) -> bool:
    """Whether a change of the station file has left something untested."""
    if station.sha256 in ("", sheet.sha256):
        return False
    tested = {(line.key, line.basis) for line in sheet.lines}
    return any((step.key, step.basis) not in tested for step in steps_of(station, WiringCheck(station)))


def is_miswired(pairs: Sequence[tuple[Step, Line]]) -> bool:
    return any(step.number == INPUTS and line.has(Outcome.FAILED) for step, line in pairs)


def reopen(pairs: Sequence[tuple[Step, Line]]) -> None:
    """What failed. Mending one wire may have moved another, so a failure on the inputs reopens them all."""
    is_rewired, is_disturbed = is_miswired(pairs), False
    for step, line in pairs:
        if (
            line.has(Outcome.FAILED)
            or (is_rewired and step.number == INPUTS)
            or (step.tidies and is_disturbed)
        ):
            line.reopen()
        is_disturbed |= line.result is None
