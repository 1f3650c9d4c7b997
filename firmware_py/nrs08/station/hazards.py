"""What is unsafe in a file that must still open, because a release accepted it. It costs the bar."""

import ipaddress
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from nrs08.cause import Cause, because
from nrs08.files.toml import fold
from nrs08.model import VITAL_KEYS, DeviceSpec, Point, Station
from nrs08.station.devices import host_name_hazard
from nrs08.station.rules import SIGNAL_KEYS, Tables, hardware_name, is_simulated
from nrs08.vital.link.cycle import dead_man_ms

_VITAL_SIGNAL_KEYS = tuple(key for key in SIGNAL_KEYS if key != "white")


def with_hazards(station: Station, tables: Tables) -> Station:
    """The station with its `hazards` and `withheld`."""
    found = [*_hazards(station, tables), *_host_names(station, tables)]
    return replace(
        station,
        hazards=tuple({repr(problem): problem for _name, problem in found}.values()),
        withheld={name: problem for name, problem in found if name is not None},
    )


def _host_names(station: Station, tables: Tables) -> Iterator[tuple[str | None, Cause]]:
    """Each device with a name is unsafe by itself (None), and for each indicator whose bar depends on it."""
    named = {
        name: tables.devices[name].caution("host", *host_name_hazard(device))
        for name, device in station.devices.items()
        if device.has_host_name
    }
    yield from ((None, problem) for problem in named.values())
    for indicator in station.indicators:
        points = [*map(indicator.inputs.get, VITAL_KEYS)]
        for output in indicator.outputs.values():
            device = station.devices[output.device]
            points += output, device.heartbeat, device.kw_back
        for point in points:
            if point and point.device in named:
                yield indicator.name, named[point.device]


def _hazards(station: Station, tables: Tables) -> Iterator[tuple[str, Cause]]:
    units: dict[tuple[str, int], str] = {}
    twins: dict[str, Cause] = {}
    for name, device in station.devices.items():
        if (twin := units.setdefault((_plain_address(device), device.unit), name)) != name:
            cause = because("same_hardware", twin=twin)
            twins[name] = twins[twin] = tables.devices[name].caution("host", cause, because("use_one_table"))
    signals: dict[Point, set[str]] = {}
    for indicator in station.indicators:
        for key in indicator.inputs.keys() & _VITAL_SIGNAL_KEYS:
            signals.setdefault(indicator.inputs[key], set()).add(fold(indicator.signal))
    for indicator, table in zip(station.indicators, tables.indicators, strict=True):
        inputs = indicator.inputs
        for key in _VITAL_SIGNAL_KEYS:  # the file does not say which of the two is right
            if key in inputs and len(signals[inputs[key]]) > 1:
                cause = because("shared_input", point=str(inputs[key]))
                yield indicator.name, table.caution(key, cause, because("give_own_input"))
        for point in (*inputs.values(), *indicator.outputs.values()):
            if point.device in twins:
                yield indicator.name, twins[point.device]
        for name in {point.device for point in indicator.outputs.values()}:
            if (device := station.devices[name]).is_dead_man_unseen and not device.heartbeat:
                cause = because("dead_man_in_doubt", ms=f"{dead_man_ms(device, station.timing):g}")
                yield indicator.name, tables.devices[name].caution("profile", cause, because("qualify_it"))
        for key, point in inputs.items():
            source = tables.devices[point.device]
            is_in_doubt = station.devices[point.device].profile.inputs_active_low is None
            if key in VITAL_KEYS and is_in_doubt and "inputs_active_low" not in source:
                cause, fix = because("polarity_in_doubt"), because("probe_polarity")
                yield indicator.name, source.caution("profile", cause, fix)
        is_real = {key: not is_simulated(station, point) for key, point in inputs.items()}
        reds = [key for key in ("rcr", "rcr_back") if key in inputs]
        if reds and not any(is_real[key] for key in reds) and (is_real.get("e1") or is_real.get("e2")):
            yield indicator.name, table.caution(reds[0], because("simulated_red"), because("use_real_input"))


def _plain_address(device: DeviceSpec) -> str:
    """`hardware_name`, with one spelling for addresses that reach the same host."""
    with suppress(ValueError):
        address = ipaddress.ip_address(device.host)
        address = getattr(address, "ipv4_mapped", None) or address
        if address.is_unspecified:  # a connection to it reaches this machine
            return f"{'127.0.0.1' if address.version == 4 else '::1'}:{device.port}"
        return f"{address}:{device.port}"
    return hardware_name(device)
