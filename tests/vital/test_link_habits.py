"""Noise, connections that close or go deaf, and a late read-back, each over its whole range."""

from random import Random

import pytest

from nrs08.station import budget
from nrs08_hil.modules import Fault
from tests.stations import RTU, RTU_OVER_TCP, TCP, indicator, station
from tests.vital.virtual_bus import VirtualBus

FAST_RTU, GATEWAY = (keys + "baud = 115200\n" for keys in (RTU, RTU_OVER_TCP))


def two_indicators(keys, **options):
    return VirtualBus(station(indicator(0), indicator(1), "[timing]\nscan_ms = 20\n", rack=keys), **options)


def open_both(bus, within_ms=500):
    bus.module.set_inputs({0: True, 3: True})
    bus.run(within_ms)
    assert sorted((change.coil, change.on) for change in bus.module.changes) == [(0, True), (1, True)]


def close_one(bus):
    """Returns how long its bar took to drop. The other's must stay."""
    red_at = bus.module.set_input(2, True)
    bus.run(1000)
    (drop,) = bus.module.changes[2:]
    assert (drop.coil, drop.on) == (0, False)
    return 1000 * (drop.at - red_at)


def works_as_check_says(bus, random):
    open_both(bus, random.uniform(500, 900))
    assert close_one(bus) <= budget.reactions(bus.station).red_ms
    assert not bus.alarms().keys() & {"link_lost", "rmi_stuck_up"}


@pytest.mark.parametrize("seed", range(12))
def test_noise_around_each_rtu_reply_changes_nothing(seed):
    random = Random(seed)
    bus = two_indicators(random.choice((FAST_RTU, GATEWAY)) + "reply_ms = 8\n")
    noise = [
        bytes(random.choices((0, 1, 2, 0xFF, random.randrange(256)), k=random.randrange(33))) for _ in "ab"
    ]
    bus.module.stray, bus.module.stray_after = noise if seed else (b"\xff\0", b"")
    works_as_check_says(bus, random)
    bus.module.inject(Fault("corrupt"))
    bus.run(1500)
    assert not bus.module.coil(1)
    assert "the reply is corrupt" in bus.alarms()["link_lost"]


@pytest.mark.parametrize("keys", [TCP, GATEWAY], ids=["tcp", "gateway"])
@pytest.mark.parametrize("replies", [1, 2, 3, 4, 5, 7, 20, 50])
def test_a_connection_may_close_after_any_number_of_replies(keys, replies):
    bus = two_indicators(keys)
    bus.link.hangs_up = replies
    works_as_check_says(bus, Random(replies))


@pytest.mark.parametrize("seed", range(8))
def test_a_new_connection_may_be_deaf_for_up_to_half_a_second(seed):
    random = Random(seed)
    bus = two_indicators(random.choice((TCP, GATEWAY)), deaf_ms=random.uniform(1, 500) if seed else 500)
    open_both(bus, 1600)
    assert close_one(bus) <= budget.reactions(bus.station).red_ms


@pytest.mark.parametrize("keys", [TCP, GATEWAY], ids=["tcp", "gateway"])
@pytest.mark.parametrize("units", [2, 3, 4, 5])
@pytest.mark.parametrize("timeout_ms", [60, 150])
def test_units_that_take_turns_let_their_deaf_connection_grow_old(keys, units, timeout_ms):
    names = ["rack", *(f"rack{number}" for number in range(1, units))]
    devices = {
        name: f"{keys}unit = {unit}\ntimeout_ms = {timeout_ms}\n" for unit, name in enumerate(names, 1)
    }
    indicators = [indicator(number, name, name, slot=0) for number, name in enumerate(names)]
    bus = VirtualBus(station(*indicators, **devices), deaf_ms=500)
    modules = [unit.module for unit in bus.units.values()]
    for module in modules:
        module.set_input(0, True)
    bus.run(3500)
    assert [[change.on for change in module.changes] for module in modules] == [[True]] * units


@pytest.mark.parametrize("requests", [30, 31, 32, 33, 61])
def test_a_connection_that_goes_deaf_costs_one_timeout_and_no_bar(requests):
    bus = two_indicators(TCP)
    carry = bus.link.carry
    bus.link.carry = lambda stream, data: stream.requests <= requests and carry(stream, data)
    open_both(bus, 1500)
    assert close_one(bus) <= budget.reactions(bus.station).red_ms + bus.runner.cycle.lost_frame_ms
    assert "link_lost" not in bus.alarms()


@pytest.mark.parametrize("seed", range(16))
def test_a_read_back_may_lag_by_up_to_200_ms_with_no_profile_to_say_so(tmp_path, seed):
    random = Random(seed)
    (packed := tmp_path / "packed.toml").write_text(
        'write_function = 6\ncoil_address = 9\ndead_man = "preset"\n'
    )
    own = TCP.replace("watchdog_register = 100", f'profile = "{packed}"')
    bus = two_indicators(
        (TCP, FAST_RTU, own, FAST_RTU.replace("watchdog_register = 100", 'profile = "waveshare"'))[seed % 4]
    )
    bus.module.read_back_lag_s = (0.045, 0.2, random.uniform(0, 0.2), random.uniform(0, 0.2))[seed // 4]
    works_as_check_says(bus, random)


@pytest.mark.parametrize("ignored", [1, 2, 5])
def test_an_off_that_is_ignored_is_repeated_and_no_other_bar_drops(ignored):
    bus = two_indicators(TCP)
    open_both(bus)
    bus.module.inject(Fault("ignored", times=ignored))
    assert close_one(bus) <= budget.reactions(bus.station).red_ms + 30 + 20 * ignored
    assert "link_lost" not in bus.alarms()


@pytest.mark.parametrize("flash_ms", [100, 200, 250, 300, 400, 500])
def test_a_flashing_output_that_stays_off_is_announced_at_any_pace(flash_ms):
    direct = indicator(mode="direct", rmi=None, bar="rack:do0", flashing="rack:do1", flash_ms=flash_ms)
    bus = VirtualBus(station(direct, "[timing]\nscan_ms = 20\n"))
    bus.module.set_input(2, True)
    bus.module.stick_coil(1, False)
    bus.run(10_000)
    assert "do1 is off although it was written on" in "".join(bus.alarms().values())


def test_a_read_back_that_lags_by_more_gives_no_steady_bar_and_is_named():
    bus = two_indicators(TCP)
    bus.module.read_back_lag_s = 0.5
    bus.module.set_input(0, True)
    bus.run(30_000)
    assert not bus.module.coil(0)
    assert "lags by over 200 ms" in bus.alarms()["link_lost"]
