"""How long a station's box takes to tell the controller of a change. It is measured on the circuit."""

from typing import NamedTuple

from nrs08.model import Station
from nrs08_hil.plant.actions import Act
from nrs08_hil.plant.norm import Showing
from nrs08_hil.plant.plant import Plant

MOST_SKEW_MS = 80  # by which a real sensor may lengthen or shorten a pulse
_PULSES_MS = range(10, 1000, 10)


class Speeds(NamedTuple):
    """Each is that of the indicator for which it is worst."""

    least_ms: float  # for E1 or E2 to follow its lamp, either way
    open_ms: float  # from red to green, until the inputs say so
    no_red_ms: float  # and until those of red do
    dark_ms: float  # for E1 to let go
    skew_ms: float
    rsa_ms: float  # from green to RSA up; 0 without one
    ignored_ms: float  # a lamp test of this length leaves RSA down

    def of_real_parts(self) -> "Speeds":
        """Those of a finished box may be quicker than their data sheets allow."""
        return self._replace(least_ms=0, skew_ms=MOST_SKEW_MS)


def measure_speeds(station: Station) -> Speeds:
    plant, now_ms = Plant(station), 0.0

    def show(showing: Showing, for_ms: float) -> None:
        nonlocal now_ms
        for track in plant.tracks:
            track.do(Act.SHOW, showing, now_ms)
        plant.advance(now_ms := now_ms + for_ms)

    def delays_ms(since_ms: float, *keys: str) -> list[float]:
        edges = (wires[key].edges_ms for wires in plant.wires.values() for key in keys)
        return [round(each[-1] - since_ms, 3) for each in edges if each and each[-1] >= since_ms]

    show(Showing.RED, 1000)
    show(Showing.GREEN, 2000)
    rises_ms, reds_ms, rsa_ms = (
        delays_ms(1000, "e1"),
        delays_ms(1000, "rcr", "rcr_back"),
        delays_ms(1000, "rsa_back"),
    )
    show(Showing.DARK, 2 * station.timing.hold_ms + 2000)
    falls_ms, ignored_ms = delays_ms(3000, "e1"), 0
    for pulse_ms in _PULSES_MS if rsa_ms else ():
        began_ms = now_ms
        show(Showing.GREEN, pulse_ms)
        show(Showing.DARK, max(rsa_ms))
        if delays_ms(began_ms, "rsa_back"):
            break
        ignored_ms = pulse_ms
    return Speeds(
        least_ms=min(rises_ms + falls_ms),
        open_ms=max(rises_ms + reds_ms),
        no_red_ms=max(reds_ms),
        dark_ms=max(falls_ms),
        skew_ms=max(abs(rise - fall) for rise, fall in zip(rises_ms, falls_ms, strict=True)),
        rsa_ms=max(rsa_ms, default=0),
        ignored_ms=ignored_ms if rsa_ms else _PULSES_MS.stop,
    )
