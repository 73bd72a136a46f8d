"""Conditioning as the laptop runs it. It compiles apart, so a 512 Hz, 12-bit stream never waits."""

import numpy as np
from numpy.typing import NDArray

from firmware_model.codes import MISSING_MARK
from firmware_model.compiler import entry, u32
from firmware_model.conditioning.design import window_length
from firmware_model.conditioning.records import ABSENT, POSITION_BITS, Lead
from firmware_model.conditioning.step import condition_lead, counts_owed
from firmware_model.fields import Array, Records, layout

LEAD = layout(Lead)
CAPACITY = 2048


@entry
def run(
    converter: Array,
    table: Array,
    leads: Array,
    windows: Array,
    samples: Array,
    mark: int,
    ending: bool,
    counts: Array,
) -> int:
    """`samples` has a row for each channel, and `counts` is interleaved. Returns its length."""
    width, count = u32(len(leads)), u32(samples.shape[1])
    room = counts_owed(converter[0], leads[0]) if ending else u32(len(counts) // width)
    made = u32(0)
    for c in range(width):
        _, made = condition_lead(
            converter[0], table, leads[c], windows[c], samples[c], u32(1), count, mark,
            counts[c:], width, room,
        )  # fmt: skip
    return made


class Leads:
    """One recording's state, for a converter and a table from `design`."""

    def __init__(self, channel_count: int, converter: Records, table: Array) -> None:
        converter = converter.copy()
        converter["capacity"] *= max(1, CAPACITY // int(converter["capacity"][0]))
        self._leads = np.zeros(channel_count, LEAD)
        self._windows = np.zeros((channel_count, window_length(converter)), np.int16)
        self._arguments = converter, table, self._leads, self._windows
        self._taps, self._cell, self._step = (
            int(converter[k][0]) for k in ("taps", "cell", "step")
        )

    def push(self, samples: NDArray[np.int32], mark: int) -> NDArray[np.uint16]:
        """Counts shaped (samples, channels), from samples shaped (channels, samples)."""
        return self._run(samples, mark, False)

    def finish(self) -> NDArray[np.uint16]:
        """The counts that were waiting for later samples."""
        nothing = np.full((len(self._leads), self._taps), ABSENT, np.int32)
        return self._run(nothing, MISSING_MARK, True)

    def skip(self, samples: int) -> int:
        """Deep in a gap only the clocks move. Returns how many counts `samples` more would make."""
        leads, half = self._leads, self._taps // 2 << POSITION_BITS
        first_tap, filled = (int(leads["position"][0]) + half) % 2**64, int(leads["filled"][0])
        made = -((first_tap - (filled + samples << POSITION_BITS)) // self._step)
        in_cell = (filled + samples) % self._cell
        first_tap += made * self._step - (filled + samples - in_cell << POSITION_BITS)
        self._windows[:] = self._windows[:, [self._taps - 2 + filled]]
        leads["position"], leads["had_flags"] = (first_tap - half) % 2**64, 1
        leads["filled"] = leads["in_cell"] = in_cell
        return made

    def _run(self, samples: NDArray[np.int32], mark: int, ending: bool) -> NDArray[np.uint16]:
        room = (samples.shape[1] << POSITION_BITS) // self._step + 2
        counts = np.empty((room, len(self._leads)), np.uint16)
        return counts[: run(*self._arguments, samples, mark, ending, counts.reshape(-1))]
