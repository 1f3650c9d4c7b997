"""Which outputs may be on, until when, and which link is woken to hear of it."""

import math
from dataclasses import replace

from nrs08.cause import because
from nrs08.core import Fault
from nrs08.vital.events import Heard, PointChanged, Stepped
from nrs08.vital.link.messages import Permit, Reading
from nrs08.vital.link.states import State
from tests.stations import indicator
from tests.vital.controller.box import BOTH, GREEN, PULSED, RED, Box, station_of

PAIR = station_of(indicator(0), indicator(1))
TWO_OUTPUT_DEVICES = station_of(indicator(0), indicator(1, writes="far"))


def test_at_the_start_every_indicator_is_reported_and_nothing_is_permitted():
    box = Box(PAIR, runs=(), has_store=False)
    assert box.controller.permits(["rack", "far"]) == [Permit(0, math.inf)] * 2
    assert [(step.indicator, step.now_ms, step.enabled) for step in box.events(Stepped)] == [
        ("S0", 1000, False),
        ("S1", 1000, False),
    ]


def test_the_observers_are_told_all_news_with_its_time():
    assert Box().read(RED, 1010).events(Heard)[-1] == Heard(1010, Reading("rack", RED, 1010, 1010))


def test_a_bars_lease_ends_when_its_sample_goes_stale():
    box = Box().open()
    assert [box.at(ms).permit() for ms in (1151, 1450.5, 1451)] == [(1, 1451), (1, 1451), (0, math.inf)]


def test_a_slow_reply_does_not_lengthen_a_lease():
    assert Box().open().read(GREEN, 1200, took_ms=90).permit() == Permit(1, 1500)


def test_one_red_reading_ends_a_bars_lease():
    assert Box().open().read(GREEN | RED, 1152).permit() == Permit(0)


def test_the_stations_own_timing_holds():
    box = Box(station_of("[timing]\nconfirm_ms = 100\n", indicator()))
    assert box.read(0, 1000).read(GREEN, 1001, 1050, 1100).permit() == Permit(0)
    assert box.read(GREEN, 1101).permit() == Permit(1, 1401)


def test_a_permit_holds_every_lease_of_its_device_and_ends_with_the_first():
    box = Box(station_of(indicator(0), indicator(1, reads="far"))).open().open(GREEN << 3, "far")
    assert [box.permit(), box.at(1451).permit()] == [Permit(0b11, 1451), Permit(0b10, 1602)]


def test_a_pulsed_output_follows_the_clock_with_no_readings_and_needs_no_lease():
    box = Box(station_of(PULSED))
    assert [box.at(ms).permit() for ms in (1499, 1500)] == [Permit(0b10, math.inf), Permit(0)]
    assert box.read(RED, 1600, took_ms=300).at(2000).permit() == Permit(0b10, math.inf)


def test_a_link_is_woken_only_when_another_changes_one_of_its_outputs():
    box = Box(station_of(PULSED))
    assert (box.at(1500).permit(), box.open().at(1701).permit().bits, box.woken) == (Permit(0), 1, [])
    box = Box(station_of(indicator(reads="far"))).open(device="far").read(GREEN, 1200, device="far")
    assert box.woken == ["rack"]
    assert box.read(RED, 1210, device="far").woken == ["rack", "rack"]


def test_a_bar_needs_its_output_device_running():
    found = station_of(indicator(writes="far"))
    assert Box(found, runs=["rack"]).open().bits() == [0, 0]
    box = Box(found).open()
    assert (box.bits(), box.events(Stepped)[-1].enabled) == ([0, 1], True)
    assert box.move("far", State.CLEARING).bits() == [0, 0]


def test_an_indicator_that_the_station_file_makes_unsafe_gets_no_bar():
    assert Box(replace(PAIR, withheld={"S0": because("store_hung")})).open(GREEN * BOTH).bits() == [0b10, 0]


def test_no_indicator_gets_the_bar_unless_the_store_is_known_to_be_sound():
    box = Box(has_store=False).open()
    assert box.permit() == Permit(0)
    assert box.isolate().open().permit().bits == 1
    box.controller.withhold((), sound_until_ms=-math.inf)
    assert (box.woken, box.permit()) == (["rack"], Permit(0))


def test_the_bar_goes_at_the_instant_that_the_stores_word_runs_out():
    box = Box().open()
    box.controller.withhold((), sound_until_ms=1160)
    assert box.at(1159).permit().bits == 1
    assert box.at(1160).permit().bits == 0


def test_a_link_that_is_abandoned_loses_its_bars_at_once_and_no_other_does():
    box = Box(TWO_OUTPUT_DEVICES).open(GREEN * BOTH)
    box.controller.abandon(["rack"])
    assert (box.decision().rmi, box.bits()) == (False, [0, 0b10])


def test_isolating_drops_that_bar_at_once_and_restoring_needs_a_fresh_confirmation():
    box = Box(PAIR).open(GREEN * BOTH).isolate("S0")
    assert (box.woken, box.decision().faults, box.permit().bits) == (["rack"], {Fault.ISOLATED}, 0b10)
    box.steps()
    assert box.isolate("S0").steps() == []
    assert box.open(GREEN * BOTH).open(GREEN * BOTH).permit().bits == 0b10
    assert box.isolate().read(GREEN * BOTH, 1454).permit().bits == 0b10
    assert box.open(GREEN * BOTH).permit().bits == 0b11


def test_the_alarm_outputs_need_no_lease_and_each_change_is_reported_and_wakes_their_link():
    found = station_of('[alarm]\nbell = "far:do1"\nlamp = "far:do2"\nhealthy = "far:do3"\n', indicator())
    box, alarm = Box(found), found.alarm
    box.controller.set_alarm_outputs(bell=True, lamp=True, healthy=False)
    assert (box.woken, box.permit("far")) == (["far"], Permit(0b0110, math.inf))
    box.controller.set_alarm_outputs(bell=False, lamp=True, healthy=True)
    assert (box.woken, box.permit("far")) == (["far", "far"], Permit(0b1100, math.inf))
    changes = [(alarm.bell, True), (alarm.lamp, True), (alarm.bell, False), (alarm.healthy, True)]
    assert box.events(PointChanged) == [PointChanged(1000, *change) for change in changes]


def test_a_station_without_alarm_outputs_turns_nothing_on_for_an_alarm():
    box = Box()
    box.controller.set_alarm_outputs(bell=True, lamp=True, healthy=True)
    assert (box.bits(), box.events(PointChanged)) == ([0, 0], [])
