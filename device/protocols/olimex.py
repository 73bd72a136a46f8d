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
        self._use_arrival_times(COUNTER_PERIOD)
        self._expected: int | None = None
        self._previous: int | None = None

    def _decode(self, data: bytes, final: bool) -> bytes:
        tail = self._decode_packets(data, final)
        self._stamp_spans(self._now_s)
        return tail

    def _decode_packets(self, data: bytes, final: bool) -> bytes:
        matches = list(PACKET.finditer(data))
        packets = [match[0] for match in matches]
        run: list[bytes] = []
        used = 0
        for number, packet in enumerate(packets):
            counter = packet[COUNTER_OFFSET]
            if self._lost_at_s is not None and not run:
                self._emit_gap(self._lost_in_outage(counter, len(packets)))
            elif self._expected not in (None, counter) and counter != self._previous:
                # No checksum covers the counter, so a jump is believed once the next packet agrees.
                following = (
                    packets[number + 1][COUNTER_OFFSET] if number + 1 < len(packets) else None
                )
                if following is None and not final:
                    self._emit_run(run)
                    return self._hold_back(data, used, matches[number])
                assert self._expected is not None
                lost = (counter - self._expected) % COUNTER_PERIOD
                if following != (counter + 1) % COUNTER_PERIOD:
                    counter = self._expected
                elif lost < COUNTER_PERIOD - MAX_STEP_BACK:
                    self._emit_run(run)
                    self._emit_gap(lost)
            self._expected, self._previous = (counter + 1) % COUNTER_PERIOD, packet[COUNTER_OFFSET]
            self.skipped_bytes += matches[number].start() - used
            used = matches[number].end()
            run.append(packet)
        self._emit_run(run)
        tail = max(used, len(data) - PACKET_BYTES + 1)
        self.skipped_bytes += tail - used
        return data[tail:]

    def _hold_back(self, data: bytes, used: int, match: re.Match[bytes]) -> bytes:
        """Keep a packet for the next call, with what may be the start of the one after it."""
        tail = max(match.end(), len(data) - PACKET_BYTES + 1)
        self.skipped_bytes += match.start() - used + tail - match.end()
        return match[0] + data[tail:]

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
