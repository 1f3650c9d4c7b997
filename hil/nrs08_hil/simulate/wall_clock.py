"""The box's wall clock, which may be set at any time."""

from random import Random

from nrs08_hil.plant.agenda import Agenda
from nrs08_hil.simulate.faults import DEATHS, Mishap

_UTC_MS = 1_800_000_000_000  # at the start of a run
_SET_SHARE = 0.3

Settings = list[tuple[float, int]]  # when, and by how much


def draw_settings(random: Random, mishaps: list[Mishap], length_ms: float) -> Settings:
    """Often while the service is down, as after a power cut. A small one back gives some times twice."""
    deaths = [mishap for mishap in mishaps if mishap.trouble in DEATHS and random.random() < 0.5]
    times_ms = [random.uniform(death.start_ms, death.end_ms) for death in deaths]
    while random.random() < _SET_SHARE:
        times_ms.append(random.uniform(0, length_ms))
    sizes_ms = (-3_600_000, -4000, -1500, 1500, 86_400_000)
    return [(at_ms, round(random.choice(sizes_ms) * random.uniform(1, 1.5))) for at_ms in sorted(times_ms)]


class WallClock:
    def __init__(self, settings: Settings, agenda: Agenda) -> None:
        self.readings: list[tuple[float, int]] = []
        """Each new offset from the run's own time, and when the service first read it."""
        self._settings, self._agenda = settings, agenda

    def offset_ms(self) -> int:
        now_ms = self._agenda.now_ms
        offset_ms = _UTC_MS + sum(step_ms for at_ms, step_ms in self._settings if at_ms <= now_ms)
        if not self.readings or self.readings[-1][1] != offset_ms:
            self.readings.append((now_ms, offset_ms))
        return offset_ms
