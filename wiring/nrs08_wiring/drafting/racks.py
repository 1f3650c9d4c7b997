"""An I/O device as hardware: its module, its cards, and the terminals of each point."""

from dataclasses import replace
from typing import NamedTuple

from nrs08.files.problems import BadInput, Problem
from nrs08.files.words import _
from nrs08.model import DeviceSpec, Driver, Point, Station
from nrs08.station.profile import OUTPUT_KINDS
from nrs08_wiring.circuit import Element, Kind, Part
from nrs08_wiring.drafting.blocks import Blocks
from nrs08_wiring.sizing.catalogue import Entry, Pins
from nrs08_wiring.sizing.figures import Sizing
from nrs08_wiring.sizing.parts import made_of


class Rack(NamedTuple):
    tag: str
    part: Part
    output_kind: str
    inputs: list[Pins]  # by the point's number; empty where the terminals are named after the points
    outputs: list[Pins]

    @property
    def sinks(self) -> bool:
        return self.output_kind == "sinking"

    def input(self, point: Point, key: str) -> Element:
        (pin,) = self.inputs[point.number] if self.inputs else (_name(point),)
        return Element(Kind.INPUT, self.tag, (pin, "COM"), key, point, inside=1)

    def output(self, point: Point, key: str) -> Element:
        """A transistor has one terminal, and its other side is the module's supply. A contact has two."""
        name = _name(point)
        pins = self.outputs[point.number] if self.outputs else (f"{name}+", name)
        if self.output_kind == "relay":
            return Element(Kind.OUTPUT, self.tag, (pins[0], pins[1]), key, point)
        ends = (pins[-1], "COM") if self.sinks else (f"{name}+", pins[-1])
        return Element(Kind.OUTPUT, self.tag, ends, key, point, inside=int(self.sinks))


def _name(point: Point) -> str:
    return f"{point.kind}{point.number}".upper()


def rack(station: Station, device: DeviceSpec, tag: str, sizing: Sizing, blocks: Blocks) -> Rack:
    if device.driver is Driver.GPIO:  # each output of the board is an isolated contact
        rating = _("one isolated channel for each pin, as drawn; 24 V never reaches the 3.3 V header")
        return Rack(tag, made_of(sizing.choose(tag, "gpio_board"), rating), "relay", [], [])
    counts = [max(station.numbers(device.name, outputs=way), default=-1) + 1 for way in (False, True)]
    stated = device.profile.output_kind if device.profile.output_kind in OUTPUT_KINDS else ""

    def offered(role: str, kind: str = stated) -> Entry | None:
        profiles = (device.profile.name.casefold(), "")
        fits = (
            entry
            for entry in sizing.catalogue.offers(role)
            if entry.profile in profiles and entry.link in (device.driver, "")
            if not kind or entry.output_kind in (kind, "")
        )
        return next(fits, None)

    def refusal(cause: str) -> BadInput:
        fix = _("name another part in [parts], or add one (docs/wiring.md)")
        return BadInput(Problem(f"{station.path.name}: [io.{device.name}]", cause, fix))

    if not (module := offered("module")):
        raise refusal(_("no module of the catalogue has this profile, link and kind of output"))
    kind = stated or module.output_kind or "sourcing"
    points = {key: list(module.pins(key)) for key in ("inputs", "outputs")}
    cards, bus_ma = list(filter(None, [offered("supply_card")])), module.number("bus_ma")
    card_blocks = [blocks.device(device.name)] * len(cards)
    uses = (use for use in station.uses() if use.point.device == device.name)
    # A card goes in when it is first needed, so that none changes its slot later.
    for block, is_output, number in sorted(
        (blocks.point(u.point), u.is_output, u.point.number) for u in uses
    ):
        key = "outputs" if is_output else "inputs"
        pins, card = points[key], offered(f"{key[:-1]}_card", kind)
        while card and len(pins) <= number:  # the process image has no gaps
            if bus_ma < card.number("bus_ma") and (booster := offered("bus_card")):
                cards.append(booster)
                bus_ma = booster.number("bus_ma")
            cards.append(card)
            bus_ma -= card.number("bus_ma")
            pins += [tuple(f"{len(cards)}.{pin}" for pin in each) for each in card.pins(key)]
        card_blocks += [block] * (len(cards) - len(card_blocks))
    for pins, count in zip(points.values(), counts, strict=True):
        if (pins or cards) and len(pins) < count:
            cause = _("uses point {number}, but {part} has {count} such terminals")
            raise refusal(cause.format(number=count - 1, part=module.id, count=len(pins)))
    cards += filter(None, [offered("end_card")])
    card_blocks += card_blocks[-1:] * (len(cards) - len(card_blocks))
    if counts[1] and not (stated or module.output_kind or cards):
        sizing.assume(
            _("[io.{name}] states no output_kind, so its outputs are drawn as sourcing.").format(
                name=device.name
            )
        )
    outputs = {"sourcing": _("sourcing"), "sinking": _("sinking"), "relay": _("relay contacts")}[kind]
    rating = _("profile {profile}; 24 V DC inputs against 0 V; outputs: {kind}")
    part = made_of(module, rating.format(profile=device.profile.name, kind=outputs))
    part = replace(part, cards=tuple(cards), card_blocks=tuple(card_blocks))
    return Rack(tag, part, kind, points["inputs"], points["outputs"])
