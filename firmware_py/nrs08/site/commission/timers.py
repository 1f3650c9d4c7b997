"""Times TP, RSA and the sensors from the inputs of an opening and closing with each lamp."""

import math

from nrs08.files.causes import later
from nrs08.site.commission.levels import Levels
from nrs08.site.commission.step import Measured, Unit
from nrs08.vital.link.cycle import cycles_of

_LEAST_LIT_MS = 1500  # longer than any flash or lamp test
_LEAST_DELAY_MS = 210  # TP's lowest setting: above two lamp tests on end
_LEAST_HOLD_MS = 1000  # RSA's lowest setting
_SHORT, _LONG = 0.85, 1.5  # of that setting: its timer's tolerance, and the limit of a bar at a dark signal
_RELAY_MS = 20  # RMI follows RSA by this


def time_channels(unit: Unit, levels: Levels, since_ms: float) -> Measured | None:
    """None until the signal has opened and closed with each lamp."""
    greens, measured = _steady(unit, "e1", levels, since_ms), _time_rsa(unit, levels, since_ms)
    if measured is None or "e2" not in unit.spec.inputs:
        return measured
    yellows = _steady(unit, "e2", levels, greens[0][0])
    if not yellows or yellows[-1][1] == math.inf:
        return None
    lit_ms, out_ms = yellows[-1]
    if any(run[0] < out_ms and run[1] > lit_ms for run in greens):  # one fault would then fool both channels
        return False, [later("{tag} was on with the yellow lamp: the wire is still on.", tag=unit.tags.e1)]
    late_ms = out_ms - _closed_ms(unit, levels, lit_ms, out_ms)
    limit_ms = _LONG * _set_ms(unit) - unit.station.timing.hold_ms - _RELAY_MS
    let_go = later(
        "{tag} lets go {ms} ms after red comes, of {limit} allowed.",
        tag=unit.tags.e2,
        ms=round(late_ms),
        limit=round(limit_ms),
    )
    return measured[0] and late_ms <= limit_ms, [*measured[1], let_go]


def _steady(unit: Unit, lamp: str, levels: Levels, since_ms: float) -> list[tuple[float, float]]:
    runs = levels.runs(unit.spec.inputs[lamp], True, since_ms)
    return [run for run in runs if run[1] - run[0] >= _LEAST_LIT_MS]


def _closed_ms(unit: Unit, levels: Levels, lit_ms: float, out_ms: float) -> float:
    """Red follows voltage, so it tells when a lamp's current ended sooner than a slow sensor does."""
    inputs = unit.spec.inputs
    reds = [levels.runs(inputs[key], key == "rcr", lit_ms) for key in ("rcr", "rcr_back") if key in inputs]
    return min([out_ms, *(run[0] for runs in reds for run in runs)])


def _set_ms(unit: Unit) -> float:
    return max(unit.station.timing.hold_ms, _LEAST_HOLD_MS)


def _time_rsa(unit: Unit, levels: Levels, since_ms: float) -> Measured | None:
    """None until RSA has risen and dropped with a green."""
    inputs, tags = unit.spec.inputs, unit.tags
    if not (greens := _steady(unit, "e1", levels, since_ms)):
        return None
    lit_ms, out_ms = greens[-1]
    rsas = [
        run for run in levels.runs(inputs["rsa_back"], False, since_ms) if run[0] < out_ms and run[1] > lit_ms
    ]
    if not rsas or rsas[-1][1] == math.inf:
        return None
    up_ms, down_ms = rsas[0][0], rsas[-1][1]
    closed_ms, set_ms = _closed_ms(unit, levels, lit_ms, out_ms), _set_ms(unit)
    scan_ms = max(cycle.scan_ms for cycle in cycles_of(unit.station))  # each time is good to this
    delay_ms, hold_ms, fall_ms = up_ms - lit_ms, down_ms - out_ms, down_ms - closed_ms + _RELAY_MS
    held = later(
        "{tag} holds for {ms} ms, and must for {limit}.",
        tag=tags.rsa,
        ms=round(hold_ms),
        limit=round(_SHORT * set_ms),
    )
    fell = later(
        "At a dark signal the bar would last {ms} ms, of {limit} allowed.",
        ms=round(fall_ms),
        limit=round(_LONG * set_ms),
    )
    is_good = hold_ms + scan_ms >= _SHORT * set_ms and fall_ms - scan_ms <= _LONG * set_ms
    if not unit.spec.has_rpb:
        return is_good, [held, fell]
    delayed = later(
        "{tag} delays it by {ms} ms, and must by {limit}.",
        tag=tags.timer,
        ms=round(delay_ms),
        limit=_LEAST_DELAY_MS,
    )
    return is_good and delay_ms + scan_ms >= _LEAST_DELAY_MS, [held, delayed, fell]
