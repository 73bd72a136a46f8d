"""`patchsqi grade`: files and folders at full speed."""

import argparse

from patchsqi.commands.options import add_grading, add_signal
from patchsqi.terminal import print_json, warn


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paths", nargs="+", metavar="PATH", help="a recording, or - for a pipe")
    add_grading(parser)
    parser.add_argument("--protocol", help="the file is a plain dump of this protocol's bytes")
    add_signal(parser)


def run(args: argparse.Namespace) -> int:
    from device.files import ReadOptions, open_recording
    from patchsqi.api import grade_recording
    from patchsqi.progress import ProgressBar
    from patchsqi.summary_text import format_summary

    options = ReadOptions(args.protocol, args.rate, args.unit, args.adc, args.channels)
    for path in args.paths:
        recording = open_recording(path, options)
        with ProgressBar(recording.name, recording.samples) as bar:
            result = grade_recording(recording, args.method, args.profile, bar)
        for notice in result.summary.notices:
            warn(notice)
        if args.json:
            print_json(result.to_dict())
        else:
            print(format_summary(result.summary))
    return 0
