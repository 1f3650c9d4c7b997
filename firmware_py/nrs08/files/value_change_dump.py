"""Writes wires as a value change dump (VCD), for PulseView or GTKWave."""

import heapq
import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import TextIO

from vcd import VCDWriter

Name = tuple[str, str]  # a wire's scope and its own name, each from `identifier`
Change = tuple[int, Name, bool | None]  # at a tick; None is not known


def write_changes(
    out: TextIO,
    wires: Iterable[Name],
    changes: Iterable[Change],
    *,
    date: str,
    program: str,
    tick_us: int = 1000,
    last_tick: int = 0,
) -> None:
    """`changes` come in the order of time. A wire is not known until its first."""
    timescale = "1 ms" if tick_us == 1000 else f"{tick_us} us"
    with VCDWriter(out, timescale=timescale, date=date, version=program) as writer:
        variables = {name: writer.register_var((name[0],), name[1], "wire", 1) for name in wires}
        tick = 0
        for at_tick, name, level in changes:
            tick = max(tick, at_tick)
            writer.change(variables[name], tick, "x" if level is None else level)
        writer.flush(max(tick, last_tick) + 1)  # a viewer shows no change at the very end


def write_edges(
    out: TextIO, edges_ms: Mapping[Name, Sequence[float]], end_ms: float, *, date: str, tick_us: int = 1000
) -> None:
    """The rig's wires, each off until its first edge. A glitch shorter than a tick is widened, not lost."""

    def changes(name: Name) -> Iterator[Change]:
        tick = -1
        yield 0, name, False
        for index, edge_ms in enumerate(edges_ms[name]):
            tick = 0 if edge_ms < 0 else max(round(edge_ms * (1000 / tick_us)), tick + 1)
            yield tick, name, index % 2 == 0

    merged = heapq.merge(*map(changes, edges_ms), key=lambda change: change[0])
    last_tick = round(end_ms * (1000 / tick_us))
    write_changes(out, edges_ms, merged, date=date, program="nrs08-rig", tick_us=tick_us, last_tick=last_tick)


def identifier(name: str, taken: set[str]) -> str:
    """A word of ASCII for the name, which is not among `taken` and is added to them."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    stem = re.sub(r"\W+", "_", plain).strip("_") or "indicator"
    candidates = itertools.chain([stem], (f"{stem}_{count}" for count in itertools.count(2)))
    taken.add(found := next(candidate for candidate in candidates if candidate not in taken))
    return found
