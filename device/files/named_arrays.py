"""Makes a recording of a file of named arrays and settings: NumPy, HDF5, MATLAB and XDF.

Names are paths, as in `session/ecg`. The arrays most likely to be the ECG become the columns of a
table. They take their times, flags and settings from as near to them in the tree as there are any.
"""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from enum import IntEnum
from os.path import commonprefix
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.channel_names import (
    abridged,
    as_list,
    is_ecg,
    is_lead_off_flag,
    is_other_signal,
    mentions_ecg,
    words,
)
from device.errors import InputError
from device.files.content import BLOCK_VALUES, native
from device.files.ecg_choice import begins_with_beats
from device.files.metadata import UNIT_KEY, find_rates_hz
from device.files.signal_source import ReadOptions, Signal, SignalKind, first_rows
from device.files.tables.columns import MAX_COLUMNS, SURVEY_ROWS, Column, without_unit
from device.files.tables.table import Table, table_recording
from device.files.time_text import is_time
from device.spans import Block, Recording, Span

MIN_ROWS = 17
_MIN_BLOCK_ROWS = 1024
_MAX_SURVEY_VALUES = 1 << 21
_MAX_CANDIDATES = 12  # that are searched for beats, or listed in a message
_LABELS_KEY = re.compile(r".*(names?|labels?|titles|items|columns|channels|leads)")
_SENSOR_KEY = re.compile(r"sensor|type|kind|modality|label|name")


@dataclass(frozen=True)
class NamedArray:
    """A table of numbers in a file. `blocks(columns, rows)` reads it so many rows at a time."""

    name: str
    rows: int
    width: int
    blocks: Callable[[list[int], int], Iterator[NDArray[Any]]]
    labels: Sequence[str] = ()

    @property
    def leaf(self) -> str:
        """The last part of its name."""
        return self.name.rpartition("/")[2]


def named_array(name: str, data: Any) -> NamedArray | None:
    """Wraps anything that slices as NumPy's arrays do, with time along its longest axis.

    None unless it is a long series or table of numbers.
    """
    shape, fields = tuple(data.shape or ()), data.dtype.names or ()
    axes = sorted((axis for axis, size in enumerate(shape) if size != 1), key=lambda a: -shape[a])
    labels = [field for field in fields if data.dtype[field].kind in "biuf"]
    numeric = len(axes) == 1 and labels if fields else data.dtype.kind in "biuf"
    if not numeric or not 1 <= len(axes) <= 2 or shape[axes[0]] < MIN_ROWS or 0 in shape:
        return None
    time_axis, length = axes[0], shape[axes[0]]

    def blocks(columns: list[int], rows: int) -> Iterator[NDArray[Any]]:
        for start in range(0, length, rows):
            index = (slice(None),) * time_axis + (slice(start, start + rows),)
            part = np.moveaxis(data[index], time_axis, 0)
            if fields:
                yield np.stack([part[labels[column]].ravel() for column in columns], axis=1)
            else:
                yield part.reshape(len(part), -1)[:, columns]

    return NamedArray(name, length, len(labels) or math.prod(shape) // length, blocks, labels)


def setting_text(value: Any) -> str | list[str] | None:
    """A scalar as text, or a short list of them as a list; None for anything else."""
    values = np.asarray(value, object).ravel() if np.size(value) <= MAX_COLUMNS else ()
    if not len(values) or not all(map(np.isscalar, values)):
        return None
    texts = [
        (v.decode(errors="replace") if isinstance(v, bytes) else str(v)).strip() for v in values
    ]
    return texts[0] if len(texts) == 1 else texts


def arrays_recording(
    arrays: Sequence[NamedArray],
    settings: Mapping[str, Any],
    options: ReadOptions,
    all_leads: bool = False,
) -> Recording:
    """The recording of the arrays that the user names, or else of those that hold the ECG.

    `settings` are from `setting_text`, by path. With `all_leads`, a chosen array's unlabelled
    columns are all graded.
    """
    tree = _ArrayTree(arrays, {path: value for path, value in settings.items() if value}, all_leads)
    wanted = [] if options.channels is None else as_list(options.channels)
    by_name = {key: array for array in arrays for key in (array.leaf, array.name)}
    if asked := [by_name[item] for item in wanted if item in by_name]:
        if len({array.rows for array in asked}) > 1:
            raise InputError("Those arrays differ in length; grade one at a time.")
        columns = [item for item in wanted if item not in by_name]
        return tree.recording(asked, replace(options, channels=columns or None), asked=True)
    groups = tree.candidate_groups()
    if len(groups) == 1:
        return tree.recording(groups[0], options)
    if len(groups) <= _MAX_CANDIDATES and options.find_beats:
        beating = []
        for group in groups:
            with suppress(InputError):
                recording = tree.recording(group, options)
                if begins_with_beats(recording, options.find_beats):
                    beating.append(recording)
        if len(beating) == 1:
            return beating[0]
    listed = [array for group in groups for array in group] or arrays
    if not listed:
        raise InputError("The file holds no long array of numbers; give the one with the ECG.")
    shown = abridged([f"{a.name[:60]!r} ({a.rows} × {a.width})" for a in listed], _MAX_CANDIDATES)
    problem = "Several arrays could be the ECG" if groups else "No array looks like an ECG"
    raise InputError(f"{problem}; name one of {shown} with --channels.")


class _Rank(IntEnum):
    """How likely an array is to be the ECG, by the names of it and around it."""

    RULED_OUT = 0
    UNLIKELY = 1
    POSSIBLE = 2
    NAMED = 3


@dataclass(frozen=True)
class _ArrayTree:
    """All the arrays and settings of a file."""

    arrays: Sequence[NamedArray]
    settings: Mapping[str, Any]
    all_leads: bool

    def candidate_groups(self) -> list[list[NamedArray]]:
        """The arrays of the best rank, grouped where they are the leads of one recording."""
        ranks = [self._rank(array) for array in self.arrays]
        best_rank = max([_Rank.UNLIKELY, *ranks])
        best = [array for array, rank in zip(self.arrays, ranks, strict=True) if rank == best_rank]
        groups: dict[tuple[str, int, str], list[NamedArray]] = {}
        for array in best:
            folder, _, family = array.name.rpartition("/")
            if array.width == 1:  # named leads go together, and so do ch1, ch2, ...
                family = "" if best_rank == _Rank.NAMED else re.sub(r"\d+", "0", family)
            # What is far shorter than the rest is an overview, a template or a list of beats.
            if 4 * array.rows > max(other.rows for other in best):
                groups.setdefault((folder, array.rows, family), []).append(array)
        return list(groups.values())

    def recording(
        self, group: list[NamedArray], options: ReadOptions, asked: bool = False
    ) -> Recording:
        """These arrays as the columns of a table, with their times and flags after them."""
        first, parts = group[0], group + self._times_and_flags(group)
        if (width := sum(array.width for array in parts)) > MAX_COLUMNS:
            raise InputError(f"The array has {width} channels; save at most {MAX_COLUMNS}.")
        signals = [signal for array in parts for signal in self._signals(array, group, asked)]
        places = [(array, column) for array in parts for column in range(array.width)]

        def read(numbers: list[int]) -> Iterator[Span]:
            wanted = [(a, [places[n][1] for n in numbers if places[n][0] is a]) for a in parts]
            rows = max(BLOCK_VALUES // width, _MIN_BLOCK_ROWS)
            streams = [array.blocks(columns, rows) for array, columns in wanted if columns]
            for pieces in zip(*streams, strict=False):
                samples = pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=1)
                yield Block(native(samples))

        head_rows = min(SURVEY_ROWS, _MAX_SURVEY_VALUES // width)
        head = first_rows(read(list(range(width))), head_rows, width)
        columns = [Column(signal, values) for signal, values in zip(signals, head.T, strict=True)]
        by_depth: dict[int, list[tuple[str, str]]] = {}
        for depth, key, value in self._settings_of(first):
            if isinstance(value, str) or len(set(value)) == 1:
                text = value if isinstance(value, str) else value[0]
                by_depth.setdefault(depth, []).append((key, text))
        nearest_rates_hz = next(filter(None, map(find_rates_hz, by_depth.values())), [])
        settings = [pair for pairs in by_depth.values() for pair in pairs]
        names = ", ".join(repr(array.name[:60]) for array in group)
        inferred = [f"read the array{'s' * (len(group) > 1)} {names}"] if first.name else []
        table = Table(columns, read, first.rows, nearest_rates_hz, settings, inferred)
        return table_recording(table, options)

    def _rank(self, array: NamedArray) -> _Rank:
        if any(map(is_ecg, self._labels(array))):
            return _Rank.NAMED
        if is_other_signal(array.leaf) or is_time(array.leaf):
            return _Rank.UNLIKELY if len(self.arrays) == 1 else _Rank.RULED_OUT
        names = array.name.split("/")
        for path, value in self.settings.items():
            owner, _, key = path.rpartition("/")
            if owner == array.name and _SENSOR_KEY.fullmatch(words(key)) and isinstance(value, str):
                names.append(value)
        if any(map(is_ecg, names)):
            return _Rank.NAMED
        return _Rank.UNLIKELY if any(map(is_other_signal, names)) else _Rank.POSSIBLE

    def _times_and_flags(self, group: list[NamedArray]) -> list[NamedArray]:
        """The series of times and lead-off flags as long as a group, in or under its folder."""
        first = group[0]
        found = [a for a in self.arrays if (a.rows, a.width) == (first.rows, 1) and a not in group]
        found = [array for array in found if is_time(array.leaf) or is_lead_off_flag(array.leaf)]
        nearest = max([first.name.count("/"), *(_shared_depth(a.name, first.name) for a in found)])
        return [array for array in found if _shared_depth(array.name, first.name) >= nearest]

    def _signals(self, array: NamedArray, group: list[NamedArray], asked: bool) -> Iterator[Signal]:
        labels, units = self._labels(array), self._per_column(array, UNIT_KEY)
        is_lead = self.all_leads or self._rank(array) == _Rank.NAMED or (asked and array.width == 1)
        kind = SignalKind.LEAD if is_lead and array in group and not labels else SignalKind.UNSTATED
        # A lone array names its channel only if it is called after a lead, such as V5.
        lone = group == [array] and (mentions_ecg(array.leaf) or not is_ecg(array.leaf))
        is_named = labels or (array.width == 1 and not lone)
        own = self.settings.get(f"{array.name}/units") or self.settings.get(f"{array.name}/unit")
        for column in range(array.width):
            name, unit = without_unit(labels[column] if labels else array.leaf)
            unit = units[column] if units else own if isinstance(own, str) else unit
            yield Signal(name if is_named else "", unit, kind=kind)

    def _labels(self, array: NamedArray) -> Sequence[str]:
        return array.labels or self._per_column(array, _LABELS_KEY)

    def _per_column(self, array: NamedArray, keys: re.Pattern[str]) -> Sequence[str]:
        """The nearest setting with such a key that has a word, not a number, for each column."""
        for _, key, value in self._settings_of(array):
            fits = isinstance(value, list) and keys.fullmatch(key) and len(value) == array.width
            if fits and re.search(r"[^\W\de]", "".join(value)):
                return list(value)
        return ()

    def _settings_of(self, array: NamedArray) -> list[tuple[int, str, Any]]:
        """The settings that are not another array's or another sensor's, the nearest first.

        Each is how many parts its path shares with the array's, its key in words, and its value.
        """
        others = {each.name for each in self.arrays} - {array.name}
        found = []
        for path, value in self.settings.items():
            depth = _shared_depth(path, array.name)
            *folders, key = path.split("/")
            foreign = any(is_other_signal(name) and not is_time(name) for name in folders[depth:])
            if "/".join(folders) not in others and not foreign:
                unit = self.settings.get(f"{path}_units") if isinstance(value, str) else None
                found.append((depth, words(key), f"{value} {unit}" if unit else value))
        return sorted(found, key=lambda setting: -setting[0])


def _shared_depth(path: str, other: str) -> int:
    return len(commonprefix([path.split("/"), other.split("/")]))  # noqa: RUF071
