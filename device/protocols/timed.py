"""A decoder whose frames do not tell the whole of a loss, so that times must tell the rest."""

from device.protocols import Settings
from device.protocols.decoder import Decoder
from device.protocols.lateness import Lateness
from device.span_parts import length
from device.spans import Span

# Below this, a lasting delay is taken for a change in the link's buffering.
LEAST_LOSS_S = 0.1


class TimedDecoder(Decoder):
    """Spans that come late are held back for a moment, until it is clear what was lost."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._lateness: Lateness | None = None
        self._settled: list[Span] = []

    @property
    def needs_times(self) -> bool:
        """Always, on a link."""
        return self.settings.live or super().needs_times

    def _counts_to(self, period: int) -> None:
        """The frames have a counter that goes round, and a link's times settle how often."""
        if self.settings.live:
            self._lateness = Lateness(self._rate_hz, period, LEAST_LOSS_S)

    def _ended_at(self, time_s: float | None) -> None:
        """The spans since the last call ended at this time."""
        if self._lateness and self._spans and time_s is not None:
            spans, self._spans = self._spans, []
            self.samples -= sum(map(length, spans))
            self._settle(self._lateness.take(spans, time_s))

    def _settle(self, spans: list[Span]) -> None:
        self._settled += spans
        self.samples += sum(map(length, spans))

    def _flush(self) -> None:
        super()._flush()
        if self._lateness:
            self._settle(self._lateness.flush())

    def _take(self) -> list[Span]:
        settled, self._settled = self._settled, []
        return settled + super()._take()
