"""`patchsqi demo`: its options."""

import argparse

from patchsqi.cli.commands.options import add_grading
from patchsqi.cli.commands.pace import add_pace


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the demo's options."""
    add_pace(parser, "1 in the live view, else max")
    add_grading(parser)


def run(args: argparse.Namespace) -> int:
    """Watch the simulated patch."""
    from patchsqi.live.demo import demo

    demo(args)
    return 0
