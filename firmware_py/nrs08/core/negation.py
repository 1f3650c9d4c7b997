"""A fault once seen is negated: this times the signs of `findings`, and keeps what they have found."""

from functools import cache

from nrs08.core.findings import FINDINGS, Facts, Finding, Sign, limits_ms
from nrs08.core.values import Fault, Inputs, Timing

ORDERS = frozenset({Fault.ISOLATED, Fault.NOT_ACCEPTED})
"""People decide these."""

WITHHOLDING = ORDERS | {finding.fault for finding in FINDINGS if finding.withholds}
"""With one of these there is no bar."""

LATCHES = frozenset({finding.fault for finding in FINDINGS} | {Fault.E1_STUCK})
"""These outlive a restart. All but `E1_STUCK` last until a reset."""

_ERRED = ("green erred", "yellow erred")
_PROOFS = {finding.fault: frozenset(sign.name for sign in finding.proofs) for finding in FINDINGS}
_LIMITS = {sign.name: sign.limit for finding in FINDINGS for sign in (*finding.symptoms, *finding.proofs)}
_LIMITS |= {  # of the timers behind `Facts`
    **dict.fromkeys(("green", "yellow", "green with red"), "steady"),
    "unsteady": "rsa release",
    **dict.fromkeys(("risen", "stray"), "rsa pulse"),
    "first stray": "lasting",
    **dict.fromkeys(("green missed", "yellow missed"), "rsa pick-up"),
    **dict.fromkeys(_ERRED, "long ago"),
    **dict.fromkeys(("between greens", "red", "red alone"), "dark phase"),
}


class Pulses:
    """Those of RSA that begin and end while it is watched."""

    __slots__ = ("has_pulsed", "is_pulsing", "was_off")

    def __init__(self) -> None:
        self.has_pulsed = self.is_pulsing = self.was_off = False

    def take(self, is_watched: bool, is_on: bool) -> bool:
        """Whether a second one has just ended, however long after the first."""
        has_ended = is_watched and self.is_pulsing and not is_on
        is_second = has_ended and self.has_pulsed
        self.has_pulsed |= has_ended
        self.is_pulsing = is_watched and is_on and (self.is_pulsing or self.was_off)
        self.was_off = is_watched and not is_on
        return is_second


class Negation:
    __slots__ = ("faults", "has_rpb", "rsa", "since_ms", "timing", "unseen")

    def __init__(self, timing: Timing, has_rpb: bool) -> None:
        self.timing, self.has_rpb = timing, has_rpb
        self.faults: frozenset[Fault] = frozenset()
        self.unseen: frozenset[str] = frozenset()  # the proofs that a reset still waits for
        self.since_ms: dict[str, float] = {}  # since when each sign has held without a break
        self.rsa = Pulses()

    def interrupt(self) -> None:
        """Nothing is known of a time without samples, so no sign is timed across it."""
        self.since_ms.clear()

    def believed(self, inputs: Inputs) -> Inputs:
        """The sample without an E1 that has been caught on. With red it opens nothing, and is left in."""
        return inputs._replace(e1=False) if Fault.E1_STUCK in self.faults and not inputs.red else inputs

    def take(
        self, now_ms: float, inputs: Inputs, sampled_ms: float, unasked: bool, confirms: bool, is_open: bool
    ) -> None:
        before, self.since_ms = self.since_ms, {}
        limits = _limits_by_name(self.timing, self.has_rpb)

        def lasts(name: str, began_ms: float = sampled_ms) -> bool:
            self.since_ms[name] = since_ms = before.get(name, began_ms)
            return sampled_ms - since_ms >= limits[name]

        def is_missed_again(lamp: str, is_long: bool, is_red: bool) -> bool:
            """Whether RSA has missed a second steady pulse at red. A lost reading can cause one."""
            missed, erred = f"{lamp} missed", f"{lamp} erred"
            is_awaited = is_red and inputs.rsa_back and (is_long or missed in before)
            if is_awaited and lasts(missed):
                self.since_ms[erred] = self.since_ms[missed] = sampled_ms
                if not is_long:
                    del self.since_ms[missed]
                return erred in before
            ends_soundly = is_red and not is_awaited and lamp in before and lamp not in self.since_ms
            if erred in before and lasts(erred) and ends_soundly:
                del self.since_ms[erred]
            return False

        is_steady = is_stretched = is_rsa_tested = is_rsa_astray = is_green_red = was_green_red = False
        if inputs.rsa_back is not None:
            # As in rule 2, a lamp is timed from its first reply, so that a slow link cannot stretch a test.
            green, yellow = inputs.e1 and lasts("green", now_ms), inputs.e2 and lasts("yellow", now_ms)
            is_steady = green or yellow
            is_red = inputs.red and lasts("red")  # by then a cancelled opening has had all its effects
            is_stretched = is_missed_again("green", green, is_red) | is_missed_again("yellow", yellow, is_red)
            has_risen = not inputs.rsa_back and lasts("risen")
            is_rsa_tested = self.rsa.take(inputs.red and not is_steady and lasts("red alone"), has_risen)
            if not is_steady and lasts("unsteady") and Fault.RSA_DISAGREES not in self.faults:
                is_up = not inputs.rsa_back and lasts("stray")  # timed anew, for a last flash cut short
                was_up = (is_up or "first stray" in before) and lasts("first stray")
                is_rsa_astray = "rsa astray" in before or (is_up and was_up)
        if inputs.red:
            is_green_red = inputs.e1 and lasts("green with red", now_ms)
            was_green_red = is_green_red or ("flashing green red" in before and not lasts("between greens"))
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
        self.since_ms = {name: ms for name, ms in self.since_ms.items() if name not in _ERRED}

    def ends_ms(self) -> list[float]:
        """The time at which each sign will have lasted long enough."""
        limits = _limits_by_name(self.timing, self.has_rpb)
        return [since_ms + limits[name] for name, since_ms in self.since_ms.items()]

    def _found(self) -> list[Finding]:
        return [finding for finding in FINDINGS if finding.fault in self.faults]


def _shows_e1_off(inputs: Inputs) -> bool:
    """Inputs that are all off may have lost their supply. With no `rcr` they are so at red, but for RMI's."""
    is_live = (
        inputs.e2 or inputs.rcr or inputs.rcr_back or (inputs.rcr is None and inputs.rmi_back is not False)
    )
    return is_live and not inputs.e1


@cache
def _limits_by_name(timing: Timing, has_rpb: bool) -> dict[str, float]:
    limits = limits_ms(timing, has_rpb)
    return {name: limits[limit] for name, limit in _LIMITS.items()}


@cache  # this lies between a red reading and its write
def _symptoms(facts: Facts) -> tuple[tuple[Finding, Sign], ...]:
    return tuple((finding, sign) for finding in FINDINGS for sign in finding.symptoms if sign.holds(facts))
