"""An installed box, or one that was recovered, gives no bar until a person accepts it."""

import shutil

import pytest

from nrs08.station import load_station
from nrs08.vital.store.entries import Acceptance, Note
from nrs08.vital.store.keeper import Keeper
from nrs08.vital.store.orders import Action, Answer, Order
from nrs08.vital.store.store import Store, StoreFault
from nrs08_hil.simulate.faults import Trouble
from tests.stations import indicator, station
from tests.vital.store.bench import BOTH, EPOCH_MS, STATED, new_site, stating
from tests.vital.store.test_disk_faults import after_each_power_cut

site = pytest.fixture(new_site, name="site")
BACKUP = Note(by="eva", until_ms=7)
THREE = station(*map(indicator, range(3)))


@pytest.fixture
def installed(site, monkeypatch):
    monkeypatch.setenv("STATE_DIRECTORY", str(site.folder / "nrs08/installed"))
    return site


def accept(service):
    return service.order(Action.ACCEPT)


def backup_of(site):
    """Of another box, with S0 isolated and S1 latched. That box is then gone."""
    service = site.start(THREE)
    service.isolate("S0")
    service.latch("S1")
    shutil.rmtree(site.station.state_dir)
    return service.store.entries, set(service.store.marks.values())


def recover(site, backup):
    Store(load_station(site.folder / "s.toml"), site.card, lambda: True).recover(*backup, EPOCH_MS, BACKUP)


def test_an_installed_box_waits_to_be_accepted_and_then_stays_so_through_edits(installed):
    service = installed.start()
    assert (service.bars(), service.fault(), service.isolations()) == (set(), None, [])
    service = installed.start()
    service.isolate("S0")
    assert (service.reset(), service.bars(), service.keeper.acceptance) == (
        Answer(),
        set(),
        Acceptance(False),
    )
    given = Acceptance(True, installed.clock.utc_ms(), Note(by="ana", reason="works"))
    assert (accept(service), service.bars(), service.keeper.acceptance) == (Answer(), {"S1"}, given)
    service = installed.start(THREE)
    assert (service.reset(), service.bars(), service.keeper.acceptance) == (Answer(), {"S1", "S2"}, given)
    assert (service.store.orphans(), len(installed.files("accepted.*"))) == ([], 1)


def test_a_deleted_or_another_state_folder_is_not_accepted(installed, monkeypatch):
    accept(installed.start())
    shutil.rmtree(installed.station.state_dir)
    assert installed.start().bars() == set()
    accept(installed.start())
    with monkeypatch.context() as bench:
        bench.delenv("STATE_DIRECTORY")
        assert installed.start(stating(STATED)).bars() == BOTH
    assert installed.start().bars() == set()


@pytest.mark.parametrize("served_ms", [0, 5])
def test_a_store_that_is_begun_anew_is_not_accepted(installed, served_ms):
    accept(installed.start())
    shutil.rmtree(installed.path)
    installed.had_a_store, installed.served_ms = True, served_ms
    (service := installed.start()).reset()
    assert (service.restore("S0", "S1").names, service.bars()) == (("S0", "S1"), set())


def test_an_upgrade_stays_in_service_only_if_it_finds_no_store(installed):
    installed.start()
    installed.served_ms = 5
    assert installed.start().bars() == set()
    shutil.rmtree(installed.path)
    assert installed.start().bars() == BOTH
    installed.served_ms = 0
    assert installed.start().keeper.acceptance == Acceptance(True, 5)
    assert installed.files("acc*")[0].name == f"accepted.5.00000000.{'0' * 32}.{'0' * 32}.0.d1c6398b"


def test_a_store_that_is_told_of_no_earlier_release_is_not_accepted(installed):
    installed.start()
    shutil.rmtree(installed.path)
    (store := Store(installed.station, installed.card, bool)).open()
    assert store.acceptance() == (False, 0, Note())


def test_it_is_not_known_before_the_store_is_read(installed):
    service = installed.start()
    assert Keeper(service.store, service.controller, service.clock, print).acceptance is None


def test_a_test_lights_only_its_bars_and_only_until_it_expires_or_is_replaced(installed):
    def test(*names):
        targets = {name: service.store.marks[name] for name in names}
        service.keeper.order(order := Order(Action.TEST, targets, "", "", installed.clock.ms + 1000))
        assert (service.fault(), order.answer) == (None, Answer())
        return service.bars()

    service = installed.start(THREE)
    service.isolate("S2")
    assert (test("S0", "S2"), test("S1"), test(), test("S0")) == ({"S0"}, {"S1"}, set(), {"S0"})
    service.scan(650)
    assert (service.fault(), service.bars()) == (None, {"S0"})
    assert (test("S1"), service.scan(700), service.fault(), service.bars()) == ({"S1"}, None, None, set())
    assert (test("S0"), installed.start().bars()) == ({"S0"}, set())


@pytest.mark.parametrize("was_accepted", [False, True])
def test_an_acceptance_that_cannot_be_stored_changes_nothing(installed, was_accepted):
    service = installed.start()
    if was_accepted:
        accept(service)
    before = service.keeper.acceptance
    installed.card.suffer(Trouble.BAD_SYNC)
    assert accept(service).fault.code == "store_unusable"
    installed.card.suffer()
    assert (service.fault(), service.keeper.acceptance) == (None, before)
    assert installed.start().keeper.acceptance == before


@pytest.mark.parametrize("failing", [1, 2])
def test_nor_does_one_that_is_refused_stay_on_the_disk(installed, monkeypatch, failing):
    def sync(folder, sync=installed.card.sync):
        if next(syncs) < failing:
            raise OSError
        sync(folder)

    store, syncs = installed.start().store, iter(range(99))
    monkeypatch.setattr(installed.card, "sync", sync)
    with pytest.raises(StoreFault):
        store.accept(EPOCH_MS, Note())
    assert installed.start().bars() == set()


def test_a_recovered_store_needs_accepting_even_on_a_bench_and_keeps_its_own_entries(site):
    backup = backup_of(site)
    service = site.start(station(*map(indicator, range(4))))
    service.isolate("S2", reason="newer")
    accept(service)
    recover(site, backup)
    service = site.start()
    assert (service.bars(), site.files("accepted*"), len(site.files("recovered.*"))) == (set(), [], 1)
    assert service.keeper.acceptance == Acceptance(False, EPOCH_MS, BACKUP)
    assert sorted(service.isolations()) == [("S0", True, "works"), ("S2", True, "newer")]
    assert (accept(service), service.bars(), site.start().bars()) == (Answer(), {"S3"}, {"S3"})


def test_a_recovery_that_is_run_again_brings_the_reasons_that_a_power_cut_lost(site):
    backup = backup_of(site)
    recover(site, backup)
    site.files("isolated*")[0].write_bytes(b"")
    recover(site, backup)
    assert site.start().isolations() == [("S0", True, "works")]


def test_a_backups_entry_passes_to_an_indicator_that_is_new_to_the_backup(site):
    backup = backup_of(site)
    (site.folder / "s.toml").write_text(text := THREE.replace("S0", "T0").replace("do0", "do7"))
    recover(site, backup)
    service = site.start(text)
    assert (accept(service), service.bars()) == (Answer(), {"S2"})


def test_a_power_cut_during_an_acceptance_loses_no_entry_and_undoes_no_answer(installed):
    backup = backup_of(installed)

    def prepare():
        recover(installed, backup)
        return installed.start()

    for finished in after_each_power_cut(installed, prepare, accept):
        service = installed.start()
        assert service.fault() is None
        assert service.bars() == {"S2"} if finished else service.bars() <= {"S2"}
        assert not (installed.files("recovered*") and service.bars())


@pytest.mark.parametrize("before", ["blank", "whole", "damaged", "an old folder damaged"])
def test_a_power_cut_during_a_recovery_leaves_the_box_as_it_was_or_with_no_bar(site, before):
    backup = backup_of(site)

    def prepare():
        if before != "blank":
            site.start().isolate("S2")
        if before == "damaged":
            site.files("isolated*")[0].unlink()
        if before == "an old folder damaged":
            (site.station.state_dir / "latched").touch()

    for finished in after_each_power_cut(site, prepare, lambda _: recover(site, backup), seeds=4):
        is_blank, service = not site.files(), site.start()
        if service.fault() is None and not service.keeper.acceptance.is_given:
            assert (service.bars(), set(service.latches())) == (set(), {"S1"})
            assert ("S0", True, "works") in service.isolations() or ("S0", True, "") in service.isolations()
        else:
            assert not finished
            assert service.bars() <= {"whole": BOTH}.get(before, {"S0", "S1", "S2"} if is_blank else set())
