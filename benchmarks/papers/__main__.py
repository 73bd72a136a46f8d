"""Repeat each host method's own paper, as far as public data allows.

python -m benchmarks.papers DATA [METHOD ...]

Each part also fits the shipped recipe three times, and scores it on the third of the patients
and of the noise that each fit left out. The exit status says whether those figures meet their
targets. Allow a quarter of an hour for all three.
"""

import argparse
import sys
import tempfile
from pathlib import Path

from benchmarks.papers import autocorrelation, morphology, recurrence
from benchmarks.split import FOLDS, split

PARTS = {"autocorrelation": autocorrelation, "morphology": morphology, "recurrence": recurrence}


def main() -> str | None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("methods", nargs="*", metavar="METHOD", help=", ".join(PARTS))
    args = parser.parse_args()
    if unknown := set(args.methods) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}")
    missed = []
    with tempfile.TemporaryDirectory() as folder:
        folds = [split(args.data, Path(folder, str(fold)), fold) for fold in range(FOLDS)]
        for name in args.methods or PARTS:
            print(f"\n# {name}", flush=True)
            if not PARTS[name].run(args.data, folds):
                missed.append(name)
    return f"Short of the target: {', '.join(missed)}." if missed else None


if __name__ == "__main__":
    sys.exit(main())
