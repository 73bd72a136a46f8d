"""`patchsqi firmware`: its options. The work is in `firmware_*.py`, so `--help` is quick."""

import argparse
from importlib.util import find_spec
from pathlib import Path

from device.errors import PatchsqiError, UsageError
from device.protocols import PROTOCOLS
from firmware_model.codes import MAX_CHANNELS
from firmware_model.port import PortError
from firmware_model.port.targets import C_TARGET, METHODS, TARGET_NAMES
from patchsqi.cli.options import adc_range, add_json, add_profile, add_signal, add_speed, positive

EXTRAS = {
    "build": ("ziglang",),
    "boot": ("ziglang",),
    "profile": ("ziglang", "unicorn", "elftools"),
}
MAX_DURATION_S = 86_400


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the five actions and their options."""
    parser.epilog = "Example: patchsqi firmware build --target cortex-m4 --out firmware"
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    targets = ", ".join(TARGET_NAMES)

    def add_action(name: str, purpose: str) -> argparse.ArgumentParser:
        description = f"{purpose[0].upper()}{purpose[1:]}."
        action = actions.add_parser(name, help=purpose, description=description)
        add_json(action)
        return action

    build = add_action("build", "write C source or a library, its header and an example")
    build.add_argument("--target", required=True, help=f"one of {targets}")
    build.add_argument("--out", required=True, type=Path, metavar="DIR", help="the folder to fill")
    build.add_argument(
        "--profile",
        metavar="NAME-OR-FILE",
        help="epatch, generic (the default with --adc), or a file from 'patchsqi train'",
    )
    build.add_argument(
        "--channel-count", type=int, default=2, metavar="N", help="1 to 16 (default: 2)"
    )
    build.add_argument(
        "--hard-float",
        action="store_true",
        help="for RISC-V projects with the ilp32f ABI; a Cortex-M library suits both ABIs",
    )

    _add_method(build)
    converter = build.add_argument_group("for patchsqi_push_raw, with a converter of your own")
    converter.add_argument("--rate", type=positive, metavar="HZ", help="its rate (default: 512)")
    converter.add_argument(
        "--adc",
        type=adc_range,
        metavar="LOW:HIGH",
        help="the range of its counts (a signed one: --adc=-8388608:8388607)",
    )
    converter.add_argument(
        "--uv-per-count", type=positive, metavar="UV", help="microvolts in one of its counts"
    )

    profile = add_action("profile", "run each target in an emulator, check it and measure it")
    profile.add_argument(
        "--target", action="append", help=f"any of {targets}; may be repeated (default: all)"
    )
    profile.add_argument(
        "--clock", type=positive, default=64, metavar="MHZ", help="the core's clock (default: 64)"
    )
    profile.add_argument(
        "--block", type=int, default=32, metavar="N", help="sample times a call (default: 32)"
    )
    _add_method(profile)
    _add_recording(profile)

    boot = add_action("boot", "run the example on QEMU's Cortex-M4, and monitor its serial port")
    add_speed(boot, "1 on a terminal, else max")
    _add_recording(boot)

    vectors = add_action("vectors", "write test vectors for a port of your own")
    vectors.add_argument(
        "--out", required=True, type=Path, metavar="DIR", help="the folder to fill"
    )
    _add_recording(vectors)

    check = add_action("check", "check your own port's reports against the test vectors")
    check.add_argument("vectors", type=Path, metavar="VECTORS", help="the folder of test vectors")
    check.add_argument(
        "outputs",
        nargs="+",
        type=Path,
        metavar="OUTPUT",
        help="your seconds or minutes as CSV, or a folder with seconds.csv and minutes.csv",
    )


def _add_method(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--method",
        choices=METHODS,
        default="patch",
        help="hold only what this method needs (default: patch, which holds all three)",
    )


def _add_recording(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "recording",
        nargs="?",
        metavar="RECORDING",
        help="any file that 'patchsqi grade' reads (default: a simulated session)",
    )
    parser.add_argument(
        "--duration", type=positive, metavar="SECONDS", help="how much of it to use (default: 600)"
    )
    add_profile(parser)
    parser.add_argument(
        "--protocol", choices=PROTOCOLS, help="the recording is a plain dump of a device's bytes"
    )
    add_signal(parser)


def run(args: argparse.Namespace) -> int:
    """Run the chosen action."""
    _check_options(args)
    is_source = args.action == "build" and args.target == C_TARGET
    if not is_source and not all(map(find_spec, EXTRAS.get(args.action, ()))):
        raise PatchsqiError(
            f"'firmware {args.action}' needs the firmware extra; run: pip install '.[firmware]'"
        )
    try:
        return _run_action(args)
    except PortError as error:
        raise PatchsqiError(str(error)) from None


def _run_action(args: argparse.Namespace) -> int:
    """Each action is imported only now, since most need Numba and some an optional package."""
    if args.action == "profile":
        from patchsqi.cli.firmware_profile import run_profile

        return run_profile(args)
    if args.action == "boot":
        from patchsqi.cli.firmware_boot import run_boot

        return run_boot(args)
    from patchsqi.cli.firmware_files import run_build, run_check, run_vectors

    return {"build": run_build, "vectors": run_vectors, "check": run_check}[args.action](args)


def _check_options(args: argparse.Namespace) -> None:
    named = getattr(args, "target", None)
    for name in [named] if isinstance(named, str) else named or []:
        if name not in TARGET_NAMES:
            raise UsageError(f"There is no target {name!r}; choose from {', '.join(TARGET_NAMES)}.")
    for option, limit in (
        ("channel-count", MAX_CHANNELS),
        ("block", 512),
        ("duration", MAX_DURATION_S),
    ):
        value = getattr(args, option.replace("-", "_"), None)
        if value is not None and not 1 <= value <= limit:
            raise UsageError(f"--{option} is out of range; give a number from 1 to {limit:,}.")
