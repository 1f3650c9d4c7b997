"""What an emulated module does on the simulation's clock."""

import struct
import threading

import pytest

from nrs08_hil.modules import Generic
from nrs08_hil.plant.agenda import Agenda


@pytest.fixture
def clocked():
    agenda, module = Agenda(), Generic(100)
    module.use_clock(agenda)
    return agenda, module, lambda *request: module.handle(struct.pack(">BHH", *request))[0]


def test_the_watchdog_trips_on_time_with_no_thread(clocked):
    agenda, module, ask = clocked
    threads, heard = set(threading.enumerate()), []
    module.listen(lambda change: heard.append((round(agenda.now_ms, 3), change.on)))
    ask(6, 100, 500)
    agenda.run(300)
    ask(5, 0, 0xFF00)
    assert set(threading.enumerate()) <= threads
    agenda.run(2000)
    assert heard == [(300, True), (800, False)]


def test_a_coil_reads_back_late(clocked):
    agenda, module, ask = clocked
    module.read_back_lag_s = 0.02
    ask(5, 0, 0xFF00)
    agenda.run(19)
    assert module.coil(0)
    assert ask(1, 0, 1)[-1] == 0
    agenda.run(21)
    assert ask(1, 0, 1)[-1] == 1


def test_a_stuck_coil_outlasts_writes_and_restarts_until_it_is_freed(clocked):
    _, module, ask = clocked
    module.stick_coil(0, True)
    ask(5, 0, 0)
    module.restart()
    assert ask(1, 0, 1)[-1] == 1
    module.free_coil(0)
    assert ask(1, 0, 1)[-1] == 0
