"""One life of the service: the shipped assembly, store, observer and recorder, on a simulated machine."""

import traceback
from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path
from random import Random
from typing import NamedTuple

from nrs08.core import Decision
from nrs08.files.causes import english
from nrs08.model import DeviceSpec, Station
from nrs08.observe.alarms.annunciator import Alarm
from nrs08.observe.events import DeadManTripped, DeviceChanged, Event, IndicatorChanged
from nrs08.observe.recorder.records import Entry, Topic
from nrs08.observe.recorder.writer import Writer
from nrs08.observe.reporter import Reporter
from nrs08.observe.supervision.event_recorder import EventRecorder
from nrs08.observe.supervision.observer import PERIOD_MS, Observer
from nrs08.observe.supervision.standing_faults import standing_faults
from nrs08.observe.supervision.supervisor import MOST_WAITING
from nrs08.service.run import reach_of
from nrs08.vital.assembly import Assembly
from nrs08.vital.host import Host
from nrs08.vital.store.entries import mark_of
from nrs08.vital.store.orders import Action, Order
from nrs08.vital.store.store import Store
from nrs08_hil.plant.agenda import Agenda
from nrs08_hil.simulate.allowances import TEST_MS
from nrs08_hil.simulate.disk import FailingDisk
from nrs08_hil.simulate.edits import first_name
from nrs08_hil.simulate.faults import Trouble
from nrs08_hil.simulate.history import AlarmChange, GivenOrder, History, Offence
from nrs08_hil.simulate.links import Link, Stream
from nrs08_hil.simulate.pins import Chip
from nrs08_hil.simulate.process import WAKING_MS, Process, Waker
from nrs08_hil.simulate.wall_clock import WallClock

_UTC_MS = 1_800_000_000_000  # at the start of a run; the store's clock is never set
_VALID_MS = 5000  # of an order
_LOOK_MS = 1  # for an order's answer


class Surroundings(NamedTuple):
    """What outlasts a life of the service."""

    agenda: Agenda
    history: History
    links: Mapping[str, Link]  # by device
    chip: Chip | None
    disk: FailingDisk
    clock: WallClock


class SimulatedHost(Host):
    def __init__(self, process: Process, machine: Surroundings) -> None:
        super().__init__(machine.chip)
        self._process = process
        self._agenda = machine.agenda
        self._links = machine.links
        self.now_ms = process.now_ms  # type: ignore[method-assign]  # the commonest call of all

    def utc_ms(self) -> int:
        return _UTC_MS + round(self._agenda.now_ms)

    def sleep(self, until_ms: float) -> None:
        if until_ms > self._agenda.now_ms:
            self._process.wait(until_ms)

    def connector(self, spec: DeviceSpec) -> Callable[[float], Stream]:
        return partial(self._links[spec.name].connect, self._process)

    def waker(self) -> Waker:
        return Waker(self._process, self._agenda)


class Life:
    def __init__(
        self,
        station: Station,
        machine: Surroundings,
        random: Random,
        had_store: bool,
        is_upgraded: bool,
        rests: bool,
    ) -> None:
        """`had_store` says whether an earlier life had one. Records are written only when a life ends."""
        self._agenda, self._history, _, self._chip, self._disk, clock = machine
        self.process = self._disk.process = Process(self._agenda, self._history, random)
        self.is_alive = True
        self.has_store = False
        self._station = station
        self._outputs = {"bell": False, "lamp": False, "healthy": False}
        self._decisions: dict[str, str] = {}
        self._pulsed = {spec.name for spec in station.indicators if spec.flash_ms}
        reporter, now_ms = Reporter(station, self._notify, self._note), self._agenda.now_ms
        store = Store(station, self._disk, lambda: had_store, lambda: _UTC_MS - 1 if is_upgraded else 0)
        host = SimulatedHost(self.process, machine)
        self.assembly = Assembly(station, host, store, reporter.tell, rests=rests)
        self._reach = reach_of(self.assembly, reporter)
        self._is_recording = True
        self._recorder = EventRecorder(station, self._record, clock.offset_ms)
        self._writer = Writer(station, dict, self._recorder.utc_ms(now_ms), now_ms, now=lambda: self._awake)
        self._awake = self._recorder.utc_ms(now_ms), now_ms
        self._observer = Observer(station, self._reach, self._recorder, now_ms, MOST_WAITING, self._announce)
        if now_ms:
            self._observer.resume(standing_faults(station)[0])
        self.process.start(self._start)

    def order(self, action: Action, name: str) -> None:
        if self.is_alive and self._is_awake(partial(self.order, action, name)):
            now_ms, station = self._agenda.now_ms, self._station
            targets = {s.name: mark_of(station, s) for s in station.indicators if first_name(s.name) == name}
            until_ms = now_ms + (TEST_MS if action is Action.TEST else _VALID_MS)
            order, given = Order(action, targets, "", "", until_ms), GivenOrder(action, name, now_ms)
            self._history.orders.append(given)
            self._observer.obey(now_ms, order)
            self._await(order, given)

    def kill(self) -> None:
        if not self.is_alive:
            return
        self._is_recording = self._agenda.now_ms > self.process.thawed_ms
        self._observer.take_events(self._agenda.now_ms, self._take)  # so that the judges know what came last
        if self._is_recording:
            self._awake = self._recorder.utc_ms(self._agenda.now_ms), self._agenda.now_ms
        self._observer.judge()
        self.is_alive = False
        if self._chip:
            self._chip.is_powered = False
        self.process.kill()
        for upset in self._history.upsets:
            if upset.mishap.trouble is Trouble.FREEZE:
                upset.end_ms = min(upset.end_ms, self._agenda.now_ms)
        if self._chip:
            self._chip.is_powered = True
        for alarm in self._observer.annunciator.alarms.values():
            self._announce(self._agenda.now_ms, alarm, False)

    def write_records(self) -> None:
        self._writer.flush(is_last=True)
        if self._writer.fault:
            raise OSError(f"the simulation cannot write its records: {english(self._writer.fault)}")

    def _start(self) -> None:
        self._disk.is_quick = True
        try:
            for work in self.assembly.start():
                self.process.start(work)
        except Exception as error:
            self._crashed(error)
        self._disk.is_quick, self.has_store = False, self.assembly.keeper.fault() is None
        self._agenda.at(self._observer.now_ms + PERIOD_MS, self._turn)

    def _await(self, order: Order, given: GivenOrder) -> None:
        if order.answer:
            given.answered_ms, given.is_stored = self._agenda.now_ms, not order.answer.fault
            given.names = [first_name(name) for name in order.answer.names]
            self._history.notes.append(
                (given.answered_ms, f"answer: {english(order.answer.fault) or 'stored'}")
            )
        elif self.is_alive:
            self._agenda.at(self._agenda.now_ms + _LOOK_MS, self._await, order, given)

    def _is_awake(self, retry: Callable[[], None]) -> bool:
        if self._agenda.now_ms <= self.process.thawed_ms:
            self._agenda.at(self.process.thawed_ms + WAKING_MS / 2, retry)
        return self._agenda.now_ms > self.process.thawed_ms

    def _turn(self) -> None:
        if not (self.is_alive and self._is_awake(self._turn)):
            return
        now_ms, observer = self._agenda.now_ms, self._observer
        try:
            observer.take_events(now_ms, self._take)
            self._awake = self._recorder.utc_ms(now_ms), now_ms
            observer.judge()
            if (outputs := observer.outputs) != self._outputs:
                self._outputs = outputs
                self._reach.set_alarm_outputs(**outputs)
        except Exception as error:
            self._crashed(error)
        if all(thread.greenlet.dead for thread in self.process.threads):
            self._recorder.write(now_ms, Topic.STOP, {"crashed": False})
            self.kill()
        else:
            self._agenda.at(now_ms + PERIOD_MS, self._turn)

    def _notify(self, event: Event) -> None:
        self._observer.notify(event)
        match event:
            case IndicatorChanged(indicator=name, decision=decision):
                words = _words(decision, name in self._pulsed)
                if words != self._decisions.get(name):
                    self._decisions[name] = words
                    self._history.decisions.append((event.now_ms, name, words))
            case DeviceChanged(now_ms=now_ms, device=device, cause=cause):
                self._history.notes.append((now_ms, f"{device} is {event.health} {english(cause)}"))
            case DeadManTripped(now_ms=now_ms, device=device, cause=cause):
                self._history.notes.append((now_ms, f"{device} tripped: {english(cause)}"))

    def _note(self, line: str) -> None:
        self._history.notes.append((self._agenda.now_ms, line))
        if self.assembly.has_crashed and line[:1].isalpha() and not line.startswith("Traceback"):
            self._history.failures.append(Offence(self._agenda.now_ms, "crash", "the service", line))

    def _record(self, entry: Entry) -> None:
        if self._is_recording:
            self._writer.put(entry)

    def _take(self, event: Event) -> None:
        self._recorder.event(event)
        self._observer.diagnosis.notice(event)

    def _announce(self, now_ms: float, alarm: Alarm, active: bool) -> None:
        kind, subject = alarm.key
        self._history.alarms.append(AlarmChange(now_ms, kind.value, first_name(subject), active))

    def _crashed(self, error: Exception) -> None:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        detail = f"{error!r} in {Path(frame.filename).name}, line {frame.lineno}"
        self._history.failures.append(Offence(self._agenda.now_ms, "crash", "the service", detail))


@cache
def _words(decision: Decision, is_pulsed: bool) -> str:
    """An output that pulses is left out: its events give it as it happens to be, and its coil is compared."""
    words = [decision.aspect, decision.state, decision.rows, decision.exit_rows, *sorted(decision.faults)]
    flags = {"rmi": decision.rmi, "proved": decision.proved, "flashing": decision.flashing and not is_pulsed}
    return " ".join(map(str, [*words, *(flag for flag, is_set in flags.items() if is_set)]))
