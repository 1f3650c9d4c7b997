"""Every command and option that the manual names exists, also where it takes hardware to run it."""

import io
import re
from contextlib import redirect_stdout
from functools import cache

import pytest

import nrs08.cli
import nrs08_hil.cli
import nrs08_wiring.cli
from tests.manual.pages import BLOCK, PAGES, ROOT, blocks_of, commands_of

MAINS = {"nrs08": nrs08.cli.main, "nrs08-rig": nrs08_hil.cli.main, "nrs08-wiring": nrs08_wiring.cli.main}
MAKEFILES = (ROOT / "Makefile").read_text()
TARGETS = " ".join(re.findall(r"^([a-z][\w -]*):", MAKEFILES, re.M)).split()
OPTION = re.compile(r"(?<![\w-])--[a-z][\w-]*")


@cache
def options_of(program, *subcommand):
    if program not in MAINS:
        return set(OPTION.findall((ROOT / "deploy/install.sh").read_text().split("say() {")[0]))
    with redirect_stdout(io.StringIO()) as printed, pytest.raises(SystemExit):
        MAINS[program]([*subcommand, "--help"])
    return set(OPTION.findall(printed.getvalue()))


def is_real(command):
    command = re.sub(r'"[^"]*"| #.*| \|.*', "", command)
    match command.removeprefix("sudo ").split():
        case ["make", target, *_]:
            return target in TARGETS
        case ["nrs08" | "nrs08-rig" as program, name, *_] if name[0].islower():
            known = options_of(program, name)
        case ["nrs08" | "nrs08-rig" | "nrs08-wiring" | "nrs08-install" as program, *_]:
            known = options_of(program)
        case _:
            return True
    return bool(known) and known >= set(OPTION.findall(command))


# The changelog also names commands that are gone.
@pytest.mark.parametrize("page", [p for p in PAGES if p.name != "CHANGELOG.md"], ids=lambda page: page.name)
def test_each_named_command_is_real(page):
    inline = re.findall(r"`([^`]+)`", BLOCK.sub("", page.read_text("utf-8")))
    fenced = [line for block in blocks_of(page) if block.language == "sh" for line in commands_of(block)]
    assert [command for command in inline + fenced if not is_real(command)] == []


@pytest.mark.parametrize(
    "command",
    ["nrs08 chek", "sudo nrs08 log --sinse 1h", "nrs08-wiring a --to b", "nrs08-install --undo", "make tea"],
)
def test_a_wrong_command_is_noticed(command):
    assert not is_real(command)
