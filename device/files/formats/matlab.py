"""A MATLAB workspace up to version 7, through SciPy. Version 7.3 is HDF5."""

import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import loadmat

from device.files.libraries import check_size
from device.files.named_arrays import arrays_recording, setting, sliced
from device.files.options import ReadOptions
from device.files.tables.columns import MAX_COLUMNS
from device.spans import Recording

_HEADER_BYTES = 128
_COMPRESSED = 15


def open_matlab(path: Path, options: ReadOptions) -> Recording:
    """Variables, and the fields and cells within them, are the named arrays."""
    check_size(_unpacked_bytes(path), "save it with -v7.3, which is read in blocks")
    with warnings.catch_warnings(action="ignore"):
        workspace = loadmat(path, appendmat=False, simplify_cells=True)
    found = dict(_leaves("", {k: v for k, v in workspace.items() if not k.startswith("__")}))
    arrays = [
        a for name, v in found.items() if isinstance(v, np.ndarray) and (a := sliced(name, v))
    ]
    return arrays_recording(arrays, {name: setting(v) for name, v in found.items()}, options)


def _unpacked_bytes(path: Path) -> int:
    """Each compressed variable begins with its true size."""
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
