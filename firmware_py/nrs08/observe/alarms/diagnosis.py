"""Which events are symptoms of which alarm, and how long each is tolerated."""

from dataclasses import replace

from nrs08.cause import because
from nrs08.core import Aspect, Decision, Fault
from nrs08.core.findings import FINDINGS
from nrs08.core.negation import ORDERS, WITHHOLDING
from nrs08.core.rows import OPEN
from nrs08.core.values import NEVER
from nrs08.model import Station
from nrs08.observe.alarms.annunciator import Annunciator, Key
from nrs08.observe.alarms.chatter import Chatter
from nrs08.observe.alarms.kinds import Kind
from nrs08.observe.alarms.long_tests import LongTests
from nrs08.observe.alarms.red_pulses import BOUNCE_MS, RedPulses
from nrs08.observe.alarms.station_view import IndicatorView, StationView
from nrs08.observe.alarms.symptom import Patience
from nrs08.observe.events import DeadManTripped, DeviceChanged, Event, Health, IndicatorChanged, PaceChanged
from nrs08.station.budget import scan_times_ms
from nrs08.vital.events import AliveChanged, IsolationChanged, PointChanged

AT_ONCE = Patience()
STEADY_AGAIN = Patience(clear_ms=2000)  # longer than a retry, so that what keeps failing rings once
_SUPPLY = Patience(raise_ms=200, clear_ms=1000)  # longer than the changeover between two supplies
_SLOW = Patience(raise_ms=1000, clear_ms=2000)  # longer than the load of a start
_CHATTER = Patience(clear_ms=5000)  # the scan may fall in step with the ripple, and miss it for a while
_FIRST_PULSE_MS = 350  # a link that starts waits this long for `alive` to change, and three scans
_TIMED_BY_THE_CORE = {
    fault: Kind(fault)
    for fault in (
        *(finding.fault for finding in FINDINGS),
        *(
            Fault.RMI_STUCK_DOWN,
            Fault.BAR_UNCOMMANDED,
            Fault.BAR_LAMP,
            Fault.FLASHING_LAMP,
            Fault.LAMPS_STEADY,
        ),
    )
}
INDICATOR_KINDS = frozenset(
    {*_TIMED_BY_THE_CORE.values(), Kind.EXIT_DARK, Kind.YELLOW_RED, Kind.RCR_DISAGREES, Kind.RED_PULSES}
    | {Kind.INPUT_CHATTER, Kind.UNSAFE_STATION, Kind.ISOLATED}
    | {Kind.FLASHING_UNCOMMANDED, Kind.LAMPS_UNPROVED, Kind.LONG_TESTS}
)
"""Their subject is an indicator's name."""
# A new core has forgotten these, and cannot prove an unlit lamp. Each stays until its input has this level.
_CURES = {
    Kind.RMI_STUCK_DOWN: ("rmi_back", False),
    Kind.BAR_UNCOMMANDED: ("bar_lit", False),
    Kind.BAR_LAMP: ("bar_lit", True),
    Kind.FLASHING_LAMP: ("flashing_lit", True),
    Kind.FLASHER: ("flasher", True),
}
_CURED_BY_LIT = {
    Kind.BAR_LAMP: Aspect.BAR,
    Kind.FLASHING_LAMP: Aspect.FLASHING,
    Kind.LAMPS_STEADY: Aspect.FLASHING,
}
_LASTING = (
    *(Kind.YELLOW_RED, Kind.EXIT_DARK, Kind.RCR_DISAGREES, Kind.LAMPS_STEADY),
    *(Kind.FLASHING_UNCOMMANDED, *(kind for kind in _CURES if kind in INDICATOR_KINDS)),
)


def lasting_keys(station: Station) -> list[Key]:
    """The station's faults of equipment, which no restart mends. The store keeps those that are latched."""
    supplies = {"main": station.supply.main, "auxiliary": station.supply.auxiliary}
    return [
        *(Key(kind, spec.name) for spec in station.indicators for kind in _LASTING),
        *(Key(Kind.FLASHER, spec.flasher) for spec in station.indicators if spec.flasher),
        *(Key(Kind.SUPPLY_LOST, name) for name, point in supplies.items() if point),
    ]


class Diagnosis:
    def __init__(self, view: StationView, annunciator: Annunciator) -> None:
        self._view = view
        self._annunciator = annunciator
        timing = view.station.timing
        # A signal that opens on a flashing aspect may take a dark phase and a confirmation to count as open.
        settle_ms = timing.hold_ms + timing.confirm_ms + timing.stale_ms
        self._steady = Patience(settle_ms, timing.hold_ms)
        self._may_flash = Patience(settle_ms, timing.hold_ms, timing.confirm_ms, timing.hold_ms)
        self._after_pulses = Patience(timing.hold_ms + settle_ms)  # a pulse is reported for `hold_ms`
        self._to_prove = Patience(timing.stale_ms + 3 * timing.hold_ms)  # two flashes, once `lit` speaks
        self._tests = {
            s.name: (LongTests(timing, "e1"), LongTests(timing, "e2")) for s in view.station.indicators
        }
        self._reds = {spec.name: RedPulses(timing) for spec in view.station.indicators}
        self._dead: set[str] = set()  # the devices whose readings do not count
        self._blinked: set[str] = set()  # the indicators whose bar that has put out
        self._yellow_since_red: set[str] = set()  # the indicators whose E2 has not been off since
        scans_ms = scan_times_ms(view.station)
        self._dead_for = {
            name: replace(STEADY_AGAIN, raise_ms=_FIRST_PULSE_MS + 3 * ms) for name, ms in scans_ms.items()
        }
        self._chatters = {
            spec.name: Chatter(timing, max(scans_ms[point.device] for point in spec.inputs.values()))
            for spec in view.station.indicators
        }
        self._orders: dict[str, IsolationChanged] = {}  # the latest that isolated each indicator
        self._pressed_ms: float | None = None
        self._failed_flashers: dict[str, set[str]] = {}  # the indicators that say so

    def resume(self, now_ms: float, key: Key, began_utc_ms: int) -> None:
        """One of `lasting_keys`, which stood when the service last ran."""
        self._annunciator.resume(now_ms, key, began_utc_ms)
        if key.kind is Kind.YELLOW_RED:
            self._yellow_since_red.add(key.subject)

    def notice(self, event: Event) -> None:
        """Bring the view up to date, and the alarms with it."""
        indicator = self._view.indicators[event.indicator] if isinstance(event, IndicatorChanged) else None
        was_stale = indicator is not None and indicator.inputs is None and indicator.sampled_ms != NEVER
        self._view.notice(event)
        match event:
            case IndicatorChanged(now_ms=now_ms, decision=decision) if indicator:
                self._own_faults(now_ms, indicator, decision)
                self._flashing_sensor(now_ms, indicator, decision)
                self._unproved_lamps(now_ms, indicator, decision)
                self._chatter(event)
                self._lamp_tests(event)
                self._exit_signal(now_ms, indicator, decision)
                if inputs := event.inputs:
                    if self._reds[event.indicator].see(now_ms, inputs):
                        self._annunciator.incident(now_ms, Key(Kind.RED_PULSES, event.indicator))
                    if self._dead.isdisjoint(indicator.spec.vital_devices):  # or this sample is from before
                        if was_stale or (event.indicator in self._blinked and not inputs.red):
                            self._inputs_returned(now_ms, indicator)
                        self._blinked.discard(event.indicator)
            case AliveChanged(now_ms=now_ms, device=device, is_alive=is_alive):
                (self._dead.discard if is_alive else self._dead.add)(device)
                self._liveness(now_ms, device)
            case DeviceChanged(now_ms=now_ms, device=device, health=health, cause=cause):
                key = Key(Kind.LINK_LOST, device)
                self._annunciator.see(now_ms, key, health is Health.LOST, STEADY_AGAIN, cause)
                self._liveness(now_ms, device)
            case DeadManTripped(now_ms=now_ms, device=device, cause=cause):
                if (
                    Key(Kind.LINK_LOST, device) not in self._annunciator.alarms
                ):  # or it is only to be expected
                    self._annunciator.incident(now_ms, Key(Kind.WATCHDOG_TRIPPED, device), cause)
            case PaceChanged(now_ms=now_ms, device=device, cause=cause):
                self._annunciator.see(now_ms, Key(Kind.LINK_SLOW, device), bool(cause), _SLOW, cause)
            case IsolationChanged(now_ms=now_ms, indicator=name, isolated=True):
                self._orders[name] = event
                self._annunciator.see(now_ms, Key(Kind.ISOLATED, name), False, AT_ONCE)  # the old reason's
                self._isolation(now_ms, self._view.indicators[name])
            case IsolationChanged(now_ms=now_ms, indicator=name):  # a box not yet accepted still holds it
                self._orders.pop(name, None)
                self._annunciator.see(now_ms, Key(Kind.ISOLATED, name), False, AT_ONCE)
            case PointChanged():
                self._point(event)

    def _own_faults(self, now_ms: float, indicator: IndicatorView, decision: Decision) -> None:
        spec = indicator.spec
        for fault, kind in _TIMED_BY_THE_CORE.items() if decision.faults or self._annunciator.alarms else ():
            key = Key(kind, spec.name)
            self._annunciator.see(
                now_ms, key, fault in decision.faults or self._stays(key, indicator), AT_ONCE
            )
        if hazard := self._view.station.withheld.get(spec.name):
            self._annunciator.see(now_ms, Key(Kind.UNSAFE_STATION, spec.name), True, AT_ONCE, hazard)
        self._isolation(now_ms, indicator)
        if spec.flasher is not None:
            witnesses = self._failed_flashers.setdefault(spec.flasher, set())
            (witnesses.add if Fault.FLASHER in decision.faults else witnesses.discard)(spec.name)
            key = Key(Kind.FLASHER, spec.flasher)
            self._annunciator.see(now_ms, key, bool(witnesses) or self._stays(key, indicator), AT_ONCE)

    def _stays(self, key: Key, indicator: IndicatorView) -> bool:
        if key not in self._annunciator.alarms:
            return False
        if "lit" in indicator.spec.inputs and (aspect := _CURED_BY_LIT.get(key.kind)):
            decision = indicator.decision
            return not (decision and decision.proved and decision.aspect is aspect)
        if key.kind not in _CURES:
            return False
        witness, level = _CURES[key.kind]
        return witness in indicator.spec.inputs and getattr(indicator.inputs, witness, None) is not level

    def _isolation(self, now_ms: float, indicator: IndicatorView) -> None:
        name = indicator.spec.name
        is_isolated = indicator.decision is not None and Fault.ISOLATED in indicator.decision.faults
        order, key = self._orders.get(name), Key(Kind.ISOLATED, name)
        if order:
            self._annunciator.see(now_ms, key, is_isolated, AT_ONCE, because("isolated", reason=order.reason))

    def _flashing_sensor(self, now_ms: float, indicator: IndicatorView, decision: Decision) -> None:
        """A sensor that is stuck on shows only under the bar, so its alarm stays until it is seen off."""
        key, present = Key(Kind.FLASHING_UNCOMMANDED, indicator.spec.name), None
        if (inputs := indicator.inputs) is not None:
            has_bar = decision.rmi and not (inputs.rmi_back or inputs.rsa_back)
            present = bool(inputs.flashing_lit) and (has_bar or key in self._annunciator.alarms)
        self._annunciator.see(now_ms, key, present, self._after_pulses)

    def _unproved_lamps(self, now_ms: float, indicator: IndicatorView, decision: Decision) -> None:
        """Whatever keeps `lit` from speaking for them, if no fault explains it."""
        present = None
        if indicator.inputs is not None and indicator.inputs.lit is not None:
            is_due = decision.aspect is Aspect.FLASHING and indicator.enabled and decision.faults <= ORDERS
            present = is_due and not decision.proved
        self._annunciator.see(now_ms, Key(Kind.LAMPS_UNPROVED, indicator.spec.name), present, self._to_prove)

    def _lamp_tests(self, event: IndicatorChanged) -> None:
        if event.inputs is not None and event.sampled_ms is not None:
            for lamp in self._tests[event.indicator]:
                if lamp.see(event.now_ms, event.inputs, event.sampled_ms, event.quiet_until_ms):
                    self._annunciator.incident(event.now_ms, Key(Kind.LONG_TESTS, event.indicator))

    def _chatter(self, event: IndicatorChanged) -> None:
        if event.inputs is None or event.sampled_ms is None:
            return
        if keys := self._chatters[event.indicator].see(event.sampled_ms, event.inputs):
            for present in (True, False):  # each gap is over as soon as it is seen
                key = Key(Kind.INPUT_CHATTER, event.indicator)
                self._annunciator.see(
                    event.now_ms, key, present, _CHATTER, because("chatter", keys=", ".join(keys))
                )

    def _exit_signal(self, now_ms: float, indicator: IndicatorView, decision: Decision) -> None:
        dark = yellow_red = disagrees = None
        name, alarms = indicator.spec.name, self._annunciator.alarms
        if (inputs := indicator.inputs) is not None:
            yellow_red = inputs.red and inputs.e2 and not inputs.e1
            yellow_red = self._may_be_stuck(name, inputs.e2, yellow_red) or yellow_red
            # A channel that is blind agrees with the other at every open signal. With RPB, it is latched.
            is_unproved = not inputs.red and Key(Kind.RCR_DISAGREES, name) in alarms
            disagrees = (Fault.RCR_DISAGREES in decision.faults or is_unproved) and not indicator.spec.has_rpb
            if inputs.red or Key(Kind.INPUT_CHATTER, name) in alarms:
                dark = False
            elif indicator.enabled and WITHHOLDING.isdisjoint(decision.faults):  # or it could not be open
                # Not row 8 alone: a lamp-test pulse leaves that row, and must not hide a dark signal.
                # And an opening cures nothing, since a red that is not sensed looks like a dark signal.
                dark = set(OPEN).isdisjoint(decision.exit_rows) or Key(Kind.EXIT_DARK, name) in alarms
        for kind, present, patience in (
            (Kind.EXIT_DARK, dark, self._steady),
            (Kind.RCR_DISAGREES, disagrees, self._steady),
            (Kind.YELLOW_RED, yellow_red, self._may_flash),
        ):
            self._annunciator.see(now_ms, Key(kind, name), present, patience)

    def _liveness(self, now_ms: float, device: str) -> None:
        is_dead = device in self._dead if self._view.links[device].health is Health.UP else None
        self._annunciator.see(now_ms, Key(Kind.INPUTS_DEAD, device), is_dead, self._dead_for[device])
        for name, indicator in self._view.indicators.items():
            has_bar = indicator.decision and indicator.decision.rmi
            if is_dead and has_bar and device in indicator.spec.vital_devices:
                self._blinked.add(name)

    def _may_be_stuck(self, name: str, e2: bool, with_red: bool) -> bool:
        """Row 9 looks like a stuck E2, so its alarm stays until E2 has been seen off."""
        if with_red:
            self._yellow_since_red.add(name)
        elif not e2:
            self._yellow_since_red.discard(name)
        return name in self._yellow_since_red and Key(Kind.YELLOW_RED, name) in self._annunciator.alarms

    def _inputs_returned(self, now_ms: float, indicator: IndicatorView) -> None:
        keys = (
            Key(kind, device) for kind in (Kind.LINK_LOST, Kind.INPUTS_DEAD) for device in indicator.devices
        )
        if self._annunciator.alarms.keys().isdisjoint(keys):
            self._annunciator.incident(now_ms, Key(Kind.INPUTS_STALE))

    def _point(self, event: PointChanged) -> None:
        station = self._view.station
        for name, point in (("main", station.supply.main), ("auxiliary", station.supply.auxiliary)):
            if event.point == point:
                is_lost = None if event.level is None else not event.level
                self._annunciator.see(event.now_ms, Key(Kind.SUPPLY_LOST, name), is_lost, _SUPPLY)
        if event.point == station.alarm.silence:
            # The release silences, so a button that is stuck down cannot keep the bell quiet.
            was_held = self._pressed_ms is not None and event.now_ms - self._pressed_ms >= BOUNCE_MS
            if was_held and event.level is False:
                self._annunciator.silence()
            self._pressed_ms = event.now_ms if event.level else None
