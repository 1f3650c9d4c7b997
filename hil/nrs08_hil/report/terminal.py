"""Plans and records as plain lines."""

from collections.abc import Iterable

from nrs08.files.causes import describe
from nrs08.files.problems import printable
from nrs08.files.words import _, pgettext, term
from nrs08.model import Station
from nrs08_hil.attach.bench_file import Bench
from nrs08_hil.report import findings, names, phrases
from nrs08_hil.report.phrases import phrase
from nrs08_hil.run.record import Doubt, RunRecord, ScenarioResult, Verdict, combined
from nrs08_hil.scenario.moves import ScenarioPlan


def result_line(result: ScenarioResult) -> str:
    verdict = phrase(phrases.VERDICTS, result.verdict)
    line = f"{verdict} [{names.name(result.scenario)}] {findings.reason(result)}"
    return printable(line.strip())


def summary(record: RunRecord) -> str:
    repeats = sum(result.attempts - 1 for result in record.results if result.attempts)
    lines = warnings(findings.station_warnings(record), record.remarks)
    if record.bench_error:
        lines.append(bench_failure(describe(record.bench_cause)))
    lines.append(
        _("Scenarios: {counts}. Repeats: {repeats}. Time: {s:.1f} s.").format(
            counts=findings.counts(record), repeats=repeats, s=record.took_s
        )
    )
    if not record.is_whole:
        lines.append(
            _("This is a part of the test. Scenarios of the suite that were left out: {count}.").format(
                count=len(record.left_out)
            )
        )
    for title, verdict in (
        (_("NRS 08, the 16 rows"), record.norm_verdict),
        (_("This project's own rules"), record.rules_verdict),
    ):
        lines.append(f"{title}: {phrase(phrases.HEADINGS, verdict)}.")
    if record.broken:
        lines.append(
            _("FAIL: the controller breaks {broken}.").format(
                broken=", ".join(map(findings.proves, record.broken))
            )
        )
    elif record.verdict is Verdict.VOID:
        slipped = any(result.doubt is Doubt.SLIPPED for result in record.results)
        lines.append(
            _("INCONCLUSIVE: the bench could not tell.")
            + (
                " "
                + _(
                    "Run it on a quieter machine, at a higher priority (nice -n -10), or with a larger "
                    "--tolerance-ms."
                )
            )
            * slipped
        )
    elif not record.is_whole:
        lines.append(_("PASS, for this part only."))
    elif combined([record.verdict, record.norm_verdict, record.rules_verdict]) is Verdict.PASS:
        lines.append(pgettext("rig", "PASS."))
    else:
        lines.append(_("PASS, as far as this bench could test."))
    return "\n".join(lines)


def warnings(of_station: Iterable[str], remarks: Iterable[tuple[str, str]]) -> list[str]:
    lines = [_("warning: {warning}").format(warning=warning) for warning in of_station]
    lines += [findings.remark(key, about) for key, about in remarks]
    return list(map(printable, lines))


def bench_failure(error: str) -> str:
    return "\n".join(map(printable, (_("The bench failed") + f": {error}").split("\n")))


def bench_listing(bench: Bench, station: Station) -> str:
    """Which of the rig's points goes where."""
    lines = [_("Bench file {path}: OK. No device was opened.").format(path=bench.path)]
    for hookup in bench.hookups:
        what = _("a finished box") if hookup.is_box else _("a bare controller")
        lines.append(f"  {hookup.indicator.name}: {what}")
        lines += [f"    {point} -> {key}" for key, point in hookup.drives.items()]
        lines += [f"    {point} <- {key}" for key, point in hookup.senses.items()]
    switches = {"cut_power": bench.cut_power, "cut_link": bench.cut_link}
    lines += [f"  {point} -> {key}" for key, point in switches.items() if point]
    wired = {hookup.indicator.name for hookup in bench.hookups}
    if absent := [indicator.name for indicator in station.indicators if indicator.name not in wired]:
        lines.append(phrase(phrases.REMARKS, "not_wired", about=", ".join(absent)))
    return "\n".join(map(printable, lines))


def listing(plan: ScenarioPlan) -> str:
    lines = [printable(plan.name)]
    for move in plan.moves:
        length = _("until seen") if move.for_ms is None else _("for {ms:.10g} ms").format(ms=move.for_ms)
        line = f"  {names.action(move.action, move.value_text):<25} {length:<17} "
        if expected := move.expectation:
            limit = _("within {ms:.10g} ms").format(ms=expected.within_ms)
            if expected.not_before_ms:
                limit = _("not before {ms:.10g} ms, {limit}").format(ms=expected.not_before_ms, limit=limit)
            seen = _("no bar") if expected.may_be_dark else term(expected.seen)
            line += (
                f"{findings.proves(expected.proves):<7} {seen}, {_('still') if expected.carried else limit}"
            )
        if move.alarms:
            line += "; " * bool(expected) + _("alarm: {names}").format(names=move.alarms)
        lines.append(line.rstrip())
    return "\n".join(lines)
