"""One module under test, driven with the service's own frames and armed by its own link machine."""

import math
from dataclasses import replace

from nrs08.cause import Cause, because
from nrs08.model import DeviceSpec, Setting
from nrs08.stopping import is_stopping, stop_if_asked
from nrs08.vital.host import Host
from nrs08.vital.link import wire
from nrs08.vital.link.by_hand import ByHand, drop_outputs
from nrs08.vital.link.cycle import Plan, cycle_of
from nrs08.vital.link.runner import Runner
from nrs08.vital.link.wire import Frame
from nrs08.vital.ports.modbus.bus import Bus
from nrs08.vital.ports.port import DeviceFault, Refused, Reply, Unmapped

_PATIENCE_MS = 500  # for a reply, so that a slow module is measured and not merely lost
_STARTING_MS = 8000  # for several tries, each after a silence
_NAP_MS = 50  # the longest that a signal goes unheeded in a silence


class Subject:
    def __init__(self, plan: Plan, host: Host) -> None:
        self.plan = replace(plan, spec=replace(plan.spec, timeout_ms=max(plan.spec.timeout_ms, _PATIENCE_MS)))
        self.host = host
        self.lag_ms = 0  # of its read-back, once that is measured
        self._bus = Bus(plan.spec, host)

    def keep_gap(self, gap_ms: float) -> None:
        spec = replace(self.plan.spec, gap_ms=gap_ms)
        self.plan = replace(self.plan, spec=spec, gap_ms=wire.gap_ms(spec))

    def arm(self) -> None:
        """Start it as the service would, with its outputs off. Raises `DeviceFault`."""
        by_hand, name = ByHand(), self.plan.spec.name
        end_ms = self.host.now_ms() + _STARTING_MS + self.plan.dead_man_ms
        runner = Runner(cycle_of([replace(self.plan, reads=())]), self._bus, by_hand, self.host)
        runner.run(lambda: name in by_hand.running or self.host.now_ms() > end_ms or is_stopping())
        stop_if_asked()
        if name not in by_hand.running:
            raise DeviceFault(by_hand.faults.get(name, because("unarmed_in_time")))

    def wait(self, until_ms: float) -> None:
        while (now_ms := self.host.now_ms()) < until_ms:
            stop_if_asked()
            self.host.sleep(min(until_ms, now_ms + _NAP_MS))

    def ask(self, frame: Frame, other: DeviceSpec | None = None) -> Reply:
        """`other` is another device on its link, to ask in its place."""
        stop_if_asked()
        return self._bus.exchange(other or self.plan.spec, frame, math.inf)

    def read(self, frames: tuple[Frame, ...], other: DeviceSpec | None = None) -> int:
        return sum(self.ask(frame, other).value for frame in frames)

    def write(self, bits: int) -> Reply:
        """Leave exactly these outputs on. Returns the reply to the last frame."""
        plan = self.plan
        if plan.pulses and bits:
            frames = [pulse for pulse in plan.pulses if pulse.points & bits]
        else:
            frames = [block._replace(value=block.points & bits) for block in plan.writes]
        return [self.ask(frame) for frame in frames][-1]

    def coils(self) -> int:
        """The outputs that are on. A trip that hides them is cleared, for it does not show that they fell."""
        try:
            return self.read(self.plan.read_back) & self.plan.outputs
        except Unmapped:
            raise
        except Refused:
            shown = [Setting(frame.address, self.ask(frame).value) for frame in self.plan.watchdog]
            if self.plan.spec.profile.tripped not in shown:
                raise
        for frame in self.plan.arming[: len(self.plan.spec.profile.arm)]:
            self.ask(frame)
        return self.read(self.plan.read_back) & self.plan.outputs

    def release(self) -> Cause | None:
        """Turn its outputs off and close its link. Returns the cause if it did not obey."""
        cycle, name = cycle_of([self.plan]), self.plan.spec.name
        self._bus.close()  # a reply may still be on its way
        return drop_outputs(cycle, self._bus, self.host).get(name)
