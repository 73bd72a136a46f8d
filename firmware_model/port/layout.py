"""What the library is built from, and the records that its callers hold."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from firmware_model.fields import Records
from firmware_model.records import SECOND
from firmware_model.saadi.state import MINUTE
from firmware_model.state import CHANNEL, SHARED

Counts = NDArray[np.uint16]  # shaped (samples, channels), with marks where there is no reading

# Which reports wait to be read, and the second at which the last whole minute began.
MAILBOX = np.dtype([("minute_t", "u4"), ("ready", "u2"), ("finished", "u2")], align=True)
BUILD = np.dtype([("channels", "u4"), ("state_words", "u4")], align=True)


@dataclass(frozen=True)
class Configuration:
    """All that is fixed at build time. `settings` and `network` are arrays of one record each."""

    channels: int
    settings: Records
    network: Records
    profile: str

    @property
    def build(self) -> Records:
        return np.array([(self.channels, state_record(self.channels).itemsize // 4)], BUILD)


def state_record(channels: int) -> np.dtype[np.void]:
    fields = [("mailbox", MAILBOX), ("shared", SHARED), ("channel", CHANNEL, (channels,))]
    return np.dtype(fields, align=True)


def second_report(channels: int) -> np.dtype[np.void]:
    return np.dtype([("t", "u4"), ("channel", SECOND, (channels,))], align=True)


def minute_report(channels: int) -> np.dtype[np.void]:
    return np.dtype([("t", "u4"), ("channel", MINUTE, (channels,))], align=True)
