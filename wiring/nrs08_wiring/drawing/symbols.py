"""IEC 60617 symbols, as SVG shapes. Each is centred on the origin, with its wire running across."""

from xml.etree.ElementTree import Element

from nrs08_wiring.circuit import Kind

REACH = 24
"""How far a symbol's two leads extend, each way, in sheet units."""

_PEN = "stroke:black;fill:none;stroke-width:1.6;stroke-dasharray:-;"
_ROUND_PEN = f"{_PEN}stroke-linecap:round;stroke-linejoin:round;"
_FILLED = "stroke:black;fill:black;stroke-linecap:butt;stroke-linejoin:miter;"


def _points(xy: tuple[float, ...]) -> list[str]:
    return [f"{x:g},{y:g}" for x, y in zip(xy[::2], xy[1::2], strict=True)]


def _lines(*lines: tuple[float, ...]) -> Element:
    return Element("path", d=" ".join("M " + " L ".join(_points(xy)) for xy in lines), style=_ROUND_PEN)


def _line(*xy: float) -> Element:
    return _lines(xy)


def _polygon(*xy: float) -> Element:
    return Element("polygon", points="".join(f"{point} " for point in _points(xy)), style=_ROUND_PEN)


def _box(left: float, top: float, right: float, bottom: float) -> Element:
    return _polygon(left, top, right, top, right, bottom, left, bottom)


def _ring(x: float, y: float, radius: float) -> Element:
    return Element("circle", cx=f"{x:g}", cy=f"{y:g}", r=f"{radius:g}", style=_PEN)


def _arc(x: int, y: int, radius: int, *, is_upper: bool) -> Element:
    """Half a circle."""
    start = -radius if is_upper else radius
    return Element(
        "path", d=f"M {x + start} {y} a {radius} {radius} 0 {is_upper:d} 1 {-2 * start} 0", style=_PEN
    )


def _leads(inner: float) -> list[Element]:
    return [_line(-REACH, 0, -inner, 0), _line(inner, 0, REACH, 0)]


def _transistor(shaft: Element, arrowhead: str) -> list[Element]:
    """The base at (-24, 0), and the other two leads at (12, -30) and (12, 30)."""
    return [
        _line(-15.06, 0, -1.86, 0),
        _line(-1.86, -13.2, -1.86, 13.2),
        *(_line(-1.86, 6.6 * side, 12, 18.48 * side, 12, 25.08 * side) for side in (-1, 1)),
        shaft,
        Element("path", d=arrowhead, style=_FILLED),
        _line(-REACH, 0, -15, 0),
        *(_line(12, 25 * side, 12, 30 * side) for side in (-1, 1)),
    ]


def _coupler(*receiver: Element) -> list[Element]:
    """An LED from (-40, -50) to (-40, 50), and what it lights from (40, -50) to (40, 50)."""
    led = _line(-40, -50, -40, -8), _line(-40, 50, -40, 8, -49, -8, -31, -8, -40, 8), _line(-49, 8, -31, 8)
    light = (part for y in (-5, 5) for part in (_line(-9, y, 9, y), _line(4, y - 3, 9, y, 4, y + 3)))
    return [_box(-60, -32, 60, 32), *led, *light, *receiver]


_WIRE = _line(-REACH, 0, REACH, 0)
_MAKE = [*_leads(12), _line(-12, 0, 13, -12)]
_UNIT = _box(-REACH, -15, REACH, 15)
SYMBOLS: dict[str, list[Element]] = {
    Kind.FRONT: _MAKE,
    Kind.BACK: [*_leads(12), _line(12, 0, 12, -12), _line(-12, 0, 16, -9)],
    Kind.SOLID: [*_MAKE, _line(12, 0, 19, -4, 19, 4, 12, 0)],  # a static switch
    Kind.OUTPUT: [_box(-18, -16, 18, 9), *_MAKE],
    Kind.ISOLATOR: [*_MAKE, _line(12, -5, 12, 5)],
    Kind.BUTTON: [*_MAKE, _line(0, -6, 0, -17), _line(-5, -13, -5, -17, 5, -17, 5, -13)],
    Kind.FUSE: [_box(-16, -6, 16, 6), _WIRE],
    Kind.TERMINAL: [_ring(0, 0, 4.5), *_leads(4.5)],
    Kind.CORE: [_WIRE, _line(-5, 7, 5, -7)],
    Kind.COIL: [_box(-9, -15, 9, 15), *_leads(9)],
    Kind.SENSOR: [_box(-16, -13, 16, 13), *_leads(16)],
    Kind.UNIT: [_UNIT],
    Kind.AUXILIARY: [_UNIT],
    Kind.ARRESTER: [_box(-12, -10, 12, 10), _WIRE, _line(3, -7, -3, 1, 3, -1, -3, 7)],
    Kind.WATCHDOG: [_UNIT, _line(-16, 6, -10, 6, -10, -6, -3, -6, -3, 6, 4, 6, 4, -6, 11, -6, 11, 6, 16, 6)],
    Kind.INPUT: [
        _box(-18, -13, 18, 13),
        *_leads(18),
        _line(-18, 0, -6, 0),
        _line(6, 0, -6, -7, -6, 7, 6, 0, 18, 0),
        _line(6, -7, 6, 7),
    ],
    Kind.TRANSFORMER: [
        *(_arc(x, 0, 5, is_upper=False) for x in (-15, -5, 5, 15)),
        *(_arc(x, 18, 5, is_upper=True) for x in (-15, -5, 5, 15)),
        *_leads(20),
        _line(-20, 9, 20, 9),
    ],
    Kind.LAMP: [_ring(0, 0, 14), *_leads(14), _line(-10, -10, 10, 10), _line(-10, 10, 10, -10)],
    Kind.BELL: [
        _arc(0, -5, 13, is_upper=True),
        _line(-REACH, 0, -6, 0, -6, -5),
        _line(REACH, 0, 6, 0, 6, -5),
        _line(-13, -5, 13, -5),
    ],
    Kind.ROD: [_ring(0, 0, 7), _ring(0, 0, 2), _WIRE],
    "suppressor": [
        _box(-12, 23, 12, 33),
        _line(-40, 0, -40, 28, -12, 28),
        _line(40, 0, 40, 28, 12, 28),
        _line(-16, 37, -10, 37, 9, 19),
    ],
    "earth": [_line(0, 0, 0, 10), _line(-12, 10, 12, 10), _line(-8, 15, 8, 15), _line(-4, 20, 4, 20)],
    "end": [_ring(-5, 0, 5)],
    "resistor": [_lines((-REACH, 0, -18, 0, -18, -9, 18, -9, 18, 9, -18, 9, -18, 0), (18, 0, REACH, 0))],
    "capacitor": [
        _lines((-REACH, 0, -3.24, 0), (-3.24, -9, -3.24, 9), (3.24, -9, 3.24, 9), (3.24, 0, REACH, 0))
    ],
    "diode": [
        _polygon(-6.3, -9, 6.3, 0, -6.3, 9),
        _lines((-REACH, 0, -6.3, 0), (6.3, -9, 6.3, 9), (6.3, 0, REACH, 0)),
    ],
    "npn": _transistor(_line(-1.86, 6.6, 5.17, 12.62), "M 10.48 17.18 L 2.82 15.36 L 7.51 9.89 Z"),
    "pnp": _transistor(_line(12, -18.48, 4.97, -12.46), "M -0.34 -7.9 L 2.63 -15.19 L 7.32 -9.72 Z"),
    "comparator": [
        _line(-30, -36, 36, 0, -30, 36, -30, -36),
        _line(-40, -20, -30, -20),
        _line(-40, 20, -30, 20),
        _line(36, 0, 50, 0),
        _line(-25, -18, -17, -18),
        _line(-21, -22, -21, -14),
        _line(-25, 18, -17, 18),
    ],
    "optocoupler": _coupler(
        _line(24, -12, 24, 12),
        _line(24, -5, 40, -16, 40, -50),
        _line(24, 5, 40, 16, 40, 50),
        _line(33, 15, 40, 16, 37, 10),
    ),
    "photomos": _coupler(_line(40, -50, 40, -12), _line(40, 50, 40, 12, 28, -13)),
}
