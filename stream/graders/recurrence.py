"""El-Khoribi and El-Sari: recurrence measures of the vectorcardiogram's sub-bands, and a vote.

The paper gives no depth, radius or test for a straight line. The first two were chosen by
validation (`benchmarks.papers`). A line is straight if it does not move for half a second.
"""

import re
from collections.abc import Sequence
from itertools import product

import numpy as np
import pywt
from numpy.typing import NDArray

from device.compiled import compiled
from device.errors import InputError
from device.signal_format import TWELVE_LEADS
from firmware_model.codes import FULL_SCALE, RATE_HZ, Cause, Level
from firmware_model.fields import Records
from stream.conditioning import Counts
from stream.graders.spectral import Signal, butterworth
from stream.graders.windowed import WindowGrader, WindowMethod
from stream.profile import Profile

WINDOW_S = 10
BAND_HZ = (1, 120)
FILTER_ORDER = 5
STRAIGHT_SAMPLES = RATE_HZ // 2
WAVELET = "db7"
DEPTH = 3
RADIUS = 0.03  # of the diagonal of the box around a trajectory
SHORTEST_LINE = 2
MEASURES = ("RR", "DET", "Lmax", "LAM", "ENTR", "TT")
FEATURES = tuple(f"{name}_{band}" for band, name in product(range(2**DEPTH), MEASURES))

DOWER_LEADS = ("V1", "V2", "V3", "V4", "V5", "V6", "I", "II")
INVERSE_DOWER = np.array(
    [
        [-0.172, -0.074, 0.122, 0.231, 0.239, 0.194, 0.156, -0.010],
        [0.057, -0.019, -0.106, -0.022, 0.041, 0.048, -0.227, 0.887],
        [-0.229, -0.310, -0.246, -0.063, 0.055, 0.108, 0.022, 0.102],
    ]
)

LEAD_SPELLINGS = (
    {lead.lower(): lead for lead in TWELVE_LEADS}
    | {f"{prefix}{lead.lower()}": lead for prefix in ("ml", "d") for lead in TWELVE_LEADS[:3]}
    | {f"c{number}": f"V{number}" for number in range(1, 7)}  # the IEC's chest electrodes
)
NAME_FILLER = re.compile(r"mdc|ecg|ekg|lead|ref|wct|[(\[].*[)\]]|(?<![a-z])[muµ]v$|[\W_]")


def find_leads(names: Sequence[str]) -> dict[str, int]:
    """The channel of each standard lead among `names`: "II", "ECG II" or "lead_ii (mV)"."""
    found: dict[str, int] = {}
    for channel, name in enumerate(names):
        if lead := LEAD_SPELLINGS.get(NAME_FILLER.sub("", name.lower())):
            found.setdefault(lead, channel)
    return found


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


def recurrence_measures(trajectory: Signal, radius: float) -> Signal:
    """MEASURES of the recurrence plot of a trajectory shaped (3, points).

    Two points within `radius` recur. The main diagonal is left out of every count. A measure with
    nothing to count is zero.
    """
    points = trajectory.shape[1]
    diagonal, vertical = _line_counts(np.ascontiguousarray(trajectory), radius)
    recurrent = max(np.arange(points + 1) @ vertical, 1)
    lengths = np.arange(SHORTEST_LINE, points + 1)
    rate = (vertical[1] + lengths @ vertical[SHORTEST_LINE:]) / points**2
    diagonal, vertical = diagonal[SHORTEST_LINE:], vertical[SHORTEST_LINE:]
    shares = diagonal[diagonal > 0] / max(diagonal.sum(), 1)
    return np.array(
        [
            rate,
            lengths @ diagonal / recurrent,
            lengths[diagonal > 0].max(initial=0),
            lengths @ vertical / recurrent,
            -shares @ np.log(shares),
            lengths @ vertical / max(vertical.sum(), 1),
        ]
    )


@compiled
def _line_counts(trajectory: Signal, radius: float) -> NDArray[np.int64]:
    """How many diagonal (row 0) and vertical (row 1) lines there are of each length.

    The plot is symmetric, so its rows are its columns, and only one row need be stored.
    """
    x, y, z = trajectory[0], trajectory[1], trajectory[2]
    points = len(x)
    counts = np.zeros((2, points + 1), np.int64)
    recurs = np.zeros(points + 1, np.bool_)  # the last stays False, and ends every line
    open_diagonals = np.zeros(points + 1, np.int64)  # by distance from the main diagonal
    for i in range(points):
        for j in range(points):
            recurs[j] = (x[j] - x[i]) ** 2 + (y[j] - y[i]) ** 2 + (z[j] - z[i]) ** 2 <= radius**2
        recurs[i] = False
        run = 0
        for j in range(points + 1):
            if recurs[j]:
                run += 1
            elif run:
                counts[1, run] += 1
                run = 0
        for offset in range(1, points + 1 - i):
            if recurs[i + offset]:
                open_diagonals[offset] += 1
            elif open_diagonals[offset]:
                counts[0, open_diagonals[offset]] += 2  # and its mirror image
                open_diagonals[offset] = 0
    return counts


METHOD = WindowMethod("recurrence", WINDOW_S, 6, len(FEATURES), features, dower_channels)


class RecurrenceGrader(WindowGrader):
    """All standard leads share one grade. Any other channel keeps its `patch` grade."""

    method = METHOD

    def __init__(self, profile: Profile, names: Sequence[str]) -> None:
        super().__init__(profile, names)
        self._leads = list(find_leads(names).values())

    def _graded_channels(self, group: list[int]) -> list[int]:
        return self._leads

    def _grade(self, grades: Records, spans: list[slice]) -> None:
        """A straight line in any lead rejects a window at once. The trees grade the rest."""
        undecided = []
        for span in spans:
            window = self._counts[self._start :][span.start * RATE_HZ : span.stop * RATE_HZ]
            if has_straight_line(window[:, self._leads]):
                grades[span, self._leads] = (0, Level.UNUSABLE, Cause.FLAT)
            else:
                undecided.append(span)
        super()._grade(grades, undecided)
