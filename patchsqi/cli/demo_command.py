"""`patchsqi demo`: its options."""

import argparse
import math

from patchsqi.cli.options import add_grading, add_outlets, add_pace


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the demo's options."""
    add_pace(parser, "1 in the live view or with --web, else max")
    add_outlets(parser)
    add_grading(parser)


def run(args: argparse.Namespace) -> int:
    """Watch the simulated patch."""
    from patchsqi.live.demo import demo_source
    from patchsqi.live.terminal.showing import show, wants_view
    from patchsqi.live.watch import Watch

    is_watched = wants_view(args.json) or args.web is not None or args.lsl_out
    source = demo_source(args.duration, args.speed or (1 if is_watched else math.inf))
    return show(Watch([source], args.method, args.profile, args.web, args.lsl_out), args.json)
