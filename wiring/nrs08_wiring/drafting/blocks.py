"""What comes with which indicator, so that appending one renumbers and moves nothing.

Each rung, wire and part belongs to a block, which is named by the number that its rungs count from. Block 0
is the base of the box, and 300 the third indicator's own sheet. 350 has the shared parts that the third is
the first to need, such as a module or a flasher. Terminals and rail are handed out block by block.
"""

from collections.abc import Iterable

from nrs08.model import IndicatorSpec, Point, Station
from nrs08_wiring.drafting.flashers import flashers_of

BASE = 0
_EACH, _SHARED = 100, 50
_ON_A_CARD = 8  # the inputs that one `alive` stands for


def own(indicator: int) -> int:
    return _EACH * indicator


def brought_by(indicator: int) -> int:
    return own(indicator) + _SHARED if indicator > 1 else BASE


def number_of(block: int) -> int:
    """That of its indicator."""
    return block // _EACH


def is_own(block: int) -> bool:
    return block != BASE and block % _EACH == 0


class Blocks:
    """The blocks of a station's shared parts."""

    def __init__(self, station: Station) -> None:
        self._indicators = {
            spec.name: brought_by(number) for number, spec in enumerate(station.indicators, 1)
        }
        needs = [
            (point, self._indicators[spec.name])
            for spec in station.indicators
            for key, point in (*spec.inputs.items(), *spec.outputs.items())
            if key != "flasher"
        ]
        needs += ((f.spec.sense, self.first(f.indicators)) for f in flashers_of(station) if f.spec.sense)
        self._points = dict(reversed(needs))
        others = [use for use in station.uses() if use.point not in self._points]
        self._points |= {use.point: BASE for use in others if not use.owner.startswith("io.")}
        self._devices: dict[str, int] = {}
        cards: dict[Point, int] = {}
        for point, block in sorted(self._points.items(), key=lambda need: need[1]):
            self._devices.setdefault(point.device, block)
            cards.setdefault(_card(point), block)
        for use in others:
            beside = (
                cards.get(_card(use.point))
                if use.point in station.devices[use.point.device].alive[1:]
                else None
            )
            self._points.setdefault(use.point, self.device(use.point.device) if beside is None else beside)

    def first(self, indicators: Iterable[IndicatorSpec]) -> int:
        """For a part that these share."""
        return min((self._indicators[spec.name] for spec in indicators), default=BASE)

    def device(self, name: str) -> int:
        return self._devices.get(name, BASE)

    def point(self, point: Point) -> int:
        return self._points[point]


def _card(point: Point) -> Point:
    return Point(point.device, point.kind, point.number // _ON_A_CARD)
