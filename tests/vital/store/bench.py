"""A station file and its state folder, and services on them in virtual time. The test plays their links."""

from random import Random

import pytest

from nrs08.station import load_station
from nrs08.vital.assembly import Assembly
from nrs08.vital.events import IsolationChanged
from nrs08.vital.host import Host
from nrs08.vital.link.messages import Moved, Reading, Stuck
from nrs08.vital.link.states import Outcome, State
from nrs08.vital.store.entries import mark_of
from nrs08.vital.store.orders import Action, Order
from nrs08.vital.store.store import Store
from nrs08_hil.plant.agenda import Agenda
from nrs08_hil.simulate.disk import FailingDisk
from nrs08_hil.simulate.faults import Mishap
from tests.stations import indicator, station

TWO = station(indicator(0), indicator(1))
BOTH = {"S0", "S1"}
STATED = 'state_dir = "here"\n'
EPOCH_MS = 1_800_000_000_000
GREEN, RED, GREEN_AND_RED = ("e1",), ("rcr",), ("e1", "rcr")


def stating(line, text=TWO):
    return text.replace("[station]\n", f"[station]\n{line}")


class PowerCut(BaseException):
    pass


class Answered(BaseException):
    pass


class Watched(Order):
    """Halts the keeper as it answers, so that what a test finds next was done before the answer."""

    def __setattr__(self, name, value):
        super().__setattr__(name, value)
        if name == "answer" and value is not None:
            raise Answered


class Card(FailingDisk):
    """The power fails after `writes_left` writes. `meanwhile` runs before each."""

    def __init__(self, seed=0):
        super().__init__(Agenda(), Random(seed))
        self.writes, self.writes_left, self.meanwhile = 0, None, lambda: None

    def suffer(self, *troubles):
        self.mishaps = [Mishap(trouble=trouble, start_ms=0, end_ms=0) for trouble in troubles]

    def lose_all_unsynced(self):
        while self._unsynced:
            self._unsynced.popitem()[1]()

    def _write(self):
        if self.writes_left == 0:
            self.writes_left = None
            raise PowerCut
        self.writes, self.writes_left = self.writes + 1, self.writes_left and self.writes_left - 1
        self.meanwhile()
        super()._write()


class Clock(Host):
    ms = 1000.0

    def now_ms(self):
        return self.ms

    def utc_ms(self):
        return EPOCH_MS + round(self.ms)


class Site:
    def __init__(self, folder):
        self.folder, self.card, self.clock = folder, Card(), Clock()
        self.had_a_store = False  # as the records would say
        self.served_ms = 0  # likewise
        self.text = TWO

    def start(self, text=None, file="s.toml"):
        """Whatever ran before is killed."""
        self.text = text or self.text
        (self.folder / file).write_text(self.text)
        self.station = load_station(self.folder / file)
        self.path = self.station.state_dir / "store"
        return Service(self)

    def files(self, pattern="*"):
        return sorted(self.path.glob(pattern))


class Service:
    def __init__(self, site):
        self.station, self.clock, self.told, self.lamps = site.station, site.clock, [], {}
        self.store = Store(self.station, site.card, lambda: site.had_a_store, lambda: site.served_ms)
        assembly = Assembly(self.station, self.clock, self.store, self.told.append)
        self.controller, self.keeper = assembly.controller, assembly.keeper
        assembly.start()
        for device in self.station.devices:
            self.controller.hear(Moved(device, State.STARVING, next(iter(Outcome)), State.RUNNING, None))

    def scan(self, ms=300):
        """Every signal is at green but those in `lamps`. The keeper has a turn only if it is woken."""
        for _ in range(ms // 50):
            self.clock.ms += 50
            for device in self.station.devices:
                points = [
                    spec.inputs[key]
                    for spec in self.station.indicators
                    for key in self.lamps.get(spec.name, GREEN)
                ]
                bits = sum(1 << point.number for point in points if point.device == device)
                self.controller.hear(Reading(device, bits, self.clock.ms, self.clock.ms))
            if self.keeper.waker.wait(0):
                self.keeper.turn()

    def lit(self):
        outputs = {spec.name: spec.bar_output for spec in self.station.indicators}
        permit = self.controller.permits
        return {name for name, out in outputs.items() if permit([out.device])[0].bits >> out.number & 1}

    def bars(self):
        self.scan()
        return self.lit()

    def fault(self):
        self.keeper.turn()
        return (fault := self.keeper.fault()) and fault.code

    def order(self, action, *names, by="ana", reason="works", of=None):
        """`of` is the station file as the command read it."""
        of = of or self.station
        targets = {spec.name: mark_of(of, spec) for spec in of.indicators if spec.name in names}
        self.keeper.order(order := Watched(action, targets, by, reason, self.clock.ms + 1))
        assert self.keeper.waker.wait(0)
        with pytest.raises(Answered):
            self.keeper.turn()
        return order.answer

    def isolate(self, *names, **options):
        return self.order(Action.ISOLATE, *names, **options)

    def restore(self, *names, **options):
        return self.order(Action.RESTORE, *names, **options)

    def reset(self, *names):
        self.scan()
        return self.order(Action.RESET, *names)

    def latch(self, name):
        """Its coil sticks for a moment."""
        (output,) = [spec.bar_output for spec in self.station.indicators if spec.name == name]
        self.controller.hear(Stuck(output.device, 1 << output.number))
        self.scan(50)

    def latches(self):
        return {name: set(faults) for name, faults in self.controller.latches().items()}

    def isolations(self):
        events = [event for event in self.told if isinstance(event, IsolationChanged)]
        return [(event.indicator, event.isolated, event.reason) for event in events]


def new_site(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)
    monkeypatch.setattr("os.fsync", lambda _: None)  # the card keeps its own account
    return Site(tmp_path)


either_way = pytest.mark.parametrize(
    ("withhold", "end"),
    [(Service.isolate, Service.restore), (Service.latch, lambda service, _: service.reset())],
    ids=["isolation", "latch"],
)
