"""The record of a run. Every report is made from this and from nothing else."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from nrs08.cause import Cause
from nrs08.cli.dispatch import Exit
from nrs08.files.causes import english
from nrs08.files.problems import printable
from nrs08_hil.plant.norm import DEFENCES, ROWS, RULES, Seen
from nrs08_hil.plant.trace import Wires
from nrs08_hil.scenario.model import Action
from nrs08_hil.scenario.moves import Need


class Verdict(StrEnum):
    PASS = "pass"
    FAIL = "fail"
    VOID = "void"  # the bench could not tell
    NOT_RUN = "not_run"
    PARTIAL = "partial"  # what ran passed, and something did not run


class Flaw(StrEnum):
    LIT = "lit"  # the output called for the bar when it must not: the wrong side
    DROPPED = "dropped"
    EARLY = "early"
    LATE = "late"
    NEVER = "never"
    LAMPS = "lamps"  # the output was right, and the driver saw something else
    BOTH_ON = "both_on"
    ALARM = "alarm"  # the alarms were not as the step says


class Doubt(StrEnum):
    SLIPPED = "slipped"  # the machine kept the rig or the controller waiting
    UNREPEATED = "unrepeated"  # it failed once on a steady bench, and never again
    QUIT = "quit"  # the controller ended by itself, so its silence proves nothing
    BENCH_FAILED = "bench_failed"


@dataclass(frozen=True, kw_only=True)
class Check:
    """One step on one indicator. Times without `start` or `end` count from the step's start."""

    proves: str
    indicator: str
    step: int  # from 1
    action: Action
    value: str
    start_ms: float
    end_ms: float
    bar: bool
    seen: Seen
    not_before_ms: float = 0
    within_ms: float
    measured_ms: float | None = None  # None if the output had no change to make, or never made it
    flaw: Flaw | None = None
    flaw_ms: float = 0
    breaks: str = ""  # what the flaw counts against: `proves`, or the rule that sets a row's times
    by_lamp: bool = False  # the bar itself was judged, not the controller's output
    alarms_due: str = ""  # only in a check of the alarms
    alarms_seen: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class ScenarioResult:
    """The last attempt at a scenario."""

    scenario: str
    verdict: Verdict
    proves: tuple[str, ...]
    indicators: tuple[str, ...] = ()
    start_ms: float = 0
    end_ms: float = 0
    steps: tuple[tuple[float, Action, str], ...] = ()  # when, what, and with what value
    checks: tuple[Check, ...] = ()
    attempts: int = 0
    lost_ms: float = 0  # the most time lost to the machine at once
    lacks: Need | None = None
    doubt: Doubt | None = None

    @property
    def flawed(self) -> tuple[Check, ...]:
        return tuple(check for check in self.checks if check.flaw)

    def verdict_on(self, proves: str) -> Verdict:
        """A scenario that failed on one row can still have proved another."""
        checks = [check for check in self.checks if proves in (check.proves, check.breaks)]
        if self.verdict in (Verdict.VOID, Verdict.NOT_RUN):
            return self.verdict
        if any(check.breaks == proves for check in checks):
            return Verdict.FAIL
        return Verdict.PASS if checks else Verdict.NOT_RUN


@dataclass(frozen=True, kw_only=True)
class RunRecord:
    station: str
    station_file: str
    station_sha256: str
    attachment: str  # "virtual", "emulated" or "wires"
    controller: str
    started_utc: str
    took_s: float
    versions: Mapping[str, str]
    limits_ms: Mapping[str, float]
    results: tuple[ScenarioResult, ...]
    wires: Mapping[str, Wires] = field(repr=False)  # by indicator
    end_ms: float
    remarks: tuple[tuple[str, str], ...] = ()  # (a key in the reports' words, what it is about)
    bench_cause: Cause | None = None
    controller_log: str = field(default="", repr=False)
    left_out: Mapping[str, tuple[str, ...]] = field(
        default_factory=dict
    )  # of the suite, and what each proves
    each: bool = False
    cautions: tuple[Cause, ...] = ()  # on the station file
    operator: str = ""
    serial_number: str = ""
    bench: str = ""
    bench_file: str = ""
    bench_sha256: str = ""
    harness_checked: bool = False  # by the rig, before the scenarios

    @property
    def bench_error(self) -> str:
        return english(self.bench_cause)

    @property
    def station_warnings(self) -> tuple[str, ...]:
        return tuple(printable(english(caution)) for caution in self.cautions)

    @property
    def is_whole(self) -> bool:
        """Whether every shipped scenario was asked for. Only such a run is a conformance record."""
        return not self.left_out

    @property
    def norm_verdict(self) -> Verdict:
        """On the 16 rows of NRS 08 §3. It is `pass` only if every shipped scenario on them was played."""
        return self._verdict_over([f"row {number}" for number in ROWS])

    @property
    def rules_verdict(self) -> Verdict:
        """The same for this project's own rules, which the norm does not ask for."""
        return self._verdict_over([*(f"rule {number}" for number in RULES), *self.defences])

    @property
    def defences(self) -> tuple[str, ...]:
        """Those that this run has, or left out, a scenario for."""
        bearings = [*self.left_out.values(), *(result.proves for result in self.results)]
        return tuple(defence for defence in DEFENCES if any(defence in proves for proves in bearings))

    @property
    def verdict(self) -> Verdict:
        """On the scenarios that were asked for, rows and rules alike."""
        verdict = combined(result.verdict for result in self.results)
        unproved = self.bench_error or verdict is Verdict.NOT_RUN
        return Verdict.VOID if unproved and verdict is not Verdict.FAIL else verdict

    @property
    def exit_status(self) -> int:
        return {Verdict.FAIL: Exit.FAILED, Verdict.VOID: Exit.HARDWARE}.get(self.verdict, Exit.GOOD)

    @property
    def broken(self) -> tuple[str, ...]:
        """The rows and rules that the controller failed, such as "row 4"."""
        failed = (result for result in self.results if result.verdict is Verdict.FAIL)
        return tuple(sorted({check.breaks for result in failed for check in result.flawed}, key=in_order))

    def verdict_on(self, proves: str) -> Verdict:
        """The verdict on a row or a rule, such as "row 4", over every scenario that bears on it."""
        return combined(result.verdict_on(proves) for result in self.results if proves in result.proves)

    def count(self, verdict: Verdict) -> int:
        return sum(result.verdict is verdict for result in self.results)

    def checks(self, proves: str) -> Iterator[Check]:
        judged = (result for result in self.results if result.verdict is not Verdict.VOID)
        return (
            check for result in judged for check in result.checks if proves in (check.proves, check.breaks)
        )

    def left_out_on(self, proves: str) -> int:
        return sum(proves in bearing for bearing in self.left_out.values())

    def _verdict_over(self, items: list[str]) -> Verdict:
        gaps = [Verdict.NOT_RUN for proves in items if self.left_out_on(proves)]
        return combined([*map(self.verdict_on, items), *gaps])


def combined(verdicts: Iterable[Verdict]) -> Verdict:
    found = set(verdicts)
    for worst in (Verdict.FAIL, Verdict.VOID):
        if worst in found:
            return worst
    if found <= {Verdict.NOT_RUN}:
        return Verdict.NOT_RUN
    return Verdict.PASS if found == {Verdict.PASS} else Verdict.PARTIAL


def in_order(proves: str) -> tuple[int, int]:
    kind, number = proves.split()
    return ("row", "rule", "defence").index(kind), int(number)
