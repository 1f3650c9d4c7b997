"""The shipped assembly for a test that runs its links itself, and needs no store."""

import math

from nrs08.observe.reporter import Reporter
from nrs08.observe.supervision.stored import store_of
from nrs08.vital.assembly import Assembly


class Storeless(Assembly):
    def __init__(self, station, host, **options):
        self._events, self.log = [], []
        self._reporter = Reporter(station, self._events.append, self.log.append)
        super().__init__(station, host, store_of(station), self._reporter.tell, **options)
        self.controller.withhold((), sound_until_ms=math.inf)

    @property
    def events(self):
        self._reporter.flush()
        return self._events

    def reset(self):
        """Returns the indicators that stay latched."""
        self.controller.reset(self.controller.resettable())
        return sorted(self.controller.latches())
