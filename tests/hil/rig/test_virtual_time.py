from dataclasses import replace
from pathlib import Path

import pytest

from nrs08.core import opening
from nrs08.station import parse_station
from nrs08.station.starter import starter
from nrs08_hil.attach.virtual import VirtualService
from nrs08_hil.cli import main
from nrs08_hil.rig import run_rig
from tests.hil.rig.benches import scenario_file, verdicts
from tests.hil.rig.other_controllers import KINDS, in_virtual_time
from tests.stations import SIM, TCP, indicator, station

TESTS = Path(__file__).parents[2]
BOXES = sorted((TESTS.parent / "wiring/boxes").glob("*/station.toml"))
TWO = parse_station(station(indicator(0, rcr_back="rack:di20"), indicator(1, rcr_back="rack:di21")))
# The scenario that must catch each wrong controller, and the row or rule that it must name.
CAUGHT = {
    "Plain": ("row 4", "row 4"),
    "IgnoresRed": ("row 9", "row 9"),
    "IgnoresBackContact": ("red on rcr_back alone", "rule 1"),
    "IgnoresYellow": ("row 2", "row 2"),
    "OneLampOnly": ("row 3", "row 3"),
    "NotRedIsOpen": ("row 8", "row 8"),
    "QuickConfirm": ("confirmation", "rule 2"),
    "SlowConfirm": ("confirmation", "rule 2"),
    "AddsUpPulses": ("lamp tests", "rule 2"),
    "AddsUpLamps": ("lamp tests in turn", "rule 2"),
    "ShortHold": ("flashing green at 45", "row 4"),
    "LongHold": ("hold", "rule 3"),
    "PulsesHold": ("lamp tests do not hold", "rule 3"),
    "RedOnlyMasks": ("red erases the hold", "rule 4"),
    "DebouncesRed": ("red drops at once", "rule 4"),
    "SlowToGoStale": ("reads refused", "rule 5"),
    "DropsOnOneLostFrame": ("one lost frame", "rule 5"),
    "CountsScansForTime": ("frozen", "rule 5"),
    "RestoresItsState": ("killed", "rule 6"),
    "LeavesItOnAtStop": ("stopped", "rule 6"),
    "ReplaysItsQueue": ("nothing queued", "rule 7"),
    "WritesChangesOnly": ("outputs rewritten", "rule 7"),
    "CrossedOutputs": ("row 1", "row 1"),
}
NEED_A_REAL_WATCHDOG = {"ArmsOnce", "NoDeadMan"}
NEED_FRAMES = {"one corrupt frame", "short replies", "late replies"}


def test_the_service_passes_every_scenario_that_needs_no_frames():
    record = run_rig(virtual=True)
    assert {name for name, verdict in verdicts(record).items() if verdict != "pass"} == NEED_FRAMES
    assert [record.verdict_on(f"row {n}") for n in range(1, 17)] == ["pass"] * 16
    assert (record.verdict_on("rule 5"), record.verdict, record.exit_status) == ("partial", "partial", 0)
    played = [result for result in record.results if result.verdict == "pass"]
    assert [(r.scenario, p) for r in played for p in r.proves if r.verdict_on(p) != "pass"] == []
    assert len({name for result in record.results[:11] for name in result.indicators}) > 3


@pytest.mark.parametrize("box", BOXES, ids=lambda path: path.parent.name)
def test_the_service_passes_in_each_reference_box(box):
    record = run_rig(
        box, virtual=True, only=["row ?", "row 1?", "row 1? in row [47]", "[!rtf]*", "frozen", "red*"]
    )
    assert (record.broken, record.exit_status) == ((), 0)
    assert record.verdict_on("row 12") == "pass"


@pytest.mark.parametrize(
    "text",
    [starter("gpio"), starter("rtu", "norm"), (TESTS / "wiring/released/gpio.toml").read_text("utf-8")],
    ids=["default", "norm", "released"],
)
def test_the_service_passes_with_the_real_speeds_of_each_kind_of_box(text):
    record = run_rig(parse_station(text), virtual=True, only=["row ?", "lamp tests*", "confirmation", "hold"])
    assert (record.broken, record.exit_status, record.verdict_on("rule 3")) == ((), 0, "pass")


@pytest.mark.parametrize("off_ms", [-40, 40])
def test_slow_sensors_leave_the_controller_no_more_room(off_ms):
    spec = parse_station(starter("tcp"))
    timing = replace(
        spec.timing, confirm_ms=spec.timing.confirm_ms + off_ms, hold_ms=spec.timing.hold_ms + off_ms
    )
    record = run_rig(
        spec,
        controller=lambda _, io: VirtualService(replace(spec, timing=timing), io),
        only=["confirmation", "hold"],
    )
    assert record.broken == ("rule 2", "rule 3")


def test_an_rpb_that_stays_on_fails_although_the_lamps_are_right():
    class StaysOn(VirtualService):
        def __init__(self, spec, io):
            (each,) = spec.indicators
            super().__init__(replace(spec, indicators=(replace(each, outputs={"rmi": each.bar_output}),)), io)
            self.hold_rpb = lambda: io.write(each.outputs["rpb"], True)

        def scan(self, now_ms):
            super().scan(now_ms)
            self.hold_rpb()

    assert "row 7" in run_rig(parse_station(starter("tcp")), controller=StaysOn, only="row 7").broken


def test_an_independent_correct_controller_passes(tmp_path):
    record = run_rig(TWO, controller=in_virtual_time("Correct", tmp_path))
    assert {name for name, verdict in verdicts(record).items() if verdict != "pass"} == NEED_FRAMES


def test_no_wrong_controller_is_left_out():
    assert set(KINDS) == {"Correct", *CAUGHT, *NEED_A_REAL_WATCHDOG}


@pytest.mark.parametrize("name", CAUGHT)
def test_a_wrong_controller_fails_by_name(name, tmp_path):
    scenario, broken = CAUGHT[name]
    record = run_rig(TWO, controller=in_virtual_time(name, tmp_path), only=scenario)
    assert record.exit_status == 1
    assert broken in record.broken
    assert record.verdict_on(broken) == "fail"


def test_a_mistake_in_the_core_does_not_reach_the_judge(monkeypatch, capsys):
    monkeypatch.setattr(opening.Opening, "is_open", lambda self, now_ms: now_ms - self.confirmed_ms <= 400)
    assert main(["test", "--virtual", "--only", "row 4", "--only", "ROW 7"]) == 1
    out = capsys.readouterr().out
    assert "FAIL [row 4] row 4: S1/1, step 2 (row 4): the output let the bar go at 10" in out
    assert out.endswith("FAIL: the controller breaks row 4.\n")


@pytest.mark.parametrize(
    ("text", "scenario", "lacks"),
    [
        (station(indicator(e2=None)), "row 2", "yellow"),
        (station(indicator(e2=None)), "row 10", "yellow"),
        (station(indicator(mode="single")), "row 14 in row 7", "flashing_lamps"),
        (station(indicator(mode="single")), "row 15 in row 1", "flasher"),
        (station(), "red on rcr_back alone", "rcr_back"),
        (station(rack=SIM), "silent link", "link"),
        (station(rack=TCP.replace("watchdog_register = 100", 'dead_man = "none"')), "killed", "dead_man"),
    ],
)
def test_what_a_station_lacks_is_not_run_and_proves_nothing(text, scenario, lacks):
    record = run_rig(parse_station(text), virtual=True, only=scenario)
    assert [(result.verdict, result.lacks) for result in record.results] == [("not_run", lacks)]
    assert record.exit_status == 3


def test_a_scenario_goes_to_an_indicator_that_can_play_it():
    record = run_rig(parse_station(station(indicator(0, e2=None), indicator(1))), virtual=True, only="row 2")
    assert [(result.verdict, result.indicators) for result in record.results] == [("pass", ("S1",))]


def test_a_scenario_that_checks_nothing_does_not_pass(tmp_path):
    record = run_rig(TWO, virtual=True, scenarios=scenario_file(tmp_path, "green,,50"))
    assert (record.results[0].lacks, record.exit_status) == ("check", 3)


def test_each_plays_every_scenario_on_every_indicator():
    record = run_rig(TWO, virtual=True, only=["row 1", "row 7"], each=True)
    played = {(result.scenario, *result.indicators) for result in record.results if result.verdict == "pass"}
    assert played == {(row, name) for row in ("row 1", "row 7") for name in ("S0", "S1")}


@pytest.mark.parametrize(("name", "status"), [(None, 0), ("IgnoresYellow", 1)])
def test_half_an_hour_of_traffic_at_its_real_pace(name, status, tmp_path):
    controller = name and in_virtual_time(name, tmp_path)
    record = run_rig(parse_station(station()), virtual=True, controller=controller, day_hours=0.5, seed=4)
    assert record.end_ms > 1_800_000
    assert record.exit_status == status


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--only", "killd"], 'write "killed"'),
        (["--virtual", "--command", "true"], "takes no --command"),
        (["--bench", "bench.toml"], "name its station file"),
        (["--command", "'open"], "close every quote"),
        (["--command", "/no/such/controller"], "cannot start /no/such/controller"),
        (["--link", "gpio", "--command", "true"], "would drive the real ones"),
        (["--virtual", "--report", __file__], "cannot be written"),
    ],
)
def test_bad_usage_is_exit_2(words, message, capsys):
    assert main(["test", *words]) == 2
    assert message in capsys.readouterr().err


def test_the_limits_can_be_read_before_the_run(capsys):
    assert main(["test", "--list", "--only", "confirmation"]) == 0
    assert "rule 2  bar, not before 270 ms, within 440 ms" in capsys.readouterr().out
