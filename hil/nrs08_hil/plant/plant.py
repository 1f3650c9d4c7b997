"""A station's exit signals joined to its box. It has no clock and no I/O: an attachment gives it both."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from math import inf

from nrs08.files.problems import suggest
from nrs08.files.toml import fold
from nrs08.model import IndicatorSpec, Point, Station
from nrs08_hil.plant import trace
from nrs08_hil.plant.actions import Act, Conditions, Value
from nrs08_hil.plant.box import RunningBox, failed, welded
from nrs08_hil.plant.exit_signal import ExitSignal, Lamps, square_wave
from nrs08_hil.plant.trace import Trace, Wires
from nrs08_wiring import Defect, Lamp, build_circuit
from nrs08_wiring.drafting.draft import B24
from nrs08_wiring.sizing.parts import RELAY_MS

SIGNAL_KEYS = ("e1", "e2", "rcr", "rcr_back", "white")
_LAMP_WIRES = {"bar": trace.BAR_LAMP, "flashing": trace.FLASHING_LAMPS}
_OUTPUT_WIRES = {"flashing": trace.FLASHING_OUTPUT, "rpb": trace.RPB}
_BOUNCES = 4
_HALF_CYCLE_MS = 500 / 49.9  # real mains is never in step with a scan


class Track:
    """An exit signal, and the indicators that repeat it."""

    def __init__(self, indicators: Iterable[IndicatorSpec], plant: "Plant") -> None:
        self.indicators = tuple(indicators)
        self.name = self.indicators[0].signal
        self.conditions = self._at_rest()
        self.lamps = Lamps()
        self.next_ms = inf  # when the lamps next change by themselves
        self.in_ripple_gap: bool | None = None  # None while there is no ripple
        self._plant = plant

    def do(self, act: Act, value: Value, now_ms: float) -> None:
        self._plant.advance(now_ms)
        self.conditions.apply(act, value, now_ms)
        self._plant.follow(self, now_ms)

    def reset(self, now_ms: float) -> None:
        """Red, with nothing wrong."""
        self._plant.advance(now_ms)
        self.conditions = self._at_rest()
        self._plant.follow(self, now_ms)

    def _at_rest(self) -> Conditions:
        return Conditions(ExitSignal(has_yellow=any("e2" in i.inputs for i in self.indicators)))


class Plant:
    """Starts at time 0 with every signal at red. Without `remember`, the wires keep only their level."""

    def __init__(self, station: Station, *, remember: bool = True) -> None:
        self.station = station
        self.tracks = [Track(group, self) for group in _groups(station.indicators)]
        self.wires: dict[str, Wires] = {
            indicator.name: defaultdict(Trace if remember else trace.ForgetfulWire)
            for indicator in station.indicators
        }
        self.touched_ms: float = 0  # when an exit signal's lamps last changed, or anything was done
        self._circuit = build_circuit(station)
        self._box = RunningBox(self._circuit, 0, self._heard)
        self._defects: defaultdict[Track, set[Defect]] = defaultdict(set)
        self._changes: dict[Point, bool] = {}
        self._taps: defaultdict[Point | Lamp, list[Trace]] = defaultdict(list)
        self._contacts: dict[Point, tuple[Track, str]] = {}
        self._owners: defaultdict[Point, set[Track]] = defaultdict(set)  # an input freezes with any of them
        self._outputs = {use.point for use in station.uses() if use.is_output}
        self._guards: dict[Point, _Guard] = {}
        self._guarded: defaultdict[Point, list[tuple[Wires, _Guard | None]]] = defaultdict(list)
        for track in self.tracks:
            for indicator in track.indicators:
                self._tap(track, indicator)
        for use in station.uses():
            if not use.is_output:
                self._present(use.point, False, 0)
        for track in self.tracks:
            track.reset(0)

    def track(self, name: str) -> Track:
        """The track of a signal or an indicator, by name."""
        names = {
            fold(known): track
            for track in self.tracks
            for indicator in track.indicators
            for known in (indicator.signal, indicator.name)
        }
        if fold(name) not in names:
            raise KeyError(f"the station has no signal {name}: {suggest(name, names)}")
        return names[fold(name)]

    def advance(self, now_ms: float) -> None:
        self._box.run(now_ms)

    def take_inputs(self) -> dict[Point, bool]:
        """The controller's inputs that have changed since the last call; at first, all of them."""
        changes, self._changes = self._changes, {}
        return changes

    def set_output(self, point: Point, on: bool, at_ms: float) -> None:
        """An output of the controller has changed. One that the station does not use is ignored."""
        if point not in self._outputs:
            return
        self.advance(at_ms)
        self._box.set_output(point, on)
        for wire in self._taps[point]:
            wire.set(at_ms, on)
        if guard := self._guards.get(point):
            if guard.until_ms == -inf:
                self._at(at_ms + RELAY_MS, partial(self._watch, point))
            guard.until_ms = at_ms + self.station.timing.watchdog_ms
        else:
            self._gate(point, at_ms)

    def _tap(self, track: Track, indicator: IndicatorSpec) -> None:
        wires = self.wires[indicator.name]
        for colour in Lamps._fields:
            wires[colour].set(0, False)
        for key, point in indicator.inputs.items():
            if key != "white":  # the lamp's own wire has that name
                self._taps[point].append(wires[key])
            if key in SIGNAL_KEYS:
                self._contacts[point] = track, key
            if key != "flasher":
                self._owners[point].add(track)
        pulses = [p for point in indicator.inputs.values() for p in self.station.devices[point.device].alive]
        for point in pulses:
            self._owners[point].add(track)
        for key, points in (
            ("alive", pulses),
            ("kw_back", [self.station.devices[indicator.bar_output.device].kw_back]),
        ):
            for point in filter(None, points[:1]):
                self._taps[point].append(wires[key])
        for key, point in indicator.outputs.items():
            self._taps[point].append(wires[_OUTPUT_WIRES.get(key, trace.OUTPUT)])
        heartbeat = self.station.devices[indicator.bar_output.device].heartbeat
        guard = self._guards.setdefault(heartbeat, _Guard()) if heartbeat else None
        for point in filter(None, (indicator.bar_output, heartbeat)):
            self._guarded[point].append((wires, guard))
        wires[trace.GUARDED].set(0, False)
        for key, name in _LAMP_WIRES.items():
            wires[name].set(0, False)
            if key == "bar" or indicator.mode != "single":
                lamp = Lamp(indicator.name, key)
                self._taps[lamp].append(wires[name])
                wires[name].set(0, self._box.is_on(lamp))

    def _at(self, time_ms: float, action: Callable[[float], None]) -> None:
        self._box.agenda.at(time_ms, action, time_ms)

    def follow(self, track: Track, now_ms: float) -> None:
        """Bring the box into line with a track's conditions."""
        self._light(track, now_ms)
        if track.conditions.ripple_ms and track.in_ripple_gap is None:
            self._ripple(track, now_ms)
        self._present_all(track, now_ms)
        circuit, conditions, wanted = self._circuit, track.conditions, set()
        for indicator in track.indicators:
            wanted |= failed(circuit, indicator, conditions.defects)
            if "red" in conditions.signal.burnt:
                wanted |= circuit.burnt_red(indicator.signal)
            if conditions.is_welded:
                wanted |= welded(circuit, indicator)
        if conditions.is_dipped:
            feeds = (rung for rung in circuit.rungs if rung.is_feeder and rung.end.split(".")[0] == B24)
            wanted.update(Defect(rung.elements[0].id) for rung in feeds)
        for defect in sorted(wanted ^ self._defects[track]):
            (self._box.inject if defect in wanted else self._box.repair)(defect)
        self._defects[track] = wanted

    def _ripple(self, track: Track, now_ms: float) -> None:
        self.touched_ms, track.in_ripple_gap = now_ms, None
        if gap_ms := track.conditions.ripple_ms:
            track.in_ripple_gap, next_ms = square_wave(now_ms, 0, gap_ms, _HALF_CYCLE_MS - gap_ms)
            self._at(next_ms, partial(self._ripple, track))
        self._present_all(track, now_ms)

    def _light(self, track: Track, now_ms: float) -> None:
        self.touched_ms = now_ms
        track.lamps, track.next_ms = track.conditions.signal.lamps(now_ms)
        for indicator in track.indicators:
            for colour, on in track.lamps._asdict().items():
                self._box.set_exit_lamp(indicator.signal, colour, on)
                self.wires[indicator.name][colour].set(now_ms, on)
        if track.next_ms < inf:
            self._at(track.next_ms, partial(self._light_if_due, track))

    def _light_if_due(self, track: Track, now_ms: float) -> None:
        if track.next_ms <= now_ms:  # otherwise the signal has had another order since
            self._light(track, now_ms)

    def _heard(self, now_ms: float, port: Point | Lamp, on: bool) -> None:
        if isinstance(port, Lamp):
            for wire in self._taps[port]:
                wire.set(now_ms, on)
            return
        self._present(port, False, now_ms)
        if port in self._contacts and (bounce_ms := self._contacts[port][0].conditions.bounce_ms):
            for count in range(1, _BOUNCES + 1):
                self._at(now_ms + bounce_ms * count / _BOUNCES, partial(self._present, port, count % 2 == 1))

    def _present_all(self, track: Track, now_ms: float) -> None:
        for indicator in track.indicators:
            for point in indicator.inputs.values():
                self._present(point, False, now_ms)

    def _present(self, point: Point, bouncing: bool, now_ms: float) -> None:
        if any(track.conditions.is_frozen for track in self._owners.get(point, ())):
            return
        level = self._box.is_on(point) != bouncing
        if point in self._contacts:
            track, key = self._contacts[point]
            level &= not (track.in_ripple_gap and key in ("e1", "e2"))
            level = key in track.conditions.stuck or track.conditions.forced.get(key, level)
        self._changes[point] = level
        for wire in self._taps[point]:
            wire.set(now_ms, level)

    def _watch(self, heartbeat: Point, now_ms: float) -> None:
        guard = self._guards[heartbeat]
        guard.is_up = guard.until_ms > now_ms
        if guard.is_up:
            self._at(guard.until_ms, partial(self._watch, heartbeat))
        else:
            guard.until_ms = -inf
        self._gate(heartbeat, now_ms)

    def _gate(self, point: Point, now_ms: float) -> None:
        for wires, guard in self._guarded[point]:
            wires[trace.GUARDED].set(now_ms, wires[trace.OUTPUT].level and (guard is None or guard.is_up))


class _Guard:
    """A watchdog relay as rule 8 allows it to be: up until `watchdog_ms` after the heartbeat's last edge."""

    is_up = False
    until_ms = -inf


def _groups(indicators: Iterable[IndicatorSpec]) -> list[list[IndicatorSpec]]:
    """Indicators that name one signal, or share one of its contacts, cannot be driven apart."""

    def marks(indicator: IndicatorSpec) -> set[object]:
        return {fold(indicator.signal), *(p for key, p in indicator.inputs.items() if key in SIGNAL_KEYS)}

    groups: list[tuple[set[object], list[IndicatorSpec]]] = []
    for indicator in indicators:
        own = marks(indicator)
        joined = [group for group in groups if group[0] & own]
        groups = [group for group in groups if not group[0] & own]
        members = [member for group in joined for member in group[1]]
        groups.append((own.union(*(group[0] for group in joined)), [*members, indicator]))
    return [members for _, members in groups]
