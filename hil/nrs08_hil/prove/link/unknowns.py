"""Numbers known only to lie in a range. A step that compares one is run again for each possible answer."""

from collections.abc import Callable, Iterator
from typing import TypeVar

from nrs08_hil.prove.dates import Unfollowable

Result = TypeVar("Result")
Range = tuple[float, float]


class Oracle:
    def __init__(self) -> None:
        self.found: dict[str, Range] = {}
        """By name: what the answers so far leave of each range. They never contradict each other."""
        self._answers: list[bool] = []
        self._asked = 0

    def every_way(self, step: Callable[[], Result], known: dict[str, Range]) -> Iterator[Result]:
        answers = self._answers = []
        while True:
            self.found, self._asked = dict(known), 0
            yield step()
            while answers and not answers[-1]:
                answers.pop()
            if not answers:
                return
            answers[-1] = False

    def is_at_most(self, name: str, whole: Range, limit: float, grain: float) -> bool:
        low, high = self.found.get(name, whole)
        if high <= limit or low > limit:
            return high <= limit
        if self._asked == len(self._answers):
            self._answers.append(True)
        answer = self._answers[self._asked]
        self._asked += 1
        self.found[name] = (low, limit) if answer else (limit + grain, high)
        return answer


class Unknown:
    """`sign` times a named number, plus `offset`. Two values of that number differ by at least `grain`."""

    __slots__ = ("grain", "name", "offset", "oracle", "sign", "whole")

    def __init__(
        self, oracle: Oracle, name: str, whole: Range, grain: float, sign: int = 1, offset: float = 0
    ) -> None:
        self.oracle, self.name, self.whole, self.grain = oracle, name, whole, grain
        self.sign, self.offset = sign, offset

    def most(self) -> float:
        low, high = self.oracle.found.get(self.name, self.whole)
        return self.offset + (high if self.sign > 0 else -low)

    def __add__(self, other: float) -> "Unknown":
        return Unknown(self.oracle, self.name, self.whole, self.grain, self.sign, self.offset + _known(other))

    def __sub__(self, other: float) -> "Unknown":
        return self + -_known(other)

    def __rsub__(self, other: float) -> "Unknown":
        return Unknown(self.oracle, self.name, self.whole, self.grain, -self.sign, other - self.offset)

    def __le__(self, other: float) -> bool:
        limit = _known(other) - self.offset
        if self.sign > 0:
            return self.oracle.is_at_most(self.name, self.whole, limit, self.grain)
        return not self.oracle.is_at_most(self.name, self.whole, -limit - self.grain, self.grain)

    def __lt__(self, other: float) -> bool:
        return self <= _known(other) - self.grain

    def __gt__(self, other: float) -> bool:
        return not self <= other

    def __ge__(self, other: float) -> bool:
        return not self < other

    def __eq__(self, other: object) -> bool:
        return self <= _known(other) and self >= _known(other)

    def __bool__(self) -> bool:
        return self != 0

    def __format__(self, spec: str) -> str:
        return "?"


def _known(number: object) -> float:
    if isinstance(number, int | float):
        return number
    raise Unfollowable("it sets one remembered date or count against another")
