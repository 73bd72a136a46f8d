"""XDF, the file of Lab Streaming Layer, through pyxdf."""

import io
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from device.files import libraries
from device.files.content import open_content
from device.files.libraries import check_size, library
from device.files.named_arrays import Array, arrays_recording, sliced
from device.files.notices import with_notice
from device.files.options import ReadOptions
from device.spans import Notice, Recording


def open_xdf(path: Path, options: ReadOptions) -> Recording:
    """Each stream is a named array. Its stamps are read as they are, to show its gaps."""
    pyxdf = library("pyxdf")
    check_size(path.stat().st_size)
    with open_content(path) as content:
        stored = content.read(libraries.MAX_WHOLE_BYTES + 1)
    check_size(len(stored))
    with _complaints() as complaints:
        streams, header = pyxdf.load_xdf(
            io.BytesIO(stored), synchronize_clocks=False, dejitter_timestamps=False
        )
    arrays: list[Array | None] = []
    settings: dict[str, Any] = {"start": _text(header, "info", "datetime")}
    names = [_text(stream["info"], "name").replace("/", " ") or "stream" for stream in streams]
    for name, stream in zip(names, streams, strict=True):
        about, samples = stream["info"], stream["time_series"]
        if not isinstance(samples, np.ndarray) or len(samples) <= samples.shape[1]:
            continue
        name += f" {about['stream_id']}" * (names.count(name) > 1)
        arrays += [sliced(name, samples), sliced(f"{name}/time (s)", stream["time_stamps"])]
        channels = (_first(about, "desc", "channels") or {}).get("channel", [])
        settings[f"{name}/type"] = _text(about, "type")
        settings[f"{name}/sampling rate"] = _text(about, "nominal_srate")
        settings[f"{name}/labels"] = [_text(channel, "label") for channel in channels]
        settings[f"{name}/units"] = [_text(channel, "unit") for channel in channels]
    if complaints and not any(arrays):
        raise ValueError(complaints[0])
    recording = arrays_recording([array for array in arrays if array], settings, options)
    harm = "The file is damaged or cut off; what could be read of it is graded."
    return with_notice(recording, lambda: Notice(harm) if complaints or content.cut_off else None)


@contextmanager
def _complaints() -> Iterator[list[logging.LogRecord]]:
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
