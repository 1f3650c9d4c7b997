"""Records as a value change dump, for PulseView or GTKWave. What is not known is `x`."""

import heapq
import itertools
import sqlite3
from collections.abc import Iterator
from typing import TextIO

from nrs08.files.value_change_dump import Name, identifier, write_changes
from nrs08.observe.recorder import eras, past, query
from nrs08.observe.recorder.follower import Follower, Indicators, Step
from nrs08.observe.recorder.moments import Window, local_text
from nrs08.observe.recorder.records import utc_text

_HELD_BACK = 5000  # changes, since a later record may tell that knowledge had ended before them


def write_vcd(
    db: sqlite3.Connection, window: Window, indicators: Indicators, out: TextIO, *, is_local: bool = False
) -> None:
    """Time 0 is the window's start, or the first record. Settings of the wall clock are taken out."""
    changes = _changes(db, window, indicators)
    origin_ms, *_ = next(changes, (window.since_ms or 0,))
    date = local_text(origin_ms) if is_local else utc_text(origin_ms)
    wires: dict[str, dict[str, Name]] = {}
    scopes: set[str] = set()
    for name, known in indicators.items():
        scope = identifier(name, scopes)
        keys = (*known["inputs"], "rmi", *(("flashing",) if known["direct"] else ()))
        wires[name] = {key: (scope, f"{scope}_{key}") for key in keys}  # some viewers drop the scope
    levels = (
        (at_ms - origin_ms, wire, step.get(key, (step["inputs"] or {}).get(key)) if step else None)
        for at_ms, _, name, step in changes
        for key, wire in wires[name].items()
    )
    names = [wire for each in wires.values() for wire in each.values()]
    write_changes(out, names, levels, date=date, program="nrs08")


def _changes(
    db: sqlite3.Connection, window: Window, indicators: Indicators
) -> Iterator[tuple[int, int, str, Step | None]]:
    """In the order of time, on the clock of the window's start. The first only gives that start."""
    since_ms, until_ms, *_ = query.Selection.of(window)
    found = [*itertools.chain(*eras.passes(db, since_ms, until_ms))]
    first = eras.numbers(db, found[0], since_ms, until_ms)[0] if found else 1
    last = eras.numbers(db, found[-1], since_ms, until_ms)[1] if found else 0
    records, follower, order = query.numbered(db, first, last), Follower(indicators), itertools.count()
    if not (opening := next(records, None)):
        return
    for record in (*past.before(db, found[0], first, indicators), opening):
        follower.take(record)
    skew_ms, waiting = follower.skew_ms, list[tuple[int, int, str, Step | None]]()
    yield opening.utc_ms if window.since_ms is None else since_ms, 0, "", None
    for count, record in enumerate(records):
        follower.take(record)
        if count % _HELD_BACK == 0:
            for name, track in follower.tracks.items():
                for at_ms, step in track.changes:
                    heapq.heappush(waiting, (at_ms + skew_ms, next(order), name, step))
                track.changes.clear()
            while len(waiting) > _HELD_BACK:
                yield heapq.heappop(waiting)
    end_ms = until_ms - follower.skew_ms
    running_ms = query.running_at(db) if past.look_ahead(db, last, follower) else None
    for name, changes in follower.until(running_ms).items():
        waiting += [(at_ms + skew_ms, next(order), name, step) for at_ms, step in changes if at_ms <= end_ms]
    yield from sorted(waiting)
