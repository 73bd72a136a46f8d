"""Options of the commands that run in time: their pace, and where else they are shown."""

import argparse
import math

from patchsqi.cli.commands.options import positive

MIN_SPEED = 0.001
MAX_DURATION_S = 10**9


def add_pace(parser: argparse.ArgumentParser, default_speed: str) -> None:
    """Declare --duration and --speed."""
    parser.add_argument(
        "--duration", type=_duration, metavar="SECONDS", help="stop after so much device time"
    )
    add_speed(parser, default_speed)


def add_speed(parser: argparse.ArgumentParser, default_speed: str) -> None:
    """Declare --speed."""
    parser.add_argument(
        "--speed",
        type=_speed,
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


def _duration(text: str) -> float:
    return min(positive(text), MAX_DURATION_S)


def _speed(text: str) -> float:
    return (
        math.inf if text.lower() in ("max", "inf", "0", "0.0") else max(positive(text), MIN_SPEED)
    )
