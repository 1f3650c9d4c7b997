"""The station files that `nrs08 init` writes: a new one, or an old one with more indicators."""

from pathlib import Path

from nrs08.core import Mode
from nrs08.files.problems import BadInput, Problem, printable, quoted, suggest
from nrs08.files.toml import Document, fold
from nrs08.files.words import _
from nrs08.model import Driver, Profile, Station
from nrs08.station.from_list import flashers, indicator_keys, new_rows
from nrs08.station.points import Keys, Module, NoRoom, NoStandby, Points
from nrs08.station.profile import load_profile, shipped_profiles
from nrs08.station.reader import BOXES
from nrs08.station.signal_list import Listed, SignalList
from nrs08.station.starter_text import Text

DRIVERS = {"gpio": Driver.GPIO, "tcp": Driver.TCP, "rtu": Driver.RTU}
EXAMPLE = SignalList("", [Listed("S1/3", "S1/3", Mode.UNIVERSAL, "", {"e2"}, {}, "")], [])
_STICK = "/mnt/nrs08-backup"
_LONGEST_REMARK = 200
# What a new module does not take over from an old one of its kind.
_OF_ONE_MODULE = ("host", "port", "unit", "direction", "alive", "heartbeat", "kw_back", "dead_man")


def starter(driver: str, box: str = BOXES[0]) -> str:
    return station_for(EXAMPLE, module_named(driver), box)


def module_named(driver: str | None, name: str | None = None, folder: Path = Path()) -> Module:
    """`name` is a shipped profile's, or the path of one from `folder`."""
    if driver == "gpio":
        if name:
            raise BadInput(Problem("--module", _("has no meaning with --driver gpio"), _("leave it out")))
        return Module({"driver": Driver.GPIO.value}, Profile(name="generic"))
    name, shipped = name or "wago-750", shipped_profiles()
    if fold(name) not in shipped and not fold(name).endswith(".toml"):
        fix = _("{fix}; a profile of your own is a file ending in .toml").format(fix=suggest(name, shipped))
        raise BadInput(Problem("--module", _("{value} is not known").format(value=quoted(name)), fix))
    profile = load_profile(shipped.get(fold(name), folder / name))
    chosen = DRIVERS[driver] if driver else profile.driver
    serial = {"baud": 115200, "parity": "N"} if chosen is Driver.RTU else {}
    return Module({"driver": chosen.value, "profile": name, **serial}, profile)


def module_of(old: Station) -> Module:
    """That of its last indicator. What was measured on one module says nothing of the next."""
    spec = old.devices[old.indicators[-1].bar_output.device]
    measured = ("dead_man_seen_ms", "inputs_active_low" if spec.profile.inputs_active_low is None else "")
    table = Document(old.text, "").root.named_tables("io")[spec.name]
    keys = {key: table.raw(key) for key in table if key not in (*_OF_ONE_MODULE, *measured)}
    return Module(keys | {"driver": spec.driver.value}, spec.profile)


def station_for(signals: SignalList, module: Module, box: str = BOXES[0], old: Station | None = None) -> str:
    """The caller checks the result."""
    rows = new_rows(signals.indicators, old) if old else signals.indicators
    is_norm = old.is_norm_box if old else box == "norm"
    points = Points(module, old, is_supervised=not is_norm)
    indicators: list[Keys] = []
    alarm: Keys = {}
    try:
        for keys in indicator_keys(rows, old, points, norm=is_norm):
            if not old and len(indicators) == min(1, len(rows) - 1):  # there may now be two modules for it
                alarm = points.alarm(["healthy"] if is_norm else ["healthy", "lamp"])
            indicators.append(keys)
    except NoRoom:
        cause, fix = _("the I/O has no points left for it"), _("give a --module with more, or split the list")
        raise BadInput(Problem(rows[len(indicators)].name, cause, fix)) from None
    except NoStandby:
        cause = _("in direct mode it needs a heartbeat, which this module's outputs may be unfit to give")
        fix = _("use universal mode, or a --module with transistor outputs, such as wago-750")
        raise BadInput(Problem(rows[len(indicators)].name, cause, fix)) from None

    text = Text(old.text if old else "")
    if not old:
        text.begin({"name": signals.title or _("My station")} | ({"box": box} if is_norm else {}))
        text.add("[backup]", {"folder": _STICK})
    elif "name" not in Document(old.text, "").root.table("station"):  # it was named after its file
        text.put(("station",), "name", old.name)
    for name, keys in points.added.items():
        if old and name in old.devices:
            for key, value in keys.items():
                text.put(("io", name), key, value)
        else:
            text.add_named("io", name, keys)
    if alarm:
        text.add("[alarm]", {key: str(point) for key, point in alarm.items()})
    fed_by = [None] if signals is EXAMPLE else flashers(rows, old)
    for name in dict.fromkeys(name for name in fed_by if name and not (old and name in old.flashers)):
        text.add_named("flasher", name, {})
    for row, keys, flasher in zip(rows, indicators, fed_by, strict=True):
        remark = printable(row.remarks)[:_LONGEST_REMARK]
        text.add("[[indicator]]", keys | ({"flasher": flasher} if flasher else {}), remark)
    return text.text
