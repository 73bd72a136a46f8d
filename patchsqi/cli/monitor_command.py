"""`patchsqi monitor`: its options. `patchsqi.live` does the work, so that `--help` is quick."""

import argparse

from device.protocols import PROTOCOLS, SERVICES
from patchsqi.cli.options import add_grading, add_outlets, add_signal, add_timing, positive
from patchsqi.terminal import warn

# The options that are passed on to `watch`, whose keywords have the same names.
WATCH_KEYWORDS = (
    *("protocol", "baud", "pair", "record", "duration", "speed", "web", "lsl_out"),
    *("rate", "unit", "adc", "uv_per_count", "channels", "method", "profile"),
)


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
    add_timing(parser, "1 for a capture, in the live view or with --web, else max")
    add_grading(parser)
    add_signal(parser)


def run(args: argparse.Namespace) -> int:
    """Watch the sources until they end or are stopped."""
    from patchsqi.cli.session_output import run_session, wants_view
    from patchsqi.live.sources import BLE, LSL
    from patchsqi.live.watch import watch

    in_view = wants_view(args.json)
    keywords = {name: getattr(args, name) for name in WATCH_KEYWORDS}
    session = watch(args.source, real_time=in_view, **keywords)
    first, *others = args.source
    if in_view and not others and first.lower().startswith((BLE, LSL)):
        warn(f"Looking for {first}...")
    return run_session(session, args.json)
