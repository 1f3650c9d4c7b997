"""Times `nrs08-wiring` on the Modbus box, and on ten of them as one station."""

import os
import re
import subprocess
import sys
import tempfile
import time
import tomllib
from contextlib import suppress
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


def megabytes(group):
    """Of the process and its workers together, with each shared page counted once."""
    total = 0
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):  # it has just ended
            if os.getpgid(int(folder.name)) == group:
                total += sum(map(int, re.findall(r"\nPss: +(\d+)", (folder / "smaps_rollup").read_text())))
    return total / 1024


def seconds_for(copies):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "station.toml"
        path.write_text(repeated(copies))
        command = [sys.executable, "-c", _COMMAND, str(path), "--out", folder, "--lang", "es"]
        began_s, most_mb = time.monotonic(), 0
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, process_group=0) as process:
            while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
                most_mb = max(most_mb, megabytes(process.pid))
                time.sleep(0.1)
        seconds, (_pid, status, usage) = time.monotonic() - began_s, ended
    assert status == 0
    most_mb, cpu_s = max(most_mb, usage.ru_maxrss / 1024), usage.ru_utime + usage.ru_stime
    print(f"{12 * copies} indicators: {seconds:.1f} s, {cpu_s:.1f} s of CPU, {most_mb:.0f} MB")
    assert most_mb <= MOST_MB
    return seconds


if __name__ == "__main__":
    twelve, many = seconds_for(1), seconds_for(10)
    sys.exit(twelve > MOST_SECONDS or many > MOST_TIMES * twelve)
