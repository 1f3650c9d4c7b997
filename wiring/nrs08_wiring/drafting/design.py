"""From a station to its circuit: the controller, the watchdogs and the alarm."""

from dataclasses import replace

from nrs08.files.words import N_, _
from nrs08.model import DeadMan, Driver, Point, Station
from nrs08_wiring.boards import watchdog
from nrs08_wiring.circuit import Circuit, Element, Kind, Lamp, Supply
from nrs08_wiring.drafting.draft import B24, BX, LAMP_MM2, N24, Draft
from nrs08_wiring.drafting.flashers import Flasher, flashers_of
from nrs08_wiring.drafting.indicators import add_indicators
from nrs08_wiring.drafting.power import ALARM_STRIP, COMPUTER, add_power, fit_sources
from nrs08_wiring.drafting.racks import rack
from nrs08_wiring.drafting.signals import is_cut_at_the_feed
from nrs08_wiring.sizing import fuses, parts

HEALTHY_RELAY, ALIVE_TIMER = "KH", "TL"
_ALIVE_MS = 250  # a quarter of the time for which the controller waits for an edge


def build_circuit(station: Station) -> Circuit:
    return draw_up(station).circuit()


def draw_up(station: Station) -> Draft:
    draft, flashers = Draft(station), flashers_of(station)
    fit_sources(draft, flashers)
    _add_devices(draft)
    _add_alive(draft)
    _add_watchdogs(draft)
    _add_supervision(draft, flashers)
    _add_alarm(draft)
    _add_healthy(draft)
    add_indicators(draft)
    add_power(draft, flashers)
    return draft


def _add_devices(draft: Draft) -> None:
    devices = (device for link in draft.station.links().values() for device in link)
    for number, device in enumerate(sorted(devices, key=lambda each: draft.blocks.device(each.name)), 1):
        found = rack(draft.station, device, f"A{number}", draft.sizing, draft.blocks)
        draft.racks[device.name] = found
        title = _("{device}, linked to {computer} by {driver}")
        title = title.format(device=device.name, computer=COMPUTER, driver=device.driver)
        with draft.within(draft.blocks.device(device.name)):
            note = "GPIO" if device.driver is Driver.GPIO else _("I/O")
            draft.rung(title, B24, draft.unit(draft.fit(found.tag, found.part), note), end=N24)


def _add_alive(draft: Draft) -> None:
    """It runs on the 24 V that the inputs read, so it stops with that too."""
    if points := [point for device in draft.station.devices.values() for point in device.alive]:
        draft.fit(ALIVE_TIMER, parts.cyclic_timer(draft.sizing, ALIVE_TIMER, _ALIVE_MS))
        draft.rung(_("Pulses for the inputs"), B24, draft.unit(ALIVE_TIMER, _("timer")), end=N24)
        title, net = _("The inputs are alive"), draft.next_tag("I")
        draft.rung(title, B24, draft.contact(Kind.SOLID, ALIVE_TIMER), end=net)
        for point in dict.fromkeys(points):
            with draft.within(draft.blocks.point(point)):
                draft.rung(title, net, draft.racks[point.device].input(point, "alive"), end=N24)


def _add_watchdogs(draft: Draft) -> None:
    beats = dict.fromkeys(use.point for use in draft.station.uses() if use.key == "heartbeat")
    for number, point in enumerate(sorted(beats, key=draft.blocks.point), 1):
        draft.watchdog_numbers[point] = number
        with draft.within(draft.blocks.point(point)):
            _add_watchdog(draft, point, number)


def _add_watchdog(draft: Draft, point: Point, number: int) -> None:
    """The relay has its own contacts in series with the coils: a shorted output cannot defeat it."""
    station, card, tag = draft.station, f"WD{number}", f"KW{number}"
    entry = draft.sizing.choose(card, "watchdog_card")
    draft.fit(card, replace(watchdog.card(station.timing.watchdog_ms), entry=entry))
    _add_heartbeat(draft, point, Element(Kind.WATCHDOG, card, ("HB", "0V")))
    devices = [device for device in station.devices.values() if device.heartbeat == point]
    guarded = [i for i in station.indicators if station.devices[i.bar_output.device].heartbeat == point]
    sides = sorted({is_cut_at_the_feed(draft, indicator) for indicator in guarded})
    cuts_bars = not all(indicator.has_rpb for indicator in guarded)  # RPB does that for the others
    fronts = len(sides) + cuts_bars + (_guard_of_healthy(draft) == point)
    draft.fit(tag, parts.relay(draft.sizing, tag, draft.dc_volts, fronts, 1, most_ms=parts.RELAY_MS))
    output = Element(Kind.SOLID, card, watchdog.OUTPUT_PINS)
    draft.rung(_("Watchdog relay"), B24, output, draft.coil(tag), end=N24)
    for is_feed in sides:
        title, net = (_("Feed of the RMI coils"), B24) if is_feed else (_("Return of the RMI coils"), N24)
        draft.rung(title, net, draft.contact(Kind.FRONT, tag), end=f"{net}W{number}")
    if cuts_bars:
        contact = draft.contact(Kind.FRONT, tag)
        draft.rung(_("Feed of the bars"), BX, contact, end=f"{BX}W{number}", mm2=LAMP_MM2)
    draft.read(_("KW is down"), (device.kw_back for device in devices), "kw_back", Kind.BACK, tag)


def _add_heartbeat(draft: Draft, point: Point, card: Element) -> None:
    """The card wants 24 V on its input, which a sinking output cannot give."""
    if draft.racks[point.device].sinks:
        tag = draft.next_tag("KB")
        draft.switched(
            _("Heartbeat"),
            point,
            "heartbeat",
            draft.coil(draft.fit(tag, parts.optocoupler(draft.sizing, tag))),
        )
        draft.rung(_("Heartbeat"), B24, draft.contact(Kind.SOLID, tag), card, end=N24)
    else:
        draft.switched(_("Heartbeat"), point, "heartbeat", card)


def _guard_of_healthy(draft: Draft) -> Point | None:
    """The heartbeat without which that output could outlive a hang. A released box keeps its wires."""
    point = draft.station.alarm.healthy
    device = draft.station.devices[point.device] if point else None
    is_guarded = device and (draft.is_default_box or device.dead_man is DeadMan.HEARTBEAT)
    return device.heartbeat if device and is_guarded else None


def _add_healthy(draft: Draft) -> None:
    """A closed loop to the station's own alarm, so that every failure of the box opens it."""
    if not (point := draft.station.alarm.healthy):
        return
    beat, title = _guard_of_healthy(draft), _("Running, with no alarm")
    guard = draft.contact(Kind.FRONT, f"KW{draft.watchdog_numbers[beat]}") if beat else None
    coil = draft.coil(draft.fit(HEALTHY_RELAY, parts.healthy_timer(draft.sizing, HEALTHY_RELAY)))
    if draft.racks[point.device].sinks and coil.inside is not None:  # its input too wants 24 V
        tag = draft.next_tag("KB")
        draft.switched(
            title, point, "healthy", draft.coil(draft.fit(tag, parts.optocoupler(draft.sizing, tag)))
        )
        draft.rung(title, B24, draft.contact(Kind.SOLID, tag), guard, coil, end=N24)
    else:
        draft.switched(title, point, "healthy", guard, coil)
    draft.supplies.append(Supply(N_("the station's alarm"), ("AL+", "AL-"), is_extra_low=True))
    lamp = Element(
        Kind.LAMP, draft.add("HS", parts.station_alarm()), ("+", "-"), port=Lamp("alarm", "healthy")
    )
    loop = draft.terminal(ALARM_STRIP), draft.contact(Kind.FRONT, coil.tag), draft.terminal(ALARM_STRIP), lamp
    draft.rung(_("To the station's alarm: closed while healthy"), "AL+", *loop, end="AL-")


def _add_supervision(draft: Draft, flashers: list[Flasher]) -> None:
    supply = draft.station.supply
    sensed = {f"VS{flasher.number}": flasher for flasher in flashers if flasher.spec.sense}
    supplies = (
        (N_("main"), supply.main, "KM", _("The main supply"), _("The main supply is present")),
        (
            N_("auxiliary"),
            supply.auxiliary,
            "KA",
            _("The auxiliary supply"),
            _("The auxiliary supply is present"),
        ),
    )
    for tag, flasher in sensed.items():
        sensor = draft.unit(draft.add(tag, parts.voltage_sensor(draft.sizing, tag)), "U >")
        feed, back = flasher.nets(0)
        title = _("Voltage out of {tag}").format(tag=flasher.tag)
        with draft.within(draft.blocks.first(flasher.indicators)):
            draft.rung(title, feed, draft.fuse(fuses.tap_fuse, "FD")[0], sensor, end=back)
            draft.read(
                _("{tag} flashes").format(tag=flasher.tag), [flasher.spec.sense], "sense", Kind.SOLID, tag
            )
    for key, point, tag, title, _present in supplies:
        if point:
            draft.supplies.append(Supply(key, nets := (f"{key} L", f"{key} N")))
            draft.add(tag, parts.supply_relay(draft.sizing, tag, supply.lamp_volts))
            draft.tap(title, *nets, ALARM_STRIP, draft.coil(tag))
    for key, point, tag, _title, present in supplies:
        draft.read(present, [point], key, Kind.FRONT, tag)


def _add_alarm(draft: Draft) -> None:
    alarm = draft.station.alarm
    if alarm.silence:
        draft.add("SB", parts.plain(draft.sizing, "SB", "button", _("one make contact")))
        reading = draft.racks[alarm.silence.device].input(alarm.silence, "silence")
        draft.rung(_("Silence button"), B24, draft.contact(Kind.BUTTON, "SB"), reading, end=N24)
    for key, point, kind, tag, role, title in (
        ("bell", alarm.bell, Kind.BELL, "HB", "bell", _("Alarm bell")),
        ("lamp", alarm.lamp, Kind.LAMP, "HA", "alarm_lamp", _("Alarm lamp")),
    ):
        if point:
            draft.fit(tag, parts.plain(draft.sizing, tag, role, _("24 V DC")))
            draft.switched(title, point, key, replace(draft.unit(tag, kind=kind), port=Lamp("alarm", key)))
