"""Runs a build's kernels on the host, and finds where a target's run first differs from that."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from itertools import pairwise
from typing import Any

import numpy as np

from firmware_model.codes import MISSING_MARK
from firmware_model.compiler import entry
from firmware_model.conditioning.converter import ABSENT
from firmware_model.fields import Array, Records, layout
from firmware_model.host import Kernels, Leads
from firmware_model.measures import MINUTE_READY, SECOND_READY
from firmware_model.port.configuration import (
    RAW_MARKS,
    STATUS_FIELDS,
    Configuration,
    Counts,
    Samples,
    minute_report,
    second_report,
)
from firmware_model.port.targets import Method
from firmware_model.records import MINUTE, SECOND


@dataclass(frozen=True)
class Outcome:
    """The reports as the library gives them. Only the full build has a verdict, or our state."""

    seconds: Records
    minutes: Records
    bayes_class: int
    verdict: int | None = None
    state: tuple[Records, Records] | None = None  # the shared part, and the channels


def split_at_marks(samples: Samples) -> Iterator[tuple[int, Samples]]:
    """Stretches in which every channel holds one mark, and with mark 0 the stretches between."""
    marks = np.zeros(len(samples), np.int32)
    for mark, raw in RAW_MARKS.items():
        marks[(samples == (raw if samples.dtype == np.int32 else mark)).all(axis=1)] = mark
    starts = np.flatnonzero(np.diff(marks, prepend=-1)).tolist()
    for start, stop in pairwise([*starts, len(samples)]):
        yield int(marks[start]), samples[start:stop]


def conditioned(configuration: Configuration, samples: Samples) -> Counts:
    """The counts that the kernels get."""
    front_end = configuration.front_end
    if front_end is None:
        return samples
    if front_end.design is None:
        counts = samples.clip(*front_end.adc)
        for mark, raw in RAW_MARKS.items():
            counts[samples == raw] = mark
        return counts.astype(np.uint16)
    leads, pieces = Leads(configuration.channels, *front_end.design), []
    for mark, run in split_at_marks(samples):
        rows = np.ascontiguousarray(np.full_like(run, ABSENT).T if mark else run.T)
        pieces.append(leads.push(rows, mark or MISSING_MARK * front_end.has_mark))
    return np.concatenate([*pieces, leads.finish()])


def run_on_host(
    configuration: Configuration, samples: Samples, start: Records | None = None
) -> Outcome:
    """Grade to the end, from a fresh state or from `start`, which is a full build's state."""
    counts, width = conditioned(configuration, samples), configuration.channels
    if not configuration.method.has_grader:
        return _run_small_build(configuration, counts)
    kernels = Kernels(width, configuration.settings, configuration.network)
    if start is not None:
        kernels.shared[:], kernels.channels[:] = start["shared"], start["channels"][0]
    unreported_s = max(int(kernels.shared["seconds"][0]) - 1, 0)
    found = kernels.grade_all(counts)
    seconds = _reports(second_report(width), found.seconds, unreported_s, 1)
    minutes = _reports(minute_report(width), found.minutes, unreported_s // 60 * 60, 60)
    for name, _ in STATUS_FIELDS:
        seconds[name] = found.status[name]
    state = kernels.shared, kernels.channels
    return Outcome(seconds, minutes, kernels.bayes_class, kernels.verdict, state)


def _run_small_build(configuration: Configuration, counts: Counts) -> Outcome:
    """A small build's own step, which knows nothing of wear."""
    method, width = configuration.method, configuration.channels
    step, run = import_module(method.module), _small_step(method)
    shared, channels = np.zeros(1, layout(step.Shared)), np.zeros(width, layout(step.Channel))
    seconds, minutes, piece = [], [], getattr(step, method.piece)
    for start in [*range(0, len(counts), piece), len(counts)]:
        samples = counts[start : start + piece].flatten()
        ready, bayes_class = run(shared, channels, configuration.settings, samples)
        if ready & SECOND_READY:
            seconds.append(channels["second"].copy())
        if ready & MINUTE_READY:
            minutes.append(channels["saadi"]["minute"].copy())
    return Outcome(
        _reports(second_report(width), np.array(seconds, SECOND).reshape(-1, width), 0, 1),
        _reports(minute_report(width), np.array(minutes, MINUTE).reshape(-1, width), 0, 60),
        bayes_class,
    )


@cache
def _small_step(method: Method) -> Any:
    """Takes up to a piece, or finishes if given nothing. Returns the flags and the class."""
    step = import_module(method.module)
    close, piece = getattr(step, method.close), getattr(step, method.piece)

    def run(shared: Array, channels: Array, settings: Array, samples: Array) -> tuple[int, int]:
        if len(samples):
            step.take_samples(shared[0], channels, samples, len(samples) // len(channels))
            ready = close(shared[0], channels, settings[0]) if shared[0].filled == piece else 0
        else:
            ready = step.finish(shared[0], channels, settings[0])
        return ready, step.bayes_class(shared[0].totals, settings[0])

    return entry(run)


def _reports(kind: np.dtype[np.void], records: Records, first_s: int, step_s: int) -> Records:
    reports = np.zeros(len(records), kind)
    reports["t"], reports["channel"] = first_s + step_s * np.arange(len(records)), records
    return reports


def first_difference(host: Outcome, target: Outcome) -> str | None:
    """None where every field of every report and of the state is the same."""
    return next(_differences(host, target), None)


def _differences(host: Outcome, target: Outcome) -> Iterator[str]:
    for kind in ("second", "minute"):
        expected, found = getattr(host, f"{kind}s"), getattr(target, f"{kind}s")
        shorter = min(len(expected), len(found))
        for row in np.flatnonzero(expected[:shorter] != found[:shorter]):
            for field in _field_differences(expected[row], found[row], ""):
                yield f"in the {kind} at {expected[row]['t']} s, {field.removeprefix('.')}"
        if len(expected) != len(found):
            yield f"there are {len(found)} {kind} reports, and {len(expected)} on the host"
    if host.state and target.state:
        for name, ours, theirs in zip(("shared", "channel"), host.state, target.state, strict=True):
            for field in _field_differences(ours.squeeze(), theirs.squeeze(), name):
                yield f"in the last state, {field}"
    yield from _field_differences(
        np.int64(host.bayes_class), np.int64(target.bayes_class), "the class"
    )
    yield from _field_differences(
        np.int64(host.verdict or 0), np.int64(target.verdict or 0), "the verdict"
    )


def _field_differences(expected: Any, found: Any, path: str) -> Iterator[str]:
    if expected.shape:
        for index in np.argwhere(expected != found).tolist():
            yield from _field_differences(expected[*index], found[*index], f"{path}{index}")
    elif expected.dtype.names:
        for name in expected.dtype.names:
            yield from _field_differences(expected[name], found[name], f"{path}.{name}")
    elif expected != found:
        yield f"{path} is {found}, and {expected} on the host"
