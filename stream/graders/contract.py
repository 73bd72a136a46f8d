"""What the pipeline asks of a grading method."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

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

    counts: NDArray[np.uint16]
    seconds: NDArray[np.void]
    minutes: NDArray[np.void]


class Grader(Protocol):
    """Made as `Grader(profile, names)`, with the channels' names."""

    def push(self, batch: Batch) -> NDArray[np.void]:
        """GRADE rows, shaped (seconds, channels), for the next seconds that are now decided.

        Never for a second whose record has not yet come in a batch.
        """

    def finish(self) -> NDArray[np.void]:
        """GRADE rows for every second that has a record and no grade yet."""

    def verdict(self, usual: Verdict, tally: Tally, bayes_class: str | None) -> Verdict:
        """The class of the whole recording. `usual` is the kernels', on this method's grades."""
