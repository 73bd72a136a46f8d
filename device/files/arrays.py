"""An array in memory as a recording."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.channels import check_count, requested
from device.errors import InputError
from device.files.options import ReadOptions
from device.signal_format import column_names, signal_format
from device.spans import MAX_CHANNELS, Block, Recording, SignalFormat, Span

BLOCK_VALUES = 1 << 19


def array_recording(
    array: Any, options: ReadOptions, names: Sequence[str] | None = None
) -> Recording:
    """`array` is 1-D or (samples, channels). Blocks are views of it wherever they can be."""
    if names is None and all(isinstance(name, str) for name in getattr(array, "columns", [0])):
        names = list(array.columns)
    samples = _as_table(array)
    length, width = samples.shape
    if width > max(length, MAX_CHANNELS):
        raise InputError(
            f"The array is shaped {samples.shape} but must be (samples, channels); "
            "transpose it with .T."
        )
    chosen, format = table_format(width, options, names)
    rows = max(1, BLOCK_VALUES // len(chosen))

    def spans() -> Iterator[Span]:
        for start in range(0, length, rows):
            yield table_block(samples[start : start + rows], chosen)

    return Recording("array", format, spans, length)


def table_format(
    width: int, options: ReadOptions, names: Sequence[str] | None
) -> tuple[list[int], SignalFormat]:
    """The columns to grade in a table of bare numbers, and their format."""
    names = column_names(names, width)
    chosen = list(range(width)) if options.channels is None else requested(names, options.channels)
    check_count(names, chosen)
    return chosen, signal_format(
        options.rate_hz,
        len(chosen),
        adc=options.adc,
        unit=options.unit,
        uv_per_count=options.uv_per_count,
        names=[names[number] for number in chosen],
    )


def table_block(rows: NDArray[Any], chosen: list[int]) -> Block:
    """The chosen columns, in a type that compiled code takes."""
    if chosen != list(range(rows.shape[1])):
        rows = rows.take(chosen, axis=1)
    if rows.dtype.kind == "f" and rows.itemsize not in (4, 8):
        return Block(rows.astype(np.float64))
    return Block(rows.astype(rows.dtype.newbyteorder("="), copy=False))


def _is_plain(dtype: Any) -> bool:
    return isinstance(dtype, np.dtype) and dtype.kind != "O"


def as_numbers(array: Any) -> NDArray[Any]:
    """Anything like an array as one, with NaN for a value that is masked or null."""
    try:
        if isinstance(array, np.ma.MaskedArray):
            array = array.astype(np.float64).filled(np.nan)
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
    if dtype.kind not in "iuf":
        raise InputError(f"The array holds {dtype.name} values; give integers or real numbers.")
    if len(shape) not in (1, 2):
        raise InputError(
            f"The array is shaped {shape}; give one that is 1-D or (samples, channels)."
        )
    if 0 in shape:
        raise InputError("The array is empty; give one that holds samples.")
