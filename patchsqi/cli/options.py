"""Options that several commands share: first the types of their values, then the options."""

import argparse
import math
from collections.abc import Callable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from device.files import ReadOptions

MIN_SPEED = 0.001
MAX_DURATION_S = 10**9


def positive(text: str) -> float:
    """A number above zero, for argparse."""
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not 0 < number < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive number")
    return number


def duration_s(text: str) -> float:
    """A positive number of seconds, capped so that it can be counted in samples, for argparse."""
    return min(positive(text), MAX_DURATION_S)


def speed_factor(text: str) -> float:
    """A multiple of real time, which is infinite for "max" or 0, for argparse."""
    if text.lower() in ("max", "inf", "0", "0.0"):
        return math.inf
    return max(positive(text), MIN_SPEED)


def whole_number(lowest: int, highest: float = math.inf) -> Callable[[str], int]:
    """An argparse type for the whole numbers in a range."""
    allowed = f"of {lowest} or more" if highest == math.inf else f"from {lowest} to {highest}"

    def convert(text: str) -> int:
        if not (text.isdecimal() and lowest <= int(text) <= highest):
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number {allowed}")
        return int(text)

    return convert


def adc_range(text: str) -> tuple[int, int]:
    """LOW:HIGH as two integers, for argparse."""
    try:
        low, high = map(int, text.split(":"))
    except ValueError:
        low = high = 0
    if low >= high:
        raise argparse.ArgumentTypeError(f"{text!r} is not LOW:HIGH, as in 0:4095")
    return low, high


def add_json(parser: argparse.ArgumentParser) -> None:
    """Declare --json."""
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")


def add_profile(parser: argparse.ArgumentParser) -> None:
    """Declare --profile."""
    parser.add_argument(
        "--profile",
        metavar="NAME-OR-FILE",
        help="epatch, generic, or a file from 'patchsqi train' "
        "(default: epatch for the patch and raw protocols, else generic)",
    )


def add_grading(parser: argparse.ArgumentParser) -> None:
    """Declare --method, --profile and --json."""
    from stream.methods import METHODS

    parser.add_argument(
        "--method", choices=METHODS, default="patch", help="how to grade (default: patch)"
    )
    add_profile(parser)
    add_json(parser)


def add_signal(parser: argparse.ArgumentParser) -> None:
    """Declare what a source may not say about itself: its rate, scale, range and channels."""
    group = parser.add_argument_group("where the source does not say")
    group.add_argument("--rate", type=positive, metavar="HZ", help="samples a second")
    group.add_argument("--unit", choices=("V", "mV", "uV", "µV"), help="the unit of the values")
    group.add_argument(
        "--uv-per-count", type=positive, metavar="UV", help="microvolts in one converter count"
    )
    group.add_argument(
        "--adc",
        type=adc_range,
        metavar="LOW:HIGH",
        help="the values are converter counts in this range (a signed one: --adc=-2048:2047)",
    )
    group.add_argument(
        "--channels",
        type=lambda text: [part.strip() for part in text.split(",")],
        metavar="A,B",
        help="the channels to grade, by name or by number from 0",
    )


def add_timing(parser: argparse.ArgumentParser, default_speed: str) -> None:
    """Declare --duration and --speed."""
    parser.add_argument(
        "--duration", type=duration_s, metavar="SECONDS", help="stop after so much device time"
    )
    add_speed(parser, default_speed)


def add_speed(parser: argparse.ArgumentParser, default_speed: str) -> None:
    """Declare --speed."""
    parser.add_argument(
        "--speed",
        type=speed_factor,
        metavar="FACTOR",
        help=f"1 is real time, and max or 0 is as fast as possible (default: {default_speed})",
    )


def add_outlets(parser: argparse.ArgumentParser) -> None:
    """Declare --web and --lsl-out."""
    parser.add_argument(
        "--web",
        metavar="[HOST:]PORT",
        help="also serve a live page, on 127.0.0.1 unless a HOST is given; PORT 0 is any free one",
    )
    parser.add_argument(
        "--lsl-out", action="store_true", help="also publish the grades on Lab Streaming Layer"
    )


def read_options(args: argparse.Namespace) -> "ReadOptions":
    """What --protocol and the options of `add_signal` say of a recording."""
    from device.files import ReadOptions
    from stream.pipeline import beating_seconds

    signal = args.rate, args.unit, args.adc, args.channels, args.uv_per_count
    return ReadOptions(args.protocol, *signal, beating_seconds)
