"""Latches and isolations as earlier releases, and this one, left them. Never regenerate these names."""

import errno
import os
import re

import pytest

from nrs08.core import Fault
from nrs08.station import parse_station
from nrs08.vital.events import IsolationChanged
from nrs08.vital.store.entries import Note, mark_of
from nrs08.vital.store.orders import Action
from nrs08_hil.simulate.faults import Trouble
from tests.stations import RTU, TCP, indicator, station
from tests.vital.store.bench import EPOCH_MS, RED, STATED, new_site, stating

site = pytest.fixture(new_site, name="site")

FOUR = station(*map(indicator, range(4)))
RELAYS = [
    "f163601eb54757bf77289399c9f16bf8",
    "ee8c824a46aa4411f41a50e951bf50ba",
    "cc258eff6d46a38787a0e46347829c09",
]
REASON = "cable cortado en la vía 2"
OWN = {  # commit 037772b: S0 latched, S1 isolated, S2 isolated and restored
    f"here/latched/{RELAYS[0]}.5d0dbbaa60d34c22d4eccf46227ce63a.rsa_disagrees": "",
    f"here/isolated/{RELAYS[1]}.5c2fd1c76af61a791d26199d011dd7db.1798686126630": REASON,
    f"here/isolated/{RELAYS[2]}.f0855d8bdf66996010a25c60c8d86081.1798686126635.1798686126640": "works",
}
SHARED = {
    f"nrs08/.latched/{RELAYS[0]}.ea9fe7b5dec9e776b6e693adfca3e7b2.rsa_disagrees": "",
    f"nrs08/.isolated/{RELAYS[1]}.5607d039dea5f477efd883546d82b43d.1798686126630": REASON,
    f"nrs08/.isolated/{RELAYS[2]}.a71f30b5ac1dd049c5a63aab55470f6f.1798686126635.1798686126640": "works",
}
FIRST = "nrs08/test/latched/ad53a0bf0c6960664566da653672e29a"  # commit 1b3844c: S1/3 latched
NOTE = '{"name": "S1", "by": "ana", "reason": "works", "until_ms": 0}'
THIS = {  # S0 latched, S1 isolated, S2 restored while the service was stopped
    "here/store/count.3.1": "",
    f"here/store/restored.9.f0855d8b.f0855d8bdf66996010a25c60c8d86081.{RELAYS[2]}.2.dc66b760": "",
    f"here/store/rsa_disagrees.5.5d0dbbaa.5d0dbbaa60d34c22d4eccf46227ce63a.{RELAYS[0]}.0.f3fc8a26": "",
    f"here/store/isolated.0.5c2fd1c7.5c2fd1c76af61a791d26199d011dd7db.{RELAYS[1]}.1.77aac565": NOTE,
    f"here/store/known.5d0dbbaa60d34c22d4eccf46227ce63a.{RELAYS[0]}.0": "",
    f"here/store/known.5c2fd1c76af61a791d26199d011dd7db.{RELAYS[1]}.1": "",
}
each_place = pytest.mark.parametrize(
    ("stated", "files"), [(STATED, OWN), ("", SHARED)], ids=["own", "shared"]
)


def put(site, files):
    for name, text in files.items():
        (site.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (site.folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())


def left(site, files):
    return [(site.folder / name).exists() for name in files]


@each_place
@pytest.mark.parametrize("edit", [("S0", "S0"), ("5020", "502"), ("Test", "Other"), ('"S3"', '"T3"')])
def test_each_is_taken_over_and_its_file_stays_until_it_is_ended(site, stated, files, edit):
    put(site, files)
    service = site.start(stating(stated, FOUR).replace(*edit))
    assert (service.bars(), service.latches()) == ({"S2", "S3"}, {"S0": {Fault.RSA_DISAGREES}})
    assert service.isolations() == [("S1", True, REASON), ("S2", True, "works"), ("S2", False, "works")]
    times = [event.ordered_ms + EPOCH_MS for event in service.told if isinstance(event, IsolationChanged)]
    assert times == [1798686126630, 1798686126635, 1798686126640]
    service.fault()
    assert left(site, files) == [True, True, False]

    service = site.start()
    assert (service.bars(), service.isolations()) == ({"S2", "S3"}, [("S1", True, REASON)])
    service.reset()
    site.card.lose_all_unsynced()
    assert left(site, files) == [False, True, False]
    service.restore("S1")
    assert len(site.start().bars()) == 4 and left(site, files) == [False] * 3


@each_place
def test_each_is_found_by_its_relay_under_a_new_name(site, stated, files):
    put(site, files)
    assert site.start(stating(stated, FOUR).replace("'S", "'T")).bars() == {"T2", "T3"}


def test_one_that_fits_no_indicator_withholds_them_all_since_all_are_new_to_the_store(site):
    put(site, OWN)
    service = site.start(stating(STATED, FOUR).replace("'S", "'T").replace("5020", "502"))
    assert service.bars() == set()
    service.restore("T3")
    service.reset()
    assert site.start().bars() == {"T3"}


def test_two_that_were_made_in_one_millisecond_are_ended_apart(site):
    _, first, second = OWN
    put(site, {first: "", second.replace(".1798686126635.1798686126640", ".1798686126630"): ""})
    site.start(stating(STATED, FOUR))
    site.start(stating(STATED, station(indicator(1)))).restore("S1")
    assert "S2" not in site.start(stating(STATED, FOUR)).bars()


def test_those_of_another_station_are_neither_taken_nor_removed(site):
    put(site, SHARED)
    service = site.start(station(indicator(), rack=TCP.replace("5020", "502")).replace("Test", "Other"))
    assert (service.bars(), service.reset().names, left(site, SHARED)) == ({"S0"}, (), [True] * 3)


def test_a_stated_folder_has_no_shared_one(site):
    put(site, {name.removeprefix("nrs08/"): text for name, text in SHARED.items()})
    assert len(site.start(stating(STATED, FOUR)).bars()) == 4


def test_one_that_an_earlier_release_adds_after_a_way_back_is_taken_too(site):
    site.start(stating(STATED, FOUR)).isolate("S3")
    put(site, OWN)
    assert site.start().bars() == {"S2"}


def test_a_latch_of_the_first_release_is_taken_over_by_its_relay(site):
    put(site, {FIRST: ""})
    assert site.start(FOUR.replace("S0", "S1/3")).latches() == {"S1/3": {Fault.RMI_STUCK_UP}}
    service = site.start(FOUR)
    assert service.latches() == {"S0": {Fault.RMI_STUCK_UP}}
    service.reset()
    assert (site.start().latches(), left(site, [FIRST])) == ({}, [False])


def test_a_latch_of_the_first_release_whose_name_has_gone_withholds_them_all(site):
    put(site, {FIRST: ""})
    assert site.start(FOUR).bars() == set()
    service = site.start()
    assert (service.bars(), service.fault()) == (set(), None)
    assert set(service.store.entries.values()) == {Note("", "", "", 0)}


def test_e1_stuck_alone_ends_when_e1_is_seen_off(site):
    put(site, {next(iter(OWN)).replace("rsa_disagrees", "e1_stuck"): ""})
    service = site.start(stating(STATED, FOUR))
    assert "S0" not in service.bars()
    service.lamps["S0"] = RED
    service.scan()
    assert site.start().latches() == {}


def test_a_damaged_one_still_holds_and_a_stray_file_means_nothing(site):
    latch, isolation, _ = OWN
    put(site, {f"{latch}x": "", f"{isolation}x.bak": b"\xff" * 99_999, "here/isolated/A-stray": ""})
    os.utime(site.folder / f"{isolation}x.bak", ns=(0, (EPOCH_MS + 7) * 1_000_000))
    service = site.start(stating(STATED, FOUR))
    assert (service.bars(), service.latches()) == ({"S2", "S3"}, {"S0": {Fault.RMI_STUCK_UP}})
    (told,) = [event for event in service.told if isinstance(event, IsolationChanged)]
    assert (told.ordered_ms, told.reason) == (7, "\ufffd" * 16_384)


def test_a_folder_in_the_place_of_one_holds_too(site):
    for name in list(OWN)[:2]:
        (site.folder / name).mkdir(parents=True)
    service = site.start(stating(STATED, FOUR))
    assert (service.bars(), service.isolations()[0]) == ({"S2", "S3"}, ("S1", True, ""))


def test_one_can_be_ended_after_its_folder_has_been_deleted(site):
    put(site, {FIRST: ""})
    service = site.start(FOUR.replace("S0", "S1/3"))
    (site.folder / FIRST).unlink()
    (site.folder / FIRST).parent.rmdir()
    assert (service.reset().fault, len(service.bars())) == (None, 4)


def test_they_are_all_there_for_the_earlier_release_after_an_upgrade_that_could_not_write(site):
    put(site, OWN)
    site.card.suffer(Trouble.BAD_SYNC)
    assert (site.start(stating(STATED, FOUR)).bars(), left(site, OWN)) == (set(), [True] * 3)


def test_one_that_cannot_be_read_gives_no_bar(site):
    def fail(path):
        raise OSError(errno.EIO, "Input/output error")

    put(site, OWN)
    site.card.read = fail
    service = site.start(stating(STATED, FOUR))
    assert (service.fault(), service.bars()) == ("store_unusable", set())


def test_one_that_has_ended_is_told_once_although_the_store_cannot_be_made(site):
    put(site, OWN)
    site.card.suffer(Trouble.READ_ONLY_DISK)
    service = site.start(stating(STATED, FOUR))
    service.fault()
    assert service.isolations() == [("S1", True, REASON), ("S2", True, "works"), ("S2", False, "works")]


def test_the_store_of_this_release_opens(site):
    put(site, THIS)
    service = site.start(stating(STATED, FOUR))
    assert (service.bars(), service.latches()) == ({"S2", "S3"}, {"S0": {Fault.RSA_DISAGREES}})
    assert service.isolations() == [("S1", True, "works"), ("S2", True, ""), ("S2", False, "")]


def test_the_store_is_written_as_it_was_released(site):
    service = site.start(stating(STATED, station(indicator(1))))
    service.order(Action.ISOLATE, "S1")
    mark = f"5c2fd1c76af61a791d26199d011dd7db.{RELAYS[1]}.1"
    assert {path.name: path.read_text() for path in site.files("[ci]*") + site.files(f"known.{mark}")} == {
        "count.1.1": "",
        f"isolated.1800000001000.5c2fd1c7.{mark}.36298c37": NOTE,
        f"known.{mark}": "",
    }
    assert list(Action) == ["isolate", "restore", "reset", "accept", "test"]  # as the commands send them


@pytest.mark.parametrize(
    ("device", "relay"),
    [
        ('driver = "gpio"\n', "e2c439bd193de0a9a217959bfd313c63"),
        ('driver = "gpio"\nchip = "pinctrl-rp1"\n', "82cc6a72d3fa2a7f49b31a96a7dfec61"),
        (RTU.replace('"bus"', '"/dev/ttyUSB0"'), "bae0b9868f943890cf3b498938f560e9"),
    ],
    ids=["header", "chip", "serial"],
)
def test_every_kind_of_output_is_found_by_the_mark_that_it_was_released_with(device, relay):
    text = station(indicator(7), rack=device)
    if "gpio" in device:
        text = re.sub(":d[io]", ":gpio", text).replace("[io.rack]", '[io.rack]\nheartbeat = "rack:gpio26"')
    found = parse_station(text)
    assert mark_of(found, found.indicators[0]).relay == relay
