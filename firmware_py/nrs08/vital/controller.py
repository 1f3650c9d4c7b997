"""Readings and time go in, and a lease comes out for each output that may be on.

Every call runs the same way: it notes what has happened, then `_decide` steps the channels that are due, and
each step sets that indicator's leases. Nothing calls back. A step that changes a latch only makes the next
call review the terms, and a link always asks for its permits before it writes.

Each link has a thread of its own, so every public method takes the lock. None waits for I/O.
"""

import math
import threading
from collections.abc import Callable, Collection, Mapping, Sequence

from nrs08.core import Fault
from nrs08.core.negation import LATCHES
from nrs08.core.values import NEVER
from nrs08.model import Station
from nrs08.vital.alive import Alive
from nrs08.vital.channel import Channel, Source
from nrs08.vital.events import AliveChanged, Heard, LatchChanged, PointChanged, Tell
from nrs08.vital.heartbeat import Heartbeat
from nrs08.vital.host import Clock
from nrs08.vital.leases import Leases
from nrs08.vital.link.messages import Moved, News, Permit, Reading, Written
from nrs08.vital.link.states import State
from nrs08.vital.stuck_rmi import StuckRmi

Latches = Mapping[str, frozenset[Fault]]  # by indicator


class Controller:
    def __init__(self, station: Station, clock: Clock, tell: Tell, *, rests: bool = True) -> None:
        """It gives no bar until `withhold` says that the store is sound. `rests`: see `channel`."""
        self._station, self._clock, self._tell = station, clock, tell
        self._lock = threading.Lock()
        self._sources = {name: Source() for name in station.devices}
        channels = [
            Channel(spec, station.timing, self._sources, tell, rests=rests) for spec in station.indicators
        ]
        self.channels = {channel.spec.name: channel for channel in channels}
        self.leases = Leases(station.devices)
        self.wake_store: Callable[[], None] = lambda: None  # called when a latch changes
        self._readers = {name: [c for c in channels if name in c.sources] for name in station.devices}
        points = dict.fromkeys(device.heartbeat for device in station.devices.values())
        self._heartbeats = [Heartbeat(point, station, channels) for point in points if point]
        self._stuck_rmi = StuckRmi(station, channels)
        self._alive = {name: Alive(station, name) for name in station.devices}
        self._dead: set[str] = set()  # devices whose readings do not count
        self._running: set[str] = set()
        self._orders: dict[Fault, Collection[str]] = {}  # the indicators under each
        self._sound_until_ms = NEVER  # the store is, unless it speaks again
        self._due_ms = NEVER  # until then no channel is due, and the terms stand

    # For the links.

    def permits(self, devices: Sequence[str]) -> list[Permit]:
        with self._lock:
            now_ms = self._clock()
            self._decide(now_ms, *devices)
            permits = list(map(self.leases.permit, devices))
            for heartbeat in self._heartbeats:
                if heartbeat.point.device in devices:
                    bits, until_ms = permits[place := devices.index(heartbeat.point.device)]
                    permits[place] = Permit(bits | heartbeat.level(now_ms), until_ms)
            return permits

    def hear(self, news: News) -> None:
        with self._lock:
            now_ms = self._clock()
            self._tell(Heard(now_ms, news))
            if isinstance(news, Reading):
                if (counts := self._alive[news.device].counts(news)) == (news.device in self._dead):
                    self._dead ^= {news.device}
                    self._tell(AliveChanged(now_ms, news.device, counts))
                    self._due_ms = NEVER
                    self._decide(now_ms, news.device)
                if not counts:
                    self._stuck_rmi.lose_sight(news.device)
                    for heartbeat in self._heartbeats:
                        heartbeat.lose_sight(news.device, now_ms)
                    return
                if news.device in self._running:  # or each try of a failing device could light a bar
                    self._take(news, now_ms)
            elif isinstance(news, Written):
                for heartbeat in self._heartbeats:
                    heartbeat.notice(news)
            elif isinstance(news, Moved):
                (self._running.add if news.state is State.RUNNING else self._running.discard)(news.device)
                self._due_ms = NEVER
            for channel in self._stuck_rmi.find(news, now_ms):
                self._latch(channel, Fault.RMI_STUCK_UP)
            self._decide(now_ms, news.device)

    def abandon(self, devices: Sequence[str]) -> None:
        """Their link has stopped for good."""
        with self._lock:
            self._running -= set(devices)
            self._review(self._clock())

    # For the store.

    def withhold(
        self, isolated: Collection[str], unaccepted: Collection[str] = (), *, sound_until_ms: float
    ) -> None:
        """These indicators are out of service, and no other is. After that time none gets the bar."""
        with self._lock:
            self._orders = {Fault.ISOLATED: isolated, Fault.NOT_ACCEPTED: unaccepted}
            self._sound_until_ms = sound_until_ms
            self._review(self._clock())

    def latch(self, stored: Latches) -> None:
        with self._lock:
            now_ms = self._clock()
            for name, faults in stored.items():
                self._tell(LatchChanged(now_ms, name, True))
                for fault in faults:
                    self._latch(self.channels[name], fault)
            self._decide(now_ms)

    def latches(self) -> Latches:
        with self._lock:
            return {name: latches for name, channel in self.channels.items() if (latches := channel.latches)}

    def resettable(self) -> Latches:
        """The latches of each indicator whose parts have been seen to work."""
        with self._lock:
            now_ms = self._clock()
            return {n: c.latches for n, c in self.channels.items() if self._is_resettable(c, now_ms)}

    def reset(self, latches: Latches) -> None:
        """Clear what `resettable` gave, except where a cause or another fault has come since."""
        with self._lock:
            now_ms = self._clock()
            for name, faults in latches.items():
                if self._is_resettable(channel := self.channels[name], now_ms) and channel.latches <= faults:
                    channel.core.reset()
                    self._tell(LatchChanged(now_ms, name, False))
                    channel.due_ms = NEVER
            self._review(now_ms)

    # For the observers.

    def set_alarm_outputs(self, *, bell: bool, lamp: bool, healthy: bool) -> None:
        """The only outputs that they can reach."""
        with self._lock:
            alarm = self._station.alarm
            for point, level in ((alarm.bell, bell), (alarm.lamp, lamp), (alarm.healthy, healthy)):
                if point and self.leases.set(point, math.inf if level else None):
                    self._tell(PointChanged(self._clock(), point, level))
            self.leases.wake()

    def _take(self, reading: Reading, now_ms: float) -> None:
        source = self._sources[reading.device]
        moved, source.before, source.latest = reading.bits ^ source.latest.bits, source.latest, reading
        if (is_rest_over := now_ms >= source.rests_until_ms) or moved:
            readers = self._readers[reading.device]
            for channel in [c for c in readers if now_ms >= c.rests_until_ms or c.mask & moved]:
                self._step(channel, now_ms)
            if is_rest_over:
                source.rests_until_ms = min([c.rests_until_ms for c in readers], default=math.inf)
        for heartbeat in self._heartbeats:
            if heartbeat.finds_kw_stuck(reading):
                for channel in heartbeat.channels:
                    self._latch(channel, Fault.KW_STUCK_UP)

    def _latch(self, channel: Channel, fault: Fault) -> None:
        if fault not in channel.latches:
            channel.latch(fault)
            self._due_ms = NEVER

    def _review(self, now_ms: float) -> None:
        self._due_ms = NEVER
        self._decide(now_ms)

    def _decide(self, now_ms: float, *calling: str) -> None:
        """A bar needs a sound store, a safe file, live inputs, and a driven output and heartbeat."""
        if now_ms >= self._due_ms:
            is_sound = now_ms < self._sound_until_ms
            self._due_ms = self._sound_until_ms if is_sound else math.inf
            driven = set(self._running if is_sound else ())
            for heartbeat in self._heartbeats:
                heartbeat.review(self._running, is_sound, now_ms)
                if not heartbeat.is_beating:
                    driven -= heartbeat.guarded
            for name, channel in self.channels.items():
                enabled = channel.spec.bar_output.device in driven and name not in self._station.withheld
                enabled &= self._dead.isdisjoint(channel.vital)
                orders = frozenset(order for order, names in self._orders.items() if name in names)
                channel.set_terms(enabled=enabled, orders=orders)
                if now_ms >= channel.due_ms:
                    self._step(channel, now_ms)
                self._due_ms = min(self._due_ms, channel.due_ms)
        self.leases.wake(*calling)

    def _step(self, channel: Channel, now_ms: float) -> None:
        spec, core, before = channel.spec, channel.core, channel.core.decision
        channel.step(now_ms)
        decision = core.decision
        bar_ms, flashing_ms = (
            core.lease_ms() if decision.rmi else None,
            math.inf if decision.flashing else None,
        )
        for key, point in spec.outputs.items():
            self.leases.set(point, flashing_ms if key == "flashing" else bar_ms)
        if decision.rmi:
            self._stuck_rmi.allow_up(channel)
        self._due_ms = min(self._due_ms, channel.due_ms)
        if decision is not before and LATCHES & (decision.faults ^ before.faults):
            self._due_ms = NEVER
            self.wake_store()

    def _is_resettable(self, channel: Channel, now_ms: float) -> bool:
        """Its device must be running, which shows that its coil obeys. A stuck KW must be seen down."""
        if not channel.latches or channel.spec.bar_output.device not in self._running:
            return False
        self._step(channel, now_ms)  # so that only fresh inputs speak for the relays
        is_kw_up = any(each.is_kw_up and channel in each.channels for each in self._heartbeats)
        return channel.core.is_resettable() and not (is_kw_up and Fault.KW_STUCK_UP in channel.latches)
