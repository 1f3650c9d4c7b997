"""What goes into the core and what comes out of it."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

NEVER = float("-inf")
"""The date of something that has not happened: older than every limit."""

SENSOR_MS = 250
"""The longest that a current sensor may take to pick up, or to let go."""


class Aspect(StrEnum):
    BAR = "bar"
    FLASHING = "flashing"
    DARK = "dark"


class Mode(StrEnum):
    UNIVERSAL = "universal"  # NRS 08 §4.3.1: RMI changes over between the two aspects
    DIRECT = "direct"  # §4.3.2: one output for each aspect
    SINGLE = "single"  # an indicator not yet converted: bar, or dark


class Fault(StrEnum):
    BAR_LAMP = "bar_lamp"  # row 12
    FLASHING_LAMP = "flashing_lamp"  # rows 13 and 14
    FLASHER = "flasher"  # rows 15 and 16
    LAMPS_STEADY = "lamps_steady"  # `lit` does not pulse under the flashing lamps
    RCR_DISAGREES = "rcr_disagrees"  # in the latest sample; a relay in travel does this for a moment
    RMI_STUCK_UP = "rmi_stuck_up"  # this and the others of `findings` are latched until a reset
    RMI_STUCK_DOWN = "rmi_stuck_down"
    BAR_UNCOMMANDED = "bar_uncommanded"  # `bar_lit` is on while the bar is commanded off
    GREEN_RED = "green_red"  # E1 stayed on with red
    E1_STUCK = "e1_stuck"  # and has not been seen off since, so it does not count
    RSA_DISAGREES = "rsa_disagrees"  # with E1 and E2
    RSA_HELD = "rsa_held"  # lamp tests move it
    RCR_FAILED = "rcr_failed"  # one red channel is blind
    KW_STUCK_UP = "kw_stuck_up"  # the watchdog relay did not release; the scan finds this one
    ISOLATED = "isolated"  # taken out of service by a person; a reset leaves this and the next
    NOT_ACCEPTED = "not_accepted"  # nobody has put its box in service yet


@dataclass(frozen=True, slots=True, kw_only=True)
class Timing:
    """The norm gives no times. These defaults assume 45 to 80 flashes a minute at half duty, lamp tests of
    up to 100 ms, and sensors that lengthen or shorten a pulse by up to 80 ms.
    """

    scan_ms: float = 5
    confirm_ms: float = 200  # between a lamp test (180 ms, as sensed) and the shortest flash (295 ms)
    hold_ms: float = 1000  # bridges the longest dark phase (747 ms, as sensed) and the next confirmation
    stale_ms: float = 300  # room for one lost frame and its retry
    watchdog_ms: float = 500
    break_ms: float = 50  # `direct` mode: longer than an output relay takes to release

    @property
    def after_red_ms(self) -> float:
        """`confirm_ms` for a lamp that was on with red, or may have been: its sensor may outlast red."""
        return max(self.confirm_ms, SENSOR_MS)


class Inputs(NamedTuple):
    """One sample of an indicator's inputs. None stands for an input that is not wired."""

    e1: bool = False
    e2: bool = False
    rcr: bool | None = None
    rcr_back: bool | None = None
    white: bool | None = None
    rmi_back: bool | None = None
    bar_lit: bool | None = None
    flashing_lit: bool | None = None
    flasher: bool | None = None
    rsa_back: bool | None = None
    lit: bool | None = None  # in place of `bar_lit` and `flashing_lit`: one sensor for both aspects

    @property
    def red(self) -> bool:
        """Either contact saying red is red, and so is having no contact to ask."""
        if self.rcr_back is None:
            return self.rcr is None or bool(self.rcr)
        return bool(self.rcr) or not self.rcr_back


@dataclass(frozen=True, slots=True, kw_only=True)
class Decision:
    rmi: bool
    """The output that lights the bar: `rmi`, or `bar` in `direct` mode."""
    flashing: bool
    """The `flashing` output. Always off outside `direct` mode."""
    aspect: Aspect
    """What the driver sees, as far as the inputs tell."""
    proved: bool
    """Whether a proving input watches `aspect`, which may lag it by a timer; if not, it is only commanded."""
    state: str
    rows: tuple[int, ...]
    """Every row of NRS 08 §3 that fits; a fault row (12 to 16) takes the place of the exit signal's."""
    exit_rows: tuple[int, ...]
    """The rows among 1 to 11 that fit the exit signal."""
    faults: frozenset[Fault]
