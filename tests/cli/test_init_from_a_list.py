import io
import zipfile
from collections import Counter
from datetime import date

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.styles import Font

from nrs08.cli import main
from nrs08.sim import Simulation
from nrs08.station import load_station
from nrs08.station.starter import DRIVERS

LIST = "Apeadero de Peñalén;;\r\n;;\r\nSeñal;Vía;Notas\r\nS1/2;2;andén\r\nS2/II;II;\r\n;;\r\n"


def xlsx(edit=lambda sheet: None, **sheets):
    book, out = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title == "hidden" else "visible"
        for row in rows:
            sheet.append(row)
        edit(sheet)
    book.save(out)
    return out.getvalue()


@pytest.fixture
def init(tmp_path, capsys):
    """Returns the station, or the refusal."""

    def init(data, *options):
        (tmp_path / "list").write_bytes(data.encode() if isinstance(data, str) else data)
        out = tmp_path / "s.toml"
        out.unlink(missing_ok=True)
        status = main(["init", str(out), "--signals", str(tmp_path / "list"), *options])
        assert (status, out.exists()) in ((0, True), (2, False))
        init.said = "".join(capsys.readouterr())
        return init.said if status else load_station(out)

    return init


def names(station):
    return [indicator.name for indicator in station.indicators]


@pytest.mark.parametrize("driver", DRIVERS)
def test_a_list_from_a_spanish_excel_gives_a_station_that_works(init, driver):
    station = init(LIST.encode("cp1252"), "--driver", driver)
    assert (station.name, names(station), station.warnings) == ("Apeadero de Peñalén", ["S1/2", "S2/II"], ())
    assert "# vía: 2; notas: andén\n[[indicator]]" in station.text
    cards = [{point.number // 8 for point in each.outputs.values()} for each in station.indicators]
    assert driver != "tcp" or cards == [{0, 1}, {0, 1}]
    assert len(station.devices[station.alarm.healthy.device].alive) == (1 if driver == "gpio" else 3)
    sim = Simulation(station)
    sim.set_inputs("S2/II", e1=True, rcr_back=True)
    sim.advance(300)
    assert [sim.get(str(each.bar_output)) for each in station.indicators] == [False, True]


@pytest.mark.parametrize(
    "data",
    [
        LIST.encode("utf-8-sig"),
        LIST.replace(";", "\t").encode("utf-16"),
        'sep=,\nPK,"EXIT SIGNAL"\n"1,5", S1/2\xa0\n\nPK,EXIT SIGNAL\n2,S2/II\u200b\nTotal,2\n',
        "Señales\n\nsenal;x\nS1/2;a\nS2/II;b",
        "Nombre\nS1/2\nS2/II\n",
        "S1/2\nS2/II\n",
        "Señal;Indicadora\nS1/2;Sí\nS1/4;No\nS2/II;x\n",
        xlsx(
            cover=[["Proyecto"]],
            hidden=[["Señal"], ["old"]],
            list=[[], [None, "Señal de\nsalida", "Vía"], [None, "S1/2", 2.0], [], [None, " S2/II"]],
        ),
    ],
    ids=lambda data: str(len(data) // 1000),
)
def test_however_it_was_saved(init, data):
    assert names(init(data)) == ["S1/2", "S2/II"]


def test_flashers_take_twelve_each_and_no_point_is_given_twice(init):
    rows = [f"S{n};;" for n in range(25)] + ["A;simple;", "B;directo;1", "C;;Norte", "D;;NORTE"]
    station = init("\n".join(["Señal;Modo;Destellador", *rows]))
    loads = Counter(each.flasher for each in station.indicators)
    assert loads == {"2": 12, "3": 12, "4": 1, None: 1, "1": 1, "Norte": 2}
    assert set(Counter(use.point for use in station.uses()).values()) == {1}
    assert station.warnings == ()


def test_two_indicators_of_one_signal_share_its_inputs(init):
    east, west, other = init("signal,indicator,yellow\nS1,east,\ns1,west,\nS2,,no\n").indicators
    assert east.inputs["e1"] == west.inputs["e1"] != other.inputs["e1"]
    assert east.bar_output != west.bar_output
    assert "e2" not in other.inputs


def test_names_and_remarks_stay_text(init):
    station = init('a"\\1 [x]\nSeñal;Destellador;Notas\nS\'1"\\;a.b];"x\n[alarm]\x1b"\n')
    assert (station.name, names(station), list(station.flashers)) == ('a"\\1 [x]', ["S'1\"\\"], ["a.b]"])


def test_what_is_left_out_or_not_understood_is_said(init):
    assert names(init("Nº;Señal;Andén\n1;S1;A\n2;;\n")) == ["S1"]
    assert 'Line 3 was left out: "2"' in init.said
    assert "only as comments: nº, andén" in init.said


def test_a_sheet_must_be_chosen_among_several(init):
    book = xlsx(Norte=[["Señal"], ["S1"]], Sur=[["Señal"], [3]])
    assert 'several sheets: "Norte", "Sur"' in init(book)
    assert "no visible sheet of that name" in init(book, "--sheet", "Este")
    assert names(init(book, "--sheet", "sur")) == ["3"]


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        ("Vía;PK\n1;2\n", (), "has no column of signals"),
        ("Vía;Señal\n1;S1\n".encode("cp850"), (), "UTF-8"),
        ("Vía;Señal\n1;S1\n".encode("mac_roman"), (), "UTF-8"),
        ("Señal\n", (), "lists no signal"),
        ("Señal;Signal\nS1;S2\n", (), "mean the same"),
        ("Señal\nS1\n\ns1\n", ("--lang", "es"), 'list:4: "s1" figura dos veces. Solución: quite una'),
        ("Señal;Indicadora\nS1;a\n;b\n", (), "list:3: has no signal"),
        ("Señal\n01-mar\n", (), "is a date"),
        (xlsx(a=[["Señal"], [], [date(2026, 3, 1)]]), (), '[a]:3: "01/03/2026" is a date'),
        ("Señal\n#N/A\n", (), "does not look like a name"),
        ("Señal\nS1\nRevisado el lunes por la tarde\n", (), "does not look like a name"),
        ("Señal;Modo\nS1;doble\n", (), "is not a mode"),
        ("Señal;Amarillo\nS1;quizá\n", (), "yellow lamp"),
        ("\n".join(f"S{n}" for n in range(9)), ("--driver", "gpio"), "S2: the I/O has no points left"),
        ("Señal;Destellador\n" + "".join(f"S{n};F\n" for n in range(13)), (), "feeds 13 indicators"),
        (b"\xd0\xcf\x11\xe0 an old xls", (), "save it as xlsx or as CSV"),
        (xlsx(a=[["Señal"]])[:-99], (), "is damaged"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_cannot_be_told_is_refused_and_nothing_is_written(init, data, options, cause):
    assert cause in init(data, *options)


def test_a_first_column_headed_with_a_number_sign_is_no_comment(init):
    assert names(init("#;Señal;Modo\n1;S1;directo\n# spare\n2;S2;\n")) == ["S1", "S2"]
    assert names(init("#;Señal;Modo\nSeñal;Modo\nS1;directo\n")) == ["S1"]


def test_an_open_quote_does_not_swallow_the_signals_below_it(init):
    assert ":3: has a quote that is never closed" in init('Señal;Notas\n\nS1;"andén\nS2;\nS3;\n')
    assert ":2: has a quote that is never closed" in init('Señal;Notas\nS1;"andén\nS2;\nS3;"a; b"\nS4;\n')
    assert names(init('Señal;Notas\nS1;"two\nlines"\nS2;"and\nmore"')) == ["S1", "S2"]
    assert names(init('Señal;Notas\nS1;\nS2;"andén\n;\n\n')) == ["S1", "S2"]


def rewritten(book, *pairs):
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as old, zipfile.ZipFile(out, "w") as new:
        for name in old.namelist():
            data = old.read(name)
            for before, after in pairs:
                data = data.replace(before.encode(), after.encode())
            new.writestr(name, data)
    return out.getvalue()


@pytest.mark.parametrize(
    ("headings", "first", "second"),
    [
        (
            "Nº;Señal;Tipo;Foco amarillo;Longitud cable (m);Sección (mm²)",
            "1;S1;Dos aspectos;Sí;420;1,5",
            "2;S2;Un aspecto;No;1250;2,5",
        ),
        (
            "Track;Exit signal;Type of indicator;Has yellow lamp?;Cable length [km];Cross-section",
            "1;S1;two-aspect;Y;0.42;1.5 mm2",
            "2;S2;Single aspect;N;1250 m;2.5",
        ),
        (
            "PK;SEÑALES;N.º de aspectos;Luz amarilla;Long. del cable;Cable (mm2)",
            "1;S1;2;✓;420m;7x1,5",
            "2;S2;1;-;1,25 km;7 x 2,5 mm²",
        ),
        ("notes;signal;mode;yellow;cable_m;cable_mm2", ";S1;;;420;1.5", ";S2;single;no;1 250;2.5"),
    ],
)
def test_headings_and_values_may_be_written_as_people_do(init, headings, first, second):
    read = init("\n".join([headings, first, second])).indicators
    assert [(each.mode, "e2" in each.inputs, each.cable_m, each.cable_mm2) for each in read] == [
        ("universal", True, 420, 1.5),
        ("single", False, 1250, 2.5),
    ]


def test_every_figure_of_an_indicator_can_be_listed_and_a_signals_own_hold_for_all_its_rows(init):
    station = init(
        "Señal;Indicadora;Modo;Blanco;Amarillo;Potencia (W);Destello (s);Hilos de reserva;"
        "Tensión de la señal;Tensión nocturna (V);Intensidad señal (A);Corriente de noche;"
        "Corriente de comprobación\n"
        "S1;a;;;;25;;5 y 6;;;;;\nS1;b;directo;sí;no;;0,5;;220 V;150;0,09;60 mA;20\n"
    )
    a, b = station.indicators
    assert (a.watts, a.spare_cores, a.flasher, b.flash_ms, b.flasher) == (25, (5, 6), "1", 500, None)
    assert (
        a.signal_lamp
        == b.signal_lamp
        == type(a.signal_lamp)(volts=220, night_volts=150, ma=90, night_ma=60, proving_ma=20)
    )
    assert (a.inputs["white"], "e2" in a.inputs) == (b.inputs["white"], False)


def test_a_flasher_is_filled_only_as_far_as_its_watts(init):
    station = init("Señal;Potencia\n" + "".join(f"S{n};50\n" for n in range(7)))
    assert Counter(each.flasher for each in station.indicators) == {"1": 5, "2": 2}


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("Señal;Destelador\nS1;A", '"destelador" is not understood, and may bear on the box (cell B1)'),
        ("Señal;Tensión\nS1;110", '"tensión" is not understood'),
        ("Señal;Distancia (m)\nS1;110", "is not understood"),
        ("Señal;Longitud (mm2)\nS1;110", "is not understood"),
        ("Señal;Clase\nS1;Un aspecto", '"clase" is not understood'),
        ("Señal;Longitud\nS1;1.250", "either a decimal mark or a thousands separator (cell B2)"),
        ("Señal;Longitud\nS1;unos 400", "is not a number (cell B2)"),
        ("Señal;Longitud\nS1;400 ft", "is not a figure that fits its column (cell B2)"),
        ("Señal;Longitud\nS1;2 x 400", "is not a figure"),
        ("Señal;Sección\nS1;150", "Fix: write one number from 0.5 to 16 mm2"),
        ("Señal;Hilos libres\nS1;5", "is not two cores"),
        ("Señal;Indicadora;Amarillo\nS1;a;sí\nS1;b;no", "differs from what an earlier row says"),
        ("Señal;Amarillo\nS1;x\nS2;", "where other rows have a tick (cell B3)"),
        ("Señal;Modo\nLado norte;\nS1;", "may be a heading (cell A2)"),
        ("Señal\nVía 1\nS1/1", "may be a heading"),
        ("Señal;Vía\nS1;1;Un aspecto", "may bear on the box (cell C1)"),
        ("Señal;Cantidad\nS1;2", "may bear on the box"),
        ("Señal;Nº de indicadoras\nS1;2", "may bear on the box"),
        ("Señal;Tipo\nS1 y S3;simple", "does not look like a name (cell A2)"),
        ("Señal;Destellador\nS1;Sí\nS2;No", "does not look like a name (cell B2)"),
        ("Señal;Indicadora\nS1;a\nÍdem;b", "does not look like a name (cell A3)"),
        ('Señal;Destellador\nS1;A\nS2;""""', "does not look like a name (cell B3)"),
        ("Señal;Indicadora\nS1/3;a\nS 1/3;b", 'differs from "S1/3" only in its spaces (cell A3)'),
        ("Señal;Indicadora\nS1;x\nS2;-", "where other rows have a tick (cell B3)"),
        ("Señal;Indicadora\nS1;Sí\nS2;", "where other rows have a tick (cell B3)"),
        ("Señal;Amarillo;Blanco\nS1;sí;no\nSeñal;Blanco;Amarillo\nS2;sí;no", "other columns (cell A3)"),
    ],
)
def test_what_may_bear_on_the_box_is_not_dropped_or_guessed(init, data, cause):
    assert cause in init(data)


def test_a_merged_cell_holds_for_each_of_its_rows_and_one_across_the_columns_is_a_heading(init):
    rows = [["Señal", "Modo", "Cable"], [None, None, "Longitud", "Sección"], ["Lado norte"]]
    rows += [["S1", "directo", 300, 2.5], ["S3"]]

    def merging(*more):
        ranges = ("A1:A2", "B1:B2", "C1:D1", "A3:D3", *more)
        return lambda sheet: [sheet.merge_cells(each) for each in ranges]

    station = init(xlsx(merging("B4:B5", "D4:D5"), a=rows))
    assert [(each.name, each.mode, each.cable_m, each.cable_mm2) for each in station.indicators] == [
        ("S1", "direct", 300, 2.5),
        ("S3", "direct", None, 2.5),
    ]
    assert (station.name, 'Line 3 was left out: "Lado norte"' in init.said) == ("My station", True)
    assert "is merged with another column (cell D4)" in init(xlsx(merging("C4:D4"), a=rows))
    endless = ("</sheetData>", '</sheetData><mergeCells><mergeCell ref="A2:XFD1048576"/></mergeCells>')
    assert "holds too much" in init(rewritten(xlsx(a=[["Señal"], ["S1"]]), endless))


def test_a_struck_row_is_left_out_and_what_is_hidden_or_partly_struck_is_named(init):
    rows = [["Señal", "Longitud"], ["S1", 100], ["S3", 200]]

    def striking(place):
        return lambda sheet: setattr(sheet[place], "font", Font(strike=True))

    assert names(init(xlsx(striking("A2"), a=rows))) == ["S3"]
    assert 'Line 2 was left out: "S1 100"' in init.said
    assert '"100" is struck out (cell B2)' in init(xlsx(striking("B2"), a=rows))
    hidden = xlsx(lambda sheet: setattr(sheet.row_dimensions[3], "hidden", True), a=rows)
    assert '"S3" is hidden or filtered out (cell A3)' in init(hidden)
    hidden = xlsx(lambda sheet: setattr(sheet.column_dimensions["B"], "hidden", True), a=rows)
    assert '"100" is hidden or filtered out (cell B2)' in init(hidden)
    corrected = CellRichText(TextBlock(InlineFont(strike=True), "S1"), " S5")
    assert '"S1 S5" is struck out (cell A2)' in init(xlsx(a=[["Señal"], [corrected], ["S3"]]))


def test_a_formula_gives_its_saved_result_and_is_named_if_it_has_none(init):
    book = xlsx(a=[["Señal", "Modo", "Longitud"], ['="S"&1', None, 5], ["Total", None, "=SUM(C2:C2)"]])
    assert "is a formula whose result was not saved (cell A2)" in init(book)
    saved = (
        '"A2"><f>"S"&amp;1</f>',
        '"A2" t="str"><f>"S"&amp;1</f><v>S1</v></c><c r="B2" t="str"><f>""</f>',
    )
    assert names(init(rewritten(book, saved))) == ["S1"]


def test_a_number_is_read_with_the_words_of_its_format(init):
    def formatting(*formats):
        return lambda sheet: [setattr(c, "number_format", f) for c, f in zip(sheet[2], formats, strict=True)]

    rows = [["Señal", "Longitud"], [3, 1.125]]
    (read,) = init(xlsx(formatting('"S1/"00', '[Red]#,##0.0\\ "km";-0'), a=rows)).indicators
    assert (read.name, read.cable_m) == ("S1/03", 1125)
    assert "does not look like a name (cell A2)" in init(xlsx(formatting("# ?/?", "General"), a=rows))


def test_a_strict_workbook_opens(init):
    usual, strict = "http://schemas.openxmlformats.org/", "http://purl.oclc.org/ooxml/"
    spaces = [(f"{usual}{kind}/2006/", f"{strict}{kind}/") for kind in ("spreadsheetml", "officeDocument")]
    assert names(init(rewritten(xlsx(a=[["Señal"], ["S1"]]), *spaces))) == ["S1"]


def test_a_heading_that_wraps_in_its_cell_is_read_whole(init):
    station = init('"Señal de\nsalida";Indicadora;"Longitud\n(km)";Tipo\r\nS1;a;1,2;un aspecto\r\nS1;b\r\n')
    assert [(each.signal, each.name, each.cable_m, each.mode) for each in station.indicators] == [
        ("S1", "a", 1200, "single"),
        ("S1", "b", None, "universal"),
    ]


def test_a_column_with_no_heading_is_named_by_its_letter(init):
    assert names(init("Señal;Vía\nS1;1;420\n")) == ["S1"]
    assert "only as comments: vía, C." in init.said


def test_a_column_of_check_boxes_says_which_signals_have_an_indicator(init):
    assert names(init("Señal;Indicadora\nS1;VERDADERO\nS2;FALSO\nS3;S\nS4;N\nS5;0\n")) == ["S1", "S3"]


def test_an_empty_cell_is_named_where_it_does_not_mean_the_one_above(init):
    """CSV leaves all but the first of merged cells empty."""
    init("Señal;Tipo;Amarillo\nS1;Un aspecto;No\nS2;;\nS3;;sí\nS4;Dos aspectos;\nS5;;")
    assert "not the value above them: B3, C3, B4." in init.said
    init("Señal;Indicadora;Amarillo\nS1;a;No\nS1;b;")
    assert "above" not in init.said
