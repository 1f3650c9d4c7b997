"""Reads the alarms of `nrs08 run`, and resets its latches, as `nrs08 status` and `nrs08 reset` do."""

from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from nrs08.observe.supervision.commands import send
from nrs08.observe.supervision.status import ServiceState, read_status
from nrs08.station import load_station
from nrs08.vital.store.orders import Action, Answer
from nrs08_hil.attach.attachment import Standing


class ServiceClient:
    def __init__(self, station_file: Path) -> None:
        self._station = load_station(station_file)
        self._sender = ThreadPoolExecutor(1)  # the plant cannot stop while the service answers

    def alarms(self) -> Standing | None:
        status = read_status(self._station)
        if status["service"] != ServiceState.RUNNING:
            return None
        return [(alarm["kind"], alarm["subject"]) for alarm in status["alarms"]]

    def reset(self) -> Future[Answer]:
        return self._sender.submit(send, self._station, Action.RESET)

    def close(self) -> None:
        self._sender.shutdown(cancel_futures=True)
