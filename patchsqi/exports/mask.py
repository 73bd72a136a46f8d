"""Grades by the second, spread over the source's own samples."""

from collections.abc import Iterator
from typing import IO

import numpy as np
from numpy.typing import NDArray

from firmware_model.codes import Level
from patchsqi.findings.graded import Graded
from patchsqi.findings.samples import first_samples

CHUNK_VALUES = 1 << 22


def sample_mask(result: Graded, level: Level) -> NDArray[np.bool_]:
    """The whole mask, in memory."""
    mask = np.empty((result.samples, len(result.channels)), bool)
    for first, piece in _pieces(result, level):
        mask[first : first + len(piece)] = piece
    return mask


def write_mask(result: Graded, level: Level, file: IO[bytes]) -> None:
    """As a NumPy file, a piece at a time: two weeks of mask are over a gigabyte."""
    shape = (int(result.samples), len(result.channels))
    header = {"descr": "|b1", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(file, header)
    for _, piece in _pieces(result, level):
        file.write(piece.tobytes())


def _pieces(result: Graded, level: Level) -> Iterator[tuple[int, NDArray[np.bool_]]]:
    """Each piece's first sample and its mask. The ungraded part-second at the end is False."""
    passed = np.pad(result.usable(level), ((0, 1), (0, 0)))
    edges = first_samples(np.arange(len(passed) + 1), result.rate).clip(max=result.samples)
    edges[-1] = result.samples
    step = int(CHUNK_VALUES / passed.shape[1] / result.rate)
    holes = result.holes
    for second in range(0, len(passed), step):
        bounds = edges[second : second + step + 1]
        piece = np.repeat(passed[second : second + step], np.diff(bounds), axis=0)
        first, stop = bounds[[0, -1]].tolist()
        for start, end, channel in holes[(holes["start"] < stop) & (holes["end"] > first)].tolist():
            piece[max(start - first, 0) : end - first, channel] = False
        yield first, piece
