import sys
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterator
from contextlib import suppress

from nrs08.cli import options
from nrs08.cli.dispatch import Exit
from nrs08.cli.isolate import one_line, refuse_if_unseen, warn
from nrs08.files.causes import describe
from nrs08.files.problems import BadInput, Problem, printable
from nrs08.files.words import _, pgettext
from nrs08.model import Station
from nrs08.observe.supervision.commands import NotListening, Unanswered
from nrs08.observe.supervision.last_backup import backup_status
from nrs08.observe.supervision.status import ServiceState, read_status
from nrs08.observe.supervision.stored import read_store
from nrs08.service.orders import RENEW_S, give_order, renew_test
from nrs08.site.backup.standing import backup_lines, when, withheld_lines
from nrs08.site.commission.guide import plain
from nrs08.site.commission.standing import standing
from nrs08.vital.store.orders import Action
from nrs08.vital.store.store import Store, StoreFault

_MOST_MINUTES = 480


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("station", help=_("the station file"))
    parser.add_argument("--by", metavar="WHO", required=True, help=_("who answers for it; it is recorded"))
    parser.add_argument("--reason", metavar="TEXT", help=_("why; it is recorded"))
    trial = _("only let the bars light for a test, while this runs, and at most this long")
    parser.add_argument("--trial", metavar="MINUTES", type=int, help=trial)


def run(arguments: Namespace) -> int:
    by = one_line(arguments.by, "--by", _("give your name"))
    fix = _("say it in a line, or leave the option out")
    reason = "" if arguments.reason is None else one_line(arguments.reason, "--reason", fix)
    station = options.watched_station(arguments)
    refuse_if_unseen(station, is_stopped=read_status(station)["service"] == ServiceState.STOPPED)
    if arguments.trial is not None:
        return _try(station, by, arguments.trial)
    is_asked = bool(sys.stdin and sys.stdin.isatty())
    return offer(station, by, reason, _say, sys.stdin.readline if is_asked else None)


def offer(
    station: Station, by: str, reason: str, say: Callable[[str], None], read: Callable[[], str] | None
) -> Exit:
    """Without `read`, nobody is asked."""
    refusal = _("Not accepted: {cause}.")
    try:
        store = read_store(station)
    except StoreFault as error:
        warn(refusal.format(cause=describe(error.cause)))
        return Exit.HARDWARE
    for line in _what_is_known(station, store):
        say(line)
    is_given, since_ms, _note = store.acceptance()
    if is_given and since_ms:  # a bench's is stored too: systemd may be what runs it
        say(_("The box is already in service."))
        return Exit.GOOD
    if read:
        yes, no = pgettext("answer", "yes"), pgettext("answer", "no")
        say(_("Put the box in service?") + f" [{yes[0]}]{yes[1:]} [{no[0]}]{no[1:]}")
        if plain(read()) not in (yes[0], plain(yes)):
            say(_("Not accepted. No indicator gets the bar until nrs08 accept."))
            return Exit.FAILED
    try:
        (fault, _names), is_running = give_order(station, Action.ACCEPT, {}, reason, by)
    except (NotListening, Unanswered) as error:
        warn(str(error) if isinstance(error, Unanswered) else refusal.format(cause=error))
        return Exit.FAILED
    if fault:
        warn(refusal.format(cause=describe(fault)))
        return Exit.HARDWARE
    if not is_running:
        say(_("The service is stopped. It will follow the order, and record it, when it starts."))
    say(
        _("Accepted by {who}. Each indicator that is neither latched nor isolated is in service.").format(
            who=by
        )
    )
    return Exit.GOOD


def _try(station: Station, by: str, minutes: int) -> Exit:
    if not 0 < minutes <= _MOST_MINUTES:
        raise BadInput(
            Problem("--trial", _("is out of range"), _("give 1 to {most}").format(most=_MOST_MINUTES))
        )
    text = _("The bars may light for {minutes} min, or until Ctrl-C. The box stays as it was.")
    _say(text.format(minutes=minutes))
    until_s = time.monotonic() + 60 * minutes
    with suppress(KeyboardInterrupt):
        while time.monotonic() < until_s:
            renew_test(station, [spec.name for spec in station.indicators], by)
            time.sleep(RENEW_S)
    renew_test(station, [], by)
    return Exit.GOOD


def _what_is_known(station: Station, store: Store) -> Iterator[str]:
    yield from list(withheld_lines(store)) or [_("Nothing is latched or isolated.")]
    is_given, since_ms, note = store.acceptance()
    if not is_given and since_ms:
        made = when(note.until_ms, time.time() - note.until_ms / 1000) if note.until_ms else "?"
        text = _(
            "The recovered backup was made {when}. What was latched or isolated after that is not known."
        )
        yield text.format(when=made)
    elif not is_given:
        yield _("No backup has been recovered. If this Pi replaces another, run nrs08 recover first.")
    yield from backup_lines(backup_status(station))
    yield from standing(station)


def _say(line: str) -> None:
    print(printable(line), flush=True)
