"""Why a well-formed station file is refused, or warned of."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from nrs08.cause import because
from nrs08.files.causes import later
from nrs08.files.problems import quoted
from nrs08.files.toml import Table, fold
from nrs08.model import (
    FLASHER_INDICATORS,
    FLASHER_WATTS,
    DeadMan,
    DeviceSpec,
    Driver,
    Point,
    Station,
)
from nrs08.station.timing_rules import check_timing
from nrs08.vital.link import wire
from nrs08.vital.link.cycle import dead_man_ms

_PULLED_UP_AT_BOOT = range(9)
_LIT_FLASH_MS = 300  # twice the shortest phase that counts
_LIT_SPARE_MS = 200  # for its sensor to act, and for a flash to count
_FIXED_PULL_UP = (2, 3)

SIGNAL_KEYS = ("e1", "e2", "rcr", "rcr_back", "white", "rsa_back")  # indicators of one signal share these


@dataclass(frozen=True)
class Tables:
    """Where in the file each part of the station came from."""

    timing: Table
    devices: Mapping[str, Table]
    flashers: Mapping[str, Table]
    indicators: Sequence[Table]
    alarm: Table
    supply: Table


def check(station: Station, tables: Tables) -> None:
    """Complains and warns through `tables`."""
    _check_indicators(station, tables)
    _check_points(station, tables)
    _check_flashers(station, tables)
    _check_dead_men(station, tables)
    _check_healthy(station, tables)
    _check_sharing(station, tables)
    _check_modules(station, tables)
    check_timing(station, tables.timing, tables.devices)


def is_simulated(station: Station, point: Point) -> bool:
    return station.devices[point.device].driver is Driver.SIM


def _check_indicators(station: Station, tables: Tables) -> None:
    names: set[str] = set()
    for indicator, table in zip(station.indicators, tables.indicators, strict=True):
        if fold(indicator.name) in names:
            table.complain(
                None, later("has the name of an earlier indicator"), later("give each its own name key")
            )
        names.add(fold(indicator.name))
        red, green = indicator.inputs.get("rcr"), indicator.inputs.get("e1")
        if red and green and is_simulated(station, red) and not is_simulated(station, green):
            table.complain("rcr", because("simulated_red"), because("use_real_input"))
        bar = indicator.outputs.get("bar") or indicator.outputs.get("rmi")
        for key in (key for key, point in indicator.outputs.items() if bar and point.device != bar.device):
            cause = later("is on another device than the bar's output, so the two could get out of step")
            table.complain(key, cause, later("put both on one device"))
        if station.is_norm_box:
            for key in (key for key in ("rpb", "rsa_back", "rcr", "rmi_back", "lit") if key in table):
                table.complain(
                    key, later("has no place in the norm's box"), later("remove it, or remove box")
                )
        if "lit" in table and (indicator.flash_ms or math.inf) < _LIT_FLASH_MS:
            fix = later("raise it to {ms}", ms=_LIT_FLASH_MS)
            table.complain("flash_ms", later("is too short for lit to tell a flash from a flicker"), fix)
        spare_ms = _LIT_SPARE_MS if "lit" in table else 0 if "flashing_lit" in table else -math.inf
        if indicator.flash_ms and indicator.flash_ms + spare_ms >= station.timing.hold_ms:
            table.complain(
                "flash_ms", later("leaves the lamps dark for longer than hold_ms"), later("shorten it")
            )


def _check_points(station: Station, tables: Tables) -> None:
    owners = {
        **{f"io.{name}": table for name, table in tables.devices.items()},
        **{f"flasher.{name}": table for name, table in tables.flashers.items()},
        "alarm": tables.alarm,
        "supply": tables.supply,
    }
    indicators = {i.name: table for i, table in zip(station.indicators, tables.indicators, strict=True)}
    signals = {indicator.name: fold(indicator.signal) for indicator in station.indicators}
    first: dict[Point, tuple[Table, str, str]] = {}
    for point, is_output, owner, key in station.uses():
        is_indicator = owner in indicators and key in indicators[owner]
        table = indicators[owner] if is_indicator else owners[owner]
        _check_pin(station.devices[point.device], point, is_output, table, key)
        if point not in first:
            first[point] = (table, owner, key)
            continue
        other, other_owner, other_key = first[point]
        cause = later(
            "{point} is already {other_key} of {title}",
            point=str(point),
            other_key=other_key,
            title=other.title,
        )
        if key != other_key or key not in (*SIGNAL_KEYS, "heartbeat", "kw_back", "sense"):
            table.complain(
                key,
                cause,
                later("give each its own output") if is_output else later("give each its own input"),
            )
        elif key == "white" and signals[owner] != signals[other_owner]:
            table.warn(
                key,
                later("{cause}, which repeats another signal", cause=cause),
                later("check the point and both signal names"),
            )


def _check_pin(device: DeviceSpec, point: Point, is_output: bool, table: Table, key: str) -> None:
    if device.driver is not Driver.GPIO:
        return
    if point.number in _FIXED_PULL_UP and (is_output or not device.inputs_active_low):
        result = (
            later("it is on whenever nothing drives it")
            if is_output
            else later("a broken wire would read as on")
        )
        table.complain(
            key,
            later(
                "{point} has a pull-up resistor on the board, so {result}", point=str(point), result=result
            ),
            later("use another pin"),
        )
    elif is_output and point.number in _PULLED_UP_AT_BOOT:
        table.warn(
            key,
            later("{point} is pulled up while the Pi boots", point=str(point)),
            later("use gpio9 to gpio27 for outputs"),
        )


def _check_flashers(station: Station, tables: Tables) -> None:
    fix = later("move some to another flasher")
    for name, flasher in station.flashers.items():
        table = tables.flashers[name]
        loads = [indicator.watts for indicator in station.indicators if indicator.flasher == name]
        if len(loads) > FLASHER_INDICATORS:
            table.complain(
                None,
                later(
                    "feeds {count} indicators; {most} is the most (§4.3.1)",
                    count=len(loads),
                    most=FLASHER_INDICATORS,
                ),
                fix,
            )
        if sum(loads) > flasher.watts:
            table.complain(
                None,
                later(
                    "is loaded with {load:g} W; it gives {watts:g} W", load=sum(loads), watts=flasher.watts
                ),
                fix,
            )
        if not loads:
            table.warn(
                None,
                later("feeds no indicator"),
                later("add flasher = {name} to those it feeds", name=quoted(name)),
            )
    loads = [i.watts for i in station.indicators if i.needs_flasher and i.flasher is None]
    if len(loads) > FLASHER_INDICATORS or sum(loads) > FLASHER_WATTS:
        cause = later(
            "{count} indicators ({load:g} W) name no flasher, more than one flasher can feed",
            count=len(loads),
            load=sum(loads),
        )
        tables.timing.document.root.warn(
            None, cause, later("add [flasher.NAME] tables, and a flasher key to each")
        )


def _check_dead_men(station: Station, tables: Tables) -> None:
    bars = {p.device for i in station.indicators for key, p in i.outputs.items() if key != "flashing"}
    backs: dict[Point | None, Point] = {}
    for name, device in station.devices.items():
        table = tables.devices[name]
        if device.kw_back and backs.setdefault(device.heartbeat, device.kw_back) != device.kw_back:
            cause = later("is a second one for this heartbeat, and only one would be watched")
            table.complain("kw_back", cause, later("give each watchdog relay a heartbeat of its own"))
        if device.heartbeat and name not in bars:
            table.complain(
                "heartbeat",
                later("guards no output that lights a bar"),
                later("move it to the device that has them"),
            )
        if name not in bars:
            continue
        if device.heartbeat and device.heartbeat.device != name and device.driver is not Driver.SIM:
            fix = later("use an output of {name}", name=name)
            if is_simulated(station, device.heartbeat):
                table.complain("heartbeat", later("is simulated, so it guards nothing"), fix)
            else:
                cause = later(
                    "is on another device, which can make a lone edge while a bar's output is still on"
                )
                table.warn(
                    "heartbeat",
                    cause,
                    later("{fix}, or a watchdog relay that one edge cannot pick up", fix=fix),
                )
        is_unset = device.profile.setup and not (device.profile.output_setup or device.profile.each_output)
        if is_unset and device.dead_man is not device.profile.dead_man is DeadMan.WATCHDOG:
            cause = later(
                "leaves the profile's settings unwritten, so the module's inputs may drive its outputs"
            )
            table.warn(
                "dead_man", cause, later("remove this key, or set the module up with the maker's tool")
            )
        if device.dead_man is DeadMan.NONE:
            cause = later("has no dead-man, so a crash or a lost link would leave the bar lit")
            keys = (
                "heartbeat"
                if device.driver is Driver.GPIO
                else later("watchdog_register, a profile or heartbeat")
            )
            if "dead_man" in table:
                table.warn("dead_man", cause, later("outside a bench, add {keys}", keys=keys))
            else:
                table.complain(
                    None, cause, later('add {keys}; on a bench only, dead_man = "none"', keys=keys)
                )
        elif device.dead_man is DeadMan.PRESET and not device.is_dead_man_unseen:
            cause = later("its watchdog is set with the maker's tool, and nrs08 cannot see whether it is on")
            table.warn(
                "profile", cause, later("test it by pulling the cable with the bar lit, or run nrs08 qualify")
            )
        if (actual_ms := dead_man_ms(device, station.timing)) > station.timing.watchdog_ms:
            cause = later(
                "counts in {unit_ms} ms, so watchdog_ms rounds up to {actual_ms:g} ms",
                unit_ms=device.profile.unit_ms,
                actual_ms=actual_ms,
            )
            table.warn("profile", cause, later("accept that time, or add heartbeat on a transistor output"))


def _check_healthy(station: Station, tables: Tables) -> None:
    point = station.alarm.healthy
    if not point or is_simulated(station, point):
        return
    device = station.devices[point.device]
    cause = later(
        "{device} has no dead-man, so it would stay on with the controller dead", device=device.name
    )
    if device.is_dead_man_unseen and not device.heartbeat:
        tables.alarm.warn("healthy", cause, because("qualify_it"))
    elif device.dead_man is DeadMan.NONE:
        say = tables.alarm.warn if "dead_man" in tables.devices[point.device] else tables.alarm.complain
        say("healthy", cause, later("use an output of a device that has one"))


def _check_modules(station: Station, tables: Tables) -> None:
    for indicator, table in zip(station.indicators, tables.indicators, strict=True):
        red = indicator.inputs.get("rcr")
        lamps = {point.device: key for key, point in indicator.inputs.items() if key in ("e1", "e2")}
        for name, key in lamps.items():
            device = station.devices[name]
            if device.inputs_active_low and wire.is_modbus(device) and not (red and red.device == name):
                cause = later("is on when it reads 0, so a module that answers all zeros would light the bar")
                table.warn(
                    key, cause, later("wire rcr to {name} too, so that all zeros also mean red", name=name)
                )
    for name, device in station.devices.items():
        profile, used = device.profile, station.numbers(name, outputs=True)
        if profile.packed and profile.write_function in wire.OF_REGISTERS:
            mates = {number - number % 16 + bit for number in used for bit in range(16)}
            others = sorted(mates - set(used) - profile.output_side.holes)
            if others and (profile.outputs is None or others[0] < profile.outputs):
                cause = later(
                    "writes whole registers, so unused outputs such as do{number} are held off too",
                    number=others[0],
                )
                tables.devices[name].warn("profile", cause, later("connect nothing else to them"))


def _check_sharing(station: Station, tables: Tables) -> None:
    """Two names for one piece of hardware would hide a shared output."""
    units: dict[tuple[str, int], DeviceSpec] = {}
    buses: dict[str, DeviceSpec] = {}
    for device in station.devices.values():
        table, place = tables.devices[device.name], hardware_name(device)
        twin, bus = units.setdefault((place, device.unit), device), buses.setdefault(place, device)
        if twin is not device:
            table.complain(
                None,
                later("is the same hardware as [io.{name}]", name=twin.name),
                later("use one table, or another unit"),
            )
        elif bus is not device and device.driver is Driver.TCP:
            cause = later(
                "may reach the same module as [io.{name}], since many answer to every unit number",
                name=bus.name,
            )
            table.warn("unit", cause, later("check that this address is a gateway's"))
        elif bus.link != device.link:
            table.complain(
                "port",
                later("is another name for the port of [io.{name}]", name=bus.name),
                later("write both alike"),
            )
        for key in ("driver", "baud", "parity", "stop_bits", "handle_local_echo", "direction"):
            if getattr(device, key) != getattr(bus, key):
                table.complain(
                    key,
                    later("differs from that of [io.{name}], on the same link", name=bus.name),
                    later("make them equal"),
                )


def hardware_name(device: DeviceSpec) -> str:
    """The same for any two devices that are reached through one port, address or chip."""
    if device.driver is Driver.GPIO:
        return f"gpio:{device.chip or 'header'}"
    if device.driver is Driver.RTU and device.serial_port.isprintable():
        return os.path.realpath(device.serial_port)
    return device.link
