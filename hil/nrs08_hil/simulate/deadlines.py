"""By when a bar must be down: the time that `nrs08 check` prints, put off by what went wrong."""

from collections.abc import Collection

from nrs08.model import DeadMan
from nrs08.vital.link import wire
from nrs08_hil.plant.spans import touches
from nrs08_hil.simulate import allowances
from nrs08_hil.simulate.allowances import TICK_MS
from nrs08_hil.simulate.faults import Trouble
from nrs08_hil.simulate.history import Impact
from nrs08_hil.simulate.indicator_facts import IndicatorFacts


def deadline_ms(
    facts: IndicatorFacts,
    start_ms: float,
    printed_ms: float,
    devices: Collection[str],
    but: Impact | None = None,
) -> float:
    """When the bar must be down, for a cause at `start_ms` whose way to the coil leads over `devices`."""
    end_ms = start_ms + printed_ms + TICK_MS
    upsets = [u for u in facts.delays_of(devices) if touches(facts.after([u]), start_ms, end_ms)]
    # A frame that was lost gives way to a new connection, which a deaf module then ignores.
    later_ms = _delayed_ms(facts, end_ms, upsets)
    habits = [u for u in facts.upsets_of(devices) if u.mishap.trouble is Trouble.HABIT]
    end_ms = _delayed_ms(facts, end_ms, upsets + [u for u in habits if end_ms < u.start_ms < later_ms])
    for pause in facts.pauses:  # the dead-man's time is a limit of its own
        if pause is not but and touches(facts.after([pause]), start_ms, end_ms):
            end_ms = max(end_ms, resumed_ms(facts, pause))
    return end_ms


def resumed_ms(facts: IndicatorFacts, pause: Impact) -> float:
    """When a service that was frozen, or is started anew, has put the coil right."""
    printed = facts.printed
    end_ms = pause.end_ms + printed.red_ms + TICK_MS
    end_ms += facts.driving_ms if pause.mishap.trouble is not Trouble.FREEZE else 0
    upsets = [u for u in facts.delays_of(facts.writers) if touches(facts.after([u]), pause.start_ms, end_ms)]
    return _delayed_ms(facts, end_ms, upsets)


def _delayed_ms(facts: IndicatorFacts, end_ms: float, upsets: list[Impact]) -> float:
    """A limit, put off by upsets. `check` prints the most that they add; two kinds get less."""
    if not upsets:
        return end_ms
    printed, mishap = facts.printed, upsets[0].mishap
    if len(upsets) == 1 and facts.is_lone(upsets[0], [*facts.delays_of(printed.scan_ms), *facts.pauses]):
        return end_ms + facts.lost_frame_ms(mishap.subject)
    if facts.device.dead_man is DeadMan.NONE:  # nothing helps until the link is back
        return max(end_ms, facts.after(upsets)[-1][1])
    # Another device's "never" is not this one's.
    most_ms = min(_failing_ms(facts), facts.after(upsets)[-1][1] - upsets[0].start_ms + facts.recovery_ms)
    if len(upsets) == 1 and mishap.trouble is Trouble.SLOW and mishap.only_reads and _is_one_write(facts):
        most_ms = min(most_ms, max(printed.lost_ms, printed.dead_ms))
    return end_ms + most_ms + _late_reply_ms(upsets)


def _failing_ms(facts: IndicatorFacts) -> float:
    printed, driven = facts.printed, {spec.bar_output.device for spec in facts.station.indicators}
    turn_ms = max(
        printed.scan_ms[link[0].name]
        + len(link) * max((d.timeout_ms + wire.quiet_ms(d) for d in link if wire.is_modbus(d)), default=0)
        for link in facts.station.links().values()
        if any(device.name in driven for device in link)
    )
    waits_ms = facts.timing.stale_ms + allowances.LAG_MS + printed.dead_ms
    return min(printed.failing_ms, waits_ms + allowances.FAILING_TURNS * turn_ms)


def _is_one_write(facts: IndicatorFacts) -> bool:
    """Whether one frame clears the device. If not, a timeout leaves the later frames to the dead-man."""
    outputs = sum(1 << number for number in facts.station.numbers(facts.device.name, outputs=True))
    return any(write.mask & outputs == outputs for write in facts.history.writes[facts.device.name])


def _late_reply_ms(upsets: list[Impact]) -> float:
    """A unit that serves in order holds an off behind the request in hand, and may be as slow over it."""
    late_ms = 0.0
    for mishap in (upset.mishap for upset in upsets):
        late_ms += mishap.delay_ms * (1 if mishap.only_reads else 2)
        if mishap.fault and mishap.fault.kind == "late":
            late_ms += 1000 * mishap.fault.delay_s
    return late_ms
