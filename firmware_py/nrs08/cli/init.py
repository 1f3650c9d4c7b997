import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import cast

from nrs08.cause import Cause
from nrs08.cli import options
from nrs08.files.causes import describe
from nrs08.files.problems import BadInput, Problem, printable, unwritable
from nrs08.files.toml import fold
from nrs08.files.words import _
from nrs08.model import Driver, Station
from nrs08.station import load_station, parse_station
from nrs08.station.from_list import changed, differences
from nrs08.station.points import Module
from nrs08.station.reader import BOXES
from nrs08.station.signal_list import read_signal_list
from nrs08.station.starter import DRIVERS, EXAMPLE, module_named, module_of, station_for


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "file", nargs="?", default="station.toml", help=_("default: station.toml; - prints it")
    )
    parser.add_argument(
        "--module",
        metavar="PROFILE",
        help=_("the Modbus module to use, as many as it takes; default: wago-750"),
    )
    parser.add_argument(
        "--driver", choices=DRIVERS, type=str.lower, help=_("default: the module's usual one")
    )
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument(
        "--box",
        choices=BOXES,
        type=str.lower,
        help=_("default: two-channel; norm has only the two relays of NRS 08"),
    )
    kind.add_argument(
        "--from",
        dest="old",
        metavar="OLD",
        help=_("keep all of this station file, and add the list's new rows"),
    )
    parser.add_argument(
        "--signals", metavar="LIST", type=Path, help=_("a CSV or xlsx list of the exit signals")
    )
    parser.add_argument("--sheet", metavar="NAME", help=_("the list's sheet, if the workbook has several"))


def run(arguments: Namespace) -> int:
    name = arguments.file
    if arguments.sheet is not None and arguments.signals is None:
        raise BadInput(Problem("--sheet", _("only an xlsx list has sheets"), _("leave it out")))
    if arguments.old is not None and arguments.signals is None:
        raise BadInput(Problem("--from", _("has nothing to add"), _("give the list with --signals")))
    old = None if arguments.old is None else load_station(arguments.old)
    signals = read_signal_list(arguments.signals, arguments.sheet) if arguments.signals else EXAMPLE
    path = str(old.path) if old and name == "-" else name
    text = station_for(signals, _module(arguments, old, Path(path).parent), arguments.box, old)
    station = _checked(text, path, old)
    notes = [*_summary(station, old), *signals.notes, *(differences(signals.indicators, old) if old else ())]
    notes += _next_steps(station, old)
    if name == "-":
        print(text, end="")
    else:
        _write(name, text)
        notes.append(_("Wrote {name}. Edit it, then run: nrs08 check {name}").format(name=name))
    for note in notes if name != "-" or arguments.signals or arguments.module else ():
        print(printable(note), file=sys.stderr if name == "-" else sys.stdout)
    return 0


def _module(arguments: Namespace, old: Station | None, folder: Path) -> Module:
    name = arguments.module
    if old and not (name or arguments.driver):
        return module_of(old)
    if name and fold(name).endswith(".toml") and not Path(name).is_absolute():
        name = Path(os.path.relpath(name, folder)).as_posix()  # as the station file will find it
    return module_named(arguments.driver, name, folder)


def _checked(text: str, path: str, old: Station | None) -> Station:
    cause = _("would not work, so it was not written")
    try:
        station = parse_station(text, path)
    except BadInput as error:
        fix = _("mend what follows, in the list or the options")
        raise BadInput(Problem(path, cause, fix), *error.problems) from None
    if old and (names := changed(old, station)):
        cause = _("would change {names}, so it was not written").format(names=options.first_names(names))
        raise BadInput(Problem(path, cause, _("put it in the folder of {old}").format(old=old.path)))
    return station


def _summary(station: Station, old: Station | None) -> Iterator[str]:
    names = [indicator.name for indicator in station.indicators]
    yield _("{station}. Indicators ({count}): {names}.").format(
        station=station.name, count=len(names), names=options.first_names(names)
    )
    if old:
        new = names[len(old.indicators) :]
        yield _("New indicators ({count}): {names}.").format(
            count=len(new), names=options.first_names(new) or "-"
        )
    if modules := [name for name, spec in station.devices.items() if spec.driver is not Driver.GPIO]:
        inputs, outputs = (
            1 + max(number for name in modules for number in (-1, *station.numbers(name, outputs=way)))
            for way in (False, True)
        )
        yield _("Modules: {count}, with at most {inputs} inputs and {outputs} outputs in each.").format(
            count=len(modules), inputs=inputs, outputs=outputs
        )


def _next_steps(station: Station, old: Station | None) -> Iterator[str]:
    """What only the installer can know or do."""
    before = old.devices if old else {}
    new = [spec for spec in station.devices.values() if spec.name not in before]
    if names := options.first_names([f"[io.{spec.name}]" for spec in new if spec.host]):
        yield _("{names}: write the module's host and port.").format(names=names)
    if (
        any(spec.serial_port for spec in new)
        and sum(bool(s.serial_port) for s in station.devices.values()) > 1
    ):
        yield _(
            "Each new module takes an RS-485 adapter. For every port, write its path in /dev/serial/by-id."
        )
    for name, spec in before.items():
        if station.devices[name].alive != spec.alive:
            points = ", ".join(map(str, station.devices[name].alive[len(spec.alive) :]))
            yield _("Wire {points} to the timer TL first: until then, [io.{name}] gives no bar.").format(
                points=points, name=name
            )
        has_grown = old and old.numbers(name, outputs=True) != station.numbers(name, outputs=True)
        if has_grown and spec.profile.dead_man_in_doubt and not spec.is_dead_man_unseen:
            yield _("[io.{name}] has new outputs, so run nrs08 qualify again.").format(name=name)
    for fix in dict.fromkeys(describe(cast("Cause", hazard.arguments["fix"])) for hazard in station.hazards):
        yield _("It is unsafe until you take this step for each module: {fix}.").format(fix=fix)


def _write(name: str, text: str) -> None:
    try:
        with Path(name).open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise BadInput(
            Problem(name, _("already exists"), _("give another name, or remove it first"))
        ) from None
    except OSError as error:
        raise unwritable(name, error) from None
