"""One method against one noise: the score at each level, and whether it falls."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy import stats

from firmware_model.codes import RATE_HZ, Level
from patchsqi.api import grade
from patchsqi.stress.levels import LEVEL_NAMES, LEVELS_DB, Signal, add_noise
from patchsqi.stress.noise import Noise
from stream.profile import Profile

FEWEST_TRIALS = 20
SIGNIFICANT = 0.01


@dataclass(frozen=True)
class LevelScores:
    """`fall_p` is Wilcoxon's one-sided p that a segment scores lower than at the level before."""

    level: int
    name: str
    snr_db: int | None
    q1: float
    median: float
    q3: float
    unusable_share: float
    fall_p: float | None


@dataclass(frozen=True)
class Outcome:
    """`noise` is None for the simulator's. `spearman` is positive when the score falls."""

    method: str
    kind: str
    noise: str | None
    segments: int
    segment_seconds: int
    trials: int
    levels: tuple[LevelScores, ...]
    kruskal_h: float
    kruskal_p: float
    spearman: float | None

    @property
    def falls_at_every_level(self) -> bool:
        """Whether each level scores significantly lower than the one before."""
        return all(row.fall_p is None or row.fall_p < SIGNIFICANT for row in self.levels)

    def to_dict(self) -> dict[str, Any]:
        """The outcome as JSON data."""
        return asdict(self) | {"falls_at_every_level": self.falls_at_every_level}


def trial_count(segments: int) -> int:
    """A few segments are each used several times, with other noise."""
    return segments * -(-FEWEST_TRIALS // segments)


def run_trials(
    segments: Sequence[Signal],
    names: Sequence[str],
    noise: Noise,
    method: str,
    profile: Profile,
    tick: Callable[[], None] = lambda: None,
) -> Outcome:
    """A segment keeps its noise through the levels, and its score is the mean of its seconds."""
    random = np.random.default_rng(0)
    scores, unusable = np.empty((2, len(LEVEL_NAMES), trial_count(len(segments))))
    for trial in range(scores.shape[1]):
        clean = segments[trial % len(segments)]
        part = noise.draw(clean.shape, random)
        mixed = [add_noise(clean, part, snr_db) for snr_db in LEVELS_DB[noise.kind]]
        for level, mv in enumerate([clean, *mixed]):
            result = grade(mv, rate=RATE_HZ, unit="mV", names=names, method=method, profile=profile)
            scores[level, trial] = result.score.mean()
            unusable[level, trial] = np.mean(result.level == Level.UNUSABLE)
        tick()
    return Outcome(
        method,
        noise.kind,
        noise.source,
        len(segments),
        len(segments[0]) // RATE_HZ,
        scores.shape[1],
        describe_levels(scores, unusable, noise.kind),
        *compare_levels(scores),
    )


def describe_levels(scores: Signal, unusable: Signal, kind: str) -> tuple[LevelScores, ...]:
    """Both arrays are shaped (levels, trials)."""
    rows = []
    for level, snr_db in enumerate((None, *LEVELS_DB[kind])):
        q1, median, q3 = np.percentile(scores[level], (25, 50, 75)).tolist()
        fall_p = _fall_p(scores[level - 1] - scores[level]) if level else None
        share = float(unusable[level].mean())
        rows.append(LevelScores(level, LEVEL_NAMES[level], snr_db, q1, median, q3, share, fall_p))
    return tuple(rows)


def compare_levels(scores: Signal) -> tuple[float, float, float | None]:
    """Kruskal-Wallis H and p, and Spearman's correlation. SciPy has none for a constant score."""
    if np.ptp(scores) == 0:
        return 0.0, 1.0, None
    h, p = stats.kruskal(*scores)
    levels = np.repeat(np.arange(len(scores)), scores.shape[1])
    return float(h), float(p), float(-stats.spearmanr(scores.ravel(), levels).statistic)


def _fall_p(falls: Signal) -> float:
    return float(stats.wilcoxon(falls, alternative="greater").pvalue) if falls.any() else 1.0
