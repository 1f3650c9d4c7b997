"""The supplies, the taps on the exit signal, the makers' conditions, and the size of the box."""

import re
from dataclasses import replace

import pytest

from nrs08.files.problems import BadInput
from nrs08.files.words import speaking
from nrs08.station import load_station, parse_station
from nrs08.station.starter import EXAMPLE, module_named, station_for
from nrs08_wiring import AC_SUPPLY, DC_SUPPLY, Box, Defect, Failure, Lamp, build_circuit
from nrs08_wiring.building.cautions import cautions
from nrs08_wiring.building.connections import unseparated
from nrs08_wiring.building.panel import build_panel
from nrs08_wiring.circuit import Kind
from nrs08_wiring.drafting.power import BATTERY
from nrs08_wiring.drawing import draw
from nrs08_wiring.faults.cases import cases
from nrs08_wiring.faults.table import fault_tables
from nrs08_wiring.sizing import catalogue
from tests import stations as texts
from tests.wiring.boxes import FOLDER, NAMES, ROOT, reference, small

RELEASED = sorted(ROOT.glob("tests/released/stations/*.toml")) + sorted(ROOT.glob("tests/wiring/released/*"))
HEALTHY = Lamp("alarm", "healthy")


def varied(name, *changes, count=12, tail=""):
    """A reference box with its first indicators only, and some text replaced."""
    text = "[[indicator]]".join(
        (FOLDER / name / "station.toml").read_text().split("[[indicator]]")[: count + 1]
    )
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    return parse_station(f"{text}\n{tail}")


def said(station):
    return " ".join(cautions(station, build_circuit(station)))


def fuse_before(circuit, tag, pin):
    rung = next(r for r in circuit.rungs if any((e.tag, e.pins[0]) == (tag, pin) for e in r.elements))
    return [e.note for e in rung.elements if e.kind is Kind.FUSE]


def test_a_failed_mains_supply_or_battery_opens_the_healthy_loop_at_once():
    station = varied("modbus", ('heartbeat = "rack:do30"\nkw_back = "rack:di99"', ""), count=1)
    box = Box(circuit := build_circuit(station))
    box.set_output(station.alarm.healthy, True)
    box.advance(1000)
    feeding = [r for r in circuit.rungs if any(e.tag in ("QS2", "G1", "G2") for e in r.elements[-2:])]
    targets = [AC_SUPPLY, BATTERY, "G1 output", *(wire.id for rung in feeding for wire in rung.wires())]
    assert len(feeding) >= 5
    for defect in map(Defect, targets):
        assert box.is_on(HEALTHY)
        box.inject(defect)
        assert not box.is_on(HEALTHY), defect
        assert box.is_up("A0")  # the controller runs on
        box.repair(defect)


def test_with_healthy_welded_a_lost_24_v_still_opens_a_loop():
    circuit, insulation = build_circuit(varied("modbus", count=1)), Lamp("alarm", "insulation")
    box = Box(circuit)
    box.inject(Defect(next(e.id for e in circuit.rung_of(HEALTHY).elements if e.tag == "KH"), Failure.WELDED))
    box.advance(1000)
    assert box.is_on(HEALTHY) and box.is_on(insulation)
    box.inject(Defect(next(e.id for e in circuit.elements() if e.tag == "QS1")))
    box.advance(2000)
    assert (box.is_on(HEALTHY), box.is_on(insulation)) == (True, False)


def test_and_the_fault_table_says_so(monkeypatch):
    def of_the_supplies(excerpt):
        return [case for case in cases(excerpt) if not case.mishap or case.name.startswith("supply lost")]

    monkeypatch.setattr("nrs08_wiring.faults.table.cases", of_the_supplies)
    station = varied("modbus", count=1)
    entries = [entry for table in fault_tables(station, build_circuit(station)) for entry in table.entries]
    found = {target: entry.found for entry in entries for target in entry.case.covers[:3]}
    targets = (AC_SUPPLY, DC_SUPPLY, BATTERY, "G1:L-N", "G2:IN+-IN-", "G2:BAT+-BAT-")
    assert {found[target] for target in targets} == {"healthy drops"}


@pytest.mark.parametrize("tail", ["[supply]\nbattery_hours = 0", '[parts]\ncharger = "meanwell-dups40"'])
def test_a_box_that_cannot_tell_of_a_lost_mains_is_pointed_out(tail):
    assert "Nothing announces a lost mains" in said(varied("gpio", tail=tail))


@pytest.mark.parametrize("volts", [110, 220])
@pytest.mark.parametrize("name", ["gpio", "modbus"])
def test_the_default_box_keeps_its_24_v_apart_and_earths_it_once(name, volts):
    station = reference(name)
    circuit = build_circuit(replace(station, supply=replace(station.supply, lamp_volts=volts)))
    assert list(unseparated(circuit)) == []
    assert [rung.start for rung in circuit.rungs if rung.end == "earth" and ":PE" not in rung.start] == [
        "N24"
    ]
    assert [tag for tag in circuit.parts if tag.startswith("IM")] == ["IM1"]  # the lamps' returns are joined


@pytest.mark.parametrize("tag", ["G1", "DS1", "IM1", "VR1A", "VR1B", "RCR1", "RMI1", "RPB1", "CS1"])
def test_each_part_that_carries_both_voltages_needs_its_reinforced_insulation(tag):
    circuit = build_circuit(reference("gpio"))
    part = circuit.parts[tag]
    plain = replace(part, entry=replace(part.entry, terminals={**part.entry.terminals, "separated": ()}))
    assert list(unseparated(replace(circuit, parts={**circuit.parts, tag: plain}))) == [tag]


def test_a_box_whose_24_v_is_not_apart_is_pointed_out_with_the_parts():
    assert "higher voltage in RCR1 RMI1 RPB1 with" in said(
        varied("gpio", count=1, tail='[parts]\nrelay = "omron-g7sa-2a2b"')
    )
    # Each of these has one front contact at 24 V and one in the bar's feed.
    assert "higher voltage in KW1 RSA1 with" in said(small("rcr", "rcr_back", "rsa_back"))


@pytest.mark.parametrize(
    ("volts", "night_volts", "ma", "amps"), [(220, 200, 90, 0.032), (110, 100, 180, 0.032)]
)
def test_each_tap_is_fused_in_both_poles_at_the_interlocking(volts, night_volts, ma, amps):
    figures = ("volts = 220", f"volts = {volts}"), ("volts = 200", f"volts = {night_volts}")
    currents = ("_ma = 100", "_ma = 200"), ("_ma = 90", f"_ma = {ma}")
    panel = build_panel(varied("modbus", *figures, *currents, count=2))
    taps = [wire for wire in panel.wires if re.search(r"IXL:red", wire.start + wire.end)]
    assert len(taps) == 8
    for wire in taps:
        tag = re.search(r"FT\d+[A-D]", wire.start + wire.end)[0]
        assert (wire.kind, panel.circuit.parts[tag].entry.mount) == ("site", "outside")
        assert panel.circuit.parts[tag].rating.startswith(f"{amps} A")
    assert panel.misfits == ()


def test_a_lamp_too_small_to_blow_the_tap_fuse_is_a_caution():
    panel = build_panel(varied("modbus", ("night_ma = 90", "night_ma = 70"), count=1))
    assert "is 88 mA, and must be at most 70 mA" in str(*panel.misfits)


def test_the_default_burden_on_the_red_lamp_is_within_its_limit_with_no_figure_given():
    burdens = [f for f in build_panel(reference("gpio")).figures if "burnt lamp leaves" in f.name]
    assert {(figure.value, round(figure.high, 1)) for figure in burdens} == {(7, 11.4)}


def test_a_burden_too_great_is_refused_with_a_fix_that_works():
    keys, tail = ("rcr_back", "rsa_back"), "[supply]\nsignal_ma = 90\n"
    with pytest.raises(BadInput, match="measure signal_proving_ma, or use the default circuit"):
        build_panel(small(*keys, tail=tail))
    assert build_panel(small(*keys, tail=tail + "signal_proving_ma = 40")).misfits == ()
    assert build_panel(varied("gpio", tail=tail)).misfits == ()


@pytest.mark.parametrize("name", NAMES)
def test_a_finder_relay_gets_one_thin_wire_on_each_terminal(name):
    panel = build_panel(reference(name))
    finders = {tag for tag, part in panel.circuit.parts.items() if part.entry and part.entry.type[:2] == "7S"}
    ends = [(end, w.mm2) for w in panel.wires for end in (w.start, w.end) if end.partition(":")[0] in finders]
    assert max(mm2 for _end, mm2 in ends) == 1
    assert len(dict(ends)) == len(ends)
    assert panel.misfits == ()


def shipped_but(monkeypatch, name, **numbers):
    parts = catalogue.shipped()
    changed = replace(parts[name], numbers={**parts[name].numbers, **numbers})
    monkeypatch.setattr(catalogue, "shipped", lambda: {**parts, name: changed})


@pytest.mark.parametrize(
    ("numbers", "words"),
    [({"mm2": 0.75}, "Wire size is 1 mm², and"), ({"bounce_ms": 290}, "settle is 310 ms, and")],
)
def test_a_relay_that_cannot_take_its_wire_or_settle_in_time_is_a_caution(monkeypatch, numbers, words):
    shipped_but(monkeypatch, "finder-7s14-24", **numbers)
    assert words in " ".join(map(str, build_panel(reference("gpio")).misfits))


def test_the_supplies_get_the_fuses_and_the_timer_the_plug_that_their_makers_ask_for():
    panel = build_panel(reference("modbus"))
    assert panel.circuit.parts["G1"].entry.type == "SDR-960-24"
    assert fuse_before(panel.circuit, "G1", "L") == ["10 A"]
    assert fuse_before(panel.circuit, "G2", "IN+") == ["25 A"]
    assert fuse_before(panel.circuit, "IM1", "A1") == ["0.5 A"]
    assert fuse_before(build_circuit(reference("gpio")), "G2", "IN+") == ["25 A"]  # for a larger supply
    assert next(item.quantity for item in panel.items if item.name.startswith("Terminator")) == 12


def test_one_adapter_is_ordered_for_a_serial_bus_whatever_its_modules():
    bus = 'driver = "modbus-rtu"\nport = "/dev/rs485"\nprofile = "waveshare"\nunit = '
    pair = (texts.indicator(0, name, name, signal=name) for name in "ab")
    items = build_panel(parse_station(texts.station(*pair, a=f"{bus}1\n", b=f"{bus}2\n"))).items
    assert [item.quantity for item in items if "adapter" in item.name] == [1]


def test_the_stations_24_v_is_not_earthed_so_it_is_monitored_and_the_monitors_are_fused_in_both_lines():
    circuit = build_circuit(varied("gpio", tail="[supply]\nbattery_hours = 0"))
    assert not [rung for rung in circuit.rungs if (rung.start, rung.end) == ("N24", "earth")]
    assert [fuse_before(circuit, tag, "A1") for tag in ("IM1", "IM2")] == [["0.5 A", "0.5 A"]] * 2


@pytest.mark.parametrize(
    ("name", "count", "enclosure"),
    [("modbus", 12, "VX 8206.000"), ("modbus", 2, "AX 1180.000"), ("gpio", 2, "AX 1180.000")],
)
def test_twelve_fit_one_cabinet_and_two_a_wall_box_each_on_one_stretch_of_rail(name, count, enclosure):
    rows = [EXAMPLE.indicators[0]._replace(name=signal, signal=signal) for signal in "AB"]
    two = parse_station(station_for(EXAMPLE._replace(indicators=rows), module_named("tcp")))
    (cabinet,) = build_panel(two if (name, count) == ("modbus", 2) else varied(name, count=count)).cabinets
    assert cabinet.entry.type == enclosure
    for number in range(1, count + 1):
        own = re.compile(rf"(MS|VR|TP|RSA|RCR|RMI|RPB|CS|FV|X.24-|XPE-){number}([A-Z]\d?)?")
        places = [
            (rail.number, place)
            for rail in cabinet.rails
            for place, part in enumerate(rail.placements)
            if own.fullmatch(part.tag)
        ]
        (first_rail, first), (last_rail, last) = places[0], places[-1]
        assert (len(places), first_rail) == (16, last_rail)
        assert last - first in (19, 20)  # with its fuses and forks, and a shared strip that had to grow


def test_twelve_still_fit_one_cabinet_if_the_sensor_of_unknown_size_is_half_as_wide_again(monkeypatch):
    shipped_but(monkeypatch, "nk-as0", width_mm=98)
    assert len(build_panel(reference("modbus")).cabinets) == 1


@pytest.mark.parametrize("language", ["en", "es"])
@pytest.mark.parametrize("name", ["gpio", "modbus"])
def test_an_indicator_fits_one_sheet(name, language):
    station = varied(name, count=2)
    with speaking(language):
        titles = [title for title, _svg in draw(station, build_circuit(station))]
    assert [sum(spec.name in title for title in titles) for spec in station.indicators] == [1, 1]


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.stem)
def test_a_released_station_file_still_draws(path):
    panel = build_panel(station := load_station(path))
    titles = " ".join(title for title, _svg in draw(station, panel.circuit, panel=panel))
    assert all(f"Indicator {spec.name} " in titles for spec in station.indicators)
