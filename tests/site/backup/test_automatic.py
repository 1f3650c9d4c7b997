"""The backup folder, and the service's watch on it."""

import errno
import os
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from nrs08.cli import main
from nrs08.files.causes import english
from nrs08.observe.supervision.last_backup import PATIENCE_S, PERIOD_S, BackupWatch
from nrs08.observe.supervision.status import read_status
from nrs08.site.backup import automatic, making
from nrs08.site.backup.archive import Archive
from tests.site.backup.boxes import TEXT, WITHHELD, Pi, old_pi

NAMED = TEXT + '[backup]\nfolder = "../stick"\n'


class Clock:
    def __init__(self, monkeypatch):
        self.passed_s, self.set_s = 0, 1_800_000_000
        monkeypatch.setattr(time, "sleep", lambda _: None)
        monkeypatch.setattr(time, "time", lambda: self.set_s + self.passed_s)
        monkeypatch.setattr(time, "monotonic", lambda: self.passed_s)


@pytest.fixture
def clock(monkeypatch):
    return Clock(monkeypatch)


@pytest.fixture
def stick(tmp_path, monkeypatch):
    """It is another disk while it holds the file `mounted`."""
    (stick := tmp_path / "stick").mkdir()
    (stick / "mounted").touch()
    monkeypatch.setattr(automatic, "_disk_of", lambda folder: (folder / "mounted").exists())
    return stick


@pytest.fixture
def pi(tmp_path, stick, clock):
    return old_pi(tmp_path, NAMED)


def tick(pi):
    return main(["backup", str(pi.path), "--if-due"])


def numbers(stick):
    return sorted(int(path.name.split("-")[-2]) for path in stick.glob("*.zip"))


def fault(pi):
    (watch := BackupWatch(pi.station)).look()
    return english(watch.fault)


def test_one_is_made_after_each_change_and_each_period_and_at_no_other_time(pi, stick, clock):
    changes = (
        lambda: None,
        lambda: pi.withhold("green_red", "S2"),
        lambda: main(["restore", str(pi.path), "S0"]),
        lambda: pi.path.write_text(NAMED + "# edited\n"),
        lambda: setattr(clock, "passed_s", PERIOD_S),
        lambda: setattr(clock, "set_s", 0),
        lambda: max(stick.glob("*.zip")).rename(stick / "taken"),
    )
    for change in changes:
        change()
        before = set(stick.iterdir())
        assert (tick(pi), pi.run("a restart"), tick(pi), len(set(stick.iterdir()) - before)) == (
            0,
            None,
            0,
            1,
        )


def test_a_latch_that_comes_during_a_backup_gets_another(pi, stick, monkeypatch):
    def pack(*arguments, pack=making.pack):
        if not numbers(stick):
            pi.withhold("green_red", "S2")
        pack(*arguments)

    monkeypatch.setattr(making, "pack", pack)
    assert (tick(pi), numbers(stick)) == (0, [1, 2])
    with Archive(max(stick.glob("*.zip"))) as archive:
        assert len(archive.saved.entries) == 3


def test_ten_are_kept_by_number_whatever_the_clock_and_the_newest_is_recovered(pi, stick, clock, tmp_path):
    other = Pi(tmp_path / "other", NAMED.replace("Test", "Tést"))
    other.run()
    assert tick(other) == 0
    (theirs,) = stick.glob("*.zip")
    for count in range(12):
        clock.set_s -= 86_400
        if count == 11:
            pi.withhold("green_red", "S2")
            (stick / f".{automatic.prefix('Test')}-000012.zip.77.part").touch()
        assert main(["backup", str(pi.path)]) == 0
    assert (numbers(stick), len(list(stick.iterdir()))) == ([1, *range(3, 13)], 12)
    spare = Pi(tmp_path / "spare")
    assert spare.recover(stick) == 2
    theirs.unlink()
    assert (spare.recover(stick), spare.withheld()) == (0, [*WITHHELD, ("S2", "green_red")])


@pytest.mark.parametrize(("room", "status", "left"), [(3, 0, [3, 4, 5]), (1, 3, [4])])
def test_a_full_stick_loses_its_oldest_but_never_its_newest(pi, stick, monkeypatch, room, status, left):
    def pack(*arguments, pack=making.pack):
        if len(numbers(stick)) >= room:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        pack(*arguments)

    for _ in range(4):
        main(["backup", str(pi.path)])
    monkeypatch.setattr(making, "pack", pack)
    assert (main(["backup", str(pi.path)]), numbers(stick)) == (status, left)
    assert ("No space left" in fault(pi), list(stick.glob(".*"))) == (bool(status), [])


def test_several_at_once_each_succeed(pi, stick):
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(lambda _: main(["backup", str(pi.path)]), range(4))) == [0] * 4
    assert numbers(stick) == [1, 2, 3, 4]


def test_a_stick_that_garbles_what_it_is_given_holds_no_backup(pi, stick, monkeypatch):
    monkeypatch.setattr(making, "pack", lambda file, *_: file.write(b"PK\3\4" + bytes(99)))
    assert (tick(pi), numbers(stick), "does not read back" in fault(pi)) == (3, [], True)


def test_an_unplugged_stick_is_a_fault_until_it_is_back_and_a_backup_by_hand_does_not_hide_it(
    pi, stick, clock
):
    tick(pi)
    stick.rename(away := stick.with_name("away"))
    clock.passed_s = 600
    assert (tick(pi), "No such file" in fault(pi)) == (3, True)
    stick.mkdir()
    assert (tick(pi), list(stick.iterdir()), read_status(pi.station)["backup"]["age_s"]) == (3, [], 600)
    pi.backup(pi.folder / "by-hand.zip")
    assert "is on no disk but the box's own" in fault(pi)
    away.replace(stick)
    assert (tick(pi), fault(pi)) == (0, "")


def test_a_folder_on_the_state_folders_own_disk_is_no_place(tmp_path, clock, capsys):
    (tmp_path / "stick").mkdir()
    assert tick(old_pi(tmp_path, NAMED)) == 3
    assert "plug the stick in" in capsys.readouterr().err


def test_nor_is_another_partition_of_the_card(tmp_path, monkeypatch):
    monkeypatch.setattr(automatic, "BLOCK_DEVICES", tmp_path)
    for folder, name in ((tmp_path, "card/p1"), (Path("/proc"), "card/p2"), (Path("/sys"), "stick/p1")):
        (tmp_path / name).mkdir(parents=True)
        (tmp_path / name / "partition").touch()
        number = folder.stat().st_dev
        (tmp_path / f"{os.major(number)}:{os.minor(number)}").symlink_to(name)
    assert (
        automatic._disk_of(tmp_path) == automatic._disk_of(Path("/proc")) != automatic._disk_of(Path("/sys"))
    )


def test_a_backup_that_hangs_or_never_starts_is_a_fault_once_it_has_long_been_due(pi, clock, monkeypatch):
    def after(seconds):
        clock.passed_s += seconds
        watch.look()
        return watch.fault and watch.fault.code

    monkeypatch.setenv("STATE_DIRECTORY", str(pi.state))
    assert (main(["accept", str(pi.path), "--by", "ana"]), tick(pi)) == (0, 0)
    watch = BackupWatch(pi.station)
    assert (after(0), after(PATIENCE_S + 60)) == (None, None)
    pi.withhold("green_red", "S2")
    assert (after(60), after(PATIENCE_S - 1), after(1)) == (None, None, "backup_overdue")
    tick(pi)
    assert (after(1), after(PERIOD_S), after(PATIENCE_S)) == (None, None, "backup_overdue")


def test_on_a_bench_no_timer_makes_backups_so_none_is_overdue(pi, clock):
    (watch := BackupWatch(pi.station)).look()
    clock.passed_s += 2 * PATIENCE_S
    assert (watch.look(), watch.fault) == (None, None)


def test_a_spare_leaves_the_folder_alone_until_it_is_accepted(pi, stick, clock, monkeypatch):
    tick(pi)
    shutil.rmtree(pi.state)
    monkeypatch.setenv("STATE_DIRECTORY", str(pi.state))
    pi.run()
    (watch := BackupWatch(pi.station)).look()
    clock.passed_s += 2 * PATIENCE_S
    assert (tick(pi), main(["backup", str(pi.path)]), watch.look(), watch.fault) == (0, 1, None, None)
    assert (pi.recover(stick), tick(pi), numbers(stick)) == (0, 0, [1])
    assert (main(["accept", str(pi.path), "--by", "ana"]), tick(pi), numbers(stick)) == (0, 0, [1, 2])


def test_a_box_with_no_folder_has_no_alarm_and_says_so(tmp_path, clock, monkeypatch, capsys):
    pi = old_pi(tmp_path)
    monkeypatch.setenv("STATE_DIRECTORY", str(pi.state))
    assert (tick(pi), main(["backup", str(pi.path)]), fault(pi)) == (0, 2, "")
    main(["status", str(pi.path)])
    assert "No backup has been made.\nNo backup is made by itself" in capsys.readouterr().out
    pi.backup(tmp_path / "b.zip")
    clock.passed_s += 3 * 86_400
    main(["status", str(pi.path)])
    assert ", 3 d ago." in capsys.readouterr().out


@pytest.mark.parametrize("text", ["", "[]", '{"made_ms": "x"}', '{"fault": 7}', '{"fault": ["x", 1]}'])
def test_a_garbled_note_means_that_one_is_due(pi, stick, text):
    tick(pi)
    (pi.state / "backup.json").write_text(text)
    assert (read_status(pi.station)["backup"]["time"], tick(pi), numbers(stick)) == (None, 0, [1, 2])
