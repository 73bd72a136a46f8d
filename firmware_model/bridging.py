"""Draws a straight line across short gaps, so that no filter rings at them."""

from firmware_model.codes import FULL_SCALE, RATE_HZ
from firmware_model.compiler import i32, kernel, u32
from firmware_model.state import Channel

CELL = 16
CELLS = RATE_HZ // CELL


@kernel
def _slope(rise: int, steps: int) -> int:
    """In Q16, rounded down. A signed division would be done in 64 bits."""
    size = u32(u32((abs(rise) << 16) + (i32(steps - 1) if rise < 0 else 0)) // steps)
    return i32(-i32(size)) if rise < 0 else i32(size)


@kernel
def bridge_gaps(channel: Channel) -> None:
    """Replace the marks in a second that has some readings. `gap_cells` gets a bit for each 16."""
    samples = channel.samples
    known, level, cells = i32(-1), i32(channel.last_sample), u32(0)
    for n in range(RATE_HZ):
        if samples[n] > FULL_SCALE:
            cells = u32(cells | 1 << (u32(n) // u32(CELL)))
            continue
        if known < 0 and not channel.unbroken:
            level = i32(samples[n])
        if n > known + 1:
            slope = _slope(i32(samples[n] - level), u32(n - known))
            for k in range(known + 1, n):
                samples[k] = level + (i32(slope * (k - known) + (1 << 15)) >> 16)
        known, level = i32(n), i32(samples[n])
    for k in range(known + 1, RATE_HZ):
        samples[k] = level
    channel.gap_cells = cells
