"""Fits profiles and models to labelled recordings. Start reading at `fitting.py`.

    fitting.py         the work of `patchsqi train`: runs the fits, and saves them
    labels.py          reads a user's label file, and the recordings that it names
    datasets.py        reads the public datasets
    validation.py      cross-validation by patient, which every method's figures come from
    fit_METHOD.py      one method's fit
    ensembles.py       what the fits of the three methods with decision trees share
    network_examples/  the training examples of the `patch` method's network

The method NAME of `stream.methods` is fitted by the module `fit_NAME.py`, which has two functions:

    fit_labelled(examples: Iterable[Example]) -> Fit   for a user's own labels
    fit_public(data: Path) -> Fit                      for the folder of the public datasets

The libraries of the `train` and `network` extras are imported where they are used, so that every
module here can be imported without them.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from firmware_model.host import Kernels, Reports
from stream.models import Model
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

    def run_kernels(self) -> Reports:
        """What the kernels report for these samples, under `profile`."""
        return Kernels(self.counts.shape[1], *self.profile.constants()).grade_all(self.counts)


@dataclass(frozen=True)
class Fit:
    """A method's fitted model or profile settings, and figures on patients left out of the fit."""

    figures: dict[str, Any]
    model: Model | None = None
    settings: dict[str, Any] = field(default_factory=dict)
