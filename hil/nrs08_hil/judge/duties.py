"""What an output must do, and where it did not."""

from collections.abc import Iterator
from typing import NamedTuple

from nrs08_hil.plant.trace import Trace


class Duty(NamedTuple):
    """For a cause at `since_ms`, the output must be at `level` from `due_ms` until `end_ms`."""

    level: bool
    since_ms: float
    due_ms: float
    end_ms: float
    stays: bool = False  # if it gets there sooner, it may not go back
    name: str = ""

    def breaches(self, output: Trace) -> Iterator[tuple[float, float, bool]]:
        """From when to when the output was wrong, and whether it was late rather than gone back."""
        has_come = False
        for start_ms, end_ms, level in output.spans(self.since_ms, self.end_ms):
            if level == self.level:
                has_come = True
            elif has_come and (self.stays or start_ms >= self.due_ms):
                yield start_ms, end_ms, False
            elif end_ms > self.due_ms:
                yield self.due_ms, end_ms, True
