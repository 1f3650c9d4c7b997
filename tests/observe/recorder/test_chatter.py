"""Nothing that chatters may fill the records, and what they then say must still be true."""

import json
import random

import pytest

from nrs08.cause import because
from nrs08.observe.events import DeadManTripped, DeviceChanged, Health
from nrs08.observe.panel.history import read_hour
from nrs08.observe.recorder import chatter, query
from nrs08.observe.recorder.audit import Audit
from nrs08.observe.recorder.database import reading
from nrs08.observe.recorder.records import utc_text
from nrs08.vital.events import PointChanged
from tests.observe.recorder.history import NOON_MS, History
from tests.observe.recorder.weather import Weather
from tests.stations import indicator

DAY_MS = 86_400_000


@pytest.fixture
def history(tmp_path):
    return begin(tmp_path)


def begin(tmp_path):
    history = History(tmp_path, indicator(0, white="rack:di20"), indicator(1), '[supply]\nmain = "rack:di30"')
    history.start().sim.set_inputs("S1", rcr=True)
    history.sim.advance(100)
    return history.record()


def run(history, length_ms, scan_ms=5, **levels):
    """Each level is a function of the time. The recorder is given its turns, as in the service."""
    for _ in range(0, length_ms, scan_ms):
        history.sim.set_inputs("S0", **{key: level(history.sim.now_ms) for key, level in levels.items()})
        history.sim.advance(scan_ms, scan_ms=scan_ms)
        for name in history.record(flush=False).recorder.settle(history.sim.now_ms):
            history.sim._scan.reporter.repeat(name)
    return history.record()


def square(period_ms):
    return lambda now_ms: now_ms % period_ms < period_ms / 2


def records(history, kind, subject=None):
    with reading(history.database) as db:
        found = query.numbered(db, 0, query.LAST, [kind])
        return [record for record in found if subject in (None, record.subject)]


def seen(history, name="S0"):
    (found,) = (each for each in read_hour(history.database, NOON_MS)["indicators"] if each["name"] == name)
    return [(since - NOON_MS, until - NOON_MS, aspect) for since, until, aspect in found["blocks"]]


def audit(history, capsys):
    status, out = history.command(capsys, "audit")
    assert status == 0, out
    return out


@pytest.mark.parametrize("key", ["e1", "e2", "rcr", "white"])
def test_ripple_on_any_input_is_counted_and_the_audit_passes(history, capsys, key):
    before = len(records(run(history, 2000, **{key: square(10)}), "step"))
    assert len(records(run(history, 10_000, **{key: square(10)}), "step")) == before < 100
    assert set(records(history, "step", "S0")[-1].data["inputs"]) == {"e1", "e2", "rcr", "white"} - {key}
    history.stop()
    (count,) = (
        r.data["changes"] for r in records(history, "chatter") if r.data["what"] == key and r.data["ended"]
    )
    assert count + 60 > 12_000 / 5 > count
    audit(history, capsys)
    for form in ("csv", "json", "vcd", "table"):
        status, out = history.command(capsys, "log", "--format", form)
        assert status == 0
    assert f"{key} has settled after {count} changes" in out


def test_trains_are_still_told_while_another_input_ripples(history):
    run(history, 9000, white=square(10), e1=square(3000), rcr=lambda now_ms: not square(3000)(now_ms)).stop()
    assert [aspect for *_, aspect in seen(history)[-6:]] == ["bar", "flashing"] * 3
    last = records(history, "step", "S0")[-1].data
    assert (last["summarised"], set(last["inputs"])) == (["white"], {"e1", "e2", "rcr"})


def test_a_green_that_flashes_for_long_keeps_its_bar_and_its_row(history, capsys):
    before = len(records(run(history, 500_000, 125, e1=square(1000)).record(), "step"))
    run(history, 100_000, 125, e1=square(1000))
    assert len(records(history, "step")) < before + 50
    assert records(history, "step", "S0")[-1].data["rows"] == [4]
    red_ms = history.sim.now_ms
    history.show(1000, e1=False, rcr=True).stop()
    (*_, (since_ms, until_ms, lit), (_, _, closed)) = seen(history)
    assert (lit, closed, since_ms < 2000, 0 < until_ms - red_ms <= 125) == ("bar", "flashing", True, True)
    audit(history, capsys)


def test_a_blinking_bar_is_not_known_until_it_has_settled(capsys, monkeypatch, tmp_path):
    monkeypatch.setattr(chatter, "_ALLOWANCES", ((50, 100), (20, 2000)))
    history = begin(tmp_path)
    run(history, 20_000, 25, e1=lambda _: True, rcr=square(600))
    run(history, 30_000, 100, e1=lambda _: True, rcr=lambda _: False).stop()
    (*_, (since_ms, until_ms, blinking), (_, end_ms, settled)) = seen(history)
    assert (blinking, settled) == ("unknown", "bar")
    assert since_ms < 10_000 < 30_000 <= until_ms < 45_000 < end_ms
    assert "unknown, RMI unknown" in history.command(capsys, "log")[1]
    window = ("--since", utc_text(NOON_MS + 12_000), "--until", utc_text(NOON_MS + 18_000))
    assert (
        history.command(capsys, "report", *window, "--signal", "S0", "--out", str(tmp_path / "r.html"))[0]
        == 0
    )
    assert "no lamp lit" not in (tmp_path / "r.html").read_text()
    audit(history, capsys)


def test_a_freeze_in_a_summarised_stretch_is_not_known(history):
    run(history, 3000, white=square(10), e1=lambda _: True).sim.freeze(5000)
    run(history, 2000, white=square(10)).stop()
    known = [(since, until) for since, until, aspect in seen(history) if aspect != "unknown"]
    assert not any(since < 8000 and until > 3200 for since, until in known)
    assert any(since < 500 and until > 3000 for since, until in known)


def test_so_is_one_that_only_the_dates_of_the_samples_show(history, monkeypatch):
    take = history.recorder.event
    monkeypatch.setattr(
        history.recorder, "event", lambda event: getattr(event, "inputs", None) and take(event)
    )
    run(history, 3000, white=square(10), rcr=lambda _: True).sim.freeze(5000)
    run(history, 2000, white=square(10)).stop()
    known = [(since, until) for since, until, aspect in seen(history) if aspect != "unknown"]
    assert known and not any(since < 8000 and until > 3200 for since, until in known)


def flap(history, kind, now_ms, is_bad):
    cause, history.sim._now_ms = because("no_reply") if is_bad else None, now_ms
    if kind == "alarm":
        history.alarm("exit_dark", "S0", is_bad)
    else:
        events = {
            "link": DeviceChanged(now_ms, "rack", Health.LOST if is_bad else Health.UP, cause),
            "trip": DeadManTripped(now_ms, "rack", cause),
            "point": PointChanged(now_ms, history.station.supply.main, not is_bad),
        }
        history.recorder.event(events[kind])


@pytest.mark.parametrize("kind", ["alarm", "link", "trip", "point"])
@pytest.mark.parametrize(("apart_ms", "changes"), [(5, 4000), (700, 6000), (11_000, 12_000)])
def test_whatever_flaps_at_whatever_rate_is_held_to_its_allowance(history, kind, apart_ms, changes):
    entries = []
    history.recorder._put = entries.append
    for count in range(changes):
        flap(history, kind, 1000 + count * apart_ms, count % 2 == 0)
    length_ms = changes * apart_ms
    history.stop()
    assert len(entries) < 1010 + 4000 * length_ms / DAY_MS
    told = [json.loads(entry.data) for entry in entries if entry.kind == "chatter"]
    written = [json.loads(entry.data) for entry in entries if entry.kind == kind]
    assert sum(each["changes"] for each in told if each["ended"]) + len(written) >= changes
    assert (
        not written[-1].get("active")
        and written[-1].get("health") != "lost"
        and written[-1].get("level", True)
    )


@pytest.mark.parametrize(
    ("kind", "key", "worst"),
    [("alarm", "active", True), ("link", "health", "lost"), ("point", "level", None)],
)
@pytest.mark.parametrize("first", [0, 1])
def test_the_worst_state_stands_while_it_flaps(history, kind, key, worst, first):
    for count in range(first, 200):
        flap(history, kind, 1000 + count, count % 2 == 0)
    history.writer.flush()
    assert records(history, kind)[-1].data[key] == worst
    history.recorder.settle(12_000)
    history.writer.flush()
    assert records(history, kind)[-1].data[key] != worst


def test_no_aspect_is_known_behind_a_link_that_flaps(history):
    for count in range(200):
        flap(history, "link", 101 + count, count % 2 == 0)
    history.show(2000, e1=True).stop()
    assert "bar" not in [aspect for *_, aspect in seen(history)]


def test_a_busy_signal_is_recorded_in_full_all_day(history):
    for _ in range(20 * 24):
        for is_red in (False, True):
            history.sim.set_inputs("S0", e1=not is_red, rcr=is_red)
            history.sim.advance(300, scan_ms=50)
        history.record(flush=False).sim.freeze(180_000)
    history.stop()
    assert records(history, "chatter") == []


@pytest.mark.parametrize("seed", [0, 1, 2, 9, 20, 35])
def test_in_any_weather_a_summary_says_nothing_that_the_full_records_do_not(tmp_path, monkeypatch, seed):
    weather = Weather(seed, isolates=True)
    events, stories = weather.run(60), []
    for most in (10**6, random.Random(seed).randrange(3, 8)):
        monkeypatch.setattr(chatter, "_ALLOWANCES", ((most, 1500),))
        monkeypatch.setattr(chatter, "_TO_RESUME", 2)
        monkeypatch.setattr(chatter, "_CALM_MS", 500)
        (tmp_path / str(most)).mkdir()
        history = History(tmp_path / str(most))
        history.path.write_text(weather.station.text.replace("\n", '\nstate_dir = "state"\n', 1))
        history.start(NOON_MS - round(events[0].now_ms) + 1000, monotonic_ms=events[0].now_ms)
        for event in events:
            history.recorder.event(event)
        history.sim._now_ms = events[-1].now_ms
        history.stop()
        with reading(history.database) as db:
            assert list(Audit(db).findings()) == []
        stories.append({name: seen(history, name) for name in ("S0", "S1")})
    assert any("summarised" in record.data for record in records(history, "step"))
    full, summarised = stories
    for name, blocks in summarised.items():
        for since_ms, until_ms, aspect in blocks:
            # Times are rounded to the millisecond, each in its own record.
            if aspect not in ("unknown", "may_be_lit") and until_ms - since_ms > 1:
                assert any(
                    a - 1 <= since_ms and until_ms <= b + 1 and aspect == was for a, b, was in full[name]
                )
