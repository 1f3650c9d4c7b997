"""Which indicators each flasher feeds, and how much of it they take."""

from dataclasses import dataclass

from nrs08.model import FLASHER_INDICATORS, FlasherSpec, IndicatorSpec, Station

_EFFICIENCY = 0.8  # assumed; the norm gives only the output


@dataclass(frozen=True)
class Flasher:
    number: int
    spec: FlasherSpec  # its name is empty when the station file does not list it
    indicators: tuple[IndicatorSpec, ...]

    @property
    def tag(self) -> str:
        return f"DS{self.number}"

    def nets(self, output: int) -> tuple[str, str]:
        name = f"{self.number}{'AB'[output] * (self.spec.outputs > 1)}"
        return f"FX{name}", f"FN{name}"

    def fed_by(self, output: int) -> tuple[IndicatorSpec, ...]:
        """Two outputs take the indicators in turn, so that neighbours do not go dark together."""
        return self.indicators[output :: self.spec.outputs]

    @property
    def output_watts(self) -> float:
        """The norm gives one figure, so two outputs are taken to share it."""
        return self.spec.watts / self.spec.outputs

    @property
    def load_watts(self) -> float:
        return sum(indicator.watts for indicator in self.indicators)

    @property
    def supply_amps(self) -> float:
        """From 24 V DC, at the flasher's full rating."""
        return self.spec.watts / _EFFICIENCY / 24


def flashers_of(station: Station) -> list[Flasher]:
    """Indicators that name no flasher fill further ones in turn, up to the norm's limits."""
    users = [indicator for indicator in station.indicators if indicator.needs_flasher]
    groups = [(spec, [u for u in users if u.flasher == spec.name]) for spec in station.flashers.values()]
    unnamed = FlasherSpec(name="")
    group: list[IndicatorSpec] = []
    for user in (user for user in users if user.flasher is None):
        watts = sum(other.watts for other in group) + user.watts
        if not group or len(group) == FLASHER_INDICATORS or watts > unnamed.watts:
            groups.append((unnamed, group := []))
        group.append(user)
    return [Flasher(number, spec, tuple(fed)) for number, (spec, fed) in enumerate(groups, 1)]
