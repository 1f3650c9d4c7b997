"""Reads a station file into a `Station`, or raises `BadInput` with everything wrong in it."""

import hashlib
import os
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from nrs08.cause import because
from nrs08.core import Inputs, Mode, Timing
from nrs08.files.causes import describe
from nrs08.files.problems import BadInput, Problem, line_of, quoted, suggest
from nrs08.files.text import decode, read_bytes
from nrs08.files.toml import Document, Table, fold
from nrs08.files.words import _
from nrs08.model import (
    ASPECT_WATTS,
    FLASHER_WATTS,
    AlarmSpec,
    FlasherSpec,
    IndicatorSpec,
    RecorderSpec,
    SignalLamp,
    Station,
    SupplySpec,
)
from nrs08.station import hazards, rules, site
from nrs08.station.devices import Devices

FORMAT = 1
LIMIT_MB = 1
LIMIT_INDICATORS = 1000
LIMIT_DEVICES = 250
LIMIT_NAME = 200
BOXES = ("two-channel", "norm")
_NEEDS = {"rpb": ("rcr", "rcr_back", "rsa_back", "rmi_back"), "lit": ("rmi_back",)}
_INPUT_KEYS = tuple(key for key in Inputs._fields if key != "flasher")
_TIMING_RANGES_MS = {
    "scan_ms": (1, 100),
    "confirm_ms": (10, 5000),
    "hold_ms": (10, 5000),
    "stale_ms": (10, 5000),
    "watchdog_ms": (10, 5000),
    "break_ms": (10, 500),
}


def load_station(path: str | os.PathLike[str]) -> Station:
    data = read_bytes(Path(path), LIMIT_MB)
    station = parse_station(decode(data, str(path)), path)
    return replace(station, sha256=hashlib.sha256(data).hexdigest())


def parse_station(text: str, path: str | os.PathLike[str] = "station.toml") -> Station:
    """`path` names the text in messages, and relative paths in it start from that file's folder."""
    file = Path(path).absolute()
    document = Document(text, str(path))
    root = document.root
    head = root.table("station")
    if head.integer("format", FORMAT, 1, 1000) > FORMAT:
        raise BadInput(head.problem("format", _("is of a later release"), _("upgrade nrs08")))
    name = _name(head, "name") or file.stem
    timing_table = root.table("timing")
    timing = _timing(timing_table)

    device_tables, indicator_tables = root.named_tables("io"), root.tables("indicator")
    if len(device_tables) > LIMIT_DEVICES or len(indicator_tables) > LIMIT_INDICATORS:
        cause = _("is over the limit of {indicators} indicators or {devices} devices").format(
            indicators=LIMIT_INDICATORS, devices=LIMIT_DEVICES
        )
        raise BadInput(Problem(str(path), cause, _("split it into several stations")))
    if "indicator" not in root or root.raw("indicator") == []:
        root.complain(
            None, _("has no indicator"), _("add an [[indicator]] table; `nrs08 init` writes an example")
        )
    devices = Devices(device_tables, timing, file.parent)
    flasher_tables = root.named_tables("flasher")
    flashers = {key: _flasher(key, table, devices) for key, table in flasher_tables.items()}
    alarm, supply, recorder = root.table("alarm"), root.table("supply"), root.table("recorder")
    lamp = site.signal_lamp(supply, SignalLamp())

    station = Station(
        name=name,
        path=file,
        text=document.text,
        sha256=hashlib.sha256(text.encode(errors="replace")).hexdigest(),
        state_dir=(state_dir := _state_dir(head, name, file.parent)),
        has_default_state_dir=state_dir.parent == _state_home(),
        is_installed=_state_dir_of_the_unit() is not None,
        backup_folder=_folder(root.table("backup"), "folder", file.parent),
        is_norm_box=head.choice("box", BOXES, BOXES[0]) == "norm",
        timing=timing,
        devices=devices.specs,
        indicators=tuple(_indicator(table, devices, flashers, lamp) for table in indicator_tables),
        flashers=flashers,
        alarm=AlarmSpec(
            bell=devices.point(alarm, "bell", output=True),
            lamp=devices.point(alarm, "lamp", output=True),
            silence=devices.point(alarm, "silence", output=False),
            healthy=devices.point(alarm, "healthy", output=True),
        ),
        supply=_supply(supply, devices),
        recorder=RecorderSpec(
            keep_days=recorder.number("keep_days", RecorderSpec.keep_days, 1, 36500),
            max_mb=recorder.number("max_mb", RecorderSpec.max_mb, 1, 100_000),
        ),
        parts=site.parts(root.table("parts"), file.parent),
    )
    tables = rules.Tables(timing_table, device_tables, flasher_tables, indicator_tables, alarm, supply)
    rules.check(station, tables)
    station = hazards.with_hazards(station, tables)
    document.finish()
    cautions = tuple(document.warnings)
    return replace(station, warnings=tuple(map(line_of, cautions)), cautions=cautions)


def _name(table: Table, key: str) -> str | None:
    name = table.text(key, None)
    if name and (len(name) > LIMIT_NAME or any(unicodedata.category(c) in ("Cc", "Zl", "Zp") for c in name)):
        table.complain(
            key,
            _("is too long or has a control character"),
            _("keep it to one line of {most}").format(most=LIMIT_NAME),
        )
    return name


def _timing(table: Table) -> Timing:
    default = Timing()
    return Timing(
        **{key: table.number(key, getattr(default, key), *span) for key, span in _TIMING_RANGES_MS.items()}
    )


def _folder(table: Table, key: str, beside: Path) -> Path | None:
    if not (stated := table.text(key, None)):
        return None
    if not stated.isprintable():
        table.complain(key, _("has a control character"), _("give a folder's path"))
        return beside
    return beside / os.path.expanduser(stated)  # noqa: PTH111 (pathlib's raises on an unknown user)


def _state_dir(table: Table, name: str, folder: Path) -> Path:
    if stated := _folder(table, "state_dir", folder):
        return stated
    slug = re.sub(r"\W+", "-", name.casefold()).strip("-")[:60] or "station"
    return _state_dir_of_the_unit() or _state_home() / slug


def _state_dir_of_the_unit() -> Path | None:
    from_systemd = os.environ.get("STATE_DIRECTORY")
    return Path(from_systemd.split(":")[0]).absolute() if from_systemd else None


def _state_home() -> Path:
    """Holds a state folder, named after the station, for each one that is given no other."""
    base = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")  # noqa: PTH111
    return Path(base, "nrs08").absolute()


def _supply(table: Table, devices: Devices) -> SupplySpec:
    volts = table.integer("lamp_volts", 220, 0, 1000)
    if volts not in (110, 220):
        table.complain(
            "lamp_volts",
            _("the indicator has no tap for {volts} V (§4.1)").format(volts=volts),
            _("write 110 or 220"),
        )
    return SupplySpec(
        main=devices.point(table, "main", output=False),
        auxiliary=devices.point(table, "auxiliary", output=False),
        lamp_volts=volts,
        battery_hours=table.number("battery_hours", None, 0, 72),
    )


def _flasher(name: str, table: Table, devices: Devices) -> FlasherSpec:
    if not name or len(name) > LIMIT_NAME or not name.isprintable():
        table.complain(None, _("cannot be used as a name"), _("use letters, digits and hyphens"))
    return FlasherSpec(
        name=name,
        sense=devices.point(table, "sense", output=False),
        watts=table.number("watts", FLASHER_WATTS, 1, FLASHER_WATTS),
        outputs=table.integer("outputs", 1, 1, 2),
    )


def _indicator(
    table: Table, devices: Devices, flashers: Mapping[str, FlasherSpec], lamp: SignalLamp
) -> IndicatorSpec:
    table.require("signal", '"S1/3"')
    signal = _name(table, "signal") or describe(table.title)
    name = _name(table, "name") or signal
    if name != table.title:
        table.title = because("indicator", name=quoted(name))
    mode = Mode(table.choice("mode", Mode, Mode.UNIVERSAL))

    table.require("e1", '"rack:di0"')
    if "rcr" not in table and "rcr_back" not in table:
        table.complain(
            None, _("has no red input, so red could not drop the bar"), _("add rcr_back, rcr or both")
        )
    inputs = {key: point for key in _INPUT_KEYS if (point := devices.point(table, key, output=False))}
    output_keys = ("bar", "flashing") if mode is Mode.DIRECT else ("rmi",)
    for key in output_keys:
        table.require(key, '"rack:do0"')
    outputs = {k: point for k in (*output_keys, "rpb") if (point := devices.point(table, k, output=True))}
    for key, needed in _NEEDS.items():
        if key in table and (missing := ", ".join(each for each in needed if each not in table)):
            table.complain(key, _("works only with {keys}").format(keys=missing), _("add what is missing"))
    if "lit" in table and ("bar_lit" in table or "flashing_lit" in table):
        table.complain("lit", _("takes the place of bar_lit and flashing_lit"), _("remove those, or lit"))

    foreign = {
        Mode.UNIVERSAL: ("bar", "flashing", "flash_ms"),
        Mode.DIRECT: ("rmi",),
        Mode.SINGLE: ("bar", "flashing", "flash_ms", "flashing_lit", "flasher", "spare_cores"),
    }
    for key in foreign[mode]:
        if table.raw(key) is not None:
            table.complain(
                key, _('has no meaning in mode "{mode}"').format(mode=mode), _("remove it, or change mode")
            )
    flash_ms = table.number("flash_ms", None, *site.RANGES["flash_ms"]) if mode is Mode.DIRECT else None
    flasher = None if mode is Mode.SINGLE else _flasher_of(table, flashers)
    if flasher and flash_ms:
        table.complain(
            "flash_ms", _("would chop the output of an outside flasher"), _("remove it or flasher")
        )
    if flasher and flasher.sense:
        inputs["flasher"] = flasher.sense
    return IndicatorSpec(
        name=name,
        signal=signal,
        mode=mode,
        inputs=inputs,
        outputs=outputs,
        flasher=flasher.name if flasher else None,
        flash_ms=flash_ms,
        watts=table.number("watts", ASPECT_WATTS, *site.RANGES["watts"]),
        spare_cores=_spare_cores(table),
        signal_lamp=site.signal_lamp(table, lamp),
        cable_m=table.number("cable_m", None, *site.RANGES["cable_m"]),
        cable_mm2=table.number("cable_mm2", None, *site.RANGES["cable_mm2"]),
    )


def _spare_cores(table: Table) -> tuple[int, int] | None:
    match table.raw("spare_cores"):
        case None:
            return None
        case [int(first), int(second)] if first != second and {first, second} <= set(range(3, 100)):
            return first, second
    table.complain("spare_cores", _("is not two different cores from 3 to 99"), _("write it like [5, 6]"))
    return None


def _flasher_of(table: Table, flashers: Mapping[str, FlasherSpec]) -> FlasherSpec | None:
    name = table.text("flasher", None)
    if name is None:
        return None
    flasher = next((flasher for flasher in flashers.values() if fold(flasher.name) == fold(name)), None)
    if flasher is None:
        fix = suggest(name, flashers) if flashers else _("add that table")
        table.complain("flasher", _("there is no table [flasher.{name}]").format(name=name[:60]), fix)
    return flasher
