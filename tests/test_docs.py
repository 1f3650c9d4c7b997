"""The manual says what the product does."""

import re
from pathlib import Path

import pytest

from nrs08.cli import main
from nrs08.core import ROWS
from nrs08.station import parse_station
from nrs08_hil.drawings.state_diagram import with_diagram
from tests.manual.pages import PAGES, ROOT


def page(name):
    return (ROOT / "docs" / name).read_text()


def block(name, language):
    return re.search(rf"```{language}[^\n]*\n(.*?)```", page(name), re.DOTALL)[1]


def anchors(path):
    headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize(("name", "state"), [("behaviour.md", "s_16"), ("architecture.md", "--> starving")])
def test_each_state_diagram_is_its_machines(name, state):
    text = page(name)
    assert state in text
    assert with_diagram(text) == text, "run `make generate`"


def test_the_table_of_rows_is_the_cores():
    for row in ROWS:
        during = " ".join(["|", ", ".join(map(str, row.during)), "|"]).replace("  ", " ")
        assert f"| {row.number} | {row.condition} {during} {row.aspect} |" in page("behaviour.md")


def test_the_station_example_is_sound():
    assert parse_station(block("station-file.md", "toml")).warnings == ()


def test_the_simulation_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    _, trace, output = re.split(r"\$ .*\n", block("rig-scenarios.md", "console"))
    Path("trace.csv").write_text(trace)
    assert main(["replay", "trace.csv"]) == 0
    assert capsys.readouterr().out == output
    assert main(["init"]) == 0
    exec(block("rig-scenarios.md", "python"))


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_every_link_leads_somewhere(path):
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", path.read_text()):
        name, _, anchor = target.partition("#")
        file = path.parent / name if name else path
        assert file.exists(), target
        assert not anchor or file.suffix != ".md" or anchor in anchors(file), target
