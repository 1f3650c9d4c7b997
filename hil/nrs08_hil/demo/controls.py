"""The orders that the demo's buttons give. Each is named by its English words."""

from typing import NamedTuple

from nrs08.files.words import NP_
from nrs08_hil.plant.actions import Act, Value
from nrs08_hil.plant.norm import Showing
from nrs08_hil.scenario.model import Upset

SERVICE, SCRIPT = NP_("rig", "service"), NP_("rig", "script")
OPEN, CLOSE = NP_("rig", "open the signal"), NP_("rig", "close the signal")
WELD, MEND, RESET = NP_("rig", "weld the bar's relay, RMI"), NP_("rig", "repair"), NP_("rig", "reset")
PROVE = NP_("rig", "open, to prove it")
PLAY, STOP = NP_("rig", "play"), NP_("rig", "stop")

SIGNAL_ORDERS: dict[str, tuple[Act, Value]] = {
    OPEN: (Act.SET_ROUTE, Showing.GREEN),
    CLOSE: (Act.TRAIN_PASSES, None),
    WELD: (Act.WELD_RMI, None),
    MEND: (Act.MEND, None),
    PROVE: (Act.SET_ROUTE, Showing.GREEN),
    NP_("rig", "open at yellow"): (Act.SET_ROUTE, Showing.YELLOW),
    NP_("rig", "open at flashing green"): (Act.SET_ROUTE, Showing.FLASHING_GREEN),
    NP_("rig", "shunt"): (Act.SHUNT, None),
    NP_("rig", "light yellow with red"): (Act.SHOW, Showing.YELLOW_RED),
    NP_("rig", "burn the green lamp"): (Act.BURN_GREEN, None),
    NP_("rig", "burn the bar lamp"): (Act.BURN_BAR, None),
    NP_("rig", "burn a flashing lamp"): (Act.BURN_FLASHING_LAMP, None),
    NP_("rig", "fail the flasher"): (Act.FAIL_FLASHER, None),
}
SERVICE_ORDERS = {
    NP_("rig", "kill"): Upset.KILL,
    NP_("rig", "freeze"): Upset.FREEZE,
    NP_("rig", "start"): Upset.START,
}
LINK_ORDERS = {NP_("rig", "cut"): Upset.UNPLUG_LINK, NP_("rig", "restore"): Upset.RESTORE_LINK}


class Click(NamedTuple):
    target: str  # a signal, a link, `SERVICE` or `SCRIPT`
    what: str
