"""Shares the trials out among processes.

One job takes every fault against one aspect. Trials of different aspects soon read differently, so they
could share few of the controller's answers anyway.
"""

import gc
import multiprocessing
import os
import signal
from collections.abc import Hashable, Sequence
from multiprocessing.pool import AsyncResult, Pool
from typing import NamedTuple

from nrs08_wiring.faults.aspects import ASPECTS, ExitAspect
from nrs08_wiring.faults.cases import Case
from nrs08_wiring.faults.excerpt import Excerpt
from nrs08_wiring.faults.trial import Dip, Found, Outcome
from nrs08_wiring.faults.worst import latest_alarm, longer_with_a_second, worst_outcome

_MOST_WORKERS = 4  # more would only wait for the longest job
GARBAGE_THRESHOLD = 50_000  # objects; the trials and the tables make many small ones, and little garbage


class Column(NamedTuple):
    """Every fault against one aspect."""

    outcomes: list[Outcome]
    seconds: dict[int, list[tuple[int, float]]]  # by the place of a latent fault


class Run(NamedTuple):
    alarms: list[Found | None]  # of each fault
    columns: "dict[ExitAspect, AsyncResult[Column]]"
    paired: list[ExitAspect]  # those that are also tried with two faults


Runs = dict[Hashable, Run]  # by the excerpt's shape


def workers() -> Pool:
    return multiprocessing.Pool(min(os.cpu_count() or 1, _MOST_WORKERS), _begin_work)


def _begin_work() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the command ends them
    gc.set_threshold(GARBAGE_THRESHOLD)


def aspects_of(excerpt: Excerpt) -> list[ExitAspect]:
    """A signal with no E2 input has no yellow lamp."""
    return [
        aspect for aspect in ASPECTS if "e2" in excerpt.indicator.inputs or "yellow" not in aspect.colours
    ]


def start_run(excerpt: Excerpt, faults: list[Case], pool: Pool) -> Run:
    """A dark signal and the hardest red are also tried with two faults, so they wait to know the latent."""
    sensed = {supply.exit_lamp[1] for supply in excerpt.circuit.supplies if supply.exit_lamp}
    keys = {a: (frozenset(sensed.intersection(a.colours)), a.flashes) for a in aspects_of(excerpt)}
    tried = {key: aspect for aspect, key in keys.items()}  # aspects that are sensed alike act alike
    paired = [aspect for aspect in keys if not aspect.is_open][-2:]
    following = pool.apply_async(_alarms, (excerpt, faults))
    jobs = {a: pool.apply_async(_column, (excerpt, faults, a, ())) for a in tried.values() if a not in paired}
    alarms = following.get()
    latent = [
        place
        for place, (case, alarm) in enumerate(zip(faults, alarms, strict=True))
        if not (alarm or case.mishap is None or isinstance(case.mishap, Dip))
    ]
    jobs |= {aspect: pool.apply_async(_column, (excerpt, faults, aspect, latent)) for aspect in paired}
    return Run(alarms, {aspect: jobs.get(aspect) or jobs[tried[key]] for aspect, key in keys.items()}, paired)


def _alarms(excerpt: Excerpt, faults: Sequence[Case]) -> list[Found | None]:
    return [None if case.mishap is None else latest_alarm(excerpt, case.mishap) for case in faults]


def _column(excerpt: Excerpt, faults: Sequence[Case], aspect: ExitAspect, latent: Sequence[int]) -> Column:
    outcomes = [worst_outcome(excerpt, case.mishap, aspect) for case in faults]
    return Column(
        outcomes, {n: list(longer_with_a_second(excerpt, faults, outcomes, n, aspect)) for n in latent}
    )
