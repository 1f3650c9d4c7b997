"""The service's threads as greenlets, which can be frozen and killed.

A greenlet runs in no time, and gives way only where a thread would block. It wakes a little late, by an
amount that depends on the seed, the thread and the time alone. That shuffles links that are due together,
and draws on no dice, so a shortcut in the service cannot change what happens to it.
"""

import math
from collections.abc import Callable
from random import Random

from greenlet import GreenletExit, getcurrent, greenlet

from nrs08_hil.plant.agenda import Agenda
from nrs08_hil.simulate.faults import Mishap, Moment
from nrs08_hil.simulate.history import History

WAKING_MS = 0.02  # the latest that a thread wakes
_SPIN = 100_000  # readings of the clock without a wait


class Thread:
    def __init__(self, body: Callable[[], None], salt: int) -> None:
        self.greenlet = greenlet(body)
        self.salt = salt
        self.due_ms = math.inf


class Process:
    def __init__(self, agenda: Agenda, history: History, random: Random) -> None:
        self.thawed_ms = -math.inf  # the end of the latest freeze, which may lie ahead
        self.current: Thread | None = None
        self.threads: list[Thread] = []
        self._agenda = agenda
        self._history = history
        self._delays_ms = [random.uniform(WAKING_MS / 10, WAKING_MS) for _ in range(61)]
        self._main = getcurrent()
        self._coming: Mishap | None = None  # a freeze that waits for its moment
        self._readings = self._readings_left = 0
        self._is_killed = False

    def start(self, body: Callable[[], None]) -> None:
        self.threads.append(Thread(body, 17 * len(self.threads)))
        self.wake(self.threads[-1], self._agenda.now_ms)

    def now_ms(self) -> float:
        self._readings += 1
        if self._coming and self._coming.moment is Moment.WORKING and self.current:
            self._readings_left -= 1
            if self._readings_left < 0:
                self._freeze_here(self._coming, self.current)
        elif self._readings > _SPIN:
            raise RuntimeError("a thread spins without waiting")
        return self._agenda.now_ms

    def about_to_send(self) -> None:
        if self._is_killed:
            raise GreenletExit
        if self._coming and self._coming.moment is Moment.SENDING and self.current:
            self._freeze_here(self._coming, self.current)

    def wait(self, until_ms: float) -> None:
        """Block the thread that calls, until that time or an earlier `wake`."""
        if self._is_killed:
            raise GreenletExit
        assert self.current, "only a link's thread may wait"
        self.wake(self.current, until_ms)
        self._main.switch()

    def wake(self, thread: Thread, at_ms: float) -> None:
        if at_ms < thread.due_ms:
            at_ms += self._delays_ms[(int(at_ms * 997) + thread.salt) % 61]
            if at_ms < thread.due_ms:
                thread.due_ms = at_ms
                self._agenda.at(at_ms, self._resume, thread, at_ms)

    def freeze(self, mishap: Mishap) -> None:
        if mishap.moment is Moment.WAITING:
            self._freeze(mishap)
        else:
            self._coming, self._readings_left = mishap, mishap.clock_readings

    def kill(self) -> None:
        """A `finally` in the service still runs, but can no longer reach a wire."""
        self._is_killed, self._coming = True, None
        for thread in self.threads:
            thread.due_ms = -math.inf
            thread.greenlet.throw()

    def _freeze(self, mishap: Mishap) -> None:
        now_ms = self._agenda.now_ms
        end_ms = now_ms + mishap.end_ms - mishap.start_ms
        self.thawed_ms = max(self.thawed_ms, end_ms)
        self._history.upset(mishap, now_ms, end_ms)

    def _freeze_here(self, mishap: Mishap, thread: Thread) -> None:
        self._coming = None
        self._freeze(mishap)
        thread.due_ms = self.thawed_ms  # ahead of the others, since it may hold a lock
        self._agenda.at(thread.due_ms, self._resume, thread, thread.due_ms, True)
        self._main.switch()

    def _resume(self, thread: Thread, due_ms: float, is_first: bool = False) -> None:
        if thread.due_ms != due_ms:
            return
        if is_first and due_ms < self.thawed_ms:
            thread.due_ms = self.thawed_ms
            self._agenda.at(thread.due_ms, self._resume, thread, thread.due_ms, True)
            return
        thread.due_ms = math.inf
        if due_ms <= self.thawed_ms and not is_first:
            self.wake(thread, self.thawed_ms)
            return
        self.current, self._readings = thread, 0
        thread.greenlet.switch()
        self.current = None


class Waker:
    def __init__(self, process: Process, agenda: Agenda) -> None:
        self._process = process
        self._agenda = agenda
        self._is_woken = False
        self._waiting: Thread | None = None

    def wake(self) -> None:
        self._is_woken = True
        if self._waiting:
            self._process.wake(self._waiting, self._agenda.now_ms)

    def wait(self, until_ms: float) -> bool:
        if not self._is_woken and until_ms > self._agenda.now_ms:
            self._waiting = self._process.current
            self._process.wait(until_ms)
            self._waiting = None
        was_woken, self._is_woken = self._is_woken, False
        return was_woken
