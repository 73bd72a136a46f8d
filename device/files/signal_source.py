"""What a file reader is given, `ReadOptions`, and how it describes its file, a `SignalSource`.

Signals in one file may have different rates. So time is counted in frames, as EDF and WFDB do:
each signal has a whole number of samples, `per_frame`, in every frame.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import Enum, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.files.content import BLOCK_VALUES, native
from device.signal_format import mv_per_unit, signal_format, with_given_scale
from device.spans import Block, SignalFormat, Span

# From samples and their format to whether there are heartbeats, shaped (seconds, channels).
BeatFinder = Callable[[NDArray[Any], SignalFormat], NDArray[np.bool_]]


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a source. Each option overrides what the source says itself.

    `channels` are names, or numbers from 0. `protocol` marks the file as a dump of bytes.
    `find_beats` tells which channels beat, where their names do not say which is the ECG. It is
    passed in because it is `stream.pipeline.beating_seconds`, which this package may not import.
    """

    protocol: str | None = None
    rate_hz: float | None = None
    unit: str | None = None
    adc: tuple[int, int] | None = None
    channels: Sequence[str | int] | str | int | None = None
    uv_per_count: float | None = None
    find_beats: BeatFinder | None = None

    def format(self, rate_hz: float | None, names: Sequence[str]) -> SignalFormat:
        """The format of channels with these names, with the user's range and scale."""
        format = signal_format(rate_hz, len(names), adc=self.adc, names=names)
        return with_given_scale(format, self.unit, self.uv_per_count)


class SignalKind(Enum):
    """What a file states about a signal, beyond its name."""

    UNSTATED = auto()  # nothing
    LEAD = auto()  # it is an ECG lead
    OTHER = auto()  # it is a signal, but no ECG
    INDEX = auto()  # it is no signal: times, row numbers or text


@dataclass(frozen=True)
class Signal:
    """One signal in a file. A stored count stands for `(count - zero) * step` of `unit`."""

    name: str
    unit: str = ""
    step: float = 1.0
    counts_range: tuple[float, float] | None = None
    per_frame: int = 1
    zero: float = 0.0
    kind: SignalKind = SignalKind.UNSTATED

    @property
    def mv_per_count(self) -> float | None:
        """None unless the unit is a voltage."""
        mv = mv_per_unit(self.unit)
        return mv and abs(self.step) * mv


@dataclass(frozen=True)
class Selection:
    """The signals to read, each to be brought from its `stored_per_frame` to `per_frame` samples.

    The first `leads` of them are interpolated. The rest are lead-off flags, whose values are held.
    """

    numbers: list[int]
    stored_per_frame: list[int]
    leads: int

    @property
    def per_frame(self) -> int:
        """The samples in a frame of the fastest lead."""
        return max(self.stored_per_frame[: self.leads])

    def block(self, columns: Sequence[NDArray[Any]], frames: int) -> Block:
        """One block from each signal's samples of the same `frames` frames."""
        length, stretched = frames * self.per_frame, []
        for at, column in enumerate(columns):
            if len(column) == length:
                stretched.append(column)
            elif at >= self.leads:
                stretched.append(column[np.arange(length) * len(column) // length])
            else:
                positions = np.arange(length) * (len(column) / length)
                stretched.append(np.interp(positions, np.arange(len(column)), column))
        return Block(np.stack(stretched, axis=1))

    def blocks(self, columns: Sequence[NDArray[Any]]) -> Iterator[Block]:
        """Blocks from whole signals in memory, up to the last frame that they all reach into."""
        signals = list(zip(columns, self.stored_per_frame, strict=True))
        frames = min(-(-len(column) // per_frame) for column, per_frame in signals)
        length = max(map(len, columns[: self.leads]))
        block_frames = max(BLOCK_VALUES // sum(self.stored_per_frame), 1)
        for start in range(0, frames, block_frames):
            count, parts = min(block_frames, frames - start), []
            for column, per_frame in signals:
                part = column[start * per_frame : (start + count) * per_frame]
                parts.append(np.pad(part, (0, count * per_frame - len(part)), "edge"))
            yield Block(native(self.block(parts, count).samples[: length - start * self.per_frame]))


@dataclass(frozen=True)
class SignalSource:
    """The signals in a file, and `read`, which gives the spans of any selection of them.

    `frames` is the length with gaps, if known. `inferred` lists in words what the reader had to
    work out. With `numbered`, annotation files refer to the signals by their places in `signals`.
    """

    signals: Sequence[Signal]
    frame_hz: float
    read: Callable[[Selection], Iterator[Span]]
    frames: float | None
    start: datetime | None = None
    inferred: Sequence[str] = ()
    numbered: bool = False

    def select(self, leads: Sequence[int], flags: Sequence[int] = ()) -> Selection:
        """The selection of the signals with these numbers."""
        numbers = [*leads, *flags]
        return Selection(numbers, [self.signals[n].per_frame for n in numbers], len(leads))


def first_rows(spans: Iterator[Span], count: int, width: int) -> NDArray[np.float64]:
    """Up to `count` samples from the start, without the gaps."""
    blocks = [np.empty((0, width))]
    for span in spans:
        if isinstance(span, Block):
            blocks.append(span.samples[:count])
            if not (count := count - len(blocks[-1])):
                break
    return np.concatenate(blocks, dtype=np.float64)
