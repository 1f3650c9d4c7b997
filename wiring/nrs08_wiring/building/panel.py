"""A box as a panel shop builds it: its circuit, wires, terminals, layout, parts and figures."""

from dataclasses import dataclass

from nrs08.files.problems import Problem
from nrs08.model import Station
from nrs08_wiring.building import bill, connections, layout, schedule
from nrs08_wiring.building.strips import Strip, strips
from nrs08_wiring.circuit import Circuit
from nrs08_wiring.drafting.design import draw_up
from nrs08_wiring.sizing import site
from nrs08_wiring.sizing.catalogue import Entry
from nrs08_wiring.sizing.figures import Figure


@dataclass(frozen=True)
class Panel:
    circuit: Circuit
    wires: tuple[schedule.Conductor, ...]
    strips: tuple[Strip, ...]
    cabinets: tuple[layout.Cabinet, ...]
    pieces: tuple[bill.Item, ...]
    items: tuple[bill.Item, ...]  # those and the wiring, as they are ordered
    figures: tuple[Figure, ...]
    assumptions: tuple[str, ...]
    misfits: tuple[Problem, ...]  # those that are only cautions


def build_panel(station: Station, enclosure: Entry | None = None) -> Panel:
    """Raises `BadInput` if a part does not suit a site that the station file describes."""
    draft = draw_up(station)
    circuit, sizing = draft.circuit(), draft.sizing
    wires = tuple(schedule.conductors(station, circuit, sizing))
    connections.check(station, circuit, wires, sizing)
    plan = tuple(strips(wires, sizing))
    cabinets = tuple(layout.cabinets(circuit, plan, sizing, enclosure))
    wires += tuple(schedule.bonds([cabinet.tag for cabinet in cabinets]))
    pieces = tuple(bill.pieces(station, circuit, plan, cabinets, sizing))
    items = tuple(bill.merged([*pieces, *bill.wiring(wires, cabinets, sizing)]))
    if sizing.refuses and site.is_described(station):
        raise draft.refusal()
    misfits = tuple(sizing.misfits())
    return Panel(
        circuit, wires, plan, cabinets, pieces, items, sizing.figures(), tuple(sizing.assumptions), misfits
    )
