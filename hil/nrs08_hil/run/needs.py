"""What a scenario needs that a track or the bench lacks."""

from nrs08.model import DeadMan, IndicatorSpec
from nrs08_hil.attach.attachment import Attachment
from nrs08_hil.modules.station import MODBUS
from nrs08_hil.plant.actions import BOX_FAULTS
from nrs08_hil.plant.plant import Track
from nrs08_hil.scenario.moves import Need, ScenarioPlan


def lacks(attachment: Attachment, plan: ScenarioPlan, track: Track) -> Need | None:
    for indicator in track.indicators:
        if missing := sorted(plan.needs - _has(attachment, indicator)):
            return missing[0]
        if not all(attachment.can(action, indicator) for action in plan.actions):
            return Need.INJECTION
        if plan.actions & BOX_FAULTS and "e1" not in attachment.watched(indicator).wires:
            return Need.INJECTION  # the inside of a finished box is out of reach
        if not plan.inputs <= _witnesses(attachment, indicator):
            return Need.PROVING
    return None


def _witnesses(attachment: Attachment, indicator: IndicatorSpec) -> set[str]:
    """Its inputs, and the names in `plan` for what several can tell."""
    inputs, home = indicator.inputs, indicator.inputs["e1"].device
    contacts = {key for key, point in inputs.items() if point.device == home}
    others = {
        "bar": bool(inputs.keys() & {"lit", "bar_lit"}),
        "lamps": bool(inputs.keys() & {"lit", "flashing_lit"}),
        "alive": bool(attachment.plant.station.devices[home].alive),
        "contacts": "rcr_back" in contacts and len(contacts & {"rcr", "rmi_back", "rsa_back"}) > 1,
    }
    return {*inputs, *(name for name, present in others.items() if present)}


def _has(attachment: Attachment, indicator: IndicatorSpec) -> set[Need]:
    devices = attachment.plant.station.devices
    has = {
        Need.ALARMS: attachment.sees_alarms,
        Need.YELLOW: "e2" in indicator.inputs,
        Need.RCR: "rcr" in indicator.inputs,
        Need.RCR_BACK: "rcr_back" in indicator.inputs,
        Need.FLASHING_LAMPS: indicator.mode != "single",
        Need.FLASHER: indicator.needs_flasher,
        Need.LINK: devices[indicator.inputs["e1"].device].driver in MODBUS,
        Need.DEAD_MAN: devices[indicator.bar_output.device].dead_man is not DeadMan.NONE,
    }
    return {need for need, present in has.items() if present}
