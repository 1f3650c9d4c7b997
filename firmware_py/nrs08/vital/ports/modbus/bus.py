"""One Modbus connection or serial bus: one request at a time, each with a monotonic deadline."""

from contextlib import suppress

from nrs08.cause import because, cause_of
from nrs08.core.values import NEVER
from nrs08.model import DeviceSpec, Driver
from nrs08.vital.host import Host, Stream
from nrs08.vital.link import wire
from nrs08.vital.link.wire import Frame, Job
from nrs08.vital.ports.modbus.frames import Framing, Request, request_for, rtu_reply, value_of
from nrs08.vital.ports.port import DeviceFault, Outdated, Refused, Reply, Silent

_MOST_BYTES = 1024  # in one exchange: the longest echo and reply, and as much noise again
_SPARE_SHARE = 0.1  # of a timeout, to connect again to a host that has just accepted a connection
_BEHIND_MS = 200  # after a failure, replies count as one behind for longer than a lamp test
_HASTE_MS = 1000  # of silence. Then a connection is left to grow old, or units in turn would spend each


class Bus:
    def __init__(self, spec: DeviceSpec, host: Host) -> None:
        self._host = host
        self._connect = host.connector(spec)
        self._is_port = spec.driver is Driver.RTU
        self._framing = Framing(rtu=wire.is_serial(spec))
        self._character_ms = wire.character_ms(spec)
        self._stream: Stream | None = None
        self._transaction = 0
        self._requests = 0
        self._hasty_from_ms = host.now_ms()
        self._opened_ms = self._heard_ms = NEVER
        self._sent_ms = self._quiet_until_ms = NEVER
        self._unanswered_ms: dict[int, dict[int, float]] = {}  # by unit and function, the oldest request

    def exchange(self, device: DeviceSpec, frame: Frame, send_by_ms: float) -> Reply:
        try:
            requested_ms, data = self._ask_anew(device, request_for(frame), send_by_ms)
            value = value_of(frame, data)
        except Outdated:
            raise
        except (DeviceFault, OSError) as error:
            raise self._failed(device, frame, error) from error
        if device.inputs_active_low and frame.job is Job.READ_INPUTS:
            value ^= frame.points
        return Reply(requested_ms, self._heard_ms, value)

    def close(self) -> None:
        stream, self._stream = self._stream, None
        if stream is not None:
            stream.close()

    def _ask_anew(self, device: DeviceSpec, request: Request, send_by_ms: float) -> tuple[float, bytes]:
        """A peer may close a connection at any time. The request is then made on a new one, once."""
        stream, limit_ms, used = self._stream, device.timeout_ms, self._requests
        if stream is not None:
            try:
                return self._ask(stream, device, request, send_by_ms, limit_ms)
            except OSError:
                if self._requests > used:  # the request may have left
                    # It has what is left of one timeout, so that no restart can hide in the exchange.
                    # RTU has no transactions, by which to tell a second reply from the next request's.
                    limit_ms -= limit_ms if self._framing.rtu else self._host.now_ms() - self._sent_ms
                if self._is_port or limit_ms <= 0:
                    raise
                self.close()
        return self._ask(self._open(limit_ms), device, request, send_by_ms, limit_ms)

    def _open(self, limit_ms: float) -> Stream:
        """A peer that has just answered and closed may take a moment to listen again."""
        host = self._host
        self._opened_ms = host.now_ms()
        while True:
            try:
                self._stream = self._connect(limit_ms)
            except ConnectionRefusedError:
                if host.now_ms() >= self._heard_ms + limit_ms:
                    raise
                host.sleep(host.now_ms() + 1)
            else:
                return self._stream

    def _await_silence(self, stream: Stream, device: DeviceSpec) -> None:
        host, gap_ms = self._host, wire.gap_ms(device)
        give_up_ms = max(host.now_ms(), self._quiet_until_ms) + device.timeout_ms
        while True:
            host.sleep(max(self._quiet_until_ms, self._heard_ms + gap_ms))
            if not self._receive(stream, NEVER):
                return
            if self._heard_ms > give_up_ms:
                raise DeviceFault(because("never_silent"))

    def _ask(
        self, stream: Stream, device: DeviceSpec, request: Request, send_by_ms: float, limit_ms: float
    ) -> tuple[float, bytes]:
        """Returns a time no later than the reply was made, and its data."""
        framing, unit = self._framing, device.unit
        if framing.rtu:
            self._await_silence(stream, device)
        elif device.gap_ms or self._heard_ms < self._quiet_until_ms:
            self._host.sleep(max(self._quiet_until_ms, self._heard_ms + device.gap_ms))
        self._transaction = transaction = 0 if framing.rtu else self._transaction % 0xFFFF + 1
        sent = framing.wrap(request.pdu, unit, transaction)
        self._sent_ms = sent_ms = requested_ms = self._host.now_ms()
        if sent_ms > send_by_ms:
            raise Outdated
        self._requests += 1
        stream.send(sent)
        if framing.rtu:
            # An RTU reply does not say which request it answers: assume the oldest one still open.
            requested_ms = self._unanswered_ms.setdefault(unit, {}).setdefault(request.pdu[0], sent_ms)
        size, echo, heard = framing.reply_size(request), sent if device.handle_local_echo else b"", b""
        carried_ms = sent_ms + (len(sent) + size) * self._character_ms
        until_ms = deadline_ms = carried_ms + limit_ms
        try:
            while len(heard) < _MOST_BYTES and (chunk := self._receive(stream, until_ms)):
                heard += chunk
                frame = (
                    rtu_reply(heard, echo, bytes([unit]) + request.reply_head, size) if framing.rtu else heard
                )
                if request.data_size and frame == sent and not echo:  # a few reads could pass for their reply
                    break
                if (data := framing.unwrap(frame, request, unit, transaction)) is not None:
                    # A unit answers in order. If that was an earlier request's reply, this one's is to come.
                    is_behind = requested_ms < sent_ms < self._quiet_until_ms + _BEHIND_MS
                    self._unanswered_ms[unit] = {request.pdu[0]: sent_ms} if is_behind else {}
                    return requested_ms, data
                if len(heard) >= len(echo) + size:
                    # A corrupt reply, or much noise. Listen only as long as a failure would keep us quiet.
                    quiet_ms = max(self._heard_ms + wire.quiet_ms(device), carried_ms + device.reply_ms)
                    until_ms = min(deadline_ms, quiet_ms)
            raise framing.no_reply(heard, echo, unit, size)
        except DeviceFault:
            if sent in heard and not echo:
                raise DeviceFault(because("echoed")) from None
            raise

    def _receive(self, stream: Stream, deadline_ms: float) -> bytes:
        if chunk := stream.receive(deadline_ms):
            self._heard_ms = self._host.now_ms()
        return chunk

    def _failed(self, device: DeviceSpec, frame: Frame, error: DeviceFault | OSError) -> DeviceFault:
        request = wire.describe(device, frame)
        if isinstance(error, OSError):
            self._give_up(device, self._host.now_ms(), is_gone=True)
            kind = Silent if isinstance(error, TimeoutError) else DeviceFault
            return kind(because("link_failed", request=request, error=cause_of(error), link=device.link))
        if isinstance(error, Silent):
            self._give_up(device, self._host.now_ms(), is_gone=False)
            if self._heard_ms < self._opened_ms and not self._is_port:
                # It has never answered, perhaps because it was new. The next will be older when it is tried.
                with suppress(OSError):
                    self._open(device.timeout_ms * _SPARE_SHARE)
                    if self._opened_ms > max(self._hasty_from_ms, self._heard_ms) + _HASTE_MS:
                        self._hasty_from_ms = self._quiet_until_ms = self._host.now_ms() + wire.DEAF_MS
        elif not isinstance(error, Refused):
            self._give_up(device, self._heard_ms, is_gone=False)
        return type(error)(because("request_failed", request=request, cause=error.cause))

    def _give_up(self, device: DeviceSpec, quiet_from_ms: float, *, is_gone: bool) -> None:
        self._quiet_until_ms = quiet_from_ms + wire.quiet_ms(device)
        # A new connection leaves late replies behind. An adapter that is held open after being
        # unplugged comes back under another name.
        if is_gone or not self._is_port:
            self.close()
        elif self._stream is not None:
            self._stream.discard_unsent()
