"""The installer on throwaway roots, with the real controller running from what it installs."""

import fcntl
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from nrs08.site.host import layout
from tests.deploy import systemctl
from tests.deploy.bundles import COMMANDS, thin_bundle
from tests.tools import need

STATION = """\
[io.rack]
driver = "sim"

[[indicator]]
signal = "S1/3"
e1 = "rack:di0"
rcr = "rack:di2"
rmi = "rack:do0"
"""
CONFIG_TXT = "dtparam=audio=on\n"


class Root:
    def __init__(self, folder):
        need("systemd-sysusers", "systemd")
        self.path = folder / "a root"
        self.given = folder / "my station.toml"
        self.given.write_text(STATION)
        self.station = layout.under(self.path, layout.STATION)
        (self.path / "boot/firmware").mkdir(parents=True)
        (self.path / "boot/firmware/config.txt").write_text(CONFIG_TXT)
        self._systemctl = folder / "systemctl"
        self._systemctl.write_text(f'#!/bin/sh\nexec "{sys.executable}" -S "{systemctl.__file__}" "$@"\n')
        self._systemctl.chmod(0o755)

    def install(self, bundle, *arguments, status=0):
        as_root = [] if os.geteuid() == 0 else [need("fakeroot", "fakeroot")]
        done = subprocess.run(
            [*as_root, "bash", bundle / "install.sh", "--root", self.path, "--settle-s", "0", *arguments],
            env=os.environ | {"PYTHON": sys.executable, "SYSTEMCTL": self._systemctl, "ROOT": self.path},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        assert done.returncode == status, done.stdout
        assert "Traceback" not in done.stdout
        return done.stdout

    def nrs08(self, name, *arguments):
        """Its exit status and output."""
        command = [self.current / "bin/python", "-I", "-m", "nrs08", name, self.station, *arguments]
        environment = {"STATE_DIRECTORY": layout.under(self.path, layout.STATE_DIR)}
        done = subprocess.run(
            command, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True
        )
        return done.returncode, done.stdout + done.stderr

    @property
    def current(self):
        return self.path / "opt/nrs08/current"

    def pid(self):
        return systemctl.running_pid(self.path)

    def running_version(self):
        """By the controller's own word."""
        starts = [line for line in (self.path / "log").read_text().splitlines() if " starting: " in line]
        return self.pid() and starts[-1].partition(" starting: ")[0].split()[-1]

    def releases(self):
        return sorted(path.name.partition("-")[0] for path in (self.path / "opt/nrs08/releases").iterdir())

    def files(self):
        paths = (path for path in self.path.rglob("*") if path.is_symlink() or path.is_file())
        names = {str(path.relative_to(self.path)) for path in paths} - {"log", "pid"}
        return {name for name in names if not name.startswith(("opt/nrs08/releases/", "var/lib/nrs08/"))}


@pytest.fixture
def root(tmp_path):
    root = Root(tmp_path)
    yield root
    systemctl.stop(root.path)


ACCOUNTS = {"etc/.pwd.lock", "etc/group", "etc/gshadow", "etc/passwd", "etc/shadow"}


@pytest.mark.long
def test_the_life_of_a_box(root, tmp_path):
    """One story, because each release takes seconds to build."""
    first = thin_bundle(tmp_path / "first", "1.0")
    assert "no bar until it is accepted" in root.install(first, root.given)
    assert root.running_version() == "1.0"
    assert root.station.read_text() == STATION
    assert (root.current / "CHANGELOG.md").is_file()
    assert {
        f"etc/systemd/system/multi-user.target.wants/{layout.UNIT}",
        f"etc/systemd/system/multi-user.target.wants/{layout.PANEL_UNIT}",
        *(f"etc/systemd/system/multi-user.target.wants/{name}" for name in layout.BACKUP_TRIGGERS),
        "etc/systemd/system.conf.d/90-nrs08.conf",
        "usr/local/bin/nrs08",
        "usr/local/sbin/nrs08-install",
    } < root.files()
    groups = {row.split(":")[0]: row.split(":")[3] for row in (root.path / "etc/group").read_text().split()}
    assert groups == {"gpio": "nrs08", "dialout": "nrs08", "nrs08": "nrs08-panel", "nrs08-panel": ""}
    state = layout.under(root.path, layout.STATE_DIR)
    assert state.stat().st_mode & 0o777 == 0o750
    (state / "kept").write_text("a record")

    # A second run changes nothing, and does not restart the controller.
    pid, files = root.pid(), root.files()
    root.install(first, root.given)
    assert (root.pid(), root.files()) == (pid, files)

    # A refused station file does not even stop it.
    root.given.write_text(STATION.replace("rcr =", "rrc ="))
    assert "my station.toml" in root.install(first, root.given, status=2)
    assert (root.pid(), root.files(), root.station.read_text()) == (pid, files, STATION)
    assert "no previous release" in root.install(root.current, "--rollback", status=1)

    assert root.nrs08("accept", "--by", "the test")[0] == 0
    assert "accepted" not in root.install(thin_bundle(tmp_path / "second", "2.0"))
    assert (root.running_version(), root.station.read_text()) == ("2.0", STATION)

    # A failed upgrade puts back the release and the station file, and keeps the way back.
    broken = thin_bundle(tmp_path / "broken", "3.0", "dies at once")
    root.given.write_text(STATION.replace("S1/3", "S1/4"))
    assert "running again" in root.install(broken, root.given, status=1)
    assert (root.running_version(), root.station.read_text()) == ("2.0", STATION)
    assert root.releases() == ["1.0", "2.0"]

    # A new station file needs no bundle, and a rollback keeps it: it describes the wiring.
    root.install(root.current, root.given)
    root.install(root.current, "--rollback")
    assert (root.running_version(), root.station.read_text()) == ("1.0", root.given.read_text())
    assert Path(f"{root.station}.previous").read_text() == STATION

    root.install(root.current, "--uninstall")
    root.install(first, "--uninstall")
    assert root.pid() is None and not (root.path / "opt/nrs08").exists()
    kept = {"boot/firmware/config.txt", "etc/nrs08/station.toml", "etc/nrs08/station.toml.previous"}
    assert {name.rstrip("-") for name in root.files()} == ACCOUNTS | kept
    assert (root.path / "boot/firmware/config.txt").read_text() == CONFIG_TXT
    assert (state / "kept").read_text() == "a record"


def test_a_first_installation_that_fails_leaves_nothing_to_start_at_boot(root, tmp_path):
    root.install(thin_bundle(tmp_path / "broken", "1.0", "dies at once"), root.given, status=1)
    assert root.files() == ACCOUNTS | {"boot/firmware/config.txt", "etc/nrs08/station.toml"}
    assert (root.path / "boot/firmware/config.txt").read_text() == CONFIG_TXT


@pytest.mark.long
def test_a_failed_change_does_not_start_a_service_that_was_stopped_for_rewiring(root, tmp_path):
    root.install(thin_bundle(tmp_path / "first", "1.0"), root.given)
    systemctl.stop(root.path)
    root.given.write_text(STATION.replace("do0", "do1"))
    root.install(thin_bundle(tmp_path / "broken", "2.0", "dies at once"), root.given, status=1)
    assert root.pid() is None
    assert (root.releases(), root.station.read_text()) == (["1.0"], STATION)


@pytest.fixture(scope="module")
def bundle(tmp_path_factory):
    return thin_bundle(tmp_path_factory.mktemp("bundle"), "1.0")


@pytest.mark.long
def test_a_backup_takes_the_place_of_a_station_file(root, bundle, tmp_path):
    (root.path / "etc").mkdir()  # `recover` becomes the service's user, who must be able to reach tmp_path
    (root.path / "etc/passwd").write_text(f"nrs08:x:{os.geteuid()}:{os.getegid()}::/:\n")
    root.install(bundle, root.given)
    stick = tmp_path / "stick"
    stick.mkdir()
    for command in (["accept", "--by", "the test"], ["isolate", "S1/3", "--reason", "cable cut"]):
        assert root.nrs08(*command)[0] == 0
    assert root.nrs08("backup", "--out", stick / "whole")[0] == 0
    (stick / "cut").write_bytes((stick / "whole").read_bytes()[:-100])

    def assert_it_is_recovered():
        assert "no bar until it is accepted" in root.install(bundle, stick / "whole")
        assert (root.running_version(), root.station.read_text()) == ("1.0", STATION)
        assert "cable cut" in root.nrs08("status")[1]

    # On a box that runs another edition of the station file.
    root.given.write_text(STATION.replace("di2", "di3"))
    root.install(bundle, root.given)
    pid, files = root.pid(), root.files()
    assert "Nothing was changed" in root.install(bundle, stick / "cut", status=2)
    assert (root.pid(), root.files()) == (pid, files)
    assert_it_is_recovered()

    # On a blank one.
    root.install(bundle, "--uninstall")
    for name in ("etc/nrs08", "var"):
        shutil.rmtree(root.path / name)
    assert "Nothing was changed" in root.install(bundle, stick / "cut", status=2)
    assert not root.station.exists() and not (root.path / "var").exists()
    assert_it_is_recovered()


@pytest.mark.long
def test_no_way_back_forgets_what_withholds_a_bar(root, tmp_path):
    root.install(thin_bundle(tmp_path / "old", "1.0"), root.given)
    shutil.rmtree(
        root.current / "systemd/nrs08.service.d"
    )  # by which the installer knows a release with a store
    root.install(thin_bundle(tmp_path / "new", "2.0"))
    pid = root.pid()
    assert "would forget" in root.install(root.current, "--rollback", status=1)
    root.nrs08("accept", "--by", "the test")
    root.nrs08("isolate", "S1/3", "--reason", "works")
    assert "S1/3" in root.install(root.current, "--rollback", status=1)
    assert root.pid() == pid
    root.nrs08("restore", "S1/3")
    root.install(root.current, "--rollback")
    assert root.running_version() == "1.0"

    assert "is running again" in root.install(thin_bundle(tmp_path / "bad", "3.0", "dies at once"), status=1)
    assert "stays in place" in root.install(
        thin_bundle(tmp_path / "worse", "4.0", "isolates, and dies"), status=1
    )
    assert root.current.readlink().name.startswith("4.0")


def test_a_station_file_with_a_host_name_changes_nothing(root, bundle):
    named = '[io.x]\ndriver = "modbus-tcp"\nhost = "bell.invalid"\n[alarm]\nbell = "x:do0"\n'
    root.given.write_text(STATION + named)
    assert "fixed IP address" in root.install(bundle, root.given, status=1)
    assert not root.station.exists()
    assert not root.current.exists()


def test_a_damaged_bundle_changes_nothing(root, bundle, tmp_path):
    damaged = shutil.copytree(bundle, tmp_path / "damaged")
    wheel = next((damaged / "wheels").iterdir())
    wheel.write_bytes(wheel.read_bytes()[:-1])
    assert "damaged" in root.install(damaged, root.given, status=1)
    assert root.files() == {"boot/firmware/config.txt"}


@pytest.mark.parametrize(
    ("commands", "cause"),
    [({}, "has no nrs08 command"), (COMMANDS | {"nrs08": "nrs08.cli:gone"}, "command does not run")],
)
def test_a_release_whose_command_cannot_run_changes_nothing(root, tmp_path, commands, cause):
    assert cause in root.install(
        thin_bundle(tmp_path / "thin", "1.0", commands=commands), root.given, status=1
    )
    assert root.files() == {"boot/firmware/config.txt"}


@pytest.mark.parametrize("made_for", ["1.0 riscv64 3.11 3.12 3.13 3.14", f"1.0 {os.uname().machine} 3.1"])
def test_a_bundle_for_another_system_is_refused(root, bundle, tmp_path, made_for):
    other = shutil.copytree(bundle, tmp_path / "other")
    (other / "BUNDLE").write_text(f"{made_for}\n")
    subprocess.run("sha256sum BUNDLE >SHA256SUMS", shell=True, cwd=other, check=True)
    assert "This bundle is for Python" in root.install(other, root.given, status=1)
    assert "Este paquete es para Python" in root.install(other, root.given, "--lang", "es", status=1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ([], "No station file"),
        (["absent.toml"], "is not a file"),
        (["--frobnicate"], "Unknown option"),
        (["--root"], "needs a folder"),
        (["--settle-s", "soon"], "whole number"),
        (["--rollback", "--uninstall"], "only one"),
        (["--rollback", __file__], "takes no station"),
    ],
)
def test_bad_usage_names_its_cause(root, bundle, arguments, cause):
    assert cause in root.install(bundle, *arguments, status=2)
    assert root.files() == {"boot/firmware/config.txt"}


def test_two_installers_do_not_run_at_once(root, bundle):
    (root.path / "opt").mkdir()
    lock = os.open(root.path / "opt", os.O_RDONLY)
    fcntl.flock(lock, fcntl.LOCK_EX)
    assert "Another installer" in root.install(bundle, root.given, status=1)
    os.close(lock)
