"""The real service and the real commands: a withheld bar comes back only when it is asked for."""

import shutil
import subprocess
from pathlib import Path

import pytest

from nrs08.cli import main
from nrs08.observe.supervision.stored import store_of
from tests.observe.supervision.box import BELL, E1, LAMP, RCR, RMI, Box
from tests.waiting import PATIENCE_S, wait_until

STUCK_COIL = """
from nrs08.vital.controller import Controller
from nrs08.vital.link.messages import Reading, Stuck
def hear(self, news, hear=Controller.hear):
    hear(self, news)
    if isinstance(news, Reading) and news.bits & 2:  # E2
        hear(self, Stuck("rack", 1))
Controller.hear = hear
"""
FAILING_CARD = """
import os, pathlib
def touch(path, touch=pathlib.Path.touch):
    if os.path.exists({flag!r}):
        raise OSError(30, os.strerror(30))
    touch(path)
pathlib.Path.touch = touch
"""
STUCK_AS_IT_STOPS_ON_A_SLOW_CARD = """
import pathlib, time
from nrs08.service import run
from nrs08.vital.controller import Controller
from nrs08.vital.link.messages import Stuck
def abandon(self, devices, abandon=Controller.abandon):
    self.hear(Stuck("rack", 1))
    abandon(self, devices)
def touch(path, touch=pathlib.Path.touch):
    time.sleep(1.5 if path.name.startswith("rmi_stuck_up") else 0)
    touch(path)
Controller.abandon, pathlib.Path.touch = abandon, touch
run._LAST_WRITE_S *= 10  # for a busy test machine
"""
NO_OBSERVERS = "from nrs08.service import run\nrun.Supervisor = None"


@pytest.fixture
def box(tmp_path):
    with Box(tmp_path) as box:
        box.module.set_inputs({E1: True, RCR: False})
        yield box


def isolate(box):
    return main(["isolate", box.path, "S0", "--reason", "works"])


def latch(box):
    """For a service that was started with `STUCK_COIL`."""
    box.module.set_inputs({1: True})
    wait_until(lambda: "rmi_stuck_up" in box.alarms())
    box.module.set_inputs({1: False})


def kill(box):
    box.service.kill()
    box.service.wait()


def stored(box):
    (store := store_of(box.station)).open()
    return sorted(entry.kind for entry in store.entries)


def start_with_no_bar(box, alarm, **options):
    """Returns the alarm's words."""
    before = len(box.module.changes)
    box.start(**options)
    wait_until(lambda: alarm in box.alarms() and box.status()["indicators"][0]["inputs"]["e1"], alarm)
    scans = len(box.module.requests)
    wait_until(lambda: len(box.module.requests) > scans + 200)  # a second or more
    assert [change for change in box.module.changes[before:] if change.coil == RMI and change.on] == []
    return next(each["detail"] for each in box.status()["alarms"] if each["kind"] == alarm)


def test_a_latch_that_cannot_be_written_is_announced_and_stored_once_the_card_recovers(box, tmp_path):
    box.start(plant=STUCK_COIL + FAILING_CARD.format(flag=str(flag := tmp_path / "failing")))
    box.wait_for_coils({RMI: True})
    flag.touch()
    latch(box)
    wait_until(lambda: "store" in box.alarms())
    flag.unlink()
    wait_until(lambda: "store" not in box.alarms())
    kill(box)
    start_with_no_bar(box, "rmi_stuck_up")


def test_a_latch_that_is_found_as_the_service_stops_is_stored_before_it_exits(box):
    box.start(plant=STUCK_AS_IT_STOPS_ON_A_SLOW_CARD)
    box.wait_for_coils({RMI: True})
    box.stop()
    assert stored(box) == ["rmi_stuck_up"]


def test_no_command_writes_the_store_under_a_service_that_cannot_hear_it(box, monkeypatch):
    monkeypatch.setattr("nrs08.service.orders._PATIENCE_S", 0.2)
    assert isolate(box) == 0
    box.launch("run", plant=NO_OBSERVERS)
    wait_until(lambda: "running without alarms" in box.log.read_text())
    assert main(["restore", box.path, "S0"]) == 1
    assert stored(box) == ["isolated"]


def test_a_latch_is_stored_although_the_state_folder_has_been_deleted(box):
    box.start(plant=STUCK_COIL)
    box.wait_for_coils({RMI: True})
    shutil.rmtree(box.station.state_dir, ignore_errors=True)
    latch(box)
    wait_until(lambda: list(box.station.state_dir.glob("store/count.1.*")))
    kill(box)
    start_with_no_bar(box, "rmi_stuck_up")


def test_a_store_that_is_deleted_while_the_service_is_stopped_is_missed_and_begun_anew(box, capsys):
    box.start()
    assert isolate(box) == 0
    box.stop()
    shutil.rmtree(box.station.state_dir / "store")
    assert "is missing; put it back, or run nrs08 reset" in start_with_no_bar(box, "store")
    box.wait_for_coils({BELL: True, LAMP: True})
    assert (main(["restore", box.path, "S0"]), main(["reset", box.path])) == (3, 1)
    assert "a new one has been begun with every indicator isolated" in capsys.readouterr().err
    assert ("isolated" in box.alarms(), box.module.coil(RMI)) == (True, False)
    assert main(["restore", box.path, "S0"]) == 0
    box.wait_for_coils({RMI: True})


def test_an_installed_box_whose_state_is_in_memory_gives_no_bar_and_takes_no_order(box, monkeypatch, capsys):
    monkeypatch.setenv("STATE_DIRECTORY", str(box.station.state_dir))
    overlay = "from nrs08.vital.store.disk import Disk\nDisk.is_in_memory = lambda *_: True"
    assert "turn the overlay off in raspi-config" in start_with_no_bar(box, "store", plant=overlay)
    assert isolate(box) == 3
    assert "S0 is NOT isolated" in capsys.readouterr().err


def test_a_kill_just_after_a_reset_has_answered_brings_no_latch_back(box):
    box.start(plant=STUCK_COIL)
    latch(box)
    wait_until(lambda: main(["reset", box.path]) == 0)
    kill(box)
    assert stored(box) == []
    box.start()
    box.wait_for_coils({RMI: True})


@pytest.mark.parametrize("is_running", [True, False], ids=["running", "stopped"])
def test_of_three_restores_at_once_one_ends_the_isolation_and_none_fails(box, is_running):
    assert isolate(box) == 0
    if is_running:
        box.start()
    commands = [box.launch("restore", "S0", stdout=subprocess.PIPE, text=True) for _ in range(3)]
    answers = sorted(command.communicate(timeout=PATIENCE_S)[0].splitlines()[-1] for command in commands)
    assert answers == ["S0 is no longer isolated.", "S0 was not isolated.", "S0 was not isolated."]
    assert [command.returncode for command in commands] == [0, 0, 0]
    assert "isolated" not in stored(box)


def test_an_isolation_is_taken_with_a_broken_file_and_outlasts_a_kill_a_reset_and_a_new_name(box):
    box.start()
    box.wait_for_coils({RMI: True})
    text = Path(box.path).read_text()
    Path(box.path).write_text(text + "[[[")
    assert isolate(box) == 0
    box.wait_for_coils({RMI: False, LAMP: True, BELL: False})
    wait_until(lambda: box.records("isolate"))
    kill(box)
    Path(box.path).write_text(text.replace("S0", "T0"))
    assert start_with_no_bar(box, "isolated") == "reason: works"
    assert (main(["reset", box.path]), stored(box)[0]) == (0, "isolated")
    Path(box.path).write_text(text + "[[[")
    assert main(["restore", box.path, "T0"]) == 0
    box.wait_for_coils({RMI: True})
    Path(box.path).write_text(text)
    box.stop()
    assert [record.data["reason"] for record in box.records("isolate")] == ["works"] * 2
    assert len(box.records("restore")) == 1
    assert main(["audit", box.path]) == 0
