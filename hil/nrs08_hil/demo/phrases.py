"""The page's words for what the view names in English."""

from nrs08.files.words import NP_, pgettext
from nrs08_hil.demo.view import Notice

_STATES = {
    "starting": NP_("rig, state", "starting"),
    "running": NP_("rig, state", "running"),
    "killed": NP_("rig, state", "killed"),
    "frozen": NP_("rig, state", "frozen"),
    "up": NP_("rig, state", "up"),
    "cut": NP_("rig, state", "cut"),
    "playing": NP_("rig, state", "playing"),
    "stopped": NP_("rig, state", "stopped"),
    "bar": NP_("rig, state", "white bar"),
    "flashing": NP_("rig, state", "flashing"),
    "dark": NP_("rig, state", "dark"),
    "bar lamp": NP_("rig, state", "bar burnt"),
    "flashing lamp": NP_("rig, state", "lamp burnt"),
    "green lamp": NP_("rig, state", "green burnt"),
    "flasher": NP_("rig, state", "flasher failed"),
    "RMI": NP_("rig, state", "RMI welded"),
}


def state(value: str) -> str:
    """Of the service, a link, the script or an indicator; or a fault; or what a signal shows."""
    return pgettext("rig, state", _STATES[value]) if value in _STATES else pgettext("rig", value)


def sentence(note: Notice) -> str:
    target, what, expect = (pgettext("rig", part) for part in (note.target, note.what, note.expect))
    return f"{target}: {what}" + (f" ({expect})" if expect else "")
