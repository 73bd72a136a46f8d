"""`patchsqi train`: fit a profile to the user's labels, or rebuild the shipped ones."""

import argparse
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from device.errors import InputError, UsageError
from patchsqi.cli.options import add_json, add_signal, read_options
from patchsqi.terminal import print_json, printable, warn
from stream.methods import METHODS

if TYPE_CHECKING:
    from patchsqi.training import Fit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the labels or public data, and what to fit."""
    parser.add_argument(
        "source",
        type=Path,
        metavar="LABELS-OR-FOLDER",
        help="your own labels, as CSV with the columns path and label (clean or noisy), and if you "
        "wish patient, start and end (in seconds); or the folder of the public sets, to rebuild "
        "what is shipped",
    )
    parser.add_argument(
        "--out",
        type=Path,
        metavar="PATH",
        help="the profile to write for labels (default: profile.json), "
        "or the folder to write for the public sets (default: fitted)",
    )
    parser.add_argument(
        "--method",
        choices=METHODS,
        action="append",
        help="what to fit; may be repeated (default: patch for labels, all for the public sets)",
    )
    parser.add_argument(
        "--profile",
        metavar="NAME-OR-FILE",
        help="for labels, the profile to start from (default: generic)",
    )
    parser.add_argument("--protocol", help="the labelled files are dumps of bytes in this protocol")
    parser.add_argument("--force", action="store_true", help="replace an earlier fit")
    add_json(parser)
    add_signal(parser)


def run(args: argparse.Namespace) -> int:
    """Fit, report and save."""
    if not (find_spec("sklearn") and find_spec("imblearn")):
        raise UsageError("'train' needs the train extra; run: pip install '.[train]'")
    if not args.source.exists():
        raise InputError(f"{args.source} does not exist; give a label file or the public sets.")
    written = _rebuild(args) if args.source.is_dir() else _fit_labels(args)
    warn(f"Done; grade with --profile {written}")
    return 0


def _rebuild(args: argparse.Namespace) -> Path:
    from patchsqi.training import fitting

    folder, methods = args.out or Path("fitted"), args.method or list(METHODS)
    if not (args.source / "mitdb").is_dir() and not (args.source / "cinc2011").is_dir():
        raise InputError(
            f"{args.source} does not hold the public sets (mitdb, nstdb and the rest); "
            "for your own recordings, give a label file."
        )
    if args.profile or folder.suffix == ".json":
        raise UsageError("A rebuild writes both profiles; give --out a folder, and no --profile.")
    names = ["generic.json", "epatch.json", *(f"{method}.npz" for method in methods)]
    _refuse_overwrite([folder / name for name in names], args.force)
    folder.mkdir(parents=True, exist_ok=True)
    warn(f"Fitting {', '.join(methods)}; this takes some minutes.")
    fitting.save_rebuilt(
        fitting.fit_public(args.source, methods, partial(_print_fit, args.json)), folder
    )
    return folder / "generic.json"


def _fit_labels(args: argparse.Namespace) -> Path:
    from patchsqi.outputs import check_outputs
    from patchsqi.training import fitting
    from stream.profile import load_profile

    path, methods = args.out or Path("profile.json"), args.method or ["patch"]
    start = load_profile(
        args.profile or ("epatch" if args.protocol in ("patch", "raw") else "generic")
    )
    check_outputs([path], [args.source])
    models = [path.with_name(f"{path.stem}.{method}.npz") for method in {*methods, *start.models}]
    _refuse_overwrite([path, *models], args.force)
    start = replace(start, name=path.stem)
    report = partial(_print_fit, args.json)
    profile = fitting.fit_labels(args.source, methods, start, read_options(args), report)
    fitting.save_fitted_profile(profile, path)
    return path


def _refuse_overwrite(paths: list[Path], force: bool) -> None:
    for path in paths:
        if path.exists() and not force:
            raise UsageError(f"{path} exists; choose another --out, or replace it with --force.")


def _print_fit(as_json: bool, method: str, profile: str, fit: "Fit") -> None:
    if as_json:
        print_json({"method": method, "profile": profile, **fit.figures, "settings": fit.settings})
        return
    print(f"{method}, for the {printable(profile)} profile, on patients left out of the fit:")
    for name, value in fit.figures.items():
        if isinstance(value, int | float):
            shown = f"{value:.3f}" if isinstance(value, float) else f"{value:,}"
            print(f"  {name.replace('_', ' ').replace('auc', 'area under ROC'):<30}{shown:>8}")
    chosen = [f"{name} {value:g}" for name, value in fit.settings.items() if "bayes" not in name]
    print(f"  Set: {', '.join(chosen)}\n" if chosen else "", flush=True)
