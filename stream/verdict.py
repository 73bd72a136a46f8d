"""The verdict, with its reason in words. `firmware_model/recording/verdict.py` has the rule."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np

from firmware_model.codes import Cause, Level
from firmware_model.fields import blank
from firmware_model.recording import verdict as rule
from firmware_model.recording.state import Account
from stream.advice import CAUSE_WORDS
from stream.duration import duration
from stream.tally import Counts, Tally

MISSING_WORTH_SAYING = 0.05
WORTH_NAMING = rule.STRIP_LOST_PERCENT / 100


@dataclass(frozen=True)
class Verdict:
    """Clean or noisy, and why."""

    clean: bool
    reason: str

    def __str__(self) -> str:
        return "clean" if self.clean else "noisy"


def judge(tally: Tally) -> Verdict:
    """The verdict on the seconds counted so far, by whichever method they were graded."""
    counts, worn_s = tally.judged(), tally.worn().seconds
    graded = counts.grades[:, : Level.MISSING].sum(axis=(1, 2))
    if not graded.any():
        fault = "every second is missing" if tally.seconds else "it is shorter than a second"
        return Verdict(False, f"Nothing could be graded: {fault}.")
    unusable = counts.grades[:, Level.UNUSABLE]
    channels = [
        SimpleNamespace(
            settled=SimpleNamespace(graded=g, unusable=u, dead=d), waiting=blank(Account)
        )
        for g, u, d in np.transpose([graded, unusable.sum(axis=1), counts.dead]).tolist()
    ]
    failing = rule.failing.py_func(channels, 0, worn_s, tally.seconds)
    clean = failing == rule.PASSED

    lost = unusable.sum(axis=1) / np.maximum(graded, 1)
    worst = int(lost.argmax())
    time = "the time worn" if counts.seconds < tally.seconds else "the time"
    name, cause = tally.names[worst], Cause(int(unusable[worst].argmax()))
    if failing == rule.HARDLY_WORN:
        part = f"{duration(worn_s)} of {duration(tally.seconds)}"
        finding = f"It was worn for only {part}, too little to judge"
    elif not lost.any() or (clean and lost[worst] <= WORTH_NAMING):
        subject = "Every channel" if len(graded) > 1 else "The signal"
        readable = f"at least {_percent(1 - lost[worst])}" if lost.any() else "all"
        finding = f"{subject} can be read for {readable} of {time}"
    elif cause == Cause.NO_BEATS:
        finding = f"{name} has a live baseline but no beats for {_percent(lost[worst])} of {time}"
    else:
        finding = (
            f"{name} is unusable for {_percent(lost[worst])} of {time}, "
            f"mostly through {CAUSE_WORDS[cause]}"
        )
        finding += ", but enough of the other leads can be read" if clean else ""
    finding += _missing(tally.names, counts)
    if failing == rule.NEVER_WORN:
        seen = "No heartbeat was seen; if the patch was on, check the wearer first."
        return Verdict(False, f"{seen} {finding}." if lost.any() else seen)
    if counts.silent:
        silence = duration(counts.silent)
        finding += f"; for {silence} no channel showed a heartbeat, so check the wearer first"
    return Verdict(clean, f"{finding}.")


def _missing(names: tuple[str, ...], counts: Counts) -> str:
    missing = counts.grades[:, Level.MISSING].sum(axis=1) / counts.seconds
    if missing.max() < MISSING_WORTH_SAYING:
        return ""
    whose = "the recording" if np.ptp(missing) == 0 else names[int(missing.argmax())]
    return f", not counting the {_percent(missing.max())} of {whose} that is missing"


def _percent(share: float) -> str:
    """Rounded down, so that only all is 100%."""
    return f"{int(share * 100 + 1e-9)}%"
