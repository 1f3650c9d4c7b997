"""`nrs08-rig simulate`: the whole service in virtual time, on random stations under random faults."""

import argparse
import contextlib
import gc
import multiprocessing
import signal
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from nrs08.cli.dispatch import Exit
from nrs08_hil.cli.numbers import between
from nrs08_hil.simulate import report
from nrs08_hil.simulate.run import SeedRun, run_seed

_SHOWN = 3  # failures that get a timeline and files
_MOST = 10**12


class _Result(NamedTuple):
    seed: int
    simulated_s: float
    cpu_s: float
    is_healthy: bool
    is_compared: bool
    rules: list[str]  # those broken
    first: str


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--seed", type=between(0, _MOST), metavar="N", help="the first seed; default 1")
    add("--runs", type=between(1, _MOST), metavar="N", help="how many seeds; default 100, or 1 with --seed")
    add("--jobs", type=between(1, 256), default=1, metavar="N", help="processes to share the work; default 1")
    add("--out", type=Path, default=Path(), metavar="DIR", help="for a failure's VCD and station file")
    add("--first", action="store_true", help="stop at the first seed that fails")
    add("--frames", action="store_true", help="print each seed's station, and its timeline with every frame")


def run(arguments: argparse.Namespace) -> int:
    first = 1 if arguments.seed is None else arguments.seed
    seeds = range(first, first + (arguments.runs or (100 if arguments.seed is None else 1)))
    totals = Counter(run=0)  # an empty one would take the first True as it is
    rules: Counter[str] = Counter()
    simulated_s = cpu_s = 0.0
    with _results(seeds, arguments.jobs) as results:
        for result in results:
            simulated_s, cpu_s = simulated_s + result.simulated_s, cpu_s + result.cpu_s
            totals.update(
                run=1, healthy=result.is_healthy, compared=result.is_compared, failed=bool(result.rules)
            )
            rules.update(result.rules)
            if result.rules:
                print(f"FAILED seed {result.seed}: {result.first}", flush=True)
            if arguments.frames or (result.rules and totals["failed"] <= _SHOWN):
                _show(run_seed(result.seed), arguments.out, arguments.frames)
            if result.rules and arguments.first:
                break
    for rule, count in rules.most_common():
        print(f"{count:>7}  {rule}")
    print(
        f"Seeds {first} to {first + totals['run'] - 1}: {totals['failed'] or 'none'} failed. "
        "Without a fault: "
        f"{totals['healthy']}. Run again with every indicator stepped: {totals['compared']}."
    )
    print(
        f"{simulated_s:.0f} s simulated in {cpu_s:.1f} s of CPU: {simulated_s / cpu_s:.0f} times real time."
    )
    return Exit.FAILED if totals["failed"] else Exit.GOOD


@contextlib.contextmanager
def _results(seeds: range, jobs: int) -> Iterator[Iterator[_Result]]:
    if jobs == 1:
        yield map(_run, seeds)
        return
    with multiprocessing.Pool(jobs, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
        yield pool.imap(_run, seeds, chunksize=4)


@contextlib.contextmanager
def _collecting_rarely() -> Iterator[None]:
    """A run keeps nearly all that it makes, as its history, so looking for garbage meanwhile is wasted."""
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def _run(seed: int) -> _Result:
    began_s = time.process_time()
    with _collecting_rarely():
        outcome = run_seed(seed)
    case, failures = outcome.case, outcome.failures
    return _Result(
        seed,
        case.length_ms / 1000 * (1 + case.is_compared),
        time.process_time() - began_s,
        not outcome.history.upsets,
        case.is_compared,
        sorted({failure.rule for failure in failures}),
        str(failures[0]) if failures else "",
    )


def _show(outcome: SeedRun, folder: Path, frames: bool) -> None:
    case, failures = outcome.case, outcome.failures
    if frames:
        print(case.station.text, case.printed.text, sep="\n")
    print("\n".join(report.timeline(outcome, failures[0] if failures else None, frames=frames)))
    if frames:
        print(f"Seed {case.seed} has the fingerprint {outcome.fingerprint}.")
    if not failures:
        return
    for failure in failures[1:]:
        print(f"Also: {failure}")
    folder.mkdir(parents=True, exist_ok=True)
    waves, station = (folder / f"seed-{case.seed}.{suffix}" for suffix in ("vcd", "toml"))
    with waves.open("w", encoding="ascii") as file:
        report.write_vcd(outcome, file)
    station.write_text(case.station.text, encoding="utf-8")
    print(f"Wrote {waves} and {station}. To see it all: nrs08-rig simulate --seed {case.seed} --frames\n")
