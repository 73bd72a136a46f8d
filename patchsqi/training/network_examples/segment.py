"""From a waveform to a training example.

A simulated `Sensor` turns millivolts into counts. A `Segment` puts labels beside those counts.
`training_example` then runs the kernels on them, for the inputs that the network would be given.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from numpy.typing import ArrayLike, NDArray
from scipy import signal

from device.spans import SignalFormat
from firmware_model.codes import COUNTS_PER_MV, FULL_SCALE, MID_SCALE, RATE_HZ, Cause
from firmware_model.fields import Records
from firmware_model.host import probe_grader
from firmware_model.learned.features import POINTS
from firmware_model.learned.grading import NOISES
from firmware_model.learned.network import INPUTS
from patchsqi.training.datasets import Mask, Signal
from patchsqi.training.network_examples.synthetic import SEGMENT_S, filtered, log_uniform
from stream.conditioning import condition
from stream.profile import load_profile

UNKNOWN = -1  # a label that the loss leaves out
BEAT_TOLERANCE_S = 0.15  # a detected beat within this of a true one is that beat

SECOND_LABELS = {  # the fields of a Segment that are stored as they are, with their types
    "min_score": "f4",
    "max_score": "f4",
    **dict.fromkeys(("no_beats", "not_ecg", "fibrillation", "miscount"), "i1"),
}
TRAINING_EXAMPLE = np.dtype(
    [
        ("inputs", "i2", (SEGMENT_S, INPUTS)),
        ("graded", "?", SEGMENT_S),  # the network grades this second, and no rule for a fault does
        *((name, kind, SEGMENT_S) for name, kind in SECOND_LABELS.items()),
        ("cause", "i1", SEGMENT_S),  # an index of NOISES, or UNKNOWN
        ("mean_side", "f4"),  # the mean score is above (1) or below (-1) the limit; 0 for no limit
        ("mean_limit", "f4"),
        ("weight", "f4"),
        ("kind", "u1"),  # an index of KINDS
        ("fold", "u1"),
    ]
)


@dataclass(frozen=True)
class Sensor:
    """A simulated device. Each segment has its own, so the network learns no one device's ways.

    A corner or a step of 0 means none. With `has_rails` it gives 12-bit counts around
    `baseline_counts`, and without, millivolts.
    """

    high_pass_hz: float
    low_pass_hz: float
    rate_hz: int
    has_rails: bool
    baseline_counts: float
    step_mv: float
    gaps: int  # runs of lost samples

    def filter(self, mv: Signal) -> Signal:
        """The signal after the sensor's high-pass and low-pass filters."""
        if self.high_pass_hz:
            mv = filtered(mv, self.high_pass_hz, "highpass")
        return filtered(mv, self.low_pass_hz, "lowpass") if self.low_pass_hz else mv

    def anti_alias(self, mv: Signal) -> Signal:
        """Roughly what sampling at the sensor's rate leaves of a signal."""
        return filtered(mv, 0.45 * self.rate_hz, "lowpass", 6) if self.rate_hz < RATE_HZ else mv

    def digitise(self, random: Generator, mv: Signal) -> NDArray[np.uint16]:
        """Conditioned counts, shaped (samples, 1). This does not apply `filter`."""
        if self.rate_hz != RATE_HZ:
            mv = signal.resample_poly(mv, self.rate_hz, RATE_HZ, padtype="line")
        if self.step_mv:
            mv = np.rint(mv / self.step_mv) * self.step_mv
        if self.has_rails:
            values = np.rint(np.clip(self.baseline_counts + mv * COUNTS_PER_MV, 0, FULL_SCALE))
            format = SignalFormat(self.rate_hz, ("ECG",), adc=(0, FULL_SCALE))
        else:
            values = mv.copy()
            format = SignalFormat(self.rate_hz, ("ECG",), (1.0,), scale_given=True)
        for start in random.integers(len(values), size=self.gaps):
            values[start : start + int(self.rate_hz * log_uniform(random, 0.01, 1.5))] = np.nan
        return condition(values[:, None], format)

    def record(self, random: Generator, mv: Signal) -> NDArray[np.uint16]:
        """Filter, and then digitise."""
        return self.digitise(random, self.filter(mv))


def random_sensor(random: Generator, transparent: bool = False) -> Sensor:
    """A `transparent` one has no filters or rails, for a label that is of the signal as it is."""
    has_filters = not transparent and random.random() < 0.45
    return Sensor(
        high_pass_hz=random.choice((0, 0.3, 0.5, 0.7, 1.0)) * has_filters,
        low_pass_hz=random.choice((0, 25, 40, 40, 70)) * has_filters,
        rate_hz=int(random.choice((RATE_HZ, 384, 256, 192, 128), p=(0.5, 0.15, 0.2, 0.05, 0.1))),
        has_rails=not transparent and random.random() < 0.3,
        baseline_counts=MID_SCALE + random.uniform(-500, 200),
        step_mv=random.choice((0, 0, 0, 0.005, 0.01)),
        gaps=3 if random.random() < 0.06 else 0,
    )


@dataclass(frozen=True)
class Segment:
    """Up to SEGMENT_S seconds of one conditioned channel, and what is known of its grade.

    An `ArrayLike` label is one value for the whole segment, or one for each second.
    """

    counts: NDArray[np.uint16]
    # Each second's score lies within these.
    min_score: ArrayLike = -np.inf
    max_score: ArrayLike = np.inf
    # For a recording that was labelled as a whole: its mean score is above, or below, a limit.
    mean_above: float | None = None
    mean_below: float | None = None
    # The noise to name, and the seconds in which to name it.
    cause: Cause | None = None
    has_cause: ArrayLike = True
    # The findings, each 1, 0 or UNKNOWN. `miscount` says that the QRS detector is wrong.
    no_beats: ArrayLike = 0
    not_ecg: ArrayLike = 0
    fibrillation: ArrayLike = 0
    miscount: ArrayLike = UNKNOWN
    # The true beats. Where they are given, `miscount` is worked out from them.
    beats_s: Signal | None = None


def training_example(segment: Segment, weight: float, kind: int, fold: int) -> Records:
    """A TRAINING_EXAMPLE: the segment's labels, beside what the kernels make of its samples."""
    example: Any = np.zeros((), TRAINING_EXAMPLE)
    example["weight"], example["kind"], example["fold"] = weight, kind, fold
    for name in SECOND_LABELS:
        example[name] = getattr(segment, name)
    cause = UNKNOWN if segment.cause is None else NOISES.index(segment.cause)
    example["cause"] = np.where(segment.has_cause, cause, UNKNOWN)
    if limit := segment.mean_above or segment.mean_below:
        example["mean_side"], example["mean_limit"] = 1 if segment.mean_above else -1, limit

    counts = segment.counts[: SEGMENT_S * RATE_HZ]
    probes, seconds = probe_grader(counts, load_profile("generic").settings())
    length, fault = len(probes), seconds["fault"][:, 0]
    example["inputs"][:length] = probes["inputs"][:, 0]
    # Noise such as hum may reach the rails, and its cause should still be learned.
    railed_by_noise = (fault == Cause.SATURATION) & (example["cause"][:length] != UNKNOWN)
    example["graded"][:length] = (fault == Cause.NONE) | railed_by_noise
    if segment.beats_s is not None:
        example["miscount"][:length] = _miscounted(probes["beats"][:, 0], segment.beats_s)
    return example


def _miscounted(detected: Records, beats_s: Signal) -> Mask:
    """The seconds in which the detector has the number of beats wrong, or the first or the last.

    A beat near the edge between two seconds may be counted in either.
    """
    start_s, count = np.arange(len(detected)), detected["count"]

    def beats_between(early_s: float | Signal, late_s: float | Signal) -> NDArray[np.intp]:
        return beats_s.searchsorted(start_s + late_s) - beats_s.searchsorted(start_s + early_s)

    right = beats_between(BEAT_TOLERANCE_S, 1 - BEAT_TOLERANCE_S) <= count
    right &= count <= beats_between(-BEAT_TOLERANCE_S, 1 + BEAT_TOLERANCE_S)
    for at_s in (detected["first"] / POINTS, detected["last"] / POINTS):
        is_true = beats_between(at_s - BEAT_TOLERANCE_S, at_s + BEAT_TOLERANCE_S) > 0
        right &= (count == 0) | is_true
    return ~right
