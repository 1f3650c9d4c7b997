"""Where each part sits: on which rail of which cabinet, in millimetres from the plate's top left corner."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from nrs08.files.words import _
from nrs08_wiring.catalogue import Entry
from nrs08_wiring.circuit import Circuit
from nrs08_wiring.figures import Figure, Sizing
from nrs08_wiring.schedule import IN_A_ROW, sheets_of
from nrs08_wiring.strips import Strip

_ROOM_MM = 15  # between a part and a duct, for its wires
_PLATE_GAP_MM = 10  # beside a part that is screwed to the plate, where the rail is cut
_END_PLATE_MM = 2.5  # between two strips
_FIELD_MM = 30  # from a feed-through sensor to a magnetic part: NK asks for an inch, and ACI for this
_HEAT_MM, _HOT = 100, ("flasher", "transformer")  # Mean Well asks for this from a source of heat
_NOT_MAGNETIC = ("terminal", "fuse", "arrester", "isolator")  # how such roles' names end


class Placement(NamedTuple):
    tag: str
    label: str
    x_mm: float  # its left edge
    width_mm: float
    height_mm: float  # centred on the rail
    entry: Entry
    terminals: range = range(0)  # of a strip
    is_window: bool = False

    @property
    def right_mm(self) -> float:
        return self.x_mm + self.width_mm

    @property
    def is_magnetic(self) -> bool:
        return not self.entry.role.endswith(_NOT_MAGNETIC)

    @property
    def pitch_mm(self) -> float:
        """The height that it needs between two ducts."""
        return self.height_mm + 2 * max(_ROOM_MM, self.entry.number("air_mm"))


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


def cabinets(circuit: Circuit, strips: Sequence[Strip], sizing: Sizing) -> list[Cabinet]:
    """The first enclosure that holds it all, with each indicator on one rail; failing that, the last.

    An indicator then runs on to the next rail only if that saves a cabinet.
    """
    duct_mm, stop_mm = (sizing.choose("U1", role).width_mm for role in ("duct", "end_stop"))
    shared, stretches = _groups(circuit, strips)

    def filled(entry: Entry, *, runs_on: bool) -> list[Cabinet]:
        rows = _Rows(duct_mm + stop_mm, entry.width_mm - duct_mm - stop_mm, stop_mm)
        for group in sorted(shared, key=lambda group: (group[0].entry.role not in _HOT, -_pitch_mm(group))):
            rows.fit_in(group)
        for group in stretches:
            rows.append(group, runs_on=runs_on)
        return list(_filled(entry, rows.rows, duct_mm))

    for entry in sizing.catalogue.offers("enclosure"):
        found = filled(entry, runs_on=False)
        if len(found) == 1 and not _splits(found[0], stretches):
            break
    else:
        found = min(found, filled(entry, runs_on=True), key=len)
    rails = [rail for cabinet in found for rail in cabinet.rails]
    widest_mm = max(rail.placements[-1].right_mm - rail.x_mm for rail in rails)
    lowest_mm = max(cabinet.ducts[-1].y_mm + duct_mm for cabinet in found)
    figures = (
        Figure(_("Longest row of parts"), widest_mm, "mm", high=rails[0].length_mm),
        Figure(_("Height in use"), lowest_mm, "mm", high=entry.height_mm),
    )
    sizing.note("U1", entry.name, *figures, entry=entry)
    return found


def _splits(cabinet: Cabinet, stretches: list[_Group]) -> bool:
    """Whether an indicator is spread over two rails, or a row overhangs its rail."""
    rails = {each.label: rail.number for rail in cabinet.rails for each in rail.placements}
    overhangs = any(rail.placements[-1].right_mm > rail.x_mm + rail.length_mm for rail in cabinet.rails)
    return overhangs or any(rails[group[0].label] != rails[group[-1].label] for group in stretches)


def _groups(circuit: Circuit, strips: Sequence[Strip]) -> tuple[list[_Group], list[_Group]]:
    """The shared parts, role by role, and each indicator's stretch of rail.

    In a stretch the sensors stand between terminals and fuses, which need not keep away from them.
    """
    sheets, home = sheets_of(circuit), circuit.rungs[0].sheet
    windows = {element.tag for element in circuit.elements() if circuit.is_window(element)}
    shared: defaultdict[str, _Group] = defaultdict(list)
    own: dict[str, _Group] = {rung.sheet: [] for rung in circuit.rungs if rung.sheet != home}
    for sheet, placement in _terminals(strips):
        own.get(sheet, shared[placement.tag]).append(placement)
    for tag in dict.fromkeys(element.tag for element in circuit.elements()):
        part = circuit.parts[tag]
        if part.entry and part.entry.mount in ("rail", "plate"):
            is_alone = part.cards or part.entry.mount == "plate"
            group = own.get(sheets[tag], shared[tag if is_alone else part.entry.name])
            group += (
                Placement(
                    tag,
                    f"{tag}.{slot}" if slot else tag,
                    0,
                    e.width_mm,
                    e.height_mm,
                    e,
                    is_window=tag in windows,
                )
                for slot, e in enumerate((part.entry, *part.cards))
            )
    for group in own.values():
        group.sort(key=lambda each: (not each.terminals, not each.is_window, each.is_magnetic, each.entry.id))
    return list(filter(None, shared.values())), list(filter(None, own.values()))


def _terminals(strips: Sequence[Strip]) -> Iterator[tuple[str, Placement]]:
    """Each run of like terminals, with its sheet."""
    for strip in strips:
        runs = groupby(strip.terminals, lambda each: (each.sheet, each.entry, (each.number - 1) // IN_A_ROW))
        for (sheet, entry, _bar), run in runs:
            numbers = [terminal.number for terminal in run]
            label = f"{strip.tag}:{numbers[0]}" + f"-{numbers[-1]}" * (len(numbers) > 1)
            span = range(numbers[0], numbers[-1] + 1)
            yield (
                sheet,
                Placement(strip.tag, label, 0, len(span) * entry.width_mm, entry.height_mm, entry, span),
            )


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
    """Parts set out from left to right, with the gaps that they need."""

    def __init__(self, left_mm: float, right_mm: float, stop_mm: float) -> None:
        self.rows: list[_Group] = []
        self._left_mm, self._right_mm, self._stop_mm = left_mm, right_mm, stop_mm

    def fit_in(self, group: _Group) -> None:
        """In the first row with room."""
        for index, row in enumerate(self.rows):
            if (longer := self._extended(row, group))[-1].right_mm <= self._right_mm:
                self.rows[index] = longer
                return
        self.append(group, runs_on=False)

    def append(self, group: _Group, *, runs_on: bool) -> None:
        """After all the others. Unless it may run on, it is split only if it is longer than a rail."""
        row = self.rows.pop() if self.rows else []
        while group:
            longer = self._extended(row, group)
            count = sum(each.right_mm <= self._right_mm for each in longer[len(row) :])
            if row and count < len(group) and not runs_on:
                count = 0
            count = count if row else max(1, count)  # `cabinets` reports a part that fits no rail
            self.rows.append(longer[: len(row) + count])
            row, group = [], group[count:]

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
            is_covered = left.entry.width_mm == right.entry.width_mm and 1 in map(
                len, (left.terminals, right.terminals)
            )
            return _END_PLATE_MM * (left.tag != right.tag and not is_covered)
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
        rails.append(Rail(len(rails) + 1, duct_mm, top_mm + pitch_mm / 2, length_mm, tuple(row)))
        ducts.append(Duct(duct_mm, top_mm + pitch_mm, length_mm, duct_mm))
        top_mm += pitch_mm + duct_mm
    for number, (rails, ducts) in enumerate(plates, 1):
        yield Cabinet(f"U{number}", entry, entry.width_mm, entry.height_mm, tuple(rails), tuple(ducts))
