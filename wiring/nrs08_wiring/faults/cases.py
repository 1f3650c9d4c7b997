"""The single faults of a circuit."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations

from nrs08.files.words import N_, _
from nrs08.model import Driver
from nrs08_wiring.boards import watchdog
from nrs08_wiring.circuit import CONTACTS, DRIVES, Circuit, Defect, Element, Failure, Kind, Rung, Supply
from nrs08_wiring.drafting.draft import EARTH
from nrs08_wiring.evaluator.shorts import shunt_of
from nrs08_wiring.faults.excerpt import Excerpt
from nrs08_wiring.faults.trial import Dip, Frozen, Hang, Held, LinkLost, Mishap

_PASSIVE = (Kind.TERMINAL, Kind.CORE, Kind.ISOLATOR, Kind.ARRESTER)
_OPENINGS = {
    Kind.FUSE: N_("{tag} blown"),
    Kind.LAMP: N_("{tag} burnt"),
    Kind.COIL: N_("{tag} coil open"),
    Kind.OUTPUT: N_("output {key} stuck off"),
    Kind.INPUT: N_("input {key} stuck off"),
    **dict.fromkeys(CONTACTS, N_("{tag} contact open")),
}
_CLOSINGS = {
    Kind.OUTPUT: N_("output {key} stuck on"),
    Kind.INPUT: N_("input {key} stuck on"),
    Kind.FRONT: N_("{tag} front contact {pins} welded"),
    Kind.BACK: N_("{tag} back contact {pins} welded"),
}


@dataclass(frozen=True)
class Case:
    """Faults that the circuit cannot tell apart, such as a break at any place in one rung."""

    name: str
    mishap: Mishap | None
    covers: tuple[str, ...] = ()  # every element, wire or supply that it stands for
    favours_the_bar: bool = False  # it closes something or hides red, and so is tried as a second fault

    @property
    def is_short(self) -> bool:
        return isinstance(self.mishap, Defect) and self.mishap.failure is Failure.SHORT


def cases(excerpt: Excerpt) -> Iterator[Case]:
    circuit = excerpt.circuit
    yield Case(_("no fault"), None)
    yield Case(_("the controller hangs"), Hang(), favours_the_bar=True)
    yield Case(_("the field 24 V dips for half a second"), Dip())
    for name, device in excerpt.station.devices.items():
        if device.driver is not Driver.GPIO:
            yield Case(_("the link to {device} is lost").format(device=name), LinkLost(name))
        if excerpt.station.numbers(name, outputs=True):
            yield Case(
                _("the outputs of {device} are held").format(device=name), Held(name), favours_the_bar=True
            )
        if excerpt.station.numbers(name, outputs=False):
            yield Case(
                _("the inputs of {device} freeze").format(device=name), Frozen(name), favours_the_bar=True
            )
    for supply in circuit.supplies:
        if not supply.part and not supply.exit_lamp:
            yield supply_case(supply)
        elif supply.flash_ms:
            yield Case(_("{tag} stuck on").format(tag=supply.part), Defect(supply.name, Failure.CLOSED))
    loops = [rung for rung in circuit.rungs if rung.is_loop]
    shunts = [shunt_of(loop, circuit) for loop in loops]
    for rung in circuit.rungs:
        senses_red = any(
            e.note == "rcr" or (e.kind in DRIVES and e.tag.startswith(("RCR", "VR"))) for e in rung.elements
        )
        yield from rung_cases(rung, is_a_defence=senses_red or rung in shunts)
    yield from _lamp_cases(loops)
    yield from _jams(circuit)
    yield from _shorts(circuit)


def supply_case(supply: Supply) -> Case:
    return Case(_("supply lost: {supply}").format(supply=_(supply.name)), Defect(supply.name), (supply.name,))


def rung_cases(rung: Rung, *, is_a_defence: bool = False) -> Iterator[Case]:
    if rung.wire_mm2:
        covers = dict.fromkeys([*(e.id for e in rung.elements), *(wire.id for wire in rung.wires())])
        causes = dict.fromkeys(_opening(e) for e in rung.elements if e.kind not in _PASSIVE)
        name = _("rung {rung} open: {causes}").format(
            rung=rung.number, causes=", ".join([*causes, _("a wire broken")])
        )
        yield Case(name, Defect(rung.elements[0].id), tuple(covers), is_a_defence)
    for element in rung.elements:
        kind, ids = element.kind, (element.id,)
        if not rung.wire_mm2:
            name = _("{tag} senses nothing in rung {rung}").format(tag=element.tag, rung=rung.number)
            yield Case(name, Defect(element.id), ids)
        elif kind in (*CONTACTS, Kind.OUTPUT, Kind.INPUT, Kind.BUTTON):
            failure = Failure.WELDED if kind in CONTACTS else Failure.CLOSED
            yield Case(_closing(element), Defect(element.id, failure), ids, favours_the_bar=True)


def _lamp_cases(loops: list[Rung]) -> Iterator[Case]:
    elements = [element for loop in loops for element in loop.elements]
    for element in dict.fromkeys(elements):
        if element.kind is Kind.LAMP:
            name = _("{tag} shorted behind its transformer").format(tag=element.tag)
            yield Case(name, Defect(element.id, Failure.OVERLOAD))
        elif elements.count(element) > 1:
            yield Case(
                _("{tag} open, in both returns").format(tag=element.tag), Defect(element.id), (element.id,)
            )


def _jams(circuit: Circuit) -> Iterator[Case]:
    """A weld may also hold its relay's other contacts of the same kind closed."""
    contacts = [e for e in circuit.elements() if e.kind in (Kind.FRONT, Kind.BACK)]
    for tag, kind in dict.fromkeys((e.tag, e.kind) for e in contacts):
        alike = [e.id for e in contacts if (e.tag, e.kind) == (tag, kind)]
        if len(alike) > 1:  # or it is the same as that one's weld
            name = _("{tag} jammed up") if kind is Kind.FRONT else _("{tag} jammed down")
            yield Case(name.format(tag=tag), Defect(alike[0], Failure.CLOSED), favours_the_bar=True)


def _shorts(circuit: Circuit) -> Iterator[Case]:
    """A spare core is joined to nothing, and neither is earth, so one stands for the other."""
    cores = [e.id for e in circuit.elements() if e.kind is Kind.CORE]
    for first, second in combinations([*cores, EARTH], 2):
        name = (
            _("{core} shorted to earth or a spare core")
            if second == EARTH
            else _("{core} shorted to {other}")
        )
        target = f"{first}+{second}"
        yield Case(name.format(core=first, other=second), Defect(target, Failure.SHORT), (target,))


def _opening(element: Element) -> str:
    return _(_OPENINGS.get(element.kind, N_("{tag} failed"))).format(tag=element.tag, key=element.note)


def _closing(element: Element) -> str:
    if element.pins == watchdog.OUTPUT_PINS:
        causes = ", ".join(map(_component, watchdog.HELD_ALWAYS))
        return _("{tag} ({causes}) stuck on").format(tag=element.tag, causes=causes)
    name = _(_CLOSINGS.get(element.kind, N_("{tag} stuck on")))
    return name.format(tag=element.tag, key=element.note, pins="-".join(element.pins))


def _component(fault: str) -> str:
    tag, how = fault.split()
    return (_("{tag} open") if how == "open" else _("{tag} shorted")).format(tag=tag)
