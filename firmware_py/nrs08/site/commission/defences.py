"""Step 6, at the box with the service running: each contact that can put a bar out is left to do it alone.

The status gives a lamp's input as on while it pulses, so it cannot tell the bar from the flashing lamps.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from nrs08.core import Mode
from nrs08.files.words import _
from nrs08.observe.alarms.kinds import Kind
from nrs08.site.commission import service_checks as checks
from nrs08.site.commission.step import Check, Step, Unit

_RMI_DOWN = {"rmi_back": True, "bar_lit": False}
_DARK = {"rmi_back": False, "lit": False, "bar_lit": False, "flashing_lit": False}


def steps(units: Sequence[Unit]) -> Iterator[Step]:
    groups = defaultdict(list)  # of those that share their signal's relays
    for unit in units:
        groups[unit.tags.e1].append(unit)
    for mates in groups.values():
        yield from (_limit(u) for u in mates if "lit" in u.spec.inputs and u.spec.mode is Mode.UNIVERSAL)
        if watchers := [unit for unit in mates if "rsa_back" in unit.spec.inputs]:
            yield _rsa_alone(mates, watchers[0])  # early, since the others latch the bar out
        for unit in mates:
            yield from _reds_alone(unit)
            if unit.spec.has_rpb:
                yield from _feed(unit)


def _step(part: str, unit: Unit, do: str, expect: str, is_seen: bool, *status: Check) -> Step:
    return Step(
        f"6 {part} {unit.spec.name}",
        do.format(**unit.names),
        expect.format(**unit.names),
        unit.drive(),
        status=partial(checks.every, status),
        question="" if is_seen else _("Was it so?"),
        needs_word=True,
        lasts_ms=2 * unit.station.timing.hold_ms,  # lamps that have gone dark read as lit for half of this
    )


def _sees_rmi(unit: Unit) -> bool:
    return not _RMI_DOWN.keys().isdisjoint(unit.spec.inputs)


def _sees_flashes(unit: Unit) -> bool:
    return unit.spec.mode is not Mode.SINGLE and not {"lit", "flashing_lit"}.isdisjoint(unit.spec.inputs)


def _limit(unit: Unit) -> Step:
    """Nothing else tries the sensor's upper limit, which finds a leak in the cable."""
    do = _("Bridge the contact of {rmi} that feeds {lamps}, and have {signal} show green.")
    expect = _("Both aspects light, and their current raises the alarm bar_lamp. Then take the bridge off.")
    step = _step("limit", unit, do, expect, True, partial(checks.raised, Kind.BAR_LAMP, unit.spec.name))
    return replace(step, tests=(unit.drive(), unit.spec.watts), bars=(unit.spec.name,))


def _rsa_alone(mates: Sequence[Unit], unit: Unit) -> Step:
    do = _(
        "Have {signal} show green. Once the bar is lit, bridge {output}, and take the wire off the output"
        " of {sensor}."
    )
    expect = _("{rsa} drops {rmi}, and the alarm rsa_disagrees comes. Then have red, and undo it all.")
    status = [unit.reads(e1=True, rsa_back=True), *(mate.reads(**_RMI_DOWN) for mate in mates)]
    status.append(partial(checks.raised, Kind.RSA_DISAGREES, unit.spec.name))
    names = unit.names | {key: ", ".join(str(m.names[key]) for m in mates) for key in ("output", "rmi")}
    return replace(
        _step("rsa", unit, "", "", all(map(_sees_rmi, mates)), *status),
        do=do.format(**names),
        expect=expect.format(**names),
        tests=[mate.drive() for mate in mates],
        first=partial(checks.opened, [mate.spec for mate in mates]),
        bars=tuple(mate.spec.name for mate in mates),
    )


def _reds_alone(unit: Unit) -> Iterator[Step]:
    bridge = _("With {signal} at red, bridge {output}.")
    if unit.tags.rsa:
        bridge = _("With {signal} at red, bridge {output} and the output of {sensor}.")
    expect = _("{rmi} stays down, and there is no bar.") + " " + _("Then undo it all.")
    if len(unit.tags.reds) == 1:
        yield _step("red", unit, bridge, expect, _sees_rmi(unit), unit.reads(**_RMI_DOWN))
        return
    pull, unwire = (
        _("Pull {part}, a fuse of the tap of {relay}."),
        _("Take the wire off the output of {part}."),
    )
    for red in unit.tags.reds:
        do = f"{bridge} " + (pull if red.fuse else unwire).format(
            part=red.fuse or red.sensor, relay=red.relay
        )
        level = red.key == "rcr_back"  # of both red inputs: one has moved, and one has not
        cut = unit.reads(rcr=level, rcr_back=level, rsa_back=False)
        if unit.spec.has_rpb and level:  # RCR is up and feeds RPB, so only the lamps can show RMI down
            flashes = unit.spec.mode is not Mode.SINGLE
            lamps = unit.reads(rmi_back=False, bar_lit=False, lit=flashes, flashing_lit=flashes)
            alarm = partial(checks.raised, Kind.RMI_STUCK_UP, unit.spec.name)
            found = _("{rpb} rises, and the alarm rmi_stuck_up comes.")
            yield _step(red.key, unit, do, f"{found} {expect}", _sees_flashes(unit), cut, lamps, alarm)
        else:
            yield _step(red.key, unit, do, expect, _sees_rmi(unit), cut, unit.reads(**_RMI_DOWN))


def _feed(unit: Unit) -> Iterator[Step]:
    """RMI is up in both, so neither aspect is lit."""
    is_seen = _sees_flashes(unit) and not {"lit", "bar_lit"}.isdisjoint(unit.spec.inputs)
    do = _("With {signal} at red, bridge {output}, and the contacts of {coil_contacts} in the coil of {rmi}.")
    expect = _("{rmi} and {rpb} rise, and {rcr} alone keeps the bar out.") + " " + _("Then undo it all.")
    yield _step("feed", unit, do, expect, is_seen, unit.reads(**_DARK, rcr=True, rcr_back=False))
    do = _("With {signal} at red, bridge {output}.") + " " + _("Have {signal} show green.")
    expect = _("{rmi} rises, and {rpb} alone keeps the bar out. Then have red, and undo it all.")
    opened = unit.reads(**_DARK, e1=True, rcr=False, rcr_back=True, rsa_back=False)
    yield _step("rpb", unit, do, expect, is_seen, opened)
