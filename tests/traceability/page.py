"""`make generate`: writes docs/traceability.md from clauses.toml. Every reference must exist."""

import ast
import tomllib
from itertools import groupby
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGE = ROOT / "docs" / "traceability.md"
SOURCE = tomllib.loads(Path(__file__).with_name("clauses.toml").read_text(encoding="utf-8"))
TITLES = {
    "0": "§0 Introduction",
    "1": "§1 Purpose",
    "2": "§2 Aspects",
    "3": "§3 Function",
    "4.1": "§4.1 The indicator",
    "4.2": "§4.2 In the field",
    "4.3.1": "§4.3.1 Control through an interface",
    "4.3.2": "§4.3.2 Control by an electronic interlocking",
    "Annex": "Annex",
}
_HEAD = """\
# Traceability

This page lists each clause and row of NRS 08, with what meets it or why it lies outside this product. The
clauses are paraphrased from the Spanish of the first edition, December 2004.

`make generate` writes this page from [clauses.toml](../tests/traceability/clauses.toml). A test checks
that each file, function and test named here exists. Whether it is enough is for the reader to judge.
"""
_ABOUT_ROWS = """\
[Behaviour](behaviour.md#the-rows-of-nrs-08-3) gives each row's condition and aspect.
The [proof](evidence.md#the-proof) and the [rig](rig.md) also reach every row.

"""


def page_text():
    sections = {
        key: _clauses(list(group)) for key, group in groupby(SOURCE["clauses"], lambda c: c["clause"])
    }
    sections["3"] = _rows()
    return _HEAD + "".join(f"\n## {title}\n\n{sections[key]}" for key, title in TITLES.items())


def link(reference):
    name, _, part = reference.partition("::")
    path = ROOT / name
    text = path.read_text(encoding="utf-8")
    if part and part not in (_defined(text) if path.suffix == ".py" else text):
        raise LookupError(f"{name} has no {part}")
    if part.startswith("test_"):
        label = part.removeprefix("test_").replace("_", " ")
    else:
        label = f"`{path.name}`: `{part}`" if path.suffix == ".py" else f"`{path.parent.name}/{path.name}`"
    return f"[{label}](../{name})"


def _defined(source):
    nodes = list(ast.walk(ast.parse(source)))
    assigned = {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    return assigned | {node.name for node in nodes if isinstance(node, ast.FunctionDef | ast.ClassDef)}


def _links(entry, *keys):
    return [link(reference) for key in keys for reference in entry.get(key, ())]


def _clauses(entries):
    rows = []
    for entry in entries:
        note = f"*Outside the product.* {entry['outside']}" if "outside" in entry else entry.get("note")
        met_by = [*_links(entry, "code", "drawings"), *filter(None, [note])]
        rows.append((entry["asks"], "<br>".join(met_by), ";<br>".join(_links(entry, "tests"))))
    return _table(("The norm asks", "Met by", "Tests"), rows)


def _rows():
    """Rows that are met alike share a line."""
    lines = [
        (
            ", ".join(map(str, entry["numbers"])),
            *(";<br>".join(_links(entry, key)) for key in ("code", "tests")),
        )
        for entry in SOURCE["rows"]
    ]
    return _ABOUT_ROWS + _table(("Rows", "Met by", "Tests"), lines)


def _table(header, rows):
    first, *rest = (f"| {' | '.join(cells)} |\n" for cells in (header, *rows))
    return "".join((first, "|---" * len(header) + "|\n", *rest))


if __name__ == "__main__":
    PAGE.write_text(page_text(), encoding="utf-8")
