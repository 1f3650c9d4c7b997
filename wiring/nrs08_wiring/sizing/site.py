"""The site's figures: the station file's, or a stated assumption where it is silent."""

from typing import NamedTuple

from nrs08.files.words import _
from nrs08.model import ASPECT_WATTS, IndicatorSpec, PartsSpec, SignalLamp, Station
from nrs08_wiring.sizing.figures import Sizing, decimal

CABLE_MM2 = 1.5  # NRS 08 §4.2
_CABLE_M, _BATTERY_HOURS = 500, 2
_OHM_MM2_PER_M = 0.0218  # copper at 70 °C: a 1.5 mm² core has 12.1 Ω/km at 20 °C
_FARADS_PER_M, _RADIANS_PER_S = 100e-12, 314


class ExitLamp(NamedTuple):
    volts: float
    night_volts: float
    ma: float
    night_ma: float
    proving_ma: float


class Cable(NamedTuple):
    metres: float
    mm2: float

    @property
    def loop_ohms(self) -> float:
        return 2 * self.metres * _OHM_MM2_PER_M / self.mm2

    def stray_ma(self, volts: float) -> float:
        """What flows between two cores with no lamp at the far end."""
        return 1000 * volts * _RADIANS_PER_S * _FARADS_PER_M * self.metres


def is_described(station: Station) -> bool:
    """Whether the file gives any figure of the site or names any part. One of the first release does not."""
    stated = (
        spec.signal_lamp != SignalLamp() or spec.cable_m or spec.cable_mm2 for spec in station.indicators
    )
    return any(stated) or station.parts != PartsSpec() or station.supply.battery_hours is not None


def exit_lamp(station: Station, spec: IndicatorSpec, sizing: Sizing) -> ExitLamp:
    given = spec.signal_lamp
    volts = given.volts or max(station.supply.lamp_volts, given.night_volts or 0)
    ma = given.ma or max(1000 * ASPECT_WATTS / volts, given.night_ma or 0)
    # Either night figure gives the other, as if the lamp were a resistor.
    night_volts = given.night_volts or volts * (given.night_ma or ma) / ma
    night_ma = given.night_ma or ma * night_volts / volts
    lamp = ExitLamp(volts, night_volts, ma, night_ma, given.proving_ma or night_ma / 4)
    for key, value in lamp._asdict().items():
        if getattr(given, key) is None:
            _assume(sizing, f"signal_{key}", value)
    return lamp


def cable(spec: IndicatorSpec, sizing: Sizing) -> Cable:
    if spec.cable_m is None:
        _assume(sizing, "cable_m", _CABLE_M)
    return Cable(spec.cable_m or _CABLE_M, spec.cable_mm2 or CABLE_MM2)


def battery_hours(station: Station, sizing: Sizing) -> float:
    if station.supply.battery_hours is None:
        _assume(sizing, "battery_hours", _BATTERY_HOURS)
        return _BATTERY_HOURS
    return station.supply.battery_hours


def _assume(sizing: Sizing, key: str, value: float) -> None:
    sentence = _("Where the station file gives no {key}, {value} is assumed.")
    sizing.assume(sentence.format(key=key, value=decimal(f"{round(value, 1):g}")))
