"""The events are enough to run the core again: a sound core never differs, and a faulty one does."""

import math
import random

import pytest

from nrs08.core import Indicator, Inputs, Mode, Timing
from nrs08.core import opening as opening_module
from nrs08.core.opening import Opening
from nrs08.observe.events import IndicatorChanged
from nrs08.observe.recorder.records import Step, to_json
from nrs08.observe.recorder.replay import Replay
from nrs08.observe.reporter import Reporter
from nrs08.sim import Simulation
from nrs08.station import parse_station
from nrs08.station.starter import starter
from nrs08.vital.controller import Controller
from nrs08.vital.events import LatchChanged
from nrs08.vital.link.messages import Moved, Reading
from nrs08.vital.link.states import Outcome, State
from tests.observe.recorder.weather import Weather
from tests.stations import indicator
from tests.stations import station as station_text


def differences(station, events, from_start=True):
    """What differed, and how many steps with RMI up were compared."""
    replays = {
        spec.name: Replay(
            station.timing, spec.mode, spec.flash_ms, from_start=from_start, has_rpb=spec.has_rpb
        )
        for spec in station.indicators
    }
    found, lit = [], 0
    for event in events:
        if isinstance(event, LatchChanged) and not event.latched:
            replays[event.indicator].reset()
        elif isinstance(event, IndicatorChanged):
            replay = replays[event.indicator]
            if difference := replay.step(event.now_ms, Step.parse(to_json(Step.of(event)))):
                found.append((difference, event))
            lit += replay.compared and event.decision.rmi
    return found, lit


def check(seed, isolates=False):
    weather = Weather(seed, isolates=isolates)
    events = weather.run(60)
    found, lit = differences(weather.station, events)
    assert found == [], seed
    found, lit_after_cut = differences(weather.station, events[random.Random(seed).randrange(100) :], False)
    assert found == [], seed
    return lit, lit_after_cut


@pytest.mark.long
def test_random_runs_replay_exactly_from_their_start_and_from_any_cut():
    lit, lit_after_cut = map(sum, zip(*map(check, range(30)), strict=True))
    assert lit > lit_after_cut > 500


def test_so_do_runs_in_which_indicators_are_isolated_and_restored():
    assert sum(check(seed, isolates=True)[0] for seed in range(3)) > 10


@pytest.mark.parametrize("quiet_ms", [12_000, 40_000])
def test_so_does_a_run_in_which_a_long_lamp_test_is_forgotten_in_a_long_quiet(quiet_ms):
    sim = Simulation(station := parse_station(starter("tcp")))
    name = station.indicators[0].name
    sim.set_inputs(name, rcr=True, rsa_back=True)
    for red_ms, test_ms in ((2000, 260), (quiet_ms, 100), (1000, 260), (3000, 0)):
        for is_on, lasts_ms in ((False, red_ms), (True, test_ms)):
            sim.set_inputs(name, e1=is_on)
            sim.advance(lasts_ms, scan_ms=20)
    sim.set_inputs(name, rcr=False, rcr_back=True, rsa_back=False)
    sim.advance(1000)
    found, lit = differences(station, sim._events)
    assert (found, lit > 0) == ([], True)


@pytest.mark.parametrize(
    "closed", [Inputs(e1=True, rcr=True), Inputs(rcr=True, rcr_back=True), Inputs(rcr=True, rmi_back=True)]
)
def test_a_run_of_an_earlier_release_is_not_held_to_later_rules(closed, monkeypatch):
    core, events = Indicator(), []
    with monkeypatch.context() as first_release:
        first_release.setattr("nrs08.core.negation.Negation.take", lambda *_: None)
        first_release.setattr("nrs08.core.values.SENSOR_MS", 0)
        for now_ms in range(0, 2500, 50):
            inputs = closed if now_ms < 2000 else Inputs(e1=True, rcr=False, rmi_back=False)
            events.append(
                IndicatorChanged(now_ms, "S", inputs, now_ms, True, 0, None, core.step(now_ms, inputs))
            )
    for rules in (1, 2, 3, 4):
        replay = Replay(Timing(), Mode.UNIVERSAL, None, from_start=True, rules=rules)
        assert any(replay.step(event.now_ms, Step.of(event)) for event in events) == (rules == 4)


@pytest.mark.parametrize("rules", [1, 2, 3])
@pytest.mark.parametrize("lamps", [("100", "010"), ("010", "100")])
def test_two_lamps_added_up_to_an_opening_until_the_third_edition(rules, lamps):
    replay = Replay(Timing(confirm_ms=150), Mode.UNIVERSAL, None, from_start=True, rules=rules)
    steps = [(0, lamps[0], 0, None, 0), (100, lamps[1], 19, 95, 0), (150, lamps[1], 9, 145, 1)]
    found = [
        replay.step(ms, Step(f"{levels}------", ms, 1, count, until_ms, rmi, 0, "", 0, "", [], []))
        for ms, levels, count, until_ms, rmi in steps
    ]
    assert any(found) == (rules == 3)


def test_a_caught_e1_opened_nothing_in_the_second_edition_either():
    replay = Replay(Timing(), Mode.UNIVERSAL, None, from_start=True, rules=2)
    for ms in range(0, 500, 50):
        assert replay.step(ms, Step("100------", ms, 1, 0, None, 0, 0, "", 0, "", [], ["e1_stuck"])) is None


def red_is_ignored(monkeypatch):
    monkeypatch.setattr(Inputs, "red", False)


def the_hold_is_long(monkeypatch):
    monkeypatch.setattr(Opening, "is_open", lambda o, now: now - o.confirmed_ms <= o.timing.hold_ms + 50)


def the_hold_is_short(monkeypatch):
    monkeypatch.setattr(Opening, "is_open", lambda o, now: now - o.confirmed_ms <= o.timing.hold_ms - 50)


def two_samples_confirm(monkeypatch):
    monkeypatch.setattr(opening_module, "RUN_SAMPLES", 2)


def stale_inputs_are_believed(monkeypatch):
    monkeypatch.setattr(Opening, "is_stale", lambda *_: False)


def nothing_is_erased(monkeypatch):
    erase = Opening.erase
    monkeypatch.setattr(Opening, "erase", lambda o: hasattr(o, "confirmed_ms") or erase(o))


def there_is_no_break(monkeypatch):
    monkeypatch.setattr(Indicator, "_lamps", lambda _, now, is_open: (is_open, not is_open, False))


@pytest.mark.long
@pytest.mark.parametrize("planted_in", ["the service", "the audit"])
@pytest.mark.parametrize(
    "plant",
    [
        red_is_ignored,
        the_hold_is_long,
        the_hold_is_short,
        two_samples_confirm,
        stale_inputs_are_believed,
        nothing_is_erased,
        there_is_no_break,
    ],
)
def test_a_planted_mistake_shows(monkeypatch, plant, planted_in):
    def shows(seed):
        with monkeypatch.context() as patch:
            if planted_in == "the service":
                plant(patch)
            weather = Weather(seed)
            events = weather.run(60)
        with monkeypatch.context() as patch:
            if planted_in == "the audit":
                plant(patch)
            return differences(weather.station, events)[0]

    assert any(shows(seed) for seed in range(40))


def events_of(station, samples):
    """`samples` gives the bits of the inputs at each time."""
    events, now_ms = [], 0
    reporter = Reporter(station, events.append, print)
    controller = Controller(station, lambda: now_ms, reporter.tell)
    controller.withhold((), sound_until_ms=math.inf)
    controller.hear(Moved("rack", State.VERIFYING, Outcome.DONE, State.RUNNING, ""))
    for now_ms, bits in samples.items():
        controller.hear(Reading("rack", bits, now_ms, now_ms))
    reporter.flush()
    return events


def test_a_hold_renewed_at_its_last_instant_is_not_seen_to_lapse():
    station = parse_station(station_text() + "[timing]\nconfirm_ms = 340\nhold_ms = 1200\nstale_ms = 120\n")
    for dark_ms in range(700, 900, 3):
        for scan_ms in (47, 83, 110):
            samples = {now_ms: not 1000 <= now_ms < 1000 + dark_ms for now_ms in range(0, 4000, scan_ms)}
            assert differences(station, events_of(station, samples | {4000: 0b100}))[0] == []


def test_nor_is_one_that_the_other_lamp_renews():
    station = parse_station(station_text() + "[timing]\nconfirm_ms = 340\nhold_ms = 1200\nstale_ms = 120\n")
    for lit_ms in range(1700, 1900, 3):
        for first, second in ((0b01, 0b10), (0b10, 0b01)):
            samples = {
                now_ms: first * (now_ms < 1000 or lit_ms - 200 <= now_ms < lit_ms + 50)
                | second * (now_ms >= lit_ms)
                for now_ms in range(0, 4000, 47)
            }
            assert differences(station, events_of(station, samples | {4000: 0b100}))[0] == []


def test_inputs_that_go_stale_under_a_lamp_fault_are_among_the_events():
    station = parse_station(station_text(indicator(flashing_lit="rack:di3")))
    times_ms = (*range(0, 2050, 10), *range(2400, 3000, 10))
    events = events_of(station, {now_ms: 0b100 if now_ms < 2000 else 0b001 for now_ms in times_ms})
    assert [event.decision.state for event in events[-2:]] == ["14", "13"]
    assert differences(station, events)[0] == []


def test_a_year_of_quiet_takes_a_few_steps(monkeypatch):
    steps = []
    step = Indicator.step
    monkeypatch.setattr(Indicator, "step", lambda *a, **k: steps.append(1) or step(*a, **k))
    replay, year_ms = Replay(Timing(), Mode.UNIVERSAL, None, from_start=True), 365 * 86_400_000.0
    first = Step("100------", 0.0, 1, 0, None, 0, 0, "flashing", 0, "", [], [])
    assert replay.step(0, first) is None
    lit = first._replace(sampled_ms=250.0, quiet_samples=49, quiet_until_ms=245.0, rmi=1)
    assert replay.step(250, lit) is None
    dark = lit._replace(
        levels="000------", sampled_ms=year_ms, quiet_samples=10**9, quiet_until_ms=year_ms - 5
    )
    assert replay.step(year_ms, dark) is None
    assert len(steps) < 20
