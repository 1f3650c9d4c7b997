"""Turns a suspicion into the shortest counter-example: real times, at which the core really goes wrong."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import count
from typing import NamedTuple

from nrs08_hil.prove.explore import Graph
from nrs08_hil.prove.monitor import Claim, Move
from nrs08_hil.prove.system import Branch, Setup, System
from nrs08_hil.prove.zone import Zone

_LIMIT_OUTCOMES = 10_000
_GRAIN_MS = 1


class Call(NamedTuple):
    time_ms: float
    move: Move
    age_ms: float = 0  # how long before the step its sample was requested


class Example(NamedTuple):
    broken: Claim
    setup: Setup
    steps: Sequence[Call]


def check(setup: Setup, steps: Iterable[Call]) -> Example | None:
    """Run a new core at plain numeric times, up to the first step that breaks a claim."""
    monitor, taken = setup.monitor(), []
    for step in steps:
        taken.append(step)
        try:
            broken = monitor.step(step.move, step.time_ms, step.time_ms - step.age_ms)
        except Exception:
            broken = Claim.RUNS
        if broken:
            return Example(broken, setup, taken)
    return None


def shortest(system: System, graph: Graph) -> Example | None:
    """An A* search that forgets no age. The graph's distances are never too long, so they can steer it."""
    distances, order = _distances(graph), count()
    seen: dict[int, list[tuple[int, Zone]]] = defaultdict(list)
    # (fewest steps in all, steps left, a tie-break, the path, the zone at its end or None if it is complete)
    heap: list[tuple[int, int, int, tuple[Branch, ...], Zone | None]]
    heap = [(0, 0, next(order), (), Zone.of_past((), _GRAIN_MS))]
    while heap and next(order) < _LIMIT_OUTCOMES:
        *_, path, zone = heapq.heappop(heap)
        if zone is None:
            if example := _confirmed(system.setup, _timed(path)):
                return example
            continue
        length = len(path) + 1
        for outcome in system.outcomes(path[-1].shape if path else 0, zone.stepped()):
            if outcome.broken:
                heapq.heappush(heap, (length, 0, next(order), (*path, outcome), None))
            elif left := distances.get(outcome.shape):
                reached, known = outcome.zone.only(outcome.dates), seen[outcome.shape]
                if not any(steps <= length and other.holds(reached) for steps, other in known):
                    known.append((length, reached))
                    heapq.heappush(heap, (length + left, left, next(order), (*path, outcome), reached))
    return None


def _distances(graph: Graph) -> dict[int, int]:
    """From each shape, the fewest steps that may break a claim."""
    distances, queue = dict.fromkeys(graph.suspects, 1), list(graph.suspects)
    for shape in queue:
        for source in graph.sources[shape] - distances.keys():
            distances[source] = distances[shape] + 1
            queue.append(source)
    return distances


def _timed(path: Sequence[Branch]) -> list[Call]:
    """Times at which the moves go as they do in `path`, chosen from the last step back to the first."""
    steps: list[Call] = []
    kept_ms = [0.0]
    for outcome in reversed(path):
        *kept_ms, now_ms, sampled_ms = outcome.zone.solve(dict(zip(outcome.dates, kept_ms, strict=True)))
        steps.insert(0, Call(now_ms, outcome.move, now_ms - sampled_ms if outcome.move.late else 0))
    start_ms = min(step.time_ms - step.age_ms for step in steps)
    return [step._replace(time_ms=step.time_ms - start_ms) for step in steps]


def _confirmed(setup: Setup, steps: list[Call]) -> Example | None:
    """Zones know nothing of a pulsed output's phase, so both are tried."""
    later = [step._replace(time_ms=step.time_ms + (setup.flash_ms or 0)) for step in steps]
    return check(setup, steps) or check(setup, later)
