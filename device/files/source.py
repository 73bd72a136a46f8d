"""The one way from what a file holds to a recording of its ECG."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from device.channels import check_count, is_flag, listing, requested
from device.errors import InputError
from device.files.choice import choose
from device.files.lead_off import with_lead_off
from device.files.notices import one_line
from device.files.options import ReadOptions
from device.files.signals import Kind, Signal, Source
from device.signal_format import column_names, signal_format
from device.spans import NO_DATE, Block, Recording, SignalFormat, Span


def recording_of(source: Source, options: ReadOptions) -> Recording:
    """Choose the signals to grade, and say in one notice whatever that took."""
    signals, inferred = source.signals, list(source.inferred)
    if not signals:
        raise InputError("The header lists no signals; give a record that holds an ECG.")
    names = [signal.name for signal in signals]
    if options.channels is None:
        numbers, remarks = choose(source, options.hearts)
        inferred += remarks
    else:
        if all(signal.kind != Kind.INDEX for signal in signals):
            names = list(column_names(names, len(names)))
        numbers = requested(names, options.channels)
    check_count(names, numbers)
    flags = [
        number
        for number, signal in enumerate(signals)
        if is_flag(signal.name) and signal.kind != Kind.INDEX and number not in numbers
    ]
    selection = source.select(numbers, flags)
    rate_hz = round(source.frame_hz * selection.per_frame, 9)
    if flags:
        inferred.append(f"took lead-off from channel {listing(names, flags)}")
    if slower := [number for number in numbers if signals[number].per_frame < selection.per_frame]:
        inferred.append(f"interpolated {listing(names, slower)} up to {rate_hz:g} Hz")
    if options.rate_hz is not None:
        if options.rate_hz not in (rate_hz, source.frame_hz * selection.per_frame):
            inferred.append(f"used the rate given, not the header's {rate_hz:g} Hz")
        rate_hz = options.rate_hz
    if source.start and source.start.date() == NO_DATE:
        inferred.append(f"the start has a time but no date, so days count from {NO_DATE}")
    leads = [replace(signals[number], name=names[number]) for number in numbers]
    # Counts that the user has given a range for stay as they are stored.
    signs = np.array([-1.0 if options.adc is None and lead.step < 0 else 1.0 for lead in leads])
    format = replace(_format(leads, signs.tolist(), rate_hz, options), start=source.start)

    def spans() -> Iterator[Span]:
        yield from one_line(inferred)
        read, inverted = source.read(selection), signs.min() < 0
        if flags:
            read = with_lead_off(read, [signals[n] for n in flags], format, options.hearts)
        for span in read:
            yield Block(span.samples * signs) if inverted and isinstance(span, Block) else span

    length = None if source.frames is None else round(source.frames * selection.per_frame)
    return Recording(
        "array", format, spans, length, signal_numbers=tuple(numbers) if source.numbered else None
    )


def _format(
    leads: list[Signal], signs: list[float], rate_hz: float, options: ReadOptions
) -> SignalFormat:
    format = signal_format(
        rate_hz,
        len(leads),
        adc=options.adc,
        unit=options.unit,
        names=[lead.name for lead in leads],
        uv_per_count=options.uv_per_count,
    )
    if options.uv_per_count is None:
        scales = tuple(replace(s, unit=options.unit or s.unit).mv_per_count for s in leads)
        format = replace(format, mv_per_step=scales if any(scales) else None)
    ranges = tuple(
        limits if sign > 0 or not limits else (-limits[1], -limits[0])
        for limits, sign in zip((lead.counts_range for lead in leads), signs, strict=True)
    )
    return replace(format, header_range=ranges if any(ranges) else None)
