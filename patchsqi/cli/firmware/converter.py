"""The converter that `--rate`, `--adc` and `--uv-per-count` describe, and its samples."""

import argparse

import numpy as np

from device.errors import InputError, UsageError
from device.spans import Block, LeadOff, Notice, Recording
from firmware_model.codes import (
    COUNTS_PER_MV,
    FULL_SCALE,
    LEAD_OFF_MARK,
    MID_SCALE,
    MISSING_MARK,
    RATE_HZ,
)
from firmware_model.port.layout import RAW_MARKS, Counts, FrontEnd, Samples
from patchsqi.wording.terminal import warn
from stream.conditioning import patch_converter
from stream.profile import Profile

LOWEST_READING = max(RAW_MARKS.values()) + 1
OFFSET_UV = 120_000  # an electrode's, where the converter has room for it


def front_end_of(args: argparse.Namespace, profile: Profile) -> FrontEnd | None:
    """None without the three options."""
    if args.adc is None:
        if args.rate or args.uv_per_count:
            raise UsageError("A converter needs its range too; add --adc LOW:HIGH.")
        return None
    rate_hz = args.rate or RATE_HZ
    design = patch_converter(rate_hz, args.adc, args.uv_per_count, profile)
    return FrontEnd(int(rate_hz), args.adc, args.uv_per_count, design)


def raw_samples(recording: Recording, front_end: FrontEnd, most: int) -> Samples:
    """The first `most` sample times of a recording in the converter's own counts."""
    (low, high), pieces, length = front_end.adc, [], 0
    for span in recording.spans():
        if isinstance(span, Notice):
            warn(span.text)
            continue
        if isinstance(span, Block):
            values = np.rint(span.samples[: most - length].astype(float))
            if ((values < low) | (values > high)).any():
                raise InputError(f"{recording.name} goes outside {low}:{high}; correct --adc.")
            piece = np.nan_to_num(values.clip(min=LOWEST_READING), nan=RAW_MARKS[MISSING_MARK])
        else:
            mark = RAW_MARKS[LEAD_OFF_MARK if isinstance(span, LeadOff) else MISSING_MARK]
            piece = np.full((min(span.samples, most - length), len(recording.format.names)), mark)
        pieces.append(piece.astype(np.int32))
        if (length := length + len(piece)) >= most:
            break
    return np.concatenate(pieces)


def as_converted(counts: Counts, front_end: FrontEnd) -> Samples:
    """A patch's counts as this converter would have given the same signal, rails and gaps."""
    (low, high), rate_hz = front_end.adc, front_end.rate_hz
    nearest = counts[np.arange(len(counts) * rate_hz // RATE_HZ) * RATE_HZ // rate_hz]
    per_count = (high - low) / FULL_SCALE
    offset = 0.0
    if front_end.uv_per_count:
        per_count = 1000 / COUNTS_PER_MV / front_end.uv_per_count
        offset = OFFSET_UV / front_end.uv_per_count
    middle = (low + high + 1) / 2 + (offset if offset < (high - low) / 4 else 0)
    samples = np.rint(middle + (nearest.astype(float) - MID_SCALE) * per_count)
    samples[nearest == 0], samples[nearest == FULL_SCALE] = low, high
    samples = samples.clip(max(low, LOWEST_READING), high)
    for mark, raw in RAW_MARKS.items():
        samples[(nearest == mark).all(axis=1)] = raw
    return samples.astype(np.int32)
