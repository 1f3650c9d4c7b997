"""The record as one self-contained page, fit to print and file."""

from dataclasses import dataclass

import jinja2

from nrs08.files.causes import describe
from nrs08.files.problems import printable
from nrs08.files.words import _, pgettext, speaking
from nrs08_hil.plant.norm import DEFECT_ROWS, ROWS, RULES, SIGNAL_ROWS
from nrs08_hil.report import diagram, findings, names, phrases
from nrs08_hil.report.phrases import phrase
from nrs08_hil.run.record import Check, Flaw, RunRecord, ScenarioResult, Verdict

MOST_FINDINGS = 12
_LOG_LINES = 30


@dataclass(frozen=True)
class Clause:
    """A row of the norm or a timing rule, with how it fared."""

    number: int
    verdict: Verdict
    count: int
    measured: str = ""
    limit: str = ""
    notes: tuple[str, ...] = ()


@dataclass(frozen=True)
class Conclusion:
    """One of the two verdicts, with the rows or rules that keep it from a pass."""

    title: str
    verdict: Verdict
    broken: list[str]
    unproved: str


def html_page(record: RunRecord, language: str) -> str:
    with speaking(language):
        return _page(record, language)


def _page(record: RunRecord, language: str) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["printable"] = printable
    failed = _telling_first([result for result in record.results if result.verdict is Verdict.FAIL])
    return environment.get_template("page.html.j2").render(
        record=record,
        _=_,
        pgettext=pgettext,
        describe=describe,
        language=language,
        phrase=phrase,
        phrases=phrases,
        findings=findings,
        names=names,
        Verdict=Verdict,
        signal_rows=SIGNAL_ROWS,
        defect_rows=DEFECT_ROWS,
        rows={number: _line(record, "row", number) for number in ROWS},
        rules=[_line(record, "rule", number) for number in RULES],
        defences=[_line(record, "defence", int(each.split()[1])) for each in record.defences],
        standings=[_standing(record, kind) for kind in ("row", "rule")],
        failures=[diagram.diagram(record, result) for result in failed[:MOST_FINDINGS]],
        more_findings=max(0, len(failed) - MOST_FINDINGS),
        diagrams=[diagram.diagram(record, result) for result in _illustrating(record)],
        geometry=diagram,
        log="\n".join(record.controller_log.splitlines()[-_LOG_LINES:]) if record.exit_status else "",
    )


def _standing(record: RunRecord, kind: str) -> Conclusion:
    is_norm = kind == "row"
    items = [f"{kind} {number}" for number in (ROWS if is_norm else RULES)] + [*record.defences] * (
        not is_norm
    )
    unproved: dict[str, list[str]] = {}
    for proves in items:
        is_proved = record.verdict_on(proves) is Verdict.PASS and not record.left_out_on(proves)
        if not is_proved and proves not in record.broken:
            unproved.setdefault(proves.split()[0], []).append(proves.split()[1])
    return Conclusion(
        title=(_("NRS 08, the 16 rows") if is_norm else _("This project's own rules")),
        verdict=record.norm_verdict if is_norm else record.rules_verdict,
        broken=[proves for proves in record.broken if proves.startswith("row") == is_norm],
        unproved="; ".join(
            phrase(phrases.PROVES, key, number=", ".join(numbers)) for key, numbers in unproved.items()
        ),
    )


def _line(record: RunRecord, kind: str, number: int) -> Clause:
    """It shows a measurement that failed, if any did; otherwise the one nearest to its limit."""
    proves = f"{kind} {number}"
    checks = list(record.checks(proves))
    failed = [check for check in checks if check.breaks == proves]
    measured = [check for check in checks if check.measured_ms is not None and not check.flaw]
    shown = failed[0] if failed else min(measured, key=_room, default=None)
    notes = [findings.finding(check) for check in failed[:1]]
    if others := sorted({check.breaks for check in checks} - {"", proves}):
        notes.append(
            _(
                "The right aspect came, but outside its time. That counts against {rules}: the norm gives no "
                "times."
            ).format(rules=", ".join(map(findings.proves, others)))
        )
    if checks and (count := record.left_out_on(proves)):
        notes.append(_("Scenarios on this that were left out: {count}.").format(count=count))
    figures = _figures(shown) if shown else ("", "")
    return Clause(number, record.verdict_on(proves), len(checks), *figures, tuple(notes))


def _room(check: Check) -> float:
    """Between the measurement and the nearer of its limits."""
    measured_ms = check.measured_ms or 0
    below_ms = measured_ms - check.not_before_ms if check.not_before_ms else check.within_ms
    return min(check.within_ms - measured_ms, below_ms)


def _figures(check: Check) -> tuple[str, str]:
    """What was measured, and what it was held against."""
    length_ms = check.end_ms - check.start_ms
    if check.flaw not in (None, Flaw.EARLY, Flaw.LATE, Flaw.NEVER, Flaw.ALARM):  # it did not stay right
        return phrase(phrases.FIGURES, check.flaw, ms=check.flaw_ms), phrase(
            phrases.FIGURES, "until", ms=length_ms
        )
    limit = f"{check.not_before_ms:.0f}\u2013" if check.not_before_ms else "≤ "
    measured = f"> {length_ms:.0f}" if check.measured_ms is None else f"{check.measured_ms:.0f}"
    return measured, f"{limit}{check.within_ms:.0f}"


def _telling_first(failed: list[ScenarioResult]) -> list[ScenarioResult]:
    """One failure of each row or rule, then the rest."""
    firsts = {result.flawed[0].breaks: id(result) for result in reversed(failed)}.values()
    return sorted(failed, key=lambda result: id(result) not in firsts)


def _illustrating(record: RunRecord) -> list[ScenarioResult]:
    """For each row, the first scenario that passed and ends on it; for each rule, every one."""
    chosen: dict[str, ScenarioResult] = {}
    for result in record.results:
        if result.verdict is Verdict.PASS:
            last = result.checks[-1].proves
            chosen.setdefault(last if last.startswith("row") else result.scenario, result)
    return list(chosen.values())
