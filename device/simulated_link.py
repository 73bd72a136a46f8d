"""The link of a simulated patch: its transmitter, and the port that it plays on.

The port is a pseudo-terminal or a TCP port on loopback. Either can be unplugged and plugged in.
"""

import os
import select
import socket
import sys
import tempfile
import time
from abc import abstractmethod
from contextlib import AbstractContextManager, ExitStack, suppress
from pathlib import Path

import numpy as np

from device.errors import LinkError, UsageError
from device.protocols.patch import FRAME_PAIRS, OVERHEAD_BYTES, encode
from device.spans import Block, Span, length

LOOPBACK = "127.0.0.1"
PAIR_BYTES = 3
FRAME_BYTES = OVERHEAD_BYTES + PAIR_BYTES * FRAME_PAIRS


class Transmitter:
    """Turns spans into `patch` frames, dropping a share `drop` and corrupting a share `corrupt`.

    A corrupted frame has one bit flipped. `index` is the next sample's, and `damaged_samples`
    counts the samples in dropped and corrupted frames.
    """

    def __init__(self, drop: float = 0, corrupt: float = 0, seed: int = 0, index: int = 0) -> None:
        self.index = index
        self.damaged_samples = 0
        self._drop = drop
        self._corrupt = corrupt
        self._random = np.random.default_rng([seed, 1])
        encode(np.empty((0, 2), np.uint16))  # loads the packer before anyone listens

    def send(self, span: Span) -> bytes:
        """The frames of a block of 12-bit pairs. Any other span only lets its time pass."""
        first, self.index = self.index, self.index + length(span)
        if not isinstance(span, Block):
            return b""
        data = encode(span.samples, first)
        if not (self._drop or self._corrupt):
            return data
        damaged = bytearray(data)
        drops, corruptions, places = self._random.random((-(-len(data) // FRAME_BYTES), 3)).T
        hit = (drops < self._drop) | (corruptions < self._corrupt)
        for frame in np.flatnonzero(hit)[::-1].tolist():
            start = frame * FRAME_BYTES
            size = min(FRAME_BYTES, len(data) - start)
            self.damaged_samples += (size - OVERHEAD_BYTES) // PAIR_BYTES
            if drops[frame] < self._drop:
                del damaged[start : start + size]
            else:
                byte, bit = divmod(int(places[frame] * 8 * size), 8)
                damaged[start + byte] ^= 1 << bit
        return bytes(damaged)


class SimulatedPort(AbstractContextManager["SimulatedPort"]):
    """`source` is what to give `patchsqi monitor`. It stays the same after an unplugging."""

    source: str

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def plug(self) -> None:
        """Make the port available."""

    @abstractmethod
    def unplug(self) -> None:
        """Remove the port, as when a cable is pulled."""

    @abstractmethod
    def has_listener(self) -> bool:
        """Whether a program has it open."""

    @abstractmethod
    def write(self, data: bytes, timeout_s: float) -> int:
        """Write for up to `timeout_s`, and return the bytes sent. With no listener all are lost."""

    def close(self) -> None:
        """Unplug for good, and free what is left."""
        self.unplug()


class PtyPort(SimulatedPort):
    """A pseudo-terminal, behind a symbolic link at `path` or in a temporary folder."""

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


class TcpPort(SimulatedPort):
    """A TCP server for one listener at a time, on this computer only. Port 0 is any free one."""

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
