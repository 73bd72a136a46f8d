"""A header's settings: `key: value`, `key,value` or JSON, and the lists among them."""

import re
from collections.abc import Iterator, Sequence

from device.channels import words
from device.files.stated import Pairs
from device.files.text.dialect import Dialect

_MAX_VALUE = 4000
_QUOTED = re.compile(r"""["']([^"']{1,60})["']\s*:\s*(?:\[([^\[\]{}]*)\]|["']?([^"',{}\[\]]+))""")


def find_pairs(lines: Sequence[str]) -> Iterator[tuple[str, str]]:
    """(key in plain words, value), from JSON or from `key: value`, several to a line or one."""
    for line in lines:
        quoted = [(key, many or one) for key, many, one in _QUOTED.findall(line)]
        several = len(re.findall(r"[^\W\d][)\]]? ?[:=]", line)) > 1
        parts = (
            re.split(r"[,;|\t]\s*(?=[^\W\d])|(?<=[\dzV]) +(?=[^\W\d]+=)", line) if several else []
        )
        plain = [
            re.match(r"""[\s"']*([^\W\d][^:=,;|\t"]{0,60})"?[:=,;|\t\s]*[:=,;|\t](.*)""", part)
            or re.match(r"\s*([^\W\d]\D{0,60}) (\d.*)", part)
            for part in parts or [line]
        ]
        for key, value in quoted or [match.groups() for match in plain if match]:
            yield words(key), value[:_MAX_VALUE].strip(" \t\"',;")


def legend(lines: Sequence[str]) -> list[tuple[str, str]]:
    """(name, unit) where a line such as `3 channels` is followed by a line for each of them."""
    for at, line in enumerate(lines):
        if stated := re.fullmatch(r"(\d{1,3}) channels?\W*", line.strip()):
            entries = [entry.strip(" \t,;") for entry in lines[at + 1 :][: 2 * int(stated[1])]]
            if len(entries) == 2 * int(stated[1]):
                return list(zip(entries[::2], entries[1::2], strict=True))
    return []


def lists_under(pairs: Pairs, keys: str) -> Iterator[list[str]]:
    """The entries of each setting with such a key, and then the settings as one list."""
    values = [value for key, value in pairs if value and re.fullmatch(keys, key)]
    for entries in (*(re.split("[,;\t]", value) for value in values), values):
        yield [entry.strip(" \"'[]") for entry in entries]


def listed(
    pairs: Pairs, keys: str, dialect: Dialect, width: int, form: str = r"[^\W\d]"
) -> list[str]:
    """An entry a column, each of this `form`. A list that is one short leaves out the time."""
    needed = max(dialect.dense) + 1
    for entries in sorted(lists_under(pairs, keys), key=len, reverse=True):
        if max(needed - 1, 2) <= len(entries) <= width and all(re.search(form, e) for e in entries):
            return ([""] * (needed - len(entries)) + entries + [""] * width)[:width]
    return [""] * width
