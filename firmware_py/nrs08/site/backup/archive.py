"""A backup's file: a zip. Reading checks it whole, and takes no path from it.

backup.json        `format`; the `station`'s name; `made`, in UTC; the release's `version`; the other `files`;
                   and `profiles`, which gives the file here for each path in the station file
station.toml       byte for byte, with its own module profiles as profiles/N.toml
store.json         `entries`: each latch and isolation, with its `kind`, `since_ms`, `tag`, `mark` and `note`;
                   `known`: the mark of each indicator. Never the acceptance
records.db         the records at one moment, if there are any
commissioning/     each test's sheet and page, as NNNN.json and NNNN.html

It holds no other file, is deflated or stored, and is unsigned. Making or reading one needs room for the
records in the temporary folder.
"""

import errno
import json
import re
import shutil
import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from io import BytesIO
from pathlib import Path
from typing import IO, Any, NamedTuple, Self
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile

from nrs08 import __version__
from nrs08.core.negation import LATCHES
from nrs08.files.foreign import said
from nrs08.files.problems import BadInput, Problem, quoted
from nrs08.files.words import _
from nrs08.observe.recorder.database import Corrupt, has_tables, open_to_read
from nrs08.observe.recorder.records import utc_ms_in, utc_text
from nrs08.vital.store.entries import ISOLATED, RESTORED, Entry, Mark, Note

FORMAT = 1
INDEX, STATION, STORE, RECORDS = "backup.json", "station.toml", "store.json", "records.db"
TEST = re.compile(r"commissioning/[0-9]{4,9}\.(json|html)")
LIMIT_MB = 8000  # unpacked
LIMIT_FILE_MB = 50  # of each file but the records
LIMIT_FILES = 10_000
_KNOWN = re.compile(
    rf"backup\.json|station\.toml|store\.json|records\.db|profiles/[0-9]+\.toml|{TEST.pattern}"
)
_SPARE_BYTES = 2**20
_FIELDS = re.compile(r"[0-9]{1,14} [0-9a-f]{8} [0-9a-f]{32} [0-9a-f]{32} [0-9]{1,9}")
_OF_THE_ZIP = (BadZipFile, zlib.error, EOFError, RuntimeError, OverflowError)
_GARBLED = (*_OF_THE_ZIP, ValueError, LookupError, TypeError, AttributeError)  # or of its JSON


class Index(NamedTuple):
    station: str  # its name
    made_ms: int
    profiles: Mapping[str, str]  # the file in the archive, by the path that the station file gives


class Saved(NamedTuple):
    entries: dict[Entry, Note]
    known: set[Mark]


def is_archive(path: Path) -> bool:
    """Whether it is meant for one. It may be damaged."""
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                return path.suffix.lower() == ".zip" or file.read(4) == b"PK\x03\x04"
    return False


def pack(file: IO[bytes], index: Index, saved: Saved, files: Mapping[str, bytes | Path]) -> None:
    entries = [
        {**entry._asdict(), "mark": entry.mark._asdict(), "note": note._asdict()}
        for entry, note in sorted(saved.entries.items())
    ]
    store = {"entries": entries, "known": [mark._asdict() for mark in sorted(saved.known)]}
    files = {STORE: _json(store), **files}
    head = {
        "format": FORMAT,
        "station": index.station,
        "made": utc_text(index.made_ms),
        "version": __version__,
    }
    head |= {"profiles": index.profiles, "files": sorted(files)}
    with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as packed:
        for name, content in {INDEX: _json(head), **files}.items():
            is_file = isinstance(content, Path)
            with (
                content.open("rb") if isinstance(content, Path) else BytesIO(content) as source,
                packed.open(name, "w", force_zip64=is_file) as target,  # undated: a zip has no 1970
            ):
                shutil.copyfileobj(source, target)


class Archive:
    """Raises `BadInput`, with the cause, for one that cannot be used."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._reading():
            if not path.is_file():
                path.stat()
                raise self._refusal(_("is not a backup of nrs08"))
            if path.stat().st_size > LIMIT_MB * 2**20:
                raise self._too_large(LIMIT_MB)
            self._zip = ZipFile(path)
        try:
            with self._reading():
                self.index = self._checked_index()
                self.saved = _saved(json.loads(self.read(STORE)))
                for name in set(self.names) - {RECORDS}:
                    self.read(name)
        except BaseException:
            self._zip.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self._zip.close()

    @property
    def names(self) -> list[str]:
        return self._zip.namelist()

    def read(self, name: str) -> bytes:
        return b"".join(self.pieces(name))

    def pieces(self, name: str) -> Iterator[bytes]:
        """Never more than the size that the archive states. The last is checked against its CRC."""
        with self._reading():
            info = self._zip.getinfo(name)
            if info.compress_type not in (ZIP_STORED, ZIP_DEFLATED):  # the others unpack without a limit
                raise BadZipFile
            with self._zip.open(info) as file:
                yield from iter(lambda: file.read(2**20), b"")

    def check_records(self) -> None:
        for _piece in self.pieces(RECORDS) if RECORDS in self.names else ():
            pass

    def unpack_records(self, folder: Path) -> Path:
        """Where it has none, neither has the folder."""
        path = folder / RECORDS
        if RECORDS in self.names:
            if self._zip.getinfo(RECORDS).file_size + _SPARE_BYTES > shutil.disk_usage(folder).free:
                cause = _("is too large for the free space in {folder}").format(folder=folder.parent)
                raise BadInput(Problem(str(self.path), cause, _("make room there")))
            with path.open("wb") as file:
                file.writelines(self.pieces(RECORDS))
            with suppress(sqlite3.Error), closing(open_to_read(path)) as connection, suppress(Corrupt):
                has_tables(connection, self.path)  # refuses a later format under the backup's own name
        return path

    def _checked_index(self) -> Index:
        sizes = {info.filename: info.file_size for info in self._zip.infolist()}
        if INDEX not in sizes:
            raise self._refusal(_("is not a backup of nrs08"))
        if sizes[INDEX] > LIMIT_FILE_MB * 2**20:
            raise self._too_large(LIMIT_FILE_MB)
        head = json.loads(self.read(INDEX))
        if head["format"] > FORMAT:
            cause = _("has format {found}, of a later release; this one reads {most}")
            fix = _("upgrade nrs08")
            raise BadInput(Problem(str(self.path), cause.format(found=head["format"], most=FORMAT), fix))
        if len(self.names) > LIMIT_FILES:
            raise self._refusal(_("holds over {most} files").format(most=LIMIT_FILES))
        for name, size in sizes.items():
            if not _KNOWN.fullmatch(name):
                raise self._refusal(_("holds {name}, which is no part of a backup").format(name=quoted(name)))
            if name != RECORDS and size > LIMIT_FILE_MB * 2**20:
                raise self._too_large(LIMIT_FILE_MB)
        if sum(sizes.values()) > LIMIT_MB * 2**20:
            raise self._too_large(LIMIT_MB)
        name, made_ms, profiles = head["station"], utc_ms_in(head["made"]), head["profiles"]
        is_whole = sorted([INDEX, *head["files"]]) == sorted(self.names) and len(sizes) == len(self.names)
        has_files = {STATION, *profiles.values()} <= sizes.keys()
        if not (is_whole and has_files and isinstance(name, str) and made_ms and 0 < made_ms < 10**14):
            raise BadZipFile
        return Index(name, made_ms, profiles)

    def _refusal(self, cause: str) -> BadInput:
        return BadInput(Problem(str(self.path), cause, _("use another backup")))

    def _too_large(self, limit_mb: int) -> BadInput:
        return self._refusal(_("is over the limit of {limit_mb} MB").format(limit_mb=limit_mb))

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except BadInput:
            raise
        except _GARBLED as error:
            raise self._unusable() from error
        except OSError as error:
            if error.errno == errno.EINVAL:  # a garbled offset
                raise self._unusable() from error
            cause = _("cannot be read ({cause})").format(cause=said(error.strerror))
            raise BadInput(Problem(str(self.path), cause, _("check the path"))) from error

    def _unusable(self) -> BadInput:
        if is_archive(self.path):
            return self._refusal(_("is damaged, or cut short"))
        return self._refusal(_("is not a backup of nrs08"))


def _saved(store: Any) -> Saved:
    """An entry's fields become a file's name, so each must be as the store makes it."""
    entries = {}
    for each in store["entries"]:
        note = Note(**each.pop("note"))
        entry = Entry(**each | {"mark": Mark(**each["mark"])})
        is_typed = list(map(type, (*entry[:3], *entry.mark, *note))) == [str, int, *[str] * 7, int]
        fits = is_typed and _FIELDS.fullmatch(" ".join([str(entry.since_ms), entry.tag, *entry.mark]))
        if not (fits and entry.kind in (ISOLATED, RESTORED, *LATCHES) and note.until_ms < 10**14):
            raise BadZipFile
        entries[entry] = note
    return Saved(entries, {Mark(**{key: str(text) for key, text in each.items()}) for each in store["known"]})


def _json(data: object) -> bytes:
    return json.dumps(data, indent=1).encode()
