import gc
import os
import re
import signal
import time
from pathlib import Path

import pytest
from hypothesis import settings

from nrs08.service import ownership
from nrs08.vital.store.disk import Disk

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # or each full collection walks every module and test again


@pytest.fixture(autouse=True)
def own_state_folder(tmp_path, monkeypatch):
    """Keep every test's records out of the user's state folder."""
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "xdg-state"))
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)
    monkeypatch.setattr("nrs08.site.host.layout.RELEASE", tmp_path / "release")  # this machine may have one
    monkeypatch.setattr(Disk, "mounts", Path(os.devnull))  # its temporary folder may be in memory
    monkeypatch.setenv("LANGUAGE", "en")  # the commands follow the locale


@pytest.fixture(autouse=True)
def own_hardware(tmp_path, monkeypatch):
    """A lock on hardware holds for the whole machine, and tests that run side by side name the same."""

    def own(name):
        is_set_up = name.startswith(str(tmp_path.parent)) or re.search(r":\d{5}$", name)  # a pty; a free port
        return name if is_set_up else f"{name} of {tmp_path}"

    named = ownership._hardware
    monkeypatch.setattr(ownership, "_hardware", lambda station: set(map(own, named(station))))


@pytest.fixture
def zone():
    """`zone("Europe/Madrid")` sets the local time zone for one test."""
    with pytest.MonkeyPatch.context() as patch:
        yield lambda name: (patch.setenv("TZ", name), time.tzset())
    time.tzset()


@pytest.fixture
def signals_kept():
    """For a test that signals its own process."""
    before = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)}
    yield
    for number, handler in before.items():
        signal.signal(number, handler)
