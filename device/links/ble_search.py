"""Finds BLE devices, and puts the reasons why Bluetooth cannot be used into words."""

import asyncio
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

import bleak
from bleak.backends.device import BLEDevice
from bleak.backends.scanner import AdvertisementData
from bleak.exc import BleakBluetoothNotAvailableError

from device.errors import LinkError
from device.protocols import NORDIC_UART, SERVICES

# An H10 advertises its heart-rate service, not the one that carries the ECG.
PROTOCOL_BY_NAME = {"polar h10": "polar", "movesense": "movesense", "bitalino": "bitalino"}
# After one device matches part of a name, so long is left for a second to show itself.
RIVAL_S = 1.0
ANSWER_WITHIN_S = 5

_ALLOW = "this program may not use it; allow it in the system's privacy settings"
UNAVAILABLE = {
    "NO_BLUETOOTH": "this computer has no adapter; plug one in, or use a serial port",
    "NO_BLE_CENTRAL_ROLE": "the adapter cannot do BLE; use one with Bluetooth 4.2 or later",
    "POWERED_OFF": "it is switched off; switch it on",
    "DENIED_BY_USER": _ALLOW,
    "DENIED_BY_SYSTEM": _ALLOW,
    "DENIED_BY_UNKNOWN": _ALLOW,
}
NO_SERVICE = "its system service does not answer; start it (on Linux: systemctl start bluetooth)"


@dataclass(frozen=True)
class Sighting:
    """`rssi_dbm` is None for a device that is connected to this computer already."""

    device: BLEDevice
    name: str
    rssi_dbm: int | None
    protocol: str | None


def protocol_for(service_uuids: Iterable[str], name: str = "") -> str | None:
    """A maker's own service decides. The Nordic UART Service may carry any, so it comes last."""
    uuids = {uuid.lower() for uuid in service_uuids}
    for protocol, service in SERVICES.items():
        if service != NORDIC_UART and service.uuid in uuids:
            return protocol
    for beginning, protocol in PROTOCOL_BY_NAME.items():
        if name.casefold().startswith(beginning):
            return protocol
    return "patch" if NORDIC_UART.uuid in uuids else None


@contextmanager
def bluetooth_errors() -> Iterator[None]:
    """Turns whatever the system's Bluetooth raises into one sentence."""
    try:
        yield
    except LinkError:
        raise
    except BleakBluetoothNotAvailableError as error:
        reason = UNAVAILABLE.get(error.reason.name, NO_SERVICE)
        raise LinkError(f"Bluetooth is not available: {reason}.") from None
    except Exception:  # each system's stack has errors of its own, with no common root
        raise LinkError(f"Bluetooth is not available: {NO_SERVICE}.") from None


async def survey(seconds: float, wanted: str | None = None) -> list[Sighting]:
    """The devices in reach, or those that match `wanted`, which ends the search early."""
    seen: dict[str, Sighting] = {}
    loop = asyncio.get_running_loop()
    deadline = loop.time() + seconds

    def note(sighting: Sighting) -> None:
        nonlocal deadline
        if wanted is None or _is_named(sighting, wanted) or _holds(sighting, wanted):
            seen[sighting.device.address] = sighting
            if wanted is not None:
                deadline = min(deadline, loop.time() + RIVAL_S * (not _is_named(sighting, wanted)))

    def advertised(device: BLEDevice, data: AdvertisementData) -> None:
        name = data.local_name or device.name or ""
        note(Sighting(device, name, data.rssi, protocol_for(data.service_uuids, name)))

    with bluetooth_errors():
        async with asyncio.timeout(seconds + ANSWER_WITHIN_S), bleak.BleakScanner(advertised):
            for sighting in await _connected_sensors():
                note(sighting)
            while loop.time() < deadline:
                await asyncio.sleep(0.02)
    return list(seen.values())


async def find(wanted: str, seconds: float) -> Sighting:
    """The one device with this address or name, or with this as part of its name."""
    found = await survey(seconds, wanted)
    found = [sighting for sighting in found if _is_named(sighting, wanted)] or found
    if not found:
        raise LinkError(
            f"No BLE device {wanted} was found; wake it (a strap must be worn), disconnect it "
            "from any phone, and run 'patchsqi scan'."
        )
    if len(found) > 1:
        choices = ", ".join(f"ble:{each.device.address} ({each.name})" for each in found[:5])
        raise LinkError(f"Several BLE devices match {wanted}; choose from {choices}.")
    return found[0]


def _is_named(sighting: Sighting, wanted: str) -> bool:
    return wanted.casefold() in (sighting.device.address.casefold(), sighting.name.casefold())


def _holds(sighting: Sighting, wanted: str) -> bool:
    return wanted.casefold() in sighting.name.casefold()


async def _connected_sensors() -> list[Sighting]:
    """A sensor that a crashed program left connected does not advertise."""
    sightings = []
    with suppress(Exception):  # bleak can list them from 3.1, and not on every system
        adapter = await bleak.BleakAdapter.get()
        for uuid in {service.uuid for service in SERVICES.values()}:
            for device in await adapter.get_connected_devices([uuid]):
                sightings.append(Sighting(device, device.name or "", None, protocol_for([uuid])))
    return sightings
