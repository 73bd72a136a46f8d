"""Works out each second's features, and keeps those of the last six seconds in a ring of rows."""

from firmware_model.arithmetic import log_byte
from firmware_model.compiler import i16, kernel, local_array, u8, u16, u32
from firmware_model.fields import Array
from firmware_model.learned.bands import SMOOTH_LENGTH, band_features, hf_features, smooth_second
from firmware_model.learned.beats import find_beats, skip_beats
from firmware_model.learned.features import FRAMES, SECONDS_KEPT, Features, GraderState
from firmware_model.learned.shapes import shape_features
from firmware_model.learned.waves import wave_features


@kernel
def extract_features(grader: GraderState, samples: Array, is_continuous: bool, row: int) -> None:
    """Fill a row, but for the two features that `add_extent` adds.

    `is_continuous` says that the second before had samples, so that the filters can carry on.
    """
    smooth, hum = local_array(i16, SMOOTH_LENGTH), local_array(u16, FRAMES)
    features = grader.features[row]
    hf_features(samples, features)
    smooth_second(grader, samples, is_continuous, smooth, hum, features)
    band_features(smooth, hum, features)
    shape_features(grader, smooth, features)
    find_beats(grader.detector, smooth, row, features)
    wave_features(grader, is_continuous, smooth, features)


@kernel
def add_extent(features: Features, span: int, wander: int) -> None:
    """How many counts the second's readings span, and how far its baseline has moved."""
    features.span, features.wander = log_byte(7 * span), log_byte(wander >> 2)


@kernel
def skip_second(grader: GraderState, row: int) -> None:
    """Move on by a second that has no samples."""
    skip_beats(grader.detector, row)
    discard_features(grader.features[row])


@kernel
def discard_features(features: Features) -> None:
    """Keep a row from the network. Any other has at least one deflection."""
    features.deflections = 0


@kernel
def has_features(grader: GraderState, row: int) -> bool:
    """Whether the row's second had samples, and was not flat."""
    return grader.features[row].deflections != 0


@kernel
def row_of(second: int) -> int:
    """The row that holds a second."""
    return u8(u32(second) % u32(SECONDS_KEPT))


@kernel
def row_before(row: int) -> int:
    """The row that holds the second before this row's."""
    return u8(row - 1 if row else SECONDS_KEPT - 1)
