"""The default timing against lamp tests and flashes, as sensors with uneven times give them."""

import itertools
import random

import pytest

from nrs08.core import Inputs, Mode
from tests.core.clockwork import watching

LAMPS = ("e1", "e2")


def bars(lit, end_ms, scan_ms, stretch_ms=(0, 0), mode=Mode.UNIVERSAL):
    """When RMI was up. `lit` holds (lamp, start, end); each lamp's sensor adds its `stretch_ms`."""
    core, stretches, found = watching(mode=mode), dict(zip(LAMPS, stretch_ms, strict=True)), []
    for now_ms in range(0, round(end_ms), scan_ms):
        on = {lamp: True for lamp, start, end in lit if start <= now_ms <= end + stretches[lamp]}
        if core.step(now_ms, Inputs(rcr=False, **on)).rmi:
            found.append(now_ms)
    return found


def is_steady(times_ms, until_ms, scan_ms):
    return bool(times_ms) and times_ms == list(range(times_ms[0], round(until_ms), scan_ms))


def draw_tests(dice, start_ms, scan_ms, stretch_ms):
    """Any lamps in any order, overlapping or not. Each sensor is read off once between two of its own."""
    lit, free_ms = [], dict.fromkeys(LAMPS, start_ms)
    for lamp in dice.choices(LAMPS, k=10):
        start_ms = max(start_ms, free_ms[lamp])
        end_ms = start_ms + dice.choice((100, dice.uniform(1, 100)))
        lit.append((lamp, start_ms, end_ms))
        free_ms[lamp] = end_ms + max(0, *stretch_ms) + scan_ms + 1
        start_ms = end_ms + dice.choice((0, 0, dice.uniform(-100, 100), dice.uniform(0, 400)))
    return lit, max(free_ms.values())


@pytest.mark.parametrize("mode", Mode)
def test_no_series_of_lamp_tests_lights_the_bar_or_keeps_it_lit(mode):
    dice = random.Random(mode.value)
    for _ in range(40):
        scan_ms = dice.choice((2, 5, 5, 17, 40, 65))
        stretch_ms = [dice.choice((0, 80, dice.uniform(-80, 80))) for _ in LAMPS]
        tests, end_ms = draw_tests(dice, 700, scan_ms, stretch_ms)
        assert bars(tests, end_ms, scan_ms, stretch_ms, mode) == []
        opening = [(dice.choice(LAMPS), 0, 500)]
        alone = bars(opening, end_ms, scan_ms, stretch_ms, mode)
        assert alone and bars(opening + tests, end_ms, scan_ms, stretch_ms, mode) == alone


@pytest.mark.parametrize(("first", "second"), [LAMPS, LAMPS[::-1]])
def test_a_test_of_the_other_lamp_neither_hastens_nor_delays_an_opening(first, second):
    for start_ms in range(0, 500, 20):
        assert bars([(first, start_ms, start_ms + 180), (second, 200, 700)], 700, 5)[0] == 400


@pytest.mark.parametrize(("first", "second"), [LAMPS, LAMPS[::-1]])
def test_a_change_between_steady_lamps_does_not_blink_the_bar(first, second):
    for gap_ms, scan_ms in itertools.product((-300, -80, 0, 80, 600), (5, 65)):
        lit = [(first, 0, 600), (second, 600 + gap_ms, 3000)]
        assert is_steady(bars(lit, 3000, scan_ms), 3000, scan_ms)


def flashes(lamp, rate, start_ms, end_ms):
    """The flasher runs freely from time 0."""
    period_ms = 60_000 / rate
    spans = ((max(n * period_ms, start_ms), min((n + 0.5) * period_ms, end_ms)) for n in range(9))
    return [(lamp, start, end) for start, end in spans if start < end]


@pytest.mark.parametrize("stretch_ms", [-80, 0, 80])
def test_45_to_80_flashes_a_minute_give_a_steady_bar_through_an_uneven_sensor(stretch_ms):
    for rate, scan_ms in itertools.product((45, 46, 60, 79, 80), (5, 11, 15)):
        times_ms = bars(flashes(LAMPS[rate % 2], rate, 0, 6000), 6000, scan_ms, (stretch_ms, stretch_ms))
        assert is_steady(times_ms, 6000, scan_ms) and times_ms[0] < 220


@pytest.mark.parametrize("rate", [52, 80])
def test_from_52_flashes_a_minute_a_steady_lamp_may_take_over_or_give_way_at_any_instant(rate):
    for change_ms in range(1000, 2200, 30):
        for before, after in (
            (flashes("e1", rate, 0, change_ms), [("e2", change_ms, 3500)]),
            ([("e2", 0, change_ms)], flashes("e1", rate, change_ms, 3500)),
        ):
            assert is_steady(bars(before + after, 3500, 5), 3500, 5)
