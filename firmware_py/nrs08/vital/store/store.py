"""The one owner of what withholds a bar. It fails closed: whoever gets a `StoreFault` must give no bar.

Once it is open, what it holds is the truth, and `write` makes the disk equal to that. It takes in any further
entry that appears on the disk, and deletes none but those that have been ended.
"""

import itertools
import os
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from nrs08.cause import Cause, because, cause_of
from nrs08.model import Station
from nrs08.vital.store.disk import Disk
from nrs08.vital.store.entries import (
    ACCEPTED,
    BOX,
    ISOLATED,
    RECOVERED,
    RESTORED,
    Acceptance,
    Entry,
    Mark,
    Note,
    digest,
    heirs,
    mark_of,
    name_digest,
)
from nrs08.vital.store.folder import Folder
from nrs08.vital.store.released import Released, read_released, released_folders

FOLDER_NAME = "store"


class StoreFault(Exception):
    def __init__(self, cause: Cause) -> None:
        self.cause = cause


class StoreLost(StoreFault):
    """Nobody can tell what it held. Its files stay as they are until `begin_anew`."""


class Store:
    def __init__(
        self, station: Station, disk: Disk, existed: Callable[[], bool], served_ms: Callable[[], int] = int
    ) -> None:
        """`existed` says whether an earlier run is known to have had a store in this state folder.

        `served_ms` gives a time at which a release from before the store ran there, or else 0.
        """
        self.marks = {spec.name: mark_of(station, spec) for spec in station.indicators}
        self.entries: dict[Entry, Note] = {}
        self._is_open = False
        self._station, self._disk, self._existed, self._served_ms = station, disk, cache(existed), served_ms
        self._path = station.state_dir / FOLDER_NAME
        file = digest(os.path.realpath(station.path))
        self._file = Mark(file, file)  # by which a store knows its station under another name
        self._start = 0  # one more than the disk has, so that every start has to write
        self._ended: set[Entry] = set()  # and perhaps still on the disk
        self._unnoted: set[Entry] = set()
        self._is_synced = False
        self._released: list[Released] = []
        self._borrowed: dict[Path, set[Entry]] = {}  # from the stores of other state folders
        self._damaged: list[Path] = []  # other places, to be set aside

    def open(self) -> None:
        """Read it, each time until `write` has found or made its folder: the disk may be mounted late."""
        if not self._is_open:
            with self._using_the_disk():
                if lost := self._open(anyway=False):
                    raise StoreLost(lost)

    def begin_anew(self, utc_ms: int, note: Note) -> None:
        """Open a lost store with what is left of it, and with every indicator isolated."""
        with self._using_the_disk():
            self._open(anyway=True)
        self.isolate(self.marks, utc_ms, note)

    def recover(self, saved: Mapping[Entry, Note], known: set[Mark], utc_ms: int, note: Note) -> None:
        """Add a backup's entries to all that is here or left of it, and take the acceptance away."""
        with self._using_the_disk():
            is_whole = Folder(self._path, self._disk).is_whole
            self._open(anyway=True)
        found = dict(self.entries)  # a recovery that was cut off may have left some without their notes
        for entry, its_note in saved.items():
            self._inherit(entry, its_note, known)
        self._unnoted |= {entry for entry in found if found[entry] != self.entries[entry]}
        if is_whole and not self._damaged:  # or only the end of the next write lets it be opened
            self.write()  # so that a power cut leaves no store that says it is recovered, and lacks some
        self.end(self.held(BOX))
        self.add(RECOVERED, BOX, utc_ms, note)
        self.write()

    def accept(self, utc_ms: int, note: Note) -> None:
        """Writes at once. If the disk fails, the box is as accepted as it was."""
        before = self.held(BOX)
        self.add(ACCEPTED, BOX, utc_ms, note)
        try:
            self.end_and_write(before)
        except StoreFault:
            self.end(set(self.held(BOX)).difference(before))
            self.write()
            raise

    def acceptance(self) -> Acceptance:
        """Only a bench needs none. If a power cut has left both kinds, `RECOVERED` sorts last, and counts."""
        for entry in reversed(self.held(BOX)):
            return Acceptance(entry.kind == ACCEPTED, entry.since_ms, self.entries[entry])
        return Acceptance(not self._station.is_installed)

    def write(self) -> bool:
        """Returns whether the notes are on the disk too."""
        with self._using_the_disk():
            folder = Folder(self._path, self._disk)
            self._take(folder)
            wanted = self.entries, {*self.marks.values(), self._file}, self._start
            if not (self._is_synced and folder.holds(*wanted)):
                self._is_synced = False
                self._unnoted |= self.entries.keys() - folder.entries
                if folder.is_blocked:
                    self._set_aside(self._path)
                self._disk.make_folder(self._path)
                self._is_open = True
                folder.write(*wanted)
                self._clear_other_places()
                self._is_synced, self._ended = True, set()
        self._unnoted &= self.entries.keys()
        with suppress(OSError):  # as on a full disk; it is tried again at the next write
            for entry in sorted(self._unnoted):
                folder.write_note(entry, self.entries[entry])
                self._unnoted.remove(entry)
        return not self._unnoted

    def held(self, mark: Mark) -> list[Entry]:
        """An indicator's entries; of each kind, the oldest first."""
        return sorted(entry for entry in self.entries if entry.mark == mark)

    def orphans(self) -> list[Entry]:
        """The entries that no indicator of the station has taken."""
        taken = {entry.origin for entry in self.entries if entry.mark in (BOX, *self.marks.values())}
        return sorted(entry for entry in self.entries if entry.origin not in taken)

    def add(self, kind: str, mark: Mark, utc_ms: int, note: Note) -> None:
        while any(entry.since_ms == utc_ms for entry in (*self.entries, *self._ended)):  # a new origin
            utc_ms += 1
        self.entries[Entry(kind, utc_ms, mark.name[:8], mark)] = note

    def end(self, entries: Collection[Entry]) -> dict[Entry, Note]:
        self._ended.update(entries)
        return {entry: self.entries.pop(entry) for entry in entries}

    def end_and_write(self, entries: Collection[Entry]) -> None:
        """On an order. With the last copy that an indicator has, those under earlier marks end too.

        If the disk fails, they are put back: here, and on the disk as far as it allows.
        """
        ended, origins = self.end(entries), {entry.origin for entry in entries}
        ended |= self.end([entry for entry in self.orphans() if entry.origin in origins])
        try:
            self.write()
        except StoreFault:
            self.entries |= ended
            self.write()
            raise

    def isolate(self, targets: Mapping[str, Mark], utc_ms: int, note: Note) -> None:
        """The targets may come from a newer station file, so each indicator that fits one is isolated."""
        for name, target in targets.items():
            for mark in list(filter(target.fits, self.marks.values())) or [target]:
                self.add(ISOLATED, mark, utc_ms, note._replace(name=name))

    def restore(self, names: Collection[str], utc_ms: int, by: str) -> list[str]:
        """Goes by the name alone, and writes at once. Returns those that were isolated."""
        wanted = {name_digest(name): name for name in names}
        ending = [entry for entry in self.entries if entry.kind == ISOLATED and entry.mark.name in wanted]
        for entry in ending:
            self.entries[entry._replace(kind=RESTORED)] = self.entries[entry]._replace(until_ms=utc_ms, by=by)
        self.end_and_write(ending)
        return sorted({wanted[entry.mark.name] for entry in ending})

    def _open(self, *, anyway: bool) -> Cause | None:
        """Returns why the store is lost, if it is. Nothing is then taken from it, unless `anyway`."""
        station, disk = self._station, self._disk
        if station.is_installed and disk.is_in_memory(self._path):
            raise StoreFault(because("store_in_memory", path=str(station.state_dir)))
        own, borrowed = Folder(self._path, disk), dict(self._in_other_stores())
        listed = {folder: disk.names(folder) for folder in released_folders(station)}
        damaged = [folder.path for folder in borrowed if not folder.is_whole]
        damaged += [folder for folder, names in listed.items() if names is None]
        if not anyway:
            if own.is_blank and self._existed():
                return because("store_missing", path=str(self._path))
            for path in damaged if own.is_whole or own.is_blank else [self._path]:
                return because("store_damaged", path=str(path))
        paths = [folder / name for folder, names in listed.items() for name in sorted(names or ())]
        self._released = [each for path in paths for each in read_released(path, station, self.marks, disk)]
        self._borrowed = {folder.path: entries for folder, entries in borrowed.items()}
        self._damaged, self._start = damaged, own.starts + 1
        self._take(own)
        if own.is_blank and not anyway and (since_ms := self._served_ms()):  # an upgrade stays in service
            self.entries[Entry(ACCEPTED, since_ms, BOX.name[:8], BOX)] = Note()
        taken = {entry.origin for entry in self.entries}
        found = [(e, folder.note(e), folder.known) for folder, entries in borrowed.items() for e in entries]
        for entry, note, known in found + [(entry, note, set()) for _, entry, note in self._released]:
            if entry.origin not in taken and entry not in self._ended:
                self._inherit(entry, note, known)
        return None

    def _in_other_stores(self) -> Iterator[tuple[Folder, set[Entry]]]:
        """A default state folder is named after its station, so a new name leaves the store behind.

        This station file's own entries are all taken. Of another file's, only those for the same outputs are.
        """
        home, relays = self._station.state_dir.parent, {mark.relay for mark in self.marks.values()}
        names = self._disk.names(home) if self._station.has_default_state_dir else None
        for name in sorted(set(names or ()) - {self._station.state_dir.name}):
            folder = Folder(home / name / FOLDER_NAME, self._disk)
            if self._file in folder.known:
                yield folder, folder.entries
            elif folder.is_whole:
                yield folder, {entry for entry in folder.entries if entry.mark.relay in relays}

    def _take(self, folder: Folder) -> None:
        for entry in sorted(folder.entries - self.entries.keys() - self._ended):
            self._inherit(entry, folder.note(entry), folder.known)

    def _inherit(self, entry: Entry, note: Note, known: set[Mark]) -> None:
        marks = heirs(entry.mark, known, self.marks.values())
        if entry.kind == RESTORED or entry.mark == BOX:  # it withholds no bar of its own: no doubt to settle
            marks = [mark for mark in marks if mark.fits(entry.mark)]
        self.entries |= {entry._replace(mark=mark): note for mark in (entry.mark, *marks)}

    def _clear_other_places(self) -> None:
        """An entry stays in the place that it was taken from until it has ended here."""
        disk, held = self._disk, {entry.origin for entry in self.entries}
        while self._damaged:
            self._set_aside(self._damaged[-1])
            self._damaged.pop()
        for path, entry, _ in self._released:
            if entry.origin not in held and disk.names(path.parent):
                disk.remove(path)
                disk.sync(path.parent)
        for path, entries in self._borrowed.items():
            folder, ended = Folder(path, disk), {entry for entry in entries if entry.origin not in held}
            if folder.is_whole and ended & folder.entries:
                folder.write(folder.entries - ended, folder.known, folder.starts)

    def _set_aside(self, path: Path) -> None:
        taken = self._disk.names(path.parent) or ()
        names = (f"{path.name}.damaged-{number}" for number in itertools.count(1))
        self._disk.rename(path, next(name for name in names if name not in taken))

    @contextmanager
    def _using_the_disk(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            path = str(error.filename or self._path)
            raise StoreFault(because("store_unusable", path=path, error=cause_of(error))) from error
