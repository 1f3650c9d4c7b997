"""`make generate`: rewrites the manual's tables from the code, in both languages.

A table stands under the comment `<!-- generated: NAME -->`. The code gives its rows and their first cells.
Its heading and any further columns are written by hand in the page, and each such cell stays with its row.
"""

import re

from nrs08.core import Timing
from nrs08.files.words import _, language, speaking
from nrs08.model import DeadMan
from nrs08.observe.alarms.kinds import WRONG_SIDE, Kind, wording
from nrs08.site.commission.steps import _unpowered
from nrs08.station.list_headings import _HEADINGS, REMARK, UNITS
from nrs08.station.profile import load_profile, shipped_profiles
from nrs08.station.reader import _TIMING_RANGES_MS
from tests.manual import findings as words_of_findings
from tests.manual.pages import ENGLISH_OF, ROOT

TABLE = re.compile(r"(<!-- generated: (\w+) -->\n(\|.*\n)\|.*\n)((?:\|.*\n)*)")
ENGLISH = (*sum(ENGLISH_OF.values(), ()), "behaviour.md")
BILINGUAL = "glossary.md"
LANGUAGE_OF = {
    ROOT / "docs" / name: "es" if name in ENGLISH_OF else "en" for name in (*ENGLISH_OF, *ENGLISH, BILINGUAL)
}
DEAD_MEN = {
    DeadMan.NONE: ("None", "Ninguno"),
    DeadMan.WATCHDOG: ("Watchdog, {} ms", "Watchdog, {} ms"),
    DeadMan.PULSE: ("Timed pulse, {} ms", "Pulso temporizado, {} ms"),
    DeadMan.PRESET: ("Watchdog set by hand, {} ms", "Watchdog ajustado a mano, {} ms"),
}


def either(english, spanish):
    return spanish if language() == "es" else english


def alarms():
    for kind in Kind:
        yield f"`{kind}`{' ‼' * (kind in WRONG_SIDE)}", wording(kind, language()).cause


def findings():
    return words_of_findings.rows(either)


def timing():
    for key, (least, most) in _TIMING_RANGES_MS.items():
        yield f"`{key}`", f"{getattr(Timing(), key):g}", f"{least}–{most}"  # noqa: RUF001


def headings():
    for key, others in _HEADINGS.items():
        if key != REMARK:
            yield f"`{key}`" + (f" ({', '.join(UNITS[key])})" if key in UNITS else ""), others


def profiles():
    for name, path in shipped_profiles().items():
        profile = load_profile(path)
        dead_man = either(*DEAD_MEN[profile.dead_man]).format(profile.unit_ms)
        doubt = either(". **In doubt**", ". **Dudoso**") * profile.dead_man_in_doubt
        points = "—" if profile.inputs is None else f"{profile.inputs}/{profile.outputs}"
        yield f"`{name}`", profile.driver.removeprefix("modbus-").upper(), points, dead_man + doubt


def notes():
    for name, path in shipped_profiles().items():
        if note := _(load_profile(path).note):
            yield f"`{name}`", note[0].upper() + note[1:]


def steps():
    """Those that come before the Pi has power, so that no command can give them."""
    for step in _unpowered(None):
        yield step.key, step.do, step.expect


ROWS = {rows.__name__: rows for rows in (alarms, findings, timing, headings, profiles, notes, steps)}


def cells_of(line):
    return [cell.strip() for cell in line.strip()[1:-1].split("|")]


def _rewritten(table):
    top, name, heading, body = table.groups()
    before = {cells[0]: cells for cells in map(cells_of, body.splitlines())}
    blank = [""] * len(cells_of(heading))
    rows = ([*row, *before.get(row[0], blank)[len(row) :]] for row in ROWS[name]())
    return top + "".join(f"| {' | '.join(row)} |\n" for row in rows)


def fresh(page):
    with speaking(LANGUAGE_OF[page]):
        return TABLE.sub(_rewritten, page.read_text("utf-8"))


if __name__ == "__main__":
    for page in LANGUAGE_OF:
        page.write_text(fresh(page), "utf-8")
