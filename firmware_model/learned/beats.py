"""Finds the beats: frames whose sharpest bend stands above their neighbours and the recent beats.

A beat tops the three frames on each side, reaches 9/32 of a typical second's tallest, and, within
3/8 s of the last one, half of that one, which a T wave does not. The network judges whether the
count can be trusted. A height is under 2^16, with the bend's place in its lowest three bits.
"""

from firmware_model.arithmetic import insert_sorted, log_byte
from firmware_model.compiler import hot, i32, kernel, restrict_kernel, u16, u32
from firmware_model.compiler.intrinsics import local_array
from firmware_model.fields import Array
from firmware_model.learned.state import (
    BEAT_REACH,
    FRAME,
    FRAMES,
    POINTS,
    SECONDS_KEPT,
    SMOOTH_MEMORY,
    Detector,
    Found,
    Traits,
)

EDGE = 2 * BEAT_REACH
HEIGHTS = EDGE + FRAMES
FIRST_BEND = SMOOTH_MEMORY - FRAME  # the frames trail the second by one
DELAY = 3  # points by which the filters hold a beat back
T_WAVE_FRAMES = 6
LONG_AGO = 63


@kernel
def find_beats(detector: Detector, smooth: Array, row: int, traits: Traits) -> None:
    """Move on by a second. Its last quarter is searched with the next, so `earlier` is whole."""
    heights = local_array(u16, HEIGHTS)
    for frame in range(EDGE):
        heights[frame] = detector.edge[frame]
    detector.tallest[row] = _bend_heights(smooth, heights[EDGE:])
    for frame in range(EDGE):
        detector.edge[frame] = heights[FRAMES + frame]
    _shift(detector)

    least = i32(9 * _typical(detector.tallest) >> 5)
    weakest, other, count = i32(0xFFFF), i32(0), i32(0)
    since, shortest, longest = i32(detector.since), i32(LONG_AGO), i32(0)
    for frame in range(FRAMES):
        since = min(i32(since + 1), i32(LONG_AGO))
        height = i32(heights[frame + BEAT_REACH])
        if not _is_top(heights[frame:]):
            continue
        if height <= least or (since <= T_WAVE_FRAMES and 2 * height <= detector.last_height):
            other = max(other, height)
            continue
        point = i32((frame - BEAT_REACH - 1) * FRAME + (height & 7) - DELAY)
        if point < 0:
            _note(detector.earlier, i32(point + POINTS))
        else:
            _note(detector.newest, point)
        shortest, longest = min(shortest, since), max(longest, since)
        weakest, count, since = min(weakest, height), i32(count + 1), i32(0)
        detector.last_height = height
    detector.since = since
    traits.beats = 16 * count
    traits.weakest_beat = log_byte(weakest if count else least)
    traits.strongest_other = log_byte(other)
    traits.shortest_interval = log_byte(shortest if count else since)
    traits.longest_interval = log_byte(max(longest, since))


@hot
@restrict_kernel
def _bend_heights(smooth: Array, heights: Array) -> int:
    """Each frame's sharpest bend over 47 ms, which suits wide beats too. Returns the highest."""
    tallest = i32(0)
    for frame in range(FRAMES):
        best = i32(0)
        for k in range(FRAME):
            at = FIRST_BEND + frame * FRAME + k
            bend = i32(abs(i32(2 * smooth[at] - smooth[at - 3] - smooth[at + 3])))
            best = max(best, i32(bend & 0xFFF8 | k))
        heights[frame] = best
        tallest = max(tallest, best)
    return tallest


@kernel
def _typical(tallest: Array) -> int:
    """The third highest of six seconds: above a slow heart's empty ones, and below two knocks."""
    ordered, count = local_array(u16, SECONDS_KEPT), u32(0)
    for row in range(SECONDS_KEPT):
        if tallest[row]:
            insert_sorted(ordered, count, tallest[row])
            count = u32(count + 1)
    return i32(ordered[min(count + 1 >> 1, count - 1)]) if count else i32(0)


@kernel
def _is_top(heights: Array) -> bool:
    before, after = max(heights[0], heights[1], heights[2]), max(heights[4], heights[5], heights[6])
    return heights[BEAT_REACH] > before and heights[BEAT_REACH] >= after


@kernel
def _shift(detector: Detector) -> None:
    earlier, newest = detector.earlier, detector.newest
    earlier.beats, earlier.first, earlier.last = newest.beats, newest.first, newest.last
    newest.beats = 0


@kernel
def _note(found: Found, point: int) -> None:
    if not found.beats:
        found.first = point
    found.beats += 1
    found.last = point


@kernel
def find_none(detector: Detector, row: int) -> None:
    """Move on by a second that has no samples."""
    _shift(detector)
    detector.tallest[row] = 0
    detector.since = LONG_AGO
    for frame in range(EDGE):
        detector.edge[frame] = 0
