"""A box as data. The evaluator, the drawings, the schedules and the fault table all read this alone.

A circuit is a list of rungs, as on a relay diagram. Each rung runs in series from one named net to
another. A rung with no load is a feeder: it makes the net that it ends on.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import StrEnum
from string import ascii_lowercase
from typing import NamedTuple

from nrs08.files.toml import fold
from nrs08.model import Point
from nrs08_wiring.sizing.catalogue import Entry

RED_CURRENT = "red feed"  # begins the name of such a supply


class Kind(StrEnum):
    TERMINAL = "terminal"
    CORE = "core"  # one conductor of a cable
    FUSE = "fuse"
    ISOLATOR = "isolator"
    FRONT = "front contact"  # closed while its part is up
    BACK = "back contact"
    SOLID = "solid-state contact"  # a front contact with no moving part
    OUTPUT = "output"
    BUTTON = "button"
    COIL = "coil"
    SENSOR = "sensor"  # up while current flows in the rung
    UNIT = "unit"  # equipment that the rung powers; if it has a coil or a sensor too, it needs both
    AUXILIARY = "auxiliary"  # equipment across a supply, which moves no contact
    ARRESTER = "arrester"  # one pole of a surge arrester, which the current passes through
    TRANSFORMER = "transformer"
    WATCHDOG = "watchdog input"  # up while the rung keeps changing state
    INPUT = "input"
    LAMP = "lamp"
    BELL = "bell"
    ROD = "earth rod"


CONTACTS = frozenset({Kind.FRONT, Kind.BACK, Kind.SOLID})
DRIVES = frozenset({Kind.COIL, Kind.SENSOR, Kind.UNIT, Kind.TRANSFORMER, Kind.WATCHDOG})
LOADS = DRIVES | {Kind.INPUT, Kind.LAMP, Kind.BELL, Kind.AUXILIARY}


@dataclass(frozen=True, slots=True)
class Part:
    """Something to buy. The times are the slowest that its rating allows."""

    name: str
    rating: str
    operate_ms: float = 0
    release_ms: float = 0
    suppressor: "Part | None" = None  # fitted across the coil
    flash_ms: float | None = None  # its contact is closed for this long, then open for as long
    entry: Entry | None = None  # None for what is not bought with the box
    cards: tuple[Entry, ...] = ()  # of an I/O rack, from slot 1
    card_blocks: tuple[int, ...] = ()
    blow_ms: float = 0  # of a fuse, in a short at the far end of its cable
    turns: int = 1  # of a conductor through a sensor; 0 for one that is wired in series
    ma: float = 0  # that an indicator's aspect draws
    most_ma: float = 0  # a sensor's upper limit, if it has one
    is_bought: bool = True  # or it is on the site already

    def pieces(self, tag: str) -> Iterator[tuple[str, Entry]]:
        """Itself and its cards, each with its label. The end card keeps its own as the rack grows."""
        for slot, entry in enumerate((self.entry, *self.cards) if self.entry else ()):
            yield f"{tag}.E" if entry.role == "end_card" else f"{tag}.{slot}" if slot else tag, entry


class Lamp(NamedTuple):
    owner: str  # an indicator's name, or "alarm"
    key: str  # "bar" or "flashing"; for the alarm, "lamp", "bell" or "healthy"


@dataclass(frozen=True, slots=True)
class Element:
    kind: Kind
    tag: str  # the part that it belongs to
    pins: tuple[str, str]  # in the rung's direction; a terminal or a core has its number twice
    note: str = ""
    port: Point | Lamp | None = None  # how the world outside the box knows it
    inside: int | None = None  # which of the pins is joined to the part's supply inside it, and takes no wire

    @property
    def terminal(self) -> str:
        """The pin that belongs to an input or an output alone."""
        return self.pins[self.kind is Kind.OUTPUT if self.inside is None else 1 - self.inside]

    @property
    def id(self) -> str:
        return f"{self.tag}:{'-'.join(dict.fromkeys(self.pins))}"


class Wire(NamedTuple):
    id: str  # the number on its ferrules, or a cable's core
    start: str
    end: str
    is_core: bool
    is_inside: bool = False  # of a part, so that nobody lays it


@dataclass(frozen=True, slots=True)
class Rung:
    number: int
    sheet: str
    title: str
    start: str
    elements: tuple[Element, ...]
    end: str
    wire_mm2: float  # 0 for a conductor of the interlocking that only passes through a sensor
    block: int = 0  # blocks.py explains it

    @property
    def is_feeder(self) -> bool:
        return not any(element.kind in LOADS for element in self.elements)

    @property
    def is_loop(self) -> bool:
        """Whether it goes out to an indicator and back."""
        return any(element.kind is Kind.CORE for element in self.elements)

    @property
    def nets_used(self) -> tuple[str, ...]:
        return (self.start,) if self.is_feeder else (self.start, self.end)

    def wires(self) -> Iterator[Wire]:
        if not self.wire_mm2:
            return
        start, core, count, is_inside = self.start, None, 0, False
        ends_in_the_ground = self.elements[-1].kind is Kind.ROD
        for element in self.elements if ends_in_the_ground else (*self.elements, None):
            if element and element.kind is Kind.CORE:
                core = element
                continue
            end = f"{element.tag}:{element.pins[0]}" if element else self.end
            count += core is None
            yield Wire(
                core.id if core else f"{self.number}{ascii_lowercase[count - 1]}",
                start,
                end,
                core is not None,
                is_inside or bool(element and element.inside == 0),
            )
            is_inside = bool(element and element.inside == 1)
            start, core = f"{element.tag}:{element.pins[1]}" if element else "", None


@dataclass(frozen=True, slots=True)
class Supply:
    """A source of energy, isolated but for `Circuit.joined`. A net named like "T1:3" is that terminal."""

    name: str
    nets: tuple[str, str]
    part: str | None = None  # the part that gives it; None when it comes from outside the box
    flash_ms: float | None = None  # on for this long, then off for as long
    exit_lamp: tuple[str, str] | None = None  # folded signal name and colour, when it is the interlocking's
    is_extra_low: bool = False  # SELV or PELV


class Failure(StrEnum):
    OPEN = "open"  # a broken wire, a burnt lamp, a dead unit, a lost supply, an output stuck off
    CLOSED = "closed"  # an output, an input or a flasher stuck on; a contact, with its whole relay held so
    WELDED = "welded"  # one contact alone, while the others of its kind go on following the coil
    SHORT = "short"  # the target is two cores of a field cable, or a core and earth: "W1:1+W1:3"
    OVERLOAD = (
        "overload"  # a short behind an aspect's transformer: no light, and too little current for the fuse
    )


class Defect(NamedTuple):
    target: str  # the id of an element or a wire, or the name of a supply
    failure: Failure = Failure.OPEN


@dataclass(frozen=True, slots=True)
class Circuit:
    parts: Mapping[str, Part]  # by tag
    supplies: tuple[Supply, ...]
    rungs: tuple[Rung, ...]
    joined: frozenset[str] = frozenset()  # the returns of different supplies that are one conductor

    def elements(self) -> Iterator[Element]:
        for rung in self.rungs:
            yield from rung.elements

    def first_rungs(self) -> dict[str, Rung]:
        """For each part, the rung that it first appears in."""
        return {element.tag: rung for rung in reversed(self.rungs) for element in rung.elements}

    def is_window(self, element: Element) -> bool:
        """Whether it is a sensor that the wire passes through uncut."""
        entry = self.parts[element.tag].entry
        return element.kind is Kind.SENSOR and not (entry and entry.has(element.pins[0]))

    def origin(self, net: str) -> str:
        """The net of a supply that this one is fed from."""
        feeder = next((rung for rung in self.rungs if rung.end == net and rung.is_feeder), None)
        return self.origin(feeder.start) if feeder else net

    def rung_of(self, port: Point | Lamp) -> Rung:
        for rung in self.rungs:
            if any(element.port == port for element in rung.elements):
                return rung
        raise KeyError(port)

    def burnt(self, lamp: Lamp) -> Defect:
        """Rows 12 to 14."""
        return Defect(next(e.id for e in self.rung_of(lamp).elements if e.port == lamp))

    def burnt_red(self, signal: str) -> set[Defect]:
        """A burnt red lamp keeps its voltage. Only a box that senses its current can tell."""
        lamp = (fold(signal), "red")
        return {
            Defect(s.name) for s in self.supplies if s.exit_lamp == lamp and s.name.startswith(RED_CURRENT)
        }

    def flasher_failed(self, indicator: str) -> Defect:
        """Rows 15 and 16. Where the controller does the flashing, its solid-state relay fails instead."""
        rung = self.rung_of(Lamp(indicator, "flashing"))
        for supply in self.supplies:
            if supply.flash_ms and self.origin(rung.start) in supply.nets:
                return Defect(next(e.id for e in self.elements() if e.tag == supply.part))
        return Defect(next(e.id for e in rung.elements if e.kind is Kind.SOLID))
