"""What the exit signal shows in a trial."""

import math
from typing import NamedTuple

from nrs08.core.rows import OPEN
from nrs08.files.words import N_
from nrs08_wiring.sizing.parts import LAMP_TEST_MS

# More often than RSA lets go. The first comes once the slowest sensor has let go of the lamp before it.
TEST_PERIOD_MS = 700
_TESTS: dict[float, set[str]] = {3: {"green"}, 4: {"yellow"}}  # by the slot of the period
_EXIT_FLASH_MS = 500  # inside the range that every valid station accepts


class ExitAspect(NamedTuple):
    rows: tuple[int, ...]  # of NRS 08 §3
    name: str
    colours: tuple[str, ...]
    flashes: bool = False
    is_tested: bool = False  # an unlit green gets a lamp test, and an unlit yellow another straight after

    @property
    def is_open(self) -> bool:
        return self.rows[0] in OPEN

    @property
    def label(self) -> str:
        return ", ".join(map(str, self.rows))

    @property
    def tested(self) -> "ExitAspect":
        return self._replace(is_tested=True)

    def lamps(self, shown_ms: float) -> tuple[set[str], float]:
        """The lamps with current once it has been shown for so long, and for how long they stay so."""
        lit, rest_ms = set(self.colours), math.inf
        if self.flashes:
            phase, past_ms = divmod(shown_ms, _EXIT_FLASH_MS)
            lit, rest_ms = set() if phase % 2 else lit, _EXIT_FLASH_MS - past_ms
        if self.is_tested:
            slot, past_ms = divmod(shown_ms % TEST_PERIOD_MS, LAMP_TEST_MS)
            lit |= _TESTS.get(slot, set()) - set(self.colours)
            rest_ms = min(rest_ms, LAMP_TEST_MS - past_ms)
        return lit, rest_ms


GREEN = ExitAspect((1,), N_("green"), ("green",))
ASPECTS = (
    GREEN,
    ExitAspect((2, 10), N_("yellow"), ("yellow",)),
    ExitAspect((3,), N_("green and yellow"), ("green", "yellow")),
    ExitAspect((4,), N_("flashing green"), ("green",), flashes=True),
    ExitAspect((5,), N_("flashing yellow"), ("yellow",), flashes=True),
    ExitAspect((6,), N_("red and white"), ("red", "white")),
    ExitAspect((7, 11), N_("red"), ("red",)),
    ExitAspect((8,), N_("dark"), ()),
    ExitAspect((9,), N_("yellow and red"), ("yellow", "red")),
)
_YELLOW, _FLASHING_GREEN, _RED = ASPECTS[1], ASPECTS[3], ASPECTS[6]
TRAFFIC = (
    (GREEN, N_("the fault")),
    (_RED, N_("the next closing")),
    (_FLASHING_GREEN, N_("the next opening")),  # it hides more than a steady one
    (_RED, N_("the second closing")),
    (_YELLOW, N_("the next yellow")),
)
