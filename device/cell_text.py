"""One printed value, with perhaps a label before it and a unit after: `ecg: 1.2e-04 V`."""

import re

_BARE = r"[-+]?(?:\d{1,19}(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,2})?"


def cell_pattern(number: str = _BARE, end: str = "") -> re.Pattern[str]:
    """A pattern with the groups `name`, `number` and `unit`. `end` must follow the cell."""
    return re.compile(
        rf"""(?:[{{>"\s]*(?P<name>[^\W\d][^:=,;\t]{{0,40}}?)"?\s?[:=]\s*)?(?P<number>{number})"""
        rf"(?: ?(?P<unit>[mµμun]?V|[mµμun]?s))?{end}"
    )
