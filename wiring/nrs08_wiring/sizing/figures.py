"""The figures that a box is designed to, each with its limits, and the choice of parts by them."""

import math
import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from nrs08.files.problems import Problem
from nrs08.files.words import _, language
from nrs08.model import Station
from nrs08_wiring.sizing.catalogue import Catalogue, Entry

_MOST_TAGS = 6
_SLACK = 1e-9


class Figure(NamedTuple):
    name: str
    value: float
    unit: str
    low: float | None = None
    high: float | None = None
    topic: str = ""
    subject: str = ""  # tags
    is_advice: bool = False  # outside its limits it gives a caution, never a refusal
    fix: str = ""  # what to do then, if another part is not the best answer

    @property
    def holds(self) -> bool:
        low, high = self.low or 0, math.inf if self.high is None else self.high
        return low - _SLACK <= self.value <= high + _SLACK

    @property
    def shown(self) -> str:
        return _amount(self.value, self.unit)

    @property
    def limit(self) -> str:
        low, high = (None if end is None else _amount(end, self.unit) for end in (self.low, self.high))
        if low and high:
            return _("from {low} to {high}").format(low=low, high=high)
        if low:
            return _("at least {low}").format(low=low)
        return _("at most {high}").format(high=high) if high else ""


Check = Callable[[Entry], Iterable[Figure]]


def _amount(value: float, unit: str) -> str:
    if unit == "mA" and value >= 10_000:
        return _amount(value / 1000, "A")
    return f"{value:.0f} {unit}".strip() if value >= 100 else f"{value:.3g} {unit}".strip()


class Sizing:
    """Chooses each part, and keeps the figures and the assumptions that it was chosen by."""

    def __init__(self, station: Station) -> None:
        self.catalogue = Catalogue(station)
        self.assumptions: dict[str, None] = {}
        self._place = station.path.name
        self._tags: dict[tuple[Figure, Entry | None], list[str]] = {}

    def choose(self, tag: str, role: str, check: Check = lambda _entry: (), topic: str = "") -> Entry:
        """The first part that suits; failing that, the nearest. One for another voltage is the furthest."""

        def distance(entry: Entry) -> tuple[bool, int]:
            units = [figure.unit for figure in check(entry) if not figure.holds]
            return "V" in units, len(units)

        entry = min(self.catalogue.offers(role), key=distance)
        self.note(tag, topic or entry.name, *check(entry), entry=entry)
        return entry

    def note(self, tag: str, topic: str, *figures: Figure, entry: Entry | None = None) -> None:
        for figure in figures:
            self._tags.setdefault((figure._replace(topic=topic), entry), []).append(tag)

    def assume(self, sentence: str) -> None:
        self.assumptions[sentence] = None

    def figures(self) -> tuple[Figure, ...]:
        topics = list(dict.fromkeys(figure.topic for figure, _entry in self._tags))
        figures = (figure._replace(subject=_listed(tags)) for (figure, _entry), tags in self._tags.items())
        return tuple(sorted(figures, key=lambda figure: topics.index(figure.topic)))

    @property
    def refuses(self) -> bool:
        return any(not (figure.holds or figure.is_advice) for figure, _entry in self._tags)

    def misfits(self) -> Iterator[Problem]:
        for (figure, entry), tags in self._tags.items():
            if not figure.holds:
                part = f" ({entry.maker} {entry.type})" if entry and entry.type else ""
                cause = _("{name} is {value}, and must be {limit}")
                fix = _("check the site's figures, or use a shorter or a thicker cable")
                if entry:
                    fix = _("check the site's figures, or add a part that suits as {role} (docs/wiring.md)")
                    fix = fix.format(role=entry.role)
                yield Problem(
                    f"{self._place}: {_listed(tags)}{part}",
                    cause.format(name=figure.name, value=figure.shown, limit=figure.limit),
                    figure.fix or fix,
                )


def _listed(tags: list[str]) -> str:
    return " ".join(tags) if len(tags) <= _MOST_TAGS else f"{tags[0]} … {tags[-1]}"


def decimal(figures: str) -> str:
    """With the language's decimal mark. Not for users' names, in which a point is a point."""
    return re.sub(r"(?<=\d)(?<!§\d)\.(?=\d)", ",", figures) if language() == "es" else figures
