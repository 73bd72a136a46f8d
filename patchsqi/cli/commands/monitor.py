"""`patchsqi monitor`: its options. `patchsqi.live` does the work, so that `--help` is quick."""

import argparse

from device.protocols import PROTOCOLS
from patchsqi.cli.commands.options import add_grading, add_signal, positive
from patchsqi.cli.commands.pace import add_pace


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the source, its link and the display."""
    parser.usage = "%(prog)s SOURCE [options]"
    parser.epilog = "Example: patchsqi monitor /dev/ttyUSB0 --record night.cap"
    parser.add_argument(
        "source",
        metavar="SOURCE",
        help="a serial port or pyserial URL, ble:NAME-OR-ADDRESS, a capture, a dump of bytes "
        "or another recording, or - for standard input ('patchsqi scan' lists what is there)",
    )
    parser.add_argument(
        "--protocol",
        choices=PROTOCOLS,
        help="what the device speaks (default: what its BLE services or the capture say, "
        "else patch)",
    )
    bauds = ", ".join(f"{name} {kind.baud}" for name, kind in PROTOCOLS.items() if kind.baud)
    parser.add_argument(
        "--baud",
        type=lambda text: max(round(positive(text)), 1),
        metavar="RATE",
        help=f"a serial port's speed (default: {bauds})",
    )
    parser.add_argument("--pair", action="store_true", help="pair with a BLE sensor first")
    parser.add_argument(
        "--record", metavar="FILE", help="keep the bytes in a new capture, to replay or grade later"
    )
    add_pace(parser, "1 for a capture or in the live view, else max")
    add_grading(parser)
    add_signal(parser)


def run(args: argparse.Namespace) -> int:
    """Watch the source until it ends or is stopped."""
    from patchsqi.live.sources import monitor

    monitor(args)
    return 0
