"""The work of `patchsqi train`: fit each method, and write the profiles and models."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import ModuleType

from device.files import ReadOptions
from patchsqi.training import Fit, fit_epatch
from patchsqi.training.labels import labelled_examples, read_labels
from stream.models import save_model
from stream.profile import SHIPPED, SHIPPED_PROFILES, Profile, load_profile, save_profile

Report = Callable[[str, str, Fit], None]  # is given the method, the profile's name and the fit


def fit_labels(
    labels: Path, methods: Sequence[str], profile: Profile, options: ReadOptions, report: Report
) -> Profile:
    """`profile`, with the methods fitted to a user's label file."""
    rows = read_labels(labels)
    for method in methods:
        fit = fit_module(method).fit_labelled(labelled_examples(rows, options, profile))
        report(method, profile.name, fit)
        profile = with_fit(profile, method, fit)
    return profile


def fit_public(data: Path, methods: Sequence[str], report: Report) -> list[Profile]:
    """Both shipped profiles, with the methods fitted to the public datasets."""
    profiles = {name: load_profile(name) for name in SHIPPED_PROFILES}
    for method in methods:
        fit = fit_module(method).fit_public(data)
        report(method, "generic", fit)
        profiles["generic"] = with_fit(profiles["generic"], method, fit)
        if method == "epatch":  # the one method whose fit differs between the profiles
            fit = fit_epatch.fit_public_mid_scale(data)
            report(method, "epatch", fit)
        profiles["epatch"] = with_fit(profiles["epatch"], method, fit)
    return list(profiles.values())


def fit_module(method: str) -> ModuleType:
    """The module that has a method's `fit_labelled` and `fit_public`."""
    return import_module(f"patchsqi.training.fit_{method}")


def with_fit(profile: Profile, method: str, fit: Fit) -> Profile:
    """The profile with a method's fitted settings and model in place of its own."""
    models = profile.models | ({method: fit.model} if fit.model else {})
    return replace(profile, **fit.settings, models=models)


def save_fitted_profile(profile: Profile, path: Path) -> None:
    """Write a user's profile, and its models beside it."""
    save_profile(profile, path, _save_models(profile, path.parent, prefix=f"{path.stem}."))


def save_rebuilt(profiles: Sequence[Profile], folder: Path) -> None:
    """Write the profiles of `fit_public`, which share one file for each model."""
    files = _save_models(profiles[0], folder)
    if folder.resolve() == SHIPPED.resolve():
        files = {}  # a profile that names no model gets the shipped one
    for profile in profiles:
        save_profile(profile, folder / f"{profile.name}.json", files)


def _save_models(profile: Profile, folder: Path, prefix: str = "") -> dict[str, Path]:
    """Returns each method's file."""
    files = {method: folder / f"{prefix}{method}.npz" for method in profile.models}
    for method, file in files.items():
        save_model(file, method, profile.models[method])
    return files
