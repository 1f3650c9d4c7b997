"""One indicator's decision. RMI needs both the timing rules and the state machine; either can refuse it."""

import math
from functools import cache

from nrs08.core.machine import ASPECTS, RAISING, next_state
from nrs08.core.negation import LATCHES, ORDERS, WITHHOLDING, Negation
from nrs08.core.opening import RUN_SAMPLES, Opening
from nrs08.core.proving import Proving
from nrs08.core.rows import Sight, exit_rows, fault_rows
from nrs08.core.sighting import Sighting
from nrs08.core.values import NEVER, Aspect, Decision, Fault, Inputs, Mode, Timing

_NO_SAMPLE = Inputs()
_DARK = tuple(row.number for row in exit_rows(Sight.DARK))
_ROUNDING_MS = 0.01  # more than a sum of two times can be off by
_NEEDS_FLASHING_LAMPS = frozenset({Fault.FLASHING_LAMP, Fault.FLASHER})


class Indicator:
    """Call `step` with each sample, and without one whenever a fresh decision is needed.

    With `flash_ms`, `direct` mode pulses its `flashing` output: that long on, that long off.
    `has_rpb` says that the box has that relay: RSA then waits out lamp tests, and both reds follow voltage.
    """

    def __init__(
        self,
        timing: Timing | None = None,
        mode: Mode = Mode.UNIVERSAL,
        flash_ms: float | None = None,
        has_rpb: bool = False,
    ) -> None:
        self._timing = timing = timing or Timing()
        self._mode = Mode(mode)
        self._direct = self._mode is Mode.DIRECT
        self._flash_ms = flash_ms
        self._opening = Opening(timing)
        self._sighting = Sighting(timing)
        self._proving = Proving(timing)
        self._negation = Negation(timing, has_rpb)
        self._state: str = Sight.UNKNOWN.value
        self._inputs = _NO_SAMPLE
        self._is_open = False
        self._changed_ms = NEVER  # when `_is_open` last changed; kept in `direct` mode only
        self._decision = self._decide(Sight.UNKNOWN, frozenset(), rmi=False, flashing=False, in_break=False)

    @property
    def decision(self) -> Decision:
        """The latest decision. The object changes only when its contents may have."""
        return self._decision

    def step(
        self,
        now_ms: float,
        inputs: Inputs | None = None,
        sampled_ms: float | None = None,
        *,
        enabled: bool = True,
    ) -> Decision:
        """Decide for the monotonic time `now_ms`.

        `sampled_ms` is when `inputs` was requested, by default now. `enabled=False` says that the
        outputs cannot be trusted to follow: the bar is withdrawn and must be confirmed afresh.
        """
        opening, proving, negation = self._opening, self._proving, self._negation
        if opening.is_stale(now_ms):  # before the new sample, which must not cover up a freeze
            self._forget()
        if inputs is not None:
            self._inputs = negation.believed(inputs)
            opening.take(now_ms, self._inputs, now_ms if sampled_ms is None else sampled_ms)
            if opening.is_stale(now_ms):
                self._forget()
            else:
                flashing = not self._is_open and (enabled or not self._direct)
                bar, taken_ms = self._decision.rmi, opening.sampled_ms
                proving.take(inputs, taken_ms, bar, flashing)
                confirms = opening.confirmed_ms == taken_ms
                negation.take(
                    now_ms, inputs, taken_ms, enabled and not bar, confirms, opening.is_open(now_ms)
                )
        if not enabled or not WITHHOLDING.isdisjoint(negation.faults):
            opening.erase()

        is_open = opening.is_open(now_ms)
        if not is_open:
            opening.confirmed_ms = NEVER  # a hold that has run out is not taken up again
        latest = self._inputs
        sight = Sight.UNKNOWN if latest is _NO_SAMPLE else self._sighting.name(latest, opening, is_open)
        faults = proving.faults - _NEEDS_FLASHING_LAMPS if self._mode is Mode.SINGLE else proving.faults
        confirmed = is_open and opening.confirmed_ms == opening.sampled_ms
        self._state = next_state(self._state, sight, faults, confirmed)
        is_open = is_open and self._state in RAISING
        rmi, flashing, in_break = self._lamps(now_ms, is_open) if self._direct else (is_open, False, False)
        self._is_open = is_open

        self._decision = self._decide(sight, faults | negation.faults, rmi, flashing, in_break)
        return self._decision

    def latch(self, fault: Fault = Fault.RMI_STUCK_UP) -> None:
        """Restore a wrong-side fault found before a restart. It shows from the next `step`."""
        self._negation.latch(fault)

    def reset(self) -> bool:
        """Clear the latches if their parts have been seen to work. Returns whether none is left."""
        if self.is_resettable():
            self.unlatch()
        return LATCHES.isdisjoint(self._negation.faults)

    # The rest is for `nrs08.vital`, and is no part of the public interface.

    def is_resettable(self) -> bool:
        return self._inputs is not _NO_SAMPLE and self._negation.is_resettable(self._inputs)

    def is_closed(self) -> bool:
        """Whether the exit signal is known to be at red, whatever else is lit, or dark."""
        return self._inputs is not _NO_SAMPLE and (self._inputs.red or self._decision.exit_rows == _DARK)

    def unlatch(self) -> None:
        self._negation.clear()

    def set_orders(self, orders: frozenset[Fault]) -> None:
        """These of `ORDERS` keep it out of service, and no others. It shows from the next `step`."""
        self._negation.faults = self._negation.faults - ORDERS | orders

    def lease_ms(self) -> float:
        """The time at which a raised RMI must drop, unless a new sample comes first."""
        opening, timing = self._opening, self._timing
        return min(opening.sampled_ms + timing.stale_ms, opening.confirmed_ms + timing.hold_ms)

    def due_ms(self, now_ms: float) -> float:
        """Until this time a step without a sample changes nothing. It lists the timers of the clock."""
        opening, timing = self._opening, self._timing
        ends_ms = [
            opening.sampled_ms + timing.stale_ms,
            opening.confirmed_ms + timing.hold_ms,
            self._changed_ms + timing.break_ms,
        ]
        if self._flash_ms is not None:
            ends_ms.append((now_ms // self._flash_ms + 1) * self._flash_ms)
        return _first_after(now_ms, ends_ms)

    def steady_until_ms(self) -> float:
        """Until this date a repeated sample changes nothing. It lists the timers of the samples."""
        opening, sighting, timing = self._opening, self._sighting, self._timing
        if 0 < opening.green.samples < RUN_SAMPLES or 0 < opening.yellow.samples < RUN_SAMPLES:
            return NEVER
        ends_ms = [
            opening.green.began_ms + opening.green.span_ms,
            opening.yellow.began_ms + opening.yellow.span_ms,
            sighting.gap_ms + timing.hold_ms,
            sighting.white_ms + timing.hold_ms,
            *self._negation.ends_ms(),
            *self._proving.ends_ms(),
        ]
        return _first_after(opening.sampled_ms, ends_ms)

    def _forget(self) -> None:
        self._opening.erase()
        self._proving.interrupt()
        self._negation.interrupt()
        self._inputs = _NO_SAMPLE

    def _lamps(self, now_ms: float, is_open: bool) -> tuple[bool, bool, bool]:
        """`direct` mode's bar and flashing outputs, and whether both rest between two aspects."""
        if is_open != self._is_open:
            self._changed_ms = now_ms
        if now_ms - self._changed_ms < self._timing.break_ms:
            return False, False, True
        in_lit_phase = self._flash_ms is None or now_ms // self._flash_ms % 2 == 0
        return is_open, not is_open and in_lit_phase, False

    def _decide(
        self, sight: Sight, faults: frozenset[Fault], rmi: bool, flashing: bool, in_break: bool
    ) -> Decision:
        inputs, is_single = self._inputs, self._mode is Mode.SINGLE
        aspect = ASPECTS[self._state]
        if in_break or (is_single and aspect is Aspect.FLASHING):
            aspect = Aspect.DARK
        witness = inputs.bar_lit if self._is_open or is_single else inputs.flashing_lit
        is_witnessed = witness is not None
        if inputs.lit is not None:
            is_fed = (self._proving.fed is Aspect.BAR) == self._is_open
            is_witnessed = aspect is Aspect.DARK or (is_fed and self._proving.is_seen)
        flasher_unseen = inputs.flasher is None and self._flash_ms is None
        return _decision(self._state, sight, faults, rmi, flashing, aspect, is_witnessed, flasher_unseen)


def _first_after(now_ms: float, ends_ms: list[float]) -> float:
    """A little early, and until it has surely passed."""
    first_ms = math.inf
    for end_ms in ends_ms:
        if now_ms - _ROUNDING_MS < end_ms < first_ms:
            first_ms = end_ms
    return first_ms - _ROUNDING_MS


@cache  # there are few, and a step that changes nothing then returns the same object
def _decision(
    state: str,
    sight: Sight,
    faults: frozenset[Fault],
    rmi: bool,
    flashing: bool,
    aspect: Aspect,
    witnessed: bool,
    flasher_unseen: bool,
) -> Decision:
    suspects = set(faults)
    if Fault.FLASHING_LAMP in faults and flasher_unseen:
        suspects.add(Fault.FLASHER)  # unlit lamps alone do not say which of the two failed
    signal_rows = tuple(row.number for row in exit_rows(sight))
    contradicted = faults & {Fault.RMI_STUCK_UP, Fault.RMI_STUCK_DOWN, Fault.BAR_UNCOMMANDED}
    if aspect is Aspect.FLASHING:
        contradicted |= faults & {Fault.LAMPS_STEADY}
    return Decision(
        rmi=rmi,
        flashing=flashing,
        aspect=aspect,
        proved=witnessed and not contradicted,
        state=state,
        rows=tuple(row.number for row in fault_rows(sight) if row.fault in suspects) or signal_rows,
        exit_rows=signal_rows,
        faults=faults,
    )
