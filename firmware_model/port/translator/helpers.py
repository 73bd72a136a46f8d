"""The few definitions that the kernels' C rests on. A file gets only those that it uses."""

import re
from functools import cache
from pathlib import Path
from string import Template

from firmware_model.port.translator.values import Int


@cache
def _templates() -> dict[str, str]:
    parts = re.split(
        r"^//> (\w+)\n", Path(__file__).with_name("helpers.c.in").read_text(), flags=re.M
    )
    return dict(zip(parts[1::2], parts[2::2], strict=True))


def helper_text(name: str, kind: Int | None) -> str:
    """The definition of one, for one type where it takes any."""
    words = (
        {"T": kind.name, "U": f"uint{kind.bits}_t", "t": kind.brief, "bits": kind.bits}
        if kind
        else {}
    )
    return Template(_templates()[name]).substitute(words).strip()


def helper_order(name: str) -> int:
    """Its place in the file."""
    return list(_templates()).index(name)


def macros_in(name: str) -> set[str]:
    """The other helpers that it uses."""
    return {*re.findall(r"\b[A-Z_]+\b", _templates()[name])} & _templates().keys()
