"""Plain runs at numeric times, for what an exploration that forgets ages cannot show."""

import random
from collections.abc import Iterator
from itertools import product
from math import ceil

from nrs08.core import Indicator, Inputs, Mode
from nrs08_hil.plant.norm import DEFECT_ROWS, SHOWING_ROWS, SIGNAL_ROWS, Defect, Showing
from nrs08_hil.prove.counter_example import Call, Example, check
from nrs08_hil.prove.monitor import Claim, Command, Move
from nrs08_hil.prove.scopes import wired
from nrs08_hil.prove.system import Setup

FLASH_RATES = range(45, 81)
WALK_STEPS = 3000
_FLASHES = 3
_SHOWINGS = {row: showing for showing, row in SHOWING_ROWS.items()} | {10: Showing.YELLOW, 11: Showing.RED}
_PROVING_INPUTS = {
    Defect.BAR_LAMP: "bar_lit",
    Defect.FLASHING_LAMP: "flashing_lit",
    Defect.FLASHER: "flasher",
}


def steady_bar(setup: Setup) -> Example | None:
    """From its first flash on, a flashing signal has the bar at every scan."""
    for rate in FLASH_RATES:
        period_ms, core = 60_000 / rate, Indicator(*setup)
        showing = Showing.FLASHING_GREEN if rate % 2 else Showing.FLASHING_YELLOW
        steps = list(_scans(setup, showing, 0, _FLASHES * period_ms, period_ms))
        for number, step in enumerate(steps, 1):
            if not core.step(step.time_ms, step.move.inputs).rmi and step.time_ms >= period_ms / 2:
                return Example(Claim.STEADY, setup, steps[:number])
    return None


def every_row(setup: Setup) -> Example | None:
    """Each row is reported once its condition has lasted. `single` mode has no flashing lamps to fail."""
    long_ms = 2 * setup.timing.hold_ms + setup.timing.stale_ms
    cases = {row: list(_scans(setup, _SHOWINGS[row], 0, long_ms)) for row in SIGNAL_ROWS}
    for row, (defect, during, _) in DEFECT_ROWS.items():
        if setup.mode is not Mode.SINGLE or defect is Defect.BAR_LAMP:
            unlit = {_PROVING_INPUTS[defect]: False}  # first under red, as a lamp is proved only while fed
            cases[row] = [
                *_scans(setup, Showing.RED, 0, long_ms, **unlit),
                *_scans(setup, _SHOWINGS[during[0]], long_ms, 2 * long_ms, **unlit),
            ]
    for row, steps in cases.items():
        core = Indicator(*setup)
        for step in steps:
            core.step(step.time_ms, step.move.inputs)
        if row not in core.decision.rows:
            return Example(Claim.REACHED, setup, steps)
    return None


def every_combination(setup: Setup) -> Example | None:
    """Each combination of all the inputs follows an opening, and lasts until every timer has run out."""
    keys = wired(setup)
    green = Inputs(**{key: key not in ("e2", "rcr", "white", "bar_lit", "rsa_back") for key in keys})
    pace_ms = (setup.timing.confirm_ms + setup.timing.stale_ms) / 2
    lasting = ceil(setup.timing.hold_ms / pace_ms) + 1
    for levels in product((False, True), repeat=len(keys)):
        samples = [green] * 3 + [Inputs(**dict(zip(keys, levels, strict=True)))] * lasting
        if example := check(setup, (Call(n * pace_ms, Move(inputs)) for n, inputs in enumerate(samples))):
            return example
    return None


def walk(setup: Setup) -> Example | None:
    """Every input wired and everything at once, at random, with steps on and beside each limit."""
    return check(setup, _random_steps(setup, random.Random(8)))


def _scans(
    setup: Setup, showing: Showing, start_ms: float, end_ms: float, period_ms: float = 1000, **proving: bool
) -> Iterator[Call]:
    def move(lit_phase: bool) -> Move:
        colours = {"e1": "green", "e2": "yellow", "rcr": "red", "white": "white"}
        levels = {k: showing.lights(c) and (lit_phase or not showing.flashes(c)) for k, c in colours.items()}
        return Move(Inputs(**levels, **proving))

    lit, dark = move(lit_phase=True), move(lit_phase=False)
    for time_ms in range(round(start_ms), round(end_ms), round(setup.timing.scan_ms)):
        yield Call(time_ms, lit if time_ms % period_ms < period_ms / 2 else dark)


def _random_steps(setup: Setup, dice: random.Random) -> Iterator[Call]:
    timing = setup.timing
    edges_ms = [limit + off for limit in (timing.break_ms, timing.confirm_ms) for off in (-1, 0, 1)]
    edges_ms += [1, timing.scan_ms, timing.hold_ms / 10, timing.hold_ms / 4, timing.stale_ms - 1]
    levels = dict.fromkeys(wired(setup), True)
    time_ms = timing.stale_ms

    def rarely() -> bool:
        return dice.random() < 0.03

    for _ in range(WALK_STEPS):
        time_ms += timing.stale_ms if rarely() else dice.choice(edges_ms)
        levels = {key: level != (dice.random() < 0.1) for key, level in levels.items()}
        levels["rcr"], levels["rcr_back"] = rarely(), not rarely()
        command: Command = "reset" if dice.random() < 0.2 else "latch" if rarely() else ""
        move = Move(None if rarely() else Inputs(**levels), True, not rarely(), command)
        yield Call(time_ms, move, dice.choice(edges_ms) if rarely() else 0)
