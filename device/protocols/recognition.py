"""Which protocol some bytes are in, to say what to try when the chosen one finds no frames."""

from device.errors import PatchsqiError
from device.protocols import Settings, make_decoder

# `raw` has no framing to be recognised by.
RECOGNISABLE = ("patch", "olimex", "lines", "bitalino")
SAMPLE_BYTES = 4096


def recognise(data: bytes, other_than: str | None = None) -> str | None:
    """The protocol whose frames make up most of the beginning of `data`, if there is one."""
    data = data[:SAMPLE_BYTES]
    for protocol in RECOGNISABLE:
        if protocol == other_than:
            continue
        decoder = make_decoder(protocol, Settings(rate_hz=512 if protocol == "lines" else None))
        try:
            decoder.feed(data)
            decoder.finish()
        except PatchsqiError:
            continue
        if decoder.frames and decoder.skipped_bytes < len(data) / 2:
            return protocol
    return None
