"""A whole site in virtual time: the rig's plant, the box's wiring with its mistakes, and someone at work.

The commands run as they are shipped. Only the clock is replaced, and the threads: a sleep moves the plant,
the scan and the observers on.
"""

import math
import time
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from nrs08.cli import main
from nrs08.files.problems import BadInput
from nrs08.files.words import speaking
from nrs08.model import Driver, Point
from nrs08.observe.supervision.commands import NotListening
from nrs08.observe.supervision.supervisor import Supervisor
from nrs08.service.probe import Probe
from nrs08.service.run import reach_of
from nrs08.sim.scan import SimulatedScan
from nrs08.site.commission.steps import steps_of
from nrs08.site.commission.wiring_check import WiringCheck
from nrs08.station import load_station
from nrs08.station.tags import tags_of
from nrs08.vital.host import Host, monotonic_ms
from nrs08.vital.link.wire import Job
from nrs08.vital.ports.port import Reply
from nrs08.vital.ports.sim import SimPort, simulated
from nrs08.vital.store.orders import Action, Order
from nrs08_hil.plant.actions import Act
from nrs08_hil.plant.norm import Showing
from nrs08_hil.plant.plant import Plant
from nrs08_wiring import Defect, Failure, Lamp
from nrs08_wiring.circuit import Kind

START_S = 1_797_760_800  # 20/12/2026 10:00 UTC


class Modules(SimPort):
    """Also reads its outputs back, and keeps its settings."""

    def __init__(self, site):
        super().__init__(site.devices, monotonic_ms)
        self._site = site

    def exchange(self, device, frame, send_by_ms):
        if frame.job in (Job.READ_INPUTS, Job.WRITE_COILS):
            return super().exchange(device, frame, send_by_ms)
        value = (
            self._devices[device.name].outputs & frame.points if frame.job is Job.READ_COILS else frame.value
        )
        return Reply(self._site.now_ms, self._site.now_ms, value)


class SiteHost(Host):
    def waker(self):
        return self

    def wait(self, until_ms):
        self.sleep(until_ms)
        return False


class Site:
    def __init__(self, path, monkeypatch, scan_ms=25):
        self.path, self.scan_ms, self.now_ms, self.wall_s = str(path), scan_ms, 0.0, START_S
        self.swapped, self.inverted, self.cut, self.agenda = {}, set(), set(), []
        self.bridged, self.meddled = set(), []
        self.yellow = Showing.YELLOW  # what step 4 is shown
        self.probe = self.scan = self.supervisor = None
        self.load()
        monkeypatch.setattr(time, "monotonic", lambda: self.now_ms / 1000)
        monkeypatch.setattr(time, "time", lambda: self.wall_s + self.now_ms / 1000)
        monkeypatch.setattr(time, "sleep", self.sleep)
        monkeypatch.setattr("signal.signal", lambda *_: None)
        for command in ("survey", "commission", "probe"):
            monkeypatch.setattr(f"nrs08.cli.{command}.probing", self._probing)
        monkeypatch.setattr("nrs08.cli.commission.Terminal", lambda: self.tester)
        monkeypatch.setattr("nrs08.cli.commission.Host", SiteHost)
        for name in ("subject.Bus", "in_the_box.port_for"):
            monkeypatch.setattr(f"nrs08.site.qualify.{name}", lambda *_: Modules(self))
        monkeypatch.setattr("nrs08.service.orders.send", self._send)

    def _send(self, station, action, targets, by, reason):
        if not self.scan:
            raise NotListening
        self.supervisor._obey(order := Order(action, targets, by, reason, self.now_ms + 5000))
        self.sleep(0.1 if action is Action.TEST else 0.3)
        return order.answer

    def load(self):
        self.station = station = load_station(self.path)
        self.plant, self._began_ms = Plant(station, remember=False), self.now_ms
        self.devices = {
            n: simulated(spec, station.timing, monotonic_ms) for n, spec in station.devices.items()
        }
        self._outputs = {use.point: False for use in station.uses() if use.is_output}

    def swap(self, one, other):
        self.swapped |= {one: other, other: one}

    def do(self, signal, act, value=None):
        self.plant.track(signal).do(act, value, self.now_ms - self._began_ms)

    def spoil(self, tag, kind, failure=Failure.OPEN):
        """A part of the drawn circuit, by its tag."""
        found = [e for e in self.plant._circuit.elements() if (e.tag, e.kind) == (tag, kind)]
        self.plant._box.inject(defect := Defect(found[0].id, failure))
        return defect

    def meddle(self, *arguments):
        """The same, until it is put back."""
        self.meddled.append(partial(self.plant._box.repair, self.spoil(*arguments)))

    def short_coil_contacts(self, rmi):
        """With a wire across each, so that every relay still moves."""
        (rung,) = (
            r
            for r in self.plant._circuit.rungs
            if (r.elements[-1].tag, r.elements[-1].kind) == (rmi, Kind.COIL)
        )
        for gate in (self.plant._box._targets[contact.id] for contact in rung.elements[:-1]):
            gate.force(True)
            self.meddled.append(partial(gate.force, None))

    def short_feed(self, lamp, tag):
        (contact,) = (e for e in self.plant._circuit.rung_of(lamp).elements if e.tag == tag)
        (gate := self.plant._box._targets[contact.id]).force(True)
        self.meddled.append(partial(gate.force, None))

    def put_back(self):
        self.cut.clear()
        self.bridged.clear()
        while self.meddled:
            self.meddled.pop()()
        for track in self.plant.tracks:
            self.do(track.name, Act.MEND)
            self.do(track.name, Act.SHOW, Showing.RED)
        for device in self.devices.values():
            device.reads_fail = device.writes_fail = False

    def after(self, seconds, action, *arguments):
        self.agenda.append((self.now_ms + 1000 * seconds, action, arguments))

    def commission(self, *options, language="es", **tester):
        self.tester = Tester(self, language, **tester)
        return main(["commission", self.path, "--lang", language, *options])

    def start(self):
        self.scan = SimulatedScan(
            self.station, lambda e: self.supervisor.notify(e), monotonic_ms, self.devices
        )
        self.scan.keeper.turn()
        reach = reach_of(self.scan, self.scan.reporter)
        self.supervisor = Supervisor(self.station, lambda line: None, reach, monotonic_ms())

    def stop(self):
        if self.scan:
            for runner in self.scan.runners:
                self.scan.stop_link(runner)
            self.supervisor._take_events()
            self.supervisor._record_stop()
            self.supervisor._endpoint.close()
            self.supervisor._writer.flush(is_last=True)
            self.scan = None

    def sleep(self, seconds):
        for _ in range(max(1, round(1000 * seconds / self.scan_ms))):
            self.now_ms += self.scan_ms
            for entry in [entry for entry in self.agenda if entry[0] <= self.now_ms]:
                self.agenda.remove(entry)
                entry[1](*entry[2])
            self._carry()
            for runner in self.probe.runners if self.probe else ():
                runner.scan()
            if self.scan:
                self.scan.scan()
                if self.now_ms % 100 < self.scan_ms:
                    self._observe()

    def _observe(self):
        supervisor = self.supervisor
        self.scan.keeper.turn()
        supervisor._writer._turned_s = time.monotonic()
        supervisor.turn()

    def _carry(self):
        self.plant.advance(self.now_ms - self._began_ms)
        for source, on in self.plant.take_inputs().items():
            point = self.swapped.get(source, source)
            device, level = (
                self.devices[point.device],
                on != (point in self.inverted) and point not in self.cut,
            )
            device.inputs = device.inputs & ~(1 << point.number) | level << point.number
        for point, was_on in self._outputs.items():
            on = bool(self.devices[point.device].outputs >> point.number & 1) or point in self.bridged
            if on != was_on:
                self._outputs[point] = on
                self.plant.set_output(self.swapped.get(point, point), on, self.now_ms - self._began_ms)

    @contextmanager
    def _probing(self, station):
        if self.scan:
            raise BadInput
        specs = {name: replace(spec, driver=Driver.SIM) for name, spec in station.devices.items()}
        self.probe = Probe(replace(station, devices=specs), Host())
        for runner in self.probe.runners:
            runner.port = SimPort(self.devices, monotonic_ms)
        try:
            yield self.probe
        finally:
            self.probe = None


class Tester:
    """Reads each step on the screen and does it. Says "done" at once if asked to, or else after a wait."""

    __test__ = False

    def __init__(self, site, language, quits_at="", answers=(), idles=()):
        self.site, self.quits_at, self.answers, self.idles = site, quits_at, dict(answers), idles
        self.screen, self.keys, self._lines, self._done_ms = "", [], [], None
        self._words = {"es": ("sí", "h"), "en": ("y", "done")}[language]
        with speaking(language):
            self._steps = steps_of(site.station, WiringCheck(site.station))

    def say(self, text):
        self.screen += text + "\n"
        for step in self._steps:
            if f" {step.number} (" in text and f": {step.do}\n" in text and step.expect in text:
                return self._begin(step)
        if text in ("The bar is lit. Go on.", "La barra luce. Continúe."):
            self.site.after(0.3, self._cut_rsa, self.keys[-1].split(" ", 2)[2])
        if "systemctl stop" in text and "[" not in text:
            self.site.stop()
        elif "systemctl start" in text:
            self.site.start()
        elif text.endswith(("[y]es [n]o", "[s]í [n]o")):
            self._lines = [self.answers.get("accept", self._words[0])]
        elif "? [" in text and self.keys[-1] not in self.answers:
            self._lines, self._done_ms = [self._words[0]], None
        return None

    def typed(self):
        assert self.site.now_ms < 1_800_000, self.screen[-600:]
        if self.keys[-1:] == [self.quits_at]:
            raise EOFError
        if self._done_ms is not None and self.site.now_ms >= self._done_ms:
            self._done_ms = None
            return self._words[1]
        return self._lines.pop(0) if self._lines else None

    def forget_typed(self):
        """It never types ahead."""

    def _begin(self, step):
        self.keys.append(step.key)
        self._lines, self._done_ms = list(self.answers.get(step.key, ())), None
        if step.key not in self.answers and (step.inputs or step.status):
            self._done_ms = self.site.now_ms + (1000 if step.needs_word else 8000)
            if step.key not in self.idles:
                self._work(*step.key.split(" ", 2))

    def _cut_rsa(self, name):
        site = self.site
        tags = tags_of(site.station)
        for spec in site.station.indicators:
            if tags[spec.name].rsa == tags[name].rsa:
                site.bridged.add(spec.bar_output)
        site.meddle(tags[name].sensor, Kind.SOLID)
        self._done_ms = site.now_ms + 1000

    def _work(self, number, part, name=""):
        """On the drawn circuit, and by the tags that the step names."""
        site, green, red = self.site, (Act.SHOW, Showing.GREEN), (Act.SHOW, Showing.RED)
        lamp = {"e1": green, "e2": (Act.SHOW, Showing.YELLOW), "white": (Act.SHUNT,)}.get(part)
        site.put_back()
        if number == "11":
            site.do(name, {"e1": Act.BURN_GREEN, "e2": Act.BURN_YELLOW, "red": Act.BURN_RED}[part])
        if lamp:
            site.do(name, *lamp)
        elif number == "4":  # the plant's sensors are equally quick, as if joined
            site.after(2, site.do, part, *green)
            site.after(5, site.do, part, *red)
            site.after(8, site.do, part, Act.SHOW, site.yellow)
            site.after(10, site.do, part, *red)
            self._done_ms += 5000
        elif number == "6":
            self._bridge(part, name)
        elif part == "clear":
            for track in site.plant.tracks:
                site.after(4, site.do, track.name, *green)
                site.after(7, site.do, track.name, *red)
            site.after(12, lambda: site.scan.keeper.order(Order(Action.RESET, {}, "", "", math.inf)))
            self._done_ms += 13_000
        elif part == "alive":
            site.after(0.3, site.cut.add, site.station.devices[name].alive[0])
        elif part == "link":
            site.after(0.3, setattr, site.devices[name], "reads_fail", True)
        elif part == "flasher":
            site.after(2, site.do, site.station.indicators[0].name, Act.FAIL_FLASHER)
        elif part in ("bar", "open"):
            site.after(3, site.do, name, *green)
            if part == "bar":
                site.after(4, site.do, name, Act.BURN_BAR)
            self._done_ms = site.now_ms + (8000 if part == "bar" else 4000)
        elif part == "lamps":
            site.after(3, site.do, name, Act.BURN_FLASHING_LAMP)
        elif part in ("short", "overload"):
            site.after(3, site.meddle, tags_of(site.station)[name].lamps_fuse, Kind.FUSE)

    def _bridge(self, part, name):
        site, tags = self.site, tags_of(self.site.station)[name]
        if part == "limit":
            site.short_feed(Lamp(name, "flashing"), tags.rmi)
            site.after(1, site.do, name, Act.SHOW, Showing.GREEN)
            self._done_ms += 4000
            return
        if part != "rsa":
            site.bridged.add(next(spec.bar_output for spec in site.station.indicators if spec.name == name))
        if part in ("rsa", "rpb"):
            site.after(1, site.do, name, Act.SHOW, Showing.GREEN)
            self._done_ms += 4000
        elif part == "feed":
            site.short_coil_contacts(tags.rmi)
        elif tags.sensor:
            site.meddle(tags.sensor, Kind.SOLID, Failure.CLOSED)
        for red in tags.reds:
            if red.key == part:
                site.meddle(*((red.fuse, Kind.FUSE) if red.fuse else (red.sensor, Kind.SOLID)))


def points(site, name) -> dict[str, Point]:
    (spec,) = (spec for spec in site.station.indicators if spec.name == name)
    return {**spec.inputs, **spec.outputs}
