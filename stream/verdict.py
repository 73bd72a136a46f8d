"""Clean or noisy, for a strip of seconds or for weeks, with the reason in a sentence."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from firmware_model.codes import Cause, Level
from stream.advice import CAUSE_WORDS
from stream.tally import Counts, Tally

# A channel may be unusable for this share of the time. A strip is read from a few beats, so a
# short one may lose a few seconds, though never more than STRIP_SHARE of them.
LOST_SHARE = 0.15
STRIP_SECONDS = 6
STRIP_SHARE = 0.6
MISSING_WORTH_SAYING = 0.05


@dataclass(frozen=True)
class Verdict:
    clean: bool
    reason: str

    def __str__(self) -> str:
        return "clean" if self.clean else "noisy"


def allowed_seconds(graded: Any) -> Any:
    """How many of a channel's graded seconds may be unusable in a clean recording."""
    return np.maximum(LOST_SHARE * graded, np.minimum(STRIP_SECONDS, STRIP_SHARE * graded))


def judge(tally: Tally) -> Verdict:
    """By the worst channel. Missing time, and off-body time at either end, are left out."""
    counts = tally.worn()
    graded = counts[:, : Level.MISSING].sum(axis=(1, 2))
    if not graded.any():
        fault = "every second is missing" if tally.seconds else "it is shorter than a second"
        return Verdict(False, f"Nothing could be graded: {fault}.")
    lost = counts[:, Level.UNUSABLE].sum(axis=1)
    allowed = allowed_seconds(graded)
    worst = int(np.argmax(lost / np.maximum(allowed, 1e-9)))
    clean = bool(lost[worst] <= allowed[worst])
    time = "the time worn" if counts.sum() < tally.counts.sum() else "the time"
    if clean:
        readable = _percent(1 - (lost / np.maximum(graded, 1)).max())
        subject = "Every channel" if len(graded) > 1 else "The signal"
        finding = f"{subject} can be read for {'at least ' * bool(lost.any())}{readable} of {time}"
    else:
        cause = Cause(int(counts[worst, Level.UNUSABLE].argmax()))
        finding = (
            f"{tally.names[worst]} is unusable for {_percent(lost[worst] / graded[worst])} "
            f"of {time}, mostly through {CAUSE_WORDS[cause]}"
        )
        if cause == Cause.NO_BEATS:
            finding = f"The baseline of {tally.names[worst]} is live but too often without beats"
    return Verdict(clean, f"{finding}{caveats(tally.names, counts)}.")


def caveats(names: tuple[str, ...], counts: Counts) -> str:
    """What a reader must know whatever the class, as clauses to end a sentence with."""
    clauses = ""
    missing = counts[:, Level.MISSING].sum(axis=1) / counts.sum(axis=(1, 2))
    if missing.max() >= MISSING_WORTH_SAYING:
        where = "" if np.ptp(missing) == 0 else f" of {names[int(missing.argmax())]}"
        clauses += f"; another part, {_percent(missing.max())}{where}, is missing"
    silent = counts[:, :, Cause.NO_BEATS].sum(axis=1)
    if silent.any():
        where = names[int(silent.argmax())]
        clauses += (
            f"; no heartbeat was found for {silent.max()} s on {where}: check the wearer first"
        )
    return clauses


def _percent(share: float) -> str:
    """Rounded down, so that only all is 100%."""
    return f"{int(share * 100 + 1e-9)}%"
