"""Tells the user why a first build is slow."""

from firmware_model.port.portable_ir import cache_file
from patchsqi.terminal import warn


def announce_first_run() -> None:
    if not cache_file().exists():
        warn("Compiling the kernels; later runs reuse the result.")
