"""Draws what goes wrong in a run."""

from random import Random

from nrs08.model import DeviceSpec, Driver
from nrs08.station import Station
from nrs08_hil.modules import READS, WRITES, Fault, Misreply
from nrs08_hil.plant.norm import Defect
from nrs08_hil.simulate.faults import (
    DEATHS,
    OF_A_DEVICE,
    OF_THE_DISK,
    ORDERS,
    PAUSES,
    RECOVERIES,
    Edit,
    Mishap,
    Moment,
    Trouble,
    knows_a_dip,
)
from nrs08_hil.simulate.traffic import Lamps

_WEIGHTS = {
    Trouble.LOST_FRAME: 8,
    Trouble.MISREPLY: 14,
    Trouble.SLOW: 6,
    Trouble.CUT: 6,
    Trouble.RESTART: 8,
    Trouble.FREEZE: 8,
    Trouble.KILL: 3,
    Trouble.STOP: 1,
    Trouble.STUCK_ON: 3,
    Trouble.STUCK_OFF: 1,
    Trouble.WELD: 3,
    Trouble.RIPPLE: 2,
    Trouble.DEFECT: 2,
}
_HEALTHY_SHARE = 0.25
_STUCK_SENSOR_SHARE = 0.1
_STORE_SHARE = 0.3
_DEAD_INPUTS_SHARE = 0.4  # of the stations that can tell
_NEW_BOX_SHARE = 0.06
_RECOVERED_SHARE = 0.4  # of the deaths in a story of the store that have no other edit
_RESTART_MS = 51  # with its `timeout_ms`, the least that a module is taken to need
_LOSSES = [kind for kind in Misreply if kind not in (Misreply.LATE, Misreply.IGNORED, Misreply.EXCEPTION)]
_FUNCTIONS = (None, None, READS, WRITES, {2}, {1}, {3}, {5, 15}, {3, 4}, {6, 16})


def draw_faults(
    seed: int, station: Station, traffic: dict[str, Lamps], length_ms: float, *, count_clock: bool
) -> list[Mishap]:
    """Without `count_clock`, nothing depends on how often the service reads the clock."""
    mishaps = _assorted(Random(f"{seed} mishaps"), station, traffic, length_ms, count_clock)
    mishaps += _stuck_sensor(Random(f"{seed} sensor"), station, length_ms)
    story = _store_story(Random(f"{seed} store"), station, length_ms)
    mishaps += story + _acceptance(Random(f"{seed} acceptance"), station, story, length_ms)
    return mishaps + _dead_inputs(Random(f"{seed} inputs"), station, length_ms)


def _assorted(
    random: Random, station: Station, traffic: dict[str, Lamps], length_ms: float, count_clock: bool
) -> list[Mishap]:
    if random.random() < _HEALTHY_SHARE:
        return []
    devices = [d.name for link in station.links().values() for d in link if d.driver is not Driver.GPIO]
    troubles = [trouble for trouble in _WEIGHTS if devices or trouble not in OF_A_DEVICE]
    # Mistakes show when a fault meets a change of aspect, the end of a hold, or another fault.
    edges = [
        edge for lamps in traffic.values() for spans in lamps.values() for span in spans for edge in span
    ]
    edges += [edge + station.timing.hold_ms for edge in edges]
    mishaps: list[Mishap] = []
    for trouble in random.choices(
        troubles, [_WEIGHTS[t] for t in troubles], k=random.choice((1, 1, 2, 3, 4))
    ):
        anchors = [edge for edge in edges if 400 < edge < length_ms - 1000]
        if mishaps and random.random() < 0.4:
            anchors = [mishaps[-1].start_ms, mishaps[-1].end_ms]
        start_ms = random.uniform(0, length_ms - 1000)
        if anchors and random.random() < 0.7:
            start_ms = max(0, random.choice(anchors) + random.uniform(-400, 100))
        lasts_ms = random.uniform(*random.choice(((30, 150), (150, 700), (700, 2500))))
        mishap = Mishap(trouble=trouble, start_ms=start_ms, end_ms=start_ms + lasts_ms)
        if trouble in OF_A_DEVICE:
            mishap.subject = random.choice(devices)
            _detail_device(random, mishap, station.devices[mishap.subject])
        elif trouble is Trouble.FREEZE:
            mishap.moment = random.choice([m for m in Moment if count_clock or m is not Moment.WORKING])
            mishap.clock_readings = random.randrange(30)
        elif trouble not in PAUSES:
            mishaps += _detail_indicator(random, mishap, station)
        mishaps.append(mishap)
    if station.timing.scan_ms <= 5 and random.random() < 0.4:  # ripple does most harm to a quick scan
        subject = random.choice(station.indicators).name
        mishaps.append(Mishap(trouble=Trouble.RIPPLE, start_ms=0, end_ms=length_ms, subject=subject))
    return sorted(mishaps, key=lambda mishap: mishap.start_ms)


def _detail_device(random: Random, mishap: Mishap, device: DeviceSpec) -> None:
    executed, functions = random.random() < 0.5, random.choice(_FUNCTIONS)
    if random.random() < 0.35:
        mishap.is_aimed, functions = True, random.choice((None, WRITES))
    match mishap.trouble:
        case Trouble.LOST_FRAME:
            mishap.fault = Fault(random.choice(_LOSSES), functions, 1, executed)
        case Trouble.MISREPLY:
            kind = random.choice([*Misreply, Misreply.SILENT, Misreply.SILENT, Misreply.LATE])
            times, delay_s = random.choice((None, None, None, 2, 3)), random.uniform(0.02, 0.6)
            mishap.fault = Fault(kind, functions, times, executed, delay_s, random.choice((2, 4, 6, 11)))
        case Trouble.SLOW:
            mishap.delay_ms = random.choice((random.uniform(5, 100), random.uniform(100, 400)))
            mishap.end_ms += random.choice((0, 0, 2500))
            mishap.only_reads = random.random() < 0.5
        case Trouble.RESTART:
            soonest_ms = (
                mishap.start_ms + device.timeout_ms + _RESTART_MS
            )  # the quicker, the harder to notice
            mishap.end_ms = max(soonest_ms, random.choice((0, 0, mishap.end_ms)))
        case Trouble.CUT:
            mishap.is_silent = random.random() < 0.6
    # RTU has no transactions, so such a reply is a sound one, and acknowledges what was not done.
    fault = mishap.fault
    if (
        fault
        and fault.kind is Misreply.WRONG_TRANSACTION
        and device.driver is not Driver.TCP
        and not executed
    ):
        mishap.trouble, fault.kind = Trouble.MISREPLY, Misreply.IGNORED


def _detail_indicator(random: Random, mishap: Mishap, station: Station) -> list[Mishap]:
    """Returns the resets that someone tries, during the fault or after it."""
    indicators = list(station.indicators)
    if mishap.trouble is Trouble.WELD:
        indicators = [i for i in indicators if "rmi_back" in i.inputs] or indicators
    mishap.subject = random.choice(indicators).name
    mishap.end_ms += random.uniform(0, 4000)
    if mishap.trouble is Trouble.DEFECT:
        mishap.defect = random.choice(list(Defect))
    if mishap.trouble not in (Trouble.WELD, Trouble.STUCK_ON) or random.random() < 0.4:
        return []
    at_ms = max(mishap.start_ms, mishap.end_ms + random.uniform(-600, 1000))
    return [Mishap(trouble=Trouble.RESET, start_ms=at_ms, end_ms=at_ms)]


def _stuck_sensor(random: Random, station: Station, length_ms: float) -> list[Mishap]:
    """It lasts long, since it takes seconds of a closed signal to show."""
    if random.random() > _STUCK_SENSOR_SHARE:
        return []
    start_ms = random.uniform(0, length_ms / 3)
    end_ms = random.uniform(start_ms + length_ms / 2, 1.3 * length_ms)
    name = random.choice(station.indicators).name
    return [Mishap(trouble=Trouble.STUCK_E1, subject=name, start_ms=start_ms, end_ms=end_ms)]


def _dead_inputs(random: Random, station: Station, length_ms: float) -> list[Mishap]:
    """Only on devices that can tell. A dip strikes one of them, or all."""
    pulsed = [name for name, device in station.devices.items() if device.alive]
    dipped = [name for name in station.devices if name in pulsed or knows_a_dip(station, name)]
    if not dipped or random.random() > _DEAD_INPUTS_SHARE:
        return []
    mishaps = []
    for _ in range(random.choice((1, 1, 2))):
        if pulsed and random.random() < 0.4:
            trouble, names, lasts_ms = (
                Trouble.FROZEN_INPUTS,
                [random.choice(pulsed)],
                random.uniform(300, 3500),
            )
        else:
            trouble, names = Trouble.DIP, random.choice((dipped, [random.choice(dipped)]))
            lasts_ms = random.uniform(*random.choice(((2, 30), (30, 700), (700, 3000))))
        start_ms = random.uniform(0, length_ms - 1500)
        mishaps += [
            Mishap(trouble=trouble, subject=name, start_ms=start_ms, end_ms=start_ms + lasts_ms)
            for name in names
        ]
    return mishaps


def _store_story(random: Random, station: Station, length_ms: float) -> list[Mishap]:
    """A bar is withheld. Then come faults of the disk, orders, and restarts, often hard on each other."""
    if random.random() > _STORE_SHARE:
        return []
    indicator, at_ms = random.choice(station.indicators), random.uniform(100, length_ms / 5)
    story: list[Mishap] = []

    def add(trouble: Trouble, start_ms: float, lasts_ms: float = 0) -> Mishap:
        story.append(
            Mishap(trouble=trouble, start_ms=start_ms, end_ms=start_ms + lasts_ms, subject=indicator.name)
        )
        return story[-1]

    if random.random() < 0.02:
        add(Trouble.STATE_IN_RAM, -1, 2 * length_ms)
    if random.random() < 0.3:
        add(
            random.choice(OF_THE_DISK[:-1]),
            max(-1, at_ms - random.uniform(0, 400)),
            random.uniform(300, 1200),
        )
    is_welded = "rmi_back" in indicator.inputs and random.random() < 0.8
    if is_welded:
        at_ms = add(Trouble.WELD, at_ms, station.timing.stale_ms + 400).end_ms
    else:
        add(Trouble.ISOLATE, at_ms)
    others = [*OF_THE_DISK[:-1], Trouble.STORE_DELETED, Trouble.RESET]
    others += [Trouble.RESET if is_welded else Trouble.RESTORE] * 5 + [Trouble.KILL, Trouble.POWER_CUT] * 2
    for trouble in [
        *random.choices(others, k=random.randrange(4)),
        random.choice((*DEATHS, Trouble.POWER_CUT)),
    ]:
        at_ms += random.uniform(0, random.choice((60, 300, 900)))
        if trouble in DEATHS:
            death = add(trouble, at_ms, random.uniform(30, 300))
            death.edit = random.choice(
                (None, None, None, Edit.BOTH, *(e for e in Edit if e not in RECOVERIES))
            )
            if trouble is not Trouble.STOP and random.random() < 0.3:
                death.start_ms, death.end_ms = death.start_ms - 60, death.end_ms - 60
                death.disk_changes = random.randrange(12)
            at_ms = death.end_ms
        else:
            add(
                trouble,
                at_ms,
                0 if trouble in ORDERS else random.uniform(1, 900 if trouble in OF_THE_DISK else 2),
            )
    if story[-1].edit in (Edit.LOSE_ENTRY, Edit.LOSE_STORE):
        add(Trouble.RESET, at_ms + 100)
        add(Trouble.RESTORE, at_ms + random.uniform(300, 1500))
    return story


def _acceptance(random: Random, station: Station, story: list[Mishap], length_ms: float) -> list[Mishap]:
    """The box is new, or a death in `story` ends with a recovery. Then come a test and an acceptance."""
    mishaps = [Mishap(trouble=Trouble.NEW_BOX, start_ms=-1, end_ms=-1)] * (random.random() < _NEW_BOX_SHARE)
    for death in [
        m for m in story if m.trouble in DEATHS and not m.edit and random.random() < _RECOVERED_SHARE
    ]:
        death.edit = random.choice(RECOVERIES)
    for cause in [*mishaps, *(mishap for mishap in story if mishap.edit in RECOVERIES)]:
        at_ms = max(0, cause.end_ms)
        for trouble, share in ((Trouble.TEST, 0.4), (Trouble.ACCEPT, 0.8)):
            at_ms += random.uniform(0, length_ms / 3)
            if random.random() < share and not any(m.trouble is trouble is Trouble.TEST for m in mishaps):
                name = random.choice(station.indicators).name if trouble is Trouble.TEST else ""
                mishaps.append(Mishap(trouble=trouble, start_ms=at_ms, end_ms=at_ms, subject=name))
    return mishaps
