"""The relay-interface box of a station: its circuit as data, and an evaluator that runs it."""

from nrs08_wiring.circuit import Circuit, Defect, Failure, Lamp
from nrs08_wiring.drafting.design import build_circuit
from nrs08_wiring.drafting.power import AC_SUPPLY, DC_SUPPLY
from nrs08_wiring.evaluator.box import Box

__all__ = ["AC_SUPPLY", "DC_SUPPLY", "Box", "Circuit", "Defect", "Failure", "Lamp", "build_circuit"]
