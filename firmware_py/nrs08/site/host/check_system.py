"""Checks of the settings, the units and the Pi's health."""

import os
from collections.abc import Iterator
from dataclasses import replace

from nrs08.files.causes import shown
from nrs08.files.words import _, term
from nrs08.model import Station
from nrs08.observe.alarms.kinds import Kind
from nrs08.observe.supervision.status import ServiceState, read_status
from nrs08.site.host.box import READ, WRITE, Computer, Finding, Level
from nrs08.site.host.layout import PANEL_UNIT, PANEL_USER, REINSTALL, STATE_DIR, STATION, UNIT, USER
from nrs08.site.host.settings import CONFIG_TXT, WATCHDOG_S, pending, settings_for

_LEAST_BATTERY_UV = 2_000_000  # of a 3 V cell


def station_file(station: Station, box: Computer) -> Iterator[Finding]:
    yield Finding(Level.OK, _("{path} is valid").format(path=station.path))
    for warning in station.warnings:
        fact, _label, fix = warning.rpartition(_(". Fix: "))
        yield Finding(Level.WARN, fact, fix.rstrip("."))
    installed = box.path(STATION)
    if not installed.exists():
        yield Finding(
            Level.FAIL,
            _("there is no {name}").format(name=STATION),
            _("sudo ./install.sh STATION, from the bundle"),
        )
        return
    if installed.read_bytes() != station.path.read_bytes():
        yield Finding(
            Level.FAIL,
            _("{path} is another station file").format(path=STATION),
            _("{command} STATION").format(command=REINSTALL),
        )
    if not all(
        box.allows(user, READ, STATION) and not box.allows(user, WRITE, STATION)
        for user in (USER, PANEL_USER)
    ):
        fix = f"sudo chown root: {STATION}; sudo chmod 644 {STATION}"
        yield Finding(
            Level.FAIL,
            _("the services must be able to read {path}, and not to change it").format(path=STATION),
            fix,
        )


def pi_settings(station: Station, box: Computer) -> Iterator[Finding]:
    stale = pending(settings_for(station), box.root)
    for file in stale:
        fact = _("/{path} is not as this station needs it").format(path=file.relative_to(box.root))
        yield Finding(Level.FAIL, fact, _("sudo nrs08 pi-settings --apply, then reboot"))
    if not box.path(CONFIG_TXT).exists():
        fix = _("if this is not a Raspberry Pi, see by other means that outputs are low during boot")
        yield Finding(Level.WARN, _("there is no {name}").format(name=CONFIG_TXT), fix)
    elif not stale:
        yield Finding(Level.OK, _("the Pi settings match the station"))


def hardware_watchdog(station: Station, box: Computer) -> Iterator[Finding]:
    period = box.systemd().get("RuntimeWatchdogUSec", "0")
    if not box.glob("/dev/watchdog*"):
        yield Finding(
            Level.FAIL, _("there is no hardware watchdog"), _("reboot, once the Pi settings are in place")
        )
    elif period in ("0", "infinity") or box.text("/sys/class/watchdog/watchdog0/state") == "inactive":
        yield Finding(
            Level.FAIL, _("the hardware watchdog is off"), _("reboot, once the Pi settings are in place")
        )
    else:
        fact = _("the hardware watchdog resets a frozen box after {period}").format(period=period)
        fix = _(
            "reboot; if it is still not {seconds} s, see which file sets it last with: systemd-analyze "
            "cat-config systemd/system.conf"
        ).format(seconds=WATCHDOG_S)
        yield Finding(Level.OK, fact) if period == f"{WATCHDOG_S}s" else Finding(Level.WARN, fact, fix)


def units(station: Station, box: Computer) -> Iterator[Finding]:
    for name in (UNIT, PANEL_UNIT):
        unit, see_why = (
            box.systemd(name),
            _("see why with: sudo journalctl -u {name} -n 50").format(name=name),
        )
        if unit.get("LoadState") != "loaded":
            yield Finding(
                Level.FAIL,
                _("systemd does not know {name}").format(name=name),
                _("sudo ./install.sh STATION, from the bundle"),
            )
            continue
        if unit.get("UnitFileState") != "enabled":
            yield Finding(
                Level.FAIL,
                _("{name} does not start at boot").format(name=name),
                f"sudo systemctl enable {name}",
            )
        if unit.get("ActiveState") != "active":
            yield Finding(
                Level.FAIL,
                _("{name} is not running").format(name=name),
                _("sudo systemctl start {name}, or {see_why}").format(name=name, see_why=see_why),
            )
        elif (restarts := unit.get("NRestarts", "0")) != "0":
            yield Finding(
                Level.WARN,
                _("{name} runs, but systemd has had to restart it ({restarts}x)").format(
                    name=name, restarts=restarts
                ),
                see_why,
            )
        else:
            yield Finding(Level.OK, _("{name} is running").format(name=name))
        if name == UNIT:
            yield from _overrides(unit)


def _overrides(unit: dict[str, str]) -> Iterator[Finding]:
    lost = {
        _("restart"): unit.get("Restart") != "always" or unit.get("StartLimitIntervalUSec") != "0",
        "watchdog": unit.get("ActiveState") == "active" and unit.get("WatchdogUSec") in ("0", "infinity"),
        _("real-time priority"): unit.get("CPUSchedulingPolicy")
        not in (str(os.SCHED_RR), str(os.SCHED_FIFO)),
    }
    for what in (what for what, is_lost in lost.items() if is_lost):
        yield Finding(
            Level.FAIL,
            _("an override has taken away the {what} of {unit}").format(what=what, unit=UNIT),
            f"sudo systemctl revert {UNIT}",
        )


def running_service(station: Station, box: Computer) -> Iterator[Finding]:
    """Asks the service, not the modules: a request of ours would feed their watchdogs."""
    if box.systemd(UNIT).get("ActiveState") != "active":
        return
    status, see_status = (
        read_status(replace(station, state_dir=box.path(STATE_DIR))),
        f"sudo nrs08 status {STATION}",
    )
    if status["service"] != ServiceState.RUNNING:
        yield Finding(
            Level.FAIL,
            _("the controller's status is: {service}").format(service=term(status["service"])),
            see_status,
        )
        return
    if status["sha256"] != station.sha256:
        yield Finding(Level.FAIL, _("the controller was started with another station file"), REINSTALL)
    for link in status["links"]:
        if link["up"]:
            yield Finding(Level.OK, _("link {name} is up").format(name=link["name"]))
        else:
            fix = _("check the device's supply and cable, and its keys in the station file")
            yield Finding(
                Level.FAIL,
                _("link {name} is lost: {cause}").format(name=link["name"], cause=shown(link, "cause")),
                fix,
            )
    alarms = [alarm for alarm in status["alarms"] if alarm["kind"] != Kind.NOT_ACCEPTED]
    if alarms != status["alarms"]:
        fix = _("commission it, or if it is a spare, run: sudo nrs08 accept --by NAME")
        yield Finding(Level.WARN, _("the box gives no bar until it is accepted"), fix)
    if alarms:
        yield Finding(Level.WARN, _("alarms are raised: {count}").format(count=len(alarms)), see_status)


def supply_and_clock(station: Station, box: Computer) -> Iterator[Finding]:
    for monitor in box.glob("/sys/class/hwmon/*"):
        if box.text(monitor / "name") == "rpi_volt" and box.text(monitor / "in0_lcrit_alarm") == "1":
            yield Finding(
                Level.FAIL, _("the Pi's 5 V supply is too low"), _("use a better supply, or a shorter cable")
            )
    # A Pi 5 has a clock whether or not a battery is fitted, and tells that battery's voltage.
    batteries = [box.text(f"/sys/class/rtc/{clock.name}/battery_voltage") for clock in box.glob("/dev/rtc?*")]
    keeps_time = any(
        not microvolts.isdecimal() or int(microvolts) >= _LEAST_BATTERY_UV for microvolts in batteries
    )
    if not (box.glob("/run/systemd/timesync/synchronized") or keeps_time):
        lack = _(", and the Pi's clock has no battery, or a flat one") if batteries else _(" or clock chip")
        fact = _("there is no time server{lack}, so records will be misdated after a power cut").format(
            lack=lack
        )
        yield Finding(
            Level.WARN, fact, _("set NTP= in /etc/systemd/timesyncd.conf, or fit a clock with a battery")
        )
