"""Runs the soak, and gathers what it found."""

import heapq
import random
import statistics
import subprocess
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from nrs08.station.budget import scan_times_ms
from nrs08_hil.attach.emulated import Emulated
from nrs08_hil.attach.footprint import footprint
from nrs08_hil.attach.process import nrs08_words
from nrs08_hil.plant.trace import OUTPUT
from nrs08_hil.scenario.model import Upset
from nrs08_hil.soak.faults import Disturbance, FaultInjector
from nrs08_hil.soak.incidents import SLIP_MS, Incident, incidents
from nrs08_hil.soak.traffic import traffic
from nrs08_hil.stations.cabinets import DEFAULT_INPUTS, TCP, Cabinet, cabinet_station

_INPUTS = ("e1", "e2", "rcr_back", "bar_lit")
_CABINETS = {
    "wago": Cabinet({**TCP, "profile": "wago-750"}, ("S1/1", "S1/2", "S1/3"), DEFAULT_INPUTS, has_rpb=True),
    "beckhoff": Cabinet(
        {**TCP, "port": 503, "profile": "beckhoff-bk9000", "dead_man_seen_ms": 500},
        ("S1/4", "S1/5", "S1/6"),
        _INPUTS,
    ),
    "serial": Cabinet(
        {"driver": "modbus-rtu", "port": "bus", "watchdog_register": 100},
        ("S2/1", "S2/2", "S2/3", "S2/4"),
        _INPUTS,
    ),
    "gateway": Cabinet(
        {**TCP, "driver": "modbus-rtu-over-tcp", "port": 504, "baud": 57600, "profile": "waveshare"},
        ("S2/5", "S2/6"),
        _INPUTS,
    ),
}
_RESTARTING_PART = 0.25  # of the run
_MEMORY_SAMPLES = 200
_REPORT_MS = 60_000
_EXCUSED_MS = 3000  # about how long after a stall the judge allows for it


@dataclass(frozen=True, kw_only=True)
class SoakRun:
    took_ms: float
    bars: int  # times that an RMI came up
    troubles: Sequence[Disturbance]
    findings: Sequence[tuple[Incident, str, Disturbance | None]]  # with the indicator, and its latest fault
    memory_mb: tuple[float, float] | None  # of the last process: once warm, and at the end
    lost_ms: float  # the most that the machine took at once
    unsteady: float  # the part of the run in which its stalls could have hidden a fault
    quit_status: int | None  # if the service ended by itself
    audit: subprocess.CompletedProcess[str]


class Soak(Emulated):
    """Twelve indicators on four links: two on TCP, a serial bus and a serial gateway."""

    def __init__(self, folder: Path, command: str | None = None) -> None:
        super().__init__(cabinet_station("Soak", _CABINETS, folder), folder, command)
        self._weighed_mb: list[float] = []

    def run(
        self, minutes: float, seed: int, say: Callable[[str], None], stopping: Callable[[], bool]
    ) -> SoakRun:
        self.upset(Upset.START)
        while not self.is_ready():
            self.advance(self.now_ms() + 10)
        start_ms, length_ms = self.now_ms(), minutes * 60_000
        injector = FaultInjector(self, self._emulated, random.Random(seed))
        tasks = [
            *(
                traffic(track, random.Random(f"{seed} {track.name}"), self._live.pump)
                for track in self.plant.tracks
            ),
            injector.run(restarts_for_ms=_RESTARTING_PART * length_ms),
            self._weigh(length_ms),
            self._report(injector.troubles, say),
        ]
        waiting = [(start_ms, order, task) for order, task in enumerate(tasks)]
        while self.now_ms() < start_ms + length_ms and not (stopping() or self.has_quit()):
            due_ms, order, task = waiting[0]
            self.advance(min(due_ms, start_ms + length_ms))
            if self.now_ms() >= due_ms:
                heapq.heapreplace(waiting, (next(task) + self.now_ms(), order, task))
        return self._conclude(injector.troubles, start_ms, self._live.pump())

    def _weigh(self, length_ms: float) -> Iterator[float]:
        yield _RESTARTING_PART * length_ms
        while True:
            self._weighed_mb.append(self._memory_mb())
            yield max(500, length_ms / _MEMORY_SAMPLES)

    def _report(self, troubles: Sequence[Disturbance], say: Callable[[str], None]) -> Iterator[float]:
        while True:
            yield _REPORT_MS
            service = f"at {memory_mb:.1f} MB" if (memory_mb := self._memory_mb()) else "being restarted"
            say(f"{self.now_ms() / 60_000:4.0f} min: faults {len(troubles)}, service {service}")

    def _memory_mb(self) -> float:
        return footprint(self._process.pid if self._process else None).memory_mb

    def _unsteady(self, start_ms: float, end_ms: float) -> float:
        starts_ms = range(int(start_ms), int(end_ms) + 1, _EXCUSED_MS)
        return statistics.fmean(self.lost_ms(at_ms, at_ms + _EXCUSED_MS) >= SLIP_MS for at_ms in starts_ms)

    def _conclude(self, troubles: Sequence[Disturbance], start_ms: float, end_ms: float) -> SoakRun:
        station = self.plant.station
        self.advance(end_ms + 100)  # the kernel books a wait for the processor only when it ends
        quit_status = self._process.quit_status if self._process else None
        self._closing.close()
        bars, findings = 0, []
        for indicator in station.indicators:
            device = indicator.bar_output.device
            own = [trouble for trouble in troubles if device in trouble.devices]
            wires, scan_ms = self.plant.wires[indicator.name], scan_times_ms(station)[device]
            bars += len(wires[OUTPUT].on)
            for finding in incidents(wires, own, station.timing, scan_ms, end_ms, self.lost_ms):
                latest = next((t for t in reversed(own) if t.start_ms <= finding.start_ms), None)
                findings.append((finding, indicator.name, latest))
        audit = nrs08_words("audit", self._emulated.path)
        return SoakRun(
            took_ms=end_ms - start_ms,
            bars=bars,
            troubles=troubles,
            findings=sorted(findings, key=lambda found: found[0].start_ms),
            memory_mb=warm_and_last(self._weighed_mb),
            lost_ms=self.lost_ms(start_ms, end_ms),
            unsteady=self._unsteady(start_ms, end_ms),
            quit_status=quit_status,
            audit=subprocess.run(audit, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True),
        )


def warm_and_last(samples: Sequence[float]) -> tuple[float, float] | None:
    """The medians of the second quarter and of the last. In the first, caches are still filling."""
    quarter = len(samples) // 4
    if not quarter:
        return None
    return statistics.median(samples[quarter : 2 * quarter]), statistics.median(samples[-quarter:])
