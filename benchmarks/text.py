"""Text reading against pandas.read_csv. The target is at least half its speed on every layout.

python -m benchmarks.text [--minutes N]

Ours is the whole job: layout, rate, gaps and blocks. pandas is told the layout, and leaves dates
as text. Each figure is the best of five runs, in processor time.
"""

import argparse
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.timing import best_s
from device.files import ReadOptions, open_recording
from device.spans import Block

RATE_HZ = 500
TARGET = 0.5


def read_all(path: Path, options: ReadOptions, expected_rows: int) -> None:
    spans = open_recording(path, options).spans()
    rows = sum(len(span.samples) for span in spans if isinstance(span, Block))
    if rows != expected_rows:
        sys.exit(f"{path.name} gave {rows} rows, not {expected_rows}.")


def layouts(rows: int) -> dict[str, tuple[pd.DataFrame, dict[str, Any]]]:
    """File name: the table, and the arguments that pandas writes and reads it with."""
    random = np.random.default_rng(0)
    seconds = np.arange(rows) / RATE_HZ
    wave = np.sin(7 * seconds)[:, None] + random.normal(0, 0.05, (rows, 12))
    counts = (2048 + 400 * wave[:, 0]).astype(int)
    timed = pd.DataFrame({"time": seconds, "ECG1": wave[:, 0], "ECG2": wave[:, 1]})
    arrivals = pd.Timestamp("2025-03-04 23:58") + pd.to_timedelta(
        np.sort(seconds + random.uniform(0, 0.004, rows)).round(6), "s"
    )
    return {
        "counts.csv": (pd.DataFrame({"ecg": counts}), {}),
        "time_and_two_leads.csv": (timed.round(4), {}),
        "full_precision.csv": (timed, {}),
        "twelve_leads.csv": (pd.DataFrame(wave.round(3)).add_prefix("ECG"), {}),
        "dates.csv": (pd.DataFrame({"time": arrivals, "ecg": counts}), {"sep": ";"}),
        "utf16.csv": (timed.round(4), {"sep": ";", "decimal": ",", "encoding": "utf-16"}),
        "gzipped.csv.gz": (timed.round(4), {}),
    }


def main(minutes: float) -> bool:
    rows, met = int(60 * minutes * RATE_HZ), True
    print(f"{'layout':24} {'ours, ms':>9} {'pandas, ms':>11} {'speed ratio':>12}")
    with tempfile.TemporaryDirectory() as folder:
        for name, (table, arguments) in layouts(rows).items():
            path = Path(folder, name)
            table.to_csv(path, index=False, **arguments)
            options = ReadOptions(rate_hz=None if "time" in table else RATE_HZ)
            ours, theirs = best_s(
                [partial(read_all, path, options, rows), partial(pd.read_csv, path, **arguments)]
            )
            print(f"{name:24} {1e3 * ours:9.0f} {1e3 * theirs:11.0f} {theirs / ours:12.2f}")
            met &= theirs / ours >= TARGET
    return met


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=float, default=30)
    sys.exit(0 if main(parser.parse_args().minutes) else f"A ratio is under {TARGET}.")
