"""The grading methods, and what the pipeline asks of each.

A new method is a subclass of `Grader` in a file of its own, and a line in `stream/methods.py`.
A file is imported only when its method is chosen, so the default loads no SciPy or PyWavelets.

    kernel_graders.py   `activity` and `epatch`, which grade by the kernels' own measures
    windowed.py         the base of the host methods: autocorrelation, morphology and recurrence
    spectral.py         their filters
    trees.py            their models
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from firmware_model.codes import Cause, Level
from firmware_model.fields import Records
from stream.conditioning import Counts
from stream.profile import Profile
from stream.summary import Verdict
from stream.tally import Tally

# One second of one channel: a score from 0 to 100, a Level and a Cause.
GRADE = np.dtype([("score", "u1"), ("level", "u1"), ("cause", "u1")])


@dataclass(frozen=True)
class Batch:
    """What is new since the last batch. Any part may be empty.

    `counts` are conditioned samples, shaped (samples, channels): 512 Hz, 12 bits, with the marks
    of `firmware_model.codes` where there is no reading. `seconds` and `minutes` are the kernels'
    records (`firmware_model.records`), shaped (records, channels). They trail `counts` by a second.
    """

    counts: Counts
    seconds: Records
    minutes: Records


class Grader:
    """The `patch` method, which passes on the kernels' grades, and the base of all the others."""

    def __init__(self, profile: Profile, names: Sequence[str]) -> None:
        self.profile, self.names = profile, names

    def push(self, batch: Batch) -> Records:
        """GRADE rows, shaped (seconds, channels), for the next seconds that are now decided.

        Never for a second whose record has not yet come in a batch.
        """
        return batch.seconds  # a SECOND record has the fields of a GRADE

    def finish(self) -> Records:
        """GRADE rows for every second that has a record and no grade yet."""
        return np.empty((0, len(self.names)), GRADE)

    def verdict(self, usual: Verdict, tally: Tally, bayes_class: str | None) -> Verdict:
        """The class of the whole recording. `usual` is the kernels', on this method's grades."""
        return usual


def copy_grades(seconds: Records, prefix: str = "") -> Records:
    """The `patch` method's GRADE rows in SECOND records, or those whose fields have `prefix`."""
    grades = np.empty(seconds.shape, GRADE)
    for name in GRADE.names or ():
        grades[name] = seconds[prefix + name]
    return grades


def apply_faults(grades: Records, seconds: Records) -> Records:
    """Overwrite the GRADE rows whose SECOND records are missing, lead-off, flat or railed."""
    fault = seconds["fault"]
    hit = fault != Cause.NONE
    grades["score"][hit] = 0
    grades["level"][hit] = np.where(fault[hit] == Cause.MISSING, Level.MISSING, Level.UNUSABLE)
    grades["cause"][hit] = fault[hit]
    return grades
