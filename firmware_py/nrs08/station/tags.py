"""The tags of each indicator's parts. The dossier draws them, and commissioning names them on the Pi."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from nrs08.files.toml import fold
from nrs08.model import Driver, IndicatorSpec, Station


class Red(NamedTuple):
    """One channel that senses the red lamp: by a tap with its fuse, or else by a current sensor."""

    relay: str
    key: str  # the input that it gives
    fuse: str = ""
    sensor: str = ""


@dataclass(frozen=True, kw_only=True)
class Tags:
    """Empty where its circuit has no such part. A signal's parts have the number of its first indicator."""

    e1: str
    e2: str
    white: str
    sensor: str  # MS A
    timer: str  # TP, or in a released box TA
    rsa: str
    reds: tuple[Red, ...]
    rcr: str  # in the bar's feed of a box with RPB
    coil_contacts: str  # the relays that can hold its RMI down
    rmi: str
    rpb: str
    bar: str
    bar_fuse: str
    bar_pair: str  # its terminals in the box
    lamps: str
    lamps_fuse: str
    head_pair: str  # the flashing lamps' terminals in the indicator
    rod: str


def tags_of(station: Station, kinds: Mapping[str, str] | None = None) -> dict[str, Tags]:
    """By indicator. Those that repeat one signal share its parts, if their outputs are guarded alike.

    `kinds` gives each device's kind of output, where a catalogue knows more than the station file.
    """
    groups: dict[Hashable, list[tuple[int, IndicatorSpec]]] = {}
    for number, spec in enumerate(station.indicators, 1):
        device = station.devices[spec.bar_output.device]
        kind = "relay" if device.driver is Driver.GPIO else device.profile.output_kind
        kind = kinds[device.name] if kinds else kind
        is_cut_at_the_feed = kind == "sinking" or (spec.has_rpb and kind == "relay")
        group = fold(spec.signal), device.heartbeat, is_cut_at_the_feed, spec.has_rpb
        groups.setdefault(group, []).append((number, spec))
    return {
        spec.name: _tags(station, [mate for _number, mate in mates], mates[0][0], spec, number)
        for mates in groups.values()
        for number, spec in mates
    }


def _tags(station: Station, mates: list[IndicatorSpec], first: int, spec: IndicatorSpec, own: int) -> Tags:
    keys = {key for mate in mates for key in mate.inputs}
    rsa, rcr = f"RSA{first}" * ("rsa_back" in keys), f"RCR{first}"
    a, b = f"FT{first}A", f"FT{first}C"  # B and D are in the other pole
    reds: tuple[Red, ...]
    if spec.has_rpb:
        reds = Red(f"VR{first}A", "rcr_back", a), Red(f"VR{first}B", "rcr", b)
    elif station.is_norm_box:
        reds = (Red(rcr, "rcr_back", a),)
    elif rsa and all(mate.inputs.keys() >= {"rcr", "rcr_back"} for mate in mates):
        reds = Red(f"{rcr}A", "rcr_back", a), Red(f"{rcr}B", "rcr", sensor=f"MS{first}R")
    else:
        reds = Red(f"{rcr}A", "rcr", a), Red(f"{rcr}B", "rcr_back", b)
    holding = (reds[0].relay, rcr, f"RCR{own}", rsa) if spec.has_rpb else (*(red.relay for red in reds), rsa)
    return Tags(
        e1=f"MS{first}E1",
        e2=f"MS{first}E2" * ("e2" in keys),
        white=f"RCB{first}" * ("white" in keys),
        sensor=f"MS{first}A" * bool(rsa),
        timer=(f"TP{first}" if spec.has_rpb else f"TA{first}") * bool(rsa),
        rsa=rsa,
        reds=reds,
        rcr=rcr * spec.has_rpb,
        coil_contacts=", ".join(filter(None, dict.fromkeys(holding))),
        rmi=f"RMI{own}",
        rpb=f"RPB{own}" * spec.has_rpb,
        bar=f"H{own}B",
        bar_fuse=f"F{own}B",
        bar_pair=f"X3-{own}:1, X3-{own}:2",
        lamps=f"H{own}F",
        lamps_fuse=f"F{own}F",
        head_pair=f"XH{own}:3, XH{own}:4",
        rod=f"PE{own}",
    )


def flasher_tags(station: Station) -> dict[str, str]:
    """Of those that the station file names."""
    return {name: f"DS{number}" for number, name in enumerate(station.flashers, 1)}
