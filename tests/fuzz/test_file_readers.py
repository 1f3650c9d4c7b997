"""Whatever a file holds, its reader returns or raises `BadInput` with a printable message."""

import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nrs08.files.problems import BadInput
from nrs08.station import load_station, parse_station
from nrs08.station.explain import explain
from nrs08.station.profile import load_profile, shipped_profiles
from nrs08.station.signal_list import read_signal_list
from nrs08.station.starter import DRIVERS, module_named, starter, station_for
from nrs08.trace import read_trace
from nrs08_hil.attach.bench_file import load_bench
from nrs08_hil.scenario.reader import load_scenarios
from tests.fuzz.damage import edits, spoil
from tests.stations import TCP, station

ROOT = Path(__file__).parents[2]
BENCH_STATION = load_station(ROOT / "wiring/boxes/gpio/station.toml")
TRACE = """time_ms,e1,e2,rcr,rmi_back,sample,age_ms,enabled,command
0,0,0,1,1,held,0,1,
100,1,0,0,1,once,20,1,latch
200,1,0,0,0,lost,0,0,reset
"""
VALUES = [
    *("", '""', "[]", "{}", "[[]]", "[{}]", "[1, 2]", "{ a = 1 }", "true", "1979-05-27", "07:32:00"),
    *("0", "-1", "-0.0", "1", "0.5", "65535", "65536", "1e-320", "1e308", "1e999", "nan", "inf", "-inf"),
    *("9" * 400, "9" * 5000, "0x" + "f" * 4000, "[" * 2000, "²", "٣", "1,5", "raise + 1e999", "hold -"),
    *('"nan"', '"²"', '":"', '"rack:"', '"rack:do99999"', '"pi:gpio²"', '"a..b"', '"~nobody/x"', '"."'),
    *(
        r'"\u0000"',
        r'"\u0000.toml"',
        r'"\u001b[2J"',
        r'"\n"',
        '"' + "x" * 300 + '.toml"',
        '"' + "9" * 5000 + '"',
    ),
]
FRAGMENTS = st.binary(max_size=3) | st.sampled_from(
    [bytes([byte]) for byte in b"\0\n\r\t\x1b\"'[]{}=.,;#\\"] + [b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff"]
)


def read_station(path):
    list(explain(load_station(path)))


def read_profile(path):
    load_profile(path)
    keys = TCP.replace(
        "watchdog_register = 100",
        f'profile = "{path.name}"\noutput_kind = "sourcing"\nheartbeat = "rack:do1"',
    )
    list(explain(parse_station(station(rack=keys), path.with_name("station.toml"))))


def texts(*paths):
    return [path.read_text(encoding="utf-8") for path in paths]


SCENARIOS = ["\n".join(text.splitlines()[:12]) for text in texts(*sorted(ROOT.glob("hil/*/scenario/*.csv")))]
READERS = {
    "station.toml": (
        read_station,
        [*map(starter, DRIVERS), *texts(*sorted(ROOT.glob("wiring/boxes/*/*.toml")))],
    ),
    "profile.toml": (read_profile, texts(*shipped_profiles().values())),
    "signals.csv": (
        lambda path: parse_station(station_for(read_signal_list(path), module_named("tcp"))),
        ["Title\nSeñal,Indicadora,Modo,Destellador,Amarillo,Vía\nS1/1,a,directo,F,no,1\nS1/1,b,,,,2\n"],
    ),
    "trace.csv": (read_trace, [TRACE]),
    "scenario.csv": (load_scenarios, SCENARIOS),
    "bench.toml": (lambda path: load_bench(path, BENCH_STATION), texts(ROOT / "wiring/harness/bench.toml")),
}
EACH_READER = pytest.mark.parametrize("name", READERS)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


def attempt(path, data):
    path.write_bytes(data)
    try:
        READERS[path.name][0](path)
    except BadInput as error:
        assert str(error)
        assert all(line.isprintable() for line in str(error).split("\n"))


@EACH_READER
def test_the_files_that_get_spoilt_start_out_good(folder, name):
    read, samples = READERS[name]
    assert samples
    for text in samples:
        (folder / name).write_text(text, encoding="utf-8")
        read(folder / name)


@EACH_READER
@given(data=st.binary(max_size=200) | st.text(max_size=200).map(str.encode))
def test_arbitrary_bytes_give_no_traceback(folder, name, data):
    attempt(folder / name, data)


@EACH_READER
@given(data=st.data(), damage=edits(FRAGMENTS), encoding=st.sampled_from(["utf-8", "utf-8", "utf-16"]))
def test_a_good_file_with_spoilt_bytes_gives_no_traceback(folder, name, data, damage, encoding):
    attempt(folder / name, spoil(data.draw(st.sampled_from(READERS[name][1])).encode(encoding), damage))


@EACH_READER
@settings(max_examples=200)
@given(dice=st.randoms(use_true_random=True))
def test_a_good_file_with_odd_values_gives_no_traceback(folder, name, dice):
    text = re.sub(r"(?m)^# (?=\w+_ms =)|^#.*\n", "", dice.choice(READERS[name][1]))
    value = r'(?<== )("[^"\n]*"|[\w.]+)' if name.endswith(".toml") else r"(?m)(?<=,)[^,\n]*|^[^,\n]+"
    for _ in range(dice.choice([1, 1, 2])):
        start, end = dice.choice([found.span() for found in re.finditer(value, text)] or [(0, 0)])
        text = text[:start] + dice.choice(VALUES) + text[end:]
    attempt(folder / name, text.encode())
