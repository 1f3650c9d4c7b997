"""Times the signs of `findings`, and works out those of its `Facts` that take more than one sample."""

from functools import cache

from nrs08.core.findings import FINDINGS, limits_ms
from nrs08.core.values import Inputs, Timing

ERRED = ("green erred", "yellow erred")
"""These timers remember a lamp's first pulse."""

_LIMITS = {sign.name: sign.limit for finding in FINDINGS for sign in (*finding.symptoms, *finding.proofs)}
_LIMITS |= {  # of the timers behind `Facts`
    **dict.fromkeys(("green", "yellow", "green with red"), "steady"),
    "unsteady": "rsa release",
    **dict.fromkeys(("risen", "stray"), "rsa pulse"),
    "first stray": "lasting",
    **dict.fromkeys(("green missed", "yellow missed"), "rsa pick-up"),
    **dict.fromkeys(ERRED, "long ago"),
    **dict.fromkeys(("between greens", "red", "red alone"), "dark phase"),
}


@cache
def limits_by_name(timing: Timing, has_rpb: bool) -> dict[str, float]:
    limits = limits_ms(timing, has_rpb)
    return {name: limits[limit] for name, limit in _LIMITS.items()}


class Timers:
    """As one sample finds and leaves them. A timer runs for as long as every sample asks whether it lasts."""

    __slots__ = ("before", "limits", "running", "sampled_ms")

    def __init__(self, before: dict[str, float], limits: dict[str, float], sampled_ms: float) -> None:
        self.before, self.limits, self.sampled_ms = before, limits, sampled_ms
        self.running: dict[str, float] = {}

    def lasts(self, name: str, began_ms: float | None = None) -> bool:
        """One that is not running starts at this sample, or at `began_ms`."""
        since_ms = self.before.get(name, self.sampled_ms if began_ms is None else began_ms)
        self.running[name] = since_ms
        return self.sampled_ms - since_ms >= self.limits[name]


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


def compare_channels(timers: Timers, rsa: Pulses, inputs: Inputs, now_ms: float) -> tuple[bool, bool, bool]:
    """`is_steady`, `is_stretched` and `is_rsa_tested`."""
    lasts = timers.lasts
    # As in rule 2, a lamp is timed from its first reply, so that a slow link cannot stretch a test.
    green, yellow = inputs.e1 and lasts("green", now_ms), inputs.e2 and lasts("yellow", now_ms)
    is_steady = green or yellow
    is_red = inputs.red and lasts("red")  # by then a cancelled opening has had all its effects
    is_stretched = _is_missed_again(timers, inputs, "green", green, is_red)
    is_stretched |= _is_missed_again(timers, inputs, "yellow", yellow, is_red)
    has_risen = not inputs.rsa_back and lasts("risen")
    return is_steady, is_stretched, rsa.take(inputs.red and not is_steady and lasts("red alone"), has_risen)


def _is_missed_again(timers: Timers, inputs: Inputs, lamp: str, is_steady: bool, is_red: bool) -> bool:
    """Whether RSA has missed a second steady pulse at red. A lost reading can cause one."""
    before, running = timers.before, timers.running
    missed, erred = f"{lamp} missed", f"{lamp} erred"
    is_awaited = is_red and inputs.rsa_back and (is_steady or missed in before)
    if is_awaited and timers.lasts(missed):
        running[erred] = running[missed] = timers.sampled_ms
        if not is_steady:
            del running[missed]
        return erred in before
    ends_soundly = is_red and not is_awaited and lamp in before and lamp not in running
    if erred in before and timers.lasts(erred) and ends_soundly:
        del running[erred]
    return False


def has_rsa_strayed(timers: Timers, inputs: Inputs) -> bool:
    """`is_rsa_astray`, once no lamp has been steady for long enough."""
    is_up = not inputs.rsa_back and timers.lasts("stray")  # timed anew, for a last flash cut short
    was_up = (is_up or "first stray" in timers.before) and timers.lasts("first stray")
    return "rsa astray" in timers.before or (is_up and was_up)


def green_with_red(timers: Timers, inputs: Inputs, now_ms: float) -> tuple[bool, bool]:
    """`is_green_red` and `was_green_red`, at red."""
    is_now = inputs.e1 and timers.lasts("green with red", now_ms)
    return is_now, is_now or ("flashing green red" in timers.before and not timers.lasts("between greens"))
