"""One indicator in service: an exit signal, the drawn box, and the service's own scan loop and alarms."""

import math
import random
from dataclasses import replace

import pytest

from nrs08.core.negation import LATCHES
from nrs08.model import Point
from nrs08.observe.alarms.annunciator import Annunciator
from nrs08.observe.alarms.diagnosis import Diagnosis
from nrs08.observe.alarms.station_view import StationView
from nrs08.sim import Simulation
from nrs08.station import parse_station
from nrs08.station.starter import starter
from nrs08_hil.plant.exit_signal import square_wave
from nrs08_wiring import Box, Defect, Lamp, build_circuit
from nrs08_wiring.faults.cases import cases
from nrs08_wiring.faults.excerpt import excerpts
from nrs08_wiring.faults.trial import CURT, LATE, QUICK, SLOW

SCAN_MS, QUIET_SCAN_MS = 7, 35  # to save time, the scan is slow while no input moves
BOUNCE_MS = 20
COLOURS = ("green", "yellow", "red", "white")
RED_MS, DARK_MS = 100, 1500
SPEEDS = (QUICK, CURT, SLOW, LATE)
STARTER = parse_station(starter("tcp"))
IN_TURN = (100, 500, True)  # a test of green and then one of yellow, more often than RSA lets go
at_each_speed = pytest.mark.parametrize("speed", SPEEDS, ids=str)


class Line:
    """`speeds` are those of the controller's sensors and of RSA's. `times` replaces other parts' by tag."""

    def __init__(self, station, speeds=None, times=None):
        excerpt = self._excerpt = excerpts(station, build_circuit(station))[0]
        circuit = (excerpt.with_sensors(*speeds) if speeds else excerpt).circuit
        parts = dict(circuit.parts)
        for tag, (operate_ms, release_ms) in (times(parts) if times else {}).items():
            parts[tag] = replace(parts[tag], operate_ms=operate_ms, release_ms=release_ms)
        self.circuit, self.spec = replace(circuit, parts=parts), excerpt.indicator
        self.controller = Simulation(excerpt.station)
        self.raised = {}  # when each alarm first came
        self.bar = []  # the times at which it came on and went out, in turn
        self.tests = None  # their width, the gap between them, and whether yellow's follows green's
        self.is_frozen = self.bounces = False
        self.zeros_until_ms = -math.inf
        self._uses = list(excerpt.station.uses())
        self._moved_ms = {use.point: -BOUNCE_MS for use in self._uses if not use.is_output}
        self._lamp_points = {use.point for use in self._uses if use.key in ("e1", "e2")}
        self._read, self._dice, self._due_ms = {}, random.Random(8), 0
        self._annunciator = Annunciator(
            lambda ms, alarm, _up: self.raised.setdefault(alarm.key.kind.value, ms)
        )
        self._diagnosis = Diagnosis(StationView(excerpt.station), self._annunciator)
        self.box = Box(self.circuit, listener=self._hear)

    @property
    def now_ms(self):
        return self.box.now_ms

    @property
    def alarms(self):
        return {key.kind.value for key in self._annunciator.alarms}

    @property
    def latches(self):
        return {fault.value for fault in self.controller.decision(self.spec.name).faults & LATCHES}

    def show(self, colours, duration_ms, flash_ms=None):
        """Returns for how long after its start the bar was last lit. A flash is cut anywhere."""
        box, began_ms = self.box, self.now_ms
        while box.now_ms < began_ms + duration_ms:
            lit, edge_ms = self._lamps(set(colours.split()), flash_ms)
            for colour in COLOURS:
                box.set_exit_lamp(self.spec.signal, colour, colour in lit)
            while box.now_ms < (until_ms := min(edge_ms, began_ms + duration_ms)):
                box.advance(min(until_ms, self._due_ms, box.next_event_ms))
                if box.now_ms >= self._due_ms:
                    self._scan()
        return math.inf if len(self.bar) % 2 else max([0, *(ms - began_ms for ms in self.bar[-1:])])

    def fail(self, name):
        """The first fault of the table with these words in its name."""
        self.box.inject(defect := next(case.mishap for case in cases(self._excerpt) if name in case.name))
        return defect

    def dip(self, colours, duration_ms, flash_ms=None):
        """Of the 24 V that feeds the relays and the inputs."""
        fuse = Defect(next(rung for rung in self.circuit.rungs if rung.end == "B24").elements[0].id)
        self.box.inject(fuse)
        self.show(colours, duration_ms, flash_ms)
        self.box.repair(fuse)

    def restart_module(self, colours, away_ms, zeros_ms, flash_ms=None):
        device = self.spec.bar_output.device
        self.controller.fail(device)
        self.show(colours, away_ms, flash_ms)
        self.controller.repair(device)
        self.zeros_until_ms, self._due_ms = self.now_ms + zeros_ms, self.now_ms + 1

    def _lamps(self, colours, flash_ms):
        is_on, edge_ms = square_wave(self.now_ms, 0, flash_ms, flash_ms) if flash_ms else (True, math.inf)
        lit = set(colours) if is_on else set()
        if self.tests:
            width_ms, gap_ms, in_turn = self.tests
            for colour in {"green", "yellow"} - colours:
                since_ms = width_ms * (in_turn and colour == "yellow")
                is_on, next_ms = square_wave(self.now_ms, since_ms, width_ms, gap_ms + width_ms * in_turn)
                lit, edge_ms = lit | {colour} if is_on else lit, min(edge_ms, next_ms)
        return lit, edge_ms

    def _hear(self, time_ms, port, _on):
        if isinstance(port, Point):
            self._moved_ms[port], self._due_ms = time_ms, min(self._due_ms, time_ms + SCAN_MS)
            if port in self._lamp_points:  # a real scan would have seen the lamp until just now
                self._due_ms = time_ms
        elif port == Lamp(self.spec.name, "bar"):
            self.bar.append(time_ms)

    def _scan(self):
        controller, now_ms = self.controller, self.now_ms
        self._due_ms = now_ms + QUIET_SCAN_MS
        for point, moved_ms in () if self.is_frozen else self._moved_ms.items():
            if moved_ms == now_ms:
                self._due_ms = now_ms + SCAN_MS
                continue
            level = self.box.is_on(point) and now_ms > self.zeros_until_ms
            if level and self.bounces and point not in self._lamp_points and now_ms - moved_ms < BOUNCE_MS:
                level, self._due_ms = self._dice.random() < 0.5, now_ms + SCAN_MS
            if level != self._read.get(point):
                self._read[point] = level
                controller.set(str(point), level)
        controller.freeze(now_ms - controller.now_ms)
        controller.advance(0, scan_ms=0.001)
        for event in controller._events:
            self._diagnosis.notice(event)
        controller._events.clear()
        self._annunciator.advance(now_ms)
        for use in self._uses:
            if use.is_output:
                self.box.set_output(use.point, controller.get(str(use.point)))


def lit(station=STARTER, speeds=None, times=None):
    """A line that has been at red, and now shows the bar."""
    line = Line(station, speeds, times)
    line.show("red", 600)
    assert line.show("green", 1500) == math.inf
    return line


def stays_out(line, colours, duration_ms=3000):
    count = len(line.bar)
    return line.show(colours, duration_ms) == 0 and len(line.bar) == count
