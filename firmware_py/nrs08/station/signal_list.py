"""Reads a list of exit signals, as it is kept in a spreadsheet, from CSV or xlsx."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from nrs08.core import Mode
from nrs08.files.problems import MOST_SHOWN, BadInput, Problem, quoted
from nrs08.files.table import CsvTable, NoHeader, read_table
from nrs08.files.text import PACKED, decode, read_bytes
from nrs08.files.toml import fold
from nrs08.files.words import _
from nrs08.files.workbook import Look, read_sheets
from nrs08.station.list_headings import MEANINGS, REMARK, may_bear_on_the_box, meaning_of
from nrs08.station.list_values import DASHES, NO, TICKS, YES, Unclear, Value, names_a_mode, value_of
from nrs08.station.reader import LIMIT_INDICATORS, LIMIT_NAME

LIMIT_MB = 10
_MOST_LINES = 20_000
_BARE_NAME = re.compile(r"(?!v[ií]a)[^\W\d_]{0,3}'? ?\d[\w/'-]{0,10}", re.IGNORECASE)
_WORD = re.compile(r"[^\W\d_]{4}|v[ií]a", re.IGNORECASE)
_TOTAL = re.compile(r"(sub)?total(es)?\b")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


class Listed(NamedTuple):
    signal: str
    name: str  # the indicator's; the signal's unless the list gives one
    mode: Mode
    flasher: str
    lamps: set[str]  # `e2` and `white`, if the signal has them
    figures: dict[str, Value]  # by their key in the station file
    remarks: str


class SignalList(NamedTuple):
    title: str
    indicators: list[Listed]
    notes: list[str]  # what the user should know of how it was read


def read_signal_list(path: Path, sheet: str | None = None) -> SignalList:
    data = read_bytes(path, LIMIT_MB)
    if not data.startswith(PACKED):
        if sheet is not None:
            raise BadInput(Problem("--sheet", _("only an xlsx list has sheets"), _("leave it out")))
        return _Reader(_table(decode(data, str(path)), str(path)), str(path), {}).read()
    sheets = read_sheets(data, str(path))
    tables = {}
    for title, (text, _looks) in sheets.items():
        if sheet is None or fold(sheet) == fold(title):
            try:
                tables[title] = _table(text, f"{path} [{title}]")
            except NoHeader:
                if sheet is not None or len(sheets) == 1:
                    raise
    if not tables and sheet is None:
        raise BadInput(
            Problem(
                str(path), _("has no column of signals"), _('write "Signal" or "Señal" above their names')
            )
        )
    if len(tables) != 1:
        if tables:
            cause, fix = _("has a list on several sheets: {names}"), _("choose one with --sheet")
        else:
            cause, fix = _("has no visible sheet of that name"), _("give --sheet one of {names}")
        names = ", ".join(map(quoted, tables or sheets))
        raise BadInput(Problem(str(path), cause.format(names=names), fix.format(names=names)))
    ((title, table),) = tables.items()
    return _Reader(table, f"{path} [{title}]", sheets[title].looks).read()


def _table(text: str, name: str) -> CsvTable:
    try:
        table = read_table(text, name, MEANINGS, meaning_of)
        if {"signal", "name"}.intersection(map(meaning_of, table.columns)):
            return table
    except NoHeader:
        lines = [line.strip(' \t;,"') for line in text.split("\n", _MOST_LINES)]
        rows = [(number, [line]) for number, line in enumerate(lines, 1) if line]
        if rows and all(_BARE_NAME.fullmatch(cells[0]) for _line, cells in rows):  # nothing but names
            return CsvTable(0, ["signal"], iter(rows))
    fix = _('write "Signal" or "Señal" above their names; if it is there, save the list as CSV UTF-8')
    raise NoHeader(Problem(name, _("has no column of signals"), fix))


def _letters(place: int) -> str:
    return (chr(64 + place // 26) if place >= 26 else "") + chr(65 + place % 26)


class _Row(NamedTuple):
    line: int
    cells: list[str]

    def at(self, place: int) -> str:
        return "".join(self.cells[place : place + 1])


class _Reader:
    """Whatever may bear on the box is read, or is a problem that names its cell."""

    def __init__(self, table: CsvTable, name: str, looks: dict[tuple[int, int], Look]) -> None:
        self._table, self._name, self._looks = table, name, looks
        self._problems: list[Problem] = []
        self._notes: list[str] = []
        self._places: dict[str, int] = {}  # of the columns that are read, by meaning
        self._of_signals: dict[str, dict[str, Value]] = {}  # what the rows of each exit signal say of it
        self._spellings: dict[str, str] = {}  # of each exit signal, by its name with no spaces

    def read(self) -> SignalList:
        self._find_places()
        rows = list(self._rows())
        self._check_other_columns(rows)
        self._check_blanks(rows)
        values = [(row, self._values(row)) for row in rows if len(self._problems) <= MOST_SHOWN]
        found: dict[str, Listed] = {}
        for row, own in values if not self._problems else ():
            listed = self._listed(row, own)
            if found.setdefault(fold(listed.name), listed) is not listed:
                cause = _("{name} is listed twice").format(name=quoted(listed.name))
                fix = _('remove one; or, if the signal has two indicators, name each in a column "Indicator"')
                self._problems.append(Problem(f"{self._name}:{row.line}", cause, fix))
        if self._problems or not found:
            empty = Problem(self._name, _("lists no signal"), _("add a row for each under the header"))
            raise BadInput(*self._problems or [empty])
        self._note_defaults(rows, list(found.values()))
        title = "" if meaning_of(self._table.title) else " ".join(self._table.title.split())
        return SignalList(title[:LIMIT_NAME], list(found.values()), self._notes)

    def _find_places(self) -> None:
        table, places = self._table, self._places
        for place, column in enumerate(table.columns):
            meaning = meaning_of(column) or REMARK
            if meaning != REMARK and places.setdefault(meaning, place) != place:
                cause = _("the columns {first} and {second} mean the same").format(
                    first=quoted(self._heading(places[meaning])), second=quoted(self._heading(place))
                )
                self._complain(table.header_line, place, cause, _("rename or remove one"))
        if "signal" not in places:
            places["signal"] = places.pop("name")

    def _rows(self) -> Iterator[_Row]:
        """Those that stand for an indicator."""
        places, kept = self._places, 0
        for count, (line, written) in enumerate(self._table.rows):
            row = _Row(line, [" ".join(cell.translate(_INVISIBLE).split()) for cell in written])
            if meaning_of(row.at(places["signal"])) in ("signal", "name"):  # the header again, as in print
                again = {place: meaning_of(cell) for place, cell in enumerate(row.cells) if meaning_of(cell)}
                if any(meaning != meaning_of(self._heading(place)) for place, meaning in again.items()):
                    cause = _("starts a table with other columns")
                    self._complain(line, places["signal"], cause, _("put all the rows under one header"))
            elif self._is_left_out(row):
                text = quoted(" ".join(filter(None, row.cells)))
                self._notes.append(_("Line {line} was left out: {text}.").format(line=line, text=text))
            else:
                kept += 1
                yield row
            if count >= _MOST_LINES or kept > LIMIT_INDICATORS:
                cause = _("is over the limit of {most} indicators").format(most=LIMIT_INDICATORS)
                raise BadInput(Problem(self._name, cause, _("make a list for each station")))

    def _is_left_out(self, row: _Row) -> bool:
        """A total, a heading merged across the columns, or an indicator that is struck out or absent."""
        places, texts = self._places, list(filter(None, row.cells))
        looks = [
            self._looks.get((row.line, place + 1)) for place, text in enumerate(self._table.columns) if text
        ]
        named = [place for key, place in places.items() if key in ("signal", "name") and row.at(place)]
        return bool(
            not any(map(row.at, places.values()))
            or _TOTAL.match(fold(texts[0]))
            or (len(texts) == 1 and Look.COVERED in looks and not _BARE_NAME.fullmatch(texts[0]))
            or (named and all(self._looks.get((row.line, place + 1)) is Look.STRUCK for place in named))
            or ("name" in places and fold(row.at(places["name"])) in NO)
        )

    def _check_other_columns(self, rows: list[_Row]) -> None:
        headed = (place for place, heading in enumerate(self._table.columns) if heading)
        filled = (place for row in rows for place, cell in enumerate(row.cells) if cell)
        others = sorted({*headed, *filled} - {*self._places.values()})
        for place in others:
            heading, texts = self._heading(place), {row.at(place) for row in rows} - {""}
            is_doubtful = texts and (may_bear_on_the_box(heading) or all(map(names_a_mode, texts)))
            if is_doubtful and not meaning_of(heading):
                cause = _("the column {name} is not understood, and may bear on the box")
                fix = _("give it a heading from the installer's guide, or call it Notes")
                self._complain(
                    self._table.header_line, place, cause.format(name=quoted(heading or _letters(place))), fix
                )
        if named := ", ".join(self._heading(place) or _letters(place) for place in others):
            self._notes.insert(0, _("Columns kept only as comments: {columns}.").format(columns=named))

    def _check_blanks(self, rows: list[_Row]) -> None:
        """Where an empty cell may not mean what it usually does."""
        signal, yellow = self._places["signal"], self._places.get("yellow")
        has_codes = any(_BARE_NAME.fullmatch(row.at(signal)) for row in rows)
        has_ticks = yellow is not None and any(fold(row.at(yellow)) in TICKS for row in rows)
        name = self._places.get("name")
        has_yeses = name is not None and any(fold(row.at(name)) in YES for row in rows)
        for row in rows:
            if has_codes and _WORD.match(row.at(signal)) and sum(map(bool, row.cells)) == 1:
                cause = _("{text} does not look like a name, and may be a heading")
                fix = _("remove the row; or, if it is a signal, fill in another of its cells")
                self._complain(row.line, signal, cause.format(text=quoted(row.at(signal))), fix)
            elif has_ticks and yellow is not None and not row.at(yellow):
                cause = _("does not say whether the signal has a yellow lamp, where other rows have a tick")
                self._complain(row.line, yellow, cause, _("write yes or no"))
            elif has_yeses and name is not None and row.at(name) in ("", *DASHES):
                cause = _("does not say whether the signal has an indicator, where other rows have a tick")
                self._complain(row.line, name, cause, _("write yes or no"))

    def _note_defaults(self, rows: list[_Row], indicators: list[Listed]) -> None:
        """Saving as CSV empties all but the first of merged cells."""
        cells, above = [], dict[str, object]()
        for row, listed in zip(rows, indicators, strict=True):
            read = {"mode": listed.mode, "yellow": "e2" in listed.lamps, "white": "white" in listed.lamps}
            for meaning, place in self._places.items():
                if row.at(place):
                    above[meaning] = read.get(meaning)
                elif meaning in above and above[meaning] != read.get(meaning):
                    cells.append(f"{_letters(place)}{row.line}")
        if cells:
            note = _("Empty cells that take the default, not the value above them: {cells}.")
            self._notes.append(note.format(cells=", ".join(cells)))

    def _values(self, row: _Row) -> dict[str, Value]:
        own: dict[str, Value] = {}
        of_signal = self._of_signals.setdefault(fold(row.at(self._places["signal"])), {})
        for meaning, place in self._places.items():
            try:
                value = self._value(row, meaning, place)
                is_shared = meaning in ("yellow", "white") or meaning.startswith("signal_")
                if (
                    value is not None
                    and (of_signal if is_shared else own).setdefault(meaning, value) != value
                ):
                    cause = _("{text} differs from what an earlier row says of that signal")
                    raise Unclear(cause, _("make them agree"), row.at(place))
            except Unclear as unclear:
                self._complain(row.line, place, unclear.cause, unclear.fix)
        return own

    def _value(self, row: _Row, meaning: str, place: int) -> Value | None:
        text = row.at(place)
        match self._looks.get((row.line, place + 1)):
            case Look.HIDDEN:
                raise Unclear(_("{text} is hidden or filtered out"), _("show it, or delete it"), text)
            case Look.STRUCK | Look.PARTLY_STRUCK:
                raise Unclear(_("{text} is struck out"), _("delete it, or strike out the whole row"), text)
            case Look.COVERED:
                raise Unclear(_("is merged with another column"), _("unmerge it"))
        value = value_of(meaning, text, self._heading(place))
        if meaning == "signal" and value is None:
            raise Unclear(_("has no signal"), _("write its name in every row, or remove the row"))
        if meaning == "signal":
            first = self._spellings.setdefault(fold(text).replace(" ", ""), text)
            if fold(first) != fold(text):
                cause = _("differs from {text} only in its spaces")
                raise Unclear(cause, _("make them agree"), first)
        return value

    def _listed(self, row: _Row, own: dict[str, Value]) -> Listed:
        signal = str(own.pop("signal"))
        own |= self._of_signals[fold(signal)]
        lamps = {"e2": own.pop("yellow", True), "white": own.pop("white", False)}
        remarks = (
            f"{self._heading(place)}: {cell}" if self._heading(place) else cell
            for place, cell in enumerate(row.cells)
            if cell and place not in self._places.values()
        )
        name, mode, flasher = (
            str(own.pop(*each)) for each in (("name", signal), ("mode", Mode.UNIVERSAL), ("flasher", ""))
        )
        return Listed(
            signal, name, Mode(mode), flasher, set(filter(lamps.get, lamps)), own, "; ".join(remarks)
        )

    def _heading(self, place: int) -> str:
        return "".join(self._table.columns[place : place + 1]).replace("_", " ")

    def _complain(self, line: int, place: int, cause: str, fix: str) -> None:
        cause = _("{cause} (cell {cell})").format(cause=cause, cell=f"{_letters(place)}{line}")
        self._problems.append(Problem(f"{self._name}:{line}", cause, fix))
