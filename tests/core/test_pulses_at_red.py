"""A channel that takes lamp tests for openings is latched at its second pulse at red."""

import pytest

from nrs08.core import Fault, Indicator, Timing
from tests.core.clockwork import CLOSED, OPEN, UNLIT, Clockwork

SLOW = Timing(confirm_ms=220, hold_ms=1400, stale_ms=410)
UP = CLOSED._replace(rsa_back=False)
WRONG = {"e1": CLOSED._replace(e1=True), "e2": CLOSED._replace(e2=True), "rsa": UP}
FOUND = {"e1": {Fault.RSA_DISAGREES}, "e2": {Fault.RSA_DISAGREES}, "rsa": {Fault.RSA_HELD}}
each_channel, each_lamp = pytest.mark.parametrize("key", WRONG), pytest.mark.parametrize("key", ["e1", "e2"])


def pulse(clockwork, inputs, on_ms=305, red_ms=2800, after=CLOSED, after_ms=2400):
    """The faults once it is over, and RSA has had its time to follow."""
    clockwork.run(red_ms, CLOSED)
    assert not clockwork.settle(inputs, on_ms).faults
    return clockwork.settle(after, after_ms).faults


@each_channel
@pytest.mark.parametrize("between", [CLOSED, OPEN._replace(rmi_back=None), None], ids=["red", "open", "gap"])
def test_a_channel_that_takes_lamp_tests_for_openings_is_latched_at_the_second_however_rare(key, between):
    clockwork = Clockwork(has_rpb=True)
    assert not pulse(clockwork, WRONG[key])
    clockwork.run(10_000, between)
    is_forgotten = between is None and key != "rsa"  # a link with gaps may well have joined two tests
    assert pulse(clockwork, WRONG[key]) == (set() if is_forgotten else FOUND[key])


@each_lamp
@pytest.mark.parametrize("after", [UNLIT, UP], ids=["red goes out", "RSA rises"])
@pytest.mark.parametrize("waits_ms", [(2295, 2300), (2300, 2295), (2300, 2300)])
def test_a_pulse_is_no_fault_if_it_turns_out_to_be_a_first_flash(key, after, waits_ms):
    clockwork = Clockwork(has_rpb=True)
    for wait_ms in waits_ms:
        faults = pulse(clockwork, WRONG[key], 205, after_ms=wait_ms)
        clockwork.run(5, after)
    assert bool(faults) == (min(waits_ms) == 2300)


@each_lamp
@pytest.mark.parametrize(("second_ms", "counts"), [(2090, False), (2200, True)])
def test_a_pulse_that_is_over_while_rsa_is_awaited_is_not_counted_again(key, second_ms, counts):
    clockwork = Clockwork(has_rpb=True)
    pulse(clockwork, WRONG[key], 205, after_ms=second_ms - 105)
    assert not pulse(clockwork, WRONG[key], 205, red_ms=0, after_ms=2295)
    assert bool(clockwork.settle(CLOSED, 5).faults) == counts


@each_lamp
@pytest.mark.parametrize(("timing", "limit_ms"), [(Timing(), 2300 + 8600), (SLOW, 3210 + 11_880)])
@pytest.mark.parametrize("early_ms", [0, 5])
@pytest.mark.parametrize("is_followed", [False, True])
def test_a_sound_pulse_makes_up_for_one_but_only_long_after_it(key, timing, limit_ms, early_ms, is_followed):
    clockwork, long_ms = Clockwork(timing, has_rpb=True), timing.confirm_ms + 5
    sound = WRONG[key]._replace(rsa_back=not is_followed), long_ms if is_followed else 100
    assert not pulse(clockwork, WRONG[key], long_ms, after_ms=5)
    ends_ms = clockwork.now_ms - 10 + limit_ms - early_ms
    assert not any(pulse(clockwork, WRONG[key], 100, red_ms=95, after_ms=5) for _ in range(40))
    assert not pulse(clockwork, *sound, red_ms=ends_ms - clockwork.now_ms - sound[1], after_ms=5)
    assert bool(pulse(clockwork, WRONG[key], after_ms=3300)) == bool(early_ms)


@each_lamp
def test_a_wrong_pulse_does_not_make_up_for_one_and_nor_does_a_lamp_that_is_still_on(key):
    clockwork = Clockwork(has_rpb=True)
    pulse(clockwork, WRONG[key])
    clockwork.run(10_000, CLOSED)
    clockwork.run(100, WRONG[key])
    clockwork.run(5, UNLIT)
    assert pulse(clockwork, WRONG[key], red_ms=10_000) == FOUND[key]


@pytest.mark.parametrize(("stale_ms", "limit_ms"), [(150, 150), (300, 300), (600, 600), (1500, 700)])
def test_a_dip_of_rsas_contact_is_no_pulse_and_its_hold_is_one_however_slow_the_link(stale_ms, limit_ms):
    for on_ms in (limit_ms, limit_ms + 1):
        clockwork = Clockwork(Timing(stale_ms=stale_ms), has_rpb=True, scan_ms=1)
        assert any(pulse(clockwork, UP, on_ms, red_ms=1100, after_ms=5) for _ in range(2)) == (
            on_ms > limit_ms
        )


@pytest.mark.parametrize("lamp", ["e1", "e2"])
@pytest.mark.parametrize(("since_ms", "counts"), [(900, False), (905, True)])
def test_a_pulse_of_rsa_counts_only_well_after_a_steady_lamp(lamp, since_ms, counts):
    clockwork = Clockwork(has_rpb=True)
    pulse(clockwork, UP)
    pulse(clockwork, WRONG[lamp], after_ms=5)
    assert bool(pulse(clockwork, UP, red_ms=since_ms - 5)) == counts


@pytest.mark.parametrize(("between", "on_ms"), [(UP, 305), (UP, 300), (OPEN, 500)])
def test_no_row_9_or_opening_makes_up_for_one(between, on_ms):
    clockwork = Clockwork(has_rpb=True)
    pulse(clockwork, UP)
    pulse(clockwork, between._replace(e2=True, rmi_back=None), on_ms)
    assert pulse(clockwork, UP) == FOUND["rsa"]


@pytest.mark.parametrize("lamp", ["e1", "e2"])
def test_a_pulse_that_both_channels_follow_is_sound(lamp):
    clockwork = Clockwork(has_rpb=True)
    assert not any(pulse(clockwork, UP._replace(**{lamp: True})) for _ in range(3))


@each_channel
@pytest.mark.parametrize("early_ms", [0, 5])
def test_a_pulse_counts_only_once_red_has_lasted(key, early_ms):
    clockwork = Clockwork(has_rpb=True)
    pulse(clockwork, WRONG[key])
    clockwork.run(500, OPEN._replace(rmi_back=None))
    red_ms = 905 if key == "rsa" else 900  # RSA must have been seen down; a lamp, steady
    assert bool(pulse(clockwork, WRONG[key], red_ms=red_ms - early_ms)) != bool(early_ms)


def test_a_pulse_of_rsa_that_outlasts_red_does_not_count():
    clockwork = Clockwork(has_rpb=True)
    assert not any(pulse(clockwork, UP, after=UNLIT, after_ms=5) for _ in range(2))


@each_channel
def test_the_channels_do_not_add_up_and_a_reset_forgets_them(key):
    clockwork = Clockwork(has_rpb=True)
    assert not any(pulse(clockwork, inputs) for inputs in WRONG.values())
    assert clockwork.core.reset()
    for found in (set(), FOUND[key]):
        clockwork.run(500, OPEN._replace(rmi_back=None))
        assert pulse(clockwork, WRONG[key]) == found


@pytest.mark.parametrize("lamp", ["e1", "e2"])
def test_a_late_reply_does_not_stretch_a_lamp_test_into_one_of_those(lamp):
    core, lit = Indicator(has_rpb=True), CLOSED._replace(**{lamp: True})
    for start_ms in range(0, 9000, 500):
        for now_ms, age_ms, inputs in ((110, 110, lit), (205, 0, lit), (350, 0, CLOSED)):
            assert not core.step(start_ms + now_ms, inputs, start_ms + now_ms - age_ms).faults
