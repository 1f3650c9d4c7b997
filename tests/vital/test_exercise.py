"""KW is made to release after each opening, and latched if it does not."""

import pytest

from nrs08.core import Fault
from nrs08.sim import Simulation
from nrs08.station import parse_station
from tests.stations import SIM, indicator, station

KW_BACK = "rack:di30"


@pytest.fixture
def sim():
    parts = indicator(0, rmi_back="rack:di20", rsa_back="rack:di21"), indicator(1)
    sim = Simulation(
        parse_station(station(*parts, rack=f'{SIM}heartbeat = "rack:do15"\nkw_back = "{KW_BACK}"\n'))
    )
    for name in ("S0", "S1"):
        sim.set_inputs(name, e1=True)
    sim.advance(1000)
    assert sim.get("rack:do0") and not sim.get(KW_BACK)
    return sim


def releases(sim, duration_ms):
    count = 0
    for _ in range(duration_ms // 5):
        was_down = sim.get(KW_BACK)
        sim.advance(5)
        count += sim.get(KW_BACK) and not was_down
    return count


def show(sim, name, colour):
    sim.set_inputs(name, e1=colour == "green", rcr=colour == "red")


def test_kw_releases_once_when_the_last_signal_has_closed(sim):
    show(sim, "S0", "red")
    assert releases(sim, 3000) == 0 and sim.get("rack:do1")
    show(sim, "S1", "red")
    assert releases(sim, 3000) == 1 and not sim.get(KW_BACK)
    assert not sim.decision("S0").faults


@pytest.mark.parametrize("closed_ms", range(450, 560, 15))
def test_an_opening_during_the_exercise_finds_kw_up(sim, closed_ms):
    show(sim, "S0", "red"), show(sim, "S1", "red")
    sim.advance(closed_ms)
    show(sim, "S1", "green")
    sim.advance(210)
    assert sim.get("rack:do1") and releases(sim, 1000) == 0 and not sim.get(KW_BACK)


def test_a_lost_link_does_not_let_a_welded_kw_be_reset(sim):
    sim.set(KW_BACK, False)
    show(sim, "S0", "red"), show(sim, "S1", "red")
    sim.advance(1000)
    sim.fail("rack")
    sim.advance(1500)
    sim.repair("rack")
    for _ in range(40):
        sim.advance(50)
        assert sim.reset() == ["S0", "S1"]


def test_a_welded_kw_is_latched_at_the_next_closing_until_it_is_seen_down(sim):
    sim.set(KW_BACK, False)
    show(sim, "S0", "red"), show(sim, "S1", "red")
    sim.advance(750)
    assert not sim.decision("S1").faults
    sim.advance(100)
    show(sim, "S1", "green")
    sim.advance(1000)
    assert sim.decision("S1").faults == {Fault.KW_STUCK_UP} and not sim.get("rack:do1")
    assert sim.reset() == ["S0", "S1"]
    sim.set(KW_BACK, True)
    sim.advance(10)
    assert sim.reset() == []
    sim.advance(300)
    assert sim.get("rack:do1")
