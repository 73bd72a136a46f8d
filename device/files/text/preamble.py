"""What stands above the rows: names, units, and a rate or start in key-value or JSON form."""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from typing import Any

from device.errors import InputError
from device.files.channels import is_ecg, is_other, words
from device.files.signal_format import mv_per_unit
from device.files.text.cells import LABELLED, NUMBER, SKIP
from device.files.text.dialect import COMMENT, MAX_COLUMNS, Dialect, label_of, spelling_of, split
from device.files.text.lines import lines_of
from device.files.text.stamps import moment_in
from device.files.text.time_units import is_time, seconds_per_unit
from device.spans import MAX_RATE_HZ, MIN_RATE_HZ

_JUDGED_LINES = 2000
_RATE_KEY = re.compile(
    r"sampl\w* ?(rate|freq)|\b(fs|sr|sfreq|srate|sps|odr)\b|samples (per )?s|abtast|messrate"
    r"|[ée]chantillon|muestreo|campionamento|amostragem|bemonster|дискретизац|采样|サンプ"
    r"|^(e[ck]g |data )?(rate|freq\w*|hz)( hz)?$"
)
_INTERVAL_KEY = re.compile(r"sampl\w* ?(interval|period)|^(interval|dt|delta [tx]|time step)\b")
_NOT_THE_RATE = re.compile(r"filt|notch|pass|cut|band|mains|line|power|netz|baud|\b[hl]pf?\b")
_UNIT_KEY = re.compile(r"(\w+ )?(units?|einheit|unité|unidad|unità|unidade|eenheid|单位|単位)")
_NAMES_KEY = re.compile(r"(channel |column )?(titles?|names?|labels?)|columns|channels|leads")
_LEAD_KEY = re.compile(r"lead|ableitung|dérivation|derivación|derivazione|afleiding|导联|誘導")
_BIRTH_KEY = re.compile(r"birth|born|\bdob\b|geb|naiss|nacim|nasc|生|рожд|\bend|stop|export|print")
# A rule, a torn row, a marker or a setting may stand between the headings and the samples.
_BELOW_HEADINGS = re.compile(r"[_\W\d]*|\W*(data|end ?of ?header)\W*|[^,;\t]*\d[^,;\t]*")
_AMOUNT = r"(\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)\s*([^\W\d]*)"
_PLAIN_UNITS = re.compile(
    r"no.?units?|n/?a|none|-|a\.?u\.?|adu|adc|lsb|counts?|ticks|[hmsd:./y -]{5,}|m/\(?s.*|deg.*"
)


@dataclass(frozen=True)
class Preamble:
    """`names`, `units` and `bits` have an entry a column. `rates_hz` are all the rates stated."""

    lines: int
    names: list[str]
    units: list[str]
    bits: list[int | None]
    rates_hz: list[float]
    start: datetime | None


def read_preamble(piece: bytes, dialect: Dialect) -> Preamble:
    """`piece` is the start of the file."""
    count = _first_row(lines_of(piece), dialect)
    # A spreadsheet keeps a heading's own line break, between quotes.
    whole = re.sub(
        r'(?m)((?:^|[,;\t])"[^"\n,;\t]+)\n([^"\n]*")',
        r"\1 \2",
        "\n".join(islice(lines_of(piece), count)),
    )
    above = [
        COMMENT.sub("", line, 1) if COMMENT.match(line) else line for line in whole.split("\n")
    ]
    above = [line for line in above if line.strip(" \t,;|\"'")]
    pairs = list(_pairs(above))
    names, units = _headings(above, dialect)
    text = "\n".join(above)
    if not any(names):
        names = _json_names(text, dialect, len(units)) or _listed(pairs, _NAMES_KEY, dialect, names)
    if not any(units):
        units = _listed(pairs, _UNIT_KEY, dialect, units)
    width = len(names)
    for number, cell in enumerate(dialect.example):
        name, unit = _inline_label(dialect, number, cell)
        names[number], units[number] = names[number] or name, units[number] or unit
    for number, name in enumerate(names):
        names[number], unit = _without_unit(name)
        if mv_per_unit(unit) or seconds_per_unit(unit) or not units[number]:
            units[number] = unit
    for key, value in pairs:
        first = re.split("[,;\t]", value)[0].strip(" \"'")
        if _UNIT_KEY.fullmatch(key) and mv_per_unit(first):
            bare = [not unit and not is_time(name) for name, unit in zip(names, units, strict=True)]
            units = [first if is_bare else unit for is_bare, unit in zip(bare, units, strict=True)]
        if _LEAD_KEY.fullmatch(key) and len(dialect.dense) == 1:
            names[dialect.dense[0]] = names[dialect.dense[0]] or first
    stated = _json_columns(text, "resolution", dialect, width) or [""] * width
    bits = [n if isinstance(n, int) and 8 <= n <= 32 else None for n in stated]
    return Preamble(count, names, units, bits, _rates_hz(pairs, above), _start(pairs))


def _first_row(lines: Iterable[str], dialect: Dialect) -> int:
    """The first line of the first run of rows: a lone number above a heading is no sample."""
    run: list[tuple[int, str]] = []
    for number, line in enumerate(lines):
        if not line.strip(" \t,;|") or COMMENT.match(line):
            continue
        if dialect.is_row(line):
            run.append((number, line))
        elif not run or 2 * len(re.findall(r"[^\W\d]", line)) > len(re.findall(r"\w", line)):
            run = []
        if len(run) == 3:
            break
    if len(run) < 2:
        raise InputError("There are no rows of numbers; give a file with one sample a line.")
    numbered = _numbers_columns(*(dialect.split(row) for _, row in run[:2]))
    return run[numbered][0]


def _numbers_columns(first: list[str], second: list[str]) -> bool:
    """pandas heads unnamed columns 0, 1, 2, ..., and some recorders head each with its length."""
    indexed = first[0] == ""
    counted = first[indexed:] == [str(number) for number in range(len(first) - indexed)]
    lengths = indexed and second[0] != "" and len(set(first) - {""}) == 1 and first[1].isdecimal()
    return (lengths and int(first[1][:20]) > 4095) or (
        counted and (indexed or len(first) > 2 or bool(re.search("[.,]", second[-1])))
    )


def _pairs(lines: Sequence[str]) -> Iterator[tuple[str, str]]:
    """(key in plain words, value), from JSON or from `key: value`, several to a line or one."""
    for line in lines[:_JUDGED_LINES]:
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
            yield words(key), value.strip(" \t\"',;")


def _rates_hz(pairs: Sequence[tuple[str, str]], lines: Sequence[str]) -> list[float]:
    stated: list[tuple[str, float]] = []
    for key, value in pairs:
        amount = re.match(_AMOUNT, value)
        if not amount or _NOT_THE_RATE.search(key) or is_other(re.sub("rate|time", "", key)):
            continue
        if _RATE_KEY.search(key):
            stated.append((key, _hertz(amount[1], amount[2] or key.split()[-1])))
        elif _INTERVAL_KEY.search(key):
            unit_s = seconds_per_unit(amount[2] or key.split()[-1])
            interval = float(amount[1].replace(",", "."))
            if interval and (unit_s or interval <= 1 / MIN_RATE_HZ):
                stated.append((key, round(1 / (interval * (unit_s or 1)), 6)))
    if not stated:  # a title such as "ECG at 250 Hz", or a key in a language not listed
        for line in lines[:_JUDGED_LINES]:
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


def _start(pairs: Sequence[tuple[str, str]]) -> datetime | None:
    values = [value for key, value in pairs if not _BIRTH_KEY.search(key)]
    values = [re.sub(r"(?<![\d:+-])(\d\d?:\d\d)(?![\d:])", r"\1:00", v[:80]) for v in values]
    apart = {key.split()[-1]: value for key, value in pairs if key and not _BIRTH_KEY.search(key)}
    if re.search(r"\d:\d\d?:\d", apart.get("time", "")):
        values.append(f"{apart.get('date', '')[:40]} {apart['time'][:40]}")
    return next(filter(None, map(moment_in, values)), None)


def _headings(above: Sequence[str], dialect: Dialect) -> tuple[list[str], list[str]]:
    """Names and units, from the rows just above the samples that have a cell for each column."""
    width = len(dialect.spellings)
    rows: list[list[str]] = []
    for line in reversed(above[-8:]):
        cells = _heading_cells(line, dialect)
        if cells:
            rows.append(cells)
        elif rows or not _BELOW_HEADINGS.fullmatch(line[:200].lower()):
            break
    unit_rows = [row for row in rows if all(_is_unit(cell) for cell in row if cell)]
    unit_rows = unit_rows or [
        row for row in rows[:-1] if any(mv_per_unit(cell.strip("()[]")) for cell in row)
    ]
    name_rows = [row for row in rows if row not in unit_rows]
    name_rows = [row for row in name_rows if any(row[1:])] or name_rows[:1]
    names = max(name_rows or unit_rows, key=_naming_merit, default=[])
    units = [cell.strip("()[]") for cell in unit_rows[0]] if unit_rows else []
    width = max(width, len(names))
    return (names + [""] * width)[:width], (units + [""] * width)[:width]


def _heading_cells(line: str, dialect: Dialect) -> list[str] | None:
    needed = max(dialect.dense) + 1
    cells = dialect.split(line)
    if dialect.separator == " " and len(cells) != len(dialect.spellings) and '"' not in line:
        apart = split(re.sub(r"\s{2,}|,", "\t", line.strip()), "\t")
        joined = re.findall(r"\S+(?:\s[(\[]\S+[)\]])?", line)
        cells = next((row for row in (apart, joined) if len(row) == len(dialect.spellings)), [])
    elif len(cells) == 1 < needed:  # typed by hand with another separator
        cells = next((row for mark in ",;\t" if len(row := split(line, mark)) == needed), cells)
    if len(cells) == needed - 1 > 0 and re.search(r'^".*"$', line):
        cells = ["", *cells]  # R leaves out the heading of its row numbers
    filled = [cell for cell in cells if cell]
    if len(cells) < needed or not any(re.search(r"[^\W\d]", cell) for cell in filled):
        return None
    key = words(cells[0])
    is_pair = _UNIT_KEY.fullmatch(key) or _RATE_KEY.search(key) or re.search(r"[:=] ?\S", line)
    if (is_pair and len(filled) <= 2 and "mm:" not in line) or line.lstrip()[0] in "{}":
        return None
    if any(spelling_of(cell) != SKIP for cell in filled) and not is_time(cells[0]):
        return None
    if needed == 1 and len(dialect.spellings) == 1 and re.search(r"[,;\t]\s*\S|\d ?Hz", line):
        return None
    is_title = needed > 2 and not any(cells[1:])
    return None if is_title else cells


def _is_unit(cell: str) -> bool:
    unit = cell.strip("()[]")
    known = mv_per_unit(unit) or seconds_per_unit(unit) or _PLAIN_UNITS.fullmatch(unit.lower())
    return bool(known or is_other("", unit) or re.fullmatch(r"\(.*\)|\[.*\]", cell))


def _naming_merit(cells: list[str]) -> tuple[int, int]:
    known = {cell for cell in cells if is_ecg(cell) or is_other(cell) or is_time(cell)}
    return len(known), len(set(cells))


def _without_unit(name: str) -> tuple[str, str]:
    if bracketed := re.fullmatch(r"(.*?)[\s_]*[(\[](?:in )?([^()\[\]]{1,20})[)\]]", name):
        stem, unit = bracketed.groups()
        if _is_unit(unit):
            return stem, unit
    suffixed = re.fullmatch(r"(.+?)(?: in |\s?[/_ ,-]\s?)([^\W\d_]+)", name)
    if suffixed and (mv_per_unit(suffixed[2]) or seconds_per_unit(suffixed[2])):
        is_lead = suffixed[2] == "V" and re.search("lead|e[ck]g ?$", name[:-1].lower())
        return name, "" if is_lead else suffixed[2]
    return name, ""


def _inline_label(dialect: Dialect, number: int, cell: str) -> tuple[str, str]:
    """A name or unit that every row repeats, in the cell or beside it."""
    if dialect.spellings[number] == LABELLED:
        return label_of(cell)
    if dialect.spellings[number] != NUMBER:
        return "", ""
    before, _, after = ("", *dialect.example, "")[number : number + 3]
    return before[:-1] if before.endswith((":", "=")) else "", after if mv_per_unit(after) else ""


def _listed(
    pairs: Sequence[tuple[str, str]], keys: re.Pattern[str], dialect: Dialect, default: list[str]
) -> list[str]:
    """An entry a column, from `columns: time, ecg` or from a key that each channel repeats.

    A list that is one short leaves out the first column, the time.
    """
    values = [value for key, value in pairs if value and keys.fullmatch(key)]
    needed = max(dialect.dense) + 1
    for entries in (*(re.split(r"\s*[,;\t]\s*", value.strip("[]")) for value in values), values):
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


def _json_columns(text: str, key: str, dialect: Dialect, width: int) -> list[Any]:
    """A list with an entry for each column, but perhaps for empty ones at the end."""
    found = _json_list(text, key, max(dialect.dense) + 1, width)
    return found and found + [""] * (width - len(found))


def _json_names(text: str, dialect: Dialect, width: int) -> list[str]:
    """A list of columns; beside it, lists may say which sensor each labelled input carries."""
    names = _json_columns(
        text, "columns?|fields|names|labels|channels|signals|leads", dialect, width
    )
    if not all(isinstance(name, str) for name in names):
        return []
    labels = map(str, _json_list(text, "labels?"))
    sensors = dict(zip(labels, map(str, _json_list(text, "sensors?")), strict=False))
    return [f"{sensors[name]} {name}" if name in sensors else name for name in names]
