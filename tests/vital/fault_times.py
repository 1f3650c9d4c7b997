"""Prints the fault figures of docs/performance.md: `python -m tests.vital.fault_times`. In virtual time."""

from tests.stations import RTU, TCP, station
from tests.vital.test_bounds import GREEN, RED
from tests.vital.virtual_bus import VirtualBus

FAULTS = {
    "no reply to anything": (["silent"], GREEN),
    "no reply to reads of the inputs": (["silent", 2], GREEN),
    "red, and no reply to writes": (["silent", 15], RED),
    "red, and writes are ignored": (["ignored", 15], RED),
}


def times_ms(keys, fault, inputs, phase_ms):
    """From the fault to the coil going off, and from its end to the bar's return."""
    bus = VirtualBus(station(rack=keys))
    bus.rack.set_inputs(GREEN)
    bus.run(1500 + phase_ms)
    bus.rack.inject(*fault)
    found = []
    for bits in (inputs, GREEN):
        bus.rack.set_inputs(bits)
        start_ms = bus.time_ms
        bus.run(3000 + 10 * phase_ms)
        bus.module.clear_faults()
        found.append(bus.rack.changes(start_ms)[0][0])
    return found


if __name__ == "__main__":
    for name, case in FAULTS.items():
        tries = [times_ms(keys, *case, phase_ms) for keys in (TCP, RTU) for phase_ms in range(0, 100, 9)]
        print(name, *(round(max(column)) for column in zip(*tries, strict=True)))
