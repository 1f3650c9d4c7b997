"""The soak's judge on made-up wires, and one short run with a mistake planted in the service."""

import shlex
import sys
from collections import defaultdict
from dataclasses import replace
from subprocess import CompletedProcess

import pytest

from nrs08.core import Timing
from nrs08_hil.plant.trace import OUTPUT, Trace
from nrs08_hil.soak import verdict
from nrs08_hil.soak.faults import Disturbance, Effect
from nrs08_hil.soak.incidents import Incident, incidents
from nrs08_hil.soak.run import Soak, SoakRun, warm_and_last

END_MS = 20_000
GREEN = [1000, 11_000]  # times of the edges, starting from off
FLASHING = list(range(1000, 11_000, 500))
WRONG_SIDE, BLINK = [True], [False]  # whether RMI was up
LIGHTS_THEM_ALL = """
import sys
from nrs08.cli import main
from nrs08.station import load_station
from nrs08.vital.leases import Leases
outputs = [spec.bar_output for spec in load_station(sys.argv[1]).indicators]
def lighting_all(self, device, permit=Leases.permit):
    given = permit(self, device)
    bars = sum(1 << point.number for point in outputs if point.device == device)
    return given._replace(bits=given.bits | bars) if given.bits & bars else given
Leases.permit = lighting_all
main(["run", sys.argv[1]])
"""


def trouble(effect, start_ms, end_ms):
    return [Disturbance("", effect, frozenset(), start_ms, end_ms, end_ms)]


def findings(output, e1=GREEN, e2=(), no_red=GREEN, troubles=(), lost_ms=lambda start, end: 0):
    wires = defaultdict(Trace)
    for name, edges in ((OUTPUT, output), ("e1", e1), ("e2", e2), ("rcr_back", no_red)):
        wires[name].edges_ms = list(edges)
    return list(incidents(wires, troubles, Timing(), 5, END_MS, lost_ms))


@pytest.mark.parametrize(
    ("output", "more", "flaws"),
    [
        ([1210, 11_010], {}, []),
        ([1210, 11_010], {"e1": FLASHING}, []),
        ([1210, 11_100], {}, WRONG_SIDE),
        ([1010, 11_010], {}, WRONG_SIDE),
        ([1210, 11_010, 15_000, 15_001], {}, WRONG_SIDE),
        ([1210, 12_000], {"no_red": [1000]}, []),
        ([1210, 12_200], {"no_red": [1000]}, WRONG_SIDE),
        ([1210, 11_010], {"no_red": []}, WRONG_SIDE),
        ([1080, 2000], {"e1": [1000, 1080]}, WRONG_SIDE),
        ([1210, 2280], {"e1": [1000, 1140], "e2": [1140, 1280]}, WRONG_SIDE),
        ([1210, 11_010], {"e1": [1000, 5000], "e2": [5000, 11_000]}, []),
        ([1210, 5010, 5210, 11_010], {"e1": [1000, 5000], "e2": [5000, 11_000]}, BLINK),
        ([], {}, BLINK),
        ([1210, 1400, 1401, 11_010], {}, BLINK),
        ([1210, 5600, 6150, 11_010], {"e1": FLASHING}, BLINK),
        ([1210, 5100, 5400, 11_010], {"troubles": trouble(Effect.GLITCH, 5000, 5200)}, BLINK),
        ([1210, 5500, 8000, 11_010], {"troubles": trouble(Effect.OUTAGE, 5000, 7000)}, []),
        ([1210, 5700, 8000, 11_010], {"troubles": trouble(Effect.OUTAGE, 5000, 7000)}, WRONG_SIDE),
        ([1210, 5500], {"troubles": trouble(Effect.OUTAGE, 5000, 7000)}, BLINK),
        ([1210, 11_400], {"troubles": trouble(Effect.OUTAGE, 10_900, 13_000)}, []),
        ([1210, 11_900], {"troubles": trouble(Effect.NO_WRITES, 9000, 13_000)}, []),
        ([1210, 13_000], {"troubles": trouble(Effect.NO_WRITES, 9000, 13_000)}, WRONG_SIDE),
    ],
)
def test_the_judge_finds_what_the_inputs_and_faults_do_not_explain(output, more, flaws):
    assert [finding.is_lit for finding in findings(output, **more)] == flaws


@pytest.mark.parametrize(
    ("output", "stall_at_ms", "slipped"),
    [
        ([1210, 11_200], 11_050, True),
        ([1210, 11_200], 3000, False),
        ([1210, 15_000], 11_050, False),
        ([1210, 5000, 5800, 11_010], 4900, True),
        ([1210, 5000, 5800, 11_010], 9000, False),
        ([1210, 5000], 4900, False),
    ],
)
def test_a_stall_explains_only_what_is_near_it_and_no_longer_than_it(output, stall_at_ms, slipped):
    (finding,) = findings(output, lost_ms=lambda start, end: 200 * (start <= stall_at_ms <= end))
    assert finding.stall_ms == (200 if slipped else 0)


def test_memory_may_warm_up_but_a_leak_shows():
    assert warm_and_last([20, 25, 30, 30, 30, 30, 30, 30]) == (30, 30)
    assert warm_and_last(range(30, 42)) == (34, 40)
    assert warm_and_last([30]) is None


@pytest.mark.parametrize(
    ("change", "status"),
    [
        ({}, 0),
        ({"findings": [(Incident(False, 0, 1, 200), "S1", None)]}, 0),
        ({"findings": [(Incident(False, 0, 1, 0), "S1", None)]}, 1),
        ({"findings": [(Incident(True, 0, 1, 200), "S1", None)]}, 3),
        ({"findings": [(Incident(True, 0, 1, 0), "S1", None)], "unsteady": 1}, 1),
        ({"memory_mb": (30, 33)}, 1),
        ({"memory_mb": None}, 3),
        ({"bars": 0}, 3),
        ({"unsteady": 0.5}, 3),
        ({"quit_status": 0}, 1),
        ({"audit": CompletedProcess([], 1, "altered")}, 1),
    ],
)
def test_the_exit_status_tells_the_service_from_the_bench(change, status):
    sound = SoakRun(
        took_ms=60_000,
        bars=50,
        troubles=[],
        findings=[],
        memory_mb=(30, 31),
        lost_ms=0,
        unsteady=0,
        quit_status=None,
        audit=CompletedProcess([], 0, ""),
    )
    assert verdict.exit_status(replace(sound, **change)) == status


def test_a_service_that_lights_its_neighbours_bars_fails_a_real_run(tmp_path):
    """Its own records are in order, so only the wires can tell."""
    with Soak(tmp_path, shlex.join([sys.executable, "-c", LIGHTS_THEM_ALL, "{station}"])) as soak:

        def long_lit_at_red():
            return any(
                wires[OUTPUT].level and soak.now_ms() > 2000 + max(*wires[OUTPUT].edges_ms, 0, *red.edges_ms)
                for wires in soak.plant.wires.values()
                if not (red := wires["rcr_back"]).level
            )

        outcome = soak.run(2, 1, print, long_lit_at_red)
    assert any(finding.is_lit for finding, _, _ in outcome.findings)
    assert verdict.exit_status(outcome) != 0
    assert outcome.audit.returncode == 0, outcome.audit.stdout
    assert any("RMI up when it must not be" in line for line in verdict.lines(outcome))
