"""One conformance run, from an attached controller to its record."""

import platform
import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from importlib import metadata

from nrs08 import __version__
from nrs08.cause import cause_of
from nrs08.files.problems import BadInput
from nrs08.files.toml import fold
from nrs08.model import Station
from nrs08.station import budget
from nrs08.vital.link.cycle import dead_man_ms
from nrs08_hil.attach.attachment import Attachment, BenchError
from nrs08_hil.attach.bench_file import Bench
from nrs08_hil.plant.speeds import measure_speeds
from nrs08_hil.run import cautions
from nrs08_hil.run.harness_check import check_harness
from nrs08_hil.run.record import Doubt, RunRecord, ScenarioResult, Verdict
from nrs08_hil.run.runner import ScenarioRunner
from nrs08_hil.scenario.limits import BREAK_MS, LONGEST_PHASE_MS, Limits
from nrs08_hil.scenario.model import Scenario
from nrs08_hil.scenario.moves import ScenarioPlan
from nrs08_hil.scenario.plan import draft

TOLERANCE_MS = 100
"""What real time adds to every upper limit, unless the user says otherwise."""

Progress = Callable[[ScenarioResult, int], None]
"""Hears each result as it comes, with the number there will be."""


def limits_for(station: Station, tolerance_ms: float, bench: Bench | None = None) -> Limits:
    timing, indicators, speeds = station.timing, station.indicators, measure_speeds(station)
    is_box = bench is not None and any(hookup.is_box for hookup in bench.hookups)
    return Limits(
        scan_ms=max(budget.scan_times_ms(station).values()),
        confirm_ms=timing.confirm_ms,
        hold_ms=timing.hold_ms,
        stale_ms=timing.stale_ms,
        watchdog_ms=max(dead_man_ms(station.devices[i.bar_output.device], timing) for i in indicators),
        tolerance_ms=tolerance_ms,
        break_ms=max(BREAK_MS, timing.break_ms) if any(i.mode == "direct" for i in indicators) else 0,
        speeds=speeds.of_real_parts() if is_box else speeds,
        start_ms=bench.start_ms if bench else 0,
        phase_ms=max(LONGEST_PHASE_MS, *(1.5 * (i.flash_ms or 0) for i in indicators)),
        has_single_mode=any(i.mode == "single" for i in indicators),
    )


def plan_all(scenarios: Sequence[Scenario], limits: Limits) -> list[ScenarioPlan]:
    """Raises `BadInput` with what is wrong in any of them."""
    drafts = [draft(scenario, limits) for scenario in scenarios]
    if problems := [problem for _, found in drafts for problem in found]:
        raise BadInput(*problems)
    return [planned for planned, _ in drafts]


def remarks_on(plans: Sequence[ScenarioPlan]) -> list[tuple[str, str]]:
    places: dict[str, dict[str, None]] = {}
    for key, about in (remark for planned in plans for remark in planned.remarks):
        places.setdefault(key, {})[about] = None
    return [(key, "; ".join(abouts)) for key, abouts in places.items()]


def run_conformance(
    attachment: Attachment,
    scenarios: Sequence[Scenario],
    *,
    left_out: Sequence[Scenario] = (),
    harness: Bench | None = None,
    tolerance_ms: float | None = None,
    each: bool = False,
    progress: Progress | None = None,
) -> RunRecord:
    """`left_out` is the rest of the suite. `harness` is the bench whose wires are to be checked first."""
    station = attachment.plant.station
    if tolerance_ms is None:
        tolerance_ms = TOLERANCE_MS if attachment.real_time else 0
    limits = limits_for(station, tolerance_ms + attachment.blur_ms, attachment.bench)
    results: list[ScenarioResult] = []

    def report(result: ScenarioResult) -> None:
        results.append(result)
        if progress:
            progress(result, len(jobs))

    runner = ScenarioRunner(attachment, limits, report)
    optional = [scenario for scenario in (*scenarios, *left_out) if scenario.is_optional]
    moot = [scenario for scenario in optional if runner.lacks(draft(scenario, limits)[0])]
    left_out = [scenario for scenario in left_out if scenario not in moot]
    remarks = []
    if not left_out:  # in a part, whatever was asked for gets an answer
        scenarios = [scenario for scenario in scenarios if scenario not in moot]
        remarks += [("moot", ", ".join(s.name for s in moot))] * bool(moot and attachment.sees_alarms)
    plans = plan_all(scenarios, limits)
    jobs = runner.jobs(plans, each=each)
    started_utc, started_s = datetime.now(UTC), time.monotonic()
    bench_cause, harness_checked = None, False
    try:
        if harness:
            check_harness(attachment, harness, limits)
            harness_checked = True
        runner.run(jobs)
    except BenchError as error:
        bench_cause = cause_of(error)
        done = [result.scenario for result in results]
        for unplayed, _ in jobs:
            if unplayed.name in done:
                done.remove(unplayed.name)
            else:
                doubt, proves = Doubt.BENCH_FAILED, unplayed.proves
                results.append(
                    ScenarioResult(scenario=unplayed.name, verdict=Verdict.VOID, proves=proves, doubt=doubt)
                )
    order = {scenario.name: index for index, scenario in enumerate(scenarios)}
    remarks += [
        ("joined", ", ".join(indicator.name for indicator in track.indicators))
        for track in attachment.plant.tracks
        if len({fold(indicator.signal) for indicator in track.indicators}) > 1
    ]
    return RunRecord(
        station=station.name,
        station_file=station.path.name,
        station_sha256=station.sha256,
        attachment=attachment.kind,
        controller=attachment.controller,
        started_utc=started_utc.strftime("%Y-%m-%dT%H:%M:%SZ"),
        took_s=time.monotonic() - started_s,
        versions={
            "nrs08": __version__,
            "Python": platform.python_version(),
            **{name: metadata.version(name) for name in ("pymodbus", "pyserial", "gpiozero", "transitions")},
            platform.system(): f"{platform.release()} {platform.machine()}",
        },
        limits_ms=limits.names(),
        results=tuple(sorted(results, key=lambda result: order[result.scenario])),
        wires={indicator.name: attachment.watched(indicator).wires for indicator in station.indicators},
        end_ms=attachment.now_ms(),
        remarks=(*attachment.remarks, *remarks, *remarks_on(plans)),
        bench_cause=bench_cause,
        controller_log=attachment.controller_log(),
        left_out={scenario.name: draft(scenario, limits)[0].proves for scenario in left_out},
        each=each,
        harness_checked=harness_checked,
        cautions=cautions.of_the_file(station),
    )
