"""Grades by the second, spread over the source's own samples."""

from typing import IO, TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from device.errors import UsageError
from firmware_model.codes import Level

if TYPE_CHECKING:
    from patchsqi.result import Result

CHUNK_S = 256


def first_samples(result: "Result", seconds: NDArray[np.integer]) -> NDArray[np.int64]:
    """The source's first sample at or after each of these seconds."""
    # Rounding first keeps 10 × 128.3 from becoming 1284.
    exact = np.round(seconds * float(result.summary.rate), 4)
    return np.minimum(np.ceil(exact).astype(np.int64), result.samples)


def sample_mask(result: "Result", level: Level) -> NDArray[np.bool_]:
    passed, lengths = _runs(result, level)
    return np.repeat(passed, lengths, axis=0)


def write_mask(result: "Result", level: Level, file: IO[bytes]) -> None:
    """As a NumPy file, a piece at a time: two weeks of mask are over a gigabyte."""
    passed, lengths = _runs(result, level)
    shape = (int(result.samples), passed.shape[1])
    header = {"descr": "|b1", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    for first in range(0, len(passed), CHUNK_S):
        piece = slice(first, first + CHUNK_S)
        file.write(np.repeat(passed[piece], lengths[piece], axis=0).tobytes())


def _runs(result: "Result", level: Level) -> tuple[NDArray[np.bool_], NDArray[np.int64]]:
    """Whether each second passes, and its samples. The ungraded part-second at the end fails."""
    if level not in (Level.GOOD, Level.FAIR):
        raise UsageError(f"A mask cannot keep the level {level!r}; give Level.GOOD or Level.FAIR.")
    passed = np.pad(result.level <= level, ((0, 1), (0, 0)))
    starts = first_samples(result, np.arange(len(passed)))
    return passed, np.diff(starts, append=result.samples)
