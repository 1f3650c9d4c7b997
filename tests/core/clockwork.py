"""Drives one core in virtual time."""

from nrs08.core import Indicator, Inputs

RED = Inputs(rcr=True)
GREEN = Inputs(e1=True, rcr=False)
DARK = Inputs(rcr=False)
CLOSED = RED._replace(rcr_back=False, rsa_back=True, rmi_back=True)
OPEN = GREEN._replace(rcr_back=True, rsa_back=False, rmi_back=True)  # with the bar withheld
UNLIT = CLOSED._replace(rcr=False, rcr_back=True)


def watching(*arguments, **keywords):
    """A core that has just seen the signal dark, and so will see a lamp come on."""
    core = Indicator(*arguments, **keywords)
    core.step(-1, DARK)
    return core


class Clockwork:
    def __init__(self, *arguments, scan_ms=5, **keywords):
        self.core = watching(*arguments, **keywords)
        self.now_ms = 0
        self.scan_ms = scan_ms

    def run(self, duration_ms, inputs, **keywords):
        """The decision of each scan. `inputs` may be None, or a function of the time into this run."""
        decisions = []
        for offset_ms in range(0, duration_ms, self.scan_ms):
            sample = inputs(offset_ms) if callable(inputs) else inputs
            decisions.append(self.core.step(self.now_ms + offset_ms, sample, **keywords))
        self.now_ms += duration_ms
        return decisions

    def rmi(self, duration_ms, inputs, **keywords):
        return [decision.rmi for decision in self.run(duration_ms, inputs, **keywords)]

    def settle(self, inputs, duration_ms=3000):
        return self.run(duration_ms, inputs)[-1]
