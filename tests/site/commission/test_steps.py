"""The order of the steps, the tags that they name, and what a change of the station file voids."""

import re
from itertools import groupby
from pathlib import Path

import pytest

from nrs08.cli import main
from nrs08.site.commission.steps import steps_of
from nrs08.site.commission.wiring_check import WiringCheck
from nrs08.station import load_station, parse_station
from nrs08.station.tags import flasher_tags, tags_of
from nrs08_wiring import Lamp, build_circuit
from nrs08_wiring.circuit import CONTACTS, Kind
from nrs08_wiring.drafting.flashers import flashers_of

ROOT = Path(__file__).parents[3]
FILES = sorted(ROOT.glob("wiring/boxes/*/station.toml")) + sorted(ROOT.glob("tests/released/stations/*"))
TAG = re.compile(r"\b(?:MS|VR|RCR|RCB|RSA|RMI|RPB|TP|TA|FT|F|H|PE|DS|QS|A|X3-|XH)\d+[A-Z]?\d?\b")
REPEATER = """
[[indicator]]
signal = "S1"
name = "Repeater"
flasher = "1"
e1 = "{e1}"
e2 = "{e2}"
rcr_back = "{rcr_back}"
rcr = "{rcr}"
rsa_back = "{rsa_back}"
rmi_back = "rack:di24"
lit = "rack:di25"
white = "rack:di26"
rmi = "rack:do24"
rpb = "rack:do25"
"""


def starter(folder, count, *options):
    (folder / "list.csv").write_text("Signal\n" + "".join(f"S{n}\n" for n in range(1, count + 1)))
    path = folder / f"{count}.toml"
    assert main(["init", str(path), "--signals", str(folder / "list.csv"), "--driver", "tcp", *options]) == 0
    return path.read_text()


def steps(station):
    return steps_of(station, WiringCheck(station))


@pytest.fixture(params=[*FILES, "default", "norm", "repeater"], ids=lambda each: str(each)[-24:])
def station(request, tmp_path):
    if isinstance(request.param, Path):
        return load_station(request.param)
    text = starter(tmp_path, 2, *["--box", "norm"] * (request.param == "norm"))
    if request.param == "repeater":
        text += REPEATER.format(**parse_station(text).indicators[0].inputs)
    return parse_station(text)


def test_the_box_comes_first_and_then_each_signal_and_each_head_once(station):
    found = steps(station)
    assert len({step.key for step in found}) == len(found)
    box = [step.number for step in found if step.number <= 10]
    assert [step.number for step in found[: len(box)]] == sorted(box)
    visits = [key for key, _ in groupby((s.number, s.key.split(" ", 2)[2]) for s in found[len(box) : -1])]
    signals, heads = {(11, i.signal) for i in station.indicators}, {(12, i.name) for i in station.indicators}
    assert sorted(visits) == sorted(signals | heads)
    stopped = [is_stopped for is_stopped, _ in groupby(bool(step.inputs) for step in found)]
    assert stopped == [False, True, False]


def test_each_tag_is_of_the_part_that_the_dossier_draws_there(station):
    circuit = build_circuit(station)

    def on(port, *kinds):
        return [e.tag for e in circuit.rung_of(port).elements if e.kind in kinds]

    def driven(tag):
        return next(r for r in circuit.rungs if any((e.tag, e.kind) == (tag, Kind.COIL) for e in r.elements))

    def upstream(rung, net):
        """The contacts of a rung, and of the feeders of that one of its nets."""
        feeders = [r for r in circuit.rungs if r.is_feeder and r.end == net and r.block]
        return {e.tag for r in (rung, *feeders) for e in r.elements if e.kind in CONTACTS}

    def pair(lamp, strip):
        found = (e for e in circuit.rung_of(lamp).elements if e.kind is Kind.TERMINAL)
        return ", ".join(e.id for e in found if e.tag.startswith(strip))

    for spec in station.indicators:
        tags, bar, lamps = tags_of(station)[spec.name], Lamp(spec.name, "bar"), Lamp(spec.name, "flashing")
        read = {"e1": [tags.e1], "e2": [tags.e2], "white": [tags.white], "rsa_back": [tags.rsa]}
        read |= {red.key: [tags.rcr if spec.has_rpb and red.key == "rcr" else red.relay] for red in tags.reds}
        read["rmi_back"] = [tags.rmi, tags.rpb][: 1 + spec.has_rpb]
        for key in read.keys() & spec.inputs.keys():
            rung = circuit.rung_of(spec.inputs[key])
            assert upstream(rung, rung.start) == set(read[key]), key
        for red in tags.reds:
            assert driven(red.relay).elements[0].tag == (red.fuse or red.sensor)
        if tags.rsa:
            assert [driven(tag).elements[0].tag for tag in (tags.rsa, tags.timer)] == [
                tags.timer,
                tags.sensor,
            ]
        coil = driven(tags.rmi)
        assert upstream(coil, coil.start) | upstream(coil, coil.end) == set(tags.coil_contacts.split(", "))
        assert on(bar, Kind.FUSE, Kind.LAMP) == [tags.bar_fuse, tags.bar] and pair(bar, "X3") == tags.bar_pair
        feed = circuit.rung_of(bar)
        assert {tags.rmi, tags.rpb, tags.rcr} - {""} <= upstream(feed, feed.start)
        assert any(r.start == f"{tags.bar}:PE" and r.elements[0].tag == tags.rod for r in circuit.rungs)
        if spec.mode != "single":
            assert on(lamps, Kind.FUSE, Kind.LAMP) == [tags.lamps_fuse, tags.lamps]
            assert pair(lamps, "XH") == tags.head_pair
    assert flasher_tags(station) == {f.spec.name: f.tag for f in flashers_of(station) if f.spec.name}
    names = {spec.name for spec in station.indicators} | {spec.signal for spec in station.indicators}
    for step in steps(station):
        named = set(TAG.findall(f"{step.do} {step.expect}")) - names
        assert named <= circuit.parts.keys(), step.key
        assert named or step.key.split(" ", 2)[-1] not in names, step.key


def voided(before, after):
    tested = {(step.key, step.basis) for step in steps(parse_station(before))}
    return {step.key for step in steps(parse_station(after)) if (step.key, step.basis) not in tested}


def of(name, *parts):
    return {f"{part} {name}" for part in parts}


WIRING = {"1", "2", "9 earth", "10 doctor"}
DRIVE = ("6 limit", "6 rsa", "6 rcr_back", "6 rcr", "6 feed", "6 rpb", "12 open", "12 red")
LAMPS = ("12 lamps", "12 short", "12 overload", "12 bar")


@pytest.mark.parametrize(
    ("old", "new", "due"),
    [
        ("[timing]\n", "[timing]  # edited\nhold_ms = 1000.0\n", set()),
        ('name = "', 'name = "New ', set()),
        (
            'e2 = "rack:di17"',
            'e2 = "rack:di10"',
            {*WIRING, "3 red", *of("S2", "3 e2", "4", "11 e2", *DRIVE)},
        ),
        ('lit = "rack:di22"', 'lit = "rack:di10"', {*WIRING, "3 red", *of("S2", *DRIVE, *LAMPS)}),
        ('signal = "S2"', 'signal = "S2"\ncable_m = 900', {*WIRING, *of("S2", *LAMPS, "12 open", "12 red")}),
        (
            "[timing]\n",
            "[timing]\nhold_ms = 1200\n",
            {"3 lamp tests", "10 doctor", *of("S1", "4", "12 open"), *of("S2", "4", "12 open")},
        ),
        (
            "[timing]\n",
            "[timing]\nwatchdog_ms = 700\n",
            {
                *WIRING,
                "5 rack:do9",
                "5 module rack",
                "8 link rack",
                "10 freeze",
                "12 open S1",
                "12 open S2",
            },
        ),
    ],
)
def test_an_edit_voids_what_rests_on_it_and_no_more(tmp_path, old, new, due):
    text = starter(tmp_path, 2)
    assert old in text and voided(text, text.replace(old, new, 1)) == due


def test_a_tenth_indicator_is_tested_with_what_it_shares(tmp_path):
    nine, ten = starter(tmp_path, 9), starter(tmp_path, 10)
    own = of("S10", "3 e1", "3 e2", "4", "11 e1", "11 e2", "11 red", *DRIVE, *LAMPS)
    assert voided(nine, ten) == {
        *own,
        *WIRING,
        "3 red",
        "3 lamp tests",
        "3 statement",
        "8 rack:do9",
        "9",
        "10 freeze",
        "10 boot",
    }
    assert len(steps(parse_station(ten))) == 10 * len(own) + 18 == 198


def test_another_release_voids_everything(tmp_path, monkeypatch):
    station = parse_station(starter(tmp_path, 2))
    before = {step.basis for step in steps(station)}
    monkeypatch.setattr("nrs08.site.commission.step.__version__", "99")
    assert before.isdisjoint(step.basis for step in steps(station))
