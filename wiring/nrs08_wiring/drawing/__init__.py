"""The drawings, as sheets of SVG."""

from nrs08.files.words import _
from nrs08.model import Driver, Station
from nrs08_wiring.building.panel import Panel
from nrs08_wiring.circuit import Circuit, Kind
from nrs08_wiring.dossier.document import Drawing
from nrs08_wiring.drawing.cards import channel_sheet, watchdog_sheet
from nrs08_wiring.drawing.key import key_sheet
from nrs08_wiring.drawing.ladder import ladder_sheets
from nrs08_wiring.drawing.racks import rack_sheets
from nrs08_wiring.drawing.rails import layout_sheets
from nrs08_wiring.drawing.sheet import BLANK, Issue, Sheet


def draw(
    station: Station, circuit: Circuit, issue: Issue = BLANK, panel: Panel | None = None
) -> list[Drawing]:
    """The circuit's sheets, and then those of the panel that it is built as."""
    sheets = list(ladder_sheets(circuit))
    if any(element.kind is Kind.WATCHDOG for element in circuit.elements()):
        sheets.append(watchdog_sheet(station.timing.watchdog_ms))
    devices = (device for link in station.links().values() for device in link)
    sheets += map(channel_sheet, sorted({d.inputs_active_low for d in devices if d.driver is Driver.GPIO}))
    sheets.append(key_sheet())
    if panel:
        sheets += rack_sheets(station, panel)
        sheets += (sheet for cabinet in panel.cabinets for sheet in layout_sheets(cabinet))
    return [
        Drawing(
            sheet.indexed_title(), sheet.finish(station.name, _stamp(station), number, len(sheets), issue)
        )
        for number, sheet in enumerate(sheets, 1)
    ]


def frame(station: Station, issue: Issue, title: str) -> str:
    """An empty sheet, to stand behind a page of text."""
    return Sheet(title).finish(station.name, _stamp(station), 0, 0, issue)


def _stamp(station: Station) -> str:
    return _("Station file SHA-256 {hash}").format(hash=station.sha256[:12])
