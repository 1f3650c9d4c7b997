"""The `nrs08_rig` fixture. pytest loads this module in every run, so the rig is imported on first use."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from nrs08_hil.run.record import RunRecord


def pytest_addoption(parser: pytest.Parser) -> None:
    group = parser.getgroup("nrs08", "the NRS 08 conformance rig")
    group.addoption("--nrs08-report", type=Path, metavar="DIR", help="write each test's reports under DIR")
    group.addoption("--nrs08-lang", choices=("en", "es"), default="en", help="of those reports")


@pytest.fixture
def nrs08_rig(request: pytest.FixtureRequest) -> Callable[..., "RunRecord"]:
    """Run the rig with the arguments of `nrs08_hil.rig.run_rig`, and return its record.

    A failing controller fails the test, and a bench that could not tell raises `BenchError`.
    With `check=False` neither happens.
    """
    from nrs08_hil.attach.attachment import BenchError
    from nrs08_hil.report import write_reports
    from nrs08_hil.report.terminal import result_line, summary
    from nrs08_hil.rig import run_rig
    from nrs08_hil.run.record import Verdict

    runs = 0

    def run(*arguments: Any, check: bool = True, **options: Any) -> "RunRecord":
        nonlocal runs
        runs += 1
        record = run_rig(*arguments, **options)
        if folder := request.config.getoption("nrs08_report"):
            name = re.sub(r"[^\w.-]+", "_", request.node.nodeid)[-200:] + (f"-{runs}" if runs > 1 else "")
            write_reports(record, folder / name, request.config.getoption("nrs08_lang"))
        if check and record.exit_status:
            shown = [result_line(r) for r in record.results if r.verdict is record.verdict]
            message = "\n".join([*reversed(summary(record).split("\n")), *shown])
            if record.verdict is Verdict.VOID:
                raise BenchError(message)
            pytest.fail(message, pytrace=False)
        return record

    return run
