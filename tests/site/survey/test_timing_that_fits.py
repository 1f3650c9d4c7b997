from dataclasses import asdict, replace

import pytest

from nrs08.core import Timing
from nrs08.station import parse_station
from nrs08.station.starter import starter
from nrs08.trace import read_trace, replay
from tests.site.survey.signals import STATION, TEXT, Signal, bar_changes, record, survey
from tests.stations import indicator, station

RED = ("red", 3000)
OUTPUTS = parse_station(starter("tcp")).indicators[0].outputs
WITH_RPB = replace(STATION, indicators=(replace(STATION.indicators[0], outputs=OUTPUTS),))


def flashing(lamp="green", rate=60, **keys):
    return Signal((RED, (f"{lamp}~", 5 * 60_000 / rate + 130), RED), rate, **keys)


def works(signal, timing):
    """`check` warns only of a short `confirm_ms`, the bar is steady, and no lamp test lights it."""
    table = "".join(f"{key} = {value}\n" for key, value in asdict(timing).items())
    warnings = parse_station(f"{TEXT}[timing]\n{table}").warnings
    assert ["a lamp test may" in each for each in warnings] == [True] * (timing.confirm_ms <= 180)
    _, dropped_ms = bar_changes(signal, timing)
    assert 0 <= dropped_ms - (signal.length_ms - RED[1]) <= 5
    assert bar_changes(signal, timing, script=(("", 3000),), tests_only_at_red=False) == []


@pytest.mark.parametrize("rate", [30, 45, 80, 120])
@pytest.mark.parametrize("duty", [0.35, 0.5, 0.65])
def test_the_timing_works_from_30_to_120_flashes_at_35_to_65_percent(rate, duty):
    signal = flashing("green" if duty == 0.5 else "yellow", rate, duty=duty, test_ms=100 * (duty != 0.5))
    measures, advice = survey(signal)
    assert (measures.rate, measures.duty) == pytest.approx((rate, duty), rel=0.03)
    assert measures.longest_test_ms == pytest.approx(signal.test_ms, abs=6)
    works(signal, advice.timing)
    assert any("would light the bar" in note for note in advice.notes) == (advice.timing.confirm_ms < 200)
    assert advice.timing.hold_ms <= max(1000, 1.1 * (1 - duty) * 60_000 / rate + 450)


def test_the_default_timing_would_not_have():
    assert len(bar_changes(flashing(rate=30), Timing())) > 2
    assert bar_changes(Signal((("", 3000),), test_ms=250), Timing())


@pytest.mark.parametrize(
    ("test_ms", "every_ms"), [(20, 270), (100, 350), (200, 500), (250, 700), (330, 1000)]
)
@pytest.mark.parametrize("elsewhere", ["green", ""])
def test_a_lamp_test_is_never_taken_for_a_flash(test_ms, every_ms, elsewhere):
    signal = Signal((("red", 5000), (elsewhere, 6000), RED), test_ms=test_ms, test_every_ms=every_ms)
    measures, advice = survey(signal)
    assert measures.flashes == []
    assert test_ms < advice.timing.confirm_ms <= max(200, 1.25 * test_ms + 20)
    assert advice.timing.hold_ms <= 1200
    assert "still assumed" in " ".join(advice.notes)


@pytest.mark.parametrize(
    ("signal", "cause"),
    [
        (flashing(rate=120, duty=0.35, test_ms=200), "No confirm_ms refuses the one and accepts the other"),
        (Signal((("red", 6000),), test_ms=500), "as long as a flash may be"),
        (flashing(rate=16, duty=0.3), "Have the flasher made quicker"),
        (Signal((RED, ("green red", 4000))), "e1 stayed on with red"),
        (Signal((RED, *[("green", 8), ("", 2)] * 50)), "e1 chatters"),
    ],
)
def test_it_says_why_no_timing_is_safe(signal, cause):
    _, advice = survey(signal)
    assert advice.timing is None and cause in " ".join(advice.refusals)


@pytest.mark.parametrize(("lit_ms", "confirm_ms"), [(180, None), (200, None), (295, 200), (500, 200)])
def test_the_default_box_is_never_told_to_take_a_lamp_test_for_a_flash(lit_ms, confirm_ms):
    _, advice = survey(flashing(rate=60_000 / 700, duty=lit_ms / 700), found=WITH_RPB)
    assert (advice.timing and advice.timing.confirm_ms) == confirm_ms
    assert ["are lamp tests" in each for each in advice.refusals] == [True] * (not confirm_ms)


def test_a_link_too_slow_for_the_flash_is_named():
    signal = flashing(rate=120, duty=0.35)
    assert "Speed up the link" in survey(signal, signal.times_ms(61))[1].refusals[0]


def test_with_no_lamp_test_a_narrow_margin_goes_to_the_flash():
    _, advice = survey(flashing(rate=60_000 / 700, duty=228 / 700), found=WITH_RPB)
    assert advice.timing.confirm_ms == 200 and "is narrow" in " ".join(advice.notes)


def test_a_first_flash_under_a_late_red_is_no_lamp_test():
    signal = Signal((("red", 2900), ("red green~", 350), ("green~", 3000), RED), rate=120, duty=0.4)
    measures, advice = survey(signal)
    assert measures.tests == [] and advice.timing


def test_a_gap_at_a_change_of_aspect_is_bridged_and_a_dark_signal_is_not():
    signal = Signal((("red", 1000), ("", 200), ("green", 2000), ("", 1100), ("yellow", 2000), RED))
    measures, advice = survey(signal)
    assert (measures.opening_ms, measures.change_ms) == pytest.approx((200, 1100), abs=6)
    works(signal, advice.timing)
    for dark_ms, after in ((1100, "green"), (2500, "yellow")):
        _, advice = survey(Signal((RED, ("green", 2000), ("", dark_ms), (after, 2000))))
        assert advice.timing == Timing() and "counts as a dark signal" in advice.notes[-1]


def test_a_test_of_green_and_then_one_of_yellow_are_two_tests():
    cycle = ("red green", 140), ("red yellow", 140), ("red", 700)
    measures, advice = survey(Signal((RED, *cycle * 5, RED)))
    assert measures.longest_test_ms == pytest.approx(140, abs=6) and advice.timing == Timing()


def test_the_confirm_ms_that_earlier_surveys_advised_is_raised():
    found = parse_station(f"{TEXT}[timing]\nconfirm_ms = 150\n")
    assert survey(flashing(test_ms=40), found=found)[1].timing == Timing()


def test_the_hold_covers_a_slow_flash_that_a_change_of_lamp_cuts_short():
    timing = survey(flashing(rate=45))[1].timing
    for lit_ms in range(2700, 2850, 10):  # a flash begins at 2590
        assert len(bar_changes(Signal((("green~", lit_ms), ("yellow", 1000)), rate=45), timing)) == 1


def test_bounce_is_no_chatter_and_counts_against_the_flash():
    cycle = ("green", 6), ("", 6), ("green", 6), ("", 6), ("green", 276), ("", 300)
    measures, _ = survey(Signal((RED, *cycle * 6, RED)))
    assert measures.chattering == set() and measures.shortest_flash_ms == pytest.approx(276, abs=6)


def test_readings_that_come_late_or_not_at_all_bend_nothing():
    signal = Signal((("red", 6000), ("green~", 9000), RED), rate=120, duty=0.35, test_ms=100)
    times_ms = [t for t in signal.times_ms(5) if t % 1370 > 70 and not 8000 < t < 9300]
    measures, advice = survey(signal, times_ms)
    assert (measures.shortest_flash_ms, measures.longest_test_ms) == pytest.approx((175, 100), abs=6)
    works(signal, advice.timing)


@pytest.mark.parametrize(
    ("test_ms", "is_up", "warning"),
    [
        (40, lambda t: 3100 < t < 7100, ""),
        (80, lambda t: False, ""),
        (125, lambda t: t > 1000, "was up at red"),
    ],
)
def test_lamp_tests_that_move_rsa_fail_the_survey(test_ms, is_up, warning):
    class WithRsa(Signal):
        def inputs(self, time_ms):
            return super().inputs(time_ms)._replace(rsa_back=not is_up(time_ms))

    signal = WithRsa((RED, ("green", 3000), ("red", 6000)), test_ms=test_ms)
    _, advice = survey(signal, found=parse_station(station(indicator(rsa_back="rack:di9"))))
    assert [warning in each for each in advice.refusals] == [True] * bool(warning)
    assert (advice.timing is None) == bool(warning)


@pytest.mark.parametrize("red_ms", [25, 50, 100])
def test_so_do_tests_of_red_at_an_open_signal(red_ms):
    class Tested(Signal):
        def inputs(self, time_ms):
            inputs = super().inputs(time_ms)
            return inputs._replace(rcr=True) if time_ms % 2000 < red_ms else inputs

    _, advice = survey(Tested((RED, ("green", 5000))))
    assert advice.timing is None and "red came for an instant" in advice.refusals[0]


def test_what_was_not_seen_keeps_the_stations_own_timing():
    found = parse_station(f"{TEXT}[timing]\nconfirm_ms = 250\nhold_ms = 1600\n")
    _, advice = survey(Signal((("green", 2000),)), found=found)
    assert advice.timing == found.timing and "Too little red" in advice.notes[1]
    assert survey(flashing(), found=found)[1].timing == replace(found.timing, hold_ms=1050)


@pytest.mark.parametrize(
    ("aspect", "is_told"), [("red", True), ("", True), ("green", False), ("yellow~", False)]
)
def test_a_signal_that_never_opened_is_named(aspect, is_told):
    _, advice = survey(Signal((RED, (aspect, 6000), RED), test_ms=100))
    assert any(note.startswith("S0 never opened") for note in advice.notes) == is_told


def test_the_trace_replays_as_the_signal_ran_and_marks_what_was_unread(tmp_path):
    signal = flashing(rate=30, test_ms=100)
    timing = survey(signal)[1].timing
    rows = read_trace(
        record(signal, [t for t in signal.times_ms(5) if not 500 < t < 1500]).save(tmp_path)["S0"]
    )
    assert [row.time_ms for row in rows if row.sample == "lost"] == [500, rows[-1].time_ms]
    lit_ms = [time_ms for time_ms, decision in replay(rows, timing, "universal") if decision.rmi]
    assert lit_ms[0] == bar_changes(signal, timing)[0]
