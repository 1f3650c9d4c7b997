"""What the runner asks of every way to attach."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from contextlib import ExitStack
from typing import NamedTuple, Self

from nrs08.files.causes import Explained
from nrs08.model import IndicatorSpec
from nrs08_hil.attach.bench_file import Bench
from nrs08_hil.plant.plant import Plant
from nrs08_hil.plant.trace import BAR_LAMP, GUARDED, OUTPUT, Trace, Wires
from nrs08_hil.scenario.model import Action, Upset
from nrs08_hil.scenario.moves import Expectation

Standing = Collection[tuple[str, str]]
"""The kind and the subject of each alarm."""


class BenchError(Explained):
    """The bench, not the controller, is at fault."""


class Watched(NamedTuple):
    """An indicator, as much of it as the rig can see."""

    name: str
    wires: Wires
    mode: str
    tapped: bool = True  # False for a sealed box, whose bar lamp stands in for the output
    guard_seen: bool = True  # False where only the lamp shows what a real watchdog relay did

    def output(self, expectation: Expectation) -> Trace | None:
        """The wire that tells what the controller calls for, if any does."""
        if expectation.by_lamp:
            return None if expectation.bar_burnt else self.wires[BAR_LAMP]
        if self.tapped and not expectation.guarded:
            return self.wires[OUTPUT]
        if self.tapped and self.guard_seen:
            return self.wires[GUARDED]
        return None if expectation.bar_burnt else self.wires[BAR_LAMP]


class Attachment(ABC):
    kind: str
    controller: str  # for the record
    real_time = True
    sees_alarms = False  # and can reset latches: only with our own controller
    bench: Bench | None = None  # on real wires
    blur_ms: float = 0  # how far off the bench's own I/O may date an edge; it adds to the tolerance

    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.remarks: list[tuple[str, str]] = []
        self._closing = ExitStack()

    @abstractmethod
    def now_ms(self) -> float: ...

    @abstractmethod
    def advance(self, until_ms: float) -> None:
        """Carry levels both ways between the plant and the controller until that time, at least once."""

    @abstractmethod
    def can(self, action: Action, indicator: IndicatorSpec) -> bool: ...

    @abstractmethod
    def upset(self, upset: Upset) -> None:
        """Undoing what was not done, or starting what runs, does nothing."""

    def is_ready(self) -> bool:
        """Whether the controller has been heard since it was started. Raises if it never will be."""
        return True

    def has_quit(self) -> bool:
        """Whether the controller has ended without being told to."""
        return False

    def alarms(self) -> Standing | None:
        """None while the controller does not say."""
        return None

    def lost_ms(self, start_ms: float, end_ms: float, *, rig_only: bool = False) -> float:
        """The most time that the machine took at once from the rig or the controller."""
        return 0

    def watched(self, indicator: IndicatorSpec) -> Watched:
        return Watched(indicator.name, self.plant.wires[indicator.name], indicator.mode)

    def controller_log(self) -> str:
        return ""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.close()
