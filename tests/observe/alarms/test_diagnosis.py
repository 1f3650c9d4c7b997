"""Alarms from the real scan loop's events, in virtual time."""

import itertools
import math

import pytest

from nrs08.files.causes import describe
from nrs08.observe.alarms.annunciator import INCIDENT_MS
from nrs08.observe.alarms.kinds import ENGLISH, WRONG_SIDE, Kind, wording
from nrs08.vital.events import IsolationChanged

ASPECTS = ("", "red", "green", "yellow", "green yellow", "green~", "yellow~")  # ~ flashes


def test_every_alarm_has_a_cause_and_an_action_in_both_languages():
    for kind in Kind:
        assert all(ENGLISH[kind])
        assert all(
            spanish and spanish != english
            for spanish, english in zip(wording(kind, "es"), ENGLISH[kind], strict=True)
        )


def test_an_isolated_indicator_is_known_to_flash_and_its_lamps_are_still_watched(box):
    box.show("green", 500)
    box.sim._controller.withhold(["S0"], sound_until_ms=math.inf)
    box.show("green", 3000)
    box.diagnosis.notice(IsolationChanged(box.sim.now_ms, "S0", True, "works", "fitter", -5000))
    (alarm,) = box.annunciator.alarms.values()
    assert (alarm.key.kind, describe(alarm.detail)) == (Kind.ISOLATED, "reason: works")
    assert box.annunciator.lamp and not box.annunciator.bell
    assert [box.status["indicators"][0][key] for key in ("aspect", "proved")] == ["flashing", True]
    box.stuck = {"flashing_lit": False}
    box.show("red", 3000)
    box.sim._controller.withhold([], sound_until_ms=math.inf)
    box.show("red", 10)
    assert box.active == [(Kind.FLASHING_LAMP, "S0")]


@pytest.mark.parametrize("between", ["dark", "both", "contacts in travel"])
def test_normal_changes_of_aspect_raise_nothing(box, between):
    for before, after in itertools.permutations(ASPECTS[1:], 2):
        box.show(before, 1700)
        if between == "contacts in travel":
            box.stuck = {"rcr": False, "rcr_back": False}
        box.show(f"{before} {after}".replace("~", "") if between == "both" else "", 200)
        box.stuck = {}
        box.show(after, 1700)
    assert box.raised == []


@pytest.mark.parametrize("lamp", ["green", "yellow"])
def test_lamp_tests_at_red_raise_nothing(box, lamp):
    for _ in range(30):
        box.show(f"red {lamp}", 120)
        box.show("red", 200)
    assert box.raised == []


def test_a_flashing_sensor_that_was_caught_on_is_not_believed_at_red(box):
    box.stuck = {"flashing_lit": True}
    box.show("red", 5000)
    assert box.active == []
    box.show("green", 3000)
    box.show("red", 5000)
    assert box.active == box.raised == [("flashing_uncommanded", "S0")]


def test_lamp_tests_do_not_hide_a_dark_signal(box):
    for _ in range(10):
        box.show("green", 100)
        box.show("", 400)
    assert box.raised == [("exit_dark", "S0")]


@pytest.mark.parametrize(
    ("lamps", "stuck", "alarm", "cure"),
    [
        ("", {}, ("exit_dark", "S0"), "red"),
        ("yellow red", {}, ("yellow_red", "S0"), "red"),
        ("yellow~ red", {}, ("yellow_red", "S0"), "red"),
        ("red", {"rcr": False}, ("rcr_disagrees", "S0"), "red"),
        ("green", {"bar_lit": False}, ("bar_lamp", "S0"), "green"),
        ("red", {"flashing_lit": False}, ("flashing_lamp", "S0"), "red"),
        ("red", {"flasher": False}, ("flasher", "F"), "red"),
        ("green", {"flasher": False}, ("flasher", "F"), "green"),
        ("green", {"flashing_lit": True}, ("flashing_uncommanded", "S0"), "green"),
        ("green", {"rmi": False}, ("rmi_stuck_down", "S0"), "green"),
        ("red", {"bar_lit": True}, ("bar_uncommanded", "S0"), "red"),
    ],
)
def test_a_fault_raises_its_own_alarm_once_and_its_cure_clears_it(box, lamps, stuck, alarm, cure):
    box.stuck = stuck
    box.show(lamps, 6000)
    assert box.active == box.raised == [alarm]
    box.stuck = {}
    box.show(cure, 1500)
    assert box.active == []
    assert not box.annunciator.bell and not box.annunciator.lamp


@pytest.mark.parametrize(
    ("lamps", "stuck", "kind"),
    [
        ("green red", {}, "green_red"),
        ("green~ red", {}, "green_red"),
        ("red", {"rcr_back": True}, "rcr_failed"),
    ],
)
def test_a_failed_defence_is_wrong_side_and_stays_until_a_reset(box, lamps, stuck, kind):
    def reset():
        box.sim.reset()
        box.annunciator.reset(box.sim.now_ms)

    box.stuck = stuck | {"flashing_lit": False}
    box.show(lamps, 3500)
    reset()
    box.show(lamps, 10)
    first = min((key.kind for key in box.annunciator.alarms), key=list(Kind).index)
    assert first == kind and first in WRONG_SIDE and ("flashing_lamp", "S0") in box.active
    box.stuck = {}
    box.show("green", 500)
    box.show("red", 3000)
    assert box.active == [(kind, "S0")]
    reset()
    box.show("red", 20)
    assert box.active == [] and box.raised.count((kind, "S0")) == 1


def test_a_blind_red_channel_stays_announced_through_an_opening(box):
    box.stuck = {"rcr": False}
    box.show("red", 2000)
    box.show("green", 3000)
    assert box.active == [("rcr_disagrees", "S0")]
    box.stuck = {}
    box.show("red", 1100)
    assert box.active == []


def test_row_9_to_yellow_gives_the_bar_and_its_alarm_stays_until_e2_is_seen_off(box):
    box.show("yellow red", 2000)
    box.show("yellow", 3000)
    assert box.sim.get("rack:do0") and box.active == [("yellow_red", "S0")]
    box.show("yellow~", 3000)
    assert box.active == []


def test_a_fault_of_the_exit_signal_is_announced_after_1500_ms(box):
    box.show("yellow red", 1490)
    assert box.active == []
    box.show("yellow red", 30)
    assert box.active == [("yellow_red", "S0")]


def test_a_dark_signal_is_announced_also_while_the_flasher_is_out(box):
    box.stuck = {"flasher": False}
    box.show("", 4000)
    assert set(box.active) == {("flasher", "F"), ("exit_dark", "S0")}


def test_a_lamp_fault_stays_while_that_lamp_is_not_called_for(box):
    box.stuck = {"flashing_lit": False}
    box.show("red", 3000)
    box.show("green", 3000)
    assert box.active == [("flashing_lamp", "S0")]
    assert box.status["indicators"][0]["rows"] == (13,)


def test_a_welded_rmi_stays_until_reset_and_is_not_taken_for_a_dark_signal(box):
    box.stuck = {"rmi": True}
    box.show("red", 1000)
    assert set(box.active) == {("rmi_stuck_up", "S0"), ("bar_uncommanded", "S0")}
    box.stuck = {}
    box.show("green~", 5000)
    assert box.active == [("rmi_stuck_up", "S0")]
    box.sim.reset()
    box.show("green", 50)
    assert box.active == []


def test_a_lost_link_raises_one_alarm_and_leaves_the_others_as_they_were(box):
    box.show("yellow red", 2000)
    box.sim.fail("rack")
    box.show("red", 5000)
    assert box.active == [("yellow_red", "S0"), ("link_lost", "rack")]
    box.sim.repair("rack")
    box.show("red", 3500)
    assert box.active == []
    assert len(box.raised) == 2


@pytest.mark.parametrize(
    ("frozen_ms", "alarm"), [(350, ("inputs_stale", "")), (2000, ("watchdog_tripped", "rack"))]
)
def test_a_freeze_is_an_incident_that_stays_for_a_minute_or_until_reset(box, frozen_ms, alarm):
    for end in (
        lambda: box.annunciator.advance(box.sim.now_ms + INCIDENT_MS),
        lambda: box.annunciator.reset(0),
    ):
        box.show("red", 3000)
        box.show("", 100)  # a change of aspect that the freeze must not stretch into row 8
        box.sim.freeze(frozen_ms)
        box.show("red", 4000)
        box.annunciator.advance(box.sim.now_ms + INCIDENT_MS - 5000)
        assert alarm in box.active
        end()
        assert box.active == []
    assert ("exit_dark", "S0") not in box.raised


@pytest.mark.parametrize(("point", "name"), [("aux:di0", "main"), ("aux:di1", "auxiliary")])
def test_either_supply_rings_when_it_is_lost_but_not_at_a_changeover(box, point, name):
    for duration_ms, alarms in ((100, []), (300, [("supply_lost", name)])):
        box.sim.set(point, False)
        box.show("red", duration_ms)
        box.sim.set(point, True)
        box.show("red", 1100)
        assert box.raised == alarms
    assert box.active == []


def test_the_bell_stops_on_release_the_lamp_stays_and_a_new_fault_rings_again(box):
    box.sim.set("aux:di0", False)
    box.show("red", 500)
    box.press(500)
    assert box.annunciator.bell
    box.release()
    assert (box.annunciator.bell, box.annunciator.lamp) == (False, True)
    box.sim.set("aux:di1", False)
    box.show("red", 500)
    assert box.annunciator.bell


def test_neither_a_bounce_nor_losing_the_buttons_link_silences(box):
    box.sim.set("aux:di0", False)
    box.show("red", 500)
    box.press(10)
    box.release()
    box.press(200)
    box.sim.fail("aux")
    box.show("red", 1000)
    box.sim.repair("aux")
    box.release()
    box.show("red", 4000)
    assert box.active == [("supply_lost", "main")]
    assert box.annunciator.bell
