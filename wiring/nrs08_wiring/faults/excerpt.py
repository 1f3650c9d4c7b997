"""The part of a station and of its circuit that can affect one indicator."""

from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from nrs08.model import AlarmSpec, IndicatorSpec, Point, Station, SupplySpec
from nrs08.station import budget
from nrs08.vital.link.cycle import dead_man_ms
from nrs08_wiring.circuit import CONTACTS, DRIVES, Circuit, Lamp, Rung
from nrs08_wiring.drafting.power import COMPUTER
from nrs08_wiring.evaluator.shorts import shunt_of
from nrs08_wiring.faults.scans import Answers
from nrs08_wiring.sizing.parts import filter_ms


class Speed(NamedTuple):
    operate_ms: float
    release_ms: float


@dataclass(frozen=True)
class Excerpt:
    station: Station  # with that indicator alone
    circuit: Circuit
    scan_ms: float  # of its slowest link, in the whole station
    has_healthy: bool = False  # whether the station can announce its own death
    answers: Answers = field(default_factory=dict, compare=False)  # the controller's, in the trials so far
    variants: "dict[tuple[Speed, Speed], Excerpt]" = field(default_factory=dict, init=False, compare=False)
    benches: list[Any] = field(default_factory=list, init=False, compare=False)  # the one that its trials use

    @property
    def indicator(self) -> IndicatorSpec:
        return self.station.indicators[0]

    @property
    def quickest_sensor_ms(self) -> float:
        sensors = [self.circuit.parts[tag] for tag in self._tags("exit_sensor") + self._tags("rsa_sensor")]
        return min(min(sensor.operate_ms, sensor.release_ms) for sensor in sensors)

    def with_sensors(self, controllers: Speed, rsas: Speed) -> "Excerpt":
        """The same box with other sensors on the exit signal, and TP set as its drawing would then say."""
        if known := self.variants.get((controllers, rsas)):
            return known
        parts = dict(self.circuit.parts)
        for role, speed in (("exit_sensor", controllers), ("rsa_sensor", rsas)):
            for tag in self._tags(role):
                parts[tag] = replace(parts[tag], operate_ms=speed.operate_ms, release_ms=speed.release_ms)
        for tag in self._tags("test_filter"):
            sensor, rsa = (parts[self._tags(role)[0]] for role in ("rsa_sensor", "rsa_timer"))
            parts[tag] = replace(
                parts[tag], operate_ms=filter_ms(sensor, rsa, self.station.timing.confirm_ms)
            )
        self.variants[controllers, rsas] = replace(self, circuit=replace(self.circuit, parts=parts))
        return self.variants[controllers, rsas]

    def _tags(self, role: str) -> list[str]:
        return [tag for tag, part in self.circuit.parts.items() if part.entry and part.entry.role == role]

    @property
    def shape(self) -> Hashable:
        """Equal for two excerpts that differ in names alone, and so behave alike fault for fault."""
        names: dict[object, int] = {}

        def number(name: object) -> int:
            return names.setdefault(name, len(names))

        def times(tag: str) -> tuple[float, float, float]:
            part = self.circuit.parts[tag]
            return part.operate_ms, part.release_ms, part.blow_ms

        spec, timing = self.indicator, self.station.timing
        rungs = tuple(
            (
                number(rung.start),
                number(rung.end),
                rung.end in self.circuit.joined,
                *((e.kind, number(e.tag), *times(e.tag), number(e.port)) for e in rung.elements),
            )
            for rung in self.circuit.rungs
        )
        points = tuple((u.key, number(u.point), number(("io", u.point.device))) for u in self.station.uses())
        devices = tuple(
            (number(("io", d.name)), d.driver, d.dead_man, dead_man_ms(d, timing))
            for d in self.station.devices.values()
        )
        lamps = tuple(s.exit_lamp[1] for s in self.circuit.supplies if s.exit_lamp)
        return rungs, points, devices, lamps, spec.mode, spec.flash_ms, self.scan_ms


def excerpts(station: Station, circuit: Circuit) -> list[Excerpt]:
    """One for each indicator, in order."""
    sources: defaultdict[Point | Lamp | str, list[Rung]] = defaultdict(list)  # of a port, a tag or a net
    for rung in circuit.rungs:
        if rung.is_feeder:
            sources[rung.end].append(rung)
        for element in rung.elements:
            if element.port or element.kind in DRIVES:
                sources[element.port or element.tag].append(rung)
    for supply in circuit.supplies:
        for net in supply.nets:
            sources[net] += sources[supply.part or ""]

    places = {rung.number: place for place, rung in enumerate(circuit.rungs)}
    scans_ms = budget.scan_times_ms(station)
    found = []
    for indicator in station.indicators:
        alone = _alone(station, indicator)
        wanted: list[Point | Lamp | str] = [use.point for use in alone.uses()]
        wanted += [COMPUTER, Lamp(indicator.name, "bar"), Lamp(indicator.name, "flashing")]
        rungs: dict[int, Rung] = {}
        while wanted:
            for rung in sources[wanted.pop()]:
                if rung.number not in rungs:
                    rungs[rung.number] = rung
                    wanted += rung.nets_used
                    wanted += [
                        e.tag for e in rung.elements if e.kind in CONTACTS or isinstance(e.port, Point)
                    ]
        if shunt := shunt_of(sources[Lamp(indicator.name, "bar")][0], circuit):
            rungs[shunt.number] = shunt
        nets = {net for rung in rungs.values() for net in rung.nets_used}
        part = Circuit(
            {e.tag: circuit.parts[e.tag] for rung in rungs.values() for e in rung.elements},
            tuple(supply for supply in circuit.supplies if supply.nets[0] in nets),
            tuple(rungs[number] for number in sorted(rungs, key=places.__getitem__)),
            circuit.joined,
        )
        found.append(
            Excerpt(alone, part, max(scans_ms[name] for name in alone.devices), bool(station.alarm.healthy))
        )
    return found


def _alone(station: Station, indicator: IndicatorSpec) -> Station:
    driving = station.devices[indicator.bar_output.device]
    points = [*indicator.inputs.values(), *indicator.outputs.values(), driving.heartbeat, driving.kw_back]
    names = dict.fromkeys(point.device for point in points if point)
    devices = {}
    for name in names:
        device, own = station.devices[name], [p.number for p in indicator.inputs.values() if p.device == name]
        # A device's `alive` inputs all act alike, so the one next to the indicator's own stands for them.
        alive = sorted(device.alive, key=lambda point: abs(point.number - max(own, default=0)))[:1]
        devices[name] = replace(device, alive=tuple(alive))
        if device is not driving:
            devices[name] = replace(devices[name], heartbeat=None, kw_back=None)
    return replace(
        station,
        devices=devices,
        indicators=(indicator,),
        flashers={indicator.flasher: station.flashers[indicator.flasher]} if indicator.flasher else {},
        alarm=AlarmSpec(),
        supply=SupplySpec(lamp_volts=station.supply.lamp_volts),
    )
