"""Bluetooth Low Energy through bleak: a link to a sensor, and the scan that finds one.

Each link runs an event loop in its own thread. Whatever the system's Bluetooth stack raises is
turned into one sentence that says what to try.
"""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import bleak
from bleak import BleakClient
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData
from bleak.exc import BleakBluetoothNotAvailableError, BleakGATTProtocolError

from device.errors import LinkError, PatchsqiError
from device.links.link import COMMAND_PAUSE_S, POLL_S, Link, Timeouts
from device.protocols import NORDIC_UART, PROTOCOLS, SERVICES, Settings, make_decoder
from device.receiver import Arrival, ArrivalKind

# On Windows an H10's first frame can take half a minute.
BLE_TIMEOUTS = Timeouts(first_bytes_s=40, stall_s=4, first_retry_s=0.25, longest_retry_s=10)
SEARCH_S = 6
CONNECT_WITHIN_S = 20
ANSWER_WITHIN_S = 10
DISCONNECT_WITHIN_S = 2
# ATT's codes for insufficient authentication, authorisation and encryption.
NEEDS_PAIRING = (0x05, 0x08, 0x0F)

# An H10 advertises its heart-rate service, not the one that carries the ECG.
PROTOCOL_BY_NAME = {"polar h10": "polar", "movesense": "movesense", "bitalino": "bitalino"}
# After one device matches part of a name, the scan goes on this long to see if another does.
SECOND_MATCH_S = 1.0
SCAN_OVERRUN_S = 5  # a scan that takes this much longer than asked has hung
MAX_LISTED = 5

_NOT_ALLOWED = "this program may not use it; allow it in the system's privacy settings"
UNAVAILABLE_REASONS = {
    "NO_BLUETOOTH": "this computer has no adapter; plug one in, or use a serial port",
    "NO_BLE_CENTRAL_ROLE": "the adapter cannot do BLE; use one with Bluetooth 4.2 or later",
    "POWERED_OFF": "it is switched off; switch it on",
    "DENIED_BY_USER": _NOT_ALLOWED,
    "DENIED_BY_SYSTEM": _NOT_ALLOWED,
    "DENIED_BY_UNKNOWN": _NOT_ALLOWED,
}
NO_SERVICE = "its system service does not answer; start it (on Linux: systemctl start bluetooth)"


class BleLink(Link):
    """`wanted` is an address, a name or part of one. Reconnections keep to the first address."""

    def __init__(
        self,
        wanted: str,
        protocol: str | None,
        settings: Settings,
        pair: bool = False,
        timeouts: Timeouts = BLE_TIMEOUTS,
    ) -> None:
        super().__init__(f"ble:{wanted}", protocol, settings, timeouts)
        self._wanted_device = wanted
        self._pair = pair
        self._runner = asyncio.Runner()
        self._stop_stream: Callable[[], Awaitable[None]] | None = None

    def take(self, timeout_s: float = POLL_S) -> list[Arrival]:
        """Notifications gather until a second is nearly complete, which saves waking for each."""
        if (spare_s := min(self._gather_until_s - self.now_s(), timeout_s)) > 0:
            time.sleep(spare_s)
            return super().take(0)
        return super().take(timeout_s)

    def advice(self) -> str:
        """A chest strap, unlike a device that streams bytes, is silent while it is not worn."""
        if self.protocol and PROTOCOLS[self.protocol].is_byte_stream:
            return f"check the device, and --protocol (now {self.protocol})"
        other_rate = ", try another --rate" if self.protocol == "movesense" else ""
        return f"check that it is worn{other_rate}, and use an adapter with Bluetooth 4.2 or later"

    def _keep_connected(self) -> None:
        with self._runner:  # one event loop for all connections
            super()._keep_connected()

    def _run_connection(self) -> None:
        self._runner.run(self._connect_and_stream())

    async def _connect_and_stream(self) -> None:
        result = await self._unless_closed(_find_device(self._wanted_device, SEARCH_S))
        if result is None:
            return
        self._wanted_device = result.device.address
        label = result.name or result.device.address
        # A fresh client each time: an old one can deliver every notification twice.
        dropped = asyncio.Event()
        client = BleakClient(
            result.device, lambda _: dropped.set(), pair=self._pair, timeout=CONNECT_WITHIN_S
        )
        try:
            await self._unless_closed(self._stream(client, label, dropped))
        except LinkError as error:
            self._report_lost(str(error))  # at once, since disconnecting can take seconds
            raise
        except PatchsqiError:
            raise
        except Exception as error:  # each system's stack has errors of its own
            raise LinkError(_explain_connection_error(label, error)) from None
        finally:
            await self._disconnect(client)

    async def _unless_closed(self, work: Awaitable[Any]) -> Any:
        """Await `work` and return its result, or cancel it if the link is closed or dropped."""
        task = asyncio.ensure_future(work)
        try:
            while not task.done() and self._keep_reading():
                await asyncio.wait([task], timeout=POLL_S)
            return task.result() if task.done() else None
        finally:
            if task.cancel():
                await asyncio.wait([task], timeout=DISCONNECT_WITHIN_S)

    async def _stream(self, client: BleakClient, label: str, dropped: asyncio.Event) -> None:
        await client.connect()
        dropped.clear()  # bleak may have needed more than one try
        offered = _protocol_for(service.uuid for service in client.services)
        self.protocol = self.protocol or offered
        control, data = self._characteristics(client, label, offered)
        assert self.protocol
        decoder = make_decoder(self.protocol, self.settings)
        early: list[tuple[bytes, ArrivalKind]] = []

        def receive(kind: ArrivalKind) -> Callable[[Any, bytearray], None]:
            def callback(_: Any, value: bytearray) -> None:
                if self._stop_stream is not stop:
                    return  # this connection is over
                if self._is_up:
                    self._deliver(bytes(value), kind)
                else:
                    early.append((bytes(value), kind))

            return callback

        async def send(commands: tuple[bytes, ...]) -> None:
            for number, command in enumerate(commands):
                await asyncio.sleep(COMMAND_PAUSE_S if number else 0)
                if control:
                    await client.write_gatt_char(control, command, "write" in control.properties)

        async def stop() -> None:
            await send(decoder.stop_commands)

        self._stop_stream = stop
        async with asyncio.timeout(ANSWER_WITHIN_S):
            if control and control is not data and _notifies(control):
                await client.start_notify(control, receive(ArrivalKind.REPLY))
            await client.start_notify(data, receive(ArrivalKind.DATA))
            await send(decoder.start_commands)
        self._report_connected(f"Connected to {label} ({self._wanted_device}).")
        for value, kind in early:
            self._deliver(value, kind)
        await dropped.wait()
        raise LinkError(f"The link to {label} was lost; bring it closer, and check its battery.")

    def _characteristics(
        self, client: BleakClient, label: str, offered: str | None
    ) -> tuple[BleakGATTCharacteristic | None, BleakGATTCharacteristic]:
        """The characteristic to write commands to, and the one that notifies samples."""
        if self.protocol is None:
            raise LinkError(
                f"{label} offers no ECG service that patchsqi knows (Polar H10, Movesense, "
                "BITalino or Nordic UART); run 'patchsqi scan' to find a sensor that does."
            )
        service = SERVICES.get(self.protocol, NORDIC_UART)
        if PROTOCOLS[self.protocol].is_byte_stream and offered == "patch":
            service = NORDIC_UART  # which can carry any stream of bytes
        control, data = map(client.services.get_characteristic, (service.control, service.data))
        if control and data and _notifies(control) and not _notifies(data):
            control, data = data, control  # some UART firmware has the two the other way round
        if data is None:
            advice = f"give --protocol {offered}" if offered else "run 'patchsqi scan'"
            raise LinkError(f"{label} has no service for the {self.protocol} protocol; {advice}.")
        return control, data

    async def _disconnect(self, client: BleakClient) -> None:
        """Stop the stream, which would drain the battery, and free the client, even a lost one."""
        stop, self._stop_stream = self._stop_stream, None
        if stop and client.is_connected:
            with suppress(Exception):
                await asyncio.wait_for(stop(), DISCONNECT_WITHIN_S)
        with suppress(Exception):
            await asyncio.wait_for(client.disconnect(), DISCONNECT_WITHIN_S)


def _notifies(characteristic: BleakGATTCharacteristic) -> bool:
    return bool({"notify", "indicate"} & set(characteristic.properties))


def _explain_connection_error(label: str, error: Exception) -> str:
    refused = isinstance(error, BleakGATTProtocolError) and error.code in NEEDS_PAIRING
    if refused or any(word in str(error) for word in ("NotAuthorized", "Not paired", "Authentic")):
        return f"{label} wants to be paired first; add --pair, or pair it in the system's settings."
    reason = "no answer" if isinstance(error, TimeoutError) else str(error) or type(error).__name__
    return (
        f"The connection to {label} failed ({reason}); bring it closer, "
        "and disconnect it from any phone."
    )


@dataclass(frozen=True)
class ScanResult:
    """A device that a scan found. `rssi_dbm` is None if it is connected to this computer."""

    device: BLEDevice
    name: str
    rssi_dbm: int | None
    protocol: str | None


async def _find_device(wanted: str, seconds: float) -> ScanResult:
    """The one device with this address or name, or with this as part of its name."""
    found = await scan_ble(seconds, wanted)
    found = [result for result in found if _is_named(result, wanted)] or found
    if not found:
        raise LinkError(
            f"No BLE device {wanted} was found; wake it (a strap must be worn), disconnect it "
            "from any phone, and run 'patchsqi scan'."
        )
    if len(found) > 1:
        shown = found[:MAX_LISTED]
        choices = ", ".join(f"ble:{each.device.address} ({each.name})" for each in shown)
        raise LinkError(f"Several BLE devices match {wanted}; choose from {choices}.")
    return found[0]


async def scan_ble(seconds: float, wanted: str | None = None) -> list[ScanResult]:
    """The devices in reach, or those that match `wanted`, which ends the search early."""
    seen: dict[str, ScanResult] = {}
    loop = asyncio.get_running_loop()
    deadline = loop.time() + seconds

    def note(result: ScanResult) -> None:
        nonlocal deadline
        if wanted is not None:
            is_exact = _is_named(result, wanted)
            if not (is_exact or wanted.casefold() in result.name.casefold()):
                return
            deadline = min(deadline, loop.time() + (0 if is_exact else SECOND_MATCH_S))
        seen[result.device.address] = result

    def advertised(device: BLEDevice, data: AdvertisementData) -> None:
        name = data.local_name or device.name or ""
        note(ScanResult(device, name, data.rssi, _protocol_for(data.service_uuids, name)))

    try:
        async with asyncio.timeout(seconds + SCAN_OVERRUN_S), bleak.BleakScanner(advertised):
            for result in await _connected_sensors():
                note(result)
            while loop.time() < deadline:
                await asyncio.sleep(0.02)
    except BleakBluetoothNotAvailableError as error:
        reason = UNAVAILABLE_REASONS.get(error.reason.name, NO_SERVICE)
        raise LinkError(f"Bluetooth is not available: {reason}.") from None
    except Exception:  # each system's stack has errors of its own, with no common root
        raise LinkError(f"Bluetooth is not available: {NO_SERVICE}.") from None
    return list(seen.values())


def _is_named(result: ScanResult, wanted: str) -> bool:
    return wanted.casefold() in (result.device.address.casefold(), result.name.casefold())


async def _connected_sensors() -> list[ScanResult]:
    """Sensors that are connected already, perhaps by a crashed program, and do not advertise."""
    results = []
    with suppress(Exception):  # bleak can list them from 3.1, and not on every system
        adapter = await bleak.BleakAdapter.get()
        for uuid in {service.uuid for service in SERVICES.values()}:
            for device in await adapter.get_connected_devices([uuid]):
                results.append(ScanResult(device, device.name or "", None, _protocol_for([uuid])))
    return results


def _protocol_for(service_uuids: Iterable[str], name: str = "") -> str | None:
    """A device's protocol, by its maker's own service or else by its name.

    The Nordic UART Service may carry any protocol, so it is tried last, and means `patch`.
    """
    uuids = {uuid.lower() for uuid in service_uuids}
    for protocol, service in SERVICES.items():
        if service != NORDIC_UART and service.uuid in uuids:
            return protocol
    for beginning, protocol in PROTOCOL_BY_NAME.items():
        if name.casefold().startswith(beginning):
            return protocol
    return "patch" if NORDIC_UART.uuid in uuids else None
