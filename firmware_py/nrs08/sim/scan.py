"""The service's assembly on simulated devices, whatever their drivers, on a clock that its owner moves."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace

from nrs08.model import Driver, Station
from nrs08.observe.events import Event
from nrs08.observe.reporter import Reporter
from nrs08.observe.supervision.stored import store_of
from nrs08.vital.assembly import Assembly
from nrs08.vital.host import Clock, Host
from nrs08.vital.ports.sim import SimDevice, SimPort


class SimulatedScan(Assembly):
    """Its store is never opened, so nothing is read from a disk or kept on one."""

    def __init__(
        self,
        station: Station,
        notify: Callable[[Event], None],
        clock: Clock,
        devices: Mapping[str, SimDevice],
        *,
        rests: bool = True,
    ) -> None:
        specs = {name: replace(spec, driver=Driver.SIM) for name, spec in station.devices.items()}
        simulated = replace(station, devices=specs)
        self.reporter = Reporter(simulated, notify, lambda line: None)
        super().__init__(simulated, _ClockedHost(clock), store_of(station), self.reporter.tell, rests=rests)
        for runner in self.runners:
            runner.port = SimPort(devices, clock)
        self.controller.withhold((), sound_until_ms=math.inf)

    def scan(self) -> None:
        """One scan of every link, and another of each whose outputs changed since."""
        for runner in self.runners:
            runner.waker.wait(0)
            runner.scan()
        for runner in self.runners:
            if runner.waker.wait(0):
                runner.scan()
        self.reporter.flush()

    def reset(self) -> list[str]:
        """Returns the indicators that stay latched."""
        self.controller.reset(self.controller.resettable())
        self.reporter.flush()
        return sorted(self.controller.latches())


class _ClockedHost(Host):
    def __init__(self, clock: Clock) -> None:
        super().__init__()
        self._clock = clock

    def now_ms(self) -> float:
        return self._clock()
