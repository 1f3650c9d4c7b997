"""The relays and lamps between the outputs and the proving inputs.

RCR's and RSA's contacts, which would hide a wrong bar, are left out: the controller is judged alone.
For that, and for a KW as quick and as lasting as the rules allow, this is not the circuit's evaluator.
A test holds it to the evaluator.
"""

import math
from collections.abc import Callable
from random import Random

from nrs08.model import IndicatorSpec, Point, Station
from nrs08_hil.plant.norm import Defect
from nrs08_hil.simulate.agenda import Agenda
from nrs08_hil.simulate.allowances import PULSE_MS, RELAY_MS, SENSOR_MS
from nrs08_hil.simulate.faults import Mishap, Trouble
from nrs08_hil.simulate.history import History

_FLASHER_PHASE_MS = 500


class BareRelays:
    def __init__(
        self,
        station: Station,
        agenda: Agenda,
        history: History,
        random: Random,
        set_input: Callable[[Point, bool], None],
    ) -> None:
        self._station = station
        self._agenda = agenda
        self._history = history
        self._set_input = set_input
        self._mishaps: list[Mishap] = []
        self._relay_ms = {i.name: random.uniform(1, RELAY_MS) for i in station.indicators}
        self._sensor_ms = {i.name: random.uniform(0, SENSOR_MS - RELAY_MS) for i in station.indicators}
        self._up = {i.name: (False, False) for i in station.indicators}  # RMI, and RPB or else RMI again
        self._heartbeats = {
            i.name: station.devices[i.bar_output.device].heartbeat for i in station.indicators
        }
        self._owners = {point: i for i in station.indicators for point in i.outputs.values()}
        self._edge_ms = {point: -math.inf for point in self._heartbeats.values() if point}
        self._kw_up = dict.fromkeys(self._edge_ms, False)
        for point in self._kw_up:
            self._read_kw(point)
        self._flasher_lit = False
        self._flash()
        self._alive = [point for device in station.devices.values() for point in device.alive]
        if self._alive:
            self._pulse(random.random() < 0.5, random.uniform(0, PULSE_MS))

    def output_changed(self, point: Point, level: bool) -> None:
        self._history.points[point].set(self._agenda.now_ms, level)
        if point in self._owners:
            self._command(self._owners[point])

    def heartbeat_written(self, point: Point) -> None:
        """An edge holds KW up for `watchdog_ms`. One alone picks it up, unless `check` warns against that."""
        if point not in self._edge_ms:
            return
        now_ms, time_ms = self._agenda.now_ms, self._station.timing.watchdog_ms
        is_lone, self._edge_ms[point] = now_ms - self._edge_ms[point] > time_ms, now_ms
        if self._kw_up[point]:
            return
        guarded = [device for device in self._station.devices.values() if device.heartbeat == point]
        if not is_lone or all(device.name == point.device for device in guarded):
            self._move_kw(point, True)
            self._time_kw(point)

    def suffer(self, mishap: Mishap) -> None:
        """A weld or a defect begins, or ends if it had begun."""
        (self._mishaps.remove if mishap in self._mishaps else self._mishaps.append)(mishap)
        for indicator in self._station.indicators:
            self._command(indicator)

    def _time_kw(self, point: Point) -> None:
        due_ms = self._edge_ms[point] + self._station.timing.watchdog_ms
        if due_ms > self._agenda.now_ms:
            self._agenda.at(due_ms, self._time_kw, point)
        else:
            self._move_kw(point, False)

    def _move_kw(self, point: Point, up: bool) -> None:
        self._kw_up[point] = up
        self._read_kw(point)
        for indicator in self._station.indicators:
            if self._heartbeats[indicator.name] == point:
                self._command(indicator)

    def _read_kw(self, point: Point) -> None:
        for device in self._station.devices.values():
            if device.heartbeat == point and device.kw_back:
                self._set_input(device.kw_back, not self._kw_up[point])

    def _command(self, indicator: IndicatorSpec) -> None:
        name, now_ms = indicator.name, self._agenda.now_ms
        heartbeat = self._heartbeats[name]
        has_return = not heartbeat or self._kw_up[heartbeat]
        is_fed = self._history.points[indicator.bar_output].level and has_return
        self._history.bars[name].set(now_ms, is_fed)
        is_welded = any(m.trouble is Trouble.WELD and m.subject == name for m in self._mishaps)
        rmi = rpb = is_fed or is_welded
        if indicator.has_rpb:
            rpb = self._history.points[indicator.outputs["rpb"]].level and has_return
            self._history.rpbs[name].set(now_ms, rpb)
        self._agenda.at(now_ms + self._relay_ms[name], self._move, indicator, rmi, rpb)

    def _move(self, indicator: IndicatorSpec, rmi: bool, rpb: bool) -> None:
        self._up[indicator.name] = rmi, rpb
        self._history.relays[indicator.name].set(self._agenda.now_ms, rmi or rpb)
        self._light(indicator)

    def _pulse(self, level: bool, lasts_ms: float = PULSE_MS) -> None:
        for point in self._alive:
            self._set_input(point, level)
        self._agenda.at(self._agenda.now_ms + lasts_ms, self._pulse, not level)

    def _flash(self) -> None:
        self._flasher_lit = not self._flasher_lit
        for indicator in self._station.indicators:
            self._light(indicator)
        self._agenda.at(self._agenda.now_ms + _FLASHER_PHASE_MS, self._flash)

    def _light(self, indicator: IndicatorSpec) -> None:
        defects = [
            m.defect for m in self._mishaps if m.subject == indicator.name or m.defect is Defect.FLASHER
        ]
        rmi, rpb = self._up[indicator.name]
        pulse = self._flasher_lit and Defect.FLASHER not in defects
        output = indicator.outputs.get("flashing")
        is_fed = self._history.points[output].level if output else not rmi and indicator.mode != "single"
        is_lit = is_fed and (pulse or indicator.flash_ms is not None)
        levels = {
            "rmi_back": not (rmi or rpb),
            "bar_lit": rmi and rpb and Defect.BAR_LAMP not in defects,
            "flashing_lit": is_lit and Defect.FLASHING_LAMP not in defects,
            "flasher": pulse,
        }
        for key, level in levels.items():
            if key in indicator.inputs:
                self._set_input(indicator.inputs[key], level)
        if point := indicator.inputs.get("lit"):
            sensed_ms = self._agenda.now_ms + self._sensor_ms[indicator.name]
            self._agenda.at(sensed_ms, self._set_input, point, levels["bar_lit"] or levels["flashing_lit"])
