import json
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from datetime import datetime
from typing import Any

from nrs08.cli import options
from nrs08.cli.columns import aligned
from nrs08.cli.dispatch import Exit
from nrs08.files.causes import describe, shown
from nrs08.files.problems import printable
from nrs08.files.words import N_, _, language, term
from nrs08.observe.alarms.kinds import Kind, wording
from nrs08.observe.recorder.moments import day_first_text
from nrs08.observe.recorder.terms import relay
from nrs08.observe.supervision.status import ServiceState, read_status
from nrs08.observe.supervision.stored import read_store
from nrs08.site.backup.standing import backup_lines, withheld_lines
from nrs08.site.commission.standing import standing
from nrs08.station import Station
from nrs08.vital.store.store import StoreFault

_SERVICE = {
    "running": N_("running"),
    "starting": N_("starting"),
    "stalled": N_("STALLED: a scan loop has stopped"),
    "frozen": N_("FROZEN: the process is there but does not report"),
    "stopped": N_("STOPPED: the service is not running"),
    "unreadable": N_("UNKNOWN: the status cannot be read"),
}
_DOUBTS = {
    "rmi_stuck_up": N_("THE BAR MAY BE LIT: RMI was up against its command"),
    "bar_uncommanded": N_("THE BAR MAY BE LIT: it draws current against its command"),
    "rmi_stuck_down": N_("RMI does not rise"),
    "lamps_steady": N_("the lamps may not be flashing"),
    "link_lost": N_("link lost"),
    "inputs_unknown": N_("inputs unknown"),
    "outputs_disabled": N_("outputs held off"),
}
_LINK = {True: N_("Link {name}: up"), False: N_("Link {name}: LOST")}
_FLASHER = {
    True: N_("Flasher {name}: working"),
    False: N_("Flasher {name}: FAILED"),
    None: N_("Flasher {name}: not proved"),
}
_SUPPLY = {
    True: N_("Supply {name}: present"),
    False: N_("Supply {name}: LOST"),
    None: N_("Supply {name}: unknown"),
}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("station", help=_("the station file"))
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument("--json", action="store_true", help=_("print what the panel's /api/status gives"))
    instead.add_argument(
        "--withheld", action="store_true", help=_("only list what the store holds against a bar")
    )


def run(arguments: Namespace) -> int:
    station = options.watched_station(arguments)
    if arguments.withheld:
        return _list_withheld(station)
    status = read_status(station)
    if arguments.json:
        print(json.dumps(status, indent=2))
    else:
        for line in _lines(station, status):
            print(printable(line.rstrip()))
    return Exit.GOOD if status["ok"] else Exit.FAILED


def _list_withheld(station: Station) -> Exit:
    try:
        store = read_store(station)
    except StoreFault as fault:
        print(printable(describe(fault.cause)), file=sys.stderr)
        return Exit.HARDWARE
    lines = list(withheld_lines(store))
    if not store.acceptance().is_given:
        lines.append(f"{wording(Kind.NOT_ACCEPTED, language()).cause}.")
    for line in lines:
        print(printable(line))
    return Exit.FAILED if lines else Exit.GOOD


def _lines(station: Station, status: dict[str, Any]) -> Iterator[str]:
    service = _(_SERVICE.get(status["service"], status["service"]))
    yield f"{status['station']}: {service}{_aside(shown(status, 'detail'))}"
    if station.sha256 and status["sha256"] not in (None, station.sha256):
        yield _("The station file has changed since the service started; restart it to use the new one.")
    if status["service"] == ServiceState.RUNNING:
        yield ""
        yield from _table(status)
        yield ""
        for link in status["links"]:
            yield _(_LINK[link["up"]]).format(name=link["name"]) + _aside(shown(link, "cause"))
        for flasher in status["flashers"]:
            yield _(_FLASHER[flasher["working"]]).format(name=flasher["name"])
        for supply in status["supplies"]:
            yield _(_SUPPLY[supply["present"]]).format(name=term(supply["name"]))
        yield "" if status["alarms"] else _("No alarms.")
    for alarm in status["alarms"]:
        yield from _alarm(alarm, status)
    yield from standing(station)
    if status["backup"] and (station.is_installed or status["backup"]["time"] or station.backup_folder):
        yield from backup_lines(status["backup"])


def _alarm(alarm: dict[str, Any], status: dict[str, Any]) -> Iterator[str]:
    words = alarm[language()]
    subject = term(alarm["subject"]) if alarm["of_supply"] else alarm["subject"]
    danger = " " + _("(WRONG SIDE)") if alarm["wrong_side"] else ""
    what = f"{subject}: {words['cause']}" if subject else words["cause"]
    yield _("ALARM") + f" {what}{_aside(words['detail'])}.{danger}"
    yield f"      {words['action']}."
    since = day_first_text(datetime.fromisoformat(alarm["since"]).astimezone().replace(microsecond=0))
    state = _("silenced") if alarm["silenced"] else _("ringing") if status["has_bell"] else _("not silenced")
    if status["bell"] is None and not alarm["deliberate"]:
        state = _("and not seen to clear")
    yield "      " + _("Since {time}, {state}.").format(time=since, state=state)


def _table(status: dict[str, Any]) -> Iterator[str]:
    rows = [_("Indicator|Aspect|Row|RMI|RMI ops|RCR ops|Bar h|Flashing h").split("|")]
    for indicator in status["indicators"]:
        basis = term("proved" if indicator["proved"] else "commanded")
        if indicator["doubt"]:
            basis = _(_DOUBTS.get(indicator["doubt"], indicator["doubt"]))
        if "isolated" in indicator["faults"]:
            basis += ", " + _("ISOLATED")
        if Kind.NOT_ACCEPTED in indicator["faults"]:
            basis += ", " + _("NOT ACCEPTED")
        counts = (status["counters"] or {}).get(indicator["name"])
        wear = ["-"] * 4
        if counts:
            wear = [f"{counts[key]:.0f}" for key in ("rmi_operations", "rcr_operations")]
            wear += [f"{counts[key] / 3600:.1f}" for key in ("bar_seconds", "flashing_seconds")]
        row = "|".join(map(str, indicator["rows"])) or "-"
        is_down = indicator["inputs"].get("rmi_back")  # its own contact, where that is read
        commanded = "?" if indicator["doubt"] else relay(indicator["rmi"])  # it may not have arrived
        rmi = commanded if is_down is None else relay(not is_down)
        rows.append([indicator["name"], f"{term(indicator['aspect'])} ({basis})", row, rmi, *wear])
    yield from aligned(rows)


def _aside(text: str) -> str:
    return f" ({text})" if text else ""
