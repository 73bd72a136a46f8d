"""Grades by the second, spread over the source's own samples."""

from collections.abc import Iterator
from typing import IO

import numpy as np
from numpy.typing import NDArray

from device.errors import UsageError
from firmware_model.codes import Level
from patchsqi.findings.graded import Graded

CHUNK_VALUES = 1 << 22


def first_samples(result: Graded, seconds: NDArray[np.integer]) -> NDArray[np.int64]:
    """The source's first sample at or after each of these seconds."""
    # Rounding first keeps 10 × 128.3 from becoming 1284.
    exact = np.round(seconds * float(result.summary.rate), 4)
    return np.minimum(np.ceil(exact).astype(np.int64), result.samples)


def sample_mask(result: Graded, level: Level) -> NDArray[np.bool_]:
    """The whole mask, in memory."""
    mask = np.empty((result.samples, len(result.summary.channels)), bool)
    for first, piece in _pieces(result, level):
        mask[first : first + len(piece)] = piece
    return mask


def write_mask(result: Graded, level: Level, file: IO[bytes]) -> None:
    """As a NumPy file, a piece at a time: two weeks of mask are over a gigabyte."""
    shape = (int(result.samples), len(result.summary.channels))
    header = {"descr": "|b1", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    for _, piece in _pieces(result, level):
        file.write(piece.tobytes())


def _pieces(result: Graded, level: Level) -> Iterator[tuple[int, NDArray[np.bool_]]]:
    """Each piece's first sample and its mask. The ungraded part-second at the end is False."""
    if level not in (Level.GOOD, Level.FAIR):
        raise UsageError(f"A mask cannot keep the level {level!r}; give Level.GOOD or Level.FAIR.")
    passed = np.pad(result.level <= level, ((0, 1), (0, 0)))
    edges = np.r_[first_samples(result, np.arange(len(passed))), result.samples]
    step = int(CHUNK_VALUES / passed.shape[1] / result.summary.rate)
    holes = result.holes
    for second in range(0, len(passed), step):
        bounds = edges[second : second + step + 1]
        piece = np.repeat(passed[second : second + step], np.diff(bounds), axis=0)
        first, stop = bounds[[0, -1]].tolist()
        for start, end, channel in holes[(holes["start"] < stop) & (holes["end"] > first)].tolist():
            piece[max(start - first, 0) : end - first, channel] = False
        yield first, piece
