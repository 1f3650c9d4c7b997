"""A bar that goes out at an open signal is announced by its true cause, and nothing healthy is latched."""

import math

import pytest

from nrs08.sim import Simulation
from nrs08.station import parse_station
from nrs08.station.starter import starter
from tests.vital.virtual_bus import alarms_of

STATION = parse_station(starter("tcp"))
GREEN = {"e1": True, "rcr": False, "rcr_back": True}
RED = {"e1": False, "rcr": True, "rcr_back": False}


def show(sim, *stretches):
    for levels, duration_ms in stretches:
        sim.set_inputs("S1/3", **levels)
        sim.advance(duration_ms)
    return sim


def lit():
    return show(Simulation(STATION), (RED, 2000), (GREEN, 2000))


def alarms(sim):
    return set(alarms_of(STATION, sim._events, sim.now_ms))


def reading(sim, duration_ms, bits):
    """For a while the module gives these, whatever its inputs are."""
    device = sim._devices["rack"]
    read = device.read
    device.read = lambda: read() & 0 | bits
    sim.advance(duration_ms)
    device.read = read


@pytest.mark.parametrize(
    ("dip_ms", "alarm"), [(10, "inputs_stale"), (500, "inputs_dead"), (9000, "inputs_dead")]
)
def test_a_dip_of_the_field_supply_is_announced_and_the_bar_returns(dip_ms, alarm):
    sim = lit()
    reading(sim, dip_ms, 0)
    assert not sim.get("rack:do0")
    sim.advance(700)
    assert (alarms(sim), sim.get("rack:do0"), sim.get("rack:do8")) == ({alarm}, True, True)


def test_frozen_inputs_give_no_bar_and_are_announced_within_three_seconds():
    sim = lit()
    reading(sim, 1500, sim._devices["rack"].inputs)
    assert (alarms(sim), sim.get("rack:do0"), sim.get("rack:do8")) == ({"inputs_dead"}, False, False)


@pytest.mark.parametrize("red_ms", [5, 25, 50, 150])
def test_a_test_of_red_at_green_is_named(red_ms):
    sim = show(lit(), (RED | {"e1": True}, red_ms), (GREEN, 300))
    assert alarms(sim) == {"red_pulses"}


def test_a_closing_an_opening_and_their_bounce_are_no_such_test():
    both = RED | {"e1": True}
    closing, opening = (
        [(both, 5), (GREEN, 10), (both, 200), (RED, 2000)],
        [(both, 50), (GREEN, 10), (both, 5)],
    )
    sim = show(
        lit(), *closing, *opening, (GREEN, 1000), (RED, 100), (GREEN, 1000), (both, 300), (GREEN, 1000)
    )
    assert alarms(sim) == set()


@pytest.mark.parametrize(("gap_ms", "due"), [(0, {"flashing_lamp"}), (40, {"lamps_unproved"})])
@pytest.mark.parametrize("isolated", [(), ("S1/3",)])
def test_dark_lamps_are_announced_although_a_back_contact_keeps_opening(gap_ms, due, isolated):
    sim = Simulation(STATION)
    sim._controller.withhold(isolated, sound_until_ms=math.inf)
    show(sim, (RED, 3000))
    assert alarms(sim) == set()
    for _ in range(4):
        show(sim, ({"lit": False, "rmi_back": False}, gap_ms), ({"rmi_back": True}, 1300))
    assert alarms(sim) == due
