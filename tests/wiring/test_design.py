"""What holds for the box of any valid station."""

from collections import Counter

import pytest
from hypothesis import given, settings

from nrs08.core import Mode
from nrs08.files.problems import BadInput
from nrs08.model import Point
from nrs08.station import load_station, parse_station
from nrs08.station.starter import starter
from nrs08_wiring import Box, Defect, Lamp, build_circuit
from nrs08_wiring.building.cautions import cautions
from nrs08_wiring.building.panel import build_panel
from nrs08_wiring.circuit import Kind
from nrs08_wiring.dossier import tables
from nrs08_wiring.faults.excerpt import excerpts
from nrs08_wiring.faults.runs import aspects_of
from nrs08_wiring.faults.trial import Seen, run_trial
from tests import stations as texts
from tests.wiring.boxes import DEFAULT_KEYS, NAMES, reference, small, stations


def many(count, **changes):
    return parse_station(texts.station(*(texts.indicator(n, **changes) for n in range(count))))


@settings(max_examples=40)
@given(stations())
def test_every_point_is_wired_once_and_no_pin_twice(station):
    circuit = build_circuit(station)
    wired = Counter(e.port for e in circuit.elements() if isinstance(e.port, Point))
    assert wired == dict.fromkeys((use.point for use in station.uses()), 1)
    twice = {id for id, count in Counter(element.id for element in circuit.elements()).items() if count > 1}
    assert twice <= {e.id for e in circuit.elements() if e.note == "< I <"}  # it is in both aspects' returns
    assert max(Counter(wire.id for rung in circuit.rungs for wire in rung.wires()).values()) == 1


@settings(max_examples=40)
@given(stations())
def test_no_rung_joins_two_supplies_and_the_interlocking_meets_only_sensors_and_fused_coils(station):
    circuit = build_circuit(station)
    source = {net: supply for supply in circuit.supplies for net in supply.nets}
    for rung in circuit.rungs:
        supply, other = (source.get(circuit.origin(net)) for net in (rung.start, rung.end))
        # The others hang from a part's own terminals, such as a shunt or a battery, or end on earth.
        assert supply is other or (None in (supply, other) and (":" in rung.start or rung.end == "earth"))
        if supply and supply.exit_lamp:
            kinds = [element.kind for element in rung.elements]
            tap = [Kind.FUSE, Kind.TERMINAL, Kind.COIL, Kind.TERMINAL, Kind.FUSE]
            assert kinds == tap or set(kinds) == {Kind.SENSOR}


@settings(max_examples=8)
@given(stations())
def test_a_healthy_box_shows_the_norms_aspects(station):
    for excerpt in excerpts(station, build_circuit(station)):
        closed = Seen.DARK if excerpt.indicator.mode is Mode.SINGLE else Seen.FLASHING
        for aspect in aspects_of(excerpt):
            outcome = run_trial(excerpt, None, aspect)
            assert outcome.seen == (Seen.BAR if aspect.rows[0] <= 5 else closed), aspect.name
            assert set(outcome.alarms) == {8: {"exit_dark"}, 9: {"yellow_red"}}.get(aspect.rows[0], set())


@pytest.mark.parametrize("name", NAMES)
def test_the_reference_stations_draw_no_warning(name):
    assert list(cautions(reference(name), build_circuit(reference(name)))) == []


def test_a_released_boxs_red_channels_share_no_cause_and_cannot_hide_a_burnt_lamp():
    circuit = build_circuit(small("rcr", "rcr_back", "rsa_back", tail="[supply]\nsignal_volts = 110"))
    taps = [rung for rung in circuit.rungs if rung.start == "red 1"]
    assert [e.tag for rung in taps for e in rung.elements if e.kind is Kind.COIL] == ["RCR1A"]
    assert "110 V" in circuit.parts["RCR1A"].rating
    assert "220 V" in circuit.parts["H1B"].rating
    for lost in ("red 1", "red feed 1"):  # too low a voltage for the relay; a burnt lamp
        box = Box(circuit)
        box.inject(Defect(lost))
        box.set_exit_lamp("S1", "red", True)
        box.advance(200)
        assert box.is_up("RCR1A") != box.is_up("RCR1B")


def test_the_default_box_has_four_sensors_and_the_norms_only_its_two_relays():
    def own(box):
        circuit = build_circuit(parse_station(starter("tcp", box)))
        return {e.tag for r in circuit.rungs for e in r.elements if e.kind in (Kind.SENSOR, Kind.COIL)} - {
            "KH",
            "G2",
        }

    assert own("norm") == {"MS1E1", "MS1E2", "RCR1", "RMI1"}
    assert own("two-channel") - own("norm") == {"MS1A", "CS1", "VR1A", "VR1B", "TP1", "RSA1", "RPB1", "KW1"}


@pytest.mark.parametrize(
    ("times", "words"),
    [
        ((40, 120), "290 ms"),
        ((120, 40), "210 ms"),
        ((250, 250), "210 ms"),
        ((260, 260), None),
        ((40, 130), None),
    ],
)
def test_tp_is_set_for_its_sensor_and_one_outside_the_range_is_refused_by_name(tmp_path, times, words):
    (tmp_path / "parts.toml").write_text(
        '[part.own]\nrole = ["exit_sensor", "rsa_sensor"]\nmaker = "Own"\ntype = "S"\nfronts = ["1 2"]\n'
        "low_ma = 5\nhigh_ma = 500\nmost_turns = 1\nwidth_mm = 20\nheight_mm = 90\n"
        f"operate_ms = {times[0]}\nrelease_ms = {times[1]}\n"
    )
    tail = '[parts]\ncatalogue = "parts.toml"\nexit_sensor = "own"\nrsa_sensor = "own"\n'
    (tmp_path / "station.toml").write_text(starter("tcp") + tail)
    station = load_station(tmp_path / "station.toml")
    if words:
        assert f"on-delay of {words}" in build_panel(station).circuit.parts["TP1"].rating
    else:
        with pytest.raises(BadInput) as refusal:
            build_panel(station)
        assert all("(Own S)" in str(problem) for problem in refusal.value.problems)


def test_a_conversion_uses_two_spare_cores_of_the_cable_in_place():
    circuit = build_circuit(reference("conversion"))
    cores = [e.id for e in circuit.rung_of(Lamp("S1/3", "flashing")).elements if e.kind is Kind.CORE]
    assert cores == ["W2:5", "W2:6"]
    assert "existing" in circuit.parts["W2"].name
    with pytest.raises(KeyError):
        circuit.rung_of(Lamp("S1/1", "flashing"))


@pytest.mark.parametrize(
    ("count", "watts", "loads"), [(12, 20, ["240"]), (13, 18, ["216", "18"]), (3, 100, ["200", "100"])]
)
def test_unnamed_flashers_are_filled_to_the_norms_limits(count, watts, loads):
    assert [row[3] for row in tables.flasher_loads(many(count, watts=watts)).rows] == loads


def test_gpio_points_are_given_their_header_pins():
    station = reference("gpio")
    pins = {row[0]: row[5] for row in tables.points(station, build_circuit(station)).rows}
    assert (pins["pi:gpio2"], pins["pi:gpio21"], pins["pi:gpio27"]) == ("3", "40", "13")


@pytest.mark.parametrize(
    ("station", "words"),
    [
        (small("rcr", "rmi_back"), "a failed RCR may give no alarm"),
        (small("rcr", "rcr_back", "rmi_back", device=""), "a welded RMI keeps the bar lit"),
        (small("rcr", "rcr_back"), "with no time limit. Fit the relay RSA"),
        (small("rcr", "rsa_back"), "Add rmi_back"),
        (small("rcr"), "Add lit"),
        (small("rcr"), "Add kw_back"),
        (small("rcr", "rsa_back"), "Rebuild it with RPB"),
        (small(*DEFAULT_KEYS), "Add alive"),
        (
            small("rcr", 'mode = "direct"', 'bar = "io:do0"', 'flashing = "io:do1"'),
            "dark while the controller",
        ),
        (many(1), "Add healthy"),
        (small("rcr", "watts = 700", tail="[supply]\nlamp_volts = 110"), "carries 6.4 A"),
        (small("rcr", tail="[timing]\nwatchdog_ms = 150"), "too slow to pick its card up"),
        (small("rcr", "watts = 700"), "DS1 is loaded beyond"),
        (small("rcr", "rsa_back", tail="[supply]\nsignal_ma = 30"), "MS1A is of the same make"),
    ],
)
def test_a_weaker_box_is_pointed_out(station, words):
    assert words in " ".join(cautions(station, build_circuit(station)))


@pytest.mark.parametrize(("line", "is_cautioned"), [("", True), ('output_kind = "relay"', False)])
def test_a_module_sold_with_several_kinds_of_output_must_say_which(line, is_cautioned):
    module = f'[io.m1]\ndriver = "modbus-rtu"\nport = "/dev/rs485"\nprofile = "waveshare"\n{line}\n'
    station = parse_station(
        module + '[[indicator]]\nsignal = "S"\ne1 = "m1:di0"\nrcr = "m1:di1"\nrmi = "m1:do0"'
    )
    assert (
        "State output_kind in [io.m1]" in " ".join(cautions(station, build_circuit(station)))
    ) == is_cautioned
