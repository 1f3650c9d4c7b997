"""The judge on wires drawn by hand, and the rules for repeating on a bench whose lost time is scripted."""

from collections import defaultdict

import pytest

from nrs08.station import parse_station
from nrs08_hil.attach.attachment import Watched
from nrs08_hil.attach.lost_time import Losses
from nrs08_hil.attach.virtual import Virtual, VirtualService
from nrs08_hil.plant.trace import Trace
from nrs08_hil.run.checks import Played, check_steps
from nrs08_hil.run.conformance import limits_for, run_conformance
from nrs08_hil.run.runner import ATTEMPTS
from nrs08_hil.scenario.plan import plan
from nrs08_hil.scenario.reader import parse_scenarios
from tests.stations import station

STATION = parse_station(station())
LIMITS = limits_for(STATION, 0)
HEADER = "do,for_ms,expect,not_before_ms,within_ms\n"
FLASHES = list(range(0, 9000, 500))


def flaws(steps, mode="universal", **edges):
    """Each step lasts 3000 ms."""
    wires = defaultdict(Trace)
    for name, times in edges.items():
        wires[name].edges_ms = list(times)
    moves = plan(parse_scenarios(HEADER + steps)[0], LIMITS).moves
    played = [Played(move, 3000 * n, 3000 * (n + 1)) for n, move in enumerate(moves)]
    return [check.flaw for check in check_steps(played, Watched("S0", wires, mode), LIMITS)]


@pytest.mark.parametrize(
    ("output", "flaw"),
    [
        ([100], None),
        ([200], None),
        ([99], "early"),
        ([201], "late"),
        ([], "never"),
        ([150, 2000, 2000], "dropped"),
        ([150, 2999], "dropped"),
    ],
)
def test_the_output_is_held_to_both_edges_and_must_stay(output, flaw):
    assert flaws("green,3000,bar,100,200", output=output, bar_lamp=[220]) == [flaw]


def test_the_output_is_judged_although_the_relays_keep_the_lamps_right():
    assert flaws("yellow and red,3000", output=[700, 700.1], flashing_lamps=FLASHES) == ["lit"]


def test_a_bar_that_has_gone_out_may_not_come_back_within_its_limit():
    lamps = {"bar_lamp": [170, 3520], "flashing_lamps": FLASHES[8:]}
    assert flaws("green,3000\ndark,3000", output=[150, 3500], **lamps) == [None, None]
    assert flaws("green,3000\ndark,3000", output=[150, 3100, 3200, 3500], **lamps) == [None, "lit"]


def test_one_failed_step_is_not_blamed_on_the_next():
    assert flaws("yellow,3000\ngreen,3000", output=[3150], bar_lamp=[3170]) == ["never", None]


@pytest.mark.parametrize(
    ("step", "lamps", "flaw"),
    [
        ("red", {"flashing_lamps": FLASHES}, None),
        ("red", {"flashing_lamps": [0]}, "lamps"),
        ("red", {}, "lamps"),
        ("red", {"flashing_lamps": FLASHES, "bar_lamp": [900, 910]}, "lamps"),
        ("fail flasher", {}, None),
        ("fail flasher", {"flashing_lamps": [0]}, "lamps"),
        ("green", {"output": [150]}, "lamps"),
        ("green", {"output": [150], "bar_lamp": [170], "flashing_lamps": FLASHES}, "lamps"),
    ],
)
def test_the_lamps_must_show_the_aspect_of_the_table(step, lamps, flaw):
    assert flaws(f"{step},3000", **lamps) == [flaw]


@pytest.mark.parametrize(("released_ms", "flaw"), [(150, None), (151, "both_on")])
def test_direct_outputs_are_never_both_on(released_ms, flaw):
    wires = {"output": [150], "flashing_output": [0, released_ms], "bar_lamp": [170]}
    assert flaws("green,3000", "direct", **wires) == [flaw]


class Scripted(Virtual):
    """Claims real time. In the attempts named, the service misses the signal's opening, or time is lost."""

    real_time = True

    def __init__(self, faulty=(), lossy=(), lost_ms=60):
        super().__init__(STATION, self._start_service)
        self._faulty, self._lossy, self._lost_ms = faulty, lossy, lost_ms

    @property
    def _attempt(self):
        return (len(self.plant.wires["S0"]["yellow"].edges_ms) + 1) // 2

    def _start_service(self, spec, terminals):
        self._service = VirtualService(spec, terminals)
        return self

    def scan(self, now_ms):
        if not (self._attempt in self._faulty and self.plant.tracks[0].lamps.yellow):
            self._service.scan(now_ms)

    def lost_ms(self, start_ms, end_ms, *, rig_only=False):
        return self._lost_ms if self._attempt in self._lossy else 0


EVERY = range(1, ATTEMPTS + 1)


@pytest.mark.parametrize(
    ("script", "status", "attempts", "doubt"),
    [
        ({}, 0, 1, None),
        ({"lossy": EVERY}, 0, 1, None),
        ({"faulty": EVERY}, 1, 2, None),
        ({"faulty": {1, 4}}, 1, 4, None),
        ({"faulty": {1}, "lossy": {1}}, 0, 2, None),
        ({"faulty": EVERY, "lossy": {1, 2}}, 1, 4, None),
        ({"faulty": EVERY, "lossy": EVERY}, 3, ATTEMPTS, "slipped"),
        ({"faulty": {1}}, 3, ATTEMPTS, "unrepeated"),
        ({"lossy": {1}, "lost_ms": 150}, 0, 2, None),
        ({"lossy": EVERY, "lost_ms": 150}, 3, ATTEMPTS, "slipped"),
    ],
)
def test_only_a_failure_seen_twice_on_a_steady_bench_is_the_controllers(script, status, attempts, doubt):
    record = run_conformance(Scripted(**script), parse_scenarios(HEADER + "yellow,3000"))
    (result,) = record.results
    assert (record.exit_status, result.attempts, result.doubt) == (status, attempts, doubt)
    assert record.broken == (("row 2",) if status == 1 else ())


def test_lost_time_adds_up_only_when_close_together():
    losses = Losses()
    for end_ms, lost_ms in ((1000, 30), (1050, 20), (2000, 40), (5000, 900)):
        losses.add(end_ms, lost_ms)
    assert losses.worst_ms(900, 2100, 100) == 50
    assert losses.worst_ms(900, 2100, 0) == 40
    assert losses.worst_ms(2100, 4000, 100) == 0
    assert losses.worst_ms(4200, 4300, 100) == 900  # booked when it ended, and felt before


def test_an_output_that_a_dead_controller_left_on_does_not_pass_for_its_return():
    class SlowToBoot:
        def __init__(self, spec, terminals):
            self._service, self._up_ms = VirtualService(spec, terminals), terminals.clock() + 1500

        def scan(self, now_ms):
            if now_ms >= self._up_ms:
                self._service.scan(now_ms)

    text = "scenario,do,for_ms,expect\na,green\n,kill controller,10,any\nb,green\n,kill controller,10,any"
    record = run_conformance(Virtual(STATION, SlowToBoot), parse_scenarios(text))
    assert [result.verdict for result in record.results] == ["pass", "pass"]
