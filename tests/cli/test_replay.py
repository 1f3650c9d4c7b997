import pytest

from nrs08.cli import main
from nrs08.core import Indicator, Inputs, Mode, Timing
from nrs08.trace import TraceRow, replay
from tests.stations import indicator, station

TRACE = "time_ms,e1,e2,rcr\n0,0,0,1\n997.5,0,1,0\n12000,0,0,0\n"
RESULT = """\
time_ms,signal,rmi,aspect,rows
0,S1,0,flashing,6|7|11
1000,S1,0,flashing,
1200,S1,1,bar,2|10
13000,S1,0,flashing,8
"""
SPANISH_EXCEL = TRACE.replace(",", ";").replace(".", ",").replace("\n", ";;\r\n")


@pytest.fixture
def run(tmp_path, capsys):
    def run(data, *options):
        (tmp_path / "t.csv").write_bytes(data if isinstance(data, bytes) else data.encode())
        status = main(["replay", str(tmp_path / "t.csv"), *map(str, options)])
        return status, *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    "data",
    [
        TRACE,
        f"Prueba de la señal;;;\r\n;;;\r\n{SPANISH_EXCEL};;;\r\n".encode("cp1252"),
        f"sep=;\n{SPANISH_EXCEL}".encode("utf-8-sig"),
        TRACE.upper().replace(",", "\t").encode("utf-16"),
        TRACE.replace("997.5", '"997,5"').replace("12000", '"12.000,0"'),
        TRACE.replace(",0", ", FALSO").replace(",1", ", VERDADERO") + "# the end\n",
    ],
)
def test_a_trace_gives_the_same_rows_however_it_was_saved(run, data):
    assert run(data) == (0, RESULT, "")


def test_a_column_of_remarks_is_ignored_aloud(run):
    status, out, err = run(TRACE.replace("rcr\n0,0,0,1", "rcr,remarks\n0,0,0,1,closed"))
    assert (status, out) == (0, RESULT)
    assert '"remarks" is no input' in err


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("12000", "12.000", 't.csv:4: time_ms: "12.000" may have either'),
        ("12000", "500", "t.csv:4: time_ms: 500 does not come after 997.5"),
        ("12000", "1e13", "limit of 31 days"),
        ("997.5", "997,5", "t.csv:3: has a value under no column"),
        ("\n0,", "\n#N/A,", 't.csv:2: time_ms: "#N/A" is not a number'),
        ("0,0,1", "0,0,", "t.csv:2: rcr: is empty"),
        ("0,0,1", "0,0,2", "neither 0 nor 1"),
        ("rcr", "rcr_bak", 'write "rcr_back"'),
        ("rcr", "white", "has no column rcr or rcr_back"),
        ("e2", "e1", "there twice"),
        (TRACE, "", "has no header line"),
    ],
)
def test_a_wrong_trace_is_refused_before_any_output(run, old, new, words):
    status, out, err = run(TRACE.replace(old, new))
    assert (status, out) == (2, "")
    assert words in err


def test_a_station_supplies_timing_mode_and_a_name_that_stays_text(run, tmp_path):
    text = station(indicator(signal="=1+1, A", mode="single"), "[timing]\nconfirm_ms = 250\n")
    (tmp_path / "s.toml").write_text(text)
    lines = run(TRACE, "--station", tmp_path / "s.toml")[1].splitlines()
    assert lines[2:4] == ['1000,"\'=1+1, A",0,dark,', '1250,"\'=1+1, A",1,bar,2|10']


def test_lost_samples_and_single_ones(run):
    rows = "0,1,0,once\n75,1,0,once\n251,1,0,once\n252,1,0,lost\n"
    assert run(f"time_ms,e1,rcr,sample\n{rows}")[1].splitlines()[2:] == [
        "251,S1,1,bar,1",
        "555,S1,0,flashing,",
    ]


def test_skipping_through_quiet_time_changes_no_decision():
    rows = [TraceRow(7001 * n, Inputs(n % 2 == 0, False, n % 3 == 0, bar_lit=False)) for n in range(8)]
    core, expected = Indicator(), []
    for now_ms in range(0, 7001 * 8, 5):
        decision = core.step(now_ms, rows[now_ms // 7001].inputs)
        if not expected or decision is not expected[-1][1]:
            expected.append((now_ms, decision))
    assert list(replay(rows, Timing(), Mode.UNIVERSAL)) == expected


def test_late_samples_disabled_outputs_and_commands(run):
    rows = ["0,1,0,,,,", "500,1,0,,0,,", "600,1,0,100,,,", "2000,1,0,,,latch,tick", "2005,1,0,,,reset,"]
    lines = run("\n".join(["time_ms,e1,rcr,age_ms,enabled,command,sample", *rows]))[1].splitlines()
    changes = [(line.split(",")[0], line.split(",")[2]) for line in lines[2:]]
    assert changes == [("250", "1"), ("500", "0"), ("955", "1"), ("2000", "0"), ("2255", "1")]


def test_an_indicators_name_goes_before_another_indicators_signal(run, tmp_path):
    far = indicator(name="far", mode="single")
    (tmp_path / "s.toml").write_text(station(far, indicator(rmi="rack:do1")))
    assert ",flashing," in run(TRACE, "--station", tmp_path / "s.toml", "--signal", "s0")[1]
