"""A circuit being drawn up: hands out tags, contacts, terminals and rung numbers in order."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from string import ascii_uppercase
from typing import NamedTuple

from nrs08.files.problems import BadInput
from nrs08.files.toml import fold
from nrs08.files.words import _
from nrs08.model import Point, Station
from nrs08_wiring.circuit import Circuit, Element, Kind, Lamp, Part, Rung, Supply
from nrs08_wiring.drafting import blocks
from nrs08_wiring.drafting.racks import Rack
from nrs08_wiring.sizing import fuses, parts, site
from nrs08_wiring.sizing.catalogue import Entry
from nrs08_wiring.sizing.figures import Sizing
from nrs08_wiring.sizing.fuses import Fuse, Source

B24, N24 = "B24", "N24"  # 24 V DC, fused
BX, NX = "BX", "NX"  # the lamps' isolated AC supply
EARTH = "earth"
CONTROL_MM2, LAMP_MM2, EARTH_MM2 = 0.75, 1, 16


class Feed(NamedTuple):
    """Of a lamp."""

    out: str
    back: str
    source: Source


class Draft:
    def __init__(self, station: Station) -> None:
        self.station = station
        self.sizing = Sizing(station)
        self.battery_hours = site.battery_hours(station, self.sizing)
        floats = self.battery_hours and not self.sizing.catalogue.offers("charger")[0].pins("load")
        self.dc_volts = (21, parts.FLOAT_VOLTS) if floats else (21.6, 26.4)
        self.blocks = blocks.Blocks(station)
        self.block = blocks.BASE  # that is being drawn
        self.b24 = B24  # the section of 24 V that is being drawn on
        self.loads_ma = defaultdict[str, defaultdict[int, float]](
            lambda: defaultdict(float)
        )  # section, block
        self.section_blocks = {B24: blocks.BASE}
        self.parts: dict[str, Part] = {}
        self.supplies: list[Supply] = []
        self.racks: dict[str, Rack] = {}  # by device
        self.watchdog_numbers: dict[Point, int] = {}  # by heartbeat
        self.flasher_feeds: dict[str, Feed] = {}  # by indicator
        self.is_default_box = all(indicator.has_rpb for indicator in station.indicators)
        # CS has one window for both aspects, so they must draw alike. A released box keeps its T1.
        self.bar_volts = parts.FLASHER_VOLTS if self.is_default_box else station.supply.lamp_volts
        self.lamp_feed = Feed(BX, NX, Source(self.bar_volts))
        self.lamp_fuse_amps: float = 0  # the largest on that feed
        self.joined: set[str] = set()  # the returns of the lamps' supplies that meet at a sensor
        self._rungs: list[Rung] = []
        self._counts: Counter[str] = Counter()
        self._wired: set[Point] = set()

    def circuit(self) -> Circuit:
        rungs, number = list(self._rungs), 0
        for index, rung in sorted(enumerate(rungs), key=lambda each: (each[1].block, each[1].is_loop)):
            number = max(number, rung.block) + 1
            rungs[index] = replace(rung, number=number)
        return Circuit(self.parts, tuple(self.supplies), tuple(rungs), frozenset(self.joined))

    def refusal(self) -> BadInput:
        return BadInput(*self.sizing.misfits())

    @contextmanager
    def ahead(self) -> Iterator[None]:
        """The rungs drawn meanwhile go before all the others."""
        others, self._rungs = self._rungs, []
        yield
        self._rungs += others

    @contextmanager
    def within(self, block: int) -> Iterator[None]:
        before, self.block = self.block, block
        yield
        self.block = before

    def rung(
        self, title: str, start: str, *elements: Element | None, end: str, mm2: float = CONTROL_MM2
    ) -> None:
        """None stands for an element that this station does without."""
        sheet = _("Shared parts that later indicators need") if self.block else _("Supplies and controller")
        if blocks.is_own(self.block):
            spec = self.station.indicators[blocks.number_of(self.block) - 1]
            sheet = _("Indicator {name}").format(name=spec.name)
        self._rungs.append(Rung(0, sheet, title, start, tuple(filter(None, elements)), end, mm2, self.block))

    def insert(self, lamp: Lamp, contact: Element) -> None:
        """Put a contact into the loop to that lamp, if there is one, just inside its first terminal."""
        for index, rung in enumerate(self._rungs):
            if rung.elements[-1].port == lamp:
                self._rungs[index] = replace(rung, elements=(rung.elements[0], contact, *rung.elements[1:]))

    def switched(self, title: str, point: Point, key: str, *elements: Element | None, far: str = "") -> None:
        """A load behind an output. `far` is the net at its other side, if that is not plain 24 V."""
        rack = self.racks[point.device]
        if rack.sinks:
            self.rung(title, far or B24, *elements, rack.output(point, key), end=N24)
        else:
            self.rung(title, B24, rack.output(point, key), *elements, end=far or N24)

    def read(self, title: str, points: Iterable[Point | None], key: str, kind: Kind, *tags: str) -> None:
        """Wire one contact of each of `tags`, in series, to the inputs that are not wired already."""
        fresh = [point for point in dict.fromkeys(points) if point and point not in self._wired]
        self._wired.update(fresh)
        inputs = [self.racks[point.device].input(point, key) for point in fresh]
        contacts = [self.contact(kind, tag) for tag in tags if inputs]
        if len(inputs) == 1:
            self.rung(title, self.b24, *contacts, inputs[0], end=N24)
        elif inputs:
            net = self.next_tag("I")
            self.rung(title, self.b24, *contacts, end=net)
            for element in inputs:
                self.rung(title, net, element, end=N24)

    def tap(self, title: str, feed: str, back: str, strip: str, coil: Element) -> None:
        """A coil across a voltage from outside the box, on terminals and fuses of its own.

        An exit lamp's are in both poles at the interlocking, so that they also clear a fault of the cable.
        """
        first, last = self.terminal(strip), self.terminal(strip)
        signal = next((s.exit_lamp[0] for s in self.supplies if s.exit_lamp and feed in s.nets), None)
        if signal is None:
            self.rung(title, feed, first, self.fuse(fuses.tap_fuse)[0], coil, last, end=back)
            return
        spec = next(spec for spec in self.station.indicators if fold(spec.signal) == signal)
        lamp, burden_ma = site.exit_lamp(self.station, spec, self.sizing), self.entry(coil.tag).number("ma")
        out, home = (
            self.fuse(partial(fuses.exit_fuse, lamp=lamp, burden_ma=burden_ma), "FT")[0] for _pole in "LN"
        )
        self.rung(title, feed, out, first, coil, last, home, end=back)

    def add(self, tag: str, part: Part) -> str:
        assert tag not in self.parts, tag
        self.parts[tag] = part
        return tag

    def fit(self, tag: str, part: Part) -> str:
        """Add a part that runs on 24 V, with its supply if that is apart from its coil or its window."""
        self.loads_ma[self.b24][self.block] += sum(
            entry.number("ma") for entry in (part.entry, *part.cards) if entry
        )
        entry = self.entry(self.add(tag, part))
        if entry.pins("supply") and (
            entry.pins("coil") or "low_ma" in entry.numbers or entry.role == "lamp_monitor"
        ):
            title = _("Supply of {tag}").format(tag=tag)
            self.rung(title, self.b24, self.unit(tag, "24 V"), end=N24)
        return tag

    def relay(self, tag: str, fronts: int, backs: int, amps: float = 0) -> Element:
        return self.coil(self.fit(tag, parts.relay(self.sizing, tag, self.dc_volts, fronts, backs, amps)))

    def entry(self, tag: str) -> Entry:
        entry = self.parts[tag].entry
        assert entry, tag
        return entry

    def unit(self, tag: str, note: str = "", kind: Kind = Kind.UNIT, key: str = "supply") -> Element:
        return Element(kind, tag, self.entry(tag).pair(key), note)

    def coil(self, tag: str) -> Element:
        entry = self.entry(tag)
        pins = entry.pair("coil")
        shares_the_return = any(pins[1] in supply for supply in entry.pins("supply"))
        return Element(Kind.COIL, tag, pins, inside=1 if shares_the_return else None)

    def contact(self, kind: Kind, tag: str) -> Element:
        """The next free one that the catalogue gives the part."""
        key = "backs" if kind is Kind.BACK else "fronts"
        index = self._next(f"{tag} {key}") - 1
        if index >= len(self.entry(tag).pins(key)):  # only a part that the station names can have too few
            raise self.refusal()
        return Element(kind, tag, self.entry(tag).pair(key, index))

    def fuse(
        self, sized: Callable[[Sizing, str], Fuse], prefix: str = "F", tag: str = ""
    ) -> tuple[Element, Fuse]:
        fuse = sized(self.sizing, tag := tag or self.next_tag(prefix))
        return Element(Kind.FUSE, self.add(tag, fuse.part), ("1", "2"), f"{fuse.amps:g} A"), fuse

    def terminal(self, strip: str) -> Element:
        """Each gets its catalogue part later, by the wires that it takes."""
        if self.block and not strip.startswith("XH"):  # which is in the indicator
            strip += f"-{blocks.number_of(self.block)}"
        number = str(self._next(f"{strip} terminals"))
        self.parts.setdefault(strip, Part(_("Terminal strip"), ""))
        return Element(Kind.TERMINAL, strip, (number, number))

    def next_tag(self, prefix: str) -> str:
        """FS3 in the base. FS13A is the first that comes with the thirteenth indicator."""
        if not self.block:
            return f"{prefix}{self._next(prefix)}"
        series = f"{prefix}{blocks.number_of(self.block)}"
        return series + ascii_uppercase[self._next(series) - 1]

    def _next(self, series: str) -> int:
        self._counts[series] += 1
        return self._counts[series]
