"""Draws what each exit signal shows, as the times for which each of its lamps is lit."""

import itertools
from collections.abc import Iterator
from random import Random

from nrs08.station import Station
from nrs08_hil.plant.norm import Showing
from nrs08_hil.plant.spans import Span, Spans, union
from nrs08_hil.simulate.printed_times import Printed

Lamps = dict[str, Spans]  # by colour
COLOURS = ("green", "yellow", "red", "white")
_OPEN = [showing for showing in Showing if showing.is_open]
_CLOSED = {
    Showing.RED: 8,
    Showing.DARK: 6,
    Showing.RED_WHITE: 1,
    Showing.RED_FLASHING_WHITE: 1,
    Showing.YELLOW_RED: 2,
    Showing.GREEN_RED: 1,
    Showing.FLASHING_GREEN_RED: 1,
}


def draw_traffic(random: Random, station: Station, printed: Printed, length_ms: float) -> dict[str, Lamps]:
    """By signal. Some signals change at the same instants as the one before."""
    traffic: dict[str, Lamps] = {}
    changes: list[float] = []
    for signal in dict.fromkeys(indicator.signal for indicator in station.indicators):
        if not changes or random.random() < 0.6:
            changes = _changes(random, length_ms)
        traffic[signal] = _lamps(random, changes, station.timing.confirm_ms, printed)
    return traffic


def _changes(random: Random, length_ms: float) -> list[float]:
    changes = [0.0]
    while changes[-1] < length_ms:
        low, high = random.choices(((5, 400), (600, 1800), (1800, 4000)), (2, 5, 4))[0]
        changes.append(changes[-1] + random.uniform(low, high))
    return changes


def _lamps(random: Random, changes: list[float], confirm_ms: float, printed: Printed) -> Lamps:
    lit: dict[str, Spans] = {colour: [] for colour in COLOURS}
    is_open = random.random() < 0.8
    for start_ms, end_ms in itertools.pairwise(changes):
        showing = (
            random.choice(_OPEN) if is_open else random.choices(list(_CLOSED), list(_CLOSED.values()))[0]
        )
        for colour in COLOURS:
            if showing.flashes(colour):
                lit[colour] += _flashes(random, start_ms, end_ms, printed)
            elif showing.lights(colour):
                # Lamps overlap or leave a gap at a change, and RCR may let go late.
                late_ms = random.uniform(0, 300) if colour == "red" and random.random() < 0.2 else 0
                lit[colour].append((start_ms, end_ms + late_ms + random.choice((0, random.uniform(-30, 30)))))
        if not is_open and random.random() < 0.4:
            for colour, span in _lamp_tests(random, start_ms, end_ms, confirm_ms, printed):
                lit[colour].append(span)
        is_open = random.random() < (0.15 if is_open else 0.8)
    return {colour: union(spans) for colour, spans in lit.items()}


def _flashes(random: Random, start_ms: float, end_ms: float, printed: Printed) -> Iterator[Span]:
    low, high = printed.slowest, printed.fastest
    rate = min(high, max(low, random.choice((low, high, random.uniform(low, high), random.uniform(45, 80)))))
    phase_ms = 30_000 / rate
    lit_ms = start_ms - random.choice((0, random.uniform(0, 2 * phase_ms)))  # the flasher runs freely
    while lit_ms < end_ms:
        yield max(lit_ms, start_ms), min(lit_ms + phase_ms, end_ms)
        lit_ms += 2 * phase_ms


def _lamp_tests(
    random: Random, start_ms: float, end_ms: float, confirm_ms: float, printed: Printed
) -> Iterator[tuple[str, Span]]:
    """Of one lamp, or of one and then the other.

    Each is shorter than `confirm_ms`, and the gap between two of a lamp is too long to be taken for chatter.
    """
    first, other = random.choice((("green", "yellow"), ("yellow", "green")))
    length_ms = random.choice((confirm_ms - 0.5, random.uniform(1, confirm_ms)))
    gap_ms = 3 * max(printed.scan_ms.values()) + random.choice((100, random.uniform(100, 800)))
    lit_ms = start_ms + random.uniform(0, gap_ms)
    lags_ms, own = {first: 0.0}, Random(lit_ms)  # dice of its own leave the rest of a seed's draw alone
    if own.random() < 0.6:
        lags_ms[other] = length_ms * own.choice((1, own.random()))
    while lit_ms + length_ms < end_ms:
        for colour, lag_ms in lags_ms.items():
            yield colour, (lit_ms + lag_ms, min(lit_ms + lag_ms + length_ms, end_ms))
        lit_ms += length_ms + gap_ms
