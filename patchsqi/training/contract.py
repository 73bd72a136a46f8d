"""What `patchsqi train` asks of a method: `fit_public(data)` and `fit_labelled(examples)`."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stream.profile import Profile, load_profile


@dataclass(frozen=True)
class Example:
    """A labelled stretch of conditioned samples, shaped (samples, channels).

    Examples of one `patient` are never on both sides of a validation split. `profile` is
    the one that the fit starts from.
    """

    counts: NDArray[np.uint16]
    names: tuple[str, ...]
    clean: bool
    patient: str
    profile: Profile = field(default_factory=lambda: load_profile("generic"))


@dataclass(frozen=True)
class Fit:
    """A method's fitted arrays or profile settings, and figures on patients left out of the fit."""

    figures: dict[str, Any]
    model: dict[str, NDArray[Any]] | None = None
    settings: dict[str, Any] = field(default_factory=dict)
