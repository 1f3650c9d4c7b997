"""The schedules, the parts list and the fault table, as rows for both CSV and the printed page."""

from collections.abc import Iterable, Sequence
from decimal import Decimal

from nrs08.files.words import _, ngettext, pgettext
from nrs08.model import FLASHER_INDICATORS, Point, Station
from nrs08_wiring.boards.netlists import Board, header_pins, net_name
from nrs08_wiring.building.bill import Item
from nrs08_wiring.building.panel import Panel
from nrs08_wiring.circuit import Circuit
from nrs08_wiring.dossier.document import Table, worded
from nrs08_wiring.drafting.flashers import flashers_of
from nrs08_wiring.faults.aspects import ASPECTS
from nrs08_wiring.faults.table import Entry, FaultTable
from nrs08_wiring.sizing.figures import decimal
from nrs08_wiring.sizing.prices import Price


def schedule(panel: Panel) -> Table:
    """Every wire, cable core and jumper bar, with the controller's point where it has one at an end."""
    columns = ("sheet", "rung", "function", "wire", "from", "to", "mm2", "point", "kind", "net", "through")
    kinds = {
        "wire": pgettext("kind of conductor", "wire"),
        "site": pgettext("kind of conductor", "site"),
        "core": pgettext("kind of conductor", "core"),
        "spare": pgettext("kind of conductor", "spare"),
        "jumper": pgettext("kind of conductor", "jumper"),
        "lead": pgettext("kind of conductor", "lead"),
    }
    rows = []
    for w in panel.wires:
        size, ends = decimal(f"{w.mm2:g}") if w.mm2 else "", map(worded, (w.start, w.end))
        rows.append(
            (
                w.sheet,
                str(w.rung or ""),
                w.function,
                w.id,
                *ends,
                size,
                w.point,
                kinds[w.kind],
                worded(w.net),
                w.through,
            )
        )
    return Table(columns, rows)


def points(station: Station, circuit: Circuit) -> Table:
    wired = {e.port: (e, rung) for rung in circuit.rungs for e in rung.elements if isinstance(e.port, Point)}
    rows = []
    for use in sorted(station.uses(), key=lambda use: use.point):
        element, rung = wired[use.point]
        pin = str(header_pins().index(f"GPIO{use.point.number}") + 1) if use.point.kind == "gpio" else ""
        terminal = f"{element.tag}:{element.terminal}"
        direction = _("output") if use.is_output else _("input")
        rows.append((str(use.point), direction, use.owner, use.key, terminal, pin, str(rung.number)))
    return Table(("point", "direction", "of", "key", "terminal", "header_pin", "rung"), rows)


def parts_list(items: Iterable[Item]) -> Table:
    """If any line has a price, the last row is the total, and says how many lines that leaves out."""
    rows: list[tuple[str, ...]] = []
    prices, missing, unnamed = [], 0, 0
    for item in items:
        name, entry = ", ".join(filter(None, (item.name, item.unit))), item.entry
        facts = (
            (entry.maker, entry.type, entry.source, decimal(entry.doubts()), entry.id) if entry else ("",) * 5
        )
        money = "", ""
        if entry and entry.price:
            prices.append(entry.price.times(item.quantity))
            money = decimal(entry.price.shown), decimal(prices[-1].shown)
        elif entry:
            missing += item.is_bought
        else:  # such as a field cable, an indicator or a ferrule
            unnamed += item.is_bought
        rows.append((f"{item.quantity:g}", name, decimal(item.rating), " ".join(item.tags), *facts, *money))
    marks = {(number, 7): "other" for number, row in enumerate(rows) if row[7]}
    if prices:
        name = _("Total")
        if missing:
            words = ngettext(
                "INCOMPLETE total: {count} line has no price",
                "INCOMPLETE total: {count} lines have no price",
                missing + unnamed,
            )
            name, marks[len(rows), 1] = words.format(count=missing + unnamed), "wrong"
        elif unnamed:
            name = ngettext(
                "Total, without the {count} line that no catalogue can price",
                "Total, without the {count} lines that no catalogue can price",
                unnamed,
            ).format(count=unnamed)
        total = Price(sum((price.amount for price in prices), Decimal()), max(p.currency for p in prices))
        rows.append(("", name, total.currency, *[""] * 7, decimal(total.shown)))
    columns = (
        "quantity",
        "part",
        "rating",
        "tags",
        "maker",
        "type",
        "source",
        "unconfirmed",
        "catalogue_name",
        "price",
        "amount",
    )
    return Table(columns, rows, marks)


def figures(panel: Panel) -> Table:
    rows = [(f.topic, f.subject, f.name, decimal(f.shown), decimal(f.limit)) for f in panel.figures]
    marks = {(row, 3): "wrong" for row, figure in enumerate(panel.figures) if not figure.holds}
    return Table(("topic", "tags", "figure", "value", "limit"), rows, marks)


def connectors(board: Board) -> Table:
    rows = [
        (part.tag, str(number), net_name(net))
        for part in board.components
        if part.symbol in ("terminals", "header")
        for number, net in enumerate(part.nodes, 1)
        if net
    ]
    return Table(("connector", "pin", "net"), rows)


def flasher_loads(station: Station) -> Table:
    rows = [
        (
            flasher.tag,
            flasher.spec.name,
            _("{count} of {most}").format(count=len(flasher.indicators), most=FLASHER_INDICATORS),
            decimal(f"{flasher.load_watts:g}"),
            decimal(f"{flasher.spec.watts:g}"),
            decimal(f"{flasher.supply_amps:.1f}"),
            "; ".join(indicator.name for indicator in flasher.indicators),
        )
        for flasher in flashers_of(station)
    ]
    return Table(("tag", "name", "indicators", "load_watts", "rated_watts", "supply_amps", "feeds"), rows)


def single_faults(tables: Sequence[FaultTable]) -> Table:
    rows = [_fault(table, entry) for table in tables for entry in table.entries]
    aspects = (aspect.name.replace(" ", "_") for aspect in ASPECTS)
    last = ("wrong_side", "found", "covers", "dark_at_red", "with_a_second_fault")
    return Table(("indicator", "fault", *aspects, *last), rows)


def printed_faults(table: FaultTable) -> Table:
    """One indicator's faults, with the cells marked that differ from a box with no fault."""
    aspects = list(table.entries[0].outcomes)
    rows, marks = [], {}
    for row, entry in enumerate(table.entries):
        last = (entry.dark_at_red, table.with_a_second(entry)) if aspects else ()
        rows.append((entry.case.name, *map(entry.shows, aspects), decimal(entry.found), *last))
        for column, aspect in enumerate(aspects, 1):
            if aspect in entry.wrong_side():
                marks[row, column] = "wrong"
            elif entry.outcomes[aspect].seen != entry.healthy[aspect].seen:
                marks[row, column] = "other"
    columns = (
        "fault",
        *(f"{_(aspect.name)} ({aspect.label})" for aspect in aspects),
        "found",
        *(("dark_at_red", "with_a_second_fault") if aspects else ()),
    )
    return Table(columns, rows, marks)


def _fault(table: FaultTable, entry: Entry) -> tuple[str, ...]:
    shown = (entry.shows(aspect) if aspect in entry.outcomes else "" for aspect in ASPECTS)
    wrong, covers = (
        "; ".join(_(aspect.name) for aspect in entry.wrong_side()),
        "; ".join(_(worded(covered)) for covered in entry.case.covers),
    )
    last = wrong, decimal(entry.found), covers, entry.dark_at_red, table.with_a_second(entry)
    return (table.indicator, entry.case.name, *shown, *last)
