import re

import pytest
from hypothesis import given, settings

from nrs08.files.words import speaking
from nrs08.model import Point
from nrs08.station import parse_station
from nrs08_wiring import build_circuit
from nrs08_wiring.boards import channels, watchdog
from nrs08_wiring.building.panel import build_panel
from nrs08_wiring.circuit import CONTACTS, Kind
from nrs08_wiring.drawing import draw
from nrs08_wiring.drawing.cards import channel_sheet, watchdog_sheet
from tests import stations as texts
from tests.tools import need
from tests.wiring.boxes import NAMES, reference, small, stations
from tests.wiring.tracing import Tracing


def as_it_should_read(circuit, rung):
    def symbol(element):
        label = element.tag
        if element.kind in (Kind.TERMINAL, Kind.CORE):
            label = element.id
        elif isinstance(element.port, Point):
            label = f"{element.tag} {element.terminal}"
        is_numbered = element.kind in (*CONTACTS, Kind.COIL, Kind.SENSOR) and not circuit.is_window(element)
        pins = element.pins if is_numbered else (None, None)
        return (element.kind.value.replace("-", " "), label, *pins)

    return (rung.start, *map(symbol, rung.elements), rung.end)


def assert_drawn_as_it_runs(station):
    circuit = build_circuit(station)
    ladders = [
        svg for title, svg in draw(station, circuit) if title.startswith(("Supplies", "Indicator", "Shared"))
    ]
    traced = [path for svg in ladders for path in Tracing(svg).rungs()]
    assert len(traced) == 2 * len(circuit.rungs)
    assert {as_it_should_read(circuit, rung) for rung in circuit.rungs} <= set(traced)


@pytest.mark.parametrize("name", NAMES)
def test_following_the_drawn_lines_gives_the_circuit_that_the_evaluator_runs(name):
    assert_drawn_as_it_runs(reference(name))


@settings(max_examples=15)
@given(stations())
def test_and_so_it_does_for_any_station(station):
    assert_drawn_as_it_runs(station)


def racked(output_kind):
    """On I/O cards, with both outputs of a flasher."""
    rack = (
        f'driver = "modbus-tcp"\nhost = "192.0.2.10"\nprofile = "wago-750"\noutput_kind = "{output_kind}"\n'
    )
    pair = (texts.indicator(n, flasher="1") for n in range(2))
    return parse_station(texts.station(*pair, rack=rack) + "\n[flasher.1]\noutputs = 2\n")


@pytest.mark.parametrize("output_kind", ["sinking", "relay"])
def test_and_with_any_kind_of_output(output_kind):
    assert_drawn_as_it_runs(racked(output_kind))


def crowded():
    """More devices and flashers than one sheet holds, under the longest and widest names."""
    devices = {f"{'W' * 60}{n}": texts.SIM + f'heartbeat = "{"W" * 60}{n}:do99"\n' for n in range(8)}
    parts = (
        texts.indicator(n, name, name, signal=f"{n}{'MW@' * 60}", watts=200) for n, name in enumerate(devices)
    )
    return parse_station(texts.station(*parts, **devices).replace("Test", "Estación " * 20))


def test_and_across_continued_sheets():
    titles = [title for title, _svg in draw(crowded(), build_circuit(crowded()))]
    assert any(", continued (rungs " in title for title in titles)
    assert_drawn_as_it_runs(crowded())


@pytest.mark.parametrize(
    ("sheet", "boards"),
    [
        (lambda: watchdog_sheet(500), [watchdog.components(500)]),
        (lambda: channel_sheet(True), [channels.input_channel(True), channels.OUTPUT_CHANNEL]),
        (lambda: channel_sheet(False), [channels.input_channel(False), channels.OUTPUT_CHANNEL]),
    ],
)
def test_the_boards_are_drawn_as_their_component_lists_connect_them(sheet, boards):
    tracing = Tracing(sheet().finish("", "", 1, 1))
    parts = [(board, part) for board, components in enumerate(boards) for part in components]
    drawn = [symbol for symbol in tracing.symbols if symbol[0] != "end"]
    pairs = set()
    for (board, part), (name, centre, nodes) in zip(parts, drawn, strict=True):
        assert name == part.symbol
        assert {part.tag, part.marking} <= set(tracing.near(centre, 5))
        pairs |= {((board, net), node) for net, node in zip(part.nodes, nodes, strict=True)}
    assert len(pairs) == len({net for net, _ in pairs}) == len({node for _, node in pairs})
    for name, centre, nodes in tracing.symbols:
        if name == "end":
            assert (tracing.near(centre)[0], nodes[0]) in {(net, node) for (_, net), node in pairs}


_COLLISIONS = """() => [...document.querySelectorAll('svg')].flatMap(svg => {
    const hit = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    const zoomed = (node, box) => {
        const zoom = Number(node.parentNode.getAttribute('transform')?.slice(6, -1) ?? 1);  // scale(0.8)
        return Object.fromEntries(Object.entries(box).map(([k, v]) => [k, k == 'name' ? v : v * zoom]));
    };
    const texts = [...svg.querySelectorAll('text')].map(text => {
        const b = text.getBBox();  // less the blank above capitals and below the line
        const [left, right] = [b.x, b.x + b.width];
        const [top, bottom] = [b.y + 0.2 * b.height, b.y + 0.85 * b.height];
        const [x, y] = ['x', 'y'].map(key => Number(text.getAttribute(key)));
        return zoomed(text, {name: text.textContent, ...(text.hasAttribute('transform')  // it reads upwards
            ? {left: x + top - y, right: x + bottom - y, top: y + x - right, bottom: y + x - left}
            : {left, right, top, bottom})});
    });
    const lines = [...svg.querySelectorAll(':scope > g > polyline, :scope > g > path')].flatMap(line => {
        const ends = (line.getAttribute('points') ?? line.getAttribute('d').slice(1)).split(' ');
        const points = ends.map(pair => pair.split(',').map(Number));
        return points.slice(1).map(([x, y], n) => zoomed(line, {name: 'a line',
            left: Math.min(x, points[n][0]) - 1, right: Math.max(x, points[n][0]) + 1,
            top: Math.min(y, points[n][1]) - 1, bottom: Math.max(y, points[n][1]) + 1}));
    });
    return texts.flatMap((text, n) => [...texts.slice(n + 1), ...lines].filter(other => hit(text, other))
        .map(other => `${svg.querySelector('title').textContent}: ${text.name} / ${other.name}`));
})"""


@pytest.mark.long
def test_no_text_overlaps_other_text_or_a_line():
    from playwright.sync_api import sync_playwright

    chromium = need("chromium", "chromium")
    fullest = (
        "e2",
        "rcr",
        "rcr_back",
        "white",
        "rmi_back",
        "bar_lit",
        "flashing_lit",
        "rsa_back",
        'mode = "direct"',
    )
    ones = [small("rcr"), small(*fullest, 'bar = "io:do0"', 'flashing = "io:do65535"')]
    sheets = [svg for _, svg in draw(crowded(), build_circuit(crowded()))]
    longer = (*ones, racked("sinking"), reference("direct"), reference("gpio"), reference("modbus"))
    for language, group in (
        ("en", (racked("relay"), reference("gpio"), reference("conversion"), reference("direct"))),
        ("es", longer),
    ):
        for station in group:
            with speaking(language):
                panel = build_panel(station)
                drawn = [svg for _, svg in draw(station, panel.circuit, panel=panel)]
            assert re.findall(r"[^>]*…(?=<)", "".join(drawn)) == []  # nothing is cut short
            sheets += drawn[:6] + drawn[6:][-10:]  # the indicators between are alike
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium).new_page(
            viewport={"width": 1616, "height": 900}
        )
        page.set_content("".join([*sheets, channel_sheet(False).finish("", "", 1, 1)]), timeout=120_000)
        assert page.evaluate(_COLLISIONS) == []
        page.evaluate("document.querySelectorAll('text').forEach(t => t.setAttribute('font-size', 30))")
        assert page.evaluate(_COLLISIONS)


def test_a_shared_input_is_labelled_with_the_indicator_on_whose_sheet_it_is_drawn():
    wago = '[io.rack]\ndriver = "modbus-tcp"\nhost = "192.0.2.1"\nprofile = "wago-750"\n'
    each = '[[indicator]]\nsignal = "S"\ne1 = "rack:di0"\nrcr = "rack:di1"\nname = "{}"\nrmi = "rack:do{}"\n'
    station = parse_station(wago + each.format("Main", 0) + each.format("Repeater", 1))
    cards = dict(draw(station, build_circuit(station), panel=build_panel(station)))["I/O cards of A1"]
    assert ">di0 · e1 · Main<" in cards and ">do1 · rmi · Repeater<" in cards
