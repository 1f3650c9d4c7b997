"""What a healthy box does to the inputs of a `Simulation`: back contacts and lamp sensors.

The controller cannot import the circuit's evaluator, so a test holds this to it.
"""

import math
from collections.abc import Mapping, Sequence

from nrs08.core import Inputs, Mode, Timing
from nrs08.model import IndicatorSpec, Point, Station
from nrs08.vital.ports.sim import SimDevice

_RSA_PICK_UP_MS, _RSA_RELEASE_MS = 100, 1000
_SIGNAL_KEYS = ("e1", "e2", "rcr", "rcr_back")
_MOVED_KEYS = ("rmi_back", "rsa_back", "kw_back", "bar_lit", "flashing_lit", "sense", "lit", "alive")
_FLASH_MS = 500


class _Rsa:
    """It is quick to pick up, and holds only after a lamp that has lasted: lamp tests do not leave it up."""

    def __init__(self, timing: Timing) -> None:
        self._timing = timing
        self._lit_ms: dict[int, float] = {}  # since when each lamp is on
        self._until_ms = -math.inf

    def follow(self, lamps: Sequence[bool], now_ms: float) -> bool:
        """Returns whether it is up."""
        self._lit_ms = {lamp: self._lit_ms.get(lamp, now_ms) for lamp, is_lit in enumerate(lamps) if is_lit}
        lasted_ms = now_ms - min(self._lit_ms.values(), default=math.inf)
        if lasted_ms >= self._timing.confirm_ms:
            self._until_ms = now_ms + max(self._timing.hold_ms, _RSA_RELEASE_MS)
        return lasted_ms >= _RSA_PICK_UP_MS or now_ms <= self._until_ms


class Relays:
    def __init__(self, station: Station, devices: Mapping[str, SimDevice]) -> None:
        self._station, self._devices = station, devices
        self._rsas = {
            spec.name: _Rsa(station.timing) for spec in station.indicators if "rsa_back" in spec.inputs
        }
        self._beats = {d.heartbeat: (False, -math.inf) for d in station.devices.values() if d.kw_back}
        self._moved = {use.point for use in station.uses() if use.key in _MOVED_KEYS}

    def set(self, point: Point, level: bool) -> None:
        """From now on the test moves this input."""
        self._moved.discard(point)
        self._put(point, level)

    def move(self, now_ms: float) -> None:
        if not self._moved:
            return
        for device in self._station.devices.values():
            for point in device.alive:
                self._follow(point, not self._is_on(point))  # at every scan, so that no test need wait for it
            if device.kw_back and device.heartbeat:
                level, edge_ms = self._beats[device.heartbeat]
                if level != self._is_on(device.heartbeat, output=True):
                    self._beats[device.heartbeat] = level, edge_ms = not level, now_ms
                self._follow(device.kw_back, now_ms - edge_ms >= self._station.timing.watchdog_ms)
        for spec in self._station.indicators:
            self._move_indicator(spec, now_ms)

    def _move_indicator(self, spec: IndicatorSpec, now_ms: float) -> None:
        points = spec.inputs
        signal = Inputs(**{key: self._is_on(points[key]) for key in _SIGNAL_KEYS if key in points})
        is_up = self._is_on(spec.bar_output, output=True) and not signal.red
        if rsa := self._rsas.get(spec.name):
            self._follow(points["rsa_back"], not rsa.follow((signal.e1, signal.e2), now_ms))
            is_up = is_up and not self._is_on(points["rsa_back"])
        levels = {"rmi_back": not is_up, "bar_lit": is_up, "flashing_lit": not is_up, "flasher": True}
        levels["lit"] = is_up or (spec.mode is not Mode.SINGLE and now_ms // _FLASH_MS % 2 == 0)
        for key in levels.keys() & points.keys():
            self._follow(points[key], levels[key])

    def _follow(self, point: Point, level: bool) -> None:
        if point in self._moved:
            self._put(point, level)

    def _put(self, point: Point, level: bool) -> None:
        device = self._devices[point.device]
        device.inputs = device.inputs & ~(1 << point.number) | level << point.number

    def _is_on(self, point: Point, *, output: bool = False) -> bool:
        device = self._devices[point.device]
        return bool((device.outputs if output else device.inputs) >> point.number & 1)
