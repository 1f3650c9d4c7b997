"""Real parts as data: the shipped catalogue, and a station's own."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

from nrs08.files.problems import BadInput, Problem, quoted, suggest
from nrs08.files.text import read_text
from nrs08.files.toml import Document, Table, fold
from nrs08.files.words import _
from nrs08.model import Driver, Station
from nrs08.station.profile import OUTPUT_KINDS
from nrs08_wiring.sizing.prices import Price, read_price
from nrs08_wiring.sizing.roles import NUMBERS, OTHERS, ROLES, TERMINALS

Pins = tuple[str, ...]
_SHIPPED = Path(__file__).with_name("catalogue.toml")
_MOUNTS = ("rail", "plate", "door", "loose", "outside")
_PIN = re.compile(r"[\w+/-]{1,8}")
_MAY_BE_ZERO = ("ma", "bus_ma", "late_percent", "drop_volts", "low_volts")
_OWN_PINS = ("coil", "fronts", "backs", "inputs", "outputs", "load", "earth")
_TWO_POLES = {"isolator": "fronts", "arrester": "outputs"}


@dataclass(frozen=True)
class Entry:
    id: str
    role: str  # the one that it is taken for; the first of `roles` until then
    roles: tuple[str, ...]
    maker: str  # empty for a part that is bought to its rating
    type: str
    source: str
    mount: str
    unconfirmed: tuple[str, ...]  # the keys that no source gave
    numbers: Mapping[str, float] = field(compare=False)
    terminals: Mapping[str, tuple[Pins, ...]] = field(compare=False)
    sizes: tuple[float, ...] = ()  # of a fuse, in amperes
    profile: str = ""  # these three narrow what a module or a card is for
    link: str = ""
    output_kind: str = ""
    accessories: "tuple[Entry, ...]" = ()
    price: Price | None = field(default=None, compare=False)  # of one, or of a metre

    @property
    def name(self) -> str:
        return _(ROLES[self.role].name)

    @property
    def width_mm(self) -> float:
        return self.number("width_mm")

    @property
    def height_mm(self) -> float:
        return self.number("height_mm")

    def number(self, key: str, default: float = 0) -> float:
        return self.numbers.get(key, default)

    def pins(self, key: str) -> tuple[Pins, ...]:
        return self.terminals.get(key, ())

    def pair(self, key: str, index: int = 0) -> tuple[str, str]:
        first, second = self.terminals[key][index]
        return first, second

    def has(self, pin: str) -> bool:
        return any(pin in pins for sets in self.terminals.values() for pins in sets)

    def doubts(self) -> str:
        """What must be checked against the maker's data sheet before ordering."""
        values = {key: f"{value:g}" for key, value in self.numbers.items()}
        values |= {key: " ".join("/".join(pins) for pins in sets) for key, sets in self.terminals.items()}
        words = OTHERS | TERMINALS | NUMBERS
        return "; ".join(_(words[key]).format(value=values.get(key)) for key in self.unconfirmed)


class Catalogue:
    """A station's own parts come before the shipped ones. A part that it names for a role is the only one."""

    def __init__(self, station: Station) -> None:
        path, entries = station.parts.catalogue, shipped()
        if path:
            own = read_catalogue(path, entries)
            # A price alone must not change which part is taken.
            ahead = {
                name: entry for name, entry in own.items() if entry.numbers is not _numbers(entries, name)
            }
            merged = ahead | entries | own
            entries = {
                name: replace(entry, accessories=tuple(merged[each.id] for each in entry.accessories))
                for name, entry in merged.items()
            }
        self._by_role = {
            role: [replace(entry, role=role) for entry in entries.values() if role in entry.roles]
            for role in ROLES
        }
        problems = []
        for role in (role for role, offers in self._by_role.items() if not offers):
            cause = _("replaces the only {role} with a part of another role").format(role=role)
            problems.append(Problem(str(path), cause, _("give your part another name")))
        for role, name in station.parts.chosen.items():
            place, known = f"{station.path.name}: [parts] {role}", self._by_role.get(role, [])
            self._by_role[role] = [entry for entry in known if entry.id == fold(name)]
            if role not in ROLES:
                problems.append(Problem(place, _("is not a role of a part"), suggest(role, ROLES)))
            elif not self._by_role[role]:
                cause = _("{name} is no such part of the catalogue").format(name=quoted(name))
                problems.append(Problem(place, cause, suggest(name, [entry.id for entry in known])))
        if problems:
            raise BadInput(*problems)

    def offers(self, role: str) -> list[Entry]:
        return self._by_role[role]


def _numbers(entries: Mapping[str, Entry], name: str) -> Mapping[str, float] | None:
    return entries[name].numbers if name in entries else None


@cache
def shipped() -> dict[str, Entry]:
    return read_catalogue(_SHIPPED, {})


def read_catalogue(path: Path, known: Mapping[str, Entry]) -> dict[str, Entry]:
    """Its parts may take accessories from `known`. One with only a price is the known part of that name."""
    document = Document(read_text(path, limit_mb=1), str(path))
    document.root.integer("format", 1, 1, 1)
    tables = {fold(name): table for name, table in document.root.named_tables("part").items()}
    if not tables:
        document.root.complain(None, _("has no part"), _("start each with a line like [part.my-relay]"))
    priced = {
        name for name, table in tables.items() if name in known and "role" not in table and "price" in table
    }
    entries = {name: known[name] if name in priced else _entry(name, table) for name, table in tables.items()}
    loose = {n: e for n, e in {**known, **entries}.items() if e.mount == "loose" or e.role == "converter"}
    currency = ""
    for name, table in tables.items():
        price = read_price(table, currency)
        currency = currency or (price.currency if price else "")
        entries[name] = replace(entries[name], price=price)
        if name not in priced:
            wanted = map(fold, _texts(table, "accessories", loose))
            entries[name] = replace(entries[name], accessories=tuple(loose[each] for each in wanted))
    document.finish()
    return entries


def _entry(name: str, table: Table) -> Entry:
    roles = tuple(map(fold, _texts(table, "role", ROLES)))
    role = ROLES[roles[0] if roles else "wire"]
    mount = table.choice("mount", _MOUNTS, role.mount)
    needed = [key for each in roles for key in ROLES[each].needs.split()]
    for key in dict.fromkeys(["role", *needed] + ["width_mm", "height_mm"] * (mount in ("rail", "plate"))):
        if key not in table or table.raw(key) == []:
            fix = _("add it from the data sheet; docs/wiring.md has an example")
            table.complain(None, _("{key} is missing").format(key=key), fix)
    read = {key: table.number(key, None, 0 if key in _MAY_BE_ZERO else 0.01, 1e6) for key in NUMBERS}
    numbers = {key: value for key, value in read.items() if value is not None}
    for low, high in (("low_volts", "high_volts"), ("low_ma", "high_ma")):
        if numbers.get(low, 0) > numbers.get(high, 1e6):
            table.complain(low, _("is above {key}").format(key=high), _("swap them"))
    terminals = _terminals(table, roles)
    if "converter" in roles:  # it is drawn, even if the catalogue only lists it
        terminals = {"supply": (("+Vin", "-Vin"),), "outputs": (("+Vo", "-Vo"),)} | terminals
    maker, kind, source = (table.text(key, "") for key in ("maker", "type", "source"))
    sizes = _sizes(table)
    doubted = tuple(map(fold, _texts(table, "unconfirmed", [*OTHERS, *terminals, *numbers])))
    if not source:
        doubted = (*["type"] * bool(kind), *["sizes"] * bool(sizes), *terminals, *numbers)
    return Entry(
        id=name,
        role=roles[0] if roles else "wire",
        roles=roles,
        maker=maker,
        type=kind,
        source=source,
        mount=mount,
        unconfirmed=doubted,
        numbers=numbers,
        terminals=terminals,
        sizes=sizes,
        profile=fold(table.text("profile", "")),
        link=table.choice("link", Driver, ""),
        output_kind=table.choice("output_kind", OUTPUT_KINDS, ""),
    )


def _texts(table: Table, key: str, choices: "Mapping[str, object] | list[str] | None" = None) -> list[str]:
    """One text, or a list of them."""
    value = table.raw(key)
    texts = [] if value is None else [value] if isinstance(value, str) else value
    if not isinstance(texts, list) or not all(isinstance(text, str) for text in texts):
        table.complain(key, _("is not text or a list of texts"), _("put each in double quotes"))
        return []
    unknown = [text for text in texts if choices is not None and fold(text) not in choices]
    for text in unknown:
        table.complain(
            key, _("{value} is not known").format(value=quoted(text)), suggest(text, choices or ())
        )
    return [text for text in texts if text not in unknown]


def _terminals(table: Table, roles: tuple[str, ...]) -> dict[str, tuple[Pins, ...]]:
    terminals = {}
    is_card = any(role == "module" or role.endswith("_card") for role in roles)
    for key in TERMINALS:
        sets = tuple(tuple(text.split()) for text in _texts(table, key))
        is_single = is_card and (
            key == "inputs" or (key == "outputs" and fold(str(table.raw("output_kind"))) != "relay")
        )
        count, example = (1, '["1", "2"]') if is_single or key == "earth" else (2, '"13 14"')
        if any(
            len(set(pins)) != len(pins)
            or (len(pins) != count and key != "separated")
            or not all(map(_PIN.fullmatch, pins))
            for pins in sets
        ):
            cause = _("does not name its terminals as it should")
            table.complain(key, cause, _("write it like {example}").format(example=example))
        elif len(sets) == 1 and any(_TWO_POLES.get(role) == key for role in roles):
            table.complain(
                key, _("has one pole"), _("write it like {example}").format(example='["1 2", "3 4"]')
            )
        elif sets:
            terminals[key] = sets
    # Only one side of an interface relay's changeover contacts is ever wired.
    own = [key for key in _OWN_PINS if key != "backs" or roles != ("voltage_input",)]
    used = Counter(pin for key in own for pins in terminals.get(key, ()) for pin in pins)
    used.update(
        {pin for pins in terminals.get("supply", ()) for pin in pins} - {*terminals.get("coil", [()])[0][1:]}
    )
    for pin in (pin for pin, count in used.items() if count > 1):
        cause = _("uses terminal {pin} twice").format(pin=pin)
        table.complain(None, cause, _("give each contact its own; of a changeover contact, list one side"))
    return terminals


def _sizes(table: Table) -> tuple[float, ...]:
    sizes = table.raw("sizes")
    if isinstance(sizes, list) and all(type(size) in (int, float) and 0 < size < 1e4 for size in sizes):
        return tuple(sorted(sizes))
    if sizes is not None:
        fix = _("write it like {example}").format(example="[0.5, 1, 2]")
        table.complain("sizes", _("is not a list of amperes"), fix)
    return ()
