import contextlib
import copy
import csv
import io
import re
from itertools import groupby, pairwise, permutations

import pytest
from blark.parse import parse_source_code
from lark import Token

from nrs08.core import Fault, Inputs, Timing
from nrs08.station import parse_station
from nrs08.station.starter import starter
from nrs08_hil.cli import main
from nrs08_hil.kit import BLOCK
from nrs08_hil.rig import run_rig
from tests.hil.kit.executor import FunctionBlock
from tests.stations import indicator, station

pytestmark = pytest.mark.long

MODES = ("universal", "direct", "single")
PROVING = ("rmi_back", "bar_lit", "flashing_lit", "flasher", "rsa_back", "lit")
TIMES = ("confirm", "hold", "stale", "break")


@pytest.fixture(scope="module")
def kit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kit") / "new folder"
    with contextlib.redirect_stdout(io.StringIO()):
        assert main(["kit", "--out", str(folder)]) == 0
    return folder


@pytest.fixture(scope="module")
def tree(kit):
    return parse_source_code((kit / BLOCK).read_text("ascii")).tree


@pytest.fixture(scope="module")
def block(tree):
    return FunctionBlock(tree)


@pytest.fixture(scope="module")
def vectors(kit):
    """The lines of each case, by its file and its name."""
    cases = {}
    for path in sorted(kit.glob("*.csv")):
        for name, lines in groupby(csv.DictReader(io.StringIO(path.read_text("ascii"))), lambda v: v["case"]):
            assert (path.stem, name) not in cases
            cases[path.stem, name] = [
                {key: cell if key in ("case", "rows") else int(cell) for key, cell in line.items()}
                for line in lines
            ]
    return cases


def first_mismatch(block, vectors):
    inputs, outputs = block.names("input"), block.names("output")
    for (file, name), lines in vectors.items():
        variables = block.start()
        for line in lines:
            variables.update({key: line[key] for key in inputs})
            block.cycle(variables, line["time_ms"])
            if wrong := [key for key in outputs if variables[key] != line[key]]:
                return f"{file}.csv, {name}, {line['time_ms']} ms: {wrong}"
    return None


def plc(block):
    """The program round the block: read, call, write."""
    retained = {}

    class Plc:
        def __init__(self, spec, terminals):
            self.indicators, self.io = spec.indicators, terminals
            for each in spec.indicators:
                retained[each.name] = variables = block.start(retained.get(each.name))
                variables["mode"] = MODES.index(each.mode)
                variables.update({f"has_{key}": key in each.inputs for key in PROVING})
                variables.update(
                    {"has_rpb": True, "rsa_pick_up_time": 2000, "rsa_time": 2500} if each.has_rpb else {}
                )

        def scan(self, now_ms):
            for each in self.indicators:
                variables = retained[each.name]
                try:
                    variables.update(
                        {key: self.io.read(point) for key, point in each.inputs.items()}, valid=True
                    )
                except OSError:
                    variables["valid"] = False
                block.cycle(variables, now_ms)
                self.write(each, variables)

        def write(self, each, variables):
            with contextlib.suppress(OSError):
                for key, point in each.outputs.items():
                    self.io.write(point, variables.get("bar" if key in ("rmi", "rpb") else key, False))

        def stop(self):
            for each in self.indicators:
                self.write(each, {})

    return Plc


def proved_station(mode):
    inputs = {key: f"rack:di{n}" for n, key in enumerate(("rcr_back", "rmi_back", "bar_lit"), 20)}
    return parse_station(station(indicator(mode=mode, **inputs)))


def planted(kit, tree, where, old, new):
    """The block with one word changed, on the one line that holds `where`."""
    (line,) = (n for n, text in enumerate((kit / BLOCK).read_text().splitlines(), 1) if where in text)
    tree = copy.deepcopy(tree)
    ((node, index),) = (
        (node, index)
        for node in tree.iter_subtrees()
        for index, child in enumerate(node.children)
        if isinstance(child, Token) and (child.line, child.value) == (line, old)
    )
    node.children[index] = Token(node.children[index].type, new)
    return FunctionBlock(tree)


def test_the_block_matches_the_core_on_every_vector(block, vectors):
    assert first_mismatch(block, vectors) is None, "the core has changed: bring the block into line"


def test_the_block_has_the_cores_inputs_faults_and_defaults(block, vectors):
    columns = list(next(iter(vectors.values()))[0])
    assert columns == ["case", "time_ms", *block.names("input"), *block.names("output"), "rows"]
    assert set(Inputs._fields) - set(columns) == {"white"}  # it only names the row
    assert [fault for fault in Fault if not {fault, f"{fault}_failed"} & set(columns)] == [
        "kw_stuck_up",
        "isolated",
        "not_accepted",
    ]
    assert [block.initial[f"{name}_time"] for name in TIMES] == [getattr(Timing(), f"{n}_ms") for n in TIMES]


def test_the_vectors_cover_every_row_and_transition(vectors):
    for mode in MODES:
        for (file, name), lines in vectors.items():
            if file == "rows" and name.startswith(mode):
                row = name.split()[2]
                assert row in lines[-1]["rows"].split() or (mode == "single" and int(row) > 12), name
        names = {name.removeprefix(f"{mode}: ") for _, name in vectors}
        assert {f"row {a} to row {b}" for a, b in permutations(range(1, 12), 2)} <= names
    seen = {row for lines in vectors.values() for line in lines for row in line["rows"].split()}
    assert seen == {str(row) for row in range(1, 17)}
    for (file, _), lines in vectors.items():
        gaps = {after["time_ms"] - before["time_ms"] for before, after in pairwise(lines)}
        assert gaps == {50} if file in ("rows", "transitions") else min(gaps) > 0


@pytest.mark.parametrize("name", TIMES)
@pytest.mark.parametrize("off_ms", [-1, 1])
def test_the_vectors_notice_a_time_that_is_a_millisecond_off(name, off_ms, block, vectors):
    key = f"{name}_time"
    shifted = {
        case: [line | {key: line[key] + off_ms} for line in lines]
        for case, lines in vectors.items()
        if case[0] == "edges" and case[1].startswith("direct")
    }
    assert first_mismatch(block, shifted)


@pytest.mark.parametrize("mode", MODES)
def test_the_block_passes_the_virtual_rig(mode, block, kit):
    spec = kit / "station.toml" if mode == "direct" else proved_station(mode)
    record = run_rig(spec, controller=plc(block))
    assert (record.broken, record.exit_status, record.is_whole) == ((), 0, True)
    assert record.norm_verdict == ("partial" if mode == "single" else "pass")  # it has no flashing lamps


def test_the_block_passes_in_the_default_box(block):
    text = re.sub("(?m)^(heartbeat|kw_back) .*", "", starter("tcp"))  # the block leaves those to its PLC
    record = run_rig(parse_station(text), controller=plc(block), only=["row ?", "lamp tests*", "hold"])
    assert (record.broken, record.exit_status) == ((), 0)


@pytest.mark.parametrize(
    "mistake",
    [
        ("rmi_has_obeyed := rmi_has_obeyed AND", "AND", "OR"),
        ("NOT (rsa_has_risen AND rsa_has_rested)", "rsa_has_risen", "rsa_has_rested"),
        ("NOT (rsa_has_risen AND rsa_has_rested)", "rsa_has_rested", "rsa_has_risen"),
        ("NOT (reds_were_on AND reds_were_off)", "reds_were_on", "reds_were_off"),
        ("rcr_back_alone(IN := has_rpb", "has_rpb", "has_rsa_back"),
        ("rsa_strayed_again := rsa_idle", "since_stray", "unsteady"),
        ("rsa_stray(IN := rsa_idle", "stale_time", "confirm_time"),
        ("rsa_risen(IN := rsa_seen_up", "PULSE_TIME", "hold_time"),
        ("since_green_erred(IN := green", "long_ago", "rsa_time"),
        ("ELSIF since_yellow_erred.Q", "since_yellow_erred", "since_green_erred"),
        ("green_missed(IN := green_awaits, PT", "rsa_pick_up_time", "rsa_time"),
        ("yellow_awaits := long_red", "rsa_seen_down", "has_rsa_back"),
        ("red_alone(IN := is_red", "is_steady", "is_open"),
        ("is_held := is_held OR", "rsa_has_pulsed", "rsa_pulses"),
        ("PT := MAX(hold_time", "rsa_pick_up_time", "confirm_time"),
        ("since_green(IN := TRUE, PT := MAX(", "SENSOR_TIME", "confirm_time"),
        ("since_yellow(IN := TRUE, PT := MAX(", "SENSOR_TIME", "stale_time"),
        ("lamps_on := (has_flashing_lit", "lit_phase", "lit"),
        ("lit_steadily(IN := lit_phase", "lit_phase", "lit"),
        ("found := green_with_red.Q OR", "flashes_with_red", "green_with_red"),
        ("lamps_fed(IN := has_lit", "SENSOR_TIME", "stale_time"),
        ("lit_steadily(IN := lit", "hold_time", "stale_time"),
    ],
)
def test_the_vectors_notice_a_mistake_in_a_finding(mistake, kit, tree, vectors):
    edges = {case: lines for case, lines in vectors.items() if case[0] == "edges" and "universal" in case[1]}
    assert first_mismatch(planted(kit, tree, *mistake), edges)


@pytest.mark.long
@pytest.mark.parametrize(
    ("mistake", "scenario", "broken"),
    [
        (("OR (yellow_samples", "OR", "AND"), "row 2", "row 2"),
        (("is_red := rcr OR", "OR", "AND"), "red on rcr_back alone", "rule 1"),
        (("PT := hold_time + T#1ms", "hold_time", "stale_time"), "row 4", "row 4"),
        (("confirms := (green_samples", "AND", "OR"), "lamp tests", "rule 2"),
        (("since_sample(IN := TRUE, PT", "stale_time", "hold_time"), "reads refused", "rule 5"),
    ],
)
def test_a_planted_mistake_fails_the_vectors_and_the_rig(mistake, scenario, broken, kit, tree, vectors):
    wrong = planted(kit, tree, *mistake)
    assert first_mismatch(wrong, vectors)
    assert broken in run_rig(proved_station("universal"), controller=plc(wrong), only=scenario).broken


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (("since_green : TON", "TON", "LTON"), "not a standard type"),
        (("was_open := is_open", "is_open", "green_samples"), "is INT, not BOOL"),
        (("was_open := is_open", "was_open", "e1"), "read-only"),
    ],
)
def test_the_executor_refuses_what_a_compiler_would(mistake, message, kit, tree):
    with pytest.raises(AssertionError, match=message):
        planted(kit, tree, *mistake)


def test_an_instance_with_no_red_contact_connected_gives_no_bar(block):
    for connected, bar in (({}, False), ({"rcr": False}, False), ({"rcr": False, "rcr_back": True}, True)):
        variables = block.start() | {"valid": True, "e1": True} | connected
        for now_ms in range(0, 500, 10):
            block.cycle(variables, now_ms)
        assert variables["bar"] == bar


def test_the_command_overwrites_no_edited_file(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("nrs08_hil.cli.kit.kit_files", lambda: {"a.csv": "new", BLOCK: "ours"})
    (tmp_path / BLOCK).write_text("mine")
    assert main(["kit", "--out", str(tmp_path)]) == 2
    assert f"{BLOCK}: is there already, and differs" in capsys.readouterr().err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(BLOCK, "mine")]
    assert main(["kit", "--out", str(tmp_path / BLOCK)]) == 2
    assert [main(["kit", "--out", str(tmp_path / "again")]) for _ in range(2)] == [0, 0]
