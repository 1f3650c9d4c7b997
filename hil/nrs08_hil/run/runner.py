"""Plays scenarios side by side on a station's tracks, and repeats those that the bench may have spoilt.

In real time a flaw counts against the controller only if the machine was steady just before it, and the
same scenario then breaks the same row or rule a second time. After that one sighting is enough.
"""

import heapq
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import replace

from nrs08.cause import because
from nrs08.files.problems import quoted
from nrs08.model import DeadMan, IndicatorSpec
from nrs08.stopping import is_stopping, stop_if_asked
from nrs08_hil.attach.attachment import Attachment, BenchError
from nrs08_hil.modules.station import MODBUS
from nrs08_hil.plant.actions import BOX_FAULTS, Act
from nrs08_hil.plant.plant import Track
from nrs08_hil.plant.trace import Wire
from nrs08_hil.run.alarms import are_met, await_alarms, judge_alarms
from nrs08_hil.run.checks import Played, check_steps
from nrs08_hil.run.record import Check, Doubt, Result, Verdict
from nrs08_hil.scenario.limits import OVERTIME_MS, RELAY_MS, Limits
from nrs08_hil.scenario.model import Alarms, Upset
from nrs08_hil.scenario.moves import Expectation, Move, Need, Plan

_MOST_UPSET_PLAYS, _STEADY_RUN_MS = 2, 5200  # a link that keeps failing is rightly tried more rarely
ATTEMPTS = 5
POLL_MS = 5
_NAP_MS = 200  # the longest that Ctrl-C goes unheeded

Task = Iterator[float]
"""Yields the time until which it waits."""


class Runner:
    def __init__(self, attachment: Attachment, limits: Limits, report: Callable[[Result], None]) -> None:
        self._attachment = attachment
        self._limits = limits
        self._names = limits.names()
        self._report = report
        self._proved_broken: set[str] = set()
        self._upset_plays = 0  # since the controller last had a steady run
        self._latched_by = ""  # the scenario that may have left the controller latched

    def lacks(self, plan: Plan) -> Need | None:
        """What keeps every track from playing it, if anything does."""
        lacks = [self._lacks(plan, track) for track in self._attachment.plant.tracks]
        return lacks[0] if all(lacks) else None

    def jobs(self, plans: Iterable[Plan], *, each: bool) -> list[tuple[Plan, list[Track]]]:
        """Each plan with the tracks that could play it. With `each`, a job for every track."""
        tracks = self._attachment.plant.tracks
        return [
            (plan, [track for track in group if not self._lacks(plan, track)] or group)
            for plan in plans
            for group in ([[track] for track in tracks] if each and not self._takes_all(plan) else [tracks])
        ]

    def run(self, jobs: Sequence[tuple[Plan, list[Track]]]) -> None:
        apart, together = [], []
        for plan, tracks in jobs:
            if lacks := self._lacks(plan, tracks[0]):
                names = _names(tracks)
                self._report(_result(plan, Verdict.NOT_RUN, indicators=names, lacks=lacks))
            elif plan.may_latch:  # one fault at a time, and alone: a latch stops a shared heartbeat
                together.append((plan, tracks[:1]))
            elif self._is_shared(plan):
                together.append((plan, tracks))
            else:
                apart.append((plan, tracks))
        if apart or together:
            self._drive([self._warm_up(self._attachment.plant.tracks)])
        # The choosiest and the longest first, so that the tracks finish together.
        apart.sort(key=lambda job: (len(job[1]), -job[0].about_ms))
        tracks = self._attachment.plant.tracks
        for flasher_failed in (False, True):
            queue = [job for job in apart if job[0].lacks_flasher_throughout == flasher_failed]
            self._drive(self._work(track, queue, turn) for turn, track in enumerate(tracks))
        for plan, tracks in sorted(together, key=lambda job: job[0].may_latch):
            self._drive([self._settle(plan, tracks)])

    def _drive(self, tasks: Iterable[Task]) -> None:
        waiting = [(0.0, order, task) for order, task in enumerate(tasks)]
        while waiting:
            wake_ms, order, task = heapq.heappop(waiting)
            self._wait(wake_ms)
            if (next_ms := next(task, None)) is not None:
                heapq.heappush(waiting, (next_ms, order, task))

    def _wait(self, until_ms: float) -> None:
        attachment = self._attachment
        while attachment.real_time and not is_stopping() and attachment.now_ms() + _NAP_MS < until_ms:
            attachment.advance(attachment.now_ms() + _NAP_MS)
        stop_if_asked()
        attachment.advance(until_ms)

    def _work(self, track: Track, queue: list[tuple[Plan, list[Track]]], turn: int) -> Task:
        while mine := [job for job in queue if track in job[1]]:
            # Tracks with a list each start at different places in it, so that crossed wires show.
            own = [job for job in mine if len(job[1]) == 1]
            job = own[turn % len(own)] if own else mine[0]
            queue.remove(job)
            yield from self._settle(job[0], [track])

    def _settle(self, plan: Plan, tracks: list[Track]) -> Task:
        """Attempt a scenario until its verdict is sure, or the attempts run out."""
        attachment = self._attachment
        seen_broken: set[str] = set()
        for attempt in range(1, ATTEMPTS + 1):
            yield from self._rest(tracks)
            if attachment.real_time and any(isinstance(action, Upset) for action in plan.actions):
                if self._upset_plays == _MOST_UPSET_PLAYS:
                    self._upset_plays = 0
                    yield attachment.now_ms() + _STEADY_RUN_MS
                self._upset_plays += 1
            if plan.judges_alarms:
                yield from self._clear_alarms(tracks)
            played, alarm_checks = yield from self._play(plan, tracks)
            start_ms, end_ms = played[0].start_ms, played[-1].end_ms
            quit_by_itself = attachment.has_quit()
            # The kernel books a wait when it ends, so let whoever is still waiting have a turn.
            yield from self._tidy(plan, tracks)
            checks = [
                check
                for track in tracks
                for indicator in track.indicators
                for check in check_steps(played, attachment.watched(indicator), self._limits)
            ]
            checks = sorted(checks + alarm_checks, key=lambda check: check.step)
            trusted = [check for check in checks if not (check.flaw and self._is_excused(check))]
            broken = {check.breaks for check in trusted if check.flaw}
            self._proved_broken |= broken & seen_broken if attachment.real_time else broken
            seen_broken |= broken
            slipped = attachment.lost_ms(start_ms, end_ms, rig_only=True) > self._limits.tolerance_ms
            clean = not (seen_broken or slipped or quit_by_itself or len(trusted) < len(checks))
            if clean or broken & self._proved_broken or attempt == ATTEMPTS:
                break
        if broken & self._proved_broken:
            verdict, doubt = Verdict.FAIL, None
            checks = [check for check in trusted if not check.flaw or check.breaks in self._proved_broken]
        elif clean:
            verdict, doubt = Verdict.PASS if checks else Verdict.NOT_RUN, None
        else:
            verdict = Verdict.VOID
            doubt = Doubt.UNREPEATED if seen_broken else Doubt.QUIT if quit_by_itself else Doubt.SLIPPED
        result = _result(plan, verdict, indicators=_names(tracks), lacks=None if checks else Need.CHECK)
        lost_ms = attachment.lost_ms(start_ms, end_ms)
        result = replace(result, start_ms=start_ms, end_ms=end_ms, attempts=attempt, lost_ms=lost_ms)
        steps = tuple((at_ms, move.action, move.value_text) for move, at_ms, _ in played)
        touched = (proves for check in checks for proves in (check.proves, check.breaks) if proves)
        proves = tuple(dict.fromkeys((*plan.proves, *touched)))
        self._report(replace(result, proves=proves, steps=steps, checks=tuple(checks), doubt=doubt))

    def _is_excused(self, check: Check) -> bool:
        """A little lost time can spoil a confirmation, which shows when the hold runs out.

        More can make the controller give its link up for lost, and then it has to recover first.
        """
        flaw_ms = check.start_ms + check.flaw_ms
        until_ms = max(flaw_ms, check.start_ms + (check.measured_ms or 0)) + self._limits.tolerance_ms
        lately_ms = flaw_ms - self._names["lapse"]
        lost_lately_ms = self._attachment.lost_ms(lately_ms, until_ms)
        lost_before_ms = self._attachment.lost_ms(lately_ms - self._names["recover"], lately_ms)
        return lost_lately_ms >= self._limits.slip_ms or lost_before_ms >= self._limits.stale_ms / 3

    def _play(
        self, plan: Plan, tracks: list[Track]
    ) -> Generator[float, None, tuple[list[Played], list[Check]]]:
        attachment = self._attachment
        starts_ms, checks = [], []
        for step, move in enumerate(plan.moves, 1):
            start_ms = yield from self._do(move, tracks)
            starts_ms.append(start_ms)
            if move.for_ms:
                yield start_ms + move.for_ms
            if (expectation := move.expectation) and (
                move.for_ms is None or self._is_overdue(tracks, expectation, start_ms, move.for_ms)
            ):
                limit_ms = expectation.within_ms + OVERTIME_MS - (move.for_ms or 0)
                yield from self._until_output(tracks, expectation, limit_ms)
            if move.alarms:
                limit_ms = self._names["alarm"]
                checks += yield from judge_alarms(attachment, move, step, start_ms, _all(tracks), limit_ms)
        ends_ms = [*starts_ms[1:], attachment.now_ms()]
        return list(map(Played, plan.moves, starts_ms, ends_ms)), checks

    def _is_overdue(
        self, tracks: list[Track], expectation: Expectation, start_ms: float, for_ms: float
    ) -> bool:
        """A row's step waits on for an output that has not come, to tell late from wrong."""
        if not (expectation.timed_by and 0 < for_ms - expectation.within_ms < OVERTIME_MS):
            return False
        return any(
            output and output.first_ms(expectation.bar, start_ms, start_ms + for_ms) is None
            for output in self._outputs(tracks, expectation)
        )

    def _outputs(self, tracks: list[Track], expectation: Expectation) -> list[Wire | None]:
        return [self._attachment.watched(i).output(expectation) for track in tracks for i in track.indicators]

    def _do(self, move: Move, tracks: list[Track]) -> Generator[float, None, float]:
        """Returns the step's start: just before the action, or when a started controller is first heard."""
        attachment = self._attachment
        now_ms = attachment.now_ms()
        if move.action is Upset.START:
            yield from self._start()
            return attachment.now_ms()
        if isinstance(move.action, Upset):
            attachment.upset(move.action)
        else:
            for track in tracks:
                track.do(move.action, move.value, now_ms)
        return now_ms

    def _start(self) -> Task:
        self._attachment.upset(Upset.START)
        while not self._attachment.is_ready():
            yield self._attachment.now_ms() + POLL_MS

    def _until_output(self, tracks: list[Track], expectation: Expectation, limit_ms: float) -> Task:
        attachment = self._attachment
        outputs = self._outputs(tracks, expectation)
        end_ms = attachment.now_ms() + limit_ms
        while attachment.now_ms() < end_ms and any(o is None or o.level != expectation.bar for o in outputs):
            yield attachment.now_ms() + POLL_MS
        yield (
            attachment.now_ms() + 2 * RELAY_MS + expectation.bar * self._limits.lamp_ms
        )  # for the lamps to follow

    def _rest(self, tracks: list[Track]) -> Task:
        """Wait for the bars to be out, with the controller running."""
        if self._attachment.has_quit():
            yield from self._warm_up(tracks)
        if self._latched_by:
            yield from self._unlatch()
        yield from self._until_output(tracks, Expectation.plain(bar=False), self._names["lapse"])

    def _unlatch(self) -> Task:
        """A latch is a right answer to one scenario, and must not be held against the next."""
        attachment, tracks = self._attachment, self._attachment.plant.tracks
        if attachment.sees_alarms:
            yield from self._clear_alarms(tracks)
        if not (yield from self._warm_up(tracks)):
            cause = because("maybe_latched", name=quoted(self._latched_by))
            raise BenchError(cause)
        self._latched_by = ""

    def _clear_alarms(self, tracks: list[Track]) -> Task:
        """Those that earlier scenarios left. An opening and a closing show that each part works."""
        attachment, names, indicators = self._attachment, self._names, _all(tracks)
        if all(are_met(Alarms(), attachment.alarms(), indicator) for indicator in indicators):
            return
        for act in (Act.SET_ROUTE, Act.TRAIN_PASSES):
            for track in tracks:
                track.do(act, None, attachment.now_ms())
            yield attachment.now_ms() + sum(names[n] for n in ("defend", "hold", "hold", "confirm", "stale"))
        attachment.upset(Upset.RESET)
        yield from await_alarms(attachment, Alarms(), indicators, attachment.now_ms() + names["alarm"])

    def _tidy(self, plan: Plan, tracks: list[Track]) -> Task:
        """Undo whatever a scenario left undone."""
        if self._is_shared(plan):
            self._attachment.upset(Upset.RESTORE_LINK)
        if plan.may_latch:
            self._latched_by = plan.name
            yield from self._close(tracks)
            yield from self._start()
        elif self._is_shared(plan):
            yield from self._warm_up(self._attachment.plant.tracks)
        else:
            yield from self._close(tracks)

    def _close(self, tracks: list[Track]) -> Task:
        for track in tracks:
            track.reset(self._attachment.now_ms())
        yield self._attachment.now_ms() + self._names["drop"] + self._limits.speeds.dark_ms

    def _warm_up(self, tracks: list[Track]) -> Generator[float, None, bool]:
        """Unjudged: a controller that lights the bar once is known to be scanning. Returns whether it did."""
        attachment = self._attachment
        for track in tracks:
            track.reset(attachment.now_ms())
        yield from self._start()
        # An output that a dead controller left on is no sign of life.
        yield from self._until_output(tracks, Expectation.plain(bar=False), self._names["start"])
        for track in tracks:
            track.do(Act.SET_ROUTE, None, attachment.now_ms())
        for wake_ms in self._until_output(tracks, Expectation.plain(bar=True), self._names["start"]):
            attachment.is_ready()  # raises for a controller that ended as it started
            yield wake_ms
        lit = all(output and output.level for output in self._outputs(tracks, Expectation.plain(bar=True)))
        yield from self._close(tracks)
        return lit

    def _is_shared(self, plan: Plan) -> bool:
        if Act.FAIL_FLASHER in plan.actions and not plan.lacks_flasher_throughout:
            return True
        return any(isinstance(action, Upset) for action in plan.actions)

    def _takes_all(self, plan: Plan) -> bool:
        return self._is_shared(plan) and not plan.may_latch

    def _lacks(self, plan: Plan, track: Track) -> Need | None:
        for indicator in track.indicators:
            if missing := sorted(plan.needs - self._has(indicator)):
                return missing[0]
            if not all(self._attachment.can(action, indicator) for action in plan.actions):
                return Need.INJECTION
            if plan.actions & BOX_FAULTS and "e1" not in self._attachment.watched(indicator).wires:
                return Need.INJECTION  # the inside of a finished box is out of reach
            if not plan.inputs <= self._witnesses(indicator):
                return Need.PROVING
        return None

    def _witnesses(self, indicator: IndicatorSpec) -> set[str]:
        """Its inputs, and the names in `plan` for what several can tell."""
        inputs, home = indicator.inputs, indicator.inputs["e1"].device
        contacts = {key for key, point in inputs.items() if point.device == home}
        others = {
            "bar": bool(inputs.keys() & {"lit", "bar_lit"}),
            "lamps": bool(inputs.keys() & {"lit", "flashing_lit"}),
            "alive": bool(self._attachment.plant.station.devices[home].alive),
            "contacts": "rcr_back" in contacts and len(contacts & {"rcr", "rmi_back", "rsa_back"}) > 1,
        }
        return {*inputs, *(name for name, present in others.items() if present)}

    def _has(self, indicator: IndicatorSpec) -> set[Need]:
        devices = self._attachment.plant.station.devices
        has = {
            Need.ALARMS: self._attachment.sees_alarms,
            Need.YELLOW: "e2" in indicator.inputs,
            Need.RCR: "rcr" in indicator.inputs,
            Need.RCR_BACK: "rcr_back" in indicator.inputs,
            Need.FLASHING_LAMPS: indicator.mode != "single",
            Need.FLASHER: indicator.needs_flasher,
            Need.LINK: devices[indicator.inputs["e1"].device].driver in MODBUS,
            Need.DEAD_MAN: devices[indicator.bar_output.device].dead_man is not DeadMan.NONE,
        }
        return {need for need, present in has.items() if present}


def _all(tracks: Iterable[Track]) -> list[IndicatorSpec]:
    return [indicator for track in tracks for indicator in track.indicators]


def _names(tracks: Iterable[Track]) -> tuple[str, ...]:
    return tuple(indicator.name for indicator in _all(tracks))


def _result(plan: Plan, verdict: Verdict, *, indicators: tuple[str, ...], lacks: Need | None) -> Result:
    return Result(scenario=plan.name, verdict=verdict, proves=plan.proves, indicators=indicators, lacks=lacks)
