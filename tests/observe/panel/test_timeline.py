import pytest

from nrs08.observe.panel import timeline as timeline_module
from nrs08.observe.panel.history import AlarmHistory, read_hour
from nrs08.observe.panel.timeline import Timeline
from tests.observe.recorder.history import NOON_MS, History
from tests.observe.recorder.test_log import changes


def told(view, name):
    return [(each["utc_ms"] - NOON_MS, each["seen"]) for each in view["events"] if each["subject"] == name]


def known(view, name="S0"):
    (blocks,) = (each["blocks"] for each in view["indicators"] if each["name"] == name)
    return [block for block in blocks if block[2] != "unknown"]


def aspects(timeline, name):
    return [seen for *_, seen in known(timeline.read(), name)]


def test_it_follows_changes_of_aspect_and_starts_afresh_with_another_file(tmp_path):
    history = History(tmp_path)
    timeline = Timeline(history.database)
    assert timeline.read() == {"indicators": [], "events": [], "problem": ""}
    history.start()
    for count in (1, 2, 3):
        history.trains(1)
        assert aspects(timeline, "S0") == ["flashing", "bar"] * count
    history.stop().database.unlink()
    history.start().trains(1).stop()
    assert aspects(timeline, "S0") == ["flashing", "bar"]
    history.database.write_bytes(b"rubbish" * 999)
    assert "is corrupt" in timeline.read()["problem"]


def test_an_indicator_that_has_long_stood_still_keeps_its_aspect(tmp_path, monkeypatch):
    monkeypatch.setattr(timeline_module, "_MOST_EVENTS", 4)
    monkeypatch.setattr(timeline_module, "_MOST_READ", 20)
    history = History(tmp_path).start().trains(1)
    set_inputs = history.sim.set_inputs
    history.sim.set_inputs = lambda name, **levels: name == "S0" and set_inputs(name, **levels)
    history.trains(20)
    timeline = Timeline(history.database)
    assert aspects(timeline, "S1") == ["bar"]
    assert len(timeline.read()["events"]) == 4
    history.stop()


def test_an_hour_of_the_past_starts_from_how_things_stood(tmp_path):
    history = (
        History(tmp_path).start(NOON_MS - 1000).show(2000, e1=True).show(1000, e1=False, rcr=True).stop()
    )
    hour = read_hour(history.database, NOON_MS)
    assert hour["indicators"][0] == {
        "name": "S0",
        "pass": 1,
        "blocks": [(NOON_MS, NOON_MS + 1050, "bar"), (NOON_MS + 1050, NOON_MS + 2000, "flashing")],
    }
    assert told(hour, "S0") == [(1050, "flashing"), (2000, "unknown")]


@pytest.mark.parametrize("end", ["wakes", "is killed"])
def test_no_view_claims_an_aspect_for_the_time_of_a_freeze(tmp_path, capsys, end):
    history = History(tmp_path).start().show(2000, e1=True)
    timeline = Timeline(history.database)
    timeline.read()
    if end == "wakes":
        history.sim.freeze(30_000)
    else:
        history.writer._drop_store()
        history.start(NOON_MS + 32_000)
    history.show(1000, e1=False, rcr=True).stop()
    for view in (timeline.read(), read_hour(history.database, NOON_MS)):
        *_, (_, until_ms, before), (since_ms, _, after) = known(view)
        assert (before, until_ms - NOON_MS, after) == ("bar", 2000, "flashing")
        assert since_ms - NOON_MS >= 32_000
        assert (2000, "unknown") in told(view, "S0")
    if end == "wakes":
        assert "not known since 2026-03-01T12:00:02.000Z" in history.command(capsys, "log")[1]
        assert (2000, "x") in changes(history.command(capsys, "log", "--format", "vcd")[1], "S0_rmi")


def test_a_clock_set_back_bends_no_strip_and_gives_the_hour_twice(tmp_path):
    history = History(tmp_path).start(NOON_MS + 60_000).show(2000, e1=True)
    history.recorder.utc_ms = lambda now_ms: round(NOON_MS + now_ms + 10_000)
    history.recorder.write(history.sim.now_ms, "clock", {"step_ms": -50_000})
    history.show(1000).show(1000, e1=False, rcr=True).stop()
    bar = (NOON_MS + 10_300, NOON_MS + 13_050, "bar")
    latest = Timeline(history.database).read()
    assert bar in known(latest)
    assert told(latest, "S0")[-2:] == [(60_300, "bar"), (13_050, "flashing")]
    assert [
        (each["pass"], since_ms - NOON_MS, until_ms - NOON_MS)
        for each in read_hour(history.database, NOON_MS)["indicators"]
        for since_ms, until_ms, seen in each["blocks"]
        if seen == "bar"
    ] == [(1, 60_300, 62_000), (2, 12_000, 13_050)]


def test_the_alarm_history_follows_the_file_and_bears_a_kind_it_does_not_know(tmp_path):
    def listed():
        return [(each["kind"], each["end"], each["until_ms"]) for each in alarms.read()["alarms"]]

    history = History(tmp_path).start().alarm("bar_lamp", "S0").trains(1)
    alarms = AlarmHistory(history.database)
    assert listed() == [("bar_lamp", "active", None)]
    history.alarm("bar_lamp", "S0", active=False).alarm("flasher", "F").trains(1).stop()
    assert listed() == [("flasher", "interrupted", NOON_MS + 2000), ("bar_lamp", "cleared", NOON_MS + 1000)]
    history.database.unlink()
    history.start().recorder.write(0, "alarm", {"alarm": "of_a_later_release", "active": True, "detail": ""})
    history.trains(9).stop()
    assert [kind for kind, *_ in listed()] == ["of_a_later_release"]
    assert alarms.read()["kinds"]["of_a_later_release"]["es"]["cause"] == "of_a_later_release"
