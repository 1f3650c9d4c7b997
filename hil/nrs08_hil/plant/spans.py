"""Stretches of time, as sorted lists of (start, end) in milliseconds that do not overlap."""

import itertools
import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from operator import itemgetter

Span = tuple[float, float]
Spans = list[Span]
ALWAYS: Spans = [(-math.inf, math.inf)]


def union(*groups: Iterable[Span], bridge_ms: float = 0) -> Spans:
    """Empty spans are left out, and gaps up to `bridge_ms` are filled."""
    joined: Spans = []
    for start, end in sorted(itertools.chain(*groups)):
        if end <= start:
            continue
        if joined and start - joined[-1][1] <= bridge_ms:
            joined[-1] = (joined[-1][0], max(end, joined[-1][1]))
        else:
            joined.append((start, end))
    return joined


def common(first: Spans, second: Spans) -> Spans:
    """It bisects, because a day's soak has tens of thousands of spans."""
    return [
        (max(a, c), min(b, d))
        for a, b in first
        for c, d in second[bisect_right(second, a, key=itemgetter(1)) : bisect_left(second, (b,))]
        if max(a, c) < min(b, d)
    ]


def minus(spans: Spans, removed: Spans) -> Spans:
    edges = [-math.inf, *itertools.chain.from_iterable(removed), math.inf]
    return common(spans, list(zip(edges[::2], edges[1::2], strict=True)))


def touches(spans: Iterable[Span], start_ms: float, end_ms: float) -> bool:
    return any(start <= end_ms and start_ms <= end for start, end in spans)


def covers(spans: Iterable[Span], start_ms: float, end_ms: float) -> bool:
    return any(start <= start_ms and end_ms <= end for start, end in spans)
