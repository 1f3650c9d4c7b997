"""The store's disk: real files that can fail, be slow, and lose in a power cut what was not yet synced."""

import errno
import os
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path
from random import Random

from nrs08.vital.store.disk import Disk
from nrs08_hil.plant.agenda import Agenda
from nrs08_hil.simulate.allowances import SYNC_MS
from nrs08_hil.simulate.faults import Mishap, Trouble
from nrs08_hil.simulate.process import Process

_MOMENT_MS = 0.01


class FailingDisk(Disk):
    def __init__(self, agenda: Agenda, random: Random) -> None:
        self.mishaps: list[Mishap] = []  # those in force
        self.process: Process | None = None
        self.is_quick = True  # while a service starts, for which the judges allow no time
        self.aimed: list[Callable[[], None] | None] = []  # what each of its next changes sets off
        self.changed_ms = 0.0
        self._agenda, self._random = agenda, random
        self._unsynced: dict[Path, Callable[[], None]] = {}  # how to undo each change

    def names(self, folder: Path) -> list[str] | None:
        self._fail_under(Trouble.DEAD_DISK, errno.EIO)
        return super().names(folder)

    def make_folder(self, folder: Path) -> None:
        if not folder.is_dir():
            self._change(folder, partial(shutil.rmtree, folder, ignore_errors=True))
        super().make_folder(folder)

    def create(self, path: Path) -> None:
        self._change(path, partial(path.unlink, missing_ok=True))
        super().create(path)

    def fill(self, path: Path, data: bytes) -> None:
        self._fail_under(Trouble.FULL_DISK, errno.ENOSPC)
        self._write()
        super().fill(path, data)

    def remove(self, path: Path) -> None:
        self._change(path, path.touch)
        super().remove(path)

    def rename(self, path: Path, name: str) -> None:
        self._write()
        super().rename(path, name)

    def sync(self, folder: Path) -> None:
        if self.process and not self.is_quick:
            ends_ms = [m.end_ms for m in self.mishaps if m.trouble is Trouble.HUNG_DISK]
            self.process.wait(max(ends_ms, default=self._agenda.now_ms) + self._random.uniform(0, SYNC_MS))
        self._write()
        self._fail_under(Trouble.BAD_SYNC, errno.EIO)
        super().sync(folder)
        self._unsynced = {path: undo for path, undo in self._unsynced.items() if path.parent != folder}

    def is_in_memory(self, folder: Path) -> bool:
        return any(mishap.trouble is Trouble.STATE_IN_RAM for mishap in self.mishaps)

    def lose_power(self) -> None:
        """All the changes since the last sync are undone, or any of them."""
        share = self._random.choice((0.5, 1))
        for path, undo in reversed(self._unsynced.items()):
            if self._random.random() < share and path.parent.is_dir():
                undo()
        self._unsynced = {}

    def delete(self, folder: Path) -> None:
        shutil.rmtree(folder, ignore_errors=True)
        self.forget_unsynced()

    def forget_unsynced(self) -> None:
        self._unsynced = {}

    def _change(self, path: Path, undo: Callable[[], None]) -> None:
        self._write()
        self._unsynced.setdefault(path, undo)

    def _write(self) -> None:
        if self.aimed and (blow := self.aimed.pop(0)) and self.process:
            self._agenda.at(self._agenda.now_ms, blow)
            self.process.wait(self._agenda.now_ms + _MOMENT_MS)
        self._fail_under(Trouble.DEAD_DISK, errno.EIO)
        self._fail_under(Trouble.READ_ONLY_DISK, errno.EROFS)
        self.changed_ms = self._agenda.now_ms

    def _fail_under(self, trouble: Trouble, number: int) -> None:
        if any(mishap.trouble is trouble for mishap in self.mishaps):
            raise OSError(number, os.strerror(number))
