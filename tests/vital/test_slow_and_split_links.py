"""Slow modules, shared buses and inputs on several devices: what `check` prints is what the scan does."""

import math
from itertools import groupby, pairwise

import pytest

from nrs08.station import budget, parse_station
from nrs08.vital.controller import Controller
from nrs08.vital.link.messages import Moved, Reading
from nrs08.vital.link.states import Outcome, State
from tests.stations import RTU, TCP, indicator, station
from tests.vital.test_bounds import GREEN, RED
from tests.vital.virtual_bus import VirtualBus

RTU_GAP_MS = 1.75  # before a reply, above 19200 baud


def on_one_bus(count, baud, keys=lambda name: "", timing=""):
    devices = {f"m{n}": f"{RTU}unit = {n + 1}\nbaud = {baud}\n{keys(f'm{n}')}" for n in range(count)}
    parts = (indicator(n, f"m{n}", f"m{n}", slot=0) for n in range(count))
    return station(*parts, f"[timing]\n{timing}", **devices)


def slowed(text, reply_ms):
    bus = VirtualBus(text)
    for unit in bus.units.values():
        unit.takes_ms = reply_ms
    return bus


def flashing(rate):
    return lambda now_ms: GREEN * (now_ms * rate / 60_000 % 1 < 0.5)


def longest_gap(times_ms):
    return max(later - earlier for earlier, later in pairwise(times_ms))


@pytest.mark.parametrize("baud", [19200, 115200])
@pytest.mark.parametrize("reply_ms", [10, 25, 45])
def test_a_unit_that_answers_late_but_in_time_lights_the_bar(baud, reply_ms):
    bus = slowed(station(rack=f"{RTU}baud = {baud}\n"), reply_ms)
    bus.rack.set_inputs(GREEN)
    bus.run(4000)
    assert [coils for _, coils in bus.rack.changes()] == [1]


@pytest.mark.parametrize("rate", [45, 60, 80])
def test_four_units_with_heartbeats_keep_the_printed_scan_and_a_steady_bar(rate):
    timing = "confirm_ms = 185\nhold_ms = 1200\n"
    bus = slowed(on_one_bus(4, 38400, lambda name: f'heartbeat = "{name}:do1"\n', timing), RTU_GAP_MS)
    bus.sense(flashing(rate))
    bus.run(15_000)
    for name, scan_ms in budget.scan_times_ms(bus.station).items():
        unit = bus.units[name]
        assert 0.9 * scan_ms < longest_gap(unit.times_ms(2, 1000)) <= scan_ms + 1e-6
        assert {coils & 1 for _, coils in unit.changes(3000)} == {1}
    assert bus.alarms() == {}


@pytest.mark.parametrize("reply_ms", [13.5, 50])
def test_a_module_slower_than_its_file_says_is_announced_with_the_fix(reply_ms):
    bus = slowed(station(), reply_ms)
    bus.sense(flashing(45))
    bus.run(6000)
    detail = bus.alarms()["link_slow"]
    assert f"a scan takes {3 * reply_ms:.0f} ms" in detail
    assert f"write reply_ms = {math.ceil(reply_ms)} in [io.rack]" in detail


def test_a_stated_reply_time_that_the_timing_cannot_bear_is_warned_of_and_announced():
    bus = slowed(station(rack=TCP + "reply_ms = 50\n"), 50)
    assert "too slow for a steady bar, with a scan of 150 ms" in bus.station.warnings[0]
    bus.run(6000)
    assert "raise hold_ms to at least" in bus.alarms()["link_slow"]


def test_a_link_that_keeps_its_pace_again_says_so():
    bus = slowed(station(), 30)
    bus.run(4000)
    bus.rack.takes_ms = 1
    bus.run(3000)
    assert [bool(e.cause) for e in bus.scan.events if type(e).__name__ == "PaceChanged"] == [True, False]


@pytest.mark.parametrize("late_ms", [70, 120, 200, 350, 480])
@pytest.mark.parametrize("functions", [{2}, {1, 2, 3}])
def test_requests_do_not_pile_up_ahead_of_the_off(late_ms, functions):
    for phase_ms in range(0, 100, 11):
        bus = VirtualBus(station(rack=RTU))
        unit = bus.rack
        unit.set_inputs(GREEN)
        bus.run(1200 + phase_ms)
        unit.set_inputs(RED)
        start_ms, frames = bus.time_ms, bus.link.history.frames
        unit.reply_ms = lambda frames=frames: late_ms if frames[-1][-1][1] in functions else 1
        bus.run(4000)
        ((dropped_ms, _),) = unit.changes(start_ms)
        on_the_wire_ms = budget.scan_times_ms(bus.station)["rack"]
        assert dropped_ms <= budget.reactions(bus.station).dead_ms + late_ms + on_the_wire_ms


@pytest.mark.parametrize("late_ms", [100, 154, 300])
def test_nor_do_they_in_a_unit_that_has_only_inputs(late_ms):
    bus = VirtualBus(station(indicator(0, "a", "b"), a=RTU, b=RTU + "unit = 2\n"))
    unit, backlogs_ms = bus.units["a"], []
    bus.run(500)
    unit.reply_ms = lambda: backlogs_ms.append(unit.busy_until_ms - bus.time_ms) or late_ms
    bus.run(10_000)
    assert 0 < max(backlogs_ms) <= 2 * late_ms


def test_clearing_lowers_the_heartbeat_only_after_every_bar():
    bus = VirtualBus(station(indicator(3), indicator(5), rack=TCP + 'heartbeat = "rack:do0"\n'))
    for coil in (0, 3, 5):
        bus.module.force_coil(coil, True)
    bus.run(3)
    assert [coils for _, coils in bus.rack.changes()[1:4]] == [0b100001, 0b000001, 0]


def test_a_lease_that_ends_just_before_its_frame_is_sent_does_not_cost_the_turn():
    for hold_ms in range(1200, 1275, 3):
        bus = VirtualBus(station(indicator(), f"[timing]\nhold_ms = {hold_ms}\n", rack=RTU + "baud = 9600\n"))
        bus.sense(lambda now_ms: GREEN * (now_ms < 1000))
        bus.run(2600)
        assert longest_gap(bus.rack.times_ms(15, 600)) <= 100


def test_a_drop_after_a_freeze_does_not_write_an_expired_bar_again():
    for freeze_at_ms in range(750, 1000, 23):
        bus = VirtualBus(station(indicator(0), indicator(1), "[timing]\nstale_ms = 450\nwatchdog_ms = 900\n"))
        unit = bus.rack
        unit.set_inputs(GREEN | GREEN << 3)
        bus.run(1200)
        unit.set_inputs(GREEN)
        dark_ms = bus.time_ms
        bus.run(freeze_at_ms)
        bus.sleep(bus.time_ms + 380)
        unit.set_inputs(RED)
        bus.run(300)
        assert unit.times_ms(15, dark_ms + 1001) and not any(unit.written_on(1, dark_ms + 1001))


class Split:
    """An indicator with E1 on `lamps`, and red and RMI on `rack`."""

    def __init__(self):
        read = parse_station(station(indicator(e1="lamps:di0", e2=None), rack=TCP, lamps=RTU))
        self.now_ms = 0
        self.controller = Controller(read, lambda: self.now_ms, lambda event: None)
        self.controller.leases.wakers = dict.fromkeys(read.devices, lambda: None)
        self.controller.withhold((), sound_until_ms=math.inf)
        for name in read.devices:
            self.controller.hear(Moved(name, State.VERIFYING, Outcome.DONE, State.RUNNING, ""))

    def lit_at(self, readings):
        """`readings` are (time, device, bits). Returns the times at which RMI had a lease."""
        lit = []
        for self.now_ms, device, bits in sorted(readings):
            self.controller.hear(Reading(device, bits, self.now_ms, self.now_ms))
            lit += [self.now_ms] * self.controller.permits(["rack"])[0].bits
        return lit


@pytest.mark.parametrize("red_scan_ms", [5, 40, 90])
def test_only_fresh_readings_of_the_lamps_add_to_a_run(red_scan_ms):
    reds = [(at_ms, "rack", 0) for at_ms in range(0, 900, red_scan_ms)]
    lamps = [(102, "lamps", 0), (203, "lamps", 1), (403, "lamps", 1)]
    assert Split().lit_at([*reds, *lamps, (603, "lamps", 0)]) == []
    assert Split().lit_at([*reds, *lamps, (603, "lamps", 1)])[0] == 603


def test_a_split_sample_is_as_old_as_its_oldest_part():
    lamps = [(at_ms, "lamps", 1) for at_ms in range(1, 1500, 10)]
    lit = Split().lit_at([*lamps, *((at_ms, "rack", 0) for at_ms in range(0, 501, 10))])
    assert lit[-1] == 791


def test_red_acts_at_once_although_the_lamps_have_not_been_read_again():
    both = [(at_ms + n, name, n) for at_ms in range(0, 400, 10) for n, name in enumerate(("rack", "lamps"))]
    assert Split().lit_at([*both, (393, "rack", 0), (395, "rack", 0b100)])[-1] == 393


@pytest.mark.parametrize("phase_ms", [0, 15, 30])
def test_a_bar_that_has_just_lit_stays_lit_while_its_read_back_lags(phase_ms, tmp_path):
    (profile := tmp_path / "slow.toml").write_text("settle_ms = 200\n")
    bus = VirtualBus(station(rack=f"{TCP}profile = '{profile}'\nheartbeat = 'rack:do7'\n"))
    unit = bus.rack
    unit.module.read_back_lag_s = 0.15
    unit.set_inputs(RED)
    bus.run(1500 + phase_ms)
    unit.set_inputs(GREEN)
    bus.run(1500)
    assert [level for level, _ in groupby(coils & 1 for _, coils in unit.changes())] == [0, 1]
