"""No edit of the station file gives a withheld bar back."""

import pytest

from nrs08.station import parse_station
from nrs08.vital.store.entries import Note
from nrs08.vital.store.orders import Answer
from nrs08.vital.store.store import Store
from tests.stations import RTU, SIM, TCP, indicator, station
from tests.vital.store.bench import BOTH, GREEN_AND_RED, RED, STATED, TWO, either_way, new_site, stating

site = pytest.fixture(new_site, name="site")

EDITS = {
    "indicator": ("S0", "T0"),
    "station": ("Test", "Other"),
    "device": ("rack", "box"),
    "port": ("5020", "502"),
    "output": ("do0", "do7"),
}
PAIRS = [("indicator", "port"), ("indicator", "output"), ("station", "port"), ("station", "indicator")]
any_folder = pytest.mark.parametrize("stated", ["", STATED], ids=["default folder", "stated folder"])


def edited(text, *edits):
    for edit in edits:
        text = text.replace(*EDITS[edit])
    return text


@either_way
@any_folder
@pytest.mark.parametrize("edits", [*([each] for each in EDITS), *PAIRS, list(EDITS)], ids="+".join)
@pytest.mark.parametrize("at_once", [True, False], ids=["at once", "with restarts"])
def test_it_survives_any_edits_and_one_order_ends_it(site, withhold, end, stated, edits, at_once):
    text = stating(stated)
    withhold(site.start(text), "S0")
    is_in_doubt = at_once and {"indicator", "port"} <= set(edits)  # S1 has changed too, and may be it
    for done in range(len(edits) if at_once else 1, len(edits) + 1):
        service = site.start(edited(text, *edits[:done]))
        assert service.bars() == (set() if is_in_doubt else {"S1"})
    for name in ("T0" if "indicator" in edits else "S0", *["S1"] * is_in_doubt):
        end(service, name)
    assert len(service.bars()) == 2
    assert site.start(text).bars() == BOTH


@either_way
def test_it_follows_its_relay_when_the_file_is_moved_and_its_station_renamed(site, withhold, end):
    withhold(site.start(), "S0")
    service = site.start(edited(TWO, "station"), file="other.toml")
    assert service.bars() == {"S1"}
    end(service, "S0")
    assert site.start(TWO).bars() == BOTH


@either_way
@pytest.mark.parametrize(
    ("first", "second"),
    [
        (TCP, TCP.replace("5020", "502")),
        (RTU, RTU + "unit = 2\n"),
        (SIM, SIM),
    ],
    ids=["port", "unit", "simulated"],
)
def test_another_station_neither_takes_it_nor_ends_it(site, withhold, end, first, second):
    withhold(site.start(station(rack=first)), "S0")
    other = site.start(station(rack=second).replace("Test", "Other"), file="other.toml")
    assert other.bars() == {"S0"}
    end(other, "S0")
    assert site.start(station(rack=first)).bars() == set()


def test_a_stated_folder_takes_nothing_from_its_neighbours(site):
    site.start(stating(STATED)).isolate("S0")
    assert site.start(stating('state_dir = "there"\n')).bars() == BOTH
    assert site.start(stating(STATED)).bars() == {"S1"}


def test_it_stays_with_its_adapter_when_two_swap_their_numbers(site):
    devices = {name: RTU.replace('"bus"', f'"{name}"') for name in "ab"}
    text = station(indicator(0, "a", "a", slot=0), indicator(1, "b", "b", slot=0), **devices)
    for numbers in ("01", "10"):
        for name, number in zip("ab", numbers, strict=True):
            (site.folder / name).unlink(missing_ok=True)
            (site.folder / name).symlink_to(f"ttyUSB{number}")
        service = site.start(text)
        if numbers == "01":
            service.latch("S0")
        assert service.bars() == {"S1"}


def test_after_a_swap_of_points_both_are_withheld_and_each_is_restored_alone(site):
    site.start().isolate("S0")
    swapped = station(indicator(0, slot=1), indicator(1, slot=0))
    service = site.start(swapped)
    assert service.bars() == set()
    assert service.restore("S1") == Answer(names=("S1",))
    assert service.isolations()[2:] == [("S1", False, "works")]
    assert service.bars() == site.start(swapped).bars() == {"S1"}


@either_way
@pytest.mark.parametrize("edits", [(), ["indicator"], ["output"]])
def test_an_indicator_that_leaves_the_file_is_still_withheld_when_it_comes_back(site, withhold, end, edits):
    withhold(site.start(), "S0")
    service = site.start(station(indicator(1)))
    assert service.bars() == {"S1"}
    assert [service.store.entries[entry].name for entry in service.store.orphans()] == ["S0"]
    assert site.start(edited(TWO, *edits)).bars() == {"S1"}


@either_way
def test_an_entry_whose_indicator_has_left_withholds_each_new_one_until_it_is_ended(site, withhold, end):
    withhold(site.start(), "S0")
    site.start(station(indicator(1)))
    service = site.start(station(indicator(1), indicator(2)))
    assert service.bars() == {"S1"}
    end(service, "S2")
    assert site.start(station(*map(indicator, range(4)))).bars() == {"S0", "S1", "S2", "S3"}


@either_way
@pytest.mark.parametrize("back", [indicator(5, slot=1), indicator(1, slot=3)], ids=["output", "name"])
def test_it_may_also_come_back_with_the_output_or_name_of_another(site, withhold, end, back):
    withhold(site.start(), "S0")
    site.start(station(indicator(1)))
    assert site.start(station(back)).bars() == set()


def test_a_reset_ends_the_latch_of_an_indicator_that_has_left_but_not_its_isolation(site):
    service = site.start(TWO + indicator(2))
    service.latch("S0")
    service.isolate("S1")
    assert site.start(station(indicator(2))).reset() == Answer()
    assert site.start(TWO + indicator(2)).bars() == {"S0", "S2"}


def test_the_isolation_of_an_indicator_that_has_left_is_ended_by_its_name(site):
    site.start().isolate("S0", "S1")
    service = site.start(station(indicator(1)))
    assert service.restore("S0", of=parse_station(TWO)) == Answer(names=("S0",))
    assert site.start(TWO).bars() == {"S0"}


@either_way
@pytest.mark.parametrize("edit", ["indicator", "station", "port"])
def test_a_new_indicator_takes_nothing_from_one_that_is_still_there(site, withhold, end, edit):
    withhold(site.start(), "S0")
    if edit != "station":  # in one edit with it, the new one could be S0 under another name
        site.start(edited(TWO, edit))
    assert site.start(edited(TWO + indicator(2), edit)).bars() == {"S1", "S2"}


@either_way
def test_when_it_is_renamed_and_moved_and_a_new_one_gets_its_output_both_are_withheld(site, withhold, end):
    withhold(site.start(TWO + indicator(2)), "S0")
    text = station(indicator(5, slot=3), indicator(1), indicator(6, slot=0), indicator(7, slot=2))
    assert site.start(text).bars() == {"S1", "S7"}


@either_way
def test_a_new_indicator_with_the_old_name_does_not_clear_the_one_that_had_it(site, withhold, end):
    withhold(site.start(), "S0")
    text = station(indicator(0, slot=3), indicator(1), indicator(4))
    assert site.start(text).bars() == {"S1"}


def test_an_isolation_that_has_ended_passes_to_no_stranger(site):
    site.start().isolate("S0")
    stopped = site.start().store
    stopped.restore({"S0": stopped.marks["S0"]}, site.clock.utc_ms(), "ana")
    service = site.start(station(indicator(1), indicator(2)))
    assert (service.bars(), service.isolations()) == ({"S1", "S2"}, [])


@pytest.mark.parametrize(("edit", "name"), [("indicator", "T0"), ("output", "S0")])
def test_an_isolation_from_a_file_that_is_newer_than_the_service_finds_its_indicator(site, edit, name):
    service = site.start()
    assert service.isolate(name, of=parse_station(edited(TWO, edit))) == Answer()
    assert service.bars() == site.start(edited(TWO, edit)).bars() == {"S1"}


def test_where_the_newer_file_has_swapped_the_points_both_are_isolated_and_a_restore_goes_by_the_name(site):
    service, newer = site.start(), parse_station(station(indicator(0, slot=1), indicator(1, slot=0)))
    service.isolate("S0", of=newer)
    assert service.bars() == set()
    assert (service.restore("S0", of=newer), service.bars()) == (Answer(names=("S0",)), {"S0"})


def test_restoring_a_name_that_the_service_does_not_know_ends_nothing(site):
    service = site.start()
    service.isolate("S1")
    newer = parse_station(station(indicator(0), indicator(1, slot=3), indicator(2, slot=1)))
    assert (service.restore("S2", of=newer), service.bars()) == (Answer(), {"S0"})


@either_way
def test_when_all_are_renamed_and_moved_up_one_output_all_are_withheld(site, withhold, end):
    withhold(site.start(), "S0")
    moved = station(indicator(0, rmi="rack:do1"), indicator(1, rmi="rack:do2"))
    assert site.start(moved.replace("'S", "'T")).bars() == set()


@either_way
@pytest.mark.parametrize("owner", ["S0", "S1"])
def test_when_the_names_move_up_and_the_address_changes_all_are_withheld(site, withhold, end, owner):
    withhold(site.start(station(*map(indicator, range(3)))), owner)
    moved = station(*(indicator(n + 1, slot=n) for n in range(3)))
    assert site.start(edited(moved, "port")).bars() == set()


@either_way
@pytest.mark.parametrize("second", [1, 3], ids=["stays", "moves too"])
def test_it_is_not_lost_when_it_takes_its_neighbours_name_and_a_new_output(site, withhold, end, second):
    withhold(site.start(), "S0")
    moved = station(indicator(1, slot=0, rmi="rack:do2"), indicator(2, slot=second))
    assert site.start(moved).bars() == set()


@either_way
def test_nor_when_two_modules_swap_their_indicators_names_and_one_its_address(site, withhold, end):
    def named(first, second, a):
        pair = indicator(first, "a", "a", slot=0), indicator(second, "b", "b", slot=0)
        return station(*pair, a=a, b=TCP + "unit = 2\n")

    withhold(site.start(named(0, 1, TCP)), "S0")
    assert site.start(named(1, 0, edited(TCP, "port"))).bars() == set()


@either_way
def test_nor_when_it_takes_the_name_of_one_that_has_left_and_a_new_address(site, withhold, end):
    pair = indicator(0, "a", "a", slot=0), indicator(1, "b", "b", slot=0)
    withhold(site.start(station(*pair, a=TCP, b=TCP + "unit = 2\n")), "S0")
    assert site.start(station(indicator(1, "a", "a", slot=0), a=edited(TCP, "port"))).bars() == set()


@either_way
def test_nor_when_it_is_renamed_and_all_move_up_to_make_room(site, withhold, end):
    withhold(site.start(), "S0")
    assert site.start(station(*(indicator(n, slot=slot) for slot, n in enumerate((9, 7, 1))))).bars() == set()


@either_way
def test_nor_when_it_comes_back_renamed_and_two_modules_have_swapped_addresses(site, withhold, end):
    devices, other = {"a": TCP, "b": edited(TCP, "port")}, indicator(1, "b", "b", slot=0)
    withhold(site.start(station(indicator(0, "a", "a"), other, **devices)), "S0")
    site.start(station(other, b=devices["b"]))
    back = station(indicator(5, "a", "a", slot=0), other, a=devices["b"], b=devices["a"])
    assert site.start(back).bars() == set()


@either_way
def test_a_new_address_passes_nothing_to_the_same_number_on_another_module(site, withhold, end):
    text = station(indicator(0, "a", "a"), indicator(1, "b", "b", slot=0), a=TCP, b=TCP + "unit = 2\n")
    withhold(site.start(text), "S0")
    assert site.start(edited(text, "port")).bars() == {"S1"}


@either_way
def test_an_indicator_that_takes_over_its_output_does_not_hide_its_new_name(site, withhold, end):
    withhold(site.start(), "S0")
    assert site.start(station(indicator(1, slot=0), indicator(5, slot=1))).bars() == set()


def test_a_stuck_e1_is_not_cleared_by_inputs_that_all_read_off(site):
    service = site.start()
    service.lamps["S0"] = GREEN_AND_RED
    service.scan(2500)
    service.lamps["S0"] = ()
    service.scan(500)
    assert site.start().bars() == {"S1"}


def test_a_stuck_e1_is_not_cleared_by_another_indicators_sensor(site):
    service = site.start()
    service.lamps["S0"] = GREEN_AND_RED
    service.scan(2500)
    service = site.start(station(indicator(1), indicator(2)))
    service.lamps["S2"] = RED
    service.scan()
    assert site.start(TWO).bars() == {"S1"}


@either_way
def test_a_copy_of_the_file_takes_only_what_is_on_its_own_outputs_and_leaves_the_rest(site, withhold, end):
    service = site.start()
    withhold(service, "S0")
    withhold(service, "S1")
    copy = station(indicator(0), indicator(2)).replace("Test", "Other")
    assert site.start(copy, file="copy.toml").bars() == {"S2"}
    assert site.start(TWO).bars() == set()
    end(site.start(copy, file="copy.toml"), "S0")
    assert site.start(TWO).bars() == {"S0"}


def test_another_files_store_is_not_written_until_an_entry_from_it_ends(site):
    site.start().isolate("S0")
    other, synced = site.path, []
    site.card.sync = synced.append
    copy = site.start(edited(TWO, "station"), file="copy.toml")
    assert other not in synced
    copy.restore("S0")
    assert other in synced


def test_another_files_damaged_store_is_its_own_affair(site):
    site.start().isolate("S0", "S1")
    site.files("isolated.*")[0].unlink()
    assert site.start(edited(TWO, "station"), file="copy.toml").fault() is None
    assert site.start(TWO).fault() == "store_damaged"


def test_an_end_does_not_mend_a_store_that_has_been_damaged_meanwhile(site):
    site.start().isolate("S0", "S1")
    (count,) = site.files("count.*")
    copy = site.start(edited(TWO, "station"), file="copy.toml")
    count.unlink()
    copy.restore("S0")
    assert site.start(TWO).fault() == "store_damaged"


def test_a_second_name_for_the_state_folder_changes_nothing(site):
    site.start().latch("S1")
    site.path.parent.with_name("alias").symlink_to(site.path.parent)
    (stopped := Store(site.station, site.card, lambda: True)).open()  # as the command does
    stopped.isolate({"S0": stopped.marks["S0"]}, 0, Note())
    stopped.write()
    assert site.start().bars() == set()
    site.start().restore("S0")
    assert site.start().bars() == {"S0"}


def test_an_indicator_can_be_isolated_before_the_service_knows_it(site):
    service, three = site.start(), TWO + indicator(2)
    assert service.isolate("S2", of=parse_station(three)).fault.code == "not_in_service"
    assert service.bars() == site.start(three).bars() == BOTH
