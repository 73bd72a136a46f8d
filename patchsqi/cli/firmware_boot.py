"""`patchsqi firmware boot`: the example on QEMU, with `patchsqi monitor` on its serial port."""

import argparse
import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from itertools import zip_longest
from typing import Any

from device.errors import InputError, PatchsqiError
from firmware_model.codes import HEART_RATE_UNITS, RATE_HZ, Cause, Level
from firmware_model.port.qemu import BoardSecond, bootable_image, playable, running
from patchsqi.cli.firmware_input import read_input
from patchsqi.terminal import print_json, warn
from patchsqi.wording import counted

Grades = dict[str, Any]  # the keys of a `second` event that the board prints too
COLUMN_WIDTH = 60


def run_boot(args: argparse.Namespace) -> int:
    """Print both sides' grades. A second in which they differ gives the status 1."""
    if not hasattr(os, "openpty"):
        raise PatchsqiError("This needs a pseudo-terminal; on Windows, run it under WSL.")
    source = read_input(args, as_frames=True)
    counts = playable(source.samples)
    if len(counts) < RATE_HZ:
        raise InputError(f"{source.name} has under a second of readings; give another recording.")
    image = bootable_image(source.configuration)
    speed = args.speed or (1 if sys.stdout.isatty() else float("inf"))
    with ExitStack() as stack:
        board_end, port = stack.enter_context(_serial_line())
        options = ["--profile", args.profile or source.configuration.profile]
        options += ["--duration", str(len(counts) / RATE_HZ)]
        from_monitor = stack.enter_context(_monitor(port, options))
        from_firmware = map(_grades, stack.enter_context(running(image, counts, speed, board_end)))
        if not args.json:
            print(f"{'t':>5}  {'The firmware, on QEMU':<{COLUMN_WIDTH}}patchsqi monitor {port}")
        seconds = differing = 0
        for board, host in zip_longest(from_firmware, from_monitor):
            if board is None:
                raise PatchsqiError("The firmware stopped early; do not use this build.")
            t, is_equal = board["t"], board == host
            seconds, differing = seconds + 1, differing + (not is_equal)
            if args.json:
                print_json({"t": t, "equal": is_equal, "firmware": board, "monitor": host})
            else:
                print(f"{t:>5}  {_describe(board):<{COLUMN_WIDTH}}{_describe(host)}", flush=True)
    if differing:
        warn(f"The two differ in {counted(differing, 'second')} of {seconds}.")
    elif not args.json:
        print(f"\nThe two agree in all {counted(seconds, 'second')}. The board was emulated.")
    return 1 if differing else 0


@contextmanager
def _serial_line() -> Iterator[tuple[int, str]]:
    """A pseudo-terminal: the descriptor that the board writes to, and the port's name."""
    ends = os.openpty()
    try:
        yield ends[0], os.ttyname(ends[1])
    finally:
        for end in ends:
            os.close(end)


@contextmanager
def _monitor(port: str, options: list[str]) -> Iterator[Iterator[Grades]]:
    """The grades of `patchsqi monitor`. Entering waits until it is listening, to miss no frame."""
    command = [sys.executable, "-m", "patchsqi", "monitor", port, "--json", *options]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as monitor:
        try:
            events = map(json.loads, monitor.stdout or ())
            if not any(event.get("state") == "connected" for event in events):
                raise PatchsqiError(f"The monitor could not open {port}; see its message above.")
            keys = ("t", "score", "level", "cause", "worn", "heart_rate")
            yield ({key: e[key] for key in keys} for e in events if e["event"] == "second")
        finally:
            monitor.kill()


def _grades(second: BoardSecond) -> Grades:
    scores, levels, causes = zip(*second.grades, strict=True)
    return {
        "t": second.t,
        "score": list(scores),
        "level": [str(Level(level)) for level in levels],
        "cause": [str(Cause(cause)) for cause in causes],
        "worn": bool(second.worn),
        "heart_rate": second.heart_rate / HEART_RATE_UNITS or None,
    }


def _describe(grades: Grades | None) -> str:
    if grades is None:
        return "nothing"
    channels = (
        f"{score:3} {level}{'' if cause in ('none', level) else f', {cause}'}".ljust(24)
        for score, level, cause in zip(
            *(grades[k] for k in ("score", "level", "cause")), strict=True
        )
    )
    pulse = f"{grades['heart_rate']:.0f}/min" if grades["heart_rate"] else ""
    return ("".join(channels) + (pulse if grades["worn"] else "not worn")).rstrip()
