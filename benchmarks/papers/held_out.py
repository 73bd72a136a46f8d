"""Grading with a model that has not seen the patient."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import patchsqi
from patchsqi.training.public import Record
from stream.profile import Profile

Folds = Sequence[tuple[Path, Path]]


def fitted(method: str, folds: Folds) -> Iterator[tuple[Profile, Path]]:
    """For each fold, a profile with the shipped recipe's model, and the data left out of it."""
    for fit, score in folds:
        model = import_module(f"patchsqi.training.{method}").fit_public(fit).model
        yield replace(patchsqi.load_profile("generic"), models={method: model}), score


def grader(method: str, profile: Profile) -> Callable[[Record], patchsqi.Result]:
    return lambda record: patchsqi.grade(
        record.mv,
        rate=record.rate_hz,
        unit="mV",
        names=record.names,
        method=method,
        profile=profile,
    )
