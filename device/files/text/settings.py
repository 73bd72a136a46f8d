"""A header's settings: `key: value`, `key,value` or JSON, and the rate and start among them."""

import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any

from device.channels import is_other, words
from device.files.text.dialect import MAX_COLUMNS, Dialect
from device.files.text.stamps import moment_in
from device.files.text.time_units import seconds_per_unit
from device.spans import MAX_RATE_HZ, MIN_RATE_HZ

_MAX_VALUE = 1000
RATE_KEY = re.compile(
    r"sampl\w* ?(rate|freq)|\b(fs|sr|sfreq|srate|sps|odr)\b|samples (per )?s|abtast|messrate"
    r"|[ée]chantillon|muestreo|campionamento|amostragem|bemonster|дискретизац|采样|サンプ"
    r"|^(e[ck]g |data )?(rate|freq\w*|hz)( hz)?$"
)
_INTERVAL_KEY = re.compile(r"sampl\w* ?(interval|period)|^(interval|dt|delta [tx]|time step)\b")
_NOT_THE_RATE = re.compile(r"filt|notch|pass|cut|band|mains|line|power|netz|baud|\b[hl]pf?\b")
UNIT_KEY = re.compile(r"(\w+ )?(units?|einheit|unité|unidad|unità|unidade|eenheid|单位|単位)")
_BIRTH_KEY = re.compile(r"birth|born|\bdob\b|geb|naiss|nacim|nasc|生|рожд|\bend|stop|export|print")
_AMOUNT = r"(\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)\s*([^\W\d]*)"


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


def stated_rates_hz(pairs: Sequence[tuple[str, str]], lines: Sequence[str]) -> list[float]:
    stated: list[tuple[str, float]] = []
    for key, value in pairs:
        amount = re.match(_AMOUNT, value)
        if not amount or _NOT_THE_RATE.search(key) or is_other(re.sub("rate|time", "", key)):
            continue
        if RATE_KEY.search(key):
            stated.append((key, _hertz(amount[1], amount[2] or key.split()[-1])))
        elif _INTERVAL_KEY.search(key):
            unit_s = seconds_per_unit(amount[2] or key.split()[-1])
            interval = float(amount[1].replace(",", "."))
            if interval and (unit_s or interval <= 1 / MIN_RATE_HZ):
                stated.append((key, round(1 / (interval * (unit_s or 1)), 6)))
    if not stated:  # a title such as "ECG at 250 Hz", or a key in a language not listed
        for line in lines:
            for amount in re.finditer(rf"(?<![\d.,–-]){_AMOUNT}", line):
                hertz = amount[2].lower() in ("hz", "khz", "hertz", "sps", "гц", "赫兹", "ヘルツ")
                if hertz and not _NOT_THE_RATE.search(line.lower()):
                    stated.append((words(line), _hertz(amount[1], amount[2])))
        stated = [(key, rate) for key, rate in stated if 60 < rate <= MAX_RATE_HZ]
    own = [rate for key, rate in stated if re.search("e[ck]g", key)]
    return sorted({rate for rate in own or [rate for _, rate in stated] if rate})


def _hertz(number: str, unit: str) -> float:
    value = float(number.replace(",", "."))
    thousands = re.fullmatch(r"\d\d?[.,]\d00", number) and value <= MAX_RATE_HZ / 1000
    return round(1000 * value, 6) if unit.lower() == "khz" or thousands else value


def stated_start(pairs: Sequence[tuple[str, str]]) -> datetime | None:
    values = [value for key, value in pairs if not _BIRTH_KEY.search(key)]
    values = [re.sub(r"(?<![\d:+-])(\d\d?:\d\d)(?![\d:])", r"\1:00", v[:80]) for v in values]
    apart = {key.split()[-1]: value for key, value in pairs if key and not _BIRTH_KEY.search(key)}
    if re.search(r"\d:\d\d?:\d", apart.get("time", "")):
        values.append(f"{apart.get('date', '')[:40]} {apart['time'][:40]}")
    return next(filter(None, map(moment_in, values)), None)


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
