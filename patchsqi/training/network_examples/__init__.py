"""The training examples of the `patch` method's network: 16 s segments, each with its labels.

    KINDS, below     the kinds of example, and how many there are of each
    generators.py    for each kind, a function that makes one segment at random
    pools.py         the recorded ECG and noise that those functions choose from
    synthetic.py     synthetic ECG, noise and other signals, for what the recordings lack
    target_score.py  the score that an ECG with known noise should get
    segment.py       what labels a segment can have, and how it becomes the network's inputs

To add a kind, write a function in `generators.py` that returns a `Segment`, and give it a line in
KINDS. Every label that is computed here, from a known mix of ECG and noise, is model-labelled.

Each kind has a random generator of its own, which is seeded with the kind's name. So a change to
one kind leaves the others' examples as they were. But a new name, or a new order of the random
draws, gives new examples, and the shipped model must then be fitted again.
"""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from firmware_model.fields import Records
from patchsqi.training.datasets import FOLDS
from patchsqi.training.network_examples import generators
from patchsqi.training.network_examples.generators import SegmentGenerator, recorded
from patchsqi.training.network_examples.pools import Pools, load_pools
from patchsqi.training.network_examples.segment import TRAINING_EXAMPLE, UNKNOWN, training_example


class Kind(NamedTuple):
    """How many examples of a kind there are, each one's weight in the loss, and how one is made."""

    examples: int
    weight: float
    generate: SegmentGenerator


MAY_LACK_ECG: dict[str, Any] = {"no_beats": UNKNOWN, "not_ecg": UNKNOWN}
KINDS = {
    # ECG with known noise or distortion. A "drawn" kind's ECG is synthetic.
    "mixture": Kind(21_000, 1.1, generators.ecg_with_noise),
    "drawn mixture": Kind(3_600, 1, partial(generators.ecg_with_noise, is_synthetic=True)),
    "moving mixture": Kind(5_400, 1, generators.ecg_during_exercise),
    "damaged": Kind(4_200, 1.5, generators.distorted_ecg),
    "drawn damaged": Kind(1_500, 1.5, partial(generators.distorted_ecg, is_synthetic=True)),
    "faint": Kind(1_200, 1, generators.low_amplitude_ecg),
    # No beats
    "noise": Kind(2_400, 1, generators.noise_only),
    "settling": Kind(3_000, 1.5, generators.unattached_amplifier),
    "standstill": Kind(5_400, 1.3, generators.asystole),
    "machine": Kind(4_200, 1.8, generators.machine_signal),
    "pulse wave": Kind(2_100, 0.7, generators.pulse_wave),
    # Rhythms that must not be taken for noise
    "drawn heart": Kind(3_600, 1.5, generators.clean_synthetic_ecg),
    "drawn flutter": Kind(1_500, 1, generators.ventricular_flutter),
    "ventricular": Kind(6_000, 1.5, generators.ventricular_arrhythmia),
    # Recordings as their annotators labelled them. POOLS in pools.py says what each one is.
    "sick": Kind(3_000, 1.5, recorded("sick", max_score=100, mean_above=64, fibrillation=UNKNOWN)),
    "clean": Kind(4_800, 3.5, recorded("clean", min_score=64, max_score=100, mean_above=74)),
    "marked": Kind(3_000, 3, recorded("marked", min_score=25, mean_below=70)),
    "quiet": Kind(2_100, 2, recorded("quiet", min_score=68, max_score=100, mean_above=78)),
    "holter": Kind(5_400, 3.5, recorded("holter", min_score=64, max_score=100, mean_above=70)),
    "holter marked": Kind(3_000, 4, recorded("holter marked", max_score=64, mean_below=62)),
    "true alarm": Kind(
        1_500, 4, recorded("true alarm", min_score=50, mean_above=76, fibrillation=UNKNOWN)
    ),
    "false alarm": Kind(1_800, 3.5, recorded("false alarm", mean_below=56, **MAY_LACK_ECG)),
    "handheld": Kind(6_000, 6, recorded("handheld", max_score=100, mean_above=53)),
    "handheld noisy": Kind(2_400, 8, recorded("handheld noisy", mean_below=46, **MAY_LACK_ECG)),
    "lead": Kind(7_200, 4.5, recorded("lead", max_score=100, mean_above=44)),
    "bad lead": Kind(900, 6, recorded("bad lead", mean_below=34, **MAY_LACK_ECG)),
}


def training_examples(data: Path, size: float = 1) -> Records:
    """Every TRAINING_EXAMPLE, the same on each run. `size` scales their number."""
    return np.fromiter(_examples(load_pools(data), size), TRAINING_EXAMPLE)


def _examples(pools: list[Pools], size: float) -> Iterator[Records]:
    for index, (name, kind) in enumerate(KINDS.items()):
        random = np.random.default_rng(list(name.encode()))
        for k in range(round(kind.examples * size)):
            fold = k % FOLDS
            yield training_example(kind.generate(random, pools[fold]), kind.weight, index, fold)
