"""Finds lost samples from times that jitter: a delay is made up again, and a loss never is."""

from collections import deque
from dataclasses import dataclass

from device.span_parts import length
from device.spans import MAX_GAP_S, Missing, Span

# A piece that comes late waits so long, and for so many more, to see whether they catch up.
SETTLE_S, SETTLE_PIECES = 0.5, 3
MAX_WAITING = 4096
KNOWN_PIECES, USUAL_PIECES = 4, 64
# How far a lag must exceed the least of late, in multiples of how far it usually does.
# While few lags are known, that is taken to be more than it seems.
JITTERS, UNSTEADY_S = 3, 0.03


@dataclass
class _Piece:
    spans: list[Span]
    time_s: float
    lag_s: float


class Lateness:
    """A piece's lag is its time less the device time of its end.

    A counter already tells each loss up to a multiple of `period`. A lasting rise of the lag by
    under `least_s` is never one.
    """

    def __init__(self, rate_hz: float, period: int, least_s: float) -> None:
        self._rate_hz, self._period, self._least_s = rate_hz, period, least_s
        self._samples = 0
        self._lags: deque[float] = deque(maxlen=USUAL_PIECES)
        self._waiting: deque[_Piece] = deque()
        self._lowest_s = self._falling_s = 0.0

    def take(self, spans: list[Span], time_s: float) -> list[Span]:
        """The spans that are settled, now that these have ended at `time_s`."""
        self._samples += sum(map(length, spans))
        piece = _Piece(spans, time_s, time_s - self._samples / self._rate_hz)
        if not self._waiting or piece.lag_s < self._lowest_s - self._least_s / 2:
            self._lowest_s, self._falling_s = piece.lag_s, time_s
        self._waiting.append(piece)
        return self._release(final=False)

    def flush(self) -> list[Span]:
        """All that waits. What follows is timed afresh."""
        spans = self._release(final=True)
        self._lags.clear()
        return spans

    def _release(self, final: bool) -> list[Span]:
        spans: list[Span] = []
        while self._waiting:
            first = self._waiting[0]
            if self._lost(first, first.lag_s) and (
                lost := self._lost(first, min(piece.lag_s for piece in self._waiting))
            ):
                if not (final or self._is_settled()):
                    break
                self._insert(lost)
            self._lags.append(first.lag_s)
            spans += self._waiting.popleft().spans
        return spans

    def _is_settled(self) -> bool:
        waited_s = self._waiting[-1].time_s - max(self._waiting[0].time_s, self._falling_s)
        enough = len(self._waiting) > SETTLE_PIECES and waited_s >= SETTLE_S
        return enough or len(self._waiting) >= MAX_WAITING

    def _lost(self, piece: _Piece, lag_s: float) -> int:
        """The sample times that this lag shows to be lost, beyond those that were counted."""
        if not self._lags:
            return 0
        lags = sorted(self._lags)
        jitter_s = (lags[(len(lags) - 1) // 2] - lags[0]) * (1 + USUAL_PIECES / 2 / len(lags))
        is_unsteady = lags[-1] - lags[0] > self._least_s
        tolerance_s = self._least_s + JITTERS * jitter_s + UNSTEADY_S * is_unsteady
        counted = any(isinstance(span, Missing) for span in piece.spans)
        if not counted and len(lags) < KNOWN_PIECES:
            tolerance_s += 2 * SETTLE_S
        if lag_s - lags[0] <= tolerance_s:
            return 0
        # The least of the last few, so that a clock's slow drift is not added to the loss.
        before_s = min(list(self._lags)[-len(self._waiting) - KNOWN_PIECES :])
        lost_s = min(max(lag_s - before_s, 0), MAX_GAP_S / 2)
        return round(lost_s * self._rate_hz / self._period) * self._period

    def _insert(self, lost: int) -> None:
        """Add to the first piece's gap, or begin it with one."""
        spans = self._waiting[0].spans
        gaps = [at for at, span in enumerate(spans) if isinstance(span, Missing)]
        if gaps:
            spans[gaps[0]] = Missing(length(spans[gaps[0]]) + lost)
        else:
            spans.insert(0, Missing(lost))
        self._samples += lost
        for piece in self._waiting:
            piece.lag_s -= lost / self._rate_hz
        self._lowest_s -= lost / self._rate_hz
