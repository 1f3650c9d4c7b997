import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Collection

from nrs08.cli import options
from nrs08.cli.dispatch import Exit
from nrs08.files.causes import describe
from nrs08.files.problems import BadInput, Problem, printable, quoted
from nrs08.files.toml import fold
from nrs08.files.words import _
from nrs08.model import Station
from nrs08.observe.supervision.commands import NotListening, Unanswered
from nrs08.observe.supervision.status import ServiceState, read_status
from nrs08.service.orders import give_order
from nrs08.service.ownership import is_owned_under_another_folder
from nrs08.site.host import layout
from nrs08.vital.store.entries import ISOLATED, Mark, mark_of, name_digest
from nrs08.vital.store.orders import Action

LONGEST_REASON = 500


def add_target(parser: ArgumentParser) -> None:
    parser.add_argument("station", help=_("the station file"))
    parser.add_argument("name", help=_("an indicator, or an exit signal for all of its indicators"))


def add_arguments(parser: ArgumentParser) -> None:
    add_target(parser)
    parser.add_argument("--reason", metavar="TEXT", required=True, help=_("why, and by whom; it is recorded"))


def one_line(text: str, option: str, fix: str) -> str:
    line = " ".join(text.split())
    if not 0 < len(line) <= LONGEST_REASON:
        raise BadInput(
            Problem(option, _("must have 1 to {most} characters").format(most=LONGEST_REASON), fix)
        )
    return line


def run(arguments: Namespace) -> int:
    reason = one_line(arguments.reason, "--reason", _("say in a line why the indicator is out of service"))
    station = options.watched_station(arguments)
    targets = targets_of(station, arguments.name)
    try:
        (fault, without_reason), is_running = give_order(station, Action.ISOLATE, targets, reason)
    except (NotListening, Unanswered):
        text = _("The service has not confirmed the order, so take {name} as NOT isolated.")
        warn(f"{text.format(name=arguments.name)} {_('Stopping the service withholds every bar.')}")
        return Exit.FAILED
    if fault:
        text = _("{name} is NOT isolated for good: {cause}. Give the order again once that is mended.")
        warn(text.format(name=arguments.name, cause=describe(fault)))
        return Exit.HARDWARE
    if without_reason:
        warn(_("The disk is full, so the reason is not kept."))
    if not is_running:
        print(_("The service is stopped. It will follow the order, and record it, when it starts."))
    for name in targets:
        print(printable(_("{name} is isolated: it gets no bar until nrs08 restore.").format(name=name)))
    _name_those_left(station, arguments.name, targets)
    return Exit.GOOD


def warn(text: str) -> None:
    print(printable(text), file=sys.stderr)


def _name_those_left(station: Station, wanted: str, done: Collection[str]) -> None:
    """An indicator that has its signal's name is taken alone, although the signal may have been meant."""
    isolated = {alarm["subject"] for alarm in read_status(station)["alarms"] if alarm["kind"] == ISOLATED}
    for spec in station.indicators:
        if fold(spec.signal) == fold(wanted) and spec.name not in (*isolated, *done):
            text = _("{name} also repeats {signal}, and is NOT isolated. To isolate it, name it.")
            warn(text.format(name=spec.name, signal=spec.signal))


def targets_of(station: Station, wanted: str, others: Collection[str] = ()) -> dict[str, Mark]:
    """A running service knows its indicators although its file has since been broken or edited."""
    status = read_status(station)
    refuse_if_unseen(station, is_stopped=status["service"] == ServiceState.STOPPED)
    signals = dict.fromkeys(others, "") | {each["name"]: each["signal"] for each in status["indicators"]}
    signals |= {spec.name: spec.signal for spec in station.indicators}
    names = [name for name in signals if name == wanted]
    names = names or [name for name in signals if fold(name) == fold(wanted)]
    names = names or [name for name, signal in signals.items() if signal and fold(signal) == fold(wanted)]
    if not names:
        cause = _("the station has no indicator {name}").format(name=quoted(wanted))
        fix = _("use one of {names}").format(names=options.first_names(signals))
        raise BadInput(Problem(str(station.path), cause, fix if signals else _("mend the station file")))
    marks = {spec.name: mark_of(station, spec) for spec in station.indicators}
    return {name: marks.get(name, Mark(name_digest(name), name_digest(name))) for name in names}


def refuse_if_unseen(station: Station, *, is_stopped: bool) -> None:
    """An order must reach the running service, or else the installed one."""
    if is_owned_under_another_folder(station):
        cause = _("its I/O is run by an nrs08 process that keeps its state elsewhere")
        fix = _("name the file that the service runs on; on an installed box, name none")
        raise BadInput(Problem(str(station.path), cause, fix))
    if is_stopped and layout.is_apart_from_the_installed(station):
        cause = _("no service runs on it, and the installed one might never see the order")
        raise BadInput(Problem(str(station.path), cause, _("name no station file")))
