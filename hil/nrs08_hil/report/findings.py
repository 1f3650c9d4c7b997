"""Puts a record's findings into words."""

from nrs08.files.causes import describe
from nrs08.files.words import _, pgettext
from nrs08_hil.report import names
from nrs08_hil.report.phrases import DOUBTS, FLAWS, LACKS, PROVES, REMARKS, SEEN, VERDICTS, phrase
from nrs08_hil.run.record import Check, Flaw, RunRecord, ScenarioResult, Verdict


def proves(proves: str) -> str:
    kind, number = proves.split()
    return phrase(PROVES, kind, number=number)


def finding(check: Check) -> str:
    times = {
        name: f"{value or 0:.0f}"
        for name, value in (
            ("flaw_ms", check.flaw_ms),
            ("measured_ms", check.measured_ms),
            ("not_before_ms", check.not_before_ms),
            ("within_ms", check.within_ms),
            ("length_ms", check.end_ms - check.start_ms),
        )
    }
    where = _("{proves}: {indicator}, step {step} ({action}): ").format(
        proves=proves(check.breaks),
        indicator=check.indicator,
        step=check.step,
        action=names.action(check.action, check.value),
    )
    if check.alarms_due:
        seen = ", ".join(check.alarms_seen) or pgettext("alarms", "none")
        return where + phrase(FLAWS, check.flaw, due=check.alarms_due, seen=seen, **times)
    if check.by_lamp and check.flaw not in (Flaw.LAMPS, Flaw.BOTH_ON):
        if check.bar != (check.flaw is Flaw.EARLY):
            return where + _("the bar was out at {flaw_ms} ms").format(**times)
        return where + _("the bar was lit at {flaw_ms} ms").format(**times)
    level = pgettext("rig", "on") if check.bar else pgettext("rig", "off")
    return where + phrase(FLAWS, check.flaw, level=level, seen=phrase(SEEN, check.seen), **times)


def remark(key: str, about: str) -> str:
    if key == "moot":  # names of shipped scenarios
        about = ", ".join(map(names.name, about.split(", ")))
    return phrase(REMARKS, key, about=about)


def station_warnings(record: RunRecord) -> list[str]:
    return list(map(describe, record.cautions))


def counts(record: RunRecord) -> str:
    return ", ".join(f"{record.count(v)} {phrase(VERDICTS, v).lower()}" for v in Verdict if record.count(v))


def reason(result: ScenarioResult) -> str:
    """Why a scenario did not pass."""
    if result.verdict is Verdict.FAIL:
        return finding(result.flawed[0])
    if result.doubt:
        return phrase(DOUBTS, result.doubt, lost_ms=f"{result.lost_ms:.0f}")
    return phrase(LACKS, result.lacks) if result.lacks else ""
