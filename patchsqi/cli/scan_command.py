"""`patchsqi scan`: list serial ports and BLE sensors, each with the command that monitors it."""

import argparse
import shlex
from collections import Counter
from typing import Any

from device.errors import LinkError
from patchsqi.cli.options import add_json, positive
from patchsqi.terminal import print_json, printable, warn

# One port or sensor, as --json prints it.
Device = dict[str, Any]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options of the search."""
    parser.add_argument(
        "--duration",
        type=positive,
        default=4,
        metavar="SECONDS",
        help="how long to listen for BLE sensors (default: 4)",
    )
    parser.add_argument(
        "--all", action="store_true", help="also list BLE devices that show no known ECG service"
    )
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    """List the ports and sensors. An error with one kind of link does not hide the other."""
    from patchsqi.wording import counted

    try:
        _print_devices("Serial ports", _serial_ports(), "plug the sensor in", args.json)
    except (OSError, TypeError, ValueError) as error:
        warn(f"The serial ports cannot be listed ({error}); give a port's name to 'monitor'.")
    try:
        devices = _ble_devices(args.duration)
    except LinkError as error:
        warn(str(error))
        return 0
    shown = [device for device in devices if args.all or device["protocol"]]
    advice = "wake the sensor, and disconnect it from any phone"
    _print_devices("BLE sensors", shown, advice, args.json)
    if hidden := len(devices) - len(shown):
        warn(f"{counted(hidden, 'other BLE device')} showed no known ECG service; --all lists all.")
    return 0


def _serial_ports() -> list[Device]:
    """USB adapters come first, since a computer's built-in ports rarely have anything on them."""
    from serial.tools import list_ports

    devices = []
    for port in sorted(list_ports.comports(), key=lambda port: (port.vid is None, port)):
        name = "" if port.description in (None, "n/a", port.name) else port.description
        protocol = "bitalino" if "bitalino" in f"{port.device} {name}".lower() else None
        arguments = shlex.quote(port.device) + (f" --protocol {protocol}" if protocol else "")
        devices.append(_device("serial", port.device, name, protocol, port.device, arguments))
    return devices


def _ble_devices(duration_s: float) -> list[Device]:
    """The strongest come first. A command uses a device's name only if it is plain and unique."""
    import asyncio

    from device.links.ble_link import scan_ble

    found = sorted(asyncio.run(scan_ble(duration_s)), key=lambda each: -(each.rssi_dbm or 0))
    name_counts = Counter(each.name.casefold() for each in found)
    devices = []
    for each in found:
        name, address = each.name, each.device.address
        is_plain = name.replace(" ", "").replace("-", "").replace("_", "").isalnum()
        source = f"ble:{name if is_plain and name_counts[name.casefold()] == 1 else address}"
        # Double quotes mean the same to every system's shell, but only around plain words.
        quoted = f'"{source}"' if " " in source else shlex.quote(source)
        device = _device("ble", address, name, each.protocol, source, quoted)
        devices.append(device | {"rssi": each.rssi_dbm})
    return devices


def _device(
    kind: str, address: str, name: str, protocol: str | None, source: str, arguments: str
) -> Device:
    return {
        "event": "device",
        "kind": kind,
        "address": address,
        "name": name or None,
        "protocol": protocol,
        "source": source,
        "command": f"patchsqi monitor {arguments}",
    }


def _print_devices(heading: str, devices: list[Device], advice_if_none: str, as_json: bool) -> None:
    if as_json:
        for device in devices:
            print_json(device)
        return
    print(heading if devices else f"{heading}: none; {advice_if_none}.")
    for device in devices:
        rssi = device.get("rssi") and f"{device['rssi']} dBm"
        facts = filter(None, (device["address"], device["name"], device["protocol"], rssi))
        print(f"  {printable('  '.join(facts))}\n      {printable(device['command'])}")
    print(end="", flush=True)
