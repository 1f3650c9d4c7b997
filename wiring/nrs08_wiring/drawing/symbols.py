"""IEC 60617 symbols, drawn with schemdraw. Each is centred on the origin, with its wire running across."""

import re
from collections.abc import Callable
from functools import cache
from xml.etree import ElementTree

import schemdraw
from schemdraw import elements
from schemdraw.segments import Segment, SegmentArc, SegmentCircle, SegmentPoly

from nrs08_wiring.circuit import Kind

REACH = 24
"""How far a symbol's two leads extend, each way, in sheet units."""

_UNIT = 36  # sheet units in one of schemdraw's
_XY = tuple[float, float]


def _at(x: float, y: float) -> _XY:
    """From the sheet's coordinates, in which y grows downwards."""
    return x / _UNIT, -y / _UNIT


def _line(*xy: float) -> Segment:
    return Segment([_at(x, y) for x, y in zip(xy[::2], xy[1::2], strict=True)])


def _box(left: float, top: float, right: float, bottom: float) -> SegmentPoly:
    return SegmentPoly([_at(left, top), _at(right, top), _at(right, bottom), _at(left, bottom)])


def _ring(x: float, y: float, radius: float) -> SegmentCircle:
    return SegmentCircle(_at(x, y), radius / _UNIT)


def _arc(x: float, y: float, radius: float, start: float, end: float) -> SegmentArc:
    return SegmentArc(_at(x, y), 2 * radius / _UNIT, 2 * radius / _UNIT, start, end)


def _leads(inner: float) -> list[Segment]:
    return [_line(-REACH, 0, -inner, 0), _line(inner, 0, REACH, 0)]


def _shape(*segments: Segment | SegmentPoly | SegmentCircle | SegmentArc) -> list[elements.Element]:
    element = elements.Element()
    element.segments += segments
    return [element.at((0, 0)).theta(0)]


def _stock(element: elements.Element2Term) -> list[elements.Element]:
    return [element.endpoints(_at(-REACH, 0), _at(REACH, 0))]


def _transistor(element: elements.Element) -> list[elements.Element]:
    """The base at (-24, 0), and the other two leads at (12, -30) and (12, 30)."""
    return [
        element.at(_at(-15.06, 0)).theta(0),
        *_shape(_line(-REACH, 0, -15, 0), _line(12, -25, 12, -30), _line(12, 25, 12, 30)),
    ]


def _make() -> list[Segment]:
    return [*_leads(12), _line(-12, 0, 13, -12)]


def _light() -> list[Segment]:
    return [part for y in (-5, 5) for part in (_line(-9, y, 9, y), _line(4, y - 3, 9, y, 4, y + 3))]


_SYMBOLS: dict[str, Callable[[], list[elements.Element]]] = {
    Kind.FRONT: lambda: _shape(*_make()),
    Kind.BACK: lambda: _shape(*_leads(12), _line(12, 0, 12, -12), _line(-12, 0, 16, -9)),
    Kind.SOLID: lambda: _shape(*_make(), _line(12, 0, 19, -4, 19, 4, 12, 0)),  # a static switch
    Kind.OUTPUT: lambda: _shape(*_make(), _box(-18, -16, 18, 9)),
    Kind.ISOLATOR: lambda: _shape(*_make(), _line(12, -5, 12, 5)),
    Kind.BUTTON: lambda: _shape(*_make(), _line(0, -6, 0, -17), _line(-5, -13, -5, -17, 5, -17, 5, -13)),
    Kind.FUSE: lambda: _shape(_line(-REACH, 0, REACH, 0), _box(-16, -6, 16, 6)),
    Kind.TERMINAL: lambda: _shape(*_leads(4.5), _ring(0, 0, 4.5)),
    Kind.CORE: lambda: _shape(_line(-REACH, 0, REACH, 0), _line(-5, 7, 5, -7)),
    Kind.COIL: lambda: _shape(*_leads(9), _box(-9, -15, 9, 15)),
    Kind.SENSOR: lambda: _shape(*_leads(16), _box(-16, -13, 16, 13)),
    Kind.UNIT: lambda: _shape(_box(-REACH, -15, REACH, 15)),
    Kind.AUXILIARY: lambda: _shape(_box(-REACH, -15, REACH, 15)),
    Kind.ARRESTER: lambda: _shape(
        _line(-REACH, 0, REACH, 0), _box(-12, -10, 12, 10), _line(3, -7, -3, 1, 3, -1, -3, 7)
    ),
    Kind.WATCHDOG: lambda: _shape(
        _box(-REACH, -15, REACH, 15),
        _line(-16, 6, -10, 6, -10, -6, -3, -6, -3, 6, 4, 6, 4, -6, 11, -6, 11, 6, 16, 6),
    ),
    Kind.INPUT: lambda: _shape(
        *_leads(18),
        _box(-18, -13, 18, 13),
        _line(-18, 0, -6, 0),
        _line(6, 0, -6, -7, -6, 7, 6, 0, 18, 0),
        _line(6, -7, 6, 7),
    ),
    Kind.TRANSFORMER: lambda: _shape(
        *_leads(20),
        *(_arc(x, 0, 5, 180, 360) for x in (-15, -5, 5, 15)),
        _line(-20, 9, 20, 9),
        *(_arc(x, 18, 5, 0, 180) for x in (-15, -5, 5, 15)),
    ),
    Kind.LAMP: lambda: _shape(*_leads(14), _ring(0, 0, 14), _line(-10, -10, 10, 10), _line(-10, 10, 10, -10)),
    Kind.BELL: lambda: _shape(
        _line(-REACH, 0, -6, 0, -6, -5),
        _line(REACH, 0, 6, 0, 6, -5),
        _line(-13, -5, 13, -5),
        _arc(0, -5, 13, 0, 180),
    ),
    Kind.ROD: lambda: _shape(_line(-REACH, 0, REACH, 0), _ring(0, 0, 7), _ring(0, 0, 2)),
    "suppressor": lambda: _shape(
        _line(-40, 0, -40, 28, -12, 28),
        _line(40, 0, 40, 28, 12, 28),
        _box(-12, 23, 12, 33),
        _line(-16, 37, -10, 37, 9, 19),
    ),
    "earth": lambda: _shape(
        _line(0, 0, 0, 10), _line(-12, 10, 12, 10), _line(-8, 15, 8, 15), _line(-4, 20, 4, 20)
    ),
    "end": lambda: _shape(_ring(-5, 0, 5)),
    "resistor": lambda: _stock(elements.ResistorIEC()),  # type: ignore[no-untyped-call]
    "capacitor": lambda: _stock(elements.Capacitor()),
    "diode": lambda: _stock(elements.Diode()),  # type: ignore[no-untyped-call]
    "npn": lambda: _transistor(elements.BjtNpn()),
    "pnp": lambda: _transistor(elements.BjtPnp()),
    "comparator": lambda: _shape(
        _line(-30, -36, 36, 0, -30, 36, -30, -36),
        _line(-40, -20, -30, -20),
        _line(-40, 20, -30, 20),
        _line(36, 0, 50, 0),
        _line(-25, -18, -17, -18),
        _line(-21, -22, -21, -14),
        _line(-25, 18, -17, 18),
    ),
    "optocoupler": lambda: _coupler(
        _line(24, -12, 24, 12),
        _line(24, -5, 40, -16, 40, -50),
        _line(24, 5, 40, 16, 40, 50),
        _line(33, 15, 40, 16, 37, 10),
    ),
    "photomos": lambda: _coupler(_line(40, -50, 40, -12), _line(40, 50, 40, 12, 28, -13)),
}


def _coupler(*receiver: Segment) -> list[elements.Element]:
    """An LED from (-40, -50) to (-40, 50), and what it lights from (40, -50) to (40, 50)."""
    led = _line(-40, -50, -40, -8), _line(-40, 50, -40, 8, -49, -8, -31, -8, -40, 8), _line(-49, 8, -31, 8)
    return _shape(_box(-60, -32, 60, 32), *led, *_light(), *receiver)


@cache
def symbol(name: str) -> tuple[ElementTree.Element, ...]:
    drawing = schemdraw.Drawing(canvas="svg", show=False, lw=1.6, inches_per_unit=_UNIT / 72)
    for element in _SYMBOLS[name]():
        drawing.add(element)
    canvas = drawing.draw(show=False).getsvg()
    for shape in canvas:  # so that the files do not depend on a machine's last digit
        for key, value in shape.items():
            shape.set(key, re.sub(r"-?\d+\.?\d*(e-?\d+)?", lambda n: f"{round(float(n[0]), 2) + 0:g}", value))
    return tuple(shape for shape in canvas if shape.tag != "defs")
