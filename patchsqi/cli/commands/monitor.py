"""`patchsqi monitor`: its options. `patchsqi.live` does the work, so that `--help` is quick."""

import argparse
from pathlib import Path

from device.protocols import PROTOCOLS, SERVICES, Settings
from patchsqi.cli.commands.options import add_grading, add_signal, positive
from patchsqi.cli.commands.pace import add_outlets, add_pace
from patchsqi.wording.terminal import warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the source, its link and the display."""
    parser.usage = "%(prog)s SOURCE [SOURCE ...] [options]"
    parser.epilog = "Example: patchsqi monitor /dev/ttyUSB0 --record night.cap"
    parser.add_argument(
        "source",
        nargs="+",
        metavar="SOURCE",
        help="a serial port or pyserial URL, ble:NAME-OR-ADDRESS, lsl:NAME-OR-TYPE, a capture, a "
        "dump of bytes or another recording, or - for standard input ('patchsqi scan' lists what "
        "is there)",
    )
    parser.add_argument(
        "--protocol",
        choices=SERVICES,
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
        "--record",
        metavar="FILE",
        help="keep the bytes in a new capture, to replay or grade later; with several sources, "
        "each one's name is added to FILE",
    )
    add_outlets(parser)
    add_pace(parser, "1 for a capture, in the live view or with --web, else max")
    add_grading(parser)
    add_signal(parser)


def run(args: argparse.Namespace) -> int:
    """Watch the sources until they end or are stopped."""
    from patchsqi.live.terminal.showing import show, wants_view
    from patchsqi.live.sources import BLE, LSL, Options, sources
    from patchsqi.live.watch import Watch

    in_view = wants_view(args.json)
    channels = args.channels and tuple(args.channels)
    settings = Settings(args.rate, args.unit, args.adc, channels, uv_per_count=args.uv_per_count)
    is_watched = in_view or args.web is not None or args.lsl_out
    options = Options(
        args.protocol, settings, args.baud, args.pair, args.duration, args.speed, is_watched
    )
    found = sources(args.source, options, args.record and Path(args.record))
    if in_view and len(found) == 1 and found[0].name.lower().startswith((BLE, LSL)):
        warn(f"Looking for {found[0].name}...")
    return show(Watch(found, args.method, args.profile, args.web, args.lsl_out), args.json)
