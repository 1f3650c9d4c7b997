import os
import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

from nrs08.cli.dispatch import IS_LINUX, Exit, add_language, needs_linux
from nrs08.files.causes import describe
from nrs08.files.problems import BadInput, Problem, printable
from nrs08.files.words import _
from nrs08.station import load_station
from nrs08.stopping import deferring_signals
from nrs08_hil.attach.attachment import BenchError
from nrs08_hil.attach.bench_file import load_bench
from nrs08_hil.cli.numbers import between
from nrs08_hil.report import write_reports
from nrs08_hil.report.json_and_junit import junit_xml
from nrs08_hil.report.terminal import bench_failure, bench_listing, listing, result_line, summary, warnings
from nrs08_hil.rig import choose_scenarios, is_our_box, is_simulated, refuse_conflicts, run_rig
from nrs08_hil.run import cautions
from nrs08_hil.run.conformance import TOLERANCE_MS, limits_for, plan_all, remarks_on
from nrs08_hil.run.record import RunRecord, ScenarioResult, Verdict
from nrs08_hil.scenario.plan import LONGEST_HOURS
from nrs08_hil.stations.built_in import LINKS, bench_station

_PASSES_A_LINE = 20  # when the output is no terminal


def add_arguments(parser: ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group()
    source.add_argument("station", nargs="?", help=_("the station file; by default a built-in one"))
    source.add_argument("--link", choices=LINKS, help=_("the I/O of the built-in station (default: tcp)"))
    add = parser.add_argument_group(_("the controller")).add_argument
    add(
        "--command",
        metavar="CMD",
        help=_("start this in place of `nrs08 run`; {station} is its station file"),
    )
    add(
        "--running",
        action="store_true",
        help=_("start nothing: the controller polls the station's addresses"),
    )
    add(
        "--any-address",
        action="store_true",
        help=_("emulate at the station's addresses even beyond loopback"),
    )
    add("--virtual", action="store_true", help=_("run nrs08 inside the rig, in virtual time"))
    add("--bench", metavar="FILE", help=_("test on real wires, as this bench file maps them"))
    add("--trust-harness", action="store_true", help=_("skip the check of those wires: you have tested them"))
    add = parser.add_argument_group(_("the scenarios")).add_argument
    add(
        "--scenario",
        action="append",
        default=[],
        metavar="FILE",
        help=_("yours, in place of the shipped ones"),
    )
    add("--only", action="append", default=[], metavar="NAME", help=_("just these; * stands for anything"))
    add(
        "--day",
        type=between(0.01, LONGEST_HOURS - 1),
        metavar="HOURS",
        help=_("random traffic at its real pace"),
    )
    add("--seed", type=int, default=1, help=_("of the random traffic (default: 1)"))
    add("--each", action="store_true", help=_("play every scenario on every indicator"))
    tolerance = _("added to every upper limit (default: {tolerance_ms}, and 0 in virtual time)").format(
        tolerance_ms=TOLERANCE_MS
    )
    add("--tolerance-ms", type=between(0, 1000), metavar="MS", help=tolerance)
    add("--list", action="store_true", help=_("check the files, print the steps and limits, run nothing"))
    add = parser.add_argument_group(_("the reports")).add_argument
    add("--junit", type=Path, metavar="FILE", help=_("write JUnit XML"))
    add(
        "--report",
        type=Path,
        metavar="DIR",
        help=_("write report.html, record.json, junit.xml and wires.vcd"),
    )
    add_language(parser)
    add("--operator", default="", metavar="NAME", help=_("who runs the test, for the record"))
    add("--serial-number", default="", metavar="TEXT", help=_("of the box or controller under test"))
    add(
        "--bench-name",
        default="",
        metavar="TEXT",
        help=_("the test bench (default: the bench file's name key)"),
    )


def run(arguments: Namespace) -> int:
    if arguments.list:
        return _list(arguments)
    if not (IS_LINUX or arguments.virtual):
        needs_linux(_("nrs08-rig test without --virtual"))
    _make_room(arguments.report, arguments.junit)
    try:
        with deferring_signals():
            record = _run_with_progress(arguments)
    except BenchError as error:
        print(bench_failure(str(error)), file=sys.stderr)
        return Exit.HARDWARE
    if arguments.junit:
        arguments.junit.write_text(junit_xml(record), encoding="utf-8")
    page = arguments.report and write_reports(record, arguments.report, arguments.lang)
    print(summary(record))
    if page:
        print(printable(_("Report: {path}").format(path=page)))
    return record.exit_status


def _run_with_progress(arguments: Namespace) -> RunRecord:
    console = Console(highlight=False, markup=False, emoji=False, soft_wrap=True)
    columns = (BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    bar = Progress(
        *columns, console=console, transient=True, refresh_per_second=2, disable=not console.is_terminal
    )
    task = bar.add_task("", total=None)

    def show(result: ScenarioResult, total: int) -> None:
        bar.update(task, advance=1, total=total)
        done = int(bar.tasks[0].completed)
        if result.verdict is not Verdict.PASS:
            console.print(result_line(result))
        if not console.is_terminal and done % _PASSES_A_LINE == 0:
            console.print(_("{done} of {total} scenarios").format(done=done, total=total))

    with bar:
        return run_rig(
            arguments.station,
            link=arguments.link or "tcp",
            virtual=arguments.virtual,
            command=arguments.command,
            running=arguments.running,
            any_address=arguments.any_address,
            bench=arguments.bench,
            trust_harness=arguments.trust_harness,
            scenarios=arguments.scenario,
            only=arguments.only,
            day_hours=arguments.day,
            seed=arguments.seed,
            each=arguments.each,
            tolerance_ms=arguments.tolerance_ms,
            progress=show,
            operator=arguments.operator,
            serial_number=arguments.serial_number,
            bench_name=arguments.bench_name,
        )


def _list(arguments: Namespace) -> int:
    """Reads every file that a run would, and opens no device."""
    given = {name: getattr(arguments, name) is not None for name in ("station", "command", "bench")}
    refuse_conflicts(virtual=arguments.virtual, running=arguments.running, **given)
    station = load_station(arguments.station) if given["station"] else bench_station(arguments.link or "tcp")
    bench = load_bench(arguments.bench, station) if given["bench"] else None
    default_ms = 0 if arguments.virtual or (is_simulated(station) and not bench) else TOLERANCE_MS
    tolerance_ms = default_ms if arguments.tolerance_ms is None else arguments.tolerance_ms
    limits = limits_for(station, tolerance_ms, bench)
    chosen = choose_scenarios(station, arguments.scenario, arguments.only, arguments.day, arguments.seed)
    plans = plan_all(chosen, limits)
    print("\n".join(map(listing, plans)))
    if bench:
        print(bench_listing(bench, station))
    said = cautions.of_the_file(station)
    if given["station"] and is_our_box(bench, other=given["command"] or arguments.running):
        said += cautions.of_our_controller(station)
    for line in warnings(map(describe, said), remarks_on(plans)):
        print(line, file=sys.stderr)
    return Exit.GOOD


def _make_room(report: Path | None, junit: Path | None) -> None:
    """Find out before a long run, not after it, that its reports cannot be written."""
    for option, folder, file in (("--report", report, None), ("--junit", junit and junit.parent, junit)):
        if folder is None:
            continue
        try:
            folder.mkdir(parents=True, exist_ok=True)
            usable = os.access(folder, os.W_OK) and not (file and file.is_dir())
        except OSError:
            usable = False
        if not usable:
            raise BadInput(
                Problem(
                    option, _("{file} cannot be written").format(file=file or folder), _("name another place")
                )
            )
