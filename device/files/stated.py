"""The rate, unit, start and zone among a file's settings, which are (key in words, value)."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime

from device.channels import is_other, words
from device.files.stamps import UNIX_YEARS_S, dates_in, moment_in, zone_in
from device.files.time_units import seconds_per_unit
from device.signal_format import mv_per_unit
from device.spans import MAX_RATE_HZ, MIN_RATE_HZ

Pairs = Sequence[tuple[str, str]]

RATE_KEY = re.compile(
    r"sampl\w* ?(rate|fre[qk])|\b(fs|sr|sfreq|srate|sps|odr)\b|samples (per )?s|abtast|messrate"
    r"|[ée]chantillon|muestreo|campionamento|amostragem|bemonster|дискретизац|采样|サンプ"
    r"|^(e[ck]g |data )?(rate|freq\w*|hz)( ?hz)?$"
)
UNIT_KEY = re.compile(r"(\w+ )?(units?|einheit|unité|unidad|unità|unidade|eenheid|单位|単位)")
_INTERVAL_KEY = re.compile(r"sampl\w* ?(interval|period)|^(interval|isi|dt|delta [tx]|time step)\b")
_NOT_THE_RATE = re.compile(r"filt|notch|pass|cut|band|mains|line|power|netz|baud|\b[hl]pf?\b")
_HERTZ = re.compile(r"k?hz|h[eé]r[tcz]\w*|sps|гц|герц\w*|赫兹|赫茲|ヘルツ|헤르츠|הרץ|هرتز|เฮิรตซ์")
_BIRTH_KEY = re.compile(r"birth|born|\bdob\b|geb|naiss|nacim|nasc|生|рожд|\bend|stop|export|print")
_ZONE_KEY = re.compile(r"zone|\btz\b|(utc|gmt) ?offset|fuseau|时区")
_AMOUNT = r"(\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)\s*([^\W\d]*)"
_LOOSE_AMOUNT = re.compile(rf"(?<![\d.–-])(?<!\d,){_AMOUNT}( ?(/|per) ?sample)?")


def stated_rates_hz(pairs: Pairs, lines: Sequence[str] = ()) -> list[float]:
    """Every rate that the settings give the ECG; failing that, any in the lines of a header."""
    stated: list[tuple[str, float]] = []
    for key, value in pairs:
        amount = re.match(_AMOUNT, value)
        if not amount or _NOT_THE_RATE.search(key) or is_other(re.sub("rate|time", "", key)):
            continue
        if RATE_KEY.search(key):
            stated.append((key, _hertz(amount[1], amount[2] or key.split()[-1])))
        elif _INTERVAL_KEY.search(key):
            stated.append((key, _from_interval(amount[1], amount[2] or key.split()[-1])))
    if not stated:  # "ECG at 250 Hz", "2 msec/sample", or a key in a language not listed
        for line in (line.lower() for line in lines):
            for amount in _LOOSE_AMOUNT.finditer(line):
                if amount[3] and seconds_per_unit(amount[2]):
                    stated.append((words(line), _from_interval(amount[1], amount[2])))
                elif _HERTZ.fullmatch(amount[2]) and not _NOT_THE_RATE.search(line):
                    stated.append((words(line), _hertz(amount[1], amount[2])))
        stated = [(key, rate) for key, rate in stated if 60 < rate <= MAX_RATE_HZ]
    own = [rate for key, rate in stated if re.search("e[ck]g", key)]
    return sorted({rate for rate in own or [rate for _, rate in stated] if rate})


def _hertz(number: str, unit: str) -> float:
    value = float(number.replace(",", "."))
    thousands = re.fullmatch(r"\d\d?[.,]\d00", number) and value <= MAX_RATE_HZ / 1000
    return round(1000 * value, 6) if unit.lower() == "khz" or thousands else value


def _from_interval(number: str, unit: str) -> float:
    interval, unit_s = float(number.replace(",", ".")), seconds_per_unit(unit)
    known = interval > 1e-99 and (unit_s or interval <= 1 / MIN_RATE_HZ)
    return round(1 / (interval * (unit_s or 1)), 6) if known else 0.0


def stated_unit(pairs: Pairs) -> str:
    """The first setting that is a unit of voltage. A lone V may be a lead, and needs its key."""
    for key, value in pairs:
        first = re.split("[,;\t]", value)[0].strip(" \"'")
        if mv_per_unit(first) and (UNIT_KEY.fullmatch(key) or first == value != "V"):
            return "" if is_other(key) else first
    return ""


def stated_start(pairs: Pairs) -> datetime | None:
    """The first moment that is no birth or end, whole or as a date and a time apart."""
    pairs = [(key, value[:80]) for key, value in pairs if key and not _BIRTH_KEY.search(key)]
    values = [_with_colons(value) for _, value in pairs]
    apart = {key.split()[-1]: value for (key, _), value in zip(pairs, values, strict=True)}
    if re.search(r"\d:\d\d?:\d", apart.get("time", "")):
        values.append(f"{apart.get('date', '')} {apart['time']}")
    unix = (
        datetime.fromtimestamp(seconds, UTC)
        for key, value in pairs
        if re.search("start|time ?stamp", key) and re.fullmatch(r"\d{10,19}(\.\d+)?", value)
        for seconds in (float(value) / 1000**power for power in range(4))
        if UNIX_YEARS_S[0] < seconds < UNIX_YEARS_S[1]
    )
    return next(filter(None, map(moment_in, values)), None) or next(unix, None)


def stated_day(pairs: Pairs) -> date | None:
    """The recording's date, for a column that holds only times of day."""
    days = (
        dates_in(v[:80]) for k, v in pairs if re.search("dat|day", k) and not _BIRTH_KEY.search(k)
    )
    return next((readings[0] for readings in days if len(readings) == 1), None)


def in_stated_zone(start: datetime | None, pairs: Pairs) -> datetime | None:
    """A start that has no zone, or is Unix time, in the zone that the settings name."""
    if start is None or start.tzinfo not in (None, UTC):
        return start
    zones = (zone_in(value[:80], start) for key, value in pairs if _ZONE_KEY.search(key))
    if not (zone := next(filter(None, zones), None)):
        return start
    return start.astimezone(zone) if start.tzinfo else start.replace(tzinfo=zone)


def _with_colons(text: str) -> str:
    """09:15, and 091500, 09-15-00 or 09.15.00 after a date, as 09:15:00."""
    text = re.sub(r"(?<=\d\d)[T_ ](\d\d)([-._h]?)(\d\d)(?:\2|m)(\d\d)(?!\d)", r" \1:\3:\4", text)
    return re.sub(r"(?<![\d:+-])(\d\d?:\d\d)(?![\d:])", r"\1:00", text)
