"""Checks what the finished circuit puts on each part's terminals."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator

from nrs08.files.words import _
from nrs08.model import Station
from nrs08_wiring.building.schedule import Conductor
from nrs08_wiring.circuit import Circuit, Kind
from nrs08_wiring.drafting.draft import EARTH
from nrs08_wiring.sizing.figures import Figure, Sizing


def _systems(circuit: Circuit) -> dict[str, str]:
    """For each net, one that stands for all those which rungs join it to. Earth joins nothing."""
    groups: dict[str, set[str]] = {}
    pairs = [(rung.start, rung.end) for rung in circuit.rungs if rung.end != EARTH]
    for pair in dict.fromkeys([*pairs, *(supply.nets for supply in circuit.supplies)]):
        small, large = sorted((groups.setdefault(net, {net}) for net in pair), key=len)
        large |= small
        groups |= dict.fromkeys(small, large)
    return {net: min(group) for net, group in groups.items()}


def unseparated(circuit: Circuit) -> Iterator[str]:
    """The parts in which the 24 V meets a higher voltage with no reinforced insulation between them.

    A wire through a sensor's window has its own insulation and the sensor's, which is as good.
    """
    system = _systems(circuit)
    extra_low = {system[supply.nets[0]] for supply in circuit.supplies if supply.is_extra_low}
    ends = [(net, *net.split(":")) for supply in circuit.supplies if supply.part for net in supply.nets]
    for rung in (rung for rung in circuit.rungs if rung.end != EARTH):
        ends += [
            (rung.start, e.tag, pin) for e in rung.elements if not circuit.is_window(e) for pin in e.pins
        ]
    pins: defaultdict[str, tuple[set[str], set[str]]] = defaultdict(lambda: (set(), set()))
    for net, tag, pin in ends:
        pins[tag][system[net] in extra_low].add(pin)
    for tag, (high, low) in pins.items():
        if entry := circuit.parts[tag].entry:
            apart = entry.pins("separated")
            if not all(any((a in each) != (b in each) for each in apart) for a in high for b in low):
                yield tag


def check(station: Station, circuit: Circuit, wires: Iterable[Conductor], sizing: Sizing) -> None:
    """A terminal must take its wires, and a back contact must settle before the controller judges it."""
    thickest: defaultdict[str, float] = defaultdict(float)
    landed: Counter[str] = Counter()
    most: defaultdict[str, int] = defaultdict(int)
    for wire in wires:
        for end in (wire.start, wire.end):
            tag = end.partition(":")[0]
            landed[end] += 1
            thickest[tag], most[tag] = max(thickest[tag], wire.mm2), max(most[tag], landed[end])
    with_backs = {element.tag for element in circuit.elements() if element.kind is Kind.BACK}
    for tag, part in circuit.parts.items():
        if not (entry := part.entry):
            continue
        figures = []
        if "mm2" in entry.numbers:
            figures.append(Figure(_("Wire size"), thickest[tag], "mm²", high=entry.number("mm2")))
        if "ways" in entry.numbers:
            figures.append(Figure(_("Wires on one terminal"), most[tag], "", high=entry.number("ways")))
        if "bounce_ms" in entry.numbers and tag in with_backs:
            name, ms = _("Time for a back contact to settle"), part.release_ms + entry.number("bounce_ms")
            figures.append(Figure(name, ms, "ms", high=station.timing.stale_ms))
        sizing.note(tag, entry.name, *(figure._replace(is_advice=True) for figure in figures), entry=entry)
