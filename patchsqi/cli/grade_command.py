"""`patchsqi grade`: its options. `batch_grading` does the work, so that `--help` is quick."""

import argparse

from device.errors import UsageError
from device.protocols import PROTOCOLS
from patchsqi.cli.options import add_grading, add_signal, read_options, whole_number

OUTPUTS = {
    "report": ("FILE.html", "one page to read, print or send on"),
    "seconds": ("FILE.csv", "the score, level and cause of every second"),
    "episodes": ("FILE.csv", "every stretch that is not good, with clock times"),
    "strips": ("FILE.csv", "the best strip of the recording, and of each hour"),
    "mask": ("FILE.npy", "true for each usable sample, at the source's rate"),
    "annotations": ("RECORD.sqi", "WFDB noise annotations"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare what to grade, how, and which files to write."""
    parser.usage = "%(prog)s PATH [PATH ...] [options]"
    parser.epilog = "Example: patchsqi grade night.edf --report night.html"
    parser.add_argument(
        "paths",
        nargs="+",
        metavar="PATH",
        help="a recording (text, EDF, WFDB, MATLAB, Excel, a capture and more), a folder, "
        "or - for standard input",
    )
    add_grading(parser)
    parser.add_argument(
        "--protocol", choices=PROTOCOLS, help="the input is a plain dump of a device's bytes"
    )
    add_signal(parser)

    files = parser.add_argument_group(
        "files to write", "With several recordings, put {name} in the name: --report '{name}.html'"
    )
    for option, (metavar, purpose) in OUTPUTS.items():
        files.add_argument(f"--{option}", metavar=metavar, help=purpose)
    files.add_argument(
        "--strip-length", type=whole_number(1), metavar="SECONDS", help="for --strips (default: 10)"
    )

    many = parser.add_argument_group("many recordings").add_mutually_exclusive_group()
    many.add_argument(
        "--jobs", type=whole_number(1), metavar="N", help="grade N at a time (default: 1)"
    )
    many.add_argument(
        "--scheduler", metavar="ADDRESS", help="grade on a Dask cluster that sees the same files"
    )


def run(args: argparse.Namespace) -> int:
    """Grade the paths."""
    outputs = {option: path for option in OUTPUTS if (path := getattr(args, option)) is not None}
    if "-" in args.paths and (len(args.paths) > 1 or args.scheduler):
        raise UsageError("Standard input can only be graded on its own; give - as the only path.")
    if "-" in outputs.values():
        raise UsageError("Standard output carries the summary; give a file's name in place of -.")
    if args.strip_length and "strips" not in outputs:
        raise UsageError("--strip-length does nothing on its own; add --strips FILE.csv.")

    from patchsqi.cli.batch_grading import grade_paths

    return grade_paths(args, read_options(args), outputs)
