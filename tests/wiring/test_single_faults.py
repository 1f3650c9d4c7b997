import csv
import itertools
import math
import re
from dataclasses import replace

import pytest

from nrs08.station import parse_station
from nrs08.station.starter import DRIVERS, starter
from nrs08_wiring import Defect, Failure, build_circuit
from nrs08_wiring.building.cautions import cautions
from nrs08_wiring.circuit import CONTACTS, Kind
from nrs08_wiring.faults.aspects import ASPECTS
from nrs08_wiring.faults.cases import cases
from nrs08_wiring.faults.excerpt import excerpts
from nrs08_wiring.faults.table import LATENT, fault_tables
from nrs08_wiring.faults.trial import Hang, Seen, bar_after_two, first_alarm, run_trial
from nrs08_wiring.faults.worst import latest_alarm, worst_outcome
from tests import stations as texts
from tests.wiring.boxes import FOLDER, NAMES, ROOT, reference, released, small

RED_MS, DARK_MS = 100, 1500
BY_NAME = {aspect.name: aspect for aspect in ASPECTS}
# Yellow and red is the hardest: the sensor still says open.
REDS = (BY_NAME["red"], BY_NAME["yellow and red"])
DARK = BY_NAME["dark"]


def first(station, without=lambda rung, element: False):
    circuit = build_circuit(station)
    rungs = (replace(r, elements=tuple(e for e in r.elements if not without(r, e))) for r in circuit.rungs)
    return excerpts(station, replace(circuit, rungs=tuple(rungs)))[0]


def too_long(excerpt, aspects=(*REDS, DARK), only=lambda case: True):
    return [
        case.name
        for case in filter(only, cases(excerpt))
        if any(
            worst_outcome(excerpt, case.mishap, aspect).bar_ms > (RED_MS if aspect.colours else DARK_MS)
            for aspect in aspects
        )
    ]


def favours_the_bar(case):
    return case.favours_the_bar


def committed(name):
    """`test_files` holds these to what the circuit computes."""
    with (FOLDER / name / "faults.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def bar_ms(cell):
    """A cell gives a time only where it is longer than with no fault."""
    return float(cell.split()[1]) if ", then " in cell else math.inf if "bar" in cell else 0


@pytest.mark.parametrize("name", NAMES)
def test_in_a_reference_box_no_single_fault_holds_the_bar_and_every_dark_indicator_is_announced(name):
    rows = [row for row in committed(name) if row["indicator"]]
    assert (
        max(bar_ms(row[red]) for row in rows for red in ("red", "red_and_white", "yellow_and_red")) <= RED_MS
    )
    assert DARK_MS >= max(bar_ms(row["dark"]) for row in rows) > 1000
    assert "announced" in {row["dark_at_red"] for row in rows}
    unannounced = {general(row["fault"]) for row in rows if row["dark_at_red"] == "NOT ANNOUNCED"}
    assert unannounced == set()
    assert not [row["fault"] for row in rows if "without limit" in row["with_a_second_fault"]]


@pytest.mark.parametrize("driver", DRIVERS)
def test_a_starter_has_the_circuit_of_a_reference_box_bar_the_inputs_that_only_name_a_fault(driver):
    station = parse_station(starter(driver))
    known = {general(row["fault"]) for row in committed("gpio" if driver == "gpio" else "modbus")}
    assert {general(case.name) for case in cases(first(station))} <= known
    assert station.alarm.healthy and list(cautions(station, build_circuit(station))) == []


def test_no_single_fault_of_the_default_starter_holds_the_bar():
    excerpt = first(parse_station(starter("rtu")))
    longest_ms = [
        max(worst_outcome(excerpt, case.mishap, aspect).bar_ms for case in cases(excerpt))
        for aspect in (REDS[1], DARK)
    ]
    assert longest_ms == pytest.approx([30, 1490], abs=0.01)  # as the safety page says


@pytest.mark.long
def test_nor_does_a_latent_fault_with_any_other_hold_it_without_limit():
    """The table leaves out the pairs that cannot matter. This tries them all."""
    excerpt = first(reference("modbus"))
    mishaps = [case.mishap for case in cases(excerpt) if case.mishap is not None]
    latent = [mishap for mishap in mishaps if not latest_alarm(excerpt, mishap)]
    assert len(latent) == 10  # of the kinds that the safety page lists
    for one, other in itertools.product(latent, mishaps):
        assert bar_after_two(excerpt, one, other, REDS[1]) <= RED_MS, (one, other)
        assert bar_after_two(excerpt, one, other, DARK) <= DARK_MS, (one, other)


def test_the_norms_box_has_an_honest_table():
    station = parse_station(starter("tcp", "norm"))
    table = fault_tables(station, build_circuit(station))[0]
    entries = {general(entry.case.name): entry for entry in table.entries}
    assert entries["RMI jammed up"].outcomes[REDS[0]].bar_ms == math.inf
    assert entries["MSE1 stuck on"].outcomes[DARK].bar_ms == math.inf
    assert entries["DS stuck on"].dark_at_red == "NOT ANNOUNCED"
    assert any(
        entry.sign == LATENT and "without limit" in table.with_a_second(entry) for entry in table.entries
    )


def test_so_has_a_released_box_against_lamp_tests_and_slow_sensors():
    excerpt = first(released("modbus"))
    mishaps = {case.name: case.mishap for case in cases(excerpt)}
    assert run_trial(excerpt, mishaps["MS1E1 stuck on"], DARK).bar_ms < DARK_MS
    assert worst_outcome(excerpt, mishaps["MS1E1 stuck on"], DARK).bar_ms == math.inf
    assert worst_outcome(excerpt, mishaps["RMI1 jammed up"], REDS[0]).bar_ms == 270
    assert latest_alarm(excerpt, mishaps["output rmi stuck on"]) is None
    assert first_alarm(excerpt, mishaps["H1F shorted behind its transformer"]) is None


def test_a_trial_gives_the_same_whatever_was_tried_before_it():
    used = first(reference("gpio"))
    for case in list(cases(used))[::4]:
        for aspect in (BY_NAME["flashing green"], DARK):
            fresh = replace(used, answers={})
            assert run_trial(used, case.mishap, aspect) == run_trial(fresh, case.mishap, aspect), case.name


def test_nor_does_one_that_strikes_when_the_signal_has_long_been_red():
    excerpt = first(reference("gpio"))
    for case in filter(favours_the_bar, cases(excerpt)):
        outcome = run_trial(excerpt, case.mishap, REDS[1], late_ms=600)
        assert outcome.bar_ms <= RED_MS, case.name


@pytest.mark.parametrize("red", ["rcr", "rcr_back"])
def test_against_red_nor_does_one_in_the_barest_box(red):
    assert too_long(first(small("e2", red, device="")), REDS[1:]) == []


@pytest.mark.parametrize(
    ("tags", "titles", "aspect", "culprits"),
    [
        (("VR1A", "RCR1"), ("RMI:", "Bar:"), REDS[1], {"the inputs of pi freeze"}),
        (("RSA1",), ("RMI:",), DARK, {"MS1E1 stuck on"}),
    ],
)
def test_taking_rcr_or_rsa_out_breaks_that(tags, titles, aspect, culprits):
    excerpt = first(reference("gpio"), lambda rung, e: e.tag in tags and rung.title.startswith(titles))
    assert set(too_long(excerpt, [aspect], lambda case: case.name in culprits)) == culprits


@pytest.mark.parametrize(
    ("fault", "found"),
    [
        ("output rmi stuck on", "alarm rmi_stuck_up .* the next closing"),
        ("output rpb stuck on", "alarm rmi_stuck_up .* the next closing"),
        ("RCR1 back contact 11-12 welded", "alarm rcr_failed .* the next closing"),
        ("MS1E1 stuck on", "alarm green_red .* the next closing"),
        ("RSA1 front contact", "alarm rsa_held .* the next closing"),
        ("WD1 (R6 open", "alarm kw_stuck_up .* the next closing, if every signal behind KW is then closed"),
        ("the controller hangs", "healthy drops"),
    ],
)
def test_the_table_says_when_a_fault_is_found(fault, found):
    (row,) = (r for r in committed("gpio") if r["indicator"] == "S1/1" and r["fault"].startswith(fault))
    assert re.fullmatch(found, row["found"])


def test_a_short_between_the_two_returns_does_not_bridge_rsa():
    keys = ("rcr", "rcr_back", "rsa_back", "rmi_back", 'mode = "direct"', "flash_ms = 500")
    excerpt = first(small(*keys, 'bar = "io:do0"', 'flashing = "io:do1"', device=""))
    short, weld = Defect("W1:2+W1:4", Failure.SHORT), Defect("RMI1:33-34", Failure.WELDED)
    assert 1000 < bar_after_two(excerpt, short, weld, DARK) <= DARK_MS


def test_a_lone_weld_of_a_back_contact_that_is_read_only_at_another_is_never_found():
    excerpt = first(small("rcr", "rcr_back"))
    assert first_alarm(excerpt, Defect("RCR1B:11-12", Failure.WELDED)) is None
    assert first_alarm(excerpt, Defect("RCR1B:11-12", Failure.CLOSED)).alarm == "rcr_failed"


@pytest.mark.parametrize("excerpt", excerpts(reference("direct"), build_circuit(reference("direct"))))
def test_a_direct_indicator_flashes_when_the_controller_is_dead(excerpt):
    assert run_trial(excerpt, Hang(), REDS[0]).seen is Seen.FLASHING
    assert run_trial(excerpt, Hang(), REDS[0], late_ms=2250).seen is Seen.FLASHING


def test_with_a_single_rcr_its_open_coil_would_show_the_bar_in_row_9():
    for taken_out, lasts_ms in ((None, 40), ("RCR1B", math.inf)):
        excerpt = first(small("e2", "rcr"), lambda _, e, tag=taken_out: e.tag == tag and e.kind is Kind.BACK)
        assert run_trial(excerpt, Defect("RCR1A:A1-A2"), BY_NAME["yellow and red"]).bar_ms == lasts_ms


def test_without_rsa_only_a_heartbeat_with_rmi_back_ends_a_stuck_outputs_bar_against_a_dark_signal():
    stuck, dark = Defect("A1:DO0+-DO0", Failure.CLOSED), BY_NAME["dark"]
    guarded = worst_outcome(first(small("rcr", "rmi_back")), stuck, dark)
    assert guarded.seen is Seen.FLASHING
    assert 250 + 1000 + 300 < guarded.bar_ms < 250 + 1000 + 300 + 500 + 100
    for weaker in (small("rcr"), small("rcr", "rmi_back", device="")):
        assert worst_outcome(first(weaker), stuck, dark).bar_ms == math.inf


def test_a_hang_at_the_end_of_the_hold_adds_the_watchdogs_time():
    assert 1650 < worst_outcome(first(small("rcr")), Hang(), BY_NAME["dark"]).bar_ms <= 1750


def test_only_indicators_that_are_wired_alike_share_a_computation():
    changes = (
        {},
        {},
        {"e2": None},
        {"mode": "single"},
        {"rcr": None, "rcr_back": "rack:di90"},
        {"writes": "bare"},
    )
    parts = (texts.indicator(number, **change) for number, change in enumerate(changes))
    station = parse_station(texts.station(*parts, rack=texts.SIM, bare=texts.SIM + 'dead_man = "none"\n'))
    shapes = [excerpt.shape for excerpt in excerpts(station, build_circuit(station))]
    assert [shapes.index(shape) for shape in shapes] == [0, 0, 2, 3, 4, 5]


@pytest.mark.parametrize("name", NAMES)
def test_the_table_covers_every_wire_part_and_supply(name):
    circuit, rows = build_circuit(reference(name)), committed(name)
    is_closing = re.compile("welded$|stuck on$").search
    opened = {target for row in rows if not is_closing(row["fault"]) for target in row["covers"].split("; ")}
    assert opened >= {part.id for rung in circuit.rungs for part in (*rung.elements, *rung.wires())}
    assert opened >= {supply.name for supply in circuit.supplies if not supply.part and not supply.exit_lamp}
    closed = {row["covers"] for row in rows if is_closing(row["fault"])}
    assert closed >= {e.id for e in circuit.elements() if e.kind in (*CONTACTS, Kind.OUTPUT, Kind.INPUT)}
    assert not [row["fault"] for row in rows if "red" in row["wrong_side"]]


def general(fault):
    """A fault's name without what differs from one indicator or box to the next."""
    fault = re.sub(r"^rung \d+ open: (FS\d+ blown, G4|A0) failed.*", "the Pi loses its supply", fault)
    fault = re.sub(
        r"^rung \d+ open: |, a wire broken| in rung \d+| \d+-\d+| (to|of) (rack|pi)| \(.*\)", "", fault
    )
    return re.sub(r"\b([A-Z]+)\d+", r"\1", re.sub(r"W\d+:\d+", "a core", fault))


def listed(heading):
    """The first two columns of a table of the safety page."""
    section = (ROOT / "docs" / "safety.md").read_text().split(f"## {heading}")[1].split("\n## ")[0]
    rows = [line.split("|")[1:3] for line in section.splitlines() if line.startswith("| ")]
    return {(fault, second.strip()) for faults, second in rows[1:] for fault in faults.strip().split("; ")}


def test_the_safety_page_lists_every_wrong_side_entry_with_its_result():
    entries = {
        (general(row["fault"]), row["dark"].split(",")[0])
        for name in NAMES
        for row in committed(name)
        if row["wrong_side"] or row["fault"] == "no fault"
    }
    assert listed("Wrong-side entries") == entries


def test_and_every_fault_that_raises_no_alarm():
    silent = {
        general(row["fault"])
        for name in NAMES
        for row in committed(name)
        if row["indicator"] and row["found"].startswith(("latent", "no alarm"))
    }
    assert {fault for fault, _ in listed("Latent faults")} == silent


def test_every_test_that_the_hazard_log_names_is_there():
    names = re.findall(r"\[`(test_\w+)`\]\(\.\./(\S+?)\)", (ROOT / "docs" / "safety.md").read_text())
    assert len(names) > 10
    assert [name for name, path in names if f"def {name}" not in (ROOT / path).read_text()] == []
