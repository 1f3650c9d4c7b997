"""No false alarm: each one that is raised has a cause, as docs/maintenance.md gives it."""

import math
from collections.abc import Iterator

from nrs08_hil.plant.norm import Defect
from nrs08_hil.plant.spans import Spans, common, covers, minus, touches, union
from nrs08_hil.simulate.allowances import ANNOUNCED_MS, RELAY_MS, TICK_MS, TURN_MS
from nrs08_hil.simulate.faults import DEATHS, Trouble
from nrs08_hil.simulate.history import AlarmChange, Offence
from nrs08_hil.simulate.indicator_facts import LATCH, IndicatorFacts, spans_of
from nrs08_hil.simulate.judge_store import KEPT, may_be_isolated, may_be_unaccepted, store_may_fail, was_kept


def judge_causes(everyone: list[IndicatorFacts]) -> Iterator[Offence]:
    for alarm in everyone[0].history.alarms:
        suspects = [facts for facts in everyone if facts.spec.name == alarm.subject] or everyone
        if alarm.active and not any(_Inquiry(facts, alarm).has_cause() for facts in suspects):
            yield Offence(alarm.at_ms, "false alarm", alarm.subject or "the station", alarm.kind)


class _Inquiry:
    def __init__(self, facts: IndicatorFacts, alarm: AlarmChange) -> None:
        self._facts = facts
        self._alarm = alarm
        self._trail_ms = facts.printed.red_ms + RELAY_MS + TURN_MS  # how far an alarm may trail its cause
        self._doubt = facts.after(facts.counted(facts.upsets))
        self._stuck_up = facts.own(Trouble.WELD, Trouble.STUCK_ON)

    def has_cause(self) -> bool:
        """An alarm that is not named here never has one."""
        facts, hold_ms = self._facts, self._facts.timing.hold_ms
        if self._is_resumed() or (self._alarm.kind in KEPT and self._was_kept()):
            return True
        if self._lately(facts.misled, facts.timing.stale_ms):
            return True
        match self._alarm.kind:
            case "link_lost" | "watchdog_tripped" | "link_slow" | "inputs_stale" | "inputs_dead":
                return self._link_failed()
            case "rmi_stuck_up" | "bar_uncommanded":
                return self._was_up()
            case "rmi_stuck_down":
                return self._lately(union(facts.unanswered, self._doubt))
            case "bar_lamp":
                return self._lately(union(facts.defect(Defect.BAR_LAMP), facts.unanswered, self._doubt))
            case "flashing_lamp":
                defects = union(facts.defect(Defect.FLASHING_LAMP), facts.defect(Defect.FLASHER))
                return self._lately(union(defects, self._stuck_up, self._doubt), hold_ms)
            case "flasher":
                return self._lately(union(facts.defect(Defect.FLASHER), self._doubt), hold_ms)
            case "lamps_steady":  # a dark phase that went unread
                return self._lately(self._doubt, hold_ms)
            case "lamps_unproved":
                return self._lately(union(self._stuck_up, self._doubt), 4 * hold_ms)
            case "long_tests":
                lit = common(facts.red, union(facts.green_lamp, facts.yellow))
                return self._lasted(union(lit, self._doubt), facts.timing.confirm_ms)
            case "exit_dark":
                return self._was_dark()
            case "yellow_red":
                return self._showed_with_red(facts.yellow)
            case "green_red":
                return self._showed_with_red(facts.green_lamp)
            case "rsa_disagrees":
                is_stuck = self._lately(facts.stuck_e1, facts.timing.stale_ms) or self._was_hidden()
                return is_stuck or self._rsa_stayed_down() or self._rsa_ignored_long_tests()
            case "rsa_held":
                return self._rsa_was_held() or self._rsa_pulsed_at_red()
            case "red_pulses":
                pulses = [(a, b) for a, b in facts.red if b - a < facts.timing.confirm_ms + self._trail_ms]
                # It is told at the next change of the inputs, however late that comes.
                return self._lately(union(pulses, facts.after(facts.upsets)), math.inf)
            case "scan_stalled":  # a scan that is told to stop during a freeze never steps again
                freezes = spans_of([pause for pause in facts.pauses if pause not in facts.deaths])
                return self._lately(common(freezes, facts.stops))
            case "isolated":
                return self._lately(may_be_isolated(facts))
            case "store":
                return self._lately(store_may_fail(facts))
            case "not_accepted":
                return self._lately(may_be_unaccepted(facts))
            case "input_chatter":
                return self._lately(facts.ripples, ANNOUNCED_MS)
        return False

    def _is_resumed(self) -> bool:
        """Whether it comes with a start, and had not been seen to clear when the service last recorded."""
        facts, alarm = self._facts, self._alarm
        down = union(spans_of(facts.pauses), bridge_ms=TURN_MS + TICK_MS)
        if alarm.kind in KEPT or not any(abs(death.end_ms - alarm.at_ms) < TICK_MS for death in facts.deaths):
            return False
        down_ms = max(start for start, _ in down if start <= alarm.at_ms)
        stood = [span for span in facts.alarm(alarm.kind, alarm.subject) if span[0] < alarm.at_ms]
        return touches(stood, down_ms - TURN_MS, alarm.at_ms)

    def _lately(self, spans: Spans, within_ms: float = 0) -> bool:
        return touches(spans, self._alarm.at_ms - within_ms - self._trail_ms, self._alarm.at_ms)

    def _lasted(self, spans: Spans, length_ms: float, within_ms: float = 0) -> bool:
        return self._lately(union((start + length_ms, end) for start, end in spans), within_ms)

    def _link_failed(self) -> bool:
        facts, subject = self._facts, self._alarm.subject
        devices = [subject] if subject in facts.printed.scan_ms else list(facts.printed.scan_ms)
        is_of_inputs = self._alarm.kind.startswith("inputs")
        upsets = facts.counted(
            [*(facts.upsets_of if is_of_inputs else facts.delays_of)(devices), *facts.pauses]
        )
        if self._alarm.kind == "link_slow":
            upsets = [upset for upset in upsets if upset.mishap.trouble not in DEATHS]
        return self._lately(facts.after(upsets))

    def _was_kept(self) -> bool:
        """Through a restart."""
        return was_kept(self._facts, self._alarm.kind, self._alarm.at_ms)

    def _was_hidden(self) -> bool:
        """RSA rightly stays up for a lamp that no scan sees: a brief test, or ripple in step with it."""
        facts, at_ms = self._facts, self._alarm.at_ms
        since_ms = at_ms - 1.5 * max(facts.timing.hold_ms, 1000)
        is_seen = any(
            since_ms <= reading.sampled_ms <= at_ms and reading.bits >> point.number & 1
            for point in (facts.spec.inputs[key] for key in ("e1", "e2") if key in facts.spec.inputs)
            for reading in facts.history.readings[point.device]
        )
        return touches(union(facts.green_lamp, facts.yellow), since_ms, at_ms) and not is_seen

    def _rsa_stayed_down(self) -> bool:
        """Through an opening. With a short `confirm_ms`, a pulse too brief to pick RSA up can confirm one."""
        facts, timing = self._facts, self._facts.timing
        run_ms = timing.confirm_ms + timing.stale_ms * self._lately(self._doubt, timing.hold_ms)
        opened = union((at - run_ms, at + timing.hold_ms) for _, at, red in facts.openings if not red)
        dips = facts.own(Trouble.DIP, name=facts.spec.inputs["rsa_back"].device)
        down = union(facts.level("rsa_back"), dips)  # a reading that does not count breaks no run
        return self._lasted(common(opened, down), facts.rsa_up_ms - 80)

    def _rsa_ignored_long_tests(self) -> bool:
        """Two pulses of one lamp at red, and RSA's time to follow the second has just run out."""
        facts, confirm_ms, wait_ms = self._facts, self._facts.timing.confirm_ms, self._facts.rsa_up_ms
        ignored = union(common(facts.red, facts.level("rsa_back")), self._doubt)
        for lamp in (facts.green_lamp, facts.yellow):
            joined = union(union(lamp, self._doubt), bridge_ms=facts.printed.red_ms)
            missed = [(a, b) for a, b in joined if b - a >= confirm_ms and touches(ignored, a, b)]
            due = [(a + wait_ms, b + wait_ms) for a, b in missed]
            if self._lately(due[1:]) or (self._lately(self._doubt, wait_ms) and missed):
                return True
        return False

    def _rsa_was_held(self) -> bool:
        """Long after the last whole flash it was up, and again or still much later. Once is no cause."""
        facts = self._facts
        for start_ms, end_ms in minus([(0, math.inf)], self._steady()):
            late = [(start_ms + facts.rsa_down_ms - self._trail_ms, end_ms)]
            up, lasting_ms = minus(late, facts.level("rsa_back")), facts.settle_ms - self._trail_ms
            again = minus(up, [(-math.inf, first_ms + lasting_ms) for first_ms, _ in up[:1]])
            if self._lasted([(again_ms, end_ms) for again_ms, _ in again[:1]], lasting_ms):
                return True
        return False

    def _rsa_pulsed_at_red(self) -> bool:
        """For the second time, just now, and well after red came and the last whole flash went."""
        facts, timing, trail_ms = self._facts, self._facts.timing, self._trail_ms
        alone = minus(union(facts.red, self._doubt, bridge_ms=trail_ms), self._steady())
        pulse_ms = min(timing.stale_ms, 700)
        lead_ms = timing.hold_ms + timing.confirm_ms - pulse_ms - trail_ms
        falls = [
            (b, b + 1)
            for a, b in minus([(0, math.inf)], facts.level("rsa_back"))
            if touches(self._doubt, a, b)
            or (b - a >= pulse_ms - trail_ms and covers(alone, a - lead_ms, b - trail_ms))
        ]
        return self._lately(falls[1:])

    def _steady(self) -> Spans:
        """When a lamp had surely been seen for a whole flash."""
        facts, lit_ms = self._facts, 30_000 / self._facts.printed.fastest
        seen = [minus(lamp, self._doubt) for lamp in (facts.green, facts.yellow)]
        return union((start + lit_ms - TICK_MS, end) for lamp in seen for start, end in facts.flashes(lamp))

    def _was_up(self) -> bool:
        facts, alarm = self._facts, self._alarm
        if alarm.kind == LATCH:
            if self._lately(facts.own(Trouble.STUCK_ON)):
                return True
            is_opening = any(self._lately([(at, at + 1)]) for at, _, is_red in facts.openings if not is_red)
            was_unread = self._lately(facts.after(facts.upsets_of(facts.readers)))
            if (is_opening or was_unread) and self._lately(facts.own(Trouble.WELD)):
                return True  # it was up before its command, or for a time that the service cannot know
        # Whatever the fault, the relay or its coil must really have been up, and for long enough.
        up = union(facts.relays_up, facts.bar_lamp, facts.coil, bridge_ms=facts.printed.red_ms)
        devices = {*facts.writers, *(point.device for point in facts.spec.inputs.values())}
        is_in_doubt = self._lately(facts.after(facts.counted([*facts.delays_of(devices), *facts.pauses])))
        # A sample bears its oldest part's date, and that part may be from before a freeze.
        is_old = alarm.kind != LATCH and self._lately(spans_of(facts.pauses)) and self._lately(self._stuck_up)
        least_ms = 0 if is_old else facts.timing.stale_ms - facts.printed.red_ms
        was_up = self._lasted(up, least_ms, facts.recovery_ms if is_in_doubt else 0)
        return was_up and (is_in_doubt or self._lately(self._stuck_up))

    def _was_dark(self) -> bool:
        facts, printed = self._facts, self._facts.printed
        blind = union(facts.after(facts.upsets), facts.disturbed)
        lit = facts.owed(blind, slowest=printed.slowest, fastest=printed.fastest, lost=[])
        red = [(start, end) for start, end in minus(facts.red, blind) if end - start > printed.red_ms]
        unlit = minus([(0, math.inf)], union(red, lit))
        return self._lasted(unlit, facts.settle_ms - self._trail_ms) and not self._is_ripple()

    def _is_ripple(self) -> bool:
        """Whether green stayed lit, and most readings showed it. A scan may keep step with the gaps."""
        facts, point = self._facts, self._facts.spec.inputs["e1"]
        start_ms, end_ms = self._alarm.at_ms - facts.settle_ms, self._alarm.at_ms
        readings = [r for r in facts.history.readings[point.device] if start_ms <= r.sampled_ms <= end_ms]
        is_seen = sum(reading.bits >> point.number & 1 for reading in readings) > len(readings) / 2
        green = minus(facts.green_lamp, union(facts.red, self._doubt, facts.doubted_green))
        return is_seen and covers(green, start_ms, end_ms)

    def _showed_with_red(self, lamp: Spans) -> bool:
        """A flashing lamp counts, and a lamp test does not."""
        facts, timing = self._facts, self._facts.timing
        both = union(common(facts.red, lamp), self._doubt)
        spells = [(start, end) for start, end in both if end - start > timing.confirm_ms - self._trail_ms]
        bridged = union(spells, bridge_ms=timing.hold_ms + self._trail_ms)
        return self._lasted([(a, b + self._trail_ms) for a, b in bridged], facts.settle_ms - self._trail_ms)
