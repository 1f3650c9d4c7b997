"""What a reader costs must not grow with the records that it does not show."""

import pytest

from nrs08.observe.panel import history as panel
from nrs08.observe.recorder import database
from nrs08.observe.recorder.records import utc_text
from tests.observe.recorder.history import NOON_MS
from tests.observe.recorder.years import make_years

HOUR_MS = 3_600_000
COUNTS = (20_000, 60_000)


@pytest.fixture(scope="module")
def histories(tmp_path_factory):
    return [make_years(tmp_path_factory.mktemp("years"), count) for count in COUNTS]


def late_hour(history):
    return history.ask("SELECT max(utc_ms) FROM records")[0][0] - 6 * HOUR_MS


def command(*words):
    def run(history, capsys):
        window = ("--since", utc_text(late_hour(history)), "--until", utc_text(late_hour(history) + HOUR_MS))
        status, out = history.command(capsys, *words, *window)
        assert status == 0, out

    return run


READERS = {
    "log": command("log"),
    "log of alarms": command("log", "--alarms"),
    "waveform": command("log", "--format", "vcd"),
    "report": command("report", "--out", "report.html"),
    "the panel's hour": lambda history, _: panel.read_hour(history.database, late_hour(history)),
    "the panel's alarms": lambda history, _: panel.AlarmHistory(history.database).read(),
}


@pytest.mark.long
@pytest.mark.parametrize("reader", READERS)
def test_sqlite_works_no_harder_in_a_file_three_times_as_long(
    histories, reader, capsys, monkeypatch, tmp_path
):
    monkeypatch.chdir(tmp_path)
    connect, work = database.connect, []

    def count():
        work[-1] += 1

    def counting(*arguments):
        connection = connect(*arguments)
        connection.set_progress_handler(count, 20)
        return connection

    monkeypatch.setattr(database, "connect", counting)
    for history in histories:
        work.append(0)
        READERS[reader](history, capsys)
    assert 0 < work[1] < 1.1 * work[0]


def test_what_has_stood_since_the_start_is_in_the_report(histories, capsys, tmp_path):
    history = histories[1]
    assert late_hour(history) > NOON_MS + 24 * HOUR_MS
    command("report", "--signal", "S11", "--out", str(tmp_path / "r.html"))(history, capsys)
    page = (tmp_path / "r.html").read_text()
    assert "Bar lamp out" in page
    hour = panel.read_hour(history.database, late_hour(history))
    assert [block[2] for each in hour["indicators"] if each["name"] == "S11" for block in each["blocks"]] == [
        "flashing"
    ]
