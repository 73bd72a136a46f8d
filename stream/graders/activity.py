"""Firoozabadi's method: the kernels' noise score, and the paper's rule for ten seconds.

Ten seconds are rejected if a channel is flat or railed in one of them, or if the noise of one,
averaged over channels, is above the threshold. The paper stops there. A longer recording is noisy
here if over a fifth of its ten-second segments are rejected.
"""

import numpy as np
from numpy.typing import NDArray

from firmware_model.codes import NOISE_UNITS, Cause
from stream.graders.contract import GRADE, Batch
from stream.profile import Profile
from stream.summary import Verdict
from stream.tally import Tally

SEGMENT_S = 10
REJECTED_SHARE = 0.2


def activity_grades(seconds: NDArray[np.void]) -> NDArray[np.void]:
    """The GRADE rows that the kernels gave by this method."""
    grades = np.empty(seconds.shape, GRADE)
    for name in GRADE.names or ():
        grades[name] = seconds[f"activity_{name}"]
    return grades


def mean_noise(seconds: NDArray[np.void], alpha: float, beta: float) -> NDArray[np.float64]:
    """Each second's α HF + β BW over the channels that arrived; infinite where one has a fault."""
    fault = seconds["fault"]
    arrived = fault != Cause.MISSING
    noise = (alpha * seconds["hf_noise"] + beta * seconds["baseline_wander"]) / NOISE_UNITS
    noise[arrived & (fault != Cause.NONE)] = np.inf
    return noise.sum(axis=1) / np.maximum(arrived.sum(axis=1), 1)


class ActivityGrader:
    """Hands on the kernels' grades, and counts the rejected segments."""

    def __init__(self, profile: Profile, names: tuple[str, ...]) -> None:
        self._profile, self._none = profile, np.empty((0, len(names)), GRADE)
        self._arrived = self._rejected = 0
        self._last_rejected = -1

    def push(self, batch: Batch) -> NDArray[np.void]:
        arrived = batch.seconds[(batch.seconds["fault"] != Cause.MISSING).any(axis=1)]
        noise = mean_noise(arrived, self._profile.hf_weight, self._profile.wander_weight)
        over = self._arrived + np.flatnonzero(noise > self._profile.noise_unusable)
        if len(over):
            segments = over // SEGMENT_S
            self._rejected += int(np.count_nonzero(np.diff(segments, prepend=self._last_rejected)))
            self._last_rejected = int(segments[-1])
        self._arrived += len(arrived)
        return activity_grades(batch.seconds)

    def finish(self) -> NDArray[np.void]:
        return self._none

    def verdict(self, usual: Verdict, tally: Tally, bayes_class: str | None) -> Verdict:
        segments = -(-self._arrived // SEGMENT_S)
        if not segments:
            return usual
        fault = "a flat or railed channel or a second above the noise threshold"
        if segments == 1:
            reason = f"It has {fault}." if self._rejected else f"It has no {fault[2:]}."
        else:
            reason = f"Of its {segments} ten-second segments, {self._rejected} had {fault}."
        return Verdict(self._rejected <= REJECTED_SHARE * segments, reason)
