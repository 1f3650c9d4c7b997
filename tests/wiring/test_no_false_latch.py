"""The default box and the controller, through healthy traffic, with parts at both ends of their times."""

import itertools
import math
import os
import random

import pytest

from nrs08.station import parse_station
from nrs08.station.starter import starter
from nrs08_wiring.faults.aspects import ASPECTS
from nrs08_wiring.faults.excerpt import Speed
from nrs08_wiring.faults.trial import CURT, LATE, QUICK, SLOW
from tests.wiring.boxes import released
from tests.wiring.line import Line

TRAINS = int(os.environ.get("NRS08_TRAINS", "48"))  # a month has 3000, at 100 a day
SPEEDS = (QUICK, CURT, SLOW, LATE, Speed(40, 40), Speed(250, 250))
CORNERS = [*itertools.product(SPEEDS[:4], repeat=2), *((speed, speed) for speed in SPEEDS[4:])]


def quickest(parts):
    """Every relay at 1 ms, TP 1% early, and RSA 3% early."""
    times = {tag: (1, 1) for tag in parts if tag.startswith(("VR", "RCR", "RMI", "RPB", "KW", "CS"))}
    return times | {"TP1": (0.99 * parts["TP1"].operate_ms, 1), "RSA1": (40, 970)}


def named(corner):
    return " and ".join(f"{speed.operate_ms}-{speed.release_ms}" for speed in corner)


@pytest.mark.parametrize(("corner", "times"), [((QUICK, LATE), None), ((LATE, QUICK), quickest)])
def test_every_ordered_pair_of_rows_gives_the_norms_aspect_and_no_latch(corner, times):
    line = Line(parse_station(starter("tcp")), corner, times)
    for aspect in itertools.chain.from_iterable(itertools.permutations(ASPECTS, 2)):
        lit_ms = line.show(" ".join(aspect.colours), 2300, 500 * aspect.flashes)
        assert (lit_ms == math.inf, line.latches) == (aspect.is_open, set()), aspect.name


@pytest.mark.parametrize("corner", CORNERS, ids=named)
def test_traffic_with_lamp_tests_bounce_dips_and_restarts_latches_nothing(corner):
    """Each wait is cut to a few seconds, by when every timer has run out. The corners share the month."""
    dice = random.Random(named(corner))
    for driver, times in (("tcp", None), ("gpio", quickest), ("tcp", quickest), ("gpio", None))[
        : TRAINS // 24
    ]:
        line = Line(parse_station(starter(driver)), corner, times)
        line.bounces = True
        for train in range(math.ceil(TRAINS / len(CORNERS) / 4) + 1):
            run_a_train(line, dice, has_module=driver != "gpio")
            assert line.latches == set(), (driver, times, train)


def run_a_train(line, dice, *, has_module):
    def show(colours, duration_ms, flash_ms=None):
        """Half the time, something goes wrong with a supply meanwhile."""
        line.show(colours, dice.uniform(0, min(1500, duration_ms)), flash_ms)
        if (mishap := dice.random()) < 0.25:
            line.dip(colours, dice.choice((2, 20, 500, dice.uniform(1, 2500))), flash_ms)
        elif mishap < 0.5 and has_module:
            line.restart_module(colours, dice.uniform(10, 2000), dice.choice((2, 50, 400)), flash_ms)
        return line.show(colours, duration_ms, flash_ms)

    width_ms = dice.choice((100, dice.uniform(1, 100)))
    tests = width_ms, dice.choice((260, dice.uniform(260, 2500))), dice.random() < 0.5
    line.tests = None
    line.show("red", 300)  # so that the old tests and the new do not run together
    line.tests = dice.choice((None, tests, tests))
    show(dice.choice(("red", "red", "red white", "")), dice.choice((dice.uniform(10, 1500), 4500)))
    colours, flash_ms = (
        dice.choice(("green", "yellow", "green yellow")),
        dice.choice((375, 667, dice.uniform(375, 667))),
    )
    flash_ms = dice.choice((None, flash_ms))
    if dice.random() < 0.3:  # a route that is set and cancelled
        line.show(colours, dice.uniform(10, 700), flash_ms)
        line.show("red", dice.choice((dice.uniform(10, 1500), 4500)))
    late_ms = dice.choice((0, dice.uniform(0, 500)))  # red goes out late, perhaps after a first flash
    line.show(f"{colours} red", flash := min(late_ms, dice.uniform(0, 500)) if flash_ms else late_ms)
    line.show("red", late_ms - flash)
    lit_ms = show(colours, 5000, flash_ms)
    assert (lit_ms, line.latches) == (math.inf, set())
    assert line.now_ms - line.bar[-1] > 1400  # through a whole flash


def test_a_dip_while_kw_is_exercised_latches_nothing_though_the_inputs_return_one_by_one():
    line = Line(parse_station(starter("gpio")))
    line.bounces = True
    for waits_ms in range(300, 400, 10):
        line.show("green", 2000)
        line.show("red", waits_ms)
        line.dip("red", 600)
        line.show("red", 1500)
    assert line.latches == set()


def test_nor_does_a_last_flash_that_restarts_rsa_and_is_too_short_for_e1():
    line = Line(parse_station(starter("tcp")), (LATE, SLOW))
    for colours, lasts_ms in (("green", 2000), ("", 667), ("green", 240), ("red", 5000)):
        line.show(colours, lasts_ms)
    assert line.latches == set()


def test_nor_does_the_bounce_of_rsas_contact_with_one_cancelled_route():
    line = Line(parse_station(starter("tcp")), (CURT, SLOW))
    line.bounces, line.tests = True, (100, 900, False)
    for _ in range(6):
        for colours, lasts_ms in (("green", 2000), ("red", 4000), ("green", 250), ("red", 4000)):
            line.show(colours, lasts_ms)
    assert line.latches == set()


@pytest.mark.parametrize("flash_ms", [500, 667])
def test_nor_do_a_last_flash_that_is_cut_short_and_a_cancelled_route_in_a_released_box(flash_ms):
    line = Line(released("modbus"))
    for colours, lasts_ms in (("red", 600), ("green", flash_ms), ("", flash_ms), ("green", 180)):
        line.show(colours, lasts_ms)
    for colours, lasts_ms in (("red", 4000), ("green", 150), ("red", 3000)):
        line.show(colours, lasts_ms)
    assert line.latches == set()


@pytest.mark.parametrize("speeds", [None, (Speed(40, 40), SLOW), (QUICK, LATE)], ids=str)
@pytest.mark.parametrize("flash_ms", [215, 250, 375])
def test_nor_does_a_first_flash_that_is_over_before_red_goes_out(speeds, flash_ms):
    line = Line(parse_station(starter("tcp")), speeds)
    for _ in range(3):
        for colours, lasts_ms in (("red", 4000), ("red green", flash_ms), ("red", 500 - flash_ms), ("", 200)):
            line.show(colours, lasts_ms)
        assert (line.show("green", 1000), line.latches) == (math.inf, set())


@pytest.mark.parametrize("speeds", [(QUICK, LATE), (QUICK, SLOW), (CURT, LATE)], ids=str)
@pytest.mark.parametrize(("first_ms", "flash_ms"), [(375, 375), (130, 375), (290, 375), (200, 667)])
def test_nor_does_row_9_if_rsa_rises_only_after_its_first_flashes(speeds, first_ms, flash_ms):
    line = Line(parse_station(starter("tcp")), speeds)
    for _ in range(2):
        line.show("red", 4000)
        line.show("red yellow", first_ms)
        for colours in ("red", "red yellow") * 3:
            line.show(colours, flash_ms)
    line.show("red", 4000)
    assert line.latches == set()
