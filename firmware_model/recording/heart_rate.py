"""The heart rate: 60 over the mean of the beat intervals that ended in the last eight seconds.

Each second is taken from the channel whose count the network doubts least. A rate is given only
while the doubts about all eight add up to little.
"""

from firmware_model.compiler import i32, kernel, u32
from firmware_model.fields import Array
from firmware_model.learned.grading import CERTAIN
from firmware_model.learned.state import POINTS
from firmware_model.recording.state import RATE_UNITS, RATE_WINDOW_S, HeartRate

MOST_DOUBT = 120  # in 128ths of a miscounted second
LOYALTY = 4  # less doubt than this is not worth a change of channel
FEWEST_INTERVALS = 2
SAME_BEAT_POINTS = 24  # two channels may place one beat on both sides of a second's end
LONGEST_POINTS = 8 * POINTS


@kernel
def follow_rate(rate: HeartRate, channels: Array, second: int) -> int:
    """Take the reported second. Returns tenths of a beat a minute, or 0."""
    for c in range(len(channels)):
        if channels[c].learned.doubt + LOYALTY < channels[rate.lead].learned.doubt:
            rate.lead = c
    learned, slot = channels[rate.lead].learned, second & RATE_WINDOW_S - 1
    found = learned.detector.earlier
    rate.doubts[slot], rate.intervals[slot], rate.points[slot] = learned.doubt, 0, 0
    if learned.doubt == CERTAIN:
        rate.since = 0
    elif found.beats:
        lead_up = i32(rate.since + found.first) if rate.since else i32(0)
        rate.intervals[slot] = found.beats - (lead_up < SAME_BEAT_POINTS)
        rate.points[slot] = lead_up + found.last - found.first
        rate.since = POINTS - found.last
    elif rate.since:
        rate.since = min(rate.since + POINTS, LONGEST_POINTS)

    intervals = points = doubt = u32(0)
    for k in range(RATE_WINDOW_S):
        intervals, points = u32(intervals + rate.intervals[k]), u32(points + rate.points[k])
        doubt = u32(doubt + rate.doubts[k])
    if doubt > MOST_DOUBT or intervals < FEWEST_INTERVALS:
        return u32(0)
    return u32(u32(60 * POINTS * RATE_UNITS * intervals + (points >> 1)) // points)
