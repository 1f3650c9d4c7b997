"""Compares the proving inputs with what was commanded, and remembers the faults.

An unlit lamp cannot be proved, so its fault stays until the lamp is seen to work.
"""

from nrs08.core.values import NEVER, SENSOR_MS, Aspect, Fault, Inputs, Timing

_PHASE_MS = 150  # the least that a driver sees. A current in a short crosses the window of `lit` sooner
_NOTHING: frozenset[Fault] = frozenset()
_WITNESSES = {
    Fault.RMI_STUCK_DOWN: "rmi_back",
    Fault.BAR_LAMP: "bar_lit",
    Fault.BAR_UNCOMMANDED: "bar_lit",
    Fault.FLASHER: "flasher",
    Fault.FLASHING_LAMP: "flashing_lit",
    Fault.LAMPS_STEADY: "flashing_lit",
}
_OF_LIT = frozenset({Fault.BAR_LAMP, Fault.FLASHING_LAMP, Fault.LAMPS_STEADY})


class Proving:
    __slots__ = ("edge_ms", "faults", "fed", "fed_ms", "is_lit_phase", "is_seen", "suspected", "timing")

    def __init__(self, timing: Timing) -> None:
        self.timing = timing
        self.faults = _NOTHING
        self.suspected: dict[Fault, float] = {}  # since when each symptom has been there without a break
        self._feed(Aspect.DARK, NEVER)

    def _feed(self, fed: Aspect, since_ms: float) -> None:
        self.fed, self.fed_ms = fed, since_ms  # for `lit`: what the relays feed, and since when
        self.is_seen = False  # whether `lit` has shown it: steady for the bar, pulsing for the lamps
        self.is_lit_phase = False  # of the flashing lamps
        self.edge_ms: float | None = None  # since when `lit` has said otherwise

    def interrupt(self) -> None:
        """Nothing is known of a time without samples, so no symptom is timed across it."""
        self.suspected.clear()
        self._feed(Aspect.DARK, NEVER)

    def take(self, inputs: Inputs, sampled_ms: float, bar: bool, flashing: bool) -> None:
        """`bar` and `flashing` are the aspect under command when the sample was taken."""
        # A command has arrived within `stale_ms` or its link is lost; a flash returns within `hold_ms`.
        settle_ms, flash_ms = self.timing.stale_ms, self.timing.hold_ms
        _, _, rcr, rcr_back, _, rmi_back, bar_lit, flashing_lit, flasher, rsa_back, lit = inputs
        is_due = bar and not rsa_back  # RSA's contacts are in series with the command
        speaks_for = self._spoken_for(_fed(inputs, is_due, flashing), sampled_ms)
        for fault in list(self.suspected):
            is_watched = speaks_for is not Aspect.DARK and fault in _OF_LIT
            if getattr(inputs, _WITNESSES[fault]) is None and not is_watched:
                del self.suspected[fault]  # its own module is away, or `lit` speaks for nothing
        if speaks_for is Aspect.FLASHING:
            flashing_lit = self._prove_pulsing(bool(lit), sampled_ms)
        elif speaks_for is Aspect.BAR:
            self._prove_steady(bool(lit), sampled_ms)
        if rcr is not None and rcr_back is not None:
            self._set(Fault.RCR_DISAGREES, rcr == rcr_back)
        if rmi_back is not None:
            self._judge(Fault.RMI_STUCK_DOWN, is_due and rmi_back, not rmi_back, sampled_ms, settle_ms)
        if bar_lit is not None:
            self._judge(Fault.BAR_LAMP, is_due and not (bar_lit or rmi_back), bar_lit, sampled_ms, settle_ms)
            self._judge(Fault.BAR_UNCOMMANDED, bar_lit and not bar, not bar_lit, sampled_ms, settle_ms)
        if flasher is not None:
            self._judge(Fault.FLASHER, not flasher, flasher, sampled_ms, flash_ms)
        if flashing_lit is not None:
            is_fed = flashing and rmi_back is not False and Fault.FLASHER not in self.faults
            is_unlit = is_fed and not flashing_lit
            # When the flasher dies its lamps go out with it: blame them only while it is seen to work.
            self._judge(
                Fault.FLASHING_LAMP, is_unlit, flashing_lit, sampled_ms, flash_ms, flasher is not False
            )

    def ends_ms(self) -> list[float]:
        """Every time at which a symptom could have lasted long enough, or `lit` begin to speak."""
        stale_ms, hold_ms = self.timing.stale_ms, self.timing.hold_ms
        ends_ms = [
            since_ms + limit_ms for since_ms in self.suspected.values() for limit_ms in (stale_ms, hold_ms)
        ]
        phase_ms = NEVER if self.edge_ms is None else self.edge_ms + _PHASE_MS
        return [*ends_ms, phase_ms, self.fed_ms + stale_ms + SENSOR_MS]

    def _prove_steady(self, lit: bool, sampled_ms: float) -> None:
        """`lit` under the bar. An RMI that stays down leaves the lamps flashing, which is no bar."""
        is_steady = self._lasts(Fault.LAMPS_STEADY, lit, sampled_ms, self.timing.hold_ms)
        is_unsteady = not lit or (Fault.BAR_LAMP in self.suspected and not is_steady)
        self._judge(Fault.BAR_LAMP, is_unsteady, is_steady, sampled_ms, self.timing.stale_ms, not lit)
        self.is_seen |= is_steady

    def _prove_pulsing(self, lit: bool, sampled_ms: float) -> bool:
        """`lit` under the flashing lamps. Returns whether they are in a lit phase."""
        is_lit = self._phase(lit, sampled_ms)
        self.is_seen |= Fault.LAMPS_STEADY in self.suspected and not is_lit
        self._judge(Fault.LAMPS_STEADY, is_lit, not is_lit, sampled_ms, self.timing.hold_ms)
        return is_lit

    def _phase(self, lit: bool, sampled_ms: float) -> bool:
        """`lit`, without its flickers either way."""
        if lit == self.is_lit_phase:
            self.edge_ms = None
        elif self.edge_ms is None:
            self.edge_ms = sampled_ms
        elif sampled_ms - self.edge_ms >= _PHASE_MS:
            self.is_lit_phase, self.edge_ms = lit, None
        return self.is_lit_phase

    def _spoken_for(self, fed: Aspect, sampled_ms: float) -> Aspect:
        """The one sensor speaks for an aspect only once it has had time to let go of the other."""
        if fed is not self.fed:
            self._feed(fed, NEVER if fed is Aspect.DARK else sampled_ms)
        return fed if sampled_ms - self.fed_ms >= self.timing.stale_ms + SENSOR_MS else Aspect.DARK

    def _judge(
        self, fault: Fault, symptom: bool, cured: bool, sampled_ms: float, limit_ms: float, when: bool = True
    ) -> None:
        """The fault is found once its symptom has lasted, at a sample that meets `when`."""
        if (self._lasts(fault, symptom, sampled_ms, limit_ms) and when) or cured:
            self._set(fault, not cured)

    def _lasts(self, fault: Fault, symptom: bool, sampled_ms: float, limit_ms: float) -> bool:
        if symptom:
            return sampled_ms - self.suspected.setdefault(fault, sampled_ms) >= limit_ms
        self.suspected.pop(fault, None)
        return False

    def _set(self, fault: Fault, present: bool) -> None:
        if present != (fault in self.faults):
            self.faults ^= {fault}


def _fed(inputs: Inputs, is_bar_due: bool, flashing: bool) -> Aspect:
    """The aspect whose current `lit` should carry."""
    if inputs.lit is None:
        return Aspect.DARK
    if inputs.rmi_back:
        return Aspect.FLASHING if flashing else Aspect.DARK
    return Aspect.BAR if is_bar_due else Aspect.DARK
