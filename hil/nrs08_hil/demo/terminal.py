"""The demo in a terminal: a live picture, or plain lines for a pipe."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from nrs08_hil.demo.view import Notice, SignalView, View
from nrs08_hil.plant.norm import Seen

_COLOURS = {"green": "bright_green", "yellow": "bright_yellow", "red": "bright_red", "white": "bright_white"}
_LINES_ABOVE_NOTES = 16
_MOST_NOTES = 8


@contextmanager
def screen(url: str) -> Iterator[Callable[[View], None]]:
    """Yields the function that shows each new view."""
    invitation = f"Work the signals yourself at {url}  (Ctrl-C stops)"
    console = Console(highlight=False)
    if sys.stdout.isatty() and not console.is_dumb_terminal and console.encoding.startswith("utf"):
        with Live(console=console, auto_refresh=False) as live:
            yield lambda view: live.update(_picture(view, invitation, console.height), refresh=True)
    else:
        print(invitation, flush=True)
        yield _Lines().show


class _Lines:
    """Prints each order, and each change of the service, a signal or an indicator."""

    def __init__(self) -> None:
        self._next_note = 0
        self._said: dict[str, str] = {}

    def show(self, view: View) -> None:
        for note in view.notes:
            if note.number >= self._next_note:
                self._next_note = note.number + 1
                print(_note(note), flush=True)
        states = {"service": view.service} | {s.name: _state(s) for s in view.signals if s.seen}
        for name, state in states.items():
            if self._said.get(name) != state:
                self._said[name] = state
                print(f"{view.at_s:6.1f} s    {name} {state}", flush=True)


def _state(signal: SignalView) -> str:
    return f"{signal.showing:<15} RMI {'up  ' if signal.relays['RMI'] else 'down'}  indicator {signal.seen}"


def _note(note: Notice) -> str:
    return f"{note.at_s:6.1f} s  > {note.target}: {note.what}" + (f"  ({note.expect})" if note.expect else "")


def _picture(view: View, invitation: str, height: int) -> Group:
    head = Text(f"{view.station}  ", "bold")
    for name, state in {"nrs08 run": view.service, **{f"{k} link": v for k, v in view.links.items()}}.items():
        head.append(f"  {name}: ", "not bold").append(
            state, "green" if state in ("running", "up") else "reverse red"
        )
    table = Table(box=None, padding=(0, 1, 0, 0))  # 80 columns
    table.add_column("Signal", no_wrap=True)
    table.add_column("Exit signal", width=23, no_wrap=True)
    for relay in view.signals[0].relays:
        table.add_column(relay, justify="center")
    table.add_column("Indicator", width=13, no_wrap=True)
    table.add_column("Row", justify="right")
    table.add_column("Broken", width=12, no_wrap=True)
    for signal in view.signals:
        lamps = Text(" ").join(
            Text("●", _COLOURS[colour]) if lit else Text("·", "dim") for colour, lit in signal.lamps.items()
        )
        relays = (Text("▲", "bold") if up else Text("·", "dim") for up in signal.relays.values())
        cells = (lamps.append(f" {signal.showing}"), *relays, _indicator(signal), Text(str(signal.row or "")))
        table.add_row(signal.name, *cells, Text(", ".join(signal.faults), "red"))
    room = max(1, min(_MOST_NOTES, height - _LINES_ABOVE_NOTES))
    notes = [Text(_note(note), no_wrap=True, overflow="ellipsis") for note in view.notes[-room:]]
    return Group(head, Text(invitation), "", table, "", *notes)


def _indicator(signal: SignalView) -> Text:
    if signal.seen is Seen.BAR:
        return Text("████ bar", "bold")
    lamps = Text("●●●●") if signal.flashing_lit else Text("····", "dim")
    return Text.assemble(lamps, " ", (signal.seen or "", "red" if signal.seen is Seen.DARK else ""))
