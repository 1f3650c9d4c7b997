"""The supplies: mains, 24 V with its battery, the lamps' transformer, the flashers, and their monitors."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from nrs08.files.words import N_, _
from nrs08_wiring.circuit import Element, Kind, Lamp, Supply
from nrs08_wiring.drafting.blocks import BASE
from nrs08_wiring.drafting.draft import B24, BX, EARTH, EARTH_MM2, LAMP_MM2, N24, NX, Draft, Feed
from nrs08_wiring.drafting.flashers import Flasher
from nrs08_wiring.sizing import fuses, parts
from nrs08_wiring.sizing.catalogue import Entry
from nrs08_wiring.sizing.figures import Figure
from nrs08_wiring.sizing.fuses import Fuse, Source

DC_SUPPLY, AC_SUPPLY, BATTERY = N_("24 V DC"), N_("AC for the lamps"), N_("the battery")
COMPUTER, ENCLOSURE, POWER_SUPPLY, UPS = "A0", "U1", "G1", "G2"
CONVERTER = "G4"
ALARM_STRIP = "X1"
_STRIP, _FUSES = "X0", "FS"
P24 = "P24"  # behind the isolator, before any branch's fuse
LIVE, NEUTRAL = "LQ", "NQ"  # the mains, behind its isolator
_USABLE = 0.6  # of a battery's rated charge: it is old, and is emptied in hours
_EFFICIENCY = 0.85
_MONITOR_AMPS = 0.2
_TRUNK_MM2 = 6  # what twelve indicators need, so that the incoming wires stay as the box grows
_EMPTY_VOLTS = 21  # of the battery, which then gives the most current


def fit_sources(draft: Draft, flashers: list[Flasher]) -> None:
    """What the lamps' fuses depend on. The rungs come last, once every load is known."""
    mains, volts, volt_amperes = draft.station.supply.lamp_volts, draft.bar_volts, _volt_amperes(draft)
    rating = _("{mains} V to {volts} V, {va} VA; secondary not earthed")
    rating = rating.format(mains=mains, volts=volts, va=volt_amperes)
    if volts != mains:
        draft.sizing.assume(_("Every bar is on its 220 V tap, although the station's supply is 110 V."))
    entry = draft.entry(draft.add("T1", parts.plain(draft.sizing, "T1", "transformer", rating)))
    ohms = entry.number("impedance_percent") / 100 * volts**2 / volt_amperes
    draft.lamp_feed = Feed(BX, NX, Source(volts, ohms))
    for flasher in flashers:
        draft.add(
            flasher.tag,
            parts.plain(
                draft.sizing, flasher.tag, "flasher", _flasher_rating(flasher), partial(_suits, flasher)
            ),
        )
        source = fuses.flashing(parts.FLASHER_VOLTS, flasher.output_watts)
        for output in range(flasher.spec.outputs):
            draft.flasher_feeds |= {
                i.name: Feed(*flasher.nets(output), source) for i in flasher.fed_by(output)
            }
        draft.sizing.assume(
            _("A flasher gives no more than its rated current into a short, in flashes of 0.5 s.")
        )


def _volt_amperes(draft: Draft) -> int:
    return 50 * math.ceil(1.25 * sum(indicator.watts for indicator in draft.station.indicators) / 50)


def _flasher_rating(flasher: Flasher) -> str:
    rating = _("24 V DC in; isolated, pulsed 220 V AC out, {watts} W; fails to off; outputs: {outputs}")
    return rating.format(watts=f"{flasher.spec.watts:g}", outputs=flasher.spec.outputs)


def _suits(flasher: Flasher, entry: Entry) -> Iterator[Figure]:
    yield Figure(_("Number of outputs"), len(entry.pins("outputs")), "", low=flasher.spec.outputs)
    yield from parts.fact(entry, "watts", _("Rated power"), "W", low=flasher.spec.watts)
    loads = (sum(i.watts for i in flasher.fed_by(output)) for output in range(flasher.spec.outputs))
    yield Figure(_("Load on one output"), max(loads), "W", high=flasher.output_watts)


def add_power(draft: Draft, flashers: list[Flasher]) -> None:
    """Each fuse is sized from those that it feeds, so this works backwards, from the loads to the mains."""
    with draft.ahead():
        _add_outputs(draft, flashers)
        _add_monitors(draft, flashers)
    with draft.ahead():
        branches, watts = _add_dc_branches(draft, flashers)
    with draft.ahead():
        draft.sizing.note(
            P24, _("24 V budget"), Figure(_("Load, with every flashing lamp lit"), watts / 24, "A")
        )
        mains_watts = _add_ups(draft, watts) if draft.battery_hours else _add_station_dc(draft, branches)
    with draft.ahead():
        amps = _add_ac_branches(draft, mains_watts)
    with draft.ahead():
        _add_mains(draft, amps)
    if draft.battery_hours and draft.entry(UPS).pins("fronts"):
        # Closed while the mains, the supply and the battery are all sound.
        draft.insert(Lamp("alarm", "healthy"), draft.contact(Kind.FRONT, UPS))


def _slow(draft: Draft, amps: float, below_amps: float = 0, stated_amps: float = 0) -> tuple[Element, Fuse]:
    sized = partial(fuses.slow_fuse, load_amps=amps, below_amps=below_amps, stated_amps=stated_amps)
    return draft.fuse(sized, _FUSES)


def _add_outputs(draft: Draft, flashers: list[Flasher]) -> None:
    """Each goes to its distribution strip through terminals, where it can be tested."""
    outputs: list[tuple[str, str, int, tuple[str, str], float | None, int]] = [
        ("T1 secondary", "T1", 0, (BX, NX), None, BASE)
    ]
    for flasher in flashers:
        for n in range(flasher.spec.outputs):
            name, block = f"{flasher.tag} output{' 2' * n}", draft.blocks.first(flasher.indicators)
            outputs.append((name, flasher.tag, n, flasher.nets(n), parts.FLASHER_HALF_PERIOD_MS, block))
    mm2 = fuses.wire_mm2(_volt_amperes(draft) / draft.bar_volts)
    for name, tag, index, nets, flash_ms, block in outputs:
        if index >= len(draft.entry(tag).pins("outputs")):
            raise draft.refusal()
        first, second = (f"{tag}:{pin}" for pin in draft.entry(tag).pair("outputs", index))
        draft.supplies.append(Supply(name, (first, second), tag, flash_ms))
        for start, net in zip((first, second), nets, strict=True):
            title = _("Output of {tag}").format(tag=tag)
            with draft.within(block):
                terminal = draft.terminal(ALARM_STRIP)
                draft.rung(title, start, terminal, end=net, mm2=LAMP_MM2 if flash_ms else mm2)


def _add_monitors(draft: Draft, flashers: list[Flasher]) -> None:
    """On an unearthed supply a first earth fault does nothing. These find it before a second one.

    Supplies that are joined get one between them: two would measure each other.
    """
    unearthed = [] if draft.battery_hours else [((B24, N24), draft.dc_volts[1])]
    unearthed.append(((BX, NX), draft.bar_volts))
    unearthed += [(f.nets(n), parts.FLASHER_VOLTS) for f in flashers for n in range(f.spec.outputs)]
    watched: dict[str, tuple[tuple[str, str], float]] = {}
    for nets, volts in unearthed:
        first, most_volts = watched.get(system := "" if nets[1] in draft.joined else nets[1], (nets, 0))
        watched[system] = first, max(volts, most_volts)
    brought = {f.nets(n): draft.blocks.first(f.indicators) for f in flashers for n in range(f.spec.outputs)}
    tags = {f"IM{n}": brought.get(nets, BASE) for n, (nets, _volts) in enumerate(watched.values(), 1)}
    for (tag, block), (nets, volts) in zip(tags.items(), watched.values(), strict=True):
        with draft.within(block):
            _add_monitor(draft, tag, *nets, volts)
    draft.sizing.assume(_("The station's alarm loops are SELV or PELV, and carry at most 60 V DC and 0.3 A."))
    draft.supplies.append(Supply(N_("the station's insulation alarm"), ("IL+", "IL-"), is_extra_low=True))
    title, start = _("To the station's alarm: closed while the insulation is sound"), "IL+"
    out, home = draft.terminal(ALARM_STRIP), draft.terminal(ALARM_STRIP)
    contacts = [out, *(draft.contact(Kind.FRONT, tag) for tag, block in tags.items() if block == BASE)]
    rest = [(tag, block) for tag, block in tags.items() if block != BASE]
    # Later monitors extend the loop at its start, each on a rung of its own.
    for tag, block in reversed(rest):
        with draft.within(block):
            ends = [contacts.pop(0)] if start == "IL+" else []
            draft.rung(title, start, *ends, draft.contact(Kind.FRONT, tag), end=(start := f"IL{tag[2:]}"))
    lamp = Element(
        Kind.LAMP, draft.add("HI", parts.station_alarm()), ("+", "-"), port=Lamp("alarm", "insulation")
    )
    draft.rung(title, start, *contacts, home, lamp, end="IL-")


def _add_monitor(draft: Draft, tag: str, feed: str, back: str, volts: float) -> None:
    draft.fit(tag, parts.insulation_monitor(draft.sizing, tag, volts))
    plus = _slow(draft, _MONITOR_AMPS)[0]  # its maker wants a fuse in each line that is not earthed
    minus = None if draft.battery_hours else _slow(draft, _MONITOR_AMPS)[0]
    draft.rung(_("Supply of {tag}").format(tag=tag), B24, plus, draft.unit(tag, "24 V"), minus, end=N24)
    measure = draft.unit(tag, "R <", Kind.AUXILIARY, "inputs")
    draft.rung(_("Insulation of {net}").format(net=feed), feed, measure, end=back, mm2=LAMP_MM2)


def _add_dc_branches(draft: Draft, flashers: list[Flasher]) -> tuple[list[tuple[float, float]], float]:
    """Returns each branch's greatest current with its fuse, and the power that they take in service."""
    branches, watts = [], 0.0
    for net, loads_ma in sorted(draft.loads_ma.items()):
        load_ma = sum(loads_ma.values())
        with draft.within(draft.section_blocks[net]):
            element, fuse = _slow(draft, max(1, load_ma / 1000))  # less would not bear the inrush
            draft.rung(_("Relays, inputs and outputs"), P24, element, end=net, mm2=fuse.mm2)
        branches.append((load_ma / 1000, fuse.amps))
        watts += 24 * load_ma / 1000
    amps = (
        draft.entry(draft.add(COMPUTER, parts.plain(draft.sizing, COMPUTER, "computer"))).number("ma") / 1000
    )
    element, fuse = _slow(draft, 2 * amps)  # twice, for its converter's inrush
    _add_computer(draft, element, fuse.mm2)
    branches.append((amps, fuse.amps))
    watts += 24 * amps
    for flasher in flashers:
        title = _("Flasher: {load} W of {watts} W").format(
            load=f"{flasher.load_watts:g}", watts=f"{flasher.spec.watts:g}"
        )
        with draft.within(draft.blocks.first(flasher.indicators)):
            sized = partial(fuses.slow_fuse, load_amps=flasher.supply_amps)
            element, fuse = draft.fuse(sized, tag=f"F{flasher.tag}")
            draft.rung(title, P24, element, draft.unit(flasher.tag, _("flasher")), end=N24, mm2=fuse.mm2)
        branches.append((flasher.supply_amps, fuse.amps))
        watts += 24 * flasher.supply_amps * flasher.load_watts / flasher.spec.watts
    return branches, watts


def _add_computer(draft: Draft, fuse: Element, mm2: float) -> None:
    """One that has no converter among its accessories takes 24 V itself."""
    converter = next((e for e in draft.entry(COMPUTER).accessories if e.role == "converter"), None)
    if not converter:
        draft.rung(_("Raspberry Pi"), P24, fuse, draft.unit(COMPUTER, "24 V"), end=N24, mm2=mm2)
        return
    draft.add(CONVERTER, parts.made_of(converter, _("set to 5.1 V before the Pi is plugged in")))
    draft.rung(_("Converter for the Pi"), P24, fuse, draft.unit(CONVERTER, "24/5 V"), end=N24, mm2=mm2)
    plus, minus = (f"{CONVERTER}:{pin}" for pin in converter.pair("outputs"))
    draft.supplies.append(Supply(f"{CONVERTER} output", (plus, minus), CONVERTER, is_extra_low=True))
    draft.rung(_("Raspberry Pi, by its USB-C lead"), plus, draft.unit(COMPUTER, "5 V"), end=minus)


def _add_station_dc(draft: Draft, branches: list[tuple[float, float]]) -> float:
    """The box must not earth a battery that others share. Returns the power taken from the mains: none."""
    element, main = _slow(draft, sum(amps for amps, _fuse in branches), max(fuse for _amps, fuse in branches))
    draft.supplies.append(Supply(DC_SUPPLY, ("L+", "L-"), is_extra_low=True))
    plus, minus = _isolator(draft, "QS1", main.amps, _("24 V DC"))
    title, mm2 = _("24 V DC in, from the station's battery"), max(main.mm2, _TRUNK_MM2)
    draft.rung(title, "L+", draft.terminal(_STRIP), element, plus, end=P24, mm2=mm2)
    draft.rung(_("24 V DC return"), "L-", draft.terminal(_STRIP), minus, end=N24, mm2=mm2)
    words = _("The station's 24 V is SELV, so unearthed, stays within 10%, and is fused at {amps} A or more.")
    draft.sizing.assume(words.format(amps=f"{2 * main.amps:g}"))
    return 0


def _choose_ups(draft: Draft, watts: float) -> float:
    """Fits the supply, the UPS and the battery. Returns the power that the supply must give."""
    sizing, hours, topic = draft.sizing, draft.battery_hours, _("24 V budget")
    amp_hours, volts = watts / 24 * hours / _USABLE, draft.station.supply.lamp_volts

    def bridges(entry: Entry) -> Iterator[Figure]:
        yield from parts.fact(entry, "amps", _("Rated current"), "A", low=watts / 24)
        yield from parts.fact(entry, "amp_hours", _("Largest battery"), "Ah", low=amp_hours)

    def gives(entry: Entry) -> Iterator[Figure]:
        yield from parts.fact(entry, "watts", _("Rated power"), "W", low=needed_watts)
        yield from parts.volts_range(entry, 0.9 * volts, 1.1 * volts)

    def holds(entry: Entry) -> Iterator[Figure]:
        return parts.fact(entry, "amp_hours", _("Capacity"), "Ah", low=amp_hours)

    ups = sizing.choose(UPS, "charger", bridges, topic)
    needed_watts = watts + parts.FLOAT_VOLTS * ups.number("ma") / 1000 / _EFFICIENCY
    set_volts = 24.5 if ups.pins("load") else parts.FLOAT_VOLTS
    rating = _("{volts} V AC in; {watts} W or more; SELV output, set to {dc} V")
    rating = rating.format(volts=volts, watts=f"{needed_watts:.0f}", dc=set_volts)
    draft.add(POWER_SUPPLY, parts.made_of(sizing.choose(POWER_SUPPLY, "power_supply", gives, topic), rating))
    rating = _("24 V, {amps} A or more; cuts the battery off when it is empty").format(
        amps=math.ceil(watts / 24)
    )
    if ups.pins("load"):
        rating += "; " + _(
            "regulated: set to 22.5 V on the battery, with no time limit; with a ready contact"
        )
    draft.add(UPS, parts.made_of(ups, rating))
    rating = _("24 V, sealed lead; {ah} Ah or more, for {hours} h").format(
        ah=math.ceil(amp_hours), hours=f"{hours:g}"
    )
    draft.add("G3", parts.made_of(sizing.choose("G3", "battery", holds, topic), rating))
    return needed_watts


def _add_ups(draft: Draft, watts: float) -> float:
    """The 24 V is PELV. Returns the power that it takes from the mains."""
    needed_watts = _choose_ups(draft, watts)
    supply, ups = draft.entry(POWER_SUPPLY), draft.entry(UPS)
    supply_amps = supply.number("watts", needed_watts) / 24
    # The supply and the UPS limit their current, so the wires need no fuse. The UPS gets the one that its
    # maker asks for even behind a small supply, which a larger can then replace.
    guard, amps = None, max(supply_amps, ups.number("amps"))
    if stated_amps := ups.number("fuse_amps"):
        sized = partial(fuses.slow_fuse, load_amps=0, stated_amps=stated_amps)
        guard, fuse = draft.fuse(sized, tag="FG2")
        amps = fuse.amps
    mm2 = fuses.wire_mm2(amps)

    def source(name: str, tag: str, key: str, part: str | None = None) -> tuple[str, str]:
        plus, minus = (f"{tag}:{pin}" for pin in draft.entry(tag).pair(key))
        draft.supplies.append(Supply(name, (plus, minus), part, is_extra_low=True))
        return plus, minus

    plus, minus = source(f"{POWER_SUPPLY} output", POWER_SUPPLY, "outputs", POWER_SUPPLY)
    draft.rung(_("Battery controller"), plus, guard, draft.unit(UPS, _("UPS")), end=minus, mm2=mm2)
    plus, minus = source(BATTERY, "G3", "supply")
    element, fuse = _slow(draft, watts / _EMPTY_VOLTS)
    draft.parts[element.tag] = replace(fuse.part, entry=replace(draft.entry(element.tag), mount="outside"))
    cells = draft.unit(UPS, "U >", Kind.SENSOR, "outputs")
    draft.rung(
        _("Battery, fused on its own terminal"), plus, element, cells, end=minus, mm2=max(mm2, fuse.mm2)
    )
    plus, minus = source(DC_SUPPLY, UPS, "load" if ups.pins("load") else "supply")
    draft.rung(_("24 V DC"), plus, _isolator(draft, "QS1", amps, _("24 V DC"))[0], end=P24, mm2=mm2)
    draft.rung(_("24 V DC return"), minus, draft.terminal(_STRIP), end=N24, mm2=mm2)
    bond_mm2 = min(mm2, EARTH_MM2)  # no thicker than the earth that it goes to
    draft.rung(_("The 24 V's only bond to earth"), N24, draft.terminal(_STRIP), end=EARTH, mm2=bond_mm2)
    return needed_watts / _EFFICIENCY


def _add_ac_branches(draft: Draft, dc_watts: float) -> float:
    """Returns the least fuse ahead of the box that outlasts theirs."""
    volts = draft.station.supply.lamp_volts
    transformer = draft.unit("T1", kind=Kind.TRANSFORMER)
    fed_amps = draft.lamp_fuse_amps * draft.bar_volts / volts  # as the primary sees that fuse
    loads = [(_("Transformer for the lamps"), transformer, _volt_amperes(draft), fed_amps)]
    if dc_watts:
        loads.append((_("Power supply"), draft.unit(POWER_SUPPLY, f"{volts} V"), round(dc_watts), 0))
    amps = 0.0
    for title, load, watts, below_amps in loads:
        stated_amps = draft.entry(load.tag).number("fuse_amps")
        element, fuse = _slow(draft, 1.6 * watts / volts, below_amps, stated_amps)  # for the inrush
        draft.rung(title, LIVE, element, load, end=NEUTRAL, mm2=fuse.mm2)
        amps = max(amps, 2 * fuse.amps, 10)
    return amps


def _add_mains(draft: Draft, amps: float) -> None:
    volts = draft.station.supply.lamp_volts
    draft.supplies.append(Supply(AC_SUPPLY, ("L", "N")))
    poles, mm2 = (
        _isolator(draft, "QS2", amps, _("{volts} V AC").format(volts=volts)),
        max(_TRUNK_MM2, fuses.wire_mm2(1.3 * amps)),
    )
    titles = (
        _("{volts} V AC in, fused at the next size from {amps} A").format(volts=volts, amps=math.ceil(amps)),
        _("AC return"),
    )
    for title, start, pole, end in zip(titles, "LN", poles, (LIVE, NEUTRAL), strict=True):
        draft.rung(title, start, draft.terminal(_STRIP), pole, end=end, mm2=mm2)
    draft.rung(
        _("Enclosure, cable screens and armour"),
        f"{ENCLOSURE}:PE",
        draft.terminal(_STRIP),
        end=EARTH,
        mm2=EARTH_MM2,
    )


def _isolator(draft: Draft, tag: str, amps: float, volts: str) -> tuple[Element, Element]:
    rating = _("two poles, lockable, at least {amps} A at {volts}").format(amps=f"{amps:g}", volts=volts)
    part = parts.plain(
        draft.sizing,
        tag,
        "isolator",
        rating,
        lambda e: parts.fact(e, "amps", _("Rated current"), "A", low=amps),
    )
    draft.add(tag, part)
    return draft.contact(Kind.ISOLATOR, tag), draft.contact(Kind.ISOLATOR, tag)
