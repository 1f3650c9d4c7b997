"""How long a station's reactions take, added up from the cycles that its links follow."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from nrs08.core import Mode, Timing
from nrs08.core.opening import RUN_SAMPLES
from nrs08.model import DeadMan, IndicatorSpec, Station
from nrs08.vital.link.cycle import HEARTBEAT_MS, Cycle, Plan, Task, cycles_of

SLOWEST_FLASH, FASTEST_FLASH = 45, 80  # a minute, at half duty; our assumption, not the norm's
# The off is tried twice, clearing and inquiring take their turns, and another output that keeps rising puts
# off the read-back. `nrs08-rig prove --deep` finds up to 10.2 turns, and fails if it finds more than this.
_FAILING_TURNS = 11


class Reactions(NamedTuple):
    """The longest time from each cause at the inputs to its effect at the output, on healthy links."""

    red_ms: float
    open_ms: float
    dark_ms: float
    lost_inputs_ms: float
    dead_ms: float  # infinite without a dead-man
    failing_ms: float  # the most that a failing module or link adds to any of these, `open_ms` apart
    lit_ms: float  # the shortest flash that is sure to be confirmed
    bridging_ms: float  # the part of `hold_ms` that is not left for the dark phase of a flash


class _Place(NamedTuple):
    """A device in its link's cycle."""

    cycle: Cycle
    plan: Plan


def scan_times_ms(station: Station) -> dict[str, float]:
    """The longest scan of each device in use."""
    return {name: place.cycle.scan_ms for name, place in _places(station).items()}


def reactions(station: Station) -> Reactions:
    """The worst of each among the station's indicators."""
    places = _places(station)
    each = [_reactions(indicator, station.timing, places) for indicator in station.indicators]
    return Reactions(*map(max, zip(*each, strict=True)))


def phase_ms(flashes_a_minute: float) -> float:
    return 30_000 / flashes_a_minute


def confirmation_ms(timing: Timing, scan_ms: float) -> float:
    """The longest a lamp must be lit to be confirmed, if a read takes no time."""
    return max(timing.confirm_ms + 2 * scan_ms, RUN_SAMPLES * scan_ms)


def flash_range(timing: Timing, times: Reactions) -> tuple[float, float]:
    """The slowest and fastest flashing, a minute at half duty, that gives a steady bar."""
    dark_ms = timing.hold_ms - times.bridging_ms
    return 30_000 / dark_ms if dark_ms > 0 else math.inf, 30_000 / times.lit_ms


def _places(station: Station) -> dict[str, _Place]:
    return {plan.spec.name: _Place(cycle, plan) for cycle in cycles_of(station) for plan in cycle.plans}


def _reactions(indicator: IndicatorSpec, timing: Timing, places: Mapping[str, _Place]) -> Reactions:
    names = indicator.vital_devices
    sources, (cycle, plan) = [places[name] for name in names], places[indicator.bar_output.device]
    scans_ms = sorted(source.cycle.scan_ms for source in sources)
    sample_ms = sum(scans_ms[-2:])  # a sample from several devices waits for each of them
    read_ms = max(source.plan.task_ms(Task.READ) for source in sources)
    scan_ms, frames_ms, write_ms = cycle.scan_ms, cycle.frames_ms, plan.task_ms(Task.WRITE)

    # A drop is one frame of zeros. If a lit output lies between two that drop, the second waits a cycle.
    # So does an output that shares its register with a lit one.
    may_wait = plan.outputs.bit_count() > (1 if plan.writes[0].is_packed else 2)
    drop_ms = write_ms + (frames_ms if may_wait else 0)
    lag_ms = plan.lag_ms if plan.read_back else 0
    turn_ms = 0 if names == {plan.spec.name} else scan_ms  # a device's write follows its own read
    rise_ms = turn_ms + scan_ms + frames_ms  # it may just miss a check
    if indicator.mode is Mode.DIRECT:  # the other output goes off, rests, and is read back by either check
        rise_ms += drop_ms + max(timing.break_ms, lag_ms) + 3 * scan_ms
    lit_ms = confirmation_ms(timing, sample_ms) + read_ms
    two_lost_ms = max(2 * (source.cycle.scan_ms + source.cycle.lost_frame_ms) for source in sources)

    # Inputs are trusted for `stale_ms`. Then come turns in which any frame may use up its whole timeout,
    # and the dead-man does the rest.
    failing_turn_ms = scan_ms + cycle.turns_ms(lambda spec, frame: cycle.lost_frame_ms)
    dead_ms = math.inf if plan.spec.dead_man is DeadMan.NONE else plan.dead_man_ms
    if (
        plan.spec.dead_man is DeadMan.HEARTBEAT
        and (beat := plan.spec.heartbeat)
        and beat.device != plan.spec.name
    ):
        # It may still make a rise that was earned before the link died, and then a fall.
        carrier = places[beat.device].cycle
        dead_ms += 2 * (HEARTBEAT_MS + carrier.scan_ms + carrier.frames_ms)
    return Reactions(
        red_ms=scans_ms[-1] + max(scan_ms, read_ms + turn_ms + drop_ms),
        open_ms=timing.after_red_ms - timing.confirm_ms + lit_ms + read_ms + rise_ms,
        dark_ms=timing.hold_ms + scan_ms + max(scan_ms, drop_ms),
        lost_inputs_ms=max(timing.stale_ms, two_lost_ms) + scan_ms + drop_ms,
        dead_ms=dead_ms,
        failing_ms=timing.stale_ms + _FAILING_TURNS * failing_turn_ms + lag_ms + dead_ms,
        lit_ms=lit_ms,
        bridging_ms=sample_ms + lit_ms + read_ms,  # the last sample of a flash may be a scan from its end
    )
