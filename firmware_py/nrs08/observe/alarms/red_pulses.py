"""Tells a red that comes for an instant at an open signal, as in a lamp test, from a contact that bounces."""

import math

from nrs08.core import Inputs, Timing
from nrs08.core.values import NEVER

BOUNCE_MS = 30  # a contact bounces for less


class RedPulses:
    def __init__(self, timing: Timing) -> None:
        self._longest_ms = timing.confirm_ms
        self._is_red = True
        self._changed_ms = self._pulse_began_ms = NEVER
        self._ended_ms = math.inf  # a pulse did, unless red comes back within a bounce

    def see(self, now_ms: float, inputs: Inputs) -> bool:
        """Whether it is now known that there has been one."""
        if has_pulsed := now_ms - self._ended_ms >= BOUNCE_MS:
            self._ended_ms = math.inf
        if not (inputs.e1 or inputs.e2):  # a signal that closes puts its other lamps out
            self._pulse_began_ms = NEVER
        elif inputs.red and not self._is_red:
            if now_ms - self._changed_ms >= BOUNCE_MS:
                self._pulse_began_ms = now_ms
            self._ended_ms = math.inf
        elif self._is_red and not inputs.red:
            self._ended_ms = now_ms if now_ms - self._pulse_began_ms < self._longest_ms else math.inf
        if inputs.red != self._is_red:
            self._is_red, self._changed_ms = inputs.red, now_ms
        return has_pulsed
