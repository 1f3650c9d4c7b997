"""A station once it has been read and found sound."""

import ipaddress
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from nrs08.cause import Cause
from nrs08.core import Mode, Timing

FLASHER_INDICATORS = 12  # NRS 08 §4.3.1
FLASHER_WATTS = 250
ASPECT_WATTS = 20  # §4.1: 18 to 20 W
VITAL_KEYS = ("e1", "e2", "rcr", "rcr_back", "rmi_back", "rsa_back")  # no other influences RMI


class Driver(StrEnum):
    GPIO = "gpio"
    TCP = "modbus-tcp"
    RTU = "modbus-rtu"
    RTU_OVER_TCP = "modbus-rtu-over-tcp"
    SIM = "sim"


class DeadMan(StrEnum):
    WATCHDOG = "watchdog"  # the module's own, armed and checked over Modbus
    PRESET = "preset"  # the module's own, set with the maker's tool and invisible to us
    PULSE = "pulse"  # each write lights an output for a limited time
    HEARTBEAT = "heartbeat"
    NONE = "none"


class Point(NamedTuple):
    device: str
    kind: str  # "di", "do" or "gpio"
    number: int

    def __str__(self) -> str:
        return f"{self.device}:{self.kind}{self.number}"


class Use(NamedTuple):
    """A point, and what the station uses it for."""

    point: Point
    is_output: bool
    owner: str  # an indicator's name, or a table such as "alarm" or "flasher.F1"
    key: str


class Setting(NamedTuple):
    """A holding register and its value. A value of None stands for the watchdog's timeout."""

    register: int
    value: int | None


class CoilSetting(Setting):
    """The same for a coil, whose address is in `register`."""


class Side(NamedTuple):
    """How a module's inputs, or its outputs, may be read."""

    function: int
    bank: int = 1  # a read covers whole banks of this many points
    holes: frozenset[int] = frozenset()  # points that do not exist, and that no request may cover


@dataclass(frozen=True, kw_only=True)
class Profile:
    """Where a kind of Modbus module keeps its points, and how its dead-man works."""

    name: str
    file: str = ""  # of the user's own, as the station file names it
    source: str = ""
    note: str = ""  # what the installer must do by hand; `check` repeats it
    driver: Driver = Driver.TCP  # the usual one, which `init` writes
    input_address: int = 0
    coil_address: int = 0
    read_back_address: int = 0
    inputs: int | None = None
    outputs: int | None = None
    input_side: Side = field(default=Side(2))
    output_side: Side = field(default=Side(1))
    write_function: int = 15
    setting_function: int = 6  # writes a register of `arm` or `setup`
    packed: bool = True  # points in registers lie 16 to each, and not one
    inputs_active_low: bool | None = False  # None: in doubt, until the station file says
    output_kind: str = ""  # "sourcing", "sinking", "relay", "by-model" (relays on some), or unknown
    dead_man: DeadMan = DeadMan.NONE
    dead_man_in_doubt: bool = False  # no source, or no readable setting, shows that it drops the outputs
    unit_ms: int = 1  # of the timeout or the pulse length
    pulse_address: int = 0
    output_mode_address: int | None = None  # the first register of `each_output`, if it sets a mode to 0
    input_required: tuple[Setting, ...] = ()  # only read; this and the next, wherever an input is in use
    input_setup: tuple[Setting, ...] = ()
    output_setup: tuple[Setting, ...] = ()  # wherever an output is in use, whatever guards it
    each_output: tuple[Setting, ...] = ()  # the same, at each address plus the output's number
    arm: tuple[Setting, ...] = ()  # written in order, with the outputs off
    setup: tuple[Setting, ...] = ()  # after `arm`; the module keeps these, so each is written only if need be
    armed: tuple[Setting, ...] = ()  # all hold while the watchdog guards the outputs
    tripped: Setting | None = None
    locked_ms: float = 0  # it refuses `setup` until its watchdog has run out, which at first takes this long
    reply_ms: float = 1  # this and the next two are defaults for the station file's keys
    gap_ms: float = 0
    unit: int = 1
    settle_ms: float = 30  # the usual lag of its read-back; an off is first read back after this


@dataclass(frozen=True, kw_only=True)
class DeviceSpec:
    name: str
    driver: Driver
    dead_man: DeadMan = DeadMan.NONE
    is_dead_man_unseen: bool = False  # its profile's is in doubt, and `nrs08 qualify` has not seen it work
    heartbeat: Point | None = None
    kw_back: Point | None = None  # on while the heartbeat's watchdog relay is down
    alive: tuple[Point, ...] = ()  # inputs of its own that keep pulsing, to show that it reads them
    inputs_active_low: bool = False
    # Modbus
    profile: Profile = field(default_factory=lambda: Profile(name="generic"))
    unit: int = 1
    timeout_ms: float = 100
    reply_ms: float = 1  # from the end of a request to the start of its reply
    host: str = ""
    port: int = 502
    serial_port: str = ""
    baud: int = 19200
    parity: str = "N"
    stop_bits: int = 1
    gap_ms: float = 0  # the 3.5 characters are kept even when this is shorter
    handle_local_echo: bool = False
    direction: str = "auto"  # what turns an RS-485 driver on: the adapter itself, "rts" or a pin, as "gpio4"
    # GPIO
    chip: str | None = None  # a label; by default the Raspberry Pi's header

    @property
    def has_host_name(self) -> bool:
        """Releases 0.1.0 and 0.2.0 accepted a name for `host`. Such a device is never connected to."""
        try:
            ipaddress.ip_address(self.host)
        except ValueError:
            return bool(self.host)
        return False

    @property
    def link(self) -> str:
        """Devices with the same link take turns on one wire or connection."""
        if self.driver is Driver.RTU:
            return self.serial_port
        if self.driver in (Driver.TCP, Driver.RTU_OVER_TCP):
            return f"{self.host}:{self.port}"
        return f"{self.driver}:{self.name}"


@dataclass(frozen=True, kw_only=True)
class SignalLamp:
    """One lamp of an exit signal, as measured at the box. None where the station file is silent."""

    volts: float | None = None
    night_volts: float | None = None
    ma: float | None = None
    night_ma: float | None = None
    proving_ma: float | None = None  # below this the interlocking takes the lamp for burnt


@dataclass(frozen=True, kw_only=True)
class IndicatorSpec:
    name: str  # unique; the signal's unless the file gives one
    signal: str
    mode: Mode = Mode.UNIVERSAL
    inputs: Mapping[str, Point]  # by the field names of `Inputs`; "flasher" is its flasher's `sense`
    outputs: Mapping[str, Point]  # "rmi", or "bar" and "flashing"; and "rpb", which goes with the bar
    flasher: str | None = None
    flash_ms: float | None = None
    watts: float = ASPECT_WATTS
    spare_cores: tuple[int, int] | None = None  # of an existing cable, for the flashing lamps (§4.2)
    signal_lamp: SignalLamp = SignalLamp()
    cable_m: float | None = None
    cable_mm2: float | None = None

    @property
    def bar_output(self) -> Point:
        return self.outputs["bar" if self.mode is Mode.DIRECT else "rmi"]

    @property
    def vital_devices(self) -> set[str]:
        """Those with an input that can influence RMI."""
        return {point.device for key, point in self.inputs.items() if key in VITAL_KEYS}

    @property
    def has_rpb(self) -> bool:
        """A second relay then permits the bar, RSA waits out lamp tests, and both reds follow voltage."""
        return "rpb" in self.outputs

    @property
    def has_old_cable(self) -> bool:
        return self.mode is Mode.SINGLE or self.spare_cores is not None

    @property
    def needs_flasher(self) -> bool:
        return self.mode is not Mode.SINGLE and self.flash_ms is None


@dataclass(frozen=True, kw_only=True)
class FlasherSpec:
    name: str
    sense: Point | None = None  # on, steadily or in pulses, while the flasher gives output
    watts: float = FLASHER_WATTS
    outputs: int = 1  # §4.3.1 accepts a model with two


@dataclass(frozen=True, kw_only=True)
class AlarmSpec:
    bell: Point | None = None
    lamp: Point | None = None
    silence: Point | None = None
    healthy: Point | None = None  # on while the service runs with no alarm


@dataclass(frozen=True, kw_only=True)
class SupplySpec:
    main: Point | None = None  # on while that supply is present
    auxiliary: Point | None = None
    lamp_volts: int = 220
    battery_hours: float | None = None  # 0 where the station gives a battery-backed 24 V


@dataclass(frozen=True, kw_only=True)
class PartsSpec:
    catalogue: Path | None = None  # the station's own parts
    chosen: Mapping[str, str] = field(default_factory=dict)  # names of parts, by role


@dataclass(frozen=True, kw_only=True)
class RecorderSpec:
    keep_days: float = 400
    max_mb: float = 200


@dataclass(frozen=True, kw_only=True)
class Station:
    name: str
    path: Path
    text: str = field(repr=False)
    sha256: str  # of the file's bytes
    state_dir: Path
    has_default_state_dir: bool = False  # it is named after the station, and lies beside other stations'
    is_installed: bool = False  # systemd runs it: its state must outlive a reboot, and it needs accepting
    backup_folder: Path | None = None
    is_norm_box: bool = False  # the interface of NRS 08 §4.3.1 and no more: one RCR, and RMI
    timing: Timing
    devices: Mapping[str, DeviceSpec]
    indicators: tuple[IndicatorSpec, ...]
    flashers: Mapping[str, FlasherSpec]
    alarm: AlarmSpec
    supply: SupplySpec
    recorder: RecorderSpec
    warnings: tuple[str, ...] = ()
    """`cautions`, in the language spoken when the file was read."""
    withheld: Mapping[str, Cause] = field(default_factory=dict)
    """The indicators that this file makes unsafe, each with the cause and the fix. They never get the bar."""
    hazards: tuple[Cause, ...] = ()
    """All that is unsafe in this file, each with its fix, even where it withholds no bar."""
    parts: PartsSpec = field(default_factory=PartsSpec)
    cautions: tuple[Cause, ...] = ()

    def uses(self) -> Iterator[Use]:
        """Every point the station touches. A shared input comes once for each use."""
        for indicator in self.indicators:
            for key, point in indicator.inputs.items():
                if key != "flasher":
                    yield Use(point, False, indicator.name, key)
            for key, point in indicator.outputs.items():
                yield Use(point, True, indicator.name, key)
        others = [
            *((d.heartbeat, True, f"io.{d.name}", "heartbeat") for d in self.devices.values()),
            *((d.kw_back, False, f"io.{d.name}", "kw_back") for d in self.devices.values()),
            *((point, False, f"io.{d.name}", "alive") for d in self.devices.values() for point in d.alive),
            *((f.sense, False, f"flasher.{f.name}", "sense") for f in self.flashers.values()),
            (self.alarm.bell, True, "alarm", "bell"),
            (self.alarm.lamp, True, "alarm", "lamp"),
            (self.alarm.healthy, True, "alarm", "healthy"),
            (self.alarm.silence, False, "alarm", "silence"),
            (self.supply.main, False, "supply", "main"),
            (self.supply.auxiliary, False, "supply", "auxiliary"),
        ]
        for other, is_output, owner, key in others:
            if other is not None:
                yield Use(other, is_output, owner, key)

    def numbers(self, device: str, *, outputs: bool) -> tuple[int, ...]:
        """The numbers of a device's inputs or outputs that are in use, in order."""
        return tuple(sorted(self._numbers.get((device, outputs), ())))

    @cached_property
    def _numbers(self) -> dict[tuple[str, bool], set[int]]:
        numbers: dict[tuple[str, bool], set[int]] = {}
        for use in self.uses():
            numbers.setdefault((use.point.device, use.is_output), set()).add(use.point.number)
        return numbers

    def links(self) -> dict[str, list[DeviceSpec]]:
        """The devices that have a point in use, by the link they share."""
        used = {use.point.device for use in self.uses()}
        links: dict[str, list[DeviceSpec]] = {}
        for device in self.devices.values():
            if device.name in used:
                links.setdefault(device.link, []).append(device)
        return links
