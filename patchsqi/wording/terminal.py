"""Lines for standard output and standard error."""

import json
import sys
from typing import Any


def printable(text: str) -> str:
    """Text from a file or a device, with anything that could steer a terminal spelled out."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def warn(sentence: str) -> None:
    """One line on standard error."""
    print(f"patchsqi: {printable(sentence)}", file=sys.stderr, flush=True)


def print_json(data: dict[str, Any]) -> None:
    """One line of strict JSON, at once."""
    print(json.dumps(data, allow_nan=False), flush=True)
