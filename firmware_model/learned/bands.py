"""How a second's energy is spread over time, in six bands.

An ECG is quiet between its beats, and noise is not. So each band's size is taken in sixteen frames,
and four ranks of those are kept as logarithms. Everything is below 64 Hz, so that a source's own
rate does not matter. The smooth signal is seven units a count, at most 28,665.

The bands, from fast to slow: HUM and MUSCLE are the fourth difference before and after smoothing,
QRS is the second difference, and SLOPE the first. STEP is the change of level from one frame to the
next, and SWING that over a quarter of a second.

The features at the end are the marks of a machine: spikes and hum above 64 Hz, clipped tops, steps
and perfect stillness. They are read before the smoothing.
"""

import numpy as np

from firmware_model.arithmetic import log_byte
from firmware_model.compiler import (
    HAS_VECTORS,
    fits_i16,
    hot,
    i16,
    i32,
    kernel,
    local_array,
    restrict_kernel,
    true_on_host,
    u16,
)
from firmware_model.fields import Array
from firmware_model.learned.features import (
    BANDS,
    FILTER_MEMORY,
    FRAME,
    FRAMES,
    HUM,
    MUSCLE,
    POINTS,
    QRS,
    RANKS,
    SLOPE,
    SMOOTH_MEMORY,
    STEP,
    SWING,
    Features,
    GraderState,
)

QUARTER_LENGTH = FILTER_MEMORY + POINTS
SMOOTH_LENGTH = SMOOTH_MEMORY + POINTS
SWING_FRAMES = 4  # a swing is the change of level over this many
LEVELS = SWING_FRAMES + FRAMES

ROW = 8 if HAS_VECTORS else BANDS  # a frame's sizes; two spare places fill a vector
SIZES = ROW * FRAMES


@hot
@restrict_kernel
def smooth_second(
    grader: GraderState,
    x: Array,
    is_continuous: bool,
    smooth: Array,
    hum: Array,
    features: Features,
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
        quarter[n] = grader.quarter_rate[n] if is_continuous else mirrored
        grader.quarter_rate[n] = quarter[POINTS + n]
    edge_features(quarter[FILTER_MEMORY - 1 :], features)
    for n in range(POINTS):
        outer, inner = quarter[n] + quarter[n + 4], quarter[n + 1] + quarter[n + 3]
        smooth[SMOOTH_MEMORY + n] = i32(2 * outer + 7 * inner + 10 * quarter[n + 2]) >> 4
    for n in range(SMOOTH_MEMORY):
        smooth[n], grader.smooth[n] = grader.smooth[n], smooth[POINTS + n]
    if not is_continuous:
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
def band_features(smooth: Array, hum: Array, features: Features) -> None:
    """Four ranks of each band's sixteen sizes."""
    sizes, levels = local_array(u16, SIZES), local_array(i16, LEVELS)
    for frame in range(LEVELS):
        levels[frame] = _frame_level(smooth, SMOOTH_MEMORY + (frame - SWING_FRAMES) * FRAME)
    for frame in range(FRAMES):
        muscle = qrs = slope = i32(0)
        for k in range(FRAME):
            at = SMOOTH_MEMORY - 4 + frame * FRAME + k
            muscle = i32(muscle + _fourth_difference(smooth, at))
            qrs = max(qrs, curvature(smooth, at))
            slope = i32(slope + abs(i32(smooth[at + 4] - smooth[at + 3])))
        row, level = frame * ROW, levels[frame + SWING_FRAMES]
        sizes[row + HUM] = hum[frame]
        sizes[row + MUSCLE] = min(muscle >> 2, 0xFFFF)
        sizes[row + QRS] = qrs
        sizes[row + SLOPE] = slope >> 2
        sizes[row + STEP] = abs(level - levels[frame + SWING_FRAMES - 1])
        sizes[row + SWING] = abs(level - levels[frame])
    _sort_frames(sizes)
    for band in range(BANDS):
        for k in range(len(RANKS)):
            features.bands[band * len(RANKS) + k] = log_byte(sizes[RANKS[k] * ROW + band])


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


SORT_PAIRS = np.array(_merge_sort_pairs(FRAMES), np.uint8) * np.uint8(ROW)


@kernel
def _sort_frames(sizes: Array) -> None:
    for pair in range(len(SORT_PAIRS)):
        _put_in_order(sizes[SORT_PAIRS[pair, 0] :], sizes[SORT_PAIRS[pair, 1] :])


@restrict_kernel
def _put_in_order(lower: Array, upper: Array) -> None:
    for band in range(ROW):
        a, b = lower[band], upper[band]
        if true_on_host(a > b):
            lower[band], upper[band] = min(a, b), max(a, b)


@hot
@kernel
def hf_features(samples: Array, features: Features) -> None:
    """The least and the most high-frequency signal, above 64 Hz, that any frame holds."""
    least, most = i32(1 << 30), i32(0)
    for frame in range(FRAMES):
        total = i32(0)
        for k in range(FRAME):
            at = 4 * (frame * FRAME + k)
            hf = fits_i16(samples[at] - samples[at + 1] - samples[at + 2] + samples[at + 3])
            total = i32(total + abs(hf))
        least, most = min(least, total), max(most, total)
    features.lowest_hf, features.highest_hf = log_byte(4 * least), log_byte(4 * most)


@hot
@kernel
def edge_features(quarter: Array, features: Features) -> None:
    """The steepest rise and fall; and how long the signal stays at its top, its bottom or still.

    `quarter` has one point before the second's own.
    """
    low = high = fits_i16(quarter[1])
    rise = fall = fits_i16(0)
    for n in range(POINTS):
        x, step = fits_i16(quarter[n + 1]), fits_i16(quarter[n + 1] - quarter[n])
        low, high, rise, fall = min(low, x), max(high, x), max(rise, step), min(fall, step)
    near, tiny = fits_i16((high - low) >> 5), fits_i16((high - low) >> 8)
    top, bottom = fits_i16(high - near), fits_i16(low + near)
    at_top = at_bottom = still = fits_i16(0)
    for n in range(POINTS):
        x, step = fits_i16(quarter[n + 1]), fits_i16(quarter[n + 1] - quarter[n])
        at_top, at_bottom = fits_i16(at_top + (x >= top)), fits_i16(at_bottom + (x <= bottom))
        still = fits_i16(still + (abs(step) <= tiny))
    features.steeper_edge = log_byte(i32(max(rise, -fall)))
    features.gentler_edge = log_byte(i32(min(rise, -fall)))
    features.longer_dwell = log_byte(i32(max(at_top, at_bottom)))
    features.shorter_dwell = log_byte(i32(min(at_top, at_bottom)))
    features.still_points = still
