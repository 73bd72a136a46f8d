"""Clean or noisy, for a strip of seconds or for weeks, with the reason in a sentence.

A long recording is as good as its worst channel. A strip is read across its leads from a few beats,
so it may have one noisy lead, but not a dead one. Missing time is left out, and so is off-body
time at either end.
"""

from dataclasses import dataclass

import numpy as np

from firmware_model.codes import Cause, Level
from stream.advice import CAUSE_WORDS
from stream.tally import IS_OFF, Counts, Tally

STRIP_UNDER_S = 60
LOST_SHARE = 0.1
STRIP_LOST_SHARE = 0.2  # of all its channels' seconds
STRIP_DEAD_SHARE = 0.4  # of one channel's
MISSING_WORTH_SAYING = 0.05


@dataclass(frozen=True)
class Verdict:
    """Clean or noisy, and why."""

    clean: bool
    reason: str

    def __str__(self) -> str:
        return "clean" if self.clean else "noisy"


def judge(tally: Tally) -> Verdict:
    """The verdict on the seconds counted so far."""
    counts = tally.worn()
    graded = counts[:, : Level.MISSING].sum(axis=(1, 2))
    if not graded.any():
        fault = "every second is missing" if tally.seconds else "it is shorter than a second"
        return Verdict(False, f"Nothing could be graded: {fault}.")
    unusable = counts[:, Level.UNUSABLE]
    lost = unusable.sum(axis=1) / np.maximum(graded, 1)
    worst = int(lost.argmax())
    if graded.max() < STRIP_UNDER_S:
        dead = (unusable[:, IS_OFF].sum(axis=1) + tally.drowned) / np.maximum(graded, 1)
        clean = unusable.sum() <= STRIP_LOST_SHARE * graded.sum() and dead.max() <= STRIP_DEAD_SHARE
    else:
        clean = lost[worst] <= LOST_SHARE

    time = "the time worn" if counts.sum() < tally.counts.sum() else "the time"
    name, cause = tally.names[worst], Cause(int(unusable[worst].argmax()))
    if clean and lost[worst] <= STRIP_LOST_SHARE:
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
    if clean and lost[worst] > STRIP_LOST_SHARE:
        finding += ", but enough of the other leads can be read"
    return Verdict(bool(clean), f"{finding}{_missing(tally.names, counts)}{_silence(tally)}.")


def _silence(tally: Tally) -> str:
    if not tally.silent:
        return ""
    return f"; for {tally.silent} s no channel showed a heartbeat, so check the wearer first"


def _missing(names: tuple[str, ...], counts: Counts) -> str:
    missing = counts[:, Level.MISSING].sum(axis=1) / counts.sum(axis=(1, 2))
    if missing.max() < MISSING_WORTH_SAYING:
        return ""
    whose = "the recording" if np.ptp(missing) == 0 else names[int(missing.argmax())]
    return f", not counting the {_percent(missing.max())} of {whose} that is missing"


def _percent(share: float) -> str:
    """Rounded down, so that only all is 100%."""
    return f"{int(share * 100 + 1e-9)}%"
