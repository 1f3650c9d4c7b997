"""What the core tells the scan of its timers, and the ways through its state machine."""

import math

import pytest

from nrs08.core import ROWS, Fault, Indicator, Mode, Timing
from nrs08.core.machine import MACHINE, RAISING, next_state
from nrs08.core.negation import LATCHES
from nrs08.core.rows import Sight
from tests.core.clockwork import DARK, GREEN, RED, watching
from tests.core.test_limits import YELLOW, feed, opened, until


def next_timer(core, now_ms):
    """It is given a hundredth of a millisecond early, for rounding."""
    return round(min(core.due_ms(now_ms), core.steady_until_ms()) + 0.01, 6)


def test_a_lease_ends_when_the_sample_goes_stale_or_the_hold_runs_out():
    core = opened()
    assert core.lease_ms() == 300
    feed(core, DARK, *until(100, 800))
    assert core.lease_ms() == 1000


def test_without_samples_there_is_no_timer():
    core = Indicator()
    assert next_timer(core, 0) == math.inf
    feed(core, RED, 0)
    assert next_timer(core, 0) == 300
    core.step(400)
    assert next_timer(core, 400) == math.inf


@pytest.mark.parametrize("lamp", [GREEN, YELLOW])
def test_every_sample_counts_until_a_run_has_three_and_then_confirm_ms_is_next(lamp):
    core, timers = watching(), []
    for time_ms in (0, 10, 20):
        feed(core, lamp, time_ms)
        timers.append(next_timer(core, time_ms))
    assert timers == [-math.inf, -math.inf, 200]


@pytest.mark.parametrize("lamp", [GREEN, YELLOW])
@pytest.mark.parametrize(("confirm_ms", "first_ms"), [(200, 250), (280, 280)])
def test_a_lamp_that_was_on_with_red_must_outlast_its_sensor(lamp, confirm_ms, first_ms):
    core = Indicator(Timing(confirm_ms=confirm_ms))

    def opens_after(start_ms, span_ms):
        assert not feed(core, lamp, start_ms, start_ms + 10, start_ms + span_ms - 1).rmi
        assert next_timer(core, start_ms + span_ms - 1) == start_ms + span_ms
        assert feed(core, lamp, start_ms + span_ms).rmi

    feed(core, lamp, -10, rcr=True, enabled=False)
    opens_after(0, first_ms)
    core.step(290, enabled=False)
    opens_after(300, first_ms)
    feed(core, lamp, 590, rcr=True)
    feed(core, RED, 595)
    opens_after(600, confirm_ms)
    feed(core, lamp, 890, rcr=True)
    feed(core, DARK, 895)
    opens_after(900, confirm_ms)


def test_a_timer_is_not_past_until_a_sample_is_dated_after_it():
    core = watching()
    feed(core, GREEN, 0, 10, 20)
    assert next_timer(core, 250) == 200
    feed(core, GREEN, 200.005)
    assert next_timer(core, 200.005) == 200
    feed(core, GREEN, 200.01)
    assert next_timer(core, 200.01) == 500.01


def test_the_hold_the_memory_of_a_dark_phase_and_that_of_a_white_lamp_are_timers():
    held, flashed, white = opened(), opened(), Indicator()
    feed(held, DARK, *until(100, 800))
    feed(flashed, DARK, 200)
    feed(flashed, GREEN, *until(250, 1100))
    feed(white, RED, 0, white=True)
    feed(white, RED, *until(100, 800), white=False)
    assert [next_timer(held, 800), next_timer(flashed, 1100), next_timer(white, 800)] == [1000, 1200, 1000]


def test_the_break_and_each_flash_of_direct_mode_are_timers():
    core = opened(None, Mode.DIRECT)
    feed(core, GREEN, 10)
    assert next_timer(core, 10) == 50
    assert next_timer(Indicator(None, Mode.DIRECT, 500), 1200) == 1500


def test_a_symptom_is_timed_for_stale_ms_and_for_hold_ms():
    core = Indicator()
    feed(core, RED, 0, 100, flasher=False)
    assert next_timer(core, 100) == 300
    feed(core, RED, 350, flasher=False)
    assert next_timer(core, 350) == 650
    feed(core, RED, 600, 800, flasher=False)
    assert next_timer(core, 800) == 1000


def test_a_symptoms_timers_hide_no_earlier_timer():
    core = Indicator()
    feed(core, GREEN, 0, 10, 20, flasher=False)
    assert next_timer(core, 20) == 250


def test_a_hold_that_has_run_out_leaves_no_lease():
    core = opened()
    feed(core, DARK, *until(100, 1001))
    assert core.lease_ms() == -math.inf


def test_a_lamps_symptom_is_not_timed_across_a_gap_in_the_samples():
    core = Indicator()
    assert not feed(core, RED, 0, 1000, flasher=False).faults


def test_one_latch_does_not_displace_another_and_all_outlive_a_restart():
    core = Indicator()
    core.latch(Fault.KW_STUCK_UP)
    core.latch(Fault.RCR_FAILED)
    faults = feed(core, RED, *until(0, 1500), e1=True).faults
    assert faults == {Fault.KW_STUCK_UP, Fault.RCR_FAILED, Fault.GREEN_RED, Fault.E1_STUCK} < LATCHES


def test_a_new_core_knows_no_row():
    assert Indicator().decision.exit_rows == ()


def test_the_rows_that_raise_rmi_are_those_of_an_open_signal():
    assert [row.number for row in ROWS if row.raises_rmi] == [1, 2, 3, 4, 5, 10, 12, 13, 15]
    assert sorted(RAISING) == ["1", "12", "13", "15", "2|10", "3", "4", "5"]


@pytest.mark.parametrize("faults", [frozenset(), frozenset({Fault.BAR_LAMP})])
def test_only_a_confirmed_sample_leads_from_a_closed_state_to_one_that_raises_rmi(faults):
    assert next_state("8", Sight.GREEN, faults, False) == "8"
    assert next_state("8", Sight.GREEN, faults, True) == ("12" if faults else "1")


def test_rmi_needs_the_state_machine_as_well_as_the_timing_rules(monkeypatch):
    monkeypatch.setattr("nrs08.core.indicator.next_state", lambda *_: "8")
    assert not opened().decision.rmi
    monkeypatch.setattr("nrs08.core.indicator.next_state", lambda *_: "1")
    assert not feed(Indicator(), RED, 0).rmi


def test_the_machine_is_told_of_a_confirmed_sample_and_of_no_other(monkeypatch):
    told = []
    monkeypatch.setattr("nrs08.core.indicator.next_state", lambda *given: told.append(given[3]) or "1")
    feed(opened(), DARK, 10)
    assert told == [False, False, True, False]


def test_the_way_to_the_bar_is_named_confirmed_in_the_diagram():
    assert "confirmed" in MACHINE.states


def test_a_signal_is_closed_at_red_or_dark_and_not_while_nothing_is_known():
    core = Indicator()
    assert not core.is_closed()
    for number, (inputs, is_closed) in enumerate(
        [(DARK, True), (GREEN, False), (YELLOW._replace(rcr=True), True)]
    ):
        feed(core, inputs, 100 * number)
        assert core.is_closed() == is_closed
    core.step(1000)
    assert not core.is_closed()


def test_with_rpb_the_timer_of_a_finding_has_its_longer_limit():
    core = Indicator(has_rpb=True)
    feed(core, DARK, *until(0, 1900), rsa_back=False)
    assert next_timer(core, 2000) == 2200 and core.steady_until_ms() == pytest.approx(2800, abs=0.02)


def test_with_rpb_a_blind_red_is_not_reset_while_it_shows():
    core = Indicator(has_rpb=True)
    core.latch(Fault.RCR_FAILED)
    feed(core, RED, 0, 200, 300, rcr_back=False)
    feed(core, DARK, 400, 600, 700, rcr_back=True)
    feed(core, DARK, 800, rcr_back=False)
    assert not core.reset()
    feed(core, DARK, 900, rcr_back=True)
    assert core.reset()
