"""What a record is, and how it is chained. Stored files depend on every detail: add, never change."""

import hashlib
import json
import struct
from contextlib import suppress
from dataclasses import asdict
from datetime import UTC, datetime, timedelta
from enum import StrEnum
from functools import lru_cache
from typing import Any, NamedTuple

from nrs08.core import Inputs
from nrs08.model import Station
from nrs08.observe.events import IndicatorChanged

Link = tuple[int, bytes]  # a record's number and its hash
FIRST_HASH = bytes(32)
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
FIRST_KEYS = ("e1", "e2", "rcr", "rcr_back", "white", "rmi_back", "bar_lit", "flashing_lit", "flasher")
INPUT_KEYS = (*FIRST_KEYS, "rsa_back", "lit")
RULES = 4
"""The edition of the core's rules. A run whose setup names none is of the first, which negated no fault.

Until the third, green and yellow made one run together. Until the fourth, less was latched.
"""
_LETTERS = {None: "-", False: "0", True: "1"}
_LEVELS = {letter: level for level, letter in _LETTERS.items()}
to_json = json.JSONEncoder(separators=(",", ":")).encode


class Topic(StrEnum):
    START = "start"
    STOP = "stop"
    STEP = "step"
    LATCH = "latch"
    POINT = "point"
    LINK = "link"
    TRIP = "trip"
    ALARM = "alarm"
    COMMAND = "command"
    CLOCK = "clock"
    GAP = "gap"
    PRUNED = "pruned"
    ISOLATE = "isolate"
    RESTORE = "restore"
    CHATTER = "chatter"
    ACCEPT = "accept"


class Entry(NamedTuple):
    """A record without its place in the chain."""

    utc_ms: int
    monotonic_ms: float
    kind: str
    signal: str
    subject: str  # with a signal, its indicator; else a device, a point or nothing
    data: str  # JSON

    def chained(self, number: int, previous_hash: bytes) -> bytes:
        """The record's hash: SHA-256 of these fields, big-endian. The first follows 32 zero bytes."""
        texts = [text.encode() for text in self[2:]]
        head = struct.pack(">qqd4I", number, self.utc_ms, self.monotonic_ms, *map(len, texts))
        return hashlib.sha256(b"".join((previous_hash, head, *texts))).digest()

    def fits(self, number: int, previous_hash: bytes, its_hash: bytes) -> bool:
        try:
            return self.chained(number, previous_hash) == its_hash
        except (TypeError, AttributeError, struct.error):  # a column of another type
            return False


class Step(NamedTuple):
    """The data of a step record. Nearly every record is one, so it is stored as a bare list."""

    levels: str | None  # a letter for each of INPUT_KEYS; None for a step with no sample
    sampled_ms: float | None
    enabled: int | None  # this, `rmi` and `flashing` are None if the aspect is summarised
    quiet_samples: int
    quiet_until_ms: float | None
    rmi: int | None
    flashing: int | None
    aspect: str
    proved: int
    state: str
    rows: list[int]
    faults: list[str]
    summarised: list[str] | None = (
        None  # the parts that chatter and are left out; stored only if there are any
    )

    @classmethod
    def of(cls, event: IndicatorChanged) -> "Step":
        inputs, decision = event.inputs, event.decision
        return cls(
            None if inputs is None else "".join(_LETTERS[getattr(inputs, key)] for key in INPUT_KEYS),
            event.sampled_ms,
            int(event.enabled),
            event.quiet_samples,
            event.quiet_until_ms,
            int(decision.rmi),
            int(decision.flashing),
            decision.aspect.value,
            int(decision.proved),
            decision.state,
            list(decision.rows),
            sorted(decision.faults),
        )

    @classmethod
    def parse(cls, data: str) -> "Step":
        return cls(*json.loads(data))

    @property
    def stored(self) -> tuple[Any, ...]:
        return self if self.summarised else self[:-1]

    @property
    def inputs(self) -> Inputs | None:
        return None if self.levels is None else _inputs(self.levels)


@lru_cache(maxsize=1024)
def _inputs(levels: str) -> Inputs:
    pairs = zip(INPUT_KEYS, levels.ljust(len(INPUT_KEYS), "-"), strict=True)  # earlier releases had fewer
    return Inputs(**{key: level for key, letter in pairs if (level := _LEVELS[letter]) is not None})


def describe_setup(station: Station, has_store: bool) -> str:
    """The station file, and what was made of it: defaults and profile files may be others by an audit."""
    indicators: dict[str, Any] = {
        spec.name: {
            "signal": spec.signal,
            "mode": spec.mode,
            "flash_ms": spec.flash_ms,
            "inputs": list(spec.inputs),
            "has_rpb": spec.has_rpb,
        }
        for spec in station.indicators
    }
    timing = asdict(station.timing)
    setup = {"text": station.text, "timing": timing, "indicators": indicators, "rules": RULES}
    return to_json(setup | {"store": has_store})


def setup_digest(setup: str) -> str:
    return hashlib.sha256(setup.encode()).hexdigest()


def utc_text(utc_ms: float) -> str:
    minute, within_ms = divmod(round(utc_ms), 60_000)
    return f"{_minute_text(minute)}:{within_ms // 1000:02}.{within_ms % 1000:03}Z"


def utc_ms_in(text: object) -> int | None:
    """The time that `utc_text` wrote, or None if that is something else."""
    if isinstance(text, str) and text.endswith("Z"):
        with suppress(ValueError):
            return round(datetime.fromisoformat(text).timestamp() * 1000)
    return None


@lru_cache(maxsize=16)
def _minute_text(minute: int) -> str:
    return (EPOCH + timedelta(minutes=minute)).isoformat()[:16]
