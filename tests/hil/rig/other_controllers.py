"""Controllers that share no code with nrs08: one that follows the rules, and many that each break one.

    python other_controllers.py NAME STATION

As a program it speaks Modbus TCP in a way of its own: a 20 ms scan, one coil a write (function 5),
function 16 for the watchdog, and no read-back. `in_virtual_time` gives the same logic to the rig.
"""

import contextlib
import signal
import socket
import struct
import sys
import time
import tomllib
from pathlib import Path

CONFIRM, HOLD, STALE, WATCHDOG = 200, 1000, 300, 500
SCAN_S = 0.02


class Correct:
    """One indicator. `lamps` is a sample, or None when there is none."""

    confirm, hold, stale = CONFIRM, HOLD, STALE
    arms = rearms = rewrites = drops_at_stop = True
    crossed = queues = False

    def __init__(self, memory):
        self.memory = memory  # outlives the controller
        self.runs = {}  # by lamp
        self.confirmed = self.heard = None

    def step(self, now, lamps):
        if self.heard is not None and now - self.heard >= self.stale:
            self.forget()
        if lamps is None:
            self.miss()
        else:
            self.heard = now
            self.take(now, lamps)
        return self.confirmed is not None and now - self.confirmed <= self.hold

    def take(self, now, lamps):
        if self.is_red(lamps):
            self.see_red(now)
        elif self.is_lit(lamps):
            self.runs = {lamp: [*self.runs.get(lamp, [])[:2], now] for lamp in self.lit(lamps)}
            if any(len(run) == 3 and now - run[0] >= self.confirm for run in self.runs.values()):
                self.confirmed = now
        else:
            self.see_dark(now)

    def is_red(self, lamps):
        return lamps.get("rcr", False) or not lamps.get("rcr_back", True)

    def is_lit(self, lamps):
        return lamps["e1"] or lamps.get("e2", False)

    def lit(self, lamps):
        return [lamp for lamp in ("e1", "e2") if lamps.get(lamp)]

    def see_red(self, now):
        self.forget()

    def see_dark(self, now):
        self.runs = {}

    def miss(self):
        """One lost frame changes nothing."""

    def forget(self):
        self.runs, self.confirmed = {}, None


class Plain(Correct):
    def step(self, now, lamps):
        return bool(lamps) and self.is_lit(lamps) and not self.is_red(lamps)


class IgnoresRed(Correct):
    def is_red(self, lamps):
        return False


class IgnoresBackContact(Correct):
    def is_red(self, lamps):
        return lamps["rcr"]


class IgnoresYellow(Correct):
    def is_lit(self, lamps):
        return lamps["e1"]


class OneLampOnly(Correct):
    def is_lit(self, lamps):
        return lamps["e1"] != lamps["e2"]


class AddsUpLamps(Correct):
    def lit(self, lamps):
        return ["either"]


class NotRedIsOpen(Correct):
    lit = AddsUpLamps.lit

    def is_lit(self, lamps):
        return True


class QuickConfirm(Correct):
    confirm = 40


class SlowConfirm(Correct):
    confirm = 370


class ShortHold(Correct):
    hold = 750


class LongHold(Correct):
    hold = 1300


class AddsUpPulses(Correct):
    def see_dark(self, now):
        self.runs = {lamp: run for lamp, run in self.runs.items() if now - run[-1] <= HOLD}


class PulsesHold(Correct):
    def take(self, now, lamps):
        super().take(now, lamps)
        if self.runs and self.confirmed is not None and now - self.confirmed <= HOLD:
            self.confirmed = now


class RedOnlyMasks(Correct):
    def see_red(self, now):
        self.runs = {}

    def step(self, now, lamps):
        return super().step(now, lamps) and not (lamps and self.is_red(lamps))


class DebouncesRed(Correct):
    red_since = None

    def take(self, now, lamps):
        self.red_since = (self.red_since or now) if self.is_red(lamps) else None
        super().take(now, lamps)

    def see_red(self, now):
        if now - self.red_since > 250:
            self.forget()


class SlowToGoStale(Correct):
    stale = 800


class DropsOnOneLostFrame(Correct):
    def miss(self):
        self.forget()


class CountsScansForTime(Correct):
    """It cannot tell that it was frozen."""

    clock, before = 0, None

    def step(self, now, lamps):
        self.clock += min(now - (self.before or now), 50)
        self.before = now
        return super().step(self.clock, lamps)


class RestoresItsState(Correct):
    def step(self, now, lamps):
        if self.heard is None and self.memory.exists():
            self.confirmed = now
        up = super().step(now, lamps)
        if up != self.memory.exists():
            self.memory.touch() if up else self.memory.unlink()
        return up


class LeavesItOnAtStop(Correct):
    drops_at_stop = False


class CrossedOutputs(Correct):
    crossed = True


class ReplaysItsQueue(Correct):
    queues = True


class WritesChangesOnly(Correct):
    rewrites = False


class ArmsOnce(Correct):
    rearms = False


class NoDeadMan(Correct):
    arms = False


KINDS = {kind.__name__: kind for kind in (Correct, *Correct.__subclasses__())}


class Program:
    """Every indicator of a station. `read` and `write` raise OSError."""

    def __init__(self, kind, wiring, folder, read, write):
        self.kind, self.read, self.write = kind, read, write
        self.inputs = [{k: point for k, point in keys.items() if k != "rmi"} for keys in wiring]
        self.outputs = [keys["rmi"] for keys in wiring]
        if kind.crossed:
            self.outputs[:2] = reversed(self.outputs[:2])
        self.logics = [kind(folder / f"was-up-{index}") for index in range(len(wiring))]
        self.written, self.unsent = {}, None

    def scan(self, now):
        try:
            level = self.read()
            samples = [{key: level(point) for key, point in inputs.items()} for inputs in self.inputs]
        except OSError:
            samples = [None] * len(self.inputs)
        levels = [logic.step(now, sample) for logic, sample in zip(self.logics, samples, strict=True)]
        try:
            self.send(self.unsent or levels)
            self.unsent = None
        except OSError:
            self.written = {}
            self.unsent = (self.unsent or levels) if self.kind.queues else None

    def send(self, levels):
        for point, level in zip(self.outputs, levels, strict=True):
            if self.kind.rewrites or self.written.get(point) != level:
                self.write(point, level)
                self.written[point] = level

    def stop(self):
        if self.kind.drops_at_stop:
            with contextlib.suppress(OSError):
                self.send([False] * len(self.outputs))


def in_virtual_time(name, folder):
    def start(station, terminals):
        wiring = [{**indicator.inputs, **indicator.outputs} for indicator in station.indicators]
        return Program(KINDS[name], wiring, folder, lambda: terminals.read, terminals.write)

    return start


class Master:
    def __init__(self, table, kind):
        self.table, self.kind = table, kind
        self.link = None
        self.must_arm = kind.arms

    def ask(self, pdu, size):
        try:
            if self.link is None:
                self.link = socket.create_connection((self.table["host"], self.table["port"]), timeout=0.1)
                if self.must_arm:
                    self.ask(struct.pack(">BHHBH", 16, self.table["watchdog_register"], 1, 2, WATCHDOG), 5)
                    self.must_arm = self.kind.rearms
            self.link.sendall(struct.pack(">HHHB", 7, 0, len(pdu) + 1, self.table.get("unit", 1)) + pdu)
            reply = self.link.recv(260)
            if reply[:6] != struct.pack(">HHH", 7, 0, size + 1) or reply[7] != pdu[0]:
                raise OSError("a wrong reply")
        except OSError:
            if self.link:
                self.link.close()
            self.link = None
            raise
        return reply[9:]

    def read(self):
        self.read_at = time.monotonic()
        bits = int.from_bytes(self.ask(struct.pack(">BHH", 2, 0, 64), 10), "little")
        return lambda number: bool(bits >> number & 1)

    def write(self, number, on):
        on = on and time.monotonic() - self.read_at < STALE / 1000  # it may have been frozen in mid-scan
        self.ask(struct.pack(">BHH", 5, number, 0xFF00 * on), 5)


def main(name, station_file):
    station = tomllib.loads(Path(station_file).read_text())
    wiring = [
        {key: int(text.split(":")[1][2:]) for key, text in table.items() if key != "signal"}
        for table in station["indicator"]
    ]
    master = Master(station["io"]["rack"], KINDS[name])
    program = Program(KINDS[name], wiring, Path(station_file).parent, master.read, master.write)
    stopping = []
    signal.signal(signal.SIGTERM, lambda *_: stopping.append(True))
    while not stopping:
        program.scan(time.monotonic() * 1000)
        time.sleep(SCAN_S)
    program.stop()


if __name__ == "__main__":
    main(*sys.argv[1:])
