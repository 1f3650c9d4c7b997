"""Writes a record as JUnit XML, JSON, VCD and HTML."""

from pathlib import Path

from nrs08.files.value_change_dump import identifier, write_edges
from nrs08_hil.report.json_and_junit import json_text, junit_xml
from nrs08_hil.report.page import html_page
from nrs08_hil.run.record import RunRecord


def write_reports(record: RunRecord, folder: Path, language: str = "en") -> Path:
    """Write all four into `folder`, and return the page's path."""
    folder.mkdir(parents=True, exist_ok=True)
    texts = {
        "record.json": json_text(record),
        "junit.xml": junit_xml(record),
        "report.html": html_page(record, language),
    }
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8", errors="backslashreplace")
    edges_ms = {
        (identifier(f"i{number} {indicator}", set()), name): wire.edges_ms
        for number, (indicator, wires) in enumerate(record.wires.items(), 1)
        for name, wire in wires.items()
    }
    # A tick is a millisecond: PulseView makes a sample of each, and finer ones would fill its memory.
    with (folder / "wires.vcd").open("w", encoding="ascii") as file:
        write_edges(file, edges_ms, record.end_ms, date=record.started_utc)
    return folder / "report.html"
