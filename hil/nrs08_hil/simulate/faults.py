"""What can go wrong in a run."""

from dataclasses import dataclass
from enum import StrEnum

from nrs08.station import Station
from nrs08_hil.modules import Fault
from nrs08_hil.plant.norm import Defect


class Trouble(StrEnum):
    # Of a device
    LOST_FRAME = "one lost frame"
    MISREPLY = "bad replies"
    SLOW = "slow unit"
    CUT = "link cut"
    RESTART = "module restart"
    HABIT = "a habit costs one try"  # never drawn: see `Link.excuse`
    # Of a device's inputs
    FROZEN_INPUTS = "inputs frozen"
    DIP = "all inputs read 0"
    # Of the service
    FREEZE = "freeze"
    KILL = "kill"
    STOP = "stop"
    POWER_CUT = "power cut"
    # Orders
    RESET = "reset"
    ISOLATE = "isolate"
    RESTORE = "restore"
    ACCEPT = "accept"
    TEST = "test"
    # Of the store
    DEAD_DISK = "disk fails"
    READ_ONLY_DISK = "disk is read-only"
    BAD_SYNC = "syncs fail"
    FULL_DISK = "disk is full"
    HUNG_DISK = "disk hangs"
    STATE_IN_RAM = "state folder lies in RAM"
    STORE_DELETED = "store deleted"
    NEW_BOX = "the box is new"  # any other has been upgraded
    # Of an indicator
    STUCK_ON = "coil stuck on"
    STUCK_OFF = "coil stuck off"
    WELD = "RMI welded"
    RIPPLE = "ripple on E1"
    STUCK_E1 = "E1 stuck on"
    DEFECT = "lamp or flasher failed"


class Edit(StrEnum):
    """What is done while the service is down."""

    RENAME = "indicator renamed"
    READDRESS = "address changed"
    BOTH = "name and address changed"
    LOSE_ENTRY = "an entry of the store lost"
    LOSE_STORE = "the store lost"
    RECOVER = "a backup recovered"
    NEW_CARD = "a backup recovered on a new card"


class Moment(StrEnum):
    """Where in its work a freeze catches the service."""

    WAITING = "while it waits"
    WORKING = "before a reading of the clock"
    SENDING = "with a frame in hand"


OF_A_DEVICE = (
    Trouble.LOST_FRAME,
    Trouble.MISREPLY,
    Trouble.SLOW,
    Trouble.CUT,
    Trouble.RESTART,
    Trouble.HABIT,
)
OF_THE_INPUTS = (Trouble.FROZEN_INPUTS, Trouble.DIP)
DEATHS = (Trouble.KILL, Trouble.STOP, Trouble.POWER_CUT)
PAUSES = (Trouble.FREEZE, *DEATHS)
ORDERS = (Trouble.RESET, Trouble.ISOLATE, Trouble.RESTORE, Trouble.ACCEPT, Trouble.TEST)
RECOVERIES = (Edit.RECOVER, Edit.NEW_CARD)
BAD_WRITES = (Trouble.DEAD_DISK, Trouble.READ_ONLY_DISK, Trouble.BAD_SYNC)
OF_THE_DISK = (*BAD_WRITES, Trouble.FULL_DISK, Trouble.HUNG_DISK, Trouble.STATE_IN_RAM)


@dataclass(kw_only=True, eq=False)
class Mishap:
    """One fault of any kind. If it is a bad reply, `fault` is what the emulated module is given."""

    trouble: Trouble
    start_ms: float
    end_ms: float
    subject: str = ""  # a device or an indicator
    fault: Fault | None = None
    delay_ms: float = 0  # what a slow unit takes over a request
    only_reads: bool = False  # a slow unit is as quick as ever over writes
    is_aimed: bool = False  # it waits for the next write that moves an indicator's coil, and begins with it
    is_silent: bool = False  # a cut gives no error, only silence
    moment: Moment = Moment.WAITING
    clock_readings: int = 0  # those that pass before a freeze
    defect: Defect | None = None
    edit: Edit | None = None  # of a death
    disk_changes: int | None = None  # a death waits for this many more, and comes just before the next

    def __str__(self) -> str:
        details = [self.subject, self.defect or "", self.edit or ""]
        if fault := self.fault:
            details += [fault.kind, "executed" if fault.executed else "not executed"]
            details.append(f"functions {sorted(fault.functions)}" if fault.functions else "")
            details.append(f"{fault.times} times" if fault.times else "")
        if self.delay_ms:
            details.append(f"{self.delay_ms:.0f} ms over each {'read' if self.only_reads else 'request'}")
        details += ["in silence" if self.is_silent else "", self.moment if self.trouble in PAUSES[:1] else ""]
        return ", ".join(filter(None, [self.trouble, *details]))


def knows_a_dip(station: Station, device: str) -> bool:
    """Whether it has contacts that are never all off in a healthy box."""
    others = {
        point: key
        for inputs in (spec.inputs for spec in station.indicators)
        for key, point in inputs.items()
        if key in ("rcr", "rmi_back", "rsa_back") and "rcr_back" in inputs
        if point.device == device == inputs["rcr_back"].device
    }
    return len(others) >= 2 and set(others.values()) != {"rsa_back"}
