"""XDF, the file of Lab Streaming Layer, through pyxdf."""

import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from device.files.content import check_whole_size, import_extra, open_content, with_final_notice
from device.files.named_arrays import NamedArray, arrays_recording, named_array
from device.files.signal_source import ReadOptions
from device.spans import Notice, Recording


def open_xdf(path: Path, options: ReadOptions) -> Recording:
    """Each stream is a named array. Its timestamps are not smoothed, so that its gaps show."""
    pyxdf = import_extra("pyxdf")
    check_whole_size(path.stat().st_size)
    with open_content(path) as content:
        stored = content.read_whole()
    with _logged_errors() as errors:
        streams, header = pyxdf.load_xdf(
            io.BytesIO(stored), synchronize_clocks=False, dejitter_timestamps=False
        )
    arrays: list[NamedArray | None] = []
    settings: dict[str, Any] = {"start": _text(header, "info", "datetime")}
    names = [_text(stream["info"], "name").replace("/", " ") or "stream" for stream in streams]
    for name, stream in zip(names, streams, strict=True):
        info, samples = stream["info"], stream["time_series"]
        if not isinstance(samples, np.ndarray) or len(samples) <= samples.shape[1]:
            continue
        name += f" {info['stream_id']}" * (names.count(name) > 1)
        arrays += [
            named_array(name, samples),
            named_array(f"{name}/time (s)", stream["time_stamps"]),
        ]
        channels = (_first(info, "desc", "channels") or {}).get("channel", [])
        settings[f"{name}/type"] = _text(info, "type")
        settings[f"{name}/sampling rate"] = _text(info, "nominal_srate")
        settings[f"{name}/labels"] = [_text(channel, "label") for channel in channels]
        settings[f"{name}/units"] = [_text(channel, "unit") for channel in channels]
    if errors and not any(arrays):
        raise ValueError(errors[0])
    recording = arrays_recording([array for array in arrays if array], settings, options)
    damage = "The file is damaged or cut off; what could be read of it is graded."
    return with_final_notice(
        recording, lambda: Notice(damage) if errors or content.cut_off else None
    )


@contextmanager
def _logged_errors() -> Iterator[list[logging.LogRecord]]:
    """pyxdf skips what it cannot read, and says so only in its log."""
    records: list[logging.LogRecord] = []
    logger = logging.getLogger("pyxdf.pyxdf")

    def keep(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            records.append(record)
        return False

    logger.addFilter(keep)
    try:
        yield records
    finally:
        logger.removeFilter(keep)


def _first(element: Any, *tags: str) -> Any:
    for tag in tags:
        element = element.get(tag) if isinstance(element, dict) else None
        element = element[0] if isinstance(element, list) and element else element
    return element


def _text(element: Any, *tags: str) -> str:
    return found if isinstance(found := _first(element, *tags), str) else ""
