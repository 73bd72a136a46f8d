"""`patchsqi stress`: its options. `patchsqi.stress` does the work, so that `--help` is quick."""

import argparse

from device.errors import UsageError
from device.protocols import PROTOCOLS
from patchsqi.cli.options import add_json, add_profile, add_signal, positive, read_options
from stream.methods import METHODS

MAX_SEGMENTS = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the recording, the noise and the methods."""
    parser.usage = "%(prog)s RECORDING [--noise RECORD] [options]"
    parser.epilog = "Example: patchsqi stress night.edf --noise nstdb/em --plot stress.svg"
    parser.add_argument("recording", metavar="RECORDING", help="a clean ECG, as 'grade' reads it")
    parser.add_argument(
        "--method",
        choices=(*METHODS, "all"),
        default="patch",
        help="the method to test (default: patch)",
    )
    add_profile(parser)
    add_json(parser)
    parser.add_argument("--plot", metavar="FILE.svg", help="also draw the medians and quartiles")
    parser.add_argument(
        "--segments",
        type=int,
        default=60,
        metavar="N",
        help="use at most N segments, spread over the recording (default: 60)",
    )
    parser.add_argument(
        "--protocol", choices=PROTOCOLS, help="the recording is a plain dump of a device's bytes"
    )
    noise = parser.add_argument_group("the noise")
    noise.add_argument(
        "--noise",
        action="append",
        default=[],
        metavar="RECORD",
        help="a recording of noise alone; may be repeated (default: the simulator's noise)",
    )
    noise.add_argument(
        "--kind",
        choices=("motion", "muscle"),
        help="the levels: 6 to -12 dB for motion, 12 to -6 dB for muscle "
        "(default: by the record's name or spectrum)",
    )
    noise.add_argument(
        "--noise-rate", type=positive, metavar="HZ", help="its rate, if the record does not say"
    )
    add_signal(parser)


def run(args: argparse.Namespace) -> int:
    """Run the stress test."""
    if not 1 <= args.segments <= MAX_SEGMENTS:
        raise UsageError(f"--segments is out of range; give a number from 1 to {MAX_SEGMENTS}.")
    if args.plot is not None and not args.plot.lower().endswith(".svg"):
        raise UsageError("The plot is drawn as SVG; give --plot a name that ends in .svg.")
    if args.noise_rate and not args.noise:
        raise UsageError("--noise-rate does nothing on its own; add --noise RECORD.")
    if [args.recording, *args.noise].count("-") > 1:
        raise UsageError("Standard input can be read only once; give the others as files.")

    from patchsqi.stress.experiment import run_stress_test

    return run_stress_test(args, read_options(args))
