"""What latches an indicator, and what a reset needs."""

import math

import pytest

from nrs08.core import Fault
from nrs08.vital.events import LatchChanged
from nrs08.vital.link.messages import Permit, Stuck
from nrs08.vital.link.states import State
from tests.stations import TCP, indicator
from tests.vital.controller.box import BACK, BEATING, GREEN, RED, Box, station_of

PROVED = station_of(indicator(rmi_back="rack:di9"))
WATCHED = indicator(rmi="rack:do1", rmi_back="far:di9")
STUCK = {Fault.RMI_STUCK_UP}


def test_a_stored_latch_holds_until_a_reset_with_rmi_freshly_seen_down():
    box = Box(PROVED).latch(S0=Fault.RMI_STUCK_UP)
    assert (box.events(LatchChanged), box.decision().faults) == ([LatchChanged(1000, "S0", True)], STUCK)
    assert box.read(RED, 1000).reset() == ["S0"]
    assert box.open(GREEN | BACK).open(GREEN | BACK).permit() == Permit(0)
    assert box.at(1602).reset() == ["S0"]
    assert box.read(RED | BACK, 1610).reset() == []
    assert (box.events(LatchChanged)[1:], box.decision().faults) == ([LatchChanged(1610, "S0", False)], set())
    assert box.open(GREEN | BACK).permit().bits == 1


def test_a_reset_leaves_a_latch_whose_cause_or_another_fault_came_after_it_was_found_resettable():
    for meanwhile in (lambda box: box.read(RED, 1310), lambda box: box.latch(S0=Fault.RCR_FAILED)):
        box = Box(PROVED).latch(S0=Fault.RMI_STUCK_UP).read(GREEN | BACK, 1000, 1150, 1300)
        assert box.controller.resettable() == {"S0": STUCK}
        meanwhile(box).controller.reset({"S0": STUCK})
        assert Fault.RMI_STUCK_UP in box.latches()["S0"]


def test_restoring_clears_no_latch_and_a_reset_ends_no_isolation():
    box = Box().latch(S0=Fault.RCR_FAILED).isolate("S0").isolate()
    assert (box.open().permit(), box.latches()) == (Permit(0), {"S0": {Fault.RCR_FAILED}})
    assert box.isolate("S0").reset() == []
    assert (box.open().permit(), box.decision().faults) == (Permit(0), {Fault.ISOLATED})
    assert box.controller.resettable() == {}


def test_an_indicator_that_is_not_accepted_is_told_from_one_that_is_isolated():
    box = Box(station_of(indicator(0), indicator(1)))
    box.controller.withhold(["S1"], ["S0"], sound_until_ms=math.inf)
    assert box.open(GREEN | GREEN << 3).permit() == Permit(0)
    assert (box.decision("S0").faults, box.decision("S1").faults) == ({Fault.NOT_ACCEPTED}, {Fault.ISOLATED})


def test_the_store_is_woken_when_a_latch_comes_or_goes_and_for_nothing_else():
    box, wakes_ms = Box(PROVED), []
    box.controller.wake_store = lambda: wakes_ms.append(box.now_ms)
    box.read(RED, 1000, 1150, 1300, 1310).open(GREEN | BACK).open(GREEN | BACK).reset()
    box.open(GREEN | BACK).isolate("S0")
    assert wakes_ms == [1300, 1612]


def test_a_coil_that_stays_on_latches_its_own_indicator_and_a_reset_needs_its_device_running():
    parts = [indicator(0, reads="far"), indicator(1, reads="far"), indicator(2, "far", "far")]
    box = Box(station_of(*parts), runs=["far"])
    box.controller.hear(Stuck("rack", 0b110))
    assert box.latches() == {"S1": STUCK}
    assert box.read(0, 1010, device="far").reset() == ["S1"]
    assert box.move("rack", State.RUNNING).reset() == []


def latched(box, *times_ms, bits=0):
    """The latched indicators after each reading of `far`. No core gets a sample: `rack` is not read."""
    return [list(box.read(bits, time_ms, device="far").latches()) for time_ms in times_ms]


def test_rmi_must_be_down_twice_stale_ms_after_its_device_begins_to_run():
    box = Box(station_of(indicator(rmi_back="far:di9"), indicator(1)), runs=["rack"])
    box.at(1100).wrote("rack")  # a later write gives it no more time
    assert (latched(box, 1599.5, 1600), box.latches()) == ([[], ["S0"]], {"S0": STUCK})
    box.steps()
    assert box.read(0, 1700, device="far").steps() == []


@pytest.mark.parametrize(
    ("rack", "down_ms"), [(TCP, 1000), (BEATING.replace("far:", "rack:"), 1000), (BEATING, 1600)]
)
def test_rmi_must_be_down_at_once_after_starving_unless_another_link_feeds_its_dead_man(rack, down_ms):
    box = Box(station_of(indicator(rmi_back="far:di9"), rack=rack), runs=())
    box.at(300).move("rack", State.STARVING, State.CLEARING)
    box.at(1000).move("rack", State.CLEARING, State.STARVING)
    assert latched(box, down_ms - 0.5, down_ms) == [[], ["S0"]]


def test_rmi_that_was_raised_is_judged_only_from_the_write_that_drops_it():
    box = Box(station_of(WATCHED))
    for time_ms in (1000, 1075, 1150, 1250):
        box.read(BACK, time_ms, device="far").read(GREEN, time_ms)
    assert box.wrote("rack", 0).permit().bits == 0b10  # that write left before the rise
    box.move("far", State.CLEARING).read(0, 1300, device="far")
    assert box.at(2000).permit() == Permit(0)
    box.wrote("rack", 0b10).at(2100).wrote("rack", 0b01)
    assert latched(box, 2699.5, 2700) == [[], ["S0"]]


@pytest.mark.parametrize(("bits", "names"), [(0b0101, ["S3"]), (1 << 20 | 0b1010, ["S0", "S1"])])
def test_only_its_own_contact_on_its_own_device_speaks_for_an_rmi(bits, names):
    backs = ["far:di0", "far:di2", "rack:di21", "far:di20"]
    box = Box(station_of(*[indicator(n, rmi_back=back) for n, back in enumerate(backs)]), runs=["rack"])
    assert latched(box, 1600, bits=bits) == [names]


@pytest.mark.parametrize(("opens_ms", "latches_ms"), [(2010, 2610), (910, 1600)])
def test_a_back_contact_that_opens_anew_must_stay_open_for_twice_stale_ms(opens_ms, latches_ms):
    box = Box(station_of(WATCHED), runs=["rack"]).read(BACK, opens_ms - 10, device="far")
    assert latched(box, opens_ms, latches_ms - 0.5, latches_ms) == [[], [], ["S0"]]


def test_an_rmi_found_stuck_again_behind_a_stopped_heartbeat_must_be_seen_to_obey_again():
    box = Box(station_of(indicator(rmi_back="rack:di9"), rack=BEATING)).latch(S0=Fault.RMI_STUCK_UP)
    assert box.read(GREEN | BACK, 1000, 1150, 1300).controller.resettable() == {"S0": STUCK}
    box.read(GREEN, *range(1400, 2400, 100))
    assert box.read(RED | BACK, *range(2400, 3400, 100)).reset() == ["S0"]  # RCR alone holds it down
    assert box.read(GREEN | BACK, 3400, 3550, 3700).reset() == []


def test_a_coil_found_stuck_again_must_be_seen_to_obey_again():
    box = Box(PROVED).latch(S0=Fault.RMI_STUCK_UP)
    assert box.read(GREEN | BACK, 1000, 1150, 1300).controller.resettable() == {"S0": STUCK}
    box.move("rack", State.CLEARING).at(2000).controller.hear(Stuck("rack", 1))
    assert box.move("rack", State.RUNNING).read(RED | BACK, *range(2400, 3400, 100)).reset() == ["S0"]
    assert box.read(GREEN | BACK, 3400, 3550, 3700).reset() == []
