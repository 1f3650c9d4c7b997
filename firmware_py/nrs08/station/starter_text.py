"""The text of the station files that `nrs08 init` writes, with its comments."""

import re

import tomli_w

from nrs08.core import Timing
from nrs08.files.toml import Document, fold
from nrs08.files.words import N_, _
from nrs08.station.points import Keys

_TIMES = {
    "scan_ms": "",
    "confirm_ms": N_("a shorter pulse of current is a lamp test, not an opening"),
    "hold_ms": N_("keeps the bar steady while the exit signal flashes"),
    "stale_ms": N_("with no valid inputs for this long, the bar drops"),
    "watchdog_ms": N_("the dead-man's time"),
}
_COMMENTS = {
    "box": N_("Only the two relays of the norm; nrs08 check says what that gives up."),
    "folder": N_("The installed box backs itself up here, on the USB stick labelled NRS08."),
    "profile": N_("For another module, run nrs08 init --module. Test its dead-man with: nrs08 qualify"),
    "baud": N_("Set the module to match; nrs08 find-module tells what it has now."),
    "host": N_("The module's address. Most modules have port 502."),
    "heartbeat": N_("The dead-man: a square wave on a transistor output holds the watchdog relay up."),
    "kw_back": N_("That relay's back contact, which shows that it still releases."),
    "alive": N_(
        "A timer keeps this input pulsing. While it stands still, no input of this device is believed."
    ),
    "healthy": N_("On while the service runs with no alarm, so that a dead box announces itself."),
    "lamp": N_("Lit while there is an alarm, so that it shows even if healthy is stuck on."),
    "[[indicator]]": N_(
        "One table for each indicator. `nrs08-wiring` draws the relays and sensors behind these keys."
    ),
    "e1": N_("Current in the green lamp, and in the yellow one (leave e2 out if there is none)."),
    "rcr_back": N_("The back contact of RCR: on = no red, so that a broken wire reads as red."),
    "rmi_back": N_("The back contacts of the bar's relays, which show a weld."),
    "rcr": N_("The red lamp's voltage, sensed a second time: on = red."),
    "rsa_back": N_("The back contact of RSA, the timer that senses an open signal without the controller."),
    "lit": N_("Current in the indicator's lamps, so that a dark indicator raises an alarm."),
    "rmi": N_("The relay that lights the bar."),
    "rpb": N_(
        "The bar needs this relay too. It has another card if there is one, since a card may fail as a whole."
    ),
}
_STRING = r"""(?:"[^"\n]*"|'[^'\n]*')"""
_VALUE = re.compile(rf"[^=\n]*=\s*(?:({_STRING})|\[(?:(?:[\s,]|#.*\n|{_STRING})*{_STRING})?)")


class Text:
    """A file that only grows. In a new one, each key has its comment where it first stands."""

    def __init__(self, old: str = "") -> None:
        self.text = old.rstrip("\n") + "\n" if old else ""
        self._comments = {} if old else dict(_COMMENTS)

    def begin(self, station: Keys) -> None:
        self.text += f"# {_('An NRS 08 station. After each change, run: nrs08 check FILE')}\n"
        self.add("[station]", station)
        self.add("[timing]", {}, _("The norm gives no times. These defaults suit 45 to 80 flashes a minute."))
        for key, comment in _TIMES.items():
            line = f"# {key} = {getattr(Timing(), key)}"
            self.text += f"{line:<28}# {_(comment)}\n" if comment else f"{line}\n"

    def add(self, header: str, keys: Keys, remark: str = "") -> None:
        lines = [self._comment(header), f"# {remark}\n" * bool(remark), f"{header}\n"]
        for key, value in keys.items():
            is_lone = key == "alive" and len(value) == 1
            lines += self._comment(key), tomli_w.dumps({key: value[0] if is_lone else value})
        self.text += "\n" + "".join(lines)

    def _comment(self, key: str) -> str:
        return f"# {_(self._comments.pop(key))}\n" if key in self._comments else ""

    def add_named(self, kind: str, name: str, keys: Keys) -> None:
        self.add(tomli_w.dumps({kind: {name: {}}}).strip(), keys)

    def put(self, table: tuple[str, ...], key: str, value: str | list[str]) -> None:
        """Give a table a key that it lacks, or lengthen the list that it has."""
        document, place = Document(self.text, ""), tuple(map(fold, table))
        header, line = (document.line(each) for each in (place, (*place, key)))
        if not header:
            self.add(f"[{'.'.join(table)}]", {key: value})
            return
        lines = self.text.split("\n")
        before, rest = "\n".join([*lines[: line - 1], ""]), "\n".join(lines[line - 1 :])
        if line != header and (found := _VALUE.match(rest)):
            more = "".join(f", {tomli_w.dumps({'k': each})[4:-1]}" for each in value)
            more = more[2:] if found[0].endswith("[") else more
            grown = f"{rest[: found.start(1)]}[{found[1]}{more}]" if found[1] else found[0] + more
            self.text = before + grown + rest[found.end() :]
        else:
            self.text = before + rest.replace("\n", "\n" + tomli_w.dumps({key: value}), 1)
