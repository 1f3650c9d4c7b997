"""The bench test passes what is fit and names what is not. In virtual time."""

import json
import signal

import pytest

from nrs08.site.qualify.bench_test import qualify
from nrs08.site.qualify.verdict import Grade
from nrs08.station import parse_station
from nrs08.station.profile import shipped_profiles
from nrs08.stopping import deferring_signals
from nrs08_hil.modules import Fault, StoringGateway
from nrs08_hil.simulate.links import Stream
from tests.stations import RTU, TCP, indicator, station
from tests.vital.virtual_bus import VirtualBus

BARE = TCP.replace("watchdog_register = 100\n", "")
SERIAL = 'driver = "modbus-rtu"\nport = "bus"\nbaud = 115200\n'
DIRECT = indicator(name="D", mode="direct", flash_ms=500, rmi=None, bar="rack:do1", flashing="rack:do2")


def verdict_on(bus):
    verdict = qualify(bus.station, bus.runner.cycle.plans[0], bus)
    assert all(str(finding) for finding in verdict.findings)
    return verdict


def unfit(verdict):
    return [finding.name for finding in verdict.findings if finding.grade is Grade.UNFIT]


def is_dark(module):
    return not any(map(module.coil, range(module.coil_count)))


@pytest.mark.parametrize(
    ("profile", "link"),
    [(name, BARE) for name in shipped_profiles()]
    + [(name, SERIAL) for name in shipped_profiles() if name != "unipi-neuron"],
)
def test_each_shipped_profile_is_fit(profile, link):
    keys = link + ("watchdog_register = 100\n" if profile == "generic" else f"{profile=}\n")
    bus = VirtualBus(station(indicator(0), DIRECT, rack=keys))
    bus.module.waits_for_disconnection = False  # a Moxa that is kinder than its siblings
    together = []
    bus.module.listen(lambda _: together.append(bus.module.coil(1) and bus.module.coil(2)))
    verdict = verdict_on(bus)
    found = {finding.name: finding.values for finding in verdict.findings}
    assert unfit(verdict) == []
    due_ms = bus.runner.cycle.plans[0].dead_man_ms
    assert due_ms - 100 < found["silence"]["least"] <= due_ms <= found["silence"]["most"] < due_ms + 100
    assert ("reads" in found) == (profile in ("wago-750", "beckhoff-bk9000", "waveshare"))
    seen = {"dead_man_seen_ms": due_ms} if bus.station.devices["rack"].profile.dead_man_in_doubt else {}
    assert verdict.keys == {"reply_ms": 1, "inputs_active_low": False} | seen
    printed = "".join(f"{key} = {json.dumps(value)}\n" for key, value in verdict.keys.items())
    assert not parse_station(station(indicator(0), DIRECT, rack=keys + printed)).hazards
    assert is_dark(bus.module) and together and not any(together)


def test_a_moxa_that_waits_for_a_lost_connection_gets_no_key():
    verdict = verdict_on(VirtualBus(station(rack=BARE + 'profile = "moxa-e1200"\n')))
    assert unfit(verdict) == ["never"] and "dead_man_seen_ms" not in verdict.keys


@pytest.mark.parametrize("profile", ["wago-750", "beckhoff-bk9000"])
def test_a_trip_that_hides_the_outputs_does_not_pass_for_their_fall(profile):
    bus = VirtualBus(station(rack=BARE + f"{profile=}\n"))
    bus.module._safe_levels = dict  # it shows the trip, and keeps its outputs
    verdict = verdict_on(bus)
    assert unfit(verdict) == ["never"] and "dead_man_seen_ms" not in verdict.keys
    assert is_dark(bus.module)


def counts_in(unit_ms):
    return lambda bus: setattr(bus.module, "unit_ms", unit_ms)


def stores(**habits):
    return lambda bus: bus.fit(StoringGateway(bus.module, **habits))


def ignores_start(level):
    def spoil(bus):
        bus.module.input_points.ignores_start, bus.module.input_points.count = True, 0x10000
        bus.module.set_input(2, level)

    return spoil


UNFIT = {
    "counts in seconds": (counts_in(1000), "never"),
    "counts in 10 ms": (counts_in(10), "late"),
    "counts in 0.1 ms": (counts_in(0.1), "early"),
    "a register that does nothing": (counts_in(0), "never"),
    "a safe value that is on": (lambda bus: setattr(bus.module, "_safe_levels", lambda: {1: True}), "never"),
    "a storing gateway": (stores(), "store"),
    "a quick one": (stores(refresh_s=0.06, linger_s=1), "store"),
    "one whose store hears writes": (stores(hears_writes=True), "late"),
    "open inputs read 1": (lambda bus: setattr(bus.module, "open_reads_1", True), "wrong_polarity"),
    "ignores the start, inputs alike": (ignores_start(False), "input_start"),
    "ignores the start, inputs differ": (ignores_start(True), "input_start"),
    "reads back another coil": (lambda bus: setattr(bus.module.read_back_points, "address", 1), "stays_off"),
    "ignores writes": (lambda bus: bus.module.inject(Fault("ignored", functions={15})), "stays_off"),
    "reads only whole banks": (lambda bus: setattr(bus.module.input_points, "bank", 8), "fault"),
}


@pytest.mark.parametrize("case", UNFIT)
def test_an_unfit_module_is_failed_by_name_and_left_off(case):
    spoil, name = UNFIT[case]
    bus = VirtualBus(station(indicator(1)))
    module = bus.module
    spoil(bus)
    assert unfit(verdict_on(bus)) == [name]
    assert is_dark(module)


def test_a_module_that_heeds_the_start_address_passes_whatever_its_inputs_show():
    for level in (False, True):
        bus = VirtualBus(station(indicator(1)))
        bus.module.set_input(5, level)
        assert unfit(verdict_on(bus)) == []


@pytest.mark.parametrize(
    ("ignores", "red", "name"),
    [
        (True, False, "input_start_untested"),
        (False, False, "input_start_untested"),
        (True, True, "input_start"),
        (False, True, "input_addresses"),
    ],
)
def test_only_the_levels_can_vouch_for_the_start_address(ignores, red, name):
    """A module may refuse an address that it does not have, and still answer every other from di0."""
    bus = VirtualBus(station(indicator(1)))
    bus.module.input_points.ignores_start = ignores
    bus.module.set_input(5, red)
    assert [f.name for f in verdict_on(bus).findings if f.name.startswith("input_")] == [name]


def test_the_right_polarity_is_given_as_a_key():
    bus = VirtualBus(station(rack=BARE + 'profile = "adam-6000"\n'))
    bus.module.open_reads_1 = True
    assert verdict_on(bus).keys["inputs_active_low"] is True


def test_the_read_back_lag_is_measured():
    bus = VirtualBus(station(rack=RTU + "baud = 115200\n"))
    bus.module.read_back_lag_s = 0.02
    assert 12 < next(f.values["ms"] for f in verdict_on(bus).findings if f.name == "outputs") <= 20
    bus.module.read_back_lag_s = 0.19
    assert unfit(verdict_on(bus)) == []
    bus.module.read_back_lag_s = 0.23
    assert unfit(verdict_on(bus)) == ["lag"]


def test_a_machine_that_oversleeps_still_brackets_the_true_time():
    bus = VirtualBus(station())
    sleep = bus.sleep
    bus.sleep = lambda until_ms: sleep(until_ms + 90 * (until_ms > bus.time_ms + 99))
    found = next(finding.values for finding in verdict_on(bus).findings if finding.name == "silence")
    assert found["least"] <= 500 <= found["most"]


def test_a_bar_without_a_dead_man_is_unfit():
    assert unfit(verdict_on(VirtualBus(station(rack=BARE + 'dead_man = "none"\n')))) == ["no_dead_man"]


def test_a_silent_module_is_unfit_and_its_outputs_are_not_vouched_for():
    bus = VirtualBus(station())
    bus.module.inject(Fault("silent"))
    assert unfit(verdict_on(bus)) == ["fault", "left_on"]


def test_an_interruption_leaves_the_outputs_off(signals_kept):
    bus = VirtualBus(station())
    bus.before_clock = lambda: bus.module.coil(0) and signal.raise_signal(signal.SIGINT)
    with pytest.raises(KeyboardInterrupt), deferring_signals():
        verdict_on(bus)
    assert [(change.on, change.cause) for change in bus.module.changes] == [(True, "write"), (False, "write")]


@pytest.mark.parametrize("at_ms", range(0, 1500, 100))
def test_a_signal_at_any_time_soon_leaves_the_outputs_off(at_ms, signals_kept):
    bus = VirtualBus(station())
    bus.module.unit_ms = 0  # only a write turns the output off
    bus.before_clock = lambda: bus.time_ms >= at_ms and signal.raise_signal(signal.SIGINT)
    with pytest.raises(KeyboardInterrupt), deferring_signals():
        verdict_on(bus)
    assert not bus.module.coil(0) and bus.time_ms < at_ms + 200


def test_a_signal_while_they_are_turned_off_changes_nothing(signals_kept, monkeypatch):
    bus = VirtualBus(station())
    bus.module.unit_ms = 0  # the test ends with the output on
    close = Stream.close
    monkeypatch.setattr(Stream, "close", lambda stream: (signal.raise_signal(signal.SIGINT), close(stream)))
    with deferring_signals():
        assert unfit(verdict_on(bus)) == ["never"]
    assert bus.module.changes and is_dark(bus.module)
    assert signal.getsignal(signal.SIGTERM) is signal.SIG_IGN


@pytest.mark.parametrize(("needs_ms", "key"), [(3, 5), (10, 10), (35, 50)])
def test_the_gap_that_a_module_needs_is_found(needs_ms, key):
    bus = VirtualBus(station())
    bus.rack.needs_gap_ms = needs_ms - 1e-6
    verdict = verdict_on(bus)
    assert (unfit(verdict), verdict.keys["gap_ms"]) == (["needs_gap"], key)


@pytest.mark.parametrize("deaf_ms", [100, 450])
def test_a_module_that_is_deaf_after_connecting_is_fit(deaf_ms):
    assert unfit(verdict_on(VirtualBus(station(), deaf_ms))) == []


def test_a_module_with_no_output_is_not_cleared_of_a_storing_gateway():
    bus = VirtualBus(station(indicator(writes="out"), rack=BARE, out=TCP.replace("5020", "5020\nunit = 2")))
    assert verdict_on(bus).findings[-1].name == "store_untested"


@pytest.mark.parametrize("profile", ["wago-750", "beckhoff-bk9000", "waveshare"])
@pytest.mark.parametrize("refresh_s", [0.2, 0.25, 0.3, 0.5])
def test_a_store_that_hears_writes_is_found_where_reads_feed_nothing(profile, refresh_s):
    bus = VirtualBus(station(rack=BARE + f"{profile=}\n"))
    stores(refresh_s=refresh_s, hears_writes=True)(bus)
    assert unfit(verdict_on(bus))
