"""The pages of the manual, and the blocks of code in them."""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]
ENGLISH_OF = {
    "instalacion.md": ("install.md",),
    "mantenimiento.md": ("maintenance.md",),
    "equipo.md": ("station-file.md", "io-modules.md", "wiring.md"),
}
BLOCK = re.compile(r'(<!-- needs [^\n]*-->\n+)?^```(\w*)(?: title="(.*?)")?\n(.*?)^```', re.M | re.S)


class Block(NamedTuple):
    needs: str  # the comment above a block that cannot be run in a test
    language: str
    file: str  # what the reader is to save it as
    text: str


def blocks_of(page):
    return [Block(*parts) for parts in BLOCK.findall(page.read_text("utf-8"))]


def commands_of(block):
    lines = block.text.replace("\\\n", " ").splitlines()
    return [line for line in lines if line.strip() and not line.startswith("#")]
