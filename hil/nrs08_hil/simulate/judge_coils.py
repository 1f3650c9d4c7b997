"""Puts one indicator's coils to the judge, and checks the frames, which only the simulation sees."""

import bisect
import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial

from nrs08.model import DeadMan
from nrs08_hil.judge import rules
from nrs08_hil.judge.duties import Duty
from nrs08_hil.judge.rules import Ban
from nrs08_hil.modules import Misreply
from nrs08_hil.plant.spans import Spans, common, covers, minus, touches, union
from nrs08_hil.plant.trace import Trace
from nrs08_hil.simulate import allowances
from nrs08_hil.simulate.allowances import TICK_MS
from nrs08_hil.simulate.deadlines import deadline_ms, resumed_ms
from nrs08_hil.simulate.faults import Moment, Trouble
from nrs08_hil.simulate.history import History, Impact, Offence
from nrs08_hil.simulate.indicator_facts import WITHHOLDING, IndicatorFacts, spans_of
from nrs08_hil.simulate.judge_store import bans

Found = Iterator[tuple[float, str, str]]  # when, the rule, and the details
_OWN_DEAD_MEN = (DeadMan.WATCHDOG, DeadMan.PRESET, DeadMan.PULSE)


def judge_coils(facts: IndicatorFacts) -> Iterator[Offence]:
    of_frames = (_fresh_writes, _armed, _earned_heartbeat, _no_queue, _write_interval)
    for judge in (_no_bar, _steady_bar, _two_aspects, *of_frames):
        for at_ms, rule, detail in itertools.islice(judge(facts), 1):
            yield Offence(at_ms, rule, facts.spec.name, detail)


def _in_hand(history: History) -> list[Impact]:
    """Freezes that fell between the last look at the clock and the wire. No program can recall that frame."""
    return [upset for upset in history.upsets if upset.mishap.moment is Moment.SENDING]


def _thaws_ms(history: History) -> set[float]:
    """When such a frame leaves: at the end of its freeze, or of another that began meanwhile."""
    frozen = spans_of([upset for upset in history.upsets if upset.mishap.trouble is Trouble.FREEZE])
    ends_ms = [pause.end_ms for pause in _in_hand(history)]
    return {*ends_ms, *(end for start, end in frozen if any(start <= ms <= end for ms in ends_ms))}


def _no_bar(facts: IndicatorFacts) -> Found:
    undone = union((pause.end_ms, resumed_ms(facts, pause)) for pause in _in_hand(facts.history))
    either = union(minus(facts.bar, facts.own(Trouble.STUCK_ON)), facts.rpb if facts.spec.has_rpb else [])
    bar = Trace(minus(either, union(undone, [(facts.history.length_ms, math.inf)])))
    found = []
    for duty in _bans(facts):
        since_ms = duty.since_ms
        limit = f"since {since_ms:.1f}, limit {duty.due_ms - since_ms:.1f} ms, " if since_ms >= 0 else ""
        found += [(at, duty.name, f"{limit}lit until {end:.1f}") for at, end, _ in duty.breaches(bar)]
    return iter(sorted(found))


def _bans(facts: IndicatorFacts) -> Iterator[Duty]:
    printed, timing, history, own = facts.printed, facts.timing, facts.history, {facts.device.name}
    limits = {"drop": printed.red_ms, "lapse": printed.dark_ms, "unknown": printed.lost_ms}
    limits |= {"hold": timing.hold_ms, "stale": timing.stale_ms, "dead_man": printed.dead_ms + TICK_MS}

    def duties(ban: Ban, spans: Spans, *readers: str, but: Impact | None = None) -> Iterator[Duty]:
        return ban.duties(spans, limits, partial(deadline_ms, facts, devices={*own, *readers}, but=but))

    for ban, spans in rules.forbidden(facts.red, facts.openings).items():
        yield from duties(ban, spans, *([] if ban.wait else facts.readers))  # the hold needs no reading
    for start_ms, end_ms in facts.caught_green:
        yellow_ms = min((start for start, end in facts.yellow if end > start_ms), default=math.inf)
        yield Duty(False, start_ms, start_ms, min(end_ms, yellow_ms), name="bar from a stuck E1")
    latched = union(facts.stopped_heartbeat, *(facts.alarm(kind, facts.spec.name) for kind in WITHHOLDING))
    yield from duties(Ban("bar while latched"), [(a, b - allowances.TURN_MS) for a, b in latched])
    for ban, spans in bans(facts):
        yield from duties(ban, spans)
    for name in facts.readers:
        yield from duties(Ban("bar on dead inputs"), facts.dead(name), name)
        yield from duties(rules.LOST, rules.gaps(history.readings[name]))
    cuts = [upset for upset in facts.upsets_of(own) if upset.mishap.trouble is Trouble.CUT]
    for upset in (*facts.pauses, *cuts):
        start_ms, end_ms = upset.start_ms, upset.end_ms
        if upset.mishap.trouble is Trouble.STOP:  # nrs08 needs only to end the scan in hand
            yield from duties(rules.STOPPED._replace(limit="drop"), [(start_ms, end_ms)], but=upset)
        else:  # a request that was already on its way still feeds the dead-man
            feeders = facts.writers if upset in facts.pauses else own
            fed = [ms for name in feeders for ms in history.served_ms[name] if start_ms < ms < end_ms]
            yield from rules.DEAD_MAN.duties([(max(fed, default=start_ms), end_ms)], limits)


def _fresh_writes(facts: IndicatorFacts) -> Found:
    """A write that sets RMI or RPB on, even if it is on already, rests on a decision that still holds."""
    history, timing, thaws = facts.history, facts.timing, _thaws_ms(facts.history)
    bit = sum(1 << point.number for key, point in facts.spec.outputs.items() if key != "flashing")
    sent = [w.sent_ms for w in history.writes[facts.device.name] if w.bits & bit and w.sent_ms not in thaws]

    def expired(what: str, samples: Sequence[tuple[float, ...]], limit_ms: float) -> Found:
        for last_ms, next_ms in rules.gaps([(-math.inf, -math.inf), *samples]):
            for ms in sent[bisect.bisect_right(sent, last_ms + limit_ms) : bisect.bisect_left(sent, next_ms)]:
                yield ms, "write from an expired decision", f"the last {what} is {ms - last_ms:.1f} ms old"

    yield from expired("confirmed sample", [each for each in facts.openings if not each[2]], timing.hold_ms)
    for name in facts.readers:
        yield from expired(f"reading of {name}", history.readings[name], timing.stale_ms)


def _armed(facts: IndicatorFacts) -> Found:
    if facts.device.dead_man in _OWN_DEAD_MEN:
        thaws = _thaws_ms(facts.history)
        for at_ms, sent_ms, point in facts.history.unarmed_rises:
            if point.device == facts.device.name and sent_ms not in thaws:
                yield at_ms, "coil rises unarmed", f"{point}, written at {sent_ms:.1f}"
    if facts.device.dead_man is DeadMan.WATCHDOG:  # any silence may have been a restart, which disarms it
        for at_ms, name in facts.history.blind_writes:
            if name == facts.device.name:
                yield at_ms, "write on without a check", f"{name} was silent, and has not been checked since"


def _earned_heartbeat(facts: IndicatorFacts) -> Found:
    """Rule 8: only completed decisions feed a dead-man."""
    if heartbeat := facts.device.heartbeat:
        acknowledged = facts.history.acknowledged_ms[facts.device.name]
        delays = facts.after(facts.delays_of({heartbeat.device}))  # it may rise later than it was sent
        for before_ms, at_ms in itertools.pairwise(facts.history.points[heartbeat].edges_ms[::2]):
            is_earned = bisect.bisect_left(acknowledged, before_ms) < bisect.bisect_right(acknowledged, at_ms)
            if not is_earned and not touches(delays, before_ms, at_ms):
                yield at_ms, "heartbeat unearned", f"no write was acknowledged since {before_ms:.1f}"


def _no_queue(facts: IndicatorFacts) -> Found:
    """A service that is stopping sends nothing but offs, and may repeat them."""
    for at_ms, name, ahead in facts.history.queues:
        is_ours = name in (*facts.readers, *facts.writers)
        if ahead > allowances.MOST_QUEUED and is_ours and not touches(facts.stops, at_ms, at_ms):
            yield at_ms, "requests pile up", f"{ahead} are waiting in {name}"


def _steady_bar(facts: IndicatorFacts) -> Found:
    printed, disturbed = facts.printed, facts.disturbed
    lost = [upset for upset in facts.vital_upsets if upset not in facts.counted(facts.vital_upsets)]
    lost_frames = [
        (upset.start_ms, upset.end_ms + facts.lost_frame_ms(upset.mishap.subject)) for upset in lost
    ]
    slowest = max(allowances.USUAL_FLASHES[0], printed.slowest)
    fastest = min(allowances.USUAL_FLASHES[1], printed.fastest)
    owed = union(
        facts.owed(union(disturbed, lost_frames), slowest=printed.slowest, fastest=printed.fastest, lost=[]),
        facts.owed(disturbed, slowest=slowest, fastest=fastest, lost=lost) if lost_frames else [],
    )
    bar = Trace(common(facts.bar, facts.rpb))
    for since_ms, end_ms in owed:
        for at_ms, until_ms, is_late in Duty(True, since_ms, since_ms, end_ms).breaches(bar):
            rule = "bar late" if is_late else "bar blinks"
            yield at_ms, rule, f"owed since {since_ms:.1f}, missing until {until_ms:.1f}"


def _sound(facts: IndicatorFacts) -> Spans:
    """When the indicator's outputs are driven over links with nothing wrong, not even a lost frame."""
    return minus([(0, facts.history.length_ms)], union(facts.disturbed, facts.after(facts.vital_upsets)))


def _write_interval(facts: IndicatorFacts) -> Found:
    """Rule 7, for the device. One output may wait a scan longer, since an off goes ahead of it."""
    name, bit = facts.device.name, 1 << facts.spec.bar_output.number
    scan_ms, writes = facts.printed.scan_ms[name], facts.history.writes[name]
    sound = _sound(facts)
    if facts.device.dead_man is DeadMan.PULSE:  # a pulse that is off needs no renewing
        sound = common(sound, facts.coil)
    unproved_ms = (
        scan_ms if facts.history.lags_ms[name] else 0
    )  # a check that shows no lit coil is made again
    for mask, waits_ms in ((-1, unproved_ms), (bit, unproved_ms + scan_ms)):
        limit_ms = max(rules.REFRESH_MS, scan_ms) + waits_ms + TICK_MS
        sent = [write.sent_ms for write in writes if write.mask & mask]
        for before_ms, sent_ms in itertools.pairwise([0, *sent, facts.history.length_ms]):
            if sent_ms - before_ms > limit_ms and covers(sound, before_ms, before_ms + limit_ms):
                yield sent_ms, "writes too rare", f"{sent_ms - before_ms:.1f} ms apart, limit {limit_ms:.1f}"


def _two_aspects(facts: IndicatorFacts) -> Found:
    """In `direct` mode: never both, a rest between them, and never long without either."""
    if "flashing" not in facts.spec.outputs:
        return
    break_ms, printed = facts.timing.break_ms, facts.printed
    flashing = facts.history.points[facts.spec.outputs["flashing"]].on
    # Each aspect waits for the other's off to be acknowledged, so an acknowledgement that lies defeats it.
    upsets = facts.upsets_of({facts.device.name})
    lies = [u for u in upsets if u.mishap.fault and u.mishap.fault.kind is Misreply.IGNORED]
    excused = union(facts.after(lies), [(a, b + break_ms) for a, b in facts.own(Trouble.STUCK_ON)])
    rests = [union((start, end + break_ms - 1e-6) for start, end in lamp) for lamp in (facts.coil, flashing)]
    for start_ms, _ in minus(common(*rests), union(excused, [(facts.history.length_ms, math.inf)])):
        together = touches(common(facts.coil, flashing), start_ms, start_ms)
        yield start_ms, "both aspects", "on together" if together else f"less than {break_ms:g} ms apart"
    # An opening that is withdrawn during the rest makes two of them.
    if lag_ms := facts.history.lags_ms[facts.device.name]:  # a rest lasts until the off is read back
        break_ms = max(break_ms, lag_ms + printed.red_ms)
    limit_ms = (facts.spec.flash_ms or 0) + 2 * (break_ms + printed.red_ms) + TICK_MS
    for start_ms, end_ms in minus(_sound(facts), union(facts.coil, flashing)):
        if end_ms - start_ms > limit_ms:
            yield start_ms + limit_ms, "no aspect", f"dark from {start_ms:.1f} to {end_ms:.1f}"
