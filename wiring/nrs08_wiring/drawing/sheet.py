"""One framed sheet of SVG."""

import textwrap
from bisect import bisect
from functools import cache
from itertools import accumulate
from typing import NamedTuple
from xml.etree import ElementTree

from nrs08.files.problems import printable
from nrs08.files.words import _
from nrs08_wiring.drawing.symbols import SYMBOLS

WIDTH, HEIGHT = 1600, 1130  # the shape of A3 and A4
LEFT, RIGHT, TOP, BOTTOM = 40, 1560, 30, 1050  # what is left inside the frame
UNITS_PER_MM = 4  # as the PDF prints it
GREY, BLUE = "#555", "#14508c"
_FONT = "DejaVu Sans Condensed, Liberation Sans, Arial, DejaVu Sans, sans-serif"  # Typst's name is last
_SMALLEST = 0.7  # of a text's own size
MARK = "NRS 08 exit indicator."  # in every sheet that this program has written, in any language


class Issue(NamedTuple):
    """The title block's fields. An empty one is left to be filled in by hand."""

    number: str = ""
    revision: str = ""
    date: str = ""
    drawn_by: str = ""
    approved_by: str = ""

    def captioned(self) -> dict[str, str]:
        captions = (_("Drawing number"), _("Revision"), _("Date"), _("Drawn by"), _("Approved by"))
        return dict(zip(captions, self, strict=True))


BLANK = Issue()
_EDGES = (20, 400, 790, 980, 1044, 1144, 1304, 1464, 1580)  # of the title block's cells


class Sheet:
    def __init__(self, title: str, zoom: float = 1) -> None:
        self.title = title
        self._zoom = zoom  # of all but the frame
        self.rungs: list[int] = []  # the numbers of those drawn on it
        self._root = ElementTree.Element(
            "svg",
            {"xmlns": "http://www.w3.org/2000/svg", "viewBox": f"0 0 {WIDTH} {HEIGHT}", "font-family": _FONT},
        )
        ElementTree.SubElement(self._root, "title").text = printable(title)
        ElementTree.SubElement(self._root, "desc").text = MARK
        self._definitions = ElementTree.SubElement(self._root, "defs")
        ElementTree.SubElement(self._root, "rect", width="100%", height="100%", fill="white")
        self._group = self._root
        self._uses: list[tuple[ElementTree.Element, str]] = []

    def indexed_title(self) -> str:
        """References are to rungs, so the index says where each is."""
        if not self.rungs:
            return self.title
        words = _("{title} (rungs {first} to {last})")
        return words.format(title=self.title, first=min(self.rungs), last=max(self.rungs))

    def group(self, name: str) -> None:
        """What is drawn next belongs together."""
        self._group = ElementTree.SubElement(self._root, "g", {"class": name})
        if self._zoom != 1 and name != "frame":
            self._group.set("transform", f"scale({self._zoom})")

    def wire(self, *points: tuple[float, float], heavy: bool = False, inside: bool = False) -> None:
        """One that runs `inside` a part is dashed."""
        width = 2.6 if heavy else 1.6
        line = self._add("polyline", points=_points(points), fill="none", stroke="black", stroke_width=width)
        if inside:
            line.set("stroke-dasharray", "4 3")

    def rule(self, *points: tuple[float, float], dashed: bool = False) -> None:
        """A line that is no conductor."""
        line = self._add("path", d=f"M{_points(points)}", fill="none", stroke=GREY)
        if dashed:
            line.set("stroke-dasharray", "12 4 2 4")

    def box(self, x: float, y: float, width: float, height: float, fill: str = "none") -> None:
        self._add("rect", x=x, y=y, width=width, height=height, fill=fill, stroke=GREY, stroke_width=0.7)

    def dot(self, x: float, y: float) -> None:
        self._add("circle", cx=x, cy=y, r=3.5)

    def place(self, name: str, x: float, y: float, turn: str = "") -> None:
        self._uses.append((self._add("use", transform=f"translate({x:g} {y:g}) {turn}".strip()), name))

    def text(
        self,
        words: str,
        x: float,
        y: float,
        size: float = 13,
        anchor: str = "middle",
        *,
        colour: str = "black",
        bold: bool = False,
        room: float = WIDTH,
        upwards: bool = False,
    ) -> None:
        """Text that would need more than `room` is set smaller, and past a point cut short."""
        words = printable(words)
        ends = list(accumulate(map(_ems, words), initial=0))
        size = round(max(_SMALLEST * size, min(size, room / (ends[-1] or 1))), 1)
        if ends[-1] * size > room + ends[-1] * 0.05:  # by more than the rounding
            words = words[: bisect(ends, room / size - 1) - 1] + "…"
        text = self._add("text", x=x, y=y, font_size=size, text_anchor=anchor, fill=colour)
        text.text = words
        if bold:
            text.set("font-weight", "bold")
        if upwards:
            text.set("transform", f"rotate(-90 {x:g} {y:g})")

    def finish(self, station: str, stamp: str, number: int, count: int, issue: Issue = BLANK) -> str:
        """Add the frame and title block, and give the SVG. The PDF adds its page's number."""
        self.group("frame")
        left, right, top, bottom = _EDGES[0], _EDGES[-1], BOTTOM + 10, HEIGHT - 16
        self.rule((left, 16), (right, 16), (right, bottom), (left, bottom), (left, 16))
        self.rule((left, top), (right, top))
        cells = (
            (_("NRS 08 exit indicator. Relays are drawn down."), station, 18),
            (stamp, self.title, 18),
            *((caption, value, 15) for caption, value in issue.captioned().items()),
        )
        for (caption, value, size), start, end in zip(cells, _EDGES, _EDGES[1:], strict=False):
            room = end - start - 12
            self.rule((end, top), (end, bottom))
            self.text(caption, start + 6, top + 15, 11, "start", colour=GREY, room=room)
            is_long = ems(value) * size * _SMALLEST > room
            lines = (
                textwrap.wrap(value, len(value) * 3 // 5, max_lines=2, placeholder="…")
                if is_long
                else [value] * bool(value)
            )
            for line, y in zip(lines, (top + 32, top + 48) if is_long else (top + 42,), strict=False):
                self.text(
                    line, start + 6, y, 13 if is_long else size, "start", bold=value is self.title, room=room
                )
        if number:
            words = _("Sheet {number} of {count}").format(number=number, count=count)
            self.text(words, (_EDGES[-2] + right) / 2, top + 22, 14, room=right - _EDGES[-2])
        # The sheet's number keeps the ids apart when all sheets share one page.
        ids = {name: f"s{number}-{name.replace(' ', '-')}" for _, name in self._uses}
        for name, key in ids.items():
            ElementTree.SubElement(self._definitions, "g", id=key).extend(SYMBOLS[name])
        for use, name in self._uses:
            use.set("href", f"#{ids[name]}")
        ElementTree.indent(self._root, "")
        return ElementTree.tostring(self._root, encoding="unicode") + "\n"

    def _add(self, tag: str, **values: str | float) -> ElementTree.Element:
        attributes = {k.replace("_", "-"): v if isinstance(v, str) else f"{v:g}" for k, v in values.items()}
        return ElementTree.SubElement(self._group, tag, attributes)


def _points(points: tuple[tuple[float, float], ...]) -> str:
    return " ".join(f"{x:g},{y:g}" for x, y in points)


@cache
def ems(words: str) -> float:
    return sum(map(_ems, words))


def _ems(letter: str) -> float:
    """A generous width, for whichever of the fonts the reader has."""
    if letter in "MWmw@%" or letter > "\u024f":  # past the accented Latin letters
        return 1.1
    return 0.35 if letter in " .,:;/iljt" else 0.6 if letter.islower() or letter.isdigit() else 0.75
