"""Every alarm, with its cause and what to do."""

from enum import StrEnum
from typing import NamedTuple

from nrs08.files.words import N_, _, speaking


class Kind(StrEnum):
    """In the order in which they are listed: the gravest first."""

    RMI_STUCK_UP = "rmi_stuck_up"
    BAR_UNCOMMANDED = "bar_uncommanded"
    GREEN_RED = "green_red"
    RSA_DISAGREES = "rsa_disagrees"
    RCR_FAILED = "rcr_failed"
    KW_STUCK_UP = "kw_stuck_up"
    RSA_HELD = "rsa_held"
    LONG_TESTS = "long_tests"
    YELLOW_RED = "yellow_red"
    SCAN_STALLED = "scan_stalled"
    LINK_LOST = "link_lost"
    INPUTS_DEAD = "inputs_dead"
    UNSAFE_STATION = "unsafe_station"
    STORE = "store"
    NOT_ACCEPTED = "not_accepted"
    BAR_LAMP = "bar_lamp"
    FLASHING_LAMP = "flashing_lamp"
    FLASHER = "flasher"
    LAMPS_STEADY = "lamps_steady"
    LAMPS_UNPROVED = "lamps_unproved"
    FLASHING_UNCOMMANDED = "flashing_uncommanded"
    RMI_STUCK_DOWN = "rmi_stuck_down"
    EXIT_DARK = "exit_dark"
    RCR_DISAGREES = "rcr_disagrees"
    RED_PULSES = "red_pulses"
    INPUT_CHATTER = "input_chatter"
    LINK_SLOW = "link_slow"
    SUPPLY_LOST = "supply_lost"
    WATCHDOG_TRIPPED = "watchdog_tripped"
    INPUTS_STALE = "inputs_stale"
    RECORDER = "recorder"
    RECORDS_LOST = "records_lost"
    BACKUP = "backup"
    ISOLATED = "isolated"


BAR_MAY_BE_LIT = frozenset({Kind.RMI_STUCK_UP, Kind.BAR_UNCOMMANDED})
"""The driver may be seeing a bar that the exit signal does not warrant."""

WRONG_SIDE = BAR_MAY_BE_LIT | {
    Kind.GREEN_RED,
    Kind.RSA_DISAGREES,
    Kind.RCR_FAILED,
    Kind.KW_STUCK_UP,
    Kind.RSA_HELD,
    Kind.LONG_TESTS,
}
"""Those, and each failure of a defence against such a bar."""


class Wording(NamedTuple):
    cause: str
    action: str


ENGLISH = {
    Kind.RMI_STUCK_UP: Wording(
        N_("RMI was up against its command: the bar may be lit with the exit signal closed"),
        N_(
            "Warn the signaller now. If the box has no RPB, cut the bar's feed. Check RMI, RPB and their "
            "outputs. Have the signal opened once, then run nrs08 reset"
        ),
    ),
    Kind.BAR_UNCOMMANDED: Wording(
        N_("The bar draws current although it is commanded off"),
        N_(
            "Warn the signaller now. Cut the bar's feed, and look for a welded contact or a cross in the "
            "cable"
        ),
    ),
    Kind.SCAN_STALLED: Wording(
        N_("A scan loop has stopped; its outputs are left to their dead-man"),
        N_("Restart the service if systemd does not, and keep its log"),
    ),
    Kind.LINK_LOST: Wording(
        N_("The I/O device does not answer or obey; the indicators that need it are commanded off the bar"),
        N_("Check the device's supply, its cable and its address"),
    ),
    Kind.INPUTS_DEAD: Wording(
        N_("The device's inputs are frozen or have no supply; the indicators that need them get no bar"),
        N_("Check the 24 V of its inputs, and the timer that keeps its alive inputs pulsing"),
    ),
    Kind.UNSAFE_STATION: Wording(
        N_("The station file is unsafe for this indicator, so it is never given the bar"),
        N_("Run nrs08 check, mend the file as it says, and restart the service"),
    ),
    Kind.STORE: Wording(
        N_("Latches and isolations cannot be kept on the disk, so no indicator is given the bar"),
        N_("Mend the cause that is given. Do not restart before then, or a new latch would be forgotten"),
    ),
    Kind.NOT_ACCEPTED: Wording(
        N_("Nobody has accepted this box into service, so no indicator is given the bar"),
        N_(
            "On new wiring, run nrs08 commission. On a spare Pi, run nrs08 recover if that is not done, and "
            "then nrs08 accept"
        ),
    ),
    Kind.BACKUP: Wording(
        N_("The automatic backup fails, so a spare Pi could lack a latch or an isolation"),
        N_("Check the USB stick or the share, and run nrs08 backup. The indicators are not affected"),
    ),
    Kind.ISOLATED: Wording(
        N_("Isolated: it has been taken out of service, and is never given the bar"),
        N_("When the work is done, run nrs08 restore"),
    ),
    Kind.BAR_LAMP: Wording(
        N_("Bar lamp out (row 12): the indicator is dark while the exit signal is open"),
        N_(
            "Check the bar's lamp, fuse and cable, then RMI and RPB. The alarm clears when the bar next "
            "lights"
        ),
    ),
    Kind.FLASHING_LAMP: Wording(
        N_("Flashing lamps out (rows 13 and 14): the indicator is dark while the exit signal is closed"),
        N_(
            "If others on the same flasher are dark too, check the flasher; if not, these lamps and their "
            "cable"
        ),
    ),
    Kind.FLASHER: Wording(
        N_("Flasher failed (rows 15 and 16): its indicators are dark while their exit signals are closed"),
        N_("Check the flasher's 24 V supply and its fuse, or replace it"),
    ),
    Kind.LAMPS_STEADY: Wording(
        N_("The indicator draws a steady current where its lamps should flash"),
        N_("Look at it. If the lamps do not flash, replace the flasher; if they do, check the sensor CS"),
    ),
    Kind.FLASHING_UNCOMMANDED: Wording(
        N_("The flashing lamps read as lit along with the bar, so dark ones might go unnoticed"),
        N_("Look at the indicator. If it shows the bar alone, check the lamps' current sensor and its input"),
    ),
    Kind.RMI_STUCK_DOWN: Wording(
        N_("RMI stayed down when commanded up: the bar does not light"),
        N_("Check RMI's coil, its output and the contacts in series. The alarm clears when RMI next rises"),
    ),
    Kind.EXIT_DARK: Wording(
        N_("Exit signal dark (row 8): no green, no yellow and no voltage on red"),
        N_("Check the exit signal's lamps and feed. If it is lit, check the E1 and E2 sensors and RCR"),
    ),
    Kind.YELLOW_RED: Wording(
        N_("Exit signal shows yellow and red together (row 9)"),
        N_(
            "Report it to the interlocking's maintainer. If the signal looks right, check the E2 sensor and "
            "RCR"
        ),
    ),
    Kind.GREEN_RED: Wording(
        N_("Green was seen together with red. A stuck E1 would light the bar against a dark exit signal"),
        N_(
            "If the signal looks right, check the E1 sensor and RCR; if not, tell the interlocking's "
            "maintainer. Then run nrs08 reset"
        ),
    ),
    Kind.RSA_DISAGREES: Wording(
        N_("RSA disagrees with E1 and E2 on whether the exit signal is lit, so the bar is withheld"),
        N_(
            "Check the three current sensors, RSA and its timers. Have the signal opened and closed, then "
            "run nrs08 reset"
        ),
    ),
    Kind.RCR_FAILED: Wording(
        N_("rcr and rcr_back disagreed on red: one red channel has failed, so the bar is withheld"),
        N_(
            "Check both red channels, their fuses and their taps. Have the signal opened and closed, then "
            "run nrs08 reset"
        ),
    ),
    Kind.RSA_HELD: Wording(
        N_("Lamp tests move RSA, which is then no defence, so the bar is withheld"),
        N_(
            "Set RSA's filter TP longer than the tests, or fit one; or mend a sensor that chatters. Have "
            "the signal opened and closed, then run nrs08 reset"
        ),
    ),
    Kind.KW_STUCK_UP: Wording(
        N_("The watchdog relay KW did not release when its heartbeat stopped, so the bar is withheld"),
        N_("Check KW, its card and the kw_back wire, then run nrs08 reset"),
    ),
    Kind.RCR_DISAGREES: Wording(
        N_("RCR's front and back contacts disagree; either one saying red counts as red"),
        N_("Check the red lamp, the red relays and their wires. The alarm clears when both next say red"),
    ),
    Kind.LONG_TESTS: Wording(
        N_(
            "Pulses of green or yellow at red last as long as an opening, and would count as one at a dark "
            "signal"
        ),
        N_("Isolate the indicator. Replace the sensor of E1 or E2 if it has grown slow; or run nrs08 survey"),
    ),
    Kind.LAMPS_UNPROVED: Wording(
        N_("The flashing lamps have not been seen to flash, so they may be dark"),
        N_("Check the lamps, and the back contacts of RMI and RPB for one that keeps opening"),
    ),
    Kind.RED_PULSES: Wording(
        N_("Red came for an instant at an open signal, as in a lamp test. Each time the bar goes out"),
        N_(
            "Ask the interlocking's maintainer to stop testing red at an open signal; or look for a loose "
            "wire"
        ),
    ),
    Kind.INPUT_CHATTER: Wording(
        N_("An input keeps dropping out for a moment, so the bar may blink or stay out"),
        N_("Look for a loose wire, or a sensor that follows the mains ripple; fit one with a steady output"),
    ),
    Kind.LINK_SLOW: Wording(
        N_("The link is too slow: reactions take longer than they should, and the bar may blink"),
        N_("State the module's real reply_ms and follow nrs08 check, or use a quicker module or link"),
    ),
    Kind.SUPPLY_LOST: Wording(
        N_("Supply lost"),
        N_("Check its breaker and its source, and that the other supply or the battery carries the load"),
    ),
    Kind.WATCHDOG_TRIPPED: Wording(
        N_("The device's watchdog released its outputs, or the device restarted"),
        N_(
            "It is armed again without help. If it recurs, check the link, the device's supply and the CPU "
            "load"
        ),
    ),
    Kind.INPUTS_STALE: Wording(
        N_("The inputs went unread for too long, so any lit bar was withdrawn for a moment"),
        N_("If it recurs, check the link and the CPU load"),
    ),
    Kind.RECORDER: Wording(
        N_("The recorder cannot write; the indicators are not affected"),
        N_("Free disk space, close any program that holds the database, or replace the card"),
    ),
    Kind.RECORDS_LOST: Wording(
        N_("Some events are missing from the records; the gap is marked"),
        N_("Read the gap's cause in nrs08 log. If the database was corrupt, replace the card"),
    ),
}


def wording(kind: str, language: str) -> Wording:
    """A kind that only another release knows stands under its own name."""
    with speaking(language):
        return Wording(*map(_, ENGLISH[Kind(kind)])) if kind in ENGLISH else Wording(kind, "")
