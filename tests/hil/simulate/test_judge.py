"""The judge passes sound runs, and fails the same runs once a promise or a fact is altered."""

import copy
import functools
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from random import Random

import pytest

from nrs08.model import DeadMan, Driver
from nrs08.observe.recorder import eras, query
from nrs08.observe.recorder.follower import Follower, Track
from nrs08.station.profile import shipped_profiles
from nrs08_hil.cli import main
from nrs08_hil.modules import Misreply
from nrs08_hil.modules.station import module_for
from nrs08_hil.simulate import stations
from nrs08_hil.simulate.faults import Moment, Trouble
from nrs08_hil.simulate.habits import HABITS, give_habits
from nrs08_hil.simulate.history import AlarmChange
from nrs08_hil.simulate.links import Unit
from nrs08_hil.simulate.run import judge, run_seed
from nrs08_hil.simulate.world import draw_case
from nrs08_wiring import Lamp

SEARCHED = range(1, 1001)  # no test names a seed, since a new module profile changes what each one draws
outcome_of = functools.cache(run_seed)


@pytest.fixture(scope="module")
def outcomes():
    yield [outcome_of(seed) for seed in SEARCHED[:60]]
    outcome_of.cache_clear()


def first_breach(rule, alter):
    outcomes = map(outcome_of, SEARCHED)
    found = (failure for outcome in outcomes for failure in judge(*alter(outcome.case, outcome.history)))
    return next((failure for failure in found if failure.rule == rule), None)


def test_the_shipped_service_passes_with_bars_lit_and_alarms_raised(outcomes):
    assert [(outcome.case.seed, outcome.failures) for outcome in outcomes if outcome.failures] == []
    assert (
        sum(any(o.history.ports[Lamp(i.name, "bar")].on for i in o.case.station.indicators) for o in outcomes)
        > 25
    )
    assert {"link_lost", "exit_dark"} <= {alarm.kind for o in outcomes for alarm in o.history.alarms}


@pytest.mark.parametrize(
    ("promise", "share", "rule"),
    [
        ("red_ms", 0.3, "bar at red"),
        ("open_ms", 0.5, "bar late"),
        ("dark_ms", 0.9, "bar at a dark signal"),
        ("dead_ms", 0.8, "bar outlives the dead-man"),
        ("slowest", 0.8, "bar blinks"),
    ],
)
def test_a_promise_that_check_could_not_keep_fails(promise, share, rule):
    def alter(case, history):
        printed = replace(case.printed, **{promise: share * getattr(case.printed, promise)})
        return replace(case, printed=printed), history

    assert first_breach(rule, alter)


@pytest.mark.parametrize(
    ("part", "spoil", "rule"),
    [
        ("alarms", lambda alarms: [], "alarm missing"),
        ("alarms", lambda alarms: [], "dark unannounced"),
        ("upsets", lambda upsets: [], "false alarm"),
        ("upsets", lambda upsets: [], "bar blinks"),
        (
            "readings",
            lambda found: {name: each[::9] for name, each in found.items()},
            "bar without an opening",
        ),
        ("writes", lambda found: {name: each[::9] for name, each in found.items()}, "writes too rare"),
        (
            "alarms",
            lambda alarms: [AlarmChange(ms, "rmi_stuck_up", "I1", ms == 500) for ms in (500, 2000)],
            "latch lost",
        ),
    ],
)
def test_an_altered_history_fails(part, spoil, rule):
    def alter(case, history):
        history = copy.copy(history)
        setattr(history, part, spoil(getattr(history, part)))
        return case, history

    assert first_breach(rule, alter)


@pytest.mark.long
@pytest.mark.parametrize(
    ("owner", "name", "mistake", "trouble", "rule"),
    [
        (Track, "forget", lambda *_: None, Trouble.FREEZE, "history untrue"),
        (eras, "_before_start", lambda _, at: (at.number, at.utc_ms, 0), Trouble.KILL, "history missing"),
        (Follower, "_steady_ms", lambda _, record: record.utc_ms, None, "history missing"),
        (eras, "_step_ms", lambda _: 0, None, "history missing"),
        (query, "standing", lambda *_: [], None, "history missing"),
    ],
)
def test_a_mistake_in_the_model_of_the_past_fails(monkeypatch, owner, name, mistake, trouble, rule):
    """With no trouble named, the clock is set."""
    monkeypatch.setattr(owner, name, mistake)
    cases = map(draw_case, SEARCHED)
    seeds = (c.seed for c in cases if (trouble in [m.trouble for m in c.mishaps] if trouble else c.settings))
    assert any(failure.rule == rule for seed in seeds for failure in run_seed(seed).failures)


@pytest.mark.long
def test_the_first_seeds_draw_every_kind_of_station_and_fault():
    cases = [draw_case(seed) for seed in SEARCHED]
    devices = [device for case in cases for link in case.station.links().values() for device in link]
    mishaps = [mishap for case in cases for mishap in case.mishaps]
    assert {device.driver for device in devices} == set(Driver) - {Driver.SIM}
    assert {device.dead_man for device in devices} == set(DeadMan)
    layouts = {path.name for path in Path(stations.__file__).with_name("layouts").iterdir()}
    assert {device.profile.name for device in devices} == {*shipped_profiles(), *layouts}
    assert any(device.unit == 255 and device.driver is Driver.RTU for device in devices)
    habits = set()
    for case in cases:
        for name, spec in case.station.devices.items():
            if spec.driver is not Driver.GPIO:
                unit = Unit(spec, module_for(case.station, name), Random(0), [0], [0])
                habits.update(give_habits(unit, f"{case.seed} {name}"))
    assert habits == set(HABITS)
    assert {d.heartbeat.device == d.name for d in devices if d.heartbeat} == {True, False}
    assert {spec.mode for case in cases for spec in case.station.indicators} == {
        "universal",
        "direct",
        "single",
    }
    assert {mishap.trouble for mishap in mishaps} == set(Trouble) - {Trouble.HABIT}
    assert {mishap.fault.kind for mishap in mishaps if mishap.fault} == set(Misreply)
    assert {mishap.moment for mishap in mishaps} == set(Moment)
    assert 0.05 < sum(not case.mishaps for case in cases) / len(cases) < 0.33


def test_a_seed_repeats_exactly_in_another_process(outcomes):
    outcome = max(outcomes, key=lambda o: (len(o.case.station.links()), len(o.history.upsets)))
    for hash_seed in ("1", "2"):
        command = [
            sys.executable,
            "-m",
            "nrs08_hil",
            "simulate",
            "--seed",
            str(outcome.case.seed),
            "--frames",
        ]
        done = subprocess.run(
            command,
            env=os.environ | {"PYTHONHASHSEED": hash_seed},
            capture_output=True,
            text=True,
            check=True,
        )
        assert f"has the fingerprint {outcome.fingerprint}." in done.stdout


def test_the_command_shares_the_seeds_among_jobs_and_gives_its_rate(capsys):
    assert main(["simulate", "--seed", "7", "--runs", "5", "--jobs", "2"]) == 0
    text = capsys.readouterr().out
    assert text.startswith("Seeds 7 to 11: none failed.")
    assert "times real time" in text


@pytest.mark.parametrize("words", [["--runs", "0"], ["--seed", "-1"], ["--jobs", "many"]])
def test_a_bad_number_is_refused(words, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["simulate", *words])
    assert "is not a whole number" in capsys.readouterr().err
