from pathlib import Path

import pytest

from nrs08.cli import main
from nrs08.station.starter import starter
from tests.stations import indicator, station


@pytest.mark.parametrize("driver", ["gpio", "tcp", "rtu"])
def test_each_starter_station_passes_check_without_a_warning(tmp_path, capsys, driver):
    path = str(tmp_path / "s.toml")
    assert main(["init", path, "--driver", driver]) == 0
    assert main(["check", path]) == 0
    assert "warning" not in capsys.readouterr().out


@pytest.mark.parametrize(
    ("driver", "written", "edited", "said"),
    [
        ("tcp", "", "", True),
        ("tcp", "127.0.0.1", "192.0.2.10", False),
        ("rtu", "/dev/rs485", "/dev/serial/by-id/adapter-2", True),  # as a second module gets
        ("rtu", "/dev/rs485", "/dev/serial/by-id/usb-FTDI-if00-port0", False),
    ],
)
def test_check_says_that_an_address_is_still_the_placeholder(tmp_path, capsys, driver, written, edited, said):
    (tmp_path / "s.toml").write_text(starter(driver).replace(written, edited), "utf-8")
    assert main(["check", str(tmp_path / "s.toml")]) == 0
    assert ("still the placeholder" in capsys.readouterr().out) == said


def test_init_never_overwrites(tmp_path, capsys):
    (tmp_path / "s.toml").write_text("mine")
    assert main(["init", str(tmp_path / "s.toml")]) == 2
    assert (tmp_path / "s.toml").read_text() == "mine"
    assert "already exists" in capsys.readouterr().err


def test_check_prints_scan_time_reaction_times_and_flash_range(tmp_path, capsys):
    (tmp_path / "s.toml").write_text(station(indicator(), "[timing]\nscan_ms = 10\nstale_ms = 400\n"))
    assert main(["check", str(tmp_path / "s.toml")]) == 0
    out = " ".join(capsys.readouterr().out.split())
    for words in (
        "scan time 10 ms",
        "red to RMI down 20 ms",
        "inputs to RMI down 411 ms",
        "40 to 135 flashes",
    ):
        assert words in out


@pytest.mark.parametrize("command", ["check", "run", "probe", "off", "replay"])
def test_a_missing_file_is_bad_input(tmp_path, capsys, command):
    assert main([command, str(tmp_path / "absent")]) == 2
    assert "absent: cannot be read" in capsys.readouterr().err


def test_a_file_weaker_than_the_starter_passes_with_a_warning_for_each_thing_it_lacks(capsys):
    assert main(["check", str(Path(__file__).parents[1] / "released/stations/starter-gpio.toml")]) == 0
    warnings = [line for line in capsys.readouterr().out.splitlines() if line.startswith("warning: ")]
    keys = ("rsa_back", "rmi_back", "rcr_back", "flashing_lit", "kw_back", "healthy")
    assert all(key in line for key, line in zip(keys, warnings, strict=True))


def test_an_alive_that_is_a_huge_number_is_refused(tmp_path, capsys):
    (tmp_path / "s.toml").write_text(starter("tcp").replace('"rack:di7"', "0x" + "f" * 5000))
    assert (main(["check", str(tmp_path / "s.toml")]), "not a point" in capsys.readouterr().err) == (2, True)
