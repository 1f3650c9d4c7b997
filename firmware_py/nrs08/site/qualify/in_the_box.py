"""Times the dead-men of a wired box, for commissioning. A trial turns one output on, and lights no bar.

The caller owns the I/O. Each returns whether the time was kept, and what to record.
"""

import math
from collections.abc import Callable

from nrs08.cause import Cause
from nrs08.files.causes import later
from nrs08.model import Point, Station
from nrs08.site.qualify.subject import Subject
from nrs08.vital.host import Host
from nrs08.vital.link.by_hand import ByHand, drop_outputs
from nrs08.vital.link.cycle import HEARTBEAT_MS, cycles_of
from nrs08.vital.link.messages import News, Reading, Written
from nrs08.vital.link.runner import Runner
from nrs08.vital.link.starting import STARVING_MARGIN_MS
from nrs08.vital.ports.drivers import port_for
from nrs08.vital.ports.port import DeviceFault

_RISE_MS = 400  # for a relay, an input's filter and a read-back that lags
_STARTING_MS = 8000


def time_module(station: Station, output: Point, back: Point | None, host: Host) -> tuple[bool, list[Cause]]:
    """Any look may feed the dead-man, so there is one, at its limit.

    `back` is an input that is off while the output holds a relay up. Without one on the same link, the
    module's own read-back is believed.
    """
    cycle = next(c for c in cycles_of(station) if any(plan.spec.name == output.device for plan in c.plans))
    plans, bit = {plan.spec.name: plan for plan in cycle.plans}, 1 << output.number
    plan, back = plans[output.device], back if back and back.device in plans else None
    subject, seen = Subject(plan, host), str(back or output)
    # A read-back may show the old level for a while.
    limit_ms = round(plan.dead_man_ms + STARVING_MARGIN_MS + (0 if back else plan.lag_ms))

    def is_on() -> bool:
        coils = subject.coils()  # it also clears a trip that would hide the inputs
        if back is None:
            return bool(coils & bit)
        return not subject.read(plans[back.device].reads, plans[back.device].spec) >> back.number & 1

    try:
        subject.arm()
        risen_ms = host.now_ms() + _RISE_MS
        while (written_ms := subject.write(bit).received_ms) < risen_ms:
            subject.wait(written_ms + HEARTBEAT_MS)
        if not is_on():
            found = (
                False,
                [later("{point} was turned on, and {seen} did not follow.", point=str(output), seen=seen)],
            )
        else:
            subject.wait(subject.write(bit).received_ms + limit_ms)
            held = later(
                "After {ms} ms of silence, {seen} showed the output still on.", ms=limit_ms, seen=seen
            )
            gone = later("After {ms} ms of silence, {seen} showed the output off.", ms=limit_ms, seen=seen)
            found = (False, [held]) if is_on() else (True, [gone])
    except DeviceFault as fault:
        found = False, [fault.cause]
    finally:
        left_on = subject.release()
    return (False, [left_on]) if left_on else found


class _Pulser(ByHand):
    """Gives a heartbeat, and watches KW."""

    def __init__(self, beat: Point, back: Point) -> None:
        super().__init__()
        self._beat, self._back = beat, back
        self.is_high = self.is_kw_up = False
        self.edge_ms = self.seen_up_ms = -math.inf

    def hear(self, news: News) -> None:
        super().hear(news)
        if isinstance(news, Written) and news.device == self._beat.device and bool(news.bits) != self.is_high:
            self.is_high, self.edge_ms = bool(news.bits), news.requested_ms
        if isinstance(news, Reading) and news.device == self._back.device:
            self.is_kw_up = not news.bits >> self._back.number & 1
            self.seen_up_ms = news.requested_ms if self.is_kw_up else self.seen_up_ms

    def pulse(self, now_ms: float) -> None:
        if now_ms - self.edge_ms >= HEARTBEAT_MS:
            self.outputs[self._beat.device] = (not self.is_high) << self._beat.number


def time_kw(station: Station, beat: Point, back: Point, host: Host) -> tuple[bool, list[Cause]]:
    """The line is left low, as by a cut wire, and then high, as by a hang."""
    hand, limit_ms = _Pulser(beat, back), station.timing.watchdog_ms
    cycles = [
        c for c in cycles_of(station) if any(p.spec.name in (beat.device, back.device) for p in c.plans)
    ]
    runners = [Runner(cycle, port_for(cycle, host), hand, host) for cycle in cycles]

    def scan(until: Callable[[], bool], most_ms: float, *, pulses: bool = False) -> bool:
        end_ms = host.now_ms() + most_ms
        while not until() and (now_ms := host.now_ms()) < end_ms:
            if pulses:
                hand.pulse(now_ms)
            if not sum(runner.step() for runner in runners):
                host.sleep(now_ms + station.timing.scan_ms)
        return until()

    def release_ms(rests_high: bool) -> float | None:
        """None if KW does not rise."""
        scan(lambda: hand.is_kw_up, _STARTING_MS, pulses=True)
        scan(lambda: False, _RISE_MS, pulses=True)  # the card's timer is then full
        if not scan(lambda: hand.is_kw_up and hand.is_high == rests_high, _RISE_MS, pulses=True):
            return None
        hand.outputs[beat.device] = rests_high << beat.number
        has_dropped = scan(lambda: not hand.is_kw_up, 3 * limit_ms)
        return hand.seen_up_ms - hand.edge_ms if has_dropped else math.inf

    try:
        low_ms, high_ms = release_ms(False), release_ms(True)
    finally:
        faults = [cause for r in runners for cause in drop_outputs(r.cycle, r.port, host).values()]
    if low_ms is None or high_ms is None or faults:
        return False, [
            *(faults or hand.faults.values()),
            later("KW could not be timed: it did not rise, or its link failed."),
        ]
    if (longest_ms := max(low_ms, high_ms)) == math.inf:
        return False, [later("KW stayed up with no heartbeat.")]
    found = later("KW drops after {ms} ms, of {limit} allowed.", ms=round(longest_ms), limit=round(limit_ms))
    return round(longest_ms) <= limit_ms, [found]  # the figure that the record shows
