"""The GPIO board's channels, which keep 24 V away from the Pi's 3.3 V pins."""

from nrs08.files.words import N_
from nrs08_wiring.boards.components import Component, resistor

OUTPUT_CHANNEL = (
    resistor("R1", "pin", "anode", 330),  # 6 mA; a pin's pull-up at boot gives under 0.1 mA
    Component(
        "U1", "photomos", ("anode", "ground", "GPIOn+", "GPIOn"), "AQY210EH", note=N_("100 V, 0.1 A or more")
    ),
)


def input_channel(active_low: bool) -> tuple[Component, ...]:
    """7 mA wets a relay contact. R2 takes the first milliampere, so leakage cannot light the LED."""
    receiver = ("pin", "ground") if active_low else ("3.3 V", "pin")
    return (
        resistor("R1", "GPIOn", "anode", 3.3e3, note="0.5 W"),
        resistor("R2", "anode", "COM", 1e3),
        Component("D1", "diode", ("COM", "anode"), "1N4148"),
        Component("U1", "optocoupler", ("anode", "COM", *receiver), "PC817B", note=N_("CTR over 100%")),
        resistor("R3", "3.3 V" if active_low else "ground", "pin", 10e3),
    )
