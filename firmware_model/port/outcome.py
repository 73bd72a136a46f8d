"""Everything that a run of the kernels leaves behind, and where two runs first differ."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from firmware_model.host import Kernels
from firmware_model.port.layout import (
    Configuration,
    Counts,
    Records,
    minute_report,
    second_report,
)


@dataclass(frozen=True)
class Outcome:
    """`seconds` and `minutes` are reports as the library gives them; the rest is the last state."""

    seconds: Records
    minutes: Records
    bayes_class: int
    shared: Records
    channels: Records


def run_on_host(
    configuration: Configuration, counts: Counts, start: Records | None = None
) -> Outcome:
    """Grade `counts` to the end, from a fresh state or from `start`, which is a library's state."""
    kernels = Kernels(configuration.channels, configuration.settings, configuration.network)
    if start is not None:
        kernels.shared[:], kernels.channels[:] = start["shared"], start["channel"][0]
    before_s = int(kernels.shared["seconds"][0])
    seconds, minutes, _ = kernels.grade_all(counts)
    unreported_s = max(before_s - 1, 0)
    return Outcome(
        _reports(second_report(configuration.channels), seconds, unreported_s, 1),
        _reports(minute_report(configuration.channels), minutes, unreported_s // 60 * 60, 60),
        kernels.bayes_class,
        kernels.shared,
        kernels.channels,
    )


def _reports(layout: np.dtype[np.void], records: Records, first_s: int, step_s: int) -> Records:
    reports = np.zeros(len(records), layout)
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
            for field in _unequal(expected[row], found[row], ""):
                yield f"in the {kind} at {expected[row]['t']} s, {field.removeprefix('.')}"
        if len(expected) != len(found):
            yield f"there are {len(found)} {kind} reports, and {len(expected)} on the host"
    for part, name in (("shared", "shared"), ("channels", "channel")):
        for field in _unequal(getattr(host, part).squeeze(), getattr(target, part).squeeze(), name):
            yield f"in the last state, {field}"
    yield from _unequal(np.int64(host.bayes_class), np.int64(target.bayes_class), "the class")


def _unequal(expected: Any, found: Any, path: str) -> Iterator[str]:
    if expected.shape:
        for index in np.argwhere(expected != found).tolist():
            yield from _unequal(expected[*index], found[*index], f"{path}{index}")
    elif expected.dtype.names:
        for name in expected.dtype.names:
            yield from _unequal(expected[name], found[name], f"{path}.{name}")
    elif expected != found:
        yield f"{path} is {found}, and {expected} on the host"
