"""Steps 11 and 12, with the service running: one visit to each exit signal, and one to each indicator."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from nrs08.core import Mode
from nrs08.files.words import _
from nrs08.observe.alarms.kinds import Kind
from nrs08.site.commission import service_checks as checks
from nrs08.site.commission.step import Step, Unit

_LAMP_KEYS = ("lit", "bar_lit", "flashing_lit", "flasher")


def steps(units: Sequence[Unit]) -> Iterator[Step]:
    signals = defaultdict(list)
    for unit in units:
        signals[unit.spec.signal].append(unit)
    for signal, mates in signals.items():
        yield from _at_the_signal(signal, mates)
        for unit in mates:
            yield from (replace(step, bars=(unit.spec.name,)) for step in _at_the_head(unit))


def alarm(key: str, do: str, tests: object, kind: Kind, subject: str) -> Step:
    expect = _("The alarm {kind} comes. Then put it back.").format(kind=kind)
    return Step(key, do, expect, tests, status=partial(checks.raised, kind, subject), must_happen=True)


def _at_the_signal(signal: str, mates: Sequence[Unit]) -> Iterator[Step]:
    """Its cable's and transformer's currents must not pass for a lit lamp, nor the taps hide a burnt one."""
    for key, do in (
        ("e1", _("At signal {signal}, take the green lamp out, and have green commanded.")),
        ("e2", _("At signal {signal}, take the yellow lamp out, and have yellow commanded.")),
    ):
        if readers := [unit for unit in mates if key in unit.spec.inputs]:
            expect = _("{parts} see no current, unless another lamp is lit. Then refit the lamp.")
            parts = dict.fromkeys(
                tag for unit in readers for tag in (getattr(unit.tags, key), unit.tags.sensor)
            )
            if not any(unit.tags.sensor for unit in readers):
                expect = _("{parts} sees no current. Then refit the lamp.")
            yield Step(
                f"11 {key} {signal}",
                do.format(signal=signal),
                expect.format(parts=", ".join(filter(None, parts))),
                [(unit.facts(key, "rsa_back"), unit.spec.signal_lamp) for unit in readers],
                status=partial(checks.unlit, [unit.spec for unit in readers], key),
                needs_word=True,
                lasts_ms=1000,
                bars=tuple(unit.spec.name for unit in mates),  # or the service would see no opening
            )
    sensed = [unit for unit in mates if any(red.sensor for red in unit.tags.reds)]  # by the lamp's current
    taps = dict.fromkeys(red.relay for unit in mates for red in unit.tags.reds if red.fuse)
    yield Step(
        f"11 red {signal}",
        _("At signal {signal}, with red shown, take the red lamp out.").format(signal=signal),
        _("The load of {taps} does not hide the burnt lamp. Then refit it.").format(taps=", ".join(taps)),
        [(unit.facts(*["rcr", "rcr_back"] * (unit in sensed)), unit.spec.signal_lamp) for unit in mates],
        status=partial(checks.every, [u.reads(rcr=False, rcr_back=False) for u in sensed])
        if sensed
        else None,
        question=_("Does the interlocking find the lamp burnt?"),
    )


def _shorts(*, has_cs: bool) -> Iterator[tuple[str, str, str]]:
    """No data sheet says what the flasher gives into a short, nor what the indicator's transformer passes."""
    yield (
        "short",
        _("At indicator {name}, with {signal} at red, short terminals {head_pair}."),
        _("Fuse {lamps_fuse} blows within a few flashes. Then take the short off, and replace the fuse."),
    )
    if has_cs:
        yield (
            "overload",
            _("At indicator {name}, with {signal} at red, short the output of the transformer of {lamps}."),
            _("Fuse {lamps_fuse} blows within 2 minutes. Then take the short off, and replace the fuse."),
        )


def _at_the_head(unit: Unit) -> Iterator[Step]:
    """The two aspects come last, and so show that every lamp and fuse is back before the tester leaves."""
    spec, names, timing = unit.spec, unit.names, unit.station.timing
    cable = spec.watts, spec.cable_m, spec.cable_mm2, spec.spare_cores, spec.flash_ms
    lamps = unit.facts(*_LAMP_KEYS), cable, spec.flasher, unit.station.flashers.get(spec.flasher or "")
    if spec.mode is not Mode.SINGLE:
        if is_seen := not {"lit", "flashing_lit"}.isdisjoint(spec.inputs):
            do = _("At indicator {name}, with {signal} at red, take one lamp of {lamps} out.").format(**names)
            yield alarm(f"12 lamps {spec.name}", do, lamps, Kind.FLASHING_LAMP, spec.name)
        for part, do, expect in _shorts(has_cs="lit" in spec.inputs):
            yield Step(
                f"12 {part} {spec.name}",
                do.format(**names),
                expect.format(**names),
                lamps,
                status=partial(checks.raised, Kind.FLASHING_LAMP, spec.name) if is_seen else None,
                question=_("Did it blow, with no alarm for another indicator?"),
                must_happen=True,
            )
    if not {"lit", "bar_lit"}.isdisjoint(spec.inputs):
        do = _("At indicator {name}, with {signal} open, take the lamp of {bar} out.").format(**names)
        yield alarm(f"12 bar {spec.name}", do, lamps, Kind.BAR_LAMP, spec.name)
    is_shown = _("Is that what indicator {name} shows at the track?").format(**names)
    links = [replace(unit.station.devices[p.device], alive=()) for p in (spec.inputs["e1"], spec.bar_output)]
    do = _(
        "Have {signal} show each of its open aspects, the flashing ones too, and end at green. The others"
        " stay at red."
    )
    yield Step(
        f"12 open {spec.name}",
        do.format(**names),
        _("{name} shows the white bar, steady throughout, from {bar_fuse} and {bar_pair}.").format(**names),
        (unit.drive(), cable, links, timing),
        status=partial(checks.opened, [spec]),
        question=is_shown,
        needs_word=True,
    )
    closed = _("{name} is dark.") if spec.mode is Mode.SINGLE else _("{name} shows the flashing lamps.")
    yield Step(
        f"12 red {spec.name}",
        _("Have {signal} show red. Inspect the earth rod {rod} and its bond.").format(**names),
        closed.format(**names) + " " + _("The bond is whole and tight."),
        (unit.drive(), lamps),
        status=partial(checks.closed, spec),
        question=is_shown,
    )
