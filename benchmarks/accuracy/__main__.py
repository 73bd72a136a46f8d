"""Accuracy on patients left out of the fit, beside two open graders.

python -m benchmarks.accuracy DATA [--fits FOLDER | --profile NAME-OR-FILE] [--tasks ...]

Patients and noise are split in three, and each third is graded by what was fitted on the other
two. The table goes to standard output. docs/figures.md says more.
"""

import argparse
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

from benchmarks.accuracy import added_noise, annotated, scenarios
from benchmarks.accuracy.corpus import Corpus
from benchmarks.accuracy.figures import Table
from benchmarks.accuracy.graders import PEERS, Grader, Method, held_out_profile
from benchmarks.split import split
from device.errors import PatchsqiError
from patchsqi.training.datasets import FOLDS
from stream.profile import load_profile

BY_SCORE = [  # these ask only for scores, so the peers can take part
    *(annotated.wearable, annotated.holter, annotated.long_holter, annotated.handheld),
    *(annotated.twelve_lead, added_noise.stress, added_noise.beats, added_noise.rhythm),
    annotated.alarms,
]
BY_FINDING = [
    *(annotated.fibrillation, scenarios.pauses, scenarios.impostors, added_noise.causes),
    *(added_noise.whole, scenarios.wear, scenarios.recovery, annotated.heart_rate),
]
TASKS = {task.__name__: task for task in BY_SCORE + BY_FINDING}
HOST_TASKS = [annotated.handheld, added_noise.stress, added_noise.rhythm]
DEFAULT_GRADERS = ["patch", "activity", "epatch"]
TASKS_OF_GRADER = {
    "patch": BY_SCORE + BY_FINDING,
    "activity": [*BY_SCORE, added_noise.whole],
    "epatch": [added_noise.whole],
    **dict.fromkeys(["autocorrelation", "morphology"], HOST_TASKS),
    "recurrence": [annotated.twelve_lead],
    **dict.fromkeys(PEERS, BY_SCORE),
}


def _tasks_of(grader: str, args: argparse.Namespace) -> list[str]:
    return [task for task in args.tasks if TASKS[task] in TASKS_OF_GRADER[grader]]


def _folds(args: argparse.Namespace, scratch: Path) -> Iterator[tuple[Corpus, dict[str, Grader]]]:
    """Each folder to score on, with the graders for it."""
    ours = [name for name in args.graders if name not in PEERS and _tasks_of(name, args)]
    if args.profile:
        profile = load_profile(args.profile)
        yield Corpus(args.data), PEERS | {name: Method(name, profile) for name in ours}
        return
    store = args.fits or scratch / "fits"
    for fold in args.folds:
        others, held_out = split(args.data, scratch / str(fold), fold)
        fitted = {name: held_out_profile(name, fold, args.data, others, store) for name in ours}
        yield Corpus(held_out), PEERS | {name: Method(name, fitted[name]) for name in ours}


def measure(args: argparse.Namespace, scratch: Path) -> Table:
    """Run each chosen task with each chosen grader that it applies to."""
    table = Table(args.tasks, args.graders)
    for corpus, graders in _folds(args, scratch):
        for name in args.graders:
            for task in _tasks_of(name, args):
                started_s = time.process_time()
                try:
                    for figure in TASKS[task](corpus, graders[name]):
                        table.add(task, name, figure)
                    outcome = f"{time.process_time() - started_s:.0f} s"
                except FileNotFoundError as missing:
                    outcome = f"left out, for want of {Path(missing.filename or str(missing)).name}"
                except ModuleNotFoundError as missing:
                    outcome = f"left out; install {missing.name} with: pip install '.[bench]'"
                print(f"{task}, {name}: {outcome}", file=sys.stderr)
    return table


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("benchmarks.accuracy", description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder that benchmarks.fetch fills")
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--fits", type=Path, help="keep the fits here, and reuse those it holds")
    source.add_argument(
        "--profile",
        metavar="NAME-OR-FILE",
        help="fit nothing, and grade all of DATA with this profile; generic is the shipped one",
    )
    parser.add_argument("--tasks", nargs="+", choices=TASKS, default=list(TASKS))
    parser.add_argument("--graders", nargs="+", choices=TASKS_OF_GRADER, default=DEFAULT_GRADERS)
    parser.add_argument("--folds", nargs="+", type=int, choices=range(FOLDS), default=range(FOLDS))
    parser.add_argument("--details", action="store_true", help="add counts, kinds and each fold")
    return parser


def main(words: Sequence[str] | None = None) -> str | None:
    """Print the table. Returns what went wrong, if anything did."""
    args = _parser().parse_args(words)
    if not args.data.is_dir():
        return f"{args.data} is not a folder; fill one with: python -m benchmarks.fetch FOLDER"
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings(action="ignore"):
        try:
            print(*measure(args, Path(scratch)).lines(args.details), sep="\n")
        except PatchsqiError as error:
            return str(error)
        except FileNotFoundError as error:
            return f"{error.filename} is missing; run: python -m benchmarks.fetch {args.data}"
    return None


if __name__ == "__main__":
    sys.exit(main())
