"""What is in memory as a recording: an array, a pandas table or a `wfdb.Record`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.channel_names import check_channel_count, requested_channels
from device.errors import InputError
from device.files.content import native, signed_range
from device.files.ecg_recording import recording_of, renamed
from device.files.signal_source import ReadOptions, Selection, Signal, SignalSource
from device.signal_format import column_names
from device.spans import MAX_CHANNELS, NO_DATE, Block, Recording, Span

# The values in a block: more than a file reader's, since these blocks are mostly views.
_VIEW_VALUES = 1 << 19


def array_recording(
    array: Any, options: ReadOptions, names: Sequence[str] | None = None
) -> Recording:
    """The recording of an array, all of whose columns are graded. Blocks are views if possible.

    A DataFrame, a Series, a dict of columns or a `wfdb.Record` is read as a file would be.
    """
    if isinstance(array, Mapping) or hasattr(array, "iloc") or hasattr(array, "get_columns"):
        from device.files.dataframes import dataframe_recording

        return dataframe_recording(array, options, names)
    if hasattr(array, "sig_name"):
        return renamed(_from_wfdb_record(array, options), names)
    samples = as_numbers(array)
    check_table(samples.shape, samples.dtype)
    samples = samples[:, None] if samples.ndim == 1 else samples
    length, width = samples.shape
    if width > max(length, MAX_CHANNELS):
        raise InputError(
            f"The array is shaped {samples.shape} but must be (samples, channels); "
            "transpose it with .T."
        )
    if names is None and all(isinstance(name, str) for name in getattr(array, "columns", [0])):
        names = list(array.columns)
    names = column_names(names, width)
    wanted = range(width) if options.channels is None else options.channels
    chosen = requested_channels(names, wanted)
    check_channel_count(names, chosen)
    format = options.format(options.rate_hz, [names[number] for number in chosen])
    rows = max(1, _VIEW_VALUES // len(chosen))

    def spans() -> Iterator[Span]:
        for start in range(0, length, rows):
            yield table_block(samples[start : start + rows], chosen)

    return Recording("array", format, spans, length)


def table_block(rows: NDArray[Any], chosen: list[int]) -> Block:
    """The chosen columns, in a type that compiled code takes."""
    is_all = chosen == list(range(rows.shape[1]))
    return Block(native(rows if is_all else rows.take(chosen, axis=1)))


def as_numbers(array: Any) -> NDArray[Any]:
    """Anything array-like as a NumPy array, with NaN for a value that is masked or null."""
    try:
        if isinstance(array, np.ma.MaskedArray):
            array = np.ma.filled(array.astype(np.float64), np.nan)
        elif hasattr(array, "iloc") and not all(map(_is_numpy_dtype, np.atleast_1d(array.dtypes))):
            array = array.to_numpy(np.float64, na_value=np.nan)
        samples = np.asarray(array)
        return samples.astype(np.float64) if samples.dtype == object else samples
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            "The samples are not a table of numbers, or its rows differ in length; "
            "give an array shaped (samples, channels)."
        ) from None


def _is_numpy_dtype(dtype: Any) -> bool:
    return isinstance(dtype, np.dtype) and dtype.kind != "O"


def check_table(shape: tuple[int, ...], dtype: np.dtype[Any]) -> None:
    """Refuse what is no series or table of real numbers."""
    if dtype.kind not in "iuf":
        raise InputError(f"The array holds {dtype.name} values; give integers or real numbers.")
    if len(shape) not in (1, 2):
        raise InputError(
            f"The array is shaped {shape}; give one that is 1-D or (samples, channels)."
        )
    if 0 in shape:
        raise InputError("The array is empty; give one that holds samples.")


def _from_wfdb_record(record: Any, options: ReadOptions) -> Recording:
    if hasattr(record, "segments"):
        raise InputError("The record is in segments; read it with m2s=True, or give its path.")
    values = record.e_p_signal if record.p_signal is None else record.p_signal
    if values is None and record.d_signal is None and record.e_d_signal is None:
        raise InputError("The record holds no samples; read it with rdrecord, or give its path.")
    if values is None:
        values = record.dac(expanded=record.d_signal is None)
    expanded = isinstance(values, list)
    columns = values if expanded else list(values.T)
    signals = [_wfdb_signal(record, number, expanded) for number in range(len(columns))]

    def read(selection: Selection) -> Iterator[Span]:
        # Back in counts, so that the record grades as its file does.
        counts = [columns[n] / signals[n].step + signals[n].zero for n in selection.numbers]
        counts = [np.round(column, 6, out=column) for column in counts]
        return selection.blocks(counts)

    start = record.base_time and datetime.combine(record.base_date or NO_DATE, record.base_time)
    frames = len(columns[0]) / signals[0].per_frame
    frame_hz = record.fs or options.rate_hz or 0
    source = SignalSource(signals, frame_hz, read, frames, start, numbered=True)
    return replace(recording_of(source, options), name=record.record_name or "array")


def _wfdb_signal(record: Any, number: int, expanded: bool) -> Signal:
    def stated(field: str) -> Any:
        values = getattr(record, field, None)
        return None if values is None else values[number]

    counts_range = signed_range(stated("adc_res") or 12, stated("adc_zero") or 0)
    return Signal(
        stated("sig_name") or "",
        stated("units") or "",
        1 / (stated("adc_gain") or 1),
        counts_range if stated("adc_gain") else None,
        stated("samps_per_frame") if expanded else 1,
        stated("baseline") or 0,
    )
