"""A MATLAB workspace up to version 7, through SciPy. Version 7.3 is HDF5."""

import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from device.files.content import check_whole_size
from device.files.named_arrays import arrays_recording, named_array, setting_text
from device.files.signal_source import ReadOptions
from device.files.tables.columns import MAX_COLUMNS
from device.spans import Recording

_HEADER_BYTES = 128
_COMPRESSED = 15  # miCOMPRESSED, the type of a compressed variable


def open_matlab(path: Path, options: ReadOptions) -> Recording:
    """Variables, and the fields and cells within them, are the named arrays."""
    check_whole_size(_unpacked_bytes(path), "save it with -v7.3, which is read in blocks")
    with warnings.catch_warnings(action="ignore"):
        workspace = loadmat(path, appendmat=False, simplify_cells=True)
    if {"data", "datastart", "dataend", "titles", "samplerate"} <= set(workspace):
        workspace = _labchart_channels(workspace)
    found = dict(_leaves("", {k: v for k, v in workspace.items() if not k.startswith("__")}))
    arrays = [
        a for name, v in found.items() if isinstance(v, np.ndarray) and (a := named_array(name, v))
    ]
    return arrays_recording(arrays, {name: setting_text(v) for name, v in found.items()}, options)


def _labchart_channels(workspace: dict[str, Any]) -> dict[str, Any]:
    """A struct for each channel, from LabChart's one vector of all blocks of all channels."""
    titles = [title.strip() for title in np.atleast_1d(workspace["titles"])]
    starts, ends, rates_hz = (
        np.reshape(workspace[key], (len(titles), -1))
        for key in ("datastart", "dataend", "samplerate")
    )
    channels = {}
    for title, firsts, lasts, rates in zip(titles, starts, ends, rates_hz, strict=True):
        held = [(int(a) - 1, int(b)) for a, b in zip(firsts, lasts, strict=True) if a > 0]
        if held and len(set(rates[firsts > 0])) == 1:
            check_whole_size(8 * sum(end - first for first, end in held) * len(titles))
            samples = np.concatenate([workspace["data"][first:end] for first, end in held])
            channels[title] = {title: samples, "rate": rates.max()}
    return channels


def _unpacked_bytes(path: Path) -> int:
    """The size of all variables once loaded. A compressed one begins with its unpacked size."""
    total = 0
    with path.open("rb") as file:
        tag = struct.Struct("<2I" if file.read(_HEADER_BYTES).endswith(b"IM") else ">2I")
        while len(stored := file.read(tag.size)) == tag.size:
            kind, size = tag.unpack(stored)
            after = file.tell() + size
            if kind == _COMPRESSED:
                _, size = tag.unpack(zlib.decompressobj().decompress(file.read(4096), tag.size))
            total += min(size, path.stat().st_size) if kind != _COMPRESSED else size
            file.seek(after)
    return total


def _leaves(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Every value inside structs and cells, with its path."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = list(value.ravel())
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _leaves(f"{name}/{key}".lstrip("/"), inner)
    elif not isinstance(value, list) or all(map(np.isscalar, value)):
        yield name, value
    else:
        for number, inner in enumerate(value[:MAX_COLUMNS], 1):
            yield from _leaves(f"{name}/{number}", inner)
        if all(isinstance(inner, dict) for inner in value):  # a struct for each channel
            for key in value[0]:
                if all(isinstance(inner.get(key), str) for inner in value):
                    yield f"{name}/{key}", [inner[key] for inner in value]
