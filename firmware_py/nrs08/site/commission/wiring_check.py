"""What the inputs should read, and what a difference says about the wiring."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from nrs08.core import Mode
from nrs08.files.words import _
from nrs08.model import Point, Station
from nrs08.site.commission.levels import Level, Levels

Expected = Mapping[Point, frozenset[Level]]
Seen = Mapping[Point, Level]

ON, OFF, LIT = frozenset({Level.ON}), frozenset({Level.OFF}), frozenset({Level.ON, Level.PULSING})
_LAMPS = ("e1", "e2", "white")
_AT_REST = {
    **dict.fromkeys((*_LAMPS, "rcr_back", "bar_lit", "silence"), OFF),
    **dict.fromkeys(("rcr", "rsa_back", "rmi_back", "kw_back", "main", "auxiliary"), ON),
    **dict.fromkeys(("flashing_lit", "sense"), LIT),
    **dict.fromkeys(("lit", "alive"), frozenset({Level.PULSING})),
}


class WiringCheck:
    def __init__(self, station: Station) -> None:
        uses = [use for use in station.uses() if not use.is_output]
        signals = {spec.name: spec.signal for spec in station.indicators}
        self._names = {use.point: f"{use.owner} {use.key} ({use.point})" for use in reversed(uses)}
        self._lamps = {use.point for use in uses if use.key in _LAMPS}
        self._rsas = {use.point for use in uses if use.key == "rsa_back"}
        self._signals = {use.point: signals.get(use.owner) for use in uses}
        self.by_signal: dict[str, dict[str, set[Point]]] = {s: defaultdict(set) for s in signals.values()}
        for use in uses:
            if use.owner in signals:
                self.by_signal[signals[use.owner]][use.key].add(use.point)
        # With its outputs off, a `direct` indicator flashes only if it has a standby; a `single` one never.
        others = [spec for spec in station.indicators if spec.mode is not Mode.UNIVERSAL]
        unlit = {spec.inputs.get(key) for spec in others for key in ("flashing_lit", "lit")}
        self.rest: Expected = {use.point: _AT_REST[use.key] for use in uses if use.point not in unlit}
        """With every exit signal at red, and every output off."""
        self._wrong_at_rest: dict[Point, Level] = {}

    def of(self, signal: str, **levels: frozenset[Level]) -> Expected:
        return {point: level for key, level in levels.items() for point in self.by_signal[signal][key]}

    def see(self, levels: Levels, now_ms: float) -> Seen:
        return {point: levels.settled(point, now_ms, is_lamp=point in self._lamps) for point in self.rest}

    def remember_rest(self, seen: Seen) -> None:
        """What is wrong at rest is not held against every later step, and may turn out to be inverted."""
        self._wrong_at_rest = {point: level for point, level in seen.items() if level not in self.rest[point]}

    def is_at_rest(self, seen: Seen) -> bool:
        return not any(self._has_moved(point, level) for point, level in seen.items())

    def findings(self, expected: Expected, seen: Seen) -> Iterator[str]:
        wrong = [point for point, levels in expected.items() if seen[point] not in levels]
        due = [point for point, levels in expected.items() if levels != self.rest[point]]
        if expected is not self.rest and len(expected) == len(self.rest):
            wrong = [p for p in wrong if p in due or self._wrong_at_rest.get(p) != seen[p]]
        if unread := sorted({point.device for point in wrong if seen[point] is Level.UNKNOWN}):
            yield _("The inputs of {devices} are not being read.").format(devices=", ".join(unread))
            return
        missing = [p for p in wrong if p in due and not self._has_moved(p, seen[p])]
        strays = [p for p in wrong if p not in due and self._has_moved(p, seen[p])]
        others = {self._signals[point] for point in strays}
        if (
            due
            and len(missing) == len(due)
            and len(others) == 1
            and not others & {None, self._signals[due[0]]}
        ):
            text = _(
                "The inputs of {other} changed, and those of {own} did not: the two signals are swapped."
            )
            yield text.format(other=others.pop(), own=self._signals[due[0]])
        elif len(missing) == len(strays) == 1:
            text = _("{stray} changed in place of {missing}: the two wires are swapped.")
            yield text.format(stray=self._names[strays[0]], missing=self._names[missing[0]])
        else:
            for point in wrong:
                yield self._finding(point, expected[point], seen, point in due, bool(due))

    def _finding(self, point: Point, due: frozenset[Level], seen: Seen, is_due: bool, any_due: bool) -> str:
        level = seen[point]
        if is_due and self._wrong_at_rest.get(point) in due and level in self.rest[point]:
            text = _("{input} is inverted: it is {level} now, and was the opposite at red.")
        elif is_due and not self._has_moved(point, level):
            text = _("{input} stayed {level}: it is stuck, cut, or wired to another signal.")
        elif point in self._rsas and not any_due:
            text = _(
                "{input} is {level}, and should be {due}. Lamp tests or a stray current hold RSA up, or the "
                "input is inverted, stuck, cut or crossed."
            )
        elif is_due or level is Level.PULSING:
            text = _("{input} is {level}, and should be {due}.")
        elif any_due:
            text = _("{input} went {level} too: it is crossed with a wire of this signal.")
        else:
            text = _("{input} is {level}, and should be {due}: it is inverted, stuck, cut or crossed.")
        wanted = Level.OFF if due == OFF else Level.ON
        return text.format(input=self._names[point], level=level.word, due=wanted.word)

    def _has_moved(self, point: Point, level: Level) -> bool:
        if point in self._wrong_at_rest:
            return level != self._wrong_at_rest[point]
        return level not in self.rest[point]
