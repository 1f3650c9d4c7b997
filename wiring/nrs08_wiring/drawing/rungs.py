"""Draws one rung: straight across, or as a loop out to the indicator and back."""

from collections import defaultdict
from itertools import accumulate, pairwise

from nrs08.files.words import N_, _
from nrs08.model import Point
from nrs08_wiring.circuit import CONTACTS, DRIVES, LOADS, Circuit, Element, Kind, Rung, Wire
from nrs08_wiring.dossier.document import worded
from nrs08_wiring.drafting.draft import EARTH
from nrs08_wiring.drawing.sheet import BLUE, GREY, LEFT, RIGHT, Sheet, ems
from nrs08_wiring.drawing.symbols import REACH
from nrs08_wiring.sizing.figures import decimal

MARGIN = 100  # for a net's name, at each end of a rung
LOOP_DEPTH = 76
_PITCH = 128
_TITLE_SIZE, _TIGHT = 13, 0.8  # a title may be set this much smaller
_COLUMN = 600  # the width in which a compact rung must hold its title
_INTERLOCKING = N_("interlocking")
_MOST_REFERENCES = 4
_AT_THE_RIGHT = LOADS | {Kind.ROD}
_UNNUMBERED = (Kind.TERMINAL, Kind.CORE, Kind.FUSE, Kind.ROD)
# From the right: where a loop leaves the box, where it enters the indicator, and its lamp.
_BOX_EDGE, _HEAD_EDGE, _LAMP = 560, 320, 200

_XY = tuple[float, float]


def _is_compact(rung: Rung) -> bool:
    """Whether its title fits between its two ends."""
    is_short = len(rung.elements) == 1 or (len(rung.elements) == 2 and not rung.is_feeder)
    return is_short and _title_width(rung, is_compact=True) <= _COLUMN


def _around_the_title(rung: Rung, is_compact: bool) -> tuple[int, int]:
    """What the elements take at its left, and at its right."""
    if not is_compact:
        return 12, 0
    loads = sum(element.kind in _AT_THE_RIGHT for element in rung.elements)
    first = rung.elements[0]
    return 12 if first.kind in _AT_THE_RIGHT else 156 if first.port else 132, (_PITCH + 10) * loads


def _title_width(rung: Rung, is_compact: bool) -> int:
    return 2 * MARGIN + sum(_around_the_title(rung, is_compact)) + int(ems(rung.title) * _TITLE_SIZE * _TIGHT)


def _steps(rung: Rung) -> list[int]:
    """The least distances from its start to each element in turn, and on to its end."""
    halves = [42 if element.kind in _UNNUMBERED else 60 for element in rung.elements]
    return [a + b for a, b in pairwise([18, *halves, 22])]


class Pen:
    """Knows the whole circuit, so that coils, contacts and nets can refer to each other's rungs."""

    def __init__(self, circuit: Circuit) -> None:
        self._parts, self._is_window = circuit.parts, circuit.is_window
        self._gives: dict[str, tuple[str, ...]] = {}
        for supply in circuit.supplies:
            if supply.part:
                self._gives[supply.part] = self._gives.get(supply.part, ()) + supply.nets
        self._moved = {e.tag for e in circuit.elements() if e.kind in DRIVES - {Kind.UNIT}}
        self._driven_in: dict[str, int] = {}
        self._contacts_in: defaultdict[str, list[int]] = defaultdict(list)
        self._origins = {net: _(_INTERLOCKING) for s in circuit.supplies if s.exit_lamp for net in s.nets}
        for rung in circuit.rungs:
            made = [rung.end] if rung.is_feeder else []
            for element in rung.elements:
                if element.kind in DRIVES:
                    if element.kind is not Kind.UNIT or element.tag not in self._moved:
                        self._driven_in[element.tag] = rung.number
                    made += self._gives.get(element.tag, ())
                elif element.kind in CONTACTS and rung.number not in self._contacts_in[element.tag]:
                    self._contacts_in[element.tag].append(rung.number)
            self._origins |= dict.fromkeys(made, _("from {rung}").format(rung=rung.number))

    def is_outside(self, net: str) -> bool:
        return self._origins.get(net) == _(_INTERLOCKING)

    def width(self, rung: Rung) -> int:
        """The least that it can be drawn in."""
        if rung.is_loop:
            return RIGHT - LEFT
        return max(2 * MARGIN + sum(_steps(rung)), min(_title_width(rung, _is_compact(rung)), _COLUMN + 100))

    def extent(self, rung: Rung) -> tuple[int, int]:
        """How far the rung reaches above its first line, and below it."""
        above = 38 if _is_compact(rung) else 56
        if rung.is_loop:
            return above + 8, LOOP_DEPTH + 32
        if any(element.tag in self._gives for element in rung.elements):
            return above, 66
        return above, 40 if any(element.kind is Kind.COIL for element in rung.elements) else 31

    def straight(
        self, sheet: Sheet, rung: Rung, left: float, right: float, y: float, on_rails: tuple[bool, bool]
    ) -> None:
        """Contacts stand to the left, and the load with whatever follows it to the right."""
        self._heading(sheet, rung, left, right, y)
        start, end, count = left + MARGIN, right - MARGIN, len(rung.elements)
        load = next((n for n, element in enumerate(rung.elements) if element.kind in _AT_THE_RIGHT), count)
        steps = _steps(rung)
        ease = min(20, (end - start - sum(steps)) // len(steps))
        xs = list(accumulate((step + ease for step in steps), initial=start))
        places = [(x + (end - xs[-1]) * (n >= load), y) for n, x in enumerate(xs[1:-1])]
        stops = [start, *(x + side for x, _y in places for side in (-REACH, REACH)), end]
        self._wires(sheet, rung, [[(a, y), (b, y)] for a, b in zip(stops[::2], stops[1::2], strict=True)])
        for element, place in zip(rung.elements, places, strict=True):
            self._element(sheet, element, *place)
        sheet.group("nets")
        for net, x, side, on_rail in ((rung.start, start, -1, on_rails[0]), (rung.end, end, 1, on_rails[1])):
            if not on_rail:
                self._net(sheet, net, x, y, side, is_made_here=rung.is_feeder and side > 0)

    def loop(self, sheet: Sheet, rung: Rung, left: float, right: float, y: float) -> None:
        box_edge, head_edge, lamp_x = right - _BOX_EDGE, right - _HEAD_EDGE, right - _LAMP
        self._heading(sheet, rung, left, box_edge, y)
        start, low = left + MARGIN, y + LOOP_DEPTH
        lamp = next(n for n, element in enumerate(rung.elements) if element.kind is Kind.LAMP)

        def side(count: int) -> list[float]:
            """From the net to the lamp. The last three are a terminal, a core and a terminal."""
            pitch = min(_PITCH + 30, (box_edge - 40 - start - 80) // max(1, count - 3))
            inside = [start + 80 + pitch * n for n in range(count - 3)]
            return [*inside, box_edge - 40, (box_edge + head_edge) / 2, head_edge + 40]

        out, back = side(lamp), side(len(rung.elements) - lamp - 1)

        def spans(xs: list[float], level: float, lamp_y: float) -> list[list[_XY]]:
            edges = [start - REACH, *xs]
            plain = [[(a + REACH, level), (b - REACH, level)] for a, b in pairwise(edges)]
            return [*plain, [(xs[-1] + REACH, level), (lamp_x, level), (lamp_x, lamp_y)]]

        middle = y + LOOP_DEPTH / 2
        home = [span[::-1] for span in reversed(spans(back, low, middle + REACH))]
        self._wires(sheet, rung, spans(out, y, middle - REACH) + home)
        for element, x in zip(rung.elements[:lamp], out, strict=True):
            self._element(sheet, element, x, y)
        light = rung.elements[lamp]
        sheet.group("element")
        sheet.place(light.kind, lamp_x, middle, "rotate(90)")
        sheet.text(light.tag, lamp_x + 26, middle - 4, 14, "start", bold=True)
        sheet.text(light.note, lamp_x + 26, middle + 14, 13, "start", room=_LAMP - 10)
        for element, x in zip(rung.elements[lamp + 1 :], reversed(back), strict=True):
            self._element(sheet, element, x, low, leftwards=True)
        sheet.group("nets")
        self._net(sheet, rung.start, start, y, -1)
        self._net(sheet, rung.end, start, low, -1)
        for x in (box_edge, head_edge):
            sheet.rule((x, y - 52), (x, low + 32), dashed=True)
        for words, x in (
            (_("box"), box_edge - 40),
            (_("field"), (box_edge + head_edge) / 2),
            (_("indicator"), (head_edge + right) / 2),
        ):
            sheet.text(words, x, y - 42, 12, colour=GREY)

    def _heading(self, sheet: Sheet, rung: Rung, left: float, right: float, y: float) -> None:
        sheet.group("heading")
        sheet.rungs.append(rung.number)
        x, y = left + MARGIN, y - (22 if _is_compact(rung) else 42)
        sheet.text(str(rung.number), x - 10, y, 14, "end", bold=True, colour=BLUE)
        indent, beside = _around_the_title(rung, _is_compact(rung))
        room = right - MARGIN - x - indent - beside
        sheet.text(rung.title, x + indent, y, _TITLE_SIZE, "start", colour=BLUE, room=room)

    def _wires(self, sheet: Sheet, rung: Rung, spans: list[list[_XY]]) -> None:
        """One span before each element, and one after the last."""
        sheet.group("wires")
        laid = rung.wires() if rung.wire_mm2 else [Wire(f"{rung.number}a", rung.start, rung.end, False)]
        wires = (wire for wire in laid if not wire.is_core)
        for span, ends in zip(spans, pairwise([None, *rung.elements, None]), strict=True):
            wire = None if any(end and end.kind is Kind.CORE for end in ends) else next(wires, None)
            sheet.wire(*span, heavy=not rung.wire_mm2, inside=bool(wire and wire.is_inside))
            # One wire passes through a sensor, and has the number from before it.
            if wire and not wire.is_inside and not (ends[0] and self._is_window(ends[0])):
                (x1, y1), (x2, _y2) = next(pair for pair in pairwise(span) if pair[0][1] == pair[1][1])
                sheet.text(wire.id, (x1 + x2) / 2, y1 - 6, 10, colour=GREY)

    def _element(
        self, sheet: Sheet, element: Element, x: float, y: float, *, leftwards: bool = False
    ) -> None:
        kind, tag = element.kind, element.tag
        sheet.group("element")
        sheet.place(kind, x, y)
        if kind in (Kind.TERMINAL, Kind.CORE):
            sheet.text(element.id, x, y - 13, 13, bold=kind is Kind.CORE)
        else:
            name = f"{tag} {element.terminal}" if isinstance(element.port, Point) else tag
            sheet.text(name, x, y - 21, 14, bold=True)
        if not (kind in _UNNUMBERED or self._is_window(element) or isinstance(element.port, Point)):
            first, second = reversed(element.pins) if leftwards else element.pins
            inset = 20 if kind in (*CONTACTS, Kind.COIL, Kind.SENSOR) else 28
            sheet.text(first, x - inset, y + 14, 10, "end")
            sheet.text(second, x + inset, y + 14, 10, "start")
        if kind is Kind.OUTPUT and element.inside is None:  # a contact, with a terminal on each side
            sheet.text(element.pins[0], x - 22, y + 14, 10, "end")
        if kind is Kind.SENSOR and (turns := self._parts[tag].turns) > 1:
            sheet.text(f"x{turns}", x + 20, y + 15, 11, "start")
        if kind in (Kind.UNIT, Kind.AUXILIARY, Kind.SENSOR):
            sheet.text(element.note or "I >", x, y + 4, 12, room=2 * REACH + 8)
        elif kind is Kind.INPUT:
            sheet.text(element.note, x - 26, y + 17, 12, "end")
        elif element.note:
            sheet.text(decimal(element.note), x, y + 24, 12)
        if kind is Kind.COIL and self._parts[tag].suppressor:
            sheet.place("suppressor", x, y)
            sheet.dot(x - 40, y)
            sheet.dot(x + 40, y)
        is_only_supplied = kind is Kind.UNIT and tag in self._moved
        if kind in CONTACTS:
            sheet.text(f"({self._driven_in[tag]})", x, y + 17, 11, colour=BLUE)
        elif kind in DRIVES and not is_only_supplied and (users := self._contacts_in[tag]):
            listed = ", ".join(map(str, users[:_MOST_REFERENCES])) + ", …" * (len(users) > _MOST_REFERENCES)
            at = (x + 46, y + 36, 11, "start") if kind is Kind.COIL else (x, y + 28, 11, "middle")
            sheet.text(f"({listed})", *at, colour=BLUE)
        if kind in DRIVES and tag in self._gives:
            top = 18 if kind is Kind.TRANSFORMER else 15
            nets = self._gives[tag]
            for place, net in enumerate(nets):
                lead_x = x - 20 + 40 * place / (len(nets) - 1)
                sheet.wire((lead_x, y + top), (lead_x, y + 44))
                if len(nets) == 2:
                    sheet.text(net.partition(":")[2], lead_x, y + 60, 14, bold=True)
                else:
                    sheet.text(net.partition(":")[2], lead_x + 4, y + 47, 11, "end", bold=True, upwards=True)

    def _net(
        self, sheet: Sheet, net: str, x: float, y: float, side: int, *, is_made_here: bool = False
    ) -> None:
        if net == EARTH:
            sheet.place("earth", x, y)
            return
        anchor = "start" if side > 0 else "end"
        sheet.text(worded(net), x + 9 * side, y + 5, 13, anchor, bold=True, room=MARGIN + 5)
        if net in self._origins and not is_made_here:
            sheet.text(self._origins[net], x + 9 * side, y + 20, 10, anchor, colour=BLUE)
