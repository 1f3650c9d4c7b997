"""Draws a case from a seed, and lets it happen."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from random import Random

from nrs08.model import Driver, Point, Station
from nrs08.site.backup.archive import STATION, Archive, Index
from nrs08.site.backup.making import Contents
from nrs08.vital.store.entries import Note
from nrs08.vital.store.orders import Action
from nrs08.vital.store.store import FOLDER_NAME, Store, StoreFault
from nrs08_hil.modules import CoilChange
from nrs08_hil.modules.station import module_for
from nrs08_hil.plant.box import RunningBox, failed, welded
from nrs08_hil.plant.norm import Defect as LampDefect
from nrs08_hil.plant.spans import Spans, minus, union
from nrs08_hil.plant.trace import Trace
from nrs08_hil.simulate.allowances import RIPPLE_GAP_MS, STORING_MS
from nrs08_hil.simulate.disk import FailingDisk
from nrs08_hil.simulate.draw_faults import draw_faults
from nrs08_hil.simulate.edits import readdressed, renamed
from nrs08_hil.simulate.faults import (
    DEATHS,
    OF_THE_DISK,
    OF_THE_INPUTS,
    ORDERS,
    RECOVERIES,
    Edit,
    Mishap,
    Trouble,
    knows_a_dip,
)
from nrs08_hil.simulate.habits import give_habits
from nrs08_hil.simulate.history import History
from nrs08_hil.simulate.links import Link, Unit
from nrs08_hil.simulate.parts import draw_circuit
from nrs08_hil.simulate.pins import Chip
from nrs08_hil.simulate.printed_times import Printed, read_check
from nrs08_hil.simulate.service import Life, Surroundings
from nrs08_hil.simulate.stations import draw_station
from nrs08_hil.simulate.traffic import Lamps, draw_traffic
from nrs08_hil.simulate.wall_clock import Settings, WallClock, draw_settings
from nrs08_wiring import Defect, Failure, Lamp

_COMPARED_EVERY = 10  # seeds
_POWERED_MS = 1000  # the box has been on for up to this long, so its flasher and pulses are at any phase


@dataclass(frozen=True)
class Case:
    seed: int
    station: Station
    printed: Printed
    length_ms: float
    traffic: dict[str, Lamps]
    mishaps: list[Mishap]
    settings: Settings  # of the wall clock
    is_compared: bool  # it is run again with every indicator stepped at every reading


def draw_case(seed: int) -> Case:
    """Each part has dice of its own, seeded by a text, which `random` hashes alike in every process."""
    station = draw_station(Random(f"{seed} station"))
    printed = read_check(station)
    random = Random(f"{seed} traffic")
    is_quick = min(printed.scan_ms.values()) < 20  # and so costly to simulate
    length_ms = random.choice((2500, 4000) if is_quick else (3500, 4500, 4500, 7000))
    traffic = draw_traffic(random, station, printed, length_ms)
    is_compared = seed % _COMPARED_EVERY == 0
    mishaps = draw_faults(seed, station, traffic, length_ms, count_clock=not is_compared)
    settings = draw_settings(Random(f"{seed} clock"), mishaps, length_ms)
    return Case(seed, station, printed, length_ms, traffic, mishaps, settings, is_compared)


class World:
    def __init__(self, case: Case, folder: Path, *, rests: bool = True) -> None:
        """The service keeps its store and its records in `folder`."""
        self.history = History(case.length_ms)
        self.lives: list[Life] = []
        self._case = case
        self._station = self._edited = station = replace(case.station, state_dir=folder, is_installed=True)
        self._rests = rests
        self._circuit = draw_circuit(self._random("parts"), case.station)
        self._box = RunningBox(self._circuit, -self._random("box").uniform(0, _POWERED_MS), self._heard)
        self._agenda = agenda = self._box.agenda
        self.clock = WallClock(case.settings, agenda)
        self.history.notes += [(at_ms, f"the wall clock is set by {ms} ms") for at_ms, ms in case.settings]
        self._down_until_ms = -1.0
        self._is_upgraded = all(mishap.trouble is not Trouble.NEW_BOX for mishap in case.mishaps)
        self._disk = FailingDisk(agenda, self._random("disk"))
        self._units: dict[str, Unit] = {}
        self._links: dict[str, Link] = {}
        self._chip: Chip | None = None
        for name, specs in station.links().items():
            if specs[0].driver is Driver.GPIO:
                self._chip = Chip(specs[0], agenda, self.history, self._output_changed)
            else:
                self._links[name] = Link([self._unit(spec.name) for spec in specs], agenda, self.history)
        self._inputs = [use.point for use in station.uses() if not use.is_output]
        self._outputs = {use.point for use in station.uses() if use.is_output}
        self._dead: list[Mishap] = []  # the faults of inputs that are in force

    def run(self) -> None:
        for point in self._inputs:
            self._heard(0, point, self._box.is_on(point))
        for signal, lamps in self._case.traffic.items():
            for colour, spans in lamps.items():
                for number, edge_ms in enumerate(Trace(spans).edges_ms):
                    self._agenda.at(edge_ms, self._box.set_exit_lamp, signal, colour, number % 2 == 0)
        self._agenda.at(0, self._start)
        for mishap in self._case.mishaps:
            self._agenda.at(mishap.start_ms, self._suffer, mishap)
        try:
            self._box.run(self._case.length_ms)
        finally:
            for service in self.lives:
                service.kill()
        self._note_all_off()

    def _note_all_off(self) -> None:
        """Inputs that are all off for any other reason look like a dip, and the rules treat them as one."""
        history = self.history
        for name in (name for name in self._station.devices if knows_a_dip(self._station, name)):
            on = union(*(history.points[point].on for point in self._inputs if point.device == name))
            dips = [u for u in history.upsets if u.mishap.trouble is Trouble.DIP and u.mishap.subject == name]
            explained = union(on, ((dip.start_ms, dip.end_ms) for dip in dips))
            for start_ms, end_ms in minus([(0, history.length_ms + 1)], explained):
                mishap = Mishap(trouble=Trouble.DIP, start_ms=start_ms, end_ms=end_ms, subject=name)
                history.upset(mishap, start_ms, end_ms)

    def _random(self, part: str) -> Random:
        return Random(f"{self._case.seed} {part}")

    def _unit(self, name: str) -> Unit:
        module = module_for(self._station, name)
        module.use_clock(self._agenda)
        lamps = [p.number for i in self._station.indicators for p in i.outputs.values() if p.device == name]
        read = list(self._station.numbers(name, outputs=False))
        self._units[name] = unit = Unit(self._station.devices[name], module, self._random(name), lamps, read)
        for habit in give_habits(unit, f"{self._case.seed} {name}"):
            self.history.notes.append((0, f"{name} {habit}"))
        self.history.lags_ms[name] = 1000 * module.read_back_lag_s
        module.listen(partial(self._coil_changed, unit))
        return unit

    def _heard(self, now_ms: float, port: Point | Lamp, on: bool) -> None:
        now_ms = max(0, now_ms)
        self.history.ports[port].set(now_ms, on)
        if isinstance(port, Point):
            self._present(now_ms, port)

    def _present(self, now_ms: float, point: Point) -> None:
        troubles = [mishap.trouble for mishap in self._dead if mishap.subject == point.device]
        wire, level = self.history.points[point], self._box.is_on(point) and not troubles
        if Trouble.FROZEN_INPUTS in troubles or level == wire.level:
            return
        wire.set(now_ms, level)
        if unit := self._units.get(point.device):
            unit.set_inputs(unit.inputs ^ 1 << point.number)
        elif self._chip:
            self._chip.inputs ^= 1 << point.number

    def _upset_inputs(self, mishap: Mishap) -> None:
        """It begins, or ends if it had begun."""
        (self._dead.remove if mishap in self._dead else self._dead.append)(mishap)
        for point in self._inputs:
            self._present(self._agenda.now_ms, point)

    def _output_changed(self, point: Point, level: bool, is_written: bool = True) -> None:
        self.history.points[point].set(self._agenda.now_ms, level)
        if is_written:
            self.history.written_ms[point].append(self._agenda.now_ms)
        if point in self._outputs:
            self._box.set_output(point, level)

    def _coil_changed(self, unit: Unit, change: CoilChange) -> None:
        point = Point(unit.spec.name, "do", change.coil)
        self._output_changed(point, change.on, change.cause == "write")
        if change.cause != "write":
            self.history.notes.append((self._agenda.now_ms, f"{point} moved by: {change.cause}"))
        elif change.on:
            unit.risen.append(change.coil)

    def _start(self, after: Mishap | None = None) -> None:
        if after:
            self.lives[-1].kill()
            self.lives[-1].write_records()
            self._edit(after)
        links = {name: self._links[unit.spec.link] for name, unit in self._units.items()}
        machine = Surroundings(self._agenda, self.history, links, self._chip, self._disk, self.clock)
        random, had_store = (
            self._random(f"life {len(self.lives)}"),
            any(life.has_store for life in self.lives),
        )
        self.lives.append(Life(self._edited, machine, random, had_store, self._is_upgraded, self._rests))

    def _edit(self, death: Mishap) -> None:
        store = self._station.state_dir / FOLDER_NAME
        if death.edit in (Edit.RENAME, Edit.BOTH):
            self._edited = renamed(self._edited, death.subject)
        if death.edit in (Edit.READDRESS, Edit.BOTH):
            self._edited = readdressed(self._edited, death.subject)
        if death.edit is Edit.LOSE_STORE:
            self._disk.delete(store)
        if death.edit in RECOVERIES:
            self._recover(on_a_new_card=death.edit is Edit.NEW_CARD)
        # A second fault, such as a write cut short, may hide the loss.
        is_at_rest = self._disk.changed_ms < death.start_ms - STORING_MS and not any(
            upset.mishap.trouble in OF_THE_DISK for upset in self.history.upsets
        )
        if death.edit is Edit.LOSE_ENTRY and is_at_rest:
            entries = sorted(path for path in store.glob("*") if not path.name.startswith(("known", "count")))
            for path in self._random("loss").sample(entries, min(1, len(entries))):
                path.unlink()

    def _recover(self, *, on_a_new_card: bool) -> None:
        """From a backup of the store as the service left it, if one can be made."""
        station, had_store = self._edited, any(life.has_store for life in self.lives)
        sound = FailingDisk(self._agenda, self._random("spare"))
        try:
            (old := Store(station, sound, lambda: had_store)).open()
        except StoreFault:
            return
        file = station.state_dir / "backup.zip"
        Contents(Index(station.name, 1, {}), old, {STATION: b""}).write(file)
        if on_a_new_card:
            self._disk.delete(station.state_dir / FOLDER_NAME)
        with Archive(file) as archive:
            Store(station, sound, lambda: had_store).recover(*archive.saved, 1, Note())
        sound.lose_power()
        self._disk.forget_unsynced()
        self._is_upgraded = False
        self.history.recovered_ms.append(self._agenda.now_ms)

    def _strike(self, aimed: Mishap) -> None:
        now_ms = self._agenda.now_ms
        self._suffer(
            replace(
                aimed,
                start_ms=now_ms,
                end_ms=now_ms + aimed.end_ms - aimed.start_ms,
                is_aimed=False,
                disk_changes=None,
            )
        )

    def _suffer(self, mishap: Mishap) -> None:
        agenda, unit = self._agenda, self._units.get(mishap.subject)
        if mishap.disk_changes is not None:
            self._disk.aimed = [*[None] * mishap.disk_changes, partial(self._strike, mishap)]
            return
        if mishap.is_aimed and unit:
            unit.aimed.append(partial(self._strike, mishap))
            return
        match mishap.trouble:
            case Trouble.LOST_FRAME | Trouble.MISREPLY | Trouble.SLOW if unit:
                unit.mishaps.append(mishap)
                agenda.at(mishap.end_ms, unit.mishaps.remove, mishap)
                if mishap.fault:
                    mishap.fault.hits = 0
                    agenda.at(mishap.end_ms, unit.module.withdraw, unit.module.inject(mishap.fault))
                return  # it is an upset once it strikes
            case Trouble.FREEZE:
                if self.lives[-1].is_alive:
                    self.lives[-1].process.freeze(mishap)
                return  # likewise
            case Trouble.CUT if unit:
                self._links[unit.spec.link].cut(mishap)
            case Trouble.RESTART if unit:
                self._links[unit.spec.link].restart(unit, mishap.end_ms)
            case trouble if trouble in DEATHS:
                if agenda.now_ms <= self._down_until_ms:
                    return
                self._down_until_ms, service = mishap.end_ms, self.lives[-1]
                (service.assembly.ask_to_stop if trouble is Trouble.STOP else service.kill)()
                if trouble is Trouble.POWER_CUT:
                    self._disk.lose_power()
                agenda.at(mishap.end_ms, self._start, mishap)
            case trouble if trouble in OF_THE_INPUTS:
                self._upset_inputs(mishap)
                agenda.at(mishap.end_ms, self._upset_inputs, mishap)
            case trouble if trouble in ORDERS:
                self.lives[-1].order(Action(trouble.value), mishap.subject)
            case trouble if trouble in OF_THE_DISK:
                self._disk.mishaps.append(mishap)
                agenda.at(mishap.end_ms, self._disk.mishaps.remove, mishap)
            case Trouble.STORE_DELETED:
                self._disk.delete(self._station.state_dir / FOLDER_NAME)
            case Trouble.STUCK_ON | Trouble.STUCK_OFF:
                point = next(i for i in self._station.indicators if i.name == mishap.subject).bar_output
                if point.device not in self._units:
                    return  # nothing reads a pin back; a weld stands for that
                module = self._units[point.device].module
                module.stick_coil(point.number, mishap.trouble is Trouble.STUCK_ON)
                agenda.at(mishap.end_ms, module.free_coil, point.number)
            case Trouble.WELD | Trouble.DEFECT | Trouble.STUCK_E1 | Trouble.RIPPLE:
                for defect in sorted(self._defects(mishap)):
                    for start_ms, end_ms in self._spells(mishap):
                        agenda.at(start_ms, self._box.inject, defect)
                        agenda.at(end_ms, self._box.repair, defect)
        self.history.upset(mishap, mishap.start_ms, mishap.end_ms)

    def _defects(self, mishap: Mishap) -> set[Defect]:
        circuit, indicators = self._circuit, self._station.indicators
        spec = next(i for i in indicators if i.name == mishap.subject)
        if mishap.defect:  # one flasher feeds every indicator
            struck = indicators if mishap.defect is LampDefect.FLASHER else [spec]
            return {defect for each in struck for defect in failed(circuit, each, [mishap.defect])}
        if mishap.trouble is Trouble.WELD:
            return welded(circuit, spec)
        *_, contact, e1 = circuit.rung_of(spec.inputs["e1"]).elements
        return {Defect(e1.id) if mishap.trouble is Trouble.RIPPLE else Defect(contact.id, Failure.CLOSED)}

    def _spells(self, mishap: Mishap) -> Spans:
        if mishap.trouble is not Trouble.RIPPLE:
            return [(mishap.start_ms, mishap.end_ms)]
        period_ms = 500 / self._random("mains").uniform(49.8, 50.2)
        count = int((mishap.end_ms - mishap.start_ms) / period_ms)
        zeros = (mishap.start_ms + number * period_ms for number in range(count))
        return [(zero, zero + RIPPLE_GAP_MS) for zero in zeros]
