"""The limits of a run, fixed before it. They follow from the station file, its box and the tolerance."""

from dataclasses import dataclass

from nrs08_hil.judge.rules import AFTER_RED_MS, REFRESH_MS
from nrs08_hil.plant.speeds import Speeds

RELAY_MS = 30
"""A relay's operate or release time (20 ms for the reference parts), with its own bounce."""
RECONNECT_MS = 2000
BREAK_MS = 100
"""In `direct` mode, the longest rest between one output going off and the other coming on."""
DEFENCE_MS = 500  # beyond the hold, for a second channel to let go
ALARM_MS = 1500  # beyond the time for which a symptom is tolerated; an alarm clears within this too
OVERTIME_MS = 1000
"""How long past its limit an output is waited for. Until then it is late; after that it is wrong."""
LONGEST_PHASE_MS = 1000
"""Lamps that stay lit, or dark, for longer than this are not flashing."""

NAMES = (
    *(
        "scan",
        "confirm",
        "hold",
        "stale",
        "watchdog",
        "relay",
        "tolerance",
        "margin",
        "sensor",
        "skew",
        "test",
    ),
    *("raise", "drop", "lapse", "unknown", "dead_man", "refresh", "recover", "start", "defend", "alarm"),
)


@dataclass(frozen=True, kw_only=True)
class Limits:
    scan_ms: float  # of the slowest link
    confirm_ms: float
    hold_ms: float
    stale_ms: float
    watchdog_ms: float  # of the slowest dead-man
    tolerance_ms: float
    speeds: Speeds
    break_ms: float = 0
    start_ms: float = 0  # where the rig cannot see the controller's first request, the time it may take
    phase_ms: float = LONGEST_PHASE_MS
    has_single_mode: bool = False  # an indicator with no flashing lamps, which is dark in their place

    @property
    def margin_ms(self) -> float:
        """How near a scenario goes to a lower edge. Relays distort a pulse even in virtual time."""
        return max(min(self.tolerance_ms, self.confirm_ms) / 2, RELAY_MS / 2)

    @property
    def slip_ms(self) -> float:
        """Lost time from which a failure may be the bench's doing. It is inside every margin."""
        return 0.8 * self.margin_ms

    @property
    def lamp_ms(self) -> float:
        """How much later than the earliest command RSA may let the bar light."""
        return max(0, self.speeds.rsa_ms - self.speeds.least_ms - self.confirm_ms)

    def bridges(self, lit_ms: float, dark_ms: float) -> bool:
        """Whether the timing rules promise a steady bar for a lamp that flashes like this."""
        confirmation_ms = max(self.confirm_ms, 2 * self.scan_ms) + 2 * self.scan_ms + self.speeds.skew_ms
        return confirmation_ms <= lit_ms and dark_ms + confirmation_ms <= self.hold_ms

    def names(self) -> dict[str, float]:
        """The value in milliseconds of each of `NAMES`."""
        scan, speeds = self.scan_ms, self.speeds
        answer = 2 * scan + self.tolerance_ms  # a scan to be read, and one to be written
        run_ms = max(self.confirm_ms, 2 * scan)
        confirmed_ms = max(max(RELAY_MS, speeds.open_ms) + run_ms, speeds.no_red_ms + AFTER_RED_MS)
        raise_ms = confirmed_ms + 2 * scan + self.break_ms + answer
        return {
            "scan": scan,
            "confirm": self.confirm_ms,
            "hold": self.hold_ms,
            "stale": self.stale_ms,
            "watchdog": self.watchdog_ms,
            "relay": RELAY_MS,
            "tolerance": self.tolerance_ms,
            "margin": self.margin_ms,
            "sensor": speeds.least_ms,
            "skew": speeds.skew_ms,
            "test": min(self.confirm_ms - self.margin_ms - scan - speeds.skew_ms, speeds.ignored_ms),
            "raise": raise_ms,
            "drop": RELAY_MS + answer,
            "lapse": max(RELAY_MS, speeds.dark_ms) + self.hold_ms + answer,
            "unknown": self.stale_ms + answer,
            "dead_man": self.watchdog_ms + scan + self.tolerance_ms,
            "refresh": REFRESH_MS + answer,
            "recover": RECONNECT_MS + raise_ms,
            "start": self.start_ms + RECONNECT_MS + raise_ms,
            "defend": self.hold_ms + DEFENCE_MS + self.tolerance_ms,
            "alarm": self.hold_ms + self.confirm_ms + self.stale_ms + ALARM_MS + answer,
        }
