"""Is the cause right when one known kind of noise is added? `benchmarks.accuracy` runs this."""

from pathlib import Path

import numpy as np

import patchsqi
from patchsqi import Cause, Level
from patchsqi.training import public
from stream.profile import Profile

SNR_DB = {"baseline": (-6, -12), "motion": (0, -6), "muscle": (0, -6), "mains": (-10, -20)}
KINDS = [Cause[name.upper()] for name in SNR_DB]
CLIP_S, CLIPS_A_CHANNEL = 30, 5


def confusion(data: Path, profile: Profile) -> np.ndarray:
    """Seconds below GOOD, by the noise added and the cause named; the last column is others."""
    random, counts = np.random.default_rng(0), np.zeros((len(KINDS), len(KINDS) + 1), int)
    noises = {kind: public.noise(data, kind).mv for kind in public.NOISE_RECORDS}
    for notes in public.annotated(data, "mitdb"):
        rate_hz = notes.record.rate_hz
        length = round(CLIP_S * rate_hz)
        noises["mains"] = np.sin(
            np.outer(np.arange(9 * length), (50.1, 59.9)) * 2 * np.pi / rate_hz
        )
        for mv, noisy in zip(notes.record.mv.T, notes.noisy.T, strict=True):
            starts = [
                s for s in range(0, len(mv) - length, length) if not noisy[s : s + length].any()
            ]
            for start in random.permutation(starts)[:CLIPS_A_CHANNEL]:
                heart = mv[start : start + length]
                for row, (kind, ratios_db) in enumerate(SNR_DB.items()):
                    at = random.integers(len(noises[kind]) - length)
                    noise = noises[kind][at : at + length, random.integers(2)]
                    gain = heart.std() / noise.std() / 10 ** (random.choice(ratios_db) / 20)
                    result = patchsqi.grade(
                        heart + gain * noise, rate=rate_hz, unit="mV", profile=profile
                    )
                    named = result.cause[result.level != Level.GOOD]
                    found = [np.count_nonzero(named == cause) for cause in KINDS]
                    counts[row] += [*found, len(named) - sum(found)]
    return counts


def print_confusion(counts: np.ndarray) -> None:
    print(
        f"  {'added, then named':18}"
        + "".join(f"{name:>10}" for name in [*SNR_DB, "other", "seconds"])
    )
    for name, row in zip(SNR_DB, counts, strict=True):
        print(f"  {name:18}" + "".join(f"{n / row.sum():10.1%}" for n in row) + f"{row.sum():10}")
    print(f"  right in all: {np.trace(counts) / counts.sum():.1%}", flush=True)
