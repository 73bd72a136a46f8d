"""What a signal's own values say about it: whether it counts, moves or beats."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from device.files.options import HeartSearch
from device.files.signals import Source, first_rows
from device.files.stamps import dates_in
from device.spans import MAX_FILE_RATE_HZ, MIN_RATE_HZ, Block, SignalFormat

EXCERPT_S = 12
MAX_EXCERPTS = 16
MAX_ASKED = 64
_MIN_BEATING_S = 4
_HEAD_ROWS = 10_000
_QRS_RISE_S = 0.02

_Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Findings:
    """Signal numbers. `bytes` hold only 0 to 255.

    `steepness` is the usual largest rise in the time of a QRS's flank. `sharpness` is its share
    of the rise in ten times as long, where that is greatest.
    """

    moving: list[int]
    beating: list[int]
    bytes: list[int]
    steepness: dict[int, float]
    sharpness: dict[int, float]


def head_of(source: Source, numbers: Sequence[int]) -> _Floats:
    """The first samples of these signals."""
    return first_rows(source.read(source.select(numbers)), _HEAD_ROWS, len(numbers))


def rises(known: _Floats) -> bool:
    """Whether values only go up, but for a reset or two, or for jitter."""
    return any(
        np.count_nonzero(steps > 0) >= max(3, 50 * int(np.count_nonzero(steps < 0)))
        for steps in (np.diff(known[:: len(known) // 200 + 1]), np.diff(known))
    )


def counts_rows(known: _Floats) -> bool:
    """Whether most values are one more than the one before."""
    return int(np.count_nonzero(np.diff(known) == 1)) > 0.7 * max(len(known) - 1, 2)


def keeps_count(values: _Floats) -> bool:
    """Whether values are a clock, a date such as 20250304, or a counter that may wrap."""
    known = values[np.isfinite(values)]
    if len(known) < 2:
        return False
    steps = np.diff(known[:1000])
    sawtooth = np.mean(steps > 0) > 0.9 and len(set(steps[steps > 0])) < 3
    dated = np.ptp(known) < 100 and dates_in(f"{known[0]:.0f}")
    return bool(rises(known) or counts_rows(known) or sawtooth or dated)


def is_digital(values: _Floats) -> bool:
    """Whether values are only 0 and 1."""
    return bool(np.all((values == 0) | (values == 1) | np.isnan(values)))


def accelerometer(names: Sequence[str], heads: Sequence[_Floats]) -> range:
    """Where three of more columns are called x, y and z, or are a vector as long as gravity."""
    for first in range(len(names) - 2 if len(names) > 3 and len(heads[0]) else 0):
        axes = heads[first : first + 3]
        length = np.sort(np.sqrt(sum(axis**2 for axis in axes)))
        quartiles = length[[len(length) // 4, 3 * len(length) // 4]]
        weighs = any(np.all(np.abs(quartiles / gravity - 1) < 0.1) for gravity in (1, 9.81))
        moves = all(np.diff(axis).any() for axis in axes)
        if [name.lower() for name in names[first : first + 3]] == ["x", "y", "z"] or (
            weighs and moves and first == len(names) - 3
        ):
            return range(first, first + 3)
    return range(0)


def beats_in(excerpt: _Floats, format: SignalFormat, hearts: HeartSearch | None) -> bool:
    """Whether any channel shows a heart for half of an excerpt."""
    if hearts is None or len(excerpt) < _MIN_BEATING_S * format.rate_hz:
        return False
    seconds = hearts(excerpt, format)
    return bool(seconds.sum(axis=0).max() >= max(_MIN_BEATING_S, len(seconds) / 2))


def examine(source: Source, numbers: Sequence[int], hearts: HeartSearch | None) -> Findings:
    """Read until every signal has beaten in one of the excerpts, or to the end."""
    if not numbers:
        return Findings([], [], [], {}, {})
    selection = source.select(numbers)
    rate_hz = source.frame_hz * selection.per_frame
    if len(numbers) > MAX_ASKED or not MIN_RATE_HZ <= rate_hz <= MAX_FILE_RATE_HZ:
        hearts = None
    size = max(round(EXCERPT_S * min(rate_hz, MAX_FILE_RATE_HZ)), 1)
    spacing = max(round((source.frames or 0) * selection.per_frame / MAX_EXCERPTS), size)
    lowest, highest = np.full((2, len(numbers)), np.nan)
    beats, whole = np.zeros(len(numbers), bool), np.ones(len(numbers), bool)
    rises_seen: list[_Floats] = []
    sharpness = np.zeros(len(numbers))

    def judge(excerpt: _Floats) -> None:
        whole[:] &= ~(np.abs(excerpt % 1) > 0).any(axis=0)
        if hearts is None or len(excerpt) < _MIN_BEATING_S * rate_hz:
            return
        quick, slow = (_rise(excerpt, round(n * _QRS_RISE_S * rate_hz)) for n in (1, 10))
        rises_seen.append(quick)
        np.maximum(sharpness, quick / np.maximum(np.maximum(slow, quick), 1e-300), out=sharpness)
        for at in np.flatnonzero(~beats & (quick > 0)).tolist():
            format = SignalFormat(rate_hz, ("ECG",), (source.signals[numbers[at]].mv_per_count,))
            beats[at] = beats_in(excerpt[:, [at]], format, hearts)

    parts: list[_Floats] = []
    due = 0  # rows until the next excerpt; under 0 inside one
    for span in source.read(selection):
        if not isinstance(span, Block) or not len(span.samples):
            continue
        rows = span.samples
        lowest = np.fmin(lowest, [np.fmin.reduce(column) for column in rows.T])
        highest = np.fmax(highest, [np.fmax.reduce(column) for column in rows.T])
        while due < len(rows) and not beats.all():
            parts.append(rows[max(due, 0) : due + size].astype(np.float64))
            if due + size > len(rows):
                break
            judge(np.concatenate(parts))
            # A length that was not known, or was far too short, makes the excerpts grow rarer.
            parts, due = [], due + spacing * 2 ** (len(rises_seen) // MAX_EXCERPTS)
        due -= len(rows)
        if beats.all() if hearts else (highest > lowest).all():
            break
    if parts:
        judge(np.concatenate(parts))
    scales = [source.signals[number].mv_per_count or 1 for number in numbers]
    steepness = np.median(rises_seen or [np.zeros(len(numbers))], axis=0) * scales
    chosen = np.array(numbers)
    return Findings(
        chosen[highest > lowest].tolist(),
        chosen[beats].tolist(),
        chosen[whole & (lowest >= 0) & (highest <= 255)].tolist(),
        dict(zip(numbers, steepness.tolist(), strict=True)),
        dict(zip(numbers, sharpness.tolist(), strict=True)),
    )


def _rise(excerpt: _Floats, lag: int) -> _Floats:
    return np.quantile(np.nan_to_num(np.abs(excerpt[lag:] - excerpt[:-lag])), 0.99, axis=0)
