"""The rungs of each indicator: its relays, their contacts to the controller, and its lamps."""

from collections import defaultdict
from dataclasses import replace
from functools import partial

from nrs08.core import Mode
from nrs08.files.words import _
from nrs08.model import IndicatorSpec
from nrs08.station.tags import Tags, tags_of
from nrs08_wiring.circuit import Element, Kind, Lamp, Part
from nrs08_wiring.drafting import blocks
from nrs08_wiring.drafting.draft import B24, EARTH, EARTH_MM2, LAMP_MM2, N24, NX, Draft, Feed
from nrs08_wiring.drafting.signals import Signal, add_signal, window
from nrs08_wiring.sizing import fuses, parts, site

FIELD_STRIP = "X3"
_BAR_CORES, _FLASHING_CORES = (1, 2), (3, 4)
_SECTION_MA = 6000  # on one 24 V fuse. At 10 A it still protects 0.75 mm², with room for later modules


def add_indicators(draft: Draft) -> None:
    """Indicators that repeat one signal share its sensors and relays, if their outputs are guarded alike."""
    tags = tags_of(draft.station, {name: rack.output_kind for name, rack in draft.racks.items()})
    mates: defaultdict[str, list[IndicatorSpec]] = defaultdict(list)  # by their green's sensor
    for spec in draft.station.indicators:
        mates[tags[spec.name].e1].append(spec)
    signals: dict[str, Signal] = {}
    for number, spec in enumerate(draft.station.indicators, 1):
        draft.block = blocks.own(number)
        loads_ma = [ma for block, ma in draft.loads_ma[draft.b24].items() if block < draft.block]
        if number > 1 and sum(loads_ma) > _SECTION_MA:
            draft.b24 = f"{B24}.{len(draft.section_blocks) + 1}"
            draft.section_blocks[draft.b24] = draft.blocks.first([spec])
        own = tags[spec.name]
        is_first = own.e1 not in signals
        if is_first:
            signals[own.e1] = add_signal(draft, mates[own.e1], number, own)
        rungs = _Indicator(draft, spec, number, own, signals[own.e1])
        rungs.add_coils()
        rungs.add_earth()
        if is_first:
            signals[own.e1].add_inputs()
        rungs.add_inputs()
        rungs.add_lamps()
    draft.block, draft.b24 = blocks.BASE, B24


class _Indicator:
    def __init__(self, draft: Draft, spec: IndicatorSpec, number: int, tags: Tags, signal: Signal) -> None:
        self._draft, self._spec, self._number, self._signal = draft, spec, number, signal
        self._tags, self._rmi, self._rpb, self._rf = tags, tags.rmi, tags.rpb, f"RF{number}"
        self._amps = spec.watts / draft.bar_volts
        self._cable = site.cable(spec, draft.sizing)
        self._feeds = {"bar": Feed(signal.bar.net, NX, draft.lamp_feed.source)}
        if spec.mode is not Mode.SINGLE:
            self._feeds["flashing"] = draft.flasher_feeds.get(spec.name, draft.lamp_feed)

    def add_coils(self) -> None:
        draft, spec, signal = self._draft, self._spec, self._signal
        title = _("RMI: commanded, RSA up, and no red") if signal.rsa else _("RMI: commanded, and no red")
        key = "bar" if spec.mode is Mode.DIRECT else "rmi"
        coil, (net, contacts) = draft.relay(self._rmi, 2, 2, self._amps), signal.rmi
        if spec.has_rpb:
            self._add_both_coils(title, key, coil)
        else:
            draft.switched(title, spec.bar_output, key, *contacts, coil, far=net)
        if spec.mode is not Mode.DIRECT:
            return
        if spec.flash_ms:
            coil = draft.coil(
                draft.fit(self._rf, parts.solid_state_relay(draft.sizing, self._rf, self._amps))
            )
        else:
            coil = draft.relay(self._rf, 1, 0, self._amps)
        if signal.has_standby:
            self._add_standby(coil)
        else:
            draft.switched(_("RF: flashing lamps commanded"), spec.outputs["flashing"], "flashing", coil)

    def _add_both_coils(self, title: str, key: str, rmi: Element) -> None:
        """The relays alone drop RMI at any closed signal, so outputs that are held on darken nothing.

        That would hide an `rmi` output that is stuck on. So at red it reaches RPB, which `rmi_back` reads.
        """
        draft, spec, signal, number = self._draft, self._spec, self._signal, self._number
        rack, rcr, contacts = draft.racks[spec.bar_output.device], f"RCR{number}", signal.rmi.contacts
        if rcr != signal.rcr:  # a signal's RCR has a spare contact for one indicator only
            draft.rung(_("RCR: red"), signal.red_net, draft.relay(rcr, 1, 1), end=N24)
            contacts += (draft.contact(Kind.BACK, rcr),)
        near = N24 if rack.sinks else signal.guarded_net if signal.is_cut_at_the_feed else B24
        to_rmi, to_rpb = f"M{number}", f"PB{number}"

        def command(title: str, key: str, net: str) -> None:
            output = rack.output(spec.outputs[key], key)
            if rack.sinks:  # these rungs then start from the return
                output = replace(output, pins=output.pins[::-1], inside=0)
            draft.rung(title, near, output, end=net)

        def load(title: str, net: str, far: str, *elements: Element) -> None:
            draft.rung(title, far if rack.sinks else net, *elements, end=net if rack.sinks else far)

        command(_("RMI commanded"), key, to_rmi)
        load(title, to_rmi, signal.rmi.net, *contacts, rmi)
        draft.rung(_("At red, a stuck output moves RPB"), to_rmi, draft.contact(Kind.FRONT, rcr), end=to_rpb)
        command(_("RPB commanded"), "rpb", to_rpb)
        load(_("RPB: commanded"), to_rpb, signal.coil_net, draft.relay(self._rpb, 1, 2, self._amps))

    def _add_standby(self, coil: Element) -> None:
        """RV repeats KW. Down, it takes RF over, so that a dead controller leaves the lamps flashing."""
        draft, spec, number, sinks = (
            self._draft,
            self._spec,
            self._number,
            self._draft.racks[self._spec.bar_output.device].sinks,
        )
        repeater, net, pulses = f"RV{number}", f"CF{number}", None
        guarded, is_feed = self._signal.guarded_net, self._signal.is_cut_at_the_feed
        start, end = (guarded, N24) if is_feed else (B24, guarded)
        draft.rung(_("RV: the controller is alive"), start, draft.relay(repeater, 1, 1), end=end)
        if spec.flash_ms:
            timer = draft.fit(f"TF{number}", parts.cyclic_timer(draft.sizing, f"TF{number}", spec.flash_ms))
            draft.rung(_("Standby flash"), B24, draft.unit(timer, _("timer")), end=N24)
            pulses = draft.contact(Kind.SOLID, timer)
        command, near = draft.racks[spec.bar_output.device].output(spec.outputs["flashing"], "flashing"), B24
        if sinks:  # these rungs then start from the return
            command, near = replace(command, pins=command.pins[::-1], inside=0), N24
        draft.rung(_("Flashing lamps commanded"), near, command, draft.contact(Kind.FRONT, repeater), end=net)
        draft.rung(_("Or the controller is dead"), near, draft.contact(Kind.BACK, repeater), pulses, end=net)
        draft.rung(_("RF: flashing lamps"), B24 if sinks else net, coil, end=net if sinks else N24)

    def add_earth(self) -> None:
        rod = Element(Kind.ROD, self._draft.add(self._tags.rod, parts.earth_rod()), ("1", "1"))
        title = _("At the indicator: its own earth rod")
        self._draft.rung(title, f"{self._tags.bar}:PE", rod, end=EARTH, mm2=EARTH_MM2)

    def add_inputs(self) -> None:
        draft, spec = self._draft, self._spec
        title, tags = _("RMI is down"), [self._rmi]
        if spec.has_rpb:
            title, tags = _("RMI and RPB are down"), [self._rmi, self._rpb]
        draft.read(title, [spec.inputs.get("rmi_back")], "rmi_back", Kind.BACK, *tags)
        if point := spec.inputs.get("lit"):
            tag, taps = f"CS{self._number}", [feed.source.volts for feed in self._feeds.values()]
            lamps_ma, stray_ma = [1000 * spec.watts / v for v in taps], self._cable.stray_ma(max(taps))
            draft.fit(tag, parts.lamp_monitor(draft.sizing, tag, lamps_ma, stray_ma))
            draft.read(_("One aspect is lit"), [point], "lit", Kind.SOLID, tag)
        for key, title in (("bar", _("The bar is lit")), ("flashing", _("The flashing lamps are lit"))):
            if point := spec.inputs.get(f"{key}_lit"):
                tag, volts = self._tag("CS", key), self._feeds[key].source.volts
                least_ma, stray_ma = 1000 * spec.watts / volts, self._cable.stray_ma(volts)
                draft.fit(tag, parts.sensor(draft.sizing, tag, "lamp_sensor", least_ma, stray_ma))
                draft.read(title, [point], f"{key}_lit", Kind.SOLID, tag)

    def add_lamps(self) -> None:
        draft, spec, signal = self._draft, self._spec, self._signal
        draft.add(f"W{self._number}", parts.field_cable(self._cable, is_laid=spec.has_old_cable))
        title = _("Bar: RMI and RSA up, and no red") if signal.rsa else _("Bar: RMI up, and no red")
        if spec.has_rpb:
            title = _("Bar: RMI and RPB up, and no red")
        # One sensor in both returns joins them, and so the supplies that they belong to.
        monitor = (
            draft.unit(f"CS{self._number}", "< I <", Kind.SENSOR, "inputs") if "lit" in spec.inputs else None
        )
        if monitor:
            draft.joined |= {feed.back for feed in self._feeds.values()}
        # RMI cuts both cores, so one stray feed cannot light the bar.
        out, back = draft.contact(Kind.FRONT, self._rmi), draft.contact(Kind.FRONT, self._rmi)
        draft.rung(
            title,
            self._feeds["bar"].out,
            self._fuse("bar", _("Cable and fuse of the bar")),
            *signal.bar.contacts,
            draft.contact(Kind.FRONT, self._rpb) if spec.has_rpb else None,
            out,
            *self._field_loop("bar", _("white bar"), _BAR_CORES),
            back,
            monitor,
            end=self._feeds["bar"].back,
            mm2=LAMP_MM2,
        )
        if spec.has_rpb:  # from the arrester, since a terminal of RMI takes only one wire
            arrester = self._tag("FV", "bar")
            start, end = (f"{arrester}:{draft.entry(arrester).pair('outputs', n)[1]}" for n in (0, 1))
            draft.rung(
                _("Shunt of the unlit bar, so that a stray feed blows its fuse"),
                start,
                draft.contact(Kind.BACK, self._rpb),
                end=end,
                mm2=LAMP_MM2,
            )
        if feed := self._feeds.get("flashing"):
            switch = Kind.SOLID if spec.flash_ms else Kind.FRONT
            draft.rung(
                _("Flashing lamps: RMI down"),
                feed.out,
                self._fuse("flashing", _("Cable and fuse of the flashing lamps")),
                draft.contact(switch, self._rf) if spec.mode is Mode.DIRECT else None,
                draft.contact(Kind.BACK, self._rmi),
                *self._field_loop("flashing", _("flashing lamps"), spec.spare_cores or _FLASHING_CORES),
                monitor,
                end=feed.back,
                mm2=LAMP_MM2,
            )

    def _tag(self, prefix: str, key: str) -> str:
        return f"{prefix}{self._number}{key[0].upper()}"

    def _fuse(self, key: str, topic: str) -> Element:
        draft, source = self._draft, self._feeds[key].source
        is_on_t1 = source is draft.lamp_feed.source
        if key == "flashing" and self._spec.flash_ms:
            source = source._replace(lasts_ms=self._spec.flash_ms)
        size = fuses.lamps_fuse if key == "flashing" and "lit" in self._spec.inputs else fuses.field_fuse
        sized = partial(size, name=topic, watts=self._spec.watts, source=source, cable=self._cable)
        element, fuse = draft.fuse(sized, tag=self._tags.bar_fuse if key == "bar" else self._tags.lamps_fuse)
        if is_on_t1:
            draft.lamp_fuse_amps = max(draft.lamp_fuse_amps, fuse.amps)
        return element

    def _field_loop(self, key: str, name: str, cores: tuple[int, int]) -> list[Element | None]:
        """From the proving sensor out to the lamp, and back to the box."""
        draft, spec, number, volts = self._draft, self._spec, self._number, self._feeds[key].source.volts
        note = _("existing cable") if spec.has_old_cable else parts.cable_type(self._cable)
        if spec.has_old_cable and key == "flashing":
            note = _("spare in the existing cable")
        out, back = (Element(Kind.CORE, f"W{number}", (str(core), str(core)), note) for core in cores)
        lamp = draft.add(
            self._tags.bar if key == "bar" else self._tags.lamps, parts.aspect(name, spec.watts, volts)
        )
        arrester = draft.add(tag := self._tag("FV", key), parts.arrester(draft.sizing, tag, volts))
        first, second = (draft.entry(arrester).pair("outputs", pole) for pole in (0, 1))
        draft.parts[f"XH{number}"] = Part(_("Terminal strip in the indicator"), "500 V, 2.5 mm²")
        return [
            window(self._tag("CS", key)) if f"{key}_lit" in spec.inputs else None,
            Element(Kind.ARRESTER, arrester, first[::-1]),  # the first pin of a pole faces the cable
            draft.terminal(FIELD_STRIP),
            out,
            draft.terminal(f"XH{number}"),
            Element(Kind.LAMP, lamp, ("1", "2"), f"{name}, {volts} V", Lamp(spec.name, key)),
            draft.terminal(f"XH{number}"),
            back,
            draft.terminal(FIELD_STRIP),
            Element(Kind.ARRESTER, arrester, second),
        ]
