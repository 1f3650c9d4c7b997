"""The dossier as chapters of text, tables and sheets. The PDF and the web page both set this alone."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from nrs08.files.table import text_cell
from nrs08.files.words import pgettext
from nrs08_wiring.dossier.headings import headings


class Text(NamedTuple):
    words: str
    style: Literal["plain", "heading", "minor", "item", "warning", "wrong", "other"] = "plain"


@dataclass(frozen=True)
class Table:
    columns: tuple[str, ...]  # as programs know them
    rows: Sequence[tuple[str, ...]]
    marks: Mapping[tuple[int, int], str] = field(
        default_factory=dict
    )  # "wrong" or "other", by row and column
    is_banded: bool = False  # printed with a rule under every few rows, which is far quicker to set

    @property
    def headings(self) -> list[str]:
        """As people read them."""
        known = headings()
        return [known.get(column, column) for column in self.columns]

    def without(self, *columns: str) -> "Table":
        kept = [place for place, name in enumerate(self.columns) if name not in columns]
        rows = [tuple(row[place] for place in kept) for row in (self.columns, *self.rows)]
        marks = {(row, kept.index(place)): mark for (row, place), mark in self.marks.items() if place in kept}
        return Table(rows[0], rows[1:], marks, self.is_banded)

    def csv(self) -> str:
        """For programs."""
        return self._written(self.columns, ",", "\n")

    def spanish_csv(self) -> str:
        """Excel splits columns at the locale's list separator, which in Spain is the semicolon."""
        return self._written(self.headings, ";", "\r\n")

    def _written(self, header: Iterable[str], delimiter: str, ending: str) -> str:
        """With a byte-order mark, without which Excel misreads accents."""
        out = io.StringIO()
        writer = csv.writer(out, delimiter=delimiter, lineterminator=ending)
        writer.writerows([header, *(map(text_cell, row) for row in self.rows)])
        return "\ufeff" + out.getvalue()


class Drawing(NamedTuple):
    title: str
    svg: str


class Chapter(NamedTuple):
    key: str
    title: str
    blocks: Sequence[Text | Table] = ()
    drawings: Sequence[Drawing] = ()  # each a page of its own, after the blocks
    columns: int = 1  # of the printed page


def worded(name: str) -> str:
    """A net or a terminal outside the box, such as "green 1 lamp", with its words in the language."""
    return re.sub("[a-z]{3,}", lambda word: _net_words().get(word[0], word[0]), name)


def _net_words() -> dict[str, str]:
    return {
        "auxiliary": pgettext("net", "auxiliary"),
        "earth": pgettext("net", "earth"),
        "feed": pgettext("net", "feed"),
        "green": pgettext("net", "green"),
        "lamp": pgettext("net", "lamp"),
        "main": pgettext("net", "main"),
        "out": pgettext("net", "out"),
        "red": pgettext("net", "red"),
        "return": pgettext("net", "return"),
        "white": pgettext("net", "white"),
        "yellow": pgettext("net", "yellow"),
    }
