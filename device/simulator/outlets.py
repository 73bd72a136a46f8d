"""Where a simulated patch plays: a pseudo-terminal or a loopback port. Either can be unplugged."""

import os
import select
import socket
import sys
import tempfile
import time
from abc import ABC, abstractmethod
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self

from device.errors import LinkError, UsageError

LOOPBACK = "127.0.0.1"


class Outlet(ABC):
    """`source` is what to give `patchsqi monitor`. It stays the same after an unplugging."""

    source: str

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def plug(self) -> None:
        """Appear."""

    @abstractmethod
    def unplug(self) -> None:
        """Disappear, as when a cable is pulled."""

    @abstractmethod
    def has_listener(self) -> bool:
        """Whether a program has it open."""

    @abstractmethod
    def write(self, data: bytes, timeout_s: float) -> int:
        """How many bytes went out in this time. With no listener they all do, and are lost."""

    def close(self) -> None:
        """For good."""
        self.unplug()


class PtyOutlet(Outlet):
    """A symbolic link, at `path` or in a temporary folder, leads to the current terminal."""

    def __init__(self, path: str | Path | None = None) -> None:
        if sys.platform == "win32":
            raise UsageError("Windows has no pseudo-terminals; use --tcp PORT or --output FILE.")
        self._cleanup = ExitStack()
        if not path:
            folder = self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="patchsqi-"))
            path = Path(folder) / "patch"
        elif os.path.lexists(path):
            raise UsageError(f"{path} exists already; remove it, or choose another name.")
        self.source = str(path)
        self.descriptor: int | None = None
        self.plug()

    def plug(self) -> None:
        import tty

        master, slave = os.openpty()
        try:
            tty.setraw(slave)
            os.set_blocking(master, False)
            Path(self.source).symlink_to(os.ttyname(slave))
        except OSError as error:
            os.close(master)
            raise LinkError(
                f"{self.source} cannot be made ({error.strerror}); choose another place."
            ) from None
        finally:
            os.close(slave)
        self.descriptor = master

    def unplug(self) -> None:
        if self.descriptor is not None:
            Path(self.source).unlink(missing_ok=True)
            os.close(self.descriptor)
            self.descriptor = None

    def has_listener(self) -> bool:
        if self.descriptor is None:
            return False
        poll = select.poll()
        poll.register(self.descriptor, select.POLLHUP)
        return not poll.poll(0)

    def write(self, data: bytes, timeout_s: float) -> int:
        if self.descriptor is None or not self.has_listener():
            return len(data)
        select.select([], [self.descriptor], [], timeout_s)
        try:
            return os.write(self.descriptor, data)
        except BlockingIOError:
            time.sleep(timeout_s / 10)  # a terminal can claim to have room and have none
            return 0
        except OSError:
            return len(data)

    def close(self) -> None:
        super().close()
        self._cleanup.close()


class TcpOutlet(Outlet):
    """Port 0 is any free one. It serves one listener at a time, on this computer only."""

    def __init__(self, port: int = 0) -> None:
        self._port = port
        self._server: socket.socket | None = None
        self._client: socket.socket | None = None
        self.plug()
        self.source = f"socket://{LOOPBACK}:{self._port}"

    def plug(self) -> None:
        try:
            self._server = socket.create_server((LOOPBACK, self._port))
        except OSError as error:
            raise LinkError(
                f"Port {self._port} cannot be used ({os.strerror(error.errno or 0)}); "
                "choose another, or 0 for any."
            ) from None
        self._server.setblocking(False)
        self._port = self._server.getsockname()[1]

    def unplug(self) -> None:
        for each in filter(None, (self._client, self._server)):
            each.close()
        self._client = self._server = None

    def has_listener(self) -> bool:
        if self._server and not self._client:
            with suppress(BlockingIOError, ConnectionError):
                self._client, _ = self._server.accept()
                self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return self._client is not None

    def write(self, data: bytes, timeout_s: float) -> int:
        if not self.has_listener() or self._client is None:
            return len(data)
        self._client.settimeout(timeout_s)
        try:
            return self._client.send(data)
        except (TimeoutError, BlockingIOError):
            return 0
        except OSError:
            self._client.close()
            self._client = None
            return len(data)
