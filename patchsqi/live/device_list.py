"""Lists serial ports and BLE sensors, each with the command that monitors it."""

import asyncio
import shlex
from collections import Counter
from typing import Any

from serial.tools import list_ports

from device.errors import LinkError
from device.links.ble_search import survey
from patchsqi.wording.phrases import counted
from patchsqi.wording.terminal import print_json, printable, warn

Entry = dict[str, Any]


def serial_ports() -> list[Entry]:
    """USB adapters first: a computer's built-in ports rarely have anything on them."""
    entries = []
    for port in sorted(list_ports.comports(), key=lambda port: (port.vid is None, port)):
        name = "" if port.description in (None, "n/a", port.name) else port.description
        protocol = "bitalino" if "bitalino" in f"{port.device} {name}".lower() else None
        entries.append(_entry("serial", port.device, name, protocol, port.device, protocol))
    return entries


def ble_devices(seconds: float) -> list[Entry]:
    """The strongest first. A name stands for its device only where it is plain and unique."""
    sightings = sorted(asyncio.run(survey(seconds)), key=lambda each: -(each.rssi_dbm or 0))
    bearers = Counter(sighting.name.casefold() for sighting in sightings)
    entries = []
    for each in sightings:
        address = each.device.address
        plain = each.name.replace(" ", "").replace("-", "").replace("_", "").isalnum()
        source = f"ble:{each.name if plain and bearers[each.name.casefold()] == 1 else address}"
        entry = _entry("ble", address, each.name, each.protocol, source, None)
        entries.append(entry | {"rssi": each.rssi_dbm})
    return entries


def scan(seconds: float, show_all: bool, as_json: bool) -> None:
    """Print what is there. Trouble with one kind of link does not hide the other."""
    try:
        _show("Serial ports", serial_ports(), "none; plug the sensor in", as_json)
    except (OSError, TypeError, ValueError) as error:
        warn(f"The serial ports cannot be listed ({error}); give a port's name to 'monitor'.")
    try:
        devices = ble_devices(seconds)
    except LinkError as error:
        warn(str(error))
        return
    shown = [device for device in devices if show_all or device["protocol"]]
    _show("BLE sensors", shown, "none; wake the sensor, and disconnect it from any phone", as_json)
    if hidden := len(devices) - len(shown):
        warn(f"{counted(hidden, 'other BLE device')} showed no known ECG service; --all lists all.")


def _entry(
    kind: str, address: str, name: str, protocol: str | None, source: str, option: str | None
) -> Entry:
    # Double quotes mean the same to every system's shell, but only around plain words.
    quoted = f'"{source}"' if kind == "ble" and " " in source else shlex.quote(source)
    return {
        "event": "device",
        "kind": kind,
        "address": address,
        "name": name or None,
        "protocol": protocol,
        "source": source,
        "command": f"patchsqi monitor {quoted}" + (f" --protocol {option}" if option else ""),
    }


def _show(heading: str, entries: list[Entry], if_none: str, as_json: bool) -> None:
    if as_json:
        for entry in entries:
            print_json(entry)
        return
    print(heading if entries else f"{heading}: {if_none}.")
    for entry in entries:
        rssi = entry.get("rssi") and f"{entry['rssi']} dBm"
        facts = filter(None, (entry["address"], entry["name"], entry["protocol"], rssi))
        print(f"  {printable('  '.join(facts))}\n      {printable(entry['command'])}")
    print(end="", flush=True)
