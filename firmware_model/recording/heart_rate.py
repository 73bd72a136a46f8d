"""The heart rate: 60 over the mean of the beat intervals that ended in the last eight seconds.

Each second uses the channel whose beat count is most reliable, by the network's probability of a
miscount. A rate is given only while under about one of the eight is expected to be miscounted.
Times are in points, which are 128ths of a second.
"""

from firmware_model.codes import HEART_RATE_UNITS
from firmware_model.compiler import i32, kernel, u32
from firmware_model.fields import Array
from firmware_model.learned.features import POINTS, PROBABILITY_ONE
from firmware_model.state import HEART_RATE_WINDOW_S, HeartRate

MAX_MISCOUNTS = 120  # the window's probabilities added up, in 128ths
SWITCH_MARGIN = 4  # a channel must be this much more reliable to take over
MIN_INTERVALS = 2
SAME_BEAT_POINTS = 24  # two channels may place one beat on both sides of a second's end
MAX_INTERVAL_POINTS = 8 * POINTS


@kernel
def update_heart_rate(rate: HeartRate, channels: Array, second: int) -> int:
    """Take the reported second. Returns tenths of a beat a minute, or 0."""
    for c in range(len(channels)):
        current = channels[rate.lead].grader.miscount_probability
        if channels[c].grader.miscount_probability + SWITCH_MARGIN < current:
            rate.lead = c
    grader, slot = channels[rate.lead].grader, second & HEART_RATE_WINDOW_S - 1
    beats = grader.detector.earlier
    rate.miscount_probabilities[slot] = grader.miscount_probability
    rate.interval_counts[slot] = rate.interval_sums[slot] = 0
    if grader.miscount_probability == PROBABILITY_ONE:
        rate.since_beat = 0
    elif beats.count:
        first_interval = i32(rate.since_beat + beats.first) if rate.since_beat else i32(0)
        rate.interval_counts[slot] = beats.count - (first_interval < SAME_BEAT_POINTS)
        rate.interval_sums[slot] = first_interval + beats.last - beats.first
        rate.since_beat = POINTS - beats.last
    elif rate.since_beat:
        rate.since_beat = min(rate.since_beat + POINTS, MAX_INTERVAL_POINTS)

    intervals = points = miscounts = u32(0)
    for k in range(HEART_RATE_WINDOW_S):
        intervals = u32(intervals + rate.interval_counts[k])
        points = u32(points + rate.interval_sums[k])
        miscounts = u32(miscounts + rate.miscount_probabilities[k])
    if miscounts > MAX_MISCOUNTS or intervals < MIN_INTERVALS:
        return u32(0)
    return u32(u32(60 * POINTS * HEART_RATE_UNITS * intervals + (points >> 1)) // points)
