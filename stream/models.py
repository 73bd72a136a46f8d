"""A fitted model on disk: named NumPy arrays in one file, with its method and a version."""

import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.errors import InputError

Model = dict[str, NDArray[Any]]

MODEL_VERSION = 1
MAX_MODEL_BYTES = 256 << 20
VERSION_KEY, METHOD_KEY = "patchsqi_model_version", "patchsqi_method"


def save_model(path: str | Path, method: str, arrays: Model) -> None:
    """The same arrays always give the same bytes."""
    entries = {VERSION_KEY: np.array(MODEL_VERSION), METHOD_KEY: np.array(method), **arrays}
    with zipfile.ZipFile(path, "w") as archive:
        for name, array in entries.items():
            member = zipfile.ZipInfo(f"{name}.npy")
            member.compress_type = zipfile.ZIP_DEFLATED
            with archive.open(member, "w") as file:
                np.lib.format.write_array(file, np.asarray(array), allow_pickle=False)


def load_model(path: str | Path, method: str) -> Model:
    """A model's arrays, if the file is whole and was fitted for `method`."""
    try:
        arrays = _read(path)
        version, fitted_for = int(arrays.pop(VERSION_KEY)), str(arrays.pop(METHOD_KEY))
    except FileNotFoundError:
        raise InputError(f"The model {path} is missing; keep it beside its profile.") from None
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, TypeError, EOFError, MemoryError):
        raise InputError(
            f"{path} is damaged or is not a patchsqi model; fit one with 'patchsqi train'."
        ) from None
    if version > MODEL_VERSION:
        raise InputError(
            f"{path} is a version {version} model, from a newer patchsqi; upgrade to open it."
        )
    if fitted_for != method:
        raise InputError(f"{path} is a model for {fitted_for}, not {method}; mend the profile.")
    return arrays


def _read(path: str | Path) -> Model:
    arrays = {}
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_MODEL_BYTES:
            raise ValueError("too large")
        for name in archive.namelist():
            with archive.open(name) as file:
                array = np.lib.format.read_array(file, allow_pickle=False)
            array.flags.writeable = False
            arrays[name.removesuffix(".npy")] = array
    return arrays
