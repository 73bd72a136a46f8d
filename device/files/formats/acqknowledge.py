"""BIOPAC's AcqKnowledge files, through bioread."""

import logging
import math
from collections.abc import Iterator
from pathlib import Path

from device.files.libraries import check_size, library
from device.files.options import ReadOptions
from device.files.signals import Selection, Signal, Source, native
from device.files.source import recording_of
from device.spans import Recording, Span


def open_acqknowledge(path: Path, options: ReadOptions) -> Recording:
    """Only the channels that are asked for are loaded, each at its own rate."""
    bioread = library("bioread")
    logging.getLogger("bioread").setLevel(logging.CRITICAL + 1)
    with path.open("rb") as file:
        about = bioread.read_headers(file)
    frame = math.lcm(*(channel.frequency_divider for channel in about.channels))
    signals = []
    for channel in about.channels:
        counted, step = channel.dtype.kind == "i", channel.raw_scale_factor or 1.0
        limits = (-32_768, 32_767) if counted else None
        per_frame, zero = frame // channel.frequency_divider, -channel.raw_offset / step
        signals.append(Signal(channel.name, channel.units, step, limits, per_frame, zero))

    def read(selection: Selection) -> Iterator[Span]:
        wanted = [about.channels[number] for number in selection.numbers]
        check_size(sum(channel.point_count * channel.dtype.itemsize for channel in wanted))
        with path.open("rb") as file:
            channels = bioread.read(file, channel_indexes=sorted(selection.numbers)).channels
        columns = [native(channels[number].raw_data) for number in selection.numbers]
        yield from selection.blocks(columns, [signals[n].per_frame for n in selection.numbers])

    frames = max(channel.point_count * channel.frequency_divider for channel in about.channels)
    start = about.earliest_marker_created_at
    source = Source(signals, about.samples_per_second / frame, read, frames / frame, start)
    return recording_of(source, options)
