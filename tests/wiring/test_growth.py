"""An appended indicator changes nothing that is built, and `--since` lists what there is to do."""

import csv
import io
import re
from collections import Counter
from functools import cache
from itertools import count, product

import pypdfium2
import pytest
import tomli_w

from nrs08.files.words import speaking
from nrs08.station import parse_station
from nrs08_wiring import build_circuit
from nrs08_wiring.building.panel import build_panel
from nrs08_wiring.cli import main
from nrs08_wiring.dossier.changes import changes
from nrs08_wiring.drawing.ladder import ladder_sheets
from nrs08_wiring.faults.cases import cases
from tests.wiring.test_schedule import assert_buildable, assert_laid_out

INPUTS = ("e1", "e2", "rcr", "rcr_back", "rsa_back", "rmi_back", "lit")
KINDS = {
    "two": {},
    "single": {"mode": "single"},
    "direct": {"mode": "direct"},
    "timed": {"mode": "direct", "flash_ms": 500},
}
WAGO = {"driver": "modbus-tcp", "host": "192.0.2.10", "profile": "wago-750"}
RS485 = {"driver": "modbus-rtu", "baud": 115200, "watchdog_register": 100}
BOXES = {  # the I/O, the kinds of indicator in turn, and the rest of the file
    "cards": (WAGO, "two", {}),
    "relay cards": (WAGO | {"output_kind": "relay"}, "two two single", {}),
    "sinking cards": (WAGO | {"output_kind": "sinking"}, "direct timed", {}),
    "RS-485 modules": (RS485, "two", {"timing": {"hold_ms": 1400}}),
    "Ethernet modules": ({"driver": "modbus-tcp"}, "single single single two direct", {}),
    "the station's battery": (WAGO, "single two", {"supply": {"battery_hours": 0}}),
    "110 V": (WAGO, "two", {"supply": {"lamp_volts": 110}}),
    "the norm's box": (WAGO, "two", {"station": {"box": "norm"}}),
}
SUPPLIES = re.compile(r"G[123]|T1|FS\d+[A-Z]?")  # which may be replaced by larger ones, in their places


def text(box, size):
    """Each indicator takes a card or a module of its own."""
    device, kinds, rest = BOXES[box]
    is_rack, kinds, devices, indicators = "profile" in device, kinds.split(), {}, []
    outputs = count(8)
    for n in range(size):
        name = "rack" if is_rack else f"m{n}"
        address = (
            {}
            if is_rack
            else {"unit": n + 1, "port": f"/dev/ttyS{90 + n // 4}"}
            if device is RS485
            else {"host": f"192.0.2.{n + 1}"}
        )
        table = devices.setdefault(name, device | address)
        first, outputs = 8 * n * is_rack, outputs if is_rack else count(2)
        kind = KINDS[kinds[n % len(kinds)]]
        keys = ("bar", "flashing", "rpb") if kind.get("mode") == "direct" else ("rmi", "rpb")
        inputs = INPUTS
        if "station" in rest:
            inputs, keys = ("e1", "e2", "rcr_back"), ("rmi",)
        else:
            table.setdefault("alive", []).append(f"{name}:di{first + 7}")
        if "direct" in kinds:
            table["heartbeat"] = f"{name}:do1"
        points = {key: f"{name}:di{first + place}" for place, key in enumerate(inputs)}
        indicators.append(
            {"signal": f"S{n + 1}"} | kind | points | {k: f"{name}:do{next(outputs)}" for k in keys}
        )
    alarm = {"healthy": f"{next(iter(devices))}:do0"}
    return tomli_w.dumps({"io": devices, "alarm": alarm, "indicator": indicators} | rest)


@cache
def built(box, size):
    station = parse_station(text(box, size))
    return station, build_panel(station)


def places(panel):
    rails = [(cabinet.tag, rail) for cabinet in panel.cabinets for rail in cabinet.rails]
    return {p.label: (tag, rail.y_mm, p.x_mm) for tag, rail in rails for p in rail.placements}


def laid(panel):
    return {(wire.id, wire.start, wire.end, wire.mm2) for wire in panel.wires}


OUTGROWN = [("RS-485 modules", 11), *(("cards", size) for size in (12, 13, 15, 16))]  # the UPS, at 20 A


@pytest.mark.parametrize(
    ("box", "size"), [pair for pair in product(BOXES, (1, 2, 3, 4, 8, 9, 11)) if pair not in OUTGROWN]
)
def test_an_appended_indicator_moves_no_part_and_changes_only_the_last_jumpers(box, size):
    (before, old), (station, new) = built(box, size), built(box, size + 1)
    if size == 2:  # the third would otherwise be drawn in a cabinet, as `--since` says
        new = build_panel(station, old.cabinets[0].entry)
    moved = {label for label, place in places(old).items() if places(new).get(label) != place}
    assert moved <= {"A1.E"}  # a rack's end card, which has no wire
    gone = {wire[0] for wire in laid(old) - laid(new)}
    # The return of each ring, the end of an RS-485 line, and the lead that a switch takes over.
    assert {wire for wire in gone if not re.fullmatch(rf".*-{size}R|AS\d+/R|A1/ETH", wire)} == set()
    work = changes(before, old, station, new).work.rows
    assert {tag for action, tag, *_ in work if action == "remove wire"} == gone
    assert {tag for action, tag, *_ in work if action == "move"} == moved
    assert [row for row in work if row[0] in ("take out", "set again")] == []
    assert [row for row in work if row[0] == "replace" and not SUPPLIES.fullmatch(row[1])] == []


@pytest.mark.parametrize(("box", "size"), OUTGROWN)
def test_nor_does_a_second_flasher_fuse_or_cabinet_touch_an_indicator(box, size):
    (_, old), (station, new) = built(box, size), built(box, size + 1)
    moved = {label for label, place in places(old).items() if places(new).get(label) != place}
    assert moved <= {"A1.E", "G1", "G2", "FG2"}  # a supply that is too large for the rail goes outside
    kept = {wire[:3] for wire in laid(new)}
    changed = [w for w in old.wires if w[:3] not in kept and not w.id.endswith("R")]
    assert [w.id for w in changed if not re.search(r"\bG[12]:", f"{w.start} {w.end}")] == []
    assert_buildable(station)


@pytest.mark.parametrize("box", BOXES)
def test_twelve_fit_one_cabinet_and_two_a_wall_box(box):
    for size in (2, 12):
        panel, _rows = assert_buildable(built(box, size)[0])
        assert_laid_out(panel)
        if box != "Ethernet modules":  # there each module has a watchdog card too
            (cabinet,) = panel.cabinets
            assert cabinet.entry.type.startswith("AX" if size == 2 else "VX")


@pytest.mark.parametrize("language", ["en", "es"])
@pytest.mark.parametrize("box", BOXES)
def test_each_indicator_is_one_sheet_with_numbers_of_its_own(box, language):
    with speaking(language):
        panel = build_panel(built(box, 5)[0])
        sheets = [sheet for sheet in ladder_sheets(panel.circuit) if re.search(r" S\d", sheet.title)]
    assert [{rung // 100 for rung in sheet.rungs} for sheet in sheets] == [{n} for n in range(1, 6)]
    own = {e.tag for rung in panel.circuit.rungs if rung.number in sheets[3].rungs for e in rung.elements}
    assert {re.search(r"\d+", tag.rpartition("-")[2])[0] for tag in own if tag[0] != "A"} == {"4"}


@pytest.fixture
def since(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("nrs08_wiring.faults.table.cases", lambda excerpt: list(cases(excerpt))[:2])
    monkeypatch.chdir(tmp_path)

    def run(old, new, *flags):
        (tmp_path / "old.toml").write_text(old)
        (tmp_path / "new.toml").write_text(new)
        status = main(["new.toml", "--since", "old.toml", "--out", "out", "--lang", "en", *flags])
        return status, "".join(capsys.readouterr())

    return run


def rows_of(path):
    return list(csv.DictReader(io.StringIO(path.read_text("utf-8-sig"))))


@pytest.mark.long
def test_the_change_list_turns_the_old_schedule_into_the_new(since, tmp_path, capsys):
    status, said = since(text("cards", 9), text("cards", 10))
    assert status == 0
    wires = {wire[:3] for wire in laid(built("cards", 9)[1])}
    for row in rows_of(tmp_path / "out" / "changes.csv"):
        assert f"{row['action']}: {row['tag']}" in said
        if row["action"].endswith("wire"):
            (wires.add if row["action"] == "add wire" else wires.remove)((row["tag"], row["from"], row["to"]))
    assert wires == {
        (row["wire"], row["from"], row["to"]) for row in rows_of(tmp_path / "out" / "schedule.csv")
    }
    order = {row["type"]: row for row in rows_of(tmp_path / "out" / "changes-order.csv")}
    assert (order["750-430"]["quantity"], order["7S.14.9.024.4220"]["tags"]) == ("1", "RCR10 RMI10 RPB10")
    assert order.keys().isdisjoint({"750-600", "750-362", "4 Model B", "VX 8206.000"})
    page = pypdfium2.PdfDocument(tmp_path / "out" / "dossier.pdf")[1].get_textpage().get_text_bounded()
    assert "Change list" in page
    assert "750-430" in page
    assert main(["new.toml", "--out", "out", "--lang", "en"]) == 0
    assert "only --since renews changes.csv" in capsys.readouterr().out


def test_a_third_indicator_keeps_the_wall_box_and_a_grown_supply_is_listed(since):
    status, said = since(text("cards", 2), text("cards", 6))
    assert status == 0
    assert 'Write enclosure = "rittal-ax-' in said
    assert re.search(r"replace: G1, .*NDR-240-24.* -> NDR-480-24", said)
    assert "fit: U2" in said
    assert "replace: U1" not in said


def test_a_comment_changes_nothing_and_a_bad_old_file_writes_nothing(since, tmp_path):
    status, said = since("[[indicator", text("cards", 1))
    assert (status, "old.toml" in said, (tmp_path / "out").exists()) == (2, True, False)
    assert (
        "The box is the same as that of old.toml." in since(text("cards", 1), "# new\n" + text("cards", 1))[1]
    )


@pytest.mark.parametrize("box", BOXES)
def test_no_indicators_net_has_the_name_of_another(box):
    """The supplies have 24 in their names, as the 24th indicator's nets have."""
    fed = {
        (rung.end, rung.block) for rung in build_circuit(parse_station(text(box, 25))).rungs if rung.is_feeder
    }
    assert [net for net, blocks in Counter(net for net, _block in fed).items() if blocks > 1] == ["earth"]


def test_the_help_is_in_spanish(capsys):
    with pytest.raises(SystemExit):
        main(["--lang", "es", "--help"])
    assert "show " not in capsys.readouterr().out


@pytest.mark.parametrize("language", ["en", "es"])
@pytest.mark.parametrize("box", ["cards", "RS-485 modules"])
def test_a_few_shared_rungs_take_no_sheet_of_their_own(box, language):
    with speaking(language):
        circuit = build_circuit(built(box, 2)[0])
        supplies, *others = ladder_sheets(circuit)
    shared = [rung for rung in circuit.rungs if rung.number > 250]
    assert shared and len(others) == 2
    # The schedule names each wire's sheet.
    assert all(rung.number in supplies.rungs and rung.sheet in supplies.title for rung in shared)
