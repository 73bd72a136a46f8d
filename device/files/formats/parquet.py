"""Parquet through pyarrow, in batches."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from device.files.content import check_whole_size, import_extra
from device.files.dataframes import pieces_recording
from device.files.signal_source import ReadOptions
from device.files.tables.columns import SURVEY_ROWS
from device.spans import Recording

_BATCH_VALUES = 1 << 21
_MAX_SETTING_BYTES = 99  # longer metadata is a schema


def open_parquet(path: Path, options: ReadOptions) -> Recording:
    """The file's own metadata and a DataFrame's `attrs` are the settings."""
    parquet = import_extra("pyarrow.parquet")
    metadata = parquet.read_metadata(path)
    rows = min(SURVEY_ROWS, _BATCH_VALUES // max(metadata.num_columns, 1) + 1)
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        unpacked = group.total_byte_size * min(rows / max(group.num_rows, 1), 1)
        check_whole_size(unpacked, "save it with one sample time a row")

    def pieces() -> Iterator[Any]:
        with parquet.ParquetFile(path, buffer_size=1 << 20, pre_buffer=False) as file:
            for batch in file.iter_batches(rows, use_threads=False):
                yield batch.to_pandas(use_threads=False)

    stored = {
        key.decode(errors="replace"): value for key, value in (metadata.metadata or {}).items()
    }
    short = {key: value for key, value in stored.items() if len(value) < _MAX_SETTING_BYTES}
    settings = {key: value.decode(errors="replace") for key, value in short.items()}
    settings |= json.loads(stored.get("PANDAS_ATTRS", "{}"))
    return pieces_recording(pieces, metadata.num_rows, settings, options)
