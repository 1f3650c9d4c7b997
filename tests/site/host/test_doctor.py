"""The doctor on a Pi made of plain files. `make test-system` runs it on a real kernel and systemd."""

import os
import shutil
import sys
from types import SimpleNamespace

import pytest

from nrs08.cli import doctor as command
from nrs08.cli import main
from nrs08.site.host import check_devices, check_disks, check_system, layout
from nrs08.site.host.box import Computer
from nrs08.station import load_station, parse_station
from nrs08.vital.store.disk import Disk
from tests.site.host.stations import BACKUP, GPIO, RTU
from tests.stations import TCP, indicator, station

PERSIST = "sys/module/pinctrl_bcm2835/parameters/persist_gpio_outputs"
LATENCY = "sys/class/tty/ttyUSB0/device/latency_timer"
UNIT = """LoadState=loaded
UnitFileState=enabled
ActiveState=active
NRestarts=0
Restart=always
StartLimitIntervalUSec=0
WatchdogUSec=3s
CPUSchedulingPolicy=2
"""


class Pi:
    def __init__(self, root):
        self.root, self.label, self.holders = root, "pinctrl-bcm2711", {23: "lg"}
        # Our files are the controller's; the panel shares their group.
        uid, gid = os.geteuid(), os.getegid()
        for name, text in {
            "etc/passwd": f"nrs08:x:{uid}:{gid}::/:\nnrs08-panel:x:{uid + 1}:{gid + 1}::/:\n",
            "etc/group": f"nrs08:x:{gid}:nrs08-panel\n",
            "etc/nrs08/station.toml": GPIO + RTU + BACKUP,
            "boot/firmware/config.txt": "#dtparam=spi=on\n",
            "var/lib/nrs08/records": "",
            "dev/gpiochip0": "",
            "dev/ttyUSB0": "",
            "dev/watchdog0": "",
            "dev/rtc0": "",
            PERSIST: "N\n",
            LATENCY: "1\n",
            "sys/class/hwmon/hwmon1/name": "rpi_volt\n",
            "bin/systemctl": '#!/bin/sh\ncat "$0.${2:-manager}"\n',
            "bin/systemctl.manager": "RuntimeWatchdogUSec=14s\n",
            "bin/systemctl.nrs08.service": UNIT,
            "bin/systemctl.nrs08-panel.service": UNIT,
            "bin/systemctl.nrs08-backup.timer": UNIT,
            "bin/systemctl.nrs08-backup.path": UNIT,
        }.items():
            self.write(name, text)
        self.station = layout.under(root, layout.STATION)
        self.station.chmod(0o444)
        (root / "bin/systemctl").chmod(0o755)
        (root / "var/lib/nrs08").chmod(0o750)
        (root / "dev/rs485").symlink_to("ttyUSB0")
        main(["pi-settings", "--apply", "--root", str(root)])
        links = [{"name": "rack", "up": True, "cause": ""}]
        self.status = {
            "service": "running",
            "sha256": load_station(self.station).sha256,
            "links": links,
            "alarms": [],
        }
        self.free_mb = 1000
        self.backup = {
            "time": "2026-03-01T10:00:00Z",
            "age_s": 7200,
            "folder": str(layout.STICK),
            "fault": "",
        }

    def write(self, name, text, mode=0o640):
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        path.write_text(text)
        path.chmod(mode)

    def edit(self, name, old, new):
        path = self.root / name
        self.write(name, path.read_text().replace(old, new), path.stat().st_mode)

    def lgpio(self):
        return SimpleNamespace(
            gpiochip_open=lambda number: number,
            gpiochip_close=lambda handle: None,
            gpio_get_chip_info=lambda handle: [0, 58, "gpiochip0", self.label],
            gpio_get_line_info=lambda handle, pin: [0, pin, 0, "", self.holders.get(pin, "")],
        )


@pytest.fixture
def pi(tmp_path, monkeypatch):
    pi = Pi(tmp_path)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")
    monkeypatch.setitem(sys.modules, "lgpio", pi.lgpio())
    monkeypatch.setattr(command, "Computer", lambda: Computer(tmp_path))
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=pi.free_mb * 2**20))
    monkeypatch.setattr(check_system, "read_status", lambda _: pi.status)
    monkeypatch.setattr(check_disks, "backup_status", lambda _: pi.backup)
    return pi


def complaints(pi, capsys):
    """The exit status, and each finding that is not ok, on one line with its fix."""
    capsys.readouterr()
    status = main(["doctor", str(pi.station)])
    lines = capsys.readouterr().out.replace("\n      Fix:", " Fix:").splitlines()
    return status, [line for line in lines if line.startswith(("warn", "FAIL"))]


def test_a_sound_box_has_no_finding(pi, capsys):
    assert complaints(pi, capsys) == (0, [])


def unit_says(old, new):
    return lambda pi: pi.edit("bin/systemctl.nrs08.service", old, new)


def mode_of(name, mode):
    return lambda pi: (pi.root / name).chmod(mode)


def without(name):
    return lambda pi: (pi.root / name).unlink()


def pi_5_that_keeps_pins(pi):
    pi.write("sys/bus/platform/drivers/pinctrl-rp1/1f000d0000.gpio", "")
    pi.write(PERSIST.replace("bcm2835", "rp1"), "Y\n")


def without_backups(pi):
    pi.edit("etc/nrs08/station.toml", BACKUP, "")
    pi.write("etc/fstab", "")
    pi.status["sha256"] = load_station(pi.station).sha256


def mount(pi, *mounts):
    lines = (f"25 1 0:0 / {path} {mode},noatime shared:1 - {kind} source rw\n" for path, mode, kind in mounts)
    pi.write("proc/self/mountinfo", "".join(lines))


PARTITION = "/var/lib/nrs08", "rw", "ext4"
FAILURES = {
    "config.txt is not as": lambda pi: pi.edit("boot/firmware/config.txt", "op,dl", "op,dh"),
    "has only one of the lines": lambda pi: pi.edit("boot/firmware/config.txt", "# nrs08 end", ""),
    "90-nrs08.rules is not as": without("etc/udev/rules.d/90-nrs08.rules"),
    "also uses gpio15": lambda pi: pi.edit("boot/firmware/config.txt", "#dtparam=spi=on", "enable_uart=1"),
    'disable-bt" also uses gpio15': lambda pi: pi.edit(
        "boot/firmware/config.txt", "#dtparam=spi=on", "dtoverlay=disable-bt"
    ),
    "no hardware watchdog": without("dev/watchdog0"),
    "watchdog is off": lambda pi: pi.write("bin/systemctl.manager", "RuntimeWatchdogUSec=0\n"),
    "keeps a pin driven": lambda pi: pi.write(PERSIST, "Y\n"),
    "after its process dies": pi_5_that_keeps_pins,
    "no GPIO chip is labelled": lambda pi: setattr(pi, "label", "other"),
    "cannot open /dev/gpiochip0": mode_of("dev/gpiochip0", 0o440),
    'gpio17 is held by "w1\\x1b"': lambda pi: pi.holders.update({17: "w1\x1b"}),
    "/dev/rs485 is not there": without("dev/ttyUSB0"),
    "cannot open /dev/rs485": mode_of("dev/ttyUSB0", 0o060),
    "any of 2 USB adapters": lambda pi: pi.write("dev/ttyACM0", ""),
    "each reply for 16 ms": lambda pi: pi.write(LATENCY, "16\n"),
    "kernel's console": lambda pi: pi.write("sys/class/tty/console/active", "tty1 ttyUSB0\n"),
    "not to change it": mode_of("etc/nrs08/station.toml", 0o644),
    "records must be writable": mode_of("var/lib/nrs08/records", 0o440),
    "only readable by nrs08-panel": mode_of("var/lib/nrs08", 0o770),
    "nrs08/records must be": mode_of("var/lib/nrs08/records", 0o600),
    "does not know nrs08-panel.service": without("bin/systemctl.nrs08-panel.service"),
    "does not start at boot": unit_says("=enabled", "=disabled"),
    "the restart of": unit_says("=always", "=no"),
    "the watchdog of": unit_says("=3s", "=0"),
    "the real-time priority of": unit_says("Policy=2", "Policy=0"),
    "status is: frozen": lambda pi: pi.status.update(service="frozen"),
    "started with another station file": lambda pi: pi.status.update(sha256="0"),
    "rack is lost: no reply": lambda pi: pi.status["links"][0].update(up=False, cause="no reply"),
    "no stick": lambda pi: pi.backup.update(fault="no stick"),
    "sudo nrs08 backup": lambda pi: pi.backup.update(age_s=86400),
    "nrs08-backup.path is not running": lambda pi: pi.edit(
        "bin/systemctl.nrs08-backup.path", "=active", "=failed"
    ),
    "nrs08-backup.timer is not running": without("bin/systemctl.nrs08-backup.timer"),
    "/etc/fstab is not as": lambda pi: pi.write("etc/fstab", ""),
    "supply is too low": lambda pi: pi.write("sys/class/hwmon/hwmon1/in0_lcrit_alarm", "1\n"),
}
WARNINGS = {
    "box after 1min": lambda pi: pi.write("bin/systemctl.manager", "RuntimeWatchdogUSec=1min\n"),
    "has had to restart it (4x)": unit_says("NRestarts=0", "NRestarts=4"),
    "does not say whether": without(PERSIST),
    "no /boot/firmware/config.txt": without("boot/firmware/config.txt"),
    "alarms are raised: 1": lambda pi: pi.status.update(alarms=[{"kind": "flasher"}]),
    "until it is accepted": lambda pi: pi.status.update(alarms=[{"kind": "not_accepted"}]),
    "makes its first": lambda pi: pi.backup.update(time=None, age_s=None),
    "makes no backups": without_backups,
    "but the root is writable": lambda pi: mount(pi, ("/", "rw", "ext4"), PARTITION),
    "misdated": without("dev/rtc0"),
    "clock has no battery": lambda pi: pi.write("sys/class/rtc/rtc0/battery_voltage", "4273\n"),
    "only 250 MB are free": lambda pi: setattr(pi, "free_mb", 250),
}


@pytest.mark.parametrize("fact", FAILURES | WARNINGS)
def test_each_fault_gives_its_one_finding_with_a_fix(pi, capsys, fact):
    (FAILURES | WARNINGS)[fact](pi)
    status, (finding,) = complaints(pi, capsys)
    assert (status, finding[:4]) == ((1, "FAIL") if fact in FAILURES else (0, "warn"))
    assert fact in finding and finding.partition(" Fix: ")[2]


def test_a_state_folder_under_an_overlay_fails(pi, capsys, monkeypatch):
    number = pi.root.stat().st_dev
    pi.write("mountinfo", f"25 1 {os.major(number)}:{os.minor(number)} / / rw - overlay overlayroot rw\n")
    monkeypatch.setattr(Disk, "mounts", pi.root / "mountinfo")
    status, (finding,) = complaints(pi, capsys)
    assert (status, finding[:4]) == (1, "FAIL") and "turn the overlay off" in finding


@pytest.mark.parametrize(
    ("mounts", "is_good"),
    [
        ([("/", "rw", "overlay"), PARTITION], True),
        ([("/", "ro", "ext4"), ("/var", "rw", "f2fs")], True),
        ([("/", "rw", "ext4")], False),
        ([("/", "ro", "ext4")], False),
        ([("/", "rw", "overlay"), PARTITION, ("/var/lib/nrs08", "rw", "overlay")], False),
    ],
)
def test_a_read_only_root_passes_only_with_the_state_on_a_writable_partition(pi, capsys, mounts, is_good):
    mount(pi, *mounts)
    pi.write("var/lib/nrs08/lost+found/file", "", 0o600)
    assert main(["doctor", str(pi.station)]) == 0
    assert ("ok    the root is read-only" in capsys.readouterr().out) == is_good


def test_a_port_whose_name_can_change_gets_the_lasting_one_suggested(pi, capsys):
    pi.edit("etc/nrs08/station.toml", "rs485", "ttyUSB0")
    (pi.root / "dev/serial/by-id").mkdir(parents=True)
    (pi.root / "dev/serial/by-id/usb-FTDI").symlink_to("../../ttyUSB0")
    assert any("another name" in f and "/dev/serial/by-id/usb-FTDI" in f for f in complaints(pi, capsys)[1])


def test_pins_held_while_the_service_is_stopped_are_another_programs(pi, capsys):
    unit_says("=active", "=inactive")(pi)
    _, (held, stopped) = complaints(pi, capsys)
    assert "gpio23 is held" in held and "nrs08.service is not running" in stopped


def test_a_box_with_nothing_installed_gets_findings_and_no_traceback(pi, capsys):
    pi.station = pi.station.rename(pi.root / "mine.toml")
    for name in ("etc", "var", "dev", "sys", "boot"):
        shutil.rmtree(pi.root / name)
    status, findings = complaints(pi, capsys)
    assert status == 1 and all(" Fix: " in finding for finding in findings)
    assert any("there is no /etc/nrs08/station.toml" in finding for finding in findings)


def test_a_clock_with_a_good_battery_is_no_finding(pi, capsys):
    pi.write("sys/class/rtc/rtc0/battery_voltage", "2964099\n")
    assert complaints(pi, capsys) == (0, [])


@pytest.mark.parametrize(
    ("overlay", "pins"),
    [
        ("i2c-rtc,ds3231", "gpio3"),
        ("i2c-rtc,ds3231,i2c_csi_dsi", None),
        ("uart3", "gpio4"),
        ("uart3,ctsrts  # the second bus", "gpio4, gpio6"),
        ("uart3-pi5", "gpio9"),
        ("uart5", None),
        ("w1-gpio,gpiopin=6", "gpio6"),
        ("spi1-1cs", "gpio18, gpio20"),
        ("spi1-2cs", "gpio17, gpio18, gpio20"),
        ("spi1-2cs,cs1_pin=6", "gpio6, gpio18, gpio20"),
        ("spi0-1cs", "gpio9"),
        ("spi0-2cs,no_miso,cs0_pin=4", "gpio4"),
    ],
)
def test_an_overlay_on_a_pin_in_use_is_named(pi, overlay, pins):
    pi.write("boot/firmware/config.txt", f"dtoverlay={overlay}\n")
    text = station(
        indicator(e1="pi:gpio3", e2="pi:gpio4", rcr="pi:gpio6"),
        indicator(1, e1="pi:gpio17", e2="pi:gpio18", rcr="pi:gpio20"),
        pi='driver = "gpio"\ninputs_active_low = true\n',
        rack='driver = "modbus-rtu"\nport = "bus"\nwatchdog_register = 8\ndirection = "gpio9"\n',
    )
    findings = check_devices.pins_with_another_use(parse_station(text), Computer(pi.root))
    assert [finding.fact.partition(" also uses ")[2] for finding in findings] == ([pins] if pins else [])


@pytest.mark.parametrize(
    ("overlay", "pins"),
    [("uart1", "gpio0"), ("uart2", "gpio4"), ("uart3", "gpio8"), ("uart3-pi5", "gpio8"), ("uart4", "gpio12")],
)
def test_a_pi_5_has_its_uarts_on_other_pins(pi, overlay, pins):
    pi_5_that_keeps_pins(pi)
    pi.write("boot/firmware/config.txt", f"dtoverlay={overlay}\n")
    points = indicator(e1="pi:gpio0", e2="pi:gpio4", rcr="pi:gpio8", rmi_back="pi:gpio12")
    text = station(points, pi='driver = "gpio"\n', rack=TCP)
    findings = check_devices.pins_with_another_use(parse_station(text), Computer(pi.root))
    assert [finding.fact.partition(" also uses ")[2] for finding in findings] == [pins]


@pytest.mark.parametrize("parity", "NE")
@pytest.mark.parametrize("driver", ["bcm2835-aux-uart", "uart-pl011"])
@pytest.mark.parametrize("core", ["", "/uart:0/uart:0.0"], ids=["Linux 6.1", "Linux 6.12"])
def test_parity_on_the_mini_uart_is_named(pi, parity, driver, core):
    pi.write("dev/ttyS0", "", 0o660)
    pi.write("sys/class/tty/ttyS0/uevent", "")
    hardware, device = (pi.root / f"sys/devices/uart{below}" for below in ("", core))
    device.mkdir(parents=True)
    (pi.root / "sys/class/tty/ttyS0/device").symlink_to(device)
    for folder, name in {device: "port", hardware: driver}.items():
        (folder / "driver").symlink_to(f"../drivers/{name}")
    keys = f'driver = "modbus-rtu"\nport = "/dev/ttyS0"\nwatchdog_register = 8\n{parity=}\n'
    findings = check_devices.serial_devices(parse_station(station(rack=keys)), Computer(pi.root))
    assert any("mini UART" in finding.fact for finding in findings) == (parity == "E" and "aux" in driver)
