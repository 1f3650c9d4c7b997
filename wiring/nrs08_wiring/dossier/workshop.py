"""The lists that a panel shop works from, beside the schedule: terminals, labels and places."""

from collections import defaultdict
from collections.abc import Iterator

from nrs08.files.words import _
from nrs08_wiring.building.panel import Panel
from nrs08_wiring.dossier.document import Table, worded

LABEL_COLUMNS = ("label", "quantity", "label_for", "place", "name")
_ENDS = 2  # of a wire, each with its marker


def terminals(panel: Panel) -> Table:
    """The terminal plan: what lands on each terminal, two wires to a row, and which jumper bar is over it."""
    bars: dict[tuple[str, int], str] = {}
    for bar in (wire for wire in panel.wires if wire.kind == "jumper"):
        (tag, first), (_tag, last) = (end.split(":") for end in (bar.start, bar.end))
        bars |= {(tag, number): f"{first}…{last}" for number in range(int(first), int(last) + 1)}
    rows = []
    for strip in panel.strips:
        for terminal in strip.terminals:
            landed = [(wire, worded(far)) for wire, far in terminal.wires]
            kind, bridged = (
                terminal.entry.type or terminal.entry.name,
                bars.get((strip.tag, terminal.number), ""),
            )
            for way in range(0, len(landed) or 1, 2):
                first_wire, second_wire = (*landed[way:], ("", ""), ("", ""))[:2]
                rows.append((strip.tag, str(terminal.number), kind, bridged, *first_wire, *second_wire))
    columns = ("strip", "terminal", "type", "bridged", "wire", "goes_to", "second_wire", "second_goes_to")
    return Table(columns, rows)


def labels(panel: Panel) -> Table:
    """One row for each text, as a label printer takes them."""
    rows = [*part_labels(panel)]
    for strip in panel.strips:
        rows += [(str(terminal.number), "1", _("terminal"), strip.tag, "") for terminal in strip.terminals]
    rows += [
        (wire.id, str(_ENDS), _("wire"), worded(f"{wire.start} - {wire.end}"), "")
        for wire in panel.wires
        if wire.kind != "jumper"
    ]
    return Table(LABEL_COLUMNS, rows)


def part_labels(panel: Panel) -> Iterator[tuple[str, str, str, str, str]]:
    """Cabinets, strips and parts, with where each is. A cable has a label at each end."""
    places: defaultdict[str, dict[str, None]] = defaultdict(dict)
    for cabinet in panel.cabinets:
        yield cabinet.tag, "1", _("cabinet"), _("door"), cabinet.entry.name
        for rail in cabinet.rails:
            place = _("{cabinet}, rail {number}").format(cabinet=cabinet.tag, number=rail.number)
            for placement in rail.placements:
                places[placement.tag][place] = None
    strips = {strip.tag: strip.title for strip in panel.strips}
    for tag, title in strips.items():
        yield tag, str(len(places[tag])), _("strip"), "; ".join(places[tag]), title
    cables = {wire.id.partition(":")[0] for wire in panel.wires if wire.kind == "core"}
    for tag, part in panel.circuit.parts.items():
        if tag in strips:
            continue
        on_the_door = part.entry and part.entry.mount == "door"
        place = "; ".join(places[tag]) or (_("door") if on_the_door else _("outside the cabinet"))
        yield tag, str(_ENDS if tag in cables else 1), _("part"), place, part.name
        for label, card in list(part.pieces(tag))[1:]:
            yield label, "1", _("part"), place, card.name
