"""A Modbus I/O module: inputs, coils, registers, and what releases its coils."""

import threading
from collections import deque
from collections.abc import Callable, Collection, Iterable, Mapping
from typing import NamedTuple

from nrs08_hil.modules import protocol
from nrs08_hil.modules.faults import Fault, Misreply
from nrs08_hil.modules.layout import Bank
from nrs08_hil.modules.protocol import ILLEGAL_ADDRESS, ILLEGAL_FUNCTION, READS, WRITES, Refused, Request
from nrs08_hil.modules.timers import Clock, Timers

KEPT = 20_000  # entries in each log, so that a long run stays flat in memory
_WATCHDOG = -1  # its key among the timers; the others are coil numbers


class CoilChange(NamedTuple):
    at: float  # time.monotonic(), or the module's own clock
    coil: int
    on: bool
    cause: str  # "write", "watchdog", "pulse", "restart", "linkage" or "forced"


class Module:
    """A module with no dead-man: its coils stay as they were last written.

    Points are numbered from 0, as in a station file, wherever their addresses are. Listeners are called in
    order, with the module locked; inputs, coils and faults need no lock, so any thread may use them freely.
    """

    def __init__(
        self,
        *,
        inputs: int = 64,
        coils: int = 64,
        input_address: int = 0,
        coil_address: int = 0,
        read_back_address: int | None = None,
    ) -> None:
        self.input_count = inputs
        self.coil_count = coils
        self.input_address = input_address
        self.coil_address = coil_address
        self.read_back_address = coil_address if read_back_address is None else read_back_address
        self.input_points = Bank({2}, input_address, inputs)
        self.coil_points = Bank(protocol.COIL_WRITES, coil_address, coils)
        self.read_back_points = Bank({1}, self.read_back_address, coils)
        self.functions: Collection[int] = READS | WRITES  # any other is refused
        self.open_reads_1 = False  # an input that is off reads 1, and one that is on reads 0
        self.stray = self.stray_after = b""  # around each RTU reply, as on a line without bias
        self.switches: dict[int, int] = {}  # coils that are settings, by address
        self.fed_by: Collection[int] = READS | WRITES  # the function codes that feed a running watchdog
        self.registers: dict[int, int] = {}
        self.tripped = False
        self.trips = 0
        self.read_back_lag_s = 0.0  # a read of the coils shows them as they were this long ago
        self._stuck = 0
        self._mode_address: int | None = None
        self._inputs = 0
        self._coils = 0
        self._timeout_s = 0.0
        self._now = 0.0  # the time of the request in hand
        self._restarted_at = -1.0  # no read-back remembers an earlier time
        self._faults: list[Fault] = []
        self._listeners: list[Callable[[CoilChange], None]] = []
        self._changes: deque[CoilChange] = deque(maxlen=KEPT)
        self._requests: deque[Request] = deque(maxlen=KEPT)
        self._lock = threading.Condition()
        self._inputs_lock = threading.Lock()
        self._timers = Timers(self._lock, self._expire)
        self._power_on()

    def use_clock(self, clock: Clock) -> None:
        """Run in virtual time, with no thread. Call it before the first request."""
        self._timers.use_clock(clock)

    def add_output_modes(self, address: int) -> None:
        """Give each coil a lasting register. Unless it holds 0, writes are echoed and ignored.

        While it holds 1, the coil follows the input of the same number.
        """
        self._mode_address = address
        self.registers |= dict.fromkeys(range(address, address + self.coil_count), 0)

    def set_input(self, number: int, on: bool) -> float:
        return self.set_inputs({number: on})

    def set_inputs(self, levels: Mapping[int, bool]) -> float:
        """Change several inputs so that no request sees only some of them. Returns the time."""
        with self._inputs_lock:
            bits = self._inputs
            for number, on in levels.items():
                mask = _mask(number, self.input_count, "input")
                bits = bits | mask if on else bits & ~mask
            at = self._timers.seconds()
            self._inputs = bits
        if self._mode_address is not None:
            with self._lock:
                self._follow_inputs(self._timers.catch_up())
        return at

    def input(self, number: int) -> bool:
        return bool(self._inputs & _mask(number, self.input_count, "input"))

    def coil(self, number: int) -> bool:
        return bool(self._coils & _mask(number, self.coil_count, "coil"))

    def force_coil(self, number: int, on: bool) -> None:
        """Set a coil behind the controller's back, as an earlier master might have left it."""
        _mask(number, self.coil_count, "coil")
        with self._lock:
            self._switch([number], on, self._timers.catch_up(), "forced")

    def stick_coil(self, number: int, on: bool) -> None:
        """Hold a coil at a level, and read it back so, whatever writes, timers and restarts say."""
        self.force_coil(number, on)
        self._stuck |= 1 << number

    def free_coil(self, number: int) -> None:
        """Undo `stick_coil`, leaving the coil off."""
        self._stuck &= ~(1 << number)
        self.force_coil(number, False)

    def wait_coil(self, number: int, on: bool, timeout_s: float = 10) -> bool:
        """Block until the coil is as asked. False if the time ran out."""
        with self._lock:
            return self._lock.wait_for(lambda: self.coil(number) == on, timeout_s)

    def listen(self, listener: Callable[[CoilChange], None]) -> None:
        self._listeners.append(listener)

    @property
    def changes(self) -> list[CoilChange]:
        with self._lock:
            self._timers.catch_up()
            return list(self._changes)

    @property
    def requests(self) -> list[Request]:
        with self._lock:
            return list(self._requests)

    @property
    def guarding(self) -> bool:
        """Whether the watchdog is counting."""
        return _WATCHDOG in self._timers.deadlines

    def will_release(self, coil: int) -> bool:
        """Whether the coil goes off by itself if no more requests come."""
        return self.guarding or coil in self._timers.deadlines

    def inject(self, fault: Fault) -> Fault:
        """Where several faults fit a request, the oldest strikes."""
        self._faults.append(fault)
        return fault

    def withdraw(self, fault: Fault) -> None:
        self._faults = [other for other in self._faults if other is not fault]

    def clear_faults(self) -> None:
        self._faults = []

    def restart(self) -> None:
        """Cycle the power: coils to their power-on levels, and the registers that do not last forgotten."""
        with self._lock:
            self._restarted_at = self._timers.catch_up()
            for coil in range(self.coil_count):
                self._switch([coil], self._power_on_level(coil), self._restarted_at, "restart")
            self._timers.deadlines.clear()
            self.tripped = False
            self._power_on()

    def handle(self, pdu: bytes) -> tuple[bytes, Fault | None]:
        """The right reply to a request, and the fault that is to spoil it on the way."""
        with self._lock:
            self._now = self._timers.catch_up()
            request = Request(self._now, pdu[0])
            fault = self._fault_for(pdu) if self._faults else None
            if fault:
                fault.hits += 1
            ignored = fault is not None and fault.kind is Misreply.IGNORED
            executed = fault is None or (fault.executed and not ignored)
            try:
                request = protocol.parse(pdu, request.at)
                if request.function not in self.functions:
                    raise Refused(ILLEGAL_FUNCTION)
                self._follow_inputs(request.at)
                self._admit(request)
                reply = self._read(request) if request.function in READS else pdu[:5]
                if executed and request.function in WRITES:
                    self._write(request)
                if executed or ignored:
                    self._served(request)
            except Refused as refused:
                executed, reply = False, protocol.refusal(request.function, refused.code)
            self._requests.append(Request(*request[:-1], executed))
            return reply, fault

    # What a kind of module overrides.

    def _power_on(self) -> None:
        """Give the registers their factory values."""

    def _power_on_level(self, coil: int) -> bool:
        return False

    def _admit(self, request: Request) -> None:
        """Raise `Refused` for a request that the present state does not allow."""

    def _write_register(self, address: int, value: int) -> None:
        self.registers[address] = value

    def _write_switch(self, address: int, on: bool) -> None:
        self.switches[address] = on

    def _write_coils(self, request: Request) -> None:
        for number, on in self.coil_points.levels(request).items():
            if self._obeys(number):
                self._timers.deadlines.pop(number, None)
                if on != bool(self._coils >> number & 1):
                    self._switch([number], on, request.at, "write")

    def _served(self, request: Request) -> None:
        if self.guarding and request.function in self.fed_by:
            self._timers.deadlines[_WATCHDOG] = request.at + self._timeout_s

    def _safe_levels(self) -> dict[int, bool]:
        """Where a trip puts each coil that it moves."""
        return dict.fromkeys(range(self.coil_count), False)

    def _on_trip(self) -> None:
        """Show the trip in the registers."""

    # What a kind of module calls.

    def _start_watchdog(self, timeout_ms: float) -> None:
        """Clear a trip and count afresh. A timeout of 0 stops it."""
        self.tripped = False
        self._timeout_s = timeout_ms / 1000
        self._timers.deadlines.pop(_WATCHDOG, None)
        if timeout_ms:
            self._timers.start(_WATCHDOG, self._now + self._timeout_s)

    def _obeys(self, coil: int) -> bool:
        return self._mode_address is None or self.registers[self._mode_address + coil] == 0

    def _pulse(self, coil: int, length_ms: float) -> None:
        self._switch([coil], True, self._now, "write")
        self._timers.start(coil, self._now + length_ms / 1000)

    # The rest.

    def _fault_for(self, pdu: bytes) -> Fault | None:
        reads_inputs = self.input_points.names(Request(self._now, pdu[0], int.from_bytes(pdu[1:3])))
        return next((f for f in self._faults if f.strikes(pdu[0], reads_inputs=reads_inputs)), None)

    def _follow_inputs(self, at: float) -> None:
        if self._mode_address is not None:
            for number in range(min(self.coil_count, self.input_count)):
                if self.registers[self._mode_address + number] == 1:
                    self._switch([number], self.input(number), at, "linkage")

    def _read(self, request: Request) -> bytes:
        if self.input_points.names(request):
            return self.input_points.read(request, ~self._inputs if self.open_reads_1 else self._inputs)
        if self.read_back_points.names(request):
            return self.read_back_points.read(request, self._read_back())
        if request.function > 2:
            words = [self.registers[address] for address in _addresses(request, self.registers)]
            return protocol.words_reply(request, words)
        addresses = _addresses(request, self.switches if request.function == 1 else {})
        return protocol.bits_reply(request, sum(self.switches[a] << n for n, a in enumerate(addresses)))

    def _read_back(self) -> int:
        coils = self._coils
        for change in reversed(self._changes):
            if change.at <= max(self._now - self.read_back_lag_s, self._restarted_at):
                break
            coils ^= 1 << change.coil
        return coils

    def _write(self, request: Request) -> None:
        if request.function in (6, 16) and not self.coil_points.names(request):
            for address, value in zip(_addresses(request, self.registers), request.values, strict=True):
                self._write_register(address, value)
        elif request.function == 5 and request.address in self.switches:
            self._write_switch(request.address, bool(request.values[0]))
        elif request.function in self.coil_points.functions:
            self._write_coils(request)
        else:
            raise Refused(ILLEGAL_FUNCTION)

    def _switch(self, coils: Iterable[int], on: bool, at: float, cause: str) -> None:
        for coil in coils:
            if self.coil(coil) != on and not self._stuck >> coil & 1:
                self._coils ^= 1 << coil
                change = CoilChange(at, coil, on, cause)
                self._changes.append(change)
                for listener in self._listeners:
                    listener(change)
                self._lock.notify_all()

    def _expire(self, key: int, due: float) -> None:
        if key != _WATCHDOG:
            self._switch([key], False, due, "pulse")
            return
        self.tripped = True
        self.trips += 1
        self._on_trip()
        for coil, on in self._safe_levels().items():
            self._switch([coil], on, due, "watchdog")


def _mask(number: int, count: int, what: str) -> int:
    if not 0 <= number < count:
        raise IndexError(f"the module has {count} {what}s, so no {what} {number}")
    return 1 << number


def _addresses(request: Request, known: Collection[int]) -> range:
    addresses = range(request.address, request.address + request.quantity)
    if not all(address in known for address in addresses):
        raise Refused(ILLEGAL_ADDRESS)
    return addresses
