"""A length of time in words."""


def duration(seconds: float) -> str:
    """The two largest units, as in "45 s", "2 min 5 s" or "19 h 30 min". Never rounded up."""
    minutes, second = divmod(int(seconds), 60)
    hours, minute = divmod(minutes, 60)
    if hours:
        return f"{hours} h {minute} min" if minute else f"{hours} h"
    if minutes:
        return f"{minute} min {second} s" if second else f"{minute} min"
    return f"{second} s"
