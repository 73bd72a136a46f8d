"""JSON lines: an object a sample, or an object a packet with a list of its samples."""

import json
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd

from device.channels import is_ecg, is_other, mentions_ecg
from device.errors import InputError
from device.files.content import open_content
from device.files.frames import frames_recording
from device.files.options import ReadOptions
from device.files.tables.columns import MAX_COLUMNS, SURVEY_ROWS
from device.files.text.lines import HEAD_BYTES, find_encoding, read_pieces
from device.spans import Notice, Recording, Span

MAX_LINE_BYTES = 16 << 20
_JUDGED_LINES = 2000

_Columns = dict[str, list[Any]]


def open_json_lines(path: Path, options: ReadOptions) -> Recording:
    """Where a field says which sensor a line is from, only the ECG's lines are read."""
    damaged = 0

    def objects() -> Iterator[tuple[dict[str, Any], float]]:
        nonlocal damaged
        damaged = 0
        with open_content(path) as content:
            encoding = find_encoding(content.read(HEAD_BYTES)) or "utf-8"
        with open_content(path) as content:
            for piece in read_pieces(content, encoding, MAX_LINE_BYTES):
                for line in filter(bytes.strip, piece.splitlines()):
                    try:
                        found = json.loads(line.rstrip(b", "))
                    except (ValueError, RecursionError):
                        found = None
                    if isinstance(found, dict):
                        yield found, content.share_read
                    else:
                        damaged += 1

    judged = [found for found, _ in _until(objects(), _JUDGED_LINES)]
    tags = [
        (k, v)
        for found in judged
        for k, v in found.items()
        if isinstance(v, str) and mentions_ecg(v) and not is_other(v)
    ]
    tag = next((tag for tag in tags if tags.count(tag) > 1), None)
    settings = {
        k: v[0]
        for found in judged[2::-1]
        for k, v in _columns(found).items()
        if v[:1] and not any(v[1:2])
    }
    names: list[str] = []
    rows = 0.0

    def pieces() -> Iterator[pd.DataFrame]:
        nonlocal rows
        table: _Columns = {}
        length = 0
        for found, share in objects():
            if tag is None or found.get(tag[0]) == tag[1]:
                length = _append(table, length, _columns(found))
            if length >= SURVEY_ROWS[1]:
                rows = rows or length / share
                yield _frame(table, length, names)
                table, length = {}, 0
        if length:
            rows = rows or length
            yield _frame(table, length, names)

    try:
        first = next(pieces(), None)
    except RecursionError:
        first = None
    if first is None:
        raise InputError("No line is a JSON object with samples; give one object a line.")
    recording = frames_recording(pieces, rows, settings, options)

    def spans() -> Iterator[Span]:
        yield from recording.spans()
        if damaged:
            yield Notice(f"{damaged} of the lines cannot be read as JSON, and are skipped.")

    return replace(recording, spans=spans)


def _until(objects: Iterator[tuple[Any, float]], count: int) -> Iterator[tuple[Any, float]]:
    """The first few, but no more than the first piece of the file holds."""
    first_share = None
    for found, share in islice(objects, count):
        if share != (first_share := first_share or share):
            break
        yield found, share


def _columns(value: Any, name: str = "") -> _Columns:
    """Lists run down and objects across. A packet's own field is on its first row."""
    if isinstance(value, dict):
        table: _Columns = {}
        for key, inner in value.items():
            table |= _columns(inner, f"{name} {key}" if is_ecg(name) or is_other(name) else key)
        return table
    if not isinstance(value, list):
        return {name: [value]}
    if not any(isinstance(inner, dict | list) for inner in value):
        return {name: value}
    table, length = {}, 0
    for inner in value:
        if isinstance(inner, list):  # one value a channel
            inner = {f"{name} {number}": each for number, each in enumerate(inner, 1)}
        length = _append(
            table, length, _columns(inner, "" if not isinstance(value[0], dict) else name)
        )
    return table


def _append(table: _Columns, length: int, more: _Columns) -> int:
    for name, values in more.items():
        if name in table or len(table) < MAX_COLUMNS:
            column = table.setdefault(name, [])
            column += [None] * (length - len(column)) + values
    return length + max(map(len, more.values()), default=0)


def _frame(table: _Columns, length: int, names: list[str]) -> pd.DataFrame:
    """The first frame fixes the `names` for all."""
    names += [] if names else list(table)
    columns = (table.get(name, []) for name in names)
    return pd.DataFrame(
        {
            name: column + [None] * (length - len(column))
            for name, column in zip(names, columns, strict=True)
        }
    )
