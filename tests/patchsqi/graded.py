"""Results whose grades are written by hand, so that what is made of them is known."""

from dataclasses import replace

import numpy as np

from device.spans import SignalFormat
from firmware_model.codes import HEART_RATE_UNITS, OFF, Cause, Level
from firmware_model.records import MINUTE
from patchsqi.result import Result
from stream.events import EpatchFeatures
from stream.profile import load_profile
from stream.rows import ROW, Rows, worn_throughout
from stream.summary import judge_rows, summarise

# One letter a second: its score, level, cause and two noise measures.
LETTERS = {
    ".": (90, Level.GOOD, Cause.NONE, 1.5, 2.25),
    "+": (99, Level.GOOD, Cause.NONE, 1.0, 1.0),
    "f": (60, Level.FAIR, Cause.MUSCLE, 9.0, 3.0),
    "m": (20, Level.UNUSABLE, Cause.MOTION, 12.0, 300.0),
    "h": (10, Level.UNUSABLE, Cause.MAINS, 80.0, 4.0),
    "n": (5, Level.UNUSABLE, Cause.NO_BEATS, 1.0, 1.0),
    "_": (0, Level.UNUSABLE, Cause.FLAT, 0.0, 0.0),
    "c": (5, Level.UNUSABLE, Cause.NO_CONTACT, 1.0, 1.0),
    "o": (0, Level.UNUSABLE, Cause.FLAT, 0.0, 0.0),  # off the body, where every channel has it
    " ": (0, Level.MISSING, Cause.MISSING, np.nan, np.nan),
}


def graded(
    *channels, rate=100.0, start=None, names=None, worn=None, heart_rate=0, **summary_fields
):
    """A Result from one string of LETTERS a channel. A heart rate of 0 is none."""
    by_code = np.zeros(128, ROW)
    by_code[[ord(letter) for letter in LETTERS]] = np.array(list(LETTERS.values()), ROW)
    rows = np.stack([by_code[np.frombuffer(text.encode(), np.uint8)] for text in channels], axis=1)
    names = names or tuple("ABCDEFGHIJKLMNOP"[: len(channels)])
    status = worn_throughout(len(rows))
    off = np.all([np.frombuffer(text.encode(), np.uint8) == ord("o") for text in channels], axis=0)
    off = off if worn is None else ~np.array(worn, bool)
    status["worn"][off], status["confirmed_state"][off] = 0, OFF
    status["heart_rate"] = np.multiply(heart_rate, HEART_RATE_UNITS) * ~off
    tally, verdict = judge_rows(names, rows, status)
    summary = summarise(
        SignalFormat(rate, names, start=start),
        tally,
        verdict,
        EpatchFeatures(None, None, None, None),
        source="night.edf",
        method="patch",
        profile="generic",
        missing_samples=0,
        notices=(),
    )
    return Result(
        replace(summary, **summary_fields),
        Rows(rows, np.zeros((0, len(names)), MINUTE), status),
        load_profile("generic"),
        int(np.ceil(round(len(rows) * rate, 4))),
    )
