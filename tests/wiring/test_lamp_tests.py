"""Lamp tests, and the drifts that let them pass, through the controller and the default circuit."""

import math

import pytest

from nrs08_wiring.faults.trial import LATE, QUICK, SLOW
from tests.wiring.line import DARK_MS, IN_TURN, at_each_speed, lit, stays_out

ONE_AT_A_TIME = (100, 400, False)


@at_each_speed
@pytest.mark.parametrize("tests", [IN_TURN, ONE_AT_A_TIME], ids=["in turn", "together"])
def test_lamp_tests_do_not_move_rsa_so_a_stuck_e1_keeps_no_bar(speed, tests):
    line = lit(speeds=(speed, speed))
    line.show("red", 300)
    line.tests = tests
    line.show("red", 8000)
    assert (line.box.is_up("RSA1"), line.alarms) == (False, set())
    line.show("green", 1500)
    line.fail("MS1E1 stuck on")
    line.tests = None
    began_ms = line.now_ms
    line.show("", 300)  # by when the sensors have let go
    line.tests = tests
    assert line.show("", 6000) < math.inf
    assert 1000 < line.bar[-1] - began_ms <= DARK_MS
    assert line.latches == {"rsa_disagrees"}


def test_if_they_do_move_it_there_is_no_bar():
    line = lit(speeds=(QUICK, QUICK), times=lambda _parts: {"TP1": (1, 1)})  # it has lost its delay
    line.tests = ONE_AT_A_TIME
    line.show("red", 8000)
    assert line.latches == {"rsa_held"}
    line.fail("MS1E1 stuck on")
    assert stays_out(line, "green")
    assert stays_out(line, "")


@pytest.mark.parametrize("tests", [(100, 600, False), (100, 900, True), (100, 3000, False)], ids=str)
@pytest.mark.parametrize("release_ms", [160, 300])
@pytest.mark.parametrize("sensor", ["MS1E1", "MS1E2"])
def test_a_sensor_that_has_grown_slow_enough_to_pass_a_test_for_an_opening_loses_the_bar(
    sensor, release_ms, tests
):
    line = lit(speeds=(QUICK, QUICK), times=lambda _parts: {sensor: (40, release_ms)})
    line.tests = tests
    line.show("red", 10_000)
    assert "rsa_disagrees" in line.latches
    line.fail("MS1A stuck on")
    assert stays_out(line, "")


@pytest.mark.parametrize("into_red_ms", [1500, 2100, 4000])
@pytest.mark.parametrize("times", [{"TP1": (1, 1)}, {"MS1A": (40, 400)}], ids=str)
def test_so_does_a_second_channel_that_follows_them_with_one_test_in_each_red(times, into_red_ms):
    line = lit(speeds=(QUICK, QUICK), times=lambda _parts: times)
    for _ in range(2):
        for colours, ms in (("red", into_red_ms), ("red yellow", 100), ("red", 1800), ("green", 1000)):
            line.show(colours, ms)
    assert line.latches == {"rsa_held"}


@pytest.mark.parametrize("times", [{"TP1": (1, 1)}, {"MS1A": (40, 400)}], ids=str)
def test_and_a_row_9_between_two_such_tests_does_not_hide_it(times):
    line = lit(speeds=(QUICK, QUICK), times=lambda _parts: times)
    for yellow_ms in (100, 600, 100):
        line.show("red", 3000)
        line.show("red yellow", yellow_ms)
    line.show("red", 2000)
    assert line.latches == {"rsa_held"}


DRIFTS = [  # and the fault of the other channel that would then leave the bar to lamp tests
    ({"TP1": (1, 1)}, "MS1E1 stuck on"),
    ({"MS1A": (40, 1400)}, "MS1E2 stuck on"),
    ({"MS1E1": (40, 200)}, "MS1A stuck on"),
    ({"MS1E2": (40, 1400)}, "MS1A stuck on"),
]


@pytest.mark.long
@pytest.mark.parametrize("gap_ms", [300, 1100, 1900, 3100, 4700, 7900, 8600, 21_000])
@pytest.mark.parametrize(("times", "second"), DRIFTS, ids=str)
def test_a_red_of_20_s_finds_each_drift_with_which_tests_could_keep_a_bar_coming(times, second, gap_ms):
    line = lit(speeds=(QUICK, QUICK), times=lambda _parts: times)
    line.tests = 100, gap_ms, False
    line.show("red", 20_000)
    if is_latent := not line.latches:
        line.show("green", 1500)
    line.fail(second)
    edges = len(line.bar)
    line.show("", 30_000)
    assert line.latches and len(line.bar) - edges <= 3 * is_latent  # it goes out, and may come once more


@pytest.mark.parametrize(("period_ms", "count"), [(700, 6), (250, 32)])
def test_so_it_does_if_only_the_longest_of_many_tests_passes(period_ms, count):
    line = lit(speeds=(QUICK, QUICK), times=lambda _parts: {"MS1E1": (40, 160)})
    line.show("red", 1500)
    for width_ms in (100, *[50] * (count - 1), 100):
        line.show("red green", width_ms)
        line.show("red", period_ms - width_ms)
    line.show("red", 2500)
    assert line.latches == {"rsa_disagrees"}


@pytest.mark.parametrize("speed", [QUICK, LATE], ids=str)
@pytest.mark.parametrize(("gap_ms", "pauses"), [(400, False), (1900, False), (60_000, True)])
@pytest.mark.parametrize(
    ("tag", "second"), [("MS1E1", "MS1A"), ("MS1E2", "MS1A"), ("MS1A", "MS1E1"), ("TP1", "MS1E2")]
)
def test_a_part_that_bridges_the_tests_of_a_fit_site_leaves_no_lasting_bar(
    tag, second, gap_ms, pauses, speed
):
    line = lit(speeds=(speed, speed), times=lambda parts: {tag: (parts[tag].operate_ms, gap_ms + 20)})
    tests = 100, gap_ms, False
    line.tests = None if pauses else tests
    line.show("green yellow", 1000)
    line.show("red", 8000)
    line.tests = tests
    line.show("green yellow", 1500)
    line.fail(f"{second} stuck on")
    assert line.show("", 6000) < math.inf
    assert stays_out(line, "")


def test_lamp_tests_that_move_rsa_are_latched_even_if_only_ms_a_is_quick_enough_to_see_them():
    line = lit(speeds=(SLOW, QUICK), times=lambda _parts: {"TP1": (1, 1)})
    line.tests = (100, 2500, False)
    line.show("red", 10_000)
    assert line.latches == {"rsa_held"}


@pytest.mark.parametrize(("speeds", "most_ms"), [(None, 1680), ((SLOW, SLOW), 1940)])
def test_a_test_that_begins_before_the_sensors_let_go_counts_as_part_of_the_opening(speeds, most_ms):
    """No sensor can tell it from a lamp that is still lit. The safety page gives these times."""
    line = lit(speeds=speeds)
    line.fail("MS1E1 stuck on")
    began_ms = line.now_ms
    line.show("", line.circuit.parts["MS1A"].release_ms - 1)
    line.show("green", 100)
    line.show("yellow", 100)
    assert line.show("", 3000) <= DARK_MS
    assert most_ms - 10 < line.bar[-1] - began_ms <= most_ms
