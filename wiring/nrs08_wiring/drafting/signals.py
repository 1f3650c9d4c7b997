"""What senses an exit signal, in each of the three boxes, and which of its contacts hold the bar back."""

from typing import NamedTuple

from nrs08.files.toml import fold
from nrs08.files.words import N_, _
from nrs08.model import IndicatorSpec
from nrs08.station.tags import Tags
from nrs08_wiring.circuit import RED_CURRENT, Element, Kind, Supply
from nrs08_wiring.drafting.draft import B24, BX, CONTROL_MM2, LAMP_MM2, N24, Draft
from nrs08_wiring.sizing import parts, site

INTERLOCKING_STRIP = "X2"
Contact = tuple[Kind, str]  # and its part's tag


class Conditions(NamedTuple):
    """The contacts in series with a load, and the net from which they hang."""

    net: str
    contacts: tuple[Element, ...] = ()


def window(tag: str, number: int = 1) -> Element:
    return Element(Kind.SENSOR, tag, (f"P{2 * number - 1}", f"P{2 * number}"))


def is_cut_at_the_feed(draft: Draft, spec: IndicatorSpec) -> bool:
    """Whether KW cuts the coils' feed. An earth fault would bridge it in their return, but a sourcing
    module's outputs share their feed with the heartbeat.
    """
    rack = draft.racks[spec.bar_output.device]
    return rack.sinks or (spec.has_rpb and rack.output_kind == "relay")


def add_signal(draft: Draft, mates: list[IndicatorSpec], number: int, tags: Tags) -> "Signal":
    box = _TwoChannels if mates[0].has_rpb else _Norm if draft.station.is_norm_box else _Released
    return box(draft, mates, number, tags)


class Signal:
    """The sensors and relays of an exit signal, numbered after the first indicator that repeats it."""

    def __init__(self, draft: Draft, mates: list[IndicatorSpec], number: int, tags: Tags) -> None:
        self._draft, self._mates, self._number, self._name = draft, mates, number, mates[0].signal
        self._keys = {key for mate in mates for key in mate.inputs}
        self._lamp = site.exit_lamp(draft.station, mates[0], draft.sizing)
        self._amps = sum(mate.watts for mate in mates) / draft.bar_volts
        self._tags, self.rsa = tags, tags.rsa
        heartbeat = draft.station.devices[mates[0].bar_output.device].heartbeat
        guard = f"W{draft.watchdog_numbers[heartbeat]}" if heartbeat else ""
        self.has_standby = bool(self.rsa and heartbeat)
        self.is_cut_at_the_feed = is_cut_at_the_feed(draft, mates[0])
        self.guarded_net = (B24 if self.is_cut_at_the_feed else N24) + guard
        # The end of a coil that is away from its output.
        self.coil_net = self.guarded_net
        if self.is_cut_at_the_feed and not draft.racks[mates[0].bar_output.device].sinks:
            self.coil_net = N24
        self._contacts: dict[str, Contact] = {  # that each input reads
            "e1": (Kind.SOLID, tags.e1),
            "e2": (Kind.SOLID, tags.e2),
            "rsa_back": (Kind.BACK, self.rsa),
            "white": (Kind.FRONT, tags.white),
        }
        self._add_sensors()
        self.rcr = self.red_net = ""  # in the default box
        rmi, bar = self._add_relays()
        self.rmi = self._series(_("For every RMI of this signal"), self.coil_net, rmi, f"C{number}")
        # In the bar's feed, because in its return one short could bridge them.
        feed = BX if mates[0].has_rpb else BX + guard
        self.bar = self._series(_("For every bar of this signal"), feed, bar, f"{BX}R{number}")

    def add_inputs(self) -> None:
        for key, title in (
            ("e1", _("E1: green")),
            ("e2", _("E2: yellow")),
            ("rcr", _("Red")),
            ("rcr_back", _("No red")),
            ("rsa_back", _("RSA is down")),
            ("white", _("White")),
        ):
            if key in self._keys:
                points = (mate.inputs.get(key) for mate in self._mates)
                self._draft.read(title, points, key, *self._contacts[key])

    def _add_relays(self) -> tuple[list[Contact], list[Contact]]:
        """Returns the contacts for RMI's coil and for the bar's feed."""
        raise NotImplementedError

    def _add_sensors(self) -> None:
        tags = self._tags
        colours = {"green": (tags.e1, _("Current in the green lamp of {signal}"))}
        if "e2" in self._keys:
            colours["yellow"] = tags.e2, _("Current in the yellow lamp of {signal}")
        for sensor, _title in colours.values():
            self._fit_sensor(sensor, "exit_sensor")
        if self.rsa:
            self._fit_sensor(tags.sensor, "rsa_sensor")
        for place, (colour, (sensor, title)) in enumerate(colours.items(), 1):
            sensors = window(sensor), window(tags.sensor, place) if self.rsa else None
            feed, lamp = self._exit_nets(colour, "lamp")
            self._draft.rung(title.format(signal=self._name), feed, *sensors, end=lamp, mm2=0)

    def _fit_sensor(self, tag: str, role: str) -> None:
        draft, lamp = self._draft, self._lamp
        draft.fit(tag, parts.sensor(draft.sizing, tag, role, lamp.night_ma, burnt_ma=lamp.proving_ma))

    def _add_taps(self, role: str, *reds: tuple[str, int]) -> None:
        """`reds` are the relays on the red lamp, each with the number of back contacts that it needs."""
        whites = ((self._tags.white, 0),) * ("white" in self._keys)
        for colour, relays, title in (
            ("red", reds, N_("Voltage on the red lamp of {signal}")),
            ("white", whites, N_("Voltage on the white lamp of {signal}")),
        ):
            for tag, backs in relays:
                draft = self._draft
                draft.add(tag, parts.tap_relay(draft.sizing, tag, role, self._lamp, len(relays), backs))
                # Each channel has its own terminals, or one loose screw would blind both.
                nets = self._exit_nets(
                    colour, "return", f"{colour} {tag[-1]}" if tag.startswith("VR") else ""
                )
                draft.tap(_(title).format(signal=self._name), *nets, INTERLOCKING_STRIP, draft.coil(tag))

    def _drive(self, title: str, contact: Contact, coil: Element) -> None:
        self._draft.rung(title, self._draft.b24, self._draft.contact(*contact), coil, end=N24)

    def _series(self, title: str, net: str, contacts: list[Contact], shared_net: str) -> Conditions:
        """For several indicators, the contacts feed a net instead."""
        elements = tuple(self._draft.contact(*contact) for contact in contacts)
        if len(self._mates) == 1 or not elements:
            return Conditions(net, elements)
        mm2 = LAMP_MM2 if shared_net.startswith(BX) else CONTROL_MM2
        with self._draft.within(self._draft.blocks.first(self._mates[1:])):
            self._draft.rung(title, net, *elements, end=shared_net, mm2=mm2)
        return Conditions(shared_net)

    def _exit_nets(self, colour: str, far_end: str, name: str = "") -> tuple[str, str]:
        name = f"{name or colour} {self._number}"
        supply = Supply(name, (name, f"{name} {far_end}"), exit_lamp=(fold(self._name), colour))
        if supply not in self._draft.supplies[-1:]:
            self._draft.supplies.append(supply)
        return supply.nets


class _TwoChannels(Signal):
    """The default. Red is sensed twice by voltage, so no sensor's speed counts against it."""

    def _add_relays(self) -> tuple[list[Contact], list[Contact]]:
        draft, number = self._draft, self._number
        (first, second), rcr, delay = (red.relay for red in self._tags.reds), self._tags.rcr, self._tags.timer
        self._add_taps("voltage_input", (first, 2), (second, 0))
        red = self._series(_("For every RCR of this signal"), draft.b24, [(Kind.FRONT, second)], f"R{number}")
        draft.rung(_("RCR: red"), red.net, *red.contacts, draft.relay(rcr, 2, 2, self._amps), end=N24)
        self.rcr, self.red_net = rcr, red.net
        self._contacts |= {"rcr": (Kind.FRONT, rcr), "rcr_back": (Kind.BACK, first)}

        timing, sensor = draft.station.timing, self._tags.sensor
        rsa = parts.rsa_timer(draft.sizing, self.rsa, timing.hold_ms, backs=1)
        draft.fit(delay, parts.test_filter(draft.sizing, delay, draft.parts[sensor], rsa, timing.confirm_ms))
        self._drive(
            _("TP: green or yellow, for longer than a lamp test"), (Kind.SOLID, sensor), draft.coil(delay)
        )
        self._drive(_("RSA: the signal is open"), (Kind.SOLID, delay), draft.coil(draft.fit(self.rsa, rsa)))
        # With VR A in RMI's coil, a dead RCR does not leave red to the speed of the controller's link.
        return [(Kind.BACK, first), (Kind.BACK, rcr), (Kind.FRONT, self.rsa)], [(Kind.BACK, rcr)]


class _Norm(Signal):
    """NRS 08 §4.3.1 and no more."""

    def _add_relays(self) -> tuple[list[Contact], list[Contact]]:
        rcr = self._tags.reds[0].relay
        self._add_taps("voltage_relay", (rcr, 2))
        self._contacts["rcr_back"] = Kind.BACK, rcr
        return [(Kind.BACK, rcr)], []


class _Released(Signal):
    """For a file with no `rpb`, whose box may have been built. RCR is doubled.

    With `rsa_back` it has RSA, and then with both red inputs its RCR B follows the red lamp's current.
    """

    def _add_relays(self) -> tuple[list[Contact], list[Contact]]:
        draft, tags = self._draft, self._tags
        first, second = (red.relay for red in tags.reds)
        if tags.reds[1].sensor:
            self._add_taps("voltage_relay", (first, 2))
            self._add_red_current(second)
            # Only a front contact shows a welded back one, so that RCR goes in the bar's feed.
            front, back = second, first
        else:
            self._add_taps("voltage_relay", (first, 2), (second, 2))
            front, back = first, second
        self._contacts |= {"rcr": (Kind.FRONT, front), "rcr_back": (Kind.BACK, back)}
        opened = [(Kind.FRONT, self.rsa)] if self.rsa else []
        if self.rsa:
            timer = tags.timer
            draft.fit(timer, parts.rsa_timer(draft.sizing, timer, draft.station.timing.hold_ms))
            self._drive(_("TA: green or yellow"), (Kind.SOLID, tags.sensor), draft.coil(timer))
            coil = draft.relay(self.rsa, 2, 1, self._amps)
            self._drive(_("RSA: the signal is open"), (Kind.FRONT, timer), coil)
        return [(Kind.BACK, first), (Kind.BACK, second), *opened], [(Kind.BACK, front), *opened]

    def _add_red_current(self, rcr: str) -> None:
        draft, sensor = self._draft, self._tags.reds[1].sensor
        self._fit_sensor(sensor, "exit_sensor")
        feed, lamp = self._exit_nets("red", "out", RED_CURRENT)
        draft.rung(_("Current in the red lamp, beyond that tap"), feed, window(sensor), end=lamp, mm2=0)
        self._drive(_("RCR B: red current"), (Kind.SOLID, sensor), draft.relay(rcr, 1, 2, self._amps))
