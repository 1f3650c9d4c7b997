"""A module that was left with a harmful setting, or whose dead-man is in doubt, under the real scan."""

import pytest

from nrs08.files.causes import english
from nrs08.station import parse_station
from nrs08.station.explain import explain
from tests.stations import TCP, indicator, station
from tests.vital.virtual_bus import VirtualBus

BARE = TCP.replace("watchdog_register = 100\n", "inputs_active_low = false\n")
BEAT = 'heartbeat = "rack:do2"\noutput_kind = "sourcing"\n'
IN_DOUBT = {
    "adam-6000": 1000,
    "beckhoff-bk9000": 500,
    "icp-das-m7000": 500,
    "icp-das-m7002": 500,
    "moxa-e1200": 1000,
    "unipi-neuron": 500,
}
LEFT_SET = [  # each for do1
    ("wago-750", "registers", {0x100A: 1, 0x1000: 100}),
    ("wirenboard-mr6c", "registers", {1761: 2}),
    ("wirenboard-mr6c", "registers", {1280: 1}),
    ("wirenboard-mr6c", "registers", {931: 1}),
    ("wirenboard-mr6c", "registers", {6: 1}),
    ("icp-das-tm", "switches", {129: 1}),
    ("icp-das-tm", "switches", {161: 1}),
    ("icp-das-tm", "switches", {265: 1}),
    ("icp-das-m7000", "switches", {129: 1, 161: 1}),
    ("icp-das-m7002", "switches", {129: 1, 193: 1, 261: 1}),
    ("unipi-neuron", "registers", {17: 500}),
]


def bus_for(profile, keys=None):
    if keys is None:
        keys = f"dead_man_seen_ms = {IN_DOUBT[profile]}\n" if profile in IN_DOUBT else ""
    points = indicator(e1="rack:di0", e2=None, rcr="rack:di2", rmi="rack:do1")
    return VirtualBus(station(points, "[timing]\nscan_ms = 20\n", rack=f"{BARE}{profile=}\n{keys}"))


@pytest.mark.parametrize(("profile", "kind", "settings"), LEFT_SET)
def test_whatever_was_left_set_the_bar_goes_out_at_red_at_power_on_and_in_silence(profile, kind, settings):
    bus = bus_for(profile)
    module = bus.module
    getattr(module, kind).update(settings)
    bus.run(1500)
    module.set_input(0, True)
    for ends_it in (module.restart, lambda: bus.sleep(bus.time_ms + 1001)):
        bus.run(3000)
        assert module.coil(1)
        ends_it()
        assert not module.coil(1)
    bus.run(3000)
    assert module.coil(1)
    module.set_inputs({0: False, 2: True})
    bus.run(100)
    assert not module.coil(1)


def test_a_wago_is_fed_only_by_writes_though_it_was_left_otherwise():
    bus = bus_for("wago-750")
    bus.module.registers |= {0x100A: 1, 0x1000: 100}
    bus.module.set_input(0, True)
    bus.run(1000)
    assert bus.module.coil(1)
    for _ in range(6):
        bus.sleep(bus.time_ms + 100)
        bus.module.handle(bytes.fromhex("0200000001"))
    assert not bus.module.coil(1)


def test_an_icp_das_whose_inputs_are_inverted_is_refused_and_left_so():
    bus = bus_for("icp-das-tm")
    bus.module.switches[264] = 1
    bus.module.set_input(2, True)  # at red, it reads as a green alone
    bus.run(4000)
    assert not bus.module.changes and bus.module.switches[264]
    assert "coil 264 holds 1, and must hold 0" in bus.alarms()["link_lost"]


def test_a_wiren_board_that_only_gives_inputs_loses_its_debouncing_and_nothing_else():
    other = TCP.replace("5020", "5020\nunit = 2")
    bus = VirtualBus(station(indicator(writes="out"), rack=BARE + 'profile = "wirenboard-mr6c"\n', out=other))
    bus.run(3000)
    assert bus.register_writes() == [(register, 0) for register in range(20, 26)]


@pytest.mark.parametrize("profile", IN_DOUBT)
def test_a_dead_man_in_doubt_gives_no_bar_until_it_was_seen_at_this_time_or_has_a_heartbeat(profile):
    for keys, lights in [("", False), ("dead_man_seen_ms = 2000\n", False), (None, True), (BEAT, True)]:
        bus = bus_for(profile, keys)
        bus.module.set_input(0, True)
        bus.run(1500)
        assert bool(bus.rises_ms(1)) == lights
        if not lights:
            assert "run nrs08 qualify" in english(bus.station.withheld["S0"])
            assert english(bus.station.withheld["S0"]) in bus.alarms().values()
            assert "dead-man: none" in "".join(explain(bus.station))


@pytest.mark.parametrize("healthy", ["", '[alarm]\nhealthy = "far:do0"\n'])
def test_one_that_guards_no_bar_withholds_none_but_is_no_home_for_healthy(healthy):
    far = BARE.replace("5020", "5021") + 'profile = "moxa-e1200"\n'
    read = parse_station(station(indicator(reads="far"), healthy, far=far, rack=TCP))
    assert not read.hazards
    assert any("far has no dead-man" in warning for warning in read.warnings) == bool(healthy)
