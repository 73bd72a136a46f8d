"""All that a whole second goes through short of the learned grader: Saadi, faults and noise.

The full step runs these kernels on its own records, which have these fields among others.
"""

from typing import Annotated

from firmware_model.activity import (
    add_activity,
    baseline_wander,
    grade_activity,
    hf_noise,
    remember_mean,
)
from firmware_model.bridging import CELLS, bridge_gaps
from firmware_model.codes import RATE_HZ, Cause
from firmware_model.compiler import i32, kernel, u32
from firmware_model.compiler.intrinsics import local_array
from firmware_model.faults import absence, apply_fault, signal_fault
from firmware_model.fields import U8, U16, U32, Array
from firmware_model.records import Measures, Second
from firmware_model.saadi.minute import add_second
from firmware_model.saadi.saturation import count_samples, extremes
from firmware_model.saadi.state import Running, Totals
from firmware_model.settings import Settings


class Channel:
    """One channel's reports, its newest second of samples, and what the next second needs."""

    second: Second  # the report: the second before the newest
    pending: Measures  # the newest second, which waits for the one after it
    saadi: Running
    gap_cells: U32
    means: Annotated[Array, U16, 2]  # the last two plus one, or 0 where there was no such second
    samples: Annotated[Array, U16, RATE_HZ + 1]  # one spare, which a loop may read and ignore
    last_sample: U16
    unbroken: U8  # the newest second has samples to carry on from
    was_lively: U8  # the second before the reported one had samples, and they moved


@kernel
def measure_alone(totals: Totals, channel: Channel, settings: Settings) -> int:
    """The second before moves from `pending` to `second`, and the newest takes its place.

    Returns how many counts the newest spans.
    """
    second, pending = channel.second, channel.pending
    second.hf_noise, second.baseline_wander = pending.hf_noise, pending.baseline_wander
    second.fault, second.railed = pending.fault, pending.railed
    had_samples = channel.unbroken != 0

    low, high = extremes(channel.samples)
    railed, present, lead_off = count_samples(channel.samples, low, high, settings)
    add_second(totals, channel.saadi, settings, channel.samples, railed, present)
    pending.hf_noise = pending.baseline_wander = channel.gap_cells = 0
    pending.railed = railed >> 2
    pending.fault = absence(present, lead_off)
    has_samples = pending.fault == Cause.NONE
    if has_samples:
        pending.baseline_wander = baseline_wander(channel.samples, channel.means, present)
        if present < RATE_HZ:
            bridge_gaps(channel)
            low, high = extremes(channel.samples)
        pending.fault = signal_fault(railed, i32(high - low))
        channel.last_sample = channel.samples[RATE_HZ - 1]
    else:
        remember_mean(channel.means, i32(0))
    channel.unbroken = has_samples
    _settle_flat(channel, had_samples)
    return i32(high - low)


@kernel
def _settle_flat(channel: Channel, had_samples: bool) -> None:
    """One still second between two lively ones is the pause of a slow heart, not a fault."""
    is_flat = channel.second.fault == Cause.FLAT
    if is_flat and channel.was_lively and channel.pending.fault == Cause.NONE:
        channel.second.fault = Cause.NONE
    channel.was_lively = had_samples and not is_flat


@kernel
def measure_together(channels: Array) -> None:
    """The newest second's high-frequency noise, where all channels are at their quietest."""
    activity = local_array(u32, CELLS)
    for cell in range(CELLS):
        activity[cell] = 0
    for channel in channels:
        if channel.unbroken:
            add_activity(channel.samples, activity)
    for channel in channels:
        if channel.unbroken:
            channel.pending.hf_noise = hf_noise(channel.samples, activity, channel.gap_cells)


@kernel
def grade_measured(second: Second, settings: Settings) -> None:
    """The activity method's grade. A fault gives every method's."""
    if second.fault:
        apply_fault(second)
    else:
        grade_activity(second, settings)
