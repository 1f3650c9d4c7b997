"""Draws how quick each part of a station's circuit is."""

from dataclasses import replace
from random import Random

from nrs08.model import Station
from nrs08_wiring import Circuit, build_circuit
from nrs08_wiring.circuit import Part

# So that each lamp test and flash reaches the inputs with the length that was drawn for it.
_AT_ONCE = ("exit_sensor", "rsa_sensor", "voltage_input", "voltage_relay")
_SET_BY_HAND = ("test_filter", "watchdog_card", "healthy_timer")


def draw_circuit(random: Random, station: Station) -> Circuit:
    """The drawings give each part the slowest times that its rating allows. A real one may be quicker."""

    def drawn(part: Part) -> Part:
        role = part.entry.role if part.entry else ""
        if role in _SET_BY_HAND or not part.release_ms:
            return part
        if role == "rsa_timer":
            least_ms = max(station.timing.hold_ms, 1000)
            return replace(part, release_ms=random.uniform(least_ms, part.release_ms))
        share = 0 if role in _AT_ONCE else random.choice((1, random.random()))
        return replace(part, operate_ms=share * part.operate_ms, release_ms=share * part.release_ms)

    circuit = build_circuit(station)
    return replace(circuit, parts={tag: drawn(part) for tag, part in circuit.parts.items()})
