"""Joins the stages of conditioning."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.errors import InputError
from device.spans import SignalFormat
from firmware_model.codes import FULL_SCALE, MISSING_MARK, RATE_HZ
from stream.conditioning.flagging import Flagger
from stream.conditioning.quantising import Quantiser
from stream.conditioning.resampling import Resampler
from stream.conditioning.scale import Piece, ScaleFinder, fixed_scale
from stream.profile import Profile, load_profile

Counts = NDArray[np.uint16]


class Conditioner:
    """Samples in, counts out, both shaped (samples, channels), under 0.25 s later."""

    def __init__(self, format: SignalFormat, profile: Profile, note: Callable[[str], None]) -> None:
        self._adc, width = format.adc, len(format.names)
        self._none = np.empty((0, width), np.uint16)
        self._native = format.rate_hz == RATE_HZ and format.adc == (0, FULL_SCALE)
        self._scale = ScaleFinder(format, note)
        self._flagger = Flagger(format, profile)
        self._resampler = Resampler(format.rate_hz, width)
        self._quantiser = Quantiser(width, profile, follow_offset=fixed_scale(format) is None)

    def push(self, samples: NDArray[Any], mark: int = MISSING_MARK) -> Counts:
        """A NaN in `samples` comes out as `mark`."""
        if not self._native:
            return self._convert(self._scale.push(samples, mark))
        if samples.dtype.kind == "f":
            samples = np.where(np.isfinite(samples), np.rint(samples), mark)
        return samples.astype(np.uint16, copy=False)

    def finish(self) -> Counts:
        if self._native:
            return self._none
        held = self._convert(self._scale.finish())
        return np.concatenate([held, self._quantiser.push(*self._resampler.finish(), ending=True)])

    def check(self, samples: NDArray[Any]) -> None:
        """Refuse values that the stated converter cannot have given."""
        if self._adc is None or not samples.size:
            return
        low, high = self._adc
        if samples.dtype.kind == "f":  # these pass over NaN, but are slower
            least, most = np.fmin.reduce(samples, axis=None), np.fmax.reduce(samples, axis=None)
        else:
            least, most = samples.min(), samples.max()
        if least < low or most > high:
            raise InputError(
                f"The value {least if least < low else most:g} is outside the "
                f"{(high - low).bit_length()}-bit range {low} to {high}; "
                "give the converter's true range with --adc (adc= in Python)."
            )

    def _convert(self, pieces: list[Piece]) -> Counts:
        parts = [self._quantiser.push(*self._resampler.push(*self._flagger(p))) for p in pieces]
        return parts[0] if len(parts) == 1 else np.concatenate([self._none, *parts])


def condition(
    samples: NDArray[Any], format: SignalFormat, profile: Profile | None = None
) -> Counts:
    """A whole array at once, as the kernels and the graders would get it."""
    conditioner = Conditioner(format, profile or load_profile(format.profile), lambda _: None)
    conditioner.check(samples)
    return np.concatenate([conditioner.push(samples), conditioner.finish()])
