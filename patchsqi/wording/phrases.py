"""Durations, shares and counts, worded the same way in the terminal and in the report."""

from stream.duration import duration as duration


def elapsed(seconds: int) -> str:
    """To the second, unlike a duration, so that the place can be found again."""
    parts = ((seconds // 3600, "h"), (seconds // 60 % 60, "min"), (seconds % 60, "s"))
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
