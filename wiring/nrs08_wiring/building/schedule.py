"""From rungs to wires: every net gets terminals, and every wire two of them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from nrs08.files.words import _
from nrs08.model import Point, Station
from nrs08_wiring.building import links
from nrs08_wiring.circuit import Circuit, Kind, Rung
from nrs08_wiring.drafting import blocks
from nrs08_wiring.drafting.draft import CONTROL_MM2, EARTH, EARTH_MM2, N24
from nrs08_wiring.drafting.power import LIVE, NEUTRAL, P24
from nrs08_wiring.sizing import parts, site
from nrs08_wiring.sizing.catalogue import Entry
from nrs08_wiring.sizing.figures import Figure, Sizing

INTERLOCKING, ELSEWHERE = "IXL", "SITE"
"""The tags of terminals outside the box, whose numbers only the site knows. They are named by their net."""
EARTH_STRIP = "XPE"
_SPARE_WAYS = 12  # under a shared strip's jumper bar, for the indicators that follow
_NO_SPARES = (LIVE, NEUTRAL, P24)  # no indicator has a wire to these
_BOND_MM2 = 2.5
_RING_MM2 = 1.5  # the thickest wire that a fuse of 10 A feeds
_IN_A_RING = 16  # indicators, as on one fuse
_WORTH_A_STRIP = 3  # wires of one indicator on one net
_MOST_TO_A_FUSE_MM2 = 4  # what the smallest fuse holder takes


class Conductor(NamedTuple):
    id: str
    start: str
    end: str
    mm2: float
    kind: (
        str  # "wire", "site" (laid on site), "core", "spare", "lead" or "jumper" (over all between its ends)
    )
    sheet: str = ""
    rung: int | None = None
    function: str = ""
    point: str = ""
    net: str = ""  # that of an end which is on a distribution strip, or outside the box
    through: str = ""  # the sensors on its way, with their turns: "MS1E1 MS1Ax8"
    block: int = blocks.BASE


def conductors(station: Station, circuit: Circuit, sizing: Sizing) -> list[Conductor]:
    """A wire's end is first a net's name, if it has no terminal of its own."""
    feeds_mm2 = {rung.end: rung.wire_mm2 for rung in circuit.rungs if rung.is_feeder}
    cores_mm2 = {f"W{n}": spec.cable_mm2 or site.CABLE_MM2 for n, spec in enumerate(station.indicators, 1)}
    wires = [wire for rung in circuit.rungs for wire in _of_rung(circuit, rung, feeds_mm2, cores_mm2)]
    wires += _of_parts(circuit)
    wires.append(
        Conductor("PE", f"{ELSEWHERE}:{EARTH}", EARTH, EARTH_MM2, "site", function=_("The building's earth"))
    )
    outside = _outside(circuit)
    away = {tag for tag, part in circuit.parts.items() if part.entry and part.entry.mount == "outside"}
    landed = _landed(_ringed(wires, outside), outside, away, sizing)
    leads = (
        Conductor(*lead[:3], 0, "lead", function=lead.function) for lead in links.leads(station, circuit)
    )
    return sorted(
        [*landed, *_spares(station, wires, cores_mm2)], key=lambda w: (w.block, w.rung or math.inf)
    ) + list(leads)


def terminal_for(sizing: Sizing, strip: str, role: str, mm2: float) -> Entry:
    offers = sizing.catalogue.offers(role)
    if entry := next((entry for entry in offers if entry.number("mm2", mm2) >= mm2), None):
        return entry
    return sizing.choose(strip, role, lambda e: [Figure(_("Wire size"), mm2, "mm²", high=e.number("mm2"))])


def bonds(cabinets: list[str]) -> Iterator[Conductor]:
    """The first cabinet is earthed in the circuit, and each further one from the one before."""
    for earthed, tag in pairwise(cabinets):
        function = _("Earth of {tag}").format(tag=tag)
        yield Conductor(f"{tag}/1", f"{earthed}:PE", f"{tag}:PE", EARTH_MM2, "wire", function=function)


def _of_rung(
    circuit: Circuit, rung: Rung, feeds_mm2: dict[str, float], cores_mm2: dict[str, float]
) -> Iterator[Conductor]:
    """A sensor has a window and no terminals, so the wires on its two sides are one."""
    sensors = {e.tag: circuit.parts[e.tag].turns for e in rung.elements if circuit.is_window(e)}
    through = " ".join(tag + f"x{turns}" * (turns > 1) for tag, turns in sensors.items())
    blank = Conductor("", rung.start, rung.end, rung.wire_mm2, "wire", rung.sheet, rung.number, rung.title)
    blank = blank._replace(block=rung.block)
    if not rung.wire_mm2:
        yield blank._replace(id=f"{rung.number}a", through=through)
    points = {f"{e.tag}:{e.terminal}": str(e.port) for e in rung.elements if isinstance(e.port, Point)}
    # Up to a fuse of its own, a wire has only its net's. One of 10 A still protects the thinnest.
    feed_mm2 = 0 if rung.start == N24 else feeds_mm2.get(rung.start, 0)  # a return feeds nothing
    least_mm2 = min(feed_mm2, _MOST_TO_A_FUSE_MM2) if feed_mm2 > _RING_MM2 else 0
    fuses = {e.tag for e in rung.elements if e.kind is Kind.FUSE}
    entered = None
    for wire in rung.wires():
        if wire.end.partition(":")[0] in sensors:
            entered = wire
        elif not wire.is_inside:
            first = entered or wire
            if first.start.partition(":")[0] in fuses:
                least_mm2 = 0
            mm2 = max(rung.wire_mm2, least_mm2)
            if wire.is_core:
                mm2 = cores_mm2[wire.id.partition(":")[0]]
            yield blank._replace(
                id=first.id,
                start=first.start,
                end=wire.end,
                mm2=mm2,
                kind="core" if wire.is_core else "wire",
                point=points.get(first.start) or points.get(wire.end, ""),
                through=through if entered else "",
            )
            entered = None


def _of_parts(circuit: Circuit) -> Iterator[Conductor]:
    """The wires that a part needs besides its rungs: its links, its cards' supply and its earth."""
    fed_from = {e.tag: (r.start, r.end) for r in circuit.rungs for e in r.elements if e.kind is Kind.UNIT}
    firsts = circuit.first_rungs()
    for tag, part in circuit.parts.items():
        found: list[tuple[str, str, float, str, int]] = []
        for slot, entry in enumerate((part.entry, *part.cards) if part.entry else ()):
            prefix = f"{tag}:{slot}." if slot else f"{tag}:"
            for first, second in entry.pins("links"):
                found.append((prefix + first, prefix + second, CONTROL_MM2, _("Link on {tag}"), slot))
            for (pin,) in entry.pins("earth"):
                found.append((prefix + pin, EARTH, _BOND_MM2, _("Earth of {tag}"), slot))
            if slot and entry.pins("supply"):
                for net, pin in zip(fed_from[tag], entry.pair("supply"), strict=True):
                    found.append((net, prefix + pin, CONTROL_MM2, _("Supply of {tag}"), slot))
        for number, (start, end, mm2, function, slot) in enumerate(found, 1):
            wire = Conductor(f"{tag}/{number}", start, end, mm2, "wire", firsts[tag].sheet)
            block = part.card_blocks[slot - 1] if slot else firsts[tag].block
            yield wire._replace(function=function.format(tag=tag), block=block)


def _outside(circuit: Circuit) -> dict[str, str]:
    """The terminal of each net that belongs to a supply from outside."""
    return {
        net: f"{INTERLOCKING if supply.exit_lamp else ELSEWHERE}:{net.replace(' ', '.')}"
        for supply in circuit.supplies
        for net in supply.nets
        if ":" not in net
    }


def _ringed(wires: list[Conductor], outside: dict[str, str]) -> list[Conductor]:
    """Gives an indicator a strip of its own for a shared net that it uses much: B24-3 is the third's B24.

    A ring joins these strips, so that no one broken wire cuts any of them off. The rail joins those of earth.
    """
    uses = Counter(
        (net, wire.block * blocks.is_own(wire.block))
        for wire in wires
        for net in (wire.start, wire.end)
        if ":" not in net and net not in outside
    )
    stops: defaultdict[str, list[int]] = defaultdict(list)
    for (net, block), count in sorted(uses.items()):
        if block and (net, blocks.BASE) in uses and (count >= _WORTH_A_STRIP or net == EARTH):
            stops[net].append(block)

    def local(net: str, block: int) -> str:
        return f"{net}-{blocks.number_of(block)}" if block in stops.get(net, ()) else net

    found = [w._replace(start=local(w.start, w.block), end=local(w.end, w.block)) for w in wires]
    for net in (net for net in stops if net != EARTH):
        function = _("Ring of {net}").format(net=net)
        for first in range(0, len(stops[net]), _IN_A_RING):
            members = stops[net][first : first + _IN_A_RING]
            ring = [local(net, block) for block in members]
            names = [*ring, f"{ring[-1]}R"]
            # The return counts as the first's, and so keeps its place on the shared strip.
            for name, ends, block in zip(
                names, pairwise([net, *ring, net]), [*members, members[0]], strict=True
            ):
                found.append(Conductor(name, *ends, _RING_MM2, "wire", function=function, block=block))
    return found


def _landed(
    wires: list[Conductor], outside: dict[str, str], away: set[str], sizing: Sizing
) -> Iterator[Conductor]:
    """Gives each end that is still a net its terminal, and adds the jumpers."""
    ends: defaultdict[str, list[tuple[int, str]]] = defaultdict(list)
    for index, wire in enumerate(wires):
        for side, net in (("start", wire.start), ("end", wire.end)):
            if ":" not in net:
                ends[net].append((index, side))
    placed: dict[tuple[int, str], str] = {}
    jumpers: list[Conductor] = []
    for net, users in ends.items():
        if net in outside:
            placed |= dict.fromkeys(users, outside[net])
            continue
        landing = [wires[index] for index, _side in users]
        shared = [wire.block for wire in landing if not blocks.is_own(wire.block)]
        strip = _Strip(net, min(shared, default=landing[0].block), sizing)
        # In each block the large terminals stand together. An indicator's own strip is all one block.
        order = {
            user: (max(w.block, strip.block) * bool(shared), -w.mm2)
            for user, w in zip(users, landing, strict=True)
        }
        for user in sorted(users, key=order.__getitem__):
            placed[user] = strip.land(wires[user[0]].mm2, order[user][0] or strip.block)
        jumpers += strip.jumpers()
    for index, wire in enumerate(wires):
        start, end = placed.get((index, "start"), wire.start), placed.get((index, "end"), wire.end)
        net = wire.start if start != wire.start else wire.end if end != wire.end else ""
        is_site = wire.kind == "wire" and any(
            tag in (INTERLOCKING, ELSEWHERE, "HS", "HI") or tag in away or tag.startswith(("XH", "PE"))
            for tag in (start.partition(":")[0], end.partition(":")[0])
        )
        yield wire._replace(start=start, end=end, net=net, kind="site" if is_site else wire.kind)
    yield from jumpers


class _Strip:
    """A net's terminals, under one jumper bar after another.

    A shared bar has spare terminals, and keeps a way on its first for the link to the next bar. That one
    stands with the indicator that needs it.
    """

    def __init__(self, net: str, block: int, sizing: Sizing) -> None:
        self.block, self._net, self._sizing = block, net, sizing
        self._tag = f"X{net}".replace(f"X{EARTH}", EARTH_STRIP)
        self._role = "earth_terminal" if self._tag.startswith(EARTH_STRIP) else "terminal"
        self._smallest = terminal_for(sizing, self._tag, self._role, 0)
        self._bars: list[tuple[int, int, int]] = []  # the first and the last terminal, and the block
        self._link_mm2: float = 0
        self._number, self._entry, self._free = 0, self._smallest, 0  # the terminal that is being filled

    def land(self, mm2: float, block: int) -> str:
        """Call it block by block, with the thickest wire first."""
        if not self._bars:
            self._link_mm2 = mm2
            self._open(mm2, block, links=not blocks.is_own(block) and self._net not in (LIVE, NEUTRAL))
        fitting = terminal_for(self._sizing, self._tag, self._role, mm2)  # or the nearest, if none does
        while not self._free or (mm2 > self._entry.number("mm2", mm2) and self._entry != fitting):
            _first, last, made_in = self._bars[-1]
            is_spare = self._number < last and fitting == self._smallest
            if block == made_in or is_spare:
                self._take(mm2, block)
            else:
                self._number = last
                self._open(max(mm2, self._link_mm2), block, links=2)
        self._free -= 1
        return f"{self._tag}:{self._number}"

    def _open(self, mm2: float, block: int, links: int) -> None:
        self._bars.append((self._number + 1, self._number + 1, block))
        self._take(mm2, block)
        self._free = max(self._free - links, 2 - links)

    def _take(self, mm2: float, block: int) -> None:
        self._number, self._entry = self._number + 1, terminal_for(self._sizing, self._tag, self._role, mm2)
        self._free = int(self._entry.number("ways", 2))
        first, _last, made_in = self._bars[-1]
        if block == made_in:
            has_spares = not blocks.is_own(self.block) and self._net not in _NO_SPARES
            spares = has_spares * math.ceil(_SPARE_WAYS / self._smallest.number("ways", 2))
            self._bars[-1] = first, self._number + spares, block

    def jumpers(self) -> Iterator[Conductor]:
        tag, is_earth = self._tag, self._role == "earth_terminal"
        function = _("Joined by the rail") if is_earth else _("Jumper bar over all these terminals")
        for before, (first, last, block) in zip([None, *self._bars], self._bars, strict=False):
            blank = Conductor(
                f"{tag}/{first}", f"{tag}:{first}", f"{tag}:{last}", 0, "jumper", net=self._net, block=block
            )
            if before:
                link = blank._replace(id=f"{tag}/{first}L", start=f"{tag}:{before[0]}", end=blank.start)
                yield link._replace(
                    mm2=self._link_mm2, kind="wire", function=_("Link on {tag}").format(tag=tag)
                )
            if first < last:
                yield blank._replace(function=function)


def _spares(station: Station, wires: list[Conductor], cores_mm2: dict[str, float]) -> Iterator[Conductor]:
    """The unused cores of a new cable end on terminals too, where they can be tested."""
    used = {wire.id for wire in wires}
    sheets = {wire.id.partition(":")[0]: wire.sheet for wire in wires if wire.kind == "core"}
    for number, spec in enumerate(station.indicators, 1):
        cable = f"W{number}"
        cores = (n for n in range(1, parts.CABLE_CORES + 1) if f"{cable}:{n}" not in used)
        for count, core in enumerate(() if spec.has_old_cable else cores, 1):
            ends = f"X4-{number}:{count}", f"XH{number}:{core}"
            spare = Conductor(f"{cable}:{core}", *ends, cores_mm2[cable], "spare", sheets[cable])
            yield spare._replace(function=_("Spare core"), block=blocks.own(number))
