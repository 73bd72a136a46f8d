"""The six measures of a recurrence plot, counted without storing the plot."""

import numpy as np
from numpy.typing import NDArray

from device.compiled import compiled

MEASURES = ("RR", "DET", "Lmax", "LAM", "ENTR", "TT")
SHORTEST_LINE = 2


def recurrence_measures(trajectory: NDArray[np.float64], radius: float) -> NDArray[np.float64]:
    """MEASURES of a trajectory shaped (3, points). Two points within `radius` recur.

    The main diagonal is left out of every count. A measure with nothing to count is zero.
    """
    points = trajectory.shape[1]
    diagonal, vertical = _line_counts(np.ascontiguousarray(trajectory), radius)
    recurrent = max(np.arange(points + 1) @ vertical, 1)
    lengths = np.arange(SHORTEST_LINE, points + 1)
    rate = (vertical[1] + lengths @ vertical[SHORTEST_LINE:]) / points**2
    diagonal, vertical = diagonal[SHORTEST_LINE:], vertical[SHORTEST_LINE:]
    shares = diagonal[diagonal > 0] / max(diagonal.sum(), 1)
    return np.array(
        [
            rate,
            lengths @ diagonal / recurrent,
            lengths[diagonal > 0].max(initial=0),
            lengths @ vertical / recurrent,
            -shares @ np.log(shares),
            lengths @ vertical / max(vertical.sum(), 1),
        ]
    )


@compiled
def _line_counts(trajectory: NDArray[np.float64], radius: float) -> NDArray[np.int64]:
    """How many diagonal (row 0) and vertical (row 1) lines there are of each length.

    The plot is symmetric, so its rows are its columns, and one row at a time is enough.
    """
    x, y, z = trajectory[0], trajectory[1], trajectory[2]
    points = len(x)
    counts = np.zeros((2, points + 1), np.int64)
    recurs = np.zeros(points + 1, np.bool_)  # the last stays False, and ends every line
    open_diagonals = np.zeros(points + 1, np.int64)  # by distance from the main diagonal
    for i in range(points):
        for j in range(points):
            recurs[j] = (x[j] - x[i]) ** 2 + (y[j] - y[i]) ** 2 + (z[j] - z[i]) ** 2 <= radius**2
        recurs[i] = False
        run = 0
        for j in range(points + 1):
            if recurs[j]:
                run += 1
            elif run:
                counts[1, run] += 1
                run = 0
        for offset in range(1, points + 1 - i):
            if recurs[i + offset]:
                open_diagonals[offset] += 1
            elif open_diagonals[offset]:
                counts[0, open_diagonals[offset]] += 2  # and its mirror image
                open_diagonals[offset] = 0
    return counts
