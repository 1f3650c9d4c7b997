"""The service's own scan loop and alarms, for trials.

It does the same whenever it reads the same, and most faults look alike to it. So its answers are kept in a
tree, by all that it has read so far, and it is run only for a trial that leaves the tree. Where trials part,
a copy of it is kept too, so that the next to part near there need not start again.
"""

from typing import NamedTuple

from nrs08.model import Point, Station
from nrs08.observe.alarms.annunciator import Alarm, Annunciator
from nrs08.observe.alarms.diagnosis import Diagnosis
from nrs08.observe.alarms.station_view import StationView
from nrs08.sim import Simulation
from nrs08_wiring.faults.copies import Copy

_WORTH_A_COPY = 4  # scans
Scan = tuple[float, tuple[tuple[Point, bool], ...], frozenset[str], bool]
"""The time, the inputs that have changed, the devices that do not answer, and whether the service hangs."""


class Answer(NamedTuple):
    outputs: frozenset[Point]  # those that are on
    alarms: tuple[tuple[str, float], ...]  # raised in this scan
    later: "Answers"
    service: "list[Copy[_Service]]"  # as it is after this scan, if that is kept


Answers = dict[Scan, Answer]


class Scans:
    """One run of the controller, from its start."""

    def __init__(self, station: Station, known: Answers) -> None:
        self._station, self._known = station, known
        self._past: list[tuple[Scan, Answer]] = []
        self._service: _Service | None = None

    def copy(self) -> "Scans":
        """Another run that has got as far."""
        other = Scans(self._station, self._known)
        other._past = [*self._past]
        return other

    def answer(self, scan: Scan) -> Answer:
        if not (answer := self._known.get(scan)):
            self._service = self._service or self._caught_up()
            answer = self._known[scan] = self._service.run(scan)
        self._past.append((scan, answer))
        self._known = answer.later
        return answer

    def _caught_up(self) -> "_Service":
        done = next((n for n in range(len(self._past), 0, -1) if self._past[n - 1][1].service), 0)
        service = self._past[done - 1][1].service[0].made() if done else _Service(self._station)
        for scan, _answer in self._past[done:]:
            service.run(scan)
        if len(self._past) - done >= _WORTH_A_COPY:
            self._past[-1][1].service.append(Copy(service))
        return service


class _Service:
    def __init__(self, station: Station) -> None:
        self._simulation = Simulation(station)
        self._outputs = {use.point: str(use.point) for use in station.uses() if use.is_output}
        self._annunciator = Annunciator(self._announce)
        self._diagnosis = Diagnosis(StationView(station), self._annunciator)
        self._raised: list[tuple[str, float]] = []

    def run(self, scan: Scan) -> Answer:
        now_ms, changes, lost, is_hung = scan
        simulation, self._raised = self._simulation, []
        for point, on in changes:
            simulation.set(str(point), on)
        for device in lost:
            simulation.fail(device)
        simulation.freeze(now_ms - simulation.now_ms)
        if not is_hung:
            simulation.advance(0, scan_ms=0.001)  # one scan, now
            for event in simulation._events:
                self._diagnosis.notice(event)
            simulation._events.clear()
            self._annunciator.advance(now_ms)
        outputs = frozenset(point for point, name in self._outputs.items() if simulation.get(name))
        return Answer(outputs, tuple(self._raised), {}, [])

    def _announce(self, time_ms: float, alarm: Alarm, _raised: bool) -> None:
        self._raised.append((alarm.key.kind.value, time_ms))
