"""schedule.csv, read as a panel shop would, gives the circuit that the evaluator runs."""

import csv
import io
from collections import Counter, defaultdict
from itertools import combinations, pairwise

import pytest
from hypothesis import given, settings

from nrs08.model import Point
from nrs08.station import parse_station
from nrs08_wiring.building.panel import build_panel
from nrs08_wiring.circuit import CONTACTS, Kind
from nrs08_wiring.dossier import tables
from nrs08_wiring.faults.excerpt import excerpts
from nrs08_wiring.faults.runs import aspects_of
from nrs08_wiring.faults.trial import Hang, Seen, run_trial
from tests import stations as texts
from tests.wiring.boxes import FOLDER, NAMES, reference, stations

WINDOWS = {"exit_sensor", "rsa_sensor", "lamp_sensor"}


class Nodes:
    """Terminals that copper joins."""

    def __init__(self):
        self._leads_to = {}

    def find(self, terminal):
        while (other := self._leads_to.setdefault(terminal, terminal)) != terminal:
            self._leads_to[terminal] = terminal = self._leads_to[other]
        return terminal

    def join(self, first, second):
        self._leads_to[self.find(first)] = self.find(second)

    def among(self, terminals):
        groups = defaultdict(set)
        for terminal in terminals:
            groups[self.find(terminal)].add(terminal)
        return set(map(frozenset, groups.values()))


def rows_of(text):
    return list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))


def as_wired(rows):
    """From the file alone. A wire through a sensor is cut there, so that the sensor shows in the netlist."""
    nodes, windows = Nodes(), Counter()
    for row in rows:
        stops = [row["from"]]
        for sensor in (word.partition("x")[0] for word in row["through"].split()):
            windows[sensor] += 2
            stops += [f"{sensor}:P{windows[sensor] - 1}", f"{sensor}:P{windows[sensor]}"]
        stops.append(row["to"])
        for first, second in zip(stops[::2], stops[1::2], strict=True):
            nodes.join(first, second)
        if row["kind"] == "jumper":
            (strip, first), (_, last) = row["from"].split(":"), row["to"].split(":")
            for number in range(int(first), int(last)):
                nodes.join(f"{strip}:{number}", row["to"])
    return nodes


def as_computed(circuit):
    """The same from the rungs, with every terminal that they name."""
    nodes, terminals = Nodes(), set()
    for rung in circuit.rungs:
        ends = [[f"{e.tag}:{pin}" for pin in e.pins] for e in rung.elements if e.kind is not Kind.CORE]
        stops = [rung.start, *(pin for pins in ends for pin in pins), rung.end]
        if rung.elements[-1].kind is Kind.ROD:
            del stops[-2:]
        for first, second in zip(stops[::2], stops[1::2], strict=True):
            nodes.join(first, second)
        terminals |= {stop for stop in stops if ":" in stop}
    for supply in (supply for supply in circuit.supplies if supply.exit_lamp):
        for net in supply.nets:
            nodes.join(net, terminal := f"IXL:{net.replace(' ', '.')}")
            terminals.add(terminal)
    return nodes, terminals


def differences(rows, circuit):
    wired, (computed, terminals) = as_wired(rows), as_computed(circuit)
    for e in (e for e in circuit.elements() if isinstance(e.port, Point) and e.inside is not None):
        # Inside a module, COM is its 0 V, and a sourcing output is fed from its 24 V.
        plus, minus = circuit.parts[e.tag].entry.pair("supply")
        wired.join(f"{e.tag}:{e.pins[e.inside]}", f"{e.tag}:{minus if 'COM' in e.pins else plus}")
    return wired.among(terminals) ^ computed.among(terminals)


def real_terminals(panel):
    found = {f"{strip.tag}:{terminal.number}" for strip in panel.strips for terminal in strip.terminals}
    for tag, part in panel.circuit.parts.items():
        for slot, entry in enumerate((part.entry, *part.cards) if part.entry else ()):
            pins = [pin for sets in entry.terminals.values() for each in sets for pin in each]
            pins += ["1", "2"] * bool(entry.sizes) + ["HB", "0V", "V+", "K"] * (entry.role == "watchdog_card")
            found |= {f"{tag}:{slot}.{pin}" if slot else f"{tag}:{pin}" for pin in pins}
    for e in panel.circuit.elements():
        part = panel.circuit.parts[e.tag]
        is_named_after_its_point = isinstance(e.port, Point) and not part.cards
        if is_named_after_its_point or (not part.entry and e.kind in (Kind.LAMP, Kind.ROD)):
            found |= {f"{e.tag}:{pin}" for place, pin in enumerate(e.pins) if place != e.inside}
    return found


def assert_buildable(station):
    panel = build_panel(station)
    rows = rows_of(tables.schedule(panel).csv())
    assert differences(rows, panel.circuit) == set()
    assert max(Counter(row["wire"] for row in rows).values()) == 1
    assert {row["point"] for row in rows} - {""} == {str(use.point) for use in station.uses()}

    ends = Counter(row[side] for row in rows for side in ("from", "to"))
    ways = {f"{s.tag}:{t.number}": t.entry.number("ways", 2) for s in panel.strips for t in s.terminals}
    wired = Counter(row[side] for row in rows for side in ("from", "to") if row["kind"] != "jumper")
    assert [end for end, count in wired.items() if count > ways.get(end, 2)] == []
    plugs = {row[side] for row in rows for side in ("from", "to") if row["kind"] == "lead"}
    unknown = ends.keys() - real_terminals(panel) - plugs
    assert [e for e in unknown if not e.startswith(("IXL:", "SITE:", "XH")) and not e.endswith(":PE")] == []

    for e in (e for e in panel.circuit.elements() if e.kind in CONTACTS and not e.tag.startswith("WD")):
        assert e.pins in panel.circuit.parts[e.tag].entry.pins("backs" if e.kind is Kind.BACK else "fronts")
    ordered = {tag for item in panel.items for tag in item.tags}
    assert {end.partition(":")[0] for end in ends} - ordered <= {"IXL", "SITE"}
    listed = {tag for row in rows_of(tables.parts_list(panel.items).csv()) for tag in row["tags"].split()}
    assert listed >= {element.tag for element in panel.circuit.elements()}
    return panel, rows


@pytest.mark.parametrize("name", NAMES)
def test_the_schedule_alone_gives_the_circuit_of_the_fault_table(name):
    _, rows = assert_buildable(reference(name))
    faults = rows_of((FOLDER / name / "faults.csv").read_text())
    broken = {target for row in faults for target in row["covers"].split("; ")}
    assert {row["wire"] for row in rows if row["rung"] and row["mm2"]} <= broken


def test_and_so_does_the_committed_one():
    rows = rows_of((FOLDER / "modbus" / "schedule.csv").read_text())
    assert differences(rows, build_panel(reference("modbus")).circuit) == set()


@settings(max_examples=25)
@given(stations())
def test_and_that_of_any_station(station):
    assert_buildable(station)


def test_a_missing_or_crossed_wire_would_show():
    panel, rows = assert_buildable(reference("gpio"))
    places = [n for n, row in enumerate(rows) if row["rung"] and not row["from"].startswith("SITE")][::7]
    for n in (n for n in places if not rows[n]["to"].startswith("SITE")):
        if rows[n]["net"] in panel.circuit.joined:  # the other indicator's CS joins those returns too
            continue
        assert differences(rows[:n] + rows[n + 1 :], panel.circuit), rows[n]
    first, second = (next(row for row in rows if row["to"] == end) for end in ("RMI1:33", "RMI1:21"))
    first["to"], second["to"] = second["to"], first["to"]
    assert differences(rows, panel.circuit)


def test_no_one_broken_wire_of_a_ring_cuts_an_indicator_off():
    panel, rows = assert_buildable(reference("gpio"))
    ring = [row for row in rows if row["function"] == "Ring of N24"]
    assert len(ring) == 3
    for wire in ring:
        assert differences([row for row in rows if row is not wire], panel.circuit) == set()
    assert differences([row for row in rows if row not in ring[:2]], panel.circuit)


def wago(count, extra="", **changes):
    rack = f'driver = "modbus-tcp"\nhost = "192.0.2.10"\nprofile = "wago-750"\n{extra}\n'
    strong = (
        texts.indicator(n, rcr_back=f"rack:di{400 + n}", rsa_back=f"rack:di{450 + n}", **changes)
        for n in range(count)
    )
    return parse_station(texts.station(*strong, rack=rack))


def test_a_large_station_gets_more_cabinets_fuses_and_bus_supplies():
    panel, rows = assert_buildable(wago(40))
    assert len(panel.cabinets) > 1
    assert {f"{cabinet.tag}:PE" for cabinet in panel.cabinets[1:]} <= {row["to"] for row in rows}
    assert {"B24", "B24.2", "B24.3"} <= {row["net"] for row in rows}
    assert "750-613" in {card.type for card in panel.circuit.parts["A1"].cards}
    assert_laid_out(panel)


def test_a_strip_that_has_used_its_spare_terminals_is_linked_to_more():
    _, rows = assert_buildable(wago(24))
    assert sum(row["kind"] == "jumper" and row["net"] == "FX1" for row in rows) == 1
    assert "Link on XNX" in {row["function"] for row in rows}


def assert_laid_out(panel):
    labels = []
    for cabinet in panel.cabinets:
        for rail in cabinet.rails:
            edges = [x for p in rail.placements for x in (p.x_mm, p.x_mm + p.width_mm)]
            assert all(a <= b + 0.1 for a, b in pairwise([rail.x_mm, *edges, rail.x_mm + rail.length_mm]))
            for a, b in combinations(rail.placements, 2):
                roles, gap_mm = {a.entry.role, b.entry.role}, b.x_mm - a.x_mm - a.width_mm + 0.1
                assert gap_mm >= a.entry.number("side_mm") + b.entry.number("side_mm")
                if roles & WINDOWS and roles <= WINDOWS | {
                    "relay",
                    "voltage_relay",
                    "rsa_timer",
                    "transformer",
                }:
                    assert gap_mm >= 30
                if "power_supply" in roles and roles & {"flasher", "transformer"}:
                    assert gap_mm >= 100
            half_mm = max(p.height_mm / 2 + p.entry.number("air_mm") for p in rail.placements)
            for duct in cabinet.ducts[2:]:
                assert duct.y_mm >= rail.y_mm + half_mm or duct.y_mm + duct.height_mm <= rail.y_mm - half_mm
                assert duct.y_mm + duct.height_mm <= cabinet.height_mm
            labels += (placement.label for placement in rail.placements)
    assert len(labels) == len(set(labels))
    inside = {tag for tag, p in panel.circuit.parts.items() if p.entry and p.entry.mount in ("rail", "plate")}
    assert {label.partition(":")[0] for label in labels} >= inside | {strip.tag for strip in panel.strips}


@pytest.mark.parametrize("name", NAMES)
def test_every_part_has_a_place_of_its_own_clear_of_the_ducts(name):
    assert_laid_out(build_panel(reference(name)))


def test_the_modbus_box_has_its_watchdog_card_and_the_supplies_wired():
    panel, rows = assert_buildable(reference("modbus"))
    roles = {item.entry.role for item in panel.items if item.entry}
    assert roles & {"watchdog_card", "gpio_board"} == {"watchdog_card"}
    assert roles >= {"enclosure", "rail", "duct", "wire", "fuse_holder", "battery", "arrester", "input_card"}
    assert {"T1:3", "T1:4", "DS1:L1", "DS1:N1"} <= {row["from"] for row in rows}
    assert sorted(row["wire"] for row in rows if row["wire"].startswith("W1:")) == [
        f"W1:{n}" for n in range(1, 8)
    ]
    # Input 9 is the second of the second card, whose terminals run 1, 5, 2, 6; slot 1 is the field supply.
    assert next(row["to"] for row in rows if row["point"] == "rack:di9") == "A1:3.5"


@pytest.mark.parametrize(
    ("kind", "card", "wires"),
    [
        ("sourcing", "750-530", {("A1:.1", "RCR1A:11")}),
        ("sinking", "750-1505", {("RMI1:A2", "A1:.1")}),
        ("relay", "750-513", {("XB24", "A1:.2"), ("A1:.1", "RCR1A:11")}),
    ],
)
def test_outputs_are_wired_as_their_kind_needs(kind, card, wires):
    panel, rows = assert_buildable(wago(1, f'output_kind = "{kind}"'))
    slot = [each.type for each in panel.circuit.parts["A1"].cards].index(card) + 1
    ends = {(row["from"], row["to"]) for row in rows if f"A1:{slot}." in row["from"] + row["to"]}
    short = {
        tuple(
            e.partition(":")[0].partition("-")[0] if e[0] == "X" else e.replace(f":{slot}.", ":.")
            for e in pair
        )
        for pair in ends
    }
    assert short == wires


@pytest.mark.parametrize("mode", ['rmi = "io:do0"', 'mode = "direct"\nbar = "io:do0"\nflashing = "io:do1"'])
def test_with_sinking_outputs_kw_cuts_the_feed_and_the_box_shows_the_norms_aspects(mode):
    inputs = "\n".join(f'{key} = "io:di{n}"' for n, key in enumerate(("e1", "rcr", "rcr_back", "rsa_back")))
    station = parse_station(
        '[io.io]\ndriver = "modbus-tcp"\nhost = "192.0.2.10"\noutput_kind = "sinking"\nheartbeat = "io:do7"\n'
        f'[alarm]\nhealthy = "io:do6"\n[[indicator]]\nsignal = "S1"\n{inputs}\n{mode}\n'
    )
    panel, _ = assert_buildable(station)
    assert panel.circuit.rung_of(Point("io", "do", 0)).start == "B24W1"
    (excerpt,) = excerpts(station, panel.circuit)
    green, *_, red, _dark = aspects_of(excerpt)
    outcomes = [run_trial(excerpt, *trial).seen for trial in ((None, green), (None, red), (Hang(), green))]
    assert outcomes == [Seen.BAR, Seen.FLASHING, Seen.FLASHING]
