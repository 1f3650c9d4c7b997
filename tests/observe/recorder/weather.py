"""The real scan loop on a virtual clock, with jitter, lost samples, freezes and wild inputs."""

import math
import random

from nrs08.cause import because
from nrs08.core import Fault
from nrs08.sim.scan import SimulatedScan
from nrs08.station import parse_station
from nrs08.vital.link.wire import Job
from nrs08.vital.ports.port import DeviceFault
from nrs08.vital.ports.sim import SimDevice, SimPort
from tests.stations import SIM, indicator, station

TIMINGS = (
    "",
    "confirm_ms = 340\nhold_ms = 1200\nstale_ms = 120\n",
    "confirm_ms = 30\nhold_ms = 750\nstale_ms = 600\nwatchdog_ms = 900\n",
)
PROVING = ("rcr_back", "white", "rmi_back", "bar_lit", "flashing_lit", "rsa_back")


def random_station(chance):
    parts = [f"[timing]\n{chance.choice(TIMINGS)}", '[flasher.F]\nsense = "b:di60"\n']
    for number in range(2):
        devices = chance.choice(("a", "ab"))
        keys = {
            key: f"{chance.choice(devices)}:di{10 * number + place}"
            for place, key in enumerate(("e1", "e2", "rcr", *PROVING))
            if key not in PROVING or chance.random() < 0.4
        }
        if keys.keys() >= {"rcr_back", "rmi_back"}:
            keys |= {"rsa_back": f"a:di{10 * number + 8}", "lit": f"a:di{10 * number + 9}"}
            keys |= {"bar_lit": None, "flashing_lit": None, "rpb": f"a:do{number + 6}"}
        mode = chance.choice(("universal", "direct", "pulsed", "single"))
        if mode in ("direct", "pulsed"):
            keys |= {"mode": "direct", "rmi": None, "bar": f"a:do{number}", "flashing": f"a:do{number + 4}"}
        if mode == "pulsed":
            keys["flash_ms"] = 500
        elif mode == "single":
            keys |= {"mode": mode, "flashing_lit": None}
        elif chance.random() < 0.5:
            keys["flasher"] = "F"
        parts.append(indicator(number, writes="a", **keys))
    return parse_station(station(*parts, a=SIM + chance.choice(("", 'heartbeat = "a:do9"\n')), b=SIM))


class SlowPort(SimPort):
    def __init__(self, weather):
        super().__init__(weather.devices, weather.clock)
        self.weather = weather

    def exchange(self, device, frame, send_by_ms):
        reply, weather = super().exchange(device, frame, send_by_ms), self.weather
        if frame.job is Job.READ_INPUTS:
            weather.now_ms += weather.chance.random() * weather.latency_ms
            if weather.chance.random() < weather.loss:
                raise DeviceFault(because("no_reply"))
        return reply._replace(received_ms=weather.now_ms)


class Weather:
    def __init__(self, seed, rests=True, isolates=False):
        self.chance = chance = random.Random(seed)
        self.station = random_station(chance)
        self.now_ms = chance.uniform(0, 1e10)
        self.latency_ms, self.loss = chance.choice((0, 3, 40)), chance.choice((0, 0.02))
        self.jitter_ms = chance.choice((10, 30, 250))
        self.isolates = isolates
        self.events = []
        self.devices = {
            name: SimDevice(self.clock, self.station.timing.watchdog_ms) for name in self.station.devices
        }
        self.scan = scan = SimulatedScan(
            self.station, self.events.append, self.clock, self.devices, rests=rests
        )
        if chance.random() < 0.1:
            scan.controller.latch({"S0": {Fault.RMI_STUCK_UP}})
        self.controller, self.links = scan.controller, scan.runners
        for runner in self.links:
            runner.port = SlowPort(self)

    def clock(self):
        return self.now_ms

    def run(self, changes):
        chance = self.chance
        for _ in range(changes):
            self.disturb()
            end_ms = self.now_ms + chance.choice((20, 150, 400, 950, 950, 4000)) * chance.uniform(0.5, 1.2)
            while self.now_ms < end_ms:
                self.now_ms += 1 + chance.random() ** 3 * self.jitter_ms
                runner = chance.choice(self.links)
                all(runner.step() for _ in range(6))  # up to its pause, if it has time for one
                for spec in self.station.indicators:
                    if chance.random() < 0.7:
                        self.set(spec, "rmi_back", not self.controller.channels[spec.name].core.decision.rmi)
        self.scan.reporter.flush()
        return self.events

    def disturb(self):
        chance, luck = self.chance, self.chance.random()
        for device in self.devices.values():
            device.reads_fail, device.writes_fail = chance.random() < 0.02, chance.random() < 0.02
        if luck < 0.08:
            self.now_ms += chance.uniform(50, 1500)
        elif luck < 0.3:
            self.scan.reset()
        if self.isolates and chance.random() < 0.5:
            isolated = [name for name in self.controller.channels if chance.random() < 0.3]
            self.controller.withhold(isolated, sound_until_ms=math.inf)
        for spec in self.station.indicators:
            red = chance.random() < 0.15
            levels = {"rcr": red, "rcr_back": red == (chance.random() < 0.03), "e1": chance.random() < 0.5}
            levels |= {key: chance.random() < 0.15 for key in ("e2", "white", "rmi_back", "rsa_back")}
            levels |= {key: chance.random() < 0.5 for key in ("bar_lit", "flashing_lit", "flasher", "lit")}
            for key, level in levels.items():
                if chance.random() < 0.7:
                    self.set(spec, key, level)

    def set(self, spec, key, level):
        if point := spec.inputs.get(key):
            device = self.devices[point.device]
            device.inputs = device.inputs & ~(1 << point.number) | level << point.number
