"""Step 6, at the box with the service running: each contact that can put a bar out is left to do it alone."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from nrs08.core import Mode
from nrs08.files.words import _
from nrs08.observe.alarms.kinds import Kind
from nrs08.site.commission import service_checks as checks
from nrs08.site.commission.step import Step, Unit
from nrs08.site.commission.wiring_check import LIT, OFF, ON, PULSING, Expected


def steps(units: Sequence[Unit]) -> Iterator[Step]:
    groups = defaultdict(list)  # of those that share their signal's relays
    for unit in units:
        groups[unit.tags.e1].append(unit)
    for mates in groups.values():
        if watchers := [unit for unit in mates if "rsa_back" in unit.spec.inputs]:
            yield _rsa_alone(mates, watchers[0])  # first, since the others latch the bar out
        for unit in mates:
            yield from _reds_alone(unit)
            if unit.spec.has_rpb:
                yield from _feed(unit)


def _step(part: str, unit: Unit, do: str, expect: str, live: Expected, is_seen: bool) -> Step:
    timing = unit.station.timing
    return Step(
        f"6 {part} {unit.spec.name}",
        do.format(**unit.names),
        expect.format(**unit.names),
        unit.drive(),
        live=live,
        question="" if is_seen else _("Was it so?"),
        needs_word=True,
        lasts_ms=1.5 * (timing.hold_ms + timing.confirm_ms),  # or one change would pass for flashing
    )


def _rmi_down(unit: Unit) -> tuple[Expected, bool]:
    """The inputs that show it, and whether there are any. With RPB up, only the flashing lamps can."""
    if unit.spec.mode is Mode.SINGLE:
        lamps = unit.levels(lit=OFF, bar_lit=OFF)
    else:
        lamps = unit.levels(lit=PULSING, flashing_lit=LIT, bar_lit=OFF)
    if unit.spec.has_rpb:
        return lamps, not set(lamps.values()) <= {OFF}
    return {**lamps, **unit.levels(rmi_back=ON)}, bool(lamps) or "rmi_back" in unit.spec.inputs


def _rsa_alone(mates: Sequence[Unit], unit: Unit) -> Step:
    do = _(
        "Have {signal} show green. Once the bar is lit, bridge {outputs}, and take the wire off the output"
        " of {sensor}."
    )
    expect = _("{rsa} drops {rmi}, and the alarm rsa_disagrees comes. Then have red, and undo it all.")
    downs = [_rmi_down(mate) for mate in mates]
    live = {
        **unit.levels(e1=ON, rsa_back=ON),
        **{p: due for levels, _seen in downs for p, due in levels.items()},
    }
    names = unit.names | {key: ", ".join(str(m.names[key]) for m in mates) for key in ("outputs", "rmi")}
    return replace(
        _step("rsa", unit, "", "", live, all(is_seen for _levels, is_seen in downs)),
        do=do.format(**names),
        expect=expect.format(**names),
        tests=[mate.drive() for mate in mates],
        first=partial(checks.opened, [mate.spec for mate in mates]),
        status=partial(checks.raised, Kind.RSA_DISAGREES, unit.spec.name),
        bars=tuple(mate.spec.name for mate in mates),
    )


def _reds_alone(unit: Unit) -> Iterator[Step]:
    tags, (down, is_seen) = unit.tags, _rmi_down(unit)
    bridge = _("With {signal} at red, bridge {output}.")
    if tags.rsa:
        bridge = _("With {signal} at red, bridge {output} and the output of {sensor}.")
    expect = _("{rmi} stays down, and there is no bar.")
    if len(tags.reds) == 1:
        yield _step("red", unit, bridge, expect + " " + _("Then undo it all."), down, is_seen)
        return
    for red in tags.reds:
        cut = (
            _("Pull {part}, a fuse of the tap of {relay}.")
            if red.fuse
            else _("Take the wire off the output of {part}.")
        )
        level = ON if red.key == "rcr_back" else OFF  # of both red inputs: one has moved, and one has not
        live = {**down, **unit.levels(rcr=level, rcr_back=level, rsa_back=OFF)}
        cut = cut.format(part=red.fuse or red.sensor, relay=red.relay)
        step = _step(red.key, unit, f"{bridge} {cut}", expect + " " + _("Then undo it all."), live, is_seen)
        if unit.spec.has_rpb and "rmi_back" in unit.spec.inputs and level is ON:  # RCR is up, and feeds RPB
            found = _("{rpb} rises, and the alarm rmi_stuck_up comes.").format(**unit.names)
            step = replace(
                step,
                expect=f"{found} {step.expect}",
                live={**live, **unit.levels(rmi_back=OFF)},
                status=partial(checks.raised, Kind.RMI_STUCK_UP, unit.spec.name),
            )
        yield step


def _feed(unit: Unit) -> Iterator[Step]:
    """RMI is up in both, so neither aspect is lit."""
    dark = unit.levels(lit=OFF, bar_lit=OFF, flashing_lit=OFF, rmi_back=OFF)
    is_seen = _rmi_down(unit)[1] and not {"lit", "bar_lit"}.isdisjoint(unit.spec.inputs)
    yield _step(
        "feed",
        unit,
        _("With {signal} at red, bridge {output}, and the contacts of {coil_contacts} in the coil of {rmi}."),
        _("{rmi} and {rpb} rise, and {rcr} alone keeps the bar out.") + " " + _("Then undo it all."),
        {**dark, **unit.levels(rcr=ON, rcr_back=OFF)},
        is_seen,
    )
    yield _step(
        "rpb",
        unit,
        _("With {signal} at red, bridge {output}.") + " " + _("Have {signal} show green."),
        _("{rmi} rises, and {rpb} alone keeps the bar out. Then have red, and undo it all."),
        {**dark, **unit.levels(e1=ON, rcr=OFF, rcr_back=ON, rsa_back=OFF)},
        is_seen,
    )
