"""Every wrong-side finding, as one table: what shows it, what it withholds, and what clears it.

Each is stored. A reset clears it only once its part has been seen to work since it was last found.
"""

from collections.abc import Callable
from typing import NamedTuple

from nrs08.core.values import Fault, Inputs, Timing

_RSA_PICK_UP_MS = 200  # twice its time, where it does not wait out lamp tests
_RSA_HOLD_MS = 1000  # the least that it is set to
_RSA_PULSE_MS = 700  # well within that hold, so that no link is too slow for its pulse to count


class Facts(NamedTuple):
    """A sample, and what is known as it comes. A lamp is *steady* once it has been on for `confirm_ms`."""

    inputs: Inputs
    has_rpb: bool
    is_unasked: bool  # RMI was commanded down when it was taken
    confirms: bool  # it meets rule 2
    is_open: bool
    is_steady: bool = False  # green or yellow is
    is_stretched: bool = False  # at red, a lamp has pulsed steadily for the second time, and left RSA down
    is_rsa_tested: bool = False  # at red, RSA has pulsed for the second time, with no lamp steady
    is_rsa_astray: bool = False  # it has been up twice, or for twice its hold, with no lamp steady since
    is_green_red: bool = False  # green is steady, and red is on
    was_green_red: bool = False  # that was so at most a dark phase ago, and red has stayed on

    @property
    def is_lit(self) -> bool:
        return self.inputs.e1 or self.inputs.e2


class Sign(NamedTuple):
    """It is seen once `holds` has been true for its limit without a break, at a sample that meets `when`."""

    name: str
    limit: str
    holds: Callable[[Facts], object]
    when: Callable[[Facts], object] = lambda facts: True


class Finding(NamedTuple):
    fault: Fault
    symptoms: tuple[Sign, ...]  # any one finds it
    witnesses: tuple[str, ...] = ()  # the inputs without which nothing can be seen of its part
    proofs: tuple[Sign, ...] = ()  # each must be seen before a reset
    withholds: bool = True  # the bar


def limits_ms(timing: Timing, has_rpb: bool) -> dict[str, float]:
    """A command has arrived within `stale_ms`, or its link is lost. So each limit allows for that."""
    rsa_ms = max(_RSA_HOLD_MS, timing.hold_ms)
    lasting_ms = timing.hold_ms + timing.confirm_ms + timing.stale_ms  # longer than any change of aspect
    # Behind its lamp-test filter RSA may miss a first flash that is cut short, or follow a last one alone.
    pick_up_ms = (2 * rsa_ms if has_rpb else _RSA_PICK_UP_MS) + timing.stale_ms
    release_ms = (2.5 if has_rpb else 1.5) * rsa_ms + timing.stale_ms
    return {
        "at once": 0,
        "settling": timing.stale_ms,
        "steady": timing.confirm_ms,
        "dark phase": timing.hold_ms + timing.confirm_ms,
        "lasting": lasting_ms,
        "rsa pick-up": pick_up_ms,
        "rsa pulse": min(timing.stale_ms, _RSA_PULSE_MS),
        "rsa release": release_ms,
        "long ago": 2 * (release_ms + lasting_ms),  # stretched tests that far apart cannot hide a stuck RSA
        "rsa rest": max(lasting_ms, pick_up_ms),  # between rarer tests, a stuck sensor would be latched
    }


def _is_rmi_up(facts: Facts) -> bool:
    return facts.inputs.rmi_back is False


def _is_rmi_held(facts: Facts) -> bool:
    """Down, by a contact and not by its command alone."""
    return facts.inputs.red or bool(facts.inputs.rsa_back)


def _is_rsa_up(facts: Facts) -> bool:
    return facts.inputs.rsa_back is False


def _reds(facts: Facts) -> tuple[bool | None, bool | None]:
    return facts.inputs.rcr, facts.inputs.rcr_back


# fmt: off
_RSA_PROOFS = (
    Sign("rsa rises", "settling", lambda f: _is_rsa_up(f) and f.is_lit),
    Sign("rsa rests", "rsa rest", lambda f: f.inputs.rsa_back and not f.is_steady),
)
FINDINGS = (
    Finding(
        Fault.RMI_STUCK_UP,
        (
            Sign("rmi up",  "settling", lambda f: f.is_unasked and _is_rmi_up(f)),
            # RCR hides an output that is stuck on. It shows only between an opening and its command.
            Sign("unasked", "settling", lambda f: f.is_unasked and f.inputs.rmi_back is not None,
                 when=lambda f: f.confirms and _is_rmi_up(f)),
        ),
        ("rmi_back",),
        (Sign("rmi obeys", "settling", lambda f: f.inputs.rmi_back and not _is_rmi_held(f)),),
    ),
    Finding(
        Fault.RSA_DISAGREES,
        (
            Sign("rsa down", "rsa pick-up", lambda f: f.inputs.rsa_back and (f.is_lit or f.is_open),
                 when=lambda f: f.is_lit),
            Sign("rsa up",   "rsa release", lambda f: _is_rsa_up(f) and not f.is_lit),
            # A slow sensor stretches lamp tests into openings, which would also hide an RSA that sticks.
            Sign("long tests", "at once", lambda f: f.is_stretched),
        ),
        ("rsa_back",),
        _RSA_PROOFS,
    ),
    Finding(
        Fault.RSA_HELD,
        # An opening or a flash that is cut short may pick RSA up too, but not twice in a row.
        (
            Sign("rsa astray", "lasting", lambda f: f.is_rsa_astray),
            Sign("rsa tested", "at once", lambda f: f.is_rsa_tested),
        ),
        ("rsa_back",),
        _RSA_PROOFS,
    ),
    Finding(
        Fault.RCR_FAILED,
        (
            Sign("rcr alone",      "lasting", lambda f: _reds(f) == (True, True)),
            # Without RPB, `rcr` may follow the lamp's current, and a burnt red lamp would look like this.
            Sign("rcr_back alone", "lasting", lambda f: _reds(f) == (False, False) and f.has_rpb),
        ),
        ("rcr", "rcr_back"),
        (
            Sign("both red",    "settling", lambda f: _reds(f) == (True, False)),
            Sign("neither red", "settling", lambda f: _reds(f) == (False, True)),
        ),
    ),
    Finding(
        Fault.GREEN_RED,
        (
            Sign("green red",          "lasting", lambda f: f.inputs.e1 and f.inputs.red),
            Sign("flashing green red", "lasting", lambda f: f.was_green_red, when=lambda f: f.is_green_red),
        ),
        ("e1",),
        (Sign("green off", "at once", lambda f: not f.inputs.e1),),
        withholds=False,  # instead, E1 does not count until it has been seen off
    ),
    Finding(Fault.KW_STUCK_UP, ()),  # `nrs08.vital.heartbeat` finds this one, and must see KW down
)
# fmt: on
