"""Runs one indicator's recorded steps through a fresh core, with the quiet samples between them."""

import math
from collections.abc import Iterator
from dataclasses import asdict

from nrs08.core import Decision, Fault, Indicator, Inputs, Mode, Timing
from nrs08.core.negation import LATCHES, ORDERS
from nrs08.core.opening import RUN_SAMPLES
from nrs08.core.values import NEVER
from nrs08.files.words import _, term
from nrs08.observe.recorder.records import RULES, Step
from nrs08.observe.recorder.terms import relay

_INSTANT_MS = 0.001


class _EarlierTiming(Timing):
    @property
    def after_red_ms(self) -> float:
        return self.confirm_ms


class Replay:
    def __init__(
        self,
        timing: Timing,
        mode: Mode,
        flash_ms: float | None,
        *,
        from_start: bool,
        rules: int = RULES,
        has_rpb: bool = False,
    ) -> None:
        """Without `from_start` the core's past is unknown, and nothing is compared until that fades."""
        self.compared = False
        """Whether the latest step's outputs were compared."""
        self._timing = timing
        self._rules = rules
        self._core = Indicator(
            _EarlierTiming(**asdict(timing)) if rules < RULES else timing, mode, flash_ms, has_rpb
        )
        self._pulses = flash_ms is not None
        # With steady inputs, nothing that the core remembers of its outputs is older than this.
        self._memory_ms = timing.hold_ms + timing.confirm_ms + timing.break_ms + RUN_SAMPLES * timing.stale_ms
        self._known_ms = NEVER if from_start else math.inf
        self._skipped_ms = 0  # whole, so that subtracting it rounds nothing
        self._now_ms = self._sampled_ms = NEVER
        self._began_ms: dict[str, float] = {}  # each lit lamp's run
        self._inputs: Inputs | None = None
        self._last: Step | None = None
        self._was_reset = False

    def reset(self) -> None:
        """It comes after the quiet samples that the next step tells of."""
        self._was_reset = True

    def step(self, now_ms: float, step: Step) -> str | None:
        """Returns how the core's outputs differ from the recorded ones, if they do."""
        difference = self._quiet(step)
        inputs, sampled_ms = step.inputs, step.sampled_ms
        if inputs is not None and sampled_ms is not None:
            is_caught = Fault.E1_STUCK in (*step.faults, *self._core.decision.faults)
            green = inputs.e1 and not inputs.red and not is_caught
            if green and self._rules < 3:  # yellow's run is then the one that both lamps shared
                inputs = inputs._replace(e2=True)
            for lamp, is_lit in (("e1", green), ("e2", inputs.e2 and not inputs.red)):
                if not is_lit:
                    self._began_ms.pop(lamp, None)
                elif sampled_ms > self._sampled_ms:
                    self._began_ms.setdefault(lamp, now_ms)
            self._inputs = inputs
            self._known_ms = min(self._known_ms, now_ms + self._memory_ms)
        if self._was_reset or now_ms < self._known_ms:
            self._core.unlatch()
        # A latch only ever holds the bar off, and its timer may start at a sample that left no trace.
        self._core.set_orders(ORDERS.intersection(step.faults))
        for fault in LATCHES:
            if fault in step.faults:
                self._core.latch(fault)
        self._last, self._was_reset = step, False
        decision = self._feed(now_ms, inputs, sampled_ms, step)
        self.compared = now_ms >= self._known_ms
        return difference or self._compare(decision, step)

    def _quiet(self, step: Step) -> str | None:
        until_ms, last = step.quiet_until_ms, self._last
        if until_ms is None or last is None or self._inputs is None:
            return None
        first = None
        for date_ms in self._dates(step.quiet_samples, until_ms):
            decision = self._feed(max(date_ms, self._now_ms), self._inputs, date_ms, last)
            if not first and (difference := self._compare(decision, last)):
                first = _("{difference}, in the steady time before this step").format(difference=difference)
        return first

    def _dates(self, count: int, until_ms: float) -> Iterator[float]:
        """Dates that leave the core as `count` samples up to `until_ms` did, whenever those really came."""
        after_ms, stride_ms = self._sampled_ms, self._timing.stale_ms - 2 * _INSTANT_MS
        if count > 1:
            yield min(after_ms + _INSTANT_MS, until_ms)  # so that the next one can end a run of three
            # A date falls where the run is confirmed. The one before is then too early to see a hold
            # run out that the real samples renewed in time.
            began_ms = min(self._began_ms.values(), default=NEVER)
            origin_ms = max(began_ms + self._timing.confirm_ms + _INSTANT_MS, after_ms)
            date_ms = origin_ms - (origin_ms - after_ms) // stride_ms * stride_ms
            while date_ms < until_ms:
                if date_ms > self._sampled_ms:
                    yield date_ms
                if date_ms - after_ms > self._memory_ms:  # hours of the same take no longer than seconds
                    skip_ms = max(0, math.ceil(until_ms - date_ms - stride_ms))
                    self._skipped_ms += skip_ms
                    break
                date_ms += stride_ms
        yield until_ms

    def _feed(self, now_ms: float, inputs: Inputs | None, sampled_ms: float | None, step: Step) -> Decision:
        self._now_ms = now_ms
        if sampled_ms is not None:
            self._sampled_ms = sampled_ms
            sampled_ms -= self._skipped_ms
        if inputs is not None:  # RSA only finds latches, by timers that outlast the quiet time kept here
            inputs = inputs._replace(rsa_back=None)
            if now_ms < self._known_ms:  # it would blame RMI for a command it never saw
                inputs = inputs._replace(rmi_back=None)
            if self._rules < RULES:  # so that nothing is latched
                inputs = Inputs(inputs.e1 and not inputs.red, inputs.e2, inputs.red)
        return self._core.step(now_ms - self._skipped_ms, inputs, sampled_ms, enabled=bool(step.enabled))

    def _compare(self, decision: Decision, step: Step) -> str | None:
        if self._now_ms < self._known_ms:
            return None
        if decision.rmi != step.rmi:
            return _("RMI was {was} where the core has it {due}").format(
                was=relay(bool(step.rmi)), due=relay(not step.rmi)
            )
        if decision.flashing != step.flashing and not self._pulses:
            level = term("on" if step.flashing else "off")
            return _("the flashing output was {level} against the core").format(level=level)
        return None
