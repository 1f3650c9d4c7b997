"""What `nrs08 doctor` looks at, and what it reports. Looking changes nothing."""

import os
import subprocess
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import NamedTuple

from nrs08.files.problems import printable
from nrs08.files.words import _, pgettext
from nrs08.site.host.layout import under

READ, WRITE = 4, 2


class Level(StrEnum):
    OK = "ok"
    WARN = "warn"  # the indicators work, but something is weak or could not be checked
    FAIL = "FAIL"


class Finding(NamedTuple):
    level: Level
    fact: str
    fix: str = ""

    def __str__(self) -> str:
        levels = {
            Level.OK: pgettext("doctor", "ok"),
            Level.WARN: pgettext("doctor", "warn"),
            Level.FAIL: pgettext("doctor", "FAIL"),
        }
        line = f"{levels[self.level]:6}{printable(self.fact)}"
        return _("{line}\n      Fix: {fix}").format(line=line, fix=printable(self.fix)) if self.fix else line


@dataclass(frozen=True)
class Computer:
    root: Path = Path("/")

    def path(self, name: Path | str) -> Path:
        return under(self.root, name)

    def text(self, name: Path | str) -> str:
        """A file's text, or nothing if it cannot be read."""
        try:
            return self.path(name).read_text(errors="replace").strip()
        except OSError:
            return ""

    def glob(self, pattern: str) -> list[Path]:
        """The matches, named as the box names them."""
        return sorted("/" / path.relative_to(self.root) for path in self.root.glob(pattern.lstrip("/")))

    def account(self, user: str) -> tuple[int, set[int]] | None:
        """A user's id, and those of its groups."""
        for name, _password, uid, gid in self._rows("/etc/passwd"):
            if name == user:
                others = {
                    int(g)
                    for _name, _password, g, members in self._rows("/etc/group")
                    if user in members.split(",")
                }
                return int(uid), {int(gid), *others}
        return None

    def allows(self, user: str, access: int, name: Path | str) -> bool:
        uid, groups = self.account(user) or (-1, set())
        status = self.path(name).stat()
        shift = 6 if status.st_uid == uid else 3 if status.st_gid in groups else 0
        return status.st_mode >> shift & access == access

    def resolved(self, name: Path | str) -> str:
        """The last part of the name that a link leads to."""
        return Path(os.path.realpath(self.path(name))).name

    def systemd(self, *unit: str) -> dict[str, str]:
        """The properties of a unit, or of systemd itself. Empty if systemd does not answer."""
        try:
            shown = subprocess.run(["systemctl", "show", *unit], capture_output=True, timeout=20, check=True)
        except (OSError, subprocess.SubprocessError):
            return {}
        return dict(line.partition("=")[::2] for line in shown.stdout.decode(errors="replace").splitlines())

    def _rows(self, name: str) -> list[list[str]]:
        rows = (line.split(":")[:4] for line in self.text(name).splitlines())
        return [row for row in rows if len(row) == 4 and row[2].isdecimal()]
