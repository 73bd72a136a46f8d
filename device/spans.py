"""The one form that every source takes: a format, then blocks, gaps and lead-off in time order.

A `Recording` is a finite source of such spans. The report reads it a second time for its
waveforms, which the last part of this module makes possible for pipes and across processes.
"""

import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

MAX_CHANNELS = 16
MIN_RATE_HZ = 50
MAX_RATE_HZ = 32_000
MAX_FILE_RATE_HZ = 192_000  # the highest rate of a sound card
MAX_GAP_S = 31 * 86_400
# The date that stands in where a source gives only the time of day at which it starts.
NO_DATE = date(1900, 1, 1)


@dataclass(frozen=True)
class SignalFormat:
    """What the numbers in a source's blocks mean.

    `mv_per_step` is each channel's millivolts per unit of the blocks, None where unknown; the
    scale is then found from the signal. `adc` is the converter's range, where the protocol or
    the user vouches for it: a value beyond it is an error. `header_range` is each channel's range
    as a file header claims it, in the blocks' units: reaching it counts as saturation only if the
    signal stays there. `profile` names the default profile for this kind of source. With
    `scale_given`, the user stated `mv_per_step`, and it is used whatever the signal suggests.
    """

    rate_hz: float
    names: tuple[str, ...]
    mv_per_step: tuple[float | None, ...] | None = None
    adc: tuple[int, int] | None = None
    header_range: tuple[tuple[float, float] | None, ...] | None = None
    start: datetime | None = None
    profile: str = "generic"
    scale_given: bool = False


@dataclass(frozen=True)
class Block:
    """Consecutive samples, shaped (samples, channels), of any real type. NaN is a lost sample."""

    samples: NDArray[Any]


@dataclass(frozen=True)
class Missing:
    """Sample times at which nothing arrived."""

    samples: int


@dataclass(frozen=True)
class LeadOff:
    """Sample times at which the device itself said that an electrode was off."""

    samples: int


@dataclass(frozen=True)
class Notice:
    """One sentence for the user: something inferred, repaired or restarted. It takes no time."""

    text: str


Span = Block | Missing | LeadOff | Notice


def length(span: Span) -> int:
    """How many sample times a span lasts."""
    if isinstance(span, Notice):
        return 0
    return len(span.samples) if isinstance(span, Block) else span.samples


def part(span: Span, start: int, stop: int) -> Span:
    """The sample times from `start` up to `stop` of a span."""
    if isinstance(span, Notice):
        return span
    if isinstance(span, Block):
        return Block(span.samples[start:stop])
    return type(span)(min(stop, span.samples) - start)


def truncated(spans: Iterable[Span], samples: float) -> Iterator[Span]:
    """The spans of the first `samples` sample times, which is a whole number or infinity."""
    for span in spans:
        if length(span) >= samples:
            yield part(span, 0, int(samples))
            return
        samples -= length(span)
        yield span


def joined_blocks(
    spans: Iterable[Span], is_enough: Callable[[list[NDArray[Any]], int], bool]
) -> Iterator[Span]:
    """The same spans, with consecutive blocks joined until `is_enough(their arrays, rows)`."""
    run: list[NDArray[Any]] = []
    rows = 0
    for span in chain(spans, [None]):
        if isinstance(span, Block):
            run.append(span.samples)
            rows += len(span.samples)
        if rows and (not isinstance(span, Block) or is_enough(run, rows)):
            yield Block(np.concatenate(run) if len(run) > 1 else run[0])
            run, rows = [], 0
        if span and not isinstance(span, Block):
            yield span


@dataclass(frozen=True)
class Recording:
    """A finite source. Each call of `spans` reads it from the start, unless it is a pipe.

    `samples` is the length in sample times with gaps, exact where a header tells it and else
    estimated. `files` are all the files that it is read from, which no output may replace.
    `signal_numbers` are the channels' own numbers in a WFDB record.
    """

    name: str
    format: SignalFormat
    spans: Callable[[], Iterator[Span]]
    samples: int | None = None
    files: tuple[str, ...] = ()
    rereadable: bool = True
    signal_numbers: tuple[int, ...] | None = None


@dataclass(frozen=True)
class Reopened:
    """A `Recording.spans` that opens the source anew, and so can be sent to another process."""

    open: Callable[[], Recording]

    def __call__(self) -> Iterator[Span]:
        return self.open().spans()


def portable(recording: Recording) -> Recording:
    """A copy that can be pickled. It has no spans, unless they are `Reopened`."""
    if isinstance(recording.spans, Reopened):
        return recording
    return replace(recording, spans=partial(iter, ()), rereadable=False)


@contextmanager
def spooled(recording: Recording) -> Iterator[Recording]:
    """The recording, made rereadable. A pipe's spans go to an unnamed temporary file."""
    if recording.rereadable:
        yield recording
        return
    with tempfile.TemporaryFile() as spool:
        unread, stored = recording.spans(), 0

        def spans() -> Iterator[Span]:
            nonlocal stored
            spool.seek(0)
            for _ in range(stored):
                yield pickle.load(spool)
            for span in unread:
                pickle.dump(span, spool, pickle.HIGHEST_PROTOCOL)
                stored += 1
                yield span

        yield replace(recording, spans=spans, rereadable=True)
