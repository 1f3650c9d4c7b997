"""Reads scenarios from a CSV file, or raises `BadInput` with everything wrong in it."""

import os
import re
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from pathlib import Path
from typing import TypeVar

from nrs08.files.problems import MOST_SHOWN, BadInput, Problem, quoted, suggest
from nrs08.files.table import parse_number, read_table
from nrs08.files.text import read_text
from nrs08.files.words import _
from nrs08.observe.alarms.kinds import Kind
from nrs08_hil.plant.actions import VALUE_RANGES, Act, Value, misfit
from nrs08_hil.plant.norm import DEFENCES, ROWS, RULES, Seen, Showing
from nrs08_hil.scenario.limits import NAMES
from nrs08_hil.scenario.model import Action, Alarms, Amount, Instruction, Scenario, Upset

T = TypeVar("T")

LIMIT_MB = 5
LIMIT_NAME = 200
COLUMNS = (
    "scenario",
    "do",
    "value",
    "for_ms",
    "expect",
    "not_before_ms",
    "within_ms",
    "proves",
    "alarm",
    "note",
)
_ACTIONS: dict[str, Action] = {action.value: action for action in (*Act, *Upset) if action is not Act.SHOW}
_SHOWINGS = {showing.value: showing for showing in Showing}
_READ = tuple(column for column in COLUMNS if column != "note")
_PROVABLE = [*(f"row {n}" for n in ROWS), *(f"rule {n}" for n in RULES), *DEFENCES]
_ANY = "any"


class _BadCell(Exception):
    """The cause and the fix."""


def load_scenarios(path: str | os.PathLike[str]) -> list[Scenario]:
    return parse_scenarios(read_text(Path(path), LIMIT_MB), str(path))


def parse_scenarios(text: str, name: str = "scenario.csv") -> list[Scenario]:
    """A name in the `scenario` column starts a scenario. Without one, the file's name serves."""
    table = read_table(text, name, COLUMNS)
    ignored = _check_header(table.columns, f"{name}:{table.header_line}")
    problems: list[Problem] = []
    scenarios: dict[str, tuple[str, list[Instruction]]] = {}
    current = ""
    for line, cells in table.rows:
        if len(problems) > MOST_SHOWN:
            raise BadInput(*problems)
        place = f"{name}:{line}"
        if [_words(cell) for cell in cells] == table.columns:  # repeated, as on a printed page
            continue
        row = {column: cell for column, cell in zip(table.columns, cells, strict=False) if column}
        if any(cell for index, cell in enumerate(cells) if not any(table.columns[index : index + 1])):
            fix = _("remove it, or put a cell that holds the separator in quotes")
            problems.append(Problem(place, _("has a cell under no column"), fix))
        title = " ".join(row.get("scenario", "").split()) or ("" if current else Path(name).stem)
        if title and title.casefold() != current:
            current = title.casefold()
            if current in scenarios or len(title) > LIMIT_NAME:
                fix = _("give each scenario a name of its own, of up to {most} characters").format(
                    most=LIMIT_NAME
                )
                problems.append(
                    Problem(
                        place, _("{title} is used above, or is too long").format(title=quoted(title)), fix
                    )
                )
            scenarios[current] = title, []
        if any(row.get(column) for column in _READ if column != "scenario"):
            scenarios[current][1].append(_step(row, place, problems))
    for title, steps in scenarios.values() or [(Path(name).stem, [])]:
        if not steps:
            problems.append(
                Problem(
                    name,
                    _("scenario {title} has no steps").format(title=quoted(title)),
                    _("add a line for each"),
                )
            )
    if problems:
        raise BadInput(*problems)
    return [Scenario(title, tuple(steps), ignored) for title, steps in scenarios.values()]


def parse_order(text: str) -> tuple[Act, Value]:
    """One typed action on a track, with its number if it takes one: "flash rate 45"."""
    found = re.fullmatch(r"(stick e[0-9]|.*?)(?: ?([0-9]{1,6}))?", _words(text))
    assert found  # both parts may be empty
    try:
        word = _choice(found[1], [*_SHOWINGS, *(act for act in Act if act is not Act.SHOW)])
    except _BadCell as error:
        raise BadInput(Problem(text.strip(), *error.args)) from None
    act, number = Act.SHOW if word in _SHOWINGS else Act(word), float(found[2]) if found[2] else None
    if cause_and_fix := misfit(act, number):
        raise BadInput(Problem(text.strip(), *cause_and_fix))
    return act, _SHOWINGS.get(word, number)


def _check_header(columns: list[str], place: str) -> tuple[str, ...]:
    """Returns the user's own columns. One that looks like a slip for ours could lose a limit unseen."""
    unknown = [column for column in dict.fromkeys(columns) if column and column not in COLUMNS]
    problems = [
        Problem(
            place, _("column {column} is not known").format(column=quoted(column)), suggest(column, _READ)
        )
        for column in unknown
        if f"{column}_ms" in _READ or get_close_matches(column[:100], _READ, cutoff=0.75)
    ]
    problems += [
        Problem(place, _("{column} is given twice").format(column=c), _("keep one"))
        for c in COLUMNS
        if columns.count(c) > 1
    ]
    if "do" not in columns:
        problems.append(Problem(place, _("has no column do"), _("add it, with each step's action")))
    if problems:
        raise BadInput(*problems)
    return tuple(f"{place}, {quoted(column)}" for column in unknown)


def _step(row: dict[str, str], place: str, problems: list[Problem]) -> Instruction:
    def read(column: str, parse: Callable[[str], T]) -> T | None:
        try:
            return parse(_words(row[column])) if row.get(column) else None
        except _BadCell as error:
            problems.append(Problem(f"{place}: {column}", *error.args))
            return None

    if not row.get("do"):
        problems.append(Problem(f"{place}: do", _("is blank"), _('name an action, or write "wait"')))
    parsed = read("do", _action)
    action, value = parsed or (Act.WAIT, None)
    wants_value = value is None and (action in VALUE_RANGES or action is Act.SET_ROUTE)
    if wants_value:
        value = read("value", _open_showing) if action is Act.SET_ROUTE else read("value", _amount)
    if parsed and row.get("value") and not wants_value:
        problems.append(
            Problem(f"{place}: value", _("{do} takes none").format(do=quoted(row["do"])), _("leave it blank"))
        )
    if wants_value and not row.get("value") and action is not Act.SET_ROUTE:
        problems.append(
            Problem(f"{place}: value", _("is blank"), _("give {do} its number").format(do=quoted(row["do"])))
        )
    expect = read("expect", lambda word: _choice(word, [*Seen, _ANY]))
    step = Instruction(
        place=place,
        action=action,
        value=value,
        for_ms=read("for_ms", _amount),
        expect=Seen(expect) if expect and expect != _ANY else None,
        judged=expect != _ANY,
        not_before_ms=read("not_before_ms", _amount),
        within_ms=read("within_ms", _amount),
        proves=read("proves", lambda word: _choice(word, _PROVABLE)) or "",
        alarms=read("alarm", _alarms),
    )
    if not step.judged and (step.within_ms or step.not_before_ms or (step.proves and not step.alarms)):
        cause = _('has a limit or a "proves", but expects "any"')
        problems.append(Problem(place, cause, _("expect something, or leave those blank")))
    return step


def _words(cell: str) -> str:
    return " ".join(cell.casefold().replace("\u2212", "-").replace("\u2013", "-").split())


def _choice(word: str, choices: Iterable[str]) -> str:
    if word not in (known := list(choices)):
        raise _BadCell(_("{value} is not known").format(value=quoted(word)), suggest(word, known))
    return word


def _action(word: str) -> tuple[Action, Showing | Amount | None]:
    if found := re.fullmatch(r"row ?([0-9]{1,3})", word):
        return Act.ROW, Amount((("", float(found[1])),))
    _choice(word, [*_SHOWINGS, *_ACTIONS])
    return (Act.SHOW, _SHOWINGS[word]) if word in _SHOWINGS else (_ACTIONS[word], None)


def _alarms(text: str) -> Alarms:
    """`none`, or kinds joined by +, each perhaps after `not`."""
    if text == "none":
        return Alarms()
    terms = [term.strip() for term in text.split("+")]
    kinds = {term: _choice(term.removeprefix("not "), Kind) for term in terms}
    return Alarms(
        raised=tuple(kind for term, kind in kinds.items() if term == kind),
        clear=tuple(kind for term, kind in kinds.items() if term != kind),
    )


def _open_showing(word: str) -> Showing:
    return Showing(_choice(word, [showing for showing in Showing if showing.is_open]))


def _amount(text: str) -> Amount:
    """Numbers and the names of limits, added or subtracted. A name may be multiplied: `2*scan`."""
    terms = []
    parts = ["+", *re.split(r"(?<!\de)([+-])", text.removeprefix("+"))]
    for sign, term in zip(parts[::2], parts[1::2], strict=True):
        number, _rest, name = (part.strip() for part in term.rpartition("*"))
        if not number and not name[:1].isalpha():
            number, name = name.removesuffix("ms").strip(), ""
        elif name.removesuffix("_ms") not in NAMES:
            raise _BadCell(
                _("{name} is not the name of a limit").format(name=quoted(name)), suggest(name, NAMES)
            )
        try:
            factor = parse_number(number) if number or not name else 1
        except ValueError as error:
            cause = str(error) if number else _("{text} is negative or unfinished").format(text=quoted(text))
            raise _BadCell(cause, _("write it like 1500, 2,5 or hold + 200")) from None
        terms.append((name.removesuffix("_ms"), -factor if sign == "-" else factor))
    return Amount(tuple(terms))
