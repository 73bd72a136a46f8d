"""Makes a recording of a table, whether that comes from text, a DataFrame or named arrays."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from device.channel_names import (
    is_lead_off_flag,
    is_other_signal,
    list_channels,
    may_be_pin,
    requested_channels,
)
from device.errors import InputError
from device.files.ecg_recording import recording_of
from device.files.metadata import Metadata, find_start, find_unit
from device.files.signal_source import ReadOptions, Selection, Signal, SignalKind, SignalSource
from device.files.tables.columns import Column
from device.files.tables.time_column import placed_in_time
from device.files.tables.timing import find_timing
from device.spans import Block, Recording, Span

ONE_ROW_A_SAMPLE = "save it with one sample time a row and one channel a column"
# Some loggers write a packet of consecutive samples on each row. That is suspected only in a table
# with this many signal columns and rows.
_MIN_PACKET_COLUMNS, _MIN_JUDGED_ROWS = 4, 100
# It is believed if this share of the rows begin nearer to the last cell of the row before than to
# its first cell, and those distances add up to under this ratio.
_CONTINUING_SHARE, _CONTINUING_STEP_RATIO = 0.6, 0.6


@dataclass(frozen=True)
class Table:
    """Columns of numbers, and what their file says about them.

    `read` takes column numbers in rising order, and gives all rows of those. `rows` may be an
    estimate. `rates_hz` are all the rates that the file states, and `inferred` tells the user what
    its reader had to work out.
    """

    columns: Sequence[Column]
    read: Callable[[list[int]], Iterator[Span]]
    rows: float | None
    rates_hz: Sequence[float] = ()
    settings: Metadata = ()
    inferred: Sequence[str] = ()


@np.errstate(all="ignore")  # a garbled cell can be as large as 1e300
def table_recording(table: Table, options: ReadOptions) -> Recording:
    """Find the time column, and then choose among the others as among any file's signals."""
    likely = _likely_signals(table.columns, options)
    if options.channels is None:
        _refuse_packets([table.columns[number] for number in likely])
    table = _without_other_sensors(table, likely)
    columns = table.columns
    rate_hz, start, times, remarks = find_timing(columns, likely, table.rates_hz, options.rate_hz)
    unit = find_unit(table.settings)
    signals = [_signal(column, n in likely, unit) for n, column in enumerate(columns)]
    if times and not times.counts_rows:
        signals[times.number] = replace(signals[times.number], kind=SignalKind.INDEX)
    unsigned = options.adc and options.adc[0] >= 0
    moduli = {n: m for n in likely if not unsigned and (m := columns[n].unsigned_modulus)}
    inferred = [*table.inferred, *remarks]
    if moduli:
        wrapped = list_channels([signal.name for signal in signals], list(moduli))
        inferred.append(f"took the largest counts in {wrapped} as negative ones")
        for number in moduli:
            signals[number] = replace(signals[number], counts_range=None)

    def read(selection: Selection) -> Iterator[Span]:
        numbers = [*selection.numbers, times.number] if times else selection.numbers
        spans = _read_columns(table, numbers, moduli)
        return placed_in_time(spans, times, rate_hz) if times else spans

    start = find_start(table.settings, start)
    source = SignalSource(signals, rate_hz, read, table.rows, start, inferred)
    return recording_of(source, options)


def _likely_signals(columns: Sequence[Column], options: ReadOptions) -> list[int]:
    """The columns that may be graded: those that the user chose, or those that look like it."""
    names = [column.signal.name for column in columns]
    numeric = [n for n, column in enumerate(columns) if column.signal.kind != SignalKind.INDEX]
    named = [n for n in numeric if columns[n].is_lead]
    untimed = [n for n in numeric if not (columns[n].is_time or columns[n].counts_rows)]
    signals = [n for n in untimed if columns[n].is_filled and not columns[n].rises]
    if not signals or any(len(columns[n].known) and not may_be_pin(names[n]) for n in named):
        signals = named or (untimed if len(untimed) == 1 else [])
    else:
        possible = [n for n in signals if not is_other_signal(names[n], columns[n].signal.unit)]
        signals = possible or signals
    if options.channels is None:
        return signals
    try:
        chosen = requested_channels(names, options.channels)
    except InputError:  # perhaps by a name that is yet to be given, as V5 is to the eleventh
        return signals
    for number in chosen:
        column = columns[number]
        keeps_time = column.rises and (column.is_time or column.counts_rows)
        if number not in numeric or (keeps_time and not column.is_lead):
            raise InputError(
                f"Column {list_channels(names, [number])} holds "
                f"{'times or row numbers' if len(column.known) else 'text'}; columns count "
                f"from 0, so choose from {list_channels(names, signals or None)}."
            )
    return chosen


def _signal(column: Column, likely: bool, unit: str) -> Signal:
    """The column as a signal, with the kind that says whether it is offered for grading."""
    signal = column.signal
    if likely or (column.is_lead and not len(column.known)):
        kind = signal.kind if likely else SignalKind.OTHER
        return replace(signal, unit=signal.unit or unit, kind=kind)
    if is_lead_off_flag(signal.name) and not column.is_time:
        return signal
    hidden = (
        signal.kind == SignalKind.INDEX or column.is_time or not (signal.name or len(column.known))
    )
    return replace(signal, kind=SignalKind.INDEX if hidden else SignalKind.OTHER)


def _read_columns(table: Table, numbers: list[int], moduli: dict[int, int]) -> Iterator[Span]:
    """The columns in any order, with their signs restored where `moduli` says how."""
    rising = sorted(set(numbers))
    places = [rising.index(number) for number in numbers]
    for span in table.read(rising):
        if isinstance(span, Block) and numbers != rising:
            span = Block(span.samples.take(places, axis=1))
        if isinstance(span, Block) and moduli:
            modulus = np.array([moduli.get(number, 0) for number in numbers], np.float64)
            span = Block(span.samples - modulus * (span.samples >= modulus / 2))
        yield span


def _refuse_packets(chosen: Sequence[Column]) -> None:
    """Refuse rows of consecutive samples, where each row goes on from the last one's end."""
    if len(chosen) < _MIN_PACKET_COLUMNS or len(chosen[0].values) < _MIN_JUDGED_ROWS:
        return
    first, last = chosen[0].values, chosen[-1].values
    from_end, from_start = np.abs(first[1:] - last[:-1]), np.abs(np.diff(first))
    continues = np.mean(from_end < from_start) > _CONTINUING_SHARE
    if continues and np.nansum(from_end) < _CONTINUING_STEP_RATIO * np.nansum(from_start):
        raise InputError(
            f"Each row seems to hold {len(chosen)} consecutive samples of one channel; "
            f"{ONE_ROW_A_SAMPLE}, or name the channels with --channels."
        )


def _without_other_sensors(table: Table, leads: list[int]) -> Table:
    """Where another sensor has rows of its own between the ECG's, those are not lost samples."""
    if not leads:
        return table
    kept = ~np.logical_and.reduce([np.isnan(table.columns[number].values) for number in leads])
    others = (column for column in table.columns if not is_lead_off_flag(column.signal.name))
    has_own_rows = (len(c.known) > 2 and np.isnan(c.values[kept]).all() for c in others)
    if kept.all() or not kept.any() or not any(has_own_rows):
        return table

    def read(numbers: list[int]) -> Iterator[Span]:
        for span in _read_columns(table, [*numbers, *leads], {}):
            if isinstance(span, Block):
                filled = ~np.isnan(span.samples[:, len(numbers) :]).all(axis=1)
                span = Block(span.samples[filled, : len(numbers)])
            if not isinstance(span, Block) or len(span.samples):
                yield span

    return replace(
        table,
        columns=[replace(column, values=column.values[kept]) for column in table.columns],
        read=read,
        rows=table.rows and table.rows * float(kept.mean()),
        inferred=[*table.inferred, "skipped the rows of other sensors"],
    )
