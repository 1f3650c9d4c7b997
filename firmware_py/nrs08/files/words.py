"""English stands in the code, and its Spanish in the gettext catalogue es.po. A command speaks one language.

`make generate` compiles it to es.mo, which is read at the first Spanish phrase.
"""

import gettext
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from pathlib import Path

LANGUAGES = ("en", "es")
COMPILED = Path(__file__).with_name("es.mo")
_spoken = ContextVar("language", default="en")


def language() -> str:
    return _spoken.get()


@contextmanager
def speaking(chosen: str) -> Iterator[None]:
    token = _spoken.set(chosen)
    try:
        yield
    finally:
        _spoken.reset(token)


@cache
def _catalogue(chosen: str) -> gettext.NullTranslations:
    if chosen != "es":
        return gettext.NullTranslations()
    with COMPILED.open("rb") as file:
        return gettext.GNUTranslations(file)


def _(english: str) -> str:
    return english and _catalogue(language()).gettext(english)  # to gettext, "" names the header


def pgettext(context: str, english: str) -> str:
    """For an English word that has several translations."""
    return _catalogue(language()).pgettext(context, english)


def ngettext(one: str, many: str, count: int) -> str:
    return _catalogue(language()).ngettext(one, many, count)


def term(value: str) -> str:
    """The word for a recorded value, such as an aspect. One that the catalogue lacks stays as it is."""
    return pgettext("value", value)


def N_(english: str) -> str:
    """Marks a phrase in a table for the catalogue. Whoever shows it passes it to `_`."""
    return english


def NP_(context: str, english: str) -> str:
    """Likewise for `pgettext`."""
    return english
