"""What is in memory as a recording: an array, a pandas table or a `wfdb.Record`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.channels import check_count, requested
from device.errors import InputError, UsageError
from device.files.options import ReadOptions
from device.files.signals import Kind, Selection, Signal, Source, native
from device.files.source import recording_of
from device.signal_format import column_names, signal_format
from device.spans import MAX_CHANNELS, NO_DATE, Block, Recording, Span

BLOCK_VALUES = 1 << 19


def array_recording(
    array: Any, options: ReadOptions, names: Sequence[str] | None = None
) -> Recording:
    """Every column of an array is graded, and its blocks are views wherever they can be.

    A DataFrame, a Series, a dict of columns or a `wfdb.Record` is read as a file would be.
    """
    if isinstance(array, Mapping) or hasattr(array, "iloc") or hasattr(array, "get_columns"):
        return _from_pandas(array, options, names)
    if hasattr(array, "sig_name"):
        return _renamed(_from_record(array, options), names)
    samples = _as_table(array)
    length, width = samples.shape
    if width > max(length, MAX_CHANNELS):
        raise InputError(
            f"The array is shaped {samples.shape} but must be (samples, channels); "
            "transpose it with .T."
        )
    if names is None and all(isinstance(name, str) for name in getattr(array, "columns", [0])):
        names = list(array.columns)
    names = column_names(names, width)
    chosen = list(range(width)) if options.channels is None else requested(names, options.channels)
    check_count(names, chosen)
    format = signal_format(
        options.rate_hz,
        len(chosen),
        adc=options.adc,
        unit=options.unit,
        uv_per_count=options.uv_per_count,
        names=[names[number] for number in chosen],
    )
    rows = max(1, BLOCK_VALUES // len(chosen))

    def spans() -> Iterator[Span]:
        for start in range(0, length, rows):
            yield table_block(samples[start : start + rows], chosen)

    return Recording("array", format, spans, length)


def table_block(rows: NDArray[Any], chosen: list[int]) -> Block:
    """The chosen columns, in a type that compiled code takes."""
    return Block(
        native(rows if chosen == list(range(rows.shape[1])) else rows.take(chosen, axis=1))
    )


def _renamed(recording: Recording, names: Sequence[str] | None) -> Recording:
    if names is None:
        return recording
    format = replace(recording.format, names=column_names(names, len(recording.format.names)))
    return replace(recording, format=format)


def _from_pandas(table: Any, options: ReadOptions, names: Sequence[str] | None) -> Recording:
    """`names` are for all the columns, or for those that are graded."""
    from device.files.frames import as_pandas, frame_recording
    from device.files.tables.timing import NoRateError

    table = as_pandas(table)
    frame = table.to_frame() if table.ndim == 1 else table
    given = [names] if isinstance(names, str) else names
    if given is not None and len(given) == frame.shape[1]:
        frame, names = frame.set_axis(list(given), axis=1), None
    bare = table.ndim == 1 or not any(isinstance(label, str | tuple) for label in table.columns)
    try:
        return _renamed(frame_recording(frame, options, Kind.LEAD if bare else Kind.OPEN), names)
    except NoRateError as error:
        raise UsageError(str(error)) from None


def _from_record(record: Any, options: ReadOptions) -> Recording:
    if hasattr(record, "segments"):
        raise InputError("The record is in segments; read it with m2s=True, or give its path.")
    if record.p_signal is None and record.e_p_signal is None:
        if record.d_signal is None and record.e_d_signal is None:
            raise InputError(
                "The record holds no samples; read it with rdrecord, or give its path."
            )
        values = record.dac(expanded=record.d_signal is None)
    else:
        values = record.e_p_signal if record.p_signal is None else record.p_signal
    expanded = isinstance(values, list)
    columns = values if expanded else list(values.T)
    signals = [_record_signal(record, number, expanded) for number in range(len(columns))]

    def read(selection: Selection) -> Iterator[Span]:
        # Back in counts, so that the record grades as its file does.
        counts = [columns[n] / signals[n].step + signals[n].zero for n in selection.numbers]
        counts = [np.round(column, 6, out=column) for column in counts]
        return selection.blocks(counts, [signals[n].per_frame for n in selection.numbers])

    start = record.base_time and datetime.combine(record.base_date or NO_DATE, record.base_time)
    frames = len(columns[0]) / signals[0].per_frame
    source = Source(signals, record.fs or options.rate_hz or 0, read, frames, start, numbered=True)
    return replace(recording_of(source, options), name=record.record_name or "array")


def _record_signal(record: Any, number: int, expanded: bool) -> Signal:
    def stated(field: str) -> Any:
        values = getattr(record, field, None)
        return None if values is None else values[number]

    half, middle = 1 << (stated("adc_res") or 12) - 1, stated("adc_zero") or 0
    return Signal(
        stated("sig_name") or "",
        stated("units") or "",
        1 / (stated("adc_gain") or 1),
        (middle - half, middle + half - 1) if stated("adc_gain") else None,
        stated("samps_per_frame") if expanded else 1,
        stated("baseline") or 0,
    )


def _is_plain(dtype: Any) -> bool:
    return isinstance(dtype, np.dtype) and dtype.kind != "O"


def as_numbers(array: Any) -> NDArray[Any]:
    """Anything like an array as one, with NaN for a value that is masked or null."""
    try:
        if isinstance(array, np.ma.MaskedArray):
            array = np.ma.filled(array.astype(np.float64), np.nan)
        elif hasattr(array, "iloc") and not all(map(_is_plain, np.atleast_1d(array.dtypes))):
            array = array.to_numpy(np.float64, na_value=np.nan)
        samples = np.asarray(array)
        return samples.astype(np.float64) if samples.dtype == object else samples
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            "The samples are not a table of numbers, or its rows differ in length; "
            "give an array shaped (samples, channels)."
        ) from None


def _as_table(array: Any) -> NDArray[Any]:
    samples = as_numbers(array)
    check_table(samples.shape, samples.dtype)
    return samples[:, None] if samples.ndim == 1 else samples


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
