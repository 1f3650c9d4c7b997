"""The shipped core and its monitor, stepped together from any saved state."""

from collections.abc import Iterator
from typing import NamedTuple, cast

from nrs08.core import Indicator, Mode, Timing
from nrs08_hil.prove.dates import Oracle, Unfollowable
from nrs08_hil.prove.monitor import Claim, Monitor, Move
from nrs08_hil.prove.snapshot import Fields, Place, Shape
from nrs08_hil.prove.zone import Zone


class Setup(NamedTuple):
    timing: Timing
    mode: Mode
    flash_ms: float | None = None
    has_rpb: bool = False

    def monitor(self) -> Monitor:
        return Monitor(Indicator(*self), *self)


class Branch(NamedTuple):
    """One way that a move can go."""

    move: Move
    zone: Zone  # the times at which it goes so: the state's dates, then the step's and the sample's
    broken: Claim | None
    shape: int  # the shape it leads to, by number
    dates: tuple[int, ...]  # which of the zone's dates is now the latest step, and which fills each blank


class System:
    def __init__(self, setup: Setup, moves: tuple[Move, ...]) -> None:
        self.setup = setup
        self._moves = moves
        self._monitor = setup.monitor()
        self._fields = Fields(self._monitor)
        self._oracle = Oracle()
        self._numbers: dict[Shape, int] = {}
        self._shapes: list[Shape] = []
        self.places: list[list[Place]] = []
        """For each shape, where it keeps dates. Shape 0 is the state at start, and keeps none."""
        self._save()

    def outcomes(self, shape: int, stepped: Zone) -> Iterator[Branch]:
        """Every way that every move can go from `shape`, at the times that `stepped` allows."""
        oracle, monitor = self._oracle, self._monitor
        *dates, now, sampled = (oracle.date(number) for number in range(1, len(stepped.bounds)))
        restore = self._fields.restorer(self._shapes[shape], dates)
        for move in self._moves:
            now_ms, sampled_ms = cast(float, now), cast(float, sampled if move.late else now)
            for _ in oracle.runs(stepped):
                restore()
                try:
                    broken = monitor.step(move, now_ms, sampled_ms)
                except Unfollowable:
                    raise
                except Exception as error:
                    if "'Date'" in str(error) or "'Span'" in str(error):
                        raise Unfollowable(f"it does arithmetic on a date: {error}") from error
                    broken = Claim.RUNS
                target, kept = (shape, ()) if broken else self._save()
                yield Branch(move, oracle.zone, broken, target, (now.number, *kept))

    def _save(self) -> tuple[int, tuple[int, ...]]:
        shape, dates = self._fields.save()
        try:
            number = self._numbers.setdefault(shape, len(self._shapes))
        except TypeError as error:
            raise Unfollowable(f"it keeps something that cannot be saved: {error}") from error
        if number == len(self._shapes):
            self._shapes.append(shape)
            self.places.append(self._fields.places(shape))
        return number, dates
