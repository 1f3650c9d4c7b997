"""What an installer should know about one particular box, beyond the drawings."""

from collections.abc import Iterator

from nrs08.files.causes import describe
from nrs08.files.problems import line_of
from nrs08.files.words import _
from nrs08.model import FLASHER_WATTS, Station
from nrs08.station import budget
from nrs08.station.weaknesses import weaknesses
from nrs08.vital.link.cycle import HEARTBEAT_MS
from nrs08_wiring.boards import watchdog
from nrs08_wiring.building.connections import unseparated
from nrs08_wiring.circuit import Circuit, Kind
from nrs08_wiring.drafting.blocks import Blocks
from nrs08_wiring.drafting.flashers import flashers_of
from nrs08_wiring.drafting.power import UPS

_MOST_CARDS = 64  # on one WAGO coupler


def cautions(station: Station, circuit: Circuit) -> Iterator[str]:
    yield from station.warnings
    yield from map(line_of, station.hazards)
    yield from map(describe, weaknesses(station))

    driven = dict.fromkeys(use.point.device for use in station.uses() if use.is_output)
    if unsaid := [
        f"[io.{name}]" for name in driven if station.devices[name].profile.output_kind == "by-model"
    ]:
        words = _(
            "State output_kind in {tables} before you build: it depends on the module's model, and the "
            "wiring depends on it."
        )
        yield words.format(tables=", ".join(unsaid))
    if tags := " ".join(unseparated(circuit)):
        words = _(
            "The 24 V is neither SELV nor PELV: it meets a higher voltage in {tags} with no reinforced "
            "insulation between them. Treat it as live, or build the default circuit with the shipped parts."
        )
        yield words.format(tags=tags)
    is_told = any(element.tag == UPS and element.kind is Kind.FRONT for element in circuit.elements())
    if station.alarm.healthy and not (is_told or station.supply.main):
        yield _("Nothing announces a lost mains at once. Add main to [supply].")

    entries = {tag: part.entry for tag, part in circuit.parts.items() if part.entry}
    beats = dict.fromkeys(use.point for use in station.uses() if use.key == "heartbeat")
    for number, heartbeat in enumerate(sorted(beats, key=Blocks(station).point), 1):
        guarded = [
            i for i in station.indicators if station.devices[i.bar_output.device].heartbeat == heartbeat
        ]
        amps = sum(i.watts for i in guarded if not i.has_rpb) / station.supply.lamp_volts
        if amps > entries[f"KW{number}"].number("amps"):
            words = _("The watchdog relay of {heartbeat} carries {amps} A: fit a larger one.")
            yield words.format(heartbeat=heartbeat, amps=f"{amps:.1f}")
    scans_ms = budget.scan_times_ms(station)
    slowest_ms = watchdog.SLOWEST_EDGES * watchdog.hold_range_ms(station.timing.watchdog_ms)[0]
    for name, beat in ((d.name, d.heartbeat) for d in station.devices.values() if d.heartbeat):
        scan_ms = max(scans_ms[name], scans_ms[beat.device])
        if max(scan_ms, HEARTBEAT_MS + station.timing.scan_ms) > slowest_ms:
            words = _("The heartbeat of {device} may be too slow to pick its card up: raise watchdog_ms.")
            yield words.format(device=name)
    for flasher in flashers_of(station):
        if flasher.load_watts > FLASHER_WATTS:
            yield _("{tag} is loaded beyond the norm's {watts} W.").format(
                tag=flasher.tag, watts=FLASHER_WATTS
            )
    read = {element.tag for element in circuit.elements() if element.kind is Kind.SOLID}
    for tag, entry in entries.items():
        if entry.role == "exit_sensor" and tag.endswith("E1") and tag not in read:
            words = _(
                "{tag} and its relays are a second set on one exit signal, which no input reads. Their "
                "faults raise no alarm, and the load on the red lamp doubles. Give that indicator inputs of "
                "its own, or an output on the same device as its fellow's."
            )
            yield words.format(tag=tag)
        if len(circuit.parts[tag].cards) > _MOST_CARDS:
            words = _("{tag} needs {count} cards, more than one coupler takes: spread the points over two.")
            yield words.format(tag=tag, count=len(circuit.parts[tag].cards))
        if entry.role == "rsa_sensor" and entry.maker == entries[f"{tag[:-1]}E1"].maker:
            words = _(
                "{tag} is of the same make as the controller's sensors, so one weakness could take both."
            )
            yield words.format(tag=tag)
