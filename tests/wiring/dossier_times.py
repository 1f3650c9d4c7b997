"""Times `nrs08-wiring` on the Modbus box, and on ten of them as one station."""

import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import tomli_w

from tests.wiring.boxes import FOLDER

MOST_SECONDS, MOST_TIMES, MOST_MB = 60, 10, 500
_COMMAND = "import sys; from nrs08_wiring.cli import main; sys.exit(main())"


def repeated(copies):
    """Each copy has a rack, a flasher and twelve signals of its own."""
    text = (FOLDER / "modbus" / "station.toml").read_text()
    station = tomllib.loads(text)
    for number in range(2, copies + 1):
        copy = tomllib.loads(text.replace('"rack:', f'"rack{number}:'))
        station["io"][f"rack{number}"] = copy["io"]["rack"] | {"host": f"192.0.2.{100 + number}"}
        station["indicator"] += [
            each | {"signal": f"{each['signal']}.{number}"} for each in copy["indicator"]
        ]
    return tomli_w.dumps(station)


def cpu_seconds(copies):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "station.toml"
        path.write_text(repeated(copies))
        command = [sys.executable, "-c", _COMMAND, str(path), "--out", folder, "--lang", "es"]
        with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
            _pid, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    seconds = usage.ru_utime + usage.ru_stime
    print(f"{12 * copies} indicators: {seconds:.1f} s of CPU, {usage.ru_maxrss / 1024:.0f} MB")
    assert usage.ru_maxrss / 1024 <= MOST_MB
    return seconds


if __name__ == "__main__":
    twelve, many = cpu_seconds(1), cpu_seconds(10)
    sys.exit(twelve > MOST_SECONDS or many > MOST_TIMES * twelve)
