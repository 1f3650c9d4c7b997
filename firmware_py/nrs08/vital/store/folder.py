"""A store on the disk: a folder of files whose names say all that matters, so that a full disk loses nothing.

    KIND.SINCE.TAG.NAME.RELAY.NUMBER.CRC  an entry, with its note inside as JSON if there was room
    known.NAME.RELAY.NUMBER               an indicator that the store has had
    count.ENTRIES.START                   there are at least this many entries, so a lost or garbled one shows

Other files are left alone.
"""

import json
import re
import zlib
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from nrs08.core.negation import LATCHES
from nrs08.vital.store.disk import Disk
from nrs08.vital.store.entries import ACCEPTED, ISOLATED, RECOVERED, RESTORED, Entry, Mark, Note

_MARK = r"([0-9a-f]{32})\.([0-9a-f]{32})\.([0-9]+)"
_KINDS = "|".join([ISOLATED, RESTORED, ACCEPTED, RECOVERED, *LATCHES])
_ENTRY = re.compile(rf"({_KINDS})\.(0|[1-9][0-9]{{0,13}})\.([0-9a-f]{{8}})\.{_MARK}\.[0-9a-f]{{8}}")
_KNOWN = re.compile(rf"known\.{_MARK}")
_COUNT = re.compile(r"count\.([0-9]+)\.([0-9]+)")


class Folder:
    """What it held when it was listed."""

    def __init__(self, path: Path, disk: Disk) -> None:
        listed = disk.names(path)
        entries, known, counts = (
            [found for name in listed or () if (found := pattern.fullmatch(name))]
            for pattern in (_ENTRY, _KNOWN, _COUNT)
        )
        named = {each[0]: Entry(each[1], int(each[2]), each[3], Mark(*each.groups()[3:])) for each in entries}
        self.path = path
        self.entries = {entry for name, entry in named.items() if name == _name(entry)}
        self.known = {Mark(*found.groups()) for found in known}
        self.is_blocked = listed is None  # by something that is no folder
        self.is_blank = not (entries or known or counts or self.is_blocked)
        self.is_whole = any(int(found[1]) <= len(self.entries) for found in counts)
        self.starts = max((int(found[2]) for found in counts), default=0)
        self._names = {*map(_name, self.entries), *(found[0] for found in (*known, *counts))}
        self._disk = disk

    def holds(self, entries: Collection[Entry], known: Collection[Mark], start: int) -> bool:
        return self._names == set().union(*_names(entries, known, start))

    def write(self, entries: Collection[Entry], known: Collection[Mark], start: int) -> None:
        """Make it hold just these. In this order, a power cut at any point leaves every entry that is wanted.

        An indicator must not be known before the entries that it takes are there, nor an entry be counted.
        """
        disk, groups = self._disk, _names(entries, known, start)
        if not self.is_whole:  # it must stay so until it is, or new entries could make up for lost ones
            disk.sync(self.path.parent)
            for name in sorted(filter(_COUNT.fullmatch, self._names)):
                disk.remove(self.path / name)
                self._names.remove(name)
            disk.sync(self.path)
        for names in groups:
            for name in sorted(names - self._names):
                disk.create(self.path / name)
            disk.sync(self.path)
        for name in sorted(self._names.difference(*groups)):
            disk.remove(self.path / name)
        disk.sync(self.path)

    def note(self, entry: Entry) -> Note:
        with suppress(OSError, ValueError, TypeError, RecursionError):
            note = Note(**json.loads(self._disk.read(self.path / _name(entry))[0]))
            if list(map(type, note)) == list(map(type, Note())) and note.until_ms < 10**14:
                return note
        return Note()

    def write_note(self, entry: Entry, note: Note) -> None:
        self._disk.fill(self.path / _name(entry), json.dumps(note._asdict()).encode())


def _name(entry: Entry) -> str:
    name = f"{entry.kind}.{entry.since_ms}.{entry.tag}.{'.'.join(entry.mark)}"
    return f"{name}.{zlib.crc32(name.encode()):08x}"


def _names(entries: Collection[Entry], known: Collection[Mark], start: int) -> list[set[str]]:
    marks = {f"known.{'.'.join(mark)}" for mark in known}
    return [set(map(_name, entries)), {f"count.{len(entries)}.{start}"}, marks]
