"""The recorder's thread: the only one that waits for the database."""

import math
import os
import sqlite3
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from nrs08 import __version__
from nrs08.cause import Cause, because, cause_of
from nrs08.files.causes import in_full, stored
from nrs08.model import Station
from nrs08.observe.recorder.backlog import Backlog
from nrs08.observe.recorder.database import FILE_NAME, is_corruption
from nrs08.observe.recorder.mending import Mending, has_room
from nrs08.observe.recorder.patrol import Patrol
from nrs08.observe.recorder.records import Entry, Topic, describe_setup, setup_digest, to_json, utc_text
from nrs08.observe.recorder.store import Counters, Store, Vanished

MOST_WAITING = 10_000  # about 4 MB; while the file cannot be written, the rest become a gap
_PERIOD_S = 0.5  # a kill loses this, and the supervisor's period
_STUCK_S = 5
_IDLE_S = 600  # with nothing to record, lamp hours are still saved this often
_AGE_CHECK_S = 3600
_MOST_SET_ASIDE = 3  # in one run: a card that corrupts every file must not be filled with them
_CHORES_S = 0.15  # between two commits; with the period, an alarm is on the card within a second


class Writer:
    def __init__(
        self,
        station: Station,
        counted: Callable[[], Counters],
        utc_ms: int,
        monotonic_ms: float,
        *,
        has_store: bool = False,
        now: Callable[[], tuple[int, float]] | None = None,
    ) -> None:
        """`counted` gives what this run has added to the counters. The times are those of its start.

        `now` stands for the real clocks in a simulation.
        """
        self._simulated_now = now
        self.path = station.state_dir / FILE_NAME
        self.head: tuple[int, bytes] | None = None
        self.gaps = 0
        """How often this run has lost records, or found damage."""
        self.loss: Cause | None = None
        """The cause, the last time."""
        self.patrol = Patrol(self.path)
        # Empty, so that a full disk has room for it. It tells the next run what this one could not.
        self._unwritten = station.state_dir / "records.unwritten"
        self._was_unwritten: bool | None = None
        self._limits = station.recorder
        self._counted = counted
        self._counters_before: Counters | None = None
        self._setup = describe_setup(station, has_store)
        start = {"version": __version__, "station": station.name, "sha256": station.sha256}
        start["setup"] = setup_digest(self._setup)
        self._start = Entry(utc_ms, monotonic_ms, Topic.START, "", "", to_json(start))
        self._backlog = Backlog[Entry](MOST_WAITING, lambda entry: (entry.kind, entry.subject))
        self.put = self._backlog.put
        self._opening = [self._start]  # what a file needs before any other entry of this run
        self._pending: list[Entry] = []
        self._store: Store | None = None
        self._error: Cause | None = None
        self._has_stop = False
        self._set_aside = self._too_old = 0
        self._mending: Mending | None = None
        self._has_indexes = False
        self._turned_s = self._saved_s = self._aged_s = time.monotonic()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="recorder", daemon=True)

    def start(self) -> None:
        self._thread.start()
        threading.Thread(target=self.patrol.run, args=(self._closing,), name="patrol", daemon=True).start()

    def close(self, timeout_s: float) -> bool:
        """Returns whether everything was written."""
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join(timeout_s)
        return not (self._thread.is_alive() or self._error)

    @property
    def fault(self) -> Cause | None:
        """Why nothing is being written, if so."""
        return because("disk_stuck") if time.monotonic() - self._turned_s > _STUCK_S else self._error

    def counters(self) -> Counters | None:
        """None until those of earlier runs have been read."""
        if self._counters_before is None:
            return None
        totals = dict(self._counters_before)
        for name, counts in self._counted().items():
            totals[name] = {key: round(totals.get(name, {}).get(key, 0) + n, 1) for key, n in counts.items()}
        return totals

    def flush(self, *, is_last: bool = False) -> None:
        """One turn of the thread. What cannot be written waits for the next."""
        if self._was_unwritten is None:
            self._was_unwritten = os.path.lexists(self._unwritten)
        for _ in range(2):  # a file that cannot be appended to is replaced at once
            try:
                self._write(is_last)
                self._error = None
                break
            except Exception as error:
                self._error = in_full(error)
                if not self._recover(error):
                    break
        if self._error and self.head is None and not os.path.lexists(self._unwritten):
            with suppress(OSError):
                self._unwritten.touch()
        self._turned_s = time.monotonic()
        if is_last:
            self._drop_store()

    def _run(self) -> None:
        self.flush()
        while not self._closing.wait(_PERIOD_S):
            self.flush()
        self.flush(is_last=True)

    def _write(self, is_last: bool) -> None:
        store = self._store or self._open()
        store.check()
        now_s = time.monotonic()
        if self._opening or self._pending:
            self._commit(store)
        self._pending, overflow = self._backlog.take()
        if overflow:
            self._lose(because("not_written"))
            last = self._pending[-1] if self._pending else overflow.latest[0]
            self._pending += [
                _gap(last, because("not_written"), overflow.lost),
                *overflow.latest,
            ]
        if self._pending or is_last or self._error or now_s - self._saved_s >= _IDLE_S:
            self._commit(store)
        if is_last:
            return
        found, self.patrol.found = self.patrol.found, None
        if found and found[0] == os.fstat(store.descriptor).st_ino:
            self._begin_mending(found[1], is_writable=True)
        until_s = time.monotonic() + _CHORES_S
        if self._mending is None:
            self._tidy(store, until_s)
        elif self._mend(until_s):
            self._commit(self._open())

    def _tidy(self, store: Store, until_s: float) -> None:
        try:
            if not self._has_indexes:
                self._has_indexes = True
                self._add_indexes(store)
            if time.monotonic() - self._aged_s >= _AGE_CHECK_S:
                self._aged_s, self._too_old = (
                    time.monotonic(),
                    store.too_old(_now()[0], self._limits.keep_days),
                )
            while store.prune_through(self._too_old, *_now()) or store.prune_to_size(*_now()):
                if time.monotonic() >= until_s:
                    break
        except sqlite3.Error as error:
            if not is_corruption(error):
                raise
            self._begin_mending(error, is_writable=True)
        self.head = store.head

    def _add_indexes(self, store: Store) -> None:
        with suppress(sqlite3.OperationalError):  # on a full disk, the next run tries again
            store.add_indexes(self._is_at_work)

    def _is_at_work(self) -> None:
        self._turned_s = time.monotonic()

    def _commit(self, store: Store) -> None:
        entries = self._opening + self._pending
        self._has_stop |= any(entry.kind == Topic.STOP for entry in entries)
        running_at_ms = None if self._has_stop else (self._simulated_now or _now)()[0]
        store.append(entries, self._setup, self.counters() or {}, running_at_ms)
        self._opening, self._pending = [], []
        if self._mending:
            self._mending.later += entries
        if self.head is None:
            with suppress(OSError):
                self._unwritten.unlink()
        self.head, self._saved_s = store.head, time.monotonic()

    def _open(self) -> Store:
        self._store = store = Store(self.path, self._limits.max_mb)
        if self._counters_before is None:
            self._counters_before = store.counters
            if self._was_unwritten:
                self._opening.insert(0, _gap(self._start, because("run_unrecorded")))
            if store.running_at_utc_ms is not None:
                cause = because("no_stop", time=utc_text(store.running_at_utc_ms))
                self._opening.insert(0, _gap(self._start, cause))
        return store

    def _recover(self, error: Exception) -> bool:
        """Returns whether the way is now clear for a new file."""
        if isinstance(error, Vanished):
            self._drop_store()
            self._begin_anew(self._lose(because("database_gone")))
            return True
        try:
            return (
                is_corruption(error)
                and self._begin_mending(error, is_writable=False)
                and self._mend(math.inf)
            )
        except (OSError, sqlite3.Error):
            return False

    def _begin_mending(self, damage: Exception, *, is_writable: bool) -> bool:
        """With no room for a copy, a file that can still be appended to is better than an empty one."""
        if self._mending is None:
            if self._set_aside < _MOST_SET_ASIDE and (has_room(self.path) or not is_writable):
                self._mending = Mending(self.path, self._store, self._setup)
                self._lose(
                    because("database_set_aside", error=cause_of(damage), name=self._mending.kept.name)
                )
            elif is_writable:
                self._lose(because("database_corrupt", path=str(self.path), error=cause_of(damage)))
        return self._mending is not None

    def _mend(self, until_s: float) -> bool:
        """Returns whether the damaged file has been replaced."""
        mending, self._mending = self._mending, None
        assert mending is not None and self.loss is not None
        try:
            if not mending.advance(until_s):
                self._mending = mending
                return False
            # Before closing, which would copy the write-ahead log into a file still at its place.
            has_records, was_open = mending.swap(), self._store is not None
        except BaseException:
            mending.abandon()
            raise
        self._set_aside += 1
        self._drop_store()
        self._pending[:0] = mending.later
        if not (has_records and was_open):  # or the chain goes on, and shows by itself what is missing
            self._begin_anew(self.loss)
        return True

    def _begin_anew(self, cause: Cause) -> None:
        self._opening = [self._start, _gap(self._pending[0] if self._pending else _now(), cause)]

    def _lose(self, cause: Cause) -> Cause:
        self.loss = cause
        self.gaps += 1
        return cause

    def _drop_store(self) -> None:
        if self._mending:
            self._mending.abandon()
        self._mending, self._too_old = None, 0
        store, self._store = self._store, None
        if store:
            with suppress(Exception):
                store.close()


def _now() -> tuple[int, float]:
    return round(time.time() * 1000), time.monotonic() * 1000


def _gap(at: Entry | tuple[int, float], cause: Cause, lost: int | None = None) -> Entry:
    return Entry(at[0], at[1], Topic.GAP, "", "", to_json({**stored("cause", cause), "lost": lost}))
