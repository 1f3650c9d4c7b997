"""Reads the service's status from another process. It passes on no aspect that is old, but every fault."""

import json
import time
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import Any

from nrs08.cause import Cause, because
from nrs08.files.causes import in_full, shown, stored
from nrs08.files.words import LANGUAGES, speaking
from nrs08.model import Station
from nrs08.observe.alarms.annunciator import Key
from nrs08.observe.alarms.diagnosis import INDICATOR_KINDS
from nrs08.observe.alarms.kinds import BAR_MAY_BE_LIT, WRONG_SIDE, Kind, wording
from nrs08.observe.recorder.records import utc_ms_in, utc_text
from nrs08.observe.supervision import live
from nrs08.observe.supervision.last_backup import backup_status
from nrs08.observe.supervision.standing_faults import Standing, standing_faults

FORMAT = 1
FRESH_MS = 1500  # six of the service's periods
_BY_RANK = sorted(Kind, key=lambda kind: kind not in WRONG_SIDE)


class ServiceState(StrEnum):
    RUNNING = "running"
    STARTING = "starting"
    STALLED = "stalled"  # alive, but a scan loop does not turn
    FROZEN = "frozen"  # the process is there, but its status is old
    STOPPED = "stopped"
    UNREADABLE = "unreadable"


def read_status(station: Station) -> dict[str, Any]:
    """The same keys whatever the service's state. Ages are monotonic, so the wall clock plays no part."""
    try:
        folder = live.find(station.state_dir)
        if folder is None:
            return _bare_status(station, ServiceState.STOPPED) | _from_the_disk(station)
        status: dict[str, Any] = json.loads((folder / live.STATUS).read_bytes())
        if status["format"] != FORMAT:
            return _bare_status(station, ServiceState.UNREADABLE, because("other_release"))
        age_ms = round(time.monotonic() * 1000 - status.pop("monotonic_ms"))
        status["alarms"] = _explained(station, status["alarms"])
        if not 0 <= age_ms < FRESH_MS:
            return _bare_status(station, ServiceState.FROZEN) | {"age_ms": age_ms, "alarms": status["alarms"]}
        status = dict.fromkeys(("accepted", "backup")) | status  # format 1 does not require them
        status["has_bell"] = station.alarm.bell is not None
        is_running = status["service"] == ServiceState.RUNNING
        status |= {"ok": is_running and not status["alarms"], "age_ms": age_ms, "detail": ""}
        if not is_running:
            status["indicators"] = _unknown_indicators(station)
    except FileNotFoundError:
        return _bare_status(station, ServiceState.STARTING) | _from_the_disk(station)
    except PermissionError:
        return _bare_status(station, ServiceState.UNREADABLE, because("not_in_group"))
    except (OSError, ValueError, LookupError, TypeError) as error:
        return _bare_status(station, ServiceState.UNREADABLE, in_full(error))
    return status


def recorded_until(state_dir: Path) -> int | None:
    """The time up to which the records are complete, if a service is running and writing them."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        if folder := live.find(state_dir):
            status = json.loads((folder / live.STATUS).read_bytes())
            if status["service"] == ServiceState.RUNNING and status["recorder"]["writing"]:
                return utc_ms_in(status["recorder"]["until"])
    return None


def wordings(kind: str) -> dict[str, Any]:
    """Rank 0 is the gravest. A kind that only another release knows comes last, under its own name."""
    known = Kind(kind) if kind in _BY_RANK else None
    return {
        "rank": _BY_RANK.index(known) if known else len(_BY_RANK),
        "wrong_side": known in WRONG_SIDE,
        "may_be_lit": known in BAR_MAY_BE_LIT,
        "deliberate": known is Kind.ISOLATED,
        "of_supply": known is Kind.SUPPLY_LOST,
        **{language: wording(kind, language)._asdict() for language in LANGUAGES},
    }


def _explained(station: Station, alarms: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The gravest first."""
    for alarm in alarms:
        alarm |= wordings(alarm["kind"])
        for language in LANGUAGES:
            with speaking(language):
                alarm[language]["detail"] = shown(alarm, "detail")
        alarm["indicators"] = _affected(station, alarm["kind"], alarm["subject"])
    return sorted(alarms, key=lambda alarm: alarm["rank"])


def _from_the_disk(station: Station) -> dict[str, Any]:
    """What a stopped service will start with."""
    standing, fault = standing_faults(station)
    if fault:
        standing[Key(Kind.STORE)] = Standing(round(1000 * time.time()), fault)
    alarms = [
        {"kind": kind, "subject": subject, "since": utc_text(since_ms), "silenced": kind is Kind.ISOLATED}
        | stored("detail", detail)
        for (kind, subject), (since_ms, detail) in standing.items()
    ]
    accepted = None if fault else Key(Kind.NOT_ACCEPTED) not in standing
    return {"alarms": _explained(station, alarms), "accepted": accepted, "backup": backup_status(station)}


def _affected(station: Station, kind: str, subject: str) -> list[str]:
    """The indicators that an alarm is about, or that depend on the flasher or the device it is about."""
    if kind in INDICATOR_KINDS:
        return [subject]
    if kind == Kind.SUPPLY_LOST:
        return []
    if kind in (Kind.STORE, Kind.NOT_ACCEPTED):
        return [spec.name for spec in station.indicators]
    if kind == Kind.FLASHER:
        return [spec.name for spec in station.indicators if spec.flasher == subject]
    users = [
        spec.name
        for spec in station.indicators
        if any(point.device == subject for point in (*spec.inputs.values(), *spec.outputs.values()))
    ]
    return users or [spec.name for spec in station.indicators if subject in (spec.name, spec.flasher)]


def _bare_status(station: Station, service: ServiceState, detail: Cause | None = None) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "service": service,
        "ok": False,
        **stored("detail", detail),
        "station": station.name,
        "indicators": _unknown_indicators(station),
        "alarms_raised": {},
        "has_bell": station.alarm.bell is not None,
        **{key: [] for key in ("links", "flashers", "supplies", "alarms")},
        **dict.fromkeys(("accepted", "backup")),
        **dict.fromkeys(
            ("age_ms", "sha256", "version", "time", "uptime_s", "bell", "lamp", "recorder", "counters")
        ),
    }


def _unknown_indicators(station: Station) -> list[dict[str, Any]]:
    return [
        {
            "name": spec.name,
            "signal": spec.signal,
            "mode": spec.mode,
            "aspect": "unknown",
            "doubt": "no_service",
            "proved": False,
            "inputs": dict.fromkeys(spec.inputs),
            **{key: [] for key in ("rows", "exit_rows", "faults")},
            **dict.fromkeys(("red", "rmi", "flashing")),
        }
        for spec in station.indicators
    ]
