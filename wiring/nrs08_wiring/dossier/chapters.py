"""What the dossier says, chapter by chapter."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

from nrs08.files.words import _
from nrs08.model import Station
from nrs08_wiring.boards.netlists import Board
from nrs08_wiring.building.panel import Panel
from nrs08_wiring.dossier import tables, workshop
from nrs08_wiring.dossier.changes import Changes
from nrs08_wiring.dossier.document import Chapter, Drawing, Table, Text
from nrs08_wiring.drawing.sheet import Issue
from nrs08_wiring.faults.table import FaultTable
from nrs08_wiring.faults.trial import STEP_MS
from nrs08_wiring.sizing.parts import FLASHER_VOLTS


def cover(station: Station, issue: Issue, cautions: Sequence[str]) -> Chapter:
    names = ", ".join(indicator.name for indicator in station.indicators)
    source = _("Derived from {file}, SHA-256 {hash}.").format(file=station.path.name, hash=station.sha256)
    warning = _(
        "This design is not safety-certified and has not been built. The box carries up to {volts} V AC. "
        "With both isolators open, strips X0, X1 and X2, the fuses and relays that they feed, the wires "
        "through the exit signals' sensors, and any battery stay live. The infrastructure manager must "
        "approve any connection to an interlocking."
    )
    blocks = [
        Text(_("NRS 08 exit indicators: {names}.").format(names=names)),
        Text(source),
        *(Text(f"{caption}: {value}") for caption, value in issue.captioned().items() if value),
        Text(warning.format(volts=FLASHER_VOLTS), "warning"),
        *(Text(caution, "item") for caution in cautions),
    ]
    return Chapter(
        "cover", _("{station}: relay-interface box").format(station=station.name), blocks, columns=2
    )


def change_list(changes: Changes) -> Chapter:
    since = changes.since
    words = _("From the box of {file}, SHA-256 {hash}. Everything that is not listed stays as it is.")
    blocks: list[Text | Table] = [Text(words.format(file=since.path.name, hash=since.sha256[:12]))]
    for title, table in (
        (_("Parts to order"), _printed(changes.order)),
        (_("Work on the box"), changes.work),
    ):
        blocks += [Text(title, "minor"), table] * bool(table.rows)
    return Chapter("changes", _("Change list"), blocks)


def _printed(table: Table) -> Table:
    """Empty columns would only take room, and so would the names that only a catalogue's writer needs."""
    table = table.without("catalogue_name")
    return table if any(row[-1] for row in table.rows) else table.without("price", "amount")


def body(
    panel: Panel, listings: Mapping[str, Table], sheets: Sequence[Drawing], boards: Sequence[Board]
) -> Iterator[Chapter]:
    yield Chapter("drawings", _("Drawings"), drawings=sheets)
    yield Chapter("figures", _("Computed figures"), list(_figures(panel, listings["figures"])), columns=2)
    if listings["flashers"].rows:
        note = _("The supply current is from 24 V DC at the rated load, with an assumed efficiency of 80%.")
        yield Chapter("flashers", _("Flasher load"), [listings["flashers"], Text(note)])
    doubts = _(
        "A part with no type is bought to its rating. The last column gives what the design assumes and no "
        "source confirmed: check it against the maker's data sheet before you order."
    )
    yield Chapter("parts", _("Order list"), [Text(doubts), _printed(listings["parts"])])
    yield Chapter("terminals", _("Terminal plan"), list(_terminals(panel, listings["terminals"])), columns=3)
    yield Chapter(
        "schedule", _("Wire and cable schedule"), list(_schedule(panel, listings["schedule"])), columns=2
    )
    yield Chapter("points", _("Controller points"), [listings["points"]], columns=2)
    yield Chapter("labels", _("Labels"), list(_labels(panel)), columns=2)
    if boards:
        yield Chapter("boards", _("Boards to be made"), list(_boards(boards)), columns=3)


def _figures(panel: Panel, table: Table) -> Iterator[Text | Table]:
    if panel.assumptions:
        yield Text(_("The design assumes the following. Check each against the site."), "warning")
        yield from (Text(sentence, "item") for sentence in panel.assumptions)
    yield table


def _terminals(panel: Panel, table: Table) -> Iterator[Text | Table]:
    titles = {strip.tag: strip.title for strip in panel.strips}
    for tag, rows in groupby(table.rows, lambda row: row[0]):
        yield Text(f"{tag}: {titles[tag]}", "minor")
        yield Table(
            table.columns, [(tag, f"{tag}:{row[1]}", *row[2:]) for row in rows], is_banded=True
        ).without("strip")


def _schedule(panel: Panel, table: Table) -> Iterator[Text | Table]:
    yield Text(
        _(
            "IXL is a terminal of the interlocking, and SITE one elsewhere on the site: their numbers are "
            "the site's. A wire passes uncut through a sensor; x8 means eight turns. Unless a note says "
            "otherwise, a line is a wire that the panel shop lays."
        )
    )
    rows, before = [], None
    for wire, (_sheet, rung, function, *run, point, kind, _net, through) in zip(
        panel.wires, table.rows, strict=True
    ):
        through = through and _("through {sensors}").format(sensors=through)
        note = "; ".join(filter(None, (kind * (wire.kind != "wire"), point, through)))
        rows.append((rung, function * ((rung, function) != before), *run, note))
        before = rung, function
    yield Table(("rung", "function", "wire", "from", "to", "mm2", "note"), rows, is_banded=True)


def _labels(panel: Panel) -> Iterator[Text | Table]:
    yield Text(_("labels.csv has a line for every label, for a label printer."))
    yield Table(workshop.LABEL_COLUMNS, list(workshop.part_labels(panel)), is_banded=True).without(
        "label_for"
    )
    yield Text(_("Terminal markers"), "minor")
    yield Text(", ".join(f"{strip.tag}:1…{len(strip.terminals)}" for strip in panel.strips))
    yield Text(_("Wire markers, two of each"), "minor")
    for _sheet, wires in groupby(panel.wires, lambda wire: wire.sheet):
        yield Text(", ".join(wire.id for wire in wires if wire.kind != "jumper"))


def _boards(boards: Sequence[Board]) -> Iterator[Text | Table]:
    yield Text(
        _(
            "Each board has a netlist for KiCad, but no layout. Pin numbers are those of KiCad's symbols. "
            "The MPSA56 has a general symbol and the AQY210EH that of the TLP222A: check both against the "
            "data sheet of the make that you buy. Choose the footprints of capacitors and terminals."
        )
    )
    for board in boards:
        yield Text(board.name, "heading")
        yield Text(_("To be made: {count}. Netlist: {key}.net.").format(count=board.quantity, key=board.key))
        yield tables.connectors(board)


def single_faults(faults: Sequence[FaultTable], against_red_ms: float) -> Chapter:
    method = _(
        "Each cell is what the driver sees. It comes from running this circuit with the controller's own "
        "scan loop: the exit signal shows green, then the fault strikes as the signal takes the column's "
        "aspect. "
        "Against a dark signal it also strikes just before hold_ms runs out. Where they can matter, lamp "
        "tests and sensors of 40 to 250 ms are tried too, and the worst result is given. "
        "Times may read {step_ms} ms long. To see when it is found, each fault is also followed from green "
        "through red, flashing green, red and yellow. Over all faults the bar lasts at most "
        "{longest_ms:.0f} ms against red."
    )
    blocks: list[Text | Table] = [
        Text(method.format(step_ms=STEP_MS, longest_ms=against_red_ms)),
        Text(
            _("Wrong side: the bar outlasts, against a closed signal, that of a box with no fault."), "wrong"
        ),
        Text(_("Other: differs from a box with no fault."), "other"),
    ]
    for table in (table for table in faults if table.entries and not table.alike):
        title = _("Indicator {name}").format(name=table.indicator)
        blocks.append(Text(title if table.indicator else _("Rungs that no indicator depends on"), "heading"))
        if alike := ", ".join(other.indicator for other in faults if other.alike == table.indicator):
            words = _("The same holds, with their own tags, for {names}. They are all in faults.csv.")
            blocks.append(Text(words.format(names=alike)))
        blocks.append(tables.printed_faults(table))
    return Chapter("faults", _("Single faults"), blocks)
