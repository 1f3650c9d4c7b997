"""Turns a scenario into numbers, and fills in from the norm's table whatever it leaves blank."""

from dataclasses import dataclass, field, replace

from nrs08.files.problems import BadInput, Problem, quoted
from nrs08.files.words import _
from nrs08_hil.judge.rules import DARK, DEAD_MAN, LOST, RED, STOPPED
from nrs08_hil.plant.actions import BOX_FAULTS, DEFECTS, FALSE_REDS, Act, Conditions, Value, misfit
from nrs08_hil.plant.norm import LATCH_HOLDS, NO_WRONG_BAR, SIGNAL_ROWS, TRUE_ALARMS, Defect, Seen, due
from nrs08_hil.scenario.limits import RELAY_MS, Limits
from nrs08_hil.scenario.model import (
    CONTROLLER_OUTAGES,
    LINK_OUTAGES,
    LINK_UPSETS,
    NEED_A_DEAD_MAN,
    Action,
    Amount,
    Instruction,
    Scenario,
    Upset,
)
from nrs08_hil.scenario.moves import Expectation, Move, Need, ScenarioPlan

LONGEST_HOURS = 200
LONGEST_MS = LONGEST_HOURS * 3_600_000
_TIMED_BY = {"raise": "rule 2", "lapse": "rule 3", "drop": "rule 4"}
_TOLD_FROM = {
    "bar_lamp": ("bar",),
    "bar_uncommanded": ("bar_lit",),
    "flashing_lamp": ("lamps",),
    "flasher": ("flasher",),
    "rcr_disagrees": ("rcr", "rcr_back"),
    "rcr_failed": ("rcr", "rcr_back"),
    "rsa_disagrees": ("rsa_back",),
    "rsa_held": ("rsa_back",),
    "lamps_steady": ("lit",),
    "rmi_stuck_up": ("rmi_back",),
    "rmi_stuck_down": ("rmi_back",),
}
_DEAD_BY = {Act.FREEZE_INPUTS: "alive", Act.DIP_SUPPLY: "contacts"}  # what each needs to give `inputs_dead`


def plan(scenario: Scenario, limits: Limits) -> ScenarioPlan:
    planned, problems = draft(scenario, limits)
    if problems:
        raise BadInput(*problems)
    return planned


def draft(scenario: Scenario, limits: Limits) -> tuple[ScenarioPlan, list[Problem]]:
    """The plan, and whatever keeps it from being played."""
    planner = _Planner(limits, limits.names())
    moves = tuple(planner.move(step) for step in scenario.steps)
    if sum(m.for_ms or (m.expectation.within_ms if m.expectation else 0) for m in moves) > LONGEST_MS:
        cause = _("scenario {name} could last over {most} hours").format(
            name=quoted(scenario.name), most=LONGEST_HOURS
        )
        planner.problems.append(Problem(scenario.steps[0].place, cause, _("shorten it; times are in ms")))
    stated = [step.proves for step in scenario.steps if step.proves]
    proves = stated or [move.expectation.proves for move in moves if move.expectation]
    proves += [move.alarms_prove for move in moves if move.alarms]
    remarks = [("ignored_column", column) for column in scenario.ignored_columns]
    remarks += [("beyond_timing", place) for place in planner.beyond_timing[:1]]
    raised = {kind for move in moves if move.alarms for kind in move.alarms.raised}
    inputs = frozenset(key for kind in raised for key in _TOLD_FROM.get(kind, ()))
    inputs |= {
        key
        for act, key in _DEAD_BY.items()
        if "inputs_dead" in raised and any(m.action is act for m in moves)
    }
    needs = frozenset(planner.needs)
    return ScenarioPlan(
        scenario.name, moves, needs, tuple(dict.fromkeys(proves)), tuple(remarks), inputs
    ), planner.problems


@dataclass
class _Planner:
    """Walks the steps on a track of its own, to know what the table asks after each."""

    limits: Limits
    names: dict[str, float]
    track: Conditions = field(default_factory=Conditions)
    outages: set[Upset] = field(default_factory=set)
    guarded: bool = False
    may_be_latched: bool = False  # there has been a fault in the box, and no reset since it was mended
    bar: bool | None = False  # expected by the step before; None if it expected nothing
    table_bar: bool = False  # what the table gave for the step before
    lamps: frozenset[str] = frozenset()  # which of green and yellow it showed
    grace_ms: float = 0  # how much longer the timing rules let the indicator differ from the table
    needs: set[Need] = field(default_factory=set)
    beyond_timing: list[str] = field(default_factory=list)  # places of flashes that the hold cannot bridge
    problems: list[Problem] = field(default_factory=list)

    def move(self, step: Instruction) -> Move:
        value = self._ms(step.value) if isinstance(step.value, Amount) else step.value
        was_out = bool(self.outages)
        if isinstance(step.action, Upset):
            self._upset(step.action)
        elif isinstance(value, float) and (cause_and_fix := misfit(step.action, value)):
            self.problems.append(Problem(step.place, *cause_and_fix))
        else:
            self._act(step.action, value)
        self.may_be_latched |= bool(step.alarms and step.alarms.withhold_the_bar)
        for_ms = self._ms(step.for_ms)
        self._check_against_the_norm(step, for_ms, was_out)
        judged = step.judged and for_ms != 0
        expect = self._after_a_box_fault if self.may_be_latched else self._expectation
        expectation = expect(step, was_out) if judged else None
        if expectation:
            self.bar = expectation.bar
            self._check_room(step, expectation, for_ms)
        elif for_ms != 0 or not step.judged:
            self.bar = None
        if step.alarms or step.action is Upset.RESET:
            self.needs.add(Need.ALARMS)
        return Move(
            action=step.action,
            value=value,
            for_ms=for_ms,
            expectation=expectation,
            alarms=step.alarms,
            alarms_prove=LATCH_HOLDS if step.proves == LATCH_HOLDS else TRUE_ALARMS,
        )

    def _ms(self, amount: Amount | None) -> float | None:
        if amount is None:
            return None
        value = amount.given(self.names)
        if value < 0:
            self.needs.add(Need.TIMING)
        return max(float(value), 0.0)

    def _act(self, act: Act, value: Value) -> None:
        self.track.apply(act, value)
        signal = self.track.signal
        self.may_be_latched |= act in BOX_FAULTS and self.track.has_box_fault
        if signal.ordered.lights("yellow") or signal.showing.lights("yellow") or act is Act.STICK_E2:
            self.needs.add(Need.YELLOW)
        if act in FALSE_REDS:
            self.needs.add(Need(FALSE_REDS[act][0]))
        if DEFECTS.get(act) is Defect.FLASHING_LAMP:
            self.needs.add(Need.FLASHING_LAMPS)
        if DEFECTS.get(act) is Defect.FLASHER:
            self.needs.add(Need.FLASHER)

    def _upset(self, upset: Upset) -> None:
        if upset in LINK_OUTAGES | CONTROLLER_OUTAGES:
            self.outages.add(upset)
        elif upset is Upset.RESTORE_LINK:
            self.outages -= LINK_OUTAGES
        elif upset is Upset.RESUME:
            self.outages.discard(Upset.FREEZE)
        elif upset is Upset.START:
            self.outages -= CONTROLLER_OUTAGES
        elif upset is Upset.RESET:
            self.may_be_latched = self.track.has_box_fault
        if upset in LINK_UPSETS:
            self.needs.add(Need.LINK)
        if upset in NEED_A_DEAD_MAN:
            self.needs.add(Need.DEAD_MAN)
        self.guarded |= bool(self.outages)

    def _expectation(self, step: Instruction, was_out: bool) -> Expectation:
        track = self.track
        row = track.signal.row
        by_table = row is not None and not track.forced and not self.outages
        bar = by_table and SIGNAL_ROWS[row or 0] is Seen.BAR
        if step.expect in (Seen.BAR, Seen.FLASHING):
            by_table &= bar == (step.expect is Seen.BAR)
            bar = step.expect is Seen.BAR
        # Off the table, the indicator must look as it does for a plain green or a plain red.
        governing, seen = due(row if row and by_table else 1 if bar else 7, track.defects)
        limit, rule = self._limit(step.action, bar, was_out)
        within_ms = self._ms(step.within_ms)
        carried = within_ms is None and bar == self.bar
        if within_ms is None:
            within_ms = self.names[limit] + track.bounce_ms
        by_table &= limit in _TIMED_BY  # coming back from an outage is no row's business
        return Expectation(
            proves=step.proves or (f"row {governing}" if by_table else f"rule {rule}"),
            timed_by=_TIMED_BY[limit] if by_table and step.proves[:3] in ("", "row") else "",
            bar=bar,
            seen=step.expect or seen,
            within_ms=within_ms,
            carried=carried,
            not_before_ms=self._ms(step.not_before_ms) or 0,
            guarded=self.guarded,
            bar_burnt=Defect.BAR_LAMP in track.defects,
        )

    def _after_a_box_fault(self, step: Instruction, was_out: bool) -> Expectation | None:
        """Withholding the bar is then allowed, so an open signal is judged only where the step says how."""
        signal = self.track.signal
        if signal.showing.is_open and step.expect is None:
            return None
        usual = self._expectation(step, was_out)
        if not (usual.bar or step.within_ms):
            at_red = signal.showing.lights("red") and not self.outages
            usual = replace(
                usual, within_ms=self.names["drop" if at_red else "defend"] + self.track.bounce_ms
            )
        proves = step.proves or NO_WRONG_BAR
        return replace(usual, proves=proves, timed_by="", by_lamp=True, may_be_dark=step.expect is None)

    def _limit(self, action: Action, bar: bool, was_out: bool) -> tuple[str, int]:
        """The name of the limit for reaching this state, and the number of the rule behind it."""
        if bar and action is Upset.START:
            return "start", 6
        if bar and (was_out or action is Upset.RESTART_MODULES):
            return "recover", 5
        if bar:
            return "raise", 3
        if self.outages & NEED_A_DEAD_MAN:
            ban = DEAD_MAN
        elif self.outages:
            ban = STOPPED if Upset.STOP in self.outages else LOST
        else:
            ban = RED if self.track.forced or self.track.signal.showing.lights("red") else DARK
        return ban.limit, ban.rule

    def _check_against_the_norm(self, step: Instruction, for_ms: float | None, was_out: bool) -> None:
        """A step may expect another aspect than the table's only while a timing rule still allows it."""
        track, signal = self.track, self.track.signal
        row = None if track.forced or self.outages or self.may_be_latched else signal.row
        bar = row is not None and SIGNAL_ROWS[row] is Seen.BAR
        limit_ms = self.names[self._limit(step.action, bar, was_out)[0]] + track.bounce_ms
        is_afresh = bar != self.table_bar or isinstance(step.action, Upset)
        lamps = frozenset(filter(signal.showing.lights, ("green", "yellow")))
        is_afresh |= bar and self.grace_ms > 0 and lamps.isdisjoint(self.lamps)  # each confirms by itself
        if is_afresh or (not bar and limit_ms < self.grace_ms):
            self.grace_ms = limit_ms
        self.table_bar, self.lamps = bar, lamps
        self.grace_ms -= 2 * RELAY_MS if for_ms is None else for_ms
        if row is None or for_ms == 0:
            return
        if bar and "flashing" in signal.showing and not self.limits.bridges(*signal.phases_ms):
            self.beyond_timing.append(step.place)
            return
        governing, seen = due(row, track.defects)
        looks = {seen, Seen.DARK} if seen is Seen.FLASHING and self._may_be_dark else {seen}
        if step.expect is None or step.expect in looks:
            self.grace_ms = 0 if for_ms is None and step.judged else self.grace_ms
        elif self.grace_ms < 0:
            cause = _("expects {expect} in row {row}, where NRS 08 §3 gives {seen}").format(
                expect=step.expect, row=governing, seen=seen
            )
            fix = _(
                'write "{seen}" or leave expect blank; no controller that follows the norm could pass'
            ).format(seen=seen)
            self.problems.append(Problem(step.place, cause, fix))

    @property
    def _may_be_dark(self) -> bool:
        return self.limits.has_single_mode or bool(self.guarded and self.limits.break_ms)

    def _check_room(self, step: Instruction, expectation: Expectation, for_ms: float | None) -> None:
        within_ms = expectation.within_ms
        if expectation.not_before_ms > within_ms:
            cause = _("not_before_ms ({not_before_ms:g}) is past the limit of {within_ms:g} ms").format(
                not_before_ms=expectation.not_before_ms, within_ms=within_ms
            )
            self.problems.append(Problem(step.place, cause, _("lower it, or raise within_ms")))
        asked = step.expect or step.within_ms
        if asked and not expectation.carried and for_ms is not None and for_ms <= within_ms:
            cause = _("the step ends after {for_ms:g} ms, before its limit of {within_ms:g} ms is up").format(
                for_ms=for_ms, within_ms=within_ms
            )
            fix = _("make for_ms longer or leave it blank, since nothing could be checked")
            self.problems.append(Problem(step.place, cause, fix))
