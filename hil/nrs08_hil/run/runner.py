"""Plays scenarios side by side on a station's tracks, and repeats those that the bench may have spoilt.

In real time a flaw counts against the controller only if the machine was steady just before it, and the
same scenario then breaks the same row or rule a second time. After that one sighting is enough.
"""

import heapq
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from nrs08.stopping import is_stopping, stop_if_asked
from nrs08_hil.attach.attachment import Attachment
from nrs08_hil.plant.plant import Track
from nrs08_hil.run import needs
from nrs08_hil.run.checks import check_steps
from nrs08_hil.run.player import Player, Task, indicators_of, is_shared
from nrs08_hil.run.record import Check, Doubt, ScenarioResult, Verdict
from nrs08_hil.scenario.limits import Limits
from nrs08_hil.scenario.model import Upset
from nrs08_hil.scenario.moves import Need, ScenarioPlan

_MOST_UPSET_PLAYS, _STEADY_RUN_MS = 2, 5200  # a link that keeps failing is rightly tried more rarely
ATTEMPTS = 5
_NAP_MS = 200  # the longest that Ctrl-C goes unheeded


class ScenarioRunner:
    def __init__(
        self, attachment: Attachment, limits: Limits, report: Callable[[ScenarioResult], None]
    ) -> None:
        self._attachment = attachment
        self._limits = limits
        self._names = limits.names()
        self._report = report
        self._player = Player(attachment, limits)
        self._proved_broken: set[str] = set()
        self._upset_plays = 0  # since the controller last had a steady run

    def lacks(self, plan: ScenarioPlan) -> Need | None:
        """What keeps every track from playing it, if anything does."""
        lacks = [needs.lacks(self._attachment, plan, track) for track in self._attachment.plant.tracks]
        return lacks[0] if all(lacks) else None

    def jobs(self, plans: Iterable[ScenarioPlan], *, each: bool) -> list[tuple[ScenarioPlan, list[Track]]]:
        """Each plan with the tracks that could play it. With `each`, a job for every track."""
        tracks = self._attachment.plant.tracks
        singly = [[track] for track in tracks]
        return [
            (plan, [track for track in group if not needs.lacks(self._attachment, plan, track)] or group)
            for plan in plans
            for group in (singly if each and (plan.may_latch or not is_shared(plan)) else [tracks])
        ]

    def run(self, jobs: Sequence[tuple[ScenarioPlan, list[Track]]]) -> None:
        apart, together = [], []
        for plan, tracks in jobs:
            if lacks := needs.lacks(self._attachment, plan, tracks[0]):
                self._report(_result(plan, tracks, Verdict.NOT_RUN, lacks))
            elif plan.may_latch:  # one fault at a time, and alone: a latch stops a shared heartbeat
                together.append((plan, tracks[:1]))
            elif is_shared(plan):
                together.append((plan, tracks))
            else:
                apart.append((plan, tracks))
        if apart or together:
            self._drive([self._player.warm_up(self._attachment.plant.tracks)])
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

    def _work(self, track: Track, queue: list[tuple[ScenarioPlan, list[Track]]], turn: int) -> Task:
        while mine := [job for job in queue if track in job[1]]:
            # Tracks with a list each start at different places in it, so that crossed wires show.
            own = [job for job in mine if len(job[1]) == 1]
            job = own[turn % len(own)] if own else mine[0]
            queue.remove(job)
            yield from self._settle(job[0], [track])

    def _settle(self, plan: ScenarioPlan, tracks: list[Track]) -> Task:
        """Attempt a scenario until its verdict is sure, or the attempts run out."""
        attachment = self._attachment
        seen_broken: set[str] = set()
        for attempt in range(1, ATTEMPTS + 1):
            yield from self._player.rest(tracks)
            if attachment.real_time and any(isinstance(action, Upset) for action in plan.actions):
                if self._upset_plays == _MOST_UPSET_PLAYS:
                    self._upset_plays = 0
                    yield attachment.now_ms() + _STEADY_RUN_MS
                self._upset_plays += 1
            if plan.judges_alarms:
                yield from self._player.clear_alarms(tracks)
            played, alarm_checks = yield from self._player.play(plan, tracks)
            start_ms, end_ms = played[0].start_ms, played[-1].end_ms
            quit_by_itself = attachment.has_quit()
            # The kernel books a wait when it ends, so let whoever is still waiting have a turn.
            yield from self._player.tidy(plan, tracks)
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
        result = _result(plan, tracks, verdict, None if checks else Need.CHECK)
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


def _result(plan: ScenarioPlan, tracks: list[Track], verdict: Verdict, lacks: Need | None) -> ScenarioResult:
    names = tuple(indicator.name for indicator in indicators_of(tracks))
    return ScenarioResult(
        scenario=plan.name, verdict=verdict, proves=plan.proves, indicators=names, lacks=lacks
    )
