"""Virtual time: the controller is an object in this process, and the rig calls it once a scan."""

from collections.abc import Callable
from typing import Protocol

from nrs08.model import IndicatorSpec, Point, Station
from nrs08.sim.scan import SimulatedScan
from nrs08.stopping import stop_if_asked
from nrs08.vital.host import Clock
from nrs08.vital.ports.sim import SimDevice, simulated
from nrs08_hil.attach.attachment import Attachment
from nrs08_hil.modules.station import MODBUS
from nrs08_hil.plant.plant import Plant
from nrs08_hil.scenario.model import Action, Upset

QUIET_MS = 2000
"""Once every exit signal has been still for this long beyond the hold, scans slow down."""

_SLOWEST_MS = 200  # so that a slow scan still sees each phase of `alive`
_NEED_FRAMES = {Upset.SHORTEN_REPLIES, Upset.DELAY_REPLIES, Upset.CORRUPT_FRAME}


class Terminals:
    """The station's inputs and outputs, as a controller in virtual time reaches them.

    Both methods raise `OSError` while the link is down. A device with a dead-man of its own
    releases its outputs when none has been written for `watchdog_ms`.
    """

    def __init__(self, station: Station, clock: Clock) -> None:
        self.clock = clock
        self.devices: dict[str, SimDevice] = {
            name: simulated(spec, station.timing, clock) for name, spec in station.devices.items()
        }

    def read(self, point: Point) -> bool:
        device = self.devices[point.device]
        if device.reads_fail:
            raise OSError("the link is down")
        return bool(device.inputs >> point.number & 1)

    def write(self, point: Point, on: bool) -> None:
        device = self.devices[point.device]
        if device.writes_fail:
            raise OSError("the link is down")
        device.write(_with_bit(device.outputs, point.number, on))


class VirtualController(Protocol):
    def scan(self, now_ms: float) -> None: ...

    def stop(self) -> None:
        """As on SIGTERM."""


ControllerFactory = Callable[[Station, Terminals], VirtualController]
"""Called at every start of the controller."""


class VirtualService:
    """The scan loop of `nrs08 run`."""

    def __init__(self, station: Station, terminals: Terminals) -> None:
        self._scan = SimulatedScan(station, _ignore, terminals.clock, terminals.devices)

    def scan(self, now_ms: float) -> None:
        self._scan.scan()

    def stop(self) -> None:
        for runner in self._scan.runners:
            self._scan.stop_link(runner)


class Virtual(Attachment):
    kind = "virtual"
    real_time = False

    def __init__(self, station: Station, factory: ControllerFactory | None = None) -> None:
        super().__init__(Plant(station))
        self.controller = getattr(factory, "__qualname__", repr(factory)) if factory else "nrs08"
        self._factory = factory or VirtualService
        self._now_ms = self._scanned_ms = 0.0
        self._terminals = Terminals(station, self.now_ms)
        self._outputs = dict.fromkeys(station.devices, 0)
        self._linked = [self._terminals.devices[n] for n, d in station.devices.items() if d.driver in MODBUS]
        self._running: VirtualController | None = None
        self._frozen = self._losing_frame = False
        timing = station.timing
        self._quiet_ms = QUIET_MS + max(timing.hold_ms, timing.watchdog_ms, timing.stale_ms)
        flashes_ms = (indicator.flash_ms / 2 for indicator in station.indicators if indicator.flash_ms)
        self._slow_ms = max(
            timing.scan_ms, min(timing.stale_ms / 1.5, timing.watchdog_ms / 2.5, _SLOWEST_MS, *flashes_ms)
        )

    def now_ms(self) -> float:
        return self._now_ms

    def advance(self, until_ms: float) -> None:
        plant, scan_ms = self.plant, self.plant.station.timing.scan_ms
        while True:
            stop_if_asked()
            step_ms = scan_ms if self._scanned_ms - plant.touched_ms < self._quiet_ms else self._slow_ms
            due_ms = max(self._scanned_ms + step_ms, self._now_ms)
            if due_ms > until_ms:
                break
            self._now_ms = self._scanned_ms = due_ms
            self._scan(due_ms)
        self._now_ms = max(self._now_ms, until_ms)
        plant.advance(self._now_ms)

    def can(self, action: Action, indicator: IndicatorSpec) -> bool:
        return action not in _NEED_FRAMES

    def upset(self, upset: Upset) -> None:
        station = self.plant.station
        self.plant.touched_ms = self._now_ms
        match upset:
            case Upset.SILENCE_LINK | Upset.UNPLUG_LINK:
                self._fail(reads=True, writes=True)
            case Upset.REFUSE_READS | Upset.LOSE_FRAME:
                self._fail(reads=True, writes=False)
                self._losing_frame = upset is Upset.LOSE_FRAME
            case Upset.RESTORE_LINK:
                self._fail(reads=False, writes=False)
            case Upset.RESTART_MODULES:
                for device in self._linked:
                    _overwrite(device, 0)
            case Upset.FORCE_OUTPUT:
                for indicator in station.indicators:
                    device = self._terminals.devices[indicator.bar_output.device]
                    _overwrite(device, _with_bit(device.outputs, indicator.bar_output.number, True))
            case Upset.FREEZE | Upset.RESUME:
                self._frozen = upset is Upset.FREEZE
            case Upset.KILL | Upset.STOP:
                if self._running and upset is Upset.STOP:
                    self._running.stop()
                self._running = None
            case Upset.START:
                self._frozen = False
                self._running = self._running or self._factory(station, self._terminals)
        self._carry_outputs()

    def _scan(self, now_ms: float) -> None:
        self.plant.advance(now_ms)
        for point, on in self.plant.take_inputs().items():
            device = self._terminals.devices[point.device]
            device.inputs = _with_bit(device.inputs, point.number, on)
        if self._running and not self._frozen:
            self._running.scan(now_ms)
        if self._losing_frame:
            self._losing_frame = False
            self._fail(reads=False, writes=False)
        self._carry_outputs()

    def _carry_outputs(self) -> None:
        for name, device in self._terminals.devices.items():
            bits = device.outputs
            changed, self._outputs[name] = bits ^ self._outputs[name], bits
            while changed:
                number = changed.bit_length() - 1
                changed ^= 1 << number
                kind = "gpio" if self.plant.station.devices[name].driver == "gpio" else "do"
                self.plant.set_output(Point(name, kind, number), bool(bits >> number & 1), self._now_ms)

    def _fail(self, *, reads: bool, writes: bool) -> None:
        for device in self._linked:
            device.reads_fail, device.writes_fail = reads, writes


def _overwrite(device: SimDevice, bits: int) -> None:
    writes_fail, device.writes_fail = device.writes_fail, False
    device.write(bits)
    device.writes_fail = writes_fail


def _with_bit(bits: int, number: int, on: bool) -> int:
    return bits & ~(1 << number) | bool(on) << number


def _ignore(_event: object) -> None:
    """The rig judges from the wires, not from what the service says."""
