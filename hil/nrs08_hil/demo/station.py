"""The demo's station, its service, and the orders given to them."""

import queue
import time
from collections import deque
from concurrent.futures import Future
from pathlib import Path

from nrs08.files.words import NP_
from nrs08.observe.alarms.kinds import WRONG_SIDE
from nrs08.vital.store.orders import Answer
from nrs08_hil.attach.emulated import Emulated
from nrs08_hil.attach.link_faults import upset_links
from nrs08_hil.demo import script
from nrs08_hil.demo.controls import (
    LINK_ORDERS,
    PLAY,
    PROVE,
    RESET,
    SCRIPT,
    SERVICE,
    SERVICE_ORDERS,
    SIGNAL_ORDERS,
    STOP,
    WELD,
    Click,
)
from nrs08_hil.demo.view import Notice, View, look_at
from nrs08_hil.plant.actions import Act
from nrs08_hil.plant.norm import Showing
from nrs08_hil.scenario.model import Upset
from nrs08_hil.stations.cabinets import DEFAULT_INPUTS, TCP, Cabinet, cabinet_station

_INPUTS = (*DEFAULT_INPUTS, "white")
_CABINETS = {
    name: Cabinet({**TCP, "port": 502 + end, **keys}, signals, _INPUTS, has_rpb=True)
    for end, name, keys in (
        (1, NP_("rig", "east"), {"profile": "wago-750"}),
        (2, NP_("rig", "west"), {"profile": "beckhoff-bk9000", "dead_man_seen_ms": 500}),
    )
    for signals in [[f"S{end}/{track}" for track in range(1, 6)]]
}
_NOTES = 50
_STATES = {Upset.KILL: "killed", Upset.FREEZE: "frozen", Upset.START: "starting"}
_FOLLOWS = {
    PROVE: NP_("rig", "no bar yet: the service sees RMI stay down, and will now take a reset"),
    WELD: NP_("rig", "once the signal is closed, RPB and RCR cut the bar and the service latches the fault"),
}


class DemoStation(Emulated):
    """Any thread may `ask` and read `view`. One thread calls `step`, and only it touches the service."""

    def __init__(self, folder: Path) -> None:
        super().__init__(cabinet_station("Valdemiño", _CABINETS, folder), folder, remember=False)
        self._closing.enter_context(self._live)  # in a thread, so that drawing a frame holds up no relay
        assert self._process
        self.service, self.path = self._process, self._emulated.path
        self._state, self._upset_s = "", 0.0
        self._upset_service(Upset.START)
        self.choices: dict[str, list[str]] = {
            **{track.name: list(SIGNAL_ORDERS) for track in self.plant.tracks},
            **{link: list(LINK_ORDERS) for link in _CABINETS},
            SERVICE: [*SERVICE_ORDERS, RESET],
            SCRIPT: [PLAY, STOP],
        }
        self._asked: queue.SimpleQueue[Click] = queue.SimpleQueue()
        self._notes: deque[Notice] = deque(maxlen=_NOTES)
        self._resets: deque[Future[Answer]] = deque()  # a visitor's, until they are answered
        self._playing = True
        self._script_began_s: float | None = None  # it waits for the service
        self._cue = 0
        self.view = self._look()

    def ask(self, order: Click) -> bool:
        """A visitor's order. False if there is no such order."""
        known = order.what in self.choices.get(order.target, ())
        if known:
            self._asked.put(order)
        return known

    def step(self) -> View:
        self.view = self._look()  # first, so that the relays have had a frame to follow the last order
        while not self._asked.empty():
            if self._playing:  # a visitor takes over, and must not inherit the script's faults
                self._playing = False
                self._mend_all()
            order = self._asked.get()
            self._obey(order, _FOLLOWS.get(order.what, ""))
        while self._resets and self._resets[0].done():
            self._tell_of_reset(self._resets.popleft())
        if self._state == "starting" and self._is_polled(self._upset_s):
            self._state = "running"
        if self._playing:
            self._follow_script()
        return self.view

    def _follow_script(self) -> None:
        now_s = time.monotonic()
        if self._script_began_s is None:
            if self._state != "running" or (alarms := self._service.alarms()) is None:
                return
            latched = {subject for kind, subject in alarms if kind in WRONG_SIDE}  # a visitor left them so
            for track in self.plant.tracks:  # a reset waits for RMI to be seen down at an open signal
                self._live.do(track.name, Act.SET_ROUTE if track.name in latched else Act.CANCEL_ROUTE)
            if latched:
                self._service.reset()
                return
            self._script_began_s, self._cue = now_s, 0
        for cue in script.CUES[self._cue :]:
            if now_s - self._script_began_s >= cue.at_s:
                self._cue += 1
                self._obey(cue.order, cue.expect)
        if now_s - self._script_began_s >= script.LENGTH_S:
            self._script_began_s = None

    def _obey(self, order: Click, expect: str = "") -> None:
        self._note(*order, expect)
        if order.what == RESET:
            self._resets.append(self._service.reset())
        elif order.target == SERVICE:
            self._upset_service(SERVICE_ORDERS[order.what])
        elif order.target in _CABINETS:
            upset_links(self._emulated, LINK_ORDERS[order.what], order.target)
        elif order.target != SCRIPT:
            self._live.do(order.target, *SIGNAL_ORDERS[order.what])
        elif order.what == PLAY:
            self._mend_all()
            self._playing, self._script_began_s = True, None

    def _note(self, target: str, what: str, expect: str = "") -> None:
        number = self._notes[-1].number + 1 if self._notes else 0
        self._notes.append(Notice(number, self.now_ms() / 1000, target, what, expect))

    def _tell_of_reset(self, reset: Future[Answer]) -> None:
        if reset.exception() or reset.result().fault:
            self._note(SERVICE, NP_("rig", "not reset"), NP_("rig", "start it, then reset again"))
        elif latched := reset.result().names:
            advice = NP_(
                "rig", "repair it, open its signal so that the service sees RMI obey, then reset again"
            )
            self._note(", ".join(latched), NP_("rig", "still latched"), advice)
        else:
            self._note(SERVICE, NP_("rig", "reset done"), NP_("rig", "no fault is latched"))

    def _mend_all(self) -> None:
        """A signal that is rightly open stays so."""
        for track in self.plant.tracks:
            self._live.do(track.name, Act.MEND)
            if track.conditions.signal.showing is Showing.YELLOW_RED:
                self._live.do(track.name, Act.CANCEL_ROUTE)
        self.upset(Upset.RESTORE_LINK)
        if self._state in ("killed", "frozen"):
            self._upset_service(Upset.START)

    def _upset_service(self, upset: Upset) -> None:
        if upset is Upset.START or self.service.is_running:
            self._state, self._upset_s = _STATES[upset], time.monotonic()
            self.service.upset(upset)

    def _look(self) -> View:
        with self._live.lock:
            now_ms, plant = self._live.pump(), self._live.plant
            signals = tuple(look_at(track, plant.wires[track.name], now_ms) for track in plant.tracks)
        links = {name: "up" if server.up else "cut" for name, server in self._emulated.servers.items()}
        return View(
            plant.station.name, now_ms / 1000, self._state, links, self._playing, signals, tuple(self._notes)
        )
