"""How soon each Modbus fault drops the bar, and what must not blink it, whenever it strikes."""

from itertools import count, pairwise

import pytest

from nrs08.station import budget
from tests.stations import RTU, TCP, indicator, station
from tests.vital.virtual_bus import VirtualBus

GREEN, RED = 0b001, 0b100
LINKS = pytest.mark.parametrize("keys", [TCP, RTU], ids=["tcp", "rtu"])
TWO_UNITS = station(
    indicator(0, "rack", "rack"), indicator(1, "other", "other", slot=0), rack=RTU, other=RTU + "unit = 2\n"
)


@pytest.fixture
def lit():
    def at_each_phase(text):
        """Yields a bus with its bars lit, its unit `rack` and the time, all through the refresh cycle."""
        for phase_ms in range(0, 100, 9):
            bus = VirtualBus(text)
            for unit in bus.units.values():
                unit.set_inputs(GREEN)
            bus.run(1100 + phase_ms)
            assert all(unit.coils & 1 for unit in bus.units.values())
            yield bus, bus.rack, bus.time_ms

    return at_each_phase


def unarmed_rises(module):
    rises = []
    module.listen(lambda change: change.on and not module.guarding and rises.append(change))
    return rises


def coils_at_armings(unit, since_ms):
    changes = unit.changes()
    return {[coils for ms, coils in changes if ms <= at_ms][-1] for at_ms in unit.times_ms(6, since_ms)}


@LINKS
@pytest.mark.parametrize(("functions", "limit_ms"), [({2}, 300), ({1, 2, 3}, 300), (range(99), 500)])
def test_silence_drops_the_bar_in_time_and_it_returns_within_two_seconds(lit, keys, functions, limit_ms):
    for bus, unit, start_ms in lit(station(rack=keys)):
        unit.inject("silent", *functions)
        bus.run(3000)
        ((dropped_ms, _),) = unit.changes(start_ms)
        assert dropped_ms <= limit_ms + (5 if keys is TCP else 36)
        unit.module.clear_faults()
        bus.run(2000)
        assert unit.coils == 1


@LINKS
@pytest.mark.parametrize("watchdog_ms", [500, 1000, 3000])
@pytest.mark.parametrize("fault", ["ignored", "silent"])
def test_red_with_writes_that_do_not_arrive_starves_the_watchdog(lit, keys, watchdog_ms, fault):
    limits_ms = (370, 210) if fault == "ignored" else (190, 40)  # a read-back may lag by 200
    for bus, unit, start_ms in lit(
        station(indicator(), f"[timing]\nwatchdog_ms = {watchdog_ms}\n", rack=keys)
    ):
        unit.set_inputs(RED)
        unit.inject(fault, 15)
        bus.run(watchdog_ms + 2000)
        ((dropped_ms, _),) = unit.changes(start_ms)
        assert dropped_ms <= watchdog_ms + limits_ms[keys is TCP]


def test_a_coil_left_on_in_a_module_that_ignores_writes_is_starved_too():
    bus = VirtualBus(station(indicator(), "[timing]\nwatchdog_ms = 1000\n"))
    bus.module.force_coil(0, True)
    bus.rack.inject("ignored", 15)
    bus.run(1230)
    assert bus.rack.coils == 0


@pytest.mark.parametrize("text", [station(), station(rack=RTU), TWO_UNITS], ids=["tcp", "rtu", "two-units"])
@pytest.mark.parametrize("function", [1, 2, 3, 15])
def test_one_lost_frame_blinks_nothing(lit, text, function):
    for bus, unit, start_ms in lit(text):
        loss = unit.inject("silent", function, times=1)
        bus.run(1000)
        assert loss.hits, "the frame was sent"
        assert not [change for unit in bus.units.values() for change in unit.changes(start_ms)]


@LINKS
@pytest.mark.parametrize("function", [1, 3])
@pytest.mark.parametrize("fault", ["silent", "exception"])
def test_a_check_that_always_fails_is_not_made_good_by_the_other(lit, keys, function, fault):
    for bus, unit, start_ms in lit(station(rack=keys)):
        unit.inject(fault, function)
        bus.run(1500)
        ((dropped_ms, _),) = unit.changes(start_ms)
        assert dropped_ms <= 450


def test_on_tcp_a_good_read_between_two_lost_ones_saves_the_bar(lit):
    for bus, unit, start_ms in lit(station()):
        losses = [True, False, True]
        unit.inject("silent").strikes = lambda *_, losses=losses, **__: losses and losses.pop()
        bus.run(1000)
        assert (losses, unit.changes(start_ms)) == ([], [])


def test_each_try_of_an_absent_unit_costs_its_bus_one_timeout_and_every_other_is_an_off(lit):
    bus, unit, _ = next(lit(TWO_UNITS))
    unit.inject("silent")
    bus.run(1500)
    start_ms = bus.time_ms
    bus.run(6000)
    tries = unit.heard(start_ms)
    assert all(later - earlier > 600 and 15 in (a, b) for (earlier, a), (later, b) in pairwise(tries))
    assert {function for _, function in tries} == {2, 15}


def test_a_watchdog_that_runs_with_another_time_is_starved_before_it_is_set():
    bus = VirtualBus(station())
    bus.module.force_coil(0, True)
    bus.module.handle(bytes.fromhex("0600640190"))  # 400 ms
    bus.rack.inject("exception", 15)
    bus.run(1200)
    assert coils_at_armings(bus.rack, 0) == {0}


@pytest.mark.parametrize(("scan_ms", "reply_ms"), [(50, 8), (60, 6), (70, 4), (75, 3), (100, 1)])
def test_a_link_with_time_to_spare_pauses(scan_ms, reply_ms):
    timing = f"[timing]\nscan_ms = {scan_ms}\nhold_ms = 1300\n"
    bus = VirtualBus(station(indicator(), timing, rack=f"{TCP}reply_ms = {reply_ms}\n"))
    bus.rack.takes_ms = reply_ms
    bus.run(3000)
    assert len(bus.rack.times_ms(2)) <= 2.1 * 3000 / scan_ms


def test_a_dying_unit_does_not_blink_its_neighbour(lit):
    for bus, unit, start_ms in lit(TWO_UNITS):
        unit.inject("silent")
        bus.run(4000)
        assert bus.units["other"].changes(start_ms) == []


@pytest.mark.parametrize("text", [station(), TWO_UNITS], ids=["tcp", "two-units"])
def test_a_module_that_restarts_is_never_energised_unarmed(lit, text):
    for bus, unit, start_ms in lit(text):
        unarmed = unarmed_rises(unit.module)
        bus.link.restart(unit, start_ms + 150)
        bus.run(2000)
        assert (unit.coils, unarmed) == (1, [])


@LINKS
def test_outputs_are_rewritten_at_least_every_100_ms(lit, keys):
    bus, unit, start_ms = next(lit(station(rack=keys)))
    bus.run(3000)
    assert max(later - earlier for earlier, later in pairwise(unit.times_ms(15, start_ms))) <= 100


@LINKS
def test_a_drop_is_the_very_next_frame_after_the_read_that_saw_red(lit, keys):
    for bus, unit, start_ms in lit(station(rack=keys)):
        unit.set_inputs(RED)
        bus.run(100)
        functions = [function for _, function in unit.heard(start_ms)]
        assert functions[functions.index(2) + 1] == 15
        assert not unit.coils


@LINKS
def test_direct_mode_keeps_its_break_when_a_write_is_lost(lit, keys):
    direct = indicator(mode="direct", rmi=None, bar="rack:do0", flashing="rack:do1")
    for bus, unit, start_ms in lit(station(direct, rack=keys)):
        unit.set_inputs(RED)
        unit.inject("silent", 15, times=1)
        bus.run(500)
        (off_ms, off), (on_ms, on) = unit.changes(start_ms)
        assert (off, on) == (0b00, 0b10)
        assert on_ms - off_ms >= 50


def test_a_freeze_between_two_frames_of_a_write_lets_no_old_decision_out():
    bus = VirtualBus(station(indicator(0), indicator(2)))
    unit = bus.rack
    unit.set_inputs(GREEN | GREEN << 6)

    def freeze_once_lit():
        if unit.coils == 1 and unit.inputs & GREEN:
            unit.set_inputs(RED | RED << 6)
            bus.sleep(bus.time_ms + 800)

    bus.before_clock = freeze_once_lit
    bus.run(3000)
    assert [coils for _, coils in unit.changes()] == [1, 0]


@pytest.mark.parametrize("freeze_ms", [310, 5000])
def test_a_freeze_at_any_point_of_a_turn_lets_no_old_decision_out(freeze_ms):
    for point in range(25):
        bus = VirtualBus(station(indicator(), "[timing]\nscan_ms = 90\nhold_ms = 1300\n"))
        unit, readings, thaws_ms = bus.rack, count(), []
        unit.set_inputs(GREEN)
        bus.run(1200)

        def freeze(bus=bus, unit=unit, readings=readings, thaws_ms=thaws_ms, point=point):
            if next(readings) == point:
                unit.set_inputs(RED)
                bus.sleep(bus.time_ms + freeze_ms)
                thaws_ms.append(bus.time_ms)

        bus.before_clock = freeze
        bus.run(6000)
        assert not any(unit.written_on(0, thaws_ms[0])), point


def test_a_running_watchdog_is_not_set_afresh_while_a_bar_may_be_lit(lit):
    for bus, unit, start_ms in lit(station()):
        unit.set_inputs(RED)
        unit.inject("exception", 15)
        bus.run(3000)
        assert [coils for _, coils in unit.changes(start_ms)] == [0]
        assert coils_at_armings(unit, start_ms) == {0}
        unit.set_inputs(GREEN)
        unit.module.clear_faults()
        bus.run(2000)
        assert unit.coils == 1


def test_starving_is_repeated_for_as_long_as_a_coil_is_seen_on():
    bus = VirtualBus(station(indicator(), "[timing]\nwatchdog_ms = 1000\n"))
    unit = bus.rack
    unit.module.force_coil(0, True)
    unit.inject("silent", 15, times=1)
    unit.inject("ignored", 15)
    bus.run(2800)
    assert unit.coils == 0


@LINKS
def test_a_drop_that_meets_a_restarted_module_turns_no_neighbour_on(lit, keys):
    for bus, unit, _ in lit(station(indicator(0), indicator(1), rack=keys)):
        unit.set_inputs(GREEN | GREEN << 3)
        bus.run(400)
        unit.set_inputs(GREEN | RED << 3)
        unarmed = unarmed_rises(unit.module)
        bus.link.restart(unit, bus.time_ms + 150)
        bus.run(2000)
        assert (unit.coils, unarmed) == (1, [])


@LINKS
def test_direct_mode_makes_only_after_the_break_has_been_read_back(lit, keys):
    direct = indicator(mode="direct", rmi=None, bar="rack:do0", flashing="rack:do1")
    for bus, unit, start_ms in lit(station(direct, rack=keys)):
        unit.set_inputs(RED)
        unit.module.stick_coil(0, True)
        unit.inject("silent", 1, times=1)
        bus.run(400)
        assert 0b11 not in [coils for _, coils in unit.changes(start_ms)]


def test_the_heartbeat_beats_on_a_bus_whose_check_outlasts_its_half_period():
    bus = VirtualBus(station(rack=RTU + 'baud = 9600\nparity = "E"\nstop_bits = 2\nheartbeat = "rack:do1"\n'))
    bus.run(2000)
    assert len(bus.rack.changes()) >= 20


def test_on_a_bus_of_its_own_every_other_frame_is_a_read(lit):
    bus, unit, start_ms = next(
        lit(station(indicator(0), indicator(1, e1="rack:di0", signal="S0", name="S1"), rack=RTU))
    )
    for inputs in [GREEN | RED, GREEN, GREEN | RED << 3, GREEN | RED, GREEN] * 3:
        unit.set_inputs(inputs)
        bus.run(230)
    functions = [function for _, function in unit.heard(start_ms)]
    assert set(functions) == {1, 2, 3, 15}
    assert all(2 in pair or pair in ((15, 1), (15, 3)) for pair in pairwise(functions))
    assert sum(2 not in pair for pair in pairwise(functions)) <= 3, "only a drop just after a write"


@pytest.mark.parametrize(("count", "ignores_writes"), [(1, True), (3, True), (16, False)])
def test_check_allows_for_a_module_that_answers_every_frame_at_the_last_moment(count, ignores_writes):
    text = station(*(indicator(n, rmi=f"rack:do{2 * n}") for n in range(count)))  # a frame for each output
    greens = sum(GREEN << 3 * n for n in range(count))
    for slow_for_ms in (0, 60, 150, 250, 330):
        bus = VirtualBus(text)
        unit, times = bus.rack, budget.reactions(bus.station)
        unit.set_inputs(greens)
        bus.run(1200)
        assert unit.coils.bit_count() == count
        unit.takes_ms = 98
        if ignores_writes:
            unit.inject("ignored", 15)
        red_ms = bus.time_ms + slow_for_ms
        bus.sense(lambda now_ms, red_ms=red_ms: greens if now_ms < red_ms else greens * RED)
        bus.run(slow_for_ms + times.red_ms + times.failing_ms + 2000)
        dropped_ms, coils = unit.changes(red_ms)[-1] if unit.changes(red_ms) else (0, unit.coils)
        assert coils == 0 and dropped_ms <= times.red_ms + times.failing_ms
