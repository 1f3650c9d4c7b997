"""The scan loop in virtual time."""

from itertools import pairwise

import pytest

from nrs08.observe.events import DeadManTripped
from nrs08.sim import Simulation
from nrs08.station import parse_station
from tests.stations import TCP, indicator, station

OTHER = TCP.replace("5020", "5021")
BEATING = TCP.replace("watchdog_register = 100", 'heartbeat = "rack:do15"')
DIRECT = {"mode": "direct", "rmi": None, "bar": "rack:do0", "flashing": "rack:do1"}


def lit(*parts, after_ms=350, **devices):
    read = parse_station(station(*parts, **devices))
    sim = Simulation(read)
    for spec in read.indicators:
        sim.set_inputs(spec.name, e1=True)
    sim.advance(after_ms)
    assert all(sim.get(str(spec.bar_output)) for spec in read.indicators)
    return sim


def levels(sim, point, duration_ms):
    """The level of a point at each of the next milliseconds."""
    return [sim.advance(1) or sim.get(point) for _ in range(duration_ms)]


def edges(sim, point, duration_ms):
    seen = levels(sim, point, duration_ms)
    return [time_ms for time_ms in range(1, duration_ms) if seen[time_ms] != seen[time_ms - 1]]


@pytest.mark.parametrize("reads", ["rack", "other"])
def test_red_reaches_the_output_in_one_scan(reads):
    sim = lit(indicator(0, reads), rack=TCP, other=OTHER)
    sim.set_inputs("S0", rcr=True)
    assert levels(sim, "rack:do0", 10).index(False) < 5


@pytest.mark.parametrize(
    ("failing", "limit_ms"), [({"writes": False}, 300), ({"reads": False}, 500), ({}, 500)]
)
def test_a_failing_device_drops_the_bar_and_recovers(failing, limit_ms):
    sim = lit()
    sim.fail("rack", **failing)
    seen = levels(sim, "rack:do0", 5000)
    assert seen[250]
    assert not any(seen[limit_ms:])
    assert not sim.decision("S0").rmi
    sim.repair("rack")
    assert 200 <= levels(sim, "rack:do0", 2000).index(True) < 1100


def test_an_outage_shorter_than_stale_ms_changes_nothing():
    sim = lit(rack=TCP + 'heartbeat = "rack:do15"\n')
    sim.fail("rack")
    during = levels(sim, "rack:do0", 280)
    sim.repair("rack")
    assert all(during + levels(sim, "rack:do0", 1000))


def test_nothing_old_is_written_after_a_reconnect():
    sim = lit()
    sim.fail("rack")
    sim.advance(600)
    sim.set_inputs("S0", e1=False)
    sim.repair("rack")
    assert not any(levels(sim, "rack:do0", 3000))


@pytest.mark.parametrize("freeze_ms", [300, 499, 500, 60_000])
def test_a_frozen_controller_resumes_with_the_bar_down(freeze_ms):
    sim = lit()
    sim.advance(2000)
    sim.freeze(freeze_ms)
    assert 249 <= levels(sim, "rack:do0", 300).index(True) <= 265


def test_the_dead_man_drops_the_bar_of_a_frozen_controller():
    sim = lit()
    sim.freeze(500)
    assert not sim.get("rack:do0")


def test_a_dead_device_leaves_indicators_that_do_not_use_it_alone():
    sim = lit(indicator(0), indicator(1, "other"), rack=TCP, other=OTHER)
    sim.fail("other")
    assert all(levels(sim, "rack:do0", 2000))
    assert not sim.get("rack:do1")


@pytest.mark.parametrize(("key", "keeps_bar"), [("rcr", False), ("white", True), ("bar_lit", True)])
def test_only_a_vital_input_on_a_dead_device_drops_the_bar(key, keeps_bar):
    sim = lit(indicator(**{key: "other:di0"}), rack=TCP, other=OTHER)
    sim.fail("other")
    sim.advance(305)
    assert set(levels(sim, "rack:do0", 1000)) == {keeps_bar}


def test_direct_mode_flashes_while_its_inputs_are_lost():
    sim = lit(indicator(**DIRECT))
    sim.fail("rack", writes=False)
    sim.advance(360)
    assert not sim.get("rack:do0")
    assert all(levels(sim, "rack:do1", 3000))


@pytest.mark.parametrize("carrier", ["rack", "other"])
def test_the_heartbeat_beats_only_while_its_device_takes_decisions(carrier):
    point = f"{carrier}:do15"
    sim = lit(rack=BEATING.replace("rack:do15", point), other=OTHER)
    times = edges(sim, point, 1000)
    assert {later - earlier for earlier, later in pairwise(times)} == {25}
    sim.fail("rack", reads=False)
    assert all(time_ms <= 50 for time_ms in edges(sim, point, 3000))
    assert carrier == "rack" or not sim.get(point), "it rests low"


def test_a_heartbeat_that_cannot_be_driven_withdraws_the_bar():
    sim = lit(rack=BEATING.replace("rack:do15", "other:do15"), other=OTHER)
    sim.fail("other")
    sim.advance(50)
    assert not sim.get("rack:do0")


def test_a_welded_rmi_stops_its_boxs_heartbeat_until_reset():
    parts = indicator(0, rmi_back="rack:di20"), indicator(1), indicator(2, "other", "other")
    sim = lit(*parts, rack=BEATING, other=OTHER)
    sim.set_inputs("S0", e1=False, rcr=True, rmi_back=False)
    sim.advance(320)
    assert not any(levels(sim, "rack:do15", 500))
    assert (sim.get("rack:do1"), sim.get("other:do2")) == (False, True)
    assert sim.reset() == ["S0"]
    sim.set_inputs("S0", rmi_back=True)
    assert not any(levels(sim, "rack:do15", 500))
    assert sim.reset() == ["S0"]
    sim.set_inputs("S0", e1=True, rcr=False)
    sim.advance(320)
    assert sim.reset() == []
    sim.set_inputs("S0", e1=False, rcr=True)
    assert edges(sim, "rack:do15", 300)
    assert sim.get("rack:do1")


def test_a_simulation_refuses_points_that_are_not_its_inputs():
    sim = lit()
    with pytest.raises(KeyError, match="does not use rack:di9"):
        sim.set("rack:di9", True)
    with pytest.raises(ValueError, match="is an output"):
        sim.set("RACK:DO0", True)


def test_a_freeze_between_a_read_and_its_write_is_seen_as_a_tripped_dead_man():
    sim = lit()
    device, read = sim._devices["rack"], sim._devices["rack"].read

    def read_then_freeze():
        device.read, reading = read, read()
        sim.freeze(600)
        return reading

    device.read = read_then_freeze
    sim.advance(1000)
    assert [event.device for event in sim._events if isinstance(event, DeadManTripped)] == ["rack"]
