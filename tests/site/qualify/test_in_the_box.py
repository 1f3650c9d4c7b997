"""Commissioning's trial of a module's dead-man, on the emulated modules' own frames."""

import pytest

from nrs08.files.causes import english
from nrs08.model import Point
from nrs08.site.qualify.in_the_box import time_module
from tests.site.qualify.test_bench_test import BARE, SERIAL, is_dark
from tests.stations import station
from tests.vital.virtual_bus import VirtualBus

RMI, BACK = Point("rack", "do", 0), Point("rack", "di", 2)


@pytest.mark.parametrize("back", [BACK, None])
@pytest.mark.parametrize("holds", [False, True])
@pytest.mark.parametrize(
    ("profile", "link"), [("wago-750", BARE), ("beckhoff-bk9000", BARE), ("wirenboard-mr6c", SERIAL)]
)
def test_only_an_output_that_drops_in_time_passes(profile, link, holds, back):
    bus = VirtualBus(station(rack=link + f"{profile=}\n"))
    module = bus.module
    module.listen(lambda _: module.set_input(BACK.number, not module.coil(RMI.number)))
    if holds:
        module._safe_levels = dict
    is_good, (found,) = time_module(bus.station, RMI, back, bus)
    assert (is_good, "still on" in english(found), is_dark(module)) == (not holds, holds, True)


def test_a_relay_that_never_rose_proves_nothing():
    bus = VirtualBus(station())
    bus.module.set_input(BACK.number, True)
    is_good, (found,) = time_module(bus.station, RMI, BACK, bus)
    assert not is_good and "did not follow" in english(found)
