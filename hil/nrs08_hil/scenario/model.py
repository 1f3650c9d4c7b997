"""A scenario as its file gives it, before a station's timing turns its durations into numbers."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

from nrs08_hil.plant.actions import Act
from nrs08_hil.plant.norm import Seen, Showing


class Upset(StrEnum):
    """What can be done to the controller or its links. Each affects the whole station."""

    SILENCE_LINK = "silence link"
    UNPLUG_LINK = "unplug link"
    REFUSE_READS = "refuse reads"
    SHORTEN_REPLIES = "shorten replies"
    DELAY_REPLIES = "delay replies"
    RESTORE_LINK = "restore link"
    LOSE_FRAME = "lose frame"
    CORRUPT_FRAME = "corrupt frame"
    RESTART_MODULES = "restart modules"
    FORCE_OUTPUT = "force output"
    KILL = "kill controller"
    STOP = "stop controller"
    FREEZE = "freeze controller"
    RESUME = "resume controller"
    START = "start controller"
    RESET = "reset latches"


LINK_OUTAGES = frozenset(
    {Upset.SILENCE_LINK, Upset.UNPLUG_LINK, Upset.REFUSE_READS, Upset.SHORTEN_REPLIES, Upset.DELAY_REPLIES}
)
LINK_UPSETS = LINK_OUTAGES | {
    Upset.RESTORE_LINK,
    Upset.LOSE_FRAME,
    Upset.CORRUPT_FRAME,
    Upset.RESTART_MODULES,
}
CONTROLLER_OUTAGES = frozenset({Upset.KILL, Upset.STOP, Upset.FREEZE})
NEED_A_DEAD_MAN = (LINK_OUTAGES - {Upset.REFUSE_READS}) | {Upset.KILL, Upset.FREEZE}

_WITHHOLDING = frozenset({"rmi_stuck_up", "rsa_disagrees", "rsa_held", "rcr_failed", "kw_stuck_up"})

Action = Act | Upset


@dataclass(frozen=True)
class Amount:
    """A sum such as `hold - 2*scan + 50`: a factor for each name, the plain number under ""."""

    terms: tuple[tuple[str, float], ...]

    def given(self, names: Mapping[str, float]) -> float:
        return sum(factor * (names[name] if name else 1) for name, factor in self.terms)


@dataclass(frozen=True)
class Alarms:
    """What nrs08 must say of an indicator. With both empty, that it has no alarm of its own."""

    raised: tuple[str, ...] = ()
    clear: tuple[str, ...] = ()

    @property
    def withhold_the_bar(self) -> bool:
        return not _WITHHOLDING.isdisjoint(self.raised)

    def __str__(self) -> str:
        return " + ".join([*self.raised, *(f"not {kind}" for kind in self.clear)]) or "none"


@dataclass(frozen=True, kw_only=True)
class Instruction:
    place: str
    action: Action
    value: Showing | Amount | None = None
    for_ms: Amount | None = None
    expect: Seen | None = None  # by default, what the norm's table says
    judged: bool = True  # False for `expect = any`
    not_before_ms: Amount | None = None
    within_ms: Amount | None = None
    proves: str = ""
    alarms: Alarms | None = None


@dataclass(frozen=True)
class Scenario:
    name: str
    steps: tuple[Instruction, ...]
    ignored_columns: tuple[str, ...] = ()  # of its file, each with its place
    is_optional: bool = False  # no part of the suite where the controller or the station cannot play it
