"""JSON lines, with a sample or a packet of them on each, or one JSON document.

Either is flattened into columns, and then read as a DataFrame is.
"""

import json
import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache
from itertools import zip_longest
from pathlib import Path
from typing import Any

import pandas as pd

from device.channel_names import is_ecg, is_other_signal, mentions_ecg, words
from device.errors import InputError
from device.files.content import open_content, with_final_notice
from device.files.dataframes import pieces_recording
from device.files.signal_source import ReadOptions
from device.files.tables.columns import MAX_COLUMNS, SURVEY_ROWS
from device.files.text.decoding import HEAD_BYTES, find_encoding, read_pieces
from device.spans import MAX_CHANNELS, Notice, Recording

MAX_VALUE_BYTES = 64 << 20
MAX_DEPTH = 16
_MAX_CELLS = 1 << 25
_JUDGED_LINES = 2000
_COMMENT = re.compile(rb"(?m)^(#|//|```).*")
_DECODER = json.JSONDecoder(parse_int=float)  # pandas would keep a huge integer as an object

_Columns = dict[str, list[Any]]
_words = lru_cache(1024)(words)


def open_json(path: Path, options: ReadOptions) -> Recording:
    """Where a field says which sensor a line is from, only the ECG's lines are read."""
    file = _JsonFile(path)
    judged = next((values for values, _ in file.values() if values), [])[:_JUDGED_LINES]
    key, tag = _ecg_tag(judged)

    def tables() -> Iterator[tuple[_Columns, int, float]]:
        """Pieces of the table: the columns, the rows, and the share of the file read so far."""
        table: _Columns = {}
        length = 0
        for values, share in file.values():
            for found in values:
                if not tag or (isinstance(found, dict) and _words(str(found.get(key))) == tag):
                    length = _append(table, length, _columns(found))
            if length >= SURVEY_ROWS:
                yield table, length, share
                table, length = {}, 0
        if length:
            yield table, length, 1.0

    first, length, share = next(tables(), ({}, 0, 1.0))
    if not length:
        raise InputError("The JSON is damaged, cut off or holds no samples; save it again.")
    is_document = file.count == 1 and share == 1
    if is_document:  # its other lists, such as one of beats, are not on the samples' rows
        length = max(
            (n for k, v in first.items() if is_ecg(k) and (n := len(v)) > 1), default=length
        )
    names = [name for name in first if not is_document or 2 * len(first[name]) > length]
    heads = [first] if is_document else map(_columns, judged[2::-1])
    settings = {k: v[0] for head in heads for k, v in head.items() if _is_setting(k, v)}
    held = [_frame(first, length, names)] if is_document or length < SURVEY_ROWS else []

    def pieces() -> Iterator[pd.DataFrame]:
        return iter(held) if held else (_frame(t, rows, names) for t, rows, _ in tables())

    return with_final_notice(
        pieces_recording(pieces, length / share, settings, options), file.notice
    )


def _ecg_tag(records: list[Any]) -> tuple[str, str]:
    """The field and value that mark the ECG's lines, as in "type": "ECG". Empty if none does."""
    tags = Counter(
        (key, words(value))
        for record in records
        for key, value in (record.items() if isinstance(record, dict) else ())
        if isinstance(value, str) and mentions_ecg(value) and not is_other_signal(value)
    )
    return next((pair for pair, count in tags.items() if count > 1), ("", ""))


class _JsonFile:
    """Parses a file as JSON lines or, if no line stands on its own, as one document.

    After a pass, `count` is how many values were read, and `damaged` how many lines were skipped.
    """

    def __init__(self, path: Path) -> None:
        self._path, self.count, self.damaged = path, 0, 0
        with open_content(path) as content:
            self._encoding = find_encoding(content.read(HEAD_BYTES)) or "utf-8"

    def notice(self) -> Notice | None:
        skipped = f"{self.damaged} of the lines cannot be read as JSON, and are skipped."
        return Notice(skipped) if self.damaged else None

    def values(self) -> Iterator[tuple[list[Any], float]]:
        """The objects and lists in each piece of the file, and the share of it read."""
        self.count = self.damaged = 0
        document = bytearray()
        with open_content(self._path) as content:
            for piece in read_pieces(content, self._encoding, MAX_VALUE_BYTES):
                piece = _COMMENT.sub(b"", piece)
                lines = [line for line in piece.splitlines() if line.strip(b" \t[],")]
                found = [] if document else list(map(_parsed, lines))
                unindented = (v for line, v in zip(lines, found, strict=False) if line[:1] in b"{[")
                if self.count or any(unindented):
                    self.damaged += found.count(None)
                    yield self._records(found), content.share_read
                    continue
                document += piece
                if len(document) > MAX_VALUE_BYTES:
                    raise InputError(
                        f"The JSON document is over {MAX_VALUE_BYTES >> 20} MB; "
                        "save it as JSON lines or CSV."
                    )
        if whole := _parsed(document):
            yield self._records([whole]), 1.0

    def _records(self, values: list[Any]) -> list[Any]:
        """The values, with each list of objects replaced by its objects."""
        records = []
        for value in filter(None, values):
            records += value if isinstance(value, list) and isinstance(value[0], dict) else [value]
        self.count += len(records)
        return records


def _parsed(text: bytes | bytearray) -> dict[str, Any] | list[Any] | None:
    try:
        found = _DECODER.decode(text.decode(errors="replace").rstrip(", \r\n"))
    except (ValueError, RecursionError):
        return None
    return found if isinstance(found, dict | list) else None


def _is_setting(name: str, values: list[Any]) -> bool:
    """Whether a field has a single value, or is a unit."""
    return bool(values[:1]) and (not any(values[1:2]) or "unit" in words(name))


def _columns(value: Any, name: str = "", depth: int = 0) -> _Columns:
    """A value as columns: a list's items are rows, and an object's fields are columns.

    A packet's single field, such as its time, is on the packet's first row.
    """
    if depth > MAX_DEPTH or not isinstance(value, dict | list):
        return {name: [value]}
    table: _Columns = {}
    if isinstance(value, dict):
        prefix = f"{name} " if name and _names_a_sensor(name) else ""
        for key, inner in value.items():
            table |= _columns(inner, prefix + key, depth + 1)
        return table
    if not any(isinstance(inner, dict | list) for inner in value):
        return {name: value}
    if all(isinstance(inner, list) for inner in value):  # channels of samples, or the other way
        channels = value if len(value[0]) > MAX_CHANNELS else zip_longest(*value)
        return {f"{name} {n}": list(each) for n, each in enumerate(channels, 1)}
    length = 0
    for inner in value:
        length = _append(table, length, _columns(inner, name, depth + 1))
    return table


@lru_cache(1024)
def _names_a_sensor(name: str) -> bool:
    return mentions_ecg(name) or is_other_signal(name)


def _append(table: _Columns, length: int, more: _Columns) -> int:
    """Add rows below a table of `length` rows, and return its new length."""
    for name, values in more.items():
        if name in table or len(table) < MAX_COLUMNS:
            column = table.setdefault(name, [])
            column += [None] * (length - len(column)) + values
    length += max(map(len, more.values()), default=0)
    if length * len(table) > _MAX_CELLS:
        raise InputError("The JSON holds too many fields; save the samples and their times alone.")
    return length


def _frame(table: _Columns, length: int, names: list[str]) -> pd.DataFrame:
    columns = ((name, table.get(name, [])[:length]) for name in names)
    try:
        return pd.DataFrame({name: v + [None] * (length - len(v)) for name, v in columns})
    except UnicodeError:
        raise InputError("The JSON holds text that is not Unicode; save it again.") from None
