"""RMI or its coil seen up against its command is latched, whatever the link's health."""

import pytest

from nrs08.core import Fault
from nrs08.sim import Simulation
from nrs08.station import parse_station
from tests.stations import RTU, TCP, indicator, station
from tests.vital.test_bounds import GREEN, RED
from tests.vital.test_scan_loop import BEATING, OTHER, lit
from tests.vital.virtual_bus import VirtualBus, alarms_of

LINKS = pytest.mark.parametrize("keys", [TCP, RTU, BEATING], ids=["tcp", "rtu", "heartbeat"])


def lit_bus(keys, *indicators):
    bus = VirtualBus(station(*indicators, rack=keys))
    bus.rack.set_inputs(GREEN | GREEN << 3)
    bus.run(1200)
    return bus, bus.rack


def latched(controller):
    return [name for name, c in controller.channels.items() if Fault.RMI_STUCK_UP in c.core.decision.faults]


@LINKS
@pytest.mark.parametrize("refuses", [False, True])
def test_a_coil_that_sticks_on_is_latched_until_it_has_been_seen_off(keys, refuses):
    bus, unit = lit_bus(keys, indicator(0), indicator(1))
    controller = bus.scan.controller
    unit.module.stick_coil(1, True)
    unit.set_inputs(GREEN | RED << 3)
    if refuses:
        unit.inject("exception", 15)
    bus.run(500)
    assert latched(controller) == []
    bus.run(1000)
    assert "S1" in latched(controller)
    assert refuses or latched(controller) == ["S1"]
    assert "rmi_stuck_up" in bus.alarms()
    for _ in range(20):
        bus.run(50)
        assert "S1" in bus.scan.reset()
    unit.module.free_coil(1)
    unit.module.clear_faults()
    bus.run(2000)
    assert "S1" in latched(controller)
    assert bus.scan.reset() == []


def test_so_is_one_in_a_module_that_refuses_everything_after_a_trip():
    bus, unit = lit_bus(TCP)
    module = unit.module
    module._on_trip = lambda: module.registers.update({100: 0})
    unit.inject("exception").strikes = lambda function, **_: function not in (3, 6) and not module.guarding
    module.stick_coil(0, True)
    unit.set_inputs(RED)
    bus.run(1500)
    assert latched(bus.scan.controller) == ["S0"]


@LINKS
def test_a_coil_that_its_dead_man_lets_go_or_that_obeys_again_is_not_latched(keys):
    bus, unit = lit_bus(keys)
    unit.inject("silent")
    unit.set_inputs(RED)
    bus.run(3000)
    unit.module.clear_faults()
    unit.module.read_back_lag_s = 0.025
    bus.run(3000)
    assert (latched(bus.scan.controller), unit.coils & 1) == ([], 0)


@LINKS
def test_a_read_back_that_lags_drops_no_neighbour(keys):
    bus, unit = lit_bus(keys, indicator(0), indicator(1))
    unit.module.read_back_lag_s, start_ms = 0.02, bus.time_ms
    for inputs in [RED, GREEN] * 5:
        unit.set_inputs(GREEN | inputs << 3)
        bus.run(317)
    assert {coils & 0b11 for _, coils in unit.changes(start_ms)} == {0b01, 0b11}


def simulated(*parts, **devices):
    """Every bar lit, with RMI's back contact open as it then is."""
    return lit(*parts, after_ms=1200, **devices)


@pytest.mark.parametrize(("reads", "failing"), [("other", {}), ("rack", {"reads": False})])
@pytest.mark.parametrize("releases", [False, True])
def test_rmi_is_watched_while_its_output_cannot_be_driven(reads, failing, releases):
    sim = simulated(indicator(0, reads, rmi_back=f"{reads}:di9"), rack=TCP, other=OTHER)
    sim.fail("rack", **failing)
    sim.advance(550)
    assert latched(sim._controller) == []
    sim.set_inputs("S0", rmi_back=releases)
    sim.advance(600)
    assert latched(sim._controller) == ([] if releases else ["S0"])


@pytest.mark.parametrize("releases", [False, True])
def test_rmi_is_watched_while_a_neighbours_latch_has_stopped_the_heartbeat(releases):
    sim = simulated(*(indicator(n, rmi_back=f"rack:di{20 + n}") for n in range(2)), rack=BEATING)
    sim.set_inputs("S0", rcr=True, rmi_back=False)
    sim.set_inputs("S1", rmi_back=False)
    sim.advance(400)
    assert latched(sim._controller) == ["S0"]
    sim.set_inputs("S1", rmi_back=releases)
    sim.advance(600)
    assert latched(sim._controller) == (["S0"] if releases else ["S0", "S1"])


@pytest.mark.parametrize("releases", [False, True])
def test_rmi_is_watched_while_the_other_inputs_are_lost(releases):
    sim = simulated(indicator(0, "other", rmi_back="rack:di9"), rack=BEATING, other=OTHER)
    sim.fail("other")
    sim.advance(330)
    sim.set_inputs("S0", rmi_back=releases)
    sim.advance(700)
    assert latched(sim._controller) == ([] if releases else ["S0"])


def test_a_glitch_of_the_back_contact_is_not_latched_then():
    sim = simulated(indicator(0, "other", rmi_back="rack:di9"), rack=TCP, other=OTHER)
    sim.fail("other")
    for is_down, duration_ms in [(False, 330), *[(True, 1000), (False, 250)] * 3]:
        sim.set_inputs("S0", rmi_back=is_down)
        sim.advance(duration_ms)
    assert latched(sim._controller) == []


@pytest.mark.parametrize("keys", [TCP, RTU], ids=["tcp", "rtu"])
def test_rmi_is_watched_on_a_device_that_never_runs_for_long(keys):
    bus = VirtualBus(station(indicator(rmi_back="rack:di9"), '[alarm]\nlamp = "rack:do1"\n', rack=keys))
    unit = bus.rack
    unit.set_inputs(RED | 1 << 9)
    unit.inject("ignored", 15)
    bus.scan.controller.set_alarm_outputs(bell=False, lamp=True, healthy=False)
    bus.run(3000)
    assert latched(bus.scan.controller) == []
    unit.set_inputs(RED)
    bus.run(2500)
    assert latched(bus.scan.controller) == ["S0"]


def test_a_latch_from_before_a_restart_is_not_reset_until_the_coil_has_been_seen_off():
    read = parse_station(station(indicator(0, "other"), rack=TCP, other=OTHER))
    sim = Simulation(read)
    sim._controller.latch({"S0": {Fault.RMI_STUCK_UP}})
    sim.fail("rack")
    sim.advance(2000)
    assert sim.reset() == ["S0"]
    sim.repair("rack")
    sim.advance(1000)
    assert sim.reset() == []


def test_the_retries_of_a_failed_device_light_no_bar_on_another():
    parts = indicator(0, "rack", "other"), indicator(1)
    bus = VirtualBus(station(*parts, rack=RTU, other=RTU + "unit = 2\n"))
    unit = bus.rack
    unit.set_inputs(GREEN | GREEN << 3)
    bus.run(2000)
    unit.module.stick_coil(1, True)
    unit.set_inputs(GREEN | RED << 3)
    bus.run(8000)
    assert [coils for _, coils in bus.units["other"].changes(2000)] == [0]


def test_an_indicator_that_its_file_makes_unsafe_flashes_and_the_others_are_served():
    unsafe = indicator(0, e1="fake:di0", rcr="fake:di1")
    sim = Simulation(parse_station(station(unsafe, indicator(1), rack=TCP, fake='driver = "sim"\n')))
    for name in ("S0", "S1"):
        sim.set_inputs(name, e2=True)
    sim.advance(1000)
    assert (sim.get("rack:do0"), sim.get("rack:do1")) == (False, True)
    assert "a real red" in alarms_of(sim._station, sim._events, sim.now_ms)["unsafe_station"]


def test_a_simulated_lamp_sensor_follows_its_lamp_until_a_test_sets_it():
    sim = Simulation(parse_station(station(indicator(bar_lit="rack:di7"))))
    sim.set_inputs("S0", e1=True)
    sim.advance(1000)
    assert sim.get("rack:di7")
    sim.set_inputs("S0", bar_lit=False)
    sim.advance(100)
    assert not sim.get("rack:di7")


def test_two_signals_that_read_one_green_both_flash_and_the_others_are_served():
    sim = Simulation(parse_station(station(indicator(0), indicator(1, e1="rack:di0"), indicator(2))))
    for name in ("S0", "S2"):
        sim.set_inputs(name, e1=True)
    sim.advance(1000)
    assert [sim.get(f"rack:do{number}") for number in range(3)] == [False, False, True]
    assert "two exit signals" in alarms_of(sim._station, sim._events, sim.now_ms)["unsafe_station"]
