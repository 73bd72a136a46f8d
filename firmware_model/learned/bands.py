"""How a second's energy is spread over time, in six bands.

An ECG is quiet between its beats, and noise is not. So each band's size is taken in sixteen frames,
and four ranks of those are kept as logarithms. Everything is below 64 Hz, so that a source's own
rate does not matter. The smooth signal is seven units a count, at most 28,665.
"""

import numpy as np

from firmware_model.arithmetic import log_byte
from firmware_model.compiler import hot, i16, i32, kernel, restrict_kernel, u16
from firmware_model.compiler.intrinsics import HAS_VECTORS, local_array, true_on_host
from firmware_model.fields import Array
from firmware_model.learned.state import (
    BANDS,
    FILTER_MEMORY,
    FRAME,
    FRAMES,
    POINTS,
    SMOOTH_MEMORY,
    Learned,
    Traits,
)
from firmware_model.learned.texture import level_traits

QUARTER_LENGTH = FILTER_MEMORY + POINTS
SMOOTH_LENGTH = SMOOTH_MEMORY + POINTS
SWAY_FRAMES = 4
LEVELS = SWAY_FRAMES + FRAMES

HUM, MUSCLE, QRS, SLOPE, STEP, SWAY = range(6)
RANKS = (2, 7, 11, 15)
ROW = 8 if HAS_VECTORS else BANDS  # a frame's sizes; two spare places fill a vector
SIZES = ROW * FRAMES
QRS_PEAK = QRS * len(RANKS) + 3  # the trait that the others are measured against
QRS_FLOOR, SWAY_PEAK = QRS * len(RANKS), SWAY * len(RANKS) + 3


@hot
@restrict_kernel
def smooth_second(
    learned: Learned, x: Array, unbroken: bool, smooth: Array, hum: Array, traits: Traits
) -> None:
    """Bring the second to 128 Hz, then low-pass it with taps that null both 50 and 60 Hz.

    `hum` gets each frame's size in the HUM band, which only the unsmoothed signal has.
    """
    quarter = local_array(i16, QUARTER_LENGTH)
    for n in range(POINTS):
        quarter[FILTER_MEMORY + n] = x[4 * n] + x[4 * n + 1] + x[4 * n + 2] + x[4 * n + 3]
    for n in range(FILTER_MEMORY):
        # With no past, the second's own start stands in, so that neither filter sees a step.
        mirrored = quarter[2 * FILTER_MEMORY - n]
        quarter[n] = learned.quarter_rate[n] if unbroken else mirrored
        learned.quarter_rate[n] = quarter[POINTS + n]
    level_traits(quarter[FILTER_MEMORY - 1 :], traits)
    for n in range(POINTS):
        outer, inner = quarter[n] + quarter[n + 4], quarter[n + 1] + quarter[n + 3]
        smooth[SMOOTH_MEMORY + n] = i32(2 * outer + 7 * inner + 10 * quarter[n + 2]) >> 4
    for n in range(SMOOTH_MEMORY):
        smooth[n], learned.smooth[n] = learned.smooth[n], smooth[POINTS + n]
    if not unbroken:
        for n in range(SMOOTH_MEMORY):
            smooth[n] = smooth[SMOOTH_MEMORY + 4]
    for frame in range(FRAMES):
        total = i32(0)
        for k in range(FRAME):
            total = i32(total + _fourth_difference(quarter, frame * FRAME + k))
        hum[frame] = total >> 4


@kernel
def _fourth_difference(x: Array, n: int) -> int:
    return i32(abs(i32(x[n] + x[n + 4] - 4 * (x[n + 1] + x[n + 3]) + 6 * x[n + 2])))


@kernel
def curvature(smooth: Array, n: int) -> int:
    """The QRS band, 10 to 30 Hz, at smooth[n + 2]. It peaks at a beat's apex."""
    return i32(abs(i32(2 * smooth[n + 2] - smooth[n] - smooth[n + 4])))


@kernel
def _frame_level(smooth: Array, start: int) -> int:
    return i32(smooth[start] + smooth[start + 2] + smooth[start + 4] + smooth[start + 6]) >> 2


@hot
@kernel
def band_traits(smooth: Array, hum: Array, traits: Traits) -> None:
    """Four ranks of each band's sixteen sizes."""
    sizes, levels = local_array(u16, SIZES), local_array(i16, LEVELS)
    for frame in range(LEVELS):
        levels[frame] = _frame_level(smooth, SMOOTH_MEMORY + (frame - SWAY_FRAMES) * FRAME)
    for frame in range(FRAMES):
        muscle = qrs = slope = i32(0)
        for k in range(FRAME):
            at = SMOOTH_MEMORY - 4 + frame * FRAME + k
            muscle = i32(muscle + _fourth_difference(smooth, at))
            qrs = max(qrs, curvature(smooth, at))
            slope = i32(slope + abs(i32(smooth[at + 4] - smooth[at + 3])))
        row, level = frame * ROW, levels[frame + SWAY_FRAMES]
        sizes[row + HUM] = hum[frame]
        sizes[row + MUSCLE] = min(muscle >> 2, 0xFFFF)
        sizes[row + QRS] = qrs
        sizes[row + SLOPE] = slope >> 2
        sizes[row + STEP] = abs(level - levels[frame + SWAY_FRAMES - 1])
        sizes[row + SWAY] = abs(level - levels[frame])
    _sort_frames(sizes)
    for band in range(BANDS):
        for k in range(len(RANKS)):
            traits.bands[band * len(RANKS) + k] = log_byte(sizes[RANKS[k] * ROW + band])


def _merge_sort_pairs(count: int) -> list[tuple[int, int]]:
    """Batcher's odd-even merge sort: the same comparisons whatever the data."""
    pairs = []
    for run in (1 << k for k in range(count.bit_length() - 1)):
        for gap in (run >> k for k in range(run.bit_length())):
            for start in range(gap % run, count - gap, 2 * gap):
                pairs += [
                    (i, i + gap)
                    for i in range(start, start + gap)
                    if i // (2 * run) == (i + gap) // (2 * run)
                ]
    return pairs


PAIRS = np.array(_merge_sort_pairs(FRAMES), np.uint8) * np.uint8(ROW)


@kernel
def _sort_frames(sizes: Array) -> None:
    for pair in range(len(PAIRS)):
        _put_in_order(sizes[PAIRS[pair, 0] :], sizes[PAIRS[pair, 1] :])


@restrict_kernel
def _put_in_order(lower: Array, upper: Array) -> None:
    for band in range(ROW):
        a, b = lower[band], upper[band]
        if true_on_host(a > b):
            lower[band], upper[band] = min(a, b), max(a, b)
