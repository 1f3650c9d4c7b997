"""Describes a sound station in words: what `nrs08 check` prints."""

import math
from collections.abc import Iterator

from nrs08.files.words import _, pgettext, term
from nrs08.model import DeadMan, DeviceSpec, Station
from nrs08.station import budget
from nrs08.vital.link.cycle import dead_man_ms


def explain(station: Station) -> Iterator[str]:
    verdict = _("UNSAFE") if station.hazards else _("OK")
    yield _("{name}: {verdict}. Indicators: {indicators}, links: {links}.").format(
        name=station.name, verdict=verdict, indicators=len(station.indicators), links=len(station.links())
    )
    yield ""
    for name, scan_ms in budget.scan_times_ms(station).items():
        device = station.devices[name]
        scan = f"{math.ceil(round(10 * scan_ms, 6)) / 10:g}"
        yield _("{name}: {driver}, scan time {scan} ms, dead-man: {dead_man}").format(
            name=name, driver=device.driver, scan=scan, dead_man=_dead_man(station, device)
        )
        if stand_in := _stand_in(device):
            yield _("  note: {note}").format(note=stand_in)
        if device.profile.note:
            yield _("  note: {note}").format(note=_(device.profile.note))

    times = budget.reactions(station)
    times_ms = {
        _("red to RMI down"): times.red_ms,
        _("open to RMI up"): times.open_ms,
        _("dark exit signal to RMI down"): times.dark_ms,
        _("lost inputs to RMI down"): times.lost_inputs_ms,
        _("dead controller or link to RMI down"): times.dead_ms,
        _("a failing module or link adds"): times.failing_ms,
    }
    yield ""
    yield _("Worst reaction times, without the relays' own or a lost frame:")
    width = max(map(len, times_ms)) + 1
    for what, time_ms in times_ms.items():
        yield f"  {what:<{width}}" + (_("  never") if math.isinf(time_ms) else f"{math.ceil(time_ms):>7} ms")
    slowest, fastest = budget.flash_range(station.timing, times)
    yield ""
    if slowest > math.floor(fastest):
        yield _("Accepted flash range: none. The bar blinks at any flashing aspect.")
    else:
        rates = _("{slowest} to {fastest} flashes a minute").format(
            slowest=math.ceil(slowest), fastest=math.floor(fastest)
        )
        yield _("Accepted flash range: {rates}, lit for half of each flash.").format(rates=rates)


def _stand_in(device: DeviceSpec) -> str:
    """`nrs08 init` cannot know where a module is."""
    if device.host == "127.0.0.1":
        return _(
            "host is still the placeholder 127.0.0.1, which is this computer. Unless the module is emulated, "
            "write its own host and port"
        )
    if device.serial_port.startswith("/dev/serial/by-id/adapter-"):
        words = _("port is still the placeholder {port}. Write the adapter's own path")
        return words.format(port=device.serial_port)
    return ""


def _dead_man(station: Station, device: DeviceSpec) -> str:
    kinds = []
    if device.dead_man not in (DeadMan.NONE, DeadMan.HEARTBEAT) and not device.is_dead_man_unseen:
        kinds.append(
            _("{kind} of {ms:g} ms").format(
                kind=term(device.dead_man), ms=dead_man_ms(device, station.timing)
            )
        )
    if device.heartbeat:
        kinds.append(_("heartbeat on {heartbeat}").format(heartbeat=device.heartbeat))
    return _(" and ").join(kinds) or pgettext("dead-man", "none")
