"""What each wire did, and when."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from math import inf

from nrs08_hil.plant.spans import Span, Spans, union

_KEPT_EDGES = 100  # even, so that dropping them keeps the level


class Trace:
    """Off at first; it changes level at each time in `edges_ms`."""

    __slots__ = ("edges_ms",)

    def __init__(self, spans: Iterable[Span] = ()) -> None:
        self.edges_ms = [edge_ms for span in spans for edge_ms in span]

    @property
    def level(self) -> bool:
        return len(self.edges_ms) % 2 == 1

    @property
    def on(self) -> Spans:
        return union(zip(self.edges_ms[::2], [*self.edges_ms[1::2], inf], strict=False))

    def set(self, now_ms: float, level: bool) -> None:
        edges = self.edges_ms
        if level != len(edges) % 2:
            edges.append(max(now_ms, edges[-1]) if edges else now_ms)

    def level_at(self, time_ms: float) -> bool:
        return bisect_right(self.edges_ms, time_ms) % 2 == 1

    def first_ms(self, level: bool, start_ms: float, end_ms: float) -> float | None:
        return next((at_ms for at_ms, _, found in self.spans(start_ms, end_ms) if found == level), None)

    def spans(self, start_ms: float, end_ms: float) -> Iterator[tuple[float, float, bool]]:
        """(from, to, level) for each stretch of one level. A glitch can be a stretch of no length."""
        first, last = bisect_right(self.edges_ms, start_ms), bisect_left(self.edges_ms, end_ms)
        times = [start_ms, *self.edges_ms[first:last], end_ms]
        for index in range(len(times) - 1):
            yield times[index], times[index + 1], (first + index) % 2 == 1


class ForgetfulWire(Trace):
    """Keeps its latest edges alone, for a plant that runs for days."""

    __slots__ = ()

    def set(self, now_ms: float, level: bool) -> None:
        super().set(now_ms, level)
        if len(self.edges_ms) > 2 * _KEPT_EDGES:
            del self.edges_ms[:_KEPT_EDGES]


Wires = defaultdict[str, Trace]
"""One indicator's wires, by name."""

# The names that the judge reads. The exit signal's lamps and the controller's inputs keep their own.
OUTPUT = "output"  # the controller's own: `rmi`, or `bar` in direct mode
FLASHING_OUTPUT = "flashing_output"
RPB = "rpb"
GUARDED = "guarded_output"  # OUTPUT, after the heartbeat's watchdog relay if there is one
BAR_LAMP = "bar_lamp"
FLASHING_LAMPS = "flashing_lamps"
