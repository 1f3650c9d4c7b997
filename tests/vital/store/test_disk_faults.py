"""A store that cannot be trusted gives no bar, names the cause, and loses nothing."""

import itertools
import os
import shutil
from functools import partial

import pytest

from nrs08.core import Fault
from nrs08.files.causes import english
from nrs08.vital.link.messages import Stuck
from nrs08.vital.store.keeper import Keeper
from nrs08.vital.store.orders import Action, Answer
from nrs08_hil.simulate.faults import Trouble
from tests.vital.store.bench import BOTH, STATED, TWO, Card, PowerCut, either_way, new_site, stating

site = pytest.fixture(new_site, name="site")

each_failure = pytest.mark.parametrize(
    "trouble", [Trouble.READ_ONLY_DISK, Trouble.DEAD_DISK, Trouble.BAD_SYNC]
)


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@either_way
@each_failure
def test_a_write_that_fails_is_retried_under_an_alarm_until_it_is_stored(site, withhold, end, trouble):
    service = site.start()
    site.card.suffer(trouble)
    answer = withhold(service, "S0")
    assert answer is None or answer.fault.code == "store_unusable"
    assert (service.fault(), service.bars()) == ("store_unusable", set())
    site.card.suffer()
    assert (service.fault(), service.bars()) == (None, {"S1"})
    site.card.lose_all_unsynced()
    assert site.start().bars() == {"S1"}


@either_way
@each_failure
def test_an_end_that_cannot_be_stored_is_refused_and_ends_nothing(site, withhold, end, trouble):
    service = site.start()
    withhold(service, "S0")
    site.card.suffer(trouble)
    assert end(service, "S0").fault.code == "store_unusable"
    site.card.suffer()
    assert (service.fault(), service.bars(), site.start().bars()) == (None, {"S1"}, {"S1"})
    assert all(isolated for _, isolated, _ in service.isolations())


@either_way
@each_failure
def test_a_disk_that_fails_at_the_start_gives_no_bar_until_it_works(site, withhold, end, trouble):
    withhold(site.start(), "S0")
    site.card.suffer(trouble)
    service = site.start()
    assert (service.bars(), service.fault()) == (set(), "store_unusable")
    assert english(service.keeper.fault()).startswith(f"{site.path}: ")
    site.card.suffer()
    assert (service.fault(), service.bars()) == (None, {"S1"})


@either_way
def test_an_end_whose_last_sync_fails_is_put_back_on_the_disk_before_it_is_refused(site, withhold, end):
    service = site.start()
    withhold(service, "S0")
    (entry,) = site.files("isolated.*") + site.files("rmi_*")
    site.card.meanwhile = lambda: entry.exists() or site.card.suffer(Trouble.BAD_SYNC)
    assert end(service, "S0").fault.code == "store_unusable"
    site.card.suffer()
    assert site.start().bars() == {"S1"}


def test_a_write_whose_last_sync_fails_is_not_taken_for_done(site):
    service = site.start()
    (count,) = site.files("count.*")
    site.card.meanwhile = lambda: count.exists() or site.card.suffer(Trouble.BAD_SYNC)
    service.isolate("S0")
    assert (service.fault(), service.bars()) == ("store_unusable", set())


@either_way
def test_an_end_that_fails_only_once_is_still_refused(site, withhold, end):
    service, troubles = site.start(), [Trouble.BAD_SYNC]
    withhold(service, "S0")
    (entry,) = site.files("isolated.*") + site.files("rmi_*")
    site.card.meanwhile = lambda: site.card.suffer(
        *[troubles.pop()] if troubles and not entry.exists() else []
    )
    assert end(service, "S0").fault.code == "store_unusable"
    assert (service.fault(), service.bars()) == (None, {"S1"})


def test_an_end_that_is_refused_loses_no_entry_that_is_still_to_be_stored(site):
    service = site.start()
    service.isolate("S0")
    site.card.suffer(Trouble.DEAD_DISK)
    service.isolate("S1")
    service.restore("S0")
    site.card.suffer()
    assert (service.fault(), service.bars()) == (None, set())


def test_a_reset_that_is_stored_is_not_said_to_have_failed(site):
    service = site.start()
    service.latch("S0")
    reset = service.controller.reset
    service.controller.reset = lambda latches: (reset(latches), site.card.suffer(Trouble.DEAD_DISK))
    assert (service.reset(), service.fault()) == (Answer(), "store_unusable")


def test_the_stored_latches_hold_from_the_moment_that_an_order_opens_the_store(site):
    site.start().latch("S0")
    site.card.suffer(Trouble.DEAD_DISK)
    service = site.start()
    site.card.suffer()
    service.restore("S1")
    assert service.latches() == {"S0": {Fault.RMI_STUCK_UP}}


@either_way
@pytest.mark.parametrize("is_damaged", [False, True])
def test_a_disk_that_is_mounted_late_is_read_as_at_a_start(site, withhold, end, is_damaged):
    withhold(site.start(stating(STATED)), "S0")
    for path in site.files("count.*") if is_damaged else ():
        path.unlink()
    mounted = site.path.parent.rename(site.folder / "away")
    site.card.suffer(Trouble.READ_ONLY_DISK)
    service = site.start()
    mounted.rename(site.path.parent)
    site.card.suffer()
    assert (service.fault(), service.bars()) == (("store_damaged", set()) if is_damaged else (None, {"S1"}))


def test_a_first_start_that_cannot_write_does_not_take_its_own_records_for_a_lost_store(site):
    site.card.suffer(Trouble.READ_ONLY_DISK)
    service, site.had_a_store = site.start(), True
    site.card.suffer()
    assert (service.fault(), service.bars()) == (None, BOTH)


def test_a_latch_that_is_put_back_holds_from_the_look_that_finds_it(site):
    site.start().latch("S0")
    shutil.copytree(site.path, site.folder / "copy")
    site.start().reset()
    service = site.start()
    shutil.copytree(site.folder / "copy", site.path, dirs_exist_ok=True)
    assert (service.fault(), service.bars()) == (None, {"S1"})


def test_a_latch_that_comes_during_a_write_is_stored_with_its_time(site):
    service = site.start()
    shutil.rmtree(site.path)
    site.card.meanwhile = lambda: service.controller.hear(Stuck("rack", 1))
    assert (service.fault(), service.fault(), site.start().bars()) == (None, None, {"S1"})


def test_a_new_folder_whose_sync_failed_is_synced_before_an_order_is_answered(site):
    (site.folder / "here").mkdir()
    site.card.suffer(Trouble.BAD_SYNC)
    service = site.start(stating(STATED))
    site.card.suffer()
    assert service.isolate("S0") == Answer()
    site.card.lose_all_unsynced()
    assert site.start().bars() == {"S1"}


def test_a_fault_names_the_file_that_is_in_the_way(site):
    (site.folder / "here").write_text("mine")
    service = site.start(stating(STATED))
    assert (service.bars(), service.fault()) == (set(), "store_unusable")
    assert english(service.keeper.fault()).startswith(f"{site.folder / 'here'}: File exists; ")


@either_way
@pytest.mark.parametrize("when", ["before", "after"])
def test_a_state_folder_that_is_deleted_under_the_service_is_written_again(site, withhold, end, when):
    service = site.start()
    service.isolate("S1", reason="cable")
    if when == "after":
        withhold(service, "S0")
    shutil.rmtree(site.folder / "nrs08")
    if when == "before":
        withhold(service, "S0")
    assert service.fault() is None
    service = site.start()
    assert (service.bars(), service.isolations()[0]) == (set(), ("S1", True, "cable"))


def test_an_entry_that_is_deleted_by_hand_comes_back_and_one_that_is_put_back_holds(site):
    service = site.start()
    service.isolate("S0")
    shutil.copytree(site.path, site.folder / "copy")
    site.files("isolated.*")[0].unlink()
    assert (service.fault(), service.bars(), site.start().bars()) == (None, {"S1"}, {"S1"})
    service = site.start()
    service.restore("S0")
    service = site.start()
    shutil.copytree(site.folder / "copy", site.path, dirs_exist_ok=True)
    assert (service.fault(), service.bars(), site.start().bars()) == (None, {"S1"}, {"S1"})


def test_a_store_that_becomes_a_file_under_the_service_is_set_aside_and_written_again(site):
    service = site.start()
    service.isolate("S0")
    for text in "ab":
        shutil.rmtree(site.path)
        site.path.write_text(text)
        assert service.fault() is None
    assert [site.path.with_name(f"store.damaged-{n}").read_text() for n in (1, 2)] == ["a", "b"]
    assert site.start().bars() == {"S1"}


def become_a_file(path):
    shutil.rmtree(path, ignore_errors=True)
    path.write_text("?")


def become_a_loop(path):
    shutil.rmtree(path)
    path.symlink_to(path)


def change_a_digit(part, path):
    parts = (entry := next(path.glob("isolated.*"))).name.split(".")
    parts[part] = parts[part][:-1] + "12"[parts[part].endswith("1")]
    entry.rename(entry.with_name(".".join(parts)))


DAMAGE = {
    "a file": become_a_file,
    "a loop": become_a_loop,
    "released latches as a file": lambda path: become_a_file(path.with_name("latched")),
    "released isolations as a file": lambda path: become_a_file(path.with_name("isolated")),
    "shared latches as a file": lambda path: become_a_file(path.parent.with_name(".latched")),
    "an entry lost": lambda path: next(path.glob("isolated.*")).unlink(),
    "an entry garbled": lambda path: (entry := next(path.glob("isolated.*"))).rename(f"{entry}x"),
    **{f"a digit of an entry's part {n} changed": partial(change_a_digit, n) for n in range(1, 7)},
    "the count lost": lambda path: next(path.glob("count.*")).unlink(),
    "only the count left": lambda path: [each.unlink() for each in path.glob("[!c]*")],
    "only the entries left": lambda path: [each.unlink() for each in path.glob("[ck]*")],
    "only the indicators left": lambda path: [each.unlink() for each in path.glob("[!k]*")],
    "missing": shutil.rmtree,
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_lost_store_gives_no_bar_and_is_left_alone_until_a_reset_isolates_everything(site, damage):
    site.start().isolate("S0")
    DAMAGE[damage](site.path)
    site.had_a_store, code = damage == "missing", "store_missing" if damage == "missing" else "store_damaged"
    before, service = contents(site.folder), site.start()
    assert (service.bars(), service.fault()) == (set(), code)
    assert "nrs08 reset" in (told := english(service.keeper.fault())) and told.startswith(str(site.folder))
    assert service.isolate("S1").fault.code == service.restore("S0").fault.code == code
    assert contents(site.folder) == before

    assert service.reset().fault.code == "store_begun_anew"
    assert (service.fault(), service.bars()) == (None, set())
    assert all(text in contents(site.folder).values() for text in before.values() if text == b"?")
    service = site.start()
    assert (service.fault(), service.bars()) == (None, set())
    service.restore("S1")
    assert service.bars() == site.start().bars() == {"S1"}


def test_the_reset_that_begins_a_new_store_keeps_the_latches_that_are_left(site):
    service = site.start()
    service.isolate("S0")
    service.latch("S1")
    DAMAGE["an entry lost"](site.path)
    site.start().reset()
    service = site.start()
    assert service.latches() == {"S1": {Fault.RMI_STUCK_UP}}
    assert [(note.by, note.reason) for note in service.store.entries.values()].count(("ana", "works")) == 2


def test_a_sound_copy_put_back_ends_the_alarm_without_a_restart(site):
    site.start().isolate("S0")
    site.path.rename(site.folder / "copy")
    site.had_a_store = True
    service = site.start()
    (site.folder / "copy").rename(site.path)
    assert (service.fault(), service.bars()) == (None, {"S1"})


def test_a_damaged_store_is_found_under_the_former_name_of_its_station(site):
    site.start().isolate("S0")
    DAMAGE["an entry lost"](former := site.path)
    service = site.start(TWO.replace("Test", "Other"))
    assert (service.bars(), service.fault()) == (set(), "store_damaged")
    assert english(service.keeper.fault()).startswith(str(former))
    service.reset()
    service = site.start()
    assert (service.fault(), service.bars()) == (None, set())


def test_the_store_under_a_former_name_does_not_stand_in_for_one_that_is_missing(site):
    site.start()
    site.start(TWO.replace("Test", "Other")).isolate("S0")
    shutil.rmtree(site.path)
    site.had_a_store = True
    assert site.start().fault() == "store_missing"


def test_a_station_that_gets_its_old_name_back_is_not_taken_for_one_that_has_lost_its_store(site):
    site.start().isolate("S0")
    site.start(TWO.replace("Test", "Other"))
    site.had_a_store = True
    assert site.start(TWO).bars() == {"S1"}


NOTES = [b"", b"\xff\0" * 9999, b"[]", b'{"reason": 1}', b'{"what": ""}', b"[" * 16_000]


@pytest.mark.parametrize("note", [*NOTES, b'{"reason": "x", "until_ms": 100000000000000}'], ids=range(7))
def test_an_entry_holds_whatever_is_inside_and_other_files_are_left_alone(site, note):
    site.start().isolate("S0")
    site.files("isolated.*")[0].write_bytes(note)
    (site.path / "README").touch()
    service = site.start()
    assert (service.bars(), service.isolations()) == ({"S1"}, [("S0", True, "")])
    service.restore("S0")
    assert site.start().bars() == BOTH and site.files("README")


def test_a_note_that_cannot_be_read_loses_only_the_reason(site, monkeypatch):
    site.start().isolate("S0")
    monkeypatch.setattr(site.card, "read", lambda path: path.joinpath("x").read_bytes())
    assert site.start().isolations() == [("S0", True, "")]


def test_a_full_disk_stops_nothing_and_the_reason_is_written_once_there_is_room(site):
    site.card.suffer(Trouble.FULL_DISK)
    service = site.start()
    assert service.isolate("S0", "S1") == Answer(names=("S0", "S1"))
    assert (service.restore("S1"), service.fault()) == (Answer(names=("S1",)), None)
    assert service.bars() == {"S1"}
    assert [path.stat().st_size for path in site.files("isolated.*")] == [0]
    site.card.suffer()
    service.fault()
    assert site.start().isolations() == [("S0", True, "works")]


def test_state_in_memory_gives_no_bar_on_an_installed_box_but_serves_a_trial(site, monkeypatch):
    monkeypatch.setattr(site.card, "is_in_memory", lambda folder: folder.is_relative_to(site.folder))
    assert site.start().bars() == BOTH
    monkeypatch.setenv("STATE_DIRECTORY", str(site.folder / "installed"))
    service = site.start()
    assert (service.bars(), service.fault()) == (set(), "store_in_memory")
    assert english(service.keeper.fault()).startswith(f"{site.folder / 'installed'} lies in memory")
    assert service.isolate("S0").fault.code == service.reset().fault.code == "store_in_memory"
    monkeypatch.setattr(site.card, "is_in_memory", lambda _: False)
    assert site.start().order(Action.ACCEPT).fault is None
    assert site.start().bars() == BOTH


def test_a_disk_that_hangs_is_announced_after_three_seconds_and_gives_no_bar_until_it_answers(site):
    service = site.start()
    service.keeper.turn()
    service.scan(2950)
    site.clock.ms += 49
    assert (service.keeper.fault(), service.lit()) == (None, BOTH)
    site.clock.ms += 1
    assert (service.keeper.fault().code, service.lit(), service.bars()) == ("store_hung", set(), set())
    assert (service.fault(), service.bars()) == (None, BOTH)
    assert Keeper(service.store, service.controller, site.clock, print).fault() is None


def after_each_power_cut(site, prepare, act, seeds=2):
    """Cuts the power before each write of `act` in turn. Yields whether it had finished."""
    for seed, writes in ((seed, itertools.count()) for seed in range(seeds)):
        for left in writes:
            shutil.rmtree(site.folder / "nrs08", ignore_errors=True)
            site.card = Card(seed)
            service = prepare()
            site.card.writes_left = left
            try:
                act(service)
            except PowerCut:
                site.card.lose_power()
                yield False
            else:
                site.card.writes_left = None
                site.card.lose_power()
                yield True
                break


@either_way
@pytest.mark.parametrize("is_ended", [False, True], ids=["made", "ended"])
def test_a_power_cut_damages_nothing_and_undoes_nothing_that_was_answered(site, withhold, end, is_ended):
    def prepare():
        service = site.start()
        service.isolate("S1")
        if is_ended:
            withhold(service, "S0")
        return service

    for finished in after_each_power_cut(site, prepare, lambda s: (end if is_ended else withhold)(s, "S0")):
        service = site.start()
        assert service.fault() is None
        assert service.bars() == ({"S0"} if is_ended else set()) if finished else service.bars() <= {"S0"}


@pytest.mark.parametrize("station_name", ["Test", "Other"])
def test_a_power_cut_while_an_entry_passes_to_its_heir_gives_no_bar(site, station_name):
    text = TWO.replace("S0", "T0").replace("do0", "do7").replace("Test", station_name)
    for finished in after_each_power_cut(
        site, lambda: site.start(TWO).isolate("S0"), lambda _: site.start(text)
    ):
        assert site.start().bars() == {"S1"} if finished else site.start().bars() <= {"S1"}


def test_a_power_cut_while_a_new_store_is_begun_gives_no_bar(site):
    def prepare():
        site.start().isolate("S1")
        DAMAGE["an entry lost"](site.path)
        return site.start()

    for _ in after_each_power_cut(site, prepare, lambda service: service.reset(), seeds=8):
        assert site.start().bars() == set()


def test_a_power_cut_just_after_the_first_start_leaves_the_store(site):
    site.start()
    site.card.lose_all_unsynced()
    site.had_a_store = True
    assert site.start().bars() == BOTH


def test_a_file_name_that_is_not_text_is_no_obstacle(site):
    assert site.start(file=os.fsdecode(b"\xe9.toml")).bars() == BOTH
