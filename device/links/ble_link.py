"""A BLE sensor, through bleak, on an event loop in the link's own thread."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

from bleak import BleakClient
from bleak.backends.characteristic import BleakGATTCharacteristic
from bleak.exc import BleakGATTProtocolError

from device.arrivals import Arrival, Kind
from device.errors import LinkError, PatchsqiError
from device.links.ble_search import find, protocol_for
from device.links.link import COMMAND_PAUSE_S, POLL_S, Link, Patience
from device.protocols import NORDIC_UART, PROTOCOLS, SERVICES, Settings, make_decoder

# On Windows an H10's first frame can take half a minute.
BLE_PATIENCE = Patience(first_bytes_s=40, stall_s=4, first_retry_s=0.25, longest_retry_s=10)
SEARCH_S = 6
CONNECT_WITHIN_S = 20
ANSWER_WITHIN_S = 10
LEAVE_WITHIN_S = 2
# ATT's codes for insufficient authentication, authorisation and encryption.
NEEDS_PAIRING = (0x05, 0x08, 0x0F)


class BleLink(Link):
    """`wanted` is an address, a name or part of one. Reconnections keep to the first address."""

    def __init__(
        self,
        wanted: str,
        protocol: str | None,
        settings: Settings,
        pair: bool = False,
        patience: Patience = BLE_PATIENCE,
    ) -> None:
        super().__init__(f"ble:{wanted}", protocol, settings, patience)
        self._wanted_device = wanted
        self._pair = pair
        self._runner = asyncio.Runner()
        self._stop: Callable[[], Awaitable[None]] | None = None

    def take(self, timeout_s: float = POLL_S) -> list[Arrival]:
        """Notifications gather until a second is nearly complete, which saves waking for each."""
        if (spare_s := min(self._urgent_from_s - self.now_s(), timeout_s)) > 0:
            time.sleep(spare_s)
            return super().take(0)
        return super().take(timeout_s)

    def advice(self) -> str:
        """A sensor of whole notifications is mostly silent because it is not worn."""
        if self.protocol and PROTOCOLS[self.protocol].baud:
            return f"check the device, and --protocol (now {self.protocol})"
        other_rate = ", try another --rate" if self.protocol == "movesense" else ""
        return f"check that it is worn{other_rate}, and use an adapter with Bluetooth 4.2 or later"

    def _connection(self) -> None:
        self._runner.run(self._visit())

    def _release(self) -> None:
        self._runner.close()

    async def _visit(self) -> None:
        sighting = await self._while_wanted(find(self._wanted_device, SEARCH_S))
        if sighting is None:
            return
        self._wanted_device = sighting.device.address
        label = sighting.name or sighting.device.address
        # A fresh client each time: an old one can deliver every notification twice.
        dropped = asyncio.Event()
        client = BleakClient(
            sighting.device, lambda _: dropped.set(), pair=self._pair, timeout=CONNECT_WITHIN_S
        )
        try:
            await self._while_wanted(self._stream(client, label, dropped))
        except LinkError as error:
            self._lost(str(error))  # at once, since leaving can take seconds
            raise
        except PatchsqiError:
            raise
        except Exception as error:  # each system's stack has errors of its own
            raise LinkError(_explain(label, error)) from None
        finally:
            await self._leave(client)

    async def _while_wanted(self, work: Awaitable[Any]) -> Any:
        """The work's result, or None if the link is closed first."""
        task = asyncio.ensure_future(work)
        try:
            while not task.done() and self._wanted():
                await asyncio.wait([task], timeout=POLL_S)
            return task.result() if task.done() else None
        finally:
            if task.cancel():
                await asyncio.wait([task], timeout=LEAVE_WITHIN_S)

    async def _stream(self, client: BleakClient, label: str, dropped: asyncio.Event) -> None:
        await client.connect()
        dropped.clear()  # bleak may have needed more than one try
        self.protocol = self.protocol or protocol_for(service.uuid for service in client.services)
        control, data = self._characteristics(client, label)
        assert self.protocol
        decoder = make_decoder(self.protocol, self.settings)
        early: list[tuple[bytes, Kind]] = []

        def receive(kind: Kind) -> Callable[[Any, bytearray], None]:
            def callback(_: Any, value: bytearray) -> None:
                if self._stop is not stop:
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

        self._stop = stop
        async with asyncio.timeout(ANSWER_WITHIN_S):
            if control and control is not data and _notifies(control):
                await client.start_notify(control, receive(Kind.REPLY))
            await client.start_notify(data, receive(Kind.DATA))
            await send(decoder.start_commands)
        self._connected(f"Connected to {label} ({self._wanted_device}).")
        for value, kind in early:
            self._deliver(value, kind)
        await dropped.wait()
        raise LinkError(f"The link to {label} was lost; bring it closer, and check its battery.")

    def _characteristics(
        self, client: BleakClient, label: str
    ) -> tuple[BleakGATTCharacteristic | None, BleakGATTCharacteristic]:
        """The one to write commands to, and the one that notifies samples."""
        offered = protocol_for(service.uuid for service in client.services)
        if self.protocol is None:
            raise LinkError(
                f"{label} offers no ECG service that patchsqi knows (Polar H10, Movesense, "
                "BITalino or Nordic UART); run 'patchsqi scan' to find a sensor that does."
            )
        service = SERVICES.get(self.protocol, NORDIC_UART)
        if PROTOCOLS[self.protocol].baud and offered == "patch":
            service = NORDIC_UART  # which can carry any stream of bytes
        control, data = map(client.services.get_characteristic, (service.control, service.data))
        if control and data and _notifies(control) and not _notifies(data):
            control, data = data, control  # some UART firmware has the two the other way round
        if data is None:
            way_out = f"give --protocol {offered}" if offered else "run 'patchsqi scan'"
            raise LinkError(f"{label} has no service for the {self.protocol} protocol; {way_out}.")
        return control, data

    async def _leave(self, client: BleakClient) -> None:
        """An unstopped stream drains the battery. Only `disconnect` frees a dropped client."""
        stop, self._stop = self._stop, None
        if stop and client.is_connected:
            with suppress(Exception):
                await asyncio.wait_for(stop(), LEAVE_WITHIN_S)
        with suppress(Exception):
            await asyncio.wait_for(client.disconnect(), LEAVE_WITHIN_S)


def _notifies(characteristic: BleakGATTCharacteristic) -> bool:
    return bool({"notify", "indicate"} & set(characteristic.properties))


def _explain(label: str, error: Exception) -> str:
    refused = isinstance(error, BleakGATTProtocolError) and error.code in NEEDS_PAIRING
    if refused or any(word in str(error) for word in ("NotAuthorized", "Not paired", "Authentic")):
        return f"{label} wants to be paired first; add --pair, or pair it in the system's settings."
    reason = "no answer" if isinstance(error, TimeoutError) else str(error) or type(error).__name__
    return (
        f"The connection to {label} failed ({reason}); bring it closer, "
        "and disconnect it from any phone."
    )
