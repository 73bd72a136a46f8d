"""The library on an emulated core, driven through its C functions as firmware would drive it."""

import numpy as np

from firmware_model.codes import LEAD_OFF_MARK, MISSING_MARK, RATE_HZ
from firmware_model.fields import Records
from firmware_model.port.emulator import Emulator
from firmware_model.port.layout import Configuration, Samples, minute_report, second_report
from firmware_model.port.outcome import Outcome, runs
from firmware_model.port.targets import Target

MARKED = {MISSING_MARK: "gap", LEAD_OFF_MARK: "lead_off"}
BLOCK_SAMPLES = 32


class EmulatedPatch:
    """One recording's state in the RAM of a core that runs `image`, the linked library."""

    def __init__(self, image: bytes, target: Target, configuration: Configuration) -> None:
        channels = configuration.channels
        self.core, self.configuration = Emulator(image, target), configuration
        self.worst_call_instructions = 0
        self._layout = configuration.state
        self._reports = {"second": second_report(channels), "minute": minute_report(channels)}
        self._state = self.core.allocate(self._layout.itemsize)
        self._block_end = self.core.allocate(4 * RATE_HZ * channels) + 4 * RATE_HZ * channels
        self._report_at = {
            kind: self.core.allocate(r.itemsize) for kind, r in self._reports.items()
        }
        self.reset()

    def reset(self) -> None:
        """Begin a recording."""
        self._call("init")
        self._received = {kind: bytearray() for kind in self._reports}

    def feed(self, samples: Samples, block_samples: int = BLOCK_SAMPLES) -> None:
        """Push them in blocks. Marks in every channel are noted instead."""
        push = "push_raw" if self.configuration.front_end else "push"
        for mark, run in runs(samples):
            done = 0
            while done < len(run):
                if mark:
                    done += self._call(MARKED[mark], len(run) - done)
                else:
                    block = run[done : done + min(block_samples, RATE_HZ)]
                    self.core.write(self._block_end - block.nbytes, block.tobytes())
                    done += self._call(push, self._block_end - block.nbytes, len(block))
                self._collect()

    def finish(self) -> None:
        """End the recording."""
        self._call("finish")
        self._collect()

    def reports(self, kind: str) -> Records:
        """Every "second" or "minute" report so far."""
        return np.frombuffer(bytes(self._received[kind]), self._reports[kind])

    def outcome(self) -> Outcome:
        """What the run has left behind."""
        found = self.reports("second"), self.reports("minute"), self._call("class")
        if not self.configuration.method.is_whole:
            return Outcome(*found)
        state = self.state
        state["shared"]["flags"] = 0
        return Outcome(*found, self._call("verdict"), (state["shared"], state["channels"][0]))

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
            while self._call(f"read_{kind}", address):
                self._received[kind] += self.core.read(address, self._reports[kind].itemsize)

    def _call(self, function: str, *arguments: int) -> int:
        before = self.core.instructions
        result = self.core.call(f"patchsqi_{function}", self._state, *arguments)
        spent = self.core.instructions - before
        self.worst_call_instructions = max(self.worst_call_instructions, spent)
        return result
