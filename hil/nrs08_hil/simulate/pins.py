"""GPIO in virtual time, with as much of a gpiozero pin factory as the service uses.

A pin stays as it was driven when the service dies, as it does on a Pi.
"""

from collections.abc import Callable

from nrs08.model import DeviceSpec, Point
from nrs08_hil.plant.agenda import Agenda
from nrs08_hil.simulate.history import History, Reading, Write


class Chip:
    def __init__(
        self, spec: DeviceSpec, agenda: Agenda, history: History, changed: Callable[[Point, bool], None]
    ) -> None:
        self.inputs = 0
        self.is_powered = True  # false while a killed service unwinds
        self._spec = spec
        self._agenda = agenda
        self._readings = history.readings[spec.name]
        self._writes = history.writes[spec.name]
        self._acknowledged_ms = history.acknowledged_ms[spec.name]
        self._changed = changed
        self._outputs = 0

    def pin(self, number: int) -> "Pin":
        return Pin(self, number)

    def read(self, number: int) -> bool:
        now_ms = self._agenda.now_ms
        if not self._readings or self._readings[-1].received_ms != now_ms:
            self._readings.append(Reading(now_ms, now_ms, self.inputs, True))
        return bool(self.inputs >> number & 1) != self._spec.inputs_active_low

    def level(self, number: int) -> bool:
        return bool(self._outputs >> number & 1)

    def drive(self, number: int, level: bool) -> None:
        if self.is_powered:
            self._writes.append(Write(self._agenda.now_ms, 1 << number, level << number))
            self._acknowledged_ms.append(self._agenda.now_ms)
            if level != self.level(number):
                self._outputs ^= 1 << number
                self._changed(Point(self._spec.name, "gpio", number), level)


class Pin:
    def __init__(self, chip: Chip, number: int) -> None:
        self._chip = chip
        self._number = number
        self._is_output = False

    def input_with_pull(self, pull: str) -> None:
        self._is_output = False
        if self._chip.level(self._number):
            self._chip.drive(self._number, pull == "up")

    def output_with_state(self, state: bool) -> None:
        self._is_output = True
        self.state = state

    @property
    def state(self) -> bool:
        return self._chip.level(self._number) if self._is_output else self._chip.read(self._number)

    @state.setter
    def state(self, level: bool) -> None:
        self._chip.drive(self._number, bool(level))
