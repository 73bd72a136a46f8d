"""The kernels as the laptop runs them: a block of samples in, arrays of reports out.

Each class has an entry of its own, which is compiled on first use. So a stream that needs no
conditioning, or no other method, never waits for that.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_model.codes import CLEAN, MISSING_MARK, NOISY, RATE_HZ
from firmware_model.compiler import entry, u32
from firmware_model.compiler.entries import FirstRun
from firmware_model.conditioning.converter import ABSENT, LEAD, POSITION_BITS, window_length
from firmware_model.conditioning.front_end import condition_lead, counts_remaining
from firmware_model.fields import Array, Records, layout
from firmware_model.learned.extraction import has_features, row_before, row_of
from firmware_model.learned.features import Beats
from firmware_model.learned.network import INPUTS, NETWORK, gather_inputs
from firmware_model.measures import MINUTE_READY, SECOND_READY
from firmware_model.recording.alerts import update_alerts
from firmware_model.recording.verdict import (
    NEVER_WORN,
    PASSED,
    count_second,
    count_wear_time,
    verdict_reason,
)
from firmware_model.records import MINUTE, SECOND, SETTINGS, STATUS
from firmware_model.state import ALERT, CHANNEL, SHARED
from firmware_model.step import bayes_class, close_second, finish, take_samples

# For training: what the network was given for a second, and what the detector found in it.
PROBE = np.dtype([("inputs", "i2", INPUTS), ("beats", layout(Beats))], align=True)
NO_SAMPLES = np.empty(0, np.uint16)
NO_PROBES = np.empty((0, 0), PROBE)
HOST_WINDOW = 2048  # samples that are conditioned at once


class Reports(NamedTuple):
    """SECOND, MINUTE and ALERT records shaped (reports, channels), and a STATUS for each second."""

    seconds: Records
    minutes: Records
    status: Records
    alerts: Records


@entry
def run(
    shared: Array,
    channels: Array,
    settings: Array,
    network: Array,
    skipped_s: int,
    samples: Array,
    ending: bool,
    seconds: Array,
    minutes: Array,
    status: Array,
    alerts: Array,
    probes: Array,
) -> tuple[int, int, int, int]:
    """Returns the new seconds and minutes, the Bayes class, and the verdict's reason."""
    if skipped_s:
        shared[0].seconds += skipped_s
        count_wear_time(shared[0], skipped_s)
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
                alerts[new_seconds, c] = channels[c].alert
            newest = row_of(u32(shared[0].seconds - 1))
            for c in range(width if len(probes) else 0):
                grader, probe = channels[c].grader, probes[new_seconds, c]
                probe.beats = grader.detector.earlier
                if has_features(grader, row_before(newest)):
                    gather_inputs(grader, newest, probe.inputs)
            new_seconds += 1
        if ready & MINUTE_READY:
            for c in range(width):
                minutes[new_minutes, c] = channels[c].saadi.minute
            new_minutes += 1
    bayes = bayes_class(shared[0].totals, settings[0])
    return new_seconds, new_minutes, bayes, verdict_reason(shared[0], channels)


FIRST_RUN = FirstRun(run, "from firmware_model.host import compile_step; compile_step()")


class Kernels:
    """One recording's state. `settings` and `network` are arrays of one record each."""

    def __init__(self, channel_count: int, settings: Records, network: Records) -> None:
        self.shared = np.zeros(1, SHARED)
        self.channels = np.zeros(channel_count, CHANNEL)
        self.bayes_class, self.verdict_reason = 0, NEVER_WORN
        self._constants, self._no_reports = (settings, network), self._room_for(0)

    @property
    def verdict(self) -> int:
        """CLEAN or NOISY, for the seconds reported so far."""
        return CLEAN if self.verdict_reason == PASSED else NOISY

    def push(self, counts: NDArray[np.uint16], probes: Records = NO_PROBES) -> Reports:
        """The reports that `counts`, shaped (samples, channels), complete."""
        return self._run(counts, False, probes)

    def finish(self, probes: Records = NO_PROBES) -> Reports:
        """The report of the last whole second."""
        return self._run(NO_SAMPLES, True, probes)

    def grade_all(self, counts: NDArray[np.uint16], probes: Records = NO_PROBES) -> Reports:
        """Every report of a recording that ends with `counts`."""
        most = self.push(counts, probes)
        last = self.finish(probes[len(most.seconds) :])
        return Reports(*map(np.concatenate, zip(most, last, strict=True)))

    def skip(self, minutes: int) -> None:
        """Pass over whole minutes of a gap. Once it has lasted three, only the clocks move."""
        self._run(NO_SAMPLES, False, NO_PROBES, 60 * minutes)

    def _run(
        self, counts: NDArray[np.uint16], ending: bool, probes: Records, skipped_s: int = 0
    ) -> Reports:
        samples = np.ascontiguousarray(counts, np.uint16).reshape(-1)
        samples.flags.writeable = False  # one compiled version serves both kinds of array
        # Most blocks of a live session end no second, and need no new arrays.
        ends_second = ending or int(self.shared["filled"][0]) + len(counts) >= RATE_HZ
        room = self._room_for(len(counts) // RATE_HZ + 1) if ends_second else self._no_reports
        state = self.shared, self.channels, *self._constants
        FIRST_RUN.wait()
        new, new_minutes, self.bayes_class, self.verdict_reason = run(
            *state, skipped_s, samples, ending, *room, probes
        )
        if not ends_second:
            return room
        seconds, minutes, status, alerts = room
        return Reports(seconds[:new], minutes[:new_minutes], status[:new], alerts[:new])

    def _room_for(self, seconds: int) -> Reports:
        width, minutes = len(self.channels), math.ceil(seconds / 60)
        return Reports(
            np.empty((seconds, width), SECOND),
            np.empty((minutes, width), MINUTE),
            np.empty(seconds, STATUS),
            np.empty((seconds, width), ALERT),
        )


def compile_step() -> None:
    """Put the step's machine code in the cache."""
    Kernels(1, np.zeros(1, SETTINGS), np.zeros(1, NETWORK)).push(NO_SAMPLES)


def probe_grader(counts: NDArray[np.uint16], settings: Records) -> tuple[Records, Records]:
    """For training: a recording's PROBE and SECOND records, shaped (seconds, channels)."""
    probes = np.zeros((len(counts) // RATE_HZ, counts.shape[1]), PROBE)
    kernels = Kernels(counts.shape[1], settings, np.zeros(1, NETWORK))
    return probes, kernels.grade_all(counts, probes).seconds


@entry
def _run_judge(shared: Array, channels: Array, grades: Array, status: Array, alerts: Array) -> int:
    """Returns the verdict's reason."""
    for n in range(len(status)):
        shared[0].status = status[n]
        for c in range(len(channels)):
            second, grade = channels[c].second, grades[n, c]
            second.score, second.level, second.cause = grade.score, grade.level, grade.cause
        update_alerts(shared[0].status, channels)
        count_second(shared[0], channels)
        shared[0].seconds += 1
        for c in range(len(channels)):
            alerts[n, c] = channels[c].alert
    return verdict_reason(shared[0], channels)


class Judge:
    """The alert and verdict kernels alone, for what the step has not judged itself.

    That is another method's grades, or a part of a recording, such as one hour.
    """

    def __init__(self, channel_count: int) -> None:
        self._shared, self._channels = np.zeros(1, SHARED), np.zeros(channel_count, CHANNEL)
        self._shared["seconds"] = 1  # the step's clock is a second ahead of its reports
        self.verdict_reason = NEVER_WORN

    def push(self, grades: Records, status: Records) -> Records:
        """The ALERT records for `grades`: scores, levels and causes, shaped (seconds, channels)."""
        alerts = np.empty(grades.shape, ALERT)
        # One compiled version serves every kind of array.
        grades, status = np.require(grades, None, ("C", "W")), np.require(status, None, ("C", "W"))
        self.verdict_reason = _run_judge(self._shared, self._channels, grades, status, alerts)
        return alerts


@entry
def _run_conditioning(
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
    room = counts_remaining(converter[0], leads[0]) if ending else u32(len(counts) // width)
    made = u32(0)
    for c in range(width):
        _, made = condition_lead(
            converter[0], table, leads[c], windows[c], samples[c], u32(1), count, mark,
            counts[c:], width, room,
        )  # fmt: skip
    return made


class Leads:
    """One recording's conditioning, for a converter and a table from `design`."""

    def __init__(self, channel_count: int, converter: Records, table: Array) -> None:
        converter = converter.copy()
        converter["capacity"] *= max(1, HOST_WINDOW // int(converter["capacity"][0]))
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
        return counts[
            : _run_conditioning(*self._arguments, samples, mark, ending, counts.reshape(-1))
        ]
