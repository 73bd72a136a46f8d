"""A header's settings: `key: value`, `key,value` or JSON, and the lists among them."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

from device.channels import words
from device.files.tables.columns import MAX_COLUMNS
from device.files.text.dialect import Dialect

_MAX_VALUE = 1000


def find_pairs(lines: Sequence[str]) -> Iterator[tuple[str, str]]:
    """(key in plain words, value), from JSON or from `key: value`, several to a line or one."""
    for line in lines:
        quoted = re.findall(r"""["']([^"']{1,60})["']\s*:\s*\[?["']?([^"',{}\[\]]+)""", line)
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


def listed(
    pairs: Sequence[tuple[str, str]], keys: re.Pattern[str], dialect: Dialect, default: list[str]
) -> list[str]:
    """An entry a column, from `columns: time, ecg` or from a key that each channel repeats.

    A list that is one short leaves out the first column, the time.
    """
    values = [value for key, value in pairs if value and keys.fullmatch(key)]
    needed = max(dialect.dense) + 1
    for entries in (*(re.split(r"[,;\t] *", value.strip("[]")) for value in values), values):
        worded = all(re.search(r"[^\W\d]", entry) for entry in entries)
        if worded and max(needed - 1, 2) <= len(entries) <= needed:
            return [""] * (needed - len(entries)) + entries + default[needed:]
    return default


def _json_list(text: str, key: str, fewest: int = 0, most: int = MAX_COLUMNS) -> list[Any]:
    for match in re.finditer(rf'"(?:{key})"\s*:\s*(\[[^\[\]]*\])', text, re.IGNORECASE):
        with suppress(ValueError):
            found: list[Any] = json.loads(match[1])
            if fewest <= len(found) <= most:
                return found
    return []


def json_columns(text: str, key: str, dialect: Dialect, width: int) -> list[Any]:
    """A list with an entry for each column, but perhaps for empty ones at the end."""
    found = _json_list(text, key, max(dialect.dense) + 1, width)
    return found and found + [""] * (width - len(found))


def json_names(text: str, dialect: Dialect, width: int) -> list[str]:
    """A list of columns; beside it, lists may say which sensor each labelled input carries."""
    names = json_columns(
        text, "columns?|fields|names|labels|channels|signals|leads", dialect, width
    )
    if not all(isinstance(name, str) for name in names):
        return []
    labels = map(str, _json_list(text, "labels?"))
    sensors = dict(zip(labels, map(str, _json_list(text, "sensors?")), strict=False))
    return [f"{sensors[name]} {name}" if name in sensors else name for name in names]
