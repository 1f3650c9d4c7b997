"""Finds lamp tests that read as long as an opening, which they do through a sensor that has grown slow.

Red keeps them from the bar, so it is at red that they can be seen harmlessly.
"""

import math

from nrs08.core import Inputs, Timing


class LongTests:
    """Of one lamp. Pulses that come as often as flashes have an alarm of their own."""

    def __init__(self, timing: Timing, key: str) -> None:
        self._timing, self._key = timing, key
        self._was_out = False  # during this red
        self._began_ms = self._ended_ms = math.inf  # this pulse, and the last long one
        self._sampled_ms = -math.inf

    def see(self, now_ms: float, inputs: Inputs, sampled_ms: float, quiet_until_ms: float | None) -> bool:
        """Whether a second such pulse has just ended. Each is timed as rule 2 times a run."""
        last_ms, self._sampled_ms = quiet_until_ms or self._sampled_ms, sampled_ms
        if not inputs.red:
            self._was_out, self._began_ms, self._ended_ms = False, math.inf, math.inf
        elif not getattr(inputs, self._key):
            began_ms, self._began_ms, self._was_out = self._began_ms, math.inf, True
            if last_ms - began_ms >= self._timing.confirm_ms:
                gap_ms, self._ended_ms = began_ms - self._ended_ms, now_ms
                return gap_ms >= self._timing.hold_ms
        elif self._was_out:
            self._began_ms = min(self._began_ms, now_ms)
        return False
