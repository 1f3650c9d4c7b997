import os
from argparse import ArgumentParser, Namespace
from contextlib import suppress
from pathlib import Path

from nrs08.cause import Cause
from nrs08.cli.dispatch import Exit
from nrs08.cli.isolate import warn
from nrs08.files.causes import describe
from nrs08.files.problems import BadInput, Problem, printable, unwritable
from nrs08.files.words import _
from nrs08.model import Station
from nrs08.observe.supervision.stored import read_store
from nrs08.site.backup.archive import Archive
from nrs08.site.backup.automatic import keep_up
from nrs08.site.backup.making import gathered, note_backup
from nrs08.station import load_station
from nrs08.vital.store.store import StoreFault


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("station", help=_("the station file"))
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument(
        "--out", metavar="FILE", type=Path, help=_("the zip to write (default: one in the backup folder)")
    )
    instead.add_argument(
        "--if-due", action="store_true", help=_("only if the backup folder lacks a recent one of this state")
    )
    parser.set_defaults(keeps_root=True)  # the service's user could not write in the caller's folder


def run(arguments: Namespace) -> int:
    station = load_station(arguments.station)
    try:
        if arguments.out:
            made = _write(station, arguments.out)
        elif not station.backup_folder:
            if arguments.if_due:
                return Exit.GOOD
            fix = _("give --out, or name a folder under [backup]")
            raise BadInput(Problem(str(station.path), _("names no backup folder"), fix))
        elif _awaits_acceptance(station):  # or a blank spare would push out the good backups
            warn(_("This box is not accepted, so it leaves the backup folder as it is."))
            return Exit.GOOD if arguments.if_due else Exit.FAILED
        else:
            made = keep_up(station, station.backup_folder, only_if_due=arguments.if_due)
    except StoreFault as fault:
        made = fault.cause
    if isinstance(made, Cause):
        warn(_("No backup was made: {cause}.").format(cause=describe(made)))
        return Exit.HARDWARE
    if made:
        print(printable(_("Wrote {path}.").format(path=made)))
    return Exit.GOOD


def _awaits_acceptance(station: Station) -> bool:
    """A blank spare's backup would pass for the newest, and push out those that hold the latches."""
    with suppress(StoreFault):  # which the backup then reports
        return not read_store(station).acceptance().is_given
    return False


def _write(station: Station, out: Path) -> Path | Cause | None:
    if os.path.lexists(out) and not _is_replaceable(out, station):
        cause = _("already exists, and is not a backup of this station")
        raise BadInput(Problem(str(out), cause, _("give another name")))
    if not station.state_dir.is_dir():
        cause = _("there is nothing to back up")
        raise BadInput(Problem(str(station.state_dir), cause, _("run the service, or check state_dir")))
    with gathered(station) as contents:
        try:
            contents.write(out)
        except (FileNotFoundError, NotADirectoryError, PermissionError) as error:
            raise unwritable(out, error) from None
    with suppress(OSError):  # a member of the group may read the state folder, and not write it
        note_backup(station, made_ms=contents.index.made_ms)
    return out


def _is_replaceable(out: Path, station: Station) -> bool:
    with suppress(BadInput), Archive(out) as archive:
        return archive.index.station == station.name
    return out.is_file() and not out.stat().st_size
