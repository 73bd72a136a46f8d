"""The verdict in words, and the summary event. The kernels decide the verdict; this explains it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from device.spans import SignalFormat
from firmware_model.codes import Cause, Level
from firmware_model.fields import Records
from firmware_model.host import Judge
from firmware_model.recording.verdict import HARDLY_WORN, NEVER_WORN, PASSED, STRIP_LOST_PERCENT
from stream.events import EpatchFeatures, Summary
from stream.messages import ADVICE, CAUSE_WORDS, duration
from stream.tally import Counts, Tally

MISSING_TO_MENTION = 0.05
LOST_TO_NAME = STRIP_LOST_PERCENT / 100  # a channel that lost more is named even in a clean verdict


@dataclass(frozen=True)
class Verdict:
    """Clean or noisy, and why."""

    clean: bool
    reason: str

    def __str__(self) -> str:
        return "clean" if self.clean else "noisy"


def judge_rows(names: tuple[str, ...], rows: Records, status: Records) -> tuple[Tally, Verdict]:
    """The counts and the verdict of some seconds on their own, such as those of one hour."""
    tally, judge = Tally(names), Judge(len(names))
    tally.add(rows, status)
    judge.push(rows, status)
    return tally, explain_verdict(judge.verdict_reason, tally)


def explain_verdict(verdict_reason: int, tally: Tally) -> Verdict:
    """Put the kernels' reason in words, with the figures of the seconds that they judged."""
    counts, worn_s = tally.judged(), tally.worn().seconds
    graded = counts.grades[:, : Level.MISSING].sum(axis=(1, 2))
    if not graded.any():
        fault = "every second is missing" if tally.seconds else "it is shorter than a second"
        return Verdict(False, f"Nothing could be graded: {fault}.")
    unusable = counts.grades[:, Level.UNUSABLE]
    clean = verdict_reason == PASSED

    lost = unusable.sum(axis=1) / np.maximum(graded, 1)
    worst = int(lost.argmax())
    time = "the time worn" if counts.seconds < tally.seconds else "the time"
    name, cause = tally.names[worst], Cause(int(unusable[worst].argmax()))
    if verdict_reason == HARDLY_WORN:
        part = f"{duration(worn_s)} of {duration(tally.seconds)}"
        finding = f"It was worn for only {part}, too little to judge"
    elif not lost.any() or (clean and lost[worst] <= LOST_TO_NAME):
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
    finding += _missing_clause(tally.names, counts)
    if verdict_reason == NEVER_WORN:
        seen = "No heartbeat was seen; if the patch was on, check the wearer first."
        return Verdict(False, f"{seen} {finding}." if lost.any() else seen)
    if counts.silent:
        silence = duration(counts.silent)
        finding += f"; for {silence} no channel showed a heartbeat, so check the wearer first"
    return Verdict(clean, f"{finding}.")


def _missing_clause(names: tuple[str, ...], counts: Counts) -> str:
    missing = counts.grades[:, Level.MISSING].sum(axis=1) / counts.seconds
    if missing.max() < MISSING_TO_MENTION:
        return ""
    whose = "the recording" if np.ptp(missing) == 0 else names[int(missing.argmax())]
    return f", not counting the {_percent(missing.max())} of {whose} that is missing"


def _percent(share: float) -> str:
    """Rounded down, so that only all is 100%."""
    return f"{int(share * 100 + 1e-9)}%"


def epatch_features(totals: np.void, verdict: str | None) -> EpatchFeatures:
    """F1 to F3 from the TOTALS, which cover all channels, scaled to two."""

    def feature(count: str, total: str) -> float | None:
        return 2 * int(totals[count]) / int(totals[total]) if totals[total] else None

    return EpatchFeatures(
        feature("railed", "present"),
        feature("above_t2", "minutes"),
        feature("above_t3", "minutes"),
        verdict,
    )


def summarise(
    format: SignalFormat, tally: Tally, verdict: Verdict, epatch: EpatchFeatures, **facts: Any
) -> Summary:
    """`facts` are the Summary's other fields, as they are."""
    counts = tally.judged().grades
    lost = counts[:, Level.UNUSABLE :].sum(axis=1)
    costs = lost.sum(axis=0)
    causes = [Cause(k) for k in np.argsort(-costs, kind="stable").tolist() if costs[k]]
    return Summary(
        verdict=str(verdict),
        reason=verdict.reason,
        rate=float(format.rate_hz),
        channels=format.names,
        start=format.start.isoformat() if format.start else None,
        seconds=tally.seconds,
        share=tally.share(),
        usable_seconds=tuple(counts[:, : Level.UNUSABLE].sum(axis=(1, 2)).tolist()),
        lost_seconds={str(cause): tuple(lost[:, cause].tolist()) for cause in causes},
        advice={str(cause): ADVICE[cause] for cause in causes},
        off_body=tally.off_body(),
        epatch=epatch,
        worn_seconds=tally.worn().seconds,
        heart_rate=tally.heart_rate(),
        **facts,
    )
