"""The default method. The kernels have done its work, so this only hands on their grades."""

import numpy as np
from numpy.typing import NDArray

from stream.graders.contract import GRADE, Batch
from stream.profile import Profile
from stream.summary import Verdict
from stream.tally import Tally


class PatchGrader:
    """Hands on the learned grader's records."""

    def __init__(self, profile: Profile, names: tuple[str, ...]) -> None:
        self._none = np.empty((0, len(names)), GRADE)

    def push(self, batch: Batch) -> NDArray[np.void]:
        return batch.seconds  # a SECOND record has the fields of a GRADE

    def finish(self) -> NDArray[np.void]:
        return self._none

    def verdict(self, usual: Verdict, tally: Tally, bayes_class: str | None) -> Verdict:
        return usual
