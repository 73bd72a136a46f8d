"""The one path: spans are conditioned, run through the kernels, graded and counted, as arrays."""

from collections.abc import Iterator
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from device.errors import InputError
from device.spans import MAX_GAP_S, Block, LeadOff, Missing, Notice, SignalFormat, Span
from firmware_model.codes import MINUTE_SAMPLES, MISSING_MARK, Level
from firmware_model.fields import Records
from firmware_model.host import FIRST_RUN, Judge, Kernels, Reports
from firmware_model.records import SECOND, STATUS
from stream.conditioning import Conditioner, chunks
from stream.events import Summary
from stream.graders import Batch, Grader
from stream.methods import METHODS, check_method
from stream.profile import Profile, load_profile
from stream.rows import CLASS_NAMES, Rows, join_rows
from stream.summary import Verdict, epatch_features, explain_verdict, summarise
from stream.tally import Tally

# Conditioned counts, or how many marks the rest of a long gap is worth.
Piece = NDArray[np.uint16] | int

MAX_NOTICES = 50
DAY_S = 86_400
MAX_DAYS = 90  # for which no kernel's counter overflows
SETTLING_S = 240  # of a gap, after which no stage remembers anything else
MINUTES_AT_ONCE = 24 * 60

FIRST_RUN.listen()


def make_grader(method: str, profile: Profile, names: tuple[str, ...]) -> Grader:
    """The named method's grader, imported only now."""
    check_method(method)
    module, name = METHODS[method].split(":")
    grader: Grader = getattr(import_module(module), name)(profile, names)
    return grader


def check_length(samples: int, rate_hz: float) -> None:
    """Refuse a recording that would last too long, gaps included."""
    if samples > MAX_DAYS * DAY_S * rate_hz:
        raise InputError(
            f"With its gaps, the recording lasts over {MAX_DAYS} days; grade the parts separately."
        )


def _repeated(row: Records, times: int) -> Records:
    """Repeated as bytes, which is many times quicker than field by field."""
    return np.frombuffer(row.tobytes() * times, row.dtype).reshape(times, *row.shape[1:])


def absent_rows(samples: NDArray[Any]) -> NDArray[np.bool_] | None:
    """Which sample times lack any channel; None if none does."""
    if samples.dtype.kind != "f" or (finite := np.isfinite(samples)).all():
        return None
    return ~finite.all(axis=1)


class Pipeline:
    """One recording. `samples` counts the source's sample times so far, gaps included."""

    def __init__(
        self, format: SignalFormat, method: str, profile: Profile | None, source: str | None
    ) -> None:
        self.format, self.method, self.source = format, method, source
        self.profile = profile or load_profile(format.profile)
        self.samples = self.missing_samples = 0
        self.notices: list[str] = []
        self.new_notices: list[str] = []
        self.tally = Tally(format.names)
        width = len(format.names)
        self.grader = make_grader(method, self.profile, format.names)
        self.kernels = Kernels(width, *self.profile.constants())
        # The step judges its own grades, which are those of `patch`.
        self._judge = None if method == "patch" else Judge(width)
        self._conditioner = Conditioner(format, self.profile, self._add_notice)
        self._ungraded = np.empty((0, width), SECOND), np.empty(0, STATUS)

    def check(self, span: Span) -> None:
        """Refuse a span before any of it is taken."""
        if isinstance(span, Block):
            self._conditioner.check(span.samples)
        elif not isinstance(span, Notice) and span.samples > MAX_GAP_S * self.format.rate_hz:
            raise InputError(
                f"A gap is longer than {MAX_GAP_S // DAY_S} days; grade the parts separately."
            )
        elif isinstance(span, Missing):
            check_length(self.samples + span.samples, self.format.rate_hz)

    def feed(self, span: Span) -> Iterator[Rows]:
        """The rows that a checked span completes."""
        for piece in self.condition(span):
            yield from self.grade(piece)

    def condition(self, span: Span) -> Iterator[Piece]:
        """The first half of `feed`. It shares nothing with the second, so it may run ahead."""
        if isinstance(span, Notice):
            self._add_notice(span.text)
            return
        settling = round(SETTLING_S * self.format.rate_hz)
        if isinstance(span, Missing) and span.samples > settling:
            yield from self.condition(Missing(settling))
            self.samples += span.samples - settling
            self.missing_samples += span.samples - settling
            yield self._conditioner.skip(span.samples - settling)
            return
        for samples, mark in chunks(span, self.format):
            self.samples += len(samples)
            absent = None if isinstance(span, LeadOff) else absent_rows(samples)
            self.missing_samples += 0 if absent is None else int(absent.sum())
            yield self._conditioner.push(samples, mark)

    def grade(self, piece: Piece) -> Iterator[Rows]:
        """The second half of `feed`."""
        if not isinstance(piece, np.ndarray):
            minutes, marks = divmod(piece, MINUTE_SAMPLES)
            yield from self._skip(minutes)
            piece = np.full((marks, len(self.format.names)), MISSING_MARK, np.uint16)
        reports = self.kernels.push(piece)
        grades = self.grader.push(Batch(piece, reports.seconds, reports.minutes))
        if len(grades) or len(reports.seconds):
            yield self._rows(grades, reports)

    def finish(self) -> Iterator[Rows]:
        """The rows that were still waiting."""
        counts = self._conditioner.finish()
        yield from self.grade(counts)
        last = self.kernels.finish()
        yield self._rows(self.grader.push(Batch(counts[:0], last.seconds, last.minutes)), last)
        yield self._rows(self.grader.finish(), Reports(*(records[:0] for records in last)))

    def verdict(self) -> Verdict:
        """The class of the recording so far."""
        usual = explain_verdict((self._judge or self.kernels).verdict_reason, self.tally)
        return self.grader.verdict(usual, self.tally, CLASS_NAMES.get(self.kernels.bayes_class))

    def summary(self) -> Summary:
        """The recording so far, as its last event."""
        return summarise(
            self.format,
            self.tally,
            self.verdict(),
            epatch_features(
                self.kernels.shared[0]["totals"], CLASS_NAMES.get(self.kernels.bayes_class)
            ),
            source=self.source,
            method=self.method,
            profile=self.profile.name,
            missing_samples=self.missing_samples,
            notices=tuple(self.notices),
        )

    def _skip(self, minutes: int) -> Iterator[Rows]:
        """Whole minutes of a gap. Every stage has settled, so they are all alike."""
        self.kernels.skip(minutes)
        channels = self.kernels.channels[None]
        second = join_rows(channels["second"], channels["second"])
        minute = channels["saadi"]["minute"]
        status, alert = self.kernels.shared["status"], channels["alert"]
        for done in range(0, minutes, MINUTES_AT_ONCE):
            count = min(MINUTES_AT_ONCE, minutes - done)
            seconds, statuses, alerts = (_repeated(r, 60 * count) for r in (second, status, alert))
            yield self._counted(seconds, _repeated(minute, count), statuses, alerts)

    def _rows(self, grades: Records, reports: Reports) -> Rows:
        """Pair a method's grades, which may come late, with the reports of the same seconds."""
        seconds, minutes, status, alerts = reports
        if len(self._ungraded[0]):
            seconds, status = map(
                np.concatenate, zip(self._ungraded, (seconds, status), strict=True)
            )
        count = len(grades)
        self._ungraded = seconds[count:], status[count:]
        return self._counted(join_rows(grades, seconds[:count]), minutes, status[:count], alerts)

    def _counted(self, rows: Records, minutes: Records, status: Records, alerts: Records) -> Rows:
        if self._judge:
            alerts = self._judge.push(rows, status)
        self.tally.add(rows, status)
        return Rows(rows, minutes, status, alerts)

    def _add_notice(self, text: str) -> None:
        self.new_notices = [*self.new_notices[1 - MAX_NOTICES :], text]
        if len(self.notices) < MAX_NOTICES:
            self.notices.append(text)
        elif len(self.notices) == MAX_NOTICES:
            self.notices.append("There were more notices than are listed here.")


def beating_seconds(samples: NDArray[Any], format: SignalFormat) -> NDArray[np.bool_]:
    """Whether each whole second of an excerpt shows beats, shaped (seconds, channels).

    Noise can pass as fair, so a fair second counts only where the heart rate can be trusted.
    The readers of files choose the ECG with this; they may not import the kernels themselves.
    """
    pipeline = Pipeline(format, "patch", None, None)
    rows = [*pipeline.feed(Block(samples)), *pipeline.finish()]
    levels = np.concatenate([each.seconds["level"] for each in rows])
    counted = np.concatenate([each.status["heart_rate"] for each in rows]) > 0
    beats: NDArray[np.bool_] = (levels == Level.GOOD) | ((levels == Level.FAIR) & counted[:, None])
    return beats
