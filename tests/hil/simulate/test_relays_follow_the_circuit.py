"""`nrs08.sim` does without the circuit. Its relays must give the inputs that the circuit gives."""

from collections import defaultdict
from types import SimpleNamespace

import pytest

from nrs08.sim.relays import Relays
from nrs08.station import parse_station
from nrs08.station.starter import starter
from nrs08_wiring import Box, build_circuit
from tests.stations import indicator, station

OF_THE_SIGNAL = ("e1", "e2", "rcr", "rcr_back", "white")
STATIONS = {
    "gpio": starter("gpio"),
    "tcp": starter("tcp"),
    "one relay": station(indicator(rmi_back="rack:di5", bar_lit="rack:di6")),
    "single": station(indicator(mode="single", rmi_back="rack:di5", lit="rack:di6")),
}
STAGES = [  # the exit signal's lamp, and whether the bar is commanded and the heartbeat beats
    ("red", False, True),
    ("green", False, True),
    ("green", True, True),
    ("dark", False, True),
    ("red", False, False),
]


@pytest.mark.parametrize("name", STATIONS)
def test_each_input_settles_or_pulses_as_in_the_circuit(name):
    read = parse_station(STATIONS[name])
    keys = {use.point: use.key for use in read.uses() if not use.is_output}
    outputs = {use.point: use.key for use in read.uses() if use.key in ("rmi", "rpb", "heartbeat")}
    circuit = Box(build_circuit(read))
    devices = {device: SimpleNamespace(inputs=0, outputs=0) for device in read.devices}
    simple = Relays(read, devices)
    for stage, (lamp, is_commanded, beats) in enumerate(STAGES):
        seen = defaultdict(set)
        for spec in read.indicators:
            for colour in ("red", "green"):
                circuit.set_exit_lamp(spec.signal, colour, colour == lamp)
        for step in range(80):
            for point, key in outputs.items():
                level = beats and step % 2 == 0 if key == "heartbeat" else is_commanded
                if level != devices[point.device].outputs >> point.number & 1:
                    devices[point.device].outputs ^= 1 << point.number
                    circuit.set_output(point, level)
            circuit.advance(circuit.now_ms + 50)
            for point in (point for point, key in keys.items() if key in OF_THE_SIGNAL):
                simple.set(point, circuit.is_on(point))
            simple.move(circuit.now_ms)
            for point in keys if step >= 50 else ():
                seen["circuit", point].add(circuit.is_on(point))
                seen["simple", point].add(bool(devices[point.device].inputs >> point.number & 1))
        for point, key in keys.items():
            assert seen["simple", point] == seen["circuit", point], (stage, key)
