"""Runs one seed, and judges it."""

import hashlib
import itertools
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from random import Random

from nrs08.observe.recorder.audit import Audit
from nrs08.observe.recorder.database import FILE_NAME, reading
from nrs08_hil.simulate.alarm_causes import judge_causes
from nrs08_hil.simulate.alarms_due import judge_due
from nrs08_hil.simulate.history import History, Offence
from nrs08_hil.simulate.indicator_facts import IndicatorFacts
from nrs08_hil.simulate.judge_coils import judge_coils
from nrs08_hil.simulate.judge_past import judge_past
from nrs08_hil.simulate.judge_store import judge_store
from nrs08_hil.simulate.world import Case, World, draw_case

_MEMORY = Path("/dev/shm")  # the recorder waits for the disk at every start


@dataclass(frozen=True)
class SeedRun:
    case: Case
    history: History
    failures: list[Offence]  # the earliest first

    @property
    def fingerprint(self) -> str:
        """The same for two runs only if every frame, coil and alarm was."""
        parts = (*_observed(self.history).values(), self.history.alarms)
        return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def run_seed(seed: int) -> SeedRun:
    case = draw_case(seed)
    with tempfile.TemporaryDirectory(
        prefix="nrs08-simulate-", dir=_MEMORY if _MEMORY.is_dir() else None
    ) as name:
        world = World(case, Path(name))
        world.run()
        everyone = _facts(case, world.history)
        failures = [*world.history.failures, *_judge_records(case, world, everyone, Path(name))]
        if case.is_compared:
            Path(name, "twin").mkdir()
            twin = World(case, Path(name, "twin"), rests=False)
            twin.run()
            failures += _compare(world.history, twin.history)
    return SeedRun(case, world.history, sorted([*failures, *_judge(everyone)]))


def judge(case: Case, history: History) -> list[Offence]:
    return _judge(_facts(case, history))


def _facts(case: Case, history: History) -> list[IndicatorFacts]:
    return [IndicatorFacts(spec, case.station, case.printed, history) for spec in case.station.indicators]


def _judge(everyone: list[IndicatorFacts]) -> list[Offence]:
    found = [
        failure
        for facts in everyone
        for failure in (*judge_coils(facts), *judge_due(facts), *judge_store(facts))
    ]
    return [*found, *judge_causes(everyone)]


def _judge_records(case: Case, world: World, everyone: list[IndicatorFacts], folder: Path) -> list[Offence]:
    world.lives[-1].write_records()
    with reading(folder / FILE_NAME) as db:
        findings = list(Audit(db).findings())
        untrue = list(judge_past(db, everyone, world.clock.readings, Random(f"{case.seed} windows")))
    return [Offence(case.length_ms, "audit", "the records", finding) for finding in findings[:1]] + untrue


def _observed(history: History) -> dict[str, list[tuple[float, str]]]:
    decisions = [(at_ms, f"{name} {what}") for at_ms, name, what in history.decisions]
    return {
        "frames": [(at_ms, f"{link} {way} {data.hex()}") for at_ms, link, way, data in history.frames],
        "points": sorted((ms, str(point)) for point, wave in history.points.items() for ms in wave.edges_ms),
        "decisions": sorted(decisions),
    }


def _compare(resting: History, stepped: History) -> Iterator[Offence]:
    first, second = _observed(resting), _observed(stepped)
    for part in first:
        for one, other in itertools.zip_longest(
            first[part], second[part], fillvalue=(resting.length_ms, "none")
        ):
            if one != other:
                detail = f"{one}, but with every indicator stepped {other}"
                yield Offence(min(one[0], other[0]), "a shortcut shows", f"the {part}", detail)
                break
