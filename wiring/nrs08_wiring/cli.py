"""The `nrs08-wiring` command."""

import argparse
import gc
import re
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from nrs08 import __version__
from nrs08.cli.dispatch import Exit, add_language, asked_language, guarded
from nrs08.files.foreign import said
from nrs08.files.problems import BadInput, Problem, printable
from nrs08.files.words import _, speaking
from nrs08.station import load_station
from nrs08_wiring.boards.netlists import TOOL
from nrs08_wiring.dossier.files import CHANGE_FILES, PAGE, PDF, SPANISH_FILES, compile_dossier
from nrs08_wiring.drawing.sheet import MARK, Issue
from nrs08_wiring.faults.runs import GARBAGE_THRESHOLD
from nrs08_wiring.progress import shown

_OURS = {r"sheet-\d+\.svg": MARK, r"(watchdog-card|gpio-board)\.net": TOOL}
"""The files that only some dossiers have, each with words by which this program knows its own."""
_CHANGE_LISTS = [*(f"{name}.csv" for name in CHANGE_FILES), *CHANGE_FILES.values()]


def main(argv: Sequence[str] | None = None) -> int:
    words = sys.argv[1:] if argv is None else argv
    with speaking(asked_language(words)):
        arguments = _parser().parse_args(words)
    issue = Issue(*(getattr(arguments, field) for field in Issue._fields))
    with speaking(arguments.lang):
        return guarded(lambda: _run(arguments.station, arguments.since, arguments.out, issue))


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="nrs08-wiring", description=_("Draws a station's relay box, and computes its single faults.")
    )
    words = _("show program's version number and exit")
    parser.add_argument("--version", action="version", help=words, version=f"nrs08-wiring {__version__}")
    parser.add_argument("station", type=Path, metavar="STATION", help=_("the station file"))
    parser.add_argument("--out", type=Path, metavar="DIR", required=True, help=_("the folder to write to"))
    words = _("the station file of the box as it is built; adds the list of changes")
    parser.add_argument("--since", type=Path, metavar="OLD", help=words)
    add_language(parser)
    block = parser.add_argument_group(_("title block"), _("A field that is not given stays empty."))
    for field, caption in zip(Issue._fields, Issue().captioned(), strict=True):
        block.add_argument(f"--{field.replace('_', '-')}", default="", metavar="TEXT", help=caption.lower())
    return parser


def _run(path: Path, since: Path | None, folder: Path, issue: Issue) -> int:
    station, built = load_station(path), load_station(since) if since else None
    _write(folder, {})  # refuse a bad folder before the slow part
    gc.set_threshold(GARBAGE_THRESHOLD)
    with shown() as tell:
        dossier = compile_dossier(station, issue, built, tell)
    files = dossier.files
    _write(folder, files)
    cautions = list(dossier.cautions)
    spanish = [*SPANISH_FILES.values(), *(CHANGE_FILES.values() if built else ())]
    for names, stale in (
        (spanish, _("only --lang es renews {files}, which may now be out of date.")),
        (() if built else _CHANGE_LISTS, _("only --since renews {files}, which may now be out of date.")),
    ):
        if left := [name for name in names if name not in files and (folder / name).exists()]:
            cautions.append(stale.format(files=", ".join(left)))
    for line in dossier.changes.lines() if dossier.changes else ():
        print(printable(line))
    for caution in cautions:
        print(printable(_("Caution: {caution}").format(caution=caution)))
    summary = _(
        "{faults} single faults computed. The bar lasts at most {ms:.0f} ms against red; "
        "{wrong} are wrong-side."
    )
    print(summary.format(faults=dossier.faults, ms=dossier.longest_against_red_ms, wrong=dossier.wrong_side))
    written = _("Wrote {count} files. Print {pdf}, or open {page}")
    print(printable(written.format(count=len(files), pdf=folder / PDF, page=folder / PAGE)))
    return Exit.GOOD


def _write(folder: Path, files: Mapping[str, bytes]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (folder / name).write_bytes(content)
        # A file left from another dossier would pass for part of this one.
        for old in folder.iterdir() if files else ():
            if old.name not in files and _is_ours(old):
                old.unlink()
    except OSError as error:
        cause = _("cannot be written ({cause})").format(cause=said(error.strerror))
        raise BadInput(
            Problem(str(error.filename or folder), cause, _("give --out a folder that you can write to"))
        ) from None


def _is_ours(path: Path) -> bool:
    return any(
        re.fullmatch(name, path.name) and path.is_file() and mark.encode() in path.read_bytes()
        for name, mark in _OURS.items()
    )
