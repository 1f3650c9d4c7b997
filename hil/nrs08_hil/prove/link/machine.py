"""The shipped link machine as a finite automaton. Each of its steps is run once, and remembered."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

from nrs08.cause import because
from nrs08.core.values import NEVER
from nrs08.vital.link import wire
from nrs08.vital.link.cycle import Cycle
from nrs08.vital.link.device import Request
from nrs08.vital.link.machine import Link
from nrs08.vital.link.messages import Moved, News, Outgoing, Permit
from nrs08.vital.link.states import Outcome, State
from nrs08.vital.link.wire import Frame
from nrs08.vital.ports.port import DeviceFault, Outdated, Reply
from nrs08_hil.prove.dates import Unfollowable
from nrs08_hil.prove.link.claims import Claim
from nrs08_hil.prove.link.memory import INSTANT_MS, Kept, after_a_wait, aged, keep, rebuilt, recall
from nrs08_hil.prove.link.unknowns import Oracle, Unknown

UNSEEN_RESTART_MS = 50
"""The assumption: a module cannot restart unnoticed in a wait this short. It is not taken from the scan."""
_SHORT_LEASE_MS = 1

Dates = frozenset[tuple[str, float]]


class HeldOrder(NamedTuple):
    """An order that has yet to be carried out."""

    device: int
    frame: Frame
    send_by_ms: float


class Position(NamedTuple):
    """Where the link stands in its cycle."""

    slot: int
    request: Request | None
    values: tuple[int, ...]  # of the replies so far


class Phase(NamedTuple):
    devices: tuple[Kept, ...]
    position: Position
    held: HeldOrder | None
    starving: tuple[bool, ...]  # by device: sent nothing since a wait began that outlasts its dead-man
    just_set: Dates = frozenset()  # retries, which only a freeze can make due by the next step


class Turn(NamedTuple):
    target: int  # a place in `Machine.phases`
    permits: tuple[int, ...] = ()
    moves: tuple[Moved, ...] = ()
    pauses: bool = False
    starved: tuple[int, ...] = ()  # the devices whose dead-man must have let go by now
    recent: Dates = frozenset()  # the step needs these dates to be no earlier than this
    renewed: Dates = frozenset()  # it sets these, to no later than this
    broken: str = ""


class Machine:
    def __init__(self, cycle: Cycle, permits: Sequence[tuple[int, ...]]) -> None:
        """`permits` lists every choice of the outputs that may be on, by device."""
        self.cycle = cycle
        self.phases: list[Phase] = []
        self.rows: set[tuple[State, Outcome]] = set()
        self.advance, self.frozen = cache(self._advance), cache(self._frozen)
        self.take: Callable[..., list[Turn]] = cache(self._take)
        self._permits = permits
        self._numbers: dict[Phase, int] = {}
        self._oracle = Oracle()
        self._recall = cache(lambda place, kept: recall(self._oracle, cycle.plans[place], kept))
        self._gap_ms = max(wire.gap_ms(plan.spec) for plan in cycle.plans) + UNSEEN_RESTART_MS + INSTANT_MS
        devices = tuple(keep(phase, [{}, {}, {}], 0, {}) for phase in Link(cycle).phases)
        self.start = self._number(Phase(devices, Position(0, None, ()), None, (False,) * len(devices)))
        self._link = Link(cycle)

    def _advance(self, number: int) -> list[Turn]:
        def with_leases(bits: tuple[int, ...], until_ms: float) -> list[Turn]:
            permits = [Permit(each, until_ms) for each in bits]
            return self._steps(
                number, lambda link: list(filter(None, [link.advance(permits, 0)])), 0, permits
            )

        steps = []
        for bits in self._permits:
            found = with_leases(bits, math.inf)
            if any((held := self.phases[step.target].held) and held.frame.lit for step in found):
                found += with_leases(bits, _SHORT_LEASE_MS)
            steps += _distinct(found)
        return steps

    def _take(self, number: int, result: int | type[DeviceFault], is_late: bool = False) -> list[Turn]:
        """`result` is a reply's value or a fault. A late reply lay unread through a freeze."""
        held, now_ms = self.phases[number].held, 0.0
        if held and is_late:
            spec = self.cycle.plans[held.device].spec
            now_ms = wire.exchange_ms(spec, held.frame) + spec.timeout_ms + self._gap_ms
        given: Reply | DeviceFault = Outdated()
        if result is not Outdated:
            given = Reply(0, now_ms, result) if isinstance(result, int) else result(because("no_reply"))
        return _distinct(self._steps(number, lambda link: link.take(given, now_ms), now_ms, ()))

    def _frozen(self, number: int) -> int:
        """After the shortest wait that can hide a restart. A longer one is several of these."""
        devices, position, held, starving, _ = self.phases[number]
        held = held and held._replace(send_by_ms=aged(held.send_by_ms, self._gap_ms))
        devices = tuple(after_a_wait(kept, self._gap_ms) for kept in devices)
        return self._number(Phase(devices, position, held, starving))

    def _steps(
        self,
        number: int,
        run: Callable[[Link], Sequence[Outgoing | News]],
        now_ms: float,
        permits: Sequence[Permit],
    ) -> list[Turn]:
        phase, plans, link = self.phases[number], self.cycle.plans, self._link
        before = [self._recall(place, kept) for place, kept in enumerate(phase.devices)]
        bits = tuple(permit.bits for permit in permits)

        def step() -> Turn:
            link.phases = list(map(rebuilt, phase.devices, before))
            link.slot, link.request, values = phase.position
            link.replies = [Reply(0, 0, value) for value in values]
            try:
                results = run(link)
            except Unfollowable:
                raise
            except Exception as error:
                if Unknown.__name__ in str(error):
                    raise Unfollowable(f"it does arithmetic on a date or a count: {error}") from error
                return Turn(number, bits, broken=f"{Claim.RUNS} ({error!r})")
            if vars(link).keys() != {"cycle", "phases", "slot", "request", "replies"}:
                raise Unfollowable("the link has a field that the proof does not know")
            renewed: dict[str, float] = {}
            devices, starving, starved = [], list(phase.starving), []
            for place, (plan, old, new) in enumerate(zip(plans, before, link.phases, strict=True)):
                devices.append(keep(new, old, now_ms, renewed))
                waited, waits = old[0].get("wait_ms"), getattr(new, "wait_ms", None)
                if starving[place] and waited is not None and waited.most() <= 0:
                    starving[place] = False
                    starved.append(place)
                if waits is not waited:
                    starving[place] = isinstance(waits, int | float) and waits - now_ms >= plan.dead_man_ms
            held, broken = None, ""
            for device, frame, send_by_ms in (each for each in results if isinstance(each, Outgoing)):
                place = next(place for place, plan in enumerate(plans) if plan.spec is device)
                held, starving[place] = HeldOrder(place, frame, aged(send_by_ms, 0)), False
                if frame.lit & ~permits[place].bits or (frame.lit and send_by_ms > permits[place].until_ms):
                    broken = Claim.PERMIT
            moves = tuple(item for item in results if isinstance(item, Moved))
            self.rows.update((move.source, move.outcome) for move in moves)
            position = Position(link.slot, link.request, tuple(reply.value for reply in link.replies))
            recent = [(name, low) for name, (low, _) in self._oracle.found.items() if name.endswith("_ms")]
            just_set = frozenset(each for each in renewed.items() if _is_retry(*each) and not permits)
            return Turn(
                self._number(Phase(tuple(devices), position, held, tuple(starving), just_set)),
                bits,
                moves,
                bool(permits) and not results,
                tuple(starved),
                frozenset(each for each in recent if each[1] > NEVER),
                frozenset(renewed.items()),
                broken,
            )

        return list(self._oracle.every_way(step, {name: (INSTANT_MS, ms) for name, ms in phase.just_set}))

    def _number(self, phase: Phase) -> int:
        number = self._numbers.setdefault(phase, len(self.phases))
        if number == len(self.phases):
            self.phases.append(phase)
        return number


def _is_retry(name: str, ms: float) -> bool:
    return name.endswith("next_read_ms") and ms > UNSEEN_RESTART_MS


def _distinct(steps: list[Turn]) -> list[Turn]:
    """Leaves out a step that does what another does, and needs more of the dates."""
    kept: dict[tuple[object, ...], list[Turn]] = {}
    for step in sorted(steps, key=lambda step: len(step.recent)):
        alike = kept.setdefault((step.target, step.pauses, step.starved, step.renewed, step.broken), [])
        if not any(other.recent <= step.recent for other in alike):
            alike.append(step)
    return [step for alike in kept.values() for step in alike]
