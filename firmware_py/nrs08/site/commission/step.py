"""One check: what to do, what the program watches, and what in the station file its result rests on."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping, Set
from dataclasses import dataclass, fields, is_dataclass
from functools import cached_property, partial

from nrs08 import __version__
from nrs08.cause import Cause
from nrs08.files.words import _
from nrs08.model import IndicatorSpec, Point, Station
from nrs08.site.commission.levels import Level, Levels
from nrs08.site.commission.service_checks import Status, reads
from nrs08.site.commission.wiring_check import Expected
from nrs08.station.tags import Tags
from nrs08.vital.host import Host

Check = Callable[[Status], Iterator[str]]
Measured = tuple[bool, list[Cause]]  # whether it is within its limits, and what to record


@dataclass(frozen=True)
class Step:
    key: str  # its number, and what tells it from the others of that number
    do: str
    expect: str
    tests: object  # every key and time that it tests; a change of one voids its result
    inputs: Expected | None = None  # watched with the service stopped
    timed: Callable[[Levels, float], Measured | None] | None = (
        None  # from them, since a time; None until seen
    )
    trial: Callable[[Host], Measured] | None = None  # then run, with the I/O to itself
    status: Check | None = None  # watched with it running
    first: Check | None = None  # must be so before the rest
    question: str = ""  # for what cannot be watched
    needs_word: bool = False  # doing it changes nothing that is watched, so the tester says when it is done
    must_happen: bool = False  # what is expected does not count if it was so from the start
    lasts_ms: float = 300
    bars: tuple[str, ...] = ()  # that a box which is not yet accepted may light
    tidies: bool = False  # it shows that the steps before it left nothing behind, so it follows any of them

    @property
    def number(self) -> int:
        return int(self.key.split()[0])

    @cached_property
    def basis(self) -> str:
        """A digest of what it tests. Another release may judge otherwise, so that counts too."""
        facts = json.loads(json.dumps([__version__, self.tests], default=_plain), parse_int=float)
        return hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:32]


def asked(key: str, do: str, expect: str, tests: object, bars: tuple[str, ...] = ()) -> Step:
    return Step(key, do, expect, tests, question=_("Was it so?"), bars=bars)


def terminal(station: Station, point: Point) -> object:
    """What decides where a point is, and what its level means."""
    device = station.devices[point.device]
    return point, device.link, device.unit, device.chip, device.profile, device.inputs_active_low


@dataclass(frozen=True)
class Unit:
    """An indicator, with its parts' tags."""

    station: Station
    spec: IndicatorSpec
    tags: Tags

    @property
    def names(self) -> dict[str, object]:
        """For the blanks of a phrase."""
        spec = self.spec
        return {"signal": spec.signal, "name": spec.name, "output": spec.bar_output, **vars(self.tags)}

    def levels(self, **due: frozenset[Level]) -> Expected:
        """Of those inputs that it has."""
        return {self.spec.inputs[key]: level for key, level in due.items() if key in self.spec.inputs}

    def reads(self, **due: bool) -> Check:
        """The same, as the running service reports them."""
        return partial(reads, self.spec, due)

    def facts(self, *keys: str) -> object:
        """Its circuit, and where those of its points are."""
        station, spec, parts = self.station, self.spec, self.station.parts
        points = {**spec.inputs, **spec.outputs}
        where = {key: terminal(station, points[key]) for key in keys if key in points}
        catalogue = parts.catalogue and parts.catalogue.name
        return spec.signal, spec.mode, self.tags, catalogue, parts.chosen, station.supply.lamp_volts, where

    def drive(self) -> object:
        """All that stands between its signal and its bar."""
        spec, devices = self.spec, self.station.devices
        beats = [devices[point.device].heartbeat for point in spec.outputs.values()]
        guards = [terminal(self.station, beat) for beat in beats if beat]
        return self.facts(*spec.inputs, *spec.outputs), guards, spec.flash_ms


def _plain(value: object) -> object:
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Set):
        return sorted(value)
    raise TypeError(value)
