"""Durations, shares, counts and names, worded the same way in the terminal and in the report."""

import unicodedata

from patchsqi.wording.terminal import printable
from stream.messages import duration as duration

MINUTE_S, HOUR_S, DAY_S = 60, 3600, 86_400
ELLIPSIS = "..."


def elapsed(seconds: int) -> str:
    """As in "2 h 5 s". Unlike `duration` it keeps the seconds, so that it can name a place."""
    parts = (
        (seconds // HOUR_S, "h"),
        (seconds % HOUR_S // MINUTE_S, "min"),
        (seconds % MINUTE_S, "s"),
    )
    return " ".join(f"{count} {unit}" for count, unit in parts if count) or "0"


def percent(share: float) -> str:
    """A share from 0 to 1. "0%" and "100%" are kept for none at all and for all."""
    if 0 < share < 0.01:
        return "<1%"
    if 0.99 < share < 1:
        return ">99%"
    return f"{share:.0%}"


def counted(count: int, noun: str) -> str:
    """As in "1 channel" or "1,200 samples"."""
    return f"{count} {noun}" if count == 1 else f"{count:,} {noun}s"


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, this leaves the rest of the text as it is."""
    return text[:1].upper() + text[1:]


def display_width(text: str) -> int:
    """How many terminal columns printable text takes."""
    wide = sum(unicodedata.east_asian_width(c) in "WF" for c in text)
    return len(text) + wide - sum(unicodedata.combining(c) > 0 for c in text)


def fit_to_width(name: str, width: int) -> str:
    """A name in exactly `width` columns. A long one keeps its end, where names tend to differ."""
    name = printable(name)
    if display_width(name) > width:
        name = name[-width:]
        while display_width(name) > width - len(ELLIPSIS):
            name = name[1:]
        name = ELLIPSIS + name
    return name + " " * (width - display_width(name))
