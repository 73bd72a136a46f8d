"""Parquet through pyarrow, in batches."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from device.files.frames import frames_recording
from device.files.libraries import check_size, library
from device.files.options import ReadOptions
from device.files.tables.columns import SURVEY_ROWS
from device.spans import Recording

_BATCH_VALUES = 1 << 21


def open_parquet(path: Path, options: ReadOptions) -> Recording:
    """The file's own metadata and a DataFrame's `attrs` are the settings."""
    parquet = library("pyarrow.parquet")
    about = parquet.read_metadata(path)
    rows = min(SURVEY_ROWS[1], _BATCH_VALUES // max(about.num_columns, 1) + 1)
    for group in map(about.row_group, range(about.num_row_groups)):
        unpacked = group.total_byte_size * min(rows / max(group.num_rows, 1), 1)
        check_size(unpacked, "save it with one sample time a row")

    def pieces() -> Iterator[Any]:
        with parquet.ParquetFile(path, buffer_size=1 << 20, pre_buffer=False) as file:
            for batch in file.iter_batches(rows, use_threads=False):
                yield batch.to_pandas(use_threads=False)

    stored = {key.decode(errors="replace"): value for key, value in (about.metadata or {}).items()}
    settings = {
        key: value.decode(errors="replace") for key, value in stored.items() if len(value) < 99
    }
    settings |= json.loads(stored.get("PANDAS_ATTRS", "{}"))
    return frames_recording(pieces, about.num_rows, settings, options)
