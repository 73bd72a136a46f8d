"""`patchsqi scan`: its options."""

import argparse

from patchsqi.cli.options import add_json, positive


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
    """List the ports and sensors."""
    from patchsqi.live.device_list import scan

    scan(args.duration, args.all, args.json)
    return 0
