"""HDF5 through h5py, in blocks: plain files, OpenSignals' and MATLAB 7.3's."""

import math
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from device.errors import InputError
from device.files.content import check_whole_size, import_extra
from device.files.named_arrays import NamedArray, arrays_recording, named_array, setting_text
from device.files.signal_source import ReadOptions
from device.files.tables.columns import MAX_COLUMNS
from device.spans import Recording

MAX_OBJECTS = 4096


@dataclass
class _Dataset:
    """A dataset that slices along its time axis, and holds the file open only while it reads.

    It reads to the end of a chunk and keeps that, so a compressed chunk is unpacked only once.
    """

    path: Path
    name: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    chunks: tuple[int, ...] | None
    _held: tuple[int, int, Any] = (0, 0, None)  # the first row, the end, and the values

    def __getitem__(self, index: tuple[slice, ...]) -> Any:
        *before, wanted = index
        stop = min(wanted.stop, self.shape[len(before)])
        if not self._held[0] <= wanted.start < stop <= self._held[1]:
            chunk = self.chunks[len(before)] if self.chunks else 1
            check_whole_size(
                chunk * math.prod(self.shape) // self.shape[len(before)] * self.dtype.itemsize
            )
            end = -(-stop // chunk) * chunk
            with import_extra("h5py").File(self.path, "r") as file:
                self._held = wanted.start, end, file[self.name][(*before, slice(wanted.start, end))]
        first, _, values = self._held
        return values[(*before, slice(wanted.start - first, stop - first))]


def open_hdf5(path: Path, options: ReadOptions) -> Recording:
    """Datasets are the named arrays. Attributes and small datasets are the settings."""
    h5py = import_extra("h5py")
    arrays: list[NamedArray] = []
    settings: dict[str, Any] = {}
    seen = 0

    def visit(name: str, item: Any) -> None:
        nonlocal seen
        if name.startswith("#"):  # MATLAB's own store of cells
            return
        if (seen := seen + 1) > MAX_OBJECTS:
            raise InputError(f"The file holds over {MAX_OBJECTS} objects; save the ECG on its own.")
        for key in item.attrs:
            with suppress(OSError, TypeError, ValueError):
                settings[f"{name}/{key}".lstrip("/")] = setting_text(item.attrs[key])
        if not isinstance(item, h5py.Dataset) or not item.size or item.external or item.is_virtual:
            return
        if item.size <= MAX_COLUMNS:
            settings[name] = setting_text(_small_value(item))
        stored = _Dataset(path, name, item.shape, item.dtype, item.chunks)
        if not _is_text(item) and (array := named_array(name, stored)):
            arrays.append(array)

    with h5py.File(path, "r") as file:
        visit("", file)
        file.visititems(visit)
    return arrays_recording(arrays, settings, options)


def _is_text(dataset: Any) -> bool:
    return bool(dataset.attrs.get("MATLAB_class") == b"char")


def _small_value(dataset: Any) -> Any:
    """A small dataset's value.

    MATLAB keeps text as numbers, with a string in each column, and cells as references.
    """
    if _is_text(dataset):
        return ["".join(map(chr, row)) for row in np.atleast_2d(dataset[()].T)]
    if dataset.attrs.get("MATLAB_class") == b"cell" and dataset.dtype == object:
        cells = [dataset.file[reference] for reference in dataset[()].ravel()]
        texts = [cell for cell in cells if _is_text(cell) and cell.size <= MAX_COLUMNS]
        return [_small_value(text)[0] for text in texts]
    return dataset[()] if dataset.dtype.itemsize <= MAX_COLUMNS else ()
