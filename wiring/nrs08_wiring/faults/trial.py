"""One trial: the circuit with the service's own scan loop and alarms, through a fault.

It begins with the exit signal at green and the bar lit. Then, at one instant, the fault strikes and the
signal takes the aspect under trial, which leaves the controller no warning.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

from nrs08.files.words import N_
from nrs08.model import Driver, Point
from nrs08.vital.link.cycle import dead_man_ms
from nrs08_wiring.circuit import Defect, Lamp
from nrs08_wiring.drafting.draft import B24
from nrs08_wiring.drafting.power import COMPUTER
from nrs08_wiring.evaluator.box import Box
from nrs08_wiring.faults.aspects import GREEN, TEST_PERIOD_MS, TRAFFIC, ExitAspect
from nrs08_wiring.faults.excerpt import Excerpt, Speed
from nrs08_wiring.faults.scans import Scans
from nrs08_wiring.sizing.parts import FLASHER_HALF_PERIOD_MS, MOST_SENSOR_MS

STEP_MS = 25  # the longest scan used, so times may read that much long
_QUIET_STEP_MS = 100  # while no input moves, and no bar is being timed
_PULSING = ("heartbeat", "alive", "flashing_lit", "lit", "sense")  # these can wait for a quiet step
_ROUNDING_MS = 2**-10
# The corners of the sensors' range. A sensor that shortens a pulse or lets go early can only put a bar out.
QUICK, CURT, SLOW, LATE = Speed(40, 120), Speed(120, 40), Speed(170, 250), Speed(250, 170)
SILENT = "service_silent"
"""Stands for an alarm that a stopped controller cannot give itself: its watchers must."""


class Seen(StrEnum):
    BAR = N_("bar")
    FLASHING = N_("flashing")
    DARK = N_("dark")
    STEADY = N_("steady lamps")  # the four lamps, not flashing
    UNSTEADY = N_("unsteady bar")  # lit part of the time, or along with the four lamps


class Hang(NamedTuple):
    """The controller stops with its outputs as they were."""


class Held(NamedTuple):
    """A device keeps its outputs as they were, against the controller and its own dead-man."""

    device: str


class LinkLost(NamedTuple):
    device: str


class Frozen(NamedTuple):
    """A device goes on answering, with its inputs as they were."""

    device: str


class Dip(NamedTuple):
    """The 24 V of the relays and the inputs fails for a moment, while the controller goes on reading."""

    lasts_ms: float = 500


class Found(NamedTuple):
    alarm: str
    stage: str
    after_ms: float


Mishap = Defect | Hang | Held | LinkLost | Frozen | Dip


@dataclass(frozen=True)
class Outcome:
    seen: Seen  # once everything has settled
    bar_ms: float  # when the bar was last lit, from the change; infinite if it still is
    alarms: dict[str, float]  # when each was first raised, from the fault


def run_trial(excerpt: Excerpt, mishap: Mishap | None, aspect: ExitAspect, late_ms: float = 0) -> Outcome:
    """The fault strikes `late_ms` after the change of aspect."""
    timing, spec = excerpt.station.timing, excerpt.indicator
    bench = _bench(excerpt)
    changed_ms = bench.box.now_ms
    bench.run(aspect, late_ms // bench.step_ms * bench.step_ms)
    struck_ms = bench.box.now_ms
    bench.strike(mishap)
    bench.run(aspect, bench.settle_ms)
    settled_ms = bench.box.now_ms
    bench.run(aspect, max(timing.hold_ms, 2 * max(spec.flash_ms or 0, FLASHER_HALF_PERIOD_MS)))

    def activity(key: str) -> bool | None:
        """Whether that lamp was lit or out all through the last stretch; None if it changed."""
        since_ms, on = bench.lamps.get(key, (0, False))
        return on if since_ms <= settled_ms else None

    bar, flashing = activity("bar"), activity("flashing")
    alarms = {name: max(0, since_ms - struck_ms) for name, since_ms in bench.alarms.items()}
    if bar is not False:
        return Outcome(Seen.BAR if bar and flashing is False else Seen.UNSTEADY, math.inf, alarms)
    seen = {None: Seen.FLASHING, True: Seen.STEADY, False: Seen.DARK}[flashing]
    return Outcome(seen, max(0, bench.lamps.get("bar", (0, False))[0] - changed_ms), alarms)


def first_alarm(excerpt: Excerpt, mishap: Mishap | None, *, is_tested: bool = False) -> Found | None:
    """Follows a fault through ordinary traffic, until it raises an alarm."""
    bench = _bench(excerpt)
    bench.strike(mishap)
    for aspect, stage in TRAFFIC:
        if "yellow" not in aspect.colours or "e2" in excerpt.indicator.inputs:
            began_ms = bench.box.now_ms
            lasts_ms = bench.settle_ms + 5 * max(1000, excerpt.station.timing.hold_ms)  # for `rsa_held`
            bench.run(aspect._replace(is_tested=is_tested), lasts_ms, until=lambda: bool(bench.alarms))
            for name, since_ms in bench.alarms.items():
                return Found(name, stage, max(0, since_ms - began_ms))
    return None


def bar_after_two(excerpt: Excerpt, latent: Mishap, second: Mishap, aspect: ExitAspect) -> float:
    """How long the bar lasts, or keeps coming back, against a closed aspect with tests and slow sensors."""
    bench = _bench(excerpt.with_sensors(SLOW, SLOW))
    changed_ms = bench.box.now_ms
    bench.strike(latent)
    bench.strike(second)

    def is_out() -> bool:
        since_ms, on = bench.lamps.get("bar", (0, False))
        return not on and bench.box.now_ms - since_ms > TEST_PERIOD_MS

    bench.run(aspect.tested, bench.settle_ms + 2 * TEST_PERIOD_MS, until=is_out)
    return max(0, bench.lamps.get("bar", (0, False))[0] - changed_ms) if is_out() else math.inf


def _bench(excerpt: Excerpt) -> "_Bench":
    """Every trial starts alike, so one bench is built and then rewound."""
    if not excerpt.benches:
        excerpt.benches.append(_Bench(excerpt))
    bench: _Bench = excerpt.benches[0]
    bench.rewind()
    return bench


class _Bench:
    """It starts at green, with the bar lit."""

    def __init__(self, excerpt: Excerpt) -> None:
        station, timing = excerpt.station, excerpt.station.timing
        slack_ms = min(timing.confirm_ms, timing.stale_ms, timing.watchdog_ms) / 6
        self.step_ms = max(excerpt.scan_ms, min(STEP_MS, slack_ms))
        self._quiet_step_ms = max(self.step_ms, min(_QUIET_STEP_MS, 4 * slack_ms))
        # The longest chain: the bar is held, RMI is found up, the heartbeat stops and the watchdog lets go.
        slowest_dead_man_ms = max(dead_man_ms(device, timing) for device in station.devices.values())
        self.settle_ms = max(timing.hold_ms, 1000) + timing.stale_ms + slowest_dead_man_ms + 8 * self.step_ms
        self.settle_ms += 2 * MOST_SENSOR_MS  # for a sensor, and for TP
        self._pulsing = {use.point for use in station.uses() if use.key in _PULSING}
        self._points = [(e.port, e.tag) for e in excerpt.circuit.elements() if isinstance(e.port, Point)]
        self._exit_lamps = [supply.exit_lamp for supply in excerpt.circuit.supplies if supply.exit_lamp]
        self._lit: set[str] = set()  # of those
        self._frozen: set[str] = set()
        self._held: set[str] = set()
        self._lost: frozenset[str] = frozenset()
        self._is_hung = False
        self._unpowered: set[Point] = set()
        self._outputs: frozenset[Point] = frozenset()  # that are on
        self._changes: dict[Point, bool] = {}  # of the inputs, since the last scan
        self._scanned_ms, self._due_ms = 0.0, self.step_ms
        self._shown: tuple[ExitAspect | None, float] = None, 0  # and since when
        self._dip: tuple[float, list[Defect]] = math.inf, []  # its end, and its causes
        self.lamps: dict[str, tuple[float, bool]] = {}  # the latest change of each
        self.alarms: dict[str, float] = {}
        self.box = Box(excerpt.circuit, listener=self._hear)
        self._excerpt = excerpt
        self._scans = Scans(station, excerpt.answers)
        self._changes = {use.point: self.box.is_on(use.point) for use in station.uses() if not use.is_output}
        self.run(GREEN, self.settle_ms, until=lambda: "bar" in self.lamps)
        self.run(GREEN, MOST_SENSOR_MS + 2 * self.step_ms)  # for the controller to see it
        self._start = self.box.mark(), self._scans.copy(), self._own_state()

    def _own_state(self) -> dict[str, object]:
        return {
            key: value.copy() if isinstance(value, dict | set) else value for key, value in vars(self).items()
        }

    def rewind(self) -> None:
        rewind_box, scans, state = self._start
        rewind_box()
        vars(self).update(state)
        vars(self).update(self._own_state(), _scans=scans.copy())

    def strike(self, mishap: Mishap | None) -> None:
        box, circuit, devices = self.box, self._excerpt.circuit, self._excerpt.station.devices
        if isinstance(mishap, LinkLost):
            self._lost |= {mishap.device}
        elif isinstance(mishap, Frozen):
            self._frozen.add(mishap.device)
        elif isinstance(mishap, Held):
            self._held.add(mishap.device)
        elif isinstance(mishap, Defect):
            box.inject(mishap)
        elif isinstance(mishap, Dip):
            feeders = (r for r in circuit.rungs if r.is_feeder and r.end.partition(".")[0] == B24)
            self._dip = box.now_ms + mishap.lasts_ms, [Defect(rung.elements[0].id) for rung in feeders]
            for cause in self._dip[1]:
                box.inject(cause)
            return
        self._is_hung |= isinstance(mishap, Hang) or not box.is_up(COMPUTER)
        if self._is_hung:
            self.alarms[SILENT] = box.now_ms
        for point, tag in self._points:
            if devices[point.device].driver is not Driver.GPIO:
                self._lost |= set() if box.is_up(tag) else {point.device}
            elif not box.is_up(COMPUTER):
                self._unpowered.add(point)

    def run(self, aspect: ExitAspect, duration_ms: float, until: Callable[[], bool] = lambda: False) -> None:
        """It ends with a scan."""
        box, end_ms = self.box, self.box.now_ms + duration_ms
        if aspect != self._shown[0]:
            self._shown = aspect, box.now_ms
        edge_ms, is_closed = box.now_ms, not aspect.is_open
        while box.now_ms < end_ms and not until():
            if is_closed and self.lamps.get("bar", (0, False))[1]:  # the bar is being timed
                self._scan_by(box.now_ms)
            elif self._due_ms >= end_ms - _ROUNDING_MS:
                self._scan_by(end_ms - _ROUNDING_MS)
            while box.now_ms < self._due_ms:
                if box.now_ms >= edge_ms:
                    lit, rest_ms = aspect.lamps(box.now_ms - self._shown[1] + _ROUNDING_MS)
                    edge_ms = box.now_ms + rest_ms + _ROUNDING_MS
                    for signal, colour in self._exit_lamps:
                        if (colour in lit) != (colour in self._lit):
                            box.set_exit_lamp(signal, colour, colour in lit)
                    self._lit = lit
                while box.now_ms >= self._dip[0] and self._dip[1]:
                    box.repair(self._dip[1].pop())
                box.advance(min(self._due_ms, edge_ms, box.next_event_ms))
            self._scan()

    def _scan_by(self, time_ms: float) -> None:
        """At the first step after that time, if not sooner."""
        steps = max(0, time_ms - self._scanned_ms) // self.step_ms + 1
        self._due_ms = min(self._due_ms, self._scanned_ms + steps * self.step_ms)

    def _scan(self) -> None:
        box = self.box
        scan = box.now_ms, tuple(self._changes.items()), self._lost, self._is_hung
        self._changes, self._scanned_ms, self._due_ms = {}, box.now_ms, box.now_ms + self._quiet_step_ms
        answer = self._scans.answer(scan)
        for name, time_ms in answer.alarms:
            self.alarms.setdefault(name, time_ms)
        outputs = answer.outputs - self._unpowered if self._unpowered else answer.outputs
        if outputs == self._outputs:
            return
        for point in sorted(outputs ^ self._outputs):
            if point.device not in self._held:
                box.set_output(point, point in outputs)
        self._outputs = outputs

    def _hear(self, time_ms: float, port: Point | Lamp, on: bool) -> None:
        if isinstance(port, Lamp):
            self.lamps[port.key] = (time_ms, on)
        elif port.device not in self._frozen:
            self._changes[port] = on
            if port not in self._pulsing:
                self._scan_by(time_ms)
