"""What every decoder has in common: channel choice, device time, and time lost with the link."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from numpy.typing import NDArray

from device.channel_names import requested_channels
from device.errors import InputError, UsageError
from device.protocols.known_protocols import Settings
from device.signal_format import with_given_scale
from device.spans import (
    MAX_GAP_S,
    MAX_RATE_HZ,
    MIN_RATE_HZ,
    Block,
    LeadOff,
    Missing,
    Notice,
    SignalFormat,
    Span,
    length,
)

# While the link is down, a device's clock may differ this much from the host's and not be reset.
CLOCK_TOLERANCE_S, CLOCK_TOLERANCE_SHARE = 5, 0.03
MAX_RESTART_NOTICES = 10


class Decoder(ABC):
    """Turns one device's bytes into spans. How a byte stream is cut never changes them.

    `format` is None until the decoder knows it, which is before its first span. `samples` counts
    the sample times so far, gaps included; `frames` the good frames; `skipped_bytes` the rest.
    """

    format: SignalFormat | None = None
    # The host writes these, in order, to start and to stop the stream.
    start_commands: tuple[bytes, ...] = ()
    stop_commands: tuple[bytes, ...] = ()
    # A clock that jumps further than this, beyond what the host saw pass, has been reset.
    longest_jump_s: float = 86_400
    # Whether, on a link, it measures time by the host's clock even while nothing is wrong.
    uses_arrival_times = False
    # The message that the device now sends in place of samples.
    status_message: str = ""
    # For how long it has sent only messages, while the format is not yet known.
    waited_s: float = 0.0

    def __init__(self, settings: Settings) -> None:
        if settings.rate_hz and not MIN_RATE_HZ <= settings.rate_hz <= MAX_RATE_HZ:
            raise UsageError(
                f"A rate of {settings.rate_hz:g} Hz cannot be graded; "
                f"give --rate from {MIN_RATE_HZ} to {MAX_RATE_HZ}."
            )
        self.settings = settings
        self.samples = 0
        self.frames = 0
        self.skipped_bytes = 0
        self.restarts = 0
        self.lost_at_s: float | None = None  # when the link broke, if no sample has come since
        self._rate_hz = 0.0
        self._columns: list[int] | None = None
        self._pending = b""
        self._spans: list[Span] = []
        self._now_s: float | None = None

    def feed(self, data: bytes, arrival_s: float | None = None) -> list[Span]:
        """The spans that these bytes complete. `arrival_s` is the host's clock, if there is one."""
        self._now_s = arrival_s
        self._pending = self._decode(self._pending + data, final=False)
        return self._take_spans()

    def reply(self, message: bytes) -> None:  # noqa: B027
        """Read an answer on a BLE control characteristic. Raises LinkError for a refusal."""

    def interrupt(self, since_s: float) -> list[Span]:
        """The link broke at `since_s` on the host's clock. A gap runs up to the next frame."""
        self._flush()
        if self.samples and self.lost_at_s is None:
            self.lost_at_s = since_s
        return self._take_spans()

    def finish(self) -> list[Span]:
        """The input has ended: the spans that were still held back."""
        self._flush()
        return self._take_spans()

    @property
    def needs_times(self) -> bool:
        """Whether the spans depend on when the next bytes arrive."""
        always = self.uses_arrival_times and self.settings.live
        return always or self.format is None or self.lost_at_s is not None

    @property
    def quiet_s(self) -> float:
        """How long the device may now be silent though its link is well. Feed it b"" meanwhile."""
        return 0.0

    @property
    def held_bytes(self) -> int:
        """Input that waits for more. Every decoder keeps this bounded."""
        return len(self._pending)

    @abstractmethod
    def _decode(self, data: bytes, final: bool) -> bytes:
        """Emit what `data` holds, and return its unfinished tail. If `final`, no more follows."""

    def _flush(self) -> None:
        self.skipped_bytes += len(self._decode(self._pending, final=True))
        self._pending = b""

    def _take_spans(self) -> list[Span]:
        spans, self._spans = self._spans, []
        return spans

    def _with_user_scale(self, format: SignalFormat) -> SignalFormat:
        """Apply the user's unit or size of a count, for the protocols that accept a unit."""
        return with_given_scale(format, self.settings.unit, self.settings.uv_per_count)

    def _set_format(self, format: SignalFormat, wanted: Sequence[str | int] | None) -> None:
        """Set the format, narrowed to the wanted channels."""
        self._rate_hz = format.rate_hz
        if self.settings.uv_per_count:
            format = with_given_scale(format, None, self.settings.uv_per_count)
        if wanted:
            try:
                self._columns = columns = requested_channels(format.names, wanted)
            except InputError as error:  # the call is wrong, whatever the bytes may be
                raise UsageError(str(error)) from None
            scales, ranges = format.mv_per_step, format.header_range
            format = replace(
                format,
                names=tuple(format.names[column] for column in columns),
                mv_per_step=scales and tuple(scales[column] for column in columns),
                header_range=ranges and tuple(ranges[column] for column in columns),
            )
        self.format = format

    def _emit_block(self, samples: NDArray[Any]) -> None:
        if len(samples):
            chosen = samples if self._columns is None else samples[:, self._columns]
            self._emit_received(Block(chosen), len(samples))

    def _emit_lead_off(self, samples: int) -> None:
        continues = self._spans and isinstance(self._spans[-1], LeadOff)
        joined = length(self._spans.pop()) if continues else 0
        self._emit_received(LeadOff(joined + samples), samples)

    def _emit_received(self, span: Span, samples: int) -> None:
        self._spans.append(span)
        self.samples += samples
        self.lost_at_s = None

    def _emit_gap(self, samples: int) -> None:
        if samples > 0:
            self._spans.append(Missing(samples))
            self.samples += samples

    def _emit_notice(self, text: str) -> None:
        self._spans.append(Notice(text))

    def _outage_samples(self, arriving: int) -> int:
        """Sample times lost to a broken link by the host's clock, before the `arriving` ones."""
        if self.lost_at_s is None or self._now_s is None:
            return 0
        lost_s = min(self._now_s - self.lost_at_s, MAX_GAP_S)
        return max(round(lost_s * self._rate_hz) - arriving, 0)

    def _emit_clock_jump(self, samples: int, arriving: int) -> bool:
        """Emit the gap for a jump of the device's clock by `samples`. False if it restarted.

        `arriving` is how many samples have just come, after the jump.
        """
        outage = self._outage_samples(arriving)
        least = max(outage * (1 - CLOCK_TOLERANCE_SHARE) - CLOCK_TOLERANCE_S * self._rate_hz, 0)
        most = outage * (1 + CLOCK_TOLERANCE_SHARE) + self.longest_jump_s * self._rate_hz
        if least <= samples <= min(most, MAX_GAP_S * self._rate_hz):
            self._emit_gap(samples)
            return True
        self.restarts += 1
        if self.restarts <= MAX_RESTART_NOTICES:
            more = "; further restarts are not listed" * (self.restarts == MAX_RESTART_NOTICES)
            self._emit_notice(
                f"The device restarted at {self.samples / self._rate_hz:.1f} s: "
                f"its clock jumped, and grading carries on{more}."
            )
        self._emit_gap(outage)
        return False
