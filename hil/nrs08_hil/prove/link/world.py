"""The machine and its modules together: all that can happen next, and every state that this leads to."""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import NamedTuple

from nrs08.vital.link import wire
from nrs08.vital.link.wire import Frame
from nrs08.vital.ports.port import DeviceFault, Outdated, Refused, Silent, Unmapped
from nrs08_hil.prove.dates import Unfollowable
from nrs08_hil.prove.link.machine import Machine, Turn
from nrs08_hil.prove.link.module import Model, ModuleState

_MOST_STATES = 1_000_000
_FAULTS = {
    Silent: "no reply in time",
    Refused: "refused",
    Unmapped: "no such address",
    DeviceFault: "a bad reply",
}

Node = tuple[int, int]  # a place in `Machine.phases`, and one in `World.modules`


class Event(NamedTuple):
    """What the modules and the wire do in one step."""

    text: str
    modules: int
    result: int | type[DeviceFault] = 0
    cost_ms: float = 0  # at most
    feeds: tuple[int, int] = (0, 0)  # a device, and the coils whose dead-man starts its time again
    is_freeze: bool = False
    broken: str = ""


Edge = tuple[Node, Event, Turn]  # the node is where it leads


class World:
    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.plans = machine.cycle.plans
        self.models = [Model(plan) for plan in self.plans]
        self.modules: list[tuple[ModuleState, ...]] = []
        self.parents: dict[Node, Node | None] = {}
        self.transitions = 0
        self._numbers: dict[tuple[ModuleState, ...], int] = {}
        self._fates, self._mishaps = cache(self._list_fates), cache(self._list_mishaps)
        self._waited = cache(self._wait)

    def explore(self) -> list[Edge] | None:
        """Breadth first, so the run that it returns is a shortest one to break a claim."""
        starts = product(*(model.at_start() for model in self.models))
        queue = [(self.machine.start, self._number(modules)) for modules in starts]
        parents = self.parents = dict.fromkeys(queue)
        for node in queue:
            edges = self.edges(node)
            self.transitions += len(edges)
            for edge in edges:
                target, event, step = edge
                if event.broken or step.broken:
                    return [*self.run_to(node), edge]
                if target not in parents:
                    parents[target] = node
                    queue.append(target)
            if len(queue) > _MOST_STATES:
                raise Unfollowable(f"it has over {_MOST_STATES:,} states")
        return None

    def run_to(self, node: Node) -> list[Edge]:
        """It begins with an edge that only names the first state."""
        run: list[Edge] = []
        while parent := self.parents[node]:
            run.append(next(edge for edge in self.edges(parent) if edge[0] == node))
            node = parent
        return [(node, Event("the service starts", node[1]), Turn(node[0])), *reversed(run)]

    def edges(self, node: Node) -> list[Edge]:
        (phase, modules), machine = node, self.machine
        held, edges = machine.phases[phase].held, []
        if held is None:
            for step in machine.advance(phase):
                event = self._waited(modules, step.starved, step.pauses)
                edges.append(((step.target, event.modules), event, step))
        else:
            for event in self._fates(modules, held.device, held.frame, held.send_by_ms < 0):
                is_late = event.is_freeze and event.result is not Outdated
                for step in machine.take(phase, event.result, is_late):
                    edges.append(((step.target, event.modules), event, step))
        stays, frozen = Turn(phase), Turn(machine.frozen(phase))
        for event in self._mishaps(modules):
            step = frozen if event.is_freeze else stays
            edges.append(((step.target, event.modules), event, step))
        return edges

    def _wait(self, modules: int, starved: tuple[int, ...], pauses: bool) -> Event:
        for place in starved:
            modules = self._with(modules, place, self.models[place].starved(self.modules[modules][place]))
        cost_ms = self.plans[0].timing.scan_ms if pauses else 0
        return Event("the silence is over" if starved else "pause" if pauses else "", modules, 0, cost_ms)

    def _list_mishaps(self, modules: int) -> list[Event]:
        events = [Event("a freeze", modules, is_freeze=True)]
        for place, (plan, model) in enumerate(zip(self.plans, self.models, strict=True)):
            name, restarted = plan.spec.name, self._with(modules, place, model.restarted)
            if restarted != modules:
                events.append(Event(f"a freeze, in which {name} restarts", restarted, is_freeze=True))
            for after in model.trips(self.modules[modules][place]):
                events.append(Event(f"{name}'s dead-man lets go", self._with(modules, place, after)))
        return events

    def _list_fates(self, modules: int, place: int, frame: Frame, is_overdue: bool) -> list[Event]:
        if is_overdue:
            return [Event("too late to be sent", modules, Outdated)]
        fates: dict[tuple[object, ...], Event] = {}
        for fate in self._each_fate(modules, place, frame):
            fates.setdefault((fate.modules, fate.result, fate.is_freeze), fate)  # the first feeds the most
        return list(fates.values())

    def _each_fate(self, modules: int, place: int, frame: Frame) -> Iterator[Event]:
        """A module serves in order, so a frame that it serves too late is one whose reply is lost."""
        model, spec = self.models[place], self.plans[place].spec
        restarted = self._with(modules, place, model.restarted)
        cost_ms = wire.exchange_ms(spec, frame) + self.machine.cycle.lost_frame_ms  # any reply may be slow
        for obeys, text in ((True, "served"), (False, "ignored")):
            served = model.serve(self.modules[modules][place], frame, obeys=obeys)
            after, feeds = self._with(modules, place, served.module), (place, served.feeds)
            if served.value is not None:
                answered = f"{text}, answered {served.value}"
                yield Event(answered, after, served.value, cost_ms, feeds, broken=served.broken)
                yield Event(f"{answered}, read after a freeze", after, served.value, is_freeze=True)
                late = f"{answered}, read after a freeze in which it restarts"
                yield Event(late, restarted, served.value, is_freeze=True)
            for fault, words in _FAULTS.items():
                yield Event(f"{text}, {words}", after, fault, cost_ms, feeds)
        for fault in (Silent, DeviceFault):
            yield Event(f"lost in a restart, {_FAULTS[fault]}", restarted, fault, cost_ms)
        if frame.lit:
            yield Event("not sent, as a lease ends first", modules, Outdated, is_freeze=True)

    def _with(self, modules: int, place: int, module: ModuleState) -> int:
        each = self.modules[modules]
        return self._number((*each[:place], module, *each[place + 1 :]))

    def _number(self, modules: tuple[ModuleState, ...]) -> int:
        number = self._numbers.setdefault(modules, len(self.modules))
        if number == len(self.modules):
            self.modules.append(modules)
        return number
