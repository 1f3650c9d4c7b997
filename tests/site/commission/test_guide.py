"""What `commission` catches, and what it remembers."""

import json
import os
import re
import subprocess
from pathlib import Path

import pytest

from nrs08.cli import main
from nrs08.site.commission.sheet import Binder
from nrs08.site.commission.standing import standing
from nrs08.site.commission.steps import steps_of
from nrs08.site.commission.wiring_check import WiringCheck
from nrs08.station import load_station
from nrs08_hil.plant.actions import Act
from nrs08_hil.plant.norm import Showing
from tests.observe.supervision.box import Box
from tests.site.commission.site import Site, points
from tests.stations import indicator, station

ROOT = Path(__file__).parents[3]
SIGNAL_KEYS = ("e1", "e2", "rcr", "rcr_back", "rsa_back")


@pytest.fixture
def site(tmp_path, monkeypatch, zone):
    zone("Europe/Madrid")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path / "state"))
    Path("list.csv").write_text("Signal\nA\nB\n")
    main(["init", "s.toml", "--signals", "list.csv", "--driver", "tcp"])
    site = Site("s.toml", monkeypatch, scan_ms=100)
    yield site
    site.stop()


def commission(site, *options, **tester):
    return site.commission("--by", "me", *options, language="en", **tester)


def latest(site):
    binder = Binder(site.station)
    return binder.read(binder.numbers()[0])


def failures(site):
    return {line.key: line.result.note["en"] for line in latest(site).lines if line.has("failed")}


def skipping(site, *but):
    steps = steps_of(site.station, WiringCheck(site.station), periodic=False)
    return {step.key: ["skip", "no time"] for step in steps if step.key not in but}


@pytest.mark.parametrize(("answer", "bars"), [("no", []), ("yes", ["A", "B"])])
def test_a_new_box_lights_only_the_bar_under_test_until_the_tester_accepts_it(site, answer, bars):
    def lit():
        return [name for name in "AB" if site.devices["rack"].outputs >> points(site, name)["rmi"].number & 1]

    def watch():
        if site.tester.keys[-1:] == ["6 e1 A"]:
            site.do("B", Act.SHOW, Showing.GREEN)
            seen.update(lit())
        site.after(0.1, watch)

    seen = set()
    site.after(0.1, watch)
    commission(site, answers=skipping(site, "6 e1 A") | {"accept": answer})
    assert (seen, failures(site), "Put the box in service?" in site.tester.screen) == ({"A"}, {}, True)
    site.sleep(1)
    assert lit() == bars


def test_a_swapped_pair_of_signals_is_named_and_stops_the_test_until_it_is_mended(site):
    for key in SIGNAL_KEYS:
        site.swap(points(site, "A")[key], points(site, "B")[key])
    assert commission(site) == 1
    assert list(failures(site)) == ["3 e1 A", "3 e2 A", "3 e1 B", "3 e2 B"]
    swapped = "The inputs of B changed, and those of A did not: the two signals are swapped."
    assert failures(site)["3 e1 A"] == swapped and f"already done it: {swapped}" in site.tester.screen
    assert "DO NOT START THE SERVICE" in site.tester.screen and site.tester.keys[-1] == "3 e2 B"
    assert "FAILED: 4 steps failed." in Path("state/commissioning/0001.html").read_text()

    site.swapped = {}
    site.load()
    commission(site, quits_at="4 e1 A")
    assert site.tester.keys[0] == "3 red" and failures(site) == {}
    record = Path("state/commissioning/0001.html").read_text()
    assert swapped in record and "UNFINISHED" in record and "signature" not in record.split("</style>")[1]
    assert set(re.findall(r"\d\d/\d\d \d\d:\d\d ?(\w*)", record)) == {"CET"}  # one hour a year comes twice


@pytest.mark.parametrize(
    ("mistake", "key", "finding"),
    [
        (
            ("A e1", "A e2"),
            "3 e1 A",
            "A e2 (rack:di1) changed in place of A e1 (rack:di0): the two wires are",
        ),
        (("A e2", "B e2"), "3 e2 A", "B e2 (rack:di9) changed in place of A e2 (rack:di1)"),
        (("A rcr", "A rcr_back"), "3 red", "should be on: it is inverted, stuck, cut or crossed"),
        (("A e1",), "3 e1 A", "A e1 (rack:di0) is inverted: it is off now"),
        (("A rcr_back",), "3 e1 A", "A rcr_back (rack:di2) is inverted"),
        (("B rmi_back",), "3 red", "B rmi_back (rack:di11) is off, and should be on"),
    ],
)
def test_a_swapped_wire_or_an_inverted_input_is_named(site, mistake, key, finding):
    wires = [points(site, each.split()[0])[each.split()[1]] for each in mistake]
    site.swap(*wires) if len(wires) == 2 else site.inverted.update(wires)
    answers = skipping(site, "3 red", key, "3 e1 B")
    assert commission(site, answers=answers) == 1
    assert finding in failures(site)[key]
    assert "3 e1 B" not in failures(site)  # one mistake does not fail a sound signal's step


def test_crossed_outputs_are_found_once_the_service_runs(site):
    site.swap(points(site, "A")["rmi"], points(site, "B")["rmi"])
    commission(site, answers=skipping(site, "6 e1 A"))
    assert "should be “bar”" in failures(site)["6 e1 A"]


@pytest.mark.parametrize(("test_ms", "failed"), [(100, []), (300, ["3 lamp tests"])])
def test_lamp_tests_are_no_light_but_may_not_pick_rsa_up(site, test_ms, failed):
    site.scan_ms = 20
    site.do("A", Act.LAMP_TEST, test_ms)
    commission(site, answers=skipping(site, "3 lamp tests", *["3 red"] * (not failed)))
    assert list(failures(site)) == failed
    assert all("Lamp tests or a stray current hold RSA up" in note for note in failures(site).values())


def test_nothing_passes_that_was_not_seen_or_that_the_tester_denies(site):
    idle = "9 rack", "10 lamps A"
    answers = skipping(site, *idle) | {"1": ["what?", "n", "<b>a leak</b>"]}
    commission(site, answers=answers, idles=idle)
    assert list(failures(site)) == ["1", *idle]
    page = Path("state/commissioning/0001.html").read_text()
    assert "&lt;b&gt;a leak" in page
    assert re.findall(r'Step (\d+)</b>.*class="tight failed"', page) == ["1", "9", "10"]
    assert list(standing(site.station)) == [
        "Test 1: FAILED: 3 steps failed.",
        "No finished test is recorded. Run nrs08 commission.",
    ]


def test_the_next_test_falls_due_and_a_new_station_file_begins_anew(site):
    commission(site, answers=skipping(site))
    assert "No finished test" in list(standing(site.station))[-1]  # nothing passed
    site.wall_s += 11 * 86400  # 31/12/2026
    commission(site, "--periodic", "--months", "2", answers=skipping(site, "1"))
    assert {"2", "3 e1 A"}.isdisjoint(site.tester.keys) and "3 red" in site.tester.keys
    assert list(standing(site.station))[-1] == "The next test is due by 28/02/2027."
    site.wall_s += 60 * 86400
    commission(site, quits_at="2")
    Path("s.toml").write_text(Path("s.toml").read_text() + "# edited\n")
    site.load()
    starts = (
        "Test 3: UNFINISHED",
        "Last test, on 31/12/2026: PARTIAL",
        "The station file has",
        "The next test is OVER",
    )
    assert all(line.startswith(start) for line, start in zip(standing(site.station), starts, strict=True))
    commission(site, quits_at="2")
    assert (site.tester.keys, latest(site).number, latest(site).months) == (["1", "2"], 4, 2)


@pytest.mark.parametrize("damage", [{"format": 2}, {"lines": [{}]}, {"months": "x"}, {"boxes": [1]}, None])
def test_a_damaged_sheet_is_said_to_be_and_is_left_alone(site, damage):
    commission(site, answers=skipping(site, "1"))
    path = Path("state/commissioning/0001.json")
    path.write_text(text := json.dumps(json.loads(path.read_text()) | damage) if damage else "{")
    assert next(standing(site.station)) == "Test 1 cannot be read."
    assert main(["commission", "s.toml", "--record"]) == 2
    commission(site, quits_at="2")
    assert path.read_text() == text and latest(site).number == 2


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("wiring/boxes/*/station.toml")) + sorted(ROOT.glob("tests/released/stations/*"))
)
def test_every_kind_of_box_has_steps_with_keys_of_their_own_in_order(path):
    found = load_station(path)
    steps = steps_of(found, WiringCheck(found), periodic=False)
    assert len({step.key for step in steps}) == len(steps) > 15
    assert [step.number for step in steps] == sorted(step.number for step in steps)


def test_as_a_process_it_reads_a_pipe_and_a_real_module(tmp_path):
    with Box(tmp_path, text=station(indicator(), "[timing]\nstale_ms = 2500\n")) as box:
        process = box.launch("commission", stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        os.write(process.stdin.fileno(), b"me\ny\nYES\n")
        while b"Have S0 show green" not in (line := process.stdout.readline()):
            assert line
        assert main(["commission", box.path, "--by", "another"]) == 2
        process.stdin.close()
        assert b"UNFINISHED" in process.stdout.read() and process.wait() == 1
    assert Binder(box.station).read(1).count("passed") == 3
