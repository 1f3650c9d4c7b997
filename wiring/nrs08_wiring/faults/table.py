"""The single-fault table: every fault of the circuit, against every aspect of the exit signal."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from multiprocessing.pool import Pool

from nrs08.files.words import N_, _, ngettext
from nrs08.model import Point, Station
from nrs08_wiring.circuit import Circuit, Defect, Failure, Kind, Lamp, Rung
from nrs08_wiring.drafting.design import HEALTHY_RELAY
from nrs08_wiring.drafting.power import UPS
from nrs08_wiring.evaluator.box import Box
from nrs08_wiring.faults.aspects import ExitAspect
from nrs08_wiring.faults.cases import Case, cases, rung_cases, supply_case
from nrs08_wiring.faults.excerpt import Excerpt, excerpts
from nrs08_wiring.faults.runs import Run, Runs, start_run, workers
from nrs08_wiring.faults.trial import (
    SILENT,
    STEP_MS,
    Dip,
    Found,
    Outcome,
    Seen,
)
from nrs08_wiring.progress import Tell, untold
from nrs08_wiring.sizing.parts import RELAY_MS

Outcomes = dict[ExitAspect, Outcome]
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


def start_runs(station: Station, circuit: Circuit, pool: Pool, tell: Tell = untold) -> Runs:
    """Indicators that are wired alike are run once. It returns while the last jobs are still at work."""
    different: dict[Hashable, Excerpt] = {}
    for excerpt in excerpts(station, circuit):
        different.setdefault(excerpt.shape, excerpt)
    runs: Runs = {}
    for shape, excerpt in different.items():
        tell(_("Faults of {name}").format(name=excerpt.indicator.name), len(runs) / len(different))
        runs[shape] = start_run(excerpt, list(cases(excerpt)), pool)
    return runs


def fault_tables(station: Station, circuit: Circuit, runs: Runs | None = None) -> list[FaultTable]:
    """It waits for the runs. They hold no words, so they serve again in another language."""
    if runs is None:
        with workers() as pool:
            return fault_tables(station, circuit, start_runs(station, circuit, pool))
    tables = []
    firsts: dict[Hashable, FaultTable] = {}
    others = {rung.number: rung for rung in circuit.rungs}
    for excerpt in excerpts(station, circuit):
        name, shape = excerpt.indicator.name, excerpt.shape
        if first := firsts.get(shape):
            own = (replace(e, case=case) for e, case in zip(first.entries, cases(excerpt), strict=True))
            tables.append(FaultTable(name, first.indicator, tuple(own)))
        else:
            firsts[shape] = FaultTable(name, None, tuple(_entries(excerpt, runs[shape])))
            tables.append(firsts[shape])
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


def _entries(excerpt: Excerpt, run: Run) -> Iterator[Entry]:
    columns = {aspect: job.get() for aspect, job in run.columns.items()}
    healthy = {aspect: column.outcomes[0] for aspect, column in columns.items()}
    for place, (case, alarm) in enumerate(zip(cases(excerpt), run.alarms, strict=True)):
        entry = Entry(case, {aspect: column.outcomes[place] for aspect, column in columns.items()}, healthy)
        seconds = tuple((a, *second) for a in run.paired for second in columns[a].seconds.get(place, ()))
        yield replace(
            entry, sign=_sign(excerpt, entry, alarm), darkness=_dark_at_red(excerpt, entry), seconds=seconds
        )


def _sign(excerpt: Excerpt, entry: Entry, found: Found | None) -> Found | str:
    if entry.case.mishap is None:
        return ""
    if not found:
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
