"""The kernels as the laptop runs them: a block of samples in, arrays of reports out."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_model.codes import RATE_HZ
from firmware_model.compiler import entry, u32
from firmware_model.compiler.first_run import FirstRun
from firmware_model.fields import Array, Records, layout
from firmware_model.learned.state import INPUTS, NETWORK, Found
from firmware_model.learned.traits import gather_inputs, has_traits, row_before, row_of
from firmware_model.recording.state import STATUS
from firmware_model.records import NOISY, SECOND
from firmware_model.saadi.bayes import bayes_class
from firmware_model.saadi.state import MINUTE
from firmware_model.settings import SETTINGS
from firmware_model.state import CHANNEL, SHARED
from firmware_model.step import MINUTE_READY, SECOND_READY, close_second, finish, take_samples
from firmware_model.together import count_lengths, verdict

# For training: what the network was given for a second, and what the detector found in it.
INSIGHT = np.dtype([("inputs", "i2", INPUTS), ("found", layout(Found))], align=True)
NO_SAMPLES = np.empty(0, np.uint16)
NO_INSIGHTS = np.empty((0, 0), INSIGHT)


class Reports(NamedTuple):
    """SECOND and MINUTE records, each shaped (reports, channels), and a STATUS for each second."""

    seconds: Records
    minutes: Records
    status: Records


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
    status: Array,
    insights: Array,
) -> tuple[int, int, int, int]:
    """Returns how many seconds and minutes it reported, the Bayes class and the verdict."""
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
            status[new_seconds] = shared[0].status
            for c in range(width):
                seconds[new_seconds, c] = channels[c].second
            newest = row_of(u32(shared[0].seconds - 1))
            for c in range(width if len(insights) else 0):
                learned, insight = channels[c].learned, insights[new_seconds, c]
                insight.found = learned.detector.earlier
                if has_traits(learned, row_before(newest)):
                    gather_inputs(learned, newest, insight.inputs)
            new_seconds += 1
        if ready & MINUTE_READY:
            for c in range(width):
                minutes[new_minutes, c] = channels[c].saadi.minute
            new_minutes += 1
    bayes = bayes_class(shared[0].totals, settings[0])
    return new_seconds, new_minutes, bayes, verdict(shared[0], channels)


FIRST_RUN = FirstRun(run, "from firmware_model.host import compile_step; compile_step()")


class Kernels:
    """One recording's state. `settings` and `network` are arrays of one record each."""

    def __init__(self, channel_count: int, settings: Records, network: Records) -> None:
        self.shared = np.zeros(1, SHARED)
        self.channels = np.zeros(channel_count, CHANNEL)
        self.bayes_class, self.verdict = 0, NOISY
        self._constants = settings, network

    def push(self, counts: NDArray[np.uint16], insights: Records = NO_INSIGHTS) -> Reports:
        """The reports that `counts`, shaped (samples, channels), complete."""
        return self._run(counts, False, insights)

    def finish(self, insights: Records = NO_INSIGHTS) -> Reports:
        """The report of the last whole second."""
        return self._run(NO_SAMPLES, True, insights)

    def grade_all(self, counts: NDArray[np.uint16], insights: Records = NO_INSIGHTS) -> Reports:
        """Every report of a recording that ends with `counts`."""
        most = self.push(counts, insights)
        last = self.finish(insights[len(most.seconds) :])
        return Reports(*map(np.concatenate, zip(most, last, strict=True)))

    def skip(self, minutes: int) -> None:
        """Pass over whole minutes of a gap. Once it has lasted three, only the clocks move."""
        shared = self.shared.view(np.recarray)[0]
        shared.seconds += 60 * minutes
        count_lengths.py_func(shared, 60 * minutes)

    def _run(self, counts: NDArray[np.uint16], ending: bool, insights: Records) -> Reports:
        samples = np.ascontiguousarray(counts, np.uint16).reshape(-1)
        samples.flags.writeable = False  # one compiled version serves both kinds of array
        room, width = len(counts) // RATE_HZ + 1, len(self.channels)
        seconds, status = np.empty((room, width), SECOND), np.empty(room, STATUS)
        minutes = np.empty((room // 60 + 1, width), MINUTE)
        state = self.shared, self.channels, *self._constants
        FIRST_RUN.wait()
        new_seconds, new_minutes, self.bayes_class, self.verdict = run(
            *state, samples, ending, seconds, minutes, status, insights
        )
        return Reports(seconds[:new_seconds], minutes[:new_minutes], status[:new_seconds])


def compile_step() -> None:
    """Put the step's machine code in the cache."""
    Kernels(1, np.zeros(1, SETTINGS), np.zeros(1, NETWORK)).push(NO_SAMPLES)


def insights_of(counts: NDArray[np.uint16], settings: Records) -> tuple[Records, Records]:
    """For training: a recording's INSIGHT and SECOND records, shaped (seconds, channels)."""
    insights = np.zeros((len(counts) // RATE_HZ, counts.shape[1]), INSIGHT)
    kernels = Kernels(counts.shape[1], settings, np.zeros(1, NETWORK))
    return insights, kernels.grade_all(counts, insights).seconds
