"""A serial port, or any URL that pyserial opens."""

import errno
import os
import select
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

import serial
from serial.tools import list_ports

from device.capture import MAX_RECORD_DATA_BYTES
from device.errors import LinkError
from device.links.link import COMMAND_PAUSE_S, POLL_S, Link, Timeouts
from device.protocols import PROTOCOLS, Settings, make_decoder

# pyserial lets termios's own error through when a port has just been unplugged.
PORT_ERRORS: tuple[type[Exception], ...] = (OSError,)
with suppress(ImportError):  # Windows has no termios
    import termios

    PORT_ERRORS += (termios.error,)

# One read is one record of a capture, so a replay gets the same pieces as the session did.
READ_BYTES = MAX_RECORD_DATA_BYTES
# A board that is still booting misses its start command, so that is repeated until it sends.
RESTART_AFTER_S = 2
# A board that sends each sample on its own would wake us a thousand times a second. After so many
# small reads in quick succession, bytes are left to gather until a second is nearly complete.
TRICKLE_READS, TRICKLE_BYTES, TRICKLE_INTERVAL_S = 100, 32, 0.012
TRICKLE_PENALTY = 5  # any other read takes this many off the count of small ones
SHORTEST_GATHER_S, LONGEST_GATHER_S = 0.002, 0.125


class SerialLink(Link):
    """Reads a serial port, and reopens it when it fails."""

    protocol: str

    def __init__(
        self,
        port: str,
        protocol: str,
        settings: Settings,
        baud: int | None = None,
        timeouts: Timeouts | None = None,
    ) -> None:
        super().__init__(port, protocol, settings, timeouts or Timeouts())
        self.baud = baud or PROTOCOLS[protocol].baud
        decoder = make_decoder(protocol, settings)
        self._start_commands, self._stop_commands = decoder.start_commands, decoder.stop_commands
        self._adapter: tuple[object, ...] | None = None

    def advice(self) -> str:
        """Mentions --baud only for a real port, since a URL has no baud rate."""
        if "://" in self.name:
            return f"check the device, and --protocol (now {self.protocol})"
        return f"check the device, --baud (now {self.baud}) and --protocol (now {self.protocol})"

    def _run_connection(self) -> None:
        port = self._open(self._current_name())
        try:
            at_baud = "" if "://" in self.name else f" at {self.baud} baud"
            self._report_connected(f"Connected to {port.name}{at_baud}.")
            self._read(port)
        except PORT_ERRORS:
            raise LinkError(f"The link to {self.name} was lost; check the cable.") from None
        finally:
            with suppress(*PORT_ERRORS):
                _send(port, self._stop_commands)
            with suppress(*PORT_ERRORS):
                port.close()

    def _read(self, port: serial.Serial) -> None:
        read = _reader(port)
        started_s = -float("inf")
        last_s, small_reads = 0.0, 0
        while self._keep_reading():
            if not self._has_delivered and time.monotonic() - started_s > RESTART_AFTER_S:
                _send(port, self._start_commands)
                started_s = time.monotonic()
            if not (data := read()):
                small_reads = 0
                continue
            self._deliver(data)
            if small_reads >= TRICKLE_READS:
                spare_s = self._gather_until_s - self.now_s()
                time.sleep(min(max(spare_s, SHORTEST_GATHER_S), LONGEST_GATHER_S))
                continue
            now_s = time.monotonic()
            trickles = len(data) <= TRICKLE_BYTES and now_s - last_s < TRICKLE_INTERVAL_S
            small_reads = small_reads + 1 if trickles else max(small_reads - TRICKLE_PENALTY, 0)
            last_s = now_s

    def _open(self, name: str) -> serial.Serial:
        try:
            port = serial.serial_for_url(
                name, self.baud, timeout=POLL_S, exclusive=True, do_not_open=True
            )
            if not name.startswith("rfc2217:"):  # which has no such setting
                port.write_timeout = 1
            # Keep pyserial from discarding the bytes that come while it opens the port.
            port.reset_input_buffer = port._reset_input_buffer = lambda: None
            port.open()
        except Exception as error:  # a URL's handler may raise anything for a bad one
            raise LinkError(_explain_open_error(name, error)) from None
        if not self._opened.is_set():
            self._adapter = _usb_adapters().get(os.path.realpath(name))
        return port

    def _current_name(self) -> str:
        """The port's name. A replugged USB adapter may get another, but keeps its serial number."""
        if self._adapter and not Path(self.name).exists():
            names = [name for name, adapter in _usb_adapters().items() if adapter == self._adapter]
            if len(names) == 1:
                return names[0]
        return self.name


def _usb_adapters() -> dict[str, tuple[object, ...]]:
    """What identifies the adapter behind each port, for those that have a serial number."""
    ports = list_ports.comports()
    return {p.device: (p.vid, p.pid, p.serial_number) for p in ports if p.serial_number}


def _send(port: serial.Serial, commands: Iterable[bytes]) -> None:
    for command in commands:
        port.write(command)
        time.sleep(COMMAND_PAUSE_S)


def _reader(port: serial.Serial) -> Callable[[], bytes]:
    """A function that returns whatever has come as soon as anything has, or nothing in POLL_S."""
    try:
        descriptor = port.fileno()
    except OSError:
        return lambda: port.read(min(port.in_waiting or 1, READ_BYTES))
    # A socket's `in_waiting` is never more than 1, so wait here and then take all there is.
    port.timeout = 0
    is_plain = type(port) is serial.Serial

    def read() -> bytes:
        if not select.select([descriptor], [], [], POLL_S)[0]:
            return b""
        try:  # pyserial takes ten times as long, and is needed only to say what went wrong
            return (is_plain and os.read(descriptor, READ_BYTES)) or port.read(READ_BYTES)
        except BlockingIOError:
            return b""

    return read


def _explain_open_error(name: str, error: Exception) -> str:
    number, text = getattr(error, "errno", None), str(error)
    if "://" in name:
        if isinstance(error.__context__, OSError):
            reason = error.__context__.strerror or error.__context__
            return f"{name} does not answer ({reason}); check the address, and that it is running."
        if name.lower().startswith("rfc2217://") and text.startswith("Remote"):
            plain = "socket://" + name.partition("://")[2].partition("?")[0]
            return f"{name} answers, but not as an RFC 2217 server; for plain TCP, give {plain}."
        return f"{name} is not a serial URL; write it as socket://HOST:PORT or rfc2217://HOST:PORT."
    # On Windows the cause is only in the text, and a busy port is one to which access is denied.
    if number in (errno.ENOENT, errno.ENODEV, errno.ENXIO) or "FileNotFoundError" in text:
        return f"There is no port or file {name}; run 'patchsqi scan' to list the ports."
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
        return (
            f"{name} is busy; close the other program that has it open, such as a serial monitor."
        )
    if number in (errno.EACCES, errno.EPERM):
        return (
            f"There is no permission to open {name}; join the group that owns it "
            "(on Linux: sudo usermod -aG dialout $USER) and log in again."
        )
    if number == errno.EMFILE:
        return f"{name} cannot be opened, as too many files are; raise the limit with ulimit -n."
    if isinstance(error, ValueError | OverflowError):
        return f"{name} cannot be set to this baud rate; give another with --baud."
    return f"{name} is not a working serial port; run 'patchsqi scan' to list the ports."
