"""One indicator between its input points and its core: readings become samples, and samples a decision.

An indicator whose inputs stay the same *rests*: it skips readings until one of its core's timers could run
out. Its next step begins with the last reading that it skipped, which leaves the core as all of them would
have. Its lease is not renewed meanwhile, so resting can never keep a bar lit.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache

from nrs08.core import Fault, Indicator, Inputs, Timing
from nrs08.core.negation import LATCHES
from nrs08.core.values import NEVER
from nrs08.model import IndicatorSpec
from nrs08.vital.events import Stepped, Tell
from nrs08.vital.link.messages import Reading

UNREAD = Reading("", 0, NEVER, NEVER)
_REST_GRID_MS = 10  # rests end together at these times, so that most readings find none to end


@dataclass(slots=True)
class Source:
    """A device's last two readings."""

    latest: Reading = UNREAD
    before: Reading = UNREAD
    rests_until_ms: float = NEVER  # until then all its channels rest


class Channel:
    def __init__(
        self, spec: IndicatorSpec, timing: Timing, sources: Mapping[str, Source], tell: Tell, *, rests: bool
    ) -> None:
        self.spec = spec
        self.core = Indicator(timing, spec.mode, spec.flash_ms, spec.has_rpb)
        self.sources = {point.device: sources[point.device] for point in spec.inputs.values()}
        self.mask = sum({1 << point.number for point in spec.inputs.values()})
        self.due_ms = NEVER  # without a new reading, the decision stands until then
        self.rests_until_ms = NEVER  # until then it needs no reading that repeats its inputs
        self._found: set[Fault] = set()  # latches from outside the core, for its next step
        self._terms = self._next_terms = (False, frozenset[Fault]())  # enabled, orders
        self._seen = [UNREAD] * len(self.sources)
        self._inputs: Inputs | None = None
        self._sampled_ms = self._stepped_ms = NEVER
        self._counted_ms = {point.device: NEVER for key, point in spec.inputs.items() if key in ("e1", "e2")}
        self.vital = {name: sources[name] for name in spec.vital_devices}
        self._stale_ms = timing.stale_ms
        self._longest_rest_ms = min(timing.stale_ms, timing.hold_ms) / 2  # half of a lease is for its write
        self._rests = rests
        self._tell = tell
        self._inputs_of = cache(self._unpack)

    @property
    def latches(self) -> frozenset[Fault]:
        return self.core.decision.faults & LATCHES | self._found

    def latch(self, fault: Fault) -> None:
        """From the next step, which is now due."""
        self._found.add(fault)
        self.due_ms = NEVER

    def set_terms(self, *, enabled: bool, orders: frozenset[Fault]) -> None:
        """Likewise. `enabled` says that its outputs can be trusted to follow."""
        if (enabled, orders) != self._next_terms:
            self._next_terms, self.due_ms = (enabled, orders), NEVER

    def step(self, now_ms: float) -> None:
        """Bring the core up to date: first the readings, each at its own time, and then whatever is due."""
        is_due = now_ms >= self.due_ms
        if (latest := [source.latest for source in self.sources.values()]) != self._seen:
            if len(latest) > 1:
                self._take_parts(max(reading.received_ms for reading in latest))
            else:
                self._take_readings(*self.sources.values())
            self._seen = latest
        if is_due:
            for fault in self._found:
                self.core.latch(fault)
            self._found, self._terms, self.rests_until_ms = set(), self._next_terms, NEVER
            self.core.set_orders(self._terms[1])
            self._step(now_ms, None, self._sampled_ms)
        for source in self.sources.values():
            source.rests_until_ms = min(source.rests_until_ms, self.rests_until_ms)
        self.due_ms = self.core.due_ms(self._stepped_ms) if self._rests else NEVER

    def _take_readings(self, source: Source) -> None:
        """From the one device that has all its inputs."""
        (_, bits, sampled_ms, received_ms), before = source.latest, source.before
        inputs, decision = self._inputs_of(bits & self.mask), self.core.decision
        is_repeat = inputs is self._inputs and self._sampled_ms < sampled_ms
        # Unless the last sample is stale, a repeat says all that the skipped readings did, and red undoes it.
        says_all = is_repeat or (decision.rmi and inputs.red)
        if before != self._seen[0] and not (says_all and received_ms - self._sampled_ms < self._stale_ms):
            self._sample(before.received_ms, self._inputs_of(before.bits & self.mask), before.requested_ms)
        self._sample(received_ms, inputs, sampled_ms)
        self.rests_until_ms = NEVER
        # A timer may start at the sample after a change, so only a repeat that changes nothing rests.
        if is_repeat and self._rests and self.core.decision is decision and sampled_ms == self._sampled_ms:
            longest_ms = (sampled_ms + self._longest_rest_ms) // _REST_GRID_MS * _REST_GRID_MS
            self.rests_until_ms = min(self.core.steady_until_ms(), longest_ms)

    def _take_parts(self, received_ms: float) -> None:
        """From several devices. It never rests, and its sample is as old as the oldest vital part.

        Until E1 and E2 are read anew it keeps the date of the one before, and so adds nothing to a run.
        """
        latest = {name: source.latest for name, source in self.sources.items()}
        levels = {
            key: bool(latest[point.device].bits >> point.number & 1)
            for key, point in self.spec.inputs.items()
            if received_ms - latest[point.device].requested_ms < self._stale_ms
        }
        sampled_ms, oldest_ms = (
            self._sampled_ms,
            min(source.latest.requested_ms for source in self.vital.values()),
        )
        if oldest_ms > sampled_ms and all(latest[n].requested_ms > ms for n, ms in self._counted_ms.items()):
            sampled_ms, self._counted_ms = oldest_ms, {n: latest[n].requested_ms for n in self._counted_ms}
        self._sample(received_ms, Inputs(**levels), sampled_ms)

    def _sample(self, received_ms: float, inputs: Inputs, sampled_ms: float) -> None:
        now_ms = max(received_ms, self._stepped_ms)
        if now_ms - self._sampled_ms >= self._stale_ms:  # a step of its own shows the gap in the records
            self._step(now_ms, None, self._sampled_ms)
        if now_ms - sampled_ms < self._stale_ms:
            self._inputs, self._sampled_ms = inputs, sampled_ms
            self._step(now_ms, inputs, sampled_ms)

    def _step(self, now_ms: float, inputs: Inputs | None, sampled_ms: float) -> None:
        enabled, self._stepped_ms = self._terms[0], now_ms
        decision = self.core.step(now_ms, inputs, sampled_ms, enabled=enabled)
        self._tell(Stepped(self.spec.name, now_ms, inputs, sampled_ms, enabled, decision))

    def _unpack(self, bits: int) -> Inputs:
        return Inputs(**{key: bool(bits >> point.number & 1) for key, point in self.spec.inputs.items()})
