"""Dates that stand for any time. Code that compares them is run once for each possible answer."""

from collections.abc import Iterator
from math import inf

from nrs08_hil.prove.zone import Zone


class Unfollowable(Exception):
    """The code under proof did something that the proof cannot follow, so nothing is proved."""


class Oracle:
    """Answers questions about dates, never contradicting an earlier answer of the same run."""

    zone: Zone

    def __init__(self) -> None:
        self._dates: dict[int, Date] = {}
        self._script: Iterator[bool] = iter(())
        self._answers: list[bool] = []
        self._untried: list[list[bool]] = []

    def date(self, number: int) -> "Date":
        return self._dates.setdefault(number, Date(self, number))

    def runs(self, zone: Zone) -> Iterator[None]:
        """Yields until the loop's body has had every series of answers that `zone` allows."""
        self._untried = [[]]
        while self._untried:
            self.zone, self._script, self._answers = zone, iter(self._untried.pop()), []
            yield

    def choose(self) -> bool:
        answer = next(self._script, None)
        if answer is None:
            self._untried.append([*self._answers, False])
            answer = True
        self._answers.append(answer)
        return answer

    def at_most(self, a: int, b: int, limit_ms: float) -> bool:
        """Whether date a is at most `limit_ms` after date b."""
        within, beyond = self.zone.split(a, b, limit_ms)
        if within is None or beyond is None:
            return beyond is None
        answer = self.choose()
        self.zone = within if answer else beyond
        return answer


class Elapsed:
    """The time from one date to another. All it can do is be compared with a number."""

    __slots__ = ("_end", "_oracle", "_start")

    def __init__(self, oracle: Oracle, end: int, start: int) -> None:
        self._oracle, self._end, self._start = oracle, end, start

    def __le__(self, limit_ms: float) -> bool:
        return self._oracle.at_most(self._end, self._start, limit_ms)

    def __ge__(self, limit_ms: float) -> bool:
        return self._oracle.at_most(self._start, self._end, -limit_ms)

    def __lt__(self, limit_ms: float) -> bool:
        return not self._oracle.at_most(self._start, self._end, -limit_ms)

    def __gt__(self, limit_ms: float) -> bool:
        return not self._oracle.at_most(self._end, self._start, limit_ms)

    def __eq__(self, limit_ms: object) -> bool:
        return isinstance(limit_ms, int | float) and self <= limit_ms and self >= limit_ms

    def __bool__(self) -> bool:
        return self != 0


class Date:
    """It has no value to read, so time cannot sway the core but through the oracle."""

    __slots__ = ("_oracle", "number")

    def __init__(self, oracle: Oracle, number: int) -> None:
        self._oracle, self.number = oracle, number

    def __sub__(self, other: object) -> Elapsed | float:
        if type(other) is Date:
            return Elapsed(self._oracle, self.number, other.number)
        return -_endless(other)

    def __rsub__(self, other: object) -> float:
        return _endless(other)

    def __le__(self, other: object) -> bool:
        return self - other <= 0

    def __ge__(self, other: object) -> bool:
        return self - other >= 0

    def __lt__(self, other: object) -> bool:
        return self - other < 0

    def __gt__(self, other: object) -> bool:
        return self - other > 0

    def __eq__(self, other: object) -> bool:
        return other is not None and self - other == 0

    def __floordiv__(self, period_ms: float) -> int:
        """The phase of a pulsed output: even or odd, whatever the date."""
        return int(self._oracle.choose())

    def __bool__(self) -> bool:
        raise Unfollowable("it asks whether a date is zero")


def _endless(other: object) -> float:
    if isinstance(other, float) and abs(other) == inf:
        return other
    raise Unfollowable(f"it sets a date against {other!r}")
