"""The terminal plan: each strip in the box, terminal by terminal."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from nrs08.files.words import N_, _
from nrs08_wiring.building.schedule import EARTH_STRIP, Conductor, terminal_for
from nrs08_wiring.sizing.catalogue import Entry
from nrs08_wiring.sizing.figures import Sizing

_TITLES = {
    "X0": N_("Incoming supplies, and the 24 V's return"),
    "X1": N_("Alarms, and the outputs of the lamps' supplies"),
    "X2": N_("From the interlocking: live even with the box switched off"),
    "X3": N_("To the indicators"),
    "X4": N_("Spare cores"),
}
_IN_THE_BOX = re.compile(r"(X(?!H\d)[^:]+):(\d+)")


class Terminal(NamedTuple):
    number: int
    entry: Entry
    wires: tuple[tuple[str, str], ...]  # each one's id, and its far end
    block: int


class Strip(NamedTuple):
    tag: str
    title: str
    terminals: tuple[Terminal, ...]
    is_bridged: bool


def strips(wires: Iterable[Conductor], sizing: Sizing) -> Iterator[Strip]:
    """The distribution strips first, and then those that cables arrive at."""
    found: defaultdict[str, defaultdict[int, list[tuple[Conductor, str]]]] = defaultdict(
        lambda: defaultdict(list)
    )
    barred: dict[str, int] = {}  # the block of each terminal under a jumper bar
    for wire in wires:
        ends = [_IN_THE_BOX.fullmatch(end) for end in (wire.start, wire.end)]
        for near, far in zip(ends, (wire.end, wire.start), strict=True):
            if near:
                found[near[1]][int(near[2])] += [(wire, far)] * (wire.kind != "jumper")
        if wire.kind == "jumper" and ends[0] and ends[1]:
            barred |= {f"{ends[0][1]}:{n}": wire.block for n in range(int(ends[0][2]), int(ends[1][2]) + 1)}

    def order(tag: str) -> tuple[bool, str, int]:
        kind, _dash, number = tag.partition("-")
        return kind in _TITLES, kind, int(number or 0)

    for tag in sorted(found, key=order):
        kind = tag.partition("-")[0]
        is_bridged, is_earth = kind not in _TITLES, tag.startswith(EARTH_STRIP)
        role = "earth_terminal" if is_earth else "terminal" if is_bridged else "test_terminal"
        terminals = []
        for number in range(1, max(found[tag]) + 1):
            landed = found[tag][number]
            entry = terminal_for(sizing, tag, role, max((wire.mm2 for wire, _far in landed), default=0))
            block = barred.get(f"{tag}:{number}", min((wire.block for wire, _far in landed), default=0))
            terminals.append(Terminal(number, entry, tuple((wire.id, far) for wire, far in landed), block))
        title = _("Distribution of {net}").format(net=tag[1:]) if is_bridged else _(_TITLES[kind])
        yield Strip(tag, _("Earth") if is_earth else title, tuple(terminals), is_bridged)
