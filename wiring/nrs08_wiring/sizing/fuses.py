"""Sizes each fuse: it carries its load, protects its wire, and blows before the one above it."""

from collections.abc import Iterator
from typing import NamedTuple

from nrs08.files.words import _
from nrs08_wiring.circuit import Part
from nrs08_wiring.sizing.catalogue import Entry
from nrs08_wiring.sizing.figures import Figure, Sizing
from nrs08_wiring.sizing.parts import FLASHER_HALF_PERIOD_MS, made_of
from nrs08_wiring.sizing.site import Cable, ExitLamp

_MARGIN = 1.2  # over a steady load
_INRUSH = 2  # over a lamp's current, where a short allows it
_SELECTIVE = 2  # a slow fuse outlasts one of half its size
_TAP_AMPS = 0.1
_BURDEN = 2  # over what a tap draws
_WIRES_MM2 = {10: 1.5, 16: 2.5, 25: 4, 32: 6, 50: 10, 63: 16, 80: 25, 100: 35, 160: 70, 250: 150}


class Fuse(NamedTuple):
    part: Part
    amps: float

    @property
    def mm2(self) -> float:
        return wire_mm2(self.amps)


class Source(NamedTuple):
    """What feeds a field cable."""

    volts: int
    ohms: float = 0
    most_amps: float = 1e6  # a flasher is not counted on for more than its rating
    lasts_ms: float = 5000


def wire_mm2(fuse_amps: float) -> float:
    """The least wire that such a fuse protects."""
    return next((mm2 for amps, mm2 in _WIRES_MM2.items() if amps >= fuse_amps), 400)


def _size(entry: Entry, least_amps: float) -> float:
    return next((size for size in entry.sizes if size >= least_amps), entry.sizes[-1])


def slow_fuse(
    sizing: Sizing, tag: str, load_amps: float, below_amps: float = 0, stated_amps: float = 0
) -> Fuse:
    """`below_amps` is the largest fuse that it feeds. `stated_amps` is what the load's maker asks for."""
    least_amps = stated_amps or max(_MARGIN * load_amps, _SELECTIVE * below_amps)

    def check(entry: Entry) -> Iterator[Figure]:
        amps = _size(entry, least_amps)
        if stated_amps:
            yield Figure(_("Rating, as the maker of its load asks"), amps, "A", low=stated_amps)
        else:
            yield Figure(_("Rating, against its load"), amps, "A", low=_MARGIN * load_amps)
        if below_amps:
            yield Figure(
                _("Rating, to outlast the fuses that it feeds"), amps, "A", low=_SELECTIVE * below_amps
            )

    entry = sizing.choose(tag, "slow_fuse", check)
    amps = _size(entry, least_amps)
    return Fuse(made_of(entry, _("{amps} A, time-lag").format(amps=f"{amps:g}")), amps)


def tap_fuse(sizing: Sizing, tag: str) -> Fuse:
    """It blows long before the fuse of the circuit that it is tapped from."""
    entry = sizing.choose(tag, "fast_fuse")
    return _fast(entry, _size(entry, _TAP_AMPS))


def exit_fuse(sizing: Sizing, tag: str, lamp: ExitLamp, burden_ma: float) -> Fuse:
    """A short in the box draws at least the exit lamp's current, which must blow it."""

    def size(entry: Entry) -> float:
        return _size(entry, _BURDEN * burden_ma / 1000)

    def check(entry: Entry) -> Iterator[Figure]:
        ma, name = 1000 * size(entry), _("Current that blows it, against the exit lamp's")
        yield Figure(_("Rating, against its load"), ma, "mA", low=_BURDEN * burden_ma, is_advice=True)
        yield Figure(name, ma * entry.number("blow_times"), "mA", high=lamp.night_ma, is_advice=True)

    entry = sizing.choose(tag, "tap_fuse", check)
    return _fast(entry, size(entry))


def field_fuse(sizing: Sizing, tag: str, name: str, watts: float, source: Source, cable: Cable) -> Fuse:
    """A short at the far end must blow it; on a flasher within one flash, or every indicator stays dark."""
    load_amps = watts / source.volts

    def short_amps(entry: Entry, amps: float) -> float:
        ohms = source.ohms + cable.loop_ohms + entry.number("drop_volts") / amps
        return min(source.most_amps, source.volts / ohms)

    def size(entry: Entry) -> float:
        least, best = _size(entry, _MARGIN * load_amps), _size(entry, _INRUSH * load_amps)
        blown = (
            s for s in entry.sizes if s <= best and short_amps(entry, s) >= entry.number("blow_times") * s
        )
        return max([least, *blown])

    def check(entry: Entry) -> Iterator[Figure]:
        amps = size(entry)
        yield Figure(_("Rating, against its load"), amps, "A", low=_MARGIN * load_amps)
        name, needed_amps = _("Current in a short at the far end"), entry.number("blow_times") * amps
        yield Figure(name, short_amps(entry, amps), "A", low=needed_amps)
        yield Figure(_("Time to blow"), entry.number("blow_ms"), "ms", high=source.lasts_ms)

    entry = sizing.choose(tag, "fast_fuse", check, name)
    drop_volts = load_amps * (cable.loop_ohms + entry.number("drop_volts") / size(entry))
    sizing.note(tag, name, Figure(_("Voltage drop"), 100 * drop_volts / source.volts, "%", high=5))
    return _fast(entry, size(entry))


def flashing(volts: int, watts: float) -> Source:
    return Source(volts, most_amps=watts / volts, lasts_ms=FLASHER_HALF_PERIOD_MS)


def _fast(entry: Entry, amps: float) -> Fuse:
    return Fuse(made_of(entry, _("{amps} A, quick-acting, 250 V").format(amps=f"{amps:g}")), amps)
