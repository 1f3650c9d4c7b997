"""What must be done to a box that is built, to make it that of another station file."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from nrs08.files.words import _
from nrs08.model import Station
from nrs08_wiring.building import bill
from nrs08_wiring.building.panel import Panel
from nrs08_wiring.building.schedule import Conductor
from nrs08_wiring.dossier import tables
from nrs08_wiring.dossier.document import Table, worded
from nrs08_wiring.sizing.figures import Sizing, decimal

COLUMNS = ("action", "tag", "part", "from", "to", "mm2")
_SIZED = ("power_supply", "charger", "battery", "isolator")  # their ratings are minimums, and no settings


class Changes(NamedTuple):
    since: Station
    order: Table
    work: Table

    def lines(self) -> Iterator[str]:
        """For a terminal."""
        if not self.order.rows and not self.work.rows:
            yield _("The box is the same as that of {file}.").format(file=self.since.path.name)
        for quantity, part, rating, tags, maker, kind, *_rest, amount in self.order.rows:
            words = ", ".join(filter(None, (part, f"{maker} {kind}".strip(), rating, tags, amount)))
            yield _("order: {quantity} x {part}").format(quantity=quantity, part=words) if quantity else words
        for action, tag, part, start, end, mm2 in self.work.rows:
            way = " -> ".join(filter(None, (start, end)))
            yield f"{action}: " + ", ".join(filter(None, (tag, part, way, mm2 and f"{mm2} mm²")))


def changes(since: Station, old: Panel, station: Station, new: Panel) -> Changes:
    """The work is in the order in which it is done."""
    removed, added = _only_in(old, new), _only_in(new, old)
    had = defaultdict[object, float](float)
    for item in old.pieces:
        had[_product(item)] += item.quantity
    needed = []
    for item in new.pieces:
        reused = min(had[_product(item)], item.quantity)
        had[_product(item)] -= reused
        if item.quantity - reused > 1e-6 and item.is_bought:
            needed.append(item._replace(quantity=item.quantity - reused))
    needed += bill.wiring(added, new.cabinets, Sizing(station))
    rows = [
        *(_wire(_("remove wire"), wire) for wire in removed),
        *_parts(old, new),
        *(_wire(_("add wire"), wire) for wire in added),
    ]
    return Changes(since, tables.parts_list(bill.merged(needed)), Table(COLUMNS, rows))


def _only_in(one: Panel, other: Panel) -> list[Conductor]:
    def laid(wire: Conductor) -> object:
        return wire.id, wire.start, wire.end, wire.mm2, wire.through

    there = set(map(laid, other.wires))
    return [wire for wire in one.wires if laid(wire) not in there]


def _wire(action: str, wire: Conductor) -> tuple[str, ...]:
    through = wire.through and _("through {sensors}").format(sensors=wire.through)
    what, size = "; ".join(filter(None, (wire.function, through))), f"{wire.mm2:g}" * bool(wire.mm2)
    return action, wire.id, what, worded(wire.start), worded(wire.end), decimal(size)


def _product(item: bill.Item) -> object:
    """A part that has a type is the same whatever is asked of it, except a fuse."""
    is_typed = item.entry and item.entry.type and not item.entry.sizes
    return item.tags, item.name, item.entry, "" if is_typed else item.rating


def _parts(old: Panel, new: Panel) -> Iterator[tuple[str, ...]]:
    before, after = _fitted(old), _fitted(new)
    for label in before | after:
        was, now = before.get(label), after.get(label)
        if was and not now:
            yield _("take out"), label, was.item.name, was.place, "", ""
        elif now and not was:
            yield _("fit"), label, now.item.name, "", now.place, ""
        elif was and now:
            item = now.item
            if _product(was.item) != _product(item):
                yield _("replace"), label, item.name, _described(was.item), _described(item), ""
            elif was.item.rating != item.rating and not (item.entry and item.entry.role in _SIZED):
                yield _("set again"), label, item.name, decimal(was.item.rating), decimal(item.rating), ""
            if was.place != now.place:
                yield _("move"), label, item.name, was.place, now.place, ""


def _described(item: bill.Item) -> str:
    return "; ".join(filter(None, (item.entry.type if item.entry else "", decimal(item.rating))))


class _Fitted(NamedTuple):
    item: bill.Item
    place: str = ""  # empty off the plate


def _fitted(panel: Panel) -> dict[str, _Fitted]:
    """The cabinets, the parts and the runs of terminals, by their labels."""
    tags = {*panel.circuit.parts, *(cabinet.tag for cabinet in panel.cabinets)}
    tags -= {strip.tag for strip in panel.strips}
    found: dict[str, _Fitted] = {}
    for item in (item for item in panel.pieces if item.tags[0] in tags):  # its accessories follow it
        found.setdefault(item.tags[0], _Fitted(item))
    for cabinet in panel.cabinets:
        for rail, part in ((r, p) for r in cabinet.rails for p in r.placements):
            place = _("{cabinet}, rail {number}").format(cabinet=cabinet.tag, number=rail.number)
            item = bill.Item(1, "", part.entry.name, "", (part.label,), part.entry)
            at = f"{place} ({decimal(f'x {part.x_mm:g} mm, y {rail.y_mm:g} mm')})"
            found[part.label] = found.get(part.label, _Fitted(item))._replace(place=at)
    return found
