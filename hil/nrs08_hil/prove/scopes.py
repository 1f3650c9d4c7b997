"""The explorations. Each is complete for the inputs it names; all at once have too many states."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product

from nrs08.core import Inputs, Mode, Timing
from nrs08_hil.prove.monitor import Command, Move
from nrs08_hil.prove.system import Setup

SETUPS = {
    "universal": Setup(Timing(), Mode.UNIVERSAL),
    "single": Setup(Timing(), Mode.SINGLE),
    "direct": Setup(Timing(), Mode.DIRECT),
    "pulsed": Setup(Timing(), Mode.DIRECT, flash_ms=500),
    "rpb": Setup(Timing(), Mode.UNIVERSAL, has_rpb=True),
}
_MODES = ("universal", "single", "direct")
_SIGNALS: Mapping[str, Mapping[str, bool]] = {
    "red": {"rcr": True},
    "green": {"e1": True, "rcr": False},
    "dark": {"rcr": False},
    "red with RSA down": {"rcr": True, "rsa_back": True},
    "dark with RSA down": {"rcr": False, "rsa_back": True},
}


@dataclass(frozen=True)
class Scope:
    free: tuple[str, ...]  # these inputs take every combination of levels, in any order
    signals: tuple[str, ...] = ()  # what the exit signal may show, where its inputs are not free
    setups: tuple[str, ...] = _MODES
    late: bool = False
    disabling: bool = False
    commands: tuple[Command, ...] = ()
    held: bool = False  # each combination is explored by itself, and never gives way to another

    def __str__(self) -> str:
        parts = [
            f"any one combination of {', '.join(self.free)}, held for ever"
            if self.held
            else f"any levels of {', '.join(self.free)}",
            self.signals and f"the exit signal {' or '.join(self.signals)}",
            self.late and "samples of any age, repeated or out of order",
            self.disabling and "outputs disabled at any step",
            self.commands and f"{' and '.join(self.commands)} at any step",
        ]
        return "; ".join(part for part in parts if part)

    def samples(self) -> list[Inputs]:
        return [
            Inputs(**signal, **dict(zip(self.free, levels, strict=True)))
            for signal in [_SIGNALS[name] for name in self.signals] or [{}]
            for levels in product((False, True), repeat=len(self.free))
        ]

    def move_sets(self) -> Iterator[tuple[Move, ...]]:
        enablings = (True, False) if self.disabling else (True,)
        commands: tuple[Command, ...] = ("", *self.commands)
        for samples in [[sample] for sample in self.samples()] if self.held else [self.samples()]:
            yield tuple(
                Move(inputs, self.late and inputs is not None, enabled, command)
                for command, enabled, inputs in product(commands, enablings, [*samples, None])
            )


def wired(setup: Setup) -> tuple[str, ...]:
    """Every input at once. `lit` takes the place of two others, and goes with RPB as in the default box."""
    left_out = ("bar_lit", "flashing_lit") if setup.has_rpb else ("lit",)
    return tuple(key for key in Inputs._fields if key not in left_out)


_COMMANDS: tuple[Command, ...] = ("latch", "reset")
_BOTH, _ALL = ("red", "green"), ("red", "green", "dark")
SCOPES = {
    "signal": Scope(("e1", "e2", "rcr"), setups=(*_MODES, "rpb")),
    "link": Scope(("e1", "rcr"), late=True, disabling=True),
    "back-contact": Scope(("e1", "rcr_back"), setups=("universal",)),
    "both-contacts": Scope(("e1", "rcr", "rcr_back"), setups=("universal",)),
    "two-reds": Scope(("rcr", "rcr_back"), setups=("universal", "rpb"), commands=_COMMANDS),
    "white": Scope(("e1", "rcr", "white"), setups=("universal",)),
    "relay": Scope(("rmi_back",), _BOTH, disabling=True, commands=_COMMANDS),
    "rsa": Scope(("rsa_back",), _ALL, setups=("universal",)),
    "rsa-reset": Scope(("rsa_back",), _ALL, setups=("rpb",), commands=("reset",)),
    "long-tests": Scope(("e2",), ("red with RSA down", "dark with RSA down"), setups=("rpb",)),
    "stuck-green": Scope(("e1", "rcr"), setups=("universal",), commands=_COMMANDS),
    "slow-relay": Scope(("rmi_back",), _BOTH, setups=("universal",), late=True),
    "bar-lamp": Scope(("bar_lit",), _ALL),
    "flasher": Scope(("flashing_lit", "flasher"), _BOTH, setups=("universal", "direct")),
    "one-sensor": Scope(("rmi_back", "lit"), _BOTH, setups=("rpb",)),
    "pulsed": Scope(("flashing_lit",), _BOTH, setups=("pulsed",)),
}
DEEP_SCOPES = {
    "all-held": Scope(wired(SETUPS["universal"]), setups=("universal",), held=True),
    "all-proving": Scope(("rmi_back", "bar_lit", "flashing_lit", "flasher"), _BOTH, setups=("universal",)),
    "all-signal": Scope(("e1", "e2", "rcr", "rcr_back", "white"), setups=("universal",)),
    "all-vital": Scope(
        ("e1", "rcr", "rmi_back"), setups=("universal",), late=True, disabling=True, commands=_COMMANDS
    ),
}
