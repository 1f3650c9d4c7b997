"""The real scan on one of the rig's virtual links, against its emulated modules. All in one thread."""

import math
from itertools import groupby
from types import SimpleNamespace

from nrs08.files.causes import english
from nrs08.observe.alarms.annunciator import Annunciator
from nrs08.observe.alarms.diagnosis import Diagnosis
from nrs08.observe.alarms.station_view import StationView
from nrs08.station import parse_station
from nrs08.vital.host import Host
from nrs08_hil.modules import Fault
from nrs08_hil.modules.station import module_for
from nrs08_hil.plant.agenda import Agenda
from nrs08_hil.simulate.history import History
from nrs08_hil.simulate.links import Link, Unit
from tests.vital.storeless import Storeless

_NO_DICE = SimpleNamespace(random=lambda: 1, choice=max)


def alarms_of(station, events, end_ms):
    """The detail of each kind of alarm that these events raise."""
    raised = {}
    annunciator = Annunciator(
        lambda _, alarm, active: raised.setdefault(alarm.key.kind, english(alarm.detail))
    )
    diagnosis = Diagnosis(StationView(station), annunciator)
    for event in events:
        annunciator.advance(event.now_ms)
        diagnosis.notice(event)
    annunciator.advance(end_ms)
    return raised


class Rack(Unit):
    """It acts on each request at the last moment. Its points are bits, and its times are in ms."""

    takes_ms = 0.2

    def reply_ms(self):
        return self.takes_ms

    def inject(self, kind, *functions, **options):
        return self.module.inject(Fault(kind, functions or None, **options))

    @property
    def coils(self):
        return sum(self.module.coil(number) << number for number in range(self.module.coil_count))

    def changes(self, since_ms=0):
        """Each as the time since then, and all the coils."""
        found, coils = [], 0
        for at, together in groupby(self.module.changes, lambda change: change.at):
            for change in together:
                coils ^= 1 << change.coil
            found.append((1000 * at - since_ms, coils))
        return [change for change in found if change[0] >= 0]

    def heard(self, since_ms=0):
        """Each request as its time and function, whether or not it was served."""
        return [(1000 * r.at, r.function) for r in self.module.requests if 1000 * r.at > since_ms]

    def times_ms(self, function, since_ms=0):
        return [at_ms for at_ms, asked in self.heard(since_ms) if asked == function]

    def written_on(self, coil, since_ms):
        """For each write to the coil, whether it was on."""
        writes = [r for r in self.module.requests if r.function == 15 and 1000 * r.at > since_ms]
        return [r.values[coil - r.address] for r in writes if 0 <= coil - r.address < r.quantity]


class _OneThread:
    """The process that a link's streams block and wake. Time passes while it waits."""

    current, thawed_ms = True, -math.inf

    def __init__(self, agenda):
        self._agenda, self._due_ms = agenda, 0

    def about_to_send(self):
        """Nothing freezes it."""

    def wait(self, until_ms):
        self._due_ms = until_ms
        while self._agenda.next_ms <= self._due_ms:
            self._agenda.run(max(self._agenda.next_ms, self._agenda.now_ms))
        self._agenda.run(max(self._due_ms, self._agenda.now_ms))

    def wake(self, thread, at_ms):
        self._due_ms = min(self._due_ms, at_ms)


class VirtualBus(Host):
    """The scan's host and waker. `rack` is the first device, and `module` is its module."""

    def __init__(self, text, deaf_ms=0):
        super().__init__()
        self.station = station = parse_station(text)
        self.agenda, self.before_clock = Agenda(), lambda: None
        self._thread = _OneThread(self.agenda)
        self.units = {
            name: Rack(spec, module_for(station, name), _NO_DICE, [], [], deaf_ms=deaf_ms)
            for name, spec in station.devices.items()
        }
        for unit in self.units.values():
            unit.module.use_clock(self.agenda)
        self.rack = next(iter(self.units.values()))
        self.module = self.rack.module
        self.link = Link(list(self.units.values()), self.agenda, History(math.inf))
        self.scan = Storeless(station, self)
        (self.runner,) = self.scan.runners

    @property
    def time_ms(self):
        return self.agenda.now_ms

    def fit(self, module):
        """In place of the first device's."""
        self.module = self.rack.module = module
        module.use_clock(self.agenda)

    def sense(self, inputs_at):
        """Every module's inputs follow this function of the time."""
        for unit in self.units.values():
            unit.module.handle = lambda pdu, unit=unit, handle=unit.module.handle: (
                unit.set_inputs(inputs_at(self.time_ms)) or handle(pdu)
            )

    def run(self, duration_ms):
        end_ms = self.time_ms + duration_ms
        self.runner.run(lambda: self.time_ms >= end_ms)

    def alarms(self):
        return alarms_of(self.station, self.scan.events, self.time_ms)

    def rises_ms(self, coil=0):
        return [1000 * change.at for change in self.module.changes if change.on and change.coil == coil]

    def register_writes(self):
        return [(r.address, *r.values) for r in self.module.requests if r.function in (6, 16)]

    def now_ms(self):
        self.before_clock()
        return self.agenda.now_ms

    def sleep(self, until_ms):
        self._thread.wait(until_ms)

    def connector(self, spec):
        return lambda timeout_ms: self.link.connect(self._thread, timeout_ms)

    def waker(self):
        return self

    def wake(self):
        """There is no other link."""

    def wait(self, until_ms):
        self.sleep(until_ms)
