"""Shows a run: a short timeline around a failure, and all its wires as a value change dump."""

from collections.abc import Iterator
from typing import TextIO

from nrs08.files.value_change_dump import identifier, write_edges
from nrs08_hil.plant.trace import Trace
from nrs08_hil.simulate.history import Offence
from nrs08_hil.simulate.run import SeedRun
from nrs08_wiring import Lamp

_MOST_LINES = 24


def timeline(outcome: SeedRun, failure: Offence | None, *, frames: bool = False) -> Iterator[str]:
    """Every upset, and the last changes before the failure. With `frames`, the whole run and every frame."""
    history = outcome.history
    names = [spec.name for spec in outcome.case.station.indicators]
    changes = list(history.notes)
    changes += [
        (a.at_ms, f"alarm {a.kind} {a.subject} {'raised' if a.active else 'ends'}") for a in history.alarms
    ]
    for name, wave in _waves(outcome).items():
        owner = name.partition(" ")[0]
        if frames or (
            owner in names and (not failure or failure.subject == owner or failure.subject not in names)
        ):
            changes += [(ms, f"{name} {'off' if n % 2 else 'on'}") for n, ms in enumerate(wave.edges_ms)]
    if frames:
        changes += [(ms, f"    {link} {way} {data.hex(' ')}") for ms, link, way, data in history.frames]
    elif failure:
        changes = sorted(change for change in changes if change[0] <= failure.at_ms)[-_MOST_LINES:]
    changes += [(u.start_ms, f"FAULT until {u.end_ms:.1f}: {u.mishap}") for u in history.upsets]
    if failure:
        changes.append((failure.at_ms, f"<<< {failure.rule}"))
    for at_ms, text in sorted(changes, key=lambda change: change[0]):
        yield f"{max(0, at_ms):9.2f}  {text.rstrip()}"


def write_vcd(outcome: SeedRun, file: TextIO) -> None:
    history = outcome.history
    edges = {name: wave.edges_ms for name, wave in _waves(outcome).items()}
    edges |= {
        f"fault {n} {u.mishap.trouble}": [u.start_ms, u.end_ms] for n, u in enumerate(history.upsets, 1)
    }
    for alarm in history.alarms:
        edges.setdefault(f"alarm {alarm.kind} {alarm.subject}", []).append(alarm.at_ms)
    edges["failure"] = [failure.at_ms for failure in outcome.failures[:1]]
    taken: set[str] = set()
    wires = {
        ("run", identifier(name, taken)): [ms for ms in times if ms <= history.length_ms]
        for name, times in edges.items()
    }
    write_edges(file, wires, history.length_ms, date=f"seed {outcome.case.seed}", tick_us=100)


def _waves(outcome: SeedRun) -> dict[str, Trace]:
    station, history = outcome.case.station, outcome.history
    waves = {f"{use.owner} {use.key} ({use.point})": history.points[use.point] for use in station.uses()}
    return waves | {
        f"{spec.name} bar lamp": history.ports[Lamp(spec.name, "bar")] for spec in station.indicators
    }
