"""Times TP and RSA from the inputs of one opening and closing."""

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


def time_rsa(unit: Unit, lamp: str, levels: Levels, since_ms: float) -> Measured | None:
    """None until the signal has opened and closed, and RSA has risen and dropped with it."""
    inputs, tags = unit.spec.inputs, unit.tags
    lits = [run for run in levels.runs(inputs[lamp], True, since_ms) if run[1] - run[0] >= _LEAST_LIT_MS]
    if not lits:
        return None
    lit_ms, out_ms = lits[-1]
    rsas = [
        run for run in levels.runs(inputs["rsa_back"], False, since_ms) if run[0] < out_ms and run[1] > lit_ms
    ]
    if not rsas or rsas[-1][1] == math.inf:
        return None
    up_ms, down_ms = rsas[0][0], rsas[-1][1]
    # Red follows voltage, so it tells when the lamp's current ended sooner than a slow sensor does.
    reds = [levels.runs(inputs[key], key == "rcr", lit_ms) for key in ("rcr", "rcr_back") if key in inputs]
    closed_ms = min([out_ms, *(run[0] for runs in reds for run in runs)])
    set_ms = max(unit.station.timing.hold_ms, _LEAST_HOLD_MS)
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
