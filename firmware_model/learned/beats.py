"""The QRS detector: peaks of the second derivative, with an adaptive threshold.

A frame's height is its largest second derivative. A beat is a frame that is above the three on each
side, and reaches 9/32 of the tallest frame of a typical recent second. Within 3/8 s of the last
beat it must also reach half of that beat, which a T wave does not. The network judges whether the
count can be trusted. A height is under 2^16, with the peak's place in its lowest three bits.
"""

from firmware_model.arithmetic import insert_sorted, log_byte
from firmware_model.compiler import hot, i32, kernel, local_array, restrict_kernel, u16, u32
from firmware_model.fields import Array
from firmware_model.learned.features import (
    BEAT_REACH,
    FRAME,
    FRAMES,
    POINTS,
    SECONDS_KEPT,
    SMOOTH_MEMORY,
    Beats,
    Detector,
    Features,
)

OVERLAP = 2 * BEAT_REACH  # frames kept from the second before
HEIGHTS = OVERLAP + FRAMES
FIRST_POINT = SMOOTH_MEMORY - FRAME  # the frames lag the second by one frame
DELAY_POINTS = 3  # by which the filters hold a beat back
T_WAVE_FRAMES = 6
MAX_INTERVAL_FRAMES = 63


@kernel
def find_beats(detector: Detector, smooth: Array, row: int, features: Features) -> None:
    """Search the newest second. Its last quarter waits for the next, so only `earlier` is whole."""
    heights = local_array(u16, HEIGHTS)
    for frame in range(OVERLAP):
        heights[frame] = detector.last_heights[frame]
    detector.tallest[row] = _second_derivative_peaks(smooth, heights[OVERLAP:])
    for frame in range(OVERLAP):
        detector.last_heights[frame] = heights[FRAMES + frame]
    _begin_second(detector)

    threshold = i32(9 * _typical_height(detector.tallest) >> 5)
    weakest, rejected, count = i32(0xFFFF), i32(0), i32(0)
    since, shortest, longest = i32(detector.frames_since_beat), i32(MAX_INTERVAL_FRAMES), i32(0)
    for frame in range(FRAMES):
        since = min(i32(since + 1), i32(MAX_INTERVAL_FRAMES))
        height = i32(heights[frame + BEAT_REACH])
        if not _is_local_maximum(heights[frame:]):
            continue
        is_soon = since <= T_WAVE_FRAMES
        if height <= threshold or (is_soon and 2 * height <= detector.last_beat_height):
            rejected = max(rejected, height)
            continue
        point = i32((frame - BEAT_REACH - 1) * FRAME + (height & 7) - DELAY_POINTS)
        if point < 0:
            _add_beat(detector.earlier, i32(point + POINTS))
        else:
            _add_beat(detector.newest, point)
        shortest, longest = min(shortest, since), max(longest, since)
        weakest, count, since = min(weakest, height), i32(count + 1), i32(0)
        detector.last_beat_height = height
    detector.frames_since_beat = since
    features.beats = 16 * count
    features.weakest_beat = log_byte(weakest if count else threshold)
    features.strongest_rejected = log_byte(rejected)
    features.shortest_interval = log_byte(shortest if count else since)
    features.longest_interval = log_byte(max(longest, since))


@hot
@restrict_kernel
def _second_derivative_peaks(smooth: Array, heights: Array) -> int:
    """Each frame's height, over 47 ms, which suits wide beats too. Returns the highest."""
    tallest = i32(0)
    for frame in range(FRAMES):
        best = i32(0)
        for k in range(FRAME):
            at = FIRST_POINT + frame * FRAME + k
            derivative = i32(abs(i32(2 * smooth[at] - smooth[at - 3] - smooth[at + 3])))
            best = max(best, i32(derivative & 0xFFF8 | k))
        heights[frame] = best
        tallest = max(tallest, best)
    return tallest


@kernel
def _typical_height(tallest: Array) -> int:
    """The third highest of six seconds: above a slow heart's empty ones, and below two knocks."""
    ordered, count = local_array(u16, SECONDS_KEPT), u32(0)
    for row in range(SECONDS_KEPT):
        if tallest[row]:
            insert_sorted(ordered, count, tallest[row])
            count = u32(count + 1)
    return i32(ordered[min(count + 1 >> 1, count - 1)]) if count else i32(0)


@kernel
def _is_local_maximum(heights: Array) -> bool:
    before, after = max(heights[0], heights[1], heights[2]), max(heights[4], heights[5], heights[6])
    return heights[BEAT_REACH] > before and heights[BEAT_REACH] >= after


@kernel
def _begin_second(detector: Detector) -> None:
    earlier, newest = detector.earlier, detector.newest
    earlier.count, earlier.first, earlier.last = newest.count, newest.first, newest.last
    newest.count = 0


@kernel
def _add_beat(beats: Beats, point: int) -> None:
    if not beats.count:
        beats.first = point
    beats.count += 1
    beats.last = point


@kernel
def skip_beats(detector: Detector, row: int) -> None:
    """Move on by a second that has no samples."""
    _begin_second(detector)
    detector.tallest[row] = 0
    detector.frames_since_beat = MAX_INTERVAL_FRAMES
    for frame in range(OVERLAP):
        detector.last_heights[frame] = 0
