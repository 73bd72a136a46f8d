"""Boots the example on QEMU's Cortex-M4 board, with a recording in place of the ADC."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from firmware_model.codes import FULL_SCALE
from firmware_model.port import PortError
from firmware_model.port.configuration import Configuration, Counts
from firmware_model.port.library import build
from firmware_model.port.targets import TARGETS
from firmware_model.port.toolchain import link

QEMU = "qemu-system-arm"
BLOCK = 32  # sample times in one of the example's frames
RECORDING_AT, MAX_RECORDING_BYTES = 0x2100_0000, (16 << 20) - 8
MAX_SPEED = 64  # the board plays no more sample times in one tick


class BoardSecond(NamedTuple):
    """One second, as the board's `board_show` prints it."""

    t: int
    worn: int
    heart_rate: int
    alert: int
    grades: list[list[int]]  # each channel's score, level and cause


def bootable_image(configuration: Configuration) -> bytes:
    """The example, its board and the Cortex-M4's library, linked."""
    if not shutil.which(QEMU):
        raise PortError(f"This needs QEMU; install {QEMU}, as in: apt install {QEMU}")
    target = TARGETS["cortex-m4"]
    return link(build(configuration, target), target, "reset")


def playable(counts: Counts) -> Counts:
    """From the first to the last whole block of readings: a receiver sees no gap beyond those."""
    blocks = counts[: len(counts) // BLOCK * BLOCK].reshape(-1, BLOCK, counts.shape[1])
    whole = np.flatnonzero((blocks <= FULL_SCALE).all(axis=(1, 2)))
    kept = counts[whole[0] * BLOCK : (whole[-1] + 1) * BLOCK] if len(whole) else counts[:0]
    if kept.nbytes > MAX_RECORDING_BYTES:
        raise PortError("The board has room for 16 MB of samples; give a shorter --duration.")
    return kept


@contextmanager
def running(
    image: bytes, counts: Counts, speed: float, frames: int
) -> Iterator[Iterator[BoardSecond]]:
    """The board's own grades, while its frames go to the file descriptor `frames`."""
    header = np.array([len(counts), 0 if speed > MAX_SPEED else max(round(speed), 1)], "<u4")
    with tempfile.TemporaryDirectory(prefix="patchsqi-") as folder:
        Path(folder, "example.elf").write_bytes(image)
        Path(folder, "recording").write_bytes(header.tobytes() + counts.astype("<u2").tobytes())
        command = (
            f"{QEMU} -machine mps2-an386 -display none -monitor none -nic none -no-reboot "
            f"-kernel example.elf -device loader,file=recording,addr={RECORDING_AT},force-raw=on "
            "-serial stdio -serial file:/dev/stderr"
        )
        pipes: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        with subprocess.Popen(command.split(), cwd=folder, stdout=frames, **pipes) as board:
            try:
                yield _board_seconds(board)
            finally:
                board.kill()


def _board_seconds(board: subprocess.Popen[bytes]) -> Iterator[BoardSecond]:
    remark = ""
    for line in board.stderr or ():
        if line[:1].isdigit():
            t, worn, heart_rate, alert, *grades = map(int, line.split(b","))
            yield BoardSecond(t, worn, heart_rate, alert, np.reshape(grades, (-1, 3)).tolist())
        else:
            remark = line.decode(errors="replace").strip()
    if board.wait():
        raise PortError(f"QEMU failed ({remark}); it needs the machine mps2-an386, from 5.2 on.")
