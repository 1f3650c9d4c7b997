"""All that happened in one run, as seen from outside the service. The judges read nothing else."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from nrs08.model import Point
from nrs08_hil.plant.trace import Trace
from nrs08_hil.simulate.faults import Mishap
from nrs08_wiring import Lamp


class Reading(NamedTuple):
    """A device's inputs, in a sound reply that reached the service."""

    received_ms: float
    sampled_ms: float
    bits: int
    is_sure: bool  # it came in time and alone, so the service has no ground to pass it over


class Write(NamedTuple):
    """A request to set coils, as it left the service."""

    sent_ms: float
    mask: int
    bits: int


@dataclass(eq=False)
class Impact:
    """The time for which a mishap really had an effect."""

    mishap: Mishap
    start_ms: float
    end_ms: float


@dataclass
class GivenOrder:
    """A person's order, and its answer."""

    action: str
    name: str
    given_ms: float
    answered_ms: float = math.inf
    is_stored: bool = False
    names: list[str] = field(default_factory=list)  # after a reset, those that stay latched


class AlarmChange(NamedTuple):
    at_ms: float
    kind: str
    subject: str
    active: bool


class Offence(NamedTuple):
    at_ms: float
    rule: str
    subject: str
    detail: str

    def __str__(self) -> str:
        return f"{self.rule}: {self.subject} at {self.at_ms:.1f} ms: {self.detail}"


@dataclass
class History:
    length_ms: float
    points: dict[Point, Trace] = field(default_factory=lambda: defaultdict(Trace))  # as their device has them
    ports: dict[Point | Lamp, Trace] = field(default_factory=lambda: defaultdict(Trace))  # in the box
    written_ms: dict[Point, list[float]] = field(default_factory=lambda: defaultdict(list))  # outputs' edges
    readings: dict[str, list[Reading]] = field(default_factory=lambda: defaultdict(list))
    writes: dict[str, list[Write]] = field(default_factory=lambda: defaultdict(list))
    acknowledged_ms: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))  # writes
    served_ms: dict[str, list[float]] = field(default_factory=lambda: defaultdict(list))
    unarmed_rises: list[tuple[float, float, Point]] = field(default_factory=list)  # when it rose; was sent
    blind_writes: list[tuple[float, str]] = field(default_factory=list)  # on, after a silence and no check
    queues: list[tuple[float, str, int]] = field(default_factory=list)  # requests that a new one found ahead
    lags_ms: dict[str, float] = field(default_factory=lambda: defaultdict(float))  # of each read-back
    upsets: list[Impact] = field(default_factory=list)
    recovered_ms: list[float] = field(default_factory=list)
    orders: list[GivenOrder] = field(default_factory=list)
    alarms: list[AlarmChange] = field(default_factory=list)
    frames: list[tuple[float, str, str, bytes]] = field(default_factory=list)  # time, link, ">" or "<"
    decisions: list[tuple[float, str, str]] = field(default_factory=list)  # compared, never judged
    notes: list[tuple[float, str]] = field(default_factory=list)  # for the timeline alone
    failures: list[Offence] = field(default_factory=list)  # those that need no judge, such as a crash

    def upset(self, mishap: Mishap, start_ms: float, end_ms: float) -> None:
        for known in self.upsets:
            if known.mishap is mishap:
                known.end_ms = max(known.end_ms, end_ms)
                return
        self.upsets.append(Impact(mishap, start_ms, end_ms))
