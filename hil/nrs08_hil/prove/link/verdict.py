"""Explores one scope, and puts what it finds into words."""

import gc
import math
from typing import NamedTuple

from nrs08.station.budget import reactions
from nrs08.vital.link.cycle import cycles_of
from nrs08.vital.link.states import Outcome, State
from nrs08.vital.link.wire import Frame, Job
from nrs08_hil.prove.dates import Unfollowable
from nrs08_hil.prove.link.bound import Endless, longest_ms
from nrs08_hil.prove.link.claims import Claim
from nrs08_hil.prove.link.machine import UNSEEN_RESTART_MS, Machine
from nrs08_hil.prove.link.memory import bits_of, names
from nrs08_hil.prove.link.scopes import Scope
from nrs08_hil.prove.link.world import Edge, World

EXPLORED = (
    "any frame may be lost, served too late, refused or answered badly, whether or not it takes effect, and "
    "any write may be acknowledged and ignored. At any step a dead-man may let go, a module restart, a "
    "permit begin or end, or the service freeze. Any timer may or may not have run out at any step."
)
ASSUMED = (
    f"A restart loses a frame, unless the link has waited over {UNSEEN_RESTART_MS} ms between two frames, or "
    "that and timeout_ms for a reply. It turns the coils off.",
    "A module serves requests in order, none after it has been starved, and a reply tells the truth about "
    "its own request. A read-back does not lag.",
    "A running dead-man lets go in its time. No coil is on at the start without one.",
    "The port sends no frame after its time. The deciding never permits both `direct` outputs at once.",
    "The time for an off leaves out freezes, the opening of connections, and frames withheld because another "
    "lease ends as they leave.",
)


class LinkProof(NamedTuple):
    states: int
    transitions: int
    rows: set[tuple[State, Outcome]]
    off: str = ""  # the bound on an off
    doubt: str = ""
    example: str = ""


def judge(scope: Scope) -> LinkProof:
    gc.disable()  # it would spend much of the time going over states that all stay in use
    try:
        return _judge(scope)
    finally:
        gc.enable()


def _judge(scope: Scope) -> LinkProof:
    station = scope.station()
    (cycle,) = cycles_of(station)
    world = World(Machine(cycle, scope.permits(cycle)))

    def verdict(off: str = "", doubt: str = "", example: str = "") -> LinkProof:
        return LinkProof(len(world.parents), world.transitions, world.machine.rows, off, doubt, example)

    try:
        if run := world.explore():
            _, event, step = run[-1]
            lines = _lines(world, run)
            heading = f"BROKEN at step {len(lines)}: {event.broken or step.broken}"
            return verdict(example=_numbered(heading, lines))
    except Unfollowable as error:
        return verdict(doubt=f"the proof cannot follow the link machine, as {error}")
    off_ms = 0.0
    for place, plan in enumerate(cycle.plans):
        for bit in bits_of(plan.outputs & ~plan.heartbeats):
            try:
                off_ms = max(off_ms, longest_ms(world, place, bit))
            except Endless as endless:
                run = world.run_to(endless.start)
                lines, first = _lines(world, run + endless.loop), len(_lines(world, run)) + 1
                heading = f"BROKEN: {Claim.OFF}. {names(bit)} stays on while steps {first} onwards repeat"
                return verdict(example=_numbered(heading, lines))
    times = reactions(station)
    allowed_ms = times.red_ms + times.failing_ms
    words = "within" if off_ms <= allowed_ms else "which does not confirm"
    off = f"an off takes at most {math.ceil(off_ms)} ms, {words} `check`'s {allowed_ms:.0f} ms"
    return verdict(doubt=off) if off_ms > allowed_ms else verdict(off)


def _numbered(heading: str, lines: list[str]) -> str:
    return "\n".join([heading, "", *(f"{number:4}  {line}" for number, line in enumerate(lines, 1))])


def _lines(world: World, run: list[Edge]) -> list[str]:
    lines, shown = [], None
    for (phase, modules), event, step in run:
        words = [event.text] if event.text else []
        if step.permits:
            words.append(f"permitted: {', '.join(map(names, step.permits))}")
            if held := world.machine.phases[phase].held:
                words.append(f"to {world.plans[held.device].spec.name}: {_frame(held.frame)}")
        words += [f"{move.device} is {move.state} ({move.outcome})" for move in step.moves]
        if modules != shown:
            shown = modules
            for plan, (coils, guard, timeout) in zip(world.plans, world.modules[modules], strict=True):
                setting = f", set to {timeout}" if plan.watchdog else ""
                if plan.outputs:
                    words.append(
                        f"[{plan.spec.name} on: {names(coils)}; dead-man {guard.name.lower()}{setting}]"
                    )
        lines.append("; ".join(words))
    return lines


def _frame(frame: Frame) -> str:
    job = frame.job.name.lower().replace("_", " ")
    match frame.job:
        case Job.WRITE_COILS | Job.PULSE_COIL:
            return f"{job}, on: {names(frame.lit)}, off: {names(frame.points ^ frame.lit)}"
        case Job.WRITE_REGISTER:
            return f"{job} {frame.address:#x} = {frame.value}"
        case Job.READ_WATCHDOG:
            return f"{job} {frame.address:#x}"
    return job
