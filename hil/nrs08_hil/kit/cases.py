"""The inputs of the test vectors. What comes out is the core's answer, and is written nowhere here."""

import random
from collections.abc import Iterator
from itertools import permutations, product

from nrs08.core import Mode, Timing
from nrs08_hil.kit.vectors import CYCLE_MS, DEFAULT_BOX, PROVING, SAMPLE, Case
from nrs08_hil.plant.actions import Act, Conditions
from nrs08_hil.plant.norm import DEFECT_ROWS, SIGNAL_ROWS, Defect

_OTHER_TIMING = Timing(confirm_ms=220, hold_ms=1400, stale_ms=410, break_ms=80)  # so that none is built in
_SYMPTOMS = {
    Defect.BAR_LAMP: {"bar_lit": False},
    Defect.FLASHING_LAMP: {"flashing_lit": False},
    Defect.FLASHER: {"flashing_lit": False, "flasher": False},
}
_MIXED_CASES, _MIXED_STEPS = 8, 40
_SENSOR_MS, _FLASH_MS = 250, 150


def rows() -> Iterator[Case]:
    """Each row, and rows 12 to 16 in each of their positions, with every proving input wired."""
    for mode in Mode:
        for row in SIGNAL_ROWS:
            yield _show(Case(f"row {row}", mode, wired=PROVING), row, 2500)
        for number, (defect, during, _) in DEFECT_ROWS.items():
            for row in during:
                case = Case(f"row {number} in row {row}", mode, wired=PROVING)
                _show(case, 7, 1100, **_SYMPTOMS[defect])  # flashing lamps are proved only while they are fed
                yield _show(case, row, 700, **_SYMPTOMS[defect])


def transitions() -> Iterator[Case]:
    """Every ordered pair of rows 1 to 11. A flashing signal changes in the middle of its dark phase."""
    for mode, (first, second) in product(Mode, permutations(SIGNAL_ROWS, 2)):
        yield _show(_show(Case(f"row {first} to row {second}", mode), first, 750), second, 1200)


def edges() -> Iterator[Case]:
    """Each timer a millisecond before its limit, at it, and a millisecond after."""
    for mode, timing in product(Mode, (Timing(), _OTHER_TIMING)):
        yield from _opening_edges(mode, timing)
        yield from _proving_edges(mode, timing)
        yield from _one_sensor_edges(mode, timing)
    for timing in (Timing(), _OTHER_TIMING):
        yield from _negation_edges(timing)


def mixed() -> Iterator[Case]:
    """Seeded random inputs and gaps, for the combinations that the other files do not name."""
    chance = random.Random(8)
    for mode, number in product(Mode, range(1, _MIXED_CASES + 1)):
        wired = [key for key in PROVING if chance.random() < 0.7] if number % 3 else DEFAULT_BOX
        case = Case(f"mixed {number}", mode, wired=wired)
        for _ in range(_MIXED_STEPS):
            given = {chance.choice(("e1", "e2", "rcr")): chance.random() < 0.85}
            given |= {key: chance.random() < 0.5 for key in SAMPLE if chance.random() < 0.2}
            case.hold(chance.choice((1, 60, 200, 400, 400, 1100)), **given)
            case.skip(chance.choice((1, 1, 1, 1, 1, 200, 350)))
        yield case


def _show(case: Case, row: int, length_ms: int, **symptoms: bool) -> Case:
    conditions = Conditions()
    conditions.apply(Act.ROW, row, case.now_ms)
    for _ in range(length_ms // CYCLE_MS):
        lamps, _ = conditions.signal.lamps(case.now_ms)
        case.call(e1=lamps.green, e2=lamps.yellow, rcr=lamps.red, **symptoms)
        case.now_ms += CYCLE_MS
    return case


def _opening_edges(mode: Mode, timing: Timing) -> Iterator[Case]:
    confirm, hold, stale, rest = timing.confirm_ms, timing.hold_ms, timing.stale_ms, timing.break_ms

    def new(name: str) -> Case:
        return Case(f"{name} (hold {hold:g})", mode, timing).hold(1)

    def opens(case: Case) -> Case:
        return case.hold(_SENSOR_MS + rest + 100, confirm, confirm + rest, _SENSOR_MS, e1=True)

    yield opens(new("confirmation and hold")).hold(hold + rest + 100, hold, hold + rest)
    yield opens(opens(new("one red sample")).hold(1, e1=True, rcr=True, rcr_back=True))
    yield opens(opens(new("one sample of red on rcr_back alone")).hold(1, e1=True, rcr_back=False))
    yield opens(new("red erases the hold")).hold(rest + 100, rest, rcr=True).hold(300)
    yield opens(new("no valid sample")).hold(stale + rest + 100, stale - 1, stale - 1 + rest, valid=False)
    yield opens(new("no sample is no green").hold(confirm + 100, valid=False, e1=True))
    yield new("two samples are no run").hold(1, e1=True).skip(confirm).hold(100, 1, e1=True)
    for lamp in ("e1", "e2"):
        lit = {lamp: True}
        case = opens(new(f"{lamp} stays on with red")).hold(3 * hold, rcr=True, **lit)
        yield opens(case.hold(2 * hold, **lit).hold(hold, rcr=True))
        case = new(f"{lamp} outlasts red")
        for length_ms in (_SENSOR_MS, _SENSOR_MS + rest + 100):
            case.hold(100, rcr=True, **lit).hold(length_ms, confirm, _SENSOR_MS - 1, **lit).hold(100)
        yield case
        case = Case(f"{lamp} is on at the start and after a gap (hold {hold:g})", mode, timing)
        for _ in range(2):
            case.hold(_SENSOR_MS + rest + 100, confirm, _SENSOR_MS - 1, **lit).skip(stale + 1)
        yield case
        case = opens(new(f"lamp tests on {lamp} neither hold nor open"))
        for _ in range(6):
            case.hold(100).hold(confirm, **lit)
        yield case
    for first, second in permutations(("e1", "e2")):
        one, other = {first: True}, {second: True}
        case = opens(new(f"lamp tests on {first} and then {second} neither hold nor open"))
        for _ in range(3):
            case.hold(100).hold(confirm, **one).hold(confirm, **other).hold(confirm, **one)
            case.hold(100).hold(confirm - 80, **one).hold(80, **one, **other).hold(confirm - 80, **other)
        yield case
        case = new(f"{first} gives way to {second}").hold(100, **one).hold(50, **one, **other)
        yield case.hold(confirm + 100, confirm - 50, **other).hold(hold + 100, **one)
    for off in (-1, 0, 1):
        yield opens(opens(new(f"a stall of stale_time {off:+}")).skip(stale + off))
        yield opens(opens(new(f"the longest dark phase {off:+}")).hold(hold - confirm + off))


def _proving_edges(mode: Mode, timing: Timing) -> Iterator[Case]:
    stale, hold = timing.stale_ms, timing.hold_ms
    case = Case(f"RMI found up as the opening is confirmed (hold {hold:g})", mode, timing, PROVING)
    case.hold(stale - timing.confirm_ms, rcr=True, rmi_back=False)
    yield case.hold(stale, timing.confirm_ms, e1=True, rmi_back=False)
    for name, lamp, limit_ms, symptom in (
        ("bar lamp out", "e1", stale, {"bar_lit": False}),
        ("RMI stays down", "e1", stale, {"rmi_back": True, "bar_lit": False}),
        ("RMI stays up", "rcr", stale, {"rmi_back": False, "flashing_lit": False}),
        ("bar lit unasked", "rcr", stale, {"bar_lit": True}),
        ("flashing lamps out", "rcr", hold, _SYMPTOMS[Defect.FLASHING_LAMP]),
        ("flasher out", "rcr", hold, _SYMPTOMS[Defect.FLASHER]),
    ):
        healthy, faulty = {lamp: True}, {lamp: True} | symptom
        case = Case(f"{name} (hold {hold:g})", mode, timing, PROVING).hold(500, **healthy)
        case.hold(limit_ms - 100, **faulty).skip(stale).hold(limit_ms + 400, limit_ms, **faulty)
        case.hold(100, reset_latch=True, **faulty).hold(100, reset_latch=True, **healthy).hold(500, e2=True)
        case.hold(1, reset_latch=True, e2=True).hold(500, e2=True).hold(500, **healthy)
        yield case.hold(limit_ms + 100, limit_ms, **faulty)


def _negation_edges(timing: Timing) -> Iterator[Case]:
    stale, hold, confirm = timing.stale_ms, timing.hold_ms, timing.confirm_ms

    def new(name: str, wired: tuple[str, ...] = PROVING) -> Case:
        return Case(f"{name} (hold {hold:g})", Mode.UNIVERSAL, timing, wired)

    for off in (-1, 0, 1):
        case = new(f"RMI rises before its command {off:+}").hold(stale - confirm + off, rcr=True)
        yield case.hold(confirm - 50, e1=True).hold(200, 50, e1=True, rmi_back=False)
    for dark_ms in (400, hold + 100):
        case = new(f"RSA stays down, with {dark_ms:g} ms between flashes").hold(300, e1=True, rsa_back=True)
        yield case.hold(dark_ms, rsa_back=True).hold(300, e1=True, rsa_back=True)
    lasting, release = hold + confirm + stale, 1.5 * hold + stale
    held, closed = {"rcr": True, "rsa_back": False}, {"rcr": True, "rsa_back": True}
    for name, wired, limit_ms, symptom in (
        ("green with red", PROVING, lasting, {"e1": True, "rcr": True}),
        ("red on rcr alone", PROVING, lasting, {"rcr": True, "rcr_back": True}),
        ("red on rcr_back alone", PROVING, lasting, {"rcr_back": False}),
        ("red on rcr_back alone, with RPB", DEFAULT_BOX, lasting, {"rcr_back": False}),
        ("RMI stays up, with RPB", DEFAULT_BOX, stale, {"rcr": True, "rmi_back": False}),
        ("RSA stays down", PROVING, stale + 200, {"e2": True, "rsa_back": True}),
        ("RSA stays down, with RPB", DEFAULT_BOX, stale + 2 * hold, {"e2": True, "rsa_back": True}),
        ("RSA stays up", PROVING, release, {"rsa_back": False}),
        ("RSA stays up, with RPB", DEFAULT_BOX, release + hold, {"rsa_back": False}),
    ):
        for opens_first in (False, True):
            case = new(f"{name}, then {'open' if opens_first else 'closed'} first", wired)
            case.hold(limit_ms - 100, **symptom).skip(stale).hold(limit_ms + 100, limit_ms, **symptom)
            yield _exercised(case.hold(100, reset_latch=True, **symptom), timing, opens_first, symptom, wired)
    for opens_first in (False, True):
        case = new(f"lamp tests hold RSA up, then {'open' if opens_first else 'closed'} first", DEFAULT_BOX)
        for length_ms in (release + hold, stale, lasting, lasting):
            for part_ms in (length_ms // 2, length_ms - length_ms // 2):
                case.hold(100, 1, e1=True, **held).hold(part_ms - 100, **held)
        yield _exercised(case.hold(100, 1, **held), timing, opens_first, {}, DEFAULT_BOX)
    case = new("E1 is caught on, and every input goes off", ()).hold(lasting + 1, e1=True, rcr=True)
    yield case.hold(100, rcr_back=False).hold(confirm + 100, e1=True).hold(1).hold(confirm + 100, e1=True)
    for off in (-1, 0, 1):
        for name, up_ms, apart_ms in (
            ("soon", stale + 1, lasting + off),
            ("briefly", stale + 1 + off, release),
        ):
            case = new(f"RSA strays again, {name} {off:+}", DEFAULT_BOX).hold(release + hold)
            case.hold(stale + 1, rsa_back=False).hold(apart_ms - stale - 1).hold(up_ms, rsa_back=False)
            yield case.hold(lasting + 100, lasting - 1)
        slow_link = Timing(confirm_ms=confirm, hold_ms=hold, stale_ms=1200)
        name = f"RSA follows tests, soon after a steady lamp {off:+} (hold {hold:g})"
        case = Case(name, Mode.UNIVERSAL, slow_link, DEFAULT_BOX)
        for _ in range(2):
            case.hold(confirm + 1, e2=True, **held).hold(hold + confirm - 699 + off, **closed)
            case.hold(701, 699, **held).hold(100, **closed)
        yield case
        case = new(f"RSA follows tests, with row 9 between {off:+}", DEFAULT_BOX)
        for _ in range(2):
            case.hold(lasting, **closed).hold(stale + 1, **held).hold(100, **closed)
            case.hold(stale + 1 + off, stale - 1, e2=True, **held)
        yield case
        for key in ("e1", "e2"):
            on = closed | {key: True}
            wait = 2 * hold + stale  # from the pulse's last sample, the first in which it is steady
            case = new(f"{key} takes tests for openings, with a sound pulse between {off:+}", DEFAULT_BOX)
            case.hold(lasting, **closed).hold(confirm + 1, confirm, **on).hold(wait, wait - 1, **closed)
            case.hold(2 * (release + hold + lasting) - 2 + off, **closed).hold(1, **on).hold(1, **closed)
            yield case.hold(confirm + 1, confirm, **on).hold(wait + 100, wait - 1, **closed)
            for name, after in (("red goes out", {"rsa_back": True}), ("RSA rises", held)):
                case = new(f"{key} flashes at red, and {name} {off:+}", DEFAULT_BOX)
                for _ in range(2):
                    case.hold(lasting, **closed).hold(confirm + 1, confirm, **on)
                    case.hold(wait - 1 + off, **closed).hold(1, **closed).hold(1, **after)
                yield case
        case = new(f"green flashes with red {off:+}")
        for _ in range(2):
            case.hold(confirm + 100, confirm, e1=True, rcr=True).hold(hold + 1 + off, rcr=True)
        case.hold(confirm + 100, confirm, e1=True, rcr=True).hold(100, rcr=True, reset_latch=True)
        yield case.hold(hold + confirm, rcr=True).hold(100, rcr=True, reset_latch=True)


def _exercised(
    case: Case, timing: Timing, opens_first: bool, symptom: dict[str, bool], wired: tuple[str, ...]
) -> Case:
    """An opening and a closing, with a reset tried as each becomes long enough, and once with the symptom."""
    opened = {"e1": True}, timing.stale_ms
    rest_ms = timing.hold_ms + (timing.hold_ms if "rpb" in wired else timing.confirm_ms) + timing.stale_ms
    closed = {"rcr": True, "rsa_back": True}, rest_ms
    (first, first_ms), (second, second_ms) = (opened, closed) if opens_first else (closed, opened)
    case.hold(first_ms + 1, **first).hold(1, reset_latch=True, **first)
    case.hold(second_ms - 1, **second).hold(1, reset_latch=True, **second).hold(1, **second)
    if symptom:
        case.hold(1, reset_latch=True, **symptom).hold(1, **second)
    return case.hold(1, reset_latch=True, **second).hold(timing.confirm_ms + 100, e1=True)


def _one_sensor_edges(mode: Mode, timing: Timing) -> Iterator[Case]:
    stale, hold, rest = timing.stale_ms, timing.hold_ms, timing.break_ms * (mode is Mode.DIRECT)
    speaks = stale + _SENSOR_MS

    def new(name: str) -> Case:
        return Case(f"{name} (hold {hold:g})", mode, timing, DEFAULT_BOX)

    case = new("lit stays off under the bar").hold(timing.confirm_ms + rest + 1, timing.confirm_ms, e1=True)
    case.hold(speaks + stale + 100, speaks, speaks + stale, e1=True, lit=False)
    yield case.hold(hold - 100, e1=True).hold(100, e1=True, lit=False).hold(hold + 100, hold, e1=True)
    for on_ms in (hold, hold + 1):
        case = new(f"lit drops out twice, {on_ms:g} ms apart").hold(timing.confirm_ms + speaks + 200, e1=True)
        yield case.hold(10, e1=True, lit=False).hold(on_ms, hold - 1, e1=True).hold(10, e1=True, lit=False)
    for off in (-1, 0, 1):
        case = new(f"the shortest flash {off:+}").hold(speaks + hold + 100, rcr=True, lit=False)
        yield case.hold(_FLASH_MS + 1 + off, rcr=True, lit=True).hold(100, rcr=True, lit=False)
        case = new(f"the shortest dark phase {off:+}").hold(speaks + hold + 300, rcr=True, lit=True)
        yield case.hold(_FLASH_MS + 1 + off, rcr=True, lit=False).hold(100, rcr=True, lit=True)
    for name, level in (("off", False), ("on", True)):
        case = new(f"lit stays {name} under the flashing lamps")
        due = speaks + hold + _FLASH_MS * level
        case.hold(due + 100, speaks, due, rcr=True, lit=level).hold(speaks + 400, e1=True)
        yield case.hold(speaks + 100, speaks + 1, rcr=True, lit=not level)
