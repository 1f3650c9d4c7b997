"""Where the current goes once cores of a field cable touch each other, or earth.

No lamp's supply is earthed, so current flows only from a supply back to that same supply, by its own return
or one that is joined to it. A way through no lamp is a dead short, and blows its fuse. A way through both
lamps in series is left out.
"""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from nrs08_wiring.circuit import Circuit, Kind, Lamp, Rung


class _Leg(NamedTuple):
    ends: tuple[str, str]  # nets, cores or earth
    ids: tuple[str, ...]  # of the elements and wires on it
    loads: tuple[str | Lamp, ...] = ()  # the tags of its sensors, and its lamp
    fuse: str | None = None


class Loop(NamedTuple):
    """A rung that goes out to the indicator and back."""

    feed: _Leg
    lamp: _Leg
    back: _Leg
    shunt: _Leg | None  # a contact in the box that joins its two cores

    @classmethod
    def of(cls, rung: Rung, circuit: Circuit) -> "Loop":
        elements, wires = rung.elements, [wire.id for wire in rung.wires()]
        out, home = (n for n, element in enumerate(elements) if element.kind is Kind.CORE)
        first, second = elements[out].id, elements[home].id

        def leg(ends: tuple[str, str], start: int, end: int | None, own_wires: Sequence[str]) -> _Leg:
            own = elements[start:end]
            loads = [
                e.port if isinstance(e.port, Lamp) else e.tag for e in own if e.port or e.kind is Kind.SENSOR
            ]
            fuse = next((e.id for e in own if e.kind is Kind.FUSE), None)
            return _Leg(ends, (*(e.id for e in own), *own_wires), tuple(loads), fuse)

        a, b = wires.index(first), wires.index(second)
        return cls(
            leg((rung.start, first), 0, out, wires[: a + 1]),
            leg((first, second), out + 1, home, wires[a + 1 : b]),
            leg((second, rung.end), home + 1, None, wires[b:]),
            _Leg((first, second), _ids(shunt)) if (shunt := shunt_of(rung, circuit)) else None,
        )


def shunt_of(loop: Rung, circuit: Circuit) -> Rung | None:
    pins = {f"{element.tag}:{pin}" for element in loop.elements for pin in element.pins}
    return next((rung for rung in circuit.rungs if rung.start in pins and rung.end in pins), None)


def _ids(rung: Rung) -> tuple[str, ...]:
    return *(element.id for element in rung.elements), *(wire.id for wire in rung.wires())


class Route(NamedTuple):
    nets: tuple[str, str]
    ids: tuple[str, ...]
    loads: tuple[str | Lamp, ...]
    fuse: str | None  # the one that it blows


def routes(circuit: Circuit, shorts: Collection[str]) -> Iterator[Route]:
    """Every way that leads through one of the `shorts`, each named "CORE+CORE"."""
    loops = [Loop.of(r, circuit) for r in circuit.rungs if r.is_loop]
    source = {net: supply.name for supply in circuit.supplies for net in supply.nets}
    for rung in circuit.rungs:
        if rung.is_feeder and rung.start in source:
            source[rung.end] = source[rung.start]
    bridges = [_Leg((short.partition("+")[0], short.partition("+")[2]), (short,)) for short in shorts]
    inner = [*(loop.lamp for loop in loops), *filter(None, (loop.shunt for loop in loops)), *bridges]
    returns = {loop.feed.ends[0]: loop.back.ends[1] for loop in loops}

    def onwards(legs: list[_Leg], passed: list[str]) -> Iterator[list[_Leg]]:
        for loop in loops:
            core, net = loop.back.ends
            is_joined = {net, returns[passed[0]]} <= circuit.joined
            if core == passed[-1] and (is_joined or source[net] == source[passed[0]]):
                yield [*legs, loop.back]
        for leg in inner:
            for here, there in (leg.ends, leg.ends[::-1]):
                if here == passed[-1] and there not in passed:
                    yield from onwards([*legs, leg], [*passed, there])

    for feed in (loop.feed for loop in loops):
        for legs in onwards([feed], list(feed.ends)):
            loads = tuple(load for leg in legs for load in leg.loads)
            lamps = sum(isinstance(load, Lamp) for load in loads)
            if lamps < 2 and any(leg in bridges for leg in legs):
                ids = tuple(each for leg in legs for each in leg.ids)
                yield Route((feed.ends[0], returns[feed.ends[0]]), ids, loads, None if lamps else feed.fuse)
