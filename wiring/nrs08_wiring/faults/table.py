"""The single-fault table: every fault of the circuit, against every aspect of the exit signal."""

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from functools import partial

from nrs08.files.words import N_, _, ngettext
from nrs08.model import Point, Station
from nrs08_wiring.circuit import Circuit, Defect, Failure, Kind, Lamp, Rung
from nrs08_wiring.drafting.design import HEALTHY_RELAY
from nrs08_wiring.drafting.power import UPS
from nrs08_wiring.evaluator.box import Box
from nrs08_wiring.evaluator.shorts import routes
from nrs08_wiring.faults.cases import Case, cases, rung_cases, supply_case
from nrs08_wiring.faults.excerpt import Excerpt, excerpts
from nrs08_wiring.faults.trial import (
    ASPECTS,
    SILENT,
    STEP_MS,
    Dip,
    ExitAspect,
    Found,
    Outcome,
    Seen,
    bar_after_two,
    latest_alarm,
    worst_outcome,
)
from nrs08_wiring.progress import Tell, untold
from nrs08_wiring.sizing.parts import RELAY_MS

Outcomes = dict[ExitAspect, Outcome]
Known = dict[Hashable, list["Entry"]]
LATENT, _DROPS = N_("latent until the periodic test"), N_("healthy drops")
_BY_EYE = "by eye"
ANNOUNCED, UNANNOUNCED = N_("announced"), N_("NOT ANNOUNCED")
_MOST_NAMED = 4


@dataclass(frozen=True)
class Entry:
    case: Case
    outcomes: Outcomes  # empty for a rung that no indicator depends on
    healthy: Outcomes
    sign: Found | str = ""  # how the fault comes to light. This and the next are English until they are read
    darkness: str = ""  # whether dark or steady lamps at red are announced, if that happens
    seconds: tuple[tuple[ExitAspect, int, float], ...] = ()
    """Of a latent fault: the second faults, by their place in the table, with which the bar lasts longer."""

    @property
    def found(self) -> str:
        if isinstance(self.sign, Found):
            words = _("alarm {alarm} within {seconds} s of {stage}")
            if self.sign.alarm == "kw_stuck_up":
                words = _(
                    "alarm {alarm} within {seconds} s of {stage}, if every signal behind KW is then closed"
                )
            seconds = f"{(self.sign.after_ms // 100 + 1) / 10:g}"
            return words.format(alarm=self.sign.alarm, seconds=seconds, stage=_(self.sign.stage))
        if self.sign == _BY_EYE:
            rows = self.rows_that_differ()
            words = ngettext("no alarm; by eye in row {rows}", "no alarm; by eye in rows {rows}", len(rows))
            return words.format(rows=", ".join(map(str, rows)))
        return _(self.sign)

    @property
    def is_latent(self) -> bool:
        """Whether it raises no alarm."""
        return self.sign in (LATENT, _BY_EYE)

    @property
    def dark_at_red(self) -> str:
        return _(self.darkness)

    def rows_that_differ(self) -> list[int]:
        return sorted(
            row for a, o in self.outcomes.items() if o.seen != self.healthy[a].seen for row in a.rows
        )

    def wrong_side(self) -> Outcomes:
        """Where the bar outlasts, against a closed signal, that of a box with no fault."""
        return {
            aspect: outcome
            for aspect, outcome in self.outcomes.items()
            if not aspect.is_open and outcome.bar_ms > self.healthy[aspect].bar_ms + STEP_MS
        }

    def shows(self, aspect: ExitAspect) -> str:
        outcome = self.outcomes[aspect]
        lingers = aspect in self.wrong_side() or (self.case.mishap is None and not aspect.is_open)
        if lingers and math.isfinite(outcome.bar_ms):
            return _("bar {ms} ms, then {seen}").format(ms=f"{outcome.bar_ms:.0f}", seen=_(outcome.seen))
        return _(outcome.seen)


@dataclass(frozen=True)
class FaultTable:
    indicator: str  # empty for the rungs that no indicator depends on
    alike: str | None  # an earlier indicator whose table this repeats, with other tags
    entries: tuple[Entry, ...]

    def with_a_second(self, entry: Entry) -> str:
        """The worst that a second fault does while a latent one is present."""
        if not entry.is_latent or not entry.outcomes:
            return ""
        parts = []
        for aspect in dict.fromkeys(aspect for aspect, _place, _ms in entry.seconds):
            longest_ms = max(bar_ms for each, _place, bar_ms in entry.seconds if each == aspect)
            names = [
                self.entries[place].case.name.partition(" (")[0].partition(": ")[0]
                for each, place, bar_ms in entry.seconds
                if (each, bar_ms) == (aspect, longest_ms)
            ]
            length = _("without limit") if math.isinf(longest_ms) else f"{longest_ms:.0f} ms"
            named = ", ".join(names[:_MOST_NAMED])
            if len(names) > _MOST_NAMED:
                named = _("{faults} and others").format(faults=named)
            words = _("{aspect}: bar {length} with {faults}")
            parts.append(words.format(aspect=_(aspect.name), length=length, faults=named))
        return "; ".join(parts) or _("no longer bar than with either alone")


def fault_tables(
    station: Station, circuit: Circuit, known: Known | None = None, tell: Tell = untold
) -> list[FaultTable]:
    """Indicators that are wired alike are run once. `known` keeps the runs, for the same station again."""
    tables = []
    known = {} if known is None else known
    firsts: dict[Hashable, str] = {}
    others = {rung.number: rung for rung in circuit.rungs}
    for excerpt in excerpts(station, circuit):
        name, shape, found = excerpt.indicator.name, excerpt.shape, list(cases(excerpt))
        if shape not in known:
            known[shape] = _run(excerpt, found, partial(tell, _("Faults of {name}").format(name=name)))
            excerpt.forget()
        first = firsts.setdefault(shape, name)
        entries = tuple(replace(result, case=case) for case, result in zip(found, known[shape], strict=True))
        tables.append(FaultTable(name, None if first == name else first, entries))
        for rung in excerpt.circuit.rungs:
            others.pop(rung.number, None)
    tables.append(FaultTable("", None, tuple(_other_entries(station, circuit, list(others.values())))))
    told = set(_told_by_the_ups(circuit))

    def signed(entry: Entry) -> Entry:
        return replace(entry, sign=_DROPS) if entry.case.mishap in told else entry

    return [replace(table, entries=tuple(map(signed, table.entries))) for table in tables]


def _told_by_the_ups(circuit: Circuit) -> Iterator[Defect]:
    """The faults of the supplies that open its contact in the healthy loop, before anything else shows."""
    if not any(element.tag == UPS and element.kind is Kind.FRONT for element in circuit.elements()):
        return
    last = max(place for place, rung in enumerate(circuit.rungs, 1) if rung.elements[-1].tag == UPS)
    rungs = circuit.rungs[:last]  # from the mains to the UPS
    box = Box(replace(circuit, rungs=rungs))
    for target in (
        *(s.name for s in circuit.supplies if not s.exit_lamp),
        *(r.elements[0].id for r in rungs),
    ):
        box.inject(defect := Defect(target))
        if not box.is_up(UPS):
            yield defect
        box.repair(defect)


def aspects_of(excerpt: Excerpt) -> list[ExitAspect]:
    """A signal with no E2 input has no yellow lamp."""
    return [
        aspect for aspect in ASPECTS if "e2" in excerpt.indicator.inputs or "yellow" not in aspect.colours
    ]


def _run(excerpt: Excerpt, found: list[Case], tell: Callable[[float], None]) -> list[Entry]:
    sensed = {supply.exit_lamp[1] for supply in excerpt.circuit.supplies if supply.exit_lamp}
    entries: list[Entry] = []
    for case in found:
        tell(len(entries) / len(found))
        outcomes: Outcomes = {}
        known: dict[Hashable, Outcome] = {}  # aspects that are sensed alike act alike
        for aspect in aspects_of(excerpt):
            key = frozenset(sensed.intersection(aspect.colours)), aspect.flashes
            outcomes[aspect] = known[key] = known.get(key) or worst_outcome(excerpt, case.mishap, aspect)
        entry = Entry(case, outcomes, entries[0].outcomes if entries else outcomes)
        entries.append(replace(entry, sign=_sign(excerpt, entry), darkness=_dark_at_red(excerpt, entry)))
    return [replace(e, seconds=tuple(_seconds(excerpt, e, entries))) if e.is_latent else e for e in entries]


def _sign(excerpt: Excerpt, entry: Entry) -> Found | str:
    if entry.case.mishap is None:
        return ""
    if not (found := latest_alarm(excerpt, entry.case.mishap)):
        if isinstance(entry.case.mishap, Dip):
            return N_("no alarm; it passes")
        return _BY_EYE if entry.rows_that_differ() else LATENT
    if found.alarm != SILENT:
        return found
    if excerpt.has_healthy:
        return _DROPS
    return N_("no alarm of its own; the panel, nrs08 status or Prometheus finds the service silent")


def _dark_at_red(excerpt: Excerpt, entry: Entry) -> str:
    told = [
        any(alarm != SILENT or excerpt.has_healthy for alarm in outcome.alarms.keys() - healthy.alarms.keys())
        for aspect, outcome in entry.outcomes.items()
        if "red" in aspect.colours and outcome.seen in (Seen.DARK, Seen.STEADY)
        if (healthy := entry.healthy[aspect]).seen is not Seen.DARK
    ]
    return "" if not told else ANNOUNCED if all(told) else UNANNOUNCED


def _seconds(
    excerpt: Excerpt, latent: Entry, entries: list[Entry]
) -> Iterator[tuple[ExitAspect, int, float]]:
    """Against a dark signal and the hardest red, with every fault that closes something or hides red.

    A break anywhere else only takes current from the bar. A short that closes no loop needs another short.
    """
    first = latent.case.mishap
    assert first is not None
    is_idle = latent.case.is_short and not any(routes(excerpt.circuit, latent.case.covers))
    for aspect in [aspect for aspect in latent.outcomes if not aspect.is_open][-2:]:
        for place, second in enumerate(entries):
            if second.case.is_short:
                is_tried = latent.case.is_short or any(routes(excerpt.circuit, second.case.covers))
            else:
                is_tried = second.case.favours_the_bar and not is_idle
            alone_ms = max(entry.outcomes[aspect].bar_ms for entry in (entries[0], latent, second))
            if is_tried and second.case.mishap is not None and second is not latent and alone_ms < math.inf:
                bar_ms = bar_after_two(excerpt, first, second.case.mishap, aspect)
                if bar_ms > alone_ms + STEP_MS:
                    yield aspect, place, bar_ms


def _other_entries(station: Station, circuit: Circuit, rungs: list[Rung]) -> Iterator[Entry]:
    """These rungs reach no indicator's lamps or inputs, so all there is to learn is whether a fault shows."""
    signs: dict[Point | Lamp | None, str] = {
        station.supply.main: N_("alarm supply_lost"),
        station.supply.auxiliary: N_("alarm supply_lost"),
        **{d.kw_back: N_("alarm kw_stuck_up at the next closing") for d in station.devices.values()},
        Lamp("alarm", "bell"): N_("the bell rings"),
        Lamp("alarm", "lamp"): N_("the alarm lamp is lit"),
        Lamp("alarm", "insulation"): N_("the insulation alarm sounds"),
    }
    changed: list[Point | Lamp] = []
    box = Box(circuit, listener=lambda _time_ms, port, _on: changed.append(port))
    fed = {net for rung in rungs for net in rung.nets_used}
    supplies = [s for s in circuit.supplies if s.nets[0] in fed and not s.part and not s.exit_lamp]
    # That loop is closed while all is well, so any break in it shows.
    loop = [
        rung for rung in rungs if any(e.tag == HEALTHY_RELAY or e.note == "healthy" for e in rung.elements)
    ]
    breaks = {rung.elements[0].id for rung in loop} | {
        s.name for s in supplies for r in loop if r.start in s.nets
    }
    alive = {element.id for rung in rungs for element in rung.elements if element.note == "alive"}
    for case in (*map(supply_case, supplies), *(case for rung in rungs for case in rung_cases(rung))):
        assert isinstance(case.mishap, Defect)
        box.advance(box.now_ms + 2 * RELAY_MS)
        changed.clear()
        box.inject(case.mishap)
        box.advance(box.now_ms + 2 * RELAY_MS)
        sign = next((signs[port] for port in changed if port in signs), LATENT)
        if not alive.isdisjoint(case.covers):
            sign = N_("alarm inputs_dead")
        is_break = case.mishap.failure is Failure.OPEN and case.mishap.target in breaks
        yield Entry(case, {}, {}, _DROPS if is_break else sign)
        box.repair(case.mishap)
