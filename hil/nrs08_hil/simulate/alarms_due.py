"""No alarm missing: each cause that is plain to see has its alarm in the time of docs/maintenance.md."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

from nrs08_hil.judge import rules
from nrs08_hil.plant.norm import Defect
from nrs08_hil.plant.spans import Spans, common, covers, minus, touches, union
from nrs08_hil.simulate.allowances import ANNOUNCED_MS, DEAD_MS, RELAY_MS, SENSOR_MS, TICK_MS, TURN_MS
from nrs08_hil.simulate.faults import OF_THE_INPUTS, Trouble
from nrs08_hil.simulate.history import Offence
from nrs08_hil.simulate.indicator_facts import LATCH, IndicatorFacts, spans_of


class _Due(NamedTuple):
    kind: str
    subjects: list[str]  # any one will do
    cause: Spans
    within_ms: float


def judge_due(facts: IndicatorFacts) -> Iterator[Offence]:
    running = minus([(facts.arming_ms, facts.history.length_ms)], facts.after(facts.pauses))
    clear = minus(running, union(facts.after(facts.upsets), facts.ripples))
    dues = (
        *_of_the_signal(facts, clear),
        *_of_ripple(facts, running),
        *_of_the_outputs(facts, running, clear),
        *_of_links(facts, running),
    )
    for kind, subjects, cause, within_ms in dues:
        for start_ms, end_ms in cause:
            due_ms = start_ms + within_ms + TURN_MS + TICK_MS
            if due_ms < end_ms and not any(touches(facts.alarm(kind, s), start_ms, due_ms) for s in subjects):
                yield Offence(
                    due_ms, "alarm missing", subjects[0], f"{kind}, for a cause since {start_ms:.1f}"
                )
    yield from _announced(facts)


def _of_the_signal(facts: IndicatorFacts, clear: Spans) -> Iterator[_Due]:
    name, timing = [facts.spec.name], facts.timing
    within_ms = facts.settle_ms + facts.printed.red_ms
    lit = [(at - timing.confirm_ms, at + timing.hold_ms) for at, _, is_red in facts.openings if not is_red]
    chatters = facts.alarm("input_chatter", facts.spec.name)  # which takes the place of `exit_dark`
    yield _Due("exit_dark", name, minus(clear, union(facts.red, lit, facts.disturbed, chatters)), within_ms)
    red = common(clear, facts.red)
    yield _Due("green_red", name, common(red, facts.green), within_ms)
    dark_ms = 30_000 / facts.printed.slowest
    flashing = common(red, union(facts.flashes(common(red, facts.green)), bridge_ms=dark_ms))
    yield _Due("green_red", name, flashing, within_ms + dark_ms + 2 * facts.printed.open_ms)
    yield _Due("yellow_red", name, minus(common(red, facts.yellow), facts.green), within_ms)
    unfollowed = common(common(clear, facts.green), facts.level("rsa_back"))
    yield _Due("rsa_disagrees", name, unfollowed, facts.rsa_up_ms + 2 * facts.printed.red_ms)
    if "rsa_back" in facts.spec.inputs:
        slack_ms = timing.stale_ms + facts.printed.red_ms  # what a sample's parts may lie apart
        lamps = [union(lamp, bridge_ms=facts.printed.red_ms) for lamp in (facts.green, facts.yellow)]
        steady = [
            (a, b + slack_ms) for lamp in lamps for a, b in lamp if b - a > timing.confirm_ms - slack_ms
        ]
        held = minus(clear, union(facts.level("rsa_back"), steady, facts.alarm("rsa_disagrees", name[0])))
        yield _Due("rsa_held", name, held, facts.rsa_down_ms + 2 * within_ms + 3 * slack_ms)


def _of_ripple(facts: IndicatorFacts, running: Spans) -> Iterator[_Due]:
    """A steady green that is seen again and again, and never for long enough to be confirmed."""
    if not facts.ripples:
        return
    point, timing = facts.spec.inputs["e1"], facts.timing
    readings = facts.history.readings[point.device]
    levels = [(reading.sampled_ms, reading.bits >> point.number & 1) for reading in readings]
    rises = [at_ms for (_, before), (at_ms, level) in itertools.pairwise(levels) if level and not before]
    flickers = union((one, two) for one, two in itertools.pairwise(rises) if two - one < timing.confirm_ms)
    cause = minus(common(common(running, facts.ripples), flickers), facts.after(facts.upsets))
    yield _Due("input_chatter", [facts.spec.name], cause, timing.hold_ms)


def _of_the_outputs(facts: IndicatorFacts, running: Spans, clear: Spans) -> Iterator[_Due]:
    spec, timing, name = facts.spec, facts.timing, [facts.spec.name]
    trip_ms = 2 * (facts.printed.red_ms + RELAY_MS)  # a command's way out, and its effect's way back
    down = _uncommanded(facts)
    latch_ms = timing.stale_ms + facts.dead_man_ms + trip_ms
    if "rmi_back" in spec.inputs:  # whatever the health of the output's link
        readable = minus(running, facts.after(facts.upsets_of(facts.readers)))
        yield _Due(LATCH, name, common(common(readable, down), facts.relays_up), latch_ms)
    others = [upset for upset in facts.upsets_of({facts.device.name}) if upset.mishap.subject != spec.name]
    stuck = minus(common(facts.own(Trouble.STUCK_ON), facts.coil), facts.after(others))
    yield _Due(LATCH, name, common(common(running, down), stuck), trip_ms + facts.recovery_ms)

    driven = minus(clear, facts.disturbed)
    if "bar_lit" in spec.inputs:
        lit = common(common(clear, down), facts.level("bar_lit"))
        yield _Due("bar_uncommanded", name, lit, timing.stale_ms + trip_ms)
        burnt = common(common(driven, facts.bar), facts.defect(Defect.BAR_LAMP))
        yield _Due("bar_lamp", name, minus(burnt, down), timing.stale_ms + trip_ms)
    if "lit" in spec.inputs:  # it speaks for an aspect once that is fed, which RSA must be seen to allow
        fed = minus(common(driven, common(facts.bar, facts.rpb)), union(down, facts.level("rsa_back")))
        within_ms = 2 * timing.stale_ms + SENSOR_MS + trip_ms
        yield _Due("bar_lamp", name, common(fed, facts.defect(Defect.BAR_LAMP)), within_ms + SENSOR_MS)
    if "flasher" in spec.inputs and spec.flasher:
        yield _Due(
            "flasher", [spec.flasher], common(clear, facts.defect(Defect.FLASHER)), timing.hold_ms + trip_ms
        )
    if "flashing_lit" in spec.inputs or ("lit" in spec.inputs and spec.mode != "single"):
        unfed = [(start, end + timing.hold_ms) for start, end in facts.defect(Defect.FLASHER)]
        burnt = common(common(driven, down), facts.defect(Defect.FLASHING_LAMP))
        within_ms = 2 * timing.hold_ms + timing.break_ms + trip_ms  # it waits for the flasher's next pulse
        within_ms += ("lit" in spec.inputs) * (timing.stale_ms + SENSOR_MS)
        yield _Due("flashing_lamp", name, minus(burnt, union(facts.own(Trouble.WELD), unfed)), within_ms)


def _of_links(facts: IndicatorFacts, running: Spans) -> Iterator[_Due]:
    printed = facts.printed
    for name in facts.readers:
        spec, upsets = facts.station.devices[name], facts.upsets_of({name})
        neighbours = [other.name for other in facts.station.links()[spec.link]]
        read = minus(running, facts.after(facts.delays_of({name})))
        yield _Due(
            "inputs_dead",
            [name],
            common(read, facts.dead(name)),
            DEAD_MS + 3 * printed.scan_ms[name] + 2 * printed.red_ms,
        )
        cuts = spans_of([upset for upset in upsets if upset.mishap.trouble is Trouble.CUT])
        turn_ms = sum(facts.lost_frame_ms(neighbour) for neighbour in neighbours)
        yield _Due("link_lost", [name], common(running, cuts), printed.lost_ms + 2 * turn_ms)
        # Every reply still comes in time, but the scan takes over twice as long as `check` says.
        least_ms, most_ms = 2 * printed.scan_ms[name] + 10, spec.timeout_ms - spec.reply_ms
        if (
            len(upsets) == 1
            and upsets[0].mishap.subject == name
            and least_ms < upsets[0].mishap.delay_ms < most_ms
        ):
            yield _Due("link_slow", neighbours, common(running, spans_of(upsets)), ANNOUNCED_MS)


def _uncommanded(facts: IndicatorFacts) -> Spans:
    """When the rules do not let the service command the bar, even for a moment."""
    sightings = [(known, known if is_red else last, is_red) for known, last, is_red in facts.openings]
    banned = rules.forbidden([], sightings)
    return union(banned[rules.UNOPENED], [(a + facts.timing.hold_ms, b) for a, b in banned[rules.DARK]])


def _announced(facts: IndicatorFacts) -> Iterator[Offence]:
    """A bar that goes out while its signal stays steadily open is announced, whatever the cause."""
    history = facts.history
    lit = minus(union(facts.green_lamp, facts.yellow), facts.red)
    alarms = union(*(facts.alarm(kind, subject) for _, kind, subject, active in history.alarms if active))
    unseen = union(spans_of(facts.pauses), facts.after(facts.deaths))  # a dead service can tell nothing
    unseen += spans_of([upset for upset in facts.upsets if upset.mishap.trouble in OF_THE_INPUTS])
    slow = facts.after([upset for upset in facts.upsets if upset.mishap.trouble is Trouble.SLOW])
    creeping = [(start, end + facts.timing.hold_ms) for start, end in (*slow, *facts.ripples)]
    for _, end_ms in facts.bar:
        due_ms = end_ms + (ANNOUNCED_MS if touches(creeping, end_ms, end_ms) else 2 * facts.printed.lost_ms)
        is_open = covers(lit, end_ms - facts.timing.hold_ms, end_ms + facts.printed.red_ms)
        if not is_open or due_ms >= history.length_ms or touches(facts.own(Trouble.STUCK_ON), end_ms, end_ms):
            continue
        if not touches(union(alarms, unseen), end_ms, due_ms):
            yield Offence(
                end_ms, "dark unannounced", facts.spec.name, "the bar went out, and no alarm followed"
            )
