"""Whatever `init` writes passes `check` and draws; and `--from` moves nothing that is built."""

import re
from pathlib import Path

import pytest

from nrs08.cli import main
from nrs08.site.host.settings import FSTAB, settings_for
from nrs08.station import load_station
from nrs08.station.profile import shipped_profiles
from nrs08.station.reader import BOXES
from nrs08.station.weaknesses import weaknesses
from nrs08_wiring import build_circuit
from nrs08_wiring.building.cautions import cautions

ROOT = Path(__file__).parents[2]
STORED = sorted([*ROOT.glob("tests/released/stations/*.toml"), *ROOT.glob("wiring/boxes/*/station.toml")])
HEADINGS = "Signal;Indicator;Mode;Yellow;White"
ROWS = ["S1;;;;", "S2;;single;no;", "S1;bis;;;", "S3;;;;yes", *(f"S{n};;;;" for n in range(4, 30))]
STEPS = {"qualify": "dead_man_seen_ms", "probe": "inputs_active_low"}


@pytest.fixture
def init(tmp_path, monkeypatch, capsys):
    """Returns the station, or None. What it said is in `init.said`."""
    monkeypatch.chdir(tmp_path)

    def init(name, rows, *options, headings=HEADINGS):
        Path("list.csv").write_text("\n".join([headings, *rows]))
        status = main(["init", name, *(("--signals", "list.csv") if rows else ()), *options])
        assert (status, Path(name).exists()) in ((0, True), (2, False))
        init.said = "".join(capsys.readouterr())
        return None if status else load_station(name)

    return init


def assert_sound(station):
    """It draws, and any one card that sticks on neither lights a bar nor hides that."""
    assert not [each for each in cautions(station, build_circuit(station)) if "second set" in each]
    assert len(list(weaknesses(station))) == station.is_norm_box
    if not (station.is_norm_box or station.devices[station.alarm.healthy.device].heartbeat):
        beside = (u for u in station.uses() if u.is_output and u.point.device == station.alarm.healthy.device)
        assert [use.key for use in beside] == ["healthy"]
    for name, device in station.devices.items():
        is_rack = (
            device.profile.name in ("wago-750", "beckhoff-bk9000", "generic") and device.driver != "gpio"
        )
        cards = {}
        for use in (use for use in station.uses() if use.point.device == name):
            cards.setdefault((use.is_output, is_rack and use.point.number // 8), set()).add(use.key)
        for (is_output, _number), keys in cards.items():
            assert is_output or station.is_norm_box or "alive" in keys
            assert not (is_rack and keys & {"rmi", "bar"} and keys & {"rpb", "healthy"})


@pytest.mark.parametrize("box", BOXES)
@pytest.mark.parametrize("profile", shipped_profiles())
def test_on_every_module_it_draws_and_passes_check_after_the_steps_that_it_names(init, profile, box):
    for count, driver in ((0, "tcp"), (2, "rtu"), (4, "tcp"), (9, "rtu")):
        name = f"{count}.toml"
        station = init(name, ROWS[:count], "--module", profile, "--driver", driver, "--box", box)
        if (profile, driver) == ("unipi-neuron", "rtu"):  # it has only a TCP server
            assert (station, "replies that look alike" in init.said) == (None, True)
            continue
        assert_sound(station)
        module = next(iter(station.devices.values())).profile
        drivers = [station.devices[spec.bar_output.device] for spec in station.indicators]
        is_in_doubt = module.dead_man_in_doubt and not all(device.heartbeat for device in drivers)
        is_needed = {"qualify": is_in_doubt, "probe": module.inputs_active_low is None}
        named = re.findall(r"unsafe until .* run nrs08 (\w+)", init.said)
        assert sorted(named) == sorted(filter(is_needed.get, STEPS))
        seen_ms = -(-500 // module.unit_ms) * module.unit_ms
        found = {"qualify": f"dead_man_seen_ms = {seen_ms}\n", "probe": "inputs_active_low = false\n"}
        Path(name).write_text(station.text.replace("\nunit =", f"\n{''.join(map(found.get, named))}unit ="))
        assert main(["check", name]) == 0


@pytest.mark.parametrize(("box", "count"), [("two-channel", 0), ("two-channel", 2), ("norm", 0), ("norm", 4)])
def test_on_the_header_it_draws_and_has_no_warning(init, box, count):
    assert_sound(station := init("s.toml", ROWS[:count], "--driver", "gpio", "--box", box))
    assert (station.warnings, station.hazards) == ((), ())


def test_a_halt_on_small_modules_has_one_for_each_indicator_one_for_healthy_and_no_warning(init):
    station = init("s.toml", ["S1;;;;", "S2;;;;"], "--module", "Waveshare")
    used = [{p.device for p in (*i.inputs.values(), *i.outputs.values())} for i in station.indicators]
    assert (used, station.warnings) == ([{"m1"}, {"m2"}], ())
    assert {device.driver for device in station.devices.values()} == {"modbus-rtu"}
    assert (station.alarm.lamp.device, station.alarm.healthy.device) == ("m1", "m3")
    assert "takes an RS-485 adapter" in init.said


def test_a_profile_of_ones_own_is_found_from_the_station_file_and_its_holes_are_skipped(init):
    Path("mine.toml").write_text("inputs = 10\noutputs = 5\ninput_holes = [1]\noutput_holes = [0]\n")
    Path("site").mkdir()
    station = init("site/s.toml", ROWS[:3], "--module", "mine.toml")
    assert_sound(station)
    assert all(station.devices[spec.bar_output.device].kw_back for spec in station.indicators)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (("--module", "wavshare"), "waveshare"),
        (("--module", "absent.toml"), "cannot be read"),
        (("--module", "inputs.toml"), "no points left"),
        (("--module", "waveshare", "--driver", "gpio"), "no meaning"),
        (("--from", "old.toml"), "--signals"),
    ],
)
def test_what_cannot_be_done_is_refused(init, options, cause):
    Path("inputs.toml").write_text("inputs = 8\noutputs = 0\n")
    assert (init("s.toml", [], *options), cause in init.said) == (None, True)


def test_a_smaller_module_written_into_the_starter_by_hand_leads_to_the_option(init, capsys):
    Path("small.toml").write_text(init("s.toml", []).text.replace("wago-750", "waveshare"))
    assert (main(["check", "small.toml"]), "nrs08 init --module" in capsys.readouterr().err) == (2, True)


def test_the_box_backs_itself_up_on_the_stick(init):
    assert "LABEL=NRS08" in settings_for(init("s.toml", []))[FSTAB]


def assert_kept(old, new, added):
    assert new.indicators[: len(old.indicators)] == old.indicators
    assert [spec.name for spec in new.indicators[len(old.indicators) :]] == added
    assert set(old.uses()) <= set(new.uses())
    assert (new.name, new.timing, new.supply, new.alarm) == (old.name, old.timing, old.supply, old.alarm)
    letters = iter(new.text)
    assert all(letter in letters for letter in old.text.rstrip()), "the old text is all there, in order"
    assert set(re.findall("#.*", old.text)) <= set(re.findall("#.*", new.text))


@pytest.mark.parametrize("box", BOXES)
@pytest.mark.parametrize("profile", ["wago-750", "generic", "waveshare", "unipi-neuron"])
def test_rows_put_into_the_middle_move_nothing(init, profile, box):
    old = init("0.toml", [ROWS[0], ROWS[-1]], "--module", profile, "--box", box)
    for step, count in enumerate((2, 4, 13), 1):
        new = init(f"{step}.toml", [*ROWS[:count], ROWS[-1]], "--from", f"{step - 1}.toml")
        names = [row.split(";")[1] or row.split(";")[0] for row in ROWS[len(old.indicators) - 1 : count]]
        assert_kept(old, new, names)
        assert_sound(new)
        assert "kept" not in init.said
        old = new
    assert [sum(spec.flasher == name for spec in new.indicators) for name in new.flashers] == [12, 1]


@pytest.mark.parametrize("path", STORED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_stored_file_grows(init, path):
    for file in path.parent.glob("*.toml"):
        Path(file.name).write_bytes(file.read_bytes())
    old = load_station(path.name)
    first = old.indicators[0]
    rows = [f"{first.signal};{first.name};;;", "S99;;;;", f"{first.signal};bis;;;"]
    new = init("new.toml", rows, "--from", path.name)
    if not new:
        assert "no points left" in init.said
        assert {device.driver for device in old.devices.values()} == {"gpio"}
        new = init("new.toml", rows, "--from", path.name, "--module", "wago-750")
    assert_kept(old, new, ["S99", "bis"])
    assert (set(new.withheld) - {"bis"}, new.indicators[-2].has_rpb) == (set(old.withheld), True)
    assert build_circuit(new).rungs


@pytest.mark.parametrize(
    "alive",
    ["", "ALIVE='rack : di7' # mine\n", 'alive = [ # "a"]\n  "rack:di7", # "b"\n]\n', "alive = []\n"],
)
def test_alive_is_added_however_it_was_written_and_the_file_keeps_its_name(init, alive):
    text = re.sub(r"(?ms)^(heartbeat|kw_back) [^\n]*\n", "", init("s.toml", ROWS[:1]).text)
    text = re.sub(r"(?ms)^alive = \[.*?\]\n", lambda _: alive, text)
    Path("norte.toml").write_bytes(text.replace('name = "My station"', "").replace("\n", "\r\n").encode())
    new = init("new.toml", ROWS[:2], "--from", "norte.toml")
    assert_kept(load_station("norte.toml"), new, ["S2"])
    assert (new.name, str(new.devices["rack"].alive[-1])) == ("norte", "rack:di15")
    assert "rack:di15 to the timer" in init.said


def test_an_old_indicator_whose_row_is_missing_or_differs_is_kept_and_named(init):
    headings = "Signal;Mode;Yellow;Length"
    old = init("old.toml", ["S1;;;100", "S2;;;200", "S3;;;300"], headings=headings)
    new = init("new.toml", ["s1;;;100", "S2;single;no;250", "S4;;;"], "--from", "old.toml", headings=headings)
    assert_kept(old, new, ["S4"])
    assert re.findall(".* kept.*", init.said) == [
        "S2 is kept as it was, though its row differs in cable_m, mode, e2.",
        "S3 is not in the list. It is kept.",
    ]


def test_a_renamed_indicator_is_not_built_twice(init):
    init("old.toml", ["S1;;;;"])
    assert init("new.toml", ["S1;IS1;;;"], "--from", "old.toml") is None
    assert '"S1" has no row in the list, and "IS1" may be another name' in init.said


def test_a_path_that_would_mean_another_place_is_refused_and_the_old_file_is_never_written(init):
    text = init("s.toml", ROWS[:1]).text.replace("[station]", '[station]\nstate_dir = "state"')
    Path("s.toml").write_text(text)
    Path("other").mkdir()
    assert init("other/s.toml", ROWS[:2], "--from", "s.toml") is None
    assert "would change state_dir" in init.said
    assert main(["init", "s.toml", "--signals", "list.csv", "--from", "s.toml"]) == 2
    assert Path("s.toml").read_text() == text


def test_what_was_measured_on_one_module_is_not_claimed_for_the_next(init):
    text = init("s.toml", ROWS[:1], "--module", "icp-das-m7000").text
    Path("s.toml").write_text(
        text.replace("\nunit", "\ndead_man_seen_ms = 500\ninputs_active_low = false\nunit")
    )
    new = init("new.toml", [ROWS[0], *ROWS[4:6]], "--from", "s.toml")
    assert (list(new.withheld), len(new.hazards)) == (["S5"], 2)
    assert "[io.m1] has new outputs, so run nrs08 qualify again" in init.said


@pytest.mark.parametrize("profile", shipped_profiles())
def test_a_direct_indicator_gets_kw_to_keep_it_flashing_or_is_refused(init, profile):
    station = init("s.toml", ["S1;;;;", "S2;;direct;;"], "--module", profile)
    if profile in ("wago-750", "beckhoff-bk9000", "generic", "unipi-neuron"):
        assert_sound(station)
        assert "RV2" in build_circuit(station).parts
        if profile == "wago-750":
            assert "KW1" in {e.tag for e in build_circuit(station).rung_of(station.alarm.healthy).elements}
    else:
        assert (station, "S2: in direct mode it needs a heartbeat" in init.said) == (None, True)


def test_so_it_goes_on_a_new_module_if_the_built_one_has_no_kw(init):
    Path("old.toml").write_text(re.sub(r"(?m)^(heartbeat|kw_back) .*\n", "", init("s.toml", ROWS[:1]).text))
    new = init("new.toml", [ROWS[0], "S2;;direct;;", "S3;;;;"], "--from", "old.toml")
    assert [bool(new.devices[i.bar_output.device].heartbeat) for i in new.indicators] == [False, True, False]


def test_a_signals_second_indicator_behind_another_kw_has_its_own_relays_read(init):
    station = init("s.toml", ["S1;;;;", "S1;bis;;;", "S1;ter;;;"], "--module", "unipi-neuron")
    assert len({station.devices[spec.bar_output.device].heartbeat for spec in station.indicators}) > 1
    assert_sound(station)
