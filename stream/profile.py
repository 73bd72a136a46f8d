"""A profile: what is known about one kind of device. docs/formats.md describes its file."""

import json
import os
from dataclasses import dataclass, field, fields
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.errors import InputError
from firmware_model.codes import NOISE_UNITS
from firmware_model.learned.network import MAX_BIAS, MAX_WEIGHT, NETWORK
from firmware_model.records import SETTINGS
from stream.methods import METHODS
from stream.models import Model, load_model

SHIPPED = Path(__file__).parent / "shipped"
SHIPPED_PROFILES = ("epatch", "generic")
PROFILE_VERSION = 2
SINCE_VERSION_2 = ("band_pass", "peak_floor")  # their defaults are what version 1 means
MAX_PROFILE_BYTES = 1 << 20
MIN_DEVIATION = 1e-4

# For clean and then for noisy recordings, a value for each of F1, F2 and F3.
PerClass = tuple[tuple[float, ...], ...]


def _within(low: float, high: float, **default: Any) -> Any:
    return field(metadata={"range": (low, high)}, **default)


@dataclass(frozen=True)
class Profile:
    """The ranges are those in which no kernel overflows."""

    name: str
    rail_low: int = _within(0, 1024)
    rail_high: int = _within(3071, 4095)
    high_pass_shift: int = _within(0, 12)
    low_pass_shift: int = _within(0, 6)
    t2: float = _within(0, 1)
    t3: int = _within(0, 7680)
    bayes_mean: PerClass = _within(0, 2)
    bayes_deviation: PerClass = _within(MIN_DEVIATION, 2)
    hf_weight: float = _within(0, 64)
    wander_weight: float = _within(0, 64)
    noise_fair: float = _within(0.1, 1e6)
    noise_unusable: float = _within(0.1, 1e6)
    score_good: int = _within(0, 100)
    score_fair: int = _within(0, 100)
    models: dict[str, Model] = field(default_factory=dict, compare=False, repr=False)
    band_pass: bool = _within(0, 1, default=False)
    peak_floor: float = _within(0, 0.5, default=0.0)

    def model(self, method: str) -> Model:
        """The profile's own model for `method`, or else the shipped one."""
        return self.models.get(method) or _shipped_model(method)

    def constants(self) -> tuple[NDArray[np.void], NDArray[np.void]]:
        """The SETTINGS and NETWORK records, from which the kernels run and firmware is built."""
        return self.settings(), network_of(self)

    def settings(self) -> NDArray[np.void]:
        """One SETTINGS record, which is how the kernels read a profile."""
        record = np.zeros(1, SETTINGS)
        for name in SETTINGS.names or ():
            if name in _RANGES and name != "bayes_mean":
                record[name] = round(getattr(self, name) * _FIXED_POINT.get(name, 1))
        record["t2_thousandths"] = round(self.t2 * 1000)
        record["bayes_mean"] = np.rint(np.array(self.bayes_mean) * 2**20)
        record["bayes_weight"] = np.rint(2**8 / np.array(self.bayes_deviation))
        record["bayes_offset"] = np.rint(2 * np.log(self.bayes_deviation).sum(axis=1) * 2**24)
        return record


_RANGES = {f.name: (f.type, *f.metadata["range"]) for f in fields(Profile) if f.metadata}
_FIXED_POINT = {
    "peak_floor": 256,
    "hf_weight": 256,
    "wander_weight": 256,
    "noise_fair": NOISE_UNITS,
    "noise_unusable": NOISE_UNITS,
}


def network_of(profile: Profile) -> NDArray[np.void]:
    """One NETWORK record, which is how the kernels read the profile's `patch` model."""
    model, record = profile.model("patch"), np.zeros(1, NETWORK)
    for name in NETWORK.names or ():
        array, limit = model.get(name), MAX_BIAS if name.startswith("bias") else MAX_WEIGHT
        if (
            array is None
            or array.shape != NETWORK[name].shape
            or array.dtype.kind != "i"
            or not -limit <= array.min() <= array.max() <= limit
        ):
            raise InputError(
                f"The patch model of the profile {profile.name} has no valid {name!r}; "
                "fit it again with 'patchsqi train'."
            )
        record[name] = array
    return record


def load_profile(source: "str | os.PathLike[str] | Profile") -> Profile:
    """A shipped profile by its name, or a file by its path."""
    if isinstance(source, Profile):
        return source
    return _shipped_profile(source) if source in SHIPPED_PROFILES else _read(Path(source))


def save_profile(profile: Profile, path: Path, files: dict[str, Path]) -> None:
    """`files` has the file, in the same folder, of each model that the profile is to name."""
    entries = {
        "patchsqi_profile_version": PROFILE_VERSION,
        "name": profile.name,
        **{name: getattr(profile, name) for name in _RANGES},
        "models": {method: file.name for method, file in files.items()},
    }
    lines = ",\n".join(f"  {json.dumps(k)}: {json.dumps(value)}" for k, value in entries.items())
    path.write_text(f"{{\n{lines}\n}}\n", encoding="utf-8")


@cache
def _shipped_profile(name: str) -> Profile:
    return _read(SHIPPED / f"{name}.json")


@cache
def _shipped_model(method: str) -> Model:
    return load_model(SHIPPED / f"{method}.npz", method)


def _read(path: Path) -> Profile:
    entries = _entries(path)
    name, models = entries.pop("name", path.stem), entries.pop("models", {})
    for key in sorted(entries.keys() ^ _RANGES.keys()):
        fault = "has the unknown entry" if key in entries else "lacks the entry"
        raise InputError(f"The profile {path} {fault} {key!r}; see docs/formats.md.")
    if not isinstance(models, dict) or not all(
        method in METHODS and isinstance(file, str) for method, file in models.items()
    ):
        raise InputError(f"In the profile {path}, 'models' must give a file for a method's name.")
    profile = Profile(
        name=str(name),
        models={method: load_model(path.parent / file, method) for method, file in models.items()},
        **{key: _checked(path, key, value) for key, value in entries.items()},
    )
    if profile.band_pass and profile.high_pass_shift:
        raise InputError(
            f"The profile {path} asks for two filters; set 'band_pass' to false, "
            "or 'high_pass_shift' to 0."
        )
    return profile


def _entries(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            entries: dict[str, Any] = json.loads(file.read(MAX_PROFILE_BYTES))
        version = int(entries.pop("patchsqi_profile_version"))
    except OSError as error:
        raise InputError(
            f"The profile {path} cannot be read ({error.strerror}); give "
            f"{', '.join(SHIPPED_PROFILES)} or a file from 'patchsqi train'."
        ) from None
    except json.JSONDecodeError as error:
        raise InputError(
            f"The profile {path} is not valid JSON at line {error.lineno}; mend it, "
            "or make one with 'patchsqi train'."
        ) from None
    except (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        raise InputError(
            f"{path} is not a patchsqi profile; make one with 'patchsqi train'."
        ) from None
    if version > PROFILE_VERSION:
        raise InputError(
            f"{path} is a version {version} profile, from a newer patchsqi; upgrade to open it."
        )
    if version < 2:
        entries = {name: getattr(Profile, name) for name in SINCE_VERSION_2} | entries
    return entries


def _checked(path: Path, key: str, value: Any) -> Any:
    kind, low, high = _RANGES[key]

    def fits(number: Any) -> bool:
        return type(number) in (int, float) and low <= number <= high

    def is_list(items: Any, length: int) -> bool:
        return isinstance(items, list) and len(items) == length

    if kind is bool:
        if isinstance(value, bool):
            return value
        raise InputError(f"In the profile {path}, {key!r} must be true or false.")
    if kind in (int, float):
        if fits(value) and kind(value) == value:
            return kind(value)
        wanted = "a whole number" if kind is int else "a number"
    elif is_list(value, 2) and all(is_list(row, 3) and all(map(fits, row)) for row in value):
        return tuple(map(tuple, value))
    else:
        wanted = "two rows of three numbers"
    raise InputError(f"In the profile {path}, {key!r} must be {wanted} from {low:g} to {high:g}.")
