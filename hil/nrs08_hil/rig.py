"""The rig in one call, for the command and for the pytest fixture."""

import os
import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import replace
from difflib import get_close_matches
from fnmatch import fnmatchcase
from pathlib import Path

from nrs08.files.problems import BadInput, Problem, quoted, suggest
from nrs08.files.words import _
from nrs08.model import Driver
from nrs08.station import Station, load_station
from nrs08_hil.attach.attachment import Attachment, BenchError
from nrs08_hil.attach.bench_file import Bench, load_bench
from nrs08_hil.attach.emulated import Emulated
from nrs08_hil.attach.virtual import ControllerFactory, Virtual
from nrs08_hil.attach.wires import RealWires
from nrs08_hil.run import cautions
from nrs08_hil.run.conformance import Progress, run_conformance
from nrs08_hil.run.record import RunRecord
from nrs08_hil.scenario import traffic
from nrs08_hil.scenario.model import Scenario
from nrs08_hil.scenario.reader import load_scenarios, parse_scenarios
from nrs08_hil.scenario.shipped import shipped
from nrs08_hil.stations.built_in import bench_station

__all__ = ["BenchError", "run_rig"]

PathLike = str | os.PathLike[str]


def run_rig(
    station: Station | PathLike | None = None,
    *,
    link: str = "tcp",
    virtual: bool = False,
    controller: ControllerFactory | None = None,
    command: str | None = None,
    running: bool = False,
    any_address: bool = False,
    bench: PathLike | None = None,
    scenarios: Iterable[PathLike] = (),
    only: Iterable[str] = (),
    day_hours: float | None = None,
    seed: int = 1,
    each: bool = False,
    tolerance_ms: float | None = None,
    progress: Progress | None = None,
    operator: str = "",
    serial_number: str = "",
    bench_name: str = "",
    trust_harness: bool = False,
) -> RunRecord:
    """The arguments are the options of `nrs08-rig test`; `controller` is one for virtual time.

    Raises `BadInput`, or `BenchError` if the bench cannot be set up.
    """
    virtual |= controller is not None
    refuse_conflicts(station is not None, virtual, command is not None, running, bench is not None)
    is_own = station is None
    spec = (
        bench_station(link)
        if station is None
        else station
        if isinstance(station, Station)
        else load_station(station)
    )
    chosen = choose_scenarios(spec, scenarios, only, day_hours, seed)
    left_out = [scenario for scenario in choose_scenarios(spec, (), (), None, seed) if scenario not in chosen]
    wiring = None if bench is None else load_bench(bench, spec)
    with tempfile.TemporaryDirectory(prefix="nrs08-rig-") as folder:
        attachment: Attachment
        if wiring:
            attachment = RealWires(spec, wiring, Path(folder), command)
        elif virtual or (is_simulated(spec) and command is None and not running):
            attachment = Virtual(spec, controller)
        else:
            attachment = Emulated(
                spec, Path(folder), command, move=is_own, anywhere=any_address, running=running
            )
        if wiring and trust_harness:
            attachment.remarks.append(("harness_trusted", ""))
        with attachment:
            record = run_conformance(
                attachment,
                chosen,
                left_out=left_out,
                harness=None if trust_harness else wiring,
                tolerance_ms=tolerance_ms,
                each=each,
                progress=progress,
            )
    if wiring:
        record = replace(record, bench=wiring.name, bench_file=wiring.path.name, bench_sha256=wiring.sha256)
    if not is_own and is_our_box(wiring, other=bool(controller or command or running)):
        record = replace(record, cautions=(*record.cautions, *cautions.of_our_controller(spec)))
    return replace(
        record,
        operator=operator,
        serial_number=serial_number,
        bench=bench_name or record.bench,
    )


def is_our_box(bench: Bench | None, *, other: bool) -> bool:
    """Whether the rig runs nrs08 and no `other` controller, or has a finished box on its bench."""
    return any(hookup.is_box for hookup in bench.hookups) if bench else not other


def is_simulated(station: Station) -> bool:
    return any(device.driver is Driver.SIM for device in station.devices.values())


def choose_scenarios(
    station: Station, files: Iterable[PathLike], only: Iterable[str], day_hours: float | None, seed: int
) -> Sequence[Scenario]:
    """The user's files and the day, or else the shipped scenarios; of those, the ones that `only` names."""
    yellow = any("e2" in indicator.inputs for indicator in station.indicators)
    found = [scenario for file in _several(files) for scenario in load_scenarios(file)]
    if day_hours is not None:
        found += parse_scenarios(traffic.day("day", seed, day_hours, yellow=yellow), "day")
    found = found or shipped(seed, yellow=yellow)
    names = [scenario.name.casefold() for scenario in found]
    problems = [
        Problem(
            scenario.steps[0].place,
            _("an earlier file has {name} too").format(name=quoted(scenario.name)),
            _("rename one"),
        )
        for index, scenario in enumerate(found)
        if names.index(names[index]) < index
    ]
    wanted: set[str] = set()
    for pattern in (str(pattern).casefold() for pattern in _several(only)):
        matches = {name for name in names if name == pattern or fnmatchcase(name, pattern)}
        wanted |= matches
        if not matches:
            close = get_close_matches(pattern[:100], names, n=1)
            fix = suggest(pattern, close) if close else _("see the names with --list")
            problems.append(
                Problem("--only", _("no scenario is called {pattern}").format(pattern=quoted(pattern)), fix)
            )
    if problems:
        raise BadInput(*problems)
    return [scenario for scenario in found if not wanted or scenario.name.casefold() in wanted]


def _several(given: Iterable[PathLike]) -> Iterable[PathLike]:
    return [given] if isinstance(given, str | os.PathLike) else given


def refuse_conflicts(station: bool, virtual: bool, command: bool, running: bool, bench: bool) -> None:
    if virtual and (command or running or bench):
        cause = _("runs the controller inside the rig, so it takes no --command, --running or --bench")
        raise BadInput(Problem("--virtual", cause, _("leave one out")))
    if running and command:
        raise BadInput(
            Problem("--running", _("says that there is no --command to start"), _("leave one out"))
        )
    if (bench or running) and not station:
        option = "--bench" if bench else "--running"
        raise BadInput(
            Problem(option, _("needs to know the controller's set-up"), _("name its station file"))
        )
