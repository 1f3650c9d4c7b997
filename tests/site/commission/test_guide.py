"""What `commission` catches, and what it remembers."""

import json
import os
import re
import subprocess
from dataclasses import replace
from pathlib import Path

import pytest

from nrs08.cli import main
from nrs08.site.commission.sheet import Binder
from nrs08.site.commission.standing import standing
from nrs08.site.commission.steps import steps_of
from nrs08.site.commission.wiring_check import WiringCheck
from nrs08_hil.plant.actions import Act
from nrs08_hil.plant.norm import Showing
from nrs08_wiring import Failure
from nrs08_wiring.circuit import LOADS, Kind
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
    steps = steps_of(site.station, WiringCheck(site.station))
    return {step.key: ["skip", "no time"] for step in steps if step.key not in but}


@pytest.mark.parametrize(("answer", "bars"), [("no", []), ("yes", ["A", "B"])])
def test_a_new_box_lights_only_the_bar_under_test_until_the_tester_accepts_it(site, answer, bars):
    def lit():
        return [name for name in "AB" if site.devices["rack"].outputs >> points(site, name)["rmi"].number & 1]

    def watch():
        if site.tester.keys[-1:] == ["12 open A"]:
            site.do("B", Act.SHOW, Showing.GREEN)
            seen.update(lit())
        site.after(0.1, watch)

    seen = set()
    site.after(0.1, watch)
    commission(site, answers=skipping(site, "12 open A") | {"accept": answer})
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
    assert "DO NOT START THE SERVICE" in site.tester.screen and site.tester.keys[-1] == "3 lamp tests"
    assert "FAILED: 4 steps failed." in Path("state/commissioning/0001.html").read_text()

    site.swapped = {}
    site.load()
    commission(site, quits_at="4 A")
    assert site.tester.keys[:2] == ["3 statement", "3 red"] and failures(site) == {}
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
        (("A e2", "B e2"), "3 e2 A", "B e2 (rack:di17) changed in place of A e2 (rack:di1)"),
        (("A rcr", "A rcr_back"), "3 red", "should be on: it is inverted, stuck, cut or crossed"),
        (("A e1",), "3 e1 A", "A e1 (rack:di0) is inverted: it is off now"),
        (("A rcr_back",), "3 e1 A", "A rcr_back (rack:di2) is inverted"),
        (("B rmi_back",), "3 red", "B rmi_back (rack:di19) is off, and should be on"),
    ],
)
def test_a_swapped_wire_or_an_inverted_input_is_named(site, mistake, key, finding):
    wires = [points(site, each.split()[0])[each.split()[1]] for each in mistake]
    site.swap(*wires) if len(wires) == 2 else site.inverted.update(wires)
    answers = skipping(site, "3 red", key, "3 e1 B")
    assert commission(site, answers=answers) == 1
    assert finding in failures(site)[key]
    assert "3 e1 B" not in failures(site)  # one mistake does not fail a sound signal's step


def test_lamp_tests_that_could_hide_a_slow_sensor_stop_the_test_before_any_bar(site):
    answers = skipping(site, "3 statement") | {"3 statement": ["no", "they pause for 2 s"]}
    assert commission(site, answers=answers) == 1
    assert failures(site) == {"3 statement": "they pause for 2 s"}
    assert "DO NOT START THE SERVICE" in site.tester.screen and site.tester.keys[-1].startswith("3 ")
    assert "Put the box in service?" not in site.tester.screen


def test_crossed_outputs_are_found_once_the_service_runs(site):
    site.swap(points(site, "A")["rmi"], points(site, "B")["rmi"])
    commission(site, answers=skipping(site, "6 rsa A"))
    assert "should be “bar”" in failures(site)["6 rsa A"]


@pytest.mark.parametrize(("test_ms", "failed"), [(100, []), (300, ["3 lamp tests"])])
def test_lamp_tests_are_no_light_but_may_not_pick_rsa_up(site, test_ms, failed):
    site.scan_ms = 20
    site.do("A", Act.LAMP_TEST, test_ms)
    commission(site, answers=skipping(site, "3 lamp tests", *["3 red"] * (not failed)))
    assert list(failures(site)) == failed
    assert all("Lamp tests or a stray current hold RSA up" in note for note in failures(site).values())


def test_nothing_passes_that_was_not_seen_or_that_the_tester_denies(site):
    idle = "4 A", "8 link rack", "12 lamps A"
    answers = skipping(site, *idle) | {"1": ["what?", "n", "<b>a leak</b>"]}
    commission(site, answers=answers, idles=idle)
    assert list(failures(site)) == ["1", *idle]
    page = Path("state/commissioning/0001.html").read_text()
    assert "&lt;b&gt;a leak" in page
    assert re.findall(r'Step (\d+)</b>.*class="tight failed"', page) == ["1", "4", "8", "12"]
    assert list(standing(site.station)) == [
        "Test 1: FAILED: 4 steps failed.",
        "No finished test is recorded. Run nrs08 commission.",
    ]


def part_of(site, tag, **times):
    armature = site.plant._box._armatures[tag]
    armature.part = replace(armature.part, **times)


@pytest.mark.parametrize(
    ("tag", "times", "note"),
    [
        ("RSA1", {}, None),
        ("TP1", {"operate_ms": 60}, r"TP1 delays it by 1\d\d ms, and must by 210"),
        ("RSA1", {"release_ms": 600}, r"RSA1 holds for 6\d\d ms, and must for 850"),
        ("RSA1", {"release_ms": 1400}, r"the bar would last 15\d\d ms, of 1500 allowed"),
        ("MS1E2", {"release_ms": 550}, r"MS1E2 lets go 5\d\d ms after red comes, of 480 allowed"),
    ],
)
def test_the_program_times_tp_and_rsa(site, tag, times, note):
    site.scan_ms = 10
    part_of(site, tag, **times)
    site.do("A", Act.LAMP_TEST, 0 if times else 100)
    commission(site, answers=skipping(site, "4 A"), quits_at="4 B")
    (result,) = (line.result for line in latest(site).lines if line.key == "4 A")
    assert (result.outcome, result.asked) == ("failed" if note else "passed", False)
    assert re.search(note or r"holds for 12\d\d ms", result.note["en"])


def test_the_wire_that_joins_the_two_channels_for_that_may_not_be_left_on(site):
    site.yellow = Showing.GREEN_YELLOW  # as the inputs read then
    commission(site, answers=skipping(site, "4 A"), quits_at="4 B")
    assert failures(site) == {"4 A": "MS1E1 was on with the yellow lamp: the wire is still on."}


@pytest.mark.parametrize(("dead_man_ms", "failed"), [(500, []), (900, ["5 module rack"])])
def test_the_program_times_a_module_and_lights_no_bar(site, dead_man_ms, failed):
    def watch():
        lit.append(site.plant._box.is_up("RMI1"))
        site.after(0, watch)

    lit, site.scan_ms, site.devices["rack"]._watchdog_ms = [], 10, dead_man_ms
    watch()
    commission(site, answers=skipping(site, "5 module rack"), quits_at="6 rsa A")
    assert (list(failures(site)), latest(site).count("passed")) == (failed, 1 - len(failed))
    assert not any(lit) and not site.devices["rack"].outputs


@pytest.mark.parametrize(
    ("spoil", "note"),
    [
        (lambda site: None, r"KW drops after [34]\d\d ms, of 500"),
        (lambda site: part_of(site, "WD1", release_ms=600), r"KW drops after 6\d\d ms"),
        (lambda site: site.spoil("WD1", Kind.WATCHDOG, Failure.CLOSED), "KW stayed up"),  # on a steady high
        (lambda site: site.spoil("KW1", Kind.COIL), "it did not rise"),
    ],
)
def test_the_program_times_kw_from_each_level(site, spoil, note):
    main(["init", "g.toml", "--signals", "list.csv", "--driver", "gpio"])
    site.path, site.scan_ms = "g.toml", 10
    site.load()
    spoil(site)
    key = next(key for key in skipping(site) if key.startswith("5 "))
    commission(site, answers=skipping(site, key), quits_at="6 rsa A")
    (result,) = (line.result for line in latest(site).lines if line.key == key)
    assert re.search(note, result.note["en"]) and (result.outcome == "passed") == ("of 500" in note)


def across(site, tag, kind, load):
    """A wire left across the contact of `tag` that is in series with `load`."""
    rungs = (
        r for r in site.plant._circuit.rungs if any(e.tag == load and e.kind in LOADS for e in r.elements)
    )
    (contact,) = (e for rung in rungs for e in rung.elements if (e.tag, e.kind) == (tag, kind))
    site.plant._box._targets[contact.id].force(True)


@pytest.mark.parametrize(
    ("tag", "kind", "load", "key"),
    [
        ("RSA1", Kind.FRONT, "RMI1", "6 rsa A"),
        ("RCR1", Kind.BACK, "RMI1", "6 rcr_back A"),
        ("VR1A", Kind.BACK, "RMI1", "6 rcr A"),
        ("RCR1", Kind.BACK, "H1B", "6 feed A"),
    ],
)
def test_a_contact_that_is_no_defence_is_found_though_the_others_hide_it(site, tag, kind, load, key):
    across(site, tag, kind, load)
    commission(site, answers=skipping(site, key), quits_at="7 clear")
    assert re.search(r"A (lit|rmi_back) \(.*\) is (on|off), and should be", failures(site)[key])


def test_a_lamp_sensor_that_has_lost_its_upper_limit_is_found(site):
    site.plant._box._excess["CS1"].effect = lambda on: None
    commission(site, answers=skipping(site, "6 limit A"), quits_at="7 clear")
    assert "has not come for A: Bar lamp out" in failures(site)["6 limit A"]


def test_an_rpb_that_is_up_without_its_command_is_found(site):
    site.spoil("RPB1", Kind.FRONT, Failure.CLOSED)
    commission(site, answers=skipping(site, "6 rpb A"), quits_at="7 clear")
    assert "is on, and should be off" in failures(site)["6 rpb A"]


@pytest.mark.parametrize(
    "box",
    [
        "tests/released/stations/box-gpio.toml",
        "tests/released/stations/box-direct.toml",
        "tests/released/stations/starter-tcp.toml",
        *(f"wiring/boxes/{name}/station.toml" for name in ("gpio", "direct", "conversion")),
        "norm",
    ],
)
def test_the_other_boxes_pass_their_steps_on_the_drawn_circuit(site, box):
    site.path, site.scan_ms = "other.toml", 20
    if box == "norm":
        main(["init", site.path, "--box", box, "--driver", "tcp"])
    else:
        Path(site.path).write_text((ROOT / box).read_text())
    site.load()
    name = site.station.indicators[0].name
    keys = [key for key in skipping(site) if key.endswith(f" {name}") or key[0] in "57"]
    commission(site, answers=skipping(site, *keys))
    assert (failures(site), latest(site).count("passed")) == ({}, len(keys))


def test_the_opening_warning_names_all_that_stays_live(site):
    for language, words in (("en", ("sensors", "battery")), ("es", ("sensores", "batería"))):
        site.commission("--by", "me", language=language, quits_at="1")
        assert all(word in site.tester.screen.splitlines()[0] for word in ("X0", "X1", "X2", *words))


def edit(site, old, new):
    Path("s.toml").write_text(Path("s.toml").read_text().replace(old, new, 1))
    site.stop()
    site.load()


def test_a_passed_check_stays_passed_until_what_it_tested_changes(site):
    passing = "1", "3 e1 A", "3 e2 B", "13 clear"
    commission(site, answers=skipping(site, *passing))
    first = Path("state/commissioning/0001.json").read_text()
    commission(site)
    assert (site.tester.keys, latest(site).number) == ([], 1)

    edit(site, "[timing]", "[timing]  # edited")
    assert not any("has changed" in line for line in standing(site.station))
    commission(site)
    assert (site.tester.keys, latest(site).count("passed"), latest(site).sha256) == (
        [],
        4,
        site.station.sha256,
    )

    edit(site, 'e2 = "rack:di17"', 'e2 = "rack:di10"')
    assert any("has changed" in line for line in standing(site.station))
    commission(site, answers=skipping(site, *passing))
    assert [key for key in site.tester.keys if key in passing] == ["1", "3 e2 B", "13 clear"]
    assert Path("state/commissioning/0001.json").read_text() == first

    commission(site, "--restart", quits_at="2")
    assert (latest(site).number, latest(site).count("passed")) == (4, 1)


def test_the_next_test_falls_due_from_the_oldest_pass_and_a_periodic_one_keeps_none(site):
    commission(site, answers=skipping(site))
    assert "No finished test" in list(standing(site.station))[-1]  # nothing passed
    site.wall_s += 11 * 86400  # 31/12/2026
    commission(site, "--periodic", "--months", "2", answers=skipping(site, "1"))
    assert list(standing(site.station))[-1] == "The next test is due by 28/02/2027."
    site.wall_s += 60 * 86400
    commission(site, "--skipped", answers=skipping(site, "2"))
    commission(site, "--periodic", quits_at="2")
    starts = "Test 4: UNFINISHED", "Last test, on 31/12/2026: PARTIAL", "The next test is OVER"
    assert all(line.startswith(start) for line, start in zip(standing(site.station), starts, strict=True))
    assert (site.tester.keys, latest(site).months) == (["1", "2"], 2)


@pytest.mark.parametrize("damage", [{"format": 2}, {"lines": [{}]}, {"months": "x"}, {"boxes": [1]}, None])
def test_a_damaged_sheet_is_said_to_be_and_is_left_alone(site, damage):
    commission(site, answers=skipping(site, "1"))
    path = Path("state/commissioning/0001.json")
    path.write_text(text := json.dumps(json.loads(path.read_text()) | damage) if damage else "{")
    assert next(standing(site.station)) == "Test 1 cannot be read."
    assert main(["commission", "s.toml", "--record"]) == 2
    commission(site, quits_at="2")
    assert path.read_text() == text and latest(site).number == 2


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
