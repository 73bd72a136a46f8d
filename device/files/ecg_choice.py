"""Which of a file's signals hold the ECG.

Three steps are tried in turn: what the file states, the signals' names, and their samples. By
their samples, counters, digital inputs and accelerometers are ruled out first. What is left is
surveyed for heartbeats, in excerpts spread over the whole file.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from device.channel_names import (
    is_ecg,
    is_lead_off_flag,
    is_other_signal,
    list_channels,
    may_be_pin,
    mentions_ecg,
    no_ecg_error,
    words,
)
from device.files.signal_source import BeatFinder, SignalKind, SignalSource, first_rows
from device.files.time_text import dates_in
from device.signal_format import TWELVE_LEADS
from device.spans import MAX_FILE_RATE_HZ, MIN_RATE_HZ, Block, Recording, SignalFormat

# Amplifiers for other organs are often wired to the heart, and sketches misname what they print.
_MISNAMED = re.compile(r"\b(e[emox]g\b|puls|heart|beat|count)")
# A channel may be a lead whose beats are lost in noise, if the noise is this share as steep as the
# QRS of another lead.
_MASKING_SHARE = 0.2
# A pulse wave beats too, but has less than this share of an ECG's sharpness.
_PULSE_SHARPNESS = 0.4

_HEAD_ROWS = 10_000
_EXCERPT_S, _MAX_EXCERPTS = 12, 16
_MAX_SEARCHED_SIGNALS = 64
_MIN_BEATING_S = 4
_QRS_RISE_S, _SLOW_RISE_S = 0.02, 0.2
_GRAVITY = (1, 9.81)  # in g, and in m/s²

_Floats = NDArray[np.float64]


@dataclass(frozen=True)
class _Survey:
    """What the samples of some signals show, by the signals' numbers.

    Those in `byte_valued` hold only whole numbers from 0 to 255. `steepness` is a signal's usual
    largest change in _QRS_RISE_S. `sharpness` is that change as a share of the change in
    _SLOW_RISE_S, in the excerpt where the share is greatest.
    """

    varying: list[int]
    beating: list[int]
    byte_valued: list[int]
    steepness: dict[int, float]
    sharpness: dict[int, float]


def choose_leads(
    source: SignalSource, find_beats: BeatFinder | None
) -> tuple[list[int], list[str]]:
    """The signals to grade, and what was inferred. Samples are read only if names leave it open."""
    signals = source.signals
    names = [signal.name for signal in signals]
    listed = [n for n, signal in enumerate(signals) if signal.kind != SignalKind.INDEX]
    listed = [n for n in listed if not is_lead_off_flag(names[n])]
    possible = [n for n in listed if signals[n].kind != SignalKind.OTHER]
    fast = [n for n in possible if signals[n].per_frame * source.frame_hz >= MIN_RATE_HZ]
    possible = fast or possible
    candidates = [n for n in possible if not is_other_signal(names[n], signals[n].unit)]
    spare: list[int] = []
    inferred = []
    if chosen := _named_leads(source, possible):
        chosen = sorted(chosen + _oddly_named_leads(source, chosen, candidates, find_beats))
    else:
        chosen, spare = _leads_by_samples(source, candidates, find_beats)
        chosen = chosen or [n for n in possible if mentions_ecg(names[n])]
        if not chosen and find_beats:
            misnamed = [n for n in possible if _MISNAMED.search(words(names[n]))]
            survey = _survey(source, misnamed, find_beats)
            chosen = [n for n in survey.beating if survey.sharpness[n] > _PULSE_SHARPNESS]
        if not chosen:
            raise no_ecg_error(names)
        if len(signals) > 1 or names[0]:
            graded = list_channels(names, chosen)
            inferred.append(f"no channel is named as an ECG, so graded {graded}")
    if spare:
        inferred.append(
            f"left out {list_channels(names, spare)} as spare inputs, constant throughout"
        )
    if rest := [n for n in listed if n not in chosen + spare]:
        inferred.append(f"left out {list_channels(names, rest)} (--channels chooses others)")
    return chosen, inferred


def _named_leads(source: SignalSource, numbers: Sequence[int]) -> list[int]:
    """The signals that are named or stated to be leads. They are graded even if they are flat.

    D1 to D3 are taken for pins if there is a D0 or a D4, or if they hold only 0 and 1.
    """
    signals = source.signals
    stated = [n for n in numbers if signals[n].kind == SignalKind.LEAD]
    named = [n for n in numbers if n in stated or is_ecg(signals[n].name, signals[n].unit)]
    pins = [n for n in named if n not in stated and may_be_pin(signals[n].name)]
    unscaled = pins and not any(signals[n].mv_per_count for n in pins)
    in_a_series = any(words(signal.name) in ("d 0", "d 4") for signal in signals)
    if in_a_series or (unscaled and all(map(_is_digital, _head(source, pins).T))):
        return [n for n in named if n not in pins]
    return named


def _oddly_named_leads(
    source: SignalSource, leads: list[int], candidates: Sequence[int], find_beats: BeatFinder | None
) -> list[int]:
    """A few more signals beside named leads, if they are stored as the leads are and show beats."""
    like = {(source.signals[n].unit, source.signals[n].per_frame) for n in leads}
    odd = [
        number
        for number in candidates
        if number not in leads
        and (signal := source.signals[number]).mv_per_count
        and signal.counts_range
        and (signal.unit, signal.per_frame) in like
    ]
    return _survey(source, odd, find_beats).beating if find_beats and len(odd) <= len(leads) else []


def _leads_by_samples(
    source: SignalSource, numbers: list[int], find_beats: BeatFinder | None
) -> tuple[list[int], list[int]]:
    """The signals to grade, and the spare inputs, which are constant."""
    if len(numbers) < 2:
        return numbers, []
    head = dict(zip(numbers, _head(source, numbers).T, strict=True))
    names = {number: source.signals[number].name for number in numbers}
    numbers = [number for number in numbers if not _is_counter(head[number])]
    numbers = [n for n in numbers if not (_is_digital(head[n]) and head[n].any())] or numbers
    twelve = len(numbers) == len(TWELVE_LEADS) and not any(names[n] for n in numbers)
    if twelve and sum(np.ptp(head[n]) != 0 for n in numbers) > len(numbers) / 2:
        return numbers, []
    axes = _accelerometer_axes([names[n] for n in numbers], [head[n] for n in numbers])
    numbers = [number for at, number in enumerate(numbers) if at not in axes]
    if len(numbers) < 2:
        return numbers, []
    survey = _survey(source, numbers, find_beats)
    if not survey.varying:
        return numbers, []
    spare = [number for number in numbers if number not in survey.varying]
    return _beating_or_masked(survey) if survey.beating else survey.varying, spare


def _beating_or_masked(survey: _Survey) -> list[int]:
    """The signals with beats as sharp as an ECG's, and those whose noise could mask such beats."""
    sharpest = max(survey.sharpness[number] for number in survey.beating)
    sharp = [n for n in survey.varying if survey.sharpness[n] > _PULSE_SHARPNESS * sharpest]
    beating = [number for number in survey.beating if number in sharp]
    masking = _MASKING_SHARE * min(survey.steepness[number] for number in beating)
    # Beside leads with finer counts, a column of bytes is a status or a checksum.
    statuses = survey.byte_valued if set(beating) - set(survey.byte_valued) else []
    noisy = [n for n in sharp if n not in beating + statuses and survey.steepness[n] > masking]
    # A few may be leads that are lost in noise; many are inputs left floating.
    return sorted(beating + (noisy if len(noisy) <= len(beating) else []))


def _head(source: SignalSource, numbers: Sequence[int]) -> _Floats:
    return first_rows(source.read(source.select(numbers)), _HEAD_ROWS, len(numbers))


def rises(known: _Floats) -> bool:
    """Whether values only go up, apart from a reset or two, or jitter.

    Fifty steps must go up for each that goes down, among all values or 200 evenly spaced ones.
    """
    return any(
        np.count_nonzero(steps > 0) >= max(3, 50 * int(np.count_nonzero(steps < 0)))
        for steps in (np.diff(known[:: len(known) // 200 + 1]), np.diff(known))
    )


def counts_rows(known: _Floats) -> bool:
    """Whether over 70% of the values are one more than the one before."""
    return int(np.count_nonzero(np.diff(known) == 1)) > 0.7 * max(len(known) - 1, 2)


def _is_counter(values: _Floats) -> bool:
    """Whether values are a clock, a date such as 20250304, or a counter that may wrap."""
    known = values[np.isfinite(values)]
    if len(known) < 2:
        return False
    steps = np.diff(known[:1000])
    sawtooth = np.mean(steps > 0) > 0.9 and len(set(steps[steps > 0])) < 3
    dated = np.ptp(known) < 100 and dates_in(f"{known[0]:.0f}")
    return bool(rises(known) or counts_rows(known) or sawtooth or dated)


def _is_digital(values: _Floats) -> bool:
    return bool(np.all((values == 0) | (values == 1) | np.isnan(values)))


def _accelerometer_axes(names: Sequence[str], heads: Sequence[_Floats]) -> range:
    """The places of an accelerometer's three columns, among four or more.

    They are called x, y and z, or they come last and make a vector within 10% of gravity.
    """
    for first in range(len(names) - 2 if len(names) > 3 and len(heads[0]) else 0):
        axes = heads[first : first + 3]
        length = np.sort(np.sqrt(sum(axis**2 for axis in axes)))
        quartiles = length[[len(length) // 4, 3 * len(length) // 4]]
        is_gravity = any(np.all(np.abs(quartiles / gravity - 1) < 0.1) for gravity in _GRAVITY)
        all_vary = all(np.diff(axis).any() for axis in axes)
        is_named = [name.lower() for name in names[first : first + 3]] == ["x", "y", "z"]
        if is_named or (is_gravity and all_vary and first == len(names) - 3):
            return range(first, first + 3)
    return range(0)


def _survey(source: SignalSource, numbers: Sequence[int], find_beats: BeatFinder | None) -> _Survey:
    """Read until every signal has shown beats in one of the excerpts, or to the end."""
    if not numbers:
        return _Survey([], [], [], {}, {})
    selection = source.select(numbers)
    rate_hz = source.frame_hz * selection.per_frame
    if len(numbers) > _MAX_SEARCHED_SIGNALS or not MIN_RATE_HZ <= rate_hz <= MAX_FILE_RATE_HZ:
        find_beats = None
    size = max(round(_EXCERPT_S * min(rate_hz, MAX_FILE_RATE_HZ)), 1)
    spacing = max(round((source.frames or 0) * selection.per_frame / _MAX_EXCERPTS), size)
    lowest, highest = np.full((2, len(numbers)), np.nan)
    beats, whole = np.zeros(len(numbers), bool), np.ones(len(numbers), bool)
    quick_changes: list[_Floats] = []
    sharpness = np.zeros(len(numbers))

    def measure(excerpt: _Floats) -> None:
        whole[:] &= ~(np.abs(excerpt % 1) > 0).any(axis=0)
        if find_beats is None or len(excerpt) < _MIN_BEATING_S * rate_hz:
            return
        quick = _largest_change(excerpt, round(_QRS_RISE_S * rate_hz))
        slow = _largest_change(excerpt, round(_SLOW_RISE_S * rate_hz))
        quick_changes.append(quick)
        np.maximum(sharpness, quick / np.maximum(np.maximum(slow, quick), 1e-300), out=sharpness)
        for at in np.flatnonzero(~beats & (quick > 0)).tolist():
            format = SignalFormat(rate_hz, ("ECG",), (source.signals[numbers[at]].mv_per_count,))
            beats[at] = _has_beats(excerpt[:, [at]], format, find_beats)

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
            measure(np.concatenate(parts))
            # If the file is longer than was thought, the spacing doubles every _MAX_EXCERPTS.
            parts, due = [], due + spacing * 2 ** (len(quick_changes) // _MAX_EXCERPTS)
        due -= len(rows)
        if beats.all() if find_beats else (highest > lowest).all():
            break
    if parts:
        measure(np.concatenate(parts))
    scales = [source.signals[number].mv_per_count or 1 for number in numbers]
    steepness = np.median(quick_changes or [np.zeros(len(numbers))], axis=0) * scales
    surveyed = np.array(numbers)
    return _Survey(
        surveyed[highest > lowest].tolist(),
        surveyed[beats].tolist(),
        surveyed[whole & (lowest >= 0) & (highest <= 255)].tolist(),
        dict(zip(numbers, steepness.tolist(), strict=True)),
        dict(zip(numbers, sharpness.tolist(), strict=True)),
    )


def _largest_change(excerpt: _Floats, lag: int) -> _Floats:
    """Each column's largest change over `lag` rows, leaving out the top 1% as outliers."""
    return np.quantile(np.nan_to_num(np.abs(excerpt[lag:] - excerpt[:-lag])), 0.99, axis=0)


def _has_beats(excerpt: _Floats, format: SignalFormat, find_beats: BeatFinder) -> bool:
    """Whether any channel shows beats for half of an excerpt."""
    if len(excerpt) < _MIN_BEATING_S * format.rate_hz:
        return False
    seconds = find_beats(excerpt, format)
    return bool(seconds.sum(axis=0).max() >= max(_MIN_BEATING_S, len(seconds) / 2))


def begins_with_beats(recording: Recording, find_beats: BeatFinder) -> bool:
    """Whether any channel shows beats in some excerpt of a recording's first minute."""
    format = recording.format
    head = first_rows(recording.spans(), round(60 * format.rate_hz), len(format.names))
    excerpts = np.array_split(head, max(round(len(head) / format.rate_hz / _EXCERPT_S), 1))
    return any(_has_beats(excerpt, format, find_beats) for excerpt in excerpts)
