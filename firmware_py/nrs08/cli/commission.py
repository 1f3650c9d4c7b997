import fcntl
import os
import select
import signal
import socket
import sys
import termios
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager, suppress

from nrs08 import __version__
from nrs08.cause import Cause
from nrs08.cli import options
from nrs08.cli.accept import offer
from nrs08.cli.dispatch import Exit
from nrs08.files.problems import BadInput, Problem, printable
from nrs08.files.words import _
from nrs08.observe.supervision.status import read_status
from nrs08.service.orders import RENEW_S, renew_test
from nrs08.service.ownership import owning
from nrs08.service.probe import Probe, probing
from nrs08.site.commission.guide import Guide, typed_line
from nrs08.site.commission.record import render
from nrs08.site.commission.resume import lines_of
from nrs08.site.commission.service_checks import Status
from nrs08.site.commission.sheet import Binder, Outcome, Sheet
from nrs08.site.commission.standing import verdict
from nrs08.site.commission.step import Measured
from nrs08.site.commission.steps import steps_of
from nrs08.site.commission.wiring_check import WiringCheck
from nrs08.site.host.box import Computer
from nrs08.station import Station, load_station
from nrs08.vital.host import Host
from nrs08.vital.link.messages import Reading

_MONTHS, _MOST_MONTHS = 12, 60


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("station", help=_("the station file"))
    parser.add_argument("--by", metavar="NAME", help=_("who does the test; asked for if left out"))
    parser.add_argument("--periodic", action="store_true", help=_("begin the periodic test"))
    parser.add_argument(
        "--months", metavar="N", type=int, help=_("until the next test (default: as last time, or 12)")
    )
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument("--restart", action="store_true", help=_("do every step again"))
    instead.add_argument("--skipped", action="store_true", help=_("do the steps that the last test skipped"))
    instead.add_argument(
        "--record", action="store_true", help=_("only print the last test's record, as HTML")
    )


def run(arguments: Namespace) -> int:
    if arguments.record:
        return _print_record(options.watched_station(arguments))
    if arguments.months is not None and not 0 < arguments.months <= _MOST_MONTHS:
        raise BadInput(
            Problem("--months", _("is out of range"), _("give 1 to {most}").format(most=_MOST_MONTHS))
        )
    station, console = load_station(arguments.station), Terminal()
    if station.hazards:
        raise BadInput(Problem(arguments.station, _("is unsafe"), _("run nrs08 check, and mend it first")))
    binder, wiring, eyes = Binder(station), WiringCheck(station), _Eyes(station)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with _alone(binder):
        sheet = _sheet(station, binder, arguments)
        steps = steps_of(station, wiring)
        console.say(
            _(
                "Work with the signaller's agreement, and with no train that relies on these indicators. "
                "With the box switched off, these are still live: strip X0 (the supplies), X1 (the station's "
                "alarm loops, and any supply that is watched), X2 and its fuses (the interlocking's taps), "
                "the signals' wires through the sensors, and the battery, up to G2 and QS1. Every step is "
                "saved: you may quit, and run this again."
            )
        )
        by = " ".join((arguments.by or "").split())
        try:
            with suppress(EOFError, KeyboardInterrupt):
                if not by:
                    console.say(_("Who does the test?"))
                    by = typed_line(console)
                Guide(station, wiring, eyes, console, by).lead(steps, sheet, binder.write)
        finally:
            eyes.allow_bars([], by)
            eyes.let_go()
        console.say("\n" + verdict(sheet))
        if sheet.results:
            binder.write(sheet)
            path = binder.path(sheet.number, ".html")
            path.write_text(render(sheet), encoding="utf-8")
            console.say(
                _("The record is in {path}. For a copy, add: --record > record.html").format(path=path)
            )
        if by and sheet.is_finished and sheet.tested and eyes.status()["accepted"] is False:
            console.forget_typed()
            with suppress(EOFError, KeyboardInterrupt):
                reason = _("test {number}").format(number=sheet.number)
                offer(station, by, reason, console.say, lambda: typed_line(console))
    return Exit.GOOD if sheet.count(Outcome.PASSED) == len(sheet.lines) else Exit.FAILED


def _print_record(station: Station) -> Exit:
    binder = Binder(station)
    if not (numbers := binder.numbers()):
        raise BadInput(Problem(str(binder.folder), _("holds no test"), _("run nrs08 commission")))
    if (sheet := binder.read(numbers[0])) is None:
        raise BadInput(
            Problem(str(binder.path(numbers[0])), _("cannot be read as a test"), _("use the page beside it"))
        )
    sys.stdout.buffer.write(render(sheet).encode())
    return Exit.GOOD


def _sheet(station: Station, binder: Binder, arguments: Namespace) -> Sheet:
    """With the last one's results that stand. A finished sheet, or another file's, is never changed."""
    number = max(binder.numbers(), default=0)
    last = binder.read(number) if number else None
    months = arguments.months or (last.months if last else _MONTHS)
    is_periodic = bool(last and last.periodic and not last.is_finished)
    if arguments.restart or (arguments.periodic and not is_periodic):
        last, is_periodic = None, arguments.periodic
    lines = lines_of(station, last)
    sheet = Sheet(number + 1, station.name, station.sha256, is_periodic, months, [], lines)
    if arguments.skipped and not sheet.count(Outcome.SKIPPED):
        cause = _("no test of this station file has steps that were skipped")
        raise BadInput(Problem("--skipped", cause, _("leave it out")))
    for line in lines if arguments.skipped else ():
        if line.has(Outcome.SKIPPED):
            line.reopen()
    if last and sheet.results:
        sheet.boxes = last.boxes
        is_same = last.sha256 == sheet.sha256 and [a.basis for a in last.lines] == [b.basis for b in lines]
        sheet.periodic |= is_same and last.periodic
        if is_same and (not last.is_finished or (sheet.is_finished and months == last.months)):
            sheet.number = number
        text = _(
            "Going on from test {number}: {count} of {all} steps stand as passed. After a repair, or to do"
            " them all again, add --restart."
        )
        print(text.format(number=number, count=sheet.count(Outcome.PASSED), all=len(lines)))
    elif number and not (arguments.restart or arguments.periodic):
        text = _("Test {number} no longer fits this station file or release, so a new one begins.")
        print(text.format(number=number))
    if not sheet.is_finished:
        sheet.boxes = list(dict.fromkeys([*sheet.boxes, _this_box()]))
    return sheet


def _this_box() -> str:
    board = [Computer().text(f"/proc/device-tree/{name}").strip("\0") for name in ("model", "serial-number")]
    return " · ".join(filter(None, (socket.gethostname(), *board, f"nrs08 {__version__}")))


@contextmanager
def _alone(binder: Binder) -> Iterator[None]:
    """Two testers at once would write over each other's results."""
    binder.folder.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(binder.folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            cause = _("another nrs08 commission is running")
            raise BadInput(Problem(str(binder.folder), cause, _("quit that one first"))) from None
        yield
    finally:
        os.close(descriptor)


class _Eyes:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._held = ExitStack()
        self._probe: Probe | None = None
        self._allowed: Sequence[str] = []
        self._allowed_s = 0.0

    def status(self) -> Status:
        return read_status(self._station)

    def readings(self) -> list[Reading] | None:
        with suppress(BadInput):  # another process has the I/O
            self._probe = self._probe or self._held.enter_context(probing(self._station))
        return self._probe.readings() if self._probe else None

    def failures(self) -> Mapping[str, Cause]:
        return self._probe.failures() if self._probe else {}

    def let_go(self) -> None:
        self._probe = None
        self._held.close()

    def run(self, trial: Callable[[Host], Measured]) -> Measured:
        self.let_go()
        with owning(self._station):
            return trial(Host())

    def allow_bars(self, names: Sequence[str], by: str) -> None:
        if names != self._allowed or (names and time.monotonic() - self._allowed_s >= RENEW_S):
            self._allowed, self._allowed_s = names, time.monotonic()
            renew_test(self._station, names, by)


class Terminal:
    def __init__(self) -> None:
        self._waiting = b""

    def say(self, text: str) -> None:
        print(*map(printable, text.split("\n")), sep="\n", flush=True)

    def typed(self) -> str | None:
        if b"\n" not in self._waiting and select.select([0], [], [], 0)[0]:
            more = os.read(0, 4096)
            if not (more or self._waiting):
                raise EOFError
            self._waiting += more or b"\n"
        line, ending, rest = self._waiting.partition(b"\n")
        if not ending:
            return None
        self._waiting = rest
        return line.decode(errors="replace")

    def forget_typed(self) -> None:
        if os.isatty(0):
            self._waiting = b""
            termios.tcflush(0, termios.TCIFLUSH)
