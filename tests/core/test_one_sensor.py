"""`lit`: one current sensor proves both aspects."""

import pytest

from nrs08.core import Aspect, Fault, Mode, Timing
from tests.core.clockwork import GREEN, RED, Clockwork

CLOSED, OPEN = RED._replace(rmi_back=True, lit=False), GREEN._replace(rmi_back=False, lit=True)
SPEAKS_MS = 550  # stale_ms, and the slowest sensor


def flashes(inputs):
    return lambda ms: inputs._replace(lit=ms % 1000 < 500)


def opened(**keywords):
    """The next sample is the first under the bar."""
    clockwork = Clockwork(scan_ms=1, **keywords)
    assert clockwork.settle(GREEN._replace(rmi_back=True, lit=False), 201).rmi
    return clockwork


def first_ms(decisions, is_so):
    return next((ms for ms, decision in enumerate(decisions) if is_so(decision)), None)


@pytest.mark.parametrize(("lit", "fault"), [(False, Fault.FLASHING_LAMP), (True, Fault.LAMPS_STEADY)])
@pytest.mark.parametrize(("timing", "due_ms"), [(Timing(), 1550), (Timing(hold_ms=1200, stale_ms=400), 1850)])
def test_dark_or_steady_lamps_at_a_closed_signal_are_found(lit, fault, timing, due_ms):
    clockwork = Clockwork(timing, scan_ms=1)
    decisions = clockwork.run(2100, CLOSED._replace(lit=lit))
    assert first_ms(decisions, lambda each: each.faults) == due_ms + 150 * lit and decisions[-1].faults == {
        fault
    }
    assert not any(each.proved and each.aspect is Aspect.FLASHING for each in decisions)
    mended = clockwork.run(1000, flashes(CLOSED))[-1]
    assert (mended.faults, mended.aspect, mended.proved) == (set(), Aspect.FLASHING, True)


def test_flashing_lamps_are_proved_once_they_have_pulsed_and_no_longer_when_they_stop():
    clockwork = Clockwork(scan_ms=1)
    decisions = clockwork.run(5000, flashes(CLOSED))
    assert first_ms(decisions, lambda each: each.proved) == 1650
    assert all(each.proved and not each.faults for each in decisions[1650:])
    assert not clockwork.settle(CLOSED._replace(lit=True)).proved


@pytest.mark.parametrize(
    ("pulse_ms", "faults"), [(10, {Fault.FLASHING_LAMP}), (150, {Fault.FLASHING_LAMP}), (151, set())]
)
def test_a_short_that_crosses_the_sensor_s_window_is_no_flash(pulse_ms, faults):
    decisions = Clockwork(scan_ms=1).run(4000, lambda ms: CLOSED._replace(lit=ms % 500 < pulse_ms))
    assert all(each.faults == faults for each in decisions[1550:])


@pytest.mark.parametrize(
    ("gap_ms", "faults"), [(10, {Fault.LAMPS_STEADY}), (150, {Fault.LAMPS_STEADY}), (151, set())]
)
def test_nor_is_a_flicker_of_lamps_that_burn_steadily(gap_ms, faults):
    decisions = Clockwork(scan_ms=1).run(4000, lambda ms: CLOSED._replace(lit=ms % 900 >= gap_ms))
    assert all(each.faults == faults for each in decisions[2100:])


def test_a_dark_bar_is_found_although_the_sensor_lingers_on_the_last_flash():
    clockwork = opened()
    decisions = clockwork.run(1000, lambda ms: OPEN._replace(lit=ms < SPEAKS_MS))
    assert first_ms(decisions, lambda each: each.faults) == SPEAKS_MS + 300
    assert (decisions[-1].rows, decisions[-1].proved) == ((12,), True)
    assert not any(each.proved and each.aspect is Aspect.BAR for each in decisions)


def test_the_bar_is_proved_by_a_steady_current_and_lamps_that_go_on_flashing_do_not_pass_for_it():
    decisions = opened().run(2000, OPEN)
    assert first_ms(decisions, lambda each: each.proved) == SPEAKS_MS + 1000 and not decisions[-1].faults
    clockwork = opened()
    assert all(
        each.faults == {Fault.BAR_LAMP} for each in clockwork.run(5000, flashes(OPEN))[SPEAKS_MS + 300 :]
    )
    assert not clockwork.settle(OPEN).faults


@pytest.mark.parametrize(("off_ms", "period_ms"), [(250, 500), (20, 100), (10, 1000)])
def test_a_current_that_never_becomes_steady_is_no_bar(off_ms, period_ms):
    decisions = opened().run(3000, lambda ms: OPEN._replace(lit=ms % period_ms >= off_ms))
    assert decisions[-1].faults == {Fault.BAR_LAMP}


def test_a_bar_that_was_proved_stays_so_through_a_flicker():
    clockwork = opened()
    clockwork.settle(OPEN)
    assert all(each.proved for each in clockwork.run(100, lambda ms: OPEN._replace(lit=ms >= 20)))


def test_lamps_whose_output_cannot_be_driven_are_not_proved():
    assert not Clockwork(mode=Mode.DIRECT).run(3000, flashes(CLOSED), enabled=False)[-1].proved


def test_gaps_in_a_steady_current_do_not_add_up():
    decisions = opened().run(6000, lambda ms: OPEN._replace(lit=ms % 1310 >= 300))
    assert not any(each.faults for each in decisions)


def test_the_current_of_one_aspect_neither_mends_nor_proves_the_other():
    clockwork = Clockwork(scan_ms=1)
    clockwork.settle(CLOSED)
    clockwork.run(201, GREEN._replace(rmi_back=True, lit=False))
    assert clockwork.settle(OPEN).rows == (13, 15)
    closing = clockwork.run(3000, lambda ms: CLOSED._replace(lit=ms < SPEAKS_MS))
    assert all(each.faults == {Fault.FLASHING_LAMP} for each in closing)

    clockwork = opened()
    assert clockwork.settle(OPEN).proved
    assert not any(each.proved for each in clockwork.run(1000, flashes(CLOSED)))


def test_a_flash_that_an_opening_cut_short_proves_nothing_at_the_next_closing():
    clockwork = Clockwork()
    clockwork.run(2400, flashes(CLOSED))
    clockwork.run(205, GREEN._replace(rmi_back=True, lit=True))
    clockwork.settle(OPEN)
    assert not any(each.proved for each in clockwork.run(1500, CLOSED))


def test_steady_lamps_do_not_put_the_bar_in_doubt():
    clockwork = Clockwork()
    clockwork.settle(CLOSED._replace(lit=True))
    clockwork.run(205, GREEN._replace(rmi_back=True, lit=True))
    decision = clockwork.settle(OPEN)
    assert (decision.faults, decision.proved) == ({Fault.LAMPS_STEADY}, True)


@pytest.mark.parametrize(
    "inputs", [OPEN._replace(rmi_back=True), OPEN._replace(rsa_back=True), CLOSED._replace(rmi_back=False)]
)
def test_no_lamp_is_blamed_while_the_relays_do_not_feed_it(inputs):
    faults = opened(has_rpb=True).settle(inputs._replace(lit=False), 2200).faults
    assert faults.isdisjoint({Fault.BAR_LAMP, Fault.FLASHING_LAMP})


def test_nothing_is_timed_or_stays_proved_across_a_gap_in_the_samples():
    clockwork = Clockwork(scan_ms=1)
    assert clockwork.run(2000, flashes(CLOSED))[-1].proved
    clockwork.run(300, None)
    decisions = clockwork.run(2000, CLOSED)
    assert (
        first_ms(decisions, lambda each: each.faults) == first_ms(decisions, lambda each: each.proved) == 1550
    )


def test_the_core_owns_up_to_the_time_at_which_the_sensor_begins_to_speak():
    clockwork = Clockwork(scan_ms=1)
    clockwork.run(400, CLOSED)
    assert SPEAKS_MS - 1 < clockwork.core.steady_until_ms() <= SPEAKS_MS
    clockwork.run(200, CLOSED)
    clockwork.run(10, CLOSED._replace(lit=True))
    assert 749 < clockwork.core.steady_until_ms() <= 750


def test_an_unconverted_indicator_is_rightly_dark_at_red():
    decision = Clockwork(mode=Mode.SINGLE).settle(CLOSED)
    assert (decision.aspect, decision.proved, decision.faults) == (Aspect.DARK, True, set())


@pytest.mark.parametrize(
    "inputs",
    [
        CLOSED._replace(rmi_back=False),
        CLOSED._replace(rmi_back=False, lit=True),
        OPEN._replace(rmi_back=True, lit=False),
    ],
)
def test_it_speaks_for_nothing_while_rmi_is_not_where_it_was_told_to_be(inputs):
    decisions = Clockwork().run(3000, inputs)
    assert not any(
        each.proved or each.faults & {Fault.FLASHING_LAMP, Fault.LAMPS_STEADY} for each in decisions
    )
