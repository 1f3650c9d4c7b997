"""The Pi, its links and its I/O, card by card: what is wired to each terminal."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import chain
from string import digits

from nrs08.files.words import _
from nrs08.model import Station
from nrs08_wiring.building.panel import Panel
from nrs08_wiring.drafting.power import COMPUTER
from nrs08_wiring.drawing.sheet import BLUE, BOTTOM, GREY, LEFT, RIGHT, TOP, Sheet
from nrs08_wiring.sizing.catalogue import Entry

_ACROSS = 4
_PITCH = (RIGHT - LEFT + 16) / _ACROSS
_WIDTH, _HEAD, _LINE = _PITCH - 16, 46, 17
_MOST_LINES = 48

_Line = tuple[str, str, str]  # a terminal, its wire, and what that is for
_Card = tuple[str, str, str, list[_Line]]  # a tag, a type and a name


def rack_sheets(station: Station, panel: Panel) -> Iterator[Sheet]:
    uses = {
        str(use.point): f"{use.point.kind}{use.point.number} · {use.key} · {use.owner}"
        for use in reversed(list(station.uses()))  # a shared input is its first indicator's
    }
    wired: defaultdict[str, list[tuple[str, str]]] = defaultdict(list)
    for wire in panel.wires:
        for near, far in ((wire.start, wire.end), (wire.end, wire.start)):
            is_resistor = wire.kind == "lead" and near.partition(":")[0] == far.partition(":")[0]
            wired[near].append((wire.id, f"{far}, 120 Ω" if is_resistor else uses.get(wire.point, far)))
    linked = (end for wire in panel.wires if wire.kind == "lead" for end in (wire.start, wire.end))
    tags = dict.fromkeys([COMPUTER, *(end.partition(":")[0] for end in linked)])
    ends: defaultdict[str, list[str]] = defaultdict(list)
    for tag, _colon, pin in (end.partition(":") for end in wired):
        ends[tag] += [pin] * ("." not in pin)
    entries = {
        i.tags[0]: i.entry for i in reversed(panel.pieces) if i.entry and i.entry.role != "ethernet_lead"
    }
    yield from _sheets(
        _("The Pi and its links"), [_listed(tag, entries[tag], f"{tag}:", ends[tag], wired) for tag in tags]
    )
    for tag, part in panel.circuit.parts.items():
        if part.cards:
            cards = [
                _listed(label, entry, f"{tag}:{slot}." if slot else f"{tag}:", [], wired)
                for slot, (label, entry) in enumerate(part.pieces(tag))
            ]
            yield from _sheets(_("I/O cards of {tag}").format(tag=tag), cards)


def _sheets(title: str, whole: list[_Card]) -> Iterator[Sheet]:
    cards = [
        (tag, kind, name, lines[first : first + _MOST_LINES])
        for tag, kind, name, lines in whole
        for first in range(0, len(lines) or 1, _MOST_LINES)
    ]
    sheet, y = Sheet(title), TOP + 6
    for row in (cards[first : first + _ACROSS] for first in range(0, len(cards), _ACROSS)):
        height = _HEAD + _LINE * max(len(card[-1]) for card in row) + 6
        if y + height > BOTTOM:
            yield sheet
            sheet, y = Sheet(_("{title}, continued").format(title=title)), TOP + 6
        for place, card in enumerate(row):
            sheet.group("card")
            sheet.box(LEFT + place * _PITCH, y, _WIDTH, height)
            _card(sheet, LEFT + place * _PITCH, y, *card)
        y += height + 10
    yield sheet


def _listed(
    tag: str, entry: Entry, prefix: str, others: list[str], wired: Mapping[str, list[tuple[str, str]]]
) -> _Card:
    """`others` are terminals that the catalogue does not name."""
    pins = {pin for sets in entry.terminals.values() for pin in chain(*sets)}.union(others)
    lines = [
        (pin, wire, use)
        for pin in sorted(pins, key=lambda pin: (pin.rstrip(digits), len(pin), pin))
        for wire, use in wired.get(prefix + pin, [("", "")])
    ]
    return tag, f"{entry.maker} {entry.type}", entry.name, lines


def _card(sheet: Sheet, x: float, y: float, tag: str, kind: str, name: str, lines: list[_Line]) -> None:
    sheet.text(tag, x + 8, y + 21, 16, "start", bold=True, room=70)
    sheet.text(kind, x + 84, y + 21, 14, "start", room=_WIDTH - 90)
    sheet.text(name, x + 8, y + 40, 13, "start", colour=BLUE, room=_WIDTH - 16)
    for number, (pin, wire, use) in enumerate(lines):
        level = y + _HEAD + _LINE * (number + 0.5)
        sheet.text(pin, x + 54, level + 5, 13, "end", bold=True, room=52)
        sheet.place("end", x + 70, level)
        if wire:
            sheet.wire((x + 70, level), (x + 80, level))
            sheet.text(wire, x + 84, level + 4, 12, "start", colour=GREY, room=54)
        sheet.text(
            use or _("free"),
            x + 142,
            level + 5,
            13,
            "start",
            colour="black" if use else GREY,
            room=_WIDTH - 146,
        )
