"""The order list is complete, and its prices are the user's."""

import re

import pytest

from nrs08.files.problems import BadInput
from nrs08.files.words import speaking
from nrs08.station import load_station, parse_station
from nrs08_wiring.building.panel import build_panel
from nrs08_wiring.circuit import Defect
from nrs08_wiring.dossier import tables
from nrs08_wiring.evaluator.box import Box
from tests.wiring.test_growth import built, text

RELAY = "7S.14.9.024.4220"


def listed(tmp_path, catalogue):
    (tmp_path / "mine.toml").write_text(catalogue, "utf-8")
    (tmp_path / "station.toml").write_text(text("cards", 2) + '[parts]\ncatalogue = "mine.toml"\n')
    table = tables.parts_list(build_panel(load_station(tmp_path / "station.toml")).items)
    return [dict(zip(table.columns, row, strict=True)) for row in table.rows]


@pytest.mark.parametrize(
    ("typed", "price", "amount"),
    [
        ("41.2", "41.20", "247.20"),
        ('"41,20 €"', "41.20", "247.20"),
        ('"€41.20"', "41.20", "247.20"),
        ('"41\'20 euros"', "41.20", "247.20"),
        ('"1.234,5"', "1234.50", "7407.00"),
        ('"EUR 1,234.50"', "1234.50", "7407.00"),
        ('"1\u00a0234"', "1234.00", "7404.00"),
        ('"0,125"', "0.125", "0.75"),
        ("0", "0.00", "0.00"),
    ],
)
def test_a_price_is_read_as_people_type_it_and_changes_no_part(tmp_path, typed, price, amount):
    *rows, total = listed(tmp_path, f'[part.finder-7s14-24]\nprice = {typed}\n[part.nk-as1]\nprice = ""')
    assert [(r["type"], r["price"], r["amount"]) for r in rows if r["price"]] == [(RELAY, price, amount)]
    plain = tables.parts_list(built("cards", 2)[1].items).rows
    assert [tuple(row.values())[:8] for row in rows] == [row[:8] for row in plain]
    # The station's two alarms are not bought.
    assert (total["amount"], total["part"]) == (
        amount,
        f"INCOMPLETE total: {len(rows) - 2} lines have no price",
    )


def test_a_total_is_not_incomplete_once_all_that_can_be_priced_is(tmp_path):
    names = {item.entry.id for item in built("cards", 2)[1].items if item.entry}
    *rows, total = listed(tmp_path, "".join(f"[part.{name}]\nprice = 1\n" for name in names))
    others = sum(not row["price"] for row in rows) - 1  # the station's own alarms are not bought
    assert total["part"] == f"Total, without the {others} lines that no catalogue can price"


def test_accessories_and_metres_are_priced_and_summed(tmp_path):
    prices = {"tvs-39": 0.5, "phoenix-ns35": 3, "omron-g7sa-2a2b": 1, "meanwell-ddr-30g-5": 20}
    with speaking("es"):
        *rows, total = listed(tmp_path, "".join(f"[part.{n}]\nprice = {p}\n" for n, p in prices.items()))
    amounts = {row["type"]: row["amount"] for row in rows if row["amount"]}
    assert amounts == {"P6KE39CA": "3,00", "NS 35/7,5 PERF": "12,00", "DDR-30G-5": "20,00"}
    assert total["amount"] == "35,00"


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ('"1.234"', "thousands or decimals"),
        ('"1,234"', "thousands or decimals"),
        ('"12 USD"', "an earlier price is in EUR"),
        *((typed, "is not a price") for typed in ("-1", "nan", "1e300", "true", '"ask"', '"1,2,3"', "[1]")),
    ],
)
def test_a_doubtful_price_is_refused(tmp_path, typed, words):
    with pytest.raises(BadInput, match=words):
        listed(tmp_path, f'[part.sd-card]\nprice = "9 €"\n[part.tvs-39]\nprice = {typed}')


def test_a_released_catalogues_converter_is_drawn_and_ordered_once(tmp_path):
    rows = listed(
        tmp_path,
        '[part.dc]\nrole = "converter"\ntype = "Mine"\n[part.pi]\nrole = "computer"\nsupply = "+ -"\n'
        'ma = 500\nwidth_mm = 140\nheight_mm = 90\naccessories = ["dc"]',
    )
    assert [(row["quantity"], row["tags"]) for row in rows if row["type"] == "Mine"] == [("1", "G4")]
    assert rows[-1]["quantity"]  # with no price there is no total


def test_the_pi_has_its_converter_card_clock_and_a_line_through_every_module():
    panel = built("RS-485 modules", 3)[1]
    roles = {item.entry.role for item in panel.items if item.entry}
    assert roles >= {"converter", "memory_card", "clock", "serial_lead", "serial_cable", "line_resistor"}
    leads = {(wire.start, wire.end) for wire in panel.wires if wire.kind == "lead"}
    hops = (("AS1", "A1"), ("A1", "A2"), ("A2", "A3"))
    line = {(f"{near}:{pin}", f"{far}:{pin}") for near, far in hops for pin in ("D+", "D-", "SG")}
    assert leads == line | {("A0:USB1", "AS1:USB"), ("A3:D+", "A3:D-")}
    box = Box(panel.circuit)
    assert box.is_up("A0")
    box.inject(Defect("G4:+Vin--Vin"))
    assert not box.is_up("A0")


def test_a_line_gives_the_name_under_which_it_is_priced(tmp_path):
    names = [row["catalogue_name"] for row in listed(tmp_path, '[part.sd-card]\nprice = ""')]
    *rows, _total = listed(tmp_path, "".join(f"[part.{name}]\nprice = 2\n" for name in set(names) - {""}))
    assert "finder-7s14-24" in names
    assert [row["price"] for row in rows] == ["2.00" * bool(name) for name in names]


def test_spanish_ratings_and_assumptions_have_no_english_marks():
    with speaking("es"):
        panel = build_panel(parse_station(text("cards", 2)))
        said = [*panel.assumptions, *(row[2] for row in tables.parts_list(panel.items).rows)]
    assert any("signal_ma, se supone 90,9" in words for words in said)
    assert [words for words in said if re.search(r"V (AC|DC|CC)", words)] == []
