"""Modbus links in virtual time: the byte streams that the service opens, and the units at their far end."""

import bisect
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from random import Random
from typing import NamedTuple

from nrs08.model import DeviceSpec, Driver, Point
from nrs08_hil.modules import READS, WRITES, Misreply, Module, protocol
from nrs08_hil.modules.kinds import Pulsed
from nrs08_hil.modules.protocol import ILLEGAL_VALUE, Frame
from nrs08_hil.plant.agenda import Agenda
from nrs08_hil.simulate.faults import OF_THE_INPUTS, Mishap, Trouble
from nrs08_hil.simulate.history import History, Reading, Write
from nrs08_hil.simulate.process import WAKING_MS, Process, Thread

_CONNECT_MS = 0.2
_EXCUSED_MS = 1800  # after the start or a fault: one silence, and the first try after it
_FORGERIES = (Misreply.WRONG_UNIT, Misreply.WRONG_FUNCTION)


@dataclass
class Unit:
    """A module on a link. It serves one request at a time, in order."""

    spec: DeviceSpec
    module: Module
    random: Random
    lamps: list[int]  # the coils that drive indicators
    read: list[int]  # the inputs in use, in order
    mishaps: list[Mishap] = field(default_factory=list)  # those in force
    hangs_up: int = 0  # it closes a Modbus TCP connection after this many requests
    deaf_ms: float = 0  # it loses a request that comes this soon on a new connection
    needs_gap_ms: float = 0  # or this soon after a reply
    inputs: int = 0
    busy_until_ms: float = 0
    queue: list[float] = field(default_factory=list)  # when each request ahead of the latest is done
    deaf_until_ms: float = -math.inf  # the end of its latest restart
    is_in_doubt: bool = False  # it has been silent since its coils or its watchdog were last read
    aimed: list[Callable[[], None]] = field(default_factory=list)  # what the next move of a coil sets off
    risen: list[int] = field(default_factory=list)  # the coils that the request in hand turned on

    def __post_init__(self) -> None:
        self._least_share = self.random.choice((0, 0, 1))  # some always take as long as they may

    def set_inputs(self, bits: int) -> None:
        moved, self.inputs = bits ^ self.inputs, bits
        self.module.set_inputs({n: bool(bits >> n & 1) for n in range(moved.bit_length()) if moved >> n & 1})

    def reply_ms(self) -> float:
        share = max(self._least_share, self.random.random(), 0.1)
        takes_ms = share * self.spec.reply_ms - 2 * WAKING_MS
        return max(0.01, takes_ms - _CONNECT_MS - 2 * WAKING_MS) if self.hangs_up else takes_ms


class _Sample(NamedTuple):
    device: str
    request: int
    sampled_ms: float
    bits: int
    is_first: bool  # of the requests that make up one reading
    is_last: bool


class Link:
    def __init__(self, units: list[Unit], agenda: Agenda, history: History) -> None:
        spec = units[0].spec
        self.name = spec.link
        self.units = {unit.spec.unit: unit for unit in units}
        for unit in units:  # the connection is their gateway's
            unit.hangs_up = max(other.hangs_up for other in units)
            # Both together would lose every request.
            unit.deaf_ms = 0 if unit.hangs_up or spec.driver is Driver.RTU else max(u.deaf_ms for u in units)
        self.is_rtu = spec.driver is not Driver.TCP
        self.hangs_up = 0 if self.is_rtu else units[0].hangs_up
        self.is_port = spec.driver is Driver.RTU
        self.echoes = spec.handle_local_echo
        self.character_ms = self.is_rtu * 1000 * (9 + (spec.parity != "N") + spec.stop_bits) / spec.baud
        self.agenda = agenda
        self.history = history
        self.stream: Stream | None = None  # the latest
        self.heard_ms = -math.inf  # when the service last had a reply
        self._cuts: list[Mishap] = []
        self._line_free_ms = 0.0
        self._parts: dict[str, Reading] = {}  # by device, its latest reading as far as it has come

    def connect(self, process: Process, timeout_ms: float) -> "Stream":
        now_ms = self.agenda.now_ms
        if any(not cut.is_silent for cut in self._cuts):
            raise OSError("No such file or directory" if self.is_port else "Connection refused")
        if not self.is_port:
            is_deaf = not self.is_rtu and all(now_ms < unit.deaf_until_ms for unit in self.units.values())
            if self._cuts or is_deaf:
                process.wait(now_ms + timeout_ms)
                raise TimeoutError("timed out")
            process.wait(now_ms + _CONNECT_MS)
        self.stream = Stream(self, process)
        return self.stream

    def cut(self, mishap: Mishap) -> None:
        self._cuts.append(mishap)
        self.agenda.at(mishap.end_ms, self._cuts.remove, mishap)
        if self.stream and not mishap.is_silent:
            self.stream.break_at(self.agenda.now_ms)

    def restart(self, unit: Unit, until_ms: float) -> None:
        unit.module.restart()
        unit.deaf_until_ms = max(unit.deaf_until_ms, until_ms)
        unit.busy_until_ms, unit.queue = 0, []
        if self.stream and not self.is_rtu and len(self.units) == 1:
            self.stream.break_at(until_ms)  # it knows nothing of the connection once it is back

    def excuse(self, unit: Unit, lasts_ms: float, *, once: bool = False) -> None:
        """A habit has spoiled a try. That counts as a fault only soon after the start or a real fault.

        So a habit that goes on spoiling every try is found.
        """
        now_ms = self.agenda.now_ms
        upsets = [upset for upset in self.history.upsets if upset.mishap.trouble not in OF_THE_INPUTS]
        cause_ms = max((u.end_ms for u in upsets if u.mishap.trouble is not Trouble.HABIT), default=0)
        is_again = any(u.start_ms > cause_ms and u.mishap.subject == unit.spec.name for u in upsets)
        if now_ms < cause_ms + _EXCUSED_MS and not (once and is_again):
            end_ms = now_ms + lasts_ms
            mishap = Mishap(trouble=Trouble.HABIT, start_ms=now_ms, end_ms=end_ms, subject=unit.spec.name)
            self.history.upset(mishap, now_ms, end_ms)

    def carry(self, stream: "Stream", data: bytes) -> None:
        now_ms = self.agenda.now_ms
        frame = _rtu_frame(data) if self.is_rtu else protocol.take_tcp_frame(bytearray(data))
        if frame is None or frame.unit not in self.units:
            raise RuntimeError(f"the service sent {data.hex(' ')}, which is no request to any unit")
        unit, function = self.units[frame.unit], frame.pdu[0]
        mask, bits = _coils(unit.module, frame.pdu)
        if mask:
            self.history.writes[unit.spec.name].append(Write(now_ms, mask, bits))
            if bits and unit.is_in_doubt:
                self.history.blind_writes.append((now_ms, unit.spec.name))
            if unit.aimed and any(mask >> n & 1 and bits >> n & 1 != unit.module.coil(n) for n in unit.lamps):
                unit.aimed.pop(0)()
        heard_ms = self._line_free_ms = max(now_ms, self._line_free_ms) + len(data) * self.character_ms
        if self.echoes:
            stream.deliver(heard_ms, data, None)
        if is_new := now_ms < stream.opened_ms + unit.deaf_ms:
            self.excuse(unit, unit.spec.timeout_ms)
        if self._cuts or is_new or now_ms < max(unit.deaf_until_ms, self.heard_ms + unit.needs_gap_ms):
            unit.is_in_doubt = True
            return
        takes_ms = max(unit.reply_ms(), 3.5 * self.character_ms - 2 * WAKING_MS)
        for slow in unit.mishaps:
            if slow.trouble is Trouble.SLOW and (function in READS or not slow.only_reads):
                takes_ms += slow.delay_ms
                self.history.upset(slow, now_ms, max(heard_ms, unit.busy_until_ms) + takes_ms)
        if unit.busy_until_ms > heard_ms:
            unit.queue = [done_ms for done_ms in unit.queue if done_ms > heard_ms] + [unit.busy_until_ms]
            self.history.queues.append((now_ms, unit.spec.name, len(unit.queue)))
        begin_ms = max(heard_ms, unit.busy_until_ms)
        unit.busy_until_ms = begin_ms + takes_ms
        acts_ms = begin_ms + takes_ms * unit.random.random()
        self.agenda.at(acts_ms, self._serve, stream, stream.requests, unit, frame, now_ms, unit.busy_until_ms)

    def note(self, sample: _Sample, is_sure: bool) -> None:
        """The service has had it. A reading of several requests bears the date of the first."""
        reading = Reading(self.agenda.now_ms, sample.sampled_ms, sample.bits, is_sure)
        if not sample.is_first:
            _, sampled_ms, bits, was_sure = self._parts[sample.device]
            reading = Reading(reading.received_ms, sampled_ms, bits | sample.bits, was_sure and is_sure)
        self._parts[sample.device] = reading
        if sample.is_last:
            self.history.readings[sample.device].append(reading)

    def _serve(
        self, stream: "Stream", number: int, unit: Unit, request: Frame, sent_ms: float, reply_ms: float
    ) -> None:
        if sent_ms < unit.deaf_until_ms:
            return
        now_ms, name, history = self.agenda.now_ms, unit.spec.name, self.history
        pdu, fault = unit.module.handle(request.pdu)
        history.served_ms[name].append(now_ms)
        while unit.risen:
            if not unit.module.will_release(coil := unit.risen.pop()):
                history.unarmed_rises.append((now_ms, sent_ms, Point(name, "do", coil)))
        reply = Frame(request.unit, pdu, request.transaction)
        data = sound = reply.encode()
        if fault:
            data = fault.spoil(reply)
            if fault.kind is Misreply.LATE:
                reply_ms += 1000 * fault.delay_s
                unit.busy_until_ms = max(unit.busy_until_ms, reply_ms)
            elif fault.kind in _FORGERIES and reply_ms - sent_ms > unit.spec.timeout_ms:
                data = b""  # late as well, it would be a sound reply to another request: RTU cannot tell
            for mishap in (m for m in unit.mishaps if m.fault is fault):
                history.upset(mishap, sent_ms, reply_ms)
        elif pdu[1] == ILLEGAL_VALUE and pdu[0] & 0x80 and unit.spec.profile.locked_ms:
            self.excuse(unit, unit.spec.profile.locked_ms, once=not unit.deaf_ms)
        inputs = _inputs(unit.module, request.pdu) if pdu[0] in READS else 0
        if not data or (pdu[0] in READS and not inputs and data == sound):
            unit.is_in_doubt = not data
        if pdu[0] in WRITES and data == sound and _coils(unit.module, request.pdu)[0]:
            history.acknowledged_ms[name].append(now_ms)
        if data and not self._cuts:
            sample = None
            if inputs and unit.read and data == sound:
                is_first, is_last = bool(inputs >> unit.read[0] & 1), bool(inputs >> unit.read[-1] & 1)
                sample = _Sample(name, number, now_ms, unit.inputs & inputs, is_first, is_last)
            due_ms = reply_ms + len(data) * self.character_ms
            self.agenda.at(reply_ms, self._answer, stream, unit, sent_ms, due_ms, data, sample)

    def _answer(
        self, stream: "Stream", unit: Unit, sent_ms: float, due_ms: float, data: bytes, sample: _Sample | None
    ) -> None:
        if self._cuts or sent_ms < unit.deaf_until_ms:
            return
        # A serial line has no connections: a reply goes to whoever listens now.
        listener = self.stream if self.is_rtu and self.stream else stream
        if sample and listener is not stream:
            sample = sample._replace(request=-1)
        noisy = unit.module.stray + data + unit.module.stray_after
        listener.deliver(due_ms, noisy if self.is_rtu else data, sample)
        if 0 < self.hangs_up <= stream.requests:
            listener.break_at(due_ms)


class Stream:
    def __init__(self, link: Link, process: Process) -> None:
        self.requests = 0
        self.opened_ms = link.agenda.now_ms
        self._link = link
        self._agenda = link.agenda
        self._process = process
        self._coming: list[tuple[float, bytes, _Sample | None]] = []
        self._gone_ms = math.inf
        self._waiting: Thread | None = None
        self._sent_ms = 0.0
        self._awaited = 0  # the pieces that may still come before the latest request's reply is in doubt

    def send(self, data: bytes) -> None:
        self._process.about_to_send()
        self._sent_ms = self._agenda.now_ms
        if self._sent_ms >= self._gone_ms:
            raise ConnectionResetError("Connection reset by peer")
        self.requests += 1
        self._awaited = 1 + self._link.echoes
        self._link.history.frames.append((self._sent_ms, self._link.name, ">", data))
        if self._gone_ms == math.inf:
            self._link.carry(self, data)

    def receive(self, deadline_ms: float) -> bytes:
        coming, agenda = self._coming, self._agenda
        while not (coming and coming[0][0] <= agenda.now_ms):
            if agenda.now_ms >= self._gone_ms:
                raise ConnectionResetError("Connection reset by peer")
            if agenda.now_ms >= deadline_ms:
                self._awaited = 0
                return b""
            self._waiting = self._process.current
            self._process.wait(min(deadline_ms, self._gone_ms, coming[0][0] if coming else math.inf))
            self._waiting = None
        _, data, sample = coming.pop(0)
        history = self._link.history
        history.frames.append((agenda.now_ms, self._link.name, "<", data))
        if sample:
            in_time = agenda.now_ms <= deadline_ms and self._process.thawed_ms < self._sent_ms
            is_sure = in_time and self._awaited > 0 and sample.request == self.requests
            self._link.note(sample, is_sure)
        self._link.heard_ms = agenda.now_ms
        self._awaited -= 1
        return data

    def discard_unsent(self) -> None:
        """Nothing waits: a frame is on the wire as soon as it is sent."""

    def close(self) -> None:
        self._gone_ms = -math.inf
        self._coming.clear()

    def deliver(self, due_ms: float, data: bytes, sample: _Sample | None) -> None:
        if due_ms < self._gone_ms:
            bisect.insort(self._coming, (due_ms, data, sample), key=lambda piece: piece[0])
            if self._waiting:
                self._process.wake(self._waiting, due_ms)

    def break_at(self, at_ms: float) -> None:
        self._gone_ms = min(self._gone_ms, at_ms)
        if self._waiting:
            self._process.wake(self._waiting, at_ms)


@lru_cache(maxsize=256)
def _rtu_frame(data: bytes) -> Frame | None:
    return protocol.take_rtu_frame(bytearray(data))


@lru_cache(maxsize=256)
def _inputs(module: Module, pdu: bytes) -> int:
    """The inputs that a request reads."""
    request, points = protocol.parse(pdu, 0), module.input_points
    return sum(1 << number for number in points.numbers(request)) if points.names(request) else 0


@lru_cache(maxsize=256)
def _coils(module: Module, pdu: bytes) -> tuple[int, int]:
    """The outputs that a request writes, and those that it turns on."""
    request = protocol.parse(pdu, 0)
    if isinstance(module, Pulsed) and request.function == 5 and request.address >= module.pulse_address:
        levels = {request.address - module.pulse_address: True}
    else:
        levels = module.coil_points.levels(request) if module.coil_points.names(request) else {}
    return sum(1 << number for number in levels), sum(on << number for number, on in levels.items())
