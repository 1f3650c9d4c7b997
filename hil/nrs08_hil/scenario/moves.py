"""A scenario once it is in numbers: what to do, for how long, and what must be seen."""

from dataclasses import dataclass
from enum import StrEnum

from nrs08_hil.plant.actions import BOX_FAULTS, FALSE_REDS, Act, Value
from nrs08_hil.plant.norm import Seen, Showing
from nrs08_hil.scenario.model import Action, Alarms

_SHORTEST_LATCH_MS = 1000


class Need(StrEnum):
    """Something a scenario uses that a station or a bench may lack."""

    YELLOW = "yellow"
    FLASHING_LAMPS = "flashing_lamps"
    FLASHER = "flasher"
    RCR = "rcr"
    RCR_BACK = "rcr_back"
    LINK = "link"
    DEAD_MAN = "dead_man"
    ALARMS = "alarms"  # a controller whose alarms the rig can read, and whose latches it can reset
    PROVING = "proving"  # the inputs from which nrs08 tells an alarm
    TIMING = "timing"  # a station's timing that leaves no duration negative
    INJECTION = "injection"  # a bench able to do each action
    CHECK = "check"  # a step that outlasts its limit, on a wire that the bench can see


@dataclass(frozen=True, kw_only=True)
class Expectation:
    proves: str
    bar: bool  # what the controller's output must say
    seen: Seen
    within_ms: float
    timed_by: str = ""  # for a row, the rule that sets its times: the norm gives none
    carried: bool = False  # the step before expected the same, so its deadline still counts
    not_before_ms: float = 0
    guarded: bool = False  # the dead-man may do what the controller cannot
    bar_burnt: bool = False
    by_lamp: bool = False  # after a fault in the box, the bar is judged and not the controller's output
    may_be_dark: bool = False  # and then it is enough that the bar is out

    @classmethod
    def plain(cls, *, bar: bool) -> "Expectation":
        """For waiting on an output between scenarios, where nothing is judged."""
        return cls(proves="", bar=bar, seen=Seen.BAR if bar else Seen.FLASHING, within_ms=0)


@dataclass(frozen=True, kw_only=True)
class Move:
    action: Action
    value: Value
    for_ms: float | None  # None: until the output is as expected
    expectation: Expectation | None
    alarms: Alarms | None = None
    alarms_prove: str = ""

    @property
    def value_text(self) -> str:
        return f"{self.value:g}" if isinstance(self.value, float) else str(self.value or "")


@dataclass(frozen=True)
class ScenarioPlan:
    name: str
    moves: tuple[Move, ...]
    needs: frozenset[Need]
    proves: tuple[str, ...]  # the rows and rules that stay unproved if it is not run
    remarks: tuple[tuple[str, str], ...] = ()  # as in the record
    inputs: frozenset[str] = frozenset()  # the keys that its alarms need

    @property
    def actions(self) -> set[Action]:
        return {move.action for move in self.moves}

    @property
    def lacks_flasher_throughout(self) -> bool:
        """Such plans can run side by side, although their tracks share the flasher."""
        return self.moves[0].action is Act.FAIL_FLASHER and Act.MEND not in self.actions

    @property
    def judges_alarms(self) -> bool:
        return any(move.alarms for move in self.moves)

    @property
    def may_latch(self) -> bool:
        is_meant = any(move.alarms and move.alarms.withhold_the_bar for move in self.moves)
        return is_meant or bool(self.actions & BOX_FAULTS) or self._has_a_lasting_contradiction()

    def _has_a_lasting_contradiction(self) -> bool:
        """A false red, or green with red, latches once it has outlasted any change of aspect."""
        is_false, is_green_red, lasted_ms = False, False, 0.0
        for move in self.moves:
            is_false = move.action in FALSE_REDS or (is_false and move.action is not Act.MEND)
            if move.action in (Act.SHOW, Act.ROW, Act.SET_ROUTE):
                is_green_red = move.value in (Showing.GREEN_RED, Showing.FLASHING_GREEN_RED)
            lasted_ms = lasted_ms + (move.for_ms or 0) if is_false or is_green_red else 0
            if (is_false or is_green_red) and (move.alarms or lasted_ms >= _SHORTEST_LATCH_MS):
                return True
        return False

    @property
    def about_ms(self) -> float:
        return sum(move.for_ms or 0 for move in self.moves)
