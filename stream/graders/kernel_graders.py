"""The two published methods whose measures the kernels take: Firoozabadi's and Saadi's."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from firmware_model.codes import NOISE_UNITS, Cause, Level
from firmware_model.fields import Records
from firmware_model.records import SECOND
from stream.graders import Batch, Grader, apply_faults, copy_grades
from stream.profile import Profile
from stream.rows import scaled_means
from stream.summary import Verdict
from stream.tally import Tally

SEGMENT_S = 10
REJECTED_SHARE = 0.2
FAIR_FROM = 0.85  # of a threshold of Saadi's


class ActivityGrader(Grader):
    """Firoozabadi's method: the kernels' noise score, and the paper's rule for ten seconds.

    Ten seconds are rejected if a channel is flat or railed in one of them, or if the noise of one,
    averaged over channels, is above the threshold. The paper stops there. A longer recording is
    noisy here if over a fifth of its ten-second segments are rejected.
    """

    def __init__(self, profile: Profile, names: Sequence[str]) -> None:
        super().__init__(profile, names)
        self._arrived_s = self._rejected = 0
        self._last_rejected = -1

    def push(self, batch: Batch) -> Records:
        arrived = batch.seconds[(batch.seconds["fault"] != Cause.MISSING).any(axis=1)]
        noise = mean_noise(arrived, self.profile.hf_weight, self.profile.wander_weight)
        noisy_seconds = self._arrived_s + np.flatnonzero(noise > self.profile.noise_unusable)
        if len(noisy_seconds):
            segments = noisy_seconds // SEGMENT_S
            self._rejected += int(np.count_nonzero(np.diff(segments, prepend=self._last_rejected)))
            self._last_rejected = int(segments[-1])
        self._arrived_s += len(arrived)
        return copy_grades(batch.seconds, "activity_")

    def verdict(self, usual: Verdict, tally: Tally, bayes_class: str | None) -> Verdict:
        segments = -(-self._arrived_s // SEGMENT_S)
        if not segments:
            return usual
        fault = "flat or railed channel or a second above the noise threshold"
        if segments == 1:
            reason = f"It has {'a' if self._rejected else 'no'} {fault}."
        else:
            reason = f"Of its {segments} ten-second segments, {self._rejected} had a {fault}."
        return Verdict(self._rejected <= REJECTED_SHARE * segments, reason)


def mean_noise(seconds: Records, alpha: float, beta: float) -> NDArray[np.float64]:
    """Each second's α HF + β BW over the channels that arrived; infinite where one has a fault."""
    fault = seconds["fault"]
    arrived = fault != Cause.MISSING
    noise = (alpha * seconds["hf_noise"] + beta * seconds["baseline_wander"]) / NOISE_UNITS
    noise[arrived & (fault != Cause.NONE)] = np.inf
    return noise.sum(axis=1) / np.maximum(arrived.sum(axis=1), 1)


class EpatchGrader(ActivityGrader):
    """Saadi's method: each minute against T2 and T3, and the Bayes class as the verdict.

    The paper has no running score. Here a minute scores 50 where the larger of its two measures
    meets its threshold. A last part-minute, and one that is mostly missing, take the `activity`
    grades, and a recording with no Bayes class takes that method's verdict.
    """

    def __init__(self, profile: Profile, names: Sequence[str]) -> None:
        super().__init__(profile, names)
        self._waiting = np.empty((0, len(names)), SECOND)

    def push(self, batch: Batch) -> Records:
        super().push(batch)
        seconds = np.concatenate([self._waiting, batch.seconds])
        due = 60 * len(batch.minutes)
        seconds, self._waiting = seconds[:due], seconds[due:]
        grades, minutes = copy_grades(seconds, "activity_"), batch.minutes.repeat(60, axis=0)
        counted = minutes["counted"] > 0
        # A scale of zero gives NaN, and is above T2 by definition.
        motion = np.nan_to_num(scaled_means(minutes), nan=9) / max(self.profile.t2, 1e-3)
        muscle = minutes["peaks"] / max(self.profile.t3, 1)
        ratio = np.maximum(motion, muscle)[counted]
        cause = np.where(motion >= muscle, Cause.MOTION, Cause.MUSCLE)[counted]
        level = np.digitize(ratio, [FAIR_FROM, 1], right=True)
        grades["score"][counted] = np.rint(100 / (1 + ratio**4))
        grades["level"][counted] = level
        grades["cause"][counted] = np.where(level == Level.GOOD, Cause.NONE, cause)
        return apply_faults(grades, seconds)

    def finish(self) -> Records:
        return copy_grades(self._waiting, "activity_")

    def verdict(self, usual: Verdict, tally: Tally, bayes_class: str | None) -> Verdict:
        if bayes_class is not None:
            reason = f"Its three ePatch features are likelier in a {bayes_class} recording."
            return Verdict(bayes_class == "clean", reason)
        if tally.seconds >= 60 and not tally.worn().seconds:
            return usual
        fallback = super().verdict(usual, tally, bayes_class)
        return Verdict(
            fallback.clean,
            "The ePatch class needs a whole minute of wear, so this is the activity method's "
            f"verdict: {fallback.reason[0].lower()}{fallback.reason[1:]}",
        )
