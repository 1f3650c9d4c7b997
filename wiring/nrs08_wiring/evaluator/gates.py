"""The evaluator's pieces: things that conduct, in series and in parallel, and what moves them."""

import math
from collections.abc import Callable

from nrs08_wiring.circuit import Kind, Part


class Series:
    """Things in series. It conducts when none of them is open."""

    __slots__ = ("effects", "gaps", "gates")

    def __init__(self, gates: "list[Gate]") -> None:
        self.effects: list[Callable[[bool], None]] = []
        self.gates = gates
        self.gaps = sum(not gate.closed for gate in gates)
        for gate in gates:
            gate.paths.append(self)

    def connect(self, *effects: Callable[[bool], None]) -> None:
        self.effects += effects
        for effect in effects if not self.gaps else ():
            effect(True)


class Gate:
    """Anything that conducts or does not: a contact, a wire, a net."""

    __slots__ = ("closed", "forced", "healthy", "paths")

    def __init__(self, closed: bool = False) -> None:
        self.closed = self.healthy = closed
        self.forced: bool | None = None
        self.paths: list[Series] = []

    def set(self, closed: bool) -> None:
        self.healthy = closed
        if self.forced is not None:
            closed = self.forced
        if closed != self.closed:
            self.closed = closed
            for path in self.paths:
                path.gaps += -1 if closed else 1
                if path.gaps == (0 if closed else 1):
                    for effect in path.effects:
                        effect(closed)

    def force(self, closed: bool | None) -> None:
        self.forced = closed
        self.set(self.healthy)


class Parallel:
    """Paths in parallel. It is fed while one of them conducts."""

    __slots__ = ("count", "effect")

    def __init__(self, effect: Callable[[bool], None]) -> None:
        self.count = 0
        self.effect = effect

    def __call__(self, on: bool) -> None:
        self.count += 1 if on else -1
        if self.count == on:
            self.effect(on)


class Armature:
    __slots__ = (
        "backs",
        "due_ms",
        "edges",
        "fronts",
        "jammed",
        "part",
        "passes_levels",
        "up",
        "wanted",
        "welds",
    )

    def __init__(self, part: Part) -> None:
        self.part = part
        self.fronts: list[Gate] = []
        self.backs: list[Gate] = []
        self.up = self.wanted = False
        self.due_ms = math.inf
        self.edges = 0  # a watchdog's, since it was last at rest
        self.passes_levels = False  # a watchdog that takes a steady high for edges
        self.welds: dict[str, Kind] = {}
        self.jammed: bool | None = None

    def move(self, up: bool) -> None:
        self.up = up
        if self.jammed is not None:
            up = self.jammed
        for gate in self.backs if up else self.fronts:  # break before make
            gate.set(False)
        is_free = (Kind.BACK if up else Kind.FRONT) not in self.welds.values()
        for gate in self.fronts if up else self.backs:
            gate.set(is_free)
