"""A sheet that commit 037772b wrote opens whole, and a new test leaves it alone."""

import json
import shutil
from pathlib import Path

from markupsafe import escape

from nrs08.cli import main
from tests.site.commission.site import Site

HERE = Path(__file__).parent


def test_it_prints_whole_and_none_of_its_results_is_taken_over(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path))
    (tmp_path / "commissioning").mkdir()
    stored = shutil.copy(HERE / "commissioning-0001.json", tmp_path / "commissioning/0001.json")
    station, text = shutil.copy(HERE / "stations/starter-tcp.toml", tmp_path), stored.read_text()
    assert main(["commission", str(station), "--record", "--lang", "es"]) == 0
    page = capsys.readouterr().out
    assert all(escape(line["do"]["es"]) in page for line in json.loads(text)["lines"])
    assert "Técnica 1" in page and "a leak" in page and "NO CONFORME" in page

    site = Site(station, monkeypatch)
    site.commission("--by", "me", quits_at="2")
    assert site.tester.keys == ["1", "2"] and stored.read_text() == text
