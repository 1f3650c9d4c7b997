"""The panel's routes. All of them only read."""

import asyncio
import ipaddress
import re
import time
from collections.abc import Awaitable, Callable
from functools import partial
from importlib.resources import files
from typing import Any

from prometheus_client.exposition import CONTENT_TYPE_PLAIN_0_0_4
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from nrs08.files.words import _, ngettext, pgettext, speaking
from nrs08.model import Station
from nrs08.observe.panel import metrics
from nrs08.observe.panel.disk import DiskReader
from nrs08.observe.panel.history import HOUR_MS, AlarmHistory, read_hour
from nrs08.observe.panel.timeline import Timeline
from nrs08.observe.recorder.database import FILE_NAME
from nrs08.observe.recorder.query import LATEST_MS
from nrs08.observe.recorder.records import to_json
from nrs08.observe.supervision.status import ServiceState, read_status

_STATUS_S = 0.05  # however many ask, the status is read no more often
_ANSWER_S = 0.005  # the pace that no crowd can exceed: enough for forty pages
_TIMELINE_S = 0.5
_ALARMS_S = 1
_HOUR_S = 5
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_HEADERS = {
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "Content-Security-Policy": "default-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'self' http://127.0.0.1:* http://localhost:*",
}
_JSON = "application/json"

Answer = tuple[int, str, str | bytes]  # status code, media type, body
Handler = Callable[[Request], Awaitable[Answer]]


class _Sources:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._status: dict[str, Any] = {}
        self._status_json = ""
        self._status_s = float("-inf")
        path = station.state_dir / FILE_NAME
        timeline, history = Timeline(path), AlarmHistory(path)
        self._events = DiskReader(lambda _: timeline.read(), {"events": []}, _TIMELINE_S)
        self._alarms = DiskReader(lambda _: history.read(), {"alarms": [], "kinds": {}}, _ALARMS_S)
        self._hours = DiskReader(partial(read_hour, path), {"indicators": [], "events": []}, _HOUR_S)

    async def status(self, request: Request) -> Answer:
        self._refresh()
        return 200, _JSON, self._status_json

    async def metrics(self, request: Request) -> Answer:
        self._refresh()
        return 200, CONTENT_TYPE_PLAIN_0_0_4, metrics.render(self._status)

    async def health(self, request: Request) -> Answer:
        self._refresh()
        service = self._status["service"]
        return 200 if service == ServiceState.RUNNING else 503, "text/plain", f"{service}\n"

    async def events(self, request: Request) -> Answer:
        return 200, _JSON, await self._events.answer()

    async def alarms(self, request: Request) -> Answer:
        return 200, _JSON, await self._alarms.answer()

    async def hour(self, request: Request) -> Answer:
        since = request.query_params.get("since", str(int(time.time() * 1000) // HOUR_MS * HOUR_MS))
        if not re.fullmatch("[0-9]{1,15}", since) or int(since) > LATEST_MS:
            return 400, "text/plain", "since must be a time in milliseconds from 1970.\n"
        return 200, _JSON, await self._hours.answer(int(since))

    def _refresh(self) -> None:
        if time.monotonic() - self._status_s >= _STATUS_S:
            self._status_s = time.monotonic()
            self._status = read_status(self._station)
            self._status_json = to_json(self._status)


class _Turnstile:
    def __init__(self) -> None:
        self._next_s = 0.0

    async def wait(self) -> None:
        now_s = time.monotonic()
        turn_s = max(now_s, self._next_s)
        self._next_s = turn_s + _ANSWER_S
        await asyncio.sleep(turn_s - now_s)


def build_app(station: Station, *, is_local: bool) -> Starlette:
    """With `is_local` it refuses a host name that a web page elsewhere could have pointed at loopback."""

    def route(path: str, handler: Handler) -> Route:
        async def endpoint(request: Request) -> Response:
            await turnstile.wait()
            if is_local and not _names_loopback(request.headers.get("host", "localhost")):
                return Response("Ask for localhost, or start the panel with --host.\n", 421, _HEADERS)
            code, media_type, body = await handler(request)
            return Response(body, code, _HEADERS, media_type)

        return Route(path, endpoint, methods=["GET"])

    sources, turnstile = _Sources(station), _Turnstile()
    handlers: dict[str, Handler] = {
        "/api/status": sources.status,
        "/api/events": sources.events,
        "/api/hour": sources.hour,
        "/api/alarms": sources.alarms,
        "/metrics": sources.metrics,
        "/healthz": sources.health,
    }
    for file in (files(__package__) / "static").iterdir():
        if media_type := _TYPES.get(file.name.rpartition(".")[2]):
            handlers["/" + file.name.removesuffix("index.html")] = _constant(media_type, file.read_bytes())
    handlers["/catalogue.js"] = _constant(_TYPES["js"], _catalogue())
    return Starlette(routes=[route(path, handler) for path, handler in handlers.items()])


def _catalogue() -> bytes:
    """The part of the Spanish catalogue that the page uses."""
    script = (files(__package__) / "static/phrases.js").read_text("utf-8")
    used: dict[str, list[str]] = {}
    with speaking("es"):
        for call, first, second in re.findall(r'\b(_|[np]gettext)\("([^"]*)"(?:, "([^"]*)")?', script):
            if call == "pgettext":
                used[f"{first}|{second}"] = [pgettext(first, second)]
            else:
                used[f"|{first}"] = [ngettext(first, second, n) for n in (1, 2)] if second else [_(first)]
    return f"export const SPANISH = {to_json(used)};\n".encode()


def _constant(media_type: str, body: bytes) -> Handler:
    async def handler(request: Request) -> Answer:
        return 200, media_type, body

    return handler


def _names_loopback(host: str) -> bool:
    name = host[1:].partition("]")[0] if host.startswith("[") else host.partition(":")[0]
    try:
        return name.lower() == "localhost" or ipaddress.ip_address(name).is_loopback
    except ValueError:
        return False
