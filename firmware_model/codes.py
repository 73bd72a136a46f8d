"""The numbers that the kernels and their callers agree on. Importing this compiles nothing."""

from enum import IntEnum

RATE_HZ = 512
MINUTE_SAMPLES = 60 * RATE_HZ
MAX_CHANNELS = 16

MID_SCALE = 2048
FULL_SCALE = 4095
COUNTS_PER_MV = 400

# A sample is 12 bits of a uint16. Larger values mark a sample time that has no reading.
LEAD_OFF_MARK = 0xFFFE
MISSING_MARK = 0xFFFF

NOISE_UNITS = 16  # the two noise measures are reported in sixteenths of a count
HEART_RATE_UNITS = 10  # and the heart rate in tenths of a beat a minute

# The class of a whole recording: its verdict, or Saadi's Bayes class.
NO_CLASS, CLEAN, NOISY = 0, 1, 2

# A second's wear state. It stays UNCONFIRMED until it, or a later second, is known to be either.
UNCONFIRMED, WORN, OFF = 0, 1, 2


class Level(IntEnum):
    """GOOD: the waves can be read. FAIR: the beats can. UNUSABLE: neither. MISSING: no data."""

    GOOD = 0
    FAIR = 1
    UNUSABLE = 2
    MISSING = 3

    def __str__(self) -> str:
        return self.name.lower()


class Cause(IntEnum):
    """Why a second is not GOOD."""

    NONE = 0
    SATURATION = 1
    FLAT = 2
    LEAD_OFF = 3
    BASELINE = 4
    MOTION = 5
    MUSCLE = 6
    MAINS = 7
    NO_BEATS = 8
    MISSING = 9
    NO_CONTACT = 10
    NOT_ECG = 11

    def __str__(self) -> str:
        return self.name.lower()
