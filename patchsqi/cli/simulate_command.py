"""`patchsqi simulate`: its options. `patch_player` does the work, so that `--help` is quick."""

import argparse
from contextlib import suppress

from device.protocols import SERVICES
from patchsqi.cli.options import (
    MAX_DURATION_S,
    add_json,
    add_signal,
    add_timing,
    duration_s,
    read_options,
    whole_number,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare what to play, where, and with which faults."""
    parser.usage = "%(prog)s [RECORDING] [options]"
    parser.epilog = "Example: patchsqi simulate --fault muscle:10:8 --disconnect-every 30"
    parser.add_argument(
        "recording",
        nargs="?",
        metavar="RECORDING",
        help="any file that 'grade' reads (default: a synthetic patch)",
    )
    where = parser.add_argument_group("where to play").add_mutually_exclusive_group()
    where.add_argument(
        "--pty",
        nargs="?",
        metavar="PATH",
        help="on a pseudo-terminal, which is the default; PATH is made to lead to it",
    )
    where.add_argument(
        "--tcp",
        nargs="?",
        const=0,
        type=whole_number(0, 65_535),
        metavar="PORT",
        help="on a port of 127.0.0.1 (default: any free one)",
    )
    where.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="into a file, or - for standard output; the synthetic patch then lasts 60 s",
    )
    add_timing(parser, "1, or max into a file")
    parser.add_argument(
        "--seed",
        type=whole_number(0, 2**32),
        default=0,
        help="for the synthetic heart and the random faults",
    )
    parser.add_argument("--protocol", choices=SERVICES, help="RECORDING is a dump of such bytes")
    add_json(parser)

    faults = parser.add_argument_group("faults")
    faults.add_argument(
        "--fault",
        type=_fault,
        action="append",
        default=[],
        metavar="KIND:START:SECONDS[:CHANNEL]",
        help="baseline, motion, muscle, mains, saturation, lead_off, lost, pause, handling, "
        "unworn, unworn_hum or unworn_floating; may be repeated",
    )
    for option, effect in (("drop", "lose"), ("corrupt", "flip a bit in")):
        faults.add_argument(
            f"--{option}",
            type=_share,
            default=0,
            metavar="SHARE",
            help=f"{effect} this share of the frames, from 0 to 1",
        )
    faults.add_argument(
        "--disconnect-every",
        type=duration_s,
        metavar="SECONDS",
        help="unplug the patch at this interval",
    )
    faults.add_argument(
        "--disconnect-for", type=duration_s, default=2, metavar="SECONDS", help="(default: 2)"
    )
    add_signal(parser)


def run(args: argparse.Namespace) -> int:
    """Play the patch."""
    from patchsqi.cli.patch_player import simulate

    simulate(args, read_options(args))
    return 0


def _share(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) <= 1:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a share from 0 to 1")


def _fault(text: str) -> tuple[str, float, float, int | None]:
    """The arguments of a simulator's Fault."""
    with suppress(ValueError):
        kind, start, seconds, *channel = text.split(":")
        if 0 <= float(start) <= MAX_DURATION_S and channel in ([], ["0"], ["1"]):
            return kind, float(start), duration_s(seconds), int(channel[0]) if channel else None
    raise argparse.ArgumentTypeError(
        f"{text!r} is not KIND:START:SECONDS, as in muscle:10:8, or muscle:10:8:0 for channel 0"
    )
