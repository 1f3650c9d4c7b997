"""The station's alarm hears of every alarm, through a relay that rides out a second."""

from unittest.mock import Mock

import pytest

from nrs08.observe.alarms.annunciator import Key
from nrs08.observe.alarms.diagnosis import AT_ONCE
from nrs08.observe.alarms.kinds import Kind
from nrs08.observe.supervision.observer import Observer
from nrs08.observe.supervision.status import ServiceState
from nrs08.station import parse_station
from tests.stations import station


@pytest.mark.parametrize(
    ("kind", "after_ms", "healthy"),
    [(Kind.FLASHING_LAMP, 1999, False), (Kind.FLASHING_LAMP, 2000, True), (Kind.ISOLATED, 0, True)],
)
def test_an_alarm_that_ends_at_once_drops_healthy_for_two_seconds(kind, after_ms, healthy):
    observer = Observer(parse_station(station()), Mock(), Mock(), 5000, 10, Mock())
    observer.service = ServiceState.RUNNING
    for present in (True, False):
        observer.annunciator.see(5000, Key(kind, "S0"), present, AT_ONCE)
    observer.now_ms += after_ms
    assert observer.outputs == {"bell": False, "lamp": False, "healthy": healthy}
