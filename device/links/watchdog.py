"""Watches a link by the frames that it yields: silence and nonsense look alike to a port."""

from device.arrivals import Arrival, Kind
from device.errors import LinkError
from device.links.link import Link
from device.protocols import PROTOCOLS
from device.protocols.line_words import quoted
from device.protocols.recognition import SAMPLE_BYTES, recognise
from device.receiver import Receiver

HINT_AFTER_S = 4


class Watchdog:
    """A link that never gives a frame is an error. One that stops giving them is reconnected."""

    def __init__(self, link: Link, receiver: Receiver) -> None:
        self._link = link
        self._receiver = receiver
        self._frames = 0
        self._head = b""
        self._first_byte_s: float | None = None
        self._last_byte_s = self._last_frame_s = 0.0
        self._deadline_s: float | None = None
        self._booted_s = 0.0
        self._hinted = self._quoted = self._stalled = False

    def dated(self, arrival: Arrival) -> Arrival:
        """A loss is noticed late. This gives it the time of the last frame."""
        if arrival.kind in (Kind.LOST, Kind.OVERFLOW) and self._frames:
            return arrival._replace(time_s=self._last_frame_s)
        return arrival

    def saw(self, arrival: Arrival) -> None:
        """Call after the receiver has taken an arrival."""
        patience = self._link.patience
        if self._receiver.decoder.frames != self._frames:
            self._frames = self._receiver.decoder.frames
            if arrival.kind == Kind.DATA:
                self._last_frame_s = arrival.time_s
                quiet_s = patience.stall_s + self._receiver.decoder.quiet_s
                self._deadline_s = max(arrival.time_s + quiet_s, self._booted_s)
        elif arrival.kind == Kind.DATA and not self._frames:
            self._head = (self._head + arrival.data)[-SAMPLE_BYTES:]
            self._last_byte_s = arrival.time_s
            if self._first_byte_s is None:
                self._first_byte_s = arrival.time_s
        if arrival.kind == Kind.CONNECTED:
            self._deadline_s = arrival.time_s + patience.first_bytes_s
            # Opening a port can yield a few stale frames and then reset the board. To take its
            # booting for a stall each time would reset it for ever.
            self._booted_s = self._deadline_s if self._stalled else 0
            self._stalled = False
        elif arrival.kind == Kind.LOST:
            self._deadline_s = None

    def check(self, now_s: float) -> str | None:
        """`now_s` is a time up to which every arrival has been seen. Returns a hint, once."""
        if not self._frames:
            return self._check_start(now_s)
        refusal, self._receiver.refusal = self._receiver.refusal, None
        if self._deadline_s is not None and (refusal or now_s > self._deadline_s):
            self._deadline_s, self._stalled = None, True
            self._link.drop(refusal or f"{self._link.name} has gone silent; check the sensor.")
        says = self._receiver.decoder.says
        if says and self._receiver.format is None and not self._quoted:
            self._quoted = True
            return quoted(says)
        return None

    def _check_start(self, now_s: float) -> str | None:
        """A link's clock starts at its first connection."""
        link, patience = self._link, self._link.patience
        # A board that prints something as it boots, and then falls quiet, gets the whole time.
        babbled_s = self._last_byte_s - (self._first_byte_s or self._last_byte_s)
        if now_s > patience.first_bytes_s or babbled_s > patience.first_frame_s:
            raise self.no_frames()
        if self._hinted or self._head or now_s < HINT_AFTER_S:
            return None
        self._hinted = True
        return f"Still waiting for data from {link.name}; {link.advice()}."

    def no_frames(self) -> LinkError:
        """Why the link gave nothing to grade."""
        link, protocol = self._link, self._receiver.protocol
        if says := self._receiver.decoder.says:
            return LinkError(f'{link.name} sent no samples, only "{says}"; check its electrodes.')
        if not self._head:
            return LinkError(f"Nothing arrived from {link.name}; {link.advice()}.")
        likely = PROTOCOLS[protocol].baud and recognise(self._head, other_than=protocol)
        way_out = f"they look like {likely}, so give --protocol {likely}" if likely else None
        return LinkError(
            f"Bytes arrive from {link.name}, but no {protocol} frames; {way_out or link.advice()}."
        )
