"""The procedure, in walking order."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from nrs08.files.words import _, term
from nrs08.model import Station
from nrs08.observe.alarms.kinds import Kind
from nrs08.site.commission import at_the_track, defences, sensing
from nrs08.site.commission import service_checks as checks
from nrs08.site.commission.step import Step, Unit, asked, terminal
from nrs08.site.commission.wiring_check import WiringCheck
from nrs08.station.tags import flasher_tags, tags_of
from nrs08.vital.link.wire import is_modbus


def steps_of(station: Station, wiring: WiringCheck) -> list[Step]:
    """In the language spoken."""
    tags = tags_of(station)
    units = [Unit(station, spec, tags[spec.name]) for spec in station.indicators]
    everyone = tuple(spec.name for spec in station.indicators)
    shared = _shared(station)
    whole = shared, [(unit.spec, unit.drive()) for unit in units]
    steps = [*_unpowered(whole), *sensing.steps(station, wiring, units), *defences.steps(units)]
    in_service = _put_back("7 clear"), *_dead_men(station), *_alarms(station), *_protections(station, whole)
    steps += (replace(step, bars=everyone) for step in in_service)
    return [*steps, *at_the_track.steps(units), replace(_put_back("13 clear"), bars=everyone)]


def _shared(station: Station) -> object:
    points = sorted({use.point for use in station.uses()})
    parts = station.flashers, station.alarm, station.supply, station.timing.watchdog_ms
    guards = {name: (device.heartbeat, device.kw_back) for name, device in station.devices.items()}
    return [terminal(station, point) for point in points], parts, guards


def _unpowered(whole: object) -> Iterator[Step]:
    do = _(
        "With the power off, check each line of schedule.csv, or after a change each new line, and each "
        "coil's suppressor. Unplug the electronics and the arresters, and test the insulation between the "
        "supplies, X2, the cable cores and earth."
    )
    yield asked("1", do, _("No difference, and no leak."), whole)
    do = _("Switch the box on, with the fuse of the Pi, A0, out.")
    expect = _("Every RMI stays down, and each flashing pair is fed. Then refit the fuse.")
    yield asked("2", do, expect, whole)


def _put_back(key: str) -> Step:
    do = _(
        "Take every bridge off, and refit every fuse, wire and lamp. Have each signal that was tested opened"
        " and closed, and run nrs08 reset."
    )
    return Step(key, do, _("No alarm stands."), (), status=checks.quiet, needs_word=True, tidies=True)


def _dead_men(station: Station) -> Iterator[Step]:
    """Step 5 has timed them. These show that they reach the bars."""
    for beat in sensing.heartbeats(station):
        guarded = [i for i in station.indicators if station.devices[i.bar_output.device].heartbeat == beat]
        do = _("With a bar lit, open the wire of the heartbeat {point}. Mend it, and bridge that output.")
        yield asked(
            f"8 {beat}",
            do.format(point=beat),
            _("Each time its KW drops, and RMI with it. Then take the bridge off."),
            (terminal(station, beat), [spec.outputs for spec in guarded]),
        )
    for spec in (spec for specs in station.links().values() for spec in specs if is_modbus(spec)):
        yield Step(
            f"8 link {spec.name}",
            _("With a bar lit through module {name}, pull its Modbus cable.").format(name=spec.name),
            _("The link is lost, and the module turns its outputs off. Then plug it in."),
            (replace(spec, alive=()), station.timing.watchdog_ms, station.timing.stale_ms),
            status=partial(checks.raised, Kind.LINK_LOST, spec.name),
            question=_("Did that bar's RMI drop?"),
            must_happen=True,
        )


def _alarms(station: Station) -> Iterator[Step]:
    for name, tag in flasher_tags(station).items():
        if point := station.flashers[name].sense:
            do = _("Pull the fuse that feeds flasher {name}, {tag}.").format(name=name, tag=tag)
            tests = terminal(station, point), station.flashers[name], tag, station.timing.hold_ms
            yield at_the_track.alarm(f"8 flasher {name}", do, tests, Kind.FLASHER, name)
    for device in (device for device in station.devices.values() if device.alive):
        do = _("Take the wire off input {point}.").format(point=device.alive[0])
        where = terminal(station, device.alive[0])
        yield at_the_track.alarm(f"8 alive {device.name}", do, where, Kind.INPUTS_DEAD, device.name)
    for name, point in (("main", station.supply.main), ("auxiliary", station.supply.auxiliary)):
        if point:
            do = _("Pull the fuse of the relay that watches the {name} supply.").format(name=term(name))
            yield at_the_track.alarm(f"8 {name}", do, terminal(station, point), Kind.SUPPLY_LOST, name)
    alarm = station.alarm
    points = [point and terminal(station, point) for point in vars(alarm).values()]
    if alarm.bell or alarm.lamp or alarm.healthy:
        yield asked(
            "8 notice",
            _("With no alarm standing, cause any one."),
            _("Whichever are fitted of the bell, the alarm lamp and the station's own alarm announce it."),
            points,
        )
    if alarm.silence:
        do = _("With a new alarm ringing, press and release the silence button.")
        yield Step("8 silence", do, _("The bell stops."), points, status=checks.silenced, must_happen=True)


def _protections(station: Station, whole: object) -> Iterator[Step]:
    do = _("Inspect each earth bond and each surge arrester.")
    yield asked("9 earth", do, _("All are whole and tight."), whole)
    do = _(
        "Press the test button of each insulation monitor that is fitted. If there is a battery, open "
        "QS2 for battery_hours."
    )
    load = station.supply, station.flashers, station.alarm, [(i.mode, i.watts) for i in station.indicators]
    yield asked("9", do, _("The station's alarm sounds each time, and the lamps flash to the end."), load)
    outputs = [terminal(station, use.point) for use in station.uses() if use.is_output]
    dead_men = [(device.dead_man, device.heartbeat) for device in station.devices.values()]
    yield asked(
        "10 freeze",
        _("With a bar lit, run: sudo systemctl kill -s STOP nrs08"),
        _("Its RMI drops, and rises again by itself some seconds later."),
        (outputs, dead_men, station.timing.watchdog_ms),
    )
    yield asked(
        "10 boot",
        _(
            "With a bar lit, pull the Pi's fuse, have the signal closed, and refit the fuse. Then run this "
            "command again."
        ),
        _("The bar goes out, the station's alarm sounds if it is wired, and no bar shows during the boot."),
        (outputs, dead_men, station.alarm),
    )
    host = whole, station.devices, station.timing, station.recorder, str(station.backup_folder)
    yield asked("10 doctor", _("Run: sudo nrs08 doctor"), _("It reports no failure."), host)
