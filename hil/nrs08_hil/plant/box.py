"""The rig's one model of the relay box: the station's drawn circuit."""

from collections import Counter
from collections.abc import Iterable

import nrs08_wiring as wiring
from nrs08.model import IndicatorSpec
from nrs08_hil.plant.agenda import Agenda
from nrs08_hil.plant.norm import Defect
from nrs08_wiring import Box, Circuit, Failure, Lamp
from nrs08_wiring.evaluator.box import Listener


class RunningBox(Box):
    """It keeps step with an agenda of all that happens around it."""

    def __init__(self, circuit: Circuit, now_ms: float, listener: Listener) -> None:
        super().__init__(circuit, now_ms, listener)
        self.agenda = Agenda()
        self._causes: Counter[wiring.Defect] = Counter()

    def run(self, until_ms: float) -> None:
        agenda = self.agenda
        while (due_ms := min(agenda.next_ms, self.next_event_ms)) <= until_ms:
            self.advance(due_ms)
            agenda.run(due_ms)
        self.advance(until_ms)
        agenda.run(until_ms)

    def inject(self, defect: wiring.Defect) -> None:
        """It lasts until it is repaired as often, since indicators share parts such as their flasher."""
        self._causes[defect] += 1
        super().inject(defect)

    def repair(self, defect: wiring.Defect) -> None:
        self._causes[defect] -= 1
        if not self._causes[defect]:
            super().repair(defect)


def failed(circuit: Circuit, indicator: IndicatorSpec, defects: Iterable[Defect]) -> set[wiring.Defect]:
    """The parts that are at fault in rows 12 to 16."""
    return {
        circuit.flasher_failed(indicator.name)
        if defect is Defect.FLASHER
        else circuit.burnt(Lamp(indicator.name, "bar" if defect is Defect.BAR_LAMP else "flashing"))
        for defect in defects
        if defect is Defect.BAR_LAMP or indicator.mode != "single"
    }


def welded(circuit: Circuit, indicator: IndicatorSpec) -> set[wiring.Defect]:
    """RMI's front contacts in the bar's feed."""
    feed = circuit.rung_of(Lamp(indicator.name, "bar")).elements
    return {wiring.Defect(e.id, Failure.CLOSED) for e in feed if e.tag.startswith("RMI")}
