"""Arrivals in, spans out. A live link and its capture both pass through here, and so agree."""

from device.arrivals import Arrival, Kind
from device.errors import LinkError
from device.protocols import Settings, make_decoder
from device.span_parts import length, part
from device.spans import MAX_GAP_S, Missing, SignalFormat, Span

# Unplugging the sensor and then stopping the session is no loss of signal.
CLOSING_GRACE_S = 10


class Receiver:
    """Decodes up to `duration_s` of device time, to the sample.

    A device's refusal raises LinkError before the first frame. A later one is left in `refusal`,
    because a session that has begun is worth a new connection.
    """

    def __init__(self, protocol: str, settings: Settings, duration_s: float | None = None) -> None:
        self.protocol = protocol
        self.decoder = make_decoder(protocol, settings)
        self.duration_s = duration_s
        self.samples = 0
        self.received_bytes = 0
        self.refusal: str | None = None
        self.done = False

    @property
    def format(self) -> SignalFormat | None:
        """None until the decoder knows it."""
        return self.decoder.format

    def take(self, arrival: Arrival) -> list[Span]:
        """The spans that one arrival completes."""
        if self.done:
            return []
        try:
            return self._within_duration(self._decode(arrival))
        except LinkError as refusal:
            if not self.decoder.frames:
                raise
            self.refusal = str(refusal)
            return []

    def overdue(self, now_s: float) -> bool:
        """Whether the duration has run out, by the host's clock, while no samples come."""
        if self.duration_s and self.decoder.waited_s >= self.duration_s:
            return True
        return self.samples + self._lost_samples(now_s) >= self._limit()

    def _decode(self, arrival: Arrival) -> list[Span]:
        kind, time_s, data = arrival
        if kind == Kind.DATA:
            self.received_bytes += len(data)
            return self.decoder.feed(data, time_s)
        if kind == Kind.REPLY:
            self.decoder.reply(data)
        elif kind in (Kind.LOST, Kind.OVERFLOW):
            return self.decoder.interrupt(time_s)
        elif kind == Kind.END:
            self.done = True
            spans = self.decoder.finish()
            lost = self._lost_samples(time_s)
            long_lost = self.format and lost >= CLOSING_GRACE_S * self.format.rate_hz
            return (
                [*spans, Missing(lost)] if lost and (long_lost or self.overdue(time_s)) else spans
            )
        return []

    def _lost_samples(self, now_s: float) -> int:
        if self.decoder.lost_at_s is None or self.format is None:
            return 0
        return int(min(max(now_s - self.decoder.lost_at_s, 0), MAX_GAP_S) * self.format.rate_hz)

    def _limit(self) -> float:
        if self.duration_s is None or self.format is None:
            return float("inf")
        return -(-self.duration_s * self.format.rate_hz // 1)

    def _within_duration(self, spans: list[Span]) -> list[Span]:
        limit = self._limit()
        for number, span in enumerate(spans):
            if self.samples + length(span) >= limit:
                last = part(span, 0, int(limit) - self.samples)
                self.samples, self.done = int(limit), True
                return [*spans[:number], last]
            self.samples += length(span)
        return spans
