"""Sets the chapters as one A3 PDF, with Typst.

Everything reaches the template as JSON, which Typst prints and never reads as markup. The fonts come with
the package and the file has no time stamp, so the same chapters give the same bytes on any machine.
"""

import json
import re
from collections.abc import Callable, Sequence
from pathlib import Path

import typst

from nrs08.files.problems import printable
from nrs08.files.words import _, language
from nrs08_wiring.document import Chapter, Table, Text
from nrs08_wiring.drawing.sheet import ems
from nrs08_wiring.progress import Tell, untold

_HERE = Path(__file__).parent
_PAGE_EMS = 126  # the width inside the frame, in the tables' type
_PADDING_EMS = 0.9
_BOLD = 1.05
_LONGEST_WORD = 20  # letters; a longer one may be broken anywhere if its column is too narrow
_LONG_WORD = re.compile(rf"\S{{{_LONGEST_WORD + 1},}}")
_TALL_CELL = 500  # letters; such a row might not fit on one page
_MAY_BREAK = "\u200b"


def pdf(title: str, chapters: Sequence[Chapter], frame: Callable[[str], str], tell: Tell = untold) -> bytes:
    """The first chapter is the cover. `frame` gives the SVG of an empty sheet that has a title."""
    document = {
        "title": printable(title),
        "language": language(),
        "contents": _("Contents"),
        "page": _("Page {number} of {count}").format(number="{number}", count="{count}"),
        "chapters": [
            {
                "title": _fitted(chapter.title, _PAGE_EMS / 4),
                "frame": frame(chapter.title),
                "columns": chapter.columns,
                "blocks": [_block(block, _PAGE_EMS / chapter.columns) for block in chapter.blocks],
                "drawings": [(_fitted(d.title, _PAGE_EMS / 5), d.svg) for d in chapter.drawings],
            }
            for chapter in chapters
        ],
    }
    compiler = typst.Compiler(
        (_HERE / "templates" / "dossier.typ").read_bytes(),
        font_paths=typst.Fonts(include_system_fonts=False, font_paths=[_HERE / "fonts"]),
        sys_inputs={"document": json.dumps(document)},
    )
    written = compiler.compile(format="pdf", pdf_tags=False)
    assert isinstance(written, bytes)
    return written


def _block(block: Text | Table, room_ems: float) -> dict[str, object]:
    if isinstance(block, Text):
        return {"style": block.style, "words": _fitted(block.words, room_ems * 0.8)}
    headings = block.headings
    widths = _widths(headings, block.rows, room_ems)
    cells: list[object] = [
        _fitted(cell, width) for row in block.rows for cell, width in zip(row, widths, strict=True)
    ]
    for (row, column), mark in block.marks.items():
        place = row * len(widths) + column
        cells[place] = (mark, cells[place])
    is_tall = any(len(cell) > _TALL_CELL for row in block.rows for cell in row)
    return {"style": "table", "headings": headings, "widths": widths, "cells": cells, "breakable": is_tall}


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
