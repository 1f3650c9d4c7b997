"""Runs a circuit. It is driven by events: time costs nothing while no contact moves."""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Callable
from functools import lru_cache, partial

from nrs08.files.toml import fold
from nrs08.model import Point
from nrs08_wiring.boards.watchdog import PICK_UP_EDGES, REST_HOLDS
from nrs08_wiring.circuit import (
    CONTACTS,
    DRIVES,
    Circuit,
    Defect,
    Element,
    Failure,
    Kind,
    Lamp,
    Rung,
    Supply,
)
from nrs08_wiring.evaluator.gates import Armature, Gate, Parallel, Series
from nrs08_wiring.evaluator.shorts import Route, routes, shunt_of

Listener = Callable[[float, Point | Lamp, bool], None]
_folded = lru_cache(maxsize=1024)(fold)


class Box:
    """A circuit with its supplies on, its exit signals dark and its outputs off.

    Call `advance` to the time of a change, then make the change. `listener` hears of every input
    and lamp that changes afterwards. A pulse shorter than a relay's operate time does not move it.
    A welded contact keeps its relay's contacts of the other kind open, which is all that forced guidance
    promises. Those of its own kind go on following the coil, unless the relay is jammed.
    """

    def __init__(self, circuit: Circuit, now_ms: float = 0, listener: Listener | None = None) -> None:
        self.now_ms = now_ms
        self._listener: Listener | None = None
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()
        self._armatures = {tag: Armature(part) for tag, part in circuit.parts.items()}
        self._nets: defaultdict[str, Gate] = defaultdict(Gate)
        self._paths: list[Series] = []
        self._targets: dict[str, Gate] = {}
        self._contacts: dict[str, Element] = {}
        self._outputs: dict[Point, Gate] = {}
        self._buttons: list[Gate] = []
        self._exit_lamps: defaultdict[tuple[str, str], list[Gate]] = defaultdict(list)
        self._loads: dict[str | Lamp, Parallel] = {}  # by net, tag or lamp
        self._cards: dict[str, Armature] = {}  # by the id of the input
        self._overloads: dict[str, Gate] = {}  # by the id of an indicator's lamp
        self._shunts: dict[str, Gate] = {}  # by the end of the rung, which is drawn after its lamp's
        self._phases: dict[str, Gate] = {}  # by a flasher's supply
        self._circuit = circuit
        self._shorts: dict[str, Gate] = {}
        self._routes: set[Route] = set()
        self._blown: list[Gate] = []
        self._ports: dict[Point | Lamp, bool] = {}
        self._power = {e.tag: Gate() for e in circuit.elements() if e.kind in (Kind.COIL, Kind.SENSOR)}
        for tag in self._power.keys() - {e.tag for e in circuit.elements() if e.kind is Kind.UNIT}:
            del self._power[tag]  # it has no supply of its own
        self._excess: dict[str | Lamp, Parallel] = {}  # by sensor: fed while it is above its upper limit
        self._drawing: defaultdict[str, list[tuple[Gate, float]]] = defaultdict(list)  # its lamps, with mA
        for rung in circuit.rungs:
            self._add_rung(rung)
        for tag, lamps in self._drawing.items():
            if sum(ma for _fed, ma in lamps) > circuit.parts[tag].most_ma:
                self._series([fed for fed, _ma in lamps]).effects.append(self._excess[tag])
        for supply in circuit.supplies:
            self._add_supply(supply)
        for supply in circuit.supplies:
            if supply.part is None and supply.exit_lamp is None:
                self.set_supply(supply.name, True)
        self._listener = listener

    @property
    def next_event_ms(self) -> float:
        """Nothing changes by itself before this time."""
        return self._events[0][0] if self._events else math.inf

    def advance(self, now_ms: float) -> None:
        """Let the relays and flashers act up to `now_ms`. An earlier time changes nothing."""
        events = self._events
        while events and events[0][0] <= now_ms:
            self.now_ms, _, action = heapq.heappop(events)
            action()
        if now_ms > self.now_ms:
            self.now_ms = now_ms

    def set_exit_lamp(self, signal: str, colour: str, on: bool) -> None:
        """Current in "green" or "yellow"; voltage on "white"; both for "red". An unsensed lamp is ignored."""
        for gate in self._exit_lamps.get((_folded(signal), colour), ()):
            gate.set(on)

    def set_output(self, point: Point, on: bool) -> None:
        self._outputs[point].set(on)

    def set_supply(self, name: str, on: bool) -> None:
        self._targets[name].set(on)

    def set_silence(self, pressed: bool) -> None:
        for gate in self._buttons:
            gate.set(pressed)

    def is_on(self, port: Point | Lamp) -> bool:
        """Whether an input is on, or a lamp is lit at this instant."""
        return self._ports[port]

    def is_up(self, tag: str) -> bool:
        """Whether a relay is energised, or a unit has power."""
        return self._armatures[tag].up

    def inject(self, defect: Defect) -> None:
        self._fail(defect, True)

    def repair(self, defect: Defect) -> None:
        self._fail(defect, False)

    def mark(self) -> Callable[[], None]:
        """Returns what puts the box back as it is now, which is far quicker than building another.

        Mark it before any fault.
        """
        now_ms, events, ports, targets = self.now_ms, [*self._events], {**self._ports}, {**self._targets}
        paths = [(path, path.gaps) for path in self._paths]
        gates = [
            (g, g.closed, g.healthy, [*g.paths]) for g in {g for path in self._paths for g in path.gates}
        ]
        loads = [(load, load.count) for load in (*self._loads.values(), *self._excess.values())]
        armatures = [(a, a.up, a.wanted, a.due_ms, a.edges) for a in self._armatures.values()]

        def rewind() -> None:
            self.now_ms, self._events, self._ports = now_ms, [*events], {**ports}
            if self._shorts:  # they have added paths
                self._targets, self._shorts, self._routes, self._blown = {**targets}, {}, set(), []
                del self._paths[len(paths) :]
                for gate, _closed, _healthy, own in gates:
                    gate.paths = [*own]
            for path, gaps in paths:
                path.gaps = gaps
            for gate, closed, healthy, _own in gates:
                gate.closed, gate.healthy, gate.forced = closed, healthy, None
            for load, count in loads:
                load.count = count
            for armature, up, wanted, due_ms, edges in armatures:
                armature.up, armature.wanted, armature.due_ms, armature.edges = up, wanted, due_ms, edges
                armature.passes_levels, armature.welds, armature.jammed = False, {}, None

        return rewind

    def _series(self, gates: list[Gate]) -> Series:
        self._paths.append(Series(gates))
        return self._paths[-1]

    def _unless(self, gates: list[Gate]) -> Gate:
        """A gate that conducts except while all of these do."""
        gate = Gate(True)
        self._series(gates).connect(lambda on: gate.set(not on))
        return gate

    def _fail(self, defect: Defect, present: bool) -> None:
        target, failure = defect
        contact = self._contacts.get(target)
        if failure is Failure.SHORT:
            self._short(target, present)
        elif failure is Failure.OVERLOAD:
            self._overloads[target].set(present)
        elif failure is Failure.CLOSED and target in self._phases:
            self._phases[target].force(present or None)
        elif failure is Failure.OPEN or not (contact or target in self._cards):
            self._targets[target].force(failure is not Failure.OPEN if present else None)
        elif not contact:
            self._cards[target].passes_levels = present
        else:
            armature = self._armatures[contact.tag]
            if failure is Failure.CLOSED and contact.kind is not Kind.SOLID:
                armature.jammed = contact.kind is not Kind.BACK if present else None
            elif present:
                armature.welds[target] = contact.kind
            else:
                armature.welds.pop(target, None)
                self._targets[target].force(None)
            armature.move(armature.up)
            if target in armature.welds:
                self._targets[target].force(True)

    def _short(self, target: str, present: bool) -> None:
        """Each new way for the current becomes a path of its own. A repair also replaces the blown fuses."""
        if target not in self._shorts:
            self._shorts[target] = self._target(target, False)
            for route in [r for r in routes(self._circuit, self._shorts) if r not in self._routes]:
                self._routes.add(route)
                path = self._series(
                    [*(self._nets[net] for net in route.nets), *(self._targets[i] for i in route.ids)]
                )
                path.effects += [self._loads[load] for load in route.loads]
                if route.fuse:
                    path.effects += [self._excess[load] for load in route.loads if load in self._excess]
                    blow_ms = self._circuit.parts[route.fuse.partition(":")[0]].blow_ms
                    path.effects.append(self._overload(self._targets[route.fuse], blow_ms))
        self._shorts[target].set(present)
        while self._blown and not present:
            self._blown.pop().set(True)

    def _overload(self, fuse: Gate, blow_ms: float) -> Callable[[bool], None]:
        """A fuse blows once a short has lasted its time without a break. It cools between two flashes."""
        due_ms = math.inf

        def blow() -> None:
            if due_ms <= self.now_ms:
                self._blown.append(fuse)
                fuse.set(False)

        def follow(on: bool) -> None:
            nonlocal due_ms
            due_ms = self.now_ms + blow_ms if on else math.inf
            if on:
                self._at(due_ms, blow)

        return follow

    def _load(self, key: str | Lamp, effect: Callable[[bool], None]) -> Parallel:
        return self._loads.setdefault(key, Parallel(effect))

    def _driver(self, tag: str) -> Parallel:
        """A part with a supply of its own works only while it has that too, and no timer outlasts it."""
        if tag not in self._loads:
            armature, gates = self._armatures[tag], [signal := Gate()]
            if armature.part.most_ma:
                self._excess[tag] = Parallel((excess := Gate()).set)
                gates.append(self._unless([excess]))
            if tag in self._power:
                gates.append(self._power[tag])
            self._series(gates).connect(partial(self._drive, armature))
            if tag in self._power:
                self._series([self._power[tag]]).connect(lambda on: armature.move(on and armature.up))
            self._loads[tag] = Parallel(signal.set)
        return self._loads[tag]

    def _add_rung(self, rung: Rung) -> None:
        shunt = self._shunts.get(rung.end)
        gates = [] if shunt else [self._nets[net] for net in rung.nets_used]
        gates += [self._target(wire.id, True) for wire in rung.wires()]
        effects: list[Callable[[bool], None]] = []
        if shunt:
            effects.append(shunt.set)
        elif rung.is_feeder:
            effects.append(self._load(f"net {rung.end}", self._nets[rung.end].set))
        for element in rung.elements:
            kind, port, armature = element.kind, element.port, self._armatures[element.tag]
            if isinstance(port, Point):  # a channel works only while its device has power
                armature.fronts.append(powered := Gate())
                gates.append(powered)
            if kind is Kind.INPUT and port:
                reading = self._target(element.id, False)
                self._series([reading]).effects.append(self._reporter(port))
                effects.append(reading.set)
            elif kind in CONTACTS:
                contact = self._target(element.id, kind is Kind.BACK)
                gates.append(contact)
                self._contacts[element.id] = element
                if armature.part.flash_ms:
                    armature.fronts.append(running := Gate())
                    self._flash(phase := Gate(), armature.part.flash_ms)
                    self._series([running, phase]).effects.append(contact.set)
                else:
                    (armature.backs if kind is Kind.BACK else armature.fronts).append(contact)
            elif not rung.wire_mm2:  # the interlocking's conductor outlives a sensor that it passes through
                drive = self._driver(element.tag)
                self._series([*gates, self._target(element.id, True)]).effects.append(drive)
            elif kind is not Kind.CORE:  # a core is one of the wires
                gates.append(self._target(element.id, kind not in (Kind.OUTPUT, Kind.BUTTON)))
                if isinstance(port, Point):
                    self._outputs[port] = gates[-1]
                elif port:
                    effects.append(self._add_lamp(element, port, rung))
                elif kind is Kind.BUTTON:
                    self._buttons.append(gates[-1])
                elif kind is Kind.WATCHDOG:
                    self._cards[element.id] = armature
                    effects.append(partial(self._kick, armature))
                elif kind is Kind.UNIT and element.tag in self._power:
                    effects.append(self._power[element.tag].set)
                elif kind in DRIVES:
                    effects.append(self._driver(element.tag))
        self._series(gates).connect(*effects)

    def _add_lamp(self, element: Element, lamp: Lamp, rung: Rung) -> Parallel:
        """An aspect gives no light while it is shunted, or shorted behind its transformer."""
        part, report = self._circuit.parts[element.tag], self._reporter(lamp)
        if not part.ma:
            return self._load(lamp, report)
        fed, overload = Gate(), self._overloads.setdefault(element.id, Gate())
        gates = [fed, self._unless([overload])]
        if shunt := shunt_of(rung, self._circuit):
            self._shunts[shunt.end] = Gate()
            gates.append(self._unless([self._shunts[shunt.end]]))
        self._series(gates).effects.append(report)
        for tag in (e.tag for e in rung.elements if self._circuit.parts[e.tag].most_ma):
            self._driver(tag)
            self._series([fed, overload]).effects.append(self._excess[tag])
            self._drawing[tag].append((fed, part.ma))
        return self._load(lamp, fed.set)

    def _add_supply(self, supply: Supply) -> None:
        gates = [source := self._target(supply.name, False)]
        if supply.part:
            self._armatures[supply.part].fronts.append(source)
        if supply.exit_lamp:
            self._exit_lamps[supply.exit_lamp].append(source)
        if supply.flash_ms:
            gates.append(self._phases.setdefault(supply.name, Gate()))
            self._flash(gates[-1], supply.flash_ms)
        self._series(gates).effects += [self._nets[net].set for net in supply.nets]

    def _target(self, name: str, closed: bool) -> Gate:
        """One element may be in two rungs."""
        if name not in self._targets:
            self._targets[name] = Gate(closed)
        return self._targets[name]

    def _reporter(self, port: Point | Lamp) -> Callable[[bool], None]:
        def report(on: bool) -> None:
            self._ports[port] = on
            if self._listener:
                self._listener(self.now_ms, port, on)

        self._ports[port] = False
        return report

    def _at(self, time_ms: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._events, (time_ms, next(self._order), action))

    def _flash(self, gate: Gate, flash_ms: float) -> None:
        gate.set(not gate.healthy)
        self._at(self.now_ms + flash_ms, partial(self._flash, gate, flash_ms))

    def _drive(self, armature: Armature, fed: bool) -> None:
        armature.wanted = fed
        delay_ms = armature.part.operate_ms if fed else armature.part.release_ms
        armature.due_ms = self.now_ms + delay_ms
        if delay_ms:
            self._at(armature.due_ms, partial(self._arrive, armature))
        else:
            armature.move(fed)

    def _arrive(self, armature: Armature) -> None:
        if armature.due_ms <= self.now_ms:  # otherwise the coil has changed again since
            armature.move(armature.wanted)

    def _kick(self, armature: Armature, level: bool) -> None:
        """Either edge starts the watchdog's time afresh. One pending event serves any number of edges."""
        hold_ms, armature.wanted = armature.part.release_ms, level
        was_at_rest = self.now_ms > armature.due_ms + (REST_HOLDS - 1) * hold_ms
        armature.edges = 1 if was_at_rest else armature.edges + 1
        armature.due_ms = self.now_ms + hold_ms
        if not armature.up and armature.edges >= PICK_UP_EDGES:
            armature.move(True)
            self._expire(armature)

    def _expire(self, armature: Armature) -> None:
        if armature.passes_levels and armature.wanted:
            armature.due_ms = self.now_ms + armature.part.release_ms
        if armature.due_ms <= self.now_ms:
            armature.move(False)
        else:
            self._at(armature.due_ms, partial(self._expire, armature))
