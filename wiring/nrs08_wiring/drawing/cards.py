"""The sheets drawn at component level: the watchdog card and the GPIO channels.

Only the placing is kept here. Values and connections come from the component lists, and a test
traces the drawn wires against them.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from nrs08.files.words import _
from nrs08_wiring.boards import channels, watchdog
from nrs08_wiring.boards.components import Component
from nrs08_wiring.boards.netlists import PACKAGES, net_name
from nrs08_wiring.drawing.sheet import BLUE, GREY, Sheet
from nrs08_wiring.sizing.figures import decimal

_XY = tuple[int, int]
_TURNS = {"": "", "down": "rotate(90)", "up": "rotate(-90)", "mirror": "scale(-1 1)"}
_PINS: dict[str, tuple[_XY, ...]] = {  # in the order of a component's nodes
    "npn": ((12, -30), (-24, 0), (12, 30)),
    "pnp": ((12, 30), (-24, 0), (12, -30)),
    "comparator": ((-40, -20), (-40, 20), (50, 0)),
    "optocoupler": ((-40, -50), (-40, 50), (40, -50), (40, 50)),
    "photomos": ((-40, -50), (-40, 50), (40, -50), (40, 50)),
}
_TWO_PINS = ((-24, 0), (24, 0))


class Spot(NamedTuple):
    x: int
    y: int
    turn: str = ""


class Layout(NamedTuple):
    spots: Mapping[str, Spot]
    wires: Sequence[str]  # each a chain of "TAG.PIN" and "X,Y"; a corner is turned going across first
    terminals: Mapping[str, tuple[int, int]]


_WATCHDOG = Layout(
    {
        "R1": Spot(150, 640, "down"), "C1": Spot(205, 400),
        "C5": Spot(305, 400), "R2": Spot(360, 465, "down"),
        "R3": Spot(360, 640, "down"), "Q1": Spot(440, 520), "Q2": Spot(605, 520, "mirror"),
        "R4": Spot(520, 390, "up"), "R5": Spot(520, 240, "down"),
        "Q3": Spot(688, 310), "R12": Spot(700, 400, "down"), "R13": Spot(700, 640, "down"),
        "C3": Spot(770, 540), "D1": Spot(830, 640, "up"), "D2": Spot(890, 540),
        "Q5": Spot(972, 330, "mirror"), "D3": Spot(960, 430, "down"),
        "R14": Spot(1040, 330), "D4": Spot(1120, 330),
        "C2": Spot(960, 640, "down"), "R6": Spot(1060, 640, "down"),
        "R7": Spot(1170, 240, "down"), "R8": Spot(1170, 640, "down"),
        "R9": Spot(1260, 420, "mirror"), "U1": Spot(1270, 520),
        "R10": Spot(1370, 370, "up"), "R11": Spot(1370, 240, "down"), "Q4": Spot(1458, 310),
    },
    (
        "100,520 150,520 150,400 C1.0", "150,520 R1.0", "C1.1 C5.0", "C5.1 R2.0", "R2.1 360,520 Q1.1",
        "360,520 360,580 R3.0", "360,580 Q2.2", "Q1.0 452,460 520,460 Q2.0", "520,460 R4.0",
        "R4.1 520,310 R5.1", "520,310 Q3.1", "Q3.0 R12.0", "R12.1 700,455 700,540 R13.0",
        "700,540 C3.0", "C3.1 830,540 D2.0", "830,540 D1.1", "D2.1 960,540 C2.0",
        "700,455 830,260 Q5.2", "Q5.0 D3.0", "D3.1 960,540", "Q5.1 R14.0", "R14.1 D4.0", "D4.1 1325,420",
        "960,540 1060,540 U1.1", "1060,540 R6.0",
        "R7.1 1170,420 1170,500 R8.0", "1170,420 R9.1", "1170,500 U1.0", "R9.0 1325,420 1370,420",
        "U1.2 1370,420 R10.0", "R10.1 1370,310 R11.1", "1370,310 Q4.1", "Q4.0 1470,520 1510,520",
        "100,160 520,160 700,160 1170,160 1370,160 Q4.2",
        "520,160 R5.0", "700,160 Q3.2", "1170,160 R7.0", "1370,160 R11.0",
        "100,740 150,740 360,740 452,740 655,740 700,740 830,740 960,740 1060,740 R8.1",
        "150,740 R1.1", "360,740 R3.1", "452,740 Q1.2", "Q2.1 655,740", "700,740 R13.1",
        "830,740 D1.0", "960,740 C2.1", "1060,740 R6.1",
    ),
    {"V+": (100, 160), "HB": (100, 520), "0V": (100, 740), "K": (1510, 520)},
)  # fmt: skip


def _input_layout(active_low: bool) -> Layout:
    pull_y, near_y, far_y = (190, 150, 450) if active_low else (410, 450, 150)
    near, far = ("U1.2", "U1.3") if active_low else ("U1.3", "U1.2")
    pin_y = 240 if active_low else 360
    return Layout(
        {
            "R1": Spot(380, 200),
            "R2": Spot(480, 300, "down"),
            "D1": Spot(600, 300, "up"),
            "U1": Spot(800, 300),
            "R3": Spot(1000, pull_y, "down" if active_low else "up"),
        },
        (
            "280,200 R1.0", "R1.1 480,200 600,200 U1.0", "480,200 R2.0", "600,200 D1.1",
            "280,400 480,400 600,400 U1.1", "480,400 R2.1", "600,400 D1.0",
            f"{near} 840,{pin_y} 1000,{pin_y} 1200,{pin_y}", f"1000,{pin_y} R3.1",
            f"1200,{near_y} R3.0", f"1200,{far_y} {far}",
        ),
        {
            "GPIOn": (280, 200), "COM": (280, 400),
            "3.3 V": (1200, 150), "pin": (1200, pin_y), "ground": (1200, 450),
        },
    )  # fmt: skip


_OUTPUT = Layout(
    {"R1": Spot(1000, 660, "mirror"), "U1": Spot(800, 760, "mirror")},
    ("1200,660 R1.0", "R1.1 U1.0", "1200,860 U1.1", "280,660 U1.2", "280,860 U1.3"),
    {"GPIOn+": (280, 660), "GPIOn": (280, 860), "pin": (1200, 660), "ground": (1200, 860)},
)


def watchdog_sheet(watchdog_ms: float) -> Sheet:
    sheet = Sheet(_("Watchdog card WD"))
    _draw(sheet, watchdog.components(watchdog_ms), _WATCHDOG)
    shortest_ms, longest_ms = watchdog.hold_range_ms(watchdog_ms)
    sheet.group("notes")
    for x, words in (
        (400, _("either edge of the heartbeat")),
        (880, _("C3 steps C2 up; once K is on, Q5 fills it")),
        (1320, _("KW is fed while C2 is high")),
    ):
        sheet.text(words, x, 800, 16, colour=BLUE)
    for line, words in enumerate(
        (
            _("R6, C2 and C3 suit watchdog_ms = {ms:g}.").format(ms=watchdog_ms),
            _("K stays on for {shortest:.0f} to {longest:.0f} ms after the last edge.").format(
                shortest=shortest_ms, longest=longest_ms
            ),
            _("U1 has pins 8 and 6 on V+, and pins 4 and 5 on 0V; pin 7 is free. Fit C4, 100 nF, beside it."),
            _("Resistors are 0.25 W unless marked. KW's suppressor protects Q4."),
            _("Grey figures are pin numbers. On the connector J1, 1 is V+, 2 is 0V, 3 is HB and 4 is K."),
        )
    ):
        sheet.text(words, 130, 880 + 28 * line, 16, "start")
    return sheet


def channel_sheet(active_low: bool) -> Sheet:
    sheet = Sheet(_("GPIO board, inputs active low") if active_low else _("GPIO board, inputs active high"))
    _draw(sheet, channels.input_channel(active_low), _input_layout(active_low))
    _draw(sheet, channels.OUTPUT_CHANNEL, _OUTPUT)
    sheet.group("notes")
    sheet.text(_("Each input"), 130, 110, 18, "start", bold=True, colour=BLUE)
    sheet.text(_("Each output"), 130, 590, 18, "start", bold=True, colour=BLUE)
    for top, bottom in ((70, 220), (380, 680), (840, 920)):
        sheet.rule((800, top), (800, bottom), dashed=True)
    sheet.text(_("24 V side"), 780, 80, 16, "end", colour=GREY)
    sheet.text(_("Raspberry Pi side: 3.3 V at most"), 820, 80, 16, "start", colour=GREY)
    for line, words in enumerate(
        (
            _("Never join COM to the Pi's ground. An output is on while its pin is high."),
            _("Grey figures are pin numbers. In GPIO17's channel, R1 is R171 and U1 is U171."),
            _("J1 is the Pi's header, J2 takes the inputs and J3 the outputs. COM is the terminal - of J2."),
        )
    ):
        sheet.text(words, 130, 960 + 28 * line, 16, "start")
    return sheet


def _draw(sheet: Sheet, components: Sequence[Component], layout: Layout) -> None:
    pins: dict[str, _XY] = {}
    sheet.group("card")
    for component in components:
        x, y, turn = layout.spots[component.tag]
        sheet.place(component.symbol, x, y, _TURNS[turn])
        for number, (dx, dy) in enumerate(_PINS.get(component.symbol, _TWO_PINS)):
            dx, dy = {"down": (-dy, dx), "up": (dy, -dx), "mirror": (-dx, dy)}.get(turn, (dx, dy))
            pins[f"{component.tag}.{number}"] = (x + dx, y + dy)
            if component.symbol in _PINS:
                pin = list(PACKAGES[component.symbol].pins)[number]
                is_level = abs(dx) > abs(dy)
                at = (
                    (x + dx - 4 * (dx < 0), y + dy - 5)
                    if is_level
                    else (x + dx * (1 - 8 / abs(dx)), y + dy + 4)
                )
                sheet.text(pin, at[0], at[1], 11, colour=GREY)
        _label(sheet, component, x, y, turn)

    ends: list[_XY] = []
    for chain in layout.wires:
        stops = [pins.get(word) or _xy(word) for word in chain.split()]
        for start, end in pairwise(stops):
            sheet.wire(*dict.fromkeys((start, (end[0], start[1]), end)))
            ends += (start, end)
    for place in dict.fromkeys(ends):
        if ends.count(place) > 2:
            sheet.dot(*place)
    for name, (x, y) in layout.terminals.items():
        is_left = x < 800
        sheet.place("end", x, y, "" if is_left else _TURNS["mirror"])
        name = net_name(name)
        sheet.text(name, x + (-18 if is_left else 18), y + 6, 17, "end" if is_left else "start", bold=True)


def _label(sheet: Sheet, component: Component, x: int, y: int, turn: str) -> None:
    lines = (component.tag, decimal(component.marking), decimal(_(component.note)))
    if component.symbol in ("optocoupler", "photomos"):
        x, y, anchor = x + 70, y - 4, "start"
    elif component.symbol == "comparator":
        x, y, anchor = x + 10, y + 50, "middle"
    elif component.symbol in _PINS:
        x, y, anchor = (x - 20, y - 4, "end") if turn == "mirror" else (x + 20, y - 4, "start")
    elif turn in ("up", "down"):
        x, y, anchor = x + 14, y - 4, "start"
    else:
        y, anchor = y - (54 if component.note else 37), "middle"
    for number, words in enumerate(filter(None, lines)):
        sheet.text(words, x, y + 17 * number, 13 if number else 15, anchor, bold=not number)


def _xy(word: str) -> _XY:
    x, y = word.split(",")
    return int(x), int(y)
