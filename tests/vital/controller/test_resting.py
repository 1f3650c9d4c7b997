"""Resting changes no decision and no time, and a steady indicator is stepped rarely."""

from itertools import groupby
from random import Random

import pytest

from nrs08.core import Fault
from nrs08.vital.events import Stepped
from nrs08.vital.link.states import State
from tests.stations import indicator
from tests.vital.controller.box import BACK, BOTH, GREEN, PULSED, RED, Box, station_of

PAIR = station_of(indicator(0), indicator(1))
MIXED = station_of(PULSED, indicator(1, writes="far", rmi_back="rack:di9", bar_lit="rack:di10"))


def changes(seed, rests):
    """When each decision, permit and latch changed, through a few seconds of random news."""
    random, box, bits, outputs = Random(seed), Box(MIXED, rests=rests), BACK, []
    orders = (
        lambda: box.isolate(*random.sample(["S0", "S1"], random.choice([0, 0, 1]))),
        lambda: box.move("far", random.choice([State.RUNNING, State.RUNNING, State.CLEARING])),
        lambda: box.latch(S1=Fault.RCR_FAILED),
        box.reset,
    )
    for _ in range(150):
        if random.random() < 0.1:
            bits ^= 1 << random.choice([0, 0, 2, 3, 3, 5, 9, 10])
        if random.random() < 0.05:
            random.choice(orders)()
        pause_ms = random.choice([0, 160, 280, 300]) if random.random() < 0.05 else random.randrange(5, 40)
        box.read(bits, box.now_ms + pause_ms, took_ms=random.choice([0, 1, 5]))
        outputs.append((box.bits(), box.latches()))
    by_name = sorted(box.events(Stepped), key=lambda step: step.indicator)
    firsts = [next(run) for _, run in groupby(by_name, lambda step: (step.indicator, step.decision))]
    return outputs, [(step.now_ms, step.decision) for step in firsts]


@pytest.mark.parametrize("seed", range(8))
def test_resting_changes_no_decision_and_no_time(seed):
    assert changes(seed, rests=True) == changes(seed, rests=False)


def test_a_steady_indicator_is_stepped_every_half_of_stale_ms_on_a_grid_of_10_ms():
    box = Box().read(RED, 1000, 1007)
    box.steps()
    for time_ms in range(1010, 1500):
        box.read(RED | time_ms % 2 << 3, time_ms).permit()  # the input that moves is not its own
    assert [now_ms for now_ms, _, _ in box.steps()] == [1150, 1300, 1450]


def test_without_resting_every_reading_is_a_sample_and_every_permit_a_fresh_decision():
    box = Box(rests=False).read(RED, 1000, 1010, 1020, 1030)
    assert [now_ms for now_ms, inputs, _ in box.steps() if inputs] == [1000, 1010, 1020, 1030]
    box.at(1035).permit()
    assert box.steps() == [(1035, None, 1030)]


def test_a_steady_indicator_rests_on_while_its_neighbour_changes():
    box = Box(PAIR).read(RED * BOTH, 1000, 1010)
    box.steps()
    box.read(RED, 1020, 1030, 1040, 1160).isolate()
    steps = [(step.indicator, step.now_ms) for step in box.events(Stepped)]
    assert steps == [("S1", 1020), ("S1", 1030), ("S0", 1160)]


def test_a_steady_bars_lease_is_renewed_while_half_of_it_is_left():
    box = Box().open().read(GREEN, 1160)
    assert [box.read(GREEN, ms).permit().until_ms for ms in (1170, 1309, 1310)] == [1460, 1460, 1610]


def test_a_rest_ends_in_time_to_confirm_an_opening():
    box = Box().read(GREEN, 1000, 1010, 1020)
    assert [box.read(GREEN, ms).permit().bits for ms in (1249, 1250)] == [0, 1]


def test_a_reading_with_the_date_of_the_last_does_not_delay_an_opening():
    box = Box().isolate("S0").read(GREEN, 1000).isolate().read(GREEN, 1000, took_ms=1)
    assert [box.read(GREEN, ms).permit().bits for ms in (1010, 1020, 1259, 1260)] == [0, 0, 0, 1]


def test_the_hold_runs_from_the_last_open_reading_even_if_it_was_skipped():
    box = Box().open().read(GREEN, 1160, 1300).read(0, *range(1305, 2300, 100))
    assert [box.at(ms).permit().bits for ms in (2300, 2300.5)] == [1, 0]


def test_asking_for_a_permit_steps_no_indicator_until_one_of_its_timers_is_about_to_run_out():
    box = Box().read(RED, 1000)
    box.steps()
    for time_ms in (1100, 1299.98, 1299.99):
        box.at(time_ms).permit()
    assert box.steps() == [(1299.99, None, 1000)]


def test_a_reading_skipped_in_a_rest_still_keeps_the_inputs_fresh():
    box = Box().open().read(GREEN, 1160, 1300)
    assert [box.at(ms).permit() for ms in (1460, 1599.5)] == [(1, 1600)] * 2
    assert Box().open().read(GREEN, 1160, 1300, 1460).permit() == (1, 1760)


@pytest.mark.parametrize(
    "order",
    [
        lambda b: b.move("rack", State.CLEARING),
        lambda b: b.isolate("S0"),
        lambda b: b.latch(S0=Fault.RCR_FAILED),
    ],
)
def test_a_reading_skipped_before_a_stop_an_isolation_or_a_latch_is_recorded_as_things_stood(order):
    box = Box().read(RED, 1000, 1010, 1020)
    box.steps()
    order(box.at(1025))
    skipped, ordered = box.events(Stepped)
    assert (skipped.now_ms, skipped.enabled, skipped.decision.faults) == (1020, True, set())
    assert (ordered.now_ms, ordered.inputs, ordered.sampled_ms) == (1025, None, 1020)
