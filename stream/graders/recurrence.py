"""El-Khoribi and El-Sari: recurrence measures of the vectorcardiogram's sub-bands, and a vote.

The paper gives no depth, radius or test for a straight line. The first two were chosen by
validation (`benchmarks.papers`). A line is straight if it does not move for half a second.
"""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pywt
from numpy.typing import NDArray

from device.errors import InputError
from firmware_model.codes import FULL_SCALE, RATE_HZ, Cause, Level
from stream.graders.leads import TWELVE_LEADS, find_leads
from stream.graders.recurrence_plot import MEASURES, recurrence_measures
from stream.graders.spectral import Signal, butterworth
from stream.graders.windowed import WindowGrader, WindowMethod
from stream.graders.windows import Counts
from stream.profile import Profile

WINDOW_S = 10
BAND_HZ = (1, 120)
FILTER_ORDER = 5
STRAIGHT_SAMPLES = RATE_HZ // 2
WAVELET = "db7"
DEPTH = 3
RADIUS = 0.03  # of the diagonal of the box around a trajectory
FEATURES = tuple(f"{name}_{band}" for band, name in product(range(2**DEPTH), MEASURES))

DOWER_LEADS = ("V1", "V2", "V3", "V4", "V5", "V6", "I", "II")
INVERSE_DOWER = np.array(
    [
        [-0.172, -0.074, 0.122, 0.231, 0.239, 0.194, 0.156, -0.010],
        [0.057, -0.019, -0.106, -0.022, 0.041, 0.048, -0.227, 0.887],
        [-0.229, -0.310, -0.246, -0.063, 0.055, 0.108, 0.022, 0.102],
    ]
)


def dower_channels(names: Sequence[str]) -> list[list[int]]:
    """The one group that this method judges: the channels of DOWER_LEADS, in that order."""
    leads = find_leads(names)
    if missing := [lead for lead in TWELVE_LEADS if lead in DOWER_LEADS and lead not in leads]:
        raise InputError(
            f"The recurrence method needs leads I, II and V1 to V6, but this signal "
            f"({', '.join(names)}) lacks {', '.join(missing)}; "
            "name the channels as leads, or choose another method."
        )
    return [[leads[lead] for lead in DOWER_LEADS]]


def has_straight_line(counts: Counts) -> bool:
    """Whether a lead's first difference stays zero for STRAIGHT_SAMPLES, a second from each end."""
    inner = counts[RATE_HZ:-RATE_HZ]
    still = (inner[1:] == inner[:-1]) & (inner[1:] <= FULL_SCALE)
    so_far = still.cumsum(axis=0, dtype=np.int32)
    return bool(np.any(so_far[STRAIGHT_SAMPLES:] - so_far[:-STRAIGHT_SAMPLES] == STRAIGHT_SAMPLES))


def vectorcardiogram(windows: Signal, order: int = FILTER_ORDER) -> Signal:
    """X, Y and Z of DOWER_LEADS, each scaled to [0, 1], filtered, and cut by a second each end."""
    span = np.maximum(np.ptp(windows, axis=-1, keepdims=True), 1e-9)
    scaled = (windows - windows.min(axis=-1, keepdims=True)) / span
    return INVERSE_DOWER @ butterworth(scaled, *BAND_HZ, order)[..., RATE_HZ:-RATE_HZ]


def sub_bands(signal: Signal, wavelet: str = WAVELET, depth: int = DEPTH) -> list[Signal]:
    """The wavelet packet's coefficients along the last axis, from the lowest band up."""
    packet = pywt.WaveletPacket(signal, wavelet, "symmetric", depth, axis=-1)
    return [node.data for node in packet.get_level(depth, "freq")]


def features(
    windows: Signal,
    order: int = FILTER_ORDER,
    wavelet: str = WAVELET,
    depth: int = DEPTH,
    radius: float = RADIUS,
) -> Signal:
    """FEATURES of windows shaped (windows, 8, samples)."""
    bands = np.stack(sub_bands(vectorcardiogram(windows, order), wavelet, depth), axis=1)
    radii = radius * np.linalg.norm(np.ptp(bands, axis=-1), axis=-1)
    trajectories = bands.reshape(-1, *bands.shape[2:])
    measures = list(map(recurrence_measures, trajectories, radii.ravel()))
    return np.reshape(measures, (len(windows), -1))


METHOD = WindowMethod("recurrence", WINDOW_S, 6, len(FEATURES), features, dower_channels)


class RecurrenceGrader(WindowGrader):
    """All standard leads share one grade. Any other channel keeps its `patch` grade."""

    method = METHOD

    def __init__(self, profile: Profile, names: Sequence[str]) -> None:
        super().__init__(profile, names)
        self._leads = list(find_leads(names).values())

    def _speaks_for(self, group: list[int]) -> list[int]:
        return self._leads

    def _grade(self, grades: NDArray[np.void], spans: list[slice]) -> None:
        lively = []
        for span in spans:
            window = self._counts[self._start :][span.start * RATE_HZ : span.stop * RATE_HZ]
            if has_straight_line(window[:, self._leads]):
                grades[span, self._leads] = (0, Level.UNUSABLE, Cause.FLAT)
            else:
                lively.append(span)
        super()._grade(grades, lively)
