"""What the demo does when left to itself."""

from typing import NamedTuple

from nrs08.files.words import NP_
from nrs08_hil.demo.controls import CLOSE, MEND, OPEN, SERVICE, Click


class Cue(NamedTuple):
    at_s: float
    order: Click
    expect: str = ""


CUES = tuple(
    Cue(at_s, Click(target, what), expect)
    for at_s, target, what, expect in (
        (0.3, "S1/1", OPEN, NP_("rig", "green lights the bar")),
        (0.9, "S2/2", "open at flashing green", NP_("rig", "the signal flashes, the bar stays steady")),
        (1.6, "S1/3", "shunt", NP_("rig", "red and white is not an open signal")),
        (2.0, "S1/4", "open at yellow", NP_("rig", "yellow lights the bar too")),
        (2.6, "S1/1", CLOSE, NP_("rig", "red drops the bar at once")),
        (3.6, "east", "cut", NP_("rig", "its watchdog drops S1/4; S2/2, on the west link, stays")),
        (5.0, "east", "restore", NP_("rig", "the service reconnects by itself")),
        (5.4, "S2/2", "burn the bar lamp", NP_("rig", "row 12: dark, never flashing")),
        (7.2, SERVICE, "kill", NP_("rig", "SIGKILL: the watchdogs drop every bar")),
        (8.5, SERVICE, "start", NP_("rig", "a bar comes back only where its signal is open")),
        (12, "S2/2", MEND, ""),
        (13, "S2/2", CLOSE, ""),
        (14, "S1/3", CLOSE, ""),
        (15, "S2/5", OPEN, ""),
        (
            17,
            "S2/5",
            "burn the green lamp",
            NP_("rig", "row 10: the signal falls back to yellow, the bar stays"),
        ),
        (19, "S1/2", "burn a flashing lamp", NP_("rig", "row 14: all four go out")),
        (22, "S1/2", OPEN, NP_("rig", "row 13: the bar still works")),
        (24, "S1/4", "light yellow with red", NP_("rig", "row 9: red wins")),
        (
            27,
            "S2/1",
            "fail the flasher",
            NP_("rig", "rows 15 and 16: the west end goes dark, but for S2/5's bar"),
        ),
        (31, "S2/1", MEND, ""),
        (33, SERVICE, "freeze", NP_("rig", "SIGSTOP: a hung service feeds no watchdog")),
        (35, SERVICE, "start", NP_("rig", "it wakes, and confirms each signal afresh")),
        (38, "S1/4", CLOSE, ""),
        (39, "S1/2", CLOSE, ""),
        (40, "S1/2", MEND, ""),
        (41, "S2/5", CLOSE, ""),
        (42, "S2/5", MEND, ""),
    )
)
LENGTH_S = 45  # then it starts again
