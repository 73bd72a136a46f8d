"""Makes the recording of a file's ECG from its signals. Every format of signals ends here.

It takes the leads that the user or `ecg_choice` picks, applies the user's options, and turns the
recorder's own lead-off flags into spans.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.channel_names import (
    check_channel_count,
    is_contact_flag,
    is_lead_off_flag,
    list_channels,
    requested_channels,
)
from device.errors import InputError
from device.files.ecg_choice import choose_leads
from device.files.signal_source import BeatFinder, ReadOptions, Signal, SignalKind, SignalSource
from device.runs import runs
from device.signal_format import column_names
from device.spans import (
    NO_DATE,
    Block,
    LeadOff,
    Notice,
    Recording,
    SignalFormat,
    Span,
    joined_blocks,
)

# Lead-off flags are checked against the beats in windows of at least this length.
_WINDOW_S = 60
# Beats are still reported for about _BEAT_LAG_S after they stop. Only beats in _PROOF_S
# consecutive seconds after that prove a flag wrong.
_BEAT_LAG_S, _PROOF_S = 2, 3
# A channel with more values than this in a window is a measurement, and no flag.
_MAX_FLAG_VALUES = 32


def recording_of(source: SignalSource, options: ReadOptions) -> Recording:
    """The recording of a source's ECG. Its first span is a notice of all that was inferred."""
    signals, inferred = source.signals, list(source.inferred)
    if not signals:
        raise InputError("The header lists no signals; give a record that holds an ECG.")
    names = [signal.name for signal in signals]
    if options.channels is None:
        numbers, remarks = choose_leads(source, options.find_beats)
        inferred += remarks
    else:
        if all(signal.kind != SignalKind.INDEX for signal in signals):
            names = list(column_names(names, len(names)))
        numbers = requested_channels(names, options.channels)
    check_channel_count(names, numbers)
    unused = [n for n, s in enumerate(signals) if s.kind != SignalKind.INDEX and n not in numbers]
    flags = [n for n in unused if is_lead_off_flag(signals[n].name)]
    selection = source.select(numbers, flags)
    rate_hz = round(source.frame_hz * selection.per_frame, 9)
    if flags:
        inferred.append(f"took lead-off from channel {list_channels(names, flags)}")
    if slower := [number for number in numbers if signals[number].per_frame < selection.per_frame]:
        inferred.append(f"interpolated {list_channels(names, slower)} up to {rate_hz:g} Hz")
    if options.rate_hz is not None:
        if options.rate_hz not in (rate_hz, source.frame_hz * selection.per_frame):
            inferred.append(f"used the rate given, not the header's {rate_hz:g} Hz")
        rate_hz = options.rate_hz
    if source.start and source.start.date() == NO_DATE:
        inferred.append(f"the start has a time but no date, so days count from {NO_DATE}")
    leads = [replace(signals[number], name=names[number]) for number in numbers]
    # A lead with a negative gain is inverted, unless the user gave a range for its stored counts.
    signs = np.array([-1.0 if options.adc is None and lead.step < 0 else 1.0 for lead in leads])
    format = replace(_format(leads, signs.tolist(), rate_hz, options), start=source.start)

    def spans() -> Iterator[Span]:
        if line := "; ".join(inferred):
            yield Notice(f"{line[0].upper()}{line[1:]}.")
        read, inverted = source.read(selection), signs.min() < 0
        if flags:
            read = _with_lead_off(read, [signals[n] for n in flags], format, options.find_beats)
        for span in read:
            yield Block(span.samples * signs) if inverted and isinstance(span, Block) else span

    length = None if source.frames is None else round(source.frames * selection.per_frame)
    signal_numbers = tuple(numbers) if source.numbered else None
    return Recording("array", format, spans, length, signal_numbers=signal_numbers)


def renamed(recording: Recording, names: Sequence[str] | None) -> Recording:
    """The recording with the caller's names for its channels, if any are given."""
    if names is None:
        return recording
    format = replace(recording.format, names=column_names(names, len(recording.format.names)))
    return replace(recording, format=format)


def _format(
    leads: list[Signal], signs: list[float], rate_hz: float, options: ReadOptions
) -> SignalFormat:
    format = options.format(rate_hz, [lead.name for lead in leads])
    if options.uv_per_count is None:
        scales = tuple(replace(s, unit=options.unit or s.unit).mv_per_count for s in leads)
        format = replace(format, mv_per_step=scales if any(scales) else None)
    ranges = tuple(
        limits if sign > 0 or not limits else (-limits[1], -limits[0])
        for limits, sign in zip((lead.counts_range for lead in leads), signs, strict=True)
    )
    return replace(format, header_range=ranges if any(ranges) else None)


def _with_lead_off(
    spans: Iterator[Span],
    flags: Sequence[Signal],
    format: SignalFormat,
    find_beats: BeatFinder | None,
) -> Iterator[Span]:
    """From blocks of the leads and then the flags, to blocks of the leads alone and LeadOff.

    A flag may stand for single electrodes, be stuck, or be inverted. So it is believed only until
    a lead shows beats while it is set. From then until a flag changes, the samples are graded.
    """
    width, rate_hz = len(format.names), format.rate_hz
    last_values = np.full(len(flags), np.nan)
    disproved: list[float] | None = None  # the flags' present state, if beats have shown it wrong
    for span in joined_blocks(spans, lambda _, rows: rows >= _WINDOW_S * rate_hz):
        if not isinstance(span, Block):
            yield span
            continue
        leads, done = span.samples[:, :width], 0
        beats: Any = None
        for first, end, state in _flag_runs(span.samples[:, width:], flags, last_values):
            if state == disproved:
                continue
            disproved = None
            if not any(state):
                continue
            if beats is None:
                beats = find_beats(leads, format).any(axis=1) if find_beats else np.zeros(0, bool)
            seconds = beats[int(first / rate_hz) : int((end - 1) / rate_hz) + 1]
            proof_at_s = seconds[_BEAT_LAG_S:].tobytes().find(b"\1" * _PROOF_S)
            if proof_at_s >= 0:
                disproved, end = state, first + round(proof_at_s * rate_hz)
            if end > first and not (len(seconds) and seconds.all()):
                if first > done:
                    yield Block(leads[done:first])
                yield LeadOff(end - first)
                done = end
        if done < len(leads):
            yield Block(leads[done:])


def _flag_runs(
    counts: NDArray[Any], flags: Sequence[Signal], last_values: NDArray[np.float64]
) -> Iterator[tuple[int, int, list[float]]]:
    """The first row, the end and the state of each run of rows in which no flag changes.

    A state has a number for each flag, which is 0 unless that flag says lead-off. A flag keeps its
    value over empty cells, and `last_values` carries it from one window to the next.
    """
    states = np.zeros((len(flags), len(counts)))
    starts = np.zeros(1, np.intp)
    for at, flag in enumerate(flags):
        values = np.rint((counts[:, at] - float(flag.zero)) * flag.step)
        if (absent := ~np.isfinite(values)).any():
            latest = np.maximum.accumulate(np.where(absent, 0, np.arange(1, len(values) + 1)))
            values = np.r_[last_values[at], values][latest]
        last_values[at] = values[-1]
        off = values == 0 if is_contact_flag(flag.name) else np.abs(np.nan_to_num(values))
        changes = runs(off)[0]
        if len(np.unique(off[changes])) <= _MAX_FLAG_VALUES:
            states[at], starts = off, np.union1d(starts, changes)
    ends = [*starts[1:].tolist(), len(counts)]
    return zip(starts.tolist(), ends, states[:, starts].T.tolist(), strict=True)
