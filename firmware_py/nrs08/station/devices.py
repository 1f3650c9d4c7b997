"""Reads the `[io.NAME]` tables, and the points that refer to them."""

import ipaddress
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

from nrs08.cause import Cause, because
from nrs08.core import Timing
from nrs08.files.causes import describe, later
from nrs08.files.problems import BadInput, Problem, quoted, suggest
from nrs08.files.toml import Table, fold
from nrs08.files.words import _
from nrs08.model import DeadMan, DeviceSpec, Driver, Point, Profile, Setting
from nrs08.station.profile import LAST_ADDRESS, MOST_GAP_MS, OUTPUT_KINDS, load_profile, shipped_profiles
from nrs08.vital.link.cycle import dead_man_ms

LAST_GPIO = 27
DIRECTIONS = ("auto", "rts", "rts-low", *(f"gpio{pin}" for pin in range(LAST_GPIO + 1)))
_POINT = re.compile(r"(.+?)\s*:\s*(di|do|gpio)\s*([0-9]{1,5})", re.IGNORECASE | re.ASCII)
_HOST_NAME = re.compile(r"[\w-]{1,63}(\.[\w-]{1,63})*\.?", re.ASCII)
_TIMEOUTS_IN_STALE = {Driver.TCP: 3, Driver.RTU_OVER_TCP: 4, Driver.RTU: 6}  # sets the default `timeout_ms`
_PARITIES = ("N", "E", "O", "none", "even", "odd")


class Devices:
    """The station's devices. One whose driver could not be read is named but has no entry in `specs`."""

    def __init__(self, tables: Mapping[str, Table], timing: Timing, folder: Path) -> None:
        self._names = {fold(name): name for name in tables}
        self.specs: dict[str, DeviceSpec] = {}
        for name, table in tables.items():
            if spec := _device(name, table, timing, folder):
                self.specs[name] = spec
        for name, spec in self.specs.items():
            guarded = _as_seen(self._with_dead_man(spec, tables[name]), tables[name], timing)
            self.specs[name] = replace(guarded, alive=self._alive(name, tables[name]))

    def point(self, table: Table, key: str, *, output: bool) -> Point | None:
        text = table.text(key, None)
        return None if text is None else self._point(text, table, key, output)

    def _point(self, text: str, table: Table, key: str, output: bool) -> Point | None:
        found = _POINT.fullmatch(text)
        if not found:
            table.complain(
                key,
                _("{text} is not a point").format(text=quoted(text)),
                _("write DEVICE:di0, DEVICE:do0 or DEVICE:gpio17"),
            )
            return None
        name = self._names.get(fold(found[1]))
        if name is None:
            fix = suggest(found[1], self._names.values()) if self._names else _("add that table")
            table.complain(key, _("there is no table [io.{name}]").format(name=found[1][:60]), fix)
        if name is None or name not in self.specs:
            return None
        point = Point(name, found[2].lower(), int(found[3]))
        if point.kind == "gpio" and self.specs[name].chip is None:
            for other in self.specs.values():
                if other.direction == f"gpio{point.number}":
                    table.complain(
                        key,
                        _("{point} is the direction pin of [io.{name}]").format(point=point, name=other.name),
                        _("use another"),
                    )
        return point if _fits(point, self.specs[name], table, key, output) else None

    def _alive(self, name: str, table: Table) -> tuple[Point, ...]:
        given = table.raw("alive")
        texts = given if isinstance(given, list) else [] if given is None else [given]
        points = [self._point(text if isinstance(text, str) else "", table, "alive", False) for text in texts]
        if any(point and point.device != name for point in points):
            table.complain("alive", _("is on another device"), _("use an input of {name}").format(name=name))
        return tuple(dict.fromkeys(filter(None, points)))

    def _with_dead_man(self, spec: DeviceSpec, table: Table) -> DeviceSpec:
        heartbeat = self.point(table, "heartbeat", output=True)
        if heartbeat:
            _check_carrier(self.specs[heartbeat.device], table)
        kind = DeadMan.WATCHDOG if spec.driver is Driver.SIM else spec.profile.dead_man
        if "heartbeat" in table and kind is DeadMan.NONE:
            kind = DeadMan.HEARTBEAT
        stated = table.choice("dead_man", DeadMan, kind)
        if stated == DeadMan.NONE and "heartbeat" not in table and "watchdog_register" not in table:
            kind = DeadMan.NONE
        elif stated == DeadMan.HEARTBEAT and "heartbeat" in table:
            kind = DeadMan.HEARTBEAT
        elif stated != kind:
            cause = _('says "{stated}", but the other keys make it "{kind}"').format(stated=stated, kind=kind)
            table.complain(
                "dead_man", cause, _("remove it, or change profile, watchdog_register or heartbeat")
            )
        kw_back = self.point(table, "kw_back", output=False)
        if kw_back and "heartbeat" not in table:
            table.complain("kw_back", _("reads a watchdog relay that nothing drives"), _("add heartbeat"))
        return replace(spec, dead_man=kind, heartbeat=heartbeat, kw_back=kw_back)


def _as_seen(spec: DeviceSpec, table: Table, timing: Timing) -> DeviceSpec:
    """A test at one time says nothing of another: the module may count otherwise, or be set by hand."""
    if not spec.profile.dead_man_in_doubt:
        return spec
    is_seen = table.number("dead_man_seen_ms", 0, 0, 1_000_000) == dead_man_ms(spec, timing)
    is_modules_own = spec.dead_man not in (DeadMan.NONE, DeadMan.HEARTBEAT)
    return replace(spec, is_dead_man_unseen=is_modules_own and not is_seen)


def _check_carrier(carrier: DeviceSpec, table: Table) -> None:
    """A heartbeat switches up to 40 times a second."""
    fix = later("use a transistor output, of another device if need be")
    if carrier.profile.output_kind == "relay":
        table.complain("heartbeat", _("is on a relay output, which it would soon wear out"), fix)
    elif carrier.profile.output_kind == "by-model":
        cause = later("is on a relay output on some models of this profile, and would soon wear that out")
        table.warn(
            "heartbeat",
            cause,
            later("{fix}, and state output_kind in [io.{name}]", fix=fix, name=carrier.name),
        )


def _fits(point: Point, device: DeviceSpec, table: Table, key: str, output: bool) -> bool:
    kind = "gpio" if device.driver is Driver.GPIO else "do" if output else "di"
    if point.kind != kind:
        cause = (
            _("{point} is not an output of a {driver} device")
            if output
            else _("{point} is not an input of a {driver} device")
        )
        table.complain(
            key,
            cause.format(point=point, driver=device.driver),
            _("use a point like {point}").format(point=point._replace(kind=kind)),
        )
        return False
    profile = device.profile
    if device.driver is Driver.GPIO:
        last = LAST_GPIO
    elif output:
        bases = (profile.coil_address, profile.read_back_address, profile.pulse_address)
        last = LAST_ADDRESS - max(*bases, *(setting.register for setting in profile.each_output))
    else:
        last = LAST_ADDRESS - profile.input_address
    count = profile.outputs if output else profile.inputs
    last = last if count is None else min(last, count - 1)
    if point.number > last:
        fix = (
            _("use {kind}0 to {kind}{last}").format(kind=kind, last=last)
            if last >= 0
            else _("use another device")
        )
        if count:
            fix = _("{fix}; or let nrs08 init --module spread the points over several modules").format(
                fix=fix
            )
        table.complain(key, _("{point} does not exist").format(point=point), fix)
    elif point.number in (profile.output_side if output else profile.input_side).holes:
        table.complain(
            key,
            _("{point} does not exist").format(point=point),
            _("profile {name} skips it; use another point").format(name=profile.name),
        )
        return False
    return point.number <= last


def _device(name: str, table: Table, timing: Timing, folder: Path) -> DeviceSpec | None:
    if not name or ":" in name or not name.isprintable():
        table.complain(None, _("points cannot refer to this name"), _("use letters, digits and hyphens"))
    table.require("driver", '"modbus-tcp"')
    driver = table.choice("driver", Driver, None)
    if driver is None:
        table.skip_the_rest()
        return None
    spec = DeviceSpec(name=name, driver=Driver(driver))
    if spec.driver is Driver.SIM:
        return spec
    if spec.driver is Driver.GPIO:
        if table.flag("outputs_active_low", False):
            cause = _(
                "gpiozero claims a pin at level 0, which would pick up an active-low relay at every start"
            )
            table.complain("outputs_active_low", cause, _("use a relay driver that is on at a high level"))
        chip, active_low = table.text("chip", None), table.flag("inputs_active_low", False)
        if chip and "mcp23" in fold(chip):
            floats = later("has no pull-down resistors, so an output floats until it is claimed")
            if not active_low:
                floats = later("{cause}, and an input with a broken wire may read as on", cause=floats)
            table.warn("chip", floats, later("fit 10 kΩ to ground on each such pin"))
        return replace(spec, chip=chip, inputs_active_low=active_low)
    is_tcp = spec.driver is Driver.TCP
    profile = _profile(table, folder)
    profile = replace(profile, output_kind=table.choice("output_kind", OUTPUT_KINDS, profile.output_kind))
    reply_ms = table.number("reply_ms", profile.reply_ms, 0, timing.stale_ms)
    timeout_ms = max(timing.stale_ms / _TIMEOUTS_IN_STALE[spec.driver], min(2 * reply_ms, timing.stale_ms))
    spec = replace(
        spec,
        profile=profile,
        unit=table.integer("unit", profile.unit, 0 if is_tcp else 1, 255),  # 0 is a broadcast on RTU
        timeout_ms=table.number("timeout_ms", timeout_ms, 1, timing.stale_ms),
        reply_ms=reply_ms,
        gap_ms=table.number("gap_ms", profile.gap_ms, 0, MOST_GAP_MS),
        inputs_active_low=table.flag("inputs_active_low", bool(profile.inputs_active_low)),
    )
    if "reply_ms" in table and reply_ms >= spec.timeout_ms:
        cause = _("is not shorter than timeout_ms ({timeout_ms:g}), so no reply would be waited for").format(
            timeout_ms=spec.timeout_ms
        )
        table.complain("reply_ms", cause, _("raise timeout_ms, or stale_ms, which limits it"))
    if spec.driver is Driver.RTU:
        table.require("port", '"/dev/ttyUSB0"')
        port = table.text("port", "")
        if not port.isprintable():
            table.complain("port", _("has a control character"), _("give the serial port's path"))
        spec = replace(spec, serial_port=os.path.normpath(folder / port), direction=_direction(table))
    else:
        spec = replace(spec, host=_host(table), port=table.integer("port", 502, 1, 65535))
    if is_tcp:
        return spec
    return replace(
        spec,
        baud=table.integer("baud", 19200, 300, 4_000_000),
        parity=table.choice("parity", _PARITIES, "N")[0].upper(),
        stop_bits=table.integer("stop_bits", 1, 1, 2),
        handle_local_echo=table.flag("handle_local_echo", False),
    )


def _direction(table: Table) -> str:
    direction = fold(table.text("direction", "auto"))
    if direction not in DIRECTIONS:
        fix = _('write "auto", "rts", "rts-low", or a pin from "gpio0" to "gpio{last_gpio}"').format(
            last_gpio=LAST_GPIO
        )
        table.complain("direction", _("{value} is not known").format(value=quoted(direction)), fix)
    return direction


def _host(table: Table) -> str:
    table.require("host", '"127.0.0.1"')
    host = table.text("host", "127.0.0.1").lower()
    try:
        return str(ipaddress.ip_address(host))
    except ValueError:
        # A name is let through, so that a released file opens. `rules` then finds it unsafe.
        if not _HOST_NAME.fullmatch(host) or host.replace(".", "").isdigit():
            fix = _("give the address alone, without leading zeros; the port has its own key")
            table.complain("host", _("{host} is not an IP address").format(host=quoted(host)), fix)
        return "127.0.0.1" if host == "localhost" else host


def host_name_hazard(device: DeviceSpec) -> tuple[Cause, Cause]:
    """The cause and the fix."""
    return because("host_name", host=quoted(device.host)), because("write_address")


def require_addresses(path: Path, devices: Iterable[DeviceSpec]) -> None:
    """For a command that is of no use without these devices of the file at `path`."""
    if named := [device for device in devices if device.has_host_name]:
        raise BadInput(
            *(Problem(f"{path}, [io.{d.name}] host", *map(describe, host_name_hazard(d))) for d in named)
        )


def _profile(table: Table, folder: Path) -> Profile:
    name, shipped = table.text("profile", "generic"), shipped_profiles()
    register = table.integer("watchdog_register", None, 0, LAST_ADDRESS)
    # Stands in for a profile that cannot be read, so that no missing dead-man is reported on top.
    profile = Profile(name=name, dead_man=DeadMan.PRESET)
    if fold(name).endswith(".toml") or fold(name) in shipped:
        try:
            profile = load_profile(shipped.get(fold(name), folder / name))
        except BadInput as error:
            table.document.problems.extend(error.problems)
            return profile
    else:
        fix = _("{fix}; a profile of your own is a file ending in .toml").format(fix=suggest(name, shipped))
        table.complain("profile", _("{value} is not known").format(value=quoted(name)), fix)
        return profile
    if profile == Profile(name=profile.name):
        table.warn(
            "profile",
            later("{name} says nothing of its module", name=quoted(name)),
            later("fill it in, or remove this key"),
        )
    profile = replace(profile, file="" if fold(name) in shipped else name)
    if register is None:
        return profile
    if profile.dead_man is not DeadMan.NONE:
        table.complain(
            "watchdog_register",
            _("profile {name} has a dead-man of its own").format(name=name),
            _("remove one of the two"),
        )
    timeout = (Setting(register, None),)
    return replace(profile, dead_man=DeadMan.WATCHDOG, unit_ms=1, arm=timeout, armed=timeout)
