"""A fault once seen is negated: this keeps what the signs of `findings` have found."""

from functools import cache

from nrs08.core import signs
from nrs08.core.findings import FINDINGS, Facts, Finding, Sign
from nrs08.core.values import Fault, Inputs, Timing

ORDERS = frozenset({Fault.ISOLATED, Fault.NOT_ACCEPTED})
"""People decide these."""

WITHHOLDING = ORDERS | {finding.fault for finding in FINDINGS if finding.withholds}
"""With one of these there is no bar."""

LATCHES = frozenset({finding.fault for finding in FINDINGS} | {Fault.E1_STUCK})
"""These outlive a restart. All but `E1_STUCK` last until a reset."""

_PROOFS = {finding.fault: frozenset(sign.name for sign in finding.proofs) for finding in FINDINGS}


class Negation:
    __slots__ = ("faults", "has_rpb", "rsa", "since_ms", "timing", "unseen")

    def __init__(self, timing: Timing, has_rpb: bool) -> None:
        self.timing, self.has_rpb = timing, has_rpb
        self.faults: frozenset[Fault] = frozenset()
        self.unseen: frozenset[str] = frozenset()  # the proofs that a reset still waits for
        self.since_ms: dict[str, float] = {}  # since when each sign has held without a break
        self.rsa = signs.Pulses()

    def interrupt(self) -> None:
        """Nothing is known of a time without samples, so no sign is timed across it."""
        self.since_ms.clear()

    def believed(self, inputs: Inputs) -> Inputs:
        """The sample without an E1 that has been caught on. With red it opens nothing, and is left in."""
        return inputs._replace(e1=False) if Fault.E1_STUCK in self.faults and not inputs.red else inputs

    def take(
        self, now_ms: float, inputs: Inputs, sampled_ms: float, unasked: bool, confirms: bool, is_open: bool
    ) -> None:
        timers = signs.Timers(self.since_ms, signs.limits_by_name(self.timing, self.has_rpb), sampled_ms)
        self.since_ms, lasts = timers.running, timers.lasts
        is_steady = is_stretched = is_rsa_tested = is_rsa_astray = is_green_red = was_green_red = False
        if inputs.rsa_back is not None:
            is_steady, is_stretched, is_rsa_tested = signs.compare_channels(timers, self.rsa, inputs, now_ms)
            if not is_steady and lasts("unsteady") and Fault.RSA_DISAGREES not in self.faults:
                is_rsa_astray = signs.has_rsa_strayed(timers, inputs)
        if inputs.red:
            is_green_red, was_green_red = signs.green_with_red(timers, inputs, now_ms)
        facts = Facts(
            inputs,
            self.has_rpb,
            unasked,
            confirms,
            is_open,
            is_steady,
            is_stretched,
            is_rsa_tested,
            is_rsa_astray,
            is_green_red,
            was_green_red,
        )

        for finding, sign in _symptoms(facts):
            if lasts(sign.name) and sign.when(facts):
                self.latch(finding.fault)
                if finding.fault is Fault.GREEN_RED:
                    self.latch(Fault.E1_STUCK)
        if self.faults:
            if _shows_e1_off(inputs):
                self.faults -= {Fault.E1_STUCK}
            proofs = {s.name for each in self._found() for s in each.proofs if s.holds(facts)}
            self.unseen -= {name for name in proofs & self.unseen if lasts(name)}

    def latch(self, fault: Fault) -> None:
        self.faults |= {fault}
        self.unseen |= _PROOFS.get(fault, set())

    def is_resettable(self, latest: Inputs) -> bool:
        """Whether each latched part has been seen to work, and the latest sample shows no symptom of it."""
        flashes = "flashing green red" in self.since_ms
        facts = Facts(latest, self.has_rpb, True, True, False, is_green_red=True, was_green_red=flashes)
        for finding in self._found():
            is_watched = None not in (getattr(latest, key) for key in finding.witnesses)
            if is_watched and self.unseen & _PROOFS[finding.fault]:
                return False
            if any(sign.holds(facts) and sign.when(facts) for sign in finding.symptoms):
                return False
        return Fault.E1_STUCK not in self.faults

    def clear(self) -> None:
        self.faults, self.unseen = self.faults - LATCHES, frozenset()
        self.rsa.has_pulsed = False
        self.since_ms = {name: ms for name, ms in self.since_ms.items() if name not in signs.ERRED}

    def ends_ms(self) -> list[float]:
        """The time at which each sign will have lasted long enough."""
        limits = signs.limits_by_name(self.timing, self.has_rpb)
        return [since_ms + limits[name] for name, since_ms in self.since_ms.items()]

    def _found(self) -> list[Finding]:
        return [finding for finding in FINDINGS if finding.fault in self.faults]


def _shows_e1_off(inputs: Inputs) -> bool:
    """Inputs that are all off may have lost their supply. With no `rcr` they are so at red, but for RMI's."""
    is_live = (
        inputs.e2 or inputs.rcr or inputs.rcr_back or (inputs.rcr is None and inputs.rmi_back is not False)
    )
    return is_live and not inputs.e1


@cache  # this lies between a red reading and its write
def _symptoms(facts: Facts) -> tuple[tuple[Finding, Sign], ...]:
    return tuple((finding, sign) for finding in FINDINGS for sign in finding.symptoms if sign.holds(facts))
