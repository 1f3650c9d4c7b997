"""Each input as a person would describe it: on, off or pulsing."""

import math
from collections import deque
from enum import StrEnum

from nrs08.files.words import pgettext
from nrs08.model import Point, Station
from nrs08.vital.link.messages import Reading

_BOUNCE_MS = 30
_MOST_EDGES = 2000


class Level(StrEnum):
    ON = "on"
    OFF = "off"
    PULSING = "pulsing"
    UNKNOWN = "unknown"

    @property
    def word(self) -> str:
        return {
            Level.ON: pgettext("input", "on"),
            Level.OFF: pgettext("input", "off"),
            Level.PULSING: pgettext("input", "pulsing"),
            Level.UNKNOWN: pgettext("input", "unknown"),
        }[self]


class Levels:
    def __init__(self, station: Station) -> None:
        self.window_ms = station.timing.hold_ms + station.timing.confirm_ms
        """Longer than the dark phase of any flash."""
        self._timing = station.timing
        self._numbers = {name: station.numbers(name, outputs=False) for name in station.devices}
        self._latest: dict[str, Reading] = {}
        self._read_since_ms: dict[str, float] = {}
        self._edges_ms: dict[tuple[str, int], deque[float]] = {}

    def take(self, reading: Reading) -> None:
        device, before = reading.device, self._latest.get(reading.device)
        self._latest[device] = reading
        if before is None or reading.requested_ms - before.requested_ms > self.window_ms:
            self._read_since_ms[device] = reading.requested_ms
        if before and (moved := before.bits ^ reading.bits):
            for number in [number for number in self._numbers[device] if moved >> number & 1]:
                edges_ms = self._edges_ms.setdefault((device, number), deque(maxlen=_MOST_EDGES))
                edges_ms.append(reading.requested_ms)

    def now(self, point: Point) -> Level:
        """Without delay, but for an input that keeps changing."""
        if (latest := self._latest.get(point.device)) is None:
            return Level.UNKNOWN
        edges_ms = self._recent_ms(point, latest.requested_ms - 2 * self.window_ms)
        times_ms = [latest.requested_ms, *edges_ms]
        lasting = sum(
            later - earlier > _BOUNCE_MS for later, earlier in zip(times_ms, edges_ms, strict=False)
        )
        if (lasting >= 3 or len(edges_ms) > 20) and latest.requested_ms - edges_ms[0] < self.window_ms:
            return Level.PULSING
        return Level.ON if latest.bits >> point.number & 1 else Level.OFF

    def settled(self, point: Point, now_ms: float, *, is_lamp: bool) -> Level:
        """Over the last window. To a lamp's sensor, as to the core, a lamp test is no light."""
        latest = self._latest.get(point.device)
        if latest is None or now_ms - latest.requested_ms > self.window_ms:
            return Level.UNKNOWN
        start_ms = latest.requested_ms - self.window_ms
        if self._read_since_ms[point.device] > start_ms:
            return Level.UNKNOWN
        is_on, end_ms = bool(latest.bits >> point.number & 1), latest.requested_ms
        longest_on_ms = off_ms = 0.0
        for edge_ms in (*self._recent_ms(point, start_ms), start_ms):
            if is_on:
                longest_on_ms = max(longest_on_ms, end_ms - edge_ms)
            else:
                off_ms += end_ms - edge_ms
            is_on, end_ms = not is_on, edge_ms
        if (
            longest_on_ms < (self._timing.confirm_ms if is_lamp else _BOUNCE_MS)
            and off_ms > self.window_ms / 2
        ):
            return Level.OFF
        return Level.ON if off_ms <= _BOUNCE_MS else Level.PULSING

    def runs(self, point: Point, level: bool, since_ms: float) -> list[tuple[float, float]]:
        """Each stretch at that level that was seen to begin since then, less bounce. The last may not end."""
        if (latest := self._latest.get(point.device)) is None:
            return []
        edges_ms = self._recent_ms(point, max(since_ms, self._read_since_ms[point.device]))
        if bool(latest.bits >> point.number & 1) == level:
            edges_ms.insert(0, math.inf)
        found: list[tuple[float, float]] = []
        for end_ms, start_ms in zip(edges_ms[::2], edges_ms[1::2], strict=False):
            if found and found[-1][0] - end_ms <= _BOUNCE_MS:
                end_ms = found.pop()[1]
            found.append((start_ms, end_ms))
        return [run for run in reversed(found) if run[1] - run[0] > _BOUNCE_MS]

    def _recent_ms(self, point: Point, since_ms: float) -> list[float]:
        """The newest first."""
        found = []
        for edge_ms in reversed(self._edges_ms.get((point.device, point.number), ())):
            if edge_ms <= since_ms:
                break
            found.append(edge_ms)
        return found
