"""Chooses the stages of conditioning that a source needs, and runs its samples through them.

Firmware makes the same choice, with `patch_converter`, but has only the kernels' stage.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from device.errors import InputError, UsageError
from device.spans import Block, LeadOff, Missing, Notice, SignalFormat, Span
from firmware_model.codes import COUNTS_PER_MV, FULL_SCALE, LEAD_OFF_MARK, MISSING_MARK, RATE_HZ
from firmware_model.conditioning.converter import (
    MAX_UV_PER_COUNT,
    MIN_UV_PER_COUNT,
    design,
    fits,
    is_narrow,
)
from firmware_model.fields import Array, Records
from firmware_model.host import Leads
from stream.conditioning.integers import ADC, UV_PER_COUNT, Scaler, unscaled_integers
from stream.conditioning.rate_check import RateCheck
from stream.conditioning.scale_search import Piece, ScaleSearch
from stream.profile import Profile, load_profile

Counts = NDArray[np.uint16]

CHUNK_VALUES = 1 << 18  # enough to hide Python's share of the time, and still in the cache
NARROW_SPANS = {2**bits - less for bits in range(8, 13) for less in (0, 1)}  # of 8 to 12 bits
FIRMWARE_RATES_HZ = (
    100, 125, 128, 130, 200, 250, 256, 300, 320, 360, 400, 500, 512, 800, 1000, 1024,
)  # fmt: skip


class Conditioner:
    """Samples in, counts out, both shaped (samples, channels), under 0.25 s later."""

    def __init__(self, format: SignalFormat, profile: Profile, note: Callable[[str], None]) -> None:
        adc, width, uv_per_count = format.adc, len(format.names), _given_uv_per_count(format)
        self._adc, self._no_counts = adc, np.empty((0, width), np.uint16)
        self._rate_check = RateCheck(format.rate_hz, note)
        self._leads: Leads | None = None
        self._scaler: Scaler | None = None
        self._search: ScaleSearch | None = None
        if _is_native(format.rate_hz, adc, uv_per_count):
            return
        rails = profile.rail_low, profile.rail_high
        if adc is None or not fits(adc, uv_per_count):
            self._scaler, self._steps = Scaler(format, rails), _fixed_steps(format)
            self._search = None if self._steps else ScaleSearch(format, note)
            adc, uv_per_count = ADC, UV_PER_COUNT
        self._leads = Leads(width, *design(format.rate_hz, adc, uv_per_count, rails))

    def push(self, samples: Array, mark: int = MISSING_MARK) -> Counts:
        """A NaN in `samples` comes out as `mark`."""
        counts = self._counts(samples, mark)
        self._rate_check.push(counts)
        return counts

    def skip(self, samples: int) -> int:
        """Pass over more of a gap, once 2 s of it are pushed. Returns the marks it is worth."""
        for stage in (self._search, self._scaler):
            if stage:
                stage.position += samples
        marks = self._leads.skip(samples) if self._leads else samples
        self._rate_check.skip(marks)
        return marks

    def finish(self) -> Counts:
        """The counts that were still held back."""
        counts = self._convert(self._search.release() if self._search else [])
        if self._leads:
            counts = np.concatenate([counts, self._leads.finish()])
        self._rate_check.push(counts)
        self._rate_check.finish()
        return counts

    def check(self, samples: Array) -> None:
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

    def _counts(self, samples: Array, mark: int) -> Counts:
        if self._leads is None:
            if samples.dtype.kind == "f":
                samples = np.where(np.isfinite(samples), np.rint(samples), mark)
            return samples.astype(np.uint16, copy=False)
        if self._scaler is None:
            mark = mark if samples.dtype.kind == "f" else 0  # among integers, ABSENT is a reading
            return self._leads.push(unscaled_integers(samples), mark)
        samples = self._scaler.cast(samples)
        if self._search is None:
            return self._convert([Piece(samples, mark, self._steps)])
        return self._convert(self._search.push(samples, mark))

    def _convert(self, pieces: Iterable[Piece]) -> Counts:
        parts = [
            self._leads.push(self._scaler.push(samples, steps), mark)
            for samples, mark, steps in pieces
            if self._leads and self._scaler
        ]
        return parts[0] if len(parts) == 1 else np.concatenate([self._no_counts, *parts])


def condition(samples: Array, format: SignalFormat, profile: Profile | None = None) -> Counts:
    """A whole array at once, as the kernels and the graders would get it."""
    profile = profile or load_profile(format.profile)
    return np.concatenate([*condition_spans([Block(samples)], format, profile, lambda _: None)])


def condition_spans(
    spans: Iterable[Span], format: SignalFormat, profile: Profile, note: Callable[[str], None]
) -> Iterator[Counts]:
    """A whole source's counts, in pieces. A piece may be a view of the source's own block."""
    conditioner = Conditioner(format, profile, note)
    for span in spans:
        if isinstance(span, Notice):
            note(span.text)
        elif isinstance(span, Block):
            conditioner.check(span.samples)
            yield conditioner.push(span.samples)
        else:
            for gap, mark in chunks(span, format):
                yield conditioner.push(gap, mark)
    yield conditioner.finish()


def chunks(span: Block | Missing | LeadOff, format: SignalFormat) -> Iterator[tuple[Array, int]]:
    """Samples in amounts that suit the cache, each with the mark that its NaNs stand for."""
    width = len(format.names)
    size = CHUNK_VALUES // width // RATE_HZ * RATE_HZ
    if isinstance(span, Block):
        for start in range(0, len(span.samples), size):
            yield span.samples[start : start + size], MISSING_MARK
        return
    gap = np.full((min(span.samples, size), width), np.nan)
    mark = LEAD_OFF_MARK if isinstance(span, LeadOff) else MISSING_MARK
    for start in range(0, span.samples, size):
        yield gap[: span.samples - start], mark


def patch_converter(
    rate_hz: float, adc: tuple[int, int], uv_per_count: float | None, profile: Profile
) -> tuple[Records, Array] | None:
    """The constants and the taps that firmware needs for a converter; None if it needs none."""
    if rate_hz not in FIRMWARE_RATES_HZ:
        raise UsageError(
            f"Firmware cannot take {rate_hz:g} Hz; give --rate as one of "
            f"{', '.join(map(str, FIRMWARE_RATES_HZ))}."
        )
    if uv_per_count is None and not is_narrow(adc):
        raise UsageError(
            "Firmware cannot find the scale of a converter of over 12 bits; give --uv-per-count."
        )
    if not fits(adc, uv_per_count):
        raise UsageError(
            f"Firmware cannot take the range {adc[0]}:{adc[1]} at this scale; --adc must have 8 to "
            f"32 bits, and --uv-per-count be from {MIN_UV_PER_COUNT:g} to {MAX_UV_PER_COUNT:g}."
        )
    if _is_native(rate_hz, adc, uv_per_count):
        return None
    return design(rate_hz, adc, uv_per_count, (profile.rail_low, profile.rail_high))


def _fixed_steps(format: SignalFormat) -> tuple[float, ...]:
    """Each channel's mV a step, where no signal can change them; else none."""
    if format.adc and is_narrow(format.adc) and _given_uv_per_count(format) is None:
        return (FULL_SCALE / (format.adc[1] - format.adc[0]) / COUNTS_PER_MV,) * len(format.names)
    steps = tuple(filter(None, format.mv_per_step or ()))
    return steps if format.scale_given and len(steps) == len(format.names) else ()


def _given_uv_per_count(format: SignalFormat) -> float | None:
    """The user's scale, unless it is a millivolt or more for a count of 8 to 12 bits."""
    steps = set(format.mv_per_step or ())
    if not format.scale_given or len(steps) != 1 or not (step := steps.pop()):
        return None
    if format.adc and format.adc[1] - format.adc[0] in NARROW_SPANS and step >= 1:
        return None
    return float(f"{step * 1000:.12g}")  # as it was typed


def _is_native(rate_hz: float, adc: tuple[int, int] | None, uv_per_count: float | None) -> bool:
    """Whether the samples already are the kernels' counts."""
    is_same_scale = uv_per_count in (None, 1000 / COUNTS_PER_MV)
    return is_same_scale and (rate_hz, adc) == (RATE_HZ, (0, FULL_SCALE))
