"""Reads TOML tables key by key, in any letter case, collecting every problem with its line.

`tomllib` parses. Schema libraries know neither a key's line nor the fix, and the service would carry
one in memory for good, so the checking is done here.
"""

import math
import re
import tomllib
from collections.abc import Iterable, Iterator
from typing import Any, TypeVar

from nrs08.cause import Cause, because
from nrs08.files.causes import describe
from nrs08.files.foreign import said
from nrs08.files.problems import MOST_SHOWN, BadInput, Problem, quoted, suggest
from nrs08.files.words import N_, _

T = TypeVar("T")
Place = tuple[str | int, ...]

# tomllib's time and memory grow with the square of a key's parts. The rest is linear, but slow.
_MOST_KEY_PARTS = 8
_MOST_ITEMS = 60_000  # a station at its limits has about 25 000
_MOST_TABLES = 2000  # of one kind
# An unclosed text matches too: trying again at each of its quotes would take quadratic time.
_TEXT_OR_COMMENT = (
    r'"""(?:[^"\\]+|\\[\s\S]?|"(?!""))*"{0,5}'
    r"|'''[\s\S]*?(?:'{3,5}|\Z)"
    r'|"(?:[^"\\\n]+|\\.?)*"?'
    r"|'[^'\n]*'?"
    r"|#.*"
)
_DOTTED = re.compile(rf"\.(?:[^.=,\n]*+\.){{{_MOST_KEY_PARTS - 1}}}")
_HEADER = re.compile(r"\s*(\[\[?)([^\[\]]+)\]")
_KEY = re.compile(r"""\s*["']?([\w-]+)["']?\s*=""")
_NUMBER = re.compile(r"[+-]?\d{1,15}([.,]\d{1,2})?", re.ASCII)  # not 1.000, which is a thousand in Spain
_ODD_SPACE = re.compile(rf"{_TEXT_OR_COMMENT}|([\u00a0\u2007\u202f\u200b]+)")
_SYNTAX_FIXES = (
    (r"[\u201c\u201d\u2018\u2019]", N_('use plain quotes (") in place of curly ones')),
    (r"=\s*\d+,\d", N_("write the number with a decimal point, and no thousands separator")),
    (r'"[^"]*\\', N_("put text that has backslashes in single quotes")),
    (r"=\s*(True|False|TRUE|FALSE)\b", N_("write true or false in lower case")),
    (r"=\s*[^\s\d\"'\[{]", N_('put text in double quotes, as in key = "text"')),
    (r"^\s*[^\s=\[#][^=]*$", N_('write key = value, or start the line with "#" to make it a comment')),
)


def fold(key: str) -> str:
    return key.strip().casefold()


class Document:
    """A parsed file. Read it through `root`, then call `finish`."""

    def __init__(self, text: str, name: str) -> None:
        self.name = name
        self.problems: list[Problem] = []
        self.warnings: list[Cause] = []
        self.tables: list[Table] = []
        _refuse_excess(text, name)
        # Text pasted from a page brings no-break spaces, which TOML allows only inside quotes.
        self.text = text = _ODD_SPACE.sub(lambda found: " " * len(found[1]) if found[1] else found[0], text)
        lines = text.split("\n")
        try:
            values = tomllib.loads(text)
        except (ValueError, RecursionError) as error:
            raise BadInput(_syntax_problem(name, lines, error)) from None
        self._lines = _index_lines(lines)
        self.root = Table(self, values, (), "")

    def line(self, place: Place) -> int:
        """That of the key, or else of the nearest table around it; or 0."""
        while place and place not in self._lines:
            place = place[:-1]
        return self._lines[place] if place else 0

    def where(self, place: Place) -> str:
        return f"{self.name}:{line}" if (line := self.line(place)) else self.name

    def add(self, found: Problem) -> None:
        """Reading ends where no more problems would be shown, as wording each takes time."""
        if len(self.problems) >= MOST_SHOWN - 1:
            raise BadInput(
                *self.problems[: MOST_SHOWN - 1],
                Problem(self.name, _("has more problems than these"), _("mend these, and try again")),
            )
        self.problems.append(found)

    def finish(self) -> None:
        """Complain of every key that nobody asked for, and raise `BadInput` if anything was wrong."""
        for table in self.tables:
            table.refuse_unknown_keys()
        if self.problems:
            raise BadInput(*self.problems)


class Table:
    """Each getter returns its default when the key is absent or wrong, so that reading goes on."""

    def __init__(self, document: Document, values: dict[str, Any], place: Place, title: str) -> None:
        self.document = document
        self.title: str | Cause = title
        self._place = place
        self._asked: set[str] = set()
        self._values: dict[str, Any] = {}
        document.tables.append(self)
        for key, value in values.items():
            if fold(key) in self._values:
                self.complain(fold(key), _("is given twice, in different letter case"), _("keep one"))
            self._values[fold(key)] = value

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def problem(self, key: str | None, cause: str | Cause, fix: str | Cause) -> Problem:
        return Problem(describe(self._named(key)), describe(cause), describe(fix))

    def caution(self, key: str | None, cause: Cause, fix: Cause) -> Cause:
        """A problem that does not stop the file from opening, and so may be shown in either language."""
        return because("problem", place=self._named(key), cause=cause, fix=fix)

    def _named(self, key: str | None) -> str | Cause:
        where = self.document.where(self._place if key is None else (*self._place, key))
        if self.title:
            return because("table", line=where, title=self.title, key=f" {key}" if key else "")
        return f"{where}: {key}" if key else where

    def complain(self, key: str | None, cause: str | Cause, fix: str | Cause) -> None:
        self.document.add(self.problem(key, cause, fix))

    def warn(self, key: str | None, cause: Cause, fix: Cause) -> None:
        self.document.warnings.append(self.caution(key, cause, fix))

    def require(self, key: str, example: str) -> None:
        if key not in self:
            self.complain(
                None,
                _("{key} is missing").format(key=key),
                _("add a line like {key} = {example}").format(key=key, example=example),
            )

    def raw(self, key: str) -> Any:
        self._asked.add(key)
        return self._values.get(key)

    def text(self, key: str, default: T) -> str | T:
        value = self.raw(key)
        if isinstance(value, str) and value.strip():
            return value.strip()
        return self._wrong(key, _("text"), _("write some text in double quotes"), default)

    def choice(self, key: str, choices: Iterable[str], default: T) -> str | T:
        options = {fold(option): option for option in choices}
        value = self.text(key, None)
        if value is not None and fold(value) not in options:
            self.complain(
                key, _("{value} is not known").format(value=quoted(value)), suggest(value, options.values())
            )
        return default if value is None else options.get(fold(value), default)

    def number(self, key: str, default: T, low: float, high: float) -> float | T:
        value = self.raw(key)
        if isinstance(value, str) and _NUMBER.fullmatch(value.strip()):
            value = float(value.replace(",", "."))
        if isinstance(value, int | float) and not isinstance(value, bool) and low <= value <= high:
            return int(value) if value == math.floor(value) else value
        return self._wrong(
            key,
            _("a number from {low:g} to {high:g}").format(low=low, high=high),
            _("give one in that range"),
            default,
        )

    def integer(self, key: str, default: T, low: int, high: int) -> int | T:
        value = self.number(key, None, low, high)
        if isinstance(value, float):
            return self._wrong(key, _("a whole number"), _("leave out the fraction"), default)
        return default if value is None else value

    def flag(self, key: str, default: bool) -> bool:
        value = self.raw(key)
        if isinstance(value, bool):
            return value
        return self._wrong(key, _("true or false"), _("write one of them, without quotes"), default)

    def table(self, key: str) -> "Table":
        """The table `[key]`; an empty one if there is none."""
        value = self.raw(key)
        if not isinstance(value, dict):
            value = self._wrong(
                key, _("a table"), _("start it with the line [{key}]").format(key=key), dict[str, Any]()
            )
        return Table(self.document, value, (*self._place, key), f"[{key}]")

    def named_tables(self, key: str) -> dict[str, "Table"]:
        """The tables `[key.NAME]`, by their names as written."""
        parent = self.table(key)
        self._limit(key, len(parent._values))
        tables = {}
        for name, value in self._values[key].items() if parent._values else ():
            parent.raw(fold(name))
            if isinstance(value, dict):
                title = f"[{key}.{name}]"
                tables[name.strip()] = Table(self.document, value, (*parent._place, fold(name)), title)
            else:
                parent.complain(
                    fold(name),
                    _("stands outside a named table"),
                    _("put it under [{key}.NAME]").format(key=key),
                )
        return tables

    def tables(self, key: str) -> list["Table"]:
        """The array of tables `[[key]]`."""
        value = self.raw(key)
        if not isinstance(value, list) or not all(isinstance(item, dict) for item in value):
            value = self._wrong(
                key,
                _("a list of tables"),
                _("start each with the line [[{key}]]").format(key=key),
                list[Any](),
            )
        self._limit(key, len(value))
        return [
            Table(self.document, item, (*self._place, key, index), f"[[{key}]] {index + 1}")
            for index, item in enumerate(value)
        ]

    def skip_the_rest(self) -> None:
        """For a table whose other keys cannot be judged after an earlier problem."""
        self._asked.update(self._values)

    def refuse_unknown_keys(self) -> None:
        for key in [key for key in self._values if key not in self._asked]:
            self.complain(key, _("is not a known key here"), suggest(key, sorted(self._asked)))

    def _limit(self, key: str, tables: int) -> None:
        if tables > _MOST_TABLES:
            raise BadInput(
                Problem(
                    f"{self.document.name}: {key}",
                    _("is over the limit of {most} tables").format(most=_MOST_TABLES),
                    _("split it into several files"),
                )
            )

    def _wrong(self, key: str, wanted: str, fix: str, default: T) -> T:
        if key in self:
            value = self._values[key]
            huge = isinstance(value, int) and value.bit_length() > 64
            shown = _("that") if huge or isinstance(value, dict | list) else quoted(value)
            self.complain(key, _("{shown} is not {wanted}").format(shown=shown, wanted=wanted), fix)
        return default


def _refuse_excess(text: str, name: str) -> None:
    too_many = BadInput(
        Problem(
            name,
            _("is over the limit of {most} lines, or of as many keys, values and escapes").format(
                most=_MOST_ITEMS
            ),
            _("give a smaller file"),
        )
    )
    if max(text.count("\n"), text.count("\\")) > _MOST_ITEMS:
        raise too_many
    bare = re.sub(_TEXT_OR_COMMENT, lambda found: "\n" * found[0].count("\n"), text)
    if dotted := _DOTTED.search(bare):
        line = bare.count("\n", 0, dotted.start()) + 1
        raise BadInput(
            Problem(
                f"{name}:{line}",
                _("has a key of over {most} parts").format(most=_MOST_KEY_PARTS),
                _("write key = value, under a [table]"),
            )
        )
    if sum(map(bare.count, "=,.[{")) > _MOST_ITEMS:
        raise too_many


def _syntax_problem(name: str, lines: list[str], error: Exception) -> Problem:
    found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error), re.DOTALL)
    if not found:
        what, is_at_end, _rest = str(error).partition(" (at end of document)")
        cause = _("{cause} (at end of document)").format(cause=said(what)) if is_at_end else what
        return Problem(
            name,
            _("is not valid TOML ({cause})").format(cause=cause[:200]),
            _("close every quote and bracket"),
        )
    line = lines[int(found[2]) - 1]
    fixes = (_(fix) for pattern, fix in _SYNTAX_FIXES if re.search(pattern, line[:500]))
    repeated = "twice" in found[1] or "overwrite" in found[1]
    fix = (
        _("give each key and table once")
        if repeated
        else next(fixes, _("write it as key = value, or [table]"))
    )
    return Problem(
        f"{name}:{found[2]}",
        _("{line} is not valid TOML ({cause})").format(line=quoted(line.strip()), cause=said(found[1])[:200]),
        fix,
    )


def _index_lines(lines: list[str]) -> dict[Place, int]:
    """The line of each table and key. It need not know all of TOML, since no value is read by it."""
    index: dict[Place, int] = {}
    counts: dict[Place, int] = {}
    table: Place = ()
    for number, line in enumerate(lines, 1):
        if header := _HEADER.match(line):
            table = ()
            *parents, last = (fold(part).strip("\"'") for part in header[2].split(".", 8))
            for part in parents:
                table += (part,)
                table += (counts[table],) if table in counts else ()
            table += (last,)
            if header[1] == "[[":
                counts[table] = counts.get(table, -1) + 1
                table += (counts[table],)
            index.setdefault(table, number)
        elif key := _KEY.match(line):
            index.setdefault((*table, fold(key[1])), number)
    return index
