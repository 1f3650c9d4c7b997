"""The watchdog card in ngspice. Run with -s to see the times."""

import itertools
import random

import pytest

from nrs08.sim import Simulation
from nrs08_wiring.boards import watchdog
from nrs08_wiring.sizing.parts import RELAY_MS
from tests.wiring import card_faults
from tests.wiring.boxes import reference
from tests.wiring.spice import MUST_HOLD, MUST_RELEASE, Corner, coil_currents

WATCHDOG_MS = 500
CARD = watchdog.components(WATCHDOG_MS)
START_MS = 20
COIL_RISE_MS = 10
LEAD_IN = 4  # real edges, by which every card has picked up

# Every tolerance pushed the way that lengthens the hold, and then the other way.
_LONGER = {
    "C2": 1,
    "C3": -1,
    "R13": 1,
    "R6": 1,
    "R7": 1,
    "R8": -1,
    "R9": -1,
    "C1": 1,
    "C5": 1,
    "R1": -1,
    "R2": -1,
    "R3": 1,
    "R5": 1,
    "R12": -1,
}
SLOW = Corner(_LONGER, volts=21.6, celsius=70, gain=450, offset_volts=0.015, leak_amps=1e-6)
FAST = Corner({tag: -sign for tag, sign in _LONGER.items()}, 21.6, celsius=-25, gain=60, offset_volts=-0.015)
_dice = random.Random(8)
CORNERS = {
    "slow": SLOW,
    "fast": FAST,
    **{
        f"random {n}": Corner(
            {part.tag: _dice.choice((-1, 1)) for part in CARD},
            *(
                _dice.choice(pair)
                for pair in ((21.6, 26.4), (-25, 70), (60, 450), (-0.015, 0.015), (0, 1e-6))
            ),
        )
        for n in range(4)
    },
}


def real_edges_ms(count):
    """The heartbeat as the service's scan loop gives it."""
    station = reference("gpio")
    simulation, level, edges = Simulation(station), False, []
    for _ in range(100 * (count + 2)):
        simulation.advance(1)
        if simulation.get(str(station.devices["pi"].heartbeat)) != level:
            level = not level
            edges.append(START_MS + simulation.now_ms)
        if len(edges) == count:
            return edges
    raise AssertionError("the heartbeat stopped")


def held_ms(currents, edges_ms):
    """How long after the last edge the coil was still sure to hold, and when it was sure to let go."""
    running = [(time, share) for time, share in currents if time > edges_ms[LEAD_IN - 1] + COIL_RISE_MS]
    sure_ms = next((time for time, share in running if share < MUST_HOLD), float("inf"))
    gone_ms = max(time for time, share in running if share > MUST_RELEASE)
    return sure_ms - edges_ms[-1], gone_ms - edges_ms[-1]


@pytest.mark.parametrize("ending", ["high", "low", "floats"])
@pytest.mark.parametrize("corner", CORNERS)
def test_it_holds_on_the_real_heartbeat_and_lets_go_in_time(tmp_path, corner, ending):
    edges = real_edges_ms(5 if ending == "high" else 6)
    currents = coil_currents(tmp_path, CARD, CORNERS[corner], edges, ending, edges[-1] + WATCHDOG_MS + 50)
    sure_ms, gone_ms = held_ms(currents, edges)
    print(f"{corner}, {ending}: holds {sure_ms:.0f} ms, coil off at {gone_ms:.0f} ms")
    shortest_ms, longest_ms = watchdog.hold_range_ms(WATCHDOG_MS)  # what the evaluator and the drawing say
    assert shortest_ms <= sure_ms <= gone_ms <= longest_ms
    assert gone_ms + 2 * RELAY_MS <= WATCHDOG_MS  # KW, and then RMI


@pytest.mark.parametrize("gaps_ms", [None, (90, 250, 90, 90, 250, 90)], ids=["real", "slow bus, lost frames"])
def test_the_fastest_card_holds_for_as_long_as_the_heartbeat_lasts(tmp_path, gaps_ms):
    edges = (
        list(itertools.accumulate((START_MS, *[25] * LEAD_IN, *gaps_ms))) if gaps_ms else real_edges_ms(61)
    )
    sure_ms, _ = held_ms(coil_currents(tmp_path, CARD, FAST, edges, "high", edges[-1] + 50), edges)
    assert sure_ms > 0


@pytest.mark.parametrize("ending", ["low", "floats"])
def test_power_alone_never_picks_the_relay_up(tmp_path, ending):
    assert max(share for _, share in coil_currents(tmp_path, CARD, SLOW, [], ending, 200)) < MUST_RELEASE


@pytest.mark.parametrize("corner", ["slow", "fast", "eager"])
def test_a_lone_edge_or_pulse_does_not_pick_up_a_card_at_rest(tmp_path, corner):
    eager = Corner({"C2": -1, "C3": 1, "R6": 1, "R7": 1, "R8": -1, "R13": 1}, 26.4, 70, 450, 0.015, 1e-6)
    run = real_edges_ms(6)
    rested_ms = run[-1] + watchdog.REST_HOLDS * watchdog.hold_range_ms(WATCHDOG_MS)[1]
    pulse = [rested_ms + 25 * n for n in range(watchdog.PICK_UP_EDGES - 1)]
    currents = coil_currents(tmp_path, CARD, CORNERS.get(corner, eager), run + pulse, "low", rested_ms + 100)
    assert max(share for _, share in currents) > MUST_HOLD
    assert max(share for time, share in currents if time > run[-1] + WATCHDOG_MS) < MUST_RELEASE


def test_the_most_reluctant_card_picks_up_on_the_slowest_heartbeat_allowed(tmp_path):
    reluctant = Corner({"C2": 1, "C3": -1, "R6": -1, "R7": -1, "R8": 1, "R13": -1}, 21.6, -25, 60, -0.015)
    gap_ms = watchdog.SLOWEST_EDGES * watchdog.hold_range_ms(WATCHDOG_MS)[0]
    edges = [START_MS + gap_ms * n for n in range(11)]
    assert coil_currents(tmp_path, CARD, reluctant, edges, "high", edges[-1] + gap_ms)[-1][1] > MUST_HOLD


@pytest.mark.parametrize("watchdog_ms", [200, 1000, 5000])
def test_r6_and_c2_follow_the_stations_watchdog_ms(tmp_path, watchdog_ms):
    edges = real_edges_ms(5)
    card = watchdog.components(watchdog_ms)
    sure_ms, gone_ms = held_ms(
        coil_currents(tmp_path, card, SLOW, edges, "high", edges[-1] + watchdog_ms), edges
    )
    assert watchdog_ms / 2 < sure_ms <= gone_ms <= watchdog.hold_range_ms(watchdog_ms)[1]
    assert gone_ms + 2 * RELAY_MS <= watchdog_ms


def test_a_card_that_passes_a_level_would_be_caught(tmp_path):
    wired_through = [
        part._replace(tag=f"R{part.tag}", symbol="resistor", value=1.0) if part.tag in ("C1", "C5") else part
        for part in CARD
    ]
    edges = real_edges_ms(5)
    _, gone_ms = held_ms(
        coil_currents(tmp_path, wired_through, Corner(), edges, "high", edges[-1] + 600), edges
    )
    assert gone_ms > WATCHDOG_MS


@pytest.mark.parametrize("fault", ["R6 open", "Q1 shorted", "C1 shorted", "C5 shorted", "C2 open"])
def test_a_failed_component_does_what_the_fault_table_takes_it_to(tmp_path, fault):
    assert card_faults.effect(tmp_path, fault) == card_faults.listed(fault)
