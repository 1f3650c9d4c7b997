"""What was true of one indicator during a run: what its signal showed, what was read, and what went wrong."""

import itertools
import math
from collections.abc import Collection, Iterator
from functools import cached_property

from nrs08.model import IndicatorSpec, Station
from nrs08.vital.link import wire
from nrs08.vital.link.cycle import cycles_of
from nrs08_hil.judge import rules
from nrs08_hil.plant.norm import Defect
from nrs08_hil.plant.spans import ALWAYS, Spans, common, minus, touches, union
from nrs08_hil.simulate import allowances
from nrs08_hil.simulate.allowances import TICK_MS
from nrs08_hil.simulate.faults import OF_A_DEVICE, OF_THE_INPUTS, PAUSES, Trouble, knows_a_dip
from nrs08_hil.simulate.history import History, Impact
from nrs08_hil.simulate.printed_times import Printed
from nrs08_wiring import Lamp

_VITAL = ("e1", "e2", "rcr", "rcr_back", "rmi_back", "rsa_back")
LATCH = "rmi_stuck_up"
WITHHOLDING = (LATCH, "rsa_disagrees", "rsa_held", "rcr_failed", "kw_stuck_up")


class IndicatorFacts:
    def __init__(self, spec: IndicatorSpec, station: Station, printed: Printed, history: History) -> None:
        self.spec = spec
        self.station = station
        self.printed = printed
        self.history = history
        self.timing = station.timing
        self.device = station.devices[spec.bar_output.device]
        self.readers = sorted({spec.inputs[key].device for key in _VITAL if key in spec.inputs})
        self.writers = {self.device.name}
        """The devices that must be driven for the bar to light: its own, and all that its heartbeat needs."""
        if heartbeat := self.device.heartbeat:
            self.writers |= {heartbeat.device} | {
                n for n, d in station.devices.items() if d.heartbeat == heartbeat
            }
        self.coil = history.points[spec.bar_output].on
        self.bar = common(self.coil, kw := self._kw_may_be_up())
        self.rpb = common(history.points[spec.outputs["rpb"]].on, kw) if spec.has_rpb else self.bar
        """Both are what the controller feeds. The contacts of RCR and RSA would hide a wrong command."""
        self.bar_lamp = history.ports[Lamp(spec.name, "bar")].on
        back = spec.inputs.get("rmi_back")
        self.relays_up = minus([(0, math.inf)], history.ports[back].on) if back else []  # RMI or RPB
        self.green, self.yellow = self.level("e1"), self.level("e2")
        no_red = self.level("rcr_back") if "rcr_back" in spec.inputs else ALWAYS
        self.red = union(self.level("rcr"), minus([(0, math.inf)], no_red))
        self.pauses = [upset for upset in history.upsets if upset.mishap.trouble in PAUSES]
        self.deaths = [pause for pause in self.pauses if pause.mishap.trouble is not Trouble.FREEZE]
        self.stops = spans_of([pause for pause in self.pauses if pause.mishap.trouble is Trouble.STOP])
        self.vital_upsets = [*self.upsets_of({*self.readers, *self.writers}), *self.pauses]
        self.upsets = [
            *self.upsets_of({*self.writers, *(p.device for p in spec.inputs.values())}),
            *self.pauses,
        ]
        """Those of every link that it uses, and of the service."""
        mates = [i for i in station.indicators if i.inputs["e1"] == spec.inputs["e1"]]
        self.ripples = union(*(self.own(Trouble.RIPPLE, name=i.name) for i in mates))
        self.stuck_e1 = union(*(self.own(Trouble.STUCK_E1, name=i.name) for i in mates))
        rsa_down = (history.points[i.inputs["rsa_back"]].on for i in mates if "rsa_back" in i.inputs)
        self.held_back = common(self.bar, union(*rsa_down))  # by its signal's RSA
        unsensed = minus(self.coil, self.level("bar_lit")) if "bar_lit" in spec.inputs else []
        late = [(a, b) for a, b in unsensed if b - a >= self.timing.stale_ms - printed.red_ms]
        self.unanswered = union(late, [] if "rsa_back" in spec.inputs else self.held_back)
        """When a sound bar looks failed: its sensor outlasts `stale_ms`, or an unread RSA holds it back."""
        self.green_lamp = (
            union(self.green, bridge_ms=allowances.RIPPLE_GAP_MS + 1e-6) if self.ripples else self.green
        )
        self.settle_ms = self.timing.hold_ms + self.timing.confirm_ms + self.timing.stale_ms
        """How long a wrong aspect lasts before its alarm."""
        rsa_ms = max(self.timing.hold_ms, 1000)
        self.rsa_up_ms = self.timing.stale_ms + (2 * rsa_ms if spec.has_rpb else 200)
        self.rsa_down_ms = self.timing.stale_ms + (2.5 if spec.has_rpb else 1.5) * rsa_ms
        self.dead_man_ms = max(self.timing.watchdog_ms, printed.longest_dead_man_ms)

    def _kw_may_be_up(self) -> Spans:
        """For `watchdog_ms` after each edge. One alone picks it up, unless `check` warns against that."""
        if not (heartbeat := self.device.heartbeat):
            return ALWAYS
        time_ms, is_own = self.timing.watchdog_ms, self.writers == {heartbeat.device}
        edges = itertools.pairwise([-math.inf, *self.history.written_ms[heartbeat]])
        return union((ms, ms + time_ms) for before_ms, ms in edges if is_own or ms - before_ms <= time_ms)

    def level(self, key: str) -> Spans:
        return self.history.points[self.spec.inputs[key]].on if key in self.spec.inputs else []

    def upsets_of(self, devices: Collection[str]) -> list[Impact]:
        """Those of the devices' links, which every unit on a link shares. A stuck coil is its module's."""
        links = {self.station.devices[name].link for name in devices}
        homes = {indicator.name: indicator.bar_output.device for indicator in self.station.indicators}
        return [
            upset
            for upset in self.history.upsets
            if upset.mishap.trouble in (*OF_A_DEVICE, *OF_THE_INPUTS, Trouble.STUCK_ON, Trouble.STUCK_OFF)
            and self.station.devices[homes.get(upset.mishap.subject, upset.mishap.subject)].link in links
        ]

    def delays_of(self, devices: Collection[str]) -> list[Impact]:
        """Those that can hold a command back."""
        return [upset for upset in self.upsets_of(devices) if upset.mishap.trouble not in OF_THE_INPUTS]

    def dead(self, device: str) -> Spans:
        """When its readings must not count."""
        pulses = [self.history.points[point].edges_ms for point in self.station.devices[device].alive]
        still = [span for edges in pulses for span in itertools.pairwise([*edges, math.inf])]
        # A change is dated by the reading that shows it, which a dip or a failing link may put off.
        late = union(
            self.after([*self.delays_of({device}), *self.pauses]), self.own(Trouble.DIP, name=device)
        )
        overdue_ms = allowances.ALIVE_MS + 2 * self.printed.scan_ms[device]
        overdue = minus(
            union((start + overdue_ms, end) for start, end in still),
            union((a, b + overdue_ms) for a, b in late),
        )
        return union(overdue, self._known_dips(device))

    def _known_dips(self, device: str) -> Spans:
        dips = self.own(Trouble.DIP, name=device) if knows_a_dip(self.station, device) else []
        frozen = self.own(Trouble.FROZEN_INPUTS, name=device)
        return minus(dips, frozen)

    @cached_property
    def misled(self) -> Spans:
        """When readings were false and might count: a standstill shows only once a pulse is overdue."""
        devices = {point.device for point in self.spec.inputs.values()}
        devices |= {
            d.kw_back.device for d in self.station.devices.values() if d.kw_back and d.name in self.writers
        }
        return union(*(minus(self.own(*OF_THE_INPUTS, name=name), self.dead(name)) for name in devices))

    def own(self, *troubles: Trouble, name: str = "") -> Spans:
        upsets = [upset for upset in self.history.upsets if upset.mishap.trouble in troubles]
        return spans_of([upset for upset in upsets if upset.mishap.subject == (name or self.spec.name)])

    def defect(self, defect: Defect) -> Spans:
        """One flasher feeds every indicator."""
        upsets = [upset for upset in self.history.upsets if upset.mishap.defect is defect]
        return spans_of([u for u in upsets if defect is Defect.FLASHER or u.mishap.subject == self.spec.name])

    def counted(self, upsets: list[Impact]) -> list[Impact]:
        """One lost frame is no cause for anything, unless `check` warns of it."""
        return [u for u in upsets if self.printed.warns_of_lost_frame or not self.is_lone(u, upsets)]

    @cached_property
    def disturbed(self) -> Spans:
        """When the bar has a cause to be missing: the start, upsets, and whatever withholds it."""
        latches = [self.alarm(kind, self.spec.name) for kind in (*WITHHOLDING, "isolated")]
        latches.append(self.stopped_heartbeat)
        latches += [self.alarm("store", ""), self.alarm("not_accepted", "")]
        tests_ms = [
            o.given_ms for o in self.history.orders if o.action == "test" and o.name != self.spec.name
        ]
        latches.append([(ms, ms + allowances.TEST_MS + allowances.TURN_MS) for ms in tests_ms])
        latches.append(spans_of(self.deaths))  # one may come between a cause and its alarm
        latched = [(start - allowances.TURN_MS, end + self.arming_ms) for start, end in union(*latches)]
        return union([(-math.inf, self.arming_ms)], self.after(self.counted(self.vital_upsets)), latched)

    @cached_property
    def stopped_heartbeat(self) -> Spans:
        """By a latch that only KW can enforce."""
        heartbeat, devices = self.device.heartbeat, self.station.devices
        mates = [i for i in self.station.indicators if devices[i.bar_output.device].heartbeat == heartbeat]
        kinds = {False: (LATCH, "kw_stuck_up"), True: ("kw_stuck_up",)}
        return union(*(self.alarm(kind, i.name) for i in mates if heartbeat for kind in kinds[i.has_rpb]))

    def flashes(self, lamp: Spans) -> Spans:
        """The spells that are long enough for every scan to confirm them."""
        return [(start, end) for start, end in lamp if end - start >= 30_000 / self.printed.fastest - 1e-6]

    @cached_property
    def doubted_green(self) -> Spans:
        """When E1 may not count: it was on or flashed with red, and has not surely been read off since."""
        slack_ms = self.timing.stale_ms + self.printed.red_ms  # what a sample's parts may lie apart
        point, blind = self.spec.inputs["e1"], self.after(self.vital_upsets)
        keys = ("e2", "rcr", "rcr_back") if "rcr" in self.spec.inputs else ("e2", "rcr_back", "rmi_back")
        live = union(*map(self.level, keys)) if {"rcr", "rmi_back"} & self.spec.inputs.keys() else ALWAYS
        offs = [
            r
            for r in self.history.readings[point.device]
            if touches(live, r.sampled_ms, r.received_ms)
            if not r.bits >> point.number & 1 and not touches(blind, r.sampled_ms, r.received_ms)
        ]
        both = common(union(self.red, bridge_ms=slack_ms), self.green_lamp)
        chains = union(both, bridge_ms=self.timing.hold_ms + self.timing.confirm_ms + slack_ms)
        lasted = union((start + self.settle_ms - slack_ms, end) for start, end in chains)
        doubted = []
        for start, end in (span for span in both if touches(lasted, *span)):
            offs_ms = (r.received_ms for r in offs if r.sampled_ms > start and r.received_ms > end - slack_ms)
            doubted.append((start, min(offs_ms, default=math.inf) + slack_ms))
        return union(doubted)

    @cached_property
    def caught_green(self) -> Spans:
        """When E1 must not count."""
        clear = minus([(self.arming_ms, math.inf)], self.after(self.vital_upsets))
        due_ms = self.settle_ms + 2 * self.printed.red_ms
        return [
            (start_ms + due_ms, min(end for _, end in self.green if end >= end_ms))
            for start_ms, end_ms in common(common(self.red, self.green), clear)
            if end_ms - start_ms > due_ms
        ]

    def alarm(self, kind: str, subject: str) -> Spans:
        edges = [a.at_ms for a in self.history.alarms if a.kind == kind and a.subject == subject]
        return list(zip(edges[::2], edges[1::2], strict=True))

    @cached_property
    def arming_ms(self) -> float:
        """From a link that works to outputs that can be driven, and readings that count."""
        is_pulsed = any(device.alive for device in self.station.devices.values())
        return self.driving_ms + is_pulsed * (allowances.PULSE_MS + 2 * max(self.printed.scan_ms.values()))

    @cached_property
    def driving_ms(self) -> float:
        plans = (plan for cycle in cycles_of(self.station) for plan in cycle.plans)
        settings = max(  # a device without outputs has one frame in a scan, not two
            sum(frame.job is wire.Job.VERIFY_SETTING for frame in plan.arming) * (1 if plan.outputs else 2)
            for plan in plans
        )
        further = max(0, settings - allowances.USUAL_SETUP) * allowances.SETTING_SCANS
        return (allowances.ARMING_SCANS + further) * max(self.printed.scan_ms.values())

    @cached_property
    def recovery_ms(self) -> float:
        """From the end of a fault to outputs that can be driven."""
        silence_ms = max(allowances.RETRY_MS, self.dead_man_ms + allowances.SILENCE_MS)
        return silence_ms + self.printed.lost_ms + self.arming_ms

    def after(self, upsets: list[Impact]) -> Spans:
        """The upsets, each with the time to recover from it."""
        return union((upset.start_ms, upset.end_ms + self.recovery_ms) for upset in upsets)

    def is_lone(self, upset: Impact, others: list[Impact]) -> bool:
        """Whether it is one lost frame, on links that are otherwise sound and running."""
        busy = [(-math.inf, self.arming_ms), *self.after([other for other in others if other is not upset])]
        return upset.mishap.trouble is Trouble.LOST_FRAME and not touches(busy, upset.start_ms, upset.end_ms)

    def lost_frame_ms(self, name: str) -> float:
        """Its timeout, a third as long for a serial line to fall quiet, and a scan to send it again."""
        return self.station.devices[name].timeout_ms * 4 / 3 + self.printed.scan_ms[name]

    @cached_property
    def openings(self) -> list[rules.Sighting]:
        """Rules 1, 2 and 4, put to the replies that reached the service, for each lamp by itself.

        For each reply that may have confirmed an opening, and each with a red that must have ended one: when
        it was received, when it was sampled, and whether it was the red. A reply in doubt counts only in
        favour of the bar.
        """
        return sorted({each for key in ("e1", "e2") for each in self._openings_by(key)})

    def _openings_by(self, lamp: str) -> Iterator[rules.Sighting]:
        lamps, reds, backs = (dict.fromkeys(self.readers, 0) for _ in range(3))
        for key, masks in ((lamp, lamps), ("rcr", reds), ("rcr_back", backs)):
            if point := self.spec.inputs.get(key):
                masks[point.device] |= 1 << point.number
        lit: set[str] = set()
        red: set[str] = set()
        count, began_ms = 0, 0.0
        replies = sorted((r, name) for name in self.readers for r in self.history.readings[name])
        for (received_ms, sampled_ms, bits, is_sure), name in replies:
            is_lit, is_red = bits & lamps[name], bits & reds[name] or ~bits & backs[name]
            if is_lit or is_sure:
                (lit.add if is_lit else lit.discard)(name)
            if is_sure or not is_red:
                (red.add if is_red else red.discard)(name)
            if red or not lit:
                count = 0
                if is_red and is_sure:
                    yield received_ms, sampled_ms, True
            elif not count:
                count, began_ms = 1, sampled_ms
            elif is_lit:
                count += 1
                if count >= rules.RUN_SAMPLES and sampled_ms - began_ms >= self.timing.confirm_ms:
                    yield received_ms, sampled_ms, False

    def owed(self, disturbed: Spans, *, slowest: float, fastest: float, lost: list[Impact]) -> Spans:
        """When the bar is owed, at flash rates in that range, outside the times that are `disturbed`.

        A lamp lit for a whole flash earns the bar until the next flash is due. An opening may wait for
        a frame that is `lost`.
        """
        printed, owed = self.printed, []
        red = [(start, end + printed.red_ms) for start, end in self.red]
        for start_ms, end_ms in rules.owed(
            [*minus(self.green, self.doubted_green), *self.yellow],
            union(self.red, disturbed),
            lit_ms=30_000 / fastest - 1e-6,
            kept_ms=30_000 / slowest + 1e-6,
            after_red=(union(red, disturbed), max(0, rules.AFTER_RED_MS - self.timing.confirm_ms)),
        ):
            up_ms = start_ms + printed.open_ms + TICK_MS
            for upset in lost:
                lost_ms = self.lost_frame_ms(upset.mishap.subject)
                if upset.start_ms <= up_ms and start_ms <= upset.end_ms + lost_ms:
                    up_ms += lost_ms
            owed.append((up_ms, min(end_ms, self.history.length_ms)))
        return union(owed)


def spans_of(upsets: list[Impact]) -> Spans:
    return union((upset.start_ms, upset.end_ms) for upset in upsets)
