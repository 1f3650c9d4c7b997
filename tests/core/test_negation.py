"""A fault once seen is negated: each rule at its exact limit, and what a reset needs."""

import pytest

from nrs08.core import Fault, Indicator, Inputs, Timing
from tests.core.clockwork import CLOSED, DARK, GREEN, OPEN, RED, UNLIT, Clockwork

GREEN_RED, YELLOW = RED._replace(e1=True), DARK._replace(e2=True)
SLOW, QUICK = Timing(confirm_ms=220, hold_ms=1400, stale_ms=410), Timing(hold_ms=900)
# The symptom, its latch, and its limit with the default, the slow and the quick timing.
SYMPTOMS = [
    (GREEN_RED, Fault.GREEN_RED, (1500, 2030, 1400)),
    (RED._replace(rcr_back=True), Fault.RCR_FAILED, (1500, 2030, 1400)),
    (GREEN._replace(rsa_back=True), Fault.RSA_DISAGREES, (500, 610, 500)),
    (YELLOW._replace(rsa_back=True), Fault.RSA_DISAGREES, (500, 610, 500)),
    (DARK._replace(rsa_back=False), Fault.RSA_DISAGREES, (1800, 2510, 1800)),
    (RED._replace(rmi_back=False), Fault.RMI_STUCK_UP, (300, 410, 300)),
]


def without_symptom(inputs):
    wired = {"rcr_back": False, "rsa_back": True, "rmi_back": True}
    return RED._replace(**{key: level for key, level in wired.items() if getattr(inputs, key) is not None})


@pytest.mark.parametrize(("inputs", "fault", "limits_ms"), SYMPTOMS)
def test_each_latch_comes_at_its_limit_and_the_core_owns_up_to_that_timer(inputs, fault, limits_ms):
    for timing, limit_ms in zip((Timing(), SLOW, QUICK), limits_ms, strict=True):
        clockwork = Clockwork(timing, scan_ms=1)
        assert fault not in clockwork.settle(inputs, limit_ms).faults
        assert limit_ms - 1 < clockwork.core.steady_until_ms() <= limit_ms
        assert fault in clockwork.settle(inputs, 1).faults


@pytest.mark.parametrize(("inputs", "fault", "limits_ms"), SYMPTOMS)
@pytest.mark.parametrize("pause", ["a healthy sample", "no samples"])
def test_no_symptom_is_timed_across_a_break(inputs, fault, limits_ms, pause):
    clockwork = Clockwork()
    healthy = DARK if fault is Fault.GREEN_RED else without_symptom(inputs)  # or it is a green that flashes
    for _ in range(3):
        assert fault not in clockwork.settle(inputs, limits_ms[0]).faults
        clockwork.run(*((300, None) if pause == "no samples" else (5, healthy)))


# Each latch, and the samples in which its part is seen to work, with how long each must last.
PROOFS = {
    Fault.RMI_STUCK_UP: [(OPEN, 300)],
    Fault.RSA_DISAGREES: [(OPEN, 300), (CLOSED, 1500)],
    Fault.RSA_HELD: [(OPEN, 300), (CLOSED, 1500)],
    Fault.RCR_FAILED: [(OPEN, 300), (CLOSED, 300)],
}


@pytest.mark.parametrize("fault", PROOFS)
@pytest.mark.parametrize("order", [1, -1])
def test_a_reset_waits_until_the_part_has_been_seen_to_work(fault, order):
    clockwork = Clockwork(scan_ms=1)
    clockwork.core.latch(fault)
    for inputs, lasting_ms in PROOFS[fault][::order]:
        assert not any(clockwork.rmi(lasting_ms, inputs)) and not clockwork.core.reset()
        assert clockwork.now_ms - 1 < clockwork.core.steady_until_ms() <= clockwork.now_ms
        clockwork.run(1, inputs)
    assert clockwork.settle(None).faults == {fault} and not clockwork.core.reset()
    clockwork.run(1, CLOSED)
    assert clockwork.core.reset()
    assert (clockwork.settle(OPEN, 255).rmi, clockwork.core.decision.faults) == (True, set())


@pytest.mark.parametrize(
    ("fault", "stuck"),
    [
        (Fault.RSA_DISAGREES, {"rsa_back": False}),
        (Fault.RSA_DISAGREES, {"rsa_back": True}),
        (Fault.RSA_DISAGREES, {"e2": True}),
        (Fault.RCR_FAILED, {"rcr_back": True}),
        (Fault.RCR_FAILED, {"rcr": False}),
        (Fault.RCR_FAILED, {"rcr": True}),
        (Fault.RMI_STUCK_UP, {"rmi_back": False}),
        (Fault.GREEN_RED, {"e1": True}),
    ],
)
def test_a_part_that_is_still_broken_is_reset_at_no_moment_of_any_traffic(fault, stuck):
    clockwork = Clockwork(has_rpb=True, scan_ms=50)
    clockwork.core.latch(fault)
    for inputs in (OPEN, CLOSED) * 2:
        for _ in range(60):
            clockwork.run(50, inputs._replace(**stuck))
            assert not clockwork.core.reset()


@pytest.mark.parametrize("held", [CLOSED._replace(rsa_back=False), OPEN._replace(rsa_back=True)])
def test_rmi_that_a_contact_holds_down_says_nothing_of_its_output(held):
    clockwork = Clockwork()
    clockwork.core.latch()
    assert clockwork.settle(held, 450).faults == {Fault.RMI_STUCK_UP} and not clockwork.core.reset()


@pytest.mark.parametrize(("inputs", "fault", "limits_ms"), SYMPTOMS)
def test_a_symptom_that_comes_back_refuses_a_reset_and_then_needs_the_proof_again(inputs, fault, limits_ms):
    clockwork = Clockwork()
    clockwork.settle(inputs)
    for healthy in (OPEN._replace(e1=False, e2=True, rmi_back=fault is not Fault.GREEN_RED or None), CLOSED):
        clockwork.settle(healthy)
    clockwork.run(5, inputs)
    assert not clockwork.core.reset()
    clockwork.settle(inputs)
    clockwork.settle(CLOSED)
    assert clockwork.core.reset() == (fault is Fault.GREEN_RED)


@pytest.mark.parametrize("fault", PROOFS)
def test_a_part_that_no_input_watches_any_more_can_be_reset(fault):
    clockwork = Clockwork()
    clockwork.core.latch(fault)
    clockwork.run(5, RED)
    assert clockwork.core.reset()


def test_a_reset_forgets_what_it_waited_for_in_vain():
    clockwork = Clockwork()
    clockwork.core.latch(Fault.RSA_HELD)
    clockwork.run(5, RED)
    clockwork.core.reset()
    clockwork.core.latch(Fault.GREEN_RED)
    clockwork.run(5, CLOSED)
    assert clockwork.core.reset()


def test_with_rpb_either_blind_red_channel_is_latched():
    for has_rpb in (True, False):
        clockwork, blind = Clockwork(has_rpb=has_rpb, scan_ms=1), DARK._replace(rcr_back=False)
        assert Fault.RCR_FAILED not in clockwork.settle(blind, 1500).faults
        assert (Fault.RCR_FAILED in clockwork.settle(blind, 1).faults) == has_rpb


@pytest.mark.parametrize(("timing", "limit_ms"), [(Timing(), 2300), (SLOW, 3210), (QUICK, 2300)])
def test_with_rpb_rsa_has_time_to_miss_a_flash(timing, limit_ms):
    clockwork, lit = Clockwork(timing, has_rpb=True, scan_ms=1), GREEN._replace(rsa_back=True)
    assert not clockwork.settle(lit, limit_ms).faults
    assert clockwork.settle(lit, 1).faults == {Fault.RSA_DISAGREES}


def pulses(inputs, lamp, on_ms, period_ms):
    return lambda ms: inputs._replace(**{lamp: ms % period_ms < on_ms})


@pytest.mark.parametrize("lamp", ["e1", "e2"])
@pytest.mark.parametrize(("timing", "limit_ms"), [(Timing(), 5100), (SLOW, 6980)])
def test_lamp_tests_that_hold_rsa_up_are_latched(lamp, timing, limit_ms):
    tested = pulses(RED._replace(rsa_back=False), lamp, timing.confirm_ms, 1000)
    faults = [each.faults for each in Clockwork(timing, scan_ms=1).run(limit_ms + 1, tested)]
    assert faults[-2:] == [set(), {Fault.RSA_HELD}]


@pytest.mark.parametrize("apart_ms", [1500, 5000, 60_000])
@pytest.mark.parametrize("is_sensed", [True, False])
def test_lamp_tests_that_pick_rsa_up_are_latched_the_second_time_however_rare(apart_ms, is_sensed):
    def tested(ms):
        return UNLIT._replace(e2=is_sensed and ms < 100, rsa_back=not 100 <= ms < 1100)

    clockwork = Clockwork(scan_ms=50)
    clockwork.settle(UNLIT)
    assert not clockwork.run(apart_ms, tested)[-1].faults
    assert [each.faults for each in clockwork.run(1950, tested)[-2:]] == [set(), {Fault.RSA_HELD}]
    assert not any(clockwork.rmi(1000, OPEN))


def test_an_rsa_that_is_jammed_up_is_latched_under_one_name():
    assert Clockwork().settle(CLOSED._replace(rsa_back=False), 9000).faults == {Fault.RSA_DISAGREES}


def test_with_rpb_rsa_may_follow_a_last_flash_alone_and_must_rest_for_longer():
    clockwork = Clockwork(has_rpb=True, scan_ms=1)
    assert not clockwork.settle(CLOSED._replace(rsa_back=False), 2800).faults
    assert clockwork.settle(CLOSED._replace(rsa_back=False), 1).faults == {Fault.RSA_DISAGREES}
    clockwork.run(400, OPEN)
    clockwork.run(2300, CLOSED)
    assert not clockwork.core.reset()
    clockwork.run(1, CLOSED)
    assert clockwork.core.reset()


def test_an_opening_that_is_cut_short_may_pick_rsa_up_though_lamp_tests_go_on():
    clockwork = Clockwork()
    for _ in range(2):
        clockwork.run(3000, pulses(CLOSED, "e2", 100, 500))
        clockwork.run(1100, lambda ms: UNLIT._replace(e1=ms < 150, rsa_back=30 < ms < 50))
        clockwork.run(2000, lambda ms: CLOSED._replace(rsa_back=not 1700 <= ms < 2000))  # too brief for RSA
        clockwork.run(3000, pulses(CLOSED, "e2", 100, 500))
        assert not clockwork.settle(OPEN._replace(rmi_back=None), 500).faults


def test_a_last_flash_that_is_cut_short_may_keep_rsa_up_though_lamp_tests_go_on():
    clockwork = Clockwork()
    clockwork.settle(OPEN._replace(rmi_back=None))
    clockwork.run(2500, pulses(CLOSED._replace(rsa_back=False), "e2", 100, 500))
    assert not clockwork.run(5000, pulses(CLOSED, "e2", 100, 500))[-1].faults


def test_a_late_reply_does_not_stretch_a_lamp_test_into_green_with_red():
    core = Indicator()
    for start_ms in range(0, 4000, 500):
        for now_ms, age_ms, inputs in ((110, 110, GREEN_RED), (205, 0, GREEN_RED), (350, 0, RED)):
            assert not core.step(start_ms + now_ms, inputs, start_ms + now_ms - age_ms).faults


def test_a_first_flash_that_is_cut_short_may_pick_rsa_up():
    clockwork, dark = Clockwork(), OPEN._replace(e1=False, rmi_back=None)
    clockwork.settle(CLOSED)
    clockwork.run(195, dark._replace(e1=True))
    clockwork.run(950, dark)
    assert not clockwork.settle(dark._replace(e1=True)).faults


@pytest.mark.parametrize("lamp", ["e1", "e2"])
@pytest.mark.parametrize(
    ("inputs", "on_ms"), [(CLOSED, 195), (OPEN._replace(e1=False, rmi_back=None), 205)], ids=["test", "flash"]
)
def test_pulses_that_rsa_rightly_ignores_or_follows_latch_nothing(lamp, inputs, on_ms):
    assert not Clockwork().run(9000, pulses(inputs, lamp, on_ms, 900))[-1].faults


@pytest.mark.parametrize(
    ("on_ms", "period_ms", "latches"),
    [(375, 750, True), (667, 1334, True), (201, 1201, True), (201, 1202, False), (200, 750, False)],
)
def test_green_that_flashes_with_red_is_latched_and_a_lamp_test_is_not(on_ms, period_ms, latches):
    faults = Clockwork(scan_ms=1).run(4000, pulses(RED, "e1", on_ms, period_ms))[-1].faults
    assert (Fault.GREEN_RED in faults) == latches


def test_green_that_flashes_with_red_is_not_reset_in_a_dark_phase():
    clockwork = Clockwork()
    assert clockwork.run(2900, pulses(RED, "e1", 500, 1000))[-1].faults == {Fault.GREEN_RED}
    assert not clockwork.core.reset()
    clockwork.settle(RED)
    assert clockwork.core.reset()


def test_a_slow_sensor_at_one_closing_is_no_green_with_red():
    clockwork = Clockwork()
    clockwork.run(600, GREEN_RED)
    assert not clockwork.settle(RED).faults


def test_an_e1_that_was_caught_on_gives_no_bar_at_a_dark_signal_until_it_is_seen_off():
    clockwork = Clockwork()
    clockwork.settle(GREEN)
    assert clockwork.settle(GREEN_RED).state == "green_red"
    assert not any(clockwork.rmi(5000, GREEN) + clockwork.rmi(1000, None) + clockwork.rmi(1000, GREEN))
    assert clockwork.core.decision.rows == (8,) and not clockwork.core.reset()
    assert clockwork.settle(GREEN._replace(e2=True)).rows == (2, 10)
    clockwork.run(5, RED)
    assert clockwork.settle(GREEN._replace(rmi_back=False)).rmi
    assert clockwork.core.decision.faults == {Fault.GREEN_RED}
    assert clockwork.core.reset()  # RMI is up by right


@pytest.mark.parametrize(
    ("off", "is_seen"),
    [
        *((inputs, True) for inputs in (RED, YELLOW, DARK._replace(rcr_back=True))),
        *(
            (inputs, False) for inputs in (DARK, DARK._replace(rmi_back=True))
        ),  # which may be on another module
        *((Inputs(rcr_back=False, rmi_back=level), level is not False) for level in (None, True, False)),
    ],
)
def test_inputs_that_are_all_off_do_not_show_that_unless_that_is_how_red_reads(off, is_seen):
    clockwork = Clockwork()
    clockwork.settle(GREEN_RED)
    assert (Fault.E1_STUCK not in clockwork.settle(off).faults) == is_seen


def test_voltage_without_current_is_a_burnt_red_lamp_and_latches_nothing():
    clockwork = Clockwork()
    assert clockwork.settle(DARK._replace(rcr_back=False)).faults == {Fault.RCR_DISAGREES}
    assert clockwork.settle(DARK, 5).faults == {Fault.RCR_DISAGREES}  # one contact alone settles nothing
    assert clockwork.settle(GREEN._replace(rcr_back=True)).rmi


@pytest.mark.parametrize(("closed_ms", "latches"), [(99, False), (100, True), (5000, True)])
def test_rmi_that_is_up_before_its_command_is_latched_once_it_has_had_time_to_drop(closed_ms, latches):
    clockwork = Clockwork(scan_ms=1)
    clockwork.run(closed_ms, RED._replace(rmi_back=True))
    clockwork.run(120, GREEN._replace(rmi_back=True))
    assert any(clockwork.rmi(100, GREEN._replace(rmi_back=False))) != latches
    assert (Fault.RMI_STUCK_UP in clockwork.core.decision.faults) == latches


def test_a_bounce_of_rmi_back_before_the_opening_is_confirmed_latches_nothing():
    clockwork = Clockwork()
    clockwork.settle(RED._replace(rmi_back=True))
    assert clockwork.run(250, lambda ms: GREEN._replace(rmi_back=not 50 < ms < 190))[-1].rmi


def test_rmi_and_the_bar_are_not_blamed_while_rsa_holds_them_down():
    for levels in ({"rmi_back": True}, {"bar_lit": False}):
        decisions = Clockwork().run(1000, GREEN._replace(rsa_back=True, **levels))
        assert set().union(*(decision.faults for decision in decisions)) == {Fault.RSA_DISAGREES}


@pytest.mark.parametrize("phase_ms", [250, 375, 500])
def test_an_rsa_that_stays_down_is_latched_by_the_second_flash(phase_ms):
    def flashing(ms):
        return GREEN._replace(e1=ms // phase_ms % 2 == 0, rsa_back=True)

    clockwork = Clockwork()
    assert not clockwork.run(2 * phase_ms, flashing)[-1].faults
    assert clockwork.run(5, flashing)[-1].faults == {Fault.RSA_DISAGREES}


def test_one_pulse_that_rsa_does_not_follow_is_forgotten_with_its_hold():
    clockwork = Clockwork()
    for _ in range(3):
        clockwork.run(250, GREEN._replace(rsa_back=True))
        assert not clockwork.settle(DARK._replace(rsa_back=True), 1010).faults


def test_a_latch_of_the_watchdog_relay_withholds_the_bar():
    core = Indicator()
    core.latch(Fault.KW_STUCK_UP)
    assert not any(core.step(now_ms, GREEN).rmi for now_ms in range(0, 500, 10))
    assert core.reset()


def test_an_isolation_and_a_latch_each_end_only_by_their_own_command():
    clockwork = Clockwork()
    core = clockwork.core
    for end, left in (
        (core.reset, Fault.ISOLATED),
        (lambda: core.set_orders(frozenset()), Fault.KW_STUCK_UP),
    ):
        core.set_orders(frozenset({Fault.ISOLATED}))
        core.latch(Fault.KW_STUCK_UP)
        clockwork.settle(RED, 10)
        end()
        decision = clockwork.settle(GREEN, 300)
        assert (decision.rmi, decision.faults) == (False, {left})
    assert core.reset() and clockwork.settle(GREEN, 300).rmi
