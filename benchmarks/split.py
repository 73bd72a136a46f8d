"""Split the public data by patient into a folder to fit on and a folder to score on.

python -m benchmarks.split DATA OUT [--fold K]
"""

import argparse
from pathlib import Path

import numpy as np
import wfdb

from patchsqi.training.datasets import (
    FOLDS,
    LABEL_FILES,
    NOISE_RECORDS,
    SAME_PATIENT,
    UNLISTED_SETS,
    fold_numbers,
)


def _link(source: Path, names: list[str], target: Path) -> None:
    target.mkdir(parents=True, exist_ok=True)
    wanted = set(names)
    for file in source.iterdir():
        if file.stem in wanted:
            (target / file.name).symlink_to(file.resolve())


def _cut_noise(data: Path, target: Path, fold: int, held_out: bool) -> None:
    target.mkdir(parents=True)
    for kind in NOISE_RECORDS.values():
        record = wfdb.rdrecord(str(data / "nstdb" / kind))
        parts = np.array_split(record.p_signal, FOLDS)
        kept = [part for k, part in enumerate(parts) if (k == fold) == held_out]
        wfdb.wrsamp(
            kind,
            record.fs,
            record.units,
            record.sig_name,
            np.concatenate(kept),
            fmt=["16", "16"],
            adc_gain=record.adc_gain,
            baseline=[0, 0],
            write_dir=str(target),
        )


def split(data: Path, out: Path, fold: int) -> tuple[Path, Path]:
    """Hold out every third patient of each set, a third of the noise, and all of `wearable`."""
    folds = fold_numbers(data)

    def part(rows: list[str], held_out: bool) -> list[str]:
        names = [row.split(",")[0] for row in rows]
        row_folds = [
            folds.get(SAME_PATIENT.get(name, name), k % FOLDS) for k, name in enumerate(names)
        ]
        return [
            row
            for row, its_fold in zip(rows, row_folds, strict=True)
            if (its_fold == fold) == held_out
        ]

    for target, held_out in ((out / "fit", False), (out / "score", True)):
        for name in UNLISTED_SETS:
            records = sorted(header.stem for header in (data / name).glob("*.hea"))
            _link(data / name, part(records, held_out), target / name)
        for listing in map(Path, LABEL_FILES):
            rows = part((data / listing).read_text().split(), held_out)
            names = [row.split(",")[0] for row in rows]
            _link(data / listing.parent, names, target / listing.parent)
            (target / listing).write_text("\n".join(rows) + "\n")
        _cut_noise(data, target / "nstdb", fold, held_out)
    if (data / "wearable").is_dir():
        (out / "score/wearable").symlink_to((data / "wearable").resolve())
    return out / "fit", out / "score"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path)
    parser.add_argument("out", type=Path)
    parser.add_argument("--fold", type=int, default=0, choices=range(FOLDS))
    args = parser.parse_args()
    print(*split(args.data, args.out, args.fold), sep="\n")
