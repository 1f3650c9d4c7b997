"""Runs every check of the box against a station."""

from collections.abc import Iterator

from nrs08.files.causes import describe, in_full
from nrs08.files.problems import BadInput
from nrs08.files.words import _
from nrs08.model import Station
from nrs08.site.host import check_devices, check_disks, check_system
from nrs08.site.host.box import Computer, Finding, Level

_CHECKS = (
    check_system.station_file,
    check_system.pi_settings,
    check_system.hardware_watchdog,
    check_devices.released_pins,
    check_devices.pins_with_another_use,
    check_devices.gpio_chips,
    check_devices.serial_devices,
    check_disks.state_folder,
    check_disks.read_only_root,
    check_disks.backups,
    check_system.units,
    check_system.running_service,
    check_system.supply_and_clock,
)


def examine(station: Station, box: Computer) -> Iterator[Finding]:
    """A check that cannot be made is a finding too, and the others still run."""
    for check in _CHECKS:
        try:
            yield from check(station, box)
        except BadInput as error:
            yield from (Finding(Level.FAIL, f"{p.place} {p.cause}", p.fix) for p in error.problems)
        except OSError as error:
            fact = _("the check of {name} could not be made: {cause}").format(
                name=check.__name__.replace("_", " "), cause=describe(in_full(error))
            )
            yield Finding(Level.FAIL, fact, _("run this with sudo"))
