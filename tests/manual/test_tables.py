"""The installer's and maintainer's pages hold all that the code does, and the same in both languages."""

import re

import pytest

from nrs08.files.toml import Document
from nrs08.station import parse_station
from nrs08.station.profile import load_profile, shipped_profiles
from nrs08_wiring.sizing.catalogue import read_catalogue
from tests.manual import tables
from tests.manual.pages import BLOCK, ENGLISH_OF, ROOT

EVERY_TABLE = """
[io]
pi = { driver = "gpio" }
net = { driver = "modbus-tcp", host = "127.0.0.1" }
bus = { driver = "modbus-rtu", port = "/dev/rs485", profile = "icp-das-m7000" }
[flasher.one]
[[indicator]]
signal = "S1"
e1 = "net:di0"
rcr_back = "net:di1"
rmi = "net:do0"
[[indicator]]
signal = "S2"
mode = "direct"
e1 = "net:di2"
rcr_back = "net:di3"
bar = "net:do1"
flashing = "net:do2"
"""


def text_of(*names):
    return "\n".join((ROOT / "docs" / name).read_text("utf-8") for name in names)


@pytest.mark.parametrize("page", tables.LANGUAGE_OF, ids=lambda page: page.name)
def test_each_generated_table_is_fresh_and_filled_in(page):
    text = page.read_text("utf-8")
    assert text == tables.fresh(page), "run `make generate`"
    rows = [tables.cells_of(row) for *_, body in tables.TABLE.findall(text) for row in body.splitlines()]
    assert [row[0] for row in rows if not all(row)] == [], "fill in these rows' last cells by hand"


def test_each_table_stands_once_in_each_language():
    for names in (ENGLISH_OF, tables.ENGLISH):
        found = tables.TABLE.findall(text_of(*names, tables.BILINGUAL))
        assert sorted(name for _, name, *_ in found) == sorted(tables.ROWS)


@pytest.mark.parametrize("page", ["behaviour.md", "mantenimiento.md"])
def test_a_changed_limit_makes_the_table_of_findings_stale(page, monkeypatch):
    monkeypatch.setattr("nrs08.core.findings._RSA_HOLD_MS", 2000)
    assert tables.fresh(ROOT / "docs" / page) != text_of(page)


@pytest.mark.parametrize("spanish", ENGLISH_OF)
def test_both_languages_have_the_same_headings_rows_items_and_commands(spanish):
    def outline(text):
        text = tables.TABLE.sub(
            "", text
        )  # their rows are alike, and the English findings are in behaviour.md
        marks = re.findall(
            r"(?m)^(#+ |\| |- |\d+\. |```|!\[)", BLOCK.sub(lambda block: "```" * (block[2] != "toml"), text)
        )
        return ["# " if mark[0] == "#" else mark for mark in marks]

    english = ENGLISH_OF[spanish]
    own_title = ["# "] * (len(english) > 1)
    assert outline(text_of(spanish)) == own_title + outline(text_of(*english))


@pytest.mark.parametrize("spanish", ENGLISH_OF)
def test_a_spanish_page_sends_nobody_to_an_english_one(spanish):
    linked = set(re.findall(r"(?<!\[In English)\]\(([\w-]+\.md)", text_of(spanish)))
    assert linked <= {*ENGLISH_OF, "seguridad.md", "glossary.md"}


@pytest.mark.parametrize("pages", [("station-file.md", "io-modules.md", "wiring.md"), ("equipo.md",)])
def test_every_key_of_a_station_file_a_profile_and_a_part_is_explained(pages, monkeypatch, tmp_path):
    read = set()
    monkeypatch.setattr(Document, "finish", lambda self: read.update(*(t._asked for t in self.tables)))
    parse_station(EVERY_TABLE)
    (tmp_path / "own.toml").write_text(shipped_profiles()["wago-750"].read_text("utf-8"), "utf-8")
    load_profile(tmp_path / "own.toml")
    (tmp_path / "parts.toml").write_text('[part.one]\nrole = "relay"')
    read_catalogue(tmp_path / "parts.toml", {})
    assert {"hold_ms", "baud", "chip", "flash_ms", "dead_man_seen_ms", "locked_ms", "coil"} <= read
    named = set(re.findall(r"(?m)(?:`[\[{ ]*|^\[?|, )(\w+)(?=[`\].]| = )", text_of(*pages)))
    not_keys = {"pi", "net", "bus", "one", "outputs_active_low"}  # the last is read only to be refused
    assert read - named - not_keys == set()
