"""What a cell of a list of signals says. One that cannot be told raises `Unclear`."""

import re

from nrs08.core import Mode
from nrs08.files.problems import quoted
from nrs08.files.table import parse_flag, parse_number
from nrs08.files.toml import fold
from nrs08.files.words import _
from nrs08.station.list_headings import UNITS, unit_in, words_of
from nrs08.station.reader import LIMIT_NAME
from nrs08.station.site import RANGES

Value = str | bool | float | list[int]

TICKS = ("x", "✓", "✔")
YES = (*TICKS, "s", "sí", "si", "y", "yes", "verdadero", "true")
NO = ("n", "no", "falso", "false", "0")
DASHES = ("-", "\u2013", "\u2014")
_MODES = {
    tuple(words_of(words)): mode
    for mode, spellings in (
        (
            Mode.UNIVERSAL,
            "universal, dos aspectos, 2 aspectos, dos, two aspect, two aspects, 2 aspects, two, 2",
        ),
        (Mode.DIRECT, "direct, directo, directa"),
        (
            Mode.SINGLE,
            "single, simple, un aspecto, un solo aspecto, 1 aspecto, monoaspecto, uno, single aspect, "
            "one aspect, 1 aspect, one, 1",
        ),
    )
    for words in spellings.split(", ")
}
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{2,4}(\s.*)?|\d\d?-[a-z]{3,4}\.?(-\d+)?|[a-z]{3,4}\.?-\d\d")
_MONTH = re.compile("ene|feb|mar|abr|may|jun|jul|ago|sep|oct|nov|dic|jan|apr|aug|dec")
_FIGURE = re.compile(r"(?:(\d+) ?[x\u00d7] ?)?(.*?\d) ?([^\W\d]\w*)?\.?", re.IGNORECASE)  # 7 x 1,5 mm²
_DITTO = re.compile(r"([ií]dem|[ií]d\.|ditto)?\W*")  # or any cell of marks alone
_MOST_WORDS = 3


class Unclear(Exception):
    def __init__(self, cause: str, fix: str, text: str = "") -> None:
        self.cause, self.fix = cause.format(text=quoted(text)), fix


def value_of(meaning: str, text: str, heading: str) -> Value | None:
    """None if the cell says nothing."""
    if text.startswith("="):
        cause = _("{text} is a formula whose result was not saved")
        raise Unclear(cause, _("open the list in Excel and save it, or type the value"), text)
    if text and meaning in ("yellow", "white"):
        return _has_lamp(text)
    if not text or text in DASHES:
        return None
    if meaning in UNITS:
        return _figure(meaning, text, unit_in(heading))
    if meaning == "spare_cores":
        return _cores(text)
    return _mode(text) if meaning == "mode" else _name(meaning, text)


def names_a_mode(text: str) -> bool:
    """In words that are unlikely to mean anything else."""
    return tuple(words_of(text)) in _MODES and len(text) >= len("direct")


def _mode(text: str) -> str:
    if mode := _MODES.get(tuple(words_of(text))):
        return mode.value
    raise Unclear(_("{text} is not a mode"), _("write universal, direct or single"), text)


def _has_lamp(text: str) -> bool:
    word = {"s": "sí", "y": "yes", "n": "no"}.get(fold(text), fold(text))
    try:
        return word not in DASHES and (word in TICKS or parse_flag(word))
    except ValueError:
        cause = _("{text} does not say whether the signal has that white or yellow lamp")
        raise Unclear(cause, _("write yes or no"), text) from None


def _figure(key: str, text: str, heading_unit: str) -> float:
    found, (own_unit, *_others), (least, most) = _FIGURE.fullmatch(text[:LIMIT_NAME]), UNITS[key], RANGES[key]
    fix = _("write one number from {least} to {most} {unit}, with no thousands separator").format(
        least=least, most=most, unit=own_unit.replace("ma", "mA")
    )
    unit = " ".join(words_of(found[3] or heading_unit or own_unit)) if found else ""
    if not found or unit not in UNITS[key] or (found[1] and key != "cable_mm2"):
        raise Unclear(_("{text} is not a figure that fits its column"), fix, text)
    try:
        value = round(parse_number(found[2]) * UNITS[key][unit], 6)
    except ValueError as error:
        raise Unclear(str(error).replace("{", "{{").replace("}", "}}"), fix) from None
    if not least <= value <= most:
        raise Unclear(_("{text} is not a figure that fits its column"), fix, text)
    return int(value) if value.is_integer() else value


def _cores(text: str) -> list[int]:
    if found := re.fullmatch(r"\[?(\d\d?) ?(?:[-,;/&+ ]|y|and) ?(\d\d?)\]?", text, re.ASCII):
        return [int(found[1]), int(found[2])]
    raise Unclear(_("{text} is not two cores"), _('write them like "5 and 6"'), text)


def _name(meaning: str, text: str) -> str | None:
    folded = fold(text)
    if meaning == "name" and folded in YES:
        return None
    if _DATE.fullmatch(folded) and (_MONTH.search(folded) or not re.search("[a-z]", folded)):
        cause = _("{text} is a date, which a spreadsheet makes of a name like 1/3")
        raise Unclear(cause, _("format the column as text, and type the name again"), text)
    is_prose = len(text.split()) > _MOST_WORDS or re.search("[;:,&+]| (y|and) ", folded)
    if (
        len(text) > LIMIT_NAME
        or not text.isprintable()
        or text[0] == "#"
        or _DITTO.fullmatch(folded)
        or (meaning == "signal" and is_prose)
        or (meaning == "flasher" and len(text) > 1 and folded in (*YES, *NO))
    ):
        cause = _("{text} does not look like a name")
        raise Unclear(cause, _("write it like S1/3, and move notes to another column"), text)
    return text
