"""Where each part sits: on which rail of which cabinet, in millimetres from the plate's top left corner.

Parts are set out block by block, and no block looks at a later one. So an appended indicator moves nothing.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from nrs08.files.words import _
from nrs08_wiring.building.strips import Strip
from nrs08_wiring.circuit import Circuit
from nrs08_wiring.drafting import blocks
from nrs08_wiring.sizing.catalogue import Entry
from nrs08_wiring.sizing.figures import Figure, Sizing

_ROOM_MM = 15  # between a part and a duct, for its wires
_PLATE_GAP_MM = 10  # beside a part that is screwed to the plate, where the rail is cut
_END_PLATE_MM = 2.5  # between two strips
_FIELD_MM = 30  # from a feed-through sensor to a magnetic part: NK asks for an inch, and ACI for this
_HEAT_MM, _HOT = 100, ("flasher", "transformer")  # Mean Well asks for this from a source of heat
_NOT_MAGNETIC = ("terminal", "fuse", "arrester", "isolator")  # how such roles' names end
_GROWING = ("power_supply", "charger", "slow_fuse")  # each has the room of the largest that may replace it
_INSIDE = ("rail", "plate")
_KEPT = {  # these have their room in every box, for the day when it needs them
    "DS1": "flasher",
    "FDS1": "slow_fuse",
    "FG2": "slow_fuse",
}
_IN_A_WALL_BOX, _IN_A_CABINET = 2, 12  # indicators


class Placement(NamedTuple):
    tag: str
    label: str
    x_mm: float  # its left edge
    width_mm: float
    height_mm: float  # centred on the rail
    entry: Entry
    terminals: range = range(0)  # of a strip
    is_window: bool = False
    spare_mm: float = 0  # kept free at its right
    least_pitch_mm: float = 0

    @property
    def right_mm(self) -> float:
        return self.x_mm + self.width_mm + self.spare_mm

    @property
    def is_magnetic(self) -> bool:
        return not self.entry.role.endswith(_NOT_MAGNETIC)

    @property
    def pitch_mm(self) -> float:
        """The height that it needs between two ducts."""
        return max(self.least_pitch_mm, _pitch_of(self.entry))


class Rail(NamedTuple):
    """A row of parts. Those that are screwed to the plate stand in gaps of the rail."""

    number: int
    x_mm: float
    y_mm: float  # its centre line
    length_mm: float
    placements: tuple[Placement, ...]


class Duct(NamedTuple):
    x_mm: float
    y_mm: float
    width_mm: float
    height_mm: float


class Cabinet(NamedTuple):
    tag: str
    entry: Entry
    width_mm: float  # of its mounting plate
    height_mm: float
    rails: tuple[Rail, ...]
    ducts: tuple[Duct, ...]


_Group = list[Placement]  # stays together, side by side


def cabinets(
    circuit: Circuit, strips: Sequence[Strip], sizing: Sizing, built: Entry | None = None
) -> list[Cabinet]:
    """The first enclosure with room for two indicators, or for twelve if there are more; else the last.

    One that is `built` already is kept. Indicators run on from rail to rail only if twelve then fit one.
    """
    duct_mm, stop_mm = (sizing.choose("U1", role).width_mm for role in ("duct", "end_stop"))
    groups = _groups(circuit, strips, sizing)
    first, count = groups[blocks.own(1)], sum(map(blocks.is_own, groups))
    dozen = {blocks.BASE: groups[blocks.BASE]} | {blocks.own(n + 1): first for n in range(_IN_A_CABINET)}
    planned = dozen if count > _IN_A_WALL_BOX else groups
    if count == 1:  # the second may need a module too
        planned = groups | {blocks.own(2): first, blocks.brought_by(2): _modules(groups[blocks.BASE])}

    def filled(entry: Entry, wanted: dict[int, list[_Group]], *, runs_on: bool = False) -> list[Cabinet]:
        rows = _Rows(duct_mm + stop_mm, entry.width_mm - duct_mm - stop_mm, stop_mm)
        for block, group in ((b, g) for b in sorted(wanted) for g in wanted[b]):
            if blocks.is_own(block):
                rows.append(group, runs_on=runs_on)
            else:
                rows.fit_in(group)
        return list(_filled(entry, rows.rows, duct_mm))

    def suits(entry: Entry) -> bool:
        cabinet, *others = filled(entry, planned)
        stretches = (planned[block][0] for block in planned if blocks.is_own(block))
        return not others and not _splits(cabinet, stretches)

    offers = [built] if built else sizing.catalogue.offers("enclosure")
    entry = next(filter(suits, offers), offers[-1])
    runs_on = len(filled(entry, dozen)) > 1 and len(filled(entry, dozen, runs_on=True)) == 1
    found = filled(entry, groups, runs_on=runs_on)
    rails = [rail for cabinet in found for rail in cabinet.rails]
    widest_mm = max(each.x_mm + each.width_mm - rail.x_mm for rail in rails for each in rail.placements)
    lowest_mm = max(cabinet.ducts[-1].y_mm + duct_mm for cabinet in found)
    figures = (
        Figure(_("Longest row of parts"), widest_mm, "mm", high=rails[0].length_mm),
        Figure(_("Height in use"), lowest_mm, "mm", high=entry.height_mm),
    )
    sizing.note("U1", entry.name, *figures, entry=entry)
    return found


def _splits(cabinet: Cabinet, stretches: Iterable[_Group]) -> bool:
    """Whether an indicator is spread over two rails, or a row overhangs its rail."""
    rails = {each.label: rail.number for rail in cabinet.rails for each in rail.placements}
    overhangs = any(p.right_mm > r.x_mm + r.length_mm for r in cabinet.rails for p in r.placements)
    return overhangs or any(rails[group[0].label] != rails[group[-1].label] for group in stretches)


def _groups(circuit: Circuit, strips: Sequence[Strip], sizing: Sizing) -> dict[int, list[_Group]]:
    """Each block's shared parts, role by role, or its one stretch of rail.

    In a stretch the sensors stand between terminals and fuses, which need not keep away from them.
    """
    firsts, windows = circuit.first_rungs(), {e.tag for e in circuit.elements() if circuit.is_window(e)}
    found: defaultdict[int, defaultdict[str, _Group]] = defaultdict(lambda: defaultdict(list))
    for block, placement in _terminals(strips):
        found[block]["" if blocks.is_own(block) else placement.tag].append(placement)
    for tag in sorted(firsts.keys() - _KEPT, key=lambda tag: (firsts[tag].number, tag)):
        part, block = circuit.parts[tag], firsts[tag].block
        # A supply that has outgrown the rail leaves its room empty.
        if part.entry and (part.entry.mount in _INSIDE or part.entry.role in _GROWING[:2]):
            key = tag if part.entry.role == "module" or part.entry.mount == "plate" else part.entry.role
            found[block]["" if blocks.is_own(block) else key] += (
                _placed(tag, label, entry, sizing)._replace(is_window=tag in windows)
                for label, entry in part.pieces(tag)
            )
    for tag, role in _KEPT.items():
        entry = circuit.parts[tag].entry if tag in firsts else None
        if (kept := entry or sizing.catalogue.offers(role)[0]).mount in _INSIDE:
            found[blocks.BASE][role].append(_placed(tag * bool(entry), tag, kept, sizing))
    for block in filter(blocks.is_own, found):
        found[block][""].sort(key=lambda p: (not p.terminals, not p.is_window, p.is_magnetic, p.entry.id))

    # More modules may follow, so the base's rails of parts are tall enough for them.
    base = found[blocks.BASE]
    for module in _modules(base.values()):
        for group in (group for group in base.values() if not group[0].terminals):
            group[0] = group[0]._replace(least_pitch_mm=max(group[0].pitch_mm, _pitch_mm(module)))

    def order(group: _Group) -> tuple[bool, bool, float]:
        """The heat first, and the power supply beyond the tall parts that fill the gap to it."""
        role = group[0].entry.role
        return role not in _HOT, role not in ("charger", "insulation_monitor"), -_pitch_mm(group)

    return {block: sorted(found[block].values(), key=order) for block in sorted(found)}


def _modules(groups: Iterable[_Group]) -> list[_Group]:
    """Those that take no cards."""
    return [group for group in groups if [each.entry.role for each in group] == ["module"]]


def _placed(tag: str, label: str, entry: Entry, sizing: Sizing) -> Placement:
    """With no tag it is only room."""
    offers = sizing.catalogue.offers(entry.role) if entry.role in _GROWING else []
    offers = [each for each in offers if each.type and each.mount == "rail"]
    if entry.mount not in _INSIDE:
        tag, entry = "", next(iter(offers), entry)
    spare_mm = max(each.width_mm for each in (*offers, entry)) - entry.width_mm
    part = Placement(tag, label, 0, entry.width_mm, entry.height_mm, entry, spare_mm=spare_mm)
    return part._replace(least_pitch_mm=max(map(_pitch_of, offers), default=0))


def _terminals(strips: Sequence[Strip]) -> Iterator[tuple[int, Placement]]:
    """Each run of like terminals, with its block."""
    for strip in strips:
        for (block, entry), run in groupby(strip.terminals, lambda each: (each.block, each.entry)):
            numbers = [terminal.number for terminal in run]
            label = f"{strip.tag}:{numbers[0]}" + f"-{numbers[-1]}" * (len(numbers) > 1)
            span = range(numbers[0], numbers[-1] + 1)
            yield (
                block,
                Placement(strip.tag, label, 0, len(span) * entry.width_mm, entry.height_mm, entry, span),
            )


def _pitch_of(entry: Entry) -> float:
    return entry.height_mm + 2 * max(_ROOM_MM, entry.number("air_mm"))


def _pitch_mm(group: _Group) -> float:
    return max(placement.pitch_mm for placement in group)


def _clearance_mm(one: Placement, other: Placement) -> float:
    """What two parts of one row need between them, whatever stands there."""
    for a, b in ((one, other), (other, one)):
        if a.entry.role == "power_supply" and b.entry.role in _HOT:
            return _HEAT_MM
        if a.is_window and b.is_magnetic:
            return _FIELD_MM
    return 0


class _Rows:
    """Parts set out from left to right, with the gaps that they need. No row grows taller later."""

    def __init__(self, left_mm: float, right_mm: float, stop_mm: float) -> None:
        self.rows: list[_Group] = []
        self._stretches: list[int] = []  # the rows that are the indicators'
        self._left_mm, self._right_mm, self._stop_mm = left_mm, right_mm, stop_mm

    def fit_in(self, group: _Group) -> None:
        """In the first row of shared parts with room. A rack keeps half a rail, or a whole one, for cards."""
        if group[0].entry.role == "module" and group[-1].label != group[-1].tag:
            width_mm, half_mm = sum(each.width_mm for each in group), (self._right_mm - self._left_mm) / 2 - 1
            spare_mm = max(0, half_mm * (1 + (width_mm > half_mm)) - width_mm)
            group = [*group[:-1], group[-1]._replace(spare_mm=spare_mm)]
        for index, row in enumerate(self.rows):
            if index not in self._stretches and self._room(row, group) == len(group):
                self.rows[index] = self._extended(row, group)
                return
        self._begin(group)

    def append(self, group: _Group, *, runs_on: bool) -> None:
        """After the last indicator. Unless it may run on, it is split only if it is longer than a rail."""
        pitch_mm = _pitch_mm(group)
        group = [each._replace(least_pitch_mm=pitch_mm) for each in group]
        for index in self._stretches[-1:]:
            count = self._room(self.rows[index], group)
            if runs_on or count == len(group):
                self.rows[index], group = self._extended(self.rows[index], group[:count]), group[count:]
        before = len(self.rows)
        self._begin(group)
        self._stretches += range(before, len(self.rows))

    def _begin(self, group: _Group) -> None:
        while group:
            count = max(1, self._room([], group))  # `cabinets` reports a part that fits no rail
            self.rows.append(self._extended([], group[:count]))
            group = group[count:]

    def _room(self, row: _Group, group: _Group) -> int:
        """For how many of these parts."""
        is_too_tall = row and _pitch_mm(group) > _pitch_mm(row)
        if is_too_tall or (row and row[-1].right_mm + group[0].width_mm > self._right_mm):
            return 0
        return sum(each.right_mm <= self._right_mm for each in self._extended(row, group)[len(row) :])

    def _extended(self, row: _Group, group: _Group) -> _Group:
        row = list(row)
        for index, part in enumerate(group):
            x_mm = (
                row[-1].right_mm + self._gap_mm(row[-1], part, is_first=not index) if row else self._left_mm
            )
            x_mm = max([x_mm, *(other.right_mm + _clearance_mm(other, part) for other in row)])
            row.append(part._replace(x_mm=round(x_mm, 1)))
        return row

    def _gap_mm(self, left: Placement, right: Placement, *, is_first: bool) -> float:
        if left.terminals and right.terminals:
            # A lone terminal has no jumper bar, and its like covers its open side.
            is_lone = 1 in (len(left.terminals), len(right.terminals))
            is_covered = is_lone and left.entry.width_mm == right.entry.width_mm
            return _END_PLATE_MM * (is_first or (left.tag != right.tag and not is_covered))
        return max(
            self._stop_mm * bool(is_first or left.terminals),
            _PLATE_GAP_MM * ("plate" in (left.entry.mount, right.entry.mount)),
            left.entry.number("side_mm") + right.entry.number("side_mm"),
        )


def _filled(entry: Entry, rows: list[_Group], duct_mm: float) -> Iterator[Cabinet]:
    """A duct runs down each side, and above and below each rail."""
    length_mm = entry.width_mm - 2 * duct_mm
    plates: list[tuple[list[Rail], list[Duct]]] = []
    top_mm = entry.height_mm
    for row in rows:
        pitch_mm = _pitch_mm(row)
        if top_mm + pitch_mm + duct_mm > entry.height_mm:
            sides = [Duct(x_mm, 0, duct_mm, entry.height_mm) for x_mm in (0, duct_mm + length_mm)]
            plates.append(([], [*sides, Duct(duct_mm, 0, length_mm, duct_mm)]))
            top_mm = duct_mm
        rails, ducts = plates[-1]
        inside = tuple(each for each in row if each.tag)
        rails.append(Rail(len(rails) + 1, duct_mm, top_mm + pitch_mm / 2, length_mm, inside))
        ducts.append(Duct(duct_mm, top_mm + pitch_mm, length_mm, duct_mm))
        top_mm += pitch_mm + duct_mm
    for number, (rails, ducts) in enumerate(plates, 1):
        yield Cabinet(f"U{number}", entry, entry.width_mm, entry.height_mm, tuple(rails), tuple(ducts))
