"""A cohort as a table: one row a recording."""

from collections import Counter
from collections.abc import Sequence

from firmware_model.codes import Cause
from patchsqi.wording.phrases import counted, duration, percent
from patchsqi.wording.summary import columns, fitted
from patchsqi.wording.terminal import printable
from stream.advice import CAUSE_WORDS
from stream.events import Summary

MIN_NAME_WIDTH = 26
OTHER_WIDTH = 54


class CohortTable:
    """Makes the rows one at a time, so that each can be printed when its recording is done.

    Names are shortened only to fit a terminal of `width` columns. The Bayes class has a column only
    under its own method.
    """

    def __init__(
        self, sources: Sequence[str], width: int | None = None, method: str = "patch"
    ) -> None:
        self._bayes = method == "epatch"
        widest = max(columns(printable(name)) for name in ("Recording", *sources))
        self._width = min(widest, max(width - OTHER_WIDTH, MIN_NAME_WIDTH)) if width else widest
        self._verdicts: Counter[str] = Counter()

    def heading(self) -> str:
        return self._line("Recording", "Verdict", "Bayes", "Length", "Usable", "Most time lost to")

    def row(self, summary: Summary) -> str:
        self._verdicts[summary.verdict] += 1
        usable = sum(summary.usable_seconds) / max(summary.seconds * len(summary.channels), 1)
        causes = [Cause[cause.upper()] for cause in summary.advice]
        why = CAUSE_WORDS[causes[0]] if causes else ""
        # However brief, a pause is not left to hide behind noise.
        if Cause.NO_BEATS in causes[1:]:
            why += f"; no heartbeat for {duration(max(summary.lost_seconds[str(Cause.NO_BEATS)]))}"
        return self._line(
            summary.source or "",
            summary.verdict,
            summary.epatch.verdict or "-",
            duration(summary.seconds),
            percent(usable),
            why,
        )

    def failed_row(self, source: str) -> str:
        self._verdicts["failed"] += 1
        return self._line(source, "failed", "", "", "", "")

    def totals(self) -> str:
        parts = [
            f"{self._verdicts[word]:,} {word}"
            for word in ("clean", "noisy", "failed")
            if self._verdicts[word]
        ]
        return f"{counted(self._verdicts.total(), 'recording')}: {', '.join(parts)}"

    def _line(self, name: str, verdict: str, bayes: str, length: str, usable: str, why: str) -> str:
        cells = f"{verdict:<7} {f'{bayes:<6}' * self._bayes}{length:>12} {usable:>6} {why}"
        return f"{fitted(name, self._width)}  {cells}".rstrip()
