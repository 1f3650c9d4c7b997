"""Virtual time: it jumps from each thing that is due to the next."""

import heapq
import itertools
import math
from collections.abc import Callable
from typing import Any


class Agenda:
    def __init__(self) -> None:
        self.now_ms = 0.0
        self._due: list[tuple[float, int, Callable[..., object], tuple[Any, ...]]] = []
        self._order = itertools.count()

    def at(self, due_ms: float, action: Callable[..., object], *arguments: Any) -> None:
        heapq.heappush(self._due, (due_ms, next(self._order), action, arguments))

    @property
    def next_ms(self) -> float:
        return self._due[0][0] if self._due else math.inf

    def run(self, until_ms: float) -> None:
        due = self._due
        while due and due[0][0] <= until_ms:
            due_ms, _, action, arguments = heapq.heappop(due)
            if due_ms > self.now_ms:
                self.now_ms = due_ms
            action(*arguments)
        self.now_ms = max(self.now_ms, until_ms)

    # As the clock of an emulated module.

    def seconds(self) -> float:
        return self.now_ms / 1000

    def call_at_second(self, due: float, action: Callable[[], None]) -> None:
        self.at(due * 1000 + 1e-9, action)  # not a rounding error early
