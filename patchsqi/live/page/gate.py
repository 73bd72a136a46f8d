"""Where the page is served, and to whom."""

import ipaddress
import re
import secrets
import socket
from contextlib import suppress
from dataclasses import dataclass

from device.errors import UsageError

LOOPBACK = "127.0.0.1"
_HOST = r"\[(?P<six>[0-9a-fA-F:.]+)\]|(?P<name>[\w.-]+)"
_ADDRESS = re.compile(rf"(?:(?:{_HOST}):)?(?P<port>[0-9]{{1,5}})", re.ASCII)
_HOST_HEADER = re.compile(rf"(?:{_HOST})(?::[0-9]+)?", re.ASCII)


@dataclass(frozen=True)
class Gate:
    """Beyond loopback, every request must bear the `token`."""

    host: str
    port: int
    token: str | None

    def knows(self, host_header: str) -> bool:
        """Whether a request names this computer. A foreign site can point its own name here."""
        if not (found := _HOST_HEADER.fullmatch(host_header)):
            return False
        name = (found["six"] or found["name"]).lower().removesuffix(".")
        if _is_loopback(name) or self.token is None:
            return _is_loopback(name)
        own = socket.gethostname().lower()
        names = self.host.lower(), own, f"{own.partition('.')[0]}.local"
        return name in names or _as_address(name) is not None

    def admits(self, token: str) -> bool:
        """Whether a request may see the session."""
        given = token.encode(errors="replace")
        return self.token is None or secrets.compare_digest(given, self.token.encode())

    def url(self, port: int) -> str:
        """The address to open, once the port is bound."""
        address = _as_address(self.host)
        host = socket.gethostname() if address and address.is_unspecified else self.host
        query = f"?token={self.token}" if self.token else ""
        return f"http://{f'[{host}]' if ':' in host else host}:{port}/{query}"


def gate_for(web: int | str) -> Gate:
    """From PORT or HOST:PORT."""
    found = _ADDRESS.fullmatch(str(web))
    if not found or int(found["port"]) > 65_535:
        raise UsageError(
            f"The page cannot be served at {web!r}; give PORT or HOST:PORT, as in --web 8000."
        )
    host = found["six"] or found["name"] or LOOPBACK
    return Gate(host, int(found["port"]), None if _is_loopback(host) else secrets.token_urlsafe(16))


def _as_address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    with suppress(ValueError):
        return ipaddress.ip_address(name)
    return None


def _is_loopback(name: str) -> bool:
    address = _as_address(name)
    return address.is_loopback if address else name.lower() == "localhost"
