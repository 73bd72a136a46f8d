"""The rate, unit, start and time zone in a file's metadata, whatever the file's format.

Metadata is a list of (key, value), with each key reduced to lower-case words. `parse_metadata`
makes one from a text header; the readers of other formats make theirs from attributes or tags.
"""

import re
from collections.abc import Iterator, Sequence
from datetime import UTC, date, datetime

from device.channel_names import is_other_signal, words
from device.files.time_text import (
    UNIX_TIME_RANGE_S,
    dates_in,
    datetime_in,
    seconds_per_unit,
    zone_in,
)
from device.signal_format import mv_per_unit
from device.spans import MAX_RATE_HZ, MIN_RATE_HZ

Metadata = Sequence[tuple[str, str]]

RATE_KEY = re.compile(
    r"sampl\w* ?(rate|fre[qk])|\b(fs|sr|sfreq|srate|sps|odr)\b|samples (per )?s|abtast|messrate"
    r"|[ée]chantillon|muestreo|campionamento|amostragem|bemonster|дискретизац|采样|サンプ"
    r"|^(e[ck]g |data )?(rate|freq\w*|hz)( ?hz)?$"
)
UNIT_KEY = re.compile(r"(\w+ )?(units?|einheit|unité|unidad|unità|unidade|eenheid|单位|単位)")
_INTERVAL_KEY = re.compile(r"sampl\w* ?(interval|period)|^(interval|isi|dt|delta [tx]|time step)\b")
_NOT_THE_RATE = re.compile(r"filt|notch|pass|cut|band|mains|line|power|netz|baud|\b[hl]pf?\b")
_NOT_THE_START = re.compile(
    r"birth|born|\bdob\b|geb|naiss|nacim|nasc|生|рожд|\bend|stop|export|print"
)
_ZONE_KEY = re.compile(r"zone|\btz\b|(utc|gmt) ?offset|fuseau|时区")
_HERTZ = re.compile(r"k?hz|h[eé]r[tcz]\w*|sps|гц|герц\w*|赫兹|赫茲|ヘルツ|헤르츠|הרץ|هرتز|เฮิรตซ์")
_QUANTITY = r"(?P<number>\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)\s*(?P<unit>[^\W\d]*)"
_QUANTITY_IN_PROSE = re.compile(rf"(?<![\d.–-])(?<!\d,){_QUANTITY}(?P<per> ?(/|per) ?sample)?")
_JSON_PAIR = re.compile(
    r"""["']([^"']{1,60})["']\s*:\s*(?:\[([^\[\]{}]*)\]|["']?([^"',{}\[\]]+))"""
)
# A frequency in prose that is no higher than this may be that of the mains.
_MAX_MAINS_HZ = 60
_MAX_VALUE_CHARACTERS, _MAX_DATE_CHARACTERS = 4000, 80


def parse_metadata(lines: Sequence[str]) -> Iterator[tuple[str, str]]:
    """The pairs in a header of JSON, `key: value` or `key,value`, one or several to a line."""
    for line in lines:
        pairs = [(key, many or one) for key, many, one in _JSON_PAIR.findall(line)]
        for key, value in pairs or _plain_pairs(line):
            yield words(key), value[:_MAX_VALUE_CHARACTERS].strip(" \t\"',;")


def _plain_pairs(line: str) -> list[tuple[str, str]]:
    has_several = len(re.findall(r"[^\W\d][)\]]? ?[:=]", line)) > 1
    between_pairs = r"[,;|\t]\s*(?=[^\W\d])|(?<=[\dzV]) +(?=[^\W\d]+=)"
    matches = (
        re.match(r"""[\s"']*([^\W\d][^:=,;|\t"]{0,60})"?[:=,;|\t\s]*[:=,;|\t](.*)""", part)
        or re.match(r"\s*([^\W\d]\D{0,60}) (\d.*)", part)
        for part in (re.split(between_pairs, line) if has_several else [line])
    )
    return [(match[1], match[2]) for match in matches if match]


def first_entry(value: str) -> str:
    """A value, or its first entry if it is a list."""
    return re.split("[,;\t]", value)[0].strip(" \"'")


def find_rates_hz(metadata: Metadata, lines: Sequence[str] = ()) -> list[float]:
    """Every rate that the metadata gives the ECG; failing that, any in the lines of a header."""
    found = list(_rates_under_keys(metadata)) or [
        (words(line), rate_hz)
        for line in map(str.lower, lines)
        for rate_hz in _rates_in_prose(line)
        if _MAX_MAINS_HZ < rate_hz <= MAX_RATE_HZ
    ]
    of_ecg = [rate_hz for key, rate_hz in found if re.search("e[ck]g", key)]
    return sorted(set(filter(None, of_ecg or [rate_hz for _, rate_hz in found])))


def _rates_under_keys(metadata: Metadata) -> Iterator[tuple[str, float]]:
    for key, value in metadata:
        quantity = re.match(_QUANTITY, value)
        if (
            not quantity
            or _NOT_THE_RATE.search(key)
            or is_other_signal(re.sub("rate|time", "", key))
        ):
            continue
        if RATE_KEY.search(key):
            yield key, _frequency_hz(quantity["number"], quantity["unit"] or key.split()[-1])
        elif _INTERVAL_KEY.search(key):
            yield key, _interval_as_hz(quantity["number"], quantity["unit"] or key.split()[-1])


def _rates_in_prose(line: str) -> Iterator[float]:
    """As in "ecg at 250 hz" or "2 msec/sample", or after a key in a language not listed here."""
    for quantity in _QUANTITY_IN_PROSE.finditer(line):
        number, unit = quantity["number"], quantity["unit"]
        if quantity["per"] and seconds_per_unit(unit):
            yield _interval_as_hz(number, unit)
        elif _HERTZ.fullmatch(unit) and not _NOT_THE_RATE.search(line):
            yield _frequency_hz(number, unit)


def _frequency_hz(number: str, unit: str) -> float:
    value = float(number.replace(",", "."))
    has_thousands_mark = re.fullmatch(r"\d\d?[.,]\d00", number) and value <= MAX_RATE_HZ / 1000
    return round(1000 * value, 6) if unit.lower() == "khz" or has_thousands_mark else value


def _interval_as_hz(number: str, unit: str) -> float:
    """0 if it is unclear: with no unit, an interval is believed only if it fits as seconds."""
    interval, unit_s = float(number.replace(",", ".")), seconds_per_unit(unit)
    known = interval > 1e-99 and (unit_s or interval <= 1 / MIN_RATE_HZ)
    return round(1 / (interval * (unit_s or 1)), 6) if known else 0.0


def find_unit(metadata: Metadata) -> str:
    """The first value that is a unit of voltage. A lone V may be a lead, and needs its key."""
    for key, value in metadata:
        first = first_entry(value)
        if mv_per_unit(first) and (UNIT_KEY.fullmatch(key) or first == value != "V"):
            return "" if is_other_signal(key) else first
    return ""


def find_start(metadata: Metadata, known: datetime | None = None) -> datetime | None:
    """The `known` start, or else the metadata's own.

    One that has no zone, or is a Unix time, is put in the zone that the metadata names.
    """
    start = known or _stated_start(metadata)
    if start is None or start.tzinfo not in (None, UTC):
        return start
    names = (value[:_MAX_DATE_CHARACTERS] for key, value in metadata if _ZONE_KEY.search(key))
    if not (zone := next(filter(None, (zone_in(name, start) for name in names)), None)):
        return start
    return start.astimezone(zone) if start.tzinfo else start.replace(tzinfo=zone)


def _stated_start(metadata: Metadata) -> datetime | None:
    """The first date and time that is no birth or end, in one value, in two, or as a Unix time."""
    pairs = [(key, value) for key, value in _possible_starts(metadata) if key]
    values = [_with_colons(value) for _, value in pairs]
    by_last_word = {key.split()[-1]: value for (key, _), value in zip(pairs, values, strict=True)}
    if re.search(r"\d:\d\d?:\d", by_last_word.get("time", "")):
        values.append(f"{by_last_word.get('date', '')} {by_last_word['time']}")
    unix_times = (
        datetime.fromtimestamp(seconds, UTC)
        for key, value in pairs
        if re.search("start|time ?stamp", key) and re.fullmatch(r"\d{10,19}(\.\d+)?", value)
        for seconds in (float(value) / per_s for per_s in (1, 1e3, 1e6, 1e9))
        if UNIX_TIME_RANGE_S[0] < seconds < UNIX_TIME_RANGE_S[1]
    )
    return next(filter(None, map(datetime_in, values)), None) or next(unix_times, None)


def find_date(metadata: Metadata) -> date | None:
    """The recording's date, for a column that holds only times of day."""
    values = (value for key, value in _possible_starts(metadata) if re.search("dat|day", key))
    return next((readings[0] for readings in map(dates_in, values) if len(readings) == 1), None)


def _possible_starts(metadata: Metadata) -> Metadata:
    return [
        (k, value[:_MAX_DATE_CHARACTERS]) for k, value in metadata if not _NOT_THE_START.search(k)
    ]


def _with_colons(text: str) -> str:
    """09:15, and 091500, 09-15-00 or 09.15.00 after a date, as 09:15:00."""
    text = re.sub(r"(?<=\d\d)[T_ ](\d\d)([-._h]?)(\d\d)(?:\2|m)(\d\d)(?!\d)", r" \1:\3:\4", text)
    return re.sub(r"(?<![\d:+-])(\d\d?:\d\d)(?![\d:])", r"\1:00", text)
