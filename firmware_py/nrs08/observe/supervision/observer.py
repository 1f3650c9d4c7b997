"""Turns the scan's events into alarms and records. It has no thread and no clock, so it can be simulated."""

from collections.abc import Callable, Hashable, Mapping
from typing import NamedTuple, Protocol

from nrs08.cause import Cause, because
from nrs08.core.values import NEVER
from nrs08.files.causes import stored
from nrs08.model import Station
from nrs08.observe.alarms.annunciator import Alarm, Annunciator, Key
from nrs08.observe.alarms.diagnosis import AT_ONCE, Diagnosis, lasting_keys
from nrs08.observe.alarms.kinds import Kind
from nrs08.observe.alarms.station_view import StationView
from nrs08.observe.events import Event, Health, IndicatorChanged
from nrs08.observe.recorder.backlog import Backlog
from nrs08.observe.recorder.records import Topic, utc_text
from nrs08.observe.supervision.commands import SILENCE, Silence
from nrs08.observe.supervision.event_recorder import EventRecorder
from nrs08.observe.supervision.standing_faults import LATCHED_KINDS, Standing, why_unaccepted
from nrs08.observe.supervision.status import ServiceState
from nrs08.vital.events import IsolationChanged, LatchChanged, PointChanged
from nrs08.vital.store.entries import Acceptance
from nrs08.vital.store.orders import Action, Answer, Order

PERIOD_MS = 50  # it is given a turn this often: waking it would take time from a reaction
_ANSWER_MS = 5000  # after an order has expired: one that was begun in time may need a slow disk
_UNWELL_MS = 2000  # the least that `healthy` drops for, since its relay rides out a second
_IF_LOST = "the store of latches and isolations was lost"  # the reason for the isolations of a new store


class AlarmOutputs(Protocol):
    def __call__(self, *, bell: bool, lamp: bool, healthy: bool) -> None: ...


class Reach(NamedTuple):
    """All that an observer can ask of the controller, or do to it."""

    report: Callable[[], None]  # has it `notify` what has happened so far
    is_scanning: Callable[[], bool]
    store_fault: Callable[[], Cause | None]
    acceptance: Callable[[], Acceptance | None]
    order: Callable[[Order], None]  # passes a person's order on
    set_alarm_outputs: AlarmOutputs
    repeat: Callable[[str], None]  # has it report that indicator's next sample


class Observer:
    def __init__(
        self,
        station: Station,
        reach: Reach,
        recorder: EventRecorder,
        now_ms: float,
        most_waiting: int,
        announce: Callable[[float, Alarm, bool], None],
    ) -> None:
        """`announce` is told of each alarm that is raised or cleared, once it is recorded."""
        self._inbox = Backlog[Event](most_waiting, _subject)
        self.notify = self._inbox.put
        """It only appends to a queue."""
        self.view = StationView(station)
        self.annunciator = Annunciator(self._record_alarm)
        self.diagnosis = Diagnosis(self.view, self.annunciator)
        self.service = ServiceState.STARTING
        self.acceptance: Acceptance | None = None  # not known before the store has been opened
        self.now_ms = self._before_ms = now_ms
        self._stale_ms = station.timing.stale_ms
        self._reach = reach
        self._recorder = recorder
        self._announce = announce
        self._waited = False
        self._raised_ms = NEVER
        self._test: Order | None = None
        self._latched_utc_ms: dict[Key, int] = {}
        self._unanswered: list[tuple[float, Order, str]] = []  # each with its time, and the reason given

    @property
    def outputs(self) -> dict[str, bool]:
        """The levels due at the outputs of the `alarm` table."""
        bell, lamp = self.annunciator.bell, self.annunciator.lamp
        # An isolation may last for weeks, and must not hide a box that dies meanwhile.
        is_well = all(key.kind is Kind.ISOLATED for key in self.annunciator.alarms)
        is_well &= self.now_ms - self._raised_ms >= _UNWELL_MS
        return {"bell": bell, "lamp": lamp, "healthy": self.service is ServiceState.RUNNING and is_well}

    def resume(self, standing: Mapping[Key, Standing]) -> None:
        """Take over the faults from before the start. A latch waits for the store to give it back."""
        lasting = set(lasting_keys(self.view.station))
        for key, (since_ms, _) in standing.items():
            if key in lasting or (key.kind in LATCHED_KINDS and key in self.annunciator.alarms):
                self.diagnosis.resume(self.now_ms, key, since_ms)
            elif key.kind in LATCHED_KINDS:
                self._latched_utc_ms[key] = since_ms

    def take_events(self, now_ms: float, take: Callable[[Event], None]) -> None:
        """Begin a turn. `take` is to give each event to the recorder and to `diagnosis`."""
        self._before_ms, self.now_ms = self.now_ms, now_ms
        self._recorder.read_clock(now_ms)
        self.finish_orders()
        self._reach.report()
        events, overflow = self._inbox.take()
        for event in events:
            self._date(event)
            take(event)
        if overflow:
            data = {**stored("cause", because("supervisor_behind")), "lost": overflow.lost}
            self._recorder.write(events[-1].now_ms if events else now_ms, Topic.GAP, data)
            self.annunciator.incident(now_ms, Key(Kind.RECORDS_LOST))
            for event in overflow.latest:
                take(event)
        for name in self._recorder.settle(now_ms):
            self._reach.repeat(name)

    def judge(self) -> None:
        """Raise and clear the alarms whose time has come."""
        now_ms = self.now_ms
        if self._stale_ms + PERIOD_MS <= now_ms - self._before_ms and not self._waited:
            self._waited = True  # the process was frozen: let the scans say what is still true
            return
        self._waited = False
        if not self._reach.is_scanning():
            self.service = (
                ServiceState.STARTING if self.service is ServiceState.STARTING else ServiceState.STALLED
            )
        elif all(link.health is not Health.STARTING for link in self.view.links.values()):
            self.service = ServiceState.RUNNING
        self.annunciator.see(now_ms, Key(Kind.SCAN_STALLED), self.service is ServiceState.STALLED, AT_ONCE)
        fault = self._reach.store_fault()
        self.annunciator.see(now_ms, Key(Kind.STORE), fault is not None, AT_ONCE, fault)
        if fault is None and (acceptance := self._reach.acceptance()):
            self._judge_acceptance(now_ms, acceptance)
        self.annunciator.advance(now_ms)

    def obey(self, now_ms: float, order: Order | Silence) -> None:
        if isinstance(order, Silence):
            self._recorder.write(now_ms, Topic.COMMAND, {"command": SILENCE, "by": order.by})
            self.annunciator.silence()
            return
        if order.action is Action.TEST:  # it is renewed every second, and recorded when it changes
            if self._tested(now_ms) != [*order.targets]:
                data = {"command": order.action, "by": order.by, "targets": [*order.targets]}
                self._recorder.write(now_ms, Topic.COMMAND, data)
            self._test = order
        else:
            self._unanswered.append((now_ms, order, order.reason))
        if order.action is Action.RESET:
            order.reason = _IF_LOST
        self._reach.order(order)

    def finish_orders(self, *, is_last: bool = False) -> None:
        """Record each with its result. An isolation or its end that the store has taken comes as an event."""
        for waiting in list(self._unanswered):
            given_ms, order, reason = waiting
            answer = order.answer
            if answer is None and not is_last and self.now_ms < order.until_ms + _ANSWER_MS:
                continue
            self._unanswered.remove(waiting)
            fault, names = answer or Answer(because("unanswered"))
            if order.action is Action.RESET and not fault:
                self.annunciator.reset(self.now_ms, order.targets)
            if fault or order.action is Action.RESET:
                data = {
                    "command": order.action,
                    "by": order.by,
                    "reason": reason,
                    "targets": [*order.targets],
                }
                data |= {**stored("fault", fault), "still_latched": names}
                self._recorder.write(max(given_ms, self._before_ms), Topic.COMMAND, data)

    def _tested(self, now_ms: float) -> list[str]:
        return [*self._test.targets] if self._test and now_ms < self._test.until_ms else []

    def _judge_acceptance(self, now_ms: float, acceptance: Acceptance) -> None:
        """The alarm is away while commissioning tests a bar, since the bell and the lamp are tested too."""
        is_given, since_ms, note = acceptance
        if is_given and since_ms and acceptance != self.acceptance:
            data = {"by": note.by, "reason": note.reason, "ordered": utc_text(since_ms)}
            self._recorder.write(now_ms, Topic.ACCEPT, data)
        self.acceptance, is_due = acceptance, not (is_given or self._tested(now_ms))
        detail = why_unaccepted(acceptance) if is_due else None
        self.annunciator.see(now_ms, Key(Kind.NOT_ACCEPTED), is_due, AT_ONCE, detail)

    def _date(self, event: Event) -> None:
        """Give an alarm that is about to be raised the time that the store has for it."""
        began = self.annunciator.began_utc_ms
        if isinstance(event, IsolationChanged) and event.isolated:
            began[Key(Kind.ISOLATED, event.indicator)] = self._recorder.utc_ms(event.ordered_ms)
        elif isinstance(event, LatchChanged):
            for key in (Key(kind, event.indicator) for kind in LATCHED_KINDS):
                if not event.latched:
                    began.pop(key, None)
                elif key in self._latched_utc_ms:
                    began[key] = self._latched_utc_ms.pop(key)

    def _record_alarm(self, now_ms: float, alarm: Alarm, active: bool) -> None:
        if active and alarm.key.kind is not Kind.ISOLATED:
            self._raised_ms = self.now_ms
        self._recorder.alarm(now_ms, alarm, active)
        self._announce(now_ms, alarm, active)


def _subject(event: Event) -> Hashable:
    if isinstance(event, IndicatorChanged | LatchChanged | IsolationChanged):
        return type(event).__name__, event.indicator
    return type(event).__name__, event.point if isinstance(event, PointChanged) else event.device
