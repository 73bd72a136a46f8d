"""Every method's speed, against real time and against NeuroKit2's template match.

python -m benchmarks.graders [DATA]

Each figure is the best of three runs of `patchsqi.grade`, conditioning included, in processor time.
A host method must beat NeuroKit2 on the same signal, and real time by its TARGETS ratio: for each
channel, or with `recurrence` for all twelve leads. Without DATA the signal is the simulator's.
"""

import argparse
import sys
import warnings
from functools import partial
from itertools import islice
from pathlib import Path

import numpy as np

import patchsqi
from benchmarks.timing import best_s
from device.signal_format import TWELVE_LEADS
from device.simulated_ecg import simulated_counts
from patchsqi.training import datasets
from patchsqi.training.datasets import Record
from stream.methods import METHODS

SECONDS = 300
TARGETS = {"autocorrelation": 500, "morphology": 500, "recurrence": 100}


def signals(data: Path | None) -> tuple[Record, Record]:
    """Two channels, and twelve."""
    if data is None:
        mv = (simulated_counts(SECONDS) - 2048.0) / 400
        angles = np.linspace(-0.6, 2, 12)
        leads = mv @ [np.cos(angles), np.sin(angles)]
        return Record(mv, 512, "", ("A", "B")), Record(leads, 512, "", TWELVE_LEADS)
    two = next(datasets.annotated(data, "mitdb")).record
    strips = [record for record, _ in islice(datasets.twelve_lead(data), SECONDS // 10)]
    return (
        Record(two.mv[: round(SECONDS * two.rate_hz)], two.rate_hz, "", two.names),
        Record(np.concatenate([strip.mv for strip in strips]), 500, "", strips[0].names),
    )


def template_match(record: Record) -> None:
    import neurokit2

    rate = round(record.rate_hz)
    with warnings.catch_warnings(action="ignore"):
        for channel in record.mv.T:
            cleaned = neurokit2.ecg_clean(channel, sampling_rate=rate)
            neurokit2.ecg_quality(cleaned, sampling_rate=rate, method="templatematch")


def main(data: Path | None) -> bool:
    two, twelve = signals(data)
    theirs_s = {len(r.names): best_s([partial(template_match, r)], 3)[0] for r in (two, twelve)}
    print(f"{'method':16} {'times real time':>16} {'for':>10} {'times NeuroKit2':>16}")
    met = True
    for method in METHODS:
        record, unit, units = (
            (twelve, "12 leads", 1) if method == "recurrence" else (two, "a channel", 2)
        )
        options = {"rate": record.rate_hz, "unit": "mV", "names": record.names, "method": method}
        [ours_s] = best_s([partial(patchsqi.grade, record.mv, **options)], 3)
        real_time, lead = units * SECONDS / ours_s, theirs_s[len(record.names)] / ours_s
        print(f"{method:16} {real_time:16,.0f} {unit:>10} {lead:16.1f}")
        met &= method not in TARGETS or (real_time >= TARGETS[method] and lead > 1)
    return met


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, nargs="?")
    sys.exit(0 if main(parser.parse_args().data) else "A host method misses its speed target.")
