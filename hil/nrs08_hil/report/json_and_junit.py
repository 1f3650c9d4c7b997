"""The record for programs: JSON, and JUnit XML for a CI server."""

import json
from dataclasses import asdict, fields
from typing import Any
from xml.etree import ElementTree

from nrs08.files.causes import stored
from nrs08.files.problems import printable
from nrs08.files.words import speaking
from nrs08_hil.plant.norm import ROWS, RULES
from nrs08_hil.report import findings
from nrs08_hil.run.record import RunRecord, Verdict

FORMAT = 1
_JUNIT_FACTS = (
    *("station_sha256", "attachment", "controller", "norm_verdict", "rules_verdict"),
    *("operator", "serial_number", "bench"),
)
_JUNIT_TAGS = {Verdict.FAIL: "failure", Verdict.VOID: "error", Verdict.NOT_RUN: "skipped"}


@speaking("en")
def json_text(record: RunRecord) -> str:
    document: dict[str, Any] = {
        "format": FORMAT,
        "verdict": record.verdict,
        "exit_status": record.exit_status,
        "norm_verdict": record.norm_verdict,
        "rules_verdict": record.rules_verdict,
        "is_whole": record.is_whole,
    }
    document |= {field.name: getattr(record, field.name) for field in fields(record)}
    del document["bench_cause"], document["cautions"]
    document |= stored("bench_error", record.bench_cause) | {"station_warnings": record.station_warnings}
    document["rows"] = {n: record.verdict_on(f"row {n}") for n in ROWS}
    document["rules"] = {n: record.verdict_on(f"rule {n}") for n in RULES}
    document["defences"] = {defence.split()[1]: record.verdict_on(defence) for defence in record.defences}
    document["results"] = [asdict(result) | {"reason": findings.reason(result)} for result in record.results]
    document["wires"] = {
        indicator: {name: wire.edges_ms for name, wire in wires.items()}
        for indicator, wires in record.wires.items()
    }
    return json.dumps(_rounded(document)) + "\n"


@speaking("en")
def junit_xml(record: RunRecord) -> str:
    suite = ElementTree.Element(
        "testsuite",
        name=printable(f"NRS 08: {record.station}"),
        tests=str(len(record.results)),
        failures=str(record.count(Verdict.FAIL)),
        errors=str(record.count(Verdict.VOID)),
        skipped=str(record.count(Verdict.NOT_RUN)),
        time=f"{record.took_s:.3f}",
        timestamp=record.started_utc.removesuffix("Z"),
    )
    properties = ElementTree.SubElement(suite, "properties")
    facts = [(name, getattr(record, name)) for name in _JUNIT_FACTS]
    facts += [("left_out", len(record.left_out)), *(("station_warning", w) for w in record.station_warnings)]
    for name, value in facts:
        ElementTree.SubElement(properties, "property", name=name, value=printable(str(value)))
    names = [result.scenario for result in record.results]
    for result in record.results:
        suffix = f" [{', '.join(result.indicators)}]" if names.count(result.scenario) > 1 else ""
        case = ElementTree.SubElement(
            suite,
            "testcase",
            classname=f"nrs08-rig.{record.attachment}",
            name=printable(result.scenario + suffix),
            time=f"{(result.end_ms - result.start_ms) / 1000:.3f}",
        )
        if tag := _JUNIT_TAGS.get(result.verdict):
            outcome = ElementTree.SubElement(case, tag, message=printable(findings.reason(result)))
            outcome.text = "\n".join(printable(findings.finding(check)) for check in result.flawed)
    if record.bench_error:
        ElementTree.SubElement(suite, "system-err").text = printable(record.bench_error)
    root = ElementTree.Element("testsuites")
    root.append(suite)
    ElementTree.indent(root)
    return '<?xml version="1.0" encoding="UTF-8"?>\n' + ElementTree.tostring(root, encoding="unicode") + "\n"


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(item) for item in value]
    return round(value, 3) if isinstance(value, float) else value
