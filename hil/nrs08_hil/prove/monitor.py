"""What must hold after every step. Written from the timing rules and the norm; it never looks inside."""

from enum import StrEnum
from functools import cache
from typing import Literal, NamedTuple

from nrs08.core import Decision, Indicator, Inputs, Mode, Timing
from nrs08_hil.plant.norm import DEFECT_ROWS, SIGNAL_ROWS, Defect, Seen

Command = Literal["", "latch", "reset"]

_NEVER = float("-inf")
_WITHHOLDING = frozenset({"rmi_stuck_up", "rsa_disagrees", "rsa_held", "rcr_failed"})
_KEPT = _WITHHOLDING | {"green_red", "e1_stuck"}
_SENSOR_MS, _LAMPS = 250, frozenset({"green", "yellow"})
_OF_THE_BAR, _OF_THE_LAMPS = frozenset({"bar_lamp"}), frozenset({"flashing_lamp", "lamps_steady"})
_DEFECTS = {"bar_lamp": Defect.BAR_LAMP, "flashing_lamp": Defect.FLASHING_LAMP, "flasher": Defect.FLASHER}


class Claim(StrEnum):
    RED = "red never has the bar"
    STALE = "no bar on stale inputs"
    WITHDRAWN = "no bar while the outputs are disabled or a wrong-side fault is latched"
    CONFIRMED = "no bar without an opening that one lamp has confirmed by itself"
    HOLD = "no bar later than hold_ms after the last confirmed sample"
    BOTH = "never both aspects"
    BREAK = "in direct mode both outputs rest for break_ms between aspects"
    LIT = "at every other time the bar is on, whatever the lamps do"
    FLASHING = "in direct mode the flashing output is on while the signal is closed, and never otherwise"
    LATCH = "a wrong-side fault is latched when it is due and no sooner, and reset once its part has worked"
    SENSOR = "`lit` speaks for an aspect only once that has been fed for long enough"
    ASPECT = "the aspect reported is the commanded one, or dark: a lamp fault never selects the other"
    ROWS = "the rows reported agree with the norm's table"
    RUNS = "the core never raises an exception"
    STEADY = "an open signal within the flash range gets a steady bar"
    REACHED = "every row is reached"


class Move(NamedTuple):
    """All that the world chooses for one step, but for its times."""

    inputs: Inputs | None
    late: bool = False  # whether the sample may be dated before the step
    enabled: bool = True
    command: Command = ""


class Monitor:
    """Keeps its own account of the timing rules, and judges each decision of `core` by it."""

    def __init__(
        self, core: Indicator, timing: Timing, mode: Mode, flash_ms: float | None, has_rpb: bool
    ) -> None:
        self.core, self.timing, self.mode, self.pulses = core, timing, mode, flash_ms is not None
        self.has_rpb, self.lasting_ms = has_rpb, timing.hold_ms + timing.confirm_ms + timing.stale_ms
        self.sampled_ms = _NEVER
        self.known = False  # whether the inputs are fresh
        self.red = False
        self.unwired: frozenset[str] = frozenset()  # what it cannot show, so that no reset waits for it
        self.causes: frozenset[str] = frozenset()  # the faults whose symptom the latest sample has
        self.lit_ms: dict[str, float] = {}  # since when each lamp has been open without a break
        self.counts: dict[str, int] = {}  # and in how many samples
        self.lingering = _LAMPS  # not seen off since red, or since the opening was erased
        self.confirmed_ms = _NEVER
        self.was_open = False
        self.changed_ms = _NEVER
        self.had_bar = False
        self.seen_ms: dict[str, float] = {}  # since when each symptom has been there
        self.rsa_at_red = ""  # how it is, once it has been down during this red
        self.has_pulsed = False  # it has, at red
        self.kept: frozenset[str] = frozenset()
        self.awaited: frozenset[str] = frozenset()  # what must still be seen before a reset
        self.sensed: frozenset[str] | None = None  # with `lit`, the faults that this step may find or end

    @property
    def latched(self) -> bool:
        return bool(self.kept & _WITHHOLDING)

    def step(self, move: Move, now_ms: float, sampled_ms: float) -> Claim | None:
        """Make the move on the core. Returns the claim that its decision breaks, if any."""
        if move.command == "latch":
            self.core.latch()
            self._note("rmi_stuck_up", True, False, "RMI obeys")
        elif move.command == "reset":
            if self.known and not (self.kept & self.causes or self.awaited - self.unwired):
                self.kept, self.awaited, self.has_pulsed = frozenset(), frozenset(), False
                self.seen_ms = {name: ms for name, ms in self.seen_ms.items() if not name.endswith("erred")}
            if self.core.reset() == bool(self.kept):
                return Claim.LATCH
        before = self.core.decision
        decision = self.core.step(now_ms, move.inputs, sampled_ms, enabled=move.enabled)

        self._age(now_ms)
        if move.inputs is not None:
            self._take(move.inputs, now_ms, sampled_ms)
            self._age(now_ms)
            if self.known:
                self._watch(move.inputs, move.enabled, now_ms)
        if self.latched or not move.enabled or not self.known:
            self._erase()
        if self.sensed is not None:
            unsensed, self.sensed = (_OF_THE_BAR | _OF_THE_LAMPS) - self.sensed, frozenset()
            if (decision.faults ^ before.faults) & unsensed:
                return Claim.SENSOR
        return self._judge(decision, move, now_ms)

    def _age(self, now_ms: float) -> None:
        """Rule 5."""
        self.known = self.known and now_ms - self.sampled_ms < self.timing.stale_ms
        if not self.known:
            self.red, self.causes, self.seen_ms = False, frozenset(), {}
            self._erase()

    def _erase(self) -> None:
        self.lit_ms, self.counts, self.confirmed_ms, self.lingering = {}, {}, _NEVER, _LAMPS

    def _take(self, inputs: Inputs, now_ms: float, sampled_ms: float) -> None:
        """Rules 1 and 2. A lamp's run lasts from its first reply to its last request; a repeat adds none."""
        self.red = inputs.rcr is True or inputs.rcr_back is False
        if self.red:
            self._erase()
        for lamp, lit in (("green", inputs.e1 and "e1_stuck" not in self.kept), ("yellow", inputs.e2)):
            if not lit:
                self.lit_ms.pop(lamp, None)
                self.counts.pop(lamp, None)
                self.lingering -= {lamp}
            elif sampled_ms > self.sampled_ms and not self.red:
                since_ms = self.lit_ms.setdefault(lamp, now_ms)
                self.counts[lamp] = min(self.counts.get(lamp, 0) + 1, 3)
                span_ms = max(self.timing.confirm_ms, _SENSOR_MS * (lamp in self.lingering))
                if self.counts[lamp] == 3 and sampled_ms - since_ms >= span_ms:
                    self.confirmed_ms = sampled_ms
        self.sampled_ms, self.known = sampled_ms, True

    def _lasts(self, name: str, holds: object, limit_ms: float) -> bool:
        """Whether `holds` has been true at every sample for that long. Ask once at each."""
        if holds:
            return self.sampled_ms - self.seen_ms.setdefault(name, self.sampled_ms) >= limit_ms
        self.seen_ms.pop(name, None)
        return False

    def _is_steady(self, name: str, is_lit: bool, now_ms: float) -> bool:
        if is_lit:
            self.seen_ms.setdefault(name, now_ms)  # from its first reply, as in rule 2
        return self._lasts(name, is_lit, self.timing.confirm_ms)

    def _watch(self, inputs: Inputs, enabled: bool, now_ms: float) -> None:
        """The table "A fault once seen is negated" of docs/behaviour.md, a row to each method."""
        self.causes, self.unwired = frozenset(), frozenset({"RMI obeys"} if inputs.rmi_back is None else ())
        self._watch_rmi(inputs, enabled)
        self._watch_rsa(inputs, now_ms)
        self._watch_reds(inputs)
        self._watch_green(inputs, now_ms)
        if inputs.lit is not None:
            bar = self.had_bar and not (inputs.rmi_back or inputs.rsa_back)
            lamps = inputs.rmi_back and not self.was_open and (enabled or self.mode is not Mode.DIRECT)
            limit_ms = self.timing.stale_ms + _SENSOR_MS
            self.sensed = _OF_THE_BAR if self._lasts("bar fed", bar, limit_ms) else frozenset()
            self.sensed |= _OF_THE_LAMPS if self._lasts("lamps fed", lamps, limit_ms) else frozenset()

    def _note(self, fault: str, is_found: bool, is_shown: object, *awaited: str) -> None:
        """`is_shown`: this sample has its symptom, however briefly. A reset must wait for `awaited`."""
        if is_found:
            self.kept |= {fault}
            self.awaited |= set(awaited)
        if is_shown:
            self.causes |= {fault}

    def _await(self, name: str, works: object, limit_ms: float) -> None:
        if self._lasts(name, works and name in self.awaited, limit_ms):
            self.awaited -= {name}

    def _watch_rmi(self, inputs: Inputs, enabled: bool) -> None:
        if inputs.rmi_back is None:
            return
        stale_ms, is_up, unasked = self.timing.stale_ms, not inputs.rmi_back, enabled and not self.had_bar
        stays = self._lasts("up", unasked and is_up, stale_ms)
        is_early = (
            self._lasts("unasked", unasked, stale_ms) and is_up and self.confirmed_ms == self.sampled_ms
        )
        self._note("rmi_stuck_up", stays or is_early, is_up, "RMI obeys")
        self._await("RMI obeys", not (is_up or self.red or inputs.rsa_back), stale_ms)

    def _watch_rsa(self, inputs: Inputs, now_ms: float) -> None:
        if inputs.rsa_back is None:
            return
        timing, lit, is_up = self.timing, inputs.e1 or inputs.e2, not inputs.rsa_back
        rsa_ms = max(timing.hold_ms, 1000)
        pick_up_ms = timing.stale_ms + (2 * rsa_ms if self.has_rpb else 200)
        release_ms = timing.stale_ms + (2.5 if self.has_rpb else 1.5) * rsa_ms
        is_open = not self.red and now_ms - self.confirmed_ms <= timing.hold_ms
        was_caught = "rsa_disagrees" in self.kept
        stays_down = self._lasts("RSA down", (lit or is_open) and not is_up, pick_up_ms) and lit
        stays_up = self._lasts("RSA up", is_up and not lit, release_ms)
        were_lit = self.seen_ms.keys() & {"e1", "e2"}
        green, yellow = (self._is_steady(key, getattr(inputs, key), now_ms) for key in ("e1", "e2"))
        is_quiet = self._lasts("unsteady", not (green or yellow), release_ms)
        pulse_ms, wait_ms = min(timing.stale_ms, 700), timing.hold_ms + timing.confirm_ms
        is_long, age_ms = self._lasts("long red", self.red, wait_ms), 2 * (release_ms + self.lasting_ms)
        ignores = False
        for key, is_steady in (("e1", green), ("e2", yellow)):
            has_ended = is_long and key in were_lit and not getattr(inputs, key)
            ignores |= self._is_missed(key, is_steady, is_long and not is_up, has_ended, pick_up_ms, age_ms)
        is_alone = self._lasts("red alone", self.red and not (green or yellow), wait_ms)
        has_risen = self._lasts("risen", is_up, pulse_ms)
        follows = self._pulses_twice(is_alone, has_risen)
        self._note("rsa_disagrees", stays_down or stays_up or ignores, is_up != lit, "RSA rises", "RSA rests")

        is_idle = is_quiet and not was_caught
        strays = self._lasts("stray", is_idle and is_up, pulse_ms)
        again = (
            self._lasts("strayed", is_idle and (strays or "strayed" in self.seen_ms), self.lasting_ms)
            and strays
        )
        is_moved = self._lasts("moved", is_idle and (again or "moved" in self.seen_ms), self.lasting_ms)
        self._note("rsa_held", is_moved or follows, False, "RSA rises", "RSA rests")
        self._await("RSA rises", is_up and lit, timing.stale_ms)
        self._await("RSA rests", not (is_up or green or yellow), max(self.lasting_ms, pick_up_ms))

    def _is_missed(
        self, key: str, is_steady: bool, counts: bool, has_ended: bool, wait_ms: float, age_ms: float
    ) -> bool:
        """Whether RSA has stayed down for `wait_ms` after a steady pulse, with one still held against it."""
        waiting, erred = f"{key} waits", f"{key} erred"
        had_erred = erred in self.seen_ms
        if self._lasts(waiting, counts and (is_steady or waiting in self.seen_ms), wait_ms):
            self.seen_ms = {name: ms for name, ms in self.seen_ms.items() if name not in (waiting, erred)}
            self._lasts(waiting, is_steady, wait_ms)
            self._lasts(erred, True, age_ms)
            return had_erred
        if self._lasts(erred, had_erred, age_ms) and has_ended and waiting not in self.seen_ms:
            del self.seen_ms[erred]
        return False

    def _pulses_twice(self, counts: bool, is_up: bool) -> bool:
        """Whether RSA has just ended its second whole pulse."""
        before = self.rsa_at_red
        self.rsa_at_red = "" if not counts else "down" if not is_up else before and "pulsing"
        has_ended = (before, self.rsa_at_red) == ("pulsing", "down")
        is_second, self.has_pulsed = has_ended and self.has_pulsed, has_ended or self.has_pulsed
        return is_second

    def _watch_reds(self, inputs: Inputs) -> None:
        reds = inputs.rcr, inputs.rcr_back
        both, neither = reds == (True, True), reds == (False, False) and self.has_rpb
        lasted = [
            self._lasts("both", both, self.lasting_ms),
            self._lasts("neither", neither, self.lasting_ms),
        ]
        self._note("rcr_failed", any(lasted), both or neither, "red", "no red")
        self._await("red", reds == (True, False), self.timing.stale_ms)
        self._await("no red", reds == (False, True), self.timing.stale_ms)

    def _watch_green(self, inputs: Inputs, now_ms: float) -> None:
        timing, together = self.timing, inputs.e1 and self.red
        is_flash = self._is_steady("flash", together, now_ms)
        rests = self.red and not is_flash and "flashing" in self.seen_ms
        has_ended = self._lasts("dark phase", rests, timing.hold_ms + timing.confirm_ms)
        flashes = is_flash or (rests and not has_ended)
        has_flashed = self._lasts("flashing", flashes, self.lasting_ms) and is_flash
        is_found = self._lasts("together", together, self.lasting_ms) or has_flashed
        self._note("green_red", is_found, together or flashes)
        self._note("e1_stuck", is_found, True)
        is_dead = not (inputs.e2 or inputs.rcr or inputs.rcr_back) and False in (inputs.rcr, inputs.rmi_back)
        if not (inputs.e1 or is_dead):
            self.kept -= {"e1_stuck"}

    def _judge(self, decision: Decision, move: Move, now_ms: float) -> Claim | None:
        is_open = now_ms - self.confirmed_ms <= self.timing.hold_ms  # rule 3
        is_direct = self.mode is Mode.DIRECT
        if is_direct and is_open != self.was_open:
            self.changed_ms = now_ms
        resting = now_ms - self.changed_ms < self.timing.break_ms
        self.was_open, self.had_bar = is_open, decision.rmi

        if decision.rmi and decision.flashing:
            return Claim.BOTH
        if decision.rmi and not is_open:
            return self._why_closed(move)
        if not is_open:  # the clock does not go back, which the exploration does not know
            self.confirmed_ms = _NEVER
        if resting and (decision.rmi or decision.flashing):
            return Claim.BREAK
        if is_open and not resting and not decision.rmi:
            return Claim.LIT
        flashing = is_direct and not is_open and not resting
        if decision.flashing != flashing and not (flashing and self.pulses):
            return Claim.FLASHING
        if decision.faults & _KEPT != self.kept:
            return Claim.LATCH
        return _judge_report(decision, is_open, resting or (self.mode is Mode.SINGLE and not is_open))

    def _why_closed(self, move: Move) -> Claim:
        if self.red:
            return Claim.RED
        if not self.known:
            return Claim.STALE
        if self.latched or not move.enabled:
            return Claim.WITHDRAWN
        return Claim.CONFIRMED if self.confirmed_ms is _NEVER else Claim.HOLD


@cache
def _judge_report(decision: Decision, is_open: bool, unlit: bool) -> Claim | None:
    """`unlit` says that no lamp is commanded on."""
    commanded = Seen.BAR if is_open else Seen.FLASHING
    defects = {_DEFECTS.get(fault) for fault in decision.faults}
    applying = {
        number: (defect, seen)
        for number, (defect, during, seen) in DEFECT_ROWS.items()
        if SIGNAL_ROWS[during[0]] is commanded
    }
    due = {number: seen for number, (defect, seen) in applying.items() if defect in defects}
    if decision.aspect.value != (Seen.DARK if unlit or Seen.DARK in due.values() else commanded):
        return Claim.ASPECT
    if any(SIGNAL_ROWS.get(row) is not commanded for row in decision.exit_rows):
        return Claim.ROWS
    if is_open and not decision.exit_rows:
        return Claim.ROWS
    fits = due.keys() <= set(decision.rows) <= applying.keys() if due else decision.rows == decision.exit_rows
    return None if fits else Claim.ROWS
