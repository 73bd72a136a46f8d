"""A folder of public sets. Samples are read with wfdb, and not with the readers under test."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
import wfdb

from patchsqi.training.datasets import NOISE_RECORDS, AnnotatedRecord, Record, evenly_spaced

RATE_HZ = 360  # of MIT-BIH and NSTDB, from which every constructed signal starts
EXCERPT_S = 30
MIDDLE_S = range(15, 25)  # of an excerpt: the rest is context, and is not judged
ABNORMAL_BEATS = list("AaEFfJLRSV/!")
ABNORMAL_RHYTHMS = ["(AFIB", "(AFL", "(B", "(BII", "(IVR", "(P", "(SVTA", "(T", "(VT"]
NOISY_SHARE = 0.8  # an excerpt is noisy if more of its middle than this is marked
EXCERPTS_PER_CHANNEL = {"normal": 4, "abnormal": 8, "noisy": 12}


def middle(rate_hz: int = 1) -> slice:
    """The judged samples of an excerpt, or by default its judged seconds."""
    return slice(MIDDLE_S.start * rate_hz, MIDDLE_S.stop * rate_hz)


class LongRecord(AnnotatedRecord):
    """An annotated record. `mv` has 0 for a missing sample, where `as_stored` has NaN."""

    def __init__(self, path: Path) -> None:
        stored = wfdb.rdrecord(str(path))
        self.as_stored, self.rate_hz = stored.p_signal, int(stored.fs)
        self.mv = np.nan_to_num(self.as_stored)
        super().__init__(Record(self.mv, self.rate_hz, path.stem, tuple(stored.sig_name)), path)

    @cached_property
    def excerpts(self) -> list[slice]:
        """Overlapping excerpts, whose middles follow one another."""
        length, step = EXCERPT_S * self.rate_hz, len(MIDDLE_S) * self.rate_hz
        return [slice(at, at + length) for at in range(0, len(self.mv) - length, step)]


class Corpus:
    """The sets in one folder, as `benchmarks.fetch` lays them out."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def names(self, database: str) -> list[str]:
        """A set's records, as paths within the folder."""
        headers = sorted((self.folder / database).glob("*.hea"))
        if not headers:
            raise FileNotFoundError(self.folder / database / "*.hea")
        return [f"{database}/{header.stem}" for header in headers]

    def record(self, name: str) -> wfdb.Record:
        """One record, in physical units."""
        return wfdb.rdrecord(str(self.folder / name))

    def rows(self, name: str) -> list[list[str]]:
        """The cells of a label file."""
        return [row.split(",") for row in (self.folder / name).read_text("utf-8").split()]

    def annotated(self, *databases: str) -> Iterator[LongRecord]:
        """The annotated records of these sets."""
        return (LongRecord(self.folder / name) for each in databases for name in self.names(each))

    @cached_property
    def holter(self) -> list[LongRecord]:
        """MIT-BIH, which most tasks start from."""
        return list(self.annotated("mitdb"))

    @cached_property
    def noise(self) -> dict[str, np.ndarray]:
        """NSTDB's baseline wander, electrode motion and muscle noise, two channels each."""
        return {kind: self.record(f"nstdb/{kind}").p_signal for kind in NOISE_RECORDS.values()}

    @cached_property
    def excerpts(self) -> dict[str, list[np.ndarray]]:
        """Excerpts of one MIT-BIH channel: normal or abnormal and clean, or marked noisy."""
        excerpts: dict[str, list[np.ndarray]] = {kind: [] for kind in EXCERPTS_PER_CHANNEL}
        for record in self.holter:
            rhythms = _rhythm_kinds(record)
            for mv, marked in zip(record.mv.T, record.noisy.T, strict=True):
                kinds = np.where([marked[at].any() for at in record.excerpts], "", rhythms)
                shares = [marked[at][middle(record.rate_hz)].mean() for at in record.excerpts]
                kinds = np.where(np.greater(shares, NOISY_SHARE), "noisy", kinds)
                for kind, most in EXCERPTS_PER_CHANNEL.items():
                    chosen = evenly_spaced(np.flatnonzero(kinds == kind), most)
                    excerpts[kind].extend(mv[record.excerpts[k]] for k in chosen)
        return excerpts

    def with_noise(self, excerpts: Sequence[np.ndarray], kind: str, db: float) -> list[np.ndarray]:
        """The excerpts with noise, at a ratio of variances over the middle. The seed is fixed."""
        source, judged = self.noise[kind], middle(RATE_HZ)
        draw = np.random.default_rng(0).integers

        def mixed(excerpt: np.ndarray) -> np.ndarray:
            noise = source[draw(len(source) - len(excerpt)) :, draw(2)][: len(excerpt)]
            power = excerpt[judged].var() / noise[judged].var() * 10 ** (-db / 10)
            return excerpt + np.sqrt(power) * (noise - noise.mean())

        return list(map(mixed, excerpts))


def _rhythm_kinds(record: LongRecord) -> np.ndarray:
    """Whether each excerpt's middle is normal or abnormal. With 1 or 2 abnormal beats, neither."""
    judged, rhythm = middle(record.rate_hz), record.in_rhythm(ABNORMAL_RHYTHMS, "+")
    abnormal_share = np.array([rhythm[excerpt][judged].mean() for excerpt in record.excerpts])
    edges = np.add.outer([at.start for at in record.excerpts], [judged.start, judged.stop])
    abnormal_beats = np.diff(record.samples_of(ABNORMAL_BEATS).searchsorted(edges))[:, 0]
    kinds = [(abnormal_share == 1) | (abnormal_beats > 2), abnormal_share + abnormal_beats == 0]
    return np.select(kinds, ["abnormal", "normal"], "")
