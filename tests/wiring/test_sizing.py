"""The site's figures, the parts that they choose, and a station's own parts."""

import itertools
import math
import re

import pytest

from nrs08.files.problems import BadInput
from nrs08.station import load_station, parse_station
from nrs08.station.starter import DRIVERS, starter
from nrs08_wiring import Box, Defect, Lamp, build_circuit
from nrs08_wiring.building.cautions import cautions
from nrs08_wiring.building.panel import build_panel
from nrs08_wiring.dossier import tables
from nrs08_wiring.sizing.catalogue import shipped
from nrs08_wiring.sizing.roles import ROLES
from tests import stations as texts
from tests.wiring.boxes import ROOT, reference, small, small_text

STRONG = ("rcr", "rcr_back", "rsa_back", "bar_lit", "flashing_lit")
OWN = (
    (ROOT / "docs" / "wiring.md").read_text().split("```toml\n[part.")[1].split("```")[0].join(("[part.", ""))
)


def panel(*keys, tail=""):
    return build_panel(small(*STRONG, *keys, device="", tail=tail))


def figure(found, subject, name):
    return next(f for f in found.figures if subject in f.subject.split() and f.name.startswith(name))


def test_a_threshold_is_half_the_night_current_and_a_coarse_sensor_gets_turns():
    found = panel(tail="[supply]\nsignal_ma = 150\nsignal_night_ma = 140")
    assert figure(found, "MS1E1", "Threshold").value == 70
    assert found.circuit.parts["MS1A"].turns == 5  # to pass its lowest setting, 320 mA
    assert "set to 350 mA" in found.circuit.parts["MS1A"].rating


def test_a_signal_may_differ_from_the_rest():
    found = panel("signal_ma = 200", tail="[supply]\nsignal_ma = 100\nsignal_volts = 110")
    assert figure(found, "MS1E1", "Threshold").value == 100
    assert found.circuit.parts["RCR1A"].entry.type == "7S.14.8.120.4220"


def test_the_drop_and_the_short_circuit_current_follow_ohms_law():
    found = panel("cable_m = 2000")
    cable_ohms, fuse_ohms, transformer_ohms = 4000 * 0.0218 / 1.5, 4 / 0.2, 0.1 * 220**2 / 50
    assert figure(found, "F1B", "Voltage drop").value == pytest.approx(
        100 * 20 / 220 * (cable_ohms + fuse_ohms) / 220
    )
    assert figure(found, "F1B", "Current in a short").value == pytest.approx(
        220 / (cable_ohms + fuse_ohms + transformer_ohms)
    )
    assert figure(found, "F1F", "Current in a short").value == pytest.approx(
        250 / 220
    )  # all that the flasher has


def default_panel(lines=""):
    return build_panel(parse_station(f"{starter('tcp')}{lines}\n"))


@pytest.mark.parametrize("metres", [10, 3000])
@pytest.mark.parametrize("volts", [110, 220])
def test_a_leak_that_could_hide_a_burnt_lamp_is_announced_while_the_lamp_still_works(volts, metres):
    found = default_panel(f"cable_m = {metres}\n[supply]\nlamp_volts = {volts}")
    low, high = (figure(found, "CS1", name).value for name in ("Lower limit", "Upper limit"))
    stray_ma, mains = figure(found, "CS1", "Current in the cable").value, (0.9, 1, 1.1)

    def reads_lit(ma):
        return [low <= level * math.hypot(ma, stray_ma) <= high for level in mains]

    for lamp, share in itertools.product(("H1B", "H1F"), (18 / 20, 1)):
        lamp_ma = share * found.circuit.parts[lamp].ma
        assert all(reads_lit(lamp_ma))
        hiding_ma = [leak_ma for leak_ma in range(500) if any(reads_lit(leak_ma))]
        assert hiding_ma and not [ma for ma in hiding_ma if any(reads_lit(lamp_ma + ma))]
    assert found.misfits == ()


def test_a_released_box_keeps_its_110_v_bars_and_is_cautioned_that_cs_could_miss_a_leak():
    found = build_panel(small("rcr", "rmi_back", "lit", tail="[supply]\nlamp_volts = 110"))
    assert found.circuit.parts["T1"].rating.startswith("110 V to 110 V")
    assert "with a leak that could pass for it" in " ".join(map(str, found.misfits))


@pytest.mark.parametrize("metres", [10, 3000])
def test_a_short_behind_the_lamps_transformer_blows_their_fuse_without_cs(metres):
    found = default_panel(f"cable_m = {metres}")
    assert found.circuit.parts["F1F"].rating == "0.1 A, time-lag"
    ohms = 0.2 * 220**2 / 20 + 2 * metres * 0.0218 / 1.5 + 2.5 / 0.1
    heating_amps = figure(found, "F1F", "Current in a short behind").value
    assert heating_amps == pytest.approx(0.9 * 220 / ohms / math.sqrt(2))
    assert heating_amps > 2.1 * 0.1  # which its data sheet says it cannot bear for 2 minutes


def test_half_a_flasher_could_not_blow_that_fuse_in_one_flash_so_it_gets_a_quick_one_and_a_caution():
    found = default_panel('flasher = "1"\n[flasher.1]\noutputs = 2')
    assert found.circuit.parts["F1F"].rating.startswith("0.125 A, quick-acting")
    assert "only CS finds that short" in str(*found.misfits)


def test_the_flashers_fuse_bears_its_full_rating_and_the_battery_lasts():
    found = build_panel(reference("modbus"))
    amps = {e.tag: float(e.note.split()[0]) for e in found.circuit.elements() if e.kind == "fuse"}
    assert amps["FDS1"] == 16  # 250 W at 80% is 13 A
    load = figure(found, "P24", "Load").value
    assert 240 / 0.8 / 24 + 3 < load < 20
    assert figure(found, "G3", "Capacity").low == pytest.approx(load * 2 / 0.6)
    assert all(each.holds for each in found.figures)


def test_a_named_relay_is_ordered_with_its_socket():
    found = panel(tail='[supply]\nbattery_hours = 0\n[parts]\nrelay = "omron-g7sa-2a2b"')
    assert "G3" not in found.circuit.parts
    assert next(item for item in found.items if item.name == "Relay socket").quantity == 3


@pytest.mark.parametrize(
    ("line", "tail", "words"),
    [
        (
            "",
            "[supply]\nsignal_night_volts = 160",
            "RCR1A .Finder.*Lowest voltage on it is 160 V, and must be at least 195 V",
        ),
        ("", "[supply]\nsignal_ma = 5", "MS1E1 .*Threshold.* is 2.5 mA, and must be from 3 mA"),
        (
            "",
            "[supply]\nsignal_proving_ma = 12",
            "RCR1A .*burnt lamp leaves flowing is 10 mA, and must be at most 6 mA",
        ),
        ("cable_m = 4500", "", "Voltage drop is 6.2. %, and must be at most 5 %"),
        ("cable_m = 4000\ncable_mm2 = 4", "", "CS1B .*cable with the lamp burnt is 27.6 mA"),
        ("cable_m = 20000", "", "F1B .*short at the far end is 0.3.* A, and must be at least 0.5 A"),
        (
            "",
            '[parts]\nrelay = "omron-g7sa-2a2b"\ncharger = "meanwell-dups40"',
            "Highest voltage on it is 27.2 V, and must be at most 26.4 V",
        ),
        ("", '[parts]\nrelay = "finder-7s14-2"', 'write "finder-7s14-24"'),
        ("", '[parts]\nrelais = "x"', 'write "relay"'),
        ("", '[parts]\nmodule = "wago-750-362"', "no module of the catalogue has this profile"),
        ("", '[parts]\ncatalogue = "nowhere.toml"', "nowhere.toml"),
        ("", "[supply]\nsignal_ma = 50\nsignal_night_ma = 60", "signal_night_ma is above signal_ma"),
    ],
)
def test_what_does_not_suit_is_refused_with_its_figure(line, tail, words):
    with pytest.raises(BadInput) as refusal:
        panel(tail=f"{line}\n{tail}")
    assert re.search(words, str(refusal.value)), refusal.value


def test_a_file_with_no_figures_still_draws_and_says_what_was_assumed_and_what_does_not_suit():
    found = build_panel(small("rcr"))
    assert "Where the station file gives no cable_m, 500 is assumed." in found.assumptions
    assert "burnt lamp leaves flowing is 20 mA" in str(*found.misfits)  # both RCRs stand across it
    assert not [a for a in build_panel(reference("modbus")).assumptions if "station file" in a]
    assert [build_panel(parse_station(starter(driver))).misfits for driver in DRIVERS] == [()] * len(DRIVERS)


def test_each_output_of_a_two_output_flasher_feeds_every_other_indicator():
    specs = (texts.indicator(n, flasher="1") for n in range(4))
    found = build_panel(parse_station(texts.station(*specs) + "\n[flasher.1]\noutputs = 2\n"))
    assert found.circuit.parts["DS1"].entry.type == "65.089.817"
    box = Box(found.circuit)
    box.inject(Defect("DS1 output 2"))
    lamps = [
        e.port for e in found.circuit.elements() if isinstance(e.port, Lamp) and e.port.key == "flashing"
    ]
    assert [box.is_on(lamp) for lamp in lamps] == [True, False, True, False]
    fuse = found.circuit.rung_of(lamps[0]).elements[0]
    assert fuse.note == "0.125 A"  # half the flasher's current would not blow 0.2 A


def with_own(folder, text, choice=""):
    (folder / "mine.toml").write_text(text)
    tail = f'[parts]\ncatalogue = "mine.toml"\n{choice}'
    (folder / "station.toml").write_text(small_text(*STRONG, device="", tail=tail))
    return load_station(folder / "station.toml")


def test_a_stations_own_part_gives_its_terminals_and_its_times(tmp_path):
    station = with_own(tmp_path, OWN)
    circuit = build_circuit(station)
    assert [e.id for e in circuit.rung_of(Lamp("S1", "bar")).elements if e.tag == "RMI1"] == [
        "RMI1:13-14",
        "RMI1:23-24",
    ]
    box = Box(circuit)
    box.set_exit_lamp("S1", "red", True)
    box.advance(120 + 14)
    assert not box.is_up("RCR1B")
    box.advance(120 + 15)
    assert box.is_up("RCR1B")
    table = tables.parts_list(build_panel(station).items)
    row = next(
        dict(zip(table.columns, row, strict=True))
        for row in table.rows
        if "RMI1" in row[3] and row[1] == "Relay"
    )
    assert (row["maker"], row["type"], row["unconfirmed"]) == ("Example", "R-22", "releases in 12 ms")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("operate_ms = 15", "", "operate_ms is missing"),
        ("operate_ms = 15", "operate_ms = -1", r"mine.toml:\d+: .*operate_ms.* is not a number"),
        ("operate_ms = 15", "operate_ms = 60", "Operate time is 60 ms, and must be at most 25 ms"),
        ("operate_ms = 15", "operate_ms = 15\ncolour = 1", "colour: is not a known key"),
        ('role = "relay"', 'role = "rely"', 'write "relay"'),
        ('"23 24"', '"23"', "fronts: does not name its terminals"),
        ('"23 24"', '"23 14"', "uses terminal 14 twice"),
        (', "23 24"', "", "Number of front contacts is 1, and must be at least 2"),
        ('["release_ms"]', '["release"]', 'write "release_ms"'),
        ("low_volts = 18", "low_volts = 40", "low_volts: is above high_volts"),
        ("ma = 30", 'ma = 30\naccessories = ["socket"]', 'accessories: "socket" is not known'),
        ('role = "relay"', "role = []", "role is missing"),
        ("[part.my-relay]", "[part.dehnrail-255]", "replaces the only arrester"),
        ("[part.my-relay]", "[parts.my-relay]", "has no part"),
    ],
)
def test_a_bad_part_is_refused_with_its_cause(tmp_path, old, new, words):
    assert old in OWN
    with pytest.raises(BadInput, match=words):
        build_panel(with_own(tmp_path, OWN.replace(old, new), 'relay = "my-relay"'))


def test_every_role_has_a_part_and_without_a_source_nothing_counts_as_confirmed():
    assert {role for entry in shipped().values() for role in entry.roles} == set(ROLES)
    for entry in (entry for entry in shipped().values() if not entry.source):
        assert set(entry.unconfirmed) >= {*entry.numbers, *entry.terminals}
        assert ("sizes" in entry.unconfirmed) == bool(entry.sizes)


@pytest.mark.parametrize("volts", [110, 220])
def test_a_red_relay_is_one_for_the_lamps_voltage_even_if_none_suits_in_full(volts):
    text = texts.station(texts.indicator(rcr_back="rack:di9"), f"[supply]\nlamp_volts = {volts}\n")
    for tag in ("RCR1A", "RCR1B"):
        entry = build_panel(parse_station(text)).circuit.parts[tag].entry
        assert entry.number("low_volts") <= volts <= entry.number("high_volts")


def test_a_current_that_the_interlocking_takes_for_burnt_trips_no_sensor():
    supply = "[supply]\nsignal_ma = 100\nsignal_proving_ma = "
    assert [figure(panel(tail=supply + "70"), tag, "Threshold").value for tag in ("MS1E1", "MS1A")] == [
        70,
        70,
    ]
    with pytest.raises(BadInput, match="limit for a burnt lamp is 90 mA"):
        panel(tail=supply + "90")


@pytest.mark.parametrize(("kind", "is_cautioned"), [("sinking", True), ("sourcing", False)])
def test_a_second_set_of_relays_that_no_input_reads_is_cautioned_against(kind, is_cautioned):
    twins = texts.indicator(), texts.indicator(name="twin", rmi="other:do0")
    other = texts.TCP.replace("5020", "5021") + f'output_kind = "{kind}"\n'
    station = parse_station(texts.station(*twins, rack=texts.TCP, other=other))
    assert any("second set" in each for each in cautions(station, build_circuit(station))) == is_cautioned


def test_a_rung_that_starts_from_the_return_keeps_its_thin_wire():
    direct = {
        "mode": "direct",
        "rmi": None,
        "bar": "rack:do0",
        "flashing": "rack:do1",
        "rsa_back": "rack:di9",
    }
    rack = texts.TCP + 'output_kind = "sinking"\nheartbeat = "rack:do2"\n'
    wires = build_panel(parse_station(texts.station(texts.indicator(**direct), rack=rack))).wires
    assert {wire.mm2 for wire in wires if "RV1:" in wire.start + wire.end} == {0.75}
