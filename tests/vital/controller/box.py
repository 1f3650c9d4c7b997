"""A controller in virtual time. The test plays its links, its store and its observers."""

import math
from functools import cache, partial

from nrs08.station import parse_station
from nrs08.vital.controller import Controller
from nrs08.vital.events import Stepped
from nrs08.vital.link.messages import Moved, Reading, Written
from nrs08.vital.link.states import Outcome, State
from tests.stations import TCP, indicator, station

GREEN, RED, BACK = 0b001, 0b100, 1 << 9  # S0's inputs, and the back contact on di9
BOTH = 0b001001  # times GREEN or RED: S0 and S1 show it
DEVICES = ("rack", "far", "third")
FAR, THIRD = TCP.replace("5020", "5021"), TCP.replace("5020", "5022")
BEATING = TCP.replace("watchdog_register = 100", 'heartbeat = "far:do7"')
PULSED = indicator(mode="direct", flash_ms=500, rmi=None, bar="rack:do0", flashing="rack:do1")


@cache
def station_of(*parts, rack=TCP, far=FAR, third=THIRD):
    """The tests' times count on this `confirm_ms`, whatever the default."""
    timing = "" if "[timing]" in "".join(parts) else "[timing]\nconfirm_ms = 150\n"
    return parse_station(station(*parts or [indicator()], timing, rack=rack, far=far, third=third))


class Box:
    """Its clock starts at 1000, with a sound store and the devices in `runs` running."""

    def __init__(self, found=None, runs=DEVICES, *, has_store=True, **options):
        self.now_ms, self.told, self.woken = 1000, [], []
        self.controller = Controller(found or station_of(), lambda: self.now_ms, self.told.append, **options)
        self.controller.leases.wakers |= {name: partial(self.woken.append, name) for name in DEVICES}
        if has_store:
            self.isolate()
        for device in runs:
            self.move(device, State.RUNNING)
        self.woken.clear()

    def at(self, now_ms):
        self.now_ms = now_ms
        return self

    def move(self, device, state, source=State.VERIFYING):
        self.controller.hear(Moved(device, source, Outcome.DONE, state, None))
        return self

    def read(self, bits, *times_ms, device="rack", took_ms=0):
        """Each reading is requested at its time, and is in hand `took_ms` later."""
        for time_ms in times_ms:
            self.at(time_ms + took_ms).controller.hear(Reading(device, bits, time_ms, self.now_ms))
        return self

    def open(self, bits=GREEN, device="rack"):
        """Green comes on, and is read three times in 151 ms: just enough to confirm an opening."""
        self.read(bits & ~(GREEN * 0b1001001), self.now_ms, device=device)
        return self.read(bits, self.now_ms + 1, self.now_ms + 76, self.now_ms + 151, device=device)

    def wrote(self, device, bits=0):
        self.controller.hear(Written(device, bits, self.now_ms))
        return self

    def isolate(self, *names):
        self.controller.withhold(names, sound_until_ms=math.inf)
        return self

    def latch(self, **faults):
        self.controller.latch({name: frozenset({fault}) for name, fault in faults.items()})
        return self

    def reset(self):
        """Returns the indicators that stay latched."""
        self.controller.reset(self.controller.resettable())
        return list(self.latches())

    def latches(self):
        return self.controller.latches()

    def permit(self, device="rack"):
        return self.controller.permits([device])[0]

    def bits(self):
        """What `rack` and `far` may turn on."""
        return [permit.bits for permit in self.controller.permits(["rack", "far"])]

    def events(self, kind):
        return [event for event in self.told if isinstance(event, kind)]

    def steps(self):
        """Those told since the last call, each as its time, its inputs and their date."""
        steps = [(step.now_ms, step.inputs, step.sampled_ms) for step in self.events(Stepped)]
        self.told.clear()
        return steps

    def decision(self, name="S0"):
        return [step.decision for step in self.events(Stepped) if step.indicator == name][-1]
