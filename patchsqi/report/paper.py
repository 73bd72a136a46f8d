"""A trace on ECG paper, and the one gain that a recording's strips share."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from device.runs import runs
from patchsqi.findings.samples import Samples
from patchsqi.findings.stretches import true_runs
from patchsqi.report.markup import Html, chart, tag

# Drawing units: a large square of the paper is 0.2 s wide.
SQUARE = 50
SECOND = 5 * SQUARE
SQUARES_HIGH = 4
HEIGHT = SQUARES_HIGH * SQUARE
STANDARD_MV_A_SQUARE = 0.5
MOST_DWARFED = 10


def fitting_scale(samples: Samples) -> float:
    """The smallest round height of a square at which the samples fit; 0 if they never move."""
    present = samples[~np.isnan(samples)]
    needed = float(np.ptp(present)) / SQUARES_HIGH if present.size else 0.0
    if not 1e-300 < needed < 1e300:
        return 0.0
    decade = 10.0 ** math.floor(math.log10(needed))
    return next(step * decade for step in (1, 2, 5, 10, 20) if step * decade >= needed)


def usual_scales(best: Samples, readable: Sequence[bool], in_mv: bool) -> tuple[float, list[float]]:
    """The height of a square that suits the best strip's readable ECG, and each channel's.

    A channel keeps to the first unless its ECG would vanish there. One that cannot be read always
    does, so that a still heart or a loose lead is not magnified into noise.
    """
    fitting = [fitting_scale(samples) for samples in best.T]
    own = [scale * is_readable for scale, is_readable in zip(fitting, readable, strict=True)]
    shared = max(own) or (STANDARD_MV_A_SQUARE if in_mv else max(fitting)) or 1.0
    return shared, [scale if 0 < scale * MOST_DWARFED <= shared else shared for scale in own]


def on_paper(samples: Samples, focus: Samples, scale: float, seconds: int, label: str) -> Html:
    """The samples, centred on `focus` unless all of them fit. The rest leave the paper."""
    centred = samples if fitting_scale(samples) <= scale else focus
    present = centred[~np.isnan(centred)]
    middle = (present.max() + present.min()) / 2 if present.size else 0.0
    y = (HEIGHT / 2 - (samples - middle) * SQUARE / scale).clip(-HEIGHT, 2 * HEIGHT)
    width = seconds * SECOND
    paper = "".join(f"M{x} 0V{HEIGHT}" for x in range(0, width + 1, SQUARE))
    paper += "".join(f"M0 {y}H{width}" for y in range(0, HEIGHT + 1, SQUARE))
    trace = tag("path.trace", d=_trace(y, width))
    return chart(width, HEIGHT, label, tag("path.paper", d=paper), trace)


def _trace(y: NDArray[np.float64], width: int) -> str:
    """A path with a break at each gap.

    Where samples outnumber drawing units, each unit keeps its lowest and its highest, so the size
    is bounded at any rate and no narrow spike is lost.
    """
    x = np.arange(len(y)) * width / len(y)
    if len(y) > 2 * width:
        starts, _ = runs(x.astype(int))
        low, high = np.fmin.reduceat(y, starts), np.fmax.reduceat(y, starts)
        rising = y[starts] - low < high - y[starts]
        y = np.where(rising, [low, high], [high, low]).T.ravel()
        x = np.arange(len(y)) / 2
    pieces = []
    for start, end in true_runs(~np.isnan(y)):
        points = np.round([x[start:end], y[start:end]], 1).T
        steps = np.round(np.diff(points, axis=0), 1).ravel().tolist() or [0, 0]
        pieces.append(f"M{points[0, 0]:g} {points[0, 1]:g}l" + " ".join(f"{s:g}" for s in steps))
    return "".join(pieces).replace(" -", "-")
