"""Joins the stages of conditioning."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.errors import InputError
from device.spans import SignalFormat
from firmware_model.codes import COUNTS_PER_MV, FULL_SCALE, MISSING_MARK
from firmware_model.conditioning.converter import design, fits, is_narrow
from firmware_model.host import Leads
from stream.conditioning.converters import given_uv_per_count, is_native
from stream.conditioning.integers import ADC, UV_PER_COUNT, Integers, own_counts
from stream.conditioning.rate_check import RateCheck
from stream.conditioning.scale import Piece, ScaleFinder
from stream.profile import Profile, load_profile

Counts = NDArray[np.uint16]


class Conditioner:
    """Samples in, counts out, both shaped (samples, channels), under 0.25 s later."""

    def __init__(self, format: SignalFormat, profile: Profile, note: Callable[[str], None]) -> None:
        adc, width, uv_per_count = format.adc, len(format.names), given_uv_per_count(format)
        self._adc, self._none = adc, np.empty((0, width), np.uint16)
        self._rate_check = RateCheck(format.rate_hz, note)
        self._leads: Leads | None = None
        self._integers: Integers | None = None
        self._finder: ScaleFinder | None = None
        if is_native(format.rate_hz, adc, uv_per_count):
            return
        rails = profile.rail_low, profile.rail_high
        if adc is None or not fits(adc, uv_per_count):
            self._integers, self._steps = Integers(format, rails), _fixed_steps(format)
            self._finder = None if self._steps else ScaleFinder(format, note)
            adc, uv_per_count = ADC, UV_PER_COUNT
        self._leads = Leads(width, *design(format.rate_hz, adc, uv_per_count, rails))

    def push(self, samples: NDArray[Any], mark: int = MISSING_MARK) -> Counts:
        """A NaN in `samples` comes out as `mark`."""
        counts = self._counts(samples, mark)
        self._rate_check.push(counts)
        return counts

    def skip(self, samples: int) -> int:
        """Pass over more of a gap, once 2 s of it are pushed. Returns the marks it is worth."""
        if self._finder:
            self._finder.skip(samples)
        if self._integers:
            self._integers.position += samples
        marks = self._leads.skip(samples) if self._leads else samples
        self._rate_check.skip(marks)
        return marks

    def finish(self) -> Counts:
        """The counts that were still held back."""
        counts = self._convert(self._finder.release() if self._finder else [])
        if self._leads:
            counts = np.concatenate([counts, self._leads.finish()])
        self._rate_check.push(counts)
        self._rate_check.finish()
        return counts

    def check(self, samples: NDArray[Any]) -> None:
        """Refuse values that the stated converter cannot have given."""
        if self._adc is None or not samples.size:
            return
        low, high = self._adc
        if samples.dtype.kind == "f":  # these pass over NaN, but are slower
            least, most = np.fmin.reduce(samples, axis=None), np.fmax.reduce(samples, axis=None)
        else:
            is_never_low = samples.dtype.kind == "u" and low <= 0
            least, most = 0 if is_never_low else samples.min(), samples.max()
        if least < low or most > high:
            raise InputError(
                f"The value {least if least < low else most:g} is outside the "
                f"{(high - low).bit_length()}-bit range {low} to {high}; "
                "give the converter's true range with --adc (adc= in Python)."
            )

    def _counts(self, samples: NDArray[Any], mark: int) -> Counts:
        if self._leads is None:
            if samples.dtype.kind == "f":
                samples = np.where(np.isfinite(samples), np.rint(samples), mark)
            return samples.astype(np.uint16, copy=False)
        if self._integers is None:
            return self._leads.push(own_counts(samples), mark if samples.dtype.kind == "f" else 0)
        samples = self._integers.typed(samples)
        if self._finder is None:
            return self._convert([Piece(samples, mark, self._steps)])
        return self._convert(self._finder.push(samples, mark))

    def _convert(self, pieces: Iterable[Piece]) -> Counts:
        parts = [
            self._leads.push(self._integers(samples, steps), mark)
            for samples, mark, steps in pieces
            if self._leads and self._integers
        ]
        return parts[0] if len(parts) == 1 else np.concatenate([self._none, *parts])


def _fixed_steps(format: SignalFormat) -> tuple[float, ...]:
    """Each channel's mV a step, where no signal can change them; else none."""
    if format.adc and is_narrow(format.adc) and given_uv_per_count(format) is None:
        return (FULL_SCALE / (format.adc[1] - format.adc[0]) / COUNTS_PER_MV,) * len(format.names)
    steps = tuple(filter(None, format.mv_per_step or ()))
    return steps if format.scale_given and len(steps) == len(format.names) else ()


def condition(
    samples: NDArray[Any], format: SignalFormat, profile: Profile | None = None
) -> Counts:
    """A whole array at once, as the kernels and the graders would get it."""
    conditioner = Conditioner(format, profile or load_profile(format.profile), lambda _: None)
    conditioner.check(samples)
    return np.concatenate([conditioner.push(samples), conditioner.finish()])
