"""Sets the chapters as one A3 PDF, with Typst.

Everything reaches the template as JSON, which Typst prints and never reads as markup. The fonts come with
the package and the file has no time stamp, so the same chapters give the same bytes on any machine.

Typst needs some megabytes for each page. So the chapters are set in pieces, whose pages are then placed in
the whole as they are.
"""

import json
import re
import shutil
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import typst

from nrs08.files.problems import printable
from nrs08.files.words import _, language
from nrs08_wiring.dossier.document import Chapter, Table, Text
from nrs08_wiring.drawing.sheet import ems
from nrs08_wiring.progress import Tell, untold

_HERE = Path(__file__).parent
_TEMPLATE = _HERE / "templates" / "dossier.typ"
_PAGE_EMS = 126  # the width inside the frame, in the tables' type
_PADDING_EMS = 0.9
_BOLD = 1.05
_LONGEST_WORD = 20  # letters; a longer one may be broken anywhere if its column is too narrow
_LONG_WORD = re.compile(rf"\S{{{_LONGEST_WORD + 1},}}")
_TALL_CELL = 500  # letters; such a row might not fit on one page
_MAY_BREAK = "\u200b"
_IN_A_BAND = 4  # lines, at least
_PIECE_SHEETS, _PIECE_CELLS = 12, 12_000
_CACHE_LIFE = 11  # Typst keeps what it has computed for ten more compilations


class Piece(NamedTuple):
    pdf: bytes
    pages: list[list[tuple[int, str]]]  # the level and the words of each one's headings


def typeset(chapters: Sequence[Chapter], frame: Callable[[str], str], tell: Tell = untold) -> list[Piece]:
    """`frame` gives the SVG of an empty sheet that has a title."""
    pieces = []
    for number, chapter in enumerate(chapters):
        tell(_("Typesetting"), number / len(chapters))
        for place, part in enumerate(_parts(chapter)):
            compiler = _compiler({"chapter": _chapter(part, frame, is_first=not place)}, _TEMPLATE)
            pieces.append(Piece(_written(compiler), json.loads(compiler.query("<index>", "value", one=True))))
            for _each in range(_CACHE_LIFE):
                typst.compile(b"", font_paths=_fonts())
    return pieces


def pdf(title: str, cover: Chapter, pieces: Sequence[Piece], frame: Callable[[str], str]) -> bytes:
    """Adds the contents, the bookmarks and the pages' numbers."""
    whole = {
        "title": printable(title),
        "contents": _("Contents"),
        "page": _("Page {number} of {count}").format(number="{number}", count="{count}"),
        "chapter": _chapter(cover, frame, is_first=True),
        "pieces": [piece.pages for piece in pieces],
    }
    with TemporaryDirectory() as folder:  # Typst takes pages only from files
        for number, piece in enumerate(pieces):
            Path(folder, f"{number}.pdf").write_bytes(piece.pdf)
        return _written(_compiler(whole, shutil.copyfile(_TEMPLATE, Path(folder, _TEMPLATE.name))))


@cache
def _fonts() -> typst.Fonts:
    return typst.Fonts(include_system_fonts=False, include_embedded_fonts=False, font_paths=[_HERE / "fonts"])


def _compiler(document: Mapping[str, object], template: Path) -> typst.Compiler:
    inputs = {"document": json.dumps({**document, "language": language()})}
    return typst.Compiler(template, font_paths=_fonts(), sys_inputs=inputs)


def _written(compiler: typst.Compiler) -> bytes:
    written = compiler.compile(format="pdf", pdf_tags=False)
    assert isinstance(written, bytes)
    return written


def _parts(chapter: Chapter) -> Iterator[Chapter]:
    blocks: list[Text | Table] = []
    cells = 0
    for block in chapter.blocks:
        parts = [block]
        if isinstance(block, Table) and not block.marks:
            most = _PIECE_CELLS // len(block.columns) + 1
            parts = [
                replace(block, rows=block.rows[n : n + most]) for n in range(0, len(block.rows) or 1, most)
            ]
        for part in parts:
            if cells >= _PIECE_CELLS and (isinstance(blocks[-1], Table) or blocks[-1].style == "plain"):
                yield chapter._replace(blocks=blocks, drawings=())
                blocks, cells = [], 0
            blocks.append(part)
            cells += _cells(part)
    if blocks:
        yield chapter._replace(blocks=blocks, drawings=())
    for first in range(0, len(chapter.drawings), _PIECE_SHEETS):
        yield chapter._replace(blocks=(), drawings=chapter.drawings[first : first + _PIECE_SHEETS])


def _cells(block: Text | Table) -> int:
    """About as much memory as that many cells take."""
    return 50 + len(block.rows) * len(block.columns) if isinstance(block, Table) else len(block.words) // 5


def _chapter(chapter: Chapter, frame: Callable[[str], str], *, is_first: bool) -> dict[str, Any]:
    return {
        "title": _fitted(chapter.title, _PAGE_EMS / 4),
        "is_first": is_first,
        "frame": frame(chapter.title),
        "columns": chapter.columns,
        "blocks": [_block(block, _PAGE_EMS / chapter.columns) for block in chapter.blocks],
        "drawings": [(_fitted(d.title, _PAGE_EMS / 5), d.svg) for d in chapter.drawings],
    }


def _block(block: Text | Table, room_ems: float) -> dict[str, object]:
    if isinstance(block, Text):
        return {"style": block.style, "words": _fitted(block.words, room_ems * 0.8)}
    headings = block.headings
    widths = _widths(headings, block.rows, room_ems)
    rows = [tuple(map(_fitted, row, widths)) for row in block.rows]
    cells: list[object] = [
        cell for row in (_banded(rows, widths) if block.is_banded else rows) for cell in row
    ]
    for (row, column), mark in block.marks.items():
        place = row * len(widths) + column
        cells[place] = (mark, cells[place])
    is_tall = any(len(cell) > _TALL_CELL for row in block.rows for cell in row)
    return {"style": "table", "headings": headings, "widths": widths, "cells": cells, "breakable": is_tall}


def _banded(rows: list[tuple[str, ...]], widths: list[float]) -> Iterator[list[str]]:
    """Several rows as one, line under line. Rows that begin alike stay together, up to a point."""
    band: list[tuple[str, ...]] = []
    for row, following in zip(rows, [*rows[1:], None], strict=True):
        band += zip_longest(*map(_wrapped, row, widths), fillvalue="")
        if not following or len(band) >= _IN_A_BAND * (3 if following[0] == row[0] else 1):
            yield ["\n".join(column).rstrip("\n") for column in zip(*band, strict=True)]
            band = []


def _wrapped(cell: str, width_ems: float) -> list[str]:
    """`ems` is generous, so Typst breaks none of these lines again."""
    lines = [""]
    for word in re.split(f"(?<=[ {_MAY_BREAK}])", cell):
        if lines[-1] and ems((lines[-1] + word).rstrip()) + _PADDING_EMS > width_ems:
            lines.append("")
        lines[-1] += word
    return [line.rstrip() for line in lines]


def _widths(headings: Sequence[str], rows: Sequence[Sequence[str]], room_ems: float) -> list[float]:
    """Each column has room for its longest word, and the rest goes to those with most to say."""
    least, wishes = [], []
    for heading, *cells in zip(headings, *rows, strict=True):
        words = {word[:_LONGEST_WORD] for cell in set(cells) for word in cell.split()}
        widest = (*map(ems, words), *(ems(word) * _BOLD for word in heading.split()))
        least.append(max(widest) + _PADDING_EMS)
        lengths = [ems(cell) for cell in set(cells)] or [0]
        usual = min(max(lengths), 2 * sum(lengths) / len(lengths), room_ems)
        wishes.append(max(usual + _PADDING_EMS - least[-1], 0.5))
    if sum(least) > room_ems:
        return [width * room_ems / sum(least) for width in least]
    share = (room_ems - sum(least)) / sum(wishes)
    return [width + wish * share for width, wish in zip(least, wishes, strict=True)]


def _fitted(words: str, room_ems: float) -> str:
    """Typst would let a word that is too long run over its neighbour."""
    return _LONG_WORD.sub(
        lambda word: _MAY_BREAK.join(word[0]) if ems(word[0]) + _PADDING_EMS > room_ems else word[0],
        printable(words),
    )
