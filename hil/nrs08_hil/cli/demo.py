"""`nrs08-rig demo`: the real service against an emulated station, shown live."""

import argparse
import math
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

from nrs08.cli.dispatch import Exit
from nrs08.stopping import deferring_signals, is_stopping
from nrs08_hil.attach.process import ControllerProcess
from nrs08_hil.cli.numbers import between
from nrs08_hil.demo.panel import PanelProcess
from nrs08_hil.demo.station import DemoStation
from nrs08_hil.demo.terminal import screen
from nrs08_hil.demo.web import serving

_FRAME_S = 0.1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--seconds", type=between(0.0, 1e9), default=math.inf, metavar="N", help="stop after this long"
    )
    parser.add_argument(
        "--port", type=between(0, 65535), default=0, metavar="N", help="of the page, on loopback; default any"
    )


def run(arguments: argparse.Namespace) -> int:
    end_s = time.monotonic() + arguments.seconds
    with ExitStack() as stack:
        stack.enter_context(deferring_signals())
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="nrs08-demo-")))
        station = stack.enter_context(DemoStation(folder))
        panel = stack.enter_context(closing(PanelProcess(station.path)))
        url = stack.enter_context(serving(station, panel.url, arguments.port))
        with screen(url) as show:
            while not (failure := _failure("run", station.service) or _failure("panel", panel)):
                show(station.step())
                time.sleep(_FRAME_S)
                if is_stopping() or time.monotonic() >= end_s:
                    return Exit.GOOD
    print(failure, file=sys.stderr)
    return Exit.FAILED


def _failure(command: str, process: ControllerProcess) -> str:
    status = process.quit_status
    return (
        "" if status is None else f"nrs08 {command} ended by itself, with status {status}:\n{process.log(20)}"
    )
