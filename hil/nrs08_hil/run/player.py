"""Acts one scenario out on the bench, and brings the bench back to rest."""

from collections.abc import Generator, Iterable, Iterator

from nrs08.cause import because
from nrs08.files.problems import quoted
from nrs08.model import IndicatorSpec
from nrs08_hil.attach.attachment import Attachment, BenchError
from nrs08_hil.plant.actions import Act
from nrs08_hil.plant.plant import Track
from nrs08_hil.plant.trace import Trace
from nrs08_hil.run.alarms import are_met, await_alarms, judge_alarms
from nrs08_hil.run.checks import Played
from nrs08_hil.run.record import Check
from nrs08_hil.scenario.limits import OVERTIME_MS, RELAY_MS, Limits
from nrs08_hil.scenario.model import Alarms, Upset
from nrs08_hil.scenario.moves import Expectation, Move, ScenarioPlan

_POLL_MS = 5

Task = Iterator[float]
"""Yields the time until which it waits."""


class Player:
    def __init__(self, attachment: Attachment, limits: Limits) -> None:
        self._attachment = attachment
        self._limits = limits
        self._names = limits.names()
        self._latched_by = ""  # the scenario that may have left the controller latched

    def play(
        self, plan: ScenarioPlan, tracks: list[Track]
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
                checks += yield from judge_alarms(
                    attachment, move, step, start_ms, indicators_of(tracks), limit_ms
                )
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

    def _outputs(self, tracks: list[Track], expectation: Expectation) -> list[Trace | None]:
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
            yield self._attachment.now_ms() + _POLL_MS

    def _until_output(self, tracks: list[Track], expectation: Expectation, limit_ms: float) -> Task:
        attachment = self._attachment
        outputs = self._outputs(tracks, expectation)
        end_ms = attachment.now_ms() + limit_ms
        while attachment.now_ms() < end_ms and any(o is None or o.level != expectation.bar for o in outputs):
            yield attachment.now_ms() + _POLL_MS
        yield (
            attachment.now_ms() + 2 * RELAY_MS + expectation.bar * self._limits.lamp_ms
        )  # for the lamps to follow

    def rest(self, tracks: list[Track]) -> Task:
        """Wait for the bars to be out, with the controller running."""
        if self._attachment.has_quit():
            yield from self.warm_up(tracks)
        if self._latched_by:
            yield from self._unlatch()
        yield from self._until_output(tracks, Expectation.plain(bar=False), self._names["lapse"])

    def _unlatch(self) -> Task:
        """A latch is a right answer to one scenario, and must not be held against the next."""
        attachment, tracks = self._attachment, self._attachment.plant.tracks
        if attachment.sees_alarms:
            yield from self.clear_alarms(tracks)
        if not (yield from self.warm_up(tracks)):
            cause = because("maybe_latched", name=quoted(self._latched_by))
            raise BenchError(cause)
        self._latched_by = ""

    def clear_alarms(self, tracks: list[Track]) -> Task:
        """Those that earlier scenarios left. An opening and a closing show that each part works."""
        attachment, names, indicators = self._attachment, self._names, indicators_of(tracks)
        if all(are_met(Alarms(), attachment.alarms(), indicator) for indicator in indicators):
            return
        for act in (Act.SET_ROUTE, Act.TRAIN_PASSES):
            for track in tracks:
                track.do(act, None, attachment.now_ms())
            yield attachment.now_ms() + sum(names[n] for n in ("defend", "hold", "hold", "confirm", "stale"))
        attachment.upset(Upset.RESET)
        yield from await_alarms(attachment, Alarms(), indicators, attachment.now_ms() + names["alarm"])

    def tidy(self, plan: ScenarioPlan, tracks: list[Track]) -> Task:
        """Undo whatever a scenario left undone."""
        if is_shared(plan):
            self._attachment.upset(Upset.RESTORE_LINK)
        if plan.may_latch:
            self._latched_by = plan.name
            yield from self._close(tracks)
            yield from self._start()
        elif is_shared(plan):
            yield from self.warm_up(self._attachment.plant.tracks)
        else:
            yield from self._close(tracks)

    def _close(self, tracks: list[Track]) -> Task:
        for track in tracks:
            track.reset(self._attachment.now_ms())
        yield self._attachment.now_ms() + self._names["drop"] + self._limits.speeds.dark_ms

    def warm_up(self, tracks: list[Track]) -> Generator[float, None, bool]:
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


def is_shared(plan: ScenarioPlan) -> bool:
    if Act.FAIL_FLASHER in plan.actions and not plan.lacks_flasher_throughout:
        return True
    return any(isinstance(action, Upset) for action in plan.actions)


def indicators_of(tracks: Iterable[Track]) -> list[IndicatorSpec]:
    return [indicator for track in tracks for indicator in track.indicators]
