"""Saadi's method: each minute against T2 and T3, and the Bayes class as the verdict.

The paper has no running score. Here a minute scores 50 where the larger of its two measures meets
its threshold. A last part-minute, and one that is mostly missing, take the `activity` grades.
"""

import numpy as np
from numpy.typing import NDArray

from firmware_model.codes import Cause, Level
from firmware_model.records import SECOND
from stream.graders.activity import ActivityGrader, activity_grades
from stream.graders.contract import Batch
from stream.graders.faults import honour_faults
from stream.profile import Profile
from stream.rows import scaled_means
from stream.summary import Verdict
from stream.tally import Tally

FAIR_FROM = 0.85  # of a threshold


class EpatchGrader:
    """Gives each second its minute's grade."""

    def __init__(self, profile: Profile, names: tuple[str, ...]) -> None:
        self._profile, self._activity = profile, ActivityGrader(profile, names)
        self._seconds = np.empty((0, len(names)), SECOND)

    def push(self, batch: Batch) -> NDArray[np.void]:
        self._activity.push(batch)
        seconds = np.concatenate([self._seconds, batch.seconds])
        due = 60 * len(batch.minutes)
        seconds, self._seconds = seconds[:due], seconds[due:]
        grades, minutes = activity_grades(seconds), batch.minutes.repeat(60, axis=0)
        counted = minutes["counted"] > 0
        # A scale of zero is above T2 by definition.
        moving = np.nan_to_num(scaled_means(minutes), nan=9) / max(self._profile.t2, 1e-3)
        spiky = minutes["peaks"] / max(self._profile.t3, 1)
        ratio = np.maximum(moving, spiky)[counted]
        cause = np.where(moving >= spiky, Cause.MOTION, Cause.MUSCLE)[counted]
        grades["score"][counted] = np.rint(100 / (1 + ratio**4))
        grades["level"][counted] = np.digitize(ratio, [FAIR_FROM, 1], right=True)
        grades["cause"][counted] = np.where(grades["level"][counted] == Level.GOOD, 0, cause)
        return honour_faults(grades, seconds)

    def finish(self) -> NDArray[np.void]:
        return activity_grades(self._seconds)

    def verdict(self, usual: Verdict, tally: Tally, bayes_class: str | None) -> Verdict:
        if bayes_class is None and tally.seconds >= 60 and not tally.worn().seconds:
            return usual
        if bayes_class is None:
            fallback = self._activity.verdict(usual, tally, bayes_class)
            return Verdict(
                fallback.clean,
                "The ePatch class needs a whole minute of wear, so this is the activity method's "
                f"verdict: {fallback.reason[0].lower()}{fallback.reason[1:]}",
            )
        reason = f"Its three ePatch features are likelier in a {bayes_class} recording."
        return Verdict(bayes_class == "clean", reason)
