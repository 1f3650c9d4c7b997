"""Sizes each fuse: it carries its load, protects its wire, and blows before the one above it."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from nrs08.files.words import _
from nrs08_wiring.circuit import Part
from nrs08_wiring.sizing.catalogue import Entry
from nrs08_wiring.sizing.figures import Figure, Sizing
from nrs08_wiring.sizing.parts import FLASHER_HALF_PERIOD_MS, MAINS_LOW, made_of
from nrs08_wiring.sizing.site import Cable, ExitLamp

_MARGIN = 1.2  # over a steady load
_INRUSH = 2  # over a lamp's current, where a short allows it
_SELECTIVE = 2  # a slow fuse outlasts one of half its size
_TAP_AMPS = 0.1
_HEAD_PERCENT = 20  # the impedance of an indicator's transformer; the norm gives none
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

    def short_amps(self, cable: Cable, fuse: Entry, size: float, load_ohms: float = 0) -> float:
        ohms = self.ohms + cable.loop_ohms + fuse.number("drop_volts") / size + load_ohms
        return min(self.most_amps, self.volts / ohms)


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
    return _fuse(entry, _size(entry, least_amps))


def tap_fuse(sizing: Sizing, tag: str) -> Fuse:
    """It blows long before the fuse of the circuit that it is tapped from."""
    entry = sizing.choose(tag, "fast_fuse")
    return _fuse(entry, _size(entry, _TAP_AMPS))


def exit_fuse(sizing: Sizing, tag: str, lamp: ExitLamp, burden_ma: float) -> Fuse:
    """A short in the box draws at least the exit lamp's current, which must blow it."""

    def size(entry: Entry) -> float:
        return _size(entry, _BURDEN * burden_ma / 1000)

    def check(entry: Entry) -> Iterator[Figure]:
        ma, name = 1000 * size(entry), _("Current that blows it, against the exit lamp's")
        yield Figure(_("Rating, against its load"), ma, "mA", low=_BURDEN * burden_ma, is_advice=True)
        yield Figure(name, ma * entry.number("blow_times"), "mA", high=lamp.night_ma, is_advice=True)

    entry = sizing.choose(tag, "tap_fuse", check)
    return _fuse(entry, size(entry))


def field_fuse(sizing: Sizing, tag: str, name: str, watts: float, source: Source, cable: Cable) -> Fuse:
    """A short at the far end must blow it; on a flasher within one flash, or every indicator stays dark."""
    load_amps = watts / source.volts

    def size(entry: Entry) -> float:
        least, best = _size(entry, _MARGIN * load_amps), _size(entry, _INRUSH * load_amps)
        blown = (
            s for s in entry.sizes if source.short_amps(cable, entry, s) >= entry.number("blow_times") * s
        )
        return max([least, *(s for s in blown if s <= best)])

    def check(entry: Entry) -> Iterator[Figure]:
        amps = size(entry)
        yield Figure(_("Rating, against its load"), amps, "A", low=_MARGIN * load_amps)
        yield from _far_short(entry, amps, source, cable)

    entry = sizing.choose(tag, "fast_fuse", check, name)
    sizing.note(tag, name, _drop(entry, size(entry), watts, source, cable))
    return _fuse(entry, size(entry))


def lamps_fuse(sizing: Sizing, tag: str, name: str, watts: float, source: Source, cable: Cable) -> Fuse:
    """It backs up CS's upper limit: a short behind the flashing lamps' transformer must blow it too.

    Only a time-lag fuse can be that small and bear each flash's inrush. It needs more in a dead short, so
    a weak source gets a quick one, with a caution.
    """
    words = _("An indicator's transformer has an impedance of at most {percent}%.")
    sizing.assume(words.format(percent=_HEAD_PERCENT))
    load_amps, behind = watts / source.volts, _("Current in a short behind the transformer")

    def overload_amps(entry: Entry, amps: float) -> float:
        head_ohms = _HEAD_PERCENT / 100 * source.volts / load_amps
        return MAINS_LOW * source.short_amps(cable, entry, amps, head_ohms) / math.sqrt(2)  # on half the time

    for entry in filter(_is_time_lag, sizing.catalogue.offers("fast_fuse")):
        amps = _size(entry, load_amps)  # being on for half the time is its margin
        figures = (
            Figure(_("Rating, against its load"), amps, "A", low=load_amps),
            *_far_short(entry, amps, source, cable),
            _drop(entry, amps, watts, source, cable),
            Figure(behind, overload_amps(entry, amps), "A", low=entry.number("overload_times") * amps),
        )
        if all(figure.holds for figure in figures):
            sizing.note(tag, name, *figures, entry=entry)
            return _fuse(entry, amps)
    fuse = field_fuse(sizing, tag, name, watts, source, cable)
    quick = fuse.part.entry
    assert quick
    needed_amps = quick.number("blow_times") * fuse.amps
    fix = _("only CS finds that short; use a flasher with one output, or a shorter or a thicker cable")
    figure = Figure(behind, overload_amps(quick, fuse.amps), "A", low=needed_amps, is_advice=True, fix=fix)
    sizing.note(tag, name, figure)
    return fuse


def _far_short(entry: Entry, amps: float, source: Source, cable: Cable) -> Iterator[Figure]:
    name, needed_amps = _("Current in a short at the far end"), entry.number("blow_times") * amps
    yield Figure(name, source.short_amps(cable, entry, amps), "A", low=needed_amps)
    yield Figure(_("Time to blow"), entry.number("blow_ms"), "ms", high=source.lasts_ms)


def _drop(entry: Entry, amps: float, watts: float, source: Source, cable: Cable) -> Figure:
    ohms = cable.loop_ohms + entry.number("drop_volts") / amps
    return Figure(_("Voltage drop"), 100 * watts * ohms / source.volts**2, "%", high=5)


def flashing(volts: int, watts: float) -> Source:
    return Source(volts, most_amps=watts / volts, lasts_ms=FLASHER_HALF_PERIOD_MS)


def _is_time_lag(entry: Entry) -> bool:
    return entry.role == "slow_fuse" or "overload_times" in entry.numbers


def _fuse(entry: Entry, amps: float) -> Fuse:
    rating = _("{amps} A, time-lag") if _is_time_lag(entry) else _("{amps} A, quick-acting, 250 V")
    return Fuse(made_of(entry, rating.format(amps=f"{amps:g}")), amps)
