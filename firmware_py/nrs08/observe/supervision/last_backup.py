"""What the state folder says of the last backup, and the service's watch on it.

The service never touches the backups' own folder, which may be a share that hangs.
"""

import json
import threading
import time
from contextlib import suppress
from typing import Any, NamedTuple

from nrs08.cause import Cause, because
from nrs08.files.causes import stored
from nrs08.model import Station
from nrs08.observe.recorder.records import utc_text
from nrs08.observe.supervision.stored import read_store
from nrs08.vital.store.entries import RESTORED, digest
from nrs08.vital.store.store import Store, StoreFault

FILE_NAME = "backup.json"
PERIOD_S = 6 * 3600
PATIENCE_S = 1800  # the timer's ten minutes, and the fifteen that a backup may take
_LOOK_S = 1
_DUE_LOOK_S = 60  # it reads the whole store


class LastBackup(NamedTuple):
    made_ms: int = 0  # UTC; of any backup. The rest is of those in the station's backup folder
    placed_ms: int = 0
    file: str = ""
    store: str = ""  # its `fingerprint`
    sha256: str = ""  # of the station file
    fault: Cause | None = None  # why the latest try failed

    def is_behind(self, store: Store) -> bool:
        """A clock that has been set back makes it so, since its age is then not known."""
        is_recent = 0 <= time.time() - self.placed_ms / 1000 < PERIOD_S
        return not is_recent or self.store != fingerprint(store)


def fingerprint(store: Store) -> str:
    """An edit of the station file leaves it as it is."""
    kept = {(*entry.origin, *note) for entry, note in store.entries.items() if entry.kind != RESTORED}
    return digest(json.dumps(sorted(kept)))


def read_last(station: Station) -> LastBackup:
    with suppress(OSError, ValueError, TypeError, RecursionError):
        last = LastBackup(**json.loads((station.state_dir / FILE_NAME).read_bytes()))
        if list(map(type, last[:-1])) == list(map(type, LastBackup()[:-1])) and 0 <= last.made_ms < 10**14:
            return last._replace(fault=_cause(last.fault) if last.fault else None)
    return LastBackup()


def backup_status(station: Station) -> dict[str, Any]:
    last = read_last(station)
    return _status(station, last, last.fault if station.backup_folder else None)


class BackupWatch:
    """It reads the disk in a thread of its own."""

    def __init__(self, station: Station) -> None:
        self.fault: Cause | None = None
        self._station = station
        self._last: LastBackup | None = None
        self._looked_s = self._due_s = time.monotonic()
        self._is_due = False

    def start(self, closing: threading.Event) -> None:
        def watch() -> None:
            self.look()
            while not closing.wait(_LOOK_S):
                self.look()

        threading.Thread(target=watch, name="backup", daemon=True).start()

    def status(self) -> dict[str, Any] | None:
        return self._last and _status(self._station, self._last, self.fault)

    def look(self) -> None:
        """A backup that hangs, or that nothing starts, says nothing. So one that stays due is a fault too."""
        before, self._last, now_s = self._last, read_last(self._station), time.monotonic()
        if not self._station.backup_folder:
            return
        if self._last != before or now_s - self._looked_s >= _DUE_LOOK_S:
            was_due = self._is_due and before is not None and before.placed_ms == self._last.placed_ms
            self._looked_s, self._due_s = now_s, self._due_s if was_due else now_s
            with suppress(StoreFault):  # which has its own alarm
                store = read_store(self._station)
                self._is_due = store.acceptance().is_given and self._last.is_behind(store)
        has_timer = self._station.is_installed  # on a bench, nothing starts a backup
        is_overdue = has_timer and self._is_due and now_s - self._due_s >= PATIENCE_S
        overdue = because("backup_overdue", minutes=PATIENCE_S // 60) if is_overdue else None
        self.fault = self._last.fault or overdue


def _status(station: Station, last: LastBackup, fault: Cause | None) -> dict[str, Any]:
    age_s = time.time() - last.made_ms / 1000
    return {
        "time": utc_text(last.made_ms) if last.made_ms else None,
        "age_s": round(age_s) if last.made_ms and age_s >= 0 else None,
        "folder": station.backup_folder and str(station.backup_folder),
        **stored("fault", fault),
    }


def _cause(coded: Any) -> Cause:
    code, arguments = coded
    pairs = dict(arguments).items()
    return Cause(str(code), {name: _cause(each) if isinstance(each, list) else each for name, each in pairs})
