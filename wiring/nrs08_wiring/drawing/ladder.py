"""Lays a circuit's rungs out on sheets: short ones in columns, long ones across the width."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations, groupby, pairwise
from typing import NamedTuple

from nrs08.files.words import _
from nrs08_wiring.circuit import Circuit, Kind, Rung
from nrs08_wiring.drafting.blocks import is_own
from nrs08_wiring.drafting.draft import EARTH
from nrs08_wiring.drawing.rungs import MARGIN, Pen
from nrs08_wiring.drawing.sheet import BOTTOM, LEFT, RIGHT, TOP, Sheet

_CLEAR_ZOOM = 0.8  # at which the smallest lettering on A3 is 2 mm
_ZOOMS = (1, 0.9, _CLEAR_ZOOM, 0.75, 0.7)
_MOST_IN_A_BAND = 36  # rungs; more than ever fit
_MOST_COLUMNS = 3
_RAIL_WORTH = 60  # of height, to keep a ladder whole
_GUTTER = 20


class _Size(NamedTuple):
    width: int  # the least
    height: int
    shares_a_rail: bool  # with the rung before


_Band = tuple[range, ...]  # the rungs of each column


def ladder_sheets(circuit: Circuit) -> Iterator[Sheet]:
    """A title's rungs are drawn a little smaller if they then fit one sheet."""
    pen = Pen(circuit)
    for title, rungs in _groups(pen, circuit):
        sizes = _sizes(pen, rungs)
        zoom = next((zoom for zoom in _ZOOMS if len(_pages(sizes, zoom)) == 1), 1)
        for number, bands in enumerate(_pages(sizes, zoom)):
            sheet = Sheet(_("{title}, continued").format(title=title) if number else title, zoom)
            y = round(TOP / zoom)
            for band in bands:
                left = round(LEFT / zoom)
                spare = (_width(zoom) - _band_width(sizes, band)) // len(band)
                for column in band:
                    right = left + max(sizes[n].width for n in column) + spare
                    _column(pen, sheet, rungs[column.start : column.stop], left, right, y)
                    left = right + _GUTTER
                y += _band_height(sizes, band)
            yield sheet


def _groups(pen: Pen, circuit: Circuit) -> list[tuple[str, list[Rung]]]:
    """By title. The shared parts, which come last, join the supplies if that sheet has room."""
    ordered = sorted(circuit.rungs, key=lambda r: (bool(r.block) and not is_own(r.block), r.number))
    groups = [(title, list(rungs)) for title, rungs in groupby(ordered, lambda rung: rung.sheet)]
    (first, supplies), (last, shared) = groups[0], groups[-1]
    if not is_own(shared[0].block) and len(_pages(_sizes(pen, supplies + shared), _CLEAR_ZOOM)) == 1:
        return [(f"{first}. {last}", supplies + shared), *groups[1:-1]]
    return groups


def _sizes(pen: Pen, rungs: Sequence[Rung]) -> tuple[_Size, ...]:
    return tuple(
        _Size(pen.width(rung), sum(pen.extent(rung)), n > 0 and rung.start == rungs[n - 1].start)
        for n, rung in enumerate(rungs)
    )


def _width(zoom: float) -> int:
    return int((RIGHT - LEFT) / zoom)


def _band_width(sizes: Sequence[_Size], band: _Band) -> int:
    return sum(max(sizes[n].width for n in column) + _GUTTER for column in band) - _GUTTER


def _band_height(sizes: Sequence[_Size], band: _Band) -> int:
    return max(sum(sizes[n].height for n in column) for column in band)


@lru_cache(maxsize=64)
def _pages(sizes: tuple[_Size, ...], zoom: float) -> list[list[_Band]]:
    pages: list[list[_Band]] = [[]]
    width, first = _width(zoom), 0
    room = whole = (BOTTOM - TOP) / zoom
    while first < len(sizes):
        last = min(len(sizes), first + _MOST_IN_A_BAND)
        wide = next((n for n in range(first, last) if 2 * sizes[n].width + _GUTTER > width), last)
        bands = (
            _band(sizes, range(first, end), width, room) for end in range(max(wide, first + 1), first, -1)
        )
        if band := next(filter(None, bands), None):
            pages[-1].append(band)
            first, room = band[-1].stop, room - _band_height(sizes, band)
        else:
            pages.append([])
            room = whole
    return pages


def _band(sizes: Sequence[_Size], rungs: range, width: int, room: float) -> _Band | None:
    """The lowest way to set these rungs in columns, if any fits."""
    if sum(sizes[n].height for n in rungs) > _MOST_COLUMNS * room:
        return None
    bands = (
        tuple(range(*ends) for ends in pairwise((rungs.start, *cuts, rungs.stop)))
        for count in range(_MOST_COLUMNS)
        for cuts in combinations(rungs[1:], count)
    )
    return min(
        (
            b
            for b in bands
            if _band_height(sizes, b) <= room and (len(b) == 1 or _band_width(sizes, b) <= width)
        ),
        key=lambda b: _band_height(sizes, b) + _RAIL_WORTH * sum(sizes[c.start].shares_a_rail for c in b[1:]),
        default=None,
    )


def _column(pen: Pen, sheet: Sheet, rungs: Sequence[Rung], left: float, right: float, y: float) -> None:
    """Rungs that follow each other on the same net hang from one rail."""
    above: Rung | None = None
    above_y = 0.0
    for rung in rungs:
        headroom, depth = pen.extent(rung)
        y += headroom
        if rung.is_loop:  # it has the band to itself
            pen.loop(sheet, rung, left, right, y)
            return
        # Each tap has wires of its own all the way to the interlocking.
        nets = (above.start, above.end) if above and not pen.is_outside(rung.start) else ("", "")
        is_clear = not (above and above.elements[-1].kind is Kind.COIL)  # its references stand in the way
        rails = (nets[0] == rung.start, is_clear and nets[1] == rung.end != EARTH)
        pen.straight(sheet, rung, left, right, y, rails)
        sheet.group("rails")
        for x, joined in zip((left + MARGIN, right - MARGIN), rails, strict=True):
            if joined:
                sheet.wire((x, above_y), (x, y), heavy=True)
                sheet.dot(x, above_y)
                sheet.dot(x, y)
        above, above_y = rung, y
        y += depth
