"""A reading counts only while its device shows that its inputs are alive."""

import pytest

from nrs08.core import Fault
from nrs08.vital.events import AliveChanged
from tests.stations import TCP, indicator
from tests.vital.controller.box import FAR, GREEN, RED, Box, station_of

PULSE, SECOND = 1 << 20, 1 << 21
PULSED = TCP + 'alive = "rack:di20"\n'
NO_RED, RMI, RSA = 1 << 10, 1 << 11, 1 << 12
CONTACTS = {"rcr_back": "rack:di10", "rmi_back": "rack:di11", "rsa_back": "rack:di12"}


def changes(box):
    return [(each.now_ms, each.device, each.is_alive) for each in box.events(AliveChanged)]


def test_there_is_no_bar_before_the_first_pulse_or_a_second_after_the_last():
    box = Box(station_of(rack=PULSED))
    assert box.read(GREEN | PULSE, 1000, 1100, 1200).permit().bits == 0
    assert box.read(GREEN, *range(1250, 2250, 111)).permit().bits == 1
    assert box.read(GREEN, 2250).permit().bits == 0
    assert box.read(GREEN, 2300, 2400, 2500).open(GREEN | PULSE).permit().bits == 1
    assert changes(box) == [
        (1000, "rack", False),
        (1250, "rack", True),
        (2250, "rack", False),
        (2500, "rack", True),
    ]


def test_each_alive_input_must_pulse_though_not_in_step():
    for second, bits in ((SECOND, 1), (0, 0)):
        box = Box(station_of(rack=TCP + 'alive = ["rack:di20", "rack:di21"]\n'))
        box.read(GREEN, 1000).read(GREEN | PULSE | SECOND, 1100)
        for n in range(20):
            box.read(GREEN | (0, PULSE, PULSE | second, second)[n % 4], 1200 + 100 * n)
        assert box.permit().bits == bits


def test_dead_inputs_take_only_the_bars_that_depend_on_them_and_those_at_once():
    parts = indicator(0, reads="far"), indicator(1, white="far:di9")
    box = Box(station_of(*parts, far=FAR + 'alive = "far:di20"\n'))
    box.read(GREEN, 1000, device="far")
    for time_ms in range(1010, 2010, 100):
        box.read(GREEN | PULSE, time_ms, device="far").read(GREEN << 3, time_ms)
    assert box.permit().bits == 0b11
    box.woken.clear()
    box.read(GREEN | PULSE, 2010, device="far")
    assert box.woken == ["rack"] and box.permit().bits == 0b10


def test_the_link_that_finds_its_inputs_dead_needs_no_waking():
    box = Box(station_of(indicator(**CONTACTS))).open(GREEN | NO_RED | RMI)
    box.woken.clear()
    assert (box.read(0, 1160).woken, box.permit().bits) == ([], 0)


@pytest.mark.parametrize("left_out", [None, "rcr", "rmi_back", "rsa_back"])
def test_contacts_that_all_read_off_are_no_reading_and_latch_nothing(left_out):
    box = Box(station_of(indicator(**CONTACTS | ({left_out: None} if left_out else {}))))
    box.read(RED | RMI | RSA, 1000).read(0, *range(1100, 6000, 100)).open(GREEN | NO_RED | RMI)
    assert (box.latches(), box.permit().bits) == ({}, 1)
    assert changes(box) == [(1100, "rack", False), (5900, "rack", True)]


@pytest.mark.parametrize("key", ["rmi_back", "rsa_back"])
def test_the_contacts_of_two_indicators_count_together_and_an_input_that_is_not_used_does_not(key):
    parts = [
        indicator(n, rcr=None, rcr_back=f"rack:di{10 + n}", **{each: f"rack:di{12 + n}"})
        for n, each in enumerate((key, "rmi_back"))
    ]
    box = Box(station_of(*parts)).read(RED, *range(1000, 3000, 100))
    assert (box.latches(), changes(box)) == ({}, [(1000, "rack", False)])


@pytest.mark.parametrize(
    "parts",
    [
        [indicator(rcr=None, rcr_back="rack:di10", rmi_back="rack:di11")],
        [indicator(rmi_back="rack:di11", rsa_back="rack:di12")],
        [indicator(**CONTACTS | {"rcr_back": "far:di10"})],
        [indicator(n, rcr=None, rcr_back=f"rack:di{10 + n}", rsa_back=f"rack:di{12 + n}") for n in (0, 1)],
    ],
    ids=["a weld at red", "the dark phase of a flash", "its red is elsewhere", "two signals just closed"],
)
def test_where_all_off_may_be_true_it_counts(parts):
    assert changes(Box(station_of(*parts)).read(0, 1000, 1100)) == []


def test_a_weld_at_red_is_still_latched():
    box = Box(station_of(indicator(**CONTACTS))).read(RED, 1000, 1150, 1300)
    assert box.latches() == {"S0": {Fault.RMI_STUCK_UP}}


def test_rpb_is_on_exactly_when_the_bar_is_and_its_latch_leaves_the_heartbeat_beating():
    parts = indicator(0, rpb="rack:do5", **CONTACTS), indicator(1)
    box = Box(station_of(*parts, rack=TCP + 'heartbeat = "rack:do7"\n'))
    box.open(GREEN | GREEN << 3 | NO_RED | RMI).wrote("rack")
    assert box.permit() == (0b10100011, 1451)
    assert box.latch(S0=Fault.RMI_STUCK_UP).permit().bits == 0b10000010
    assert box.latch(S0=Fault.KW_STUCK_UP).permit().bits == 0


def test_the_core_is_told_that_the_box_has_rpb():
    box = Box(station_of(indicator(rpb="rack:do5", **CONTACTS))).read(RMI | RSA, *range(1000, 2600, 100))
    assert box.latches() == {"S0": {Fault.RCR_FAILED}}


@pytest.mark.parametrize(("e1", "back"), [(0, 11), (11, 0)])
def test_inputs_that_do_not_all_come_back_in_one_reading_latch_nothing(e1, back):
    keys, green, rmi = CONTACTS | {"e1": f"rack:di{e1}", "rmi_back": f"rack:di{back}"}, 1 << e1, 1 << back
    box = Box(station_of(indicator(**keys))).open(green | NO_RED | rmi).read(green | NO_RED, 1160)
    box.read(0, 1170).wrote("rack").read(0, 2000).read(NO_RED, 2010).read(NO_RED | rmi | RSA, 2020)
    assert box.latches() == {}


@pytest.mark.parametrize(("back", "latches"), [("rack", False), ("far", True)])
def test_a_dip_during_the_exercise_of_kw_gives_it_its_time_afresh(back, latches):
    keys = TCP + f'heartbeat = "rack:do7"\nkw_back = "{back}:di15"\n'
    box = Box(station_of(indicator(**CONTACTS), rack=keys)).read(RED | RMI | RSA, 1000).read(0, 1100, 2000)
    for time_ms in (2010, 2799):
        assert bool(box.read(RED | RMI | RSA, time_ms, device=back).latches()) == latches
    assert box.read(RED | RMI | RSA, 2800, device=back).latches() == {"S0": {Fault.KW_STUCK_UP}}
