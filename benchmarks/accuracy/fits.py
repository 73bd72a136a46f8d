"""For each third of the patients, a profile that was fitted without it. Each is fitted once."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path

from patchsqi.training import fitting, patch
from stream.models import load_model, save_model
from stream.profile import Profile, load_profile


def held_out_profile(method: str, fold: int, data: Path, others: Path, store: Path) -> Profile:
    """`others` is the part of `data` outside the fold. A fit that is in `store` is reused."""
    generic = load_profile("generic")
    store.mkdir(parents=True, exist_ok=True)
    if method == "patch":
        file = store / f"patch-{fold}.npz"
        if not file.exists():
            for left_out, model in enumerate(patch.held_out_models(data)):
                save_model(store / f"patch-{left_out}.npz", method, model)
        return replace(generic, models={method: load_model(file, method)})
    file = store / f"{method}-{fold}.json"
    if not file.exists():
        fit = import_module(f"patchsqi.training.{method}").fit_public(others)
        fitting.save_own(fitting.with_fit(generic, method, fit), file)
    return load_profile(file)
