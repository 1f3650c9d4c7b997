"""What withholds a bar is kept through every restart, and ends when a person ends it, and only then."""

import math
from collections.abc import Iterator

from nrs08_hil.judge.rules import Ban
from nrs08_hil.plant.spans import Spans, common, covers, minus, touches, union
from nrs08_hil.simulate.allowances import LOOK_MS, STORING_MS, TEST_MS, TICK_MS, TURN_MS
from nrs08_hil.simulate.faults import BAD_WRITES, Edit, Trouble
from nrs08_hil.simulate.history import GivenOrder, Offence
from nrs08_hil.simulate.indicator_facts import LATCH, WITHHOLDING, IndicatorFacts, spans_of

KEPT = (*WITHHOLDING, "green_red")


def judge_store(facts: IndicatorFacts) -> Iterator[Offence]:
    for kind in KEPT:
        yield from _latch_lasts(facts, kind)
    name, running = facts.spec.name, _running(facts)
    isolated, faulty = facts.alarm("isolated", name), facts.alarm("store", "")
    waiting, excused = facts.alarm("not_accepted", ""), union(faulty, _tests(facts))
    for rule, subject, spans, detail in (
        ("alarm missing", name, minus(_late(_ordered(facts)), union(isolated, faulty)), "isolated"),
        ("alarm missing", "the station", minus(_late(_unusable(facts)), faulty), "store"),
        ("alarm outlasts its cause", name, minus(isolated, may_be_isolated(facts)), "isolated"),
        ("alarm outlasts its cause", "the station", minus(faulty, store_may_fail(facts)), "store"),
        (
            "alarm missing",
            "the station",
            minus(_late(minus(_unaccepted(facts), excused)), waiting),
            "not_accepted",
        ),
        ("alarm outlasts its cause", "the station", minus(waiting, may_be_unaccepted(facts)), "not_accepted"),
    ):
        for at_ms, _ in common(spans, running)[:1]:
            yield Offence(at_ms, rule, subject, detail)


def bans(facts: IndicatorFacts) -> Iterator[tuple[Ban, Spans]]:
    yield Ban("bar while isolated"), _ordered(facts)
    yield Ban("bar without a store"), union(_unusable(facts), _early(facts))
    yield Ban("bar before acceptance"), minus(_unaccepted(facts), _tests(facts, facts.spec.name))


def may_be_unaccepted(facts: IndicatorFacts) -> Spans:
    """From a new or recovered store to the next stored `accept`. A store that may be lost may be new."""
    accepts = [order for order in facts.history.orders if order.action == "accept" and order.is_stored]
    spans = [
        (ms, min([o.answered_ms for o in accepts if o.given_ms >= ms] or [math.inf])) for ms in _new_ms(facts)
    ]
    return union([(a, _resumed(facts, b) + TURN_MS + TICK_MS) for a, b in spans], store_may_fail(facts))


def may_be_isolated(facts: IndicatorFacts) -> Spans:
    """From an order to the next stored `restore`. A new store isolates every indicator."""
    orders, name = facts.history.orders, facts.spec.name
    starts_ms = [o.given_ms for o in orders if o.action == "isolate" and o.name == name]
    starts_ms += [o.given_ms for o in orders if o.action == "reset" and o.given_ms > _lost_ms(facts)]
    restores = [o for o in orders if o.action == "restore" and o.name == name and o.is_stored]
    spans = [
        (ms, min([o.answered_ms for o in restores if o.given_ms > ms] or [math.inf])) for ms in starts_ms
    ]
    return union(
        [(start, _resumed(facts, end) + TURN_MS + TICK_MS) for start, end in spans], may_inherit(facts)
    )


def may_inherit(facts: IndicatorFacts) -> Spans:
    """Once it has changed, and one has lost both name and address. Edits add up until a start stores them."""
    edits = [u for u in facts.deaths if u.mishap.edit in (Edit.RENAME, Edit.READDRESS, Edit.BOTH)]
    station = facts.station
    links = {spec.name: station.devices[spec.bar_output.device].link for spec in station.indicators}
    renamed = {u.mishap.subject for u in edits if u.mishap.edit != Edit.READDRESS}
    moved = {links[u.mishap.subject] for u in edits if u.mishap.edit != Edit.RENAME}
    is_changed = facts.spec.name in renamed or facts.device.link in moved
    is_in_doubt = is_changed and any(links[name] in moved for name in renamed)
    may_be_unknown = bool(edits and _unwritten_ms(facts))
    return [(edits[0].start_ms, math.inf)] if is_in_doubt or may_be_unknown else []


def store_may_fail(facts: IndicatorFacts) -> Spans:
    """While the disk is at fault, and until the next look at it; and for good once the store may be lost."""
    faults = [
        (start, _resumed(facts, end + LOOK_MS) + STORING_MS + TURN_MS) for start, end in _bad_disk(facts)
    ]
    return union(faults, [(_lost_ms(facts), math.inf)])


def was_kept(facts: IndicatorFacts, kind: str, at_ms: float) -> bool:
    """Whether that latch may have come through a restart: no stored reset had ended it."""
    before = [span for span in facts.alarm(kind, facts.spec.name) if span[1] < at_ms]
    if touches(may_inherit(facts), at_ms, at_ms):
        return True
    if not before or not touches(spans_of(facts.deaths), before[-1][1], before[-1][1]):
        return False
    resets = [order for order in _resets(facts) if order.is_stored]
    return not any(before[-1][0] < o.given_ms < at_ms and facts.spec.name not in o.names for o in resets)


def _latch_lasts(facts: IndicatorFacts, kind: str) -> Iterator[Offence]:
    """Only a reset that finds the relay down ends a latch. A restart does not."""
    history, name, is_read = facts.history, facts.spec.name, "rmi_back" in facts.spec.inputs
    resets = _resets(facts)
    latched, paused = facts.alarm(kind, name), spans_of(facts.pauses)
    for start_ms, end_ms in latched:
        tried = [o for o in resets if o.given_ms <= end_ms + TICK_MS and o.answered_ms >= start_ms - TURN_MS]
        if end_ms >= history.length_ms:
            continue
        if touches(spans_of(facts.deaths), end_ms, end_ms):
            back_ms = max(end for start, end in union(paused, bridge_ms=2 * TURN_MS) if start <= end_ms)
            # A reset that comes at once replaces a lost store, with every indicator isolated.
            begun = common(facts.alarm("isolated", name), [(_lost_ms(facts), math.inf)])
            shown = union(latched, facts.alarm("store", ""), begun)
            is_back = touches(shown, back_ms, back_ms + TURN_MS + TICK_MS)
            is_due = _had_time_to_store(facts, start_ms, end_ms)
            may_have_ended = any(not o.is_stored or o.answered_ms >= end_ms - TICK_MS for o in tried)
            if is_due and not (is_back or may_have_ended) and back_ms + TURN_MS + TICK_MS < history.length_ms:
                yield Offence(back_ms + TURN_MS, "latch lost", name, f"{kind} did not outlive a restart")
        elif not any(order.is_stored or order.answered_ms == math.inf for order in tried):
            if not touches(_bad_disk(facts), end_ms - TURN_MS, end_ms) or not tried:
                yield Offence(end_ms, "latch lost", name, f"no reset of {kind} was stored")
        elif kind == LATCH and is_read and covers(minus(facts.relays_up, facts.misled), start_ms, end_ms):
            yield Offence(end_ms, "latch lost", name, "it was reset with RMI still up")
        elif not _was_seen_to_work(facts, kind, start_ms, end_ms):
            yield Offence(end_ms, "latch lost", name, f"{kind} was reset before its part was seen to work")


def _resets(facts: IndicatorFacts) -> list[GivenOrder]:
    """Those for this indicator, or for all."""
    return [o for o in facts.history.orders if o.action == "reset" and o.name in ("", facts.spec.name)]


def _new_ms(facts: IndicatorFacts) -> list[float]:
    is_new = any(upset.mishap.trouble is Trouble.NEW_BOX for upset in facts.history.upsets)
    return [0] * is_new + facts.history.recovered_ms


def _unaccepted(facts: IndicatorFacts) -> Spans:
    """From a new or recovered store to the next `accept`; if that was refused, to the restart after it."""
    deaths_ms = [death.start_ms for death in facts.deaths]
    ends_ms = [
        (
            o.given_ms,
            o.given_ms if o.is_stored or o.answered_ms == math.inf else _first(deaths_ms, o.given_ms),
        )
        for o in facts.history.orders
        if o.action == "accept"
    ]
    return union(
        (ms, min([end for given, end in ends_ms if given >= ms], default=math.inf)) for ms in _new_ms(facts)
    )


def _tests(facts: IndicatorFacts, name: str | None = None) -> Spans:
    """Each lasts until the first look at the store after it has expired."""
    busy = union(_bad_disk(facts), spans_of(facts.pauses), bridge_ms=LOOK_MS + STORING_MS)
    spans = []
    for order in facts.history.orders:
        if order.action == "test" and name in (None, order.name):
            due_ms = order.given_ms + TEST_MS + LOOK_MS + STORING_MS
            late_ms = [end + LOOK_MS + STORING_MS for start, end in busy if start <= due_ms]
            spans.append((order.given_ms, max([due_ms, *late_ms])))
    return union(spans)


def _was_seen_to_work(facts: IndicatorFacts, kind: str, start_ms: float, end_ms: float) -> bool:
    """At all. The proof of the core covers for how long."""
    rsa_down, slack_ms = facts.level("rsa_back"), facts.timing.stale_ms + TURN_MS
    proofs = {
        LATCH: [minus(facts.level("rmi_back"), union(facts.red, rsa_down))]
        * ("rmi_back" in facts.spec.inputs),
        "rsa_disagrees": (of_rsa := [minus(union(facts.green, facts.yellow), rsa_down), rsa_down]),
        "rsa_held": of_rsa,
    }
    is_in_doubt = touches(union(facts.after(facts.upsets), may_inherit(facts)), start_ms, end_ms)
    return is_in_doubt or all(touches(spans, start_ms - slack_ms, end_ms) for spans in proofs.get(kind, ()))


def _had_time_to_store(facts: IndicatorFacts, start_ms: float, end_ms: float) -> bool:
    troubled = [(start, end + LOOK_MS) for start, end in _bad_disk(facts)]
    sound = minus([(start_ms, end_ms)], union(troubled, spans_of(facts.pauses), facts.alarm("store", "")))
    return any(end - start > STORING_MS for start, end in sound)


def _ordered(facts: IndicatorFacts) -> Spans:
    """From each stored `isolate` to the next `restore`; if that was refused, to the restart after it."""
    orders = [order for order in facts.history.orders if order.name == facts.spec.name]
    deaths_ms = [death.start_ms for death in facts.deaths]
    ends_ms = [
        (
            o.given_ms,
            o.given_ms if o.is_stored or o.answered_ms == math.inf else _first(deaths_ms, o.given_ms),
        )
        for o in orders
        if o.action == "restore"
    ]
    return union(
        (o.answered_ms, min([end for given, end in ends_ms if given >= o.given_ms], default=math.inf))
        for o in orders
        if o.action == "isolate" and o.is_stored
    )


def _unusable(facts: IndicatorFacts) -> Spans:
    """When the disk refuses a write that is called for: at a start, and at a new latch."""
    latches_ms = [start for kind in KEPT for start, _ in facts.alarm(kind, facts.spec.name)]
    found = [(ms, end) for ms in latches_ms for start, end in _refusing(facts) if start + TURN_MS <= ms < end]
    return union([(start + STORING_MS, end) for start, end in found], _early(facts))


def _early(facts: IndicatorFacts) -> Spans:
    in_ram = spans_of(
        [upset for upset in facts.history.upsets if upset.mishap.trouble is Trouble.STATE_IN_RAM]
    )
    starts_ms = [0, *(death.end_ms for death in facts.deaths)]
    return union((ms, end) for ms in starts_ms for a, end in union(_refusing(facts), in_ram) if a <= ms < end)


def _refusing(facts: IndicatorFacts) -> Spans:
    upsets = facts.history.upsets
    hung = spans_of([upset for upset in upsets if upset.mishap.trouble is Trouble.HUNG_DISK])
    refusing = spans_of([upset for upset in upsets if upset.mishap.trouble in BAD_WRITES])
    return [span for span in refusing if not touches(hung, *span)]


def _bad_disk(facts: IndicatorFacts) -> Spans:
    """Deleting the store under a write makes that write fail."""
    kinds = (*BAD_WRITES, Trouble.HUNG_DISK, Trouble.STATE_IN_RAM, Trouble.STORE_DELETED)
    return spans_of([upset for upset in facts.history.upsets if upset.mishap.trouble in kinds])


def _lost_ms(facts: IndicatorFacts) -> float:
    """The first time at which the store may be lost: damaged, or deleted or begun and not yet whole again."""
    deaths = facts.deaths
    harmed_ms = [u.start_ms for u in deaths if u.mishap.edit in (Edit.LOSE_ENTRY, Edit.LOSE_STORE)]
    busy = union([(a, b + LOOK_MS + STORING_MS) for a, b in union(_bad_disk(facts), spans_of(facts.pauses))])
    for deleted_ms in _unwritten_ms(facts):
        harmed_ms += [d.start_ms for d in deaths if covers(busy, *sorted((deleted_ms, d.start_ms)))]
    return min(harmed_ms, default=math.inf)


def _unwritten_ms(facts: IndicatorFacts) -> list[float]:
    """The times from which the disk has no store, until the service can write one."""
    deleted = [upset for upset in facts.history.upsets if upset.mishap.trouble is Trouble.STORE_DELETED]
    return [upset.start_ms for upset in deleted] + [0] * touches(_bad_disk(facts), 0, 0)


def _running(facts: IndicatorFacts) -> Spans:
    pauses = [(start, end + TURN_MS + TICK_MS) for start, end in spans_of(facts.pauses)]
    return minus([(TURN_MS + TICK_MS, facts.history.length_ms)], union(pauses, bridge_ms=TURN_MS))


def _late(spans: Spans) -> Spans:
    return union((start + TURN_MS + TICK_MS, end) for start, end in spans)


def _resumed(facts: IndicatorFacts, at_ms: float) -> float:
    """That time, or the end of a pause that has begun by a turn later."""
    paused = union(spans_of(facts.pauses), bridge_ms=STORING_MS + TURN_MS)
    return max([at_ms, *(end for start, end in paused if start <= at_ms + STORING_MS + TURN_MS)])


def _first(times_ms: list[float], after_ms: float) -> float:
    return min([ms for ms in times_ms if ms >= after_ms], default=math.inf)
