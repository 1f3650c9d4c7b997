"""Each limit of the core on both sides of its edge, and each field of a decision. Few steps, exact times."""

import pytest

from nrs08.core import ROWS, Aspect, Decision, Fault, Indicator, Inputs, Mode, Timing
from nrs08.core.machine import MACHINE
from tests.core.clockwork import DARK, GREEN, RED, Clockwork, watching

YELLOW = Inputs(e2=True, rcr=False)
OPENING_MS = (-250, -100, 0)


def feed(core, inputs, *times_ms, enabled=True, **levels):
    return [core.step(time_ms, inputs._replace(**levels), enabled=enabled) for time_ms in times_ms][-1]


def until(start_ms, end_ms):
    return (*range(start_ms, end_ms, 250), end_ms)


def opened(*arguments, inputs=GREEN, **levels):
    """Confirmed at time 0."""
    core = Indicator(*arguments)
    feed(core, inputs, *OPENING_MS, **levels)
    return core


def test_the_table_reads_as_the_norm_does():
    is_open, is_closed = (1, 2, 3, 4, 5, 10), (6, 7, 8, 9, 11)
    assert [(row.number, row.condition, row.aspect, row.fault, row.during) for row in ROWS] == [
        (1, "green", "bar", None, ()),
        (2, "yellow", "bar", None, ()),
        (3, "green and yellow", "bar", None, ()),
        (4, "flashing green", "bar", None, ()),
        (5, "flashing yellow", "bar", None, ()),
        (6, "red and white", "flashing", None, ()),
        (7, "red", "flashing", None, ()),
        (8, "dark", "flashing", None, ()),
        (9, "yellow and red", "flashing", None, ()),
        (10, "yellow because green burnt", "bar", None, ()),
        (11, "red because yellow burnt", "flashing", None, ()),
        (12, "bar lamp burnt", "dark", "bar_lamp", is_open),
        (13, "one flashing lamp burnt", "bar", "flashing_lamp", is_open),
        (14, "one flashing lamp burnt", "dark", "flashing_lamp", is_closed),
        (15, "flasher failed", "bar", "flasher", is_open),
        (16, "flasher failed", "dark", "flasher", is_closed),
    ]


def test_the_names_and_defaults_that_users_see_stay_as_they_are():
    assert list(Mode) == ["universal", "direct", "single"]
    assert list(Fault)[3:] == [
        *("lamps_steady", "rcr_disagrees", "rmi_stuck_up", "rmi_stuck_down", "bar_uncommanded"),
        *(
            "green_red",
            "e1_stuck",
            "rsa_disagrees",
            "rsa_held",
            "rcr_failed",
            "kw_stuck_up",
            "isolated",
            "not_accepted",
        ),
    ]
    assert " ".join(MACHINE.events) == (
        "confirm green yellow green_yellow flashing_green flashing_yellow "
        "red_white red_alone red dark yellow_red "
        "green_red unconfirmed unknown"
    )
    assert MACHINE.initial == "unknown"
    assert MACHINE.models == []
    assert Inputs() == (False, False, *[None] * 9)
    assert Timing() == Timing(
        scan_ms=5, confirm_ms=200, hold_ms=1000, stale_ms=300, watchdog_ms=500, break_ms=50
    )


@pytest.mark.parametrize(
    ("rcr", "rcr_back"), [(rcr, back) for rcr in (None, False, True) for back in (None, False, True)]
)
def test_red_is_absent_only_if_a_contact_says_so_and_none_denies_it(rcr, rcr_back):
    absent = (rcr, rcr_back) in [(False, None), (None, True), (False, True)]
    assert Inputs(rcr=rcr, rcr_back=rcr_back).red is not absent


def decision(state, rows=(), aspect=Aspect.FLASHING, rmi=False, flashing=False):
    return Decision(
        rmi=rmi,
        flashing=flashing,
        aspect=aspect,
        proved=False,
        state=state,
        rows=rows,
        exit_rows=rows,
        faults=frozenset(),
    )


@pytest.mark.parametrize(
    ("inputs", "expected"),
    [
        (GREEN, decision("1", (1,), Aspect.BAR, rmi=True)),
        (YELLOW, decision("2|10", (2, 10), Aspect.BAR, rmi=True)),
        (GREEN._replace(e2=True), decision("3", (3,), Aspect.BAR, rmi=True)),
        (RED, decision("6|7|11", (6, 7, 11))),
        (RED._replace(white=True), decision("6", (6,))),
        (RED._replace(white=False), decision("7|11", (7, 11))),
        (DARK, decision("8", (8,))),
        (RED._replace(e2=True), decision("9", (9,))),
        (RED._replace(e1=True), decision("green_red")),
    ],
)
def test_the_whole_decision_for_each_steady_signal(inputs, expected):
    core = opened(inputs=inputs)
    assert core.decision == expected
    assert core.step(1, inputs) is core.step(2)
    assert core.step(301) == decision("unknown")


def test_the_decision_before_any_sample_and_before_confirmation():
    assert Indicator().decision == Indicator(mode="direct").decision == decision("unknown")
    assert Indicator().step(0) == decision("unknown")
    assert Indicator(mode="direct").step(0) == decision("unknown", flashing=True)
    assert Indicator().step(0, GREEN) == Indicator().step(0, YELLOW) == decision("unconfirmed")
    assert Indicator(mode="single").step(0, DARK) == decision("8", (8,), Aspect.DARK)
    assert opened(None, "single").decision.aspect is Aspect.BAR


@pytest.mark.parametrize("lamp", [GREEN, YELLOW])
@pytest.mark.parametrize("before", [RED, DARK])
@pytest.mark.parametrize(
    ("times_ms", "rmi"), [((0, 1, 200), True), ((0, 1, 199), False), ((0, 200), False), ((0, 0, 200), False)]
)
def test_a_run_needs_three_samples_and_confirm_ms(lamp, before, times_ms, rmi):
    core = Indicator()
    feed(core, lamp, -102, -101)
    core.step(-100, before)
    assert feed(core, lamp, *times_ms).rmi is rmi


@pytest.mark.parametrize(("first", "second"), [(GREEN, YELLOW), (YELLOW, GREEN)])
def test_each_lamp_has_a_run_of_its_own(first, second):
    core = Indicator()
    feed(core, first, 0, 50)
    feed(core, GREEN, 100, 150, e2=True)
    assert not feed(core, second, 200, 299).rmi
    assert feed(core, second, 300).rmi


@pytest.mark.parametrize(("requested_ms", "rmi"), [(299, False), (300, True)])
def test_a_run_lasts_from_its_first_reply_to_its_last_request(requested_ms, rmi):
    core = watching()
    core.step(100, GREEN, 0)
    core.step(110, GREEN)
    assert core.step(350, GREEN, requested_ms).rmi is rmi


def test_the_edges_of_hold_ms_and_stale_ms():
    core = opened()
    assert feed(core, DARK, *until(1, 1000)).rmi
    assert not core.step(1001).rmi
    assert opened().step(299).rmi
    assert not opened().step(300).rmi
    assert not opened().step(300, GREEN).rmi
    assert opened().step(1, GREEN, -299) == opened().step(1, GREEN, 1.5) == decision("unknown")


@pytest.mark.parametrize(
    ("inputs", "steady", "flashing"),
    [(GREEN, "1", "4"), (YELLOW, "2|10", "5"), (GREEN._replace(e2=True), "3", "3")],
)
def test_a_dark_phase_of_confirm_ms_is_named_a_flash_for_hold_ms(inputs, steady, flashing):
    core = opened(inputs=inputs)
    feed(core, inputs, 100)
    feed(core, DARK, 299)
    assert feed(core, inputs, 300, 350, 500).state == steady
    feed(core, DARK, 700)
    assert feed(core, inputs, 800).state == steady  # the name changes only with a confirmed sample
    assert feed(core, inputs, *until(801, 1700)).state == flashing
    assert feed(core, inputs, 1701).state == steady


def test_a_closed_signal_forgets_the_flash_and_an_open_one_the_white_lamp():
    core = opened()
    feed(core, DARK, 200)
    feed(core, RED, 210, white=True)
    assert feed(core, GREEN, 220, 230, 420).state == "1"
    assert feed(core, RED, 430, white=False).state == "7|11"


def test_the_white_lamp_is_remembered_for_hold_ms():
    core = Indicator()
    feed(core, RED, 0, white=True)
    assert feed(core, RED, *until(1, 1000), white=False).state == "6"
    assert feed(core, RED, 1001, white=False).state == "7|11"


def test_direct_mode_rests_dark_for_break_ms_each_way():
    core = opened(None, "direct")
    assert core.step(49) == decision("1", (1,), Aspect.DARK)
    assert core.step(50) == decision("1", (1,), Aspect.BAR, rmi=True)
    assert (
        core.step(100, DARK._replace(rcr=True, white=True))
        == core.step(149)
        == decision("6", (6,), Aspect.DARK)
    )
    assert core.step(150) == decision("6", (6,), flashing=True)


def test_the_pulsed_output_is_on_for_flash_ms_and_off_for_as_long():
    core = Indicator(None, "direct", 500)
    levels = [core.step(time_ms).flashing for time_ms in (0, 499, 500, 999, 1000, 1500)]
    assert levels == [True, True, False, False, True, False]


@pytest.mark.parametrize(
    ("inputs", "symptom", "limit_ms", "fault", "cure"),
    [
        (GREEN, {"bar_lit": False}, 300, Fault.BAR_LAMP, {"bar_lit": True}),
        (GREEN, {"bar_lit": False, "rmi_back": False}, 300, Fault.BAR_LAMP, {"bar_lit": True}),
        (GREEN, {"bar_lit": False, "rmi_back": True}, 300, Fault.RMI_STUCK_DOWN, {"rmi_back": False}),
        (RED, {"bar_lit": True}, 300, Fault.BAR_UNCOMMANDED, {"bar_lit": False}),
        (RED, {"flasher": False}, 1000, Fault.FLASHER, {"flasher": True}),
        (RED, {"flasher": False, "flashing_lit": False}, 1000, Fault.FLASHER, {"flasher": True}),
        (RED, {"flashing_lit": False}, 1000, Fault.FLASHING_LAMP, {"flashing_lit": True}),
        (RED, {"flashing_lit": False, "rmi_back": True}, 1000, Fault.FLASHING_LAMP, {"flashing_lit": True}),
        (RED, {"flashing_lit": False, "flasher": True}, 1000, Fault.FLASHING_LAMP, {"flashing_lit": True}),
    ],
)
def test_a_symptom_is_a_fault_once_it_lasts_and_until_it_is_cured(inputs, symptom, limit_ms, fault, cure):
    core = opened(inputs=inputs)
    feed(core, inputs, 1, **symptom)
    feed(core, inputs, 2, **cure)
    assert not feed(core, inputs, *until(10, limit_ms + 9), **symptom).faults
    assert feed(core, inputs, limit_ms + 10, **symptom).faults == {fault}
    assert feed(core, inputs, limit_ms + 400, **symptom).faults == {fault}  # across a loss of inputs
    assert not feed(core, inputs, limit_ms + 401, **cure).faults


@pytest.mark.parametrize(
    ("mode", "inputs", "levels", "enabled", "faults"),
    [
        ("universal", RED, {"bar_lit": False, "rmi_back": True}, True, set()),
        ("universal", GREEN, {"bar_lit": True, "rmi_back": False, "flashing_lit": False}, True, set()),
        ("universal", GREEN, {"flashing_lit": False}, True, set()),
        ("universal", RED, {"rmi_back": False, "flashing_lit": False}, True, {Fault.RMI_STUCK_UP}),
        ("universal", RED, {"rmi_back": False}, False, set()),
        ("universal", RED, {"flashing_lit": False}, False, {Fault.FLASHING_LAMP}),
        ("direct", RED, {"flashing_lit": False}, True, {Fault.FLASHING_LAMP}),
        ("direct", RED, {"flashing_lit": False}, False, set()),
        ("single", RED, {"flashing_lit": False}, True, set()),
        ("single", RED, {"flasher": False}, True, set()),
        ("single", GREEN, {"bar_lit": False}, True, {Fault.BAR_LAMP}),
        ("universal", RED, {"rcr_back": True}, True, {Fault.RCR_DISAGREES, Fault.RCR_FAILED}),
        ("universal", DARK, {"rcr_back": False}, True, {Fault.RCR_DISAGREES}),
        ("universal", RED, {"rcr_back": False}, True, set()),
    ],
)
def test_only_what_is_fed_and_wired_is_blamed(mode, inputs, levels, enabled, faults):
    core = opened(None, mode, inputs=inputs)
    assert feed(core, inputs, *until(1, 1550), enabled=enabled, **levels).faults == faults


def test_the_lamps_are_not_blamed_at_a_moment_when_the_flasher_gives_nothing():
    core = Indicator()
    feed(core, RED, *until(0, 900), flasher=True, flashing_lit=False)
    assert not feed(core, RED, 1000, 1100, flasher=False, flashing_lit=False).faults
    assert feed(core, RED, 1101, flasher=True, flashing_lit=False).faults == {Fault.FLASHING_LAMP}


def test_the_lamps_get_their_whole_time_after_the_flasher_comes_back():
    core = Indicator()
    feed(core, RED, *until(0, 1000), flasher=False, flashing_lit=False)
    assert not feed(core, RED, *until(1001, 2000), flasher=True, flashing_lit=False).faults


def test_a_symptom_is_timed_by_the_dates_of_its_samples_and_not_across_a_gap():
    core, welded = Indicator(), RED._replace(rmi_back=False)
    assert not feed(core, welded, 0, 300, 599).faults
    assert not core.step(700, welded, 599.5).faults
    assert core.step(701, welded, 600).faults == {Fault.RMI_STUCK_UP}
    assert core.step(702, welded).faults == {Fault.RMI_STUCK_UP}


def test_the_latch_holds_the_bar_down_until_a_reset_with_rmi_seen_down():
    core = opened()
    core.latch()
    assert not feed(core, GREEN, 1, 100, 200, rmi_back=False).rmi
    assert not core.reset()
    core.step(600)
    assert not core.reset()
    assert feed(core, GREEN, 601, 750, 901, rmi_back=True).faults == {Fault.RMI_STUCK_UP}
    assert core.reset()
    assert feed(core, GREEN, 902, 1000, 1152).rmi


@pytest.mark.parametrize(
    ("mode", "inputs", "levels", "proved"),
    [
        ("universal", GREEN, {"bar_lit": True}, True),
        ("universal", GREEN, {"flashing_lit": False}, False),
        ("universal", GREEN, {"bar_lit": False, "rmi_back": True}, False),
        ("universal", RED, {"flashing_lit": True}, True),
        ("universal", RED, {"bar_lit": False}, False),
        ("universal", RED, {"flashing_lit": True, "bar_lit": True}, False),
        ("universal", RED, {"flashing_lit": True, "rmi_back": False}, False),
        ("single", RED, {"bar_lit": False}, True),
    ],
)
def test_an_aspect_is_proved_by_its_own_lamp_unless_something_contradicts_it(mode, inputs, levels, proved):
    core = opened(None, mode, inputs=inputs)
    assert feed(core, inputs, *until(1, 400), **levels).proved is proved


@pytest.mark.parametrize(
    ("flash_ms", "inputs", "levels", "state", "rows", "aspect"),
    [
        (None, GREEN, {"bar_lit": False}, "12", (12,), "dark"),
        (None, GREEN, {"flasher": False}, "15", (15,), "bar"),
        (None, RED, {"flasher": False}, "16", (16,), "dark"),
        (None, RED, {"flashing_lit": False}, "14", (14, 16), "dark"),
        (None, RED, {"flashing_lit": False, "flasher": True}, "14", (14,), "dark"),
        (500, RED, {"flashing_lit": False}, "14", (14,), "dark"),
        (None, RED._replace(e1=True), {"flasher": False}, "16", (16,), "dark"),
    ],
)
def test_a_fault_row_takes_the_place_of_the_signals(flash_ms, inputs, levels, state, rows, aspect):
    core = opened(None, "direct", flash_ms, inputs=inputs)
    signal_rows = core.decision.rows
    found = feed(core, inputs, *until(50, 1100), **levels)
    assert (found.state, found.rows, found.exit_rows, found.aspect) == (state, rows, signal_rows, aspect)


def test_latching_twice_latches_and_resetting_twice_clears():
    core = Indicator()
    for time_ms in (0, 1):
        core.latch()
        assert feed(core, RED, time_ms).faults == {Fault.RMI_STUCK_UP}
    assert core.reset()
    assert core.reset()


def test_contact_bounce_is_no_flash_however_late_it_comes():
    core = opened()
    feed(core, GREEN, 200)
    feed(core, DARK, 201)
    assert feed(core, GREEN, 202, 203, 352).state == "1"


@pytest.mark.parametrize(
    ("inputs", "key", "fault"),
    [
        (GREEN._replace(rmi_back=True), "rmi_back", Fault.RMI_STUCK_DOWN),
        (GREEN._replace(bar_lit=False), "bar_lit", Fault.BAR_LAMP),
        (RED._replace(bar_lit=True), "bar_lit", Fault.BAR_UNCOMMANDED),
        (RED._replace(flasher=False), "flasher", Fault.FLASHER),
        (RED._replace(flashing_lit=False), "flashing_lit", Fault.FLASHING_LAMP),
    ],
)
def test_no_symptom_is_timed_while_its_own_input_is_unread(inputs, key, fault):
    clockwork = Clockwork()
    clockwork.run(250, inputs)
    clockwork.run(2000, inputs._replace(**{key: None}))
    assert not clockwork.settle(inputs, 250).faults
    assert clockwork.settle(inputs).faults == {fault}
