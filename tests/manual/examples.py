"""`make test-long`: runs each page's shell and Python examples as a reader would, in one empty folder.

A block with a title is saved under that name. One under a comment `<!-- needs ... -->` is left out.
"""

import os
import re
import signal
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pytest

from tests.manual.pages import PAGES, ROOT, blocks_of, commands_of

LIMIT_S = 900
UNTIL_STOPPED = re.compile(r"#.*\b(until|hasta) Ctrl-C")
SET_UP = re.compile(r"\. \.venv/bin/activate\s*(#|$)")  # how this test's own commands got here


def runnable(page):
    return [b for b in blocks_of(page) if not b.needs and (b.file or b.language in ("sh", "python"))]


def run(command, folder):
    done = subprocess.run(
        command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=LIMIT_S
    )
    assert done.returncode == 0, f"{command[-1]}\n{done.stdout}{done.stderr}"


@contextmanager
def in_another_terminal(command, folder, logs):
    """From when it first speaks until the page is done. It must then end well at Ctrl-C."""
    log = logs / f"terminal-{time.monotonic_ns()}.log"
    with log.open("w") as out:
        process = subprocess.Popen(
            ["bash", "-c", command],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=out,
            stderr=out,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    try:
        give_up = time.monotonic() + LIMIT_S
        while not log.stat().st_size and process.poll() is None:
            assert time.monotonic() < give_up, f"{command} says nothing"
            time.sleep(0.1)
        with suppress(subprocess.TimeoutExpired):
            process.wait(3)  # as long as a reader takes to type the next one
        yield
        assert process.poll() is None, f"{command}\n{log.read_text()}"
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(LIMIT_S) in (0, 130, -signal.SIGINT), f"{command}\n{log.read_text()}"
        assert "Traceback" not in log.read_text()
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


@pytest.mark.parametrize("page", [page for page in PAGES if runnable(page)], ids=lambda page: page.name)
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("PYTHONUNBUFFERED", "1")
    for inherited in ("MAKEFLAGS", "ARGS"):
        monkeypatch.delenv(inherited, raising=False)
    with ExitStack() as terminals:
        for block in runnable(page):
            if block.file:
                (tmp_path / block.file).write_text(block.text, "utf-8")
            elif block.language == "python":
                (tmp_path / "example.py").write_text(block.text, "utf-8")
                has_tests = "\ndef test_" in f"\n{block.text}"
                run([sys.executable, *["-m", "pytest"] * has_tests, "example.py"], tmp_path)
            else:
                for command in commands_of(block):
                    folder = ROOT if command.startswith("make ") else tmp_path
                    if UNTIL_STOPPED.search(command):
                        terminals.enter_context(in_another_terminal(command, folder, tmp_path))
                    elif folder is ROOT:  # a target is a job of its own, and may be this one
                        run(["bash", "-c", command.replace("make", "make --dry-run", 1)], ROOT)
                    elif not SET_UP.match(command):
                        run(["bash", "-c", command], tmp_path)
