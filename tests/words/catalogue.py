"""Brings the Spanish catalogue into step with the code, the templates and the panel: `make generate`."""

import ast
import io
import re
import sys
from pathlib import Path

from babel.messages import Catalog
from babel.messages.extract import extract_from_file
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po, write_po

from nrs08.files.words import COMPILED
from nrs08.station.profile import load_profile, shipped_profiles

PROJECT = Path(__file__).parents[2]
CATALOGUE = COMPILED.with_suffix(".po")
PACKAGES = ("firmware_py/nrs08", "hil/nrs08_hil", "wiring/nrs08_wiring")
KEYWORDS = {
    "_": None,
    "N_": None,
    "later": None,
    "ngettext": (1, 2),
    "pgettext": ((1, "c"), 2),
    "NP_": ((1, "c"), 2),
}
EXTRACTORS = {".j2": "jinja2.ext:babel_extract", ".html": "jinja2.ext:babel_extract", ".js": "javascript"}
OPTIONS = {"silent": "false", "parse_template_string": True, "jsx": False}
HEADER = """\
# The Spanish of nrs08, nrs08-rig and nrs08-wiring. `make generate` adds and removes the entries.
msgid ""
msgstr ""
"Language: es\\n"
"MIME-Version: 1.0\\n"
"Content-Type: text/plain; charset=utf-8\\n"
"Content-Transfer-Encoding: 8bit\\n"
"Plural-Forms: nplurals=2; plural=(n != 1);\\n"

"""


def in_python(source):
    """Babel's own extractor misses a call inside an f-string, and passes over `_(f"...")` in silence."""
    for call in ast.walk(ast.parse(source)):
        if not (isinstance(call, ast.Call) and getattr(call.func, "id", "") in KEYWORDS):
            continue
        phrases = call.args[: 2 if KEYWORDS[call.func.id] else 1]
        if any(isinstance(phrase, ast.JoinedStr | ast.BinOp | ast.IfExp) for phrase in phrases):
            raise ValueError(f'{ast.unparse(call)} cannot be looked up. Write _("...{{x}}").format(x=x).')
        if all(isinstance(phrase, ast.Constant) for phrase in phrases):
            first, *second = (phrase.value for phrase in phrases)
            if call.func.id in ("pgettext", "NP_"):
                yield first, second[0]
            else:
                yield None, (first, *second) if second else first


def phrases_in_use():
    """Each as (context, English), where the English of a counted phrase is a pair."""
    found = set()
    for path in (path for package in PACKAGES for path in (PROJECT / package).rglob("*.*")):
        if path.suffix not in (".py", *EXTRACTORS):
            continue
        source = path.read_text("utf-8")
        if not re.search(r"\b(N?P?_|later|[np]gettext)\(", source):
            continue
        if path.suffix == ".py":
            found.update(in_python(source))
        else:
            messages = extract_from_file(EXTRACTORS[path.suffix], path, KEYWORDS, options=OPTIONS)
            found.update((context, english) for _line, english, _comments, context in messages)
    for path in shipped_profiles().values():
        found.add((None, load_profile(path).note))
    installer = (PROJECT / "deploy/install.sh").read_text("utf-8")
    found.update((None, phrase) for phrase in re.findall(r'\b(?:tell|fail [^"\n]+) "([^"$]+)"', installer))
    return found - {(None, "")}


def read(path=CATALOGUE):
    with Path(path).open("rb") as file:
        return {(m.context, m.id): m for m in read_po(file, abort_invalid=True) if m.id}


def written(spanish):
    """Sorted, unwrapped and without line numbers, so that a change to one phrase touches one entry."""
    catalogue = Catalog()  # with a locale it would have a third plural, for millions
    for context, english in sorted(spanish, key=lambda key: (str(key[1]).strip("('\"").lower(), str(key))):
        catalogue.add(english, spanish[context, english], context=context).flags.clear()
    file = io.BytesIO()
    write_po(file, catalogue, width=0, omit_header=True)
    return HEADER + file.getvalue().decode().rstrip() + "\n"


class _Undated(Catalog):
    """Babel's own header has the time and Babel's version, so no two builds would be alike."""

    mime_headers = tuple(re.findall(r'"(.*?): (.*)\\n"', HEADER))


def compiled():
    catalogue = _Undated()
    for message in read().values():
        catalogue[message.id] = message
    file = io.BytesIO()
    write_mo(file, catalogue)
    return file.getvalue()


def main():
    before = read()
    spanish = {key: before[key].string if key in before else "" for key in phrases_in_use()}
    CATALOGUE.write_text(written(spanish), "utf-8")
    COMPILED.write_bytes(compiled())
    for key in before.keys() - spanish.keys():
        print(f"Removed: {key[1]!r} = {before[key].string!r}")
    missing = [key for key, message in read().items() if not message.string or "" in [*message.string]]
    for _context, english in missing:
        print(f"Needs its Spanish: {english!r}")
    return bool(missing)


if __name__ == "__main__":
    sys.exit(main())
