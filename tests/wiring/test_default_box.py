"""The faults that would defeat a simpler box, through the controller and the default circuit together."""

import math
import re
from dataclasses import replace

import pytest

from nrs08.station import parse_station
from nrs08.station.starter import starter
from nrs08_wiring import Defect, Failure, Lamp, build_circuit
from nrs08_wiring.circuit import Kind
from nrs08_wiring.faults.aspects import ASPECTS
from nrs08_wiring.faults.cases import cases
from nrs08_wiring.faults.excerpt import excerpts
from nrs08_wiring.faults.trial import CURT, LATE, QUICK, SLOW, Held, Seen, Speed, first_alarm
from nrs08_wiring.faults.worst import worst_outcome
from tests.wiring.boxes import DEFAULT_KEYS, reference, released, small_text
from tests.wiring.line import DARK_MS, IN_TURN, RED_MS, SPEEDS, STARTER, Line, at_each_speed, lit, stays_out


def test_the_two_red_channels_share_no_terminal_and_the_two_outputs_no_card():
    for station in (STARTER, parse_station(starter("rtu")), reference("modbus")):
        taps = [
            r
            for r in build_circuit(station).rungs
            if any(e.tag in ("VR1A", "VR1B") and e.kind is Kind.COIL for e in r.elements)
        ]
        assert len({net for rung in taps for net in (rung.start, rung.end)}) == 4
        healthy, lamp = (point.number // 8 for point in (station.alarm.healthy, station.alarm.lamp))
        assert healthy != lamp
        for each in station.indicators:
            assert each.outputs["rmi"].number // 8 not in (each.outputs["rpb"].number // 8, healthy)


@pytest.mark.parametrize("speed", [*SPEEDS, Speed(250, 250), Speed(220, 230)], ids=str)
@pytest.mark.parametrize("box", ["two-channel", "norm"])
def test_a_sensor_that_outlasts_red_makes_no_opening_between_two_closed_aspects(speed, box):
    line = Line(parse_station(starter("tcp", box)), (speed, speed))
    line.show("red", 2000)
    line.show("yellow red", 2000)
    assert stays_out(line, "")
    line.show("yellow red", 2000)
    assert line.show("yellow", 1000) == math.inf


@pytest.mark.parametrize("speeds", [(QUICK, LATE), (LATE, QUICK), (CURT, SLOW)], ids=str)
@pytest.mark.parametrize("fault", ["output rmi stuck on", "output rpb stuck on", "RMI1 jammed up"])
def test_a_stuck_output_or_relay_is_found_in_one_cycle_and_its_bar_is_cut(fault, speeds):
    line = lit(speeds=speeds)
    line.tests = IN_TURN
    line.fail(fault)
    assert line.show("red", 2500) <= RED_MS
    line.show("green", 1000)
    assert line.latches == {"rmi_stuck_up"}
    for colours in ("green", "", "red", "yellow"):
        assert stays_out(line, colours)
    assert line.controller.reset() == [line.spec.name]


@pytest.mark.parametrize("key", ["rmi", "rpb"])
def test_so_is_a_stuck_output_if_the_signal_is_dark_before_each_red(key):
    line = lit()
    line.fail(f"output {key} stuck on")
    assert line.show("", 2000) <= DARK_MS
    line.show("red", 500)
    assert line.latches == {"rmi_stuck_up"}


@pytest.mark.parametrize("aspect", [each for each in ASPECTS if not each.is_open], ids=lambda each: each.name)
@pytest.mark.parametrize("driver", ["tcp", "rtu"])
def test_outputs_that_are_held_on_leave_the_lamps_flashing_at_any_closed_signal(driver, aspect):
    station = parse_station(starter(driver))
    (excerpt,) = excerpts(station, build_circuit(station))
    outcome = worst_outcome(excerpt, Held("rack"), aspect)
    assert outcome.seen is Seen.FLASHING
    assert outcome.bar_ms <= (RED_MS if aspect.colours else DARK_MS)


@pytest.mark.parametrize("second", ["VR1A coil open", "RMI1 jammed up"])
@pytest.mark.parametrize("first", ["VR1B coil open", "RCR1 coil open"])
def test_a_dead_red_channel_stays_announced_and_a_second_fault_finds_no_bar(first, second):
    line = lit()
    line.fail(first)
    assert line.show("red", 2500) <= RED_MS
    assert stays_out(line, "green", 4000)
    assert (line.latches, "rcr_failed" in line.alarms) == ({"rcr_failed"}, True)
    line.fail(second)
    assert stays_out(line, "yellow red")


def test_with_both_taps_cut_the_alarm_stays_until_red_is_seen_again():
    line = lit()
    cuts = [line.fail(f"VR1{channel} coil open") for channel in "AB"]
    line.show("red", 3000)
    line.show("green", 3000)
    assert line.alarms == {"exit_dark"}
    for cut in cuts:
        line.box.repair(cut)
    line.show("red", 1500)
    assert line.alarms == set()


def test_in_a_released_box_it_stays_announced_too():
    line = lit(released("modbus"))
    line.fail("RCR1B coil open")
    line.show("red", 2500)
    assert line.show("green", 5000) == math.inf
    assert "rcr_disagrees" in line.alarms


@pytest.mark.parametrize("shorts", [("W1:1+W1:3", "W1:2+W1:4"), ("W1:2+W1:3", "W1:1+W1:4")])
def test_two_shorts_that_would_feed_the_bar_blow_a_fuse_and_are_announced(shorts):
    for station, is_default in ((STARTER, True), (released("modbus"), False)):
        line = Line(station)
        line.show("red", 1000)
        for short in shorts:
            line.box.inject(Defect(short, Failure.SHORT))
        line.show("red", 3000)
        assert (line.bar == [], line.alarms) == (is_default, {"flashing_lamp"} if is_default else set())


def test_a_short_is_announced_even_if_the_flasher_is_too_weak_to_blow_its_fuse():
    line = Line(STARTER)
    line.circuit.parts["F1F"] = replace(line.circuit.parts["F1F"], blow_ms=math.inf)
    line.show("red", 2000)
    line.fail("W1:3 shorted to W1:4")
    line.show("red", 3000)
    assert line.alarms == {"flashing_lamp"}


def test_a_short_between_the_two_feeds_alone_is_announced_by_the_sensors_upper_limit():
    line = lit()
    line.fail("W1:1 shorted to W1:3")
    line.show("green", 2000)
    assert (line.box.is_on(Lamp(line.spec.name, "flashing")), line.alarms) == (True, {"bar_lamp"})


@pytest.mark.parametrize("colours", ["green", "red"])
def test_frozen_inputs_are_announced_within_3_s_and_give_no_bar(colours):
    line = lit()
    line.show(colours, 2000)
    line.is_frozen = True
    assert line.show(colours, 3000) <= DARK_MS
    assert (line.alarms, line.latches) == ({"inputs_dead"}, set())
    assert stays_out(line, "green")


@pytest.mark.parametrize(
    ("fault", "colours", "alarm"),
    [
        ("DS1 stuck on", "red", "lamps_steady"),
        ("H1F shorted behind", "red", "flashing_lamp"),
        ("H1B shorted behind", "green", "bar_lamp"),
        ("CS1 open", "red", "flashing_lamp"),
    ],
)
def test_steady_or_dark_lamps_are_announced_within_3_s(fault, colours, alarm):
    line = lit()
    line.show(colours, 2000)
    line.fail(fault)
    line.show(colours, 3000)
    assert line.alarms == {alarm}


@pytest.mark.parametrize(
    "station", [STARTER, reference("gpio"), released("modbus")], ids=["tcp", "gpio", "released"]
)
@pytest.mark.parametrize("lasts_ms", [500, 2000])
def test_a_dip_of_the_field_supply_is_announced_and_the_bar_returns(station, lasts_ms):
    line = lit(station)
    line.dip("green", lasts_ms)
    assert line.show("green", 4000) == math.inf
    assert ("inputs_dead" in line.raised, line.latches, line.alarms) == (True, set(), set())


@pytest.mark.parametrize("zeros_ms", [2, 400])
def test_a_module_whose_inputs_read_0_as_it_wakes_latches_nothing(zeros_ms):
    line = lit()
    line.restart_module("green", 1500, zeros_ms)
    assert line.show("green", 4000) == math.inf
    assert ("link_lost" in line.raised, line.latches, line.alarms) == (True, set(), set())


@at_each_speed
def test_the_time_against_red_does_not_depend_on_the_sensors(speed):
    for station, lasts_ms in ((STARTER, 25), (released("modbus"), speed.operate_ms + 20)):
        line = lit(station, (speed, speed))
        line.fail("RMI1 jammed up")
        assert line.show("yellow red", 1000) == lasts_ms


@pytest.mark.parametrize("fault", ["VR1A coil open", "VR1B coil open", "RCR1 jammed down"])
def test_nor_on_the_controller(fault):
    line = lit()
    line.fail(fault)
    line.is_frozen = True
    assert line.show("yellow red", 500) <= 30


@pytest.mark.parametrize("kind", ["sourcing", "sinking", "relay"])
@pytest.mark.parametrize("beat", ["", 'heartbeat = "pi:gpio9"'], ids=["", "heartbeat"])
@pytest.mark.parametrize("mode", ["universal", "single", "direct"])
def test_every_mode_and_kind_of_output_shares_a_signal_and_keeps_both_times(kind, beat, mode):
    keys = ['bar = "io:do0"', 'flashing = "io:do2"'] * (mode == "direct")
    inputs = "\n".join(
        f'{key} = "io:di{n}"' for n, key in enumerate(("e1", "e2", "rcr", "rcr_back", "rsa_back"))
    )
    mate = f'[[indicator]]\nname = "mate"\nsignal = "S1"\n{inputs}\nrmi_back = "io:di20"\n'
    module = f'host = "192.0.2.10"\nprofile = "wago-750"\noutput_kind = "{kind}"'
    text = small_text(
        *DEFAULT_KEYS,
        f'mode = "{mode}"',
        *keys,
        device=f'{beat}\n{module}\nalive = "io:di15"',
        tail=f'{mate}rmi = "io:do5"\nrpb = "io:do6"\n' + '[io.pi]\ndriver = "gpio"' * bool(beat),
    )
    station = parse_station(text.replace('"sim"', '"modbus-tcp"'))
    assert sum(tag.startswith("RSA") for tag in build_circuit(station).parts) == 1
    for fault, colours, most_ms in (
        ("RMI1 jammed up", "yellow red", RED_MS),
        ("MS1E1 stuck on", "", DARK_MS),
    ):
        line = lit(station)
        line.fail(fault)
        assert 0 < line.show(colours, 3000) <= most_ms
    for excerpt in excerpts(station, build_circuit(station)):
        stuck = [case for case in cases(excerpt) if re.match("output (rmi|bar|rpb) stuck on", case.name)]
        assert [first_alarm(excerpt, case.mishap).alarm for case in stuck] == ["rmi_stuck_up"] * 2


def test_the_box_meets_the_exit_signal_only_through_windows_and_taps_fused_in_both_poles():
    circuit = build_circuit(STARTER)
    nets = {supply.nets[0] for supply in circuit.supplies if supply.exit_lamp}
    tap = (Kind.FUSE, Kind.TERMINAL, Kind.COIL, Kind.TERMINAL, Kind.FUSE)
    found = [
        (rung.wire_mm2 > 0, *(e.kind for e in rung.elements)) for rung in circuit.rungs if rung.start in nets
    ]
    assert found == [(False, Kind.SENSOR, Kind.SENSOR)] * 2 + [(True, *tap)] * 2
