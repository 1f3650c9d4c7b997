"""What each part must be, and which one of the catalogue is."""

import math
from collections.abc import Iterator
from dataclasses import replace

from nrs08.files.words import _
from nrs08_wiring.circuit import Part
from nrs08_wiring.sizing.catalogue import Entry
from nrs08_wiring.sizing.figures import Check, Figure, Sizing
from nrs08_wiring.sizing.site import Cable, ExitLamp

RELAY_MS = 20  # what the watchdog card's time allows for KW, and for RMI after it
FLASHER_HALF_PERIOD_MS = 500  # the norm gives no rate; 60 flashes a minute is assumed
FLASHER_VOLTS = 220  # NRS 08 §4.3.1
CABLE_CORES = 7  # §4.2
FLOAT_VOLTS = 27.2  # of a lead battery on charge

LAMP_TEST_MS = 100
MOST_SENSOR_MS, MOST_STRETCH_MS = 250, 80  # the stretch is by how much a sensor lengthens or shortens a pulse
_SHORTEST_FLASH_MS = 375  # at 80 a minute
_MOST_RELAY_MS = 25  # against red three follow each other, and must take under 100 ms together
# The controller waits for RSA to pick up, and half as long again as it is set for it to let go.
_MOST_TIMER_MS, _RSA_MARGIN = 130, 1.5
_MOST_MONITOR_MS = 50  # a slower one may take as long as a flash to cross its window, on the way to a short
_MOST_FILTER_MS = 60  # to let go: what the slowest sensor, RSA and RMI leave of 1.5 s
_WINDOW = 0.7, 1.25  # of an aspect's current: 13% clear of a weak lamp on a low mains, and of a high mains
_LEAST_WATTS = 18 / 20  # §4.1
_HEALTHY_MS = 800  # it must ride out KW's exercise
MAINS_LOW, _MAINS_HIGH = 0.9, 1.1
_MOST_THRESHOLD = 0.8  # of a lamp's least current


def made_of(entry: Entry, rating: str = "", turns: int = 1) -> Part:
    suppressor = next((Part(e.name, "", entry=e) for e in entry.accessories if e.role == "suppressor"), None)
    times = entry.number("operate_ms"), entry.number("release_ms")
    return Part(
        entry.name, rating, *times, suppressor, entry=entry, blow_ms=entry.number("blow_ms"), turns=turns
    )


def plain(sizing: Sizing, tag: str, role: str, rating: str = "", check: Check = lambda _entry: ()) -> Part:
    return made_of(sizing.choose(tag, role, check), rating)


def fact(
    entry: Entry, key: str, name: str, unit: str, low: float | None = None, high: float | None = None
) -> Iterator[Figure]:
    """A part that is bought to its rating lacks the fact, and so meets any limit."""
    if key in entry.numbers:
        yield Figure(name, entry.numbers[key], unit, low, high)


def volts_range(entry: Entry, lowest: float, highest: float) -> Iterator[Figure]:
    if "low_volts" in entry.numbers:
        yield Figure(_("Lowest voltage on it"), lowest, "V", low=entry.numbers["low_volts"])
    if "high_volts" in entry.numbers:
        yield Figure(_("Highest voltage on it"), highest, "V", high=entry.numbers["high_volts"])


def _times(entry: Entry, most_ms: float) -> Iterator[Figure]:
    yield from fact(entry, "operate_ms", _("Operate time"), "ms", high=most_ms)
    yield from fact(entry, "release_ms", _("Release time"), "ms", high=most_ms)


def _contacts(entry: Entry, fronts: int, backs: int, amps: float) -> Iterator[Figure]:
    yield Figure(_("Number of front contacts"), len(entry.pins("fronts")), "", low=fronts)
    if backs:
        yield Figure(_("Number of back contacts"), len(entry.pins("backs")), "", low=backs)
    if amps:
        yield from fact(entry, "amps", _("Contact rating"), "A", low=amps)


def _guided() -> str:
    return _("force-guided to EN 61810-3; contacts for 250 V AC that also switch 5 mA")


def relay(
    sizing: Sizing,
    tag: str,
    volts: tuple[float, float],
    fronts: int,
    backs: int,
    amps: float = 0,
    most_ms: float = _MOST_RELAY_MS,
) -> Part:
    def check(entry: Entry) -> Iterator[Figure]:
        yield from _contacts(entry, fronts, backs, amps)
        yield from volts_range(entry, *volts)
        yield from _times(entry, most_ms)

    return plain(sizing, tag, "relay", f"{_('24 V DC coil')}; {_guided()}", check)


def tap_relay(sizing: Sizing, tag: str, role: str, lamp: ExitLamp, coils: int, backs: int) -> Part:
    """`coils` stand across one lamp. They are the only burden that the box puts on the interlocking."""
    fix = _("measure signal_proving_ma, or use the default circuit that nrs08 init writes, which takes less")
    fix = fix if role == "voltage_relay" else ""

    def check(entry: Entry) -> Iterator[Figure]:
        yield from _contacts(entry, 1, backs, 0)
        yield from volts_range(entry, lamp.night_volts, lamp.volts)
        yield from _times(entry, _MOST_RELAY_MS)
        if coils:
            name = _("Current that a burnt lamp leaves flowing")
            yield Figure(name, coils * entry.number("ma"), "mA", high=lamp.proving_ma / 2, fix=fix)

    contacts = _guided() if role == "voltage_relay" else _("gold-plated contacts, for 24 V alone")
    rating = f"{_('{volts} V AC coil').format(volts=f'{lamp.volts:g}')}; {contacts}"
    return made_of(sizing.choose(tag, role, check, _("Relay on a voltage from outside")), rating)


def supply_relay(sizing: Sizing, tag: str, volts: float) -> Part:
    return tap_relay(sizing, tag, "voltage_relay", ExitLamp(volts, volts, 0, 0, 0), coils=0, backs=0)


def sensor(
    sizing: Sizing, tag: str, role: str, least_ma: float, stray_ma: float = 0, burnt_ma: float = 0
) -> Part:
    """It proves a lamp by its current, which an induced voltage cannot fake.

    It must not take for lit a current that the interlocking takes for burnt, which is one below `burnt_ma`.
    """
    threshold_ma = max(least_ma / 2, burnt_ma)

    def turns(entry: Entry) -> int:
        return math.ceil(entry.number("low_ma") / threshold_ma)

    def check(entry: Entry) -> Iterator[Figure]:
        low_ma, high_ma = (
            entry.number("low_ma") / int(max(1, entry.number("most_turns"))),
            entry.number("high_ma"),
        )
        if threshold_ma > least_ma / 2:
            high_ma = min(high_ma, _MOST_THRESHOLD * least_ma)
            name = _("Threshold, at the interlocking's limit for a burnt lamp")
        else:
            name = _("Threshold, at half the lamp's least current")
        yield Figure(name, threshold_ma, "mA", low_ma, high_ma)
        yield from _times(entry, MOST_SENSOR_MS)
        if role != "lamp_sensor":
            stretch_ms = abs(entry.number("release_ms") - entry.number("operate_ms"))
            yield Figure(_("Difference between its two times"), stretch_ms, "ms", high=MOST_STRETCH_MS)
        if stray_ma:
            yield Figure(_("Current in the cable with the lamp burnt"), stray_ma, "mA", high=threshold_ma / 2)

    entry = sizing.choose(tag, role, check)
    rating = _("feed-through, with a solid-state output; set to {ma} mA; turns of each conductor: {turns}")
    if role == "rsa_sensor":
        rating += "; " + _("green and yellow pass in the same direction")
    return made_of(
        entry, rating.format(ma=f"{threshold_ma * turns(entry):.0f}", turns=turns(entry)), turns(entry)
    )


def lamp_monitor(sizing: Sizing, tag: str, lamps_ma: list[float], stray_ma: float) -> Part:
    """Its window is so narrow that a leak which could pass for a lamp takes a lit one out of it first."""
    low_ma, high_ma = _WINDOW[0] * min(lamps_ma), _WINDOW[1] * max(lamps_ma)
    # The least leak that passes for a lamp on a high mains, helped by the cable's capacitance.
    leak_ma = math.sqrt(max(0, (low_ma / _MAINS_HIGH) ** 2 - stray_ma**2))
    leaking_ma = MAINS_LOW * (_LEAST_WATTS * min(lamps_ma) + leak_ma)

    def check(entry: Entry) -> Iterator[Figure]:
        limits = entry.numbers.get("low_ma"), entry.numbers.get("high_ma")
        yield Figure(_("Lower limit"), low_ma, "mA", *limits)
        yield Figure(_("Upper limit"), high_ma, "mA", *limits)
        yield from _times(entry, _MOST_MONITOR_MS)
        yield Figure(_("Current in the cable with the lamp burnt"), stray_ma, "mA", high=low_ma / 3)
        name = _("Current of a lit lamp, with a leak that could pass for it")
        fix = _("give every indicator rpb, so that both aspects take 220 V")
        yield Figure(name, leaking_ma, "mA", low=high_ma, is_advice=True, fix=fix)

    sizing.assume(_("Each aspect draws 90 to 100% of watts, on its tap, and its voltage stays within 10%."))
    rating = _(
        "wired in series; set its transistor, by measuring, to conduct from {low} to {high} mA AC, "
        "with no delay"
    )
    part = plain(
        sizing, tag, "lamp_monitor", rating.format(low=f"{low_ma:.0f}", high=f"{high_ma:.0f}"), check
    )
    return replace(part, turns=0, most_ma=high_ma)


def filter_ms(sensor: Part, rsa: Part, confirm_ms: float) -> float:
    """TP's setting: above two lamp tests on end, as `sensor` shows them, yet RSA must rise in any flash."""
    stretch_ms = sensor.release_ms - sensor.operate_ms
    least_ms = 2 * LAMP_TEST_MS + 10 + max(0, stretch_ms)
    return max(least_ms, min(confirm_ms, _SHORTEST_FLASH_MS + stretch_ms - rsa.operate_ms - 5))


def test_filter(sizing: Sizing, tag: str, sensor: Part, rsa: Part, confirm_ms: float) -> Part:
    set_ms = filter_ms(sensor, rsa, confirm_ms)

    def check(entry: Entry) -> Iterator[Figure]:
        flash_ms = _SHORTEST_FLASH_MS + sensor.release_ms - sensor.operate_ms
        yield Figure(_("Time for it and RSA to pick up"), set_ms + rsa.operate_ms, "ms", high=flash_ms)
        yield from fact(entry, "release_ms", _("Release time"), "ms", high=_MOST_FILTER_MS)

    rating = _("24 V DC; on-delay of {ms} ms, set by measuring: {pulse} ms of lamp current must not pass")
    rating = rating.format(ms=f"{set_ms:g}", pulse=2 * LAMP_TEST_MS)
    return replace(plain(sizing, tag, "test_filter", rating, check), operate_ms=set_ms)


def _timer(sizing: Sizing, tag: str, role: str, set_ms: float, most_ms: float, backs: int = 0) -> Part:
    def release_ms(entry: Entry) -> float:
        return set_ms * (100 + entry.number("late_percent")) / 100 + entry.number("release_ms")

    def check(entry: Entry) -> Iterator[Figure]:
        if backs:
            yield from _contacts(entry, 1, backs, 0)
        yield from fact(entry, "operate_ms", _("Operate time"), "ms", high=_MOST_TIMER_MS)
        yield Figure(_("Longest release time"), release_ms(entry), "ms", high=most_ms)

    entry = sizing.choose(tag, role, check)
    rating = _("24 V DC; set to a retriggerable off-delay of {seconds} s").format(
        seconds=f"{set_ms / 1000:g}"
    )
    return Part(entry.name, rating, entry.number("operate_ms"), release_ms(entry), entry=entry)


def rsa_timer(sizing: Sizing, tag: str, hold_ms: float, backs: int = 0) -> Part:
    """It outlasts every dark phase that the controller bridges."""
    least_ms = max(hold_ms, 1000)
    most_ms = _RSA_MARGIN * least_ms - _MOST_RELAY_MS - MOST_SENSOR_MS
    return _timer(sizing, tag, "rsa_timer", 100 * math.ceil(least_ms / 100), most_ms, backs)


def healthy_timer(sizing: Sizing, tag: str) -> Part:
    return _timer(sizing, tag, "healthy_timer", _HEALTHY_MS, 1500)


def cyclic_timer(sizing: Sizing, tag: str, flash_ms: float) -> Part:
    entry = sizing.choose(tag, "cyclic_timer")
    rating = _("24 V DC; solid-state output, {ms} ms on and off").format(ms=f"{flash_ms:g}")
    return Part(entry.name, rating, flash_ms=flash_ms, entry=entry)


def solid_state_relay(sizing: Sizing, tag: str, amps: float) -> Part:
    rating = _("24 V DC in; 250 V AC out, from 50 mA, leaking under 1 mA; reinforced insulation")
    return plain(sizing, tag, "solid_state_relay", rating, lambda entry: _contacts(entry, 1, 0, amps))


def optocoupler(sizing: Sizing, tag: str) -> Part:
    return plain(sizing, tag, "optocoupler", _("24 V DC in and out"), lambda entry: _times(entry, 5))


def voltage_sensor(sizing: Sizing, tag: str) -> Part:
    """A long cable couples in some mA a km, which would light a bare optocoupler."""
    rating = _("isolated, solid-state output; on above 150 V AC, off below 100 V; draws 10 mA at 220 V")
    return plain(sizing, tag, "voltage_sensor", rating)


def arrester(sizing: Sizing, tag: str, volts: float) -> Part:
    rating = _("two poles, wired through; for an unearthed supply, so with a spark gap to earth")
    return plain(sizing, tag, "arrester", rating, lambda entry: volts_range(entry, 0, _MAINS_HIGH * volts))


def insulation_monitor(sizing: Sizing, tag: str, volts: float) -> Part:
    rating = _("24 V DC supply; set its relay to be up while the insulation is sound")
    return plain(sizing, tag, "insulation_monitor", rating, lambda e: volts_range(e, 0, _MAINS_HIGH * volts))


def field_cable(cable: Cable, *, is_laid: bool) -> Part:
    if is_laid:
        return Part(
            _("Field cable, existing"),
            _("test the insulation and continuity of the spare cores first"),
            is_bought=False,
        )
    rating = _("{cable}, {metres} m; screen and armour earthed at the box only")
    return Part(_("Field cable"), rating.format(cable=cable_type(cable), metres=f"{cable.metres:g}"))


def cable_type(cable: Cable) -> str:
    return f"EAPSP {CABLE_CORES}x{cable.mm2:g} mm²"


def earth_rod() -> Part:
    return Part(_("Earth rod"), _("independent, at the indicator (NRS 08 §4.2); 16 mm² bond to the housing"))


def aspect(name: str, watts: float, volts: int) -> Part:
    rating = _("{watts} W, on its {volts} V AC tap").format(watts=f"{watts:g}", volts=volts)
    return Part(_("Indicator: {aspect}").format(aspect=name), rating, ma=1000 * watts / volts)


def station_alarm() -> Part:
    return Part(
        _("The station's own alarm"),
        _("not part of the box; it must sound when this loop opens"),
        is_bought=False,
    )
