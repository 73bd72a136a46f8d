"""The command line.

Each command is a module NAME_command, with `add_arguments(parser)` and `run(args)`. Only the chosen
one is imported, and it imports what is slow inside `run`, so that `--help` is quick.
"""

import argparse
import errno
import io
import sys
from collections.abc import Sequence
from importlib import import_module

from device.errors import PatchsqiError, UsageError
from patchsqi._version import __version__
from patchsqi.cli.shutdown import discard_output
from patchsqi.terminal import warn

COMMANDS = {
    "demo": "watch a simulated patch for a minute; needs nothing",
    "monitor": "grade one sensor or several live, or replay a capture",
    "grade": "grade files and folders at full speed",
    "scan": "list serial ports and BLE sensors",
    "simulate": "play a patch on a pseudo-terminal, a local port or into a file",
    "firmware": "build the library for a microcontroller, measure it and check it",
    "train": "fit a profile or model to labelled recordings",
    "stress": "add calibrated noise to a clean recording and see the score fall",
}
EXIT_INTERRUPTED = 130  # what a shell reports after Ctrl-C


def build_parser(chosen: str | None) -> argparse.ArgumentParser:
    """The parser, with the options of the `chosen` command alone."""
    parser = argparse.ArgumentParser(
        prog="patchsqi",
        description="Is this ECG good enough, and if not, why? Not a medical device.",
        epilog="New here? Run: patchsqi demo",
    )
    parser.add_argument("--version", action="version", version=f"patchsqi {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    for name, purpose in COMMANDS.items():
        command = commands.add_parser(
            name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}."
        )
        if name == chosen:
            module = import_module(f"patchsqi.cli.{name}_command")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command. Returns 0 when done, 1 when an input or link failed, 2 for a wrong call."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a name may not fit the terminal's encoding
        sys.stdout.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if arguments is None else arguments)
    parser = build_parser(words[0] if words else None)
    if not words:
        parser.print_help(sys.stderr)
        return 2
    args = parser.parse_args(words)
    try:
        status: int = args.run(args)
        sys.stdout.flush()
        return status
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED
    except PatchsqiError as error:
        warn(str(error))
        return 2 if isinstance(error, UsageError) else 1
    except OSError as error:
        # On Windows, writing to a closed pipe is an invalid argument.
        on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
        if isinstance(error, BrokenPipeError) or on_windows:
            discard_output()
            return 0
        warn(f"{error.filename or 'A file'} cannot be used: {error.strerror or error}.")
        return 1
