"""Each mistake is planted in a copy of the package, which the real command then runs."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from vcd.reader import TokenKind, tokenize

import nrs08
from nrs08.station import load_station
from nrs08_hil.simulate.run import run_seed

LAST = 10_000
# name: (the file, its text, what takes its place, the seed to search from, the rules that it may break)
MISTAKES = {
    "a split sample is dated by its newest part": (
        "vital/channel",
        "min(source.latest.requested_ms for",
        "max(source.latest.requested_ms for",
        43,
        "write from an expired decision|bar on lost inputs",
    ),
    "a heartbeat awaits no acknowledgement": (
        "vital/heartbeat",
        "if self._level or self._awaited",
        "if self._level",
        61,
        "heartbeat unearned|bar outlives the dead-man",
    ),
    "a write needs no check": (
        "vital/link/running",
        "plan, check = self.device.plan, self.check",
        "self.check = Check(now_ms + 50, True) if wanted & ~self.device.coils.on else self.check; "
        "plan, check = self.device.plan, self.check",
        188,
        "write on without a check|coil rises unarmed",
    ),
    "an unacknowledged write is forgotten": (
        "vital/link/running",
        "self.strikes += 1",
        "self.strikes += 1; [device.coils.acknowledged(f, now_ms) for f in request[1] if f.job in "
        "wire.WRITES]",
        314,
        "both aspects|bar late|bar at red|false alarm|crash",
    ),
    "a rest outlasts the core's timer": (
        "vital/channel",
        "min(self.core.steady_until_ms(), longest_ms)",
        "longest_ms",
        30,
        "a shortcut shows|bar late",
    ),
    "a locked watchdog is fed before it has run out": (
        "vital/link/starting",
        "max(locked_ms, plan.dead_man_ms)",
        "plan.dead_man_ms",
        587,
        "bar late|false alarm|writes too rare",
    ),
    "a deaf module gets a new connection at every try": (
        "vital/ports/modbus/bus",
        "if self._heard_ms < self._opened_ms and",
        "if False and",
        604,
        "bar late|false alarm|writes too rare",
    ),
    "a closed connection is a lost frame": (
        "vital/ports/modbus/bus",
        "if self._is_port or limit_ms <= 0",
        "if self._requests > 99 or self._is_port or limit_ms <= 0",
        36,
        "bar late|false alarm|bar blinks|writes too rare",
    ),
    "a read-back that lags is a fault": (
        "vital/link/cycle",
        "MOST_LAG_MS = 200",
        "MOST_LAG_MS = 150",
        56,
        "bar late|false alarm|bar blinks|writes too rare",
    ),
    "a silent module is asked again and again": (
        "vital/link/running",
        "MOST_SILENCES = 2",
        "MOST_SILENCES = 99",
        140,
        "requests pile up",
    ),
    "a stop leaves the outputs to the dead-man": (
        "vital/assembly",
        "drop_outputs(runner.cycle, runner.port, self._host).items()",
        "()",
        35,
        "bar after a stop",
    ),
    "a latch withholds nothing": (
        "core/negation",
        "if finding.withholds}",
        "if False}",
        76,
        "bar while latched",
    ),
    "RPB stays on after the bar": (
        "vital/controller",
        'flashing_ms if key == "flashing" else bar_ms',
        'flashing_ms if key == "flashing" else math.inf if key == "rpb" else bar_ms',
        2,
        "bar at red|bar without an opening|write from an expired decision|false alarm",
    ),
    "inputs that stand still are believed": (
        "vital/alive",
        "ALIVE_MS = 1000",
        "ALIVE_MS = 3000",
        238,
        "bar on dead inputs|alarm missing",
    ),
    "inputs that are all off are believed": (
        "vital/alive",
        "if self._contacts and",
        "if False and",
        4,
        "bar on dead inputs|alarm missing|false alarm",
    ),
    "an E1 that was caught on is believed": (
        "core/negation",
        "inputs._replace(e1=False) if",
        "inputs if",
        333,
        "bar from a stuck E1",
    ),
    "direct mode never lights the flashing lamps": (
        "core/indicator",
        "not is_open and in_lit_phase, False",
        "False, False",
        5,
        "no aspect",
    ),
    "the stored latches are not read": (
        "vital/store/keeper",
        "controller.latch(stored)",
        "pass",
        116,
        "latch lost",
    ),
    "every stored latch comes back as the same fault": (
        "vital/store/keeper",
        "{Fault(kind)}",
        "{Fault.GREEN_RED}",
        15,
        "latch lost|false alarm",
    ),
    "the store is never synced": (
        "vital/store/folder",
        "disk, groups = self._disk,",
        "disk, self._disk.sync, groups = self._disk, id,",
        35,
        "bar while isolated|alarm missing|latch lost|false alarm",
    ),
    "a failed write is not tried again": (
        "vital/store/store",
        "self._is_synced and folder.holds(*wanted)",
        "folder.holds(*wanted)",
        312,
        "alarm missing|bar without a store|latch lost|bar blinks",
    ),
    "a new indicator takes no entry": (
        "vital/store/entries",
        "return changed  #",
        "return fitting  #",
        50,
        "bar while isolated|alarm missing|latch lost",
    ),
    "a store at fault withholds nothing": (
        "vital/store/keeper",
        "NEVER if self._fault else ",
        "",
        208,
        "bar without a store|bar while isolated",
    ),
    "a recovery leaves the box accepted": (
        "vital/store/store",
        "self.add(RECOVERED, BOX,",
        "self.add(ACCEPTED, BOX,",
        2,
        "bar before acceptance|alarm missing",
    ),
    "a recovery forgets the backup's entries": (
        "vital/store/store",
        "self._inherit(entry, its_note, known)",
        "pass",
        828,
        "bar while isolated|alarm missing|latch lost",
    ),
    "a test lights every bar": (
        "vital/store/keeper",
        "tested = test.targets if",
        "tested = self._store.marks if",
        84,
        "bar before acceptance",
    ),
    "a lost entry goes unnoticed": (
        "vital/store/folder",
        "int(found[1]) <= len(self.entries)",
        "True",
        448,
        "bar while isolated|alarm missing|latch lost",
    ),
    "a latch waits for the keeper's next look": (
        "vital/assembly",
        "controller.wake_store = self.keeper.waker.wake",
        "pass",
        886,
        "latch lost|alarm missing",
    ),
    "the keeper is never run": (
        "vital/assembly",
        "in self.runners), self._run_keeper]",
        "in self.runners)]",
        4,
        "latch lost|alarm missing|false alarm",
    ),
}


@pytest.mark.long
@pytest.mark.parametrize("name", MISTAKES)
def test_the_simulation_finds_a_mistake_that_the_shipped_scan_does_not_have(tmp_path, name):
    file, old, new, seed, rules = MISTAKES[name]
    copy = shutil.copytree(Path(nrs08.__file__).parent, tmp_path / "nrs08") / f"{file}.py"
    text = copy.read_text(encoding="utf-8")
    assert text.count(old) == 1
    copy.write_text(text.replace(old, new), encoding="utf-8")

    # A change to the draw or to the scan may move a mistake to a later seed. That only costs time.
    while True:
        done = subprocess.run(
            [sys.executable, *f"-m nrs08_hil simulate --first --seed {seed} --runs {LAST - seed}".split()],
            cwd=tmp_path,
            env=os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 1, done.stdout + done.stderr
        found = int(re.match(r"FAILED seed (\d+): ", done.stdout)[1])
        if re.search(rf"^ +1  ({rules})$", done.stdout, re.MULTILINE):
            break
        seed = found + 1
    print(f"The search is quickest from seed {found}.")
    assert run_seed(found).failures == []

    assert re.search(r"^ *[\d.]+  <<< ", done.stdout, re.MULTILINE)
    station = load_station(tmp_path / f"seed-{found}.toml")
    with (tmp_path / f"seed-{found}.vcd").open("rb") as waves:
        wires = [token.var.reference for token in tokenize(waves) if token.kind is TokenKind.VAR]
    assert "failure" in wires
    assert all(any(wire.startswith(f"{spec.name}_e1") for wire in wires) for spec in station.indicators)
