"""Reads a whole recording, so that a test can look at all of it."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from device.files import ReadOptions, open_recording
from device.simulated_ecg import simulated_counts
from device.spans import Block, LeadOff, Missing, Notice, SignalFormat
from stream.pipeline import beating_seconds


@dataclass
class Reading:
    """`samples` has NaN in gaps and lead-off, which are listed as (start, length)."""

    format: SignalFormat
    samples: np.ndarray
    gaps: list
    lead_off: list
    notices: str

    @property
    def millivolts(self):
        return self.samples * self.format.mv_per_step


def whole(recording):
    pieces, found, notices, at = [], {Missing: [], LeadOff: []}, [], 0
    for span in recording.spans():
        if isinstance(span, Notice):
            notices.append(span.text)
            continue
        if isinstance(span, Block):
            pieces.append(span.samples)
        else:
            found[type(span)].append((at, span.samples))
            pieces.append(np.full((min(span.samples, 10**6), len(recording.format.names)), np.nan))
        at += len(span.samples) if isinstance(span, Block) else span.samples
    samples = np.concatenate(pieces or [np.empty((0, 1))]).astype(float)
    return Reading(recording.format, samples, found[Missing], found[LeadOff], "\n".join(notices))


def read(path, **options):
    return whole(open_recording(path, ReadOptions(**options)))


def counts(length, channels=1, seed=0):
    """A wave with noise, between 1,000 and 3,000 counts."""
    wave = 2000 + 700 * np.sin(np.arange(length)[:, None] / (9 + np.arange(channels)))
    return (wave + np.random.default_rng(seed).integers(-60, 60, wave.shape)).astype(np.int64)


def damaged(content, edits, keep):
    """`content` with (place, byte) edits, cut to the share `keep`."""
    changed = bytearray(content)
    for place, byte in edits:
        changed[place % len(changed)] = byte
    return bytes(changed[: round(len(changed) * keep)])


@cache
def _heart():
    return (simulated_counts(60, [])[:, 0] - 2048.0) / 400


def heart(rate_hz, seconds=20):
    """A clean drawn ECG in millivolts, to a microvolt."""
    times_s = np.arange(round(rate_hz * seconds)) / rate_hz
    return np.interp(times_s * 512, np.arange(len(_heart())), _heart()).round(3)


def read_by_beats(path, **options):
    """As `patchsqi.grade` reads it, asking the kernels where a heart beats."""
    return read(path, find_beats=beating_seconds, **options)
