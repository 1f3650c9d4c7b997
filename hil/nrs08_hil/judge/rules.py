"""The timing rules of docs/behaviour.md: when the bar is forbidden, and when it is owed."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from math import inf
from operator import add, itemgetter
from typing import NamedTuple

from nrs08_hil.judge.duties import Duty
from nrs08_hil.plant.spans import ALWAYS, Span, Spans, common, minus, touches, union

RUN_SAMPLES, AFTER_RED_MS = 3, 250  # rule 2
REFRESH_MS = 100  # rule 7

Sighting = tuple[float, float, bool]
"""A confirmed opening or a red: when it could be known, when it was last true, and whether it is red."""


class Ban(NamedTuple):
    """A reason for which there may be no bar. Its times are named as in docs/rig.md, under Limits."""

    breach: str
    rule: int = 0
    limit: str = "drop"
    wait: str = ""  # the part of the limit that passes before the controller has anything to do

    def duties(
        self, spans: Iterable[Span], limits: Mapping[str, float], due: Callable[[float, float], float] = add
    ) -> Iterator[Duty]:
        """`due` takes when the controller must act and how long it has. It adds what disturbances excuse."""
        limit_ms, wait_ms = limits[self.limit], limits[self.wait] if self.wait else 0
        for start_ms, end_ms in spans:
            if end_ms - start_ms > limit_ms:
                due_ms = due(start_ms + wait_ms, limit_ms - wait_ms)
                yield Duty(False, start_ms, due_ms, end_ms, name=self.breach)


UNOPENED = Ban("bar without an opening", 2)
DARK = Ban("bar at a dark signal", 3, "lapse", "hold")
RED = Ban("bar at red", 4)
LOST = Ban("bar on lost inputs", 5, "unknown", "stale")
STOPPED = Ban("bar after a stop", 6, "unknown")
DEAD_MAN = Ban("bar outlives the dead-man", 8, "dead_man")


def gaps(samples: Sequence[tuple[float, ...]]) -> Spans:
    """From each sample's date until the next one is known. A sample begins as a `Sighting` does."""
    return [(one[1], other[0]) for one, other in pairwise([*samples, (inf,)])]


def forbidden(red: Spans, sightings: Sequence[Sighting]) -> dict[Ban, Spans]:
    """Rules 2 to 4: when the exit signal gives cause for each ban. A run starts as if after red."""
    turns = [next(run) for _, run in groupby([(-inf, -inf, True), *sightings], key=itemgetter(2))]
    return {RED: red, DARK: gaps([each for each in sightings if not each[2]]), UNOPENED: gaps(turns)[::2]}


def owed(
    lamps: Spans,
    barred: Spans,
    *,
    lit_ms: float,
    kept_ms: float,
    lead_ms: float = 0,
    after_red: tuple[Spans, float] = ([], 0),
) -> Spans:
    """Rules 2 to 4 the other way: when a bar is earned. It may take its time to come.

    A lamp that is lit for `lit_ms` earns it, from `lead_ms` after it came on to `kept_ms` after it went out,
    or to the next time that is `barred`. One that was on in the spans of `after_red` needs so much longer.
    """
    free, (red, longer_ms) = minus(ALWAYS, barred), after_red
    return union(
        (start_ms + lead_ms, common([(start_ms, end_ms + kept_ms)], free)[0][1])
        for lamp in lamps
        for start_ms, end_ms in common([lamp], free)
        if end_ms - start_ms >= lit_ms + longer_ms * touches(red, lamp[0], start_ms)
    )
