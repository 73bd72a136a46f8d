"""Draws a straight line across short gaps, so that no filter rings at them."""

from firmware_model.codes import FULL_SCALE, RATE_HZ
from firmware_model.compiler import Record, i32, kernel, u32

CELL = 16
CELLS = RATE_HZ // CELL


@kernel
def bridge_gaps(channel: Record) -> None:
    """Replace the marks in a second that has some readings. `gap_cells` gets a bit for each 16."""
    samples = channel.samples
    known, level, cells = i32(-1), i32(channel.last_sample), u32(0)
    for n in range(RATE_HZ):
        if samples[n] > FULL_SCALE:
            cells = u32(cells | 1 << n // CELL)
            continue
        if known < 0 and not channel.unbroken:
            level = i32(samples[n])
        if n > known + 1:
            slope = i32(i32(i32(samples[n] - level) << 16) // i32(n - known))  # Q16
            for k in range(known + 1, n):
                samples[k] = level + (i32(slope * (k - known) + (1 << 15)) >> 16)
        known, level = i32(n), i32(samples[n])
    for k in range(known + 1, RATE_HZ):
        samples[k] = level
    channel.gap_cells = cells
