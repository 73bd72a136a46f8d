"""The one way from named arrays and their settings to a recording.

Names are paths, as in `session/ecg`. An array takes its times, flags and settings from as near
to it in that tree as there are any.
"""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from os.path import commonprefix
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.channels import as_list, is_ecg, is_flag, is_other, mentions_ecg, words
from device.errors import InputError
from device.files.evidence import EXCERPT_S, beats_in
from device.files.options import ReadOptions
from device.files.signals import BLOCK_VALUES, Kind, Signal, first_rows, native
from device.files.stated import UNIT_KEY, stated_rates_hz
from device.files.tables.columns import MAX_COLUMNS, SURVEY_ROWS, Column, without_unit
from device.files.tables.table import Table, table_recording
from device.files.time_units import is_time
from device.spans import Block, Recording, Span

MIN_ROWS = 17
_LISTED = 12
_LABELS_KEY = re.compile(r".*(names?|labels?|titles|items|columns|channels|leads)")
_SENSOR_KEY = re.compile(r"sensor|type|kind|modality|label|name")

Blocks = Callable[[list[int], int], Iterator[NDArray[Any]]]
Settings = Mapping[str, Any]


@dataclass(frozen=True)
class Array:
    """`blocks(columns, rows)` gives those columns, so many rows at a time."""

    name: str
    rows: int
    width: int
    blocks: Blocks
    labels: Sequence[str] = ()


def sliced(name: str, data: Any) -> Array | None:
    """Anything that slices as NumPy's arrays do, with time along its longest axis.

    None unless it is a long series or table of numbers.
    """
    shape, fields = tuple(data.shape or ()), data.dtype.names or ()
    axes = sorted((axis for axis, size in enumerate(shape) if size != 1), key=lambda a: -shape[a])
    labels = [field for field in fields if data.dtype[field].kind in "biuf"]
    numeric = len(axes) == 1 and labels if fields else data.dtype.kind in "biuf"
    if not numeric or not 1 <= len(axes) <= 2 or shape[axes[0]] < MIN_ROWS or 0 in shape:
        return None

    def blocks(columns: list[int], rows: int) -> Iterator[NDArray[Any]]:
        for start in range(0, shape[axes[0]], rows):
            part = np.moveaxis(
                data[(slice(None),) * axes[0] + (slice(start, start + rows),)], axes[0], 0
            )
            if fields:
                yield np.stack([part[labels[column]].ravel() for column in columns], axis=1)
            else:
                yield part.reshape(len(part), -1)[:, columns]

    return Array(
        name, shape[axes[0]], len(labels) or math.prod(shape) // shape[axes[0]], blocks, labels
    )


def setting(value: Any) -> str | list[str] | None:
    """A scalar as text, or a short list of them as a list; None for anything else."""
    values = np.asarray(value, object).ravel() if np.size(value) <= MAX_COLUMNS else ()
    if not len(values) or not all(map(np.isscalar, values)):
        return None
    texts = [
        (v.decode(errors="replace") if isinstance(v, bytes) else str(v)).strip() for v in values
    ]
    return texts[0] if len(texts) == 1 else texts


def arrays_recording(
    arrays: Sequence[Array], settings: Settings, options: ReadOptions, bare: bool = False
) -> Recording:
    """`settings` come from `setting`. Every unlabelled column of a `bare` array is a lead."""
    store = _Store(arrays, {path: value for path, value in settings.items() if value}, bare)
    wanted = [] if options.channels is None else as_list(options.channels)
    by_name = {key: a for a in arrays for key in (a.name.rpartition("/")[2], a.name)}
    if asked := [by_name[item] for item in wanted if item in by_name]:
        if len({array.rows for array in asked}) > 1:
            raise InputError("Those arrays differ in length; grade one at a time.")
        columns = [item for item in wanted if item not in by_name]
        return store.recording(asked, replace(options, channels=columns or None), asked=True)
    families = store.families()
    if len(families) == 1:
        return store.recording(families[0], options)
    if len(families) <= _LISTED and options.hearts:
        beating = []
        for family in families:
            with suppress(InputError):
                recording = store.recording(family, options)
                beating += [recording] * _beats(recording, options)
        if len(beating) == 1:
            return beating[0]
    listed = [array for family in families for array in family] or arrays
    if not listed:
        raise InputError("The file holds no long array of numbers; give the one with the ECG.")
    shown = ", ".join(f"{a.name[:60]!r} ({a.rows} × {a.width})" for a in listed[:_LISTED])
    raise InputError(
        f"{'Several arrays could be the ECG' if families else 'No array looks like an ECG'}; "
        f"name one of {shown}{', ...' * (len(listed) > _LISTED)} with --channels."
    )


def _beats(recording: Recording, options: ReadOptions) -> bool:
    format = recording.format
    head = first_rows(recording.spans(), round(5 * EXCERPT_S * format.rate_hz), len(format.names))
    excerpts = np.array_split(head, max(round(len(head) / format.rate_hz / EXCERPT_S), 1))
    return any(beats_in(excerpt, format, options.hearts) for excerpt in excerpts)


def _shared_depth(path: str, other: str) -> int:
    return len(commonprefix([path.split("/"), other.split("/")]))  # noqa: RUF071


@dataclass(frozen=True)
class _Store:
    arrays: Sequence[Array]
    settings: Settings
    bare: bool

    def families(self) -> list[list[Array]]:
        """The likeliest arrays, with those together that are the leads of one recording."""
        ranks = [self._rank(array) for array in self.arrays]
        best = [a for a, rank in zip(self.arrays, ranks, strict=True) if rank == max(*ranks, 1)]
        families: dict[tuple[object, ...], list[Array]] = {}
        for array in best:
            folder, _, leaf = array.name.rpartition("/")
            numbered = re.sub(r"\d+", "0", leaf)
            kind = leaf if array.width > 1 else "" if max(ranks) == 3 else numbered
            # What is far shorter than the rest is an overview, a template or a list of beats.
            if 4 * array.rows > max(other.rows for other in best):
                families.setdefault((folder, array.rows, kind), []).append(array)
        return list(families.values())

    def _rank(self, array: Array) -> int:
        *folders, leaf = array.name.split("/")
        if is_other(leaf) or is_time(leaf):
            return 3 * any(map(is_ecg, self._labels(array, _LABELS_KEY))) or len(self.arrays) == 1
        said = [*folders, leaf, *self._sensors(array)]
        if any(map(is_ecg, [*said, *self._labels(array, _LABELS_KEY)])):
            return 3
        return 1 if any(map(is_other, said)) else 2

    def _sensors(self, array: Array) -> list[str]:
        own = ((path.rpartition("/"), value) for path, value in self.settings.items())
        return [
            value
            for (owner, _, key), value in own
            if owner == array.name and _SENSOR_KEY.fullmatch(words(key)) and isinstance(value, str)
        ]

    def _near(self, array: Array) -> list[tuple[int, str, Any]]:
        """(depth shared, key in words, value) of what may speak of an array, the nearest first."""
        others = {each.name for each in self.arrays} - {array.name}
        near = []
        for path, value in self.settings.items():
            depth = _shared_depth(path, array.name)
            *folders, key = path.split("/")
            apart = any(is_other(folder) and not is_time(folder) for folder in folders[depth:])
            if "/".join(folders) not in others and not apart:
                unit = self.settings.get(f"{path}_units") if isinstance(value, str) else None
                near.append((depth, words(key), f"{value} {unit}" if unit else value))
        return sorted(near, key=lambda entry: -entry[0])

    def _labels(self, array: Array, keys: re.Pattern[str]) -> Sequence[str]:
        if array.labels and keys is _LABELS_KEY:
            return array.labels
        lists = (
            v for _, key, v in self._near(array) if isinstance(v, list) and keys.fullmatch(key)
        )
        worded = (v for v in lists if len(v) == array.width and re.search(r"[^\W\de]", "".join(v)))
        return next(worded, ())

    def recording(
        self, family: list[Array], options: ReadOptions, asked: bool = False
    ) -> Recording:
        """These arrays as the columns of a table, with their times and flags after them."""
        first = family[0]
        beside = [
            a for a in self.arrays if (a.rows, a.width) == (first.rows, 1) and a not in family
        ]
        beside = [
            a for a in beside if any(f(a.name.rpartition("/")[2]) for f in (is_time, is_flag))
        ]
        least = max([first.name.count("/"), *(_shared_depth(a.name, first.name) for a in beside)])
        parts = family + [a for a in beside if _shared_depth(a.name, first.name) >= least]
        if (width := sum(array.width for array in parts)) > MAX_COLUMNS:
            raise InputError(f"The array has {width} channels; save at most {MAX_COLUMNS}.")
        signals = [s for a in parts for s in self._signals(a, family, asked)]
        places = [(array, column) for array in parts for column in range(array.width)]

        def read(numbers: list[int]) -> Iterator[Span]:
            wanted = [(a, [places[n][1] for n in numbers if places[n][0] is a]) for a in parts]
            rows = max(BLOCK_VALUES // width, 1024)
            for pieces in zip(*(a.blocks(c, rows) for a, c in wanted if c), strict=False):
                yield Block(
                    native(pieces[0] if len(pieces) == 1 else np.concatenate(pieces, axis=1))
                )

        head = first_rows(read(list(range(width))), min(SURVEY_ROWS[1], (1 << 21) // width), width)
        columns = [Column(signal, values) for signal, values in zip(signals, head.T, strict=True)]
        near = self._near(first)
        pairs = [
            (d, key, v if isinstance(v, str) else v[0])
            for d, key, v in near
            if isinstance(v, str) or len(set(v)) == 1
        ]
        depths = sorted({depth for depth, _, _ in pairs}, reverse=True)
        rates = (stated_rates_hz([pair[1:] for pair in pairs if pair[0] == d]) for d in depths)
        names = ", ".join(repr(array.name[:60]) for array in family)
        inferred = [f"read the array{'s' * (len(family) > 1)} {names}"] if first.name else []
        table = Table(
            columns,
            read,
            first.rows,
            next(filter(None, rates), []),
            [p[1:] for p in pairs],
            inferred,
        )
        return table_recording(table, options)

    def _signals(self, array: Array, family: list[Array], asked: bool) -> Iterator[Signal]:
        leaf = array.name.rpartition("/")[2]
        labels, units = self._labels(array, _LABELS_KEY), self._labels(array, UNIT_KEY)
        lead = self.bare or self._rank(array) == 3 or (asked and array.width == 1)
        kind = Kind.LEAD if lead and array in family and not labels else Kind.OPEN
        alone = family == [array] and (mentions_ecg(leaf) or not is_ecg(leaf))
        own = self.settings.get(f"{array.name}/units") or self.settings.get(f"{array.name}/unit")
        for column in range(array.width):
            name, unit = without_unit(labels[column] if labels else leaf)
            unit = units[column] if units else own if isinstance(own, str) else unit
            yield Signal(
                name if labels or (array.width == 1 and not alone) else "", unit, kind=kind
            )
