"""Serves the live page from a thread of its own, to those whom its `PageAddress` lets in.

    /         the document
    /state    a card of data for each source, which the page polls
    /events   every event, as server-sent events for other programs

Nothing is queued for a client. The page asks for the state only when it has taken the last one, so
a slow browser costs no memory, delays no grade, and is never shown an old one.
"""

import asyncio
import ipaddress
import json
import logging
import math
import os
import re
import secrets
import socket
import threading
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Self

from aiohttp import web
from aiohttp.typedefs import Handler

from device.errors import LinkError, UsageError
from patchsqi.live.display_state import DisplayState
from patchsqi.live.page_content import card_data, page_document
from patchsqi.live.source_thread import Listener
from stream.events import Event

LOOPBACK, MAX_PORT = "127.0.0.1", 65_535
_HOST = r"\[(?P<ipv6>[0-9a-fA-F:.]+)\]|(?P<name>[\w.-]+)"
_ADDRESS = re.compile(rf"(?:(?:{_HOST}):)?(?P<port>[0-9]{{1,5}})", re.ASCII)
_HOST_HEADER = re.compile(rf"(?:{_HOST})(?::[0-9]+)?", re.ASCII)

EVENT_LOG_LENGTH, EVENTS_PER_WRITE, EVENT_POLL_S = 4000, 100, 0.05
MAX_EVENT_CLIENTS, KEEP_ALIVE_S, WRITE_TIMEOUT_S = 64, 15, 20
# After the session, an open page has this long to learn that it has ended.
LINGER_S = 0.8
HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}

# aiohttp logs a traceback for each malformed request, which would spoil the terminal view.
_SILENT_LOG = logging.getLogger("patchsqi.page")
_SILENT_LOG.addHandler(logging.NullHandler())


@dataclass(frozen=True)
class PageAddress:
    """Where the page is served. Beyond loopback there is a `token`, which every request needs."""

    host: str
    port: int
    token: str | None

    def accepts_host(self, host_header: str) -> bool:
        """Whether a request's Host header names this computer. This defeats DNS rebinding."""
        if not (found := _HOST_HEADER.fullmatch(host_header)):
            return False
        name = (found["ipv6"] or found["name"]).lower().removesuffix(".")
        if _is_loopback(name) or self.token is None:
            return _is_loopback(name)
        hostname = socket.gethostname().lower()
        own_names = self.host.lower(), hostname, f"{hostname.partition('.')[0]}.local"
        return name in own_names or _ip_address(name) is not None

    def accepts_token(self, token: str) -> bool:
        """Whether a request with this token may see the session."""
        given = token.encode(errors="replace")
        return self.token is None or secrets.compare_digest(given, self.token.encode())

    def url(self, port: int) -> str:
        """The URL to open, given the port that was bound."""
        address = _ip_address(self.host)
        host = socket.gethostname() if address and address.is_unspecified else self.host
        query = f"?token={self.token}" if self.token else ""
        return f"http://{f'[{host}]' if ':' in host else host}:{port}/{query}"


def parse_address(given: int | str) -> PageAddress:
    """The address for PORT or HOST:PORT, with a new token unless the host is loopback."""
    found = _ADDRESS.fullmatch(str(given))
    if not found or int(found["port"]) > MAX_PORT:
        raise UsageError(
            f"The page cannot be served at {given!r}; give PORT or HOST:PORT, as in --web 8000."
        )
    host = found["ipv6"] or found["name"] or LOOPBACK
    token = None if _is_loopback(host) else secrets.token_urlsafe(16)
    return PageAddress(host, int(found["port"]), token)


def _ip_address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    with suppress(ValueError):
        return ipaddress.ip_address(name)
    return None


def _is_loopback(name: str) -> bool:
    address = _ip_address(name)
    return address.is_loopback if address else name.lower() == "localhost"


class EventLog(Listener):
    """The latest events of all sources. A client keeps only its position, so it costs no memory."""

    def __init__(self) -> None:
        self._events: deque[Event] = deque(maxlen=EVENT_LOG_LENGTH)
        self._count = 0
        self._lock = threading.Lock()

    def on_events(self, events: list[Event]) -> None:
        """Append the events, and forget the oldest."""
        with self._lock:
            self._events.extend(events)
            self._count += len(events)

    def read(self, position: int, limit: int) -> tuple[list[Event], int]:
        """The events from a position on, or from the oldest that is kept, and the next position."""
        with self._lock:
            unread = min(self._count - position, len(self._events))
            events = list(islice(reversed(self._events), unread))[::-1][:limit]
            return events, self._count - unread + len(events)


class PageServer:
    """Serves while it is entered, at `url`. Add `events` to the listeners of each source."""

    def __init__(self, address: PageAddress, states: Sequence[DisplayState]) -> None:
        self.events = EventLog()
        self.url = ""
        self._address, self._states = address, states
        self._html, policy = page_document()
        self._headers = HEADERS | {"Content-Security-Policy": policy}
        self._session_id = secrets.token_hex(4)  # by which an open page notices a restart
        self._event_clients = 0
        self._last_poll_s = -math.inf
        self._closing = threading.Event()

    def __enter__(self) -> Self:
        host, port = self._address.host, self._address.port
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            listening = socket.create_server((host, port), family=family)
        except OSError as error:
            reason = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such host"
            raise LinkError(
                f"The page cannot be served at {host}:{port} ({reason}); "
                "give --web another port, or 0 for any."
            ) from None
        self.url = self._address.url(listening.getsockname()[1])
        serving = self._serve(listening)
        self._thread = threading.Thread(None, asyncio.run, "page", (serving,), daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        if time.monotonic() - self._last_poll_s < 2 * LINGER_S:  # a page is open
            time.sleep(LINGER_S)
        self._closing.set()
        self._thread.join()

    async def _serve(self, listening: socket.socket) -> None:
        app = web.Application(middlewares=[self._check_access])
        app.router.add_get("/", self._get_page)
        app.router.add_get("/state", self._get_state)
        app.router.add_get("/events", self._get_events, allow_head=False)
        runner = web.AppRunner(
            app,
            access_log=None,
            handler_cancellation=True,
            shutdown_timeout=0.5,
            logger=_SILENT_LOG,
        )
        await runner.setup()
        await web.SockSite(runner, listening).start()
        while not self._closing.is_set():
            await asyncio.sleep(2 * EVENT_POLL_S)
        await runner.cleanup()

    @web.middleware
    async def _check_access(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        if not self._address.accepts_host(request.headers.get("Host", "")):
            raise web.HTTPForbidden(text="This is not the page's address; use the one printed.")
        if not self._address.accepts_token(request.query.get("token", "")):
            raise web.HTTPForbidden(text="The address lacks its token; use the whole one printed.")
        return await handler(request)

    async def _get_page(self, _: web.Request) -> web.Response:
        return web.Response(text=self._html, content_type="text/html", headers=self._headers)

    async def _get_state(self, request: web.Request) -> web.Response:
        """The query's `have` says what the page has of each source, as POINTS-SECONDS."""
        self._last_poll_s = time.monotonic()
        is_same_session = request.query.get("session") == self._session_id
        have = request.query.get("have", "") if is_same_session else ""
        known = iter(re.findall(r"([0-9]{1,15})-([0-9]{1,15})", have))
        cards = []
        for state in self._states:
            cards.append(card_data(state, *map(int, next(known, ()))))
            await asyncio.sleep(0)  # lets a source's thread run between two cards
        has_ended = all(state.has_ended for state in self._states)
        reply = {"session": self._session_id, "ended": has_ended, "cards": cards}
        return web.json_response(reply, headers=self._headers)

    async def _get_events(self, request: web.Request) -> web.StreamResponse:
        if self._event_clients >= MAX_EVENT_CLIENTS:
            raise web.HTTPServiceUnavailable(text="Too many programs are listening; close one.")
        response = web.StreamResponse(headers=HEADERS | {"Content-Type": "text/event-stream"})
        self._event_clients += 1
        try:
            await response.prepare(request)
            await self._send_events(response)
        except (TimeoutError, ConnectionError):
            if request.transport:
                request.transport.abort()
        finally:
            self._event_clients -= 1
        return response

    async def _send_events(self, response: web.StreamResponse) -> None:
        position, last_write_s = 0, time.monotonic()
        while True:
            is_closing = self._closing.is_set()  # read first, so that no last event is missed
            events, position = self.events.read(position, EVENTS_PER_WRITE)
            text = "".join(f"data: {json.dumps(event.to_dict())}\n\n" for event in events)
            if text or time.monotonic() - last_write_s > KEEP_ALIVE_S:
                async with asyncio.timeout(WRITE_TIMEOUT_S):
                    await response.write((text or ":\n\n").encode())
                last_write_s = time.monotonic()
            if is_closing and not events:
                return
            await asyncio.sleep(0 if len(events) == EVENTS_PER_WRITE else EVENT_POLL_S)
