"""The soak's random faults, as a task that yields how many ms to wait."""

import itertools
import random
from collections.abc import Generator, Iterator, Sequence
from enum import StrEnum
from math import inf
from typing import NamedTuple

from nrs08_hil.attach.attachment import Attachment
from nrs08_hil.modules import READS, WRITES, EmulatedStation, Fault, Misreply
from nrs08_hil.scenario.model import Upset

_LATE_S = 0.6
_GLITCHES = (Misreply.SILENT, Misreply.CORRUPT)
_BAD_REPLIES = (
    *_GLITCHES,
    Misreply.SHORT,
    Misreply.TRUNCATED,
    Misreply.LATE,
    Misreply.WRONG_UNIT,
    Misreply.WRONG_FUNCTION,
    Misreply.EXCEPTION,
)
_BAD_WRITES = (Misreply.SILENT, Misreply.EXCEPTION, Misreply.IGNORED, Misreply.WRONG_ECHO)
_POLL_MS = 10
_CALM_MS = 6000  # a module that never runs steadily is rightly tried only once a minute

Wait = Generator[float, None, None]


class Effect(StrEnum):
    """What a fault may do to the indicators on its link."""

    GLITCH = "glitch"  # one bad frame: it may delay a change, and must not drop the bar
    OUTAGE = "outage"  # no inputs can be had: the bar must go out
    NO_WRITES = "no writes"  # the bar may stay while the signal is open, and the dead-man takes it otherwise


class Disturbance(NamedTuple):
    what: str
    effect: Effect
    devices: frozenset[str]
    start_ms: float
    end_ms: float = inf  # which stays true of one that the end of the run cuts short
    back_ms: float = inf  # when all is sound again: late replies delivered, a new process heard


class FaultInjector:
    """One fault at a time, on one link or on the process. `troubles` tells what was done."""

    def __init__(self, attachment: Attachment, emulated: EmulatedStation, chance: random.Random) -> None:
        self.troubles: list[Disturbance] = []
        self._attachment, self._emulated, self._chance = attachment, emulated, chance

    def run(self, *, restarts_for_ms: float) -> Iterator[float]:
        """After so long the process is never replaced, so that a leak has time to show."""
        chance, planned_ms = self._chance, 0.0  # not the clock's, which would make a seed unrepeatable
        for calm_ms in itertools.cycle((0, 0, 0, _CALM_MS)):
            yield (pause_ms := calm_ms + chance.uniform(1000, 5000))
            device = chance.choice(list(self._emulated.modules))
            length_ms = chance.choice((chance.uniform(20, 600), chance.uniform(600, 3000)))
            planned_ms += pause_ms + length_ms
            restarts = planned_ms < restarts_for_ms and chance.random() < 0.2
            if restarts or chance.random() < 0.07:
                upset = chance.choice((Upset.KILL, Upset.STOP)) if restarts else Upset.FREEZE
                yield from self._upset(upset, length_ms)
            else:
                faults = (self._glitch, self._misreply, self._fail_writes, self._cut)
                yield from chance.choices(faults, (3, 4, 1, 2))[0](device, length_ms)

    def _glitch(self, device: str, length_ms: float) -> Wait:
        fault = Fault(self._chance.choice(_GLITCHES), times=1, executed=self._chance.random() < 0.5)
        fault.functions = self._chance.choice((READS, WRITES))
        yield from self._inject(device, fault, Effect.GLITCH, 200)

    def _misreply(self, device: str, length_ms: float) -> Wait:
        fault = Fault(
            self._chance.choice(_BAD_REPLIES), executed=self._chance.random() < 0.5, delay_s=_LATE_S
        )
        fault.functions = self._chance.choice((READS, READS | WRITES))
        yield from self._inject(device, fault, Effect.OUTAGE, length_ms)

    def _fail_writes(self, device: str, length_ms: float) -> Wait:
        fault = Fault(self._chance.choice(_BAD_WRITES), WRITES)
        yield from self._inject(device, fault, Effect.NO_WRITES, length_ms)

    def _inject(self, device: str, fault: Fault, effect: Effect, length_ms: float) -> Wait:
        functions = ",".join(map(str, sorted(fault.functions or ())))
        what = f"{effect}: {fault.kind} to functions {functions}{', executed' * fault.executed}"
        self._begin(what, effect, [device])
        self._emulated.modules[device].inject(fault)
        yield length_ms
        self._emulated.modules[device].clear_faults()
        self._end(1000 * _LATE_S if fault.kind is Misreply.LATE else 0)

    def _cut(self, device: str, length_ms: float) -> Wait:
        restarts = self._chance.random() < 0.5
        self._begin("module restarted" if restarts else "cable pulled", Effect.OUTAGE, [device])
        self._emulated.servers[device].cut()
        if restarts:
            self._emulated.modules[device].restart()
        yield length_ms
        self._emulated.servers[device].restore()
        self._end()

    def _upset(self, upset: Upset, length_ms: float) -> Wait:
        self._begin(upset, Effect.OUTAGE, list(self._emulated.modules))
        self._attachment.upset(upset)
        yield length_ms
        self._end(inf)
        self._attachment.upset(Upset.START)
        while not self._attachment.is_ready():
            yield _POLL_MS
        self.troubles[-1] = self.troubles[-1]._replace(back_ms=self._attachment.now_ms())

    def _begin(self, what: str, effect: Effect, devices: Sequence[str]) -> None:
        self.troubles.append(Disturbance(what, effect, frozenset(devices), self._attachment.now_ms()))

    def _end(self, lingers_ms: float = 0) -> None:
        now_ms = self._attachment.now_ms()
        self.troubles[-1] = self.troubles[-1]._replace(end_ms=now_ms, back_ms=now_ms + lingers_ms)
