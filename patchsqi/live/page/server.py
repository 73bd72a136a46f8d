"""Serves the page, its state and the events, from a thread of its own.

Nothing is queued for a client. The page asks for the state as often as it can take it, so a slow
browser costs no memory, delays no grade, and is never shown an old one.
"""

import asyncio
import json
import logging
import os
import re
import secrets
import socket
import threading
import time
from collections.abc import Awaitable, Callable, Sequence
from typing import Self

from aiohttp import web

from device.errors import LinkError
from patchsqi.live.display.board import Board
from patchsqi.live.page.card import card
from patchsqi.live.page.document import document
from patchsqi.live.page.event_log import EventLog
from patchsqi.live.page.gate import Gate

EVENTS_EVERY_S, EVENTS_AT_ONCE = 0.05, 100
ALIVE_EVERY_S = 15
STALLED_S = 20
MAX_LISTENERS = 64
# After the session, an open page has so long to learn that it has ended.
LINGER_S = 0.8
HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}

# aiohttp logs a traceback for each malformed request, which would spoil the terminal's view.
_QUIET = logging.getLogger("patchsqi.page")
_QUIET.addHandler(logging.NullHandler())

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]


class PageServer:
    """`events` must listen to each source. `url` is known once it is entered."""

    def __init__(self, gate: Gate, boards: Sequence[Board]) -> None:
        self.events = EventLog()
        self.url = ""
        self._gate, self._boards = gate, boards
        self._html, policy = document()
        self._headers = HEADERS | {"Content-Security-Policy": policy}
        self._session = secrets.token_hex(4)
        self._listeners = 0
        self._asked_s = -float("inf")
        self._closing = threading.Event()

    def __enter__(self) -> Self:
        host, port = self._gate.host, self._gate.port
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            listening = socket.create_server((host, port), family=family)
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such host"
            raise LinkError(
                f"The page cannot be served at {host}:{port} ({reason}); "
                "give --web another port, or 0 for any."
            ) from None
        self.url = self._gate.url(listening.getsockname()[1])
        work = self._serve(listening)
        self._thread = threading.Thread(None, asyncio.run, "page", (work,), daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        if time.monotonic() - self._asked_s < 2 * LINGER_S:
            time.sleep(LINGER_S)
        self._closing.set()
        self._thread.join()

    async def _serve(self, listening: socket.socket) -> None:
        app = web.Application(middlewares=[self._guard])
        app.router.add_get("/", self._page)
        app.router.add_get("/state", self._state)
        app.router.add_get("/events", self._events, allow_head=False)
        runner = web.AppRunner(
            app, access_log=None, handler_cancellation=True, shutdown_timeout=0.5, logger=_QUIET
        )
        await runner.setup()
        await web.SockSite(runner, listening).start()
        while not self._closing.is_set():
            await asyncio.sleep(2 * EVENTS_EVERY_S)
        await runner.cleanup()

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if not self._gate.knows(request.headers.get("Host", "")):
            raise web.HTTPForbidden(text="This is not the page's address; use the one printed.")
        if not self._gate.admits(request.query.get("token", "")):
            raise web.HTTPForbidden(text="The address lacks its token; use the whole one printed.")
        return await handler(request)

    async def _page(self, _: web.Request) -> web.Response:
        return web.Response(text=self._html, content_type="text/html", headers=self._headers)

    async def _state(self, request: web.Request) -> web.Response:
        """`have` lists, for each source, how much of its trace and its timeline the page has."""
        self._asked_s = time.monotonic()
        have = (
            request.query.get("have", "") if request.query.get("session") == self._session else ""
        )
        places = [(int(a), int(b)) for a, b in re.findall(r"([0-9]{1,15})-([0-9]{1,15})", have)]
        cards = []
        for number, board in enumerate(self._boards):
            cards.append(card(board, *(places[number] if number < len(places) else (0, 0))))
            await asyncio.sleep(0)  # which lets a source's thread in
        has_ended = all(board.has_ended for board in self._boards)
        state = {"session": self._session, "ended": has_ended, "cards": cards}
        return web.json_response(state, headers=self._headers)

    async def _events(self, request: web.Request) -> web.StreamResponse:
        if self._listeners >= MAX_LISTENERS:
            raise web.HTTPServiceUnavailable(text="Too many programs are listening; close one.")
        response = web.StreamResponse(headers=HEADERS | {"Content-Type": "text/event-stream"})
        self._listeners += 1
        try:
            await response.prepare(request)
            await self._send_events(response)
        except (TimeoutError, ConnectionError):
            if request.transport:
                request.transport.abort()
        finally:
            self._listeners -= 1
        return response

    async def _send_events(self, response: web.StreamResponse) -> None:
        place, sent_s = 0, time.monotonic()
        while True:
            is_last = self._closing.is_set()
            events, place = self.events.read(place, EVENTS_AT_ONCE)
            text = "".join(f"data: {json.dumps(event.to_dict())}\n\n" for event in events)
            if text or time.monotonic() - sent_s > ALIVE_EVERY_S:
                async with asyncio.timeout(STALLED_S):
                    await response.write((text or ":\n\n").encode())
                sent_s = time.monotonic()
            if is_last and not events:
                return
            await asyncio.sleep(0 if len(events) == EVENTS_AT_ONCE else EVENTS_EVERY_S)
