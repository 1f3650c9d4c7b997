"""The two boards that must be made, pin by pin, and their netlists for KiCad."""

import json
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple

from gpiozero.pins.pi import PiBoardInfo

from nrs08.files.words import _
from nrs08.model import Driver, Station
from nrs08_wiring.boards import channels, watchdog
from nrs08_wiring.boards.components import Component
from nrs08_wiring.circuit import Circuit, Kind
from nrs08_wiring.sizing.figures import decimal

TOOL = '(tool "nrs08-wiring")'
_UNUSED = "+"  # the GPIO board's terminal takes the wire, but no channel needs a supply
_A_PI_WITH_40_PINS = 0xA02082  # a board revision; they all have the same header


class Package(NamedTuple):
    symbol: str  # in KiCad's library
    footprint: str
    pins: Mapping[
        str, str
    ]  # what each does, by its number; those of a component's nodes first, in their order


_TO92, _DIP4 = "Package_TO_SOT_THT:TO-92_Inline", "Package_DIP:DIP-4_W7.62mm"
PACKAGES = {
    "resistor": Package(
        "Device:R", "Resistor_THT:R_Axial_DIN0309_L9.0mm_D3.2mm_P12.70mm_Horizontal", {"1": "", "2": ""}
    ),
    "capacitor": Package("Device:C", "", {"1": "", "2": ""}),  # a film capacitor's size depends on its make
    "diode": Package("Device:D", "Diode_THT:D_DO-35_SOD27_P7.62mm_Horizontal", {"2": "A", "1": "K"}),
    "npn": Package("Transistor_BJT:BC546", _TO92, {"1": "C", "2": "B", "3": "E"}),
    "pnp": Package("Device:Q_PNP_EBC", _TO92, {"3": "C", "2": "B", "1": "E"}),
    "comparator": Package(
        "Comparator:LM2903",
        "Package_DIP:DIP-8_W7.62mm",
        {"3": "+", "2": "-", "1": "", "8": "V+", "4": "V-", "5": "+", "6": "-", "7": ""},
    ),
    "optocoupler": Package("Isolator:PC817", _DIP4, {"1": "A", "2": "K", "4": "C", "3": "E"}),
    "photomos": Package("Relay_SolidState:TLP222A", _DIP4, {"1": "A", "2": "K", "4": "", "3": ""}),
}


class Board(NamedTuple):
    key: str
    name: str
    quantity: int  # how many the box needs
    components: tuple[Component, ...]  # a pin whose node is empty stays unconnected


def boards(station: Station, circuit: Circuit) -> Iterator[Board]:
    if cards := sum(element.kind is Kind.WATCHDOG for element in circuit.elements()):
        yield Board("watchdog-card", _("Watchdog card"), cards, watchdog_card(station.timing.watchdog_ms))
    if components := gpio_board(station):
        yield Board("gpio-board", _("GPIO board"), 1, components)


def watchdog_card(watchdog_ms: float) -> tuple[Component, ...]:
    """The simulated circuit, with U1's supply, its spare half tied off, and the connector."""
    rest_of_u1 = ("V+", "0V", "0V", "V+", "")
    return (
        *(
            part._replace(nodes=part.nodes + rest_of_u1) if part.symbol == "comparator" else part
            for part in watchdog.components(watchdog_ms)
        ),
        Component("C4", "capacitor", ("V+", "0V"), 100e-9, 0.10, watchdog.FILM),
        Component("J1", "terminals", ("V+", "0V", "HB", "K"), "5.08 mm"),
    )


def gpio_board(station: Station) -> tuple[Component, ...]:
    """A channel for each pin in use. The tags of GPIO17's channel are R171, U171 and so on."""
    placed: list[Component] = []
    terminals: dict[str, list[str]] = {"J2": [_UNUSED, "-"], "J3": []}
    on_header = {"3V3": "3.3 V", "GND": "ground"}
    for use in sorted(station.uses(), key=lambda use: use.point.number):
        device, name = station.devices[use.point.device], f"GPIO{use.point.number}"
        if device.driver is not Driver.GPIO or name in on_header:
            continue
        nets = {
            "COM": "-",
            "GPIOn": name,
            "GPIOn+": f"{name}+",
            "pin": f"{name} pin",
            "anode": f"{name} anode",
        }
        channel = (
            channels.OUTPUT_CHANNEL if use.is_output else channels.input_channel(device.inputs_active_low)
        )
        placed += (
            part._replace(
                tag=f"{part.tag[0]}{use.point.number}{part.tag[1:]}",
                nodes=tuple(nets.get(node, node) for node in part.nodes),
            )
            for part in channel
        )
        on_header[name] = nets["pin"]
        terminals["J3" if use.is_output else "J2"] += [f"{name}+", name] if use.is_output else [name]
    if not placed:
        return ()
    return (
        *placed,
        Component("J1", "header", tuple(on_header.get(name, "") for name in header_pins()), "2x20, 2.54 mm"),
        *(Component(tag, "terminals", tuple(nets), "5.08 mm") for tag, nets in terminals.items() if nets),
    )


@cache
def header_pins() -> tuple[str, ...]:
    """The names of the Pi's 40 pins, from pin 1 on."""
    pins = PiBoardInfo.from_revision(_A_PI_WITH_40_PINS).headers["J8"].pins
    return tuple(pins[number].name for number in sorted(pins))


def package(component: Component) -> Package:
    count = len(component.nodes)
    numbered = {str(number): "" for number in range(1, count + 1)}
    if component.symbol == "header":
        footprint = "Connector_PinSocket_2.54mm:PinSocket_2x20_P2.54mm_Vertical"
        return Package("Connector:Raspberry_Pi_2_3", footprint, numbered)
    if component.symbol == "terminals":
        return Package(f"Connector_Generic:Conn_01x{count:02}", "", numbered)
    return PACKAGES[component.symbol]


def net_name(net: str) -> str:
    words = {"pin": _("pin"), "ground": _("ground"), _UNUSED: _("+ (joined to nothing)")}
    if net.endswith(" pin"):  # the plain name is that of the channel's 24 V terminal
        return f"Pi {net.removesuffix(' pin')}"
    return words.get(net) or decimal(net)


def netlist(board: Board) -> str:
    lines = ['(export (version "E")', f"  (design (source {_quoted(board.key)}) {TOOL})", "  (components"]
    nets = defaultdict(list)
    for part in board.components:
        symbol, footprint, pins = package(part)
        library, name = map(_quoted, symbol.split(":"))
        lines.append(
            f"    (comp (ref {_quoted(part.tag)}) (value {_quoted(part.marking)})"
            f" (footprint {_quoted(footprint)}) (libsource (lib {library}) (part {name})))"
        )
        for (number, function), net in zip(pins.items(), part.nodes, strict=True):
            named = f" (pinfunction {_quoted(function)})" * bool(function)
            nets[f"unconnected-({part.tag}-Pad{number})" if net in ("", _UNUSED) else net].append(
                f"      (node (ref {_quoted(part.tag)}) (pin {_quoted(number)}){named})"
            )
    lines += ["  )", "  (nets"]
    for code, (net, nodes) in enumerate(sorted(nets.items()), 1):
        lines += [f'    (net (code "{code}") (name {_quoted(net)})', *nodes, "    )"]
    return "\n".join([*lines, "  )", ")", ""])


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
