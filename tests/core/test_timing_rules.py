import math

import pytest

from nrs08.core import Indicator, Inputs, Mode
from tests.core.clockwork import DARK, GREEN, RED, Clockwork, watching


def lit():
    """A core whose last sample, a confirmed green, was at 1000 ms."""
    clockwork = Clockwork()
    assert clockwork.rmi(1005, GREEN)[-1]
    return clockwork.core


def test_rmi_is_down_at_start():
    decision = Indicator().decision
    assert (decision.rmi, decision.state, decision.rows) == (False, "unknown", ())


def test_an_opening_is_confirmed_at_exactly_confirm_ms():
    assert Clockwork(scan_ms=1).rmi(300, GREEN).index(True) == 200


def test_two_samples_confirm_nothing_however_far_apart():
    assert Clockwork(scan_ms=200).rmi(600, GREEN) == [False, False, True]


def test_the_same_sample_twice_counts_once():
    core = watching()
    assert not any(core.step(now, GREEN, dated).rmi for now, dated in [(0, 0), (200, 200), (210, 200)])


def test_a_late_reply_cannot_stretch_a_pulse():
    core = watching()
    core.step(100, GREEN, sampled_ms=0)
    assert [core.step(now, GREEN).rmi for now in (150, 299, 300)] == [False, False, True]


def test_lamp_test_pulses_neither_raise_nor_hold_the_bar():
    def pulses(time_ms):
        return GREEN if time_ms % 210 >= 10 else DARK

    assert not any(Clockwork().rmi(5000, pulses))
    clockwork = Clockwork()
    clockwork.run(1000, GREEN)
    assert clockwork.rmi(3000, pulses).index(False) * 5 == 1000


def test_the_bar_is_held_for_exactly_hold_ms():
    core = lit()
    assert all(core.step(now, DARK).rmi for now in range(1001, 2001))
    assert not core.step(2000.01, DARK).rmi


@pytest.mark.parametrize(
    "red",
    [
        RED,
        Inputs(e1=True, rcr=True),
        Inputs(e1=True, rcr_back=False),
        Inputs(e1=True, rcr=True, rcr_back=True),
        Inputs(e1=True, rcr=False, rcr_back=False),
        Inputs(e1=True),  # no red input at all
    ],
)
def test_one_red_sample_drops_the_bar_and_erases_the_memory(red):
    core = lit()
    assert not core.step(1001, red).rmi
    up_ms = 1002 + (250 if red.e1 else 200)
    assert [core.step(now, GREEN).rmi for now in (1002, 1100, up_ms - 1, up_ms)] == [False] * 3 + [True]


@pytest.mark.parametrize("lamp", [GREEN, Inputs(e2=True, rcr=False)])
@pytest.mark.parametrize("blind_ms", [None, 300, 5000], ids=["start", "short gap", "long gap"])
def test_a_slow_sensor_opens_nothing_after_a_red_that_was_not_seen(lamp, blind_ms):
    core = Indicator()
    if blind_ms:
        core.step(-blind_ms, DARK)
    assert not any(core.step(now, lamp if now < 250 else DARK).rmi for now in range(1500))


def test_a_back_contact_alone_lets_the_bar_light():
    assert Clockwork().settle(Inputs(e2=True, rcr_back=True)).rmi


def test_inputs_go_stale_at_exactly_stale_ms():
    core = lit()
    assert core.step(1299.99).rmi
    decision = core.step(1300)
    assert (decision.rmi, decision.state) == (False, "unknown")


def test_a_lost_frame_changes_nothing():
    core = watching()
    steps = [(0, GREEN), (50, GREEN), (100, None), (200, GREEN), (400, None), (440, GREEN)]
    assert [core.step(*step).rmi for step in steps] == [False, False, False, True, True, True]


def test_a_frozen_process_must_confirm_afresh():
    core = lit()
    assert [core.step(now, GREEN).rmi for now in (1400, 1500, 1649, 1650)] == [False] * 3 + [True]


@pytest.mark.parametrize(
    ("now_ms", "sampled_ms"), [(1010, 700), (1010, 1011), (500, 500), (math.nan, 1005), (1005, math.nan)]
)
def test_a_sample_with_an_impossible_date_drops_the_bar(now_ms, sampled_ms):
    assert not lit().step(now_ms, GREEN, sampled_ms).rmi


def test_outputs_that_cannot_be_trusted_withdraw_the_bar():
    clockwork = Clockwork()
    clockwork.settle(GREEN)
    assert not any(clockwork.rmi(500, GREEN, enabled=False))
    assert clockwork.rmi(500, GREEN).index(True) * 5 == 250


def test_direct_mode_breaks_before_it_makes():
    clockwork = Clockwork(mode=Mode.DIRECT)
    decisions = clockwork.run(100, RED) + clockwork.run(400, GREEN) + clockwork.run(100, RED)
    expected = [(False, True, "flashing")] * 60 + [(False, False, "dark")] * 10 + [(True, False, "bar")] * 30
    expected += [(False, False, "dark")] * 10 + [(False, True, "flashing")] * 10
    assert [(d.rmi, d.flashing, d.aspect) for d in decisions] == expected


def test_direct_mode_can_pulse_its_own_lamps_even_with_no_inputs():
    decisions = Clockwork(mode=Mode.DIRECT, flash_ms=400, scan_ms=200).run(1600, None)
    assert [d.flashing for d in decisions] == [True, True, False, False] * 2
    assert {d.aspect for d in decisions} == {"flashing"}
