"""The library on an emulated core, driven through its C functions as firmware would drive it."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from firmware_model.codes import LEAD_OFF_MARK, MISSING_MARK, RATE_HZ
from firmware_model.port.emulator import Emulator
from firmware_model.port.layout import Counts, Records, minute_report, second_report, state_record
from firmware_model.port.outcome import Outcome
from firmware_model.port.targets import Target

MARKED = {MISSING_MARK: "gap", LEAD_OFF_MARK: "lead_off"}
BLOCK_SAMPLES = 32


class EmulatedPatch:
    """One recording's state in the RAM of a core that runs `image`, the linked library."""

    def __init__(self, image: bytes, target: Target, channels: int) -> None:
        self.core = Emulator(image, target)
        self.channels = channels
        self.worst_call_instructions = 0
        self._layout = state_record(channels)
        self._reports = {"second": second_report(channels), "minute": minute_report(channels)}
        self._state = self.core.allocate(self._layout.itemsize)
        self._block_end = self.core.allocate(2 * RATE_HZ * channels) + 2 * RATE_HZ * channels
        self._report_at = {
            kind: self.core.allocate(r.itemsize) for kind, r in self._reports.items()
        }
        self.reset()

    def reset(self) -> None:
        self._call("init")
        self._received = {kind: bytearray() for kind in self._reports}

    def feed(self, counts: Counts, block_samples: int = BLOCK_SAMPLES) -> None:
        """Push `counts`, shaped (samples, channels). Marks in every channel are noted instead."""
        for mark, run in _runs(counts):
            done = 0
            while done < len(run):
                if mark:
                    done += self._call(MARKED[mark], len(run) - done)
                else:
                    block = run[done : done + min(block_samples, RATE_HZ)]
                    self.core.write(self._block_end - block.nbytes, block.tobytes())
                    done += self._call("push", self._block_end - block.nbytes, len(block))
                self._collect()

    def finish(self) -> None:
        self._call("finish")
        self._collect()

    def reports(self, kind: str) -> Records:
        """Every "second" or "minute" report so far."""
        return np.frombuffer(bytes(self._received[kind]), self._reports[kind])

    def outcome(self) -> Outcome:
        state, seconds, minutes = self.state, self.reports("second"), self.reports("minute")
        return Outcome(seconds, minutes, self._call("class"), state["shared"], state["channel"][0])

    @property
    def state(self) -> Records:
        """A copy, as an array of one record."""
        data = self.core.read(self._state, self._layout.itemsize)
        return np.frombuffer(bytearray(data), self._layout)

    @state.setter
    def state(self, state: Records) -> None:
        self.core.write(self._state, state.tobytes())

    def _collect(self) -> None:
        for kind, address in self._report_at.items():
            if self._call(f"read_{kind}", address):
                self._received[kind] += self.core.read(address, self._reports[kind].itemsize)

    def _call(self, function: str, *arguments: int) -> int:
        before = self.core.instructions
        result = self.core.call(f"patchsqi_{function}", self._state, *arguments)
        spent = self.core.instructions - before
        self.worst_call_instructions = max(self.worst_call_instructions, spent)
        return result


def _runs(counts: Counts) -> Iterator[tuple[int, Counts]]:
    """Stretches in which every channel holds one mark, and with mark 0 the stretches between."""
    marks = np.zeros(len(counts), np.int32)
    for mark in MARKED:
        marks[(counts == mark).all(axis=1)] = mark
    starts = np.flatnonzero(np.diff(marks, prepend=-1)).tolist()
    for start, stop in pairwise([*starts, len(counts)]):
        yield int(marks[start]), counts[start:stop]
