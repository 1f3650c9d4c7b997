"""The past that `report` and the panel draw is what the lamps did, and is known unless something failed."""

import itertools
import sqlite3
from collections.abc import Iterator
from random import Random

from nrs08.observe.recorder.past import Pass, read_past
from nrs08.observe.recorder.query import recorded_indicators
from nrs08_hil.plant.spans import Span, Spans, common, minus, touches, union
from nrs08_hil.simulate.allowances import RELAY_MS, TICK_MS, TURN_MS
from nrs08_hil.simulate.edits import first_name
from nrs08_hil.simulate.faults import Trouble
from nrs08_hil.simulate.history import Offence
from nrs08_hil.simulate.indicator_facts import IndicatorFacts, spans_of

_OF_THE_LAMPS = (Trouble.WELD, Trouble.STUCK_ON, Trouble.STUCK_OFF, Trouble.DEFECT)


def judge_past(
    db: sqlite3.Connection, everyone: list[IndicatorFacts], offsets: list[tuple[float, int]], random: Random
) -> Iterator[Offence]:
    """`offsets` are the wall clock's. The time of each is asked for in two windows, as an inquiry might."""
    indicators, length_ms = recorded_indicators(db), everyone[0].history.length_ms
    for (start_ms, offset_ms), (end_ms, _) in itertools.pairwise([*offsets, (length_ms, 0)]):
        for window in itertools.pairwise((start_ms, random.uniform(start_ms, end_ms), end_ms)):
            passes = read_past(db, round(window[0] + offset_ms), round(window[1] + offset_ms), indicators)
            # The clock may have passed this way before or since. One of the passes must be this one.
            verdicts = [
                [failure for facts in everyone for failure in _judge(facts, part, window, offset_ms)]
                for part in passes
            ]
            yield from min(verdicts, key=len)[:1]


def _judge(facts: IndicatorFacts, part: Pass, window: Span, offset_ms: int) -> Iterator[Offence]:
    name, history = facts.spec.name, facts.history

    def told(*aspects: str) -> Spans:
        spells = (spell for key, each in part.spells.items() if first_name(key) == name for spell in each)
        return union((s.since_ms - offset_ms, s.until_ms - offset_ms) for s in spells if s.seen in aspects)

    # With no proving input, the records can only give the command, and say so.
    faults = [upset for upset in history.upsets if upset.mishap.trouble in _OF_THE_LAMPS]
    unproved = facts.after([upset for upset in faults if upset.mishap.subject == name])
    unproved = union(unproved, [(start, end + facts.recovery_ms) for start, end in facts.misled])
    if "lit" in facts.spec.inputs:  # a bar that was found dark is believed only once it has been steady
        unproved = union(unproved, [(a - TURN_MS, b) for a, b in facts.alarm("bar_lamp", name)])
    unlit = minus(told("bar"), union(facts.bar_lamp, facts.held_back))  # the records give the command
    if (output := facts.spec.outputs.get("flashing")) and not facts.spec.flash_ms:
        unlit = union(unlit, minus(told("flashing"), history.points[output].on))
    untold = common(told("flashing", "dark"), facts.bar_lamp)
    for wrong, command_ms in ((unlit, facts.printed.open_ms), (untold, facts.printed.red_ms)):
        for start_ms, end_ms in minus(wrong, unproved):
            # A step is dated when it is decided. An upset too brief to be noticed may hold its command back.
            lag_ms = command_ms + RELAY_MS + TICK_MS
            lag_ms += facts.timing.stale_ms * touches(spans_of(facts.upsets), start_ms - lag_ms, end_ms)
            if end_ms - start_ms > lag_ms:
                yield Offence(start_ms, "history untrue", name, f"the lamps did otherwise until {end_ms:.1f}")

    doubted = union(facts.disturbed, facts.after([*facts.upsets, *faults]), facts.ripples, facts.unanswered)
    doubted += facts.alarm("rmi_stuck_down", name)  # it stands until RMI next rises
    stale_ms = facts.timing.stale_ms  # a doubt reaches back, and ends only with a fresh sample
    doubted = union((start - 2 * stale_ms - TURN_MS, end + stale_ms) for start, end in doubted)
    due = minus(common([window], [(0, history.length_ms - TURN_MS)]), doubted)
    missing = minus([window], [(part.since_ms - offset_ms, part.until_ms - offset_ms)])
    for start_ms, end_ms in union(minus(due, told("bar", "flashing", "dark")), missing):
        if end_ms - start_ms > 2 * TICK_MS:
            yield Offence(start_ms, "history missing", name, f"it tells nothing until {end_ms:.1f}")
