"""A component on one of the two small boards."""

from typing import NamedTuple

from nrs08.files.words import N_, _

_NAMES = {
    "resistor": N_("resistor"),
    "capacitor": N_("capacitor"),
    "diode": N_("diode"),
    "npn": N_("NPN transistor"),
    "pnp": N_("PNP transistor"),
    "comparator": N_("comparator"),
    "optocoupler": N_("optocoupler"),
    "photomos": N_("PhotoMOS relay"),
    "terminals": N_("screw terminals"),
    "header": N_("socket for the Pi's header"),
}
_PREFIXES = ((1e6, "M"), (1e3, "k"), (1, ""), (1e-6, "µ"), (1e-9, "n"))


class Component(NamedTuple):
    tag: str
    symbol: str
    nodes: tuple[str, ...]  # in SPICE's order; a comparator's are +, -, output
    value: float | str  # ohms, farads or a type
    tolerance: float = 0
    note: str = ""

    @property
    def name(self) -> str:
        return _(_NAMES[self.symbol])

    @property
    def marking(self) -> str:
        if isinstance(self.value, str):
            return self.value
        scale, prefix = next(pair for pair in _PREFIXES if self.value >= pair[0])
        unit = "F" if self.symbol == "capacitor" else "Ω"
        return f"{self.value / scale:g} {prefix}{unit} {self.tolerance:.0%}"


def resistor(
    tag: str, start: str, end: str, ohms: float, tolerance: float = 0.05, note: str = ""
) -> Component:
    return Component(tag, "resistor", (start, end), ohms, tolerance, note)
