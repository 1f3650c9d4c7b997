"""What real Modbus modules are known to do, each put to the real scan."""

import math
from itertools import pairwise

import pytest

from nrs08.files.causes import english
from nrs08.station import BadInput, budget, parse_station
from nrs08.station.starter import starter
from nrs08.vital.link.by_hand import drop_outputs
from nrs08.vital.link.wire import DEAF_MS
from nrs08_hil.modules import Fault, Generic
from tests.stations import RTU, RTU_OVER_TCP, TCP, indicator, station
from tests.vital.virtual_bus import VirtualBus

SLOW_SCAN = "[timing]\nscan_ms = 40\n"  # so that minutes pass quickly
BARE_TCP, BARE_RTU = (keys.replace("watchdog_register = 100\n", "") for keys in (TCP, RTU))
BARE_RTU += "baud = 115200\n"
WAVESHARE, BECKHOFF = BARE_RTU + 'profile = "waveshare"\n', BARE_TCP + 'profile = "beckhoff-bk9000"\n'
BECKHOFF += "dead_man_seen_ms = 500\n"
WATCHDOG = """
dead_man = "watchdog"
setup = [{ register = 100, value = "timeout" }]
armed = [{ register = 100, value = "timeout" }]
"""


def bus_for(keys, *indicators):
    return VirtualBus(station(*(indicators or [indicator()]), SLOW_SCAN, rack=keys))


def reframe(bus, change):
    bus.rack.inject("corrupt", executed=True).spoil = lambda reply: change(reply).encode()


@pytest.fixture
def own(tmp_path):
    def keys(profile, link=BARE_TCP):
        (tmp_path / "own.toml").write_text(profile + WATCHDOG)
        return f'{link}profile = "{tmp_path / "own.toml"}"\n'

    return keys


def follows_its_signal(bus, slot=0):
    """It lights one bar and no other, and drops it at red in the time that `check` prints."""
    module = bus.module
    module.set_input(3 * slot, True)
    bus.run(1000)
    assert [(change.coil, change.on) for change in module.changes] == [(slot, True)]
    red_at = module.set_input(3 * slot + 2, True)
    bus.run(500)
    assert [(change.coil, change.on) for change in module.changes[1:]] == [(slot, False)]
    assert 1000 * (module.changes[-1].at - red_at) <= budget.reactions(bus.station).red_ms
    assert "link_lost" not in bus.alarms()


@pytest.mark.parametrize("keys", [TCP, RTU, RTU_OVER_TCP])
def test_inputs_that_read_1_when_open_give_no_bar_until_they_close(keys):
    bus = bus_for(keys + "inputs_active_low = true\n", indicator(rcr=None, rcr_back="rack:di2"))
    bus.run(1000)
    assert bus.module.handle(bytes.fromhex("0200000003"))[0][-1] == 0b111
    assert not bus.module.changes
    bus.module.set_inputs({0: True, 2: True})
    bus.run(1000)
    assert bus.module.coil(0)


def test_a_profile_may_state_the_polarity_and_the_station_overrides_it(own):
    for extra, expected in (("", True), ("inputs_active_low = false\n", False)):
        bus = bus_for(own("inputs_active_low = true") + extra)
        assert bus.station.devices["rack"].inputs_active_low is expected
        follows_its_signal(bus)


def test_an_adam_gives_no_bar_until_its_polarity_is_stated():
    keys = BARE_TCP + 'profile = "adam-6000"\ndead_man_seen_ms = 1000\n'
    bus = bus_for(keys, indicator(rcr=None, rcr_back="rack:di2"))
    bus.module.open_reads_1 = True
    bus.run(3000)
    assert not bus.module.changes
    assert "inputs_active_low = true" in english(bus.station.withheld["S0"])
    assert english(bus.station.withheld["S0"]) in bus.alarms().values()
    for stated in ("true", "false"):
        follows_its_signal(bus_for(f"{keys}inputs_active_low = {stated}\n"))


def test_a_relay_that_follows_its_input_is_put_right():
    bus = bus_for(WAVESHARE)
    bus.module.registers[0x1000] = 1
    bus.run(500)
    assert bus.register_writes() == [(0x1000, 0)]
    follows_its_signal(bus)


@pytest.mark.parametrize("running_ms", [0, 500])
def test_one_that_is_on_already_is_latched_too(running_ms):
    bus = bus_for(WAVESHARE, indicator(e1="rack:di3", rmi="rack:do0"))
    bus.run(running_ms)
    bus.module.registers[0x1000] = 1
    bus.module.set_input(0, True)
    assert bus.module.coil(0)
    bus.run(2500)
    assert not bus.module.coil(0)
    assert "rmi_stuck_up" in bus.alarms()


def test_a_setting_that_does_not_take_is_named_and_gives_no_bar():
    bus = bus_for(WAVESHARE)
    bus.module.registers[0x1000] = 2
    bus.module.inject(Fault("ignored", functions={6}))
    bus.module.set_input(0, True)
    bus.run(3000)
    assert "register 4096 holds 2, and must hold 0" in bus.alarms()["link_lost"]
    assert not any(request.function == 5 for request in bus.module.requests)


@pytest.mark.parametrize("habit", [{"ignores_start": True}, {"bank": 8}])
@pytest.mark.parametrize("profile", [None, "input_bank = 8\noutput_bank = 8"])
def test_whole_banks_are_read(own, habit, profile):
    bus = bus_for(own(profile) if profile else WAVESHARE, indicator(1))
    for points in (bus.module.input_points, bus.module.read_back_points):
        vars(points).update(habit)
    follows_its_signal(bus, 1)


@pytest.mark.parametrize("link", [BARE_TCP, BARE_RTU], ids=["tcp", "rtu"])
@pytest.mark.parametrize(
    ("profile", "functions"),
    [
        ("write_function = 5", {1, 2, 3, 5, 6}),
        ("setting_function = 16", {1, 2, 3, 15, 16}),
        ("input_function = 4\ninput_address = 7", {1, 3, 4, 6, 15}),
        ("input_function = 1\ninput_address = 96\ninput_bank = 16", {1, 3, 6, 15}),
        ("input_function = 4\nwrite_function = 6\ncoil_address = 9", {3, 4, 6}),
        (
            "input_function = 3\ninput_address = 20\ninput_bank = 32\n"
            "write_function = 16\nsetting_function = 16",
            {3, 16},
        ),
        ("input_function = 4\nwrite_function = 16\npoints_per_register = 1", {3, 4, 6, 16}),
        ("write_function = 6\npoints_per_register = 1\nunit = 255", {2, 3, 6}),
    ],
)
def test_a_profile_can_name_other_functions(own, link, profile, functions):
    bus = bus_for(own(profile, link), indicator(0), indicator(1), indicator(6))
    bus.module.functions = functions
    follows_its_signal(bus, 1)
    assert {request.function for request in bus.module.requests} == functions
    assert all(request.executed for request in bus.module.requests)


def test_an_output_drops_without_its_neighbour_in_the_same_register(own):
    bus = bus_for(own("write_function = 6"), indicator(0), indicator(1, rmi="rack:do15"))
    bus.module.set_inputs({0: True, 3: True})
    bus.run(1000)
    assert bus.module.handle(bytes.fromhex("0300000001"))[0].hex() == "03028001"
    red_at = bus.module.set_input(2, True)
    bus.run(1000)
    (drop,) = bus.module.changes[2:]
    assert (drop.coil, drop.on) == (0, False)
    assert 1000 * (drop.at - red_at) <= budget.reactions(bus.station).red_ms


def test_a_register_that_is_neither_0_nor_1_is_no_input(own):
    bus = bus_for(own("input_function = 4\npoints_per_register = 1"))
    reframe(bus, lambda reply: reply._replace(pdu=reply.pdu.replace(b"\4\6\0\0", b"\4\6\xff\xff")))
    bus.run(1500)
    assert "a register holds 65535, not 0 or 1" in bus.alarms()["link_lost"]


def test_no_request_covers_a_hole(own):
    keys = own("inputs = 8\ninput_bank = 8\ninput_holes = [1, 6]\noutput_holes = [1]")
    follows_its_signal(bus_for(keys, indicator(e2="rack:di7"), indicator(1, rmi="rack:do2")))
    with pytest.raises(BadInput, match="rack:di1 does not exist"):
        bus_for(keys)


@pytest.mark.parametrize("profile", ["input_holes = [1]", "input_function = 3", "input_function = 1"])
def test_on_rtu_no_other_reply_may_look_like_the_inputs(own, profile):
    with pytest.raises(BadInput, match="look alike"):
        parse_station(station(indicator(e2=None), rack=own(profile, BARE_RTU)))


def test_a_wrong_coil_address_wears_out_no_register():
    bus = bus_for(TCP)
    bus.module.coil_points.address = 16
    bus.run(20_000)
    assert bus.register_writes() == []
    assert "unit 1, function 15 at 0: exception 2 (illegal address)" in bus.alarms()["link_lost"]


def test_a_lasting_setting_that_holds_is_not_written_again():
    bus = bus_for(BECKHOFF)
    bus.module.set_input(0, True)
    for _ in range(3):
        bus.run(2500)
        assert bus.module.coil(0)
        bus.sleep(bus.time_ms + 700)  # a freeze
    assert bus.module.trips == 3
    assert [value for address, value in bus.register_writes() if address == 0x1120] == [0, 500]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"transaction": 0}, ("the reply has transaction 0, not", "firmware")),
        ({"unit": 255}, ("the reply is from unit 255, not 1", "write unit = 255")),
    ],
)
def test_a_reply_with_another_label_is_refused_by_name(change, words):
    bus = bus_for(TCP)
    reframe(bus, lambda reply: reply._replace(**change))
    bus.module.set_input(0, True)
    bus.run(2000)
    assert not bus.module.changes
    assert all(part in bus.alarms()["link_lost"] for part in words)


@pytest.mark.parametrize("keys", [TCP, WAVESHARE, BARE_TCP + 'profile = "wago-750"\n'])
def test_a_fault_that_returns_at_every_try_is_tried_rarely(keys):
    bus = bus_for(keys)
    module, until_ms = bus.module, [math.inf]

    def sag(change):  # the relay's inrush takes the coil off
        if change.on and bus.time_ms < until_ms[0]:
            bus.agenda.at(bus.time_ms + 50, lambda: module.force_coil(0, False))

    module.listen(sag)
    module.set_input(0, True)
    bus.run(100_000)
    tries_ms = [at_ms for before_ms, at_ms in pairwise([-999, *bus.rises_ms()]) if at_ms - before_ms > 500]
    assert [at_ms < 6000 for at_ms in tries_ms] == [True] * 5 + [False]
    assert len(bus.rises_ms()) <= 3 * len(tries_ms)  # it is written on again while it may only lag
    assert "do0 is off although it was written on" in bus.alarms()["link_lost"]
    until_ms[0] = 0
    bus.run(35_000)
    assert module.coil(0)
    module.force_coil(0, False)  # after a steady run, one fault is soon over again
    bus.run(1500)
    assert module.coil(0)


@pytest.mark.parametrize("locks_zero", [False, True])
@pytest.mark.parametrize(("left_ms", "within_ms"), [(500, 1000), (1000, 2500), (9000, 95_000)])
def test_a_bk9000_comes_up_under_both_readings_of_its_manual(locks_zero, left_ms, within_ms):
    bus = bus_for(BECKHOFF)
    bus.module.locks_zero, bus.module.registers[0x1120] = locks_zero, left_ms
    bus.module.set_input(0, True)
    bus.run(within_ms if locks_zero else 1000)
    assert bus.module.coil(0)
    bus.sleep(bus.time_ms + 501)
    assert not bus.module.coil(0)


def test_a_module_that_is_busy_after_a_lost_link_is_not_latched():
    bus = bus_for(BARE_TCP + 'heartbeat = "rack:do1"\n')
    bus.module.set_input(0, True)
    bus.run(1500)
    silence = bus.module.inject(Fault("silent"))
    bus.run(500)
    bus.module.withdraw(silence)
    busy = bus.module.inject(Fault("exception", code=6, times=1))
    bus.run(3000)
    assert busy.hits
    assert "rmi_stuck_up" not in bus.alarms()


def test_a_wiren_board_from_the_factory_is_set_up_once():
    bus = bus_for(BARE_RTU + 'profile = "wirenboard-mr6c"\n', indicator(1))
    bus.run(1000)
    follows_its_signal(bus, 1)
    written = bus.register_writes()
    bus.module.set_input(5, False)
    bus.run(1000)
    bus.sleep(bus.time_ms + 1001)
    assert bus.module.changes[-1].cause == "watchdog"
    bus.run(1000)
    assert bus.module.coil(1)
    assert bus.register_writes() == written


@pytest.mark.parametrize("driver", ["tcp", "rtu"])
def test_a_starter_writes_no_register_of_a_module_that_it_does_not_name(driver):
    bus = VirtualBus(starter(driver))
    bus.fit(Generic())  # whose register 100 might as well be its unit number
    bus.run(5000)
    assert bus.register_writes() == []
    assert "illegal address" in bus.alarms()["link_lost"]


@pytest.mark.parametrize("keys", [TCP, RTU_OVER_TCP])
@pytest.mark.parametrize("deaf_ms", [100, 450])
def test_the_outputs_of_a_module_that_is_deaf_at_first_are_turned_off(keys, deaf_ms):
    bus = VirtualBus(station(rack=keys), deaf_ms)
    bus.module.force_coil(0, True)
    assert drop_outputs(bus.runner.cycle, bus.runner.port, bus) == {}
    assert not bus.module.coil(0)


def test_one_that_answers_and_disobeys_is_not_waited_for():
    bus = VirtualBus(station())
    bus.module.stick_coil(0, True)
    assert "do0 is on although it was written off" in english(
        drop_outputs(bus.runner.cycle, bus.runner.port, bus)["rack"]
    )
    assert bus.time_ms < DEAF_MS


@pytest.mark.parametrize("reading", ["refused", "ignored"])
def test_a_moxa_is_cleared_after_a_trip_whatever_it_does_with_writes_till_then(reading):
    bus = bus_for(BARE_TCP + 'profile = "moxa-e1200"\ndead_man_seen_ms = 1000\n')
    module = bus.module
    if reading == "ignored":
        module._admit, module._obeys = lambda _: None, lambda _: not module.switches[module.ALARM]
    module.set_input(0, True)
    bus.run(1500)
    bus.sleep(bus.time_ms + 1001)
    assert [change.cause for change in module.changes] == ["write", "watchdog"]
    bus.run(2000)
    assert module.coil(0)
