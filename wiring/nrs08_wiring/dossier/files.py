"""Everything that is derived from a station, as the files that `nrs08-wiring` writes."""

import io
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from jinja2 import Environment, PackageLoader, StrictUndefined

from nrs08.files.words import _, language, speaking
from nrs08.model import Station
from nrs08_wiring.boards.netlists import boards, netlist
from nrs08_wiring.building.cautions import cautions
from nrs08_wiring.building.panel import Panel, build_panel
from nrs08_wiring.dossier import chapters, tables, workshop
from nrs08_wiring.dossier.changes import Changes, changes
from nrs08_wiring.dossier.document import Chapter, Table
from nrs08_wiring.dossier.pdf import pdf, typeset
from nrs08_wiring.drawing import draw, frame
from nrs08_wiring.drawing.sheet import BLANK, Issue
from nrs08_wiring.faults.runs import workers
from nrs08_wiring.faults.table import fault_tables, start_runs
from nrs08_wiring.progress import Tell, untold

PAGE, PDF = "index.html", "dossier.pdf"
SPANISH_FILES = {
    "schedule": "cableado.csv",
    "points": "puntos.csv",
    "parts": "materiales.csv",
    "figures": "calculos.csv",
    "terminals": "bornas.csv",
    "labels": "etiquetas.csv",
    "flashers": "destelladores.csv",
    "faults": "averias.csv",
}
CHANGE_FILES = {"changes": "cambios.csv", "changes-order": "cambios-pedido.csv"}


@dataclass(frozen=True)
class Dossier:
    files: dict[str, bytes]
    cautions: list[str]
    faults: int
    wrong_side: int
    longest_against_red_ms: float
    changes: Changes | None


def compile_dossier(
    station: Station, issue: Issue = BLANK, since: Station | None = None, tell: Tell = untold
) -> Dossier:
    """In the language being spoken, but for the CSV files that programs read: those are always English."""
    dossier, bind = _unbound(station, issue, since, tell)
    dossier.files[PDF] = bind()  # which takes the most memory, and so waits until the tables are freed
    return dossier


def _unbound(
    station: Station, issue: Issue, since: Station | None, tell: Tell
) -> tuple[Dossier, Callable[[], bytes]]:
    """All but the PDF, and what binds that. Whatever needs no fault is done while the trials run."""
    panel, changed = _built(station, since)
    framed = partial(frame, station, issue)
    with workers() as pool:
        runs = start_runs(station, panel.circuit, pool, tell)
        listings, made = _listings(station, panel, changed), list(boards(station, panel.circuit))
        sheets = draw(station, panel.circuit, issue, panel)
        body = list(chapters.body(panel, listings, sheets, made))
        if changed:
            body.insert(0, chapters.change_list(changed))
        pieces = typeset(body, framed, tell)
        files = {f"sheet-{number:02}.svg": _encoded(sheet.svg) for number, sheet in enumerate(sheets, 1)}
        files |= {f"{board.key}.net": _encoded(netlist(board)) for board in made} | _csv_files(listings)
        if language() == "es":
            with speaking("en"):
                english = _built(station, since)
                files |= _csv_files(_listings(station, *english))
                in_english = fault_tables(station, english[0].circuit, runs)
                files |= _csv_files({"faults": tables.single_faults(in_english)})
        faults = fault_tables(station, panel.circuit, runs)
    files |= _csv_files({"faults": tables.single_faults(faults)})
    entries = [entry for table in faults for entry in table.entries if entry.case.mishap is not None]
    wrong_side = sum(bool(entry.wrong_side()) for entry in entries)
    against_red_ms = max(
        o.bar_ms for e in entries for aspect, o in e.outcomes.items() if "red" in aspect.colours
    )
    title, notes = _("{station}: wiring").format(station=station.name), _notes(station, since, panel)
    cover, last = chapters.cover(station, issue, notes), chapters.single_faults(faults, against_red_ms)
    files[PAGE] = _page(title, [cover, *body, last])
    bind = partial(pdf, title, cover, [*pieces, *typeset([last], framed)], framed)
    return Dossier(files, notes, len(entries), wrong_side, against_red_ms, changed), bind


def _csv_files(listings: dict[str, Table]) -> dict[str, bytes]:
    if language() == "es":
        names = SPANISH_FILES | CHANGE_FILES
        return {names[name]: _encoded(table.spanish_csv()) for name, table in listings.items()}
    return {f"{name}.csv": _encoded(table.csv()) for name, table in listings.items()}


def _built(station: Station, since: Station | None) -> tuple[Panel, Changes | None]:
    old = since and build_panel(since)
    # A built box keeps its enclosure, unless the new file names one.
    panel = build_panel(
        station, old.cabinets[0].entry if old and "enclosure" not in station.parts.chosen else None
    )
    return panel, changes(since, old, station, panel) if since and old else None


def _listings(station: Station, panel: Panel, changed: Changes | None) -> dict[str, Table]:
    return {
        "schedule": tables.schedule(panel),
        "points": tables.points(station, panel.circuit),
        "parts": tables.parts_list(panel.items),
        "figures": tables.figures(panel),
        "terminals": workshop.terminals(panel),
        "labels": workshop.labels(panel),
        "flashers": tables.flasher_loads(station),
        **({"changes": changed.work, "changes-order": changed.order} if changed else {}),
    }


def _notes(station: Station, since: Station | None, panel: Panel) -> list[str]:
    notes = [*cautions(station, panel.circuit), *map(str, panel.misfits)]
    if since and (kept := panel.cabinets[0].entry) != build_panel(station).cabinets[0].entry:
        words = _(
            'The built enclosure is kept. Write enclosure = "{name}" in [parts], or the next dossier '
            "will be drawn in another."
        )
        notes.append(words.format(name=kept.id))
    return notes


def _encoded(text: str) -> bytes:
    return text.encode(errors="replace")


def _page(title: str, book: list[Chapter]) -> bytes:
    templates = Environment(
        loader=PackageLoader("nrs08_wiring.dossier.files"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = io.BytesIO()  # as one string, and the scraps that make it, it would take several times as much
    stream = templates.get_template("page.html").stream(title=title, chapters=book, language=language())
    stream.dump(page, "utf-8", errors="replace")
    return page.getvalue()
