"""What the demo shows. It comes from the rig's wires alone, never from the service."""

from collections.abc import Mapping
from dataclasses import dataclass

from nrs08_hil.plant.norm import Seen, due
from nrs08_hil.plant.plant import Track
from nrs08_hil.plant.trace import BAR_LAMP, FLASHING_LAMPS, Wires

_DARK_MS = 700  # longer than the flasher's dark phase


@dataclass(frozen=True)
class SignalView:
    name: str
    link: str
    showing: str
    lamps: Mapping[str, bool]  # the exit signal's, by colour
    relays: Mapping[str, bool]  # E1, E2, RCR, RSA and RMI
    flashing_lit: bool
    seen: Seen | None  # None while it is too early to tell dark from flashing
    row: int | None
    faults: tuple[str, ...]


@dataclass(frozen=True)
class Notice:
    number: int
    at_s: float
    target: str
    what: str
    expect: str


@dataclass(frozen=True)
class View:
    station: str
    at_s: float
    service: str
    links: Mapping[str, str]
    playing: bool
    signals: tuple[SignalView, ...]
    notes: tuple[Notice, ...]


def look_at(track: Track, wires: Wires, now_ms: float) -> SignalView:
    signal, defects = track.conditions.signal, track.conditions.defects
    levels = [
        wires[key].level != key.endswith("_back") for key in ("e1", "e2", "rcr", "rsa_back", "rmi_back")
    ]
    faults = [*defects, *(f"{colour} lamp" for colour in signal.burnt)]
    faults += ["RMI"] * track.conditions.is_welded
    return SignalView(
        name=track.name,
        link=track.indicators[0].bar_output.device,
        showing=signal.showing,
        lamps=track.lamps._asdict(),
        relays=dict(zip(("E1", "E2", "RCR", "RSA", "RMI"), levels, strict=True)),
        flashing_lit=wires[FLASHING_LAMPS].level,
        seen=_seen(wires, now_ms),
        row=due(signal.row, defects)[0] if signal.row and not track.conditions.is_welded else None,
        faults=tuple(sorted(faults)),
    )


def _seen(wires: Wires, now_ms: float) -> Seen | None:
    bar, flashing = wires[BAR_LAMP], wires[FLASHING_LAMPS]
    if bar.level:
        return Seen.BAR
    bar_ms, flash_ms = (wire.edges_ms[-1] if wire.edges_ms else -_DARK_MS for wire in (bar, flashing))
    if flashing.level or (flash_ms > bar_ms and now_ms - flash_ms < _DARK_MS):
        return Seen.FLASHING
    return Seen.DARK if now_ms - max(bar_ms, flash_ms) >= _DARK_MS else None
