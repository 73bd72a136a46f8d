"""A cohort as a table: one row a recording."""

from collections import Counter
from collections.abc import Sequence

from firmware_model.codes import Cause
from patchsqi.wording.phrases import counted, duration, percent
from patchsqi.wording.summary import columns, fitted
from patchsqi.wording.terminal import printable
from stream.advice import CAUSE_WORDS
from stream.events import Summary

MIN_NAME_WIDTH = 22
OTHER_WIDTH = 58
HEADINGS = {
    "Verdict": "<7",
    "Bayes": "<5",
    "Length": ">12",
    "Worn": ">4",
    "Usable": ">6",
    "Rate": ">4",
    "Most time lost to": "",
}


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
        """The names of the columns. Usable is a share of the time worn, and Rate the heart's."""
        return self._line("Recording", *HEADINGS)

    def row(self, summary: Summary) -> str:
        """A graded recording's line."""
        self._verdicts[summary.verdict] += 1
        judged = (summary.worn_seconds or summary.seconds) * len(summary.channels)
        return self._line(
            summary.source or "",
            summary.verdict,
            summary.epatch.verdict or "-",
            duration(summary.seconds),
            percent(summary.worn_seconds / max(summary.seconds, 1)),
            percent(sum(summary.usable_seconds) / max(judged, 1)),
            f"{summary.heart_rate:.0f}" if summary.heart_rate else "-",
            _why(summary),
        )

    def failed_row(self, source: str) -> str:
        """The line of a recording that could not be graded."""
        self._verdicts["failed"] += 1
        return self._line(source, "failed", *[""] * (len(HEADINGS) - 1))

    def totals(self) -> str:
        """How many rows there were of each verdict."""
        parts = [
            f"{self._verdicts[word]:,} {word}"
            for word in ("clean", "noisy", "failed")
            if self._verdicts[word]
        ]
        return f"{counted(self._verdicts.total(), 'recording')}: {', '.join(parts)}"

    def _line(self, name: str, *cells: str) -> str:
        line = (
            f"{cell:{layout}}"
            for cell, (heading, layout) in zip(cells, HEADINGS.items(), strict=True)
            if self._bayes or heading != "Bayes"
        )
        return f"{fitted(name, self._width)}  {' '.join(line)}".rstrip()


def _why(summary: Summary) -> str:
    causes = [Cause[cause.upper()] for cause in summary.advice]
    why = [CAUSE_WORDS[cause] for cause in causes[:1]]
    # However brief, a pause is not left to hide behind noise.
    if Cause.NO_BEATS in causes[1:]:
        why.append(f"no heartbeat for {duration(max(summary.lost_seconds[str(Cause.NO_BEATS)]))}")
    elif not summary.worn_seconds and Cause.NO_BEATS not in causes:
        why.append("no heartbeat seen")
    return "; ".join(why)
