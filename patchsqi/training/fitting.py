"""The work of `patchsqi train`: fit each method, and write the profiles and models."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from device.files import ReadOptions
from patchsqi.training import epatch
from patchsqi.training.contract import Fit
from patchsqi.training.labelled import labelled_examples
from patchsqi.training.labels import read_labels
from stream.models import save_model
from stream.profile import SHIPPED, SHIPPED_PROFILES, Profile, load_profile, save_profile

Report = Callable[[str, str, Fit], None]  # told the method, the profile's name and the fit


def with_fit(profile: Profile, method: str, fit: Fit) -> Profile:
    """The profile with a method's fitted settings and model in place of its own."""
    models = profile.models | ({method: fit.model} if fit.model else {})
    return replace(profile, **fit.settings, models=models)


def fit_labels(
    labels: Path, methods: Sequence[str], profile: Profile, options: ReadOptions, report: Report
) -> Profile:
    """Fit the methods to a user's label file."""
    rows = read_labels(labels)
    for method in methods:
        trainer = import_module(f"patchsqi.training.{method}")
        fit = trainer.fit_labelled(labelled_examples(rows, options, profile))
        report(method, profile.name, fit)
        profile = with_fit(profile, method, fit)
    return profile


def fit_public(data: Path, methods: Sequence[str], report: Report) -> list[Profile]:
    """Both shipped profiles, with what `methods` fit replaced."""
    profiles = {name: load_profile(name) for name in SHIPPED_PROFILES}
    for method in methods:
        fit = import_module(f"patchsqi.training.{method}").fit_public(data)
        report(method, "generic", fit)
        profiles["generic"] = with_fit(profiles["generic"], method, fit)
        if method == "epatch":
            fit = epatch.fit_public_mid_scale(data)
            report(method, "epatch", fit)
        profiles["epatch"] = with_fit(profiles["epatch"], method, fit)
    return list(profiles.values())


def save_rebuilt(profiles: Sequence[Profile], folder: Path) -> None:
    """The profiles share one file for each model. The shipped ones need not name theirs."""
    files = {method: folder / f"{method}.npz" for method in profiles[0].models}
    for method, file in files.items():
        save_model(file, method, profiles[0].models[method])
    for profile in profiles:
        named = {} if folder.resolve() == SHIPPED.resolve() else files
        save_profile(profile, folder / f"{profile.name}.json", named)


def save_own(profile: Profile, path: Path) -> None:
    """Write a user's profile and its models."""
    files = {method: path.with_name(f"{path.stem}.{method}.npz") for method in profile.models}
    for method, file in files.items():
        save_model(file, method, profile.models[method])
    save_profile(profile, path, files)
