"""Draws harness.svg from bench.toml and from the box's own circuit. `make generate` gives it their folder."""

import sys
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from nrs08.model import Point
from nrs08.station import load_station
from nrs08_hil.attach.bench_file import load_bench
from nrs08_wiring import Lamp, build_circuit
from nrs08_wiring.circuit import Kind, Rung
from nrs08_wiring.drafting.power import CONVERTER
from nrs08_wiring.drawing.sheet import BLUE, GREY, Sheet
from nrs08_wiring.drawing.symbols import REACH

_FIRST_Y, _PITCH_Y = 130, 80
_RIG, _BOX = (90, 450), (640, 1480)


class Symbol(NamedTuple):
    kind: Kind
    tag: str
    note: str = ""
    of_the_box: bool = False


class Lead(NamedTuple):
    title: str
    start: str
    symbols: list[Symbol]
    end: str


def drawing(folder: Path) -> str:
    station = load_station(folder.parent / "boxes/gpio/station.toml")
    bench, circuit = load_bench(folder / "bench.toml", station), build_circuit(station)
    hookup = bench.hookups[0]
    points = _in_order({**hookup.drives, "cut_power": bench.cut_power})
    senses = _in_order(hookup.senses)
    relays = {key: f"K{number}" for number, key in enumerate(points, 1)}
    sensors = {key: f"B{number}" for number, key in enumerate(senses, 1)}

    def rungs_from(name: str) -> list[Rung]:
        nets = next(s.nets for s in circuit.supplies if s.name == f"{name} 1")
        return [rung for rung in circuit.rungs if rung.start == nets[0]]

    def terminals(rung: Rung) -> tuple[str, str]:
        first, *_, last = (element.id for element in rung.elements if element.kind is Kind.TERMINAL)
        return first, last

    def cut(key: str, title: str, tag: str) -> Lead:
        *_, fuse, unit = next(r for r in circuit.rungs if r.elements[-1].tag == tag).elements
        return Lead(title, f"{fuse.tag}:2", [Symbol(Kind.BACK, relays[key])], f"{unit.tag}:{unit.pins[0]}")

    box: list[Lead] = []
    for colour in ("green", "yellow"):
        passed = [
            Symbol(Kind.SENSOR, e.tag, "in the box", of_the_box=True) for e in rungs_from(colour)[0].elements
        ]
        lamp = Symbol(Kind.LAMP, f"H{len(box) + 1}", "as the signal's")
        box.append(Lead(f"The {colour} lamp", "L", [Symbol(Kind.FRONT, relays[colour]), *passed, lamp], "N"))
    taps = [terminals(rung) for tap in ("red A", "red B") for rung in rungs_from(tap)]
    feeds, returns = (" and ".join(ends) for ends in zip(*taps, strict=True))
    red = [
        Symbol(Kind.FRONT, relays["red"]),
        Symbol(Kind.TERMINAL, feeds, of_the_box=True),
        Symbol(Kind.COIL, "VR1A and VR1B", "in the box", of_the_box=True),
        Symbol(Kind.TERMINAL, returns, of_the_box=True),
    ]
    box.append(Lead("Voltage on the red lamp", "L", red, "N"))
    for number, (lamp_key, sense, burn) in enumerate(
        (("bar", "bar_lamp", "burn_bar"), ("flashing", "flashing_lamps", "burn_flashing_lamp")), 3
    ):
        out, back = terminals(circuit.rung_of(Lamp(hookup.indicator.name, lamp_key)))
        load = [Symbol(Kind.BACK, relays[burn]), Symbol(Kind.SENSOR, sensors[sense])]
        load.append(Symbol(Kind.LAMP, f"H{number}", f"{hookup.indicator.watts:g} W"))
        box.append(Lead(f"In place of the {lamp_key} cores of the field cable", out, load, back))
    command = next(e for e in circuit.rung_of(hookup.indicator.bar_output).elements if e.kind is Kind.OUTPUT)
    tap = [Symbol(Kind.INPUT, sensors["rmi"], "24 V optocoupler")]
    box.append(Lead("The output's 24 V side, ahead of RCR", f"{command.tag}:{command.terminal}", tap, "N24"))
    flasher = next(supply.part for supply in circuit.supplies if supply.flash_ms and supply.part)
    box.append(cut("fail_flasher", "In place of the flasher's feed wire", flasher))
    box.append(cut("cut_power", "In place of the Raspberry Pi's feed wire", CONVERTER))

    rig = [
        Lead(key, "+24 V", [Symbol(Kind.OUTPUT, str(point)), Symbol(Kind.COIL, relays[key])], "0 V")
        for key, point in points.items()
    ]
    rig += [
        Lead(key, "+24 V", [Symbol(Kind.SOLID, sensors[key]), Symbol(Kind.INPUT, str(point))], "0 V")
        for key, point in senses.items()
    ]
    sheet = Sheet("Bench harness")
    for heading, lines, (left, right) in (
        ("The rig's module, on a supply of its own", rig, _RIG),
        (f"At the box: indicator {hookup.indicator.name}", box, _BOX),
    ):
        sheet.text(heading, (left + right) / 2, 62, 18, bold=True)
        pitch = _PITCH_Y * len(rig) / len(lines)
        for index, line in enumerate(lines):
            _draw(sheet, line, left, right, _FIRST_Y + pitch * index)
    sheet.rule((535, 40), (535, 930), dashed=True)
    notes = (
        "L and N come from an isolating transformer at the signal lamps' voltage. Take the interlocking "
        "and the field cable off the box first.",
        f"K1 to K{len(relays)}: 24 V DC coils with suppressors, contacts for 250 V AC; "
        f"{relays['fail_flasher']} must break the flasher's direct current. Coil off: no fault.",
        "B1 and B2: AC current switches with solid-state outputs, set to half the lamp's current. "
        "Grey names are parts of the box.",
    )
    for index, note in enumerate(notes):
        sheet.text(note, 50, 975 + 26 * index, 15, "start")
    return sheet.finish(station.name, "From wiring/harness/bench.toml", 1, 1)


def _in_order(points: Mapping[str, Point | None]) -> dict[str, Point | None]:
    return dict(sorted(points.items(), key=lambda item: str(item[1])))


def _draw(sheet: Sheet, line: Lead, left: float, right: float, y: float) -> None:
    sheet.group("rung")
    sheet.text(line.title, left - 40, y - 42, 13, "start", colour=BLUE)
    sheet.text(line.start, left - 8, y + 5, 13, "end", bold=True)
    sheet.text(line.end, right + 8, y + 5, 13, "start", bold=True)
    step, x = (right - left) / (len(line.symbols) + 1), left
    for index, symbol in enumerate(line.symbols, 1):
        centre = left + step * index
        sheet.wire((x, y), (centre - REACH, y))
        sheet.place(symbol.kind, centre, y)
        sheet.text(symbol.tag, centre, y - 21, 14, bold=True, colour=GREY if symbol.of_the_box else "black")
        if symbol.kind is Kind.SENSOR:
            sheet.text("I >", centre, y + 4, 12)
        if symbol.note:
            sheet.text(symbol.note, centre, y + 30, 12, colour=GREY)
        x = centre + REACH
    sheet.wire((x, y), (right, y))


if __name__ == "__main__":
    harness = Path(sys.argv[1]).absolute()
    (harness / "harness.svg").write_text(drawing(harness), encoding="utf-8")
