"""What a reader hands over: the signals that a file describes, and a way to read any of them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import Enum, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.signal_format import mv_per_unit
from device.spans import Block, Span

BLOCK_VALUES = 1 << 18


class Kind(Enum):
    """What a file states about a signal, beyond its name. INDEX is its times or its text."""

    OPEN = auto()
    LEAD = auto()
    OTHER = auto()
    INDEX = auto()


@dataclass(frozen=True)
class Signal:
    """`step` is `unit`s in a stored count, and `zero` is the count that stands for none."""

    name: str
    unit: str = ""
    step: float = 1.0
    counts_range: tuple[float, float] | None = None
    per_frame: int = 1
    zero: float = 0.0
    kind: Kind = Kind.OPEN

    @property
    def mv_per_count(self) -> float | None:
        """None unless the unit is a voltage."""
        mv = mv_per_unit(self.unit)
        return mv and abs(self.step) * mv


@dataclass(frozen=True)
class Selection:
    """The signals to read, all brought to `per_frame` samples a frame.

    The last `flags` of them are states, which are held and not interpolated.
    """

    numbers: list[int]
    per_frame: int
    flags: int = 0

    def block(self, columns: Sequence[NDArray[Any]], frames: int) -> Block:
        """Join each signal's samples of the same `frames` frames."""
        length, stretched = frames * self.per_frame, []
        for at, column in enumerate(columns):
            if len(column) == length:
                stretched.append(column)
            elif at >= len(columns) - self.flags:
                stretched.append(column[np.arange(length) * len(column) // length])
            else:
                positions = np.arange(length) * (len(column) / length)
                stretched.append(np.interp(positions, np.arange(len(column)), column))
        return Block(np.stack(stretched, axis=1))

    def blocks(self, columns: Sequence[NDArray[Any]], per_frame: Sequence[int]) -> Iterator[Block]:
        """Whole signals in memory, to the end of the last frame that they all reach into."""
        frames = min(-(-len(c) // each) for c, each in zip(columns, per_frame, strict=True))
        left = max(map(len, columns[: len(columns) - self.flags]))
        step = max(BLOCK_VALUES // sum(per_frame), 1)
        for start in range(0, frames, step):
            count = min(step, frames - start)
            parts = [
                c[start * n : (start + count) * n] for c, n in zip(columns, per_frame, strict=True)
            ]
            parts = [
                np.pad(p, (0, count * n - len(p)), "edge")
                for p, n in zip(parts, per_frame, strict=True)
            ]
            yield Block(native(self.block(parts, count).samples[: left - start * self.per_frame]))


@dataclass(frozen=True)
class Source:
    """`frames` is the length with gaps, if known. `inferred` is what reading it took, in words.

    Where the signals are `numbered`, annotations refer to them by their places here.
    """

    signals: Sequence[Signal]
    frame_hz: float
    read: Callable[[Selection], Iterator[Span]]
    frames: float | None
    start: datetime | None = None
    inferred: Sequence[str] = ()
    numbered: bool = False

    def select(self, numbers: Sequence[int], flags: Sequence[int] = ()) -> Selection:
        """These signals at the rate of the fastest, and then the flags."""
        per_frame = max(self.signals[number].per_frame for number in numbers)
        return Selection([*numbers, *flags], per_frame, len(flags))


def first_rows(spans: Iterator[Span], count: int, width: int) -> NDArray[np.float64]:
    """Up to `count` samples from the start, without the gaps."""
    blocks = [np.empty((0, width))]
    for span in spans:
        if isinstance(span, Block):
            blocks.append(span.samples[:count])
            if not (count := count - len(blocks[-1])):
                break
    return np.concatenate(blocks, dtype=np.float64)


def native(samples: NDArray[Any]) -> NDArray[Any]:
    """The samples in a type that compiled code takes."""
    if samples.dtype.kind == "b" or (samples.dtype.kind == "f" and samples.itemsize not in (4, 8)):
        return samples.astype(np.float64)
    return samples.astype(samples.dtype.newbyteorder("="), copy=False)
