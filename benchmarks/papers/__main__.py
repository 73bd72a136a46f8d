"""Repeat each host method's own paper, as far as public data allows.

python -m benchmarks.papers DATA [METHOD ...]

Allow ten minutes for all three. `benchmarks.accuracy` scores the recipes that are shipped.
"""

import argparse
from pathlib import Path

from benchmarks.papers import autocorrelation, morphology, recurrence

PARTS = {"autocorrelation": autocorrelation, "morphology": morphology, "recurrence": recurrence}


def main() -> None:
    """Print each chosen paper's tables."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("methods", nargs="*", metavar="METHOD", help=", ".join(PARTS))
    args = parser.parse_args()
    if unknown := set(args.methods) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}")
    for name in args.methods or PARTS:
        print(f"\n# {name}", flush=True)
        PARTS[name].run(args.data)


if __name__ == "__main__":
    main()
