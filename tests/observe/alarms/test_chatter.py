"""Mains ripple on a sensor is named as chatter. Bounce, flashing and lamp tests are not."""

import pytest

from tests.stations import RTU, TCP, indicator, station
from tests.vital.test_bounds import GREEN, RED
from tests.vital.virtual_bus import VirtualBus

LINKS = {"tcp": (TCP, 5), "quick tcp": (TCP, 3), "slow tcp": (TCP, 17), "rtu": (RTU, 5)}


def alarms(link, sense, duration_ms=6000):
    keys, scan_ms = LINKS[link]
    bus = VirtualBus(station(indicator(), f"[timing]\nscan_ms = {scan_ms}\n", rack=keys))
    bus.sense(sense)
    bus.run(duration_ms)
    return bus.alarms()


def ripple(now_ms, hertz=50.07):
    return now_ms % (500 / hertz) >= 2


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize("hertz", [49.9, 50.07])
def test_a_sensor_that_drops_out_at_each_zero_crossing_is_named(link, hertz):
    assert alarms(link, lambda now_ms: GREEN * ripple(now_ms, hertz)) == {"input_chatter": "e1"}


def test_so_is_one_on_a_flashing_lamp_and_a_red_relay_that_buzzes():
    flashing = alarms("quick tcp", lambda now_ms: 0b010 * (ripple(now_ms) and now_ms % 1000 < 500))
    assert flashing == {"input_chatter": "e2"}
    assert alarms("quick tcp", lambda now_ms: RED * ripple(now_ms)) == {"input_chatter": "rcr"}


@pytest.mark.parametrize("link", LINKS)
def test_flashing_with_bounce_at_every_edge_is_not(link):
    def sense(now_ms):
        phase_ms = now_ms % 375
        return GREEN * (int(now_ms / 1.7) % 2 if phase_ms < 20 else now_ms % 750 < 375)

    assert alarms(link, sense) == {}


@pytest.mark.parametrize("link", LINKS)
@pytest.mark.parametrize(("pulse_ms", "period_ms"), [(3, 60), (20, 200), (100, 250)])
def test_lamp_tests_at_red_are_not(link, pulse_ms, period_ms):
    assert alarms(link, lambda now_ms: RED | GREEN * (now_ms % period_ms < pulse_ms), 3000) == {}
