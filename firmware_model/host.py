"""The kernels as the laptop runs them: a block of samples in, arrays of reports out."""

import numpy as np
from numpy.typing import NDArray

from firmware_model.bayes import bayes_class
from firmware_model.codes import RATE_HZ
from firmware_model.compiler import Array, entry
from firmware_model.records import CHANNEL, MINUTE, SECOND, SHARED
from firmware_model.step import MINUTE_READY, SECOND_READY, close_second, finish, take_samples

Records = NDArray[np.void]
NO_SAMPLES = np.empty(0, np.uint16)


@entry
def run(
    shared: Array,
    channels: Array,
    settings: Array,
    network: Array,
    samples: Array,
    ending: bool,
    seconds: Array,
    minutes: Array,
) -> tuple[int, int, int]:
    """Returns how many seconds and minutes it reported, and the Bayes class so far."""
    width = len(channels)
    done, count, new_seconds, new_minutes = 0, len(samples) // width, 0, 0
    while done < count or ending:
        if done < count:
            done += take_samples(shared[0], channels, samples[done * width :], count - done)
            if shared[0].filled < RATE_HZ:
                continue
            ready = close_second(shared[0], channels, settings[0], network[0])
        else:
            ready, ending = finish(shared[0], channels, settings[0], network[0]), False
        if ready & SECOND_READY:
            for c in range(width):
                seconds[new_seconds, c] = channels[c].second
            new_seconds += 1
        if ready & MINUTE_READY:
            for c in range(width):
                minutes[new_minutes, c] = channels[c].minute
            new_minutes += 1
    return new_seconds, new_minutes, bayes_class(shared[0], settings[0])


class Kernels:
    """One recording's state. `settings` and `network` are arrays of one record each."""

    def __init__(self, channel_count: int, settings: Records, network: Records) -> None:
        self.shared = np.zeros(1, SHARED)
        self.channels = np.zeros(channel_count, CHANNEL)
        self.bayes_class = 0
        self._constants = settings, network

    def push(self, counts: NDArray[np.uint16]) -> tuple[Records, Records]:
        """The SECOND and MINUTE records that `counts`, shaped (samples, channels), complete."""
        return self._run(counts, ending=False)

    def finish(self) -> tuple[Records, Records]:
        return self._run(NO_SAMPLES, ending=True)

    def _run(self, counts: NDArray[np.uint16], ending: bool) -> tuple[Records, Records]:
        samples = np.ascontiguousarray(counts, np.uint16).reshape(-1)
        samples.flags.writeable = False  # one compiled version serves both kinds of array
        room, width = len(counts) // RATE_HZ + 1, len(self.channels)
        seconds, minutes = (
            np.empty((room, width), SECOND),
            np.empty((room // 60 + 1, width), MINUTE),
        )
        new_seconds, new_minutes, self.bayes_class = run(
            self.shared, self.channels, *self._constants, samples, ending, seconds, minutes
        )
        return seconds[:new_seconds], minutes[:new_minutes]
