"""A fault once seen is negated: this times the signs of `findings`, and keeps what they have found."""

from functools import cache

from nrs08.core.findings import FINDINGS, Facts, Finding, Sign, limits_ms
from nrs08.core.pulses import Pulses
from nrs08.core.values import Fault, Inputs, Timing

ORDERS = frozenset({Fault.ISOLATED, Fault.NOT_ACCEPTED})
"""People decide these."""

WITHHOLDING = ORDERS | {finding.fault for finding in FINDINGS if finding.withholds}
"""With one of these there is no bar."""

LATCHES = frozenset({finding.fault for finding in FINDINGS} | {Fault.E1_STUCK})
"""These outlive a restart. All but `E1_STUCK` last until a reset."""

_PROOFS = {finding.fault: frozenset(sign.name for sign in finding.proofs) for finding in FINDINGS}
_LIMITS = {sign.name: sign.limit for finding in FINDINGS for sign in (*finding.symptoms, *finding.proofs)}
_LIMITS |= {  # of the timers behind `Facts`
    **dict.fromkeys(("green", "yellow", "green with red"), "steady"),
    "unsteady": "rsa release",
    **dict.fromkeys(("risen", "stray"), "rsa pulse"),
    "first stray": "lasting",
    **dict.fromkeys(("green erred", "yellow erred"), "long ago"),
    **dict.fromkeys(("between greens", "red", "red alone"), "dark phase"),
    **dict.fromkeys(("green just erred", "yellow just erred"), "dark phase"),
}


class Negation:
    __slots__ = ("faults", "green", "has_rpb", "rsa", "since_ms", "timing", "unseen", "yellow")

    def __init__(self, timing: Timing, has_rpb: bool) -> None:
        self.timing, self.has_rpb = timing, has_rpb
        self.faults: frozenset[Fault] = frozenset()
        self.unseen: frozenset[str] = frozenset()  # the proofs that a reset still waits for
        self.since_ms: dict[str, float] = {}  # since when each sign has held without a break
        self.green, self.yellow, self.rsa = Pulses(), Pulses(), Pulses()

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

        is_steady = is_stretched = is_rsa_tested = is_rsa_astray = is_green_red = was_green_red = False
        if inputs.rsa_back is not None:
            # As in rule 2, a lamp is timed from its first reply, so that a slow link cannot stretch a test.
            green, yellow = inputs.e1 and lasts("green", now_ms), inputs.e2 and lasts("yellow", now_ms)
            is_steady = green or yellow
            # Once red has lasted, a cancelled opening has had all its effects.
            is_ignored = inputs.red and lasts("red") and inputs.rsa_back
            for lamp, pulses, is_on, is_long in (
                ("green", self.green, inputs.e1, green),
                ("yellow", self.yellow, inputs.e2, yellow),
            ):
                if pulses.has_erred and not lasts(f"{lamp} just erred"):
                    pulses.has_erred = is_ignored  # or it was a first flash, with red late to go out
                long_ago = pulses.has_erred and lasts(f"{lamp} erred")
                is_stretched |= pulses.take(is_ignored, is_on, is_long, long_ago)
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
        self.green.has_erred = self.yellow.has_erred = self.rsa.has_erred = False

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
