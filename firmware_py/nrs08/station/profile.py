"""Reads a module profile: one shipped in `profiles/`, or a user's own file."""

from collections.abc import Mapping
from functools import cache, lru_cache
from pathlib import Path

from nrs08.files.text import read_text
from nrs08.files.toml import Document, Table, fold
from nrs08.files.words import _
from nrs08.model import CoilSetting, DeadMan, Driver, Profile, Setting, Side
from nrs08.vital.link.cycle import MOST_LAG_MS

LAST_ADDRESS = 0xFFFF
MOST_GAP_MS = 100
OUTPUT_KINDS = ("sourcing", "sinking", "relay")
_SHIPPED = Path(__file__).with_name("profiles")
_KINDS = (DeadMan.WATCHDOG, DeadMan.PRESET, DeadMan.PULSE, DeadMan.NONE)


@cache
def shipped_profiles() -> Mapping[str, Path]:
    return {path.stem: path for path in sorted(_SHIPPED.glob("*.toml"))}


def load_profile(path: Path) -> Profile:
    return _parse(read_text(path, limit_mb=1), path)


@lru_cache(maxsize=32)  # most modules of a station have the same profile
def _parse(text: str, path: Path) -> Profile:
    document = Document(text, str(path))
    table = document.root
    table.integer("format", 1, 1, 1)
    coil_address = table.integer("coil_address", 0, 0, LAST_ADDRESS)
    inputs, outputs = (table.integer(key, None, 0, LAST_ADDRESS) for key in ("inputs", "outputs"))
    write_function = _one_of(table, "write_function", (15, 5, 6, 16))
    read_backs = (1, 2, 3, 4) if write_function in (5, 15) else (3, 4, 1, 2)
    mode_address = table.integer("output_mode_address", None, 0, LAST_ADDRESS)
    modes = () if mode_address is None else (Setting(mode_address, 0),)
    profile = Profile(
        name=path.stem if path.parent == _SHIPPED else path.name,
        source=table.text("source", ""),
        note=table.text("note", ""),
        driver=Driver(table.choice("driver", (Driver.TCP, Driver.RTU), Driver.TCP)),
        input_address=table.integer("input_address", 0, 0, LAST_ADDRESS),
        coil_address=coil_address,
        read_back_address=table.integer("read_back_address", coil_address, 0, LAST_ADDRESS),
        inputs=inputs,
        outputs=outputs,
        input_side=_side(table, "input", _one_of(table, "input_function", (2, 1, 3, 4))),
        output_side=_side(table, "output", _one_of(table, "read_back_function", read_backs)),
        write_function=write_function,
        setting_function=_one_of(table, "setting_function", (6, 16)),
        packed=_one_of(table, "points_per_register", (16, 1)) == 16,
        inputs_active_low=_polarity(table),
        output_kind=table.choice("output_kind", (*OUTPUT_KINDS, "by-model"), ""),
        dead_man=DeadMan(table.choice("dead_man", _KINDS, DeadMan.NONE)),
        dead_man_in_doubt=table.flag("dead_man_in_doubt", False),
        unit_ms=table.integer("unit_ms", 1, 1, 1000),
        pulse_address=table.integer("pulse_address", 0, 0, LAST_ADDRESS),
        output_mode_address=mode_address,
        input_required=tuple(map(_setting, table.tables("input_required"))),
        input_setup=tuple(map(_setting, table.tables("input_setup"))),
        output_setup=tuple(map(_setting, table.tables("output_setup"))),
        each_output=(*modes, *map(_setting, table.tables("each_output"))),
        arm=tuple(map(_setting, table.tables("arm"))),
        setup=tuple(map(_setting, table.tables("setup"))),
        armed=tuple(map(_setting, table.tables("armed"))),
        tripped=_setting(table.table("tripped")) if table.raw("tripped") is not None else None,
        locked_ms=table.number("locked_ms", 0, 0, 10_000),
        reply_ms=table.number("reply_ms", Profile.reply_ms, 0, 1000),
        gap_ms=table.number("gap_ms", 0, 0, MOST_GAP_MS),
        unit=table.integer("unit", 1, 1, 255),
        settle_ms=table.number("settle_ms", Profile.settle_ms, 0, MOST_LAG_MS),
    )
    if profile.dead_man is DeadMan.PULSE:
        table.require("pulse_address", "0x0200")
        if write_function in (6, 16):
            table.complain(
                "write_function", _("writes registers, but a pulse lights a coil"), _("use 5 or 15")
            )
    if profile.dead_man is DeadMan.WATCHDOG:
        example = '{ register = 100, value = "timeout" }'
        if all(setting.value is not None for setting in (*profile.arm, *profile.setup)):
            table.complain(
                "arm",
                _("never sets the watchdog's timeout"),
                _("add an entry like {example}").format(example=example),
            )
        if not profile.armed:
            table.complain(
                "armed",
                _("gives no way to see the watchdog run"),
                _("add an entry like {example}").format(example=example),
            )
    document.finish()
    return profile


def _one_of(table: Table, key: str, choices: tuple[int, ...]) -> int:
    """The first choice is the default."""
    found = table.integer(key, choices[0], 0, 255)
    if found not in choices:
        table.complain(
            key,
            _("cannot be {found}").format(found=found),
            _("use one of {choices}").format(choices=", ".join(map(str, sorted(choices)))),
        )
    return found


def _polarity(table: Table) -> bool | None:
    value = table.raw("inputs_active_low")
    if isinstance(value, str) and fold(value) == "unknown":
        return None
    return table.flag("inputs_active_low", False)


def _side(table: Table, name: str, function: int) -> Side:
    bank = table.integer(f"{name}_bank", 1, 1, 64)
    holes = table.raw(key := f"{name}_holes")
    if isinstance(holes, list) and all(type(hole) is int and 0 <= hole <= LAST_ADDRESS for hole in holes):
        return Side(function, bank, frozenset(holes))
    if holes is not None:
        table.complain(key, _("is not a list of point numbers"), _("write one like [6, 7]"))
    return Side(function, bank)


def _setting(table: Table) -> Setting:
    if "coil" in table:
        table.require("value", "1")
        return CoilSetting(table.integer("coil", 0, 0, LAST_ADDRESS), table.integer("value", 0, 0, 1))
    table.require("register", "100")
    table.require("value", '"timeout"')
    value = table.raw("value")
    is_timeout = isinstance(value, str) and fold(value) == "timeout"
    return Setting(
        table.integer("register", 0, 0, LAST_ADDRESS),
        None if is_timeout else table.integer("value", 0, 0, 0xFFFF),
    )
