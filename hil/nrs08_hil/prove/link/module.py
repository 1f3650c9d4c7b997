"""The model module: its coils and its dead-man. The WAGO's registers are as its profile describes them."""

from enum import IntEnum
from typing import NamedTuple

from nrs08.model import DeadMan
from nrs08.vital.link.cycle import Plan, dead_man_units
from nrs08.vital.link.wire import Frame, Job
from nrs08_hil.prove.link.claims import Claim
from nrs08_hil.prove.link.memory import bits_of

_WAGO_TIMEOUT, _WAGO_TRIGGER, _WAGO_STATUS, _WAGO_STOP = 0x1000, 0x1003, 0x1006, 0x1008


class Guard(IntEnum):
    """The dead-man. A heartbeat's relay runs while it is up."""

    STOPPED = 0
    RUNNING = 1
    TRIPPED = 2  # a WAGO then refuses all but its watchdog's registers


class ModuleState(NamedTuple):
    coils: int = 0
    guard: Guard = Guard.STOPPED
    timeout: int = 0  # the watchdog's register


class Served(NamedTuple):
    module: ModuleState
    value: int | None = 0  # None: it refuses
    feeds: int = 0  # the coils whose dead-man starts its time again
    broken: str = ""


class Model:
    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._kind = plan.spec.dead_man
        self._is_wago = any(frame.address == _WAGO_STOP for frame in plan.arming)
        has_own = self._kind in (DeadMan.PRESET, DeadMan.PULSE)
        self.restarted = ModuleState(guard=Guard.RUNNING if has_own else Guard.STOPPED)

    def at_start(self) -> list[ModuleState]:
        """Just switched on, or left with any outputs on, perhaps under a shorter watchdog."""
        plan, units = self._plan, dead_man_units(self._plan.spec, self._plan.timing)
        left = [bits for bits in range(plan.outputs + 1) if not bits & ~plan.outputs and not self._both(bits)]
        timeouts = (units, units - 1) if plan.watchdog else (0,)
        earlier = [ModuleState(coils, Guard.RUNNING, timeout) for coils in left for timeout in timeouts]
        return [self.restarted, *(earlier if plan.outputs else ())]

    def lit(self, module: ModuleState) -> int:
        """The coils that light a lamp."""
        if self._kind is DeadMan.HEARTBEAT and module.guard is not Guard.RUNNING:
            return 0
        return module.coils & ~self._plan.heartbeats

    def starved(self, module: ModuleState) -> ModuleState:
        if module.guard is not Guard.RUNNING:
            return module
        if self._kind is DeadMan.HEARTBEAT:
            return module._replace(guard=Guard.STOPPED)
        return module._replace(coils=0, guard=Guard.TRIPPED if self._is_wago else Guard.RUNNING)

    def trips(self, module: ModuleState) -> list[ModuleState]:
        if self._kind is DeadMan.PULSE:  # each coil has its own
            return [module._replace(coils=module.coils ^ bit) for bit in bits_of(module.coils)]
        return [after for after in [self.starved(module)] if after != module]

    def serve(self, module: ModuleState, frame: Frame, *, obeys: bool) -> Served:
        """Unless it `obeys`, a write changes nothing, and still feeds a watchdog."""
        is_write = frame.job in (Job.WRITE_COILS, Job.PULSE_COIL)
        if module.guard is Guard.TRIPPED and frame.job not in (Job.READ_WATCHDOG, Job.WRITE_REGISTER):
            return Served(module, None)
        is_fed = self._kind in (DeadMan.WATCHDOG, DeadMan.PRESET) and (is_write or not self._is_wago)
        served = Served(module, feeds=self._plan.outputs if is_fed else 0)
        match frame.job:
            case Job.READ_COILS:
                return served._replace(value=module.coils & frame.points)
            case Job.READ_WATCHDOG:
                is_status = self._is_wago and frame.address == _WAGO_STATUS
                return served._replace(value=int(module.guard) if is_status else module.timeout)
            case Job.READ_SETTING | Job.VERIFY_SETTING:
                return served._replace(value=frame.value + (not obeys))
            case Job.WRITE_REGISTER if obeys and self._plan.watchdog:
                after = self._set(module, frame)
                stops = module.coils and module.guard is Guard.RUNNING and after.guard is not Guard.RUNNING
                return served._replace(module=after, broken=Claim.GUARDED if stops else "")
        return self._write(served, frame) if is_write and obeys else served

    def _set(self, module: ModuleState, frame: Frame) -> ModuleState:
        if not self._is_wago:
            return module._replace(timeout=frame.value, guard=Guard.RUNNING if frame.value else Guard.STOPPED)
        if frame.address == _WAGO_STOP:
            return module._replace(guard=Guard.STOPPED)
        if module.guard is Guard.STOPPED and frame.address == _WAGO_TIMEOUT:
            return module._replace(timeout=frame.value)
        if module.guard is Guard.STOPPED and frame.address == _WAGO_TRIGGER and module.timeout:
            return module._replace(guard=Guard.RUNNING)
        return module

    def _write(self, served: Served, frame: Frame) -> Served:
        before, feeds = served.module, served.feeds
        after = before._replace(coils=before.coils & ~frame.points | frame.lit)
        is_unarmed = before.guard is not Guard.RUNNING
        if self._kind is DeadMan.PULSE:
            is_unarmed, feeds = frame.job is not Job.PULSE_COIL, frame.lit
        elif self._kind is DeadMan.HEARTBEAT:
            is_unarmed = False  # the relay's contact is in series with the lamp
            if (before.coils ^ after.coils) & self._plan.heartbeats:
                after, feeds = after._replace(guard=Guard.RUNNING), self._plan.outputs
        broken = (
            Claim.ARMED if frame.lit and is_unarmed else Claim.PARTNERS if self._both(after.coils) else ""
        )
        return Served(after, 0, feeds, broken)

    def _both(self, coils: int) -> bool:
        return any(coils & one and coils & other for one, other in self._plan.partners)
