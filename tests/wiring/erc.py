"""SKiDL's electrical rules check of the boards' netlists, against KiCad's own symbols."""

import contextlib
import importlib
import os
from pathlib import Path

import pytest
from simp_sexp import Sexp

from nrs08.station import parse_station
from nrs08_wiring import build_circuit
from nrs08_wiring.boards.netlists import boards, netlist
from tests.tools import missing
from tests.wiring.boxes import FOLDER

SYMBOLS = Path("/usr/share/kicad/symbols")
SUPPLIED = {"V+", "0V", "3.3 V", "ground"}  # from outside the board


@pytest.fixture(scope="module")
def skidl(tmp_path_factory):
    if not SYMBOLS.is_dir():
        missing("KiCad's symbol library", "kicad-symbols")
    os.environ["KICAD6_SYMBOL_DIR"] = str(SYMBOLS)
    with contextlib.chdir(tmp_path_factory.mktemp("erc")):  # it writes logs from its import on
        module = importlib.import_module("skidl")
        module.set_default_tool(module.KICAD6)
        module.config.pickle_dir = "pickles"
        yield module


def netlists(active_low="true"):
    text = (FOLDER / "gpio" / "station.toml").read_text()
    text = text.replace('gpio2"', 'gpio26"').replace('gpio3"', 'gpio25"')  # these two are always pulled up
    station = parse_station(text.replace("inputs_active_low = true", f"inputs_active_low = {active_low}"))
    return {board.key: netlist(board) for board in boards(station, build_circuit(station))}


def fields(node):
    return {each[0]: str(each[1]) for each in node[1:] if isinstance(each, list) and len(each) > 1}


def complaints(skidl, text, caplog):
    """The ERC's errors and warnings. It takes most pins as passive, so their names are compared too."""
    circuit, tree, parts, found = skidl.Circuit(), Sexp(text), {}, []
    for comp in tree.search("/export/components/comp"):
        ref, source = fields(comp)["ref"], fields(comp.search("libsource")[0])
        assert ref not in parts
        parts[ref] = skidl.Part(source["lib"], source["part"], ref=ref, circuit=circuit)
    for entry in tree.search("/export/nets/net"):
        name = fields(entry)["name"]
        net = circuit.NC if name.startswith("unconnected-") else skidl.Net(name, circuit=circuit)
        for node in map(fields, entry.search("node")):
            pin = parts[node["ref"]].p[node["pin"]]
            net += pin
            named = name.removesuffix(" pin") if name.endswith(" pin") else node.get("pinfunction")
            if named and pin.name not in ("~", "") and named not in pin.name.replace("~{", "").split("/"):
                found.append(f"{node['ref']}'s pin {pin.num} is {pin.name}, not {named}")
        if name in SUPPLIED:
            net.drive = skidl.POWER
    logger = skidl.logger.erc_logger
    caplog.clear()
    logger.addHandler(caplog.handler)
    circuit.ERC()
    logger.removeHandler(caplog.handler)
    return found + [record.getMessage() for record in caplog.records if record.levelname != "INFO"]


@pytest.mark.parametrize("active_low", ["true", "false"])
def test_both_boards_pass(skidl, caplog, active_low):
    texts = netlists(active_low)
    assert {key: complaints(skidl, text, caplog) for key, text in texts.items()} == {
        "watchdog-card": [],
        "gpio-board": [],
    }


@pytest.mark.parametrize(
    ("board", "right", "wrong", "words"),
    [
        ("watchdog-card", '(node (ref "U1") (pin "8") (pinfunction "V+"))', "", "Unconnected pin"),
        ("watchdog-card", '(name "V+")', '(name "V")', "Insufficient drive"),
        ("watchdog-card", '(part "Q_PNP_EBC")', '(part "Q_PNP_CBE")', "pin 3 is E, not C"),
        ("gpio-board", '(node (ref "R41") (pin "1"))', "", "Only one pin"),
        ("gpio-board", '(name "GPIO4 pin")', '(name "GPIO5 pin")', "not GPIO5"),
    ],
)
def test_a_planted_mistake_is_found(skidl, caplog, board, right, wrong, words):
    text = netlists()[board]
    assert right in text
    assert words in " ".join(complaints(skidl, text.replace(right, wrong), caplog))
