"""What joins the Pi to its I/O: adapters, leads and the RS-485 line. None of it is a rung."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from nrs08.files.words import _
from nrs08.model import Driver, Point, Station
from nrs08_wiring.circuit import Circuit
from nrs08_wiring.drafting.power import COMPUTER

SWITCH = "AE1"
_LINE = ("D+", "D-", "SG")


class Lead(NamedTuple):
    id: str
    start: str
    end: str
    function: str


class _Link(NamedTuple):
    driver: Driver
    tags: list[str]  # from the Pi on: its adapter or gateway, if it has one, and then each module

    @property
    def is_ethernet(self) -> bool:
        return self.driver in (Driver.TCP, Driver.RTU_OVER_TCP)


def _links(station: Station, circuit: Circuit) -> Iterator[_Link]:
    """In the order in which they came. Several modules at one address are behind a gateway."""
    tags = {e.port.device: e.tag for e in circuit.elements() if isinstance(e.port, Point)}
    found = (
        (sorted(int(tags[device.name][1:]) for device in link), link[0].driver)
        for link in station.links().values()
    )
    for numbers, driver in sorted(found):
        is_serial = driver in (Driver.RTU, Driver.RTU_OVER_TCP) or len(numbers) > 1
        yield _Link(driver, [f"AS{numbers[0]}"] * is_serial + [f"A{number}" for number in numbers])


def leads(station: Station, circuit: Circuit) -> Iterator[Lead]:
    links = list(_links(station, circuit))
    hosts = [link.tags[0] for link in links if link.is_ethernet]
    if len(hosts) == 1:
        yield Lead(f"{hosts[0]}/ETH", f"{COMPUTER}:ETH", f"{hosts[0]}:ETH", "Ethernet")
    for port, tag in enumerate([COMPUTER, *hosts] if len(hosts) > 1 else (), 1):
        yield Lead(f"{tag}/ETH", f"{SWITCH}:{port}", f"{tag}:ETH", "Ethernet")
    for port, tag in enumerate((link.tags[0] for link in links if link.driver is Driver.RTU), 1):
        yield Lead(f"{tag}/USB", f"{COMPUTER}:USB{port}", f"{tag}:USB", "USB")
    for driver, tags in links:
        if driver is Driver.GPIO:
            yield Lead(f"{tags[0]}/J1", f"{COMPUTER}:J8", f"{tags[0]}:J1", _("The Pi's 40-pin header"))
        for near, far in pairwise(tags):
            yield from (Lead(f"{far}/{pin}", f"{near}:{pin}", f"{far}:{pin}", "RS-485") for pin in _LINE)
        if len(tags) > 1:
            plus, minus = (f"{tags[-1]}:{pin}" for pin in _LINE[:2])
            yield Lead(f"{tags[0]}/R", plus, minus, _("Terminating resistor, 120 Ω"))


def needs(station: Station, circuit: Circuit) -> Iterator[tuple[str, str, str]]:
    """One of each is ordered: its tag, its role and its unit."""
    links = list(_links(station, circuit))
    if sum(link.is_ethernet for link in links) > 1:
        yield from ((SWITCH, "ethernet_switch", ""), (COMPUTER, "ethernet_lead", ""))
    for link in links:
        first, *others = link.tags
        if link.driver is Driver.GPIO:
            yield first, "header_lead", ""
        if link.is_ethernet:
            yield first, "ethernet_lead", ""
        if others:
            yield first, "gateway" if link.is_ethernet else "serial_lead", ""
            yield first, "line_resistor", ""
            yield from ((tag, "serial_cable", "m") for tag in others)
