"""What a panel shop gets: the PDF, the lists and the layout, in both languages."""

import csv
import io
import math
import multiprocessing
import re
from collections import Counter
from dataclasses import replace
from functools import partial
from multiprocessing.pool import ThreadPool
from xml.etree import ElementTree

import pypdfium2
import pytest

from nrs08.files.words import speaking
from nrs08_wiring.boards.netlists import Board, gpio_board
from nrs08_wiring.building.panel import build_panel
from nrs08_wiring.cli import main
from nrs08_wiring.dossier import chapters, tables, workshop
from nrs08_wiring.dossier.document import Chapter, Drawing, Table, Text
from nrs08_wiring.dossier.files import SPANISH_FILES
from nrs08_wiring.dossier.headings import headings
from nrs08_wiring.dossier.pdf import pdf, typeset
from nrs08_wiring.drawing import frame
from nrs08_wiring.drawing.racks import rack_sheets
from nrs08_wiring.drawing.rails import layout_sheets
from nrs08_wiring.drawing.sheet import Issue
from nrs08_wiring.faults import trial
from nrs08_wiring.faults.cases import cases
from nrs08_wiring.faults.table import fault_tables, start_runs
from tests.wiring.boxes import reference, small, small_text
from tests.wiring.tracing import SVG

POINTS_PER_MM = 72 / 25.4
ENGLISH = re.compile(
    r"\b(the|and|with|of|for|from|is|to|on|at|in|green|yellow|relay|wire|earth|open)\b(?![+-])", re.I
)
ISSUE = ["--number", "PL-042", "--revision", "B", "--date", "20/12/2026", "--approved-by", "Jefatura"]
RELEASED_COLUMNS = {
    "faults.csv": "indicator,fault,green,yellow,green_and_yellow,flashing_green,flashing_yellow,"
    "red_and_white,red,dark,yellow_and_red,wrong_side,found,covers",
    "flashers.csv": "tag,name,indicators,load_watts,rated_watts,supply_amps,feeds",
    "parts.csv": "quantity,part,rating,tags",
    "points.csv": "point,direction,of,key,terminal,header_pin,rung",
    "schedule.csv": "sheet,rung,function,wire,from,to,mm2,point",
}


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    """One station by `--lang`, and twice by the locale."""
    root = tmp_path_factory.mktemp("dossiers")
    text = small_text("rcr", "rcr_back", "rsa_back", "bar_lit", tail='[station]\nname = "Ávila 1.5"')
    (root / "station.toml").write_text(text)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("nrs08_wiring.faults.table.cases", lambda excerpt: list(cases(excerpt))[::25])
        patch.setenv("LANGUAGE", "es_ES.UTF-8")
        for name, flags in (("en", ["--lang", "en"]), ("es", []), ("again", [])):
            assert main([str(root / "station.toml"), "--out", str(root / name), *ISSUE, *flags]) == 0
    return root


def rows_of(path, delimiter=","):
    return list(csv.reader(io.StringIO(path.read_bytes().decode("utf-8-sig")), delimiter=delimiter))


def pages_of(source):
    return [page.get_textpage().get_text_bounded() for page in pypdfium2.PdfDocument(source)]


def test_the_same_input_gives_the_same_files(folders):
    first, second = ({p.name: p.read_bytes() for p in (folders / name).iterdir()} for name in ("es", "again"))
    assert "dossier.pdf" in first
    assert first == second


def test_every_page_is_a3_with_a_title_block_and_the_index_leads_to_each_chapter(folders):
    document = pypdfium2.PdfDocument(folders / "en" / "dossier.pdf")
    pages = pages_of(folders / "en" / "dossier.pdf")
    for number, (page, words) in enumerate(zip(document, pages, strict=True), 1):
        assert [round(side / POINTS_PER_MM) for side in page.get_size()] == [420, 297]
        assert all(field in words for field in (*ISSUE[1::2], f"Page {number} of {len(pages)}"))
    chapters = {
        mark.get_title(): mark.get_dest().get_index() for mark in document.get_toc() if not mark.level
    }
    assert {"Computed figures", "Order list", "Terminal plan", "Labels", "Single faults"} <= chapters.keys()
    for title, index in chapters.items():
        assert re.search(rf"{title}[ .\u2060]+{index + 1}\b", pages[0])
        assert title in pages[index] or title == "Drawings"


def test_the_pdf_holds_its_own_fonts_and_no_other(folders):
    names = set(re.findall(rb"/FontName ?/\w+\+([\w-]+)", (folders / "es" / "dossier.pdf").read_bytes()))
    assert names == {b"DejaVuSansCondensed", b"DejaVuSansCondensed-Bold"}


def test_the_files_that_programs_read_are_never_translated(folders):
    for name in SPANISH_FILES:
        assert (folders / "es" / f"{name}.csv").read_bytes() == (folders / "en" / f"{name}.csv").read_bytes()


@pytest.mark.parametrize("name", RELEASED_COLUMNS)
def test_the_first_releases_columns_keep_their_names_and_places(folders, name):
    released = RELEASED_COLUMNS[name].split(",")
    assert rows_of(folders / "es" / name)[0][: len(released)] == released


def test_a_spanish_excel_finds_the_columns_and_the_numbers(folders):
    for name, spanish in SPANISH_FILES.items():
        english, rows = rows_of(folders / "es" / f"{name}.csv"), rows_of(folders / "es" / spanish, ";")
        assert (folders / "es" / spanish).read_bytes().startswith(b"\xef\xbb\xbf")
        assert [len(row) for row in rows] == [len(row) for row in english]
        assert set(english[0]) <= headings().keys()
    sizes = {row[6] for row in rows_of(folders / "es" / "cableado.csv", ";")}
    assert {"mm²", "0,75", "1,5"} <= sizes


def test_no_english_is_left_in_the_spanish_dossier(folders):
    """But for the titles of the sources, and the maker's names for their types."""
    cited = {cell for row in rows_of(folders / "es" / "parts.csv")[1:] for cell in row[4:7]}
    texts = {
        cell for name in SPANISH_FILES.values() for row in rows_of(folders / "es" / name, ";") for cell in row
    }
    page = (folders / "es" / "index.html").read_text().partition("<body>")[2]
    texts |= set(ElementTree.fromstring(f"<p>{page.partition('</body>')[0]}</p>").itertext())
    assert {text for text in texts - cited if ENGLISH.search(text)} == set()
    cover = pages_of(folders / "es" / "dossier.pdf")[0]
    assert all(words in cover for words in ("Índice", "Ávila 1.5: caja", "Página 1 de"))


def test_spanish_lists_from_an_earlier_run_are_kept_and_named(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("nrs08_wiring.faults.table.cases", lambda excerpt: list(cases(excerpt))[:2])
    (tmp_path / "station.toml").write_text(small_text("rcr", 'mode = "single"'))
    (tmp_path / "materiales.csv").write_text("with the shop's prices")
    assert main([str(tmp_path / "station.toml"), "--out", str(tmp_path), "--lang", "en"]) == 0
    assert "only --lang es renews materiales.csv" in capsys.readouterr().out
    assert (tmp_path / "materiales.csv").read_text() == "with the shop's prices"


def test_the_cover_of_a_110_v_station_warns_of_the_220_v_in_its_box():
    cover = chapters.cover(small("rcr", tail="[supply]\nlamp_volts = 110"), Issue(), ())
    assert ["220 V AC" in block.words for block in cover.blocks if block.style == "warning"] == [True]


def test_a_long_word_and_a_cell_taller_than_a_page_stay_inside_the_frame():
    tags = [f"RMI{number}" for number in range(4000)]
    table = Table(("name", "tags", "value"), [("Ñ" * 400, " ".join(tags), "1")])
    written = pdf(
        "", Chapter("cover", "W" * 200, [table]), [], lambda _title: frame(small("rcr"), Issue(), "")
    )
    inside = [mm * POINTS_PER_MM for mm in (20, 25, 410, 286)]
    words = " ".join(page.get_textpage().get_text_bounded(*inside) for page in pypdfium2.PdfDocument(written))
    assert (words.count("Ñ"), words.count("W"), re.findall(r"RMI\d+", words)) == (400, 200, tags)


@pytest.fixture(scope="module")
def panel():
    return build_panel(reference("modbus"))


def records(table):
    return [dict(zip(table.columns, row, strict=True)) for row in table.rows]


def drawn(sheet):
    return ElementTree.fromstring(sheet.finish("", "", 1, 1))


def test_the_terminal_plan_agrees_with_the_schedule(panel):
    planned = Counter(
        (f"{row['strip']}:{row['terminal']}", row[wire], row[far])
        for row in records(workshop.terminals(panel))
        for wire, far in (("wire", "goes_to"), ("second_wire", "second_goes_to"))
        if row[wire]
    )
    scheduled = Counter(
        (row[near], row["wire"], row[far])
        for row in records(tables.schedule(panel))
        for near, far in (("from", "to"), ("to", "from"))
        if row["kind"] != "jumper" and re.match(r"X(?!H\d)", row[near])
    )
    assert len(planned) > 500
    assert planned == scheduled


def test_every_wire_and_everything_that_one_ends_on_has_a_label(panel):
    labels = {(row["label_for"], row["label"]): row["quantity"] for row in records(workshop.labels(panel))}
    wires = [wire for wire in panel.wires if wire.kind != "jumper"]
    assert {labels["wire", wire.id] for wire in wires} == {"2"}
    tags = {end.partition(":")[0] for wire in wires for end in (wire.start, wire.end)} - {"IXL", "SITE"}
    assert tags <= {label for kind, label in labels if kind != "wire"}


@pytest.mark.parametrize("language", ["en", "es"])
def test_a_ruler_on_the_layout_gives_each_part_its_size_and_place(panel, language):
    for cabinet in panel.cabinets:
        with speaking(language):
            plate, *enlarged = map(drawn, layout_sheets(cabinet))
        placed = [(rail, part) for rail in cabinet.rails for part in rail.placements]
        for sheets in ([plate], enlarged):
            scale = re.search(r" 1:([\d.,]+) ", "".join(sheets[0].itertext()))[1]
            mm = 400 / 1600 * float(scale.replace(",", "."))  # the PDF prints a sheet 400 mm wide
            boxes = [box for sheet in sheets for box in sheet.iterfind(f"{SVG}g[@class='part']/{SVG}rect")]
            origin_mm = float(boxes[0].get("x")) * mm - placed[0][1].x_mm
            for box, (_rail, part) in zip(boxes, placed, strict=True):
                measured = [float(box.get(key)) * mm for key in ("x", "width", "height")]
                assert measured == pytest.approx(
                    [origin_mm + part.x_mm, part.width_mm, part.height_mm], abs=0.1
                )
        named = [text.partition(" · ")[0] for sheet in enlarged for text in sheet.itertext() if " · " in text]
        assert named == [part.label for _rail, part in placed]


def test_the_cards_show_every_point_beside_its_terminal_and_wire(panel):
    station, shown = reference("modbus"), set()
    for sheet in map(drawn, rack_sheets(station, panel)):
        for card in sheet.iterfind(f"{SVG}g[@class='card']"):
            tag, _type, _name, *words = (text.text for text in card.iter(f"{SVG}text"))
            shown |= {
                (f"{tag.replace('.', ':')}.{pin}", wire, use.split()[0])
                for pin, wire, use in zip(words, words[1:], words[2:], strict=False)
                if " · " in use
            }
    wired = {
        (end, wire.id, wire.point.partition(":")[2])
        for wire in panel.wires
        for end in (wire.start, wire.end)
        if wire.point and end.startswith("A1:")
    }
    assert len(wired) == len(list(station.uses()))
    assert shown == wired


@pytest.mark.parametrize("language", ["en", "es"])
def test_no_net_of_the_pis_header_shares_its_name_with_one_on_the_24_v_side(language):
    with speaking(language):
        rows = records(tables.connectors(Board("", "", 1, gpio_board(reference("gpio")))))
    header = {row["net"] for row in rows if row["connector"] == "J1"}
    terminals = {row["net"] for row in rows if row["connector"] != "J1"}
    assert header and terminals
    assert header & terminals == set()


def test_a_chapter_that_is_set_in_pieces_keeps_every_row_sheet_and_page_number(monkeypatch):
    monkeypatch.setattr("nrs08_wiring.dossier.pdf._PIECE_CELLS", 200)
    monkeypatch.setattr("nrs08_wiring.dossier.pdf._PIECE_SHEETS", 2)
    framed = partial(frame, small("rcr"), Issue())
    table = Table(("wire", "to"), [(f"w{n}", f"end{n}") for n in range(250)], is_banded=True)
    sheets = [Drawing(f"Drawn {n}", framed(f"Drawn {n}")) for n in range(3)]
    book = [
        Chapter("d", "Sheets", drawings=sheets),
        Chapter("w", "Wires", [table, Text("Spares", "heading"), Text("none")]),
    ]
    written = pdf("", Chapter("cover", "Cover", [Text("")], columns=2), typeset(book, framed), framed)
    pages = pages_of(written)
    assert re.findall(r"\bw\d+", " ".join(pages)) == [row[0] for row in table.rows]
    assert all(f"Page {n} of {len(pages)}" in page for n, page in enumerate(pages, 1))
    marks = {
        mark.get_title(): mark.get_dest().get_index() for mark in pypdfium2.PdfDocument(written).get_toc()
    }
    assert (marks["Sheets"], marks["Drawn 2"], marks["Wires"]) == (1, 3, 4)
    assert "Drawn 2" in pages[3]
    assert "Spares" in pages[marks["Spares"]]


def test_progress_is_shown_on_a_terminal_alone(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("nrs08_wiring.faults.table.cases", lambda excerpt: list(cases(excerpt))[:2])
    (tmp_path / "station.toml").write_text(small_text("rcr", signal="[/S1]"))
    words = [str(tmp_path / "station.toml"), "--out", str(tmp_path), "--lang", "en"]
    assert (main(words), capsys.readouterr().err) == (0, "")
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    assert main(words) == 0
    assert re.search(r"Faults of \[/S1\].*Typesetting.* [1-9]\d%", capsys.readouterr().err, re.DOTALL)


@pytest.mark.long
def test_a_rewound_bench_and_a_copied_controller_give_the_faults_that_new_ones_give(monkeypatch):
    monkeypatch.setattr("nrs08_wiring.faults.table.cases", lambda excerpt: list(cases(excerpt))[::4])
    station = reference("direct")
    station = replace(station, indicators=station.indicators[:1])
    circuit = build_panel(station).circuit
    rewound = fault_tables(station, circuit)
    monkeypatch.setattr("nrs08_wiring.faults.trial._bench", trial._Bench)
    monkeypatch.setattr("nrs08_wiring.faults.scans._WORTH_A_COPY", math.inf)
    with ThreadPool(1) as pool:  # in this process, so that the patches hold
        assert rewound == fault_tables(station, circuit, start_runs(station, circuit, pool))


def test_workers_that_start_afresh_as_on_windows_give_the_same_faults(monkeypatch):
    monkeypatch.setattr("nrs08_wiring.faults.table.cases", lambda excerpt: list(cases(excerpt))[::10])
    station = small("rcr")
    circuit = build_panel(station).circuit
    usual = fault_tables(station, circuit)
    monkeypatch.setattr("multiprocessing.Pool", multiprocessing.get_context("spawn").Pool)
    assert usual == fault_tables(station, circuit)
