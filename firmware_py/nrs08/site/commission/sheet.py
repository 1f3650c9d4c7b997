"""One test's results, stored after every step as commissioning/NUMBER.json in the state folder.

A sheet holds its steps' words in both languages, so its record can be printed whatever has changed since.
"""

import calendar
import json
import os
import re
from dataclasses import asdict, dataclass, field
from datetime import date
from enum import StrEnum
from pathlib import Path

from nrs08.files.text import read_bytes
from nrs08.files.words import LANGUAGES
from nrs08.model import Station
from nrs08.observe.recorder.moments import local_time
from nrs08.vital.store.disk import Disk

FORMAT = 1
_LIMIT_MB = 20
Words = dict[str, str]  # by language


class Outcome(StrEnum):
    PASSED = "passed"
    FAILED = "failed"
    SKIPPED = "skipped"


@dataclass
class Result:
    outcome: Outcome
    utc_ms: int
    by: str
    watched: bool  # the program saw it
    asked: bool  # it rests on the tester's word
    note: Words


@dataclass
class Line:
    key: str
    do: Words
    expect: Words
    result: Result | None = None
    earlier: list[Result] = field(default_factory=list)  # the failures before it
    basis: str = ""  # a digest of what its step tested; releases 0.1.0 and 0.2.0 stored none

    def reopen(self) -> None:
        if self.has(Outcome.FAILED) and self.result:
            self.earlier.append(self.result)
        self.result = None

    def has(self, outcome: Outcome) -> bool:
        return self.result is not None and self.result.outcome == outcome


@dataclass
class Sheet:
    number: int
    station: str
    sha256: str
    periodic: bool
    months: int
    boxes: list[str]
    lines: list[Line]

    def count(self, outcome: Outcome) -> int:
        return sum(line.has(outcome) for line in self.lines)

    @property
    def results(self) -> list[Result]:
        return [result for line in self.lines for result in (*line.earlier, line.result) if result]

    @property
    def is_finished(self) -> bool:
        return self.count(Outcome.PASSED) + self.count(Outcome.SKIPPED) == len(self.lines)

    @property
    def tested(self) -> date | None:
        """The day of its oldest pass. A test that is unfinished, or in which nothing passed, has none."""
        passes_ms = [line.result.utc_ms for line in self.lines if line.result and line.has(Outcome.PASSED)]
        return local_time(min(passes_ms)).date() if passes_ms and self.is_finished else None

    @property
    def due(self) -> date | None:
        if (tested := self.tested) is None:
            return None
        year, month = divmod(12 * tested.year + tested.month - 1 + self.months, 12)
        return date(year, month + 1, min(tested.day, calendar.monthrange(year, month + 1)[1]))


class Binder:
    """A station's sheets."""

    def __init__(self, station: Station) -> None:
        self.folder = station.state_dir / "commissioning"

    def numbers(self) -> list[int]:
        """The latest first."""
        names = [path.name for path in self.folder.iterdir()] if self.folder.is_dir() else []
        return sorted(
            (int(name[:-5]) for name in names if re.fullmatch(r"[0-9]{4,9}\.json", name)), reverse=True
        )

    def path(self, number: int, suffix: str = ".json") -> Path:
        return self.folder / f"{number:04}{suffix}"

    def read(self, number: int) -> Sheet | None:
        """None if it is damaged, or of a later release."""
        try:
            data = json.loads(read_bytes(self.path(number), _LIMIT_MB))
            if data.pop("format") != FORMAT:
                return None
            sheet = Sheet(**data | {"number": number})
            sheet.lines = [Line(**line) for line in data["lines"]]
            for line, stored in zip(sheet.lines, data["lines"], strict=True):
                line.result = stored["result"] and Result(**stored["result"])
                line.earlier = [Result(**result) for result in stored["earlier"]]
            _check(sheet)
        except (ValueError, TypeError, LookupError, AttributeError, ArithmeticError, RecursionError):
            return None
        return sheet

    def write(self, sheet: Sheet) -> None:
        """One step of the test cuts the power, so it is on the card when this returns."""
        self.folder.mkdir(parents=True, exist_ok=True)
        draft = self.path(sheet.number, ".new")
        with draft.open("w", encoding="ascii") as file:
            file.write(json.dumps({"format": FORMAT, **asdict(sheet)}))
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self.path(sheet.number))
        Disk().sync(self.folder)


def _check(sheet: Sheet) -> None:
    """Raises where showing it would."""
    texts = [sheet.station, sheet.sha256, *sheet.boxes, *(line.key for line in sheet.lines)]
    words = [each for line in sheet.lines for each in (line.do, line.expect)]
    for result in sheet.results:
        result.outcome = Outcome(result.outcome)
        local_time(result.utc_ms)
        texts.append(result.by)
        words.append(result.note)
    texts += [each[language] for each in words for language in LANGUAGES]
    if not all(isinstance(text, str) for text in texts) or (sheet.tested and not sheet.due):
        raise TypeError
