"""Everything to order, down to the wire and its ferrules."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from nrs08.files.words import _
from nrs08.model import Station
from nrs08_wiring.boards.netlists import Board, boards
from nrs08_wiring.building import links
from nrs08_wiring.building.layout import Cabinet
from nrs08_wiring.building.schedule import EARTH_STRIP, Conductor
from nrs08_wiring.building.strips import Strip
from nrs08_wiring.circuit import Circuit
from nrs08_wiring.sizing.catalogue import Entry
from nrs08_wiring.sizing.figures import Sizing

_SLACK_M = 0.3  # on each wire, for its way out of the ducts
_ELSEWHERE_M = 2  # to a part that is on the door or beside the cabinet


class Item(NamedTuple):
    quantity: float
    unit: str  # "m", or empty for pieces
    name: str
    rating: str
    tags: tuple[str, ...]
    entry: Entry | None
    is_bought: bool = True


def pieces(
    station: Station, circuit: Circuit, strips: Sequence[Strip], cabinets: Sequence[Cabinet], sizing: Sizing
) -> Iterator[Item]:
    """All but the wiring, tag by tag."""
    yield from _parts(circuit, strips)
    for tag, role, unit in links.needs(station, circuit):
        entry = sizing.choose(tag, role)
        yield Item(1, unit, entry.name, "", (tag,), entry)
    yield from _frame(cabinets, sizing)
    for board in boards(station, circuit):
        yield from _components(board)


def merged(items: Iterable[Item]) -> list[Item]:
    """Like items share a line."""
    lines: defaultdict[tuple[str, str, str, str], list[Item]] = defaultdict(list)
    for item in items:
        lines[item.name, item.rating, item.unit, item.entry.id if item.entry else ""].append(item)
    return [
        alike[0]._replace(
            quantity=math.ceil(sum(item.quantity for item in alike)),
            tags=tuple(dict.fromkeys(tag for item in alike for tag in item.tags)),
        )
        for _key, alike in sorted(lines.items())
    ]


def _parts(circuit: Circuit, strips: Sequence[Strip]) -> Iterator[Item]:
    for strip in strips:
        for entry, count in Counter(terminal.entry for terminal in strip.terminals).items():
            rating = (
                _("takes {value} mm²").format(value=f"{entry.number('mm2'):g}") if entry.number("mm2") else ""
            )
            yield Item(count, "", entry.name, rating, (strip.tag,), entry)
        steps = sum(one.entry != other.entry for one, other in pairwise(strip.terminals))
        if steps and strip.is_bridged and not strip.tag.startswith(EARTH_STRIP):  # one bar fits only one size
            rating = _("between those terminals of two sizes")
            yield Item(steps, "", _("Step-down jumper"), rating, (strip.tag,), None)
        yield Item(1, "", _("End plate and markers"), _("for those terminals"), (strip.tag,), None)
    listed = {strip.tag for strip in strips}
    for tag, part in circuit.parts.items():
        if tag not in listed:
            yield Item(1, "", part.name, part.rating, (tag,), part.entry, part.is_bought)
        for label, card in list(part.pieces(tag))[1:]:
            yield Item(1, "", card.name, "", (label,), card)
        for extra in part.entry.accessories if part.entry else ():
            if extra.role != "converter":  # which is a part of its own
                yield Item(1, "", extra.name, "", (tag,), extra)


def _components(board: Board) -> Iterator[Item]:
    for part in board.components:
        ways = _("{count} ways").format(count=len(part.nodes)) * (part.symbol == "terminals")
        rating = ", ".join(filter(None, (ways, part.marking, _(part.note))))
        yield Item(board.quantity, "", f"{board.name}: {part.name}", rating, (part.tag,), None)


def _frame(cabinets: Sequence[Cabinet], sizing: Sizing) -> Iterator[Item]:
    stop_mm = sizing.choose("U1", "end_stop").width_mm
    for cabinet in cabinets:
        tags, size = (cabinet.tag,), f"{cabinet.width_mm:g} x {cabinet.height_mm:g} mm"
        rating = _("IP54 or better; mounting plate {size}; with cable glands").format(size=size)
        yield Item(1, "", cabinet.entry.name, rating, tags, cabinet.entry)
        ends = sum(
            1 + sum(b.x_mm - a.x_mm - a.width_mm > stop_mm - 0.2 for a, b in pairwise(rail.placements)) + 1
            for rail in cabinet.rails
        )
        for role, quantity, unit in (
            ("rail", sum(rail.length_mm for rail in cabinet.rails) / 1000, "m"),
            ("duct", sum(max(duct.width_mm, duct.height_mm) for duct in cabinet.ducts) / 1000, "m"),
            ("end_stop", ends, ""),
        ):
            entry = sizing.choose(cabinet.tag, role)
            yield Item(quantity, unit, entry.name, "", tags, entry)


def wiring(wires: Iterable[Conductor], cabinets: Sequence[Cabinet], sizing: Sizing) -> Iterator[Item]:
    """Each wire is taken along its rail to the nearer side duct, and from there to its other end."""
    entry, width_mm = sizing.choose("U1", "wire"), cabinets[0].width_mm
    places = {
        name: (number * width_mm + placement.x_mm, rail.y_mm)
        for number, cabinet in enumerate(cabinets)
        for rail in cabinet.rails
        for placement in rail.placements
        for name in [f"{placement.tag}:{terminal}" for terminal in placement.terminals] or [placement.tag]
    }
    for wire in wires:
        tags = [end.partition(":")[0] for end in (wire.start, wire.end)]
        if wire.kind == "jumper" and not tags[0].startswith(EARTH_STRIP):
            rating = _("for those terminals; cut to length")
            yield Item(1, "", _("Jumper bar"), rating, (tags[0],), None)
        if wire.kind != "wire":
            continue
        metres: float = _ELSEWHERE_M
        start, end = (
            places.get(name) or places.get(name.partition(":")[0]) for name in (wire.start, wire.end)
        )
        if start and end:
            (x1, y1), (x2, y2) = start, end
            detour_mm = 2 * min(min(x1, x2) % width_mm, -max(x1, x2) % width_mm) * (y1 != y2)
            metres = (abs(x1 - x2) + abs(y1 - y2) + detour_mm) / 1000
        size = f"{wire.mm2:g} mm²"
        is_earth = any(tag.startswith(EARTH_STRIP) for tag in tags) or wire.start.endswith(":PE")
        rating = _("{size}, green and yellow").format(size=size) if is_earth else size
        yield Item(metres + _SLACK_M, "m", entry.name, rating, (), entry)
        yield Item(2, "", _("Ferrule and wire marker"), size, (), None)
