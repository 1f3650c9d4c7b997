"""The timing that fits what was measured, or why none does."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from nrs08.core import Timing
from nrs08.files.words import _
from nrs08.model import Station
from nrs08.site.survey.measures import Measures
from nrs08.station import budget
from nrs08.vital.link.cycle import cycles_of

_CONFIRMS_MS = range(50, 376, 5)  # `check` refuses a longer one
_MOST_HOLD_MS = 3 * Timing().hold_ms  # `check` warns above this
_TEST_MARGIN, _FLASH_MARGIN = 0.25, 0.1  # above the longest lamp test; on the measured phases of a flash
_LEAST_RED_MS = 10_000


@dataclass
class Advice:
    timing: Timing | None = None
    refusals: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def advise(station: Station, signals: Mapping[str, Measures]) -> Advice:
    """One table serves every indicator, so each limit is set by the worst signal."""
    advice = Advice(refusals=list(_faults(signals)), notes=list(_doubts(signals)))
    scan_ms = max(measures.scan_ms for measures in signals.values())
    if advice.refusals or (confirm_ms := _confirm_ms(station, signals, scan_ms, advice)) is None:
        return advice
    timing = replace(station.timing, confirm_ms=confirm_ms)
    name = max(signals, key=lambda name: max(signals[name].longest_dark_ms, signals[name].change_ms))
    dark_ms = max(signals[name].longest_dark_ms, signals[name].change_ms)
    times = budget.reactions(replace(station, timing=timing))
    lost_ms = min(timing.stale_ms, max(cycle.lost_frame_ms + cycle.scan_ms for cycle in cycles_of(station)))
    bridging_ms = max(times.bridging_ms, _lit_ms(station, confirm_ms, scan_ms) + scan_ms) + lost_ms
    needed_ms = max((1 + _FLASH_MARGIN) * dark_ms, budget.phase_ms(budget.SLOWEST_FLASH)) + bridging_ms
    if flashing := [each.longest_dark_ms for each in signals.values() if each.flashes]:
        # A change of lamp may cut a flash short just before it is confirmed, and the other starts afresh.
        needed_ms = max(needed_ms, max(flashing) + confirm_ms + bridging_ms - lost_ms)
    # The box's own flasher is watched by the same time, so it is never put below the default.
    least_ms = Timing().hold_ms if any(each.flashes for each in signals.values()) else timing.hold_ms
    hold_ms = max(least_ms, 50 * math.ceil(needed_ms / 50))
    if needed_ms > _MOST_HOLD_MS:
        text = _(
            "{name} is dark for {dark} ms between flashes. To bridge that, the bar would outlast a dark exit "
            "signal by more than {most} ms. Have the flasher made quicker."
        )
        advice.refusals.append(text.format(name=name, dark=round(dark_ms), most=round(_MOST_HOLD_MS)))
        return advice
    advice.timing = replace(timing, hold_ms=hold_ms)
    if confirm_ms < _usual_ms(station):
        text = _(
            "With this confirm_ms a lamp test of over {confirm} ms would light the bar at a dark signal."
        )
        advice.notes.append(text.format(confirm=round(confirm_ms)))
    if hold_ms > station.timing.hold_ms:
        text = _("With this hold_ms the bar outlasts an exit signal that goes dark by {hold} ms.")
        advice.notes.append(text.format(hold=round(hold_ms)))
        if any("rsa_back" in spec.inputs for spec in station.indicators):
            advice.notes.append(_("RSA must hold for as long. Run nrs08-wiring again, and set it as drawn."))
    return advice


def _usual_ms(station: Station) -> float:
    """A survey may miss a rare lamp test, so only a quick flash is a reason to go below the default."""
    return max(station.timing.confirm_ms, Timing().confirm_ms)


def _confirm_ms(
    station: Station, signals: Mapping[str, Measures], scan_ms: float, advice: Advice
) -> float | None:
    """Longer than every lamp test, and short enough to be met within every flash."""
    tested = max(signals, key=lambda name: signals[name].longest_test_ms)
    test_ms = signals[tested].longest_test_ms
    flashes_ms = {name: measures.shortest_flash_ms for name, measures in signals.items() if measures.flashes}
    flashing = min(flashes_ms, key=flashes_ms.__getitem__, default="")
    flash_ms, longest_ms = flashes_ms.get(flashing, math.inf), budget.phase_ms(budget.FASTEST_FLASH)
    # TP passes no flash that needs less than the default, so such pulses may only be lamp tests.
    least_ms = Timing().confirm_ms if any(spec.has_rpb for spec in station.indicators) else 0
    confirms_ms = [ms for ms in _CONFIRMS_MS if ms >= least_ms]

    def fitting(test_margin: float, flash_margin: float) -> list[int]:
        lit_ms = min(longest_ms, (1 - flash_margin) * flash_ms)
        end = bisect_right(confirms_ms, lit_ms, key=lambda ms: _lit_ms(station, ms, scan_ms))
        return [ms for ms in confirms_ms[:end] if not test_ms or ms > (1 + test_margin) * test_ms + scan_ms]

    if roomy := fitting(_TEST_MARGIN, _FLASH_MARGIN):
        return min(roomy, key=lambda ms: abs(ms - _usual_ms(station)))
    if narrow := fitting(0, 0):
        advice.notes.append(
            _("The margin of confirm_ms is narrow. Survey again after any change to the signals.")
        )
        return narrow[len(narrow) // 2 if test_ms else 0]
    if not fitting(-1, 0):
        text = _(
            "With a scan of {scan} ms a flash must last {needed} ms to be confirmed, and the shortest may "
            "last {flash} ms. Speed up the link, or ask whether those flashes are lamp tests."
        )
        needed_ms = _lit_ms(station, confirms_ms[0], scan_ms)
    elif flash_ms < longest_ms:
        text = _(
            "A lamp test of {tested} lasts {test} ms, and a flash of {flashing} only {flash} ms. No "
            "confirm_ms refuses the one and accepts the other. Have the test shortened, or keep it from the "
            "sensors."
        )
        needed_ms = 0
    else:
        text = _(
            "A lamp test of {tested} lasts {test} ms, which is as long as a flash may be. It would light "
            "the bar against a dark exit signal. Have the test shortened, or keep it from the sensors."
        )
        needed_ms = 0
    times_ms = {"scan": scan_ms, "needed": needed_ms, "flash": min(flash_ms, longest_ms), "test": test_ms}
    rounded = {key: round(ms) for key, ms in times_ms.items()}
    advice.refusals.append(text.format(tested=tested, flashing=flashing, **rounded))
    return None


def _lit_ms(station: Station, confirm_ms: float, scan_ms: float) -> float:
    """The shortest flash that is sure to be confirmed, by `check`'s sums and at the measured scan."""
    timing = replace(station.timing, confirm_ms=confirm_ms)
    return max(
        budget.reactions(replace(station, timing=timing)).lit_ms, budget.confirmation_ms(timing, scan_ms)
    )


def _faults(signals: Mapping[str, Measures]) -> Iterator[str]:
    for name, measures in signals.items():
        if not measures.seen_ms:
            yield _("{name} could not be read. Check its module with nrs08 probe.").format(name=name)
        for key in sorted(measures.chattering):
            yield _(
                "{name} {key} chatters: it keeps dropping out for a moment, which no timing can bridge. "
                "Look for a loose wire, or fit a sensor with a steady output."
            ).format(name=name, key=key)
        if measures.has_red_pulses:
            yield _(
                "{name}: red came for an instant at an open signal, as in a lamp test. That puts the bar out "
                "each time, whatever the timing. Have that test stopped."
            ).format(name=name)
        if measures.rsa_up_at_red and not measures.with_red:
            yield _(
                "The RSA of {name} was up at red, with no opening, so the service would withhold the bar. "
                "If lamp tests pick it up, set its filter TP longer, or fit one. If not, check RSA."
            ).format(name=name)
        if "e1" in measures.with_red:
            yield _(
                "{name} e1 stayed on with red: it is stuck, inverted or crossed. Find out with nrs08 "
                "commission."
            ).format(name=name)


def _doubts(signals: Mapping[str, Measures]) -> Iterator[str]:
    if not any(measures.flashes for measures in signals.values()):
        yield _(
            "No flashing aspect was seen, so the flash rate is still assumed. If there is one, survey again."
        )
    if not any(measures.tests for measures in signals.values()):
        if max(measures.red_ms for measures in signals.values()) < _LEAST_RED_MS:
            yield _("Too little red was seen to rule out lamp tests. Survey again, with a minute at red.")
        else:
            yield _("No lamp test was seen. Ask whether the interlocking makes them less often than that.")
    for name, measures in signals.items():
        if measures.seen_ms and not measures.open_ms:
            text = _("{name} never opened, so the timing may not fit it. Survey again, and have it open.")
            yield text.format(name=name)
        if measures.tests and not measures.tests_at_red:
            yield _(
                "{name}: short pulses were seen, but none at red. They count as lamp tests, and give no bar."
            ).format(name=name)
        if "e2" in measures.with_red:
            text = _(
                "{name}: e2 stayed on with red. That is row 9, a stuck sensor, or a very long lamp test."
            )
            yield text.format(name=name)
        if measures.outage_ms:
            text = _("{name} was dark for {dark} ms. That counts as a dark signal, and was not allowed for.")
            yield text.format(name=name, dark=round(measures.outage_ms))
