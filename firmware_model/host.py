"""The kernels as the laptop runs them: a block of samples in, arrays of reports out."""

import numpy as np
from numpy.typing import NDArray

from firmware_model.codes import RATE_HZ
from firmware_model.compiler import entry
from firmware_model.fields import Array, Records
from firmware_model.learned.traits import gather_inputs, row_before
from firmware_model.records import CHANNEL, INPUTS, NETWORK, SECOND, SHARED
from firmware_model.saadi.bayes import bayes_class
from firmware_model.saadi.state import MINUTE
from firmware_model.step import MINUTE_READY, SECOND_READY, close_second, finish, take_samples

NO_SAMPLES = np.empty(0, np.uint16)
NO_INPUTS = np.empty((0, 0, 0), np.int16)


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
    inputs: Array,
) -> tuple[int, int, int]:
    """Returns how many seconds and minutes it reported, and the Bayes class so far.

    Unless `inputs` is empty, it gets what the network was given for each second.
    """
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
            newest = row_before(shared[0].newest)
            for c in range(width if len(inputs) else 0):
                if channels[c].has_traits[row_before(newest)]:
                    gather_inputs(channels[c], newest, inputs[new_seconds, c])
            new_seconds += 1
        if ready & MINUTE_READY:
            for c in range(width):
                minutes[new_minutes, c] = channels[c].saadi.minute
            new_minutes += 1
    return new_seconds, new_minutes, bayes_class(shared[0].totals, settings[0])


class Kernels:
    """One recording's state. `settings` and `network` are arrays of one record each."""

    def __init__(self, channel_count: int, settings: Records, network: Records) -> None:
        self.shared = np.zeros(1, SHARED)
        self.channels = np.zeros(channel_count, CHANNEL)
        self.bayes_class = 0
        self._constants = settings, network

    def push(
        self, counts: NDArray[np.uint16], inputs: Array = NO_INPUTS
    ) -> tuple[Records, Records]:
        """The SECOND and MINUTE records that `counts`, shaped (samples, channels), complete."""
        return self._run(counts, False, inputs)

    def finish(self, inputs: Array = NO_INPUTS) -> tuple[Records, Records]:
        return self._run(NO_SAMPLES, True, inputs)

    def grade_all(
        self, counts: NDArray[np.uint16], inputs: Array = NO_INPUTS
    ) -> tuple[Records, Records]:
        """Every SECOND and every MINUTE record of a recording that ends with `counts`."""
        seconds, minutes = self.push(counts, inputs)
        last_second, last_minute = self.finish(inputs[len(seconds) :])
        return np.concatenate([seconds, last_second]), np.concatenate([minutes, last_minute])

    def _run(
        self, counts: NDArray[np.uint16], ending: bool, inputs: Array
    ) -> tuple[Records, Records]:
        samples = np.ascontiguousarray(counts, np.uint16).reshape(-1)
        samples.flags.writeable = False  # one compiled version serves both kinds of array
        room, width = len(counts) // RATE_HZ + 1, len(self.channels)
        seconds = np.empty((room, width), SECOND)
        minutes = np.empty((room // 60 + 1, width), MINUTE)
        new_seconds, new_minutes, self.bayes_class = run(
            self.shared, self.channels, *self._constants, samples, ending, seconds, minutes, inputs
        )
        return seconds[:new_seconds], minutes[:new_minutes]


def network_inputs(counts: NDArray[np.uint16], settings: Records) -> tuple[Array, Records]:
    """For training: a recording's inputs, shaped (seconds, channels, INPUTS), and its records."""
    kernels = Kernels(counts.shape[1], settings, np.zeros(1, NETWORK))
    inputs = np.zeros((len(counts) // RATE_HZ, counts.shape[1], INPUTS), np.int16)
    return inputs, kernels.grade_all(counts, inputs)[0]
