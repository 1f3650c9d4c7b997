"""Everything that is derived from a station, as the files that `nrs08-wiring` writes."""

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
    files: dict[str, str]  # all but the PDF
    cautions: list[str]
    faults: int
    wrong_side: int
    longest_against_red_ms: float
    pdf: bytes
    changes: Changes | None


def compile_dossier(
    station: Station, issue: Issue = BLANK, since: Station | None = None, tell: Tell = untold
) -> Dossier:
    """In the language being spoken, but for the CSV files that programs read: those are always English."""
    panel, changed = _built(station, since)
    framed = partial(frame, station, issue)
    with workers() as pool:
        runs = start_runs(station, panel.circuit, pool, tell)
        # All that needs no fault is done while the trials run.
        listings, made = _listings(station, panel, changed), list(boards(station, panel.circuit))
        sheets = draw(station, panel.circuit, issue, panel)
        body = [
            *map(chapters.change_list, filter(None, [changed])),
            *chapters.body(panel, listings, sheets, made),
        ]
        pieces = typeset(body, framed, tell)
        faults = fault_tables(station, panel.circuit, runs)
    notes = _notes(station, since, panel)
    entries = [entry for table in faults for entry in table.entries if entry.case.mishap is not None]
    against_red_ms = max(
        o.bar_ms for e in entries for aspect, o in e.outcomes.items() if "red" in aspect.colours
    )
    title = _("{station}: wiring").format(station=station.name)
    cover, last = chapters.cover(station, issue, notes), chapters.single_faults(faults, against_red_ms)
    printed = pdf(title, cover, [*pieces, *typeset([last], framed)], framed)
    files = {
        PAGE: _page(title, [cover, *body, last]),
        **{f"sheet-{number:02}.svg": sheet.svg for number, sheet in enumerate(sheets, 1)},
        **{f"{board.key}.net": netlist(board) for board in made},
    }
    listings["faults"] = tables.single_faults(faults)
    if language() == "es":
        files |= {
            (SPANISH_FILES | CHANGE_FILES)[name]: table.spanish_csv() for name, table in listings.items()
        }
        with speaking("en"):
            english, changed_in_english = _built(station, since)
            listings = _listings(station, english, changed_in_english)
            listings["faults"] = tables.single_faults(fault_tables(station, english.circuit, runs))
    files |= {f"{name}.csv": table.csv() for name, table in listings.items()}
    wrong_side = sum(bool(entry.wrong_side()) for entry in entries)
    return Dossier(files, notes, len(entries), wrong_side, against_red_ms, printed, changed)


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


def _page(title: str, book: list[Chapter]) -> str:
    templates = Environment(
        loader=PackageLoader("nrs08_wiring.dossier.files"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return templates.get_template("page.html").render(title=title, chapters=book, language=language())
