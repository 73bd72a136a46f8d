"""Tables that do not have one sample time a row, and would be misread as if they had."""

import re
from collections.abc import Sequence
from itertools import pairwise, zip_longest

import numpy as np

from device.channels import listing, words
from device.errors import InputError
from device.files.text.cells import SKIP
from device.files.text.columns import Column
from device.files.text.dialect import Dialect
from device.files.text.rows import Rows
from device.spans import MAX_CHANNELS

_JUDGED_ROWS = 100
_WAY_OUT = "save the file with one sample time a line and one channel a column"


def refuse_channels_in_turn(columns: Sequence[Column], rows: Rows, dialect: Dialect) -> None:
    """A long table: time, lead, value."""
    suspects = [
        column.number
        for column in columns
        if column.spelling == SKIP or re.fullmatch("ch|channel|lead|sensor", words(column.name))
    ]
    if not suspects or len(rows.kinds) < _JUDGED_ROWS:
        return
    cells = zip_longest(*(dialect.split(rows.line(row)) for row in range(_JUDGED_ROWS)))
    for number, labels in enumerate(cells):
        changes = sum(one != other for one, other in pairwise(labels))
        few = all(labels) and len(set(labels)) <= MAX_CHANNELS
        cycles = any(labels[lag:] == labels[:-lag] for lag in range(2, MAX_CHANNELS + 1))
        if number in suspects and few and cycles and changes > _JUDGED_ROWS / 2:
            names = [column.name for column in columns]
            raise InputError(
                f"The rows take turns between the channels in column {listing(names, [number])}; "
                f"{_WAY_OUT}."
            )


def refuse_packets(chosen: Sequence[Column]) -> None:
    """A row of consecutive samples: its end is nearer to the next row's start than its start is."""
    if len(chosen) < 4 or len(chosen[0].values) < _JUDGED_ROWS:
        return
    first, last = chosen[0].values, chosen[-1].values
    across, down = np.abs(first[1:] - last[:-1]), np.abs(np.diff(first))
    if np.mean(across < down) > 0.6 and np.nansum(across) < 0.6 * np.nansum(down):
        raise InputError(
            f"Each row seems to hold {len(chosen)} consecutive samples of one channel; "
            f"{_WAY_OUT}, or name the channels with --channels."
        )


def shares_rows(columns: Sequence[Column], chosen: Sequence[int]) -> bool:
    """Whether another sensor has rows of its own between the ECG's, which are not lost samples."""
    blank = np.isnan(columns[chosen[0]].values)
    for number in chosen[1:]:
        blank &= np.isnan(columns[number].values)
    return bool(blank.any()) and any(
        len(column.known) > 2 and np.isnan(column.values[~blank]).all() for column in columns
    )
