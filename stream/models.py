"""A fitted model on disk: named NumPy arrays in one file, with its method and a version."""

import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.errors import InputError
from firmware_model.learned.features import FEATURES
from firmware_model.learned.network import MISCOUNT, NETWORK, SCORE, SCORE_BITS, WEIGHT_BITS

Model = dict[str, NDArray[Any]]

MODEL_VERSION = 2
MAX_MODEL_BYTES = 256 << 20
VERSION_KEY, METHOD_KEY = "patchsqi_model_version", "patchsqi_method"
TRUSTED_SCORE = 35  # at which a version 1 model has even odds of a miscount
VERSION_1_FEATURES = 40
VERSION_1: dict[str, tuple[int, ...]] = {
    "weights1": (32, 160),
    "weights2": (32, 32),
    "weights3": (6, 32),
}
VERSION_1 |= {"bias1": (32,), "bias2": (32,), "bias3": (6,)}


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
    return _patch_from_version_1(arrays) if (method, version) == ("patch", 1) else arrays


def _patch_from_version_1(old: Model) -> Model:
    """The same network, with no weight on the newer features, and zeros for the newer outputs.

    The odds of a miscount are the one exception: they fall as its score rises.
    """
    if {name: array.shape for name, array in old.items() if array.dtype.kind == "i"} != VERSION_1:
        return old  # which `network_of` refuses
    weights = old["weights1"].reshape(32, 4, VERSION_1_FEATURES)
    padding = (0, 0), (0, 0), (0, FEATURES - VERSION_1_FEATURES)
    old = old | {"weights1": np.pad(weights, padding).reshape(32, -1)}
    new = {name: np.zeros(NETWORK[name].shape, np.int64) for name in old}
    for name, array in old.items():
        new[name][tuple(map(slice, array.shape))] = array
    new["weights3"][MISCOUNT] = -new["weights3"][SCORE]
    new["bias3"][MISCOUNT] = (TRUSTED_SCORE << SCORE_BITS + WEIGHT_BITS) - new["bias3"][SCORE]
    return new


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
