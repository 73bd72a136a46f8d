"""A source's spans as the conditioner takes them."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.spans import Block, LeadOff, Missing, Notice, SignalFormat, Span
from firmware_model.codes import LEAD_OFF_MARK, MISSING_MARK, RATE_HZ
from stream.conditioning.conditioner import Conditioner, Counts
from stream.profile import Profile

CHUNK_VALUES = 1 << 18  # enough to hide Python's share of the time, and still in the cache


def chunks(
    span: Block | Missing | LeadOff, format: SignalFormat
) -> Iterator[tuple[NDArray[Any], int]]:
    """Samples in amounts that suit the cache, each with the mark that its NaNs stand for."""
    width = len(format.names)
    size = CHUNK_VALUES // width // RATE_HZ * RATE_HZ
    if isinstance(span, Block):
        for start in range(0, len(span.samples), size):
            yield span.samples[start : start + size], MISSING_MARK
        return
    nothing = np.full((min(span.samples, size), width), np.nan)
    mark = LEAD_OFF_MARK if isinstance(span, LeadOff) else MISSING_MARK
    for start in range(0, span.samples, size):
        yield nothing[: span.samples - start], mark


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
            for nothing, mark in chunks(span, format):
                yield conditioner.push(nothing, mark)
    yield conditioner.finish()
