"""The summary event, from the counts and the kernels' totals."""

from typing import Any

import numpy as np

from device.spans import SignalFormat
from firmware_model.codes import Cause, Level
from stream.advice import ADVICE
from stream.events import EpatchFeatures, Summary
from stream.tally import Tally
from stream.verdict import Verdict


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
