"""Xie et al.: eight features of what an opening and a closing take away, and a random forest.

The paper gives no structuring element, filter length, entropy bins or lags. The element was chosen
by validation (`benchmarks.papers`). The score is the forest's mean posterior, not a count of votes.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, special

from device.compiled import compiled
from firmware_model.codes import RATE_HZ
from stream.graders.spectral import Signal, autocorrelation, fir
from stream.graders.windowed import WindowGrader, WindowMethod

FEATURES = ("kurtosis", "skewness", "entropy", "maxCorr", "LZc", "meanECG", "stdECG", "validAmp")
WINDOW_S = 4
BAND_HZ = (0.67, 40)
ELEMENT_SAMPLES = 31
ENTROPY_BINS = 64
BEAT_LAGS = slice(RATE_HZ // 5, 2 * RATE_HZ + 1)  # 300 down to 30 beats a minute
NO_STATE = -1


def features(windows: Signal, element: int = ELEMENT_SAMPLES) -> Signal:
    """FEATURES of windows shaped (windows, 1, samples)."""
    return describe(peaks_and_valleys(normalise(windows[:, 0]), element))


def normalise(windows: Signal) -> Signal:
    """The band-pass, then the paper's equation 1: each window spans -0.5 to 0.5."""
    filtered = fir(windows, *BAND_HZ)
    span = np.maximum(np.ptp(filtered, axis=1, keepdims=True), 1e-9)
    return (filtered - filtered.min(axis=1, keepdims=True)) / span - 0.5


def peaks_and_valleys(normalised: Signal, element: int) -> Signal:
    """The paper's `pve`: whatever is narrower than a flat element of so many samples."""
    opened = ndimage.grey_opening(normalised, size=(1, element))
    return normalised - ndimage.grey_closing(opened, size=(1, element))


def describe(pve: Signal) -> Signal:
    """FEATURES of each row, whose values lie between -1 and 1."""
    mean, deviation = pve.mean(axis=1), pve.std(axis=1)
    standard = (pve - mean[:, None]) / np.maximum(deviation, 1e-9)[:, None]
    squared = standard**2
    return np.column_stack(
        [
            np.mean(squared**2, axis=1),
            np.mean(squared * standard, axis=1),
            _entropy_bits(pve),
            autocorrelation(pve, BEAT_LAGS.stop)[:, BEAT_LAGS].max(axis=1),
            lempel_ziv_complexity(standard > 0),
            mean,
            deviation,
            np.hypot(mean, deviation),
        ]
    )


def _entropy_bits(pve: Signal) -> Signal:
    bins = np.rint((pve + 1) * (ENTROPY_BINS / 2)).astype(np.intp)
    counts = np.array([np.bincount(row, minlength=ENTROPY_BINS + 1) for row in bins])
    return special.entr(counts / pve.shape[1]).sum(axis=1) / np.log(2)


def lempel_ziv_complexity(bits: NDArray[np.bool_]) -> Signal:
    """Each row's phrases over n / log2(n), the count that a long random sequence tends to."""
    length = bits.shape[1]
    phrases = [count_phrases(row) for row in np.ascontiguousarray(bits, np.uint8)]
    return np.array(phrases) * np.log2(length) / length


@compiled
def count_phrases(bits: NDArray[np.uint8]) -> int:
    """How many phrases `bits` parses into, each the shortest that is new where it starts.

    This is Lempel and Ziv's count (1976), in a time proportional to the length.
    """
    step, first_end = _suffix_automaton(bits)
    phrases = state = 0
    for place in range(len(bits)):
        state = step[state, bits[place]]
        if first_end[state] == place or place == len(bits) - 1:
            phrases += 1
            state = 0
    return phrases


@compiled
def _suffix_automaton(bits: NDArray[np.uint8]) -> tuple[NDArray[np.int32], NDArray[np.int32]]:
    """Blumer's automaton. A substring steps from state 0 to one that holds where it first ends."""
    most = 2 * len(bits) + 1
    step = np.full((most, 2), NO_STATE, np.int32)
    suffix = np.full(most, NO_STATE, np.int32)
    longest = np.zeros(most, np.int32)
    first_end = np.zeros(most, np.int32)
    states, whole = 1, 0
    for place in range(len(bits)):
        bit, state = bits[place], whole
        whole = states
        states += 1
        longest[whole], first_end[whole], suffix[whole] = place + 1, place, 0
        while state != NO_STATE and step[state, bit] == NO_STATE:
            step[state, bit] = whole
            state = suffix[state]
        if state == NO_STATE:
            continue
        known = suffix[whole] = step[state, bit]
        if longest[known] > longest[state] + 1:
            # Only the shorter strings of `known` end here too, so they get a state of their own.
            split = states
            states += 1
            step[split, 0], step[split, 1] = step[known, 0], step[known, 1]
            longest[split], first_end[split] = longest[state] + 1, first_end[known]
            suffix[split] = suffix[known]
            suffix[known] = suffix[whole] = split
            while state != NO_STATE and step[state, bit] == known:
                step[state, bit] = split
                state = suffix[state]
    return step, first_end


METHOD = WindowMethod("morphology", WINDOW_S, 3, len(FEATURES), features)


class MorphologyGrader(WindowGrader):
    """Grades four-second windows by what morphology leaves of them."""

    method = METHOD
