"""Reads and writes CSV the way spreadsheets save and open it."""

import csv
import io
import itertools
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass

from nrs08.files.foreign import said
from nrs08.files.problems import BadInput, Problem, quoted
from nrs08.files.words import _

Rows = Iterator[tuple[int, list[str]]]  # line number and trimmed cells; blank rows are left out

MOST_COLUMNS = 500
_LONGEST_LINE = 2**16
_LONGEST_ROW = 2**20  # with the line breaks in its quoted cells
_MOST_IDLE_LINES = 150_000  # more than two pieces of a file can hold
_PIECE = re.compile(r".{1,65536}[^\n]*\n?", re.DOTALL)
_DELIMITERS = ",;\t|"
_BLANK = f"{_DELIMITERS} \n".encode()
_TITLE_LINES = 50  # how far down the header may be
_COMMENT = re.compile(r"#(\s|$)")  # not a spreadsheet's #N/A or ####
_NO_TITLE = re.compile(r'"?(#|sep=)', re.IGNORECASE)  # a comment, or a hint to Excel
_OPEN_CELL = re.compile(rf'(?:^|[{_DELIMITERS}])"[^"]*+$')
_TRUE = {"1", "true", "on", "yes", "verdadero", "sí", "si"}
_FALSE = {"0", "false", "off", "no", "falso"}


@dataclass(frozen=True)
class CsvTable:
    header_line: int
    columns: list[str]  # lower case, with underscores for spaces
    rows: Rows
    title: str = ""  # the first cell above the header


class NoHeader(BadInput):
    pass


def read_table(
    text: str | Iterable[str], name: str, known_columns: Collection[str], meaning: Callable[[str], str] = str
) -> CsvTable:
    """The header is the line, among the first, whose cells have most of `known_columns` for their `meaning`.

    `text` may come in pieces that end with whole lines.
    """
    lines = _Lines(_PIECE.findall(text) if isinstance(text, str) else text, name)
    best, skipped, chosen = (0, False, False), 0, ","
    for index, line in _unwrapped(lines.first[:_TITLE_LINES]):
        for delimiter in _DELIMITERS:
            names = line[:_LONGEST_LINE].split(delimiter, MOST_COLUMNS)
            score = len({meaning(_column(cell)) for cell in names}.intersection(known_columns))
            is_wide = sum(bool(cell.strip()) for cell in names) > 1  # a title of one word may be known too
            if (rank := (score, is_wide, not _COMMENT.match(names[0]))) > best:
                best, skipped, chosen = rank, index, delimiter
    rows = _rows(lines, name, skipped, chosen)
    header = next(rows, None) if best[0] else None
    if header is None:
        raise NoHeader(
            Problem(
                name,
                _("has no header line"),
                _("name the columns: {names}").format(names=", ".join(known_columns)),
            )
        )
    above = (line[:_LONGEST_LINE] for line in lines.first[:skipped] if not _NO_TITLE.match(line))
    cells = (cell for line in above for cell in next(csv.reader([line], delimiter=chosen), ()))
    title = next(filter(None, map(str.strip, cells)), "")
    return CsvTable(header[0], [_column(cell) for cell in header[1]], rows, title)


def _unwrapped(lines: list[str]) -> Iterator[tuple[int, str]]:
    """Each row with the index of its first line. A heading may wrap inside its quotes."""
    start = 0
    while start < len(lines):
        quotes = itertools.accumulate(line.count('"') for line in lines[start:])
        is_open = _OPEN_CELL.search(lines[start][:_LONGEST_LINE])
        count = next((n for n, total in enumerate(quotes, 1) if total % 2 == 0), 1) if is_open else 1
        yield start, "".join(lines[start : start + count])
        start += count


def parse_flag(cell: str) -> bool:
    word = re.sub(r"(?<=^[01])[.,]0{1,2}$", "", cell.casefold())
    if word not in _TRUE and word not in _FALSE:
        raise ValueError(_("{cell} is neither 0 nor 1").format(cell=quoted(cell)))
    return word in _TRUE


def parse_number(cell: str) -> float:
    """A number with a decimal point or comma. Refuses 1.500, which is 1500 in Spain and 1.5 elsewhere."""
    digits = re.sub(r"(?<=\d)[ \u00a0\u202f'](?=\d{3}\b)", "", cell)
    if re.fullmatch(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", digits):
        raise ValueError(
            _("{cell} may have either a decimal mark or a thousands separator").format(cell=quoted(cell))
        )
    if grouped := re.fullmatch(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", digits):
        digits = digits.replace(grouped[1], "")
    if not re.fullmatch(r"[+-]?(\d{1,20}([.,]\d*)?|[.,]\d+)([eE][+-]?\d{1,2})?", digits, re.ASCII):
        raise ValueError(_("{cell} is not a number").format(cell=quoted(cell)))
    return float(digits.replace(",", "."))


def text_cell(text: str) -> str:
    """Users' text for a CSV cell: an apostrophe stops a spreadsheet from running it as a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def _column(cell: str) -> str:
    return re.sub(r"[\s-]+", "_", cell.strip().strip("\"'").strip().casefold())


class _Lines:
    """The lines of a text that comes in pieces. `number` is that of the latest."""

    def __init__(self, pieces: Iterable[str], name: str) -> None:
        self.number = 0
        self._row: list[str] = []  # the lines read since the last row ended
        self._row_size = 0
        self._name = name
        self._pieces = iter(pieces)
        self.first: list[str] = []
        """At least the lines among which the header may be."""
        for piece in self._pieces:
            self.first += io.StringIO(piece)
            if len(self.first) >= _TITLE_LINES:
                break

    def after(self, skipped: int) -> Iterator[str]:
        self.number = skipped
        yield from self._counted(self.first[skipped:])
        for piece in self._pieces:
            if piece.isascii() and not piece.encode().translate(None, _BLANK):  # Excel can save a million
                self.number += piece.count("\n")
            else:
                yield from self._counted(io.StringIO(piece))

    def _counted(self, lines: Iterable[str]) -> Iterator[str]:
        for line in lines:
            self.number += 1
            if len(line) > _LONGEST_LINE:
                raise BadInput(
                    Problem(
                        f"{self._name}:{self.number}",
                        _("has a line of over {most} characters").format(most=_LONGEST_LINE),
                        _("check that this is the right file"),
                    )
                )
            self._row.append(line)
            self._row_size += len(line)
            if self._row_size > _LONGEST_ROW:
                raise self._open_quote()
            yield line

    def end_row(self, delimiter: str) -> None:
        """Stray quotes are borne within one line. A row that takes in further lines must be sound CSV."""
        if len(self._row) > 1 and "".join(self._row[1:]).strip(_BLANK.decode()):
            try:
                next(csv.reader(self._row, delimiter=delimiter, skipinitialspace=True, strict=True))
            except csv.Error:
                raise self._open_quote() from None
        self._row, self._row_size = [], 0

    def _open_quote(self) -> BadInput:
        place = f"{self._name}:{self.number - len(self._row) + 1}"
        return BadInput(Problem(place, _("has a quote that is never closed"), _("close every quote")))


def _rows(lines: _Lines, name: str, skipped: int, delimiter: str) -> Rows:
    reader = csv.reader(lines.after(skipped), delimiter=delimiter, skipinitialspace=True, strict=False)
    idle = 0
    try:
        for count, row in enumerate(reader):
            lines.end_row(delimiter)
            if any(row[MOST_COLUMNS:]):
                raise BadInput(
                    Problem(
                        f"{name}:{lines.number}",
                        _("is over the limit of {most} columns").format(most=MOST_COLUMNS),
                        _("remove those that are not needed"),
                    )
                )
            cells = [cell.strip() for cell in row[:MOST_COLUMNS]]
            is_numbered = count == 0 and cells[:1] == ["#"]  # a header's column of row numbers
            if any(cells) and (is_numbered or not _COMMENT.match(cells[0])):
                idle = 0
                yield lines.number, cells
            elif (idle := idle + 1) > _MOST_IDLE_LINES:
                raise BadInput(
                    Problem(
                        f"{name}:{lines.number}",
                        _("has over {most} comments or empty lines in a row").format(most=_MOST_IDLE_LINES),
                        _("remove them"),
                    )
                )
    except csv.Error as error:
        place = f"{name}:{lines.number}"
        raise BadInput(
            Problem(place, _("is not valid CSV ({cause})").format(cause=said(error)), _("close every quote"))
        ) from None
