"""Steps 3 to 5, at the box with the service stopped: the inputs, and the times."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from nrs08.files.words import _
from nrs08.model import DeadMan, Point, Station
from nrs08.site.commission.step import Step, Unit, asked, terminal
from nrs08.site.commission.timers import time_channels
from nrs08.site.commission.wiring_check import LIT, OFF, ON, WiringCheck
from nrs08.site.qualify.in_the_box import time_kw, time_module
from nrs08.vital.link.wire import is_modbus

REST = "3 red"
"""The key of the step that the other steps on inputs start from."""
_LAMP_TESTS_MS = 10_000
_REDS = ("rcr", "rcr_back")


def steps(station: Station, wiring: WiringCheck, units: Sequence[Unit]) -> Iterator[Step]:
    if filtered := [unit for unit in units if unit.spec.has_rpb]:
        yield _statement(filtered)
    rest = [(terminal(station, point), due) for point, due in sorted(wiring.rest.items())]
    yield Step(
        REST,
        _("Have every exit signal show red."),
        _("Every input is at its level of rest."),
        (rest, station.timing.confirm_ms),
        wiring.rest,
    )
    for signal in wiring.by_signal:
        yield from _aspects(signal, wiring, [unit for unit in units if unit.spec.signal == signal])
    guarded = {unit.tags.rsa: unit for unit in reversed(units) if "rsa_back" in unit.spec.inputs}
    if timed := [unit for unit in units if guarded.get(unit.tags.rsa) is unit]:
        yield Step(
            "3 lamp tests",
            _("Have every exit signal show red, with the interlocking's lamp tests running."),
            _("rsa_back stays on for ten seconds. An RSA that lamp tests pick up is no defence."),
            ([(unit.facts("rsa_back"), unit.spec.signal_lamp) for unit in timed], _times(station)),
            {point: ON for keys in wiring.by_signal.values() for point in keys["rsa_back"]},
            needs_word=True,
            lasts_ms=_LAMP_TESTS_MS,
        )
    yield from map(_timers, timed)
    yield from _dead_men(station, units)


def _statement(units: Sequence[Unit]) -> Step:
    """The box's own sensors may be too slow to see a lamp test, and no visit sees every state of a signal."""
    do = _("Get the interlocking maker's written statement on its lamp tests, and file it.")
    expect = _(
        "Red is not tested at an open signal. A test lasts at most 100 ms on green, on yellow, or on each"
        " with no pause between. Tests are a minute apart or more; or even pauses of 300 ms or more part"
        " them, alike at an open, closing, red or dark signal. Any others make the site unfit."
    )
    return asked("3 statement", do, expect, [(unit.spec.signal, unit.spec.signal_lamp) for unit in units])


def _times(station: Station) -> object:
    """TP and RSA are set from these."""
    return station.timing.confirm_ms, station.timing.hold_ms


def _aspects(signal: str, wiring: WiringCheck, mates: Sequence[Unit]) -> Iterator[Step]:
    opening = {"rcr": OFF, "rcr_back": ON, "rsa_back": OFF}
    green = _("Have {signal} show green, at its lowest lamp voltage. The others stay at red.")
    yellow = _("Have {signal} show yellow, at its lowest lamp voltage. The others stay at red.")
    white = _("Have {signal} show red and white. The others stay at red.")
    expect = _("{key} of {signal} comes on, from {part}, and no other signal's inputs change.")
    for key, do, levels in (("e1", green, opening), ("e2", yellow, opening), ("white", white, {})):
        if wiring.by_signal[signal][key]:
            parts = dict.fromkeys(getattr(unit.tags, key) for unit in mates if key in unit.spec.inputs)
            yield Step(
                f"3 {key} {signal}",
                do.format(signal=signal),
                expect.format(key=key, signal=signal, part=", ".join(parts)),
                [(unit.facts(key, "rsa_back", *_REDS), unit.spec.signal_lamp) for unit in mates],
                {**wiring.rest, **wiring.of(signal, **levels, **{key: LIT})},
            )


def _timers(unit: Unit) -> Step:
    """With the outputs joined, E1 is the very signal that the timers get, whatever the sensors' speeds."""
    do = _(
        "Join the outputs of {e1} and {sensor} with a wire. Have {signal} show steady green for three"
        " seconds, and then red."
    )
    expect = _("The program times {timer} and {rsa}. Then take the wire off.")
    if "e2" in unit.spec.inputs:
        do += " " + _("Five seconds later, take the wire off, and do the same with yellow.")
        expect = _("The program times {timer}, {rsa} and {e2}.")
    return Step(
        f"4 {unit.spec.name}",
        do.format(**unit.names),
        expect.format(**unit.names),
        (unit.facts("e1", "e2", "rsa_back", *_REDS), _times(unit.station)),
        unit.levels(e1=OFF, rsa_back=ON),
        timed=partial(time_channels, unit),
    )


def heartbeats(station: Station) -> dict[Point, Point | None]:
    """Each with the input that reads its KW."""
    found: dict[Point, Point | None] = {}
    for device in station.devices.values():
        if device.heartbeat:
            found[device.heartbeat] = found.get(device.heartbeat) or device.kw_back
    return found


def _dead_men(station: Station, units: Sequence[Unit]) -> Iterator[Step]:
    do, limit = _("Have every exit signal show red."), station.timing.watchdog_ms
    for beat, back in heartbeats(station).items():
        if back:
            expect = _("The program pulses {point}, stops at each level, and times its KW.")
            tests = terminal(station, beat), terminal(station, back), limit
            trial = partial(time_kw, station, beat, back)
            yield Step(f"5 {beat}", do, expect.format(point=beat), tests, {back: ON}, trial=trial)
    for device in station.devices.values():
        driven = [
            (unit, point)
            for unit in units
            for key, point in unit.spec.outputs.items()
            if key != "flashing" and point.device == device.name
        ]
        if driven and is_modbus(device) and device.dead_man not in (DeadMan.HEARTBEAT, DeadMan.NONE):
            unit, point = driven[0]
            # At red either output moves RPB, unless KW cuts its coil. No other circuit moves a relay then.
            moves_rpb = unit.spec.has_rpb and not station.devices[unit.spec.bar_output.device].heartbeat
            back = unit.spec.inputs.get("rmi_back") if moves_rpb else None
            expect = _(
                "The program turns {point} on, falls silent, and times the dead-man of {name}. No bar lights."
            )
            yield Step(
                f"5 module {device.name}",
                do,
                expect.format(point=point, name=device.name),
                (replace(device, alive=()), point, back and terminal(station, back), limit),
                unit.levels(rcr=ON, rcr_back=OFF, rmi_back=ON),
                trial=partial(time_module, station, point, back),
            )
