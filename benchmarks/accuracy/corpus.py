"""A folder of public sets, read with wfdb and not with the readers under test."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TypeVar

import numpy as np
import wfdb

from patchsqi.training.public import BEAT_SYMBOLS

T = TypeVar("T")

RATE_HZ = 360  # of MIT-BIH and NSTDB, from which every constructed signal starts
CLIP_S = 30
MIDDLE_S = range(15, 25)  # of a clip: the rest is context, and is not judged
ODD_BEATS = list("AaEFfJLRSV/!")
ODD_RHYTHMS = ["(AFIB", "(AFL", "(B", "(BII", "(IVR", "(P", "(SVTA", "(T", "(VT"]
CLIPS_A_CHANNEL = {"normal": 4, "abnormal": 8, "noisy": 12}


def evenly(items: Sequence[T], most: int) -> list[T]:
    """Up to `most` of the items, with the first and the last among them."""
    return [items[k] for k in np.linspace(0, len(items) - 1, min(len(items), most), dtype=int)]


def middle(rate_hz: int = 1) -> slice:
    """The judged samples of a clip, or by default its judged seconds."""
    return slice(MIDDLE_S.start * rate_hz, MIDDLE_S.stop * rate_hz)


class Tape:
    """A long record in mV, with what its annotators wrote."""

    def __init__(self, path: Path) -> None:
        record, self._notes = wfdb.rdrecord(str(path)), wfdb.rdann(str(path), "atr")
        self.as_stored, self.rate_hz = record.p_signal, int(record.fs)
        self.mv = np.nan_to_num(self.as_stored)

    def times_of(self, symbols: Sequence[str] = tuple(BEAT_SYMBOLS)) -> np.ndarray:
        """The sample numbers of the annotations with these symbols."""
        return self._notes.sample[np.isin(self._notes.symbol, symbols)]

    def _held(self, symbol: str, values: np.ndarray) -> np.ndarray:
        """For each sample, the value of the latest annotation with this symbol, or else zero."""
        chosen = np.equal(self._notes.symbol, symbol)
        edges = np.r_[0, self._notes.sample[chosen], len(self.mv)].clip(max=len(self.mv))
        return np.repeat(np.r_[0, values[chosen]], np.diff(edges))

    @cached_property
    def marked(self) -> np.ndarray:
        """Shaped like the samples: True where that channel is marked noisy."""
        bits = self._held("~", self._notes.subtype)
        return bits[:, None] & (1 << np.arange(self.mv.shape[1])) != 0

    def in_rhythm(self, rhythms: Sequence[str]) -> np.ndarray:
        """For each sample, whether the rhythm is one of these."""
        names = [note.strip("\0") for note in self._notes.aux_note]
        return self._held("+", np.isin(names, rhythms)) > 0

    @cached_property
    def clips(self) -> list[slice]:
        """Overlapping clips, whose middles follow one another."""
        length, step = CLIP_S * self.rate_hz, len(MIDDLE_S) * self.rate_hz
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

    def tapes(self, *databases: str) -> Iterator[Tape]:
        """The annotated records of these sets."""
        return (Tape(self.folder / name) for each in databases for name in self.names(each))

    @cached_property
    def holter(self) -> list[Tape]:
        """MIT-BIH, which most tasks start from."""
        return list(self.tapes("mitdb"))

    @cached_property
    def noise(self) -> dict[str, np.ndarray]:
        """NSTDB's baseline wander, electrode motion and muscle noise, two channels each."""
        return {kind: self.record(f"nstdb/{kind}").p_signal for kind in ("bw", "em", "ma")}

    @cached_property
    def clips(self) -> dict[str, list[np.ndarray]]:
        """One-channel clips of MIT-BIH: clean and normal, clean and abnormal, or marked noisy."""
        clips: dict[str, list[np.ndarray]] = {kind: [] for kind in CLIPS_A_CHANNEL}
        for tape in self.holter:
            hearts = _hearts(tape)
            for mv, marked in zip(tape.mv.T, tape.marked.T, strict=True):
                kinds = np.where([marked[clip].any() for clip in tape.clips], "", hearts)
                spoilt = [marked[clip][middle(tape.rate_hz)].mean() > 0.8 for clip in tape.clips]
                kinds = np.where(spoilt, "noisy", kinds)
                for kind, most in CLIPS_A_CHANNEL.items():
                    chosen = evenly(np.flatnonzero(kinds == kind), most)
                    clips[kind].extend(mv[tape.clips[k]] for k in chosen)
        return clips

    def contaminate(self, clips: Sequence[np.ndarray], kind: str, db: float) -> list[np.ndarray]:
        """The clips with noise, at a ratio of variances over the middle. The draw is always one."""
        source, judged = self.noise[kind], middle(RATE_HZ)
        draw = np.random.default_rng(0).integers

        def mixed(clip: np.ndarray) -> np.ndarray:
            noise = source[draw(len(source) - len(clip)) :, draw(2)][: len(clip)]
            power = clip[judged].var() / noise[judged].var() * 10 ** (-db / 10)
            return clip + np.sqrt(power) * (noise - noise.mean())

        return list(map(mixed, clips))


def _hearts(tape: Tape) -> np.ndarray:
    """What the heart does in each clip's middle. One or two odd beats make it neither kind."""
    judged, rhythm = middle(tape.rate_hz), tape.in_rhythm(ODD_RHYTHMS)
    odd_share = np.array([rhythm[clip][judged].mean() for clip in tape.clips])
    edges = np.add.outer([clip.start for clip in tape.clips], [judged.start, judged.stop])
    odd_beats = np.diff(tape.times_of(ODD_BEATS).searchsorted(edges))[:, 0]
    kinds = [(odd_share == 1) | (odd_beats > 2), odd_share + odd_beats == 0]
    return np.select(kinds, ["abnormal", "normal"], "")
