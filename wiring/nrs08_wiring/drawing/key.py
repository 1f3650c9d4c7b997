"""The sheet that explains the symbols and the numbers."""

from nrs08.files.words import N_, _
from nrs08_wiring.circuit import Kind
from nrs08_wiring.drawing.sheet import BLUE, Sheet

_MEANINGS = {
    Kind.COIL: N_("Relay coil, with its suppressor"),
    Kind.FRONT: N_("Front contact: closed while the relay is up"),
    Kind.BACK: N_("Back contact: closed while the relay is down"),
    Kind.SOLID: N_("Solid-state contact: closed while its unit is on"),
    Kind.OUTPUT: N_("Controller output, with its key in the station file"),
    Kind.INPUT: N_("Controller input, with its key in the station file"),
    Kind.SENSOR: N_("Sensor. With no terminals, the wire passes through it: x8 is eight turns"),
    Kind.UNIT: N_("Equipment, a voltage sensor (U >) or an insulation monitor (R <)"),
    Kind.WATCHDOG: N_("Input of the watchdog card"),
    Kind.TRANSFORMER: N_("Isolating transformer"),
    Kind.ISOLATOR: N_("One pole of an isolator, drawn open"),
    Kind.ARRESTER: N_("One pole of a surge arrester"),
    Kind.FUSE: N_("Fuse"),
    Kind.TERMINAL: N_("Terminal, as strip:number"),
    Kind.CORE: N_("Core of a field cable, as cable:number"),
    Kind.LAMP: N_("Lamp"),
    Kind.BELL: N_("Bell"),
    Kind.BUTTON: N_("Push button"),
    Kind.ROD: N_("Clamp of an earth rod"),
}
_NOTES = (
    N_(
        "Each rung has a blue number; the third indicator's begin at 301. "
        "Wire 27b is the second wire of rung 27: put that on both its ends."
    ),
    N_(
        "Blue brackets lead from a contact to the rung of its coil, and from a coil to those of its contacts."
    ),
    N_(
        "Nets of one name are joined: B24 on the strip XB24, and the third indicator's on XB24-3. "
        "A dashed wire runs inside a part."
    ),
    N_(
        "Small figures are the terminals of the part in the order list. A1 3.5 is terminal 5 of card 3 of A1."
    ),
    N_(
        "B24, N24: 24 V DC. BX, NX: the lamps' AC. FX, FN: a flasher's output. W after a net: through KW. "
        "M, PB: the commands of RMI and RPB."
    ),
    N_(
        "MS: sensor on the exit signal. VR: voltage on its red lamp. FT: fuse at the interlocking. "
        "RCR: red control relay. RCB: white."
    ),
    N_(
        "TP: lamp-test filter. RSA: open-signal relay. TA: its timer, if apart. RPB: bar permission relay. "
        "RMI: the indicator's relay."
    ),
    N_(
        "KW: watchdog relay. RV: its repeater. KH: healthy. TL: pulses for the inputs. DS: flasher. "
        "RF: flashing relay. TF: its timer. CS, VS: proving."
    ),
    N_(
        "G1, G2, G3: 24 V supply, UPS and battery. IM: insulation monitor. FV: surge arrester. "
        "QS: isolator. FS, FG, FD: supply fuses. A0: the Pi. G4: its converter. U: cabinet."
    ),
)


def key_sheet() -> Sheet:
    sheet = Sheet(_("Key to the drawings"))
    sheet.group("key")
    rows = (len(_MEANINGS) + 1) // 2
    for number, (kind, meaning) in enumerate(_MEANINGS.items()):
        x, y = 180 + 720 * (number // rows), 80 + 68 * (number % rows)
        sheet.wire((x - 56, y), (x - 24, y))
        sheet.wire((x + 24, y), (x + 56, y))
        sheet.place(kind, x, y)
        if kind is Kind.COIL:
            sheet.place("suppressor", x, y)
        if kind is Kind.SENSOR:
            sheet.text("I >", x, y + 4, 12)
        sheet.text(_(meaning), x + 90, y + 6, 18, "start", room=570)
    for number, note in enumerate(_NOTES):
        sheet.text(
            _(note), 124, 764 + 33 * number, 18, "start", room=1420, colour=BLUE if number < 2 else "black"
        )
    return sheet
