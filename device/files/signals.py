"""What WFDB and EDF share: described signals, stored as integers in frames of fixed length."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.channels import check_count, ecg_channels, listing, requested
from device.errors import InputError
from device.files.notices import one_line
from device.files.options import ReadOptions
from device.signal_format import (
    checked_unit,
    column_names,
    mv_per_unit,
    signal_format,
    with_given_scale,
)
from device.spans import MIN_RATE_HZ, Block, Notice, SignalFormat


@dataclass(frozen=True)
class Signal:
    """One signal as its header describes it. `step` is `unit`s per count, None if not stated."""

    name: str
    unit: str
    step: float | None
    counts_range: tuple[int, int] | None
    per_frame: int


@dataclass(frozen=True)
class Selection:
    """The signals to grade. `per_frame` is the fastest one's, to which the others are brought."""

    numbers: list[int]
    per_frame: int
    inverted: list[bool]
    format: SignalFormat
    notices: list[Notice]

    def block(self, columns: Sequence[NDArray[Any]], frames: int) -> Block:
        """Join each selected signal's samples of the same `frames` frames."""
        length = frames * self.per_frame
        columns = [
            _stretched(-column.astype(np.float64) if inverted else column, length)
            for column, inverted in zip(columns, self.inverted, strict=True)
        ]
        return Block(np.stack(columns, axis=1))


def _stretched(column: NDArray[Any], length: int) -> NDArray[Any]:
    if len(column) == length:
        return column
    positions = np.arange(length) * (len(column) / length)
    return np.interp(positions, np.arange(len(column)), column)


def select(
    signals: Sequence[Signal], frame_hz: float, start: datetime | None, options: ReadOptions
) -> Selection:
    """Choose the signals to grade, and say in one notice whatever that took."""
    if not signals:
        raise InputError("The header lists no signals; give a record that holds an ECG.")
    names = column_names([signal.name for signal in signals], len(signals))
    numbers, inferred = _choose(signals, names, frame_hz, options)
    chosen = [signals[number] for number in numbers]
    per_frame = max(signal.per_frame for signal in chosen)
    rate_hz = round(frame_hz * per_frame, 9)
    if slower := [number for number in numbers if signals[number].per_frame < per_frame]:
        inferred.append(f"interpolated {listing(names, slower)} up to {rate_hz:g} Hz")
    if options.rate_hz is not None and options.rate_hz != rate_hz:
        inferred.append(f"used the rate given, not the header's {rate_hz:g} Hz")
    format = signal_format(
        rate_hz if options.rate_hz is None else options.rate_hz,
        len(numbers),
        adc=options.adc,
        names=[names[number] for number in numbers],
    )
    # Counts that the user has given a range for stay as they are stored.
    inverted = [options.adc is None and (signal.step or 0) < 0 for signal in chosen]
    format = replace(
        format,
        mv_per_step=tuple(_mv_per_count(signal, options.unit) for signal in chosen),
        header_range=tuple(map(_range, chosen, inverted)),
        start=start,
        scale_given=options.unit is not None,
    )
    if options.uv_per_count is not None:
        format = with_given_scale(format, options.unit, options.uv_per_count)
    return Selection(numbers, per_frame, inverted, format, one_line(inferred))


def _choose(
    signals: Sequence[Signal], names: Sequence[str], frame_hz: float, options: ReadOptions
) -> tuple[list[int], list[str]]:
    inferred = []
    if options.channels is not None:
        numbers = requested(names, options.channels)
    else:
        every = range(len(signals))
        fast = [n for n in every if signals[n].per_frame * frame_hz >= MIN_RATE_HZ]
        stated = [signal.name for signal in signals]
        numbers, named = ecg_channels(stated, [signal.unit for signal in signals], fast or every)
        if not named:
            inferred.append(f"no channel is named as an ECG, so graded {listing(names, numbers)}")
        if rest := [n for n in every if n not in numbers]:
            inferred.append(f"left out {listing(names, rest)} (--channels chooses others)")
    check_count(names, numbers)
    return numbers, inferred


def _mv_per_count(signal: Signal, unit: str | None) -> float | None:
    mv = mv_per_unit(signal.unit) if unit is None else checked_unit(unit)
    return abs(signal.step) * mv if signal.step and mv else None


def _range(signal: Signal, inverted: bool) -> tuple[float, float] | None:
    if signal.counts_range is None:
        return None
    low, high = signal.counts_range
    return (-high, -low) if inverted else (low, high)
