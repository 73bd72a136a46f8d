"""Do a second's sharpest deflections look like recent ones?

A heart repeats its shapes, however odd or irregular they are, and noise does not. Each deflection
is compared with the last eight, so that alternating beats match too. A shape is sixteen slopes
across a quarter of a second, aligned on the apex to an eighth of a point. Distances are under 2^20.
"""

from firmware_model.arithmetic import log_byte, manhattan_distance
from firmware_model.compiler import (
    fits_i16,
    hot,
    i16,
    i32,
    kernel,
    local_array,
    restrict_kernel,
    u8,
    u32,
)
from firmware_model.fields import Array
from firmware_model.learned.bands import curvature
from firmware_model.learned.features import (
    FRAME,
    FRAMES,
    SHAPE_POINTS,
    SHAPES_KEPT,
    SMOOTH_MEMORY,
    Features,
    GraderState,
)

MAX_DEFLECTIONS = 4
LAG_POINTS = 18  # by which the search trails the second, so that a whole shape is at hand
FIRST_APEX = SMOOTH_MEMORY - LAG_POINTS


@kernel
def shape_features(grader: GraderState, smooth: Array, features: Features) -> None:
    """Count the deflections, and describe the tallest, the most and the least familiar."""
    heights, apexes = local_array(i32, FRAMES), local_array(u8, FRAMES)
    _frame_heights(smooth, heights, apexes)
    shape = local_array(i16, SHAPE_POINTS)
    tallest = count = i32(0)
    while count < MAX_DEFLECTIONS:
        frame, height = _take_highest(heights)
        if count and 8 * height <= 3 * tallest:  # too small to be another beat
            break
        size = log_byte(_cut_shape(smooth, apexes[frame], shape) >> 1)
        distance = log_byte(_nearest_distance(grader.shapes, shape) >> 1)
        _keep_shape(grader, shape)
        if count == 0:
            tallest = height
            features.tallest_size, features.tallest_distance = size, distance
            _tallest_features(shape, features)
        novelty = i32(distance - size)
        if count == 0 or novelty < i32(features.familiar_distance) - i32(features.familiar_size):
            features.familiar_size, features.familiar_distance = size, distance
        most_novelty = i32(features.unfamiliar_distance) - i32(features.unfamiliar_size)
        if count == 0 or novelty > most_novelty:
            features.unfamiliar_size, features.unfamiliar_distance = size, distance
        count = i32(count + 1)
    features.deflections = 16 * count


@hot
@restrict_kernel
def _frame_heights(smooth: Array, heights: Array, apexes: Array) -> None:
    """Each frame's sharpest point: its curvature, and its place in `smooth`."""
    for frame in range(FRAMES):
        best = i32(0)
        for k in range(FRAME):
            best = max(best, i32(curvature(smooth, FIRST_APEX - 2 + frame * FRAME + k) << 3 | k))
        heights[frame] = best
    for frame in range(FRAMES):
        apexes[frame] = FIRST_APEX + frame * FRAME + (heights[frame] & 7)
        heights[frame] >>= 3


@kernel
def _take_highest(heights: Array) -> tuple[int, int]:
    """The highest frame, and its height. It and two on each side are then set to zero."""
    best = i32(0)
    for frame in range(FRAMES):
        best = max(best, i32(heights[frame] << 4 | frame))
    chosen = best & 15
    for frame in range(FRAMES):
        heights[frame] = 0 if u32(frame - chosen + 2) <= 4 else heights[frame]
    return u32(chosen), i32(best >> 4)


@restrict_kernel
def _cut_shape(smooth: Array, apex: int, shape: Array) -> int:
    """Fill `shape`, and return its size. A parabola through three points finds the true apex."""
    around = smooth[apex - SHAPE_POINTS - 1 :]
    left = curvature(around, SHAPE_POINTS - 2)
    middle = curvature(around, SHAPE_POINTS - 1)
    right = curvature(around, SHAPE_POINTS)
    concavity = i32(2 * middle - left - right)
    shift = i32(u32(4 * abs(right - left)) // u32(concavity)) if concavity > 0 else i32(0)
    shift = min(shift, i32(4))
    early, late = (shift, i32(0)) if left > right else (i32(0), shift)
    size = i32(0)
    for k in range(SHAPE_POINTS):
        before, at, after = _rise(around, 2 * k), _rise(around, 2 * k + 1), _rise(around, 2 * k + 2)
        slope = fits_i16(i32(early * before + (8 - shift) * at + late * after) >> 4)
        shape[k], size = slope, i32(size + abs(slope))
    return size


@kernel
def _tallest_features(shape: Array, features: Features) -> None:
    """How much of a shape lies in its middle 60 ms, and how far from its start it ends."""
    core = step = i32(0)
    for k in range(SHAPE_POINTS):
        core = i32(core + (abs(i32(shape[k])) if 6 <= k < 10 else 0))
        step = i32(step + shape[k])
    features.tallest_core = log_byte(core >> 1)
    features.tallest_step = log_byte(i32(abs(step)) >> 1)


@kernel
def _rise(smooth: Array, n: int) -> int:
    return fits_i16(smooth[n + 2] - smooth[n])


@kernel
def _nearest_distance(shapes: Array, shape: Array) -> int:
    nearest = i32(1 << 30)
    for kept in range(SHAPES_KEPT):
        nearest = min(nearest, manhattan_distance(shape, shapes[kept], SHAPE_POINTS))
    return nearest


@kernel
def _keep_shape(grader: GraderState, shape: Array) -> None:
    slot = grader.next_shape
    for k in range(SHAPE_POINTS):
        grader.shapes[slot, k] = shape[k]
    grader.next_shape = (slot + 1) % SHAPES_KEPT
