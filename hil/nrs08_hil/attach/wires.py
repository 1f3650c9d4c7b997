"""Real wires: the rig's own GPIO or Modbus I/O, on the terminals of a box or of a bare controller."""

import time
from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from statistics import median
from typing import Any

from nrs08.cause import because
from nrs08.core import Timing
from nrs08.model import IndicatorSpec, Point, Station
from nrs08.station.devices import require_addresses
from nrs08.vital.host import Host
from nrs08.vital.link.by_hand import ByHand, drop_outputs
from nrs08.vital.link.cycle import Plan, cycle_of, plan_of
from nrs08.vital.link.runner import Runner
from nrs08.vital.ports.drivers import port_for
from nrs08.vital.ports.port import DeviceFault
from nrs08_hil.attach import process
from nrs08_hil.attach.attachment import BenchError, Watched
from nrs08_hil.attach.bench_file import DEFECT_KEYS, Bench, Hookup
from nrs08_hil.attach.live_plant import TICK_MS
from nrs08_hil.attach.process import command_words
from nrs08_hil.attach.real_time import RealTime
from nrs08_hil.plant.actions import DEFECTS, FALSE_REDS, Act
from nrs08_hil.plant.exit_signal import Lamps
from nrs08_hil.plant.plant import Plant
from nrs08_hil.plant.trace import BAR_LAMP, FLASHING_LAMPS, FLASHING_OUTPUT, GUARDED, OUTPUT, Trace
from nrs08_hil.scenario.model import Action, Upset

SLOWEST_ROUND_MS = 30
"""Slower I/O would distort a pulse by more than the margin at which the edges are tested."""

_GIVE_UP_MS = 2000
_PAUSE_S = 0.01
_TRIAL_ROUNDS = 15
_MOST_STEPS = 30
_BY_POWER = {Upset.KILL: True, Upset.START: False}
_BY_LINK = {Upset.UNPLUG_LINK: True, Upset.SILENCE_LINK: True, Upset.RESTORE_LINK: False}


class RealWires(RealTime):
    """Without a `command`, the controller is taken to be running already."""

    kind = "wires"

    def __init__(
        self,
        station: Station,
        bench: Bench,
        folder: Path,
        command: str | None = None,
        pin_factory: Any = None,
    ) -> None:
        require_addresses(bench.path, bench.devices.values())
        wired = replace(station, indicators=tuple(hookup.indicator for hookup in bench.hookups))
        super().__init__(Plant(wired), time.monotonic())
        self.controller = command or ""
        self.bench = self._bench = bench
        self._hookups = {hookup.indicator.name: hookup for hookup in bench.hookups}
        self._tracks = {i.name: track for track in self.plant.tracks for i in track.indicators}
        self._lamps = {point: Trace() for h in bench.hookups for k, point in h.senses.items() if "lamp" in k}
        self._switched: dict[Point, bool] = {}
        self._sensed: dict[Point, bool] = {}
        self._faulty_since_ms: float | None = None
        self._note_gaps(station)
        if command is not None:
            self._manage(command_words(command, station.path), station.path, folder)
        self._io, host = ByHand(), Host(pin_factory)
        self._runners = _runners(bench, self._io, host)
        for runner in self._runners:
            self._closing.callback(drop_outputs, runner.cycle, runner.port, host)
        try:
            self._calibrate()
        except BaseException:
            self._closing.close()
            raise

    def can(self, action: Action, indicator: IndicatorSpec) -> bool:
        hookup = self._hookups[indicator.name]
        if isinstance(action, Upset):
            return bool(self._process and action in process.UPSETS) or self._switch_for(action) is not None
        if not hookup.is_box:
            return True
        if action in DEFECTS:
            return DEFECT_KEYS[DEFECTS[action]] in hookup.drives
        return action is not Act.BOUNCE and action not in FALSE_REDS

    def upset(self, upset: Upset) -> None:
        if self._process and upset in process.UPSETS:
            self._upset_process(upset)
        elif switch := self._switch_for(upset):
            self._switched.update([switch])

    def is_ready(self) -> bool:
        self._refuse_if_quit()
        return True

    def watched(self, indicator: IndicatorSpec) -> Watched:
        hookup, whole = self._hookups[indicator.name], super().watched(indicator)
        if not hookup.is_box:
            return whole
        tapped = bool(indicator.outputs.keys() & hookup.senses.keys())
        guard_seen = self.plant.station.devices[indicator.bar_output.device].heartbeat is None
        real = [
            *Lamps._fields,
            *([OUTPUT, FLASHING_OUTPUT] if tapped else []),
            *[GUARDED] * (tapped and guard_seen),
        ]
        wires = defaultdict(Trace, {name: wire for name, wire in whole.wires.items() if name in real})
        for key in (BAR_LAMP, FLASHING_LAMPS):
            wires[key] = self._lamps[hookup.senses[key]] if key in hookup.senses else Trace()
        return whole._replace(wires=wires, tapped=tapped, guard_seen=guard_seen)

    def _note_gaps(self, station: Station) -> None:
        absent = [i.name for i in station.indicators if i.name not in self._hookups]
        sealed = [name for name, h in self._hookups.items() if not self.watched(h.indicator).tapped]
        bare = [name for name, hookup in self._hookups.items() if not hookup.is_box]
        for key, names in (("not_wired", absent), ("sealed", sealed), ("bare", bare)):
            if names:
                self.remarks.append((key, ", ".join(names)))

    def _switch_for(self, upset: Upset) -> tuple[Point, bool] | None:
        for point, levels in ((self._bench.cut_power, _BY_POWER), (self._bench.cut_link, _BY_LINK)):
            if point and upset in levels:
                return point, levels[upset]
        return None

    def _calibrate(self) -> None:
        """Open the rig's I/O and time it, so that the limits can allow for it before the run."""
        rounds_ms = []
        for _ in range(_TRIAL_ROUNDS):
            began_ms = self.now_ms()
            self._persist(is_trial=True)
            rounds_ms.append(self.now_ms() - began_ms)
        # Few of these rounds had anything to write.
        rounds_ms = [max(ms, sum(runner.cycle.turns_ms() for runner in self._runners)) for ms in rounds_ms]
        if (round_ms := median(rounds_ms)) > SLOWEST_ROUND_MS:
            raise BenchError(because("rig_slow", ms=round_ms, most=SLOWEST_ROUND_MS))
        self.tick_ms = TICK_MS + round_ms
        self.blur_ms = round(2 * self.tick_ms + self._bench.latency_ms)

    def _pump(self) -> None:
        self._persist(is_trial=False)

    def _persist(self, *, is_trial: bool) -> None:
        """A fault of the rig's I/O shows as lost time, which forces a repeat. A lasting one ends the run."""
        while True:
            try:
                self._exchange()
            except DeviceFault as fault:
                self._faulty_since_ms = self._faulty_since_ms or self.now_ms()
                if self.now_ms() - self._faulty_since_ms > _GIVE_UP_MS:
                    if is_trial:
                        raise BenchError(because("rig_silent", fault=fault.cause)) from None
                    raise BenchError(because("rig_failed", fault=fault.cause)) from None
                time.sleep(_PAUSE_S)
            else:
                self._faulty_since_ms = None
                return

    def _exchange(self) -> None:
        self.plant.advance(self.now_ms())
        self.plant.take_inputs()
        levels = dict(self._switched)
        for hookup in self._bench.hookups:
            for key, point in hookup.drives.items():
                levels[point] = levels.get(point, False) or self._level(hookup, key)
        for name in self._bench.devices:
            self._io.outputs[name] = sum(1 << p.number for p, on in levels.items() if on and p.device == name)
        self._io.inputs.clear()
        for runner in self._runners:
            for _ in range(_MOST_STEPS * len(runner.devices)):  # a slow bus never pauses
                if not runner.step():
                    break
        bits = self._io.inputs
        for plan in (plan for runner in self._runners for plan in runner.cycle.plans):
            name = plan.spec.name
            if name not in self._io.running or (plan.reads and name not in bits):
                raise DeviceFault(self._io.faults.get(name, because("no_reply")))
        now_ms = self.now_ms()
        for hookup in self._bench.hookups:
            for key, point in hookup.senses.items():
                on = bool(bits[point.device] >> point.number & 1)
                if on != self._sensed.get(point, False):
                    self._sensed[point] = on
                    self._hear(hookup, key, on, now_ms)

    def _level(self, hookup: Hookup, key: str) -> bool:
        name = hookup.indicator.name
        if key in DEFECT_KEYS.values():
            return key in map(DEFECT_KEYS.get, self._tracks[name].conditions.defects)
        return self.plant.wires[name][key].level

    def _hear(self, hookup: Hookup, key: str, on: bool, now_ms: float) -> None:
        indicator = hookup.indicator
        heartbeat = self.plant.station.devices[indicator.bar_output.device].heartbeat
        if output := heartbeat if key == "heartbeat" else indicator.outputs.get(key):
            self.plant.set_output(output, on, now_ms)
        else:
            self._lamps[hookup.senses[key]].set(now_ms, on)


def _runners(bench: Bench, by_hand: ByHand, host: Host) -> list[Runner]:
    links: dict[str, list[Plan]] = {}
    for name, spec in bench.devices.items():
        inputs, outputs = (
            sorted({point.number for point in bench.points(outputs=kind) if point.device == name})
            for kind in (False, True)
        )
        links.setdefault(spec.link, []).append(plan_of(spec, Timing(), inputs, outputs))
    return [Runner(cycle, port_for(cycle, host), by_hand, host) for cycle in map(cycle_of, links.values())]
