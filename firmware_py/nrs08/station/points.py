"""Hands out a station's free points, and adds modules when they run out."""

import itertools
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

from nrs08.files.toml import fold
from nrs08.model import DeadMan, Driver, Point, Profile, Station
from nrs08.station.reader import LIMIT_DEVICES

Keys = dict[str, Any]  # of a table in the station file

_CARD = 8  # points of a rack, which may all fail together
_LARGEST_MODULE = 32  # a profile with more points, or with no number, is a rack of cards
_LARGEST_RACK = 512
# In the order of use. Pins 0 to 3 belong to the board. Those up to 8 are pulled up while it boots.
_PINS = {
    "di": (17, 27, 22, 24, 5, 6, 12, 13, 16, 4, 7, 8, 9, 10, 11, 14, 15, 19, 20, 21, 25, 18),
    "do": (26, 23, 18, 25, 21, 20, 19, 15, 14, 11, 10, 9, 12, 13, 16, 17, 22, 24, 27),
}
# No card of a rack holds outputs of both groups, so one that sticks on neither lights a bar nor hides it.
_APART = (frozenset({"rmi", "bar", "flashing", "lamp"}), frozenset({"rpb", "healthy", "heartbeat"}))
_BARS = ("rmi", "bar")


class Module(NamedTuple):
    """The kind of device that gives the points."""

    keys: Keys  # that all its tables have
    profile: Profile


class NoRoom(Exception):
    pass


class NoStandby(Exception):
    """Without KW, a direct indicator would be dark whenever the controller stopped."""


class Points:
    def __init__(self, module: Module, old: Station | None, *, is_supervised: bool) -> None:
        """A supervised box, unlike the norm's, gets `alive` on each card whose inputs are handed out."""
        self.added: dict[str, Keys] = {}
        """By device: a new one's whole table, or what an old one's gains."""
        self._module, self._driver = module, Driver(module.keys["driver"])
        self._is_supervised, self._cards = is_supervised, cache(self._cards_of)
        # A heartbeat would wear a relay output out.
        has_relays = module.profile.output_kind in ("relay", "by-model")
        self._can_beat = not has_relays or module.profile.dead_man is DeadMan.NONE
        specs = old.devices.values() if old else ()
        self._names = {fold(spec.name) for spec in specs}
        self._ports = {spec.serial_port or spec.port for spec in specs if spec.serial_port or spec.host}
        self._devices = [
            spec.name
            for spec in specs
            if (spec.driver, spec.profile.name, spec.chip)
            == (self._driver, module.profile.name, module.keys.get("chip"))
        ]
        self._uses = {use.point: use.key for use in old.uses()} if old else {}
        self._with_bars = {point.device for point, key in self._uses.items() if key in _BARS}
        self._guarded = self._with_bars | {spec.name for spec in specs if spec.dead_man is not DeadMan.NONE}
        # One that is built gains none, since KW would change the wires of all its indicators.
        self._beating = {spec.name for spec in specs if spec.heartbeat}
        self._never_beating = self._with_bars - self._beating
        if old and old.alarm.healthy and (name := old.alarm.healthy.device) not in self._with_bars:
            self._devices = [each for each in self._devices if each != name or self._can_beat]  # see `alarm`
        for pin in (spec.direction for spec in specs if spec.direction.startswith("gpio")):
            self._uses |= {Point(name, "gpio", int(pin[4:])): "direction" for name in self._devices}

    def inputs(self, keys: Sequence[str]) -> dict[str, Point]:
        """On one card, unless none is that large."""
        most = max(map(len, self._cards("", "di")), default=0) - self._is_supervised
        if most < 1:
            raise NoRoom
        given: dict[str, Point] = {}
        for some in (keys[start : start + most] for start in range(0, len(keys), most)):
            cards = (card for name in self._with_more(self._devices) for card in self._cards(name, "di"))
            card = next(
                card for card in cards if len(self._free(card)) - self._lacks_alive(card) >= len(some)
            )
            if self._lacks_alive(card):
                self._uses[point := self._free(card)[:_CARD][-1]] = "alive"
                self.added.setdefault(point.device, {}).setdefault("alive", []).append(str(point))
            given |= self._take(dict(zip(some, self._free(card), strict=False)))
        return given

    def outputs(self, keys: Sequence[str], beside: str) -> dict[str, Point]:
        """An indicator's, on one device, which is given a heartbeat if it has no other dead-man.

        So it is with RPB, where it can be, against a module that holds its outputs.
        """
        is_wanted, needs_kw = self._can_beat and "rpb" in keys, {"rpb", "flashing"} <= set(keys)
        if needs_kw and not self._can_beat:
            raise NoStandby
        names = [name for name in self._devices if not (needs_kw and name in self._never_beating)]
        for name in self._with_more(sorted(names, key=beside.__ne__)):
            has_settled = name in self._beating or name in self._never_beating
            needs_one = name not in self._guarded or (is_wanted and not has_settled)
            # On the header it comes first, and so takes gpio26 as in the drawings.
            with_one = ("heartbeat", *keys) if self._driver is Driver.GPIO else (*keys, "heartbeat")
            if given := self._on(name, with_one if needs_one else keys):
                break
        self._with_bars.add(name)
        self._guarded.add(name)
        if beat := given.pop("heartbeat", None):
            self._beating.add(name)
            watchdog = {"heartbeat": beat} | self.inputs(["kw_back"])
            self.added.setdefault(name, {}).update({key: str(point) for key, point in watchdog.items()})
        return given

    def alarm(self, keys: Sequence[str]) -> dict[str, Point]:
        """Away from the bars and from each other, as far as the station's devices allow.

        With no KW to open the loop, `healthy` gets a module to itself: no other can then hold it closed.
        """
        given: dict[str, Point] = {}
        for key in keys:
            used = {point.device for point in given.values()}
            names = [name for name in self._devices if name not in used - self._beating]
            names.sort(key=lambda name: (name in used, name in self._with_bars))
            is_alone = key == "healthy" and self._is_supervised and not self._can_beat
            guarded = (name for name in self._with_more([] if is_alone else names) if name in self._guarded)
            given |= next(filter(None, (self._on(name, [key]) for name in guarded)))
            if is_alone:
                self._devices.remove(given[key].device)
        return given

    def _on(self, device: str, keys: Sequence[str]) -> dict[str, Point]:
        """All of these outputs, or none."""
        given: dict[str, Point] = {}
        cards = self._cards(device, "do")
        for key in keys:
            others = _APART[key in _APART[0]] if len(cards) > 1 else frozenset()
            fit = (card for card in cards if others.isdisjoint(map(self._uses.get, card)))
            if not (point := next((point for card in fit for point in self._free(card)), None)):
                for taken in given.values():
                    del self._uses[taken]
                return {}
            given |= self._take({key: point})
        return given

    def _take(self, points: dict[str, Point]) -> dict[str, Point]:
        self._uses |= {point: key for key, point in points.items()}
        return points

    def _free(self, card: Sequence[Point]) -> list[Point]:
        return [point for point in card if point not in self._uses]

    def _lacks_alive(self, card: Sequence[Point]) -> bool:
        return self._is_supervised and "alive" not in map(self._uses.get, card)

    def _cards_of(self, device: str, kind: str) -> list[list[Point]]:
        """A module that is not a rack is one card."""
        if self._driver is Driver.GPIO:
            is_header = self._module.keys.get("chip", "pinctrl").startswith("pinctrl")
            return [[Point(device, "gpio", pin) for pin in _PINS[kind] if is_header]]
        profile = self._module.profile
        count, side = (
            (profile.inputs, profile.input_side) if kind == "di" else (profile.outputs, profile.output_side)
        )
        count = _LARGEST_RACK if count is None else min(count, _LARGEST_RACK)
        size = _CARD if count > _LARGEST_MODULE else _LARGEST_MODULE
        return [
            [Point(device, kind, n) for n in range(start, min(start + size, count)) if n not in side.holes]
            for start in range(0, count, size)
        ]

    def _with_more(self, names: Sequence[str]) -> Iterable[str]:
        """These devices, and then a new one. What does not fit on that fits nowhere."""
        yield from tuple(names)
        is_gpio = self._driver is Driver.GPIO
        if len(self._names) < LIMIT_DEVICES and not (is_gpio and self._devices):
            first = "pi" if is_gpio else "rack" if len(self._cards("", "di")) > 1 else "m1"
            numbered = (f"m{number}" for number in itertools.count(len(self._names) + 1))
            name = next(name for name in numbered if name not in self._names) if self._names else first
            self._names.add(name)
            self.added[name] = self._module.keys | ({} if is_gpio else self._link())
            self._devices.append(name)
            if self._module.profile.dead_man is not DeadMan.NONE:
                self._guarded.add(name)
            yield name
        raise NoRoom

    def _link(self) -> Keys:
        """One of its own, since two modules on one bus are too slow for the default timing.

        The address is a stand-in: a guess might reach a module that belongs to something else.
        """
        link: Keys = {} if self._driver is Driver.RTU else {"host": "127.0.0.1"}
        adapters = (f"/dev/serial/by-id/adapter-{number}" for number in itertools.count(2))
        is_first = not any(isinstance(port, str) for port in self._ports)
        ports: Iterable[int | str] = (
            itertools.count(5020) if link else ["/dev/rs485"] if is_first else adapters
        )
        self._ports.add(port := next(port for port in ports if port not in self._ports))
        return link | {"port": port, "unit": self._module.profile.unit}
