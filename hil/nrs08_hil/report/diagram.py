"""The geometry of a scenario's timing diagram. The page's template draws it."""

from dataclasses import dataclass

from nrs08_hil.plant import trace
from nrs08_hil.plant.exit_signal import Lamps
from nrs08_hil.report import names
from nrs08_hil.run.record import RunRecord, ScenarioResult

LEFT, WIDTH, TOP, LANE = 112, 780, 32, 18
LONGEST_MS = 10_000
_LEAD_MS = 40
_LETTER_WIDTH = 5.8
_TICKS_MS = (100, 200, 500, 1000, 2000)
_ORDER = (
    *Lamps._fields,
    trace.OUTPUT,
    trace.GUARDED,
    trace.FLASHING_OUTPUT,
    trace.BAR_LAMP,
    trace.FLASHING_LAMPS,
)
_ONLY_WHEN_USED = (*Lamps._fields, trace.FLASHING_OUTPUT)


@dataclass(frozen=True)
class Diagram:
    result: ScenarioResult
    indicator: str
    lanes: list[tuple[str, list[tuple[float, float]]]]  # a wire, and the x and width of each time it is on
    steps: list[tuple[float, int, str]]  # x, line and label
    limits: list[float]
    flaws: list[float]
    ticks: list[tuple[float, str]]

    @property
    def bottom(self) -> int:
        return TOP + LANE * len(self.lanes)


def diagram(record: RunRecord, result: ScenarioResult) -> Diagram:
    """The indicator that failed first, or else the first; of a long scenario, the part round the failure."""
    focus = (result.flawed or result.checks)[0]
    checks = [check for check in result.checks if check.indicator == focus.indicator]
    start_ms = max(result.start_ms - _LEAD_MS, focus.start_ms + focus.flaw_ms - LONGEST_MS * 0.8)
    end_ms = min(result.end_ms, start_ms + LONGEST_MS)

    def x(time_ms: float) -> float:
        return round(LEFT + WIDTH * (time_ms - start_ms) / (end_ms - start_ms), 1)

    def shown(times_ms: list[float]) -> list[float]:
        return [x(time_ms) for time_ms in times_ms if start_ms <= time_ms <= end_ms]

    wires = record.wires[focus.indicator]
    bands = {
        name: [
            (x(a), max(round(x(b) - x(a), 1), 1)) for a, b, on in wires[name].spans(start_ms, end_ms) if on
        ]
        for name in _ORDER
        if name in wires
    }
    if bands.get(trace.GUARDED) == bands.get(trace.OUTPUT):
        bands.pop(trace.GUARDED, None)
    steps, free = [], [0.0, 0.0]  # where each of the two lines of labels is free from
    for at_ms, action, value in result.steps:
        if start_ms <= at_ms < end_ms:
            label = names.action(action, value)
            width = len(label) * _LETTER_WIDTH + 8
            line = next((n for n, edge in enumerate(free) if edge <= x(at_ms)), None)
            fits = line is not None and x(at_ms) + width <= LEFT + WIDTH + 60
            steps.append((x(at_ms), line or 0, label if fits else ""))
            free[line or 0] = x(at_ms) + width if fits else free[line or 0]
    tick_ms = next(tick for tick in _TICKS_MS if (end_ms - start_ms) / tick <= 12)
    first = int(-((result.start_ms - start_ms) // tick_ms))
    offsets_ms = [n * tick_ms for n in range(first, first + 13) if result.start_ms + n * tick_ms <= end_ms]
    return Diagram(
        result=result,
        indicator=focus.indicator,
        lanes=[(name, spans) for name, spans in bands.items() if spans or name not in _ONLY_WHEN_USED],
        steps=steps,
        limits=shown(
            [
                c.start_ms + ms
                for c in checks
                for ms in (c.not_before_ms, c.within_ms)
                if 0 < ms < c.end_ms - c.start_ms
            ]
        ),
        flaws=shown([check.start_ms + check.flaw_ms for check in checks if check.flaw]),
        ticks=[(x(result.start_ms + offset_ms), f"{offset_ms} ms") for offset_ms in offsets_ms],
    )
