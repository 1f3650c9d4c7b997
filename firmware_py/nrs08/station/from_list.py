"""What the rows of a list of signals add to a station: each new indicator's keys, and its flasher."""

import itertools
from collections.abc import Iterator, Sequence
from typing import cast

from nrs08.core import Mode
from nrs08.files.problems import BadInput, Problem, quoted
from nrs08.files.toml import fold
from nrs08.files.words import _
from nrs08.model import ASPECT_WATTS, FLASHER_INDICATORS, FLASHER_WATTS, IndicatorSpec, Point, Station
from nrs08.station.points import Keys, Points
from nrs08.station.rules import SIGNAL_KEYS
from nrs08.station.signal_list import Listed

_INPUTS = ("e1", "e2", "rcr_back", "rmi_back", "rcr", "rsa_back", "lit", "white")  # in the order of points
_NOT_IN_THE_NORM = ("rcr", "rsa_back", "rmi_back", "lit", "rpb")
_LAMPS = {"e2", "white"}


def new_rows(rows: Sequence[Listed], old: Station) -> list[Listed]:
    """Those that `old` lacks. Refuses one that may be an old indicator under another name."""
    listed, built = {fold(row.name) for row in rows}, {fold(spec.name) for spec in old.indicators}
    new = [row for row in rows if fold(row.name) not in built]
    unlisted = {fold(spec.signal): spec.name for spec in old.indicators if fold(spec.name) not in listed}
    for row in (row for row in new if fold(row.signal) in unlisted):
        names = {"old": quoted(unlisted[fold(row.signal)]), "new": quoted(row.name)}
        cause = _("{old} has no row in the list, and {new} may be another name for it").format(**names)
        fix = _('give {old} its row, with that name in a column "Indicator"').format(**names)
        raise BadInput(Problem(old.path.name, cause, fix))
    return new


def differences(rows: Sequence[Listed], old: Station) -> Iterator[str]:
    """A sentence for each old indicator that is not as the list has it."""
    by_name = {fold(row.name): row for row in rows}
    for spec in old.indicators:
        if not (row := by_name.get(fold(spec.name))):
            yield _("{name} is not in the list. It is kept.").format(name=spec.name)
            continue
        has: Keys = vars(spec) | _lamp_figures(spec) | {"spare_cores": list(spec.spare_cores or ())}
        keys = [key for key, value in row.figures.items() if has.get(key) != value]
        named = {"signal": row.signal, "mode": row.mode, "flasher": row.flasher}
        keys += [key for key, value in named.items() if value and fold(value) != fold(has[key] or "")]
        keys += sorted(row.lamps ^ (_LAMPS & spec.inputs.keys()))
        if keys:
            said = _("{name} is kept as it was, though its row differs in {keys}.")
            yield said.format(name=spec.name, keys=", ".join(keys))


def changed(old: Station, new: Station) -> list[str]:
    """What `new` does not keep. A relative path, say, means something else in another folder."""
    names = [spec.name for spec, now in zip(old.indicators, new.indicators, strict=False) if spec != now]
    for name, spec in old.devices.items():
        if (spec.profile, spec.serial_port) != (new.devices[name].profile, new.devices[name].serial_port):
            names.append(f"[io.{name}]")
    places = {"state_dir": "state_dir", "backup_folder": "[backup]", "parts": "[parts]"}
    return names + [key for field, key in places.items() if getattr(old, field) != getattr(new, field)]


def indicator_keys(
    rows: Sequence[Listed], old: Station | None, points: Points, *, norm: bool
) -> Iterator[Keys]:
    """The indicators of one exit signal and one device share its inputs. A built one keeps its circuit."""
    built = {fold(spec.signal): spec for spec in old.indicators} if old else {}
    signals: dict[str, dict[str, Point]] = {signal: dict(spec.inputs) for signal, spec in built.items()}
    driven = {signal: spec.bar_output.device for signal, spec in built.items()}
    for row in rows:
        sibling, known = built.get(fold(row.signal)), signals.get(fold(row.signal), {})
        absent = {*_LAMPS - row.lamps, *(SIGNAL_KEYS if known else ()), *(_NOT_IN_THE_NORM if norm else ())}
        absent |= {"rpb"} if sibling and not sibling.has_rpb else set()
        own = points.inputs([key for key in _INPUTS if key not in absent])
        inputs = {key: known[key] for key in SIGNAL_KEYS if key in known} | own
        signals[fold(row.signal)] = inputs
        keys = ("bar", "rpb", "flashing") if row.mode is Mode.DIRECT else ("rmi", "rpb")
        outputs = points.outputs([key for key in keys if key not in absent], inputs["e1"].device)
        device = outputs[keys[0]].device
        if driven.setdefault(fold(row.signal), device) != device:  # it may get relays of its own
            inputs |= points.inputs([key for key in _INPUTS if key in SIGNAL_KEYS and key in inputs])
            driven[fold(row.signal)] = device
        yield (
            {"signal": row.signal}
            | ({"name": row.name} if row.name != row.signal else {})
            | ({"mode": row.mode.value} if row.mode is not Mode.UNIVERSAL else {})
            | {key: str(point) for key, point in (inputs | outputs).items()}
            | row.figures
            | (_lamp_figures(sibling) if sibling else {})
        )


def _lamp_figures(spec: IndicatorSpec) -> Keys:
    return {f"signal_{key}": value for key, value in vars(spec.signal_lamp).items() if value}


def flashers(rows: Sequence[Listed], old: Station | None) -> list[str | None]:
    """Each row's. One that names none takes the first with room, of the station's own or of new ones."""
    specs, limits = (old.indicators, old.flashers) if old else ((), {})
    names = {fold(name): name for name in (*(row.flasher for row in reversed(rows)), *limits)}
    loads: dict[str | None, list[float]] = {name: [] for name in limits}
    for spec in (spec for spec in specs if spec.needs_flasher):
        loads.setdefault(spec.flasher, []).append(spec.watts)
    watts = [cast("float", row.figures.get("watts", ASPECT_WATTS)) for row in rows]
    for row, load in zip(rows, watts, strict=True):
        loads.get(names[fold(row.flasher)], []).append(load)
    new = (str(number) for number in itertools.count(1) if str(number) not in names)

    def with_room(load: float) -> str | None:
        for name, fed in loads.items():
            most = limits[name].watts if name and name in limits else FLASHER_WATTS
            if len(fed) < FLASHER_INDICATORS and sum(fed) + load <= most:
                break
        else:
            name = next(new)
        loads.setdefault(name, []).append(load)
        return name

    return [
        None
        if row.mode is Mode.SINGLE
        else names[fold(row.flasher)] or (None if "flash_ms" in row.figures else with_room(load))
        for row, load in zip(rows, watts, strict=True)
    ]
