"""`olimex`: ModularEEG P2 packets, with a counter, six 10-bit channels and no checksum."""

import re

import numpy as np

from device.protocols.device_time import BufferedDecoder
from device.protocols.known_protocols import Settings
from device.spans import SignalFormat

NAMES = ("CH1", "CH2", "CH3", "CH4", "CH5", "CH6")
PACKET = re.compile(rb"\xa5\x5a\x02.(?:[\x00-\x03].){6}[\x00-\x0f]", re.DOTALL)
PACKET_BYTES = 17
COUNTER_OFFSET = 3
COUNTER_PERIOD = 256
# A serial adapter can send its last few packets again, which is not a loss of nearly 256.
MAX_STEP_BACK = 16


class OlimexDecoder(BufferedDecoder):
    """One shield feeds CH1, and the other inputs float, so only CH1 is graded unless told."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        format = SignalFormat(settings.rate_hz or 256.0, NAMES, adc=(0, 1023))
        self._set_format(format, settings.channels or NAMES[:1])
        self._buffer_if_live(COUNTER_PERIOD)
        self._expected: int | None = None
        self._previous: int | None = None

    def _decode(self, data: bytes, final: bool) -> bytes:
        matches = list(PACKET.finditer(data))
        run: list[bytes] = []
        held, used = b"", 0
        for number, match in enumerate(matches, 1):
            self.skipped_bytes += match.start() - used
            used, packet = match.end(), match[0]
            counter = believed = packet[COUNTER_OFFSET]
            if self.lost_at_s is not None and not run:
                self._emit_gap(self._lost_in_outage(counter, len(matches)))
            elif self._expected is not None and counter not in (self._expected, self._previous):
                # No checksum covers the counter, so a jump is believed once the next packet agrees.
                following = matches[number][0][COUNTER_OFFSET] if number < len(matches) else None
                if following is None and not final:
                    held = packet
                    break
                lost = (counter - self._expected) % COUNTER_PERIOD
                if following != (counter + 1) % COUNTER_PERIOD:
                    believed = self._expected
                elif lost < COUNTER_PERIOD - MAX_STEP_BACK:
                    self._emit_run(run)
                    self._emit_gap(lost)
            self._expected, self._previous = (believed + 1) % COUNTER_PERIOD, counter
            run.append(packet)
        self._emit_run(run)
        self._buffer_spans(self._now_s)
        tail = max(used, len(data) - PACKET_BYTES + 1)  # which may be the start of a packet
        self.skipped_bytes += tail - used
        return held + data[tail:]

    def _lost_in_outage(self, counter: int, arriving: int) -> int:
        """The host's clock tells how often the counter wrapped, and the counter the rest."""
        estimate = self._outage_samples(arriving)
        lost = (counter - (self._expected or 0)) % COUNTER_PERIOD
        return lost + COUNTER_PERIOD * max(round((estimate - lost) / COUNTER_PERIOD), 0)

    def _emit_run(self, run: list[bytes]) -> None:
        if run:
            words = np.frombuffer(b"".join(packet[4:16] for packet in run), ">u2")
            self._emit_block(words.astype(np.uint16).reshape(-1, len(NAMES)))
            self.frames += len(run)
            run.clear()
