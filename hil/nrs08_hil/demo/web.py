"""The rig's own page. Its controls reach the emulated station and the demo's own process, nothing else."""

import os
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware, RequestResponseEndpoint
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from nrs08.files.problems import BadInput, Problem
from nrs08.files.templates import page_template
from nrs08.files.words import _, language, pgettext, speaking
from nrs08_hil.demo import controls, phrases
from nrs08_hil.demo.controls import SCRIPT, SERVICE, Click
from nrs08_hil.demo.station import DemoStation
from nrs08_hil.demo.view import View
from nrs08_hil.modules.links import LOOPBACK

_NOTES = 4
_HEADERS = {
    "Content-Security-Policy": f"default-src 'self'; frame-src http://{LOOPBACK}:*; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


@contextmanager
def serving(station: DemoStation, panel_url: Callable[[], str | None], port: int) -> Iterator[str]:
    """Serves on loopback from a thread, and yields the page's address."""
    config = uvicorn.Config(
        _application(station, panel_url), log_level="error", lifespan="off", timeout_graceful_shutdown=1
    )
    server = uvicorn.Server(config)
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        cause = f"cannot listen on port {port} ({os.strerror(error.errno or 0)})"
        raise BadInput(Problem("--port", cause, "choose another, or leave it out")) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)  # or each reply waits for a delayed ACK
    with listener:
        thread = threading.Thread(target=server.run, args=([listener],), name="page", daemon=True)
        url = f"http://{LOOPBACK}:{listener.getsockname()[1]}/"
        thread.start()
        try:
            yield url
        finally:
            server.should_exit = True
            thread.join()


def _language(request: Request) -> str:
    wanted = request.query_params.get("lang") or request.headers.get("accept-language", "")
    return "es" if wanted.lower().startswith("es") else "en"


def _state(view: View) -> dict[str, Any]:
    switches = {SERVICE: view.service, SCRIPT: "playing" if view.playing else "stopped", **view.links}
    values = {value for each in view.signals for value in (each.showing, each.seen, *each.faults) if value}
    return {
        "signals": [asdict(signal) for signal in view.signals],
        "switches": switches,
        "notes": [phrases.sentence(note) for note in reversed(view.notes[-_NOTES:])],
        "words": {value: phrases.state(value) for value in values.union(switches.values())},
    }


def _application(station: DemoStation, panel_url: Callable[[], str | None]) -> Starlette:
    template = page_template("nrs08_hil.demo", "page.html.j2")

    async def page(request: Request) -> Response:
        with speaking(_language(request)):
            words = {"_": _, "pgettext": pgettext, "language": language()}
            html = template.render(words, view=station.view, choices=station.choices, controls=controls)
        return HTMLResponse(html)

    async def state(request: Request) -> Response:
        with speaking(_language(request)):
            return JSONResponse(_state(station.view) | {"choices": station.choices, "panel": panel_url()})

    async def order(request: Request) -> Response:
        # A browser names the posting page in Origin. Another site's page must not work the signals.
        own = f"http://{request.headers['host']}"
        if request.headers.get("origin", own) != own:
            return PlainTextResponse("Orders are taken only from the rig's own page.", 403)
        asked = request.query_params
        if not station.ask(Click(asked.get("target", ""), asked.get("what", ""))):
            return PlainTextResponse('No such target and order; "choices" in /state lists them.', 400)
        return Response(status_code=204)

    async def add_headers(request: Request, call_next: RequestResponseEndpoint) -> Response:
        response = await call_next(request)
        response.headers.update(_HEADERS)
        return response

    return Starlette(
        routes=[
            Route("/", page),
            Route("/state", state),
            Route("/order", order, methods=["POST"]),
            Mount("/", StaticFiles(directory=Path(__file__).with_name("page"))),
        ],
        middleware=[
            Middleware(TrustedHostMiddleware, allowed_hosts=[LOOPBACK, "localhost"]),
            Middleware(BaseHTTPMiddleware, dispatch=add_headers),
        ],
    )
