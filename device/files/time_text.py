"""Time as people and programs write it: dates, times of day, zones, units and column names."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from zoneinfo import ZoneInfo

from device.channel_names import words

HOUR_S, DAY_S = 3600, 86_400
# The numbers that are taken for a Unix time: 2001 to 2099.
UNIX_TIME_RANGE_S = (1.0e9, 4.1e9)

# English, then where German, French, Spanish, Italian, Portuguese, Dutch and Russian differ.
_MONTHS = (
    *("jan|ene|gen|янв", "feb|fév|fev|фев", "mar|mär|mrz|mrt|мар", "apr|avr|abr|апр"),
    *("may|mai|mag|mei|maj|ма[йя]", "jun|juin|giu|июн", "jul|juil|lug|июл", "aug|aoû|ago|авг"),
    *("sep|set|сен", "oct|okt|ott|out|окт", "nov|ноя", "dec|dez|déc|dic|дек"),
)
# Hours east of Greenwich. CST and IST each name several zones, and so name none here.
_ZONE_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "MEZ": 1}
_ZONE_HOURS |= {"CEST": 2, "MESZ": 2, "EET": 2, "EEST": 3, "MSK": 3, "HKT": 8, "SGT": 8, "JST": 9}
_ZONE_HOURS |= {"KST": 9, "AEST": 10, "AEDT": 11, "NZST": 12, "NZDT": 13, "BRT": -3, "EDT": -4}
_ZONE_HOURS |= {"EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8}
_MAX_OFFSET_HOURS = 14
_OFFSET = re.compile(r"(?:(?:UTC|GMT) ?|(?=[-+]\d\d))([-+])(\d\d?):?(\d\d)?(?![\d.,])")
_DATES = [
    r"(?P<year>\d{4})[-/.年] ?(?P<month>\d\d?|[^\W\d]{3,9})[-/.月] ?(?P<day>\d\d?)",
    r"(?P<year>(?:19|20)\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)",
    r"(?P<day>\d\d?)\.?[- /]?(?P<month>[^\W\d]{3,9})\.?[- /,]*(?P<year>\d{4}|\d\d)",
    r"(?P<month>[^\W\d]{3,9})\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{4})",
    r"(?P<month>[^\W\d]{3,9}) +(?P<day>\d\d?) [\d:.]{7,18} (?:[-+\w]+ )?(?P<year>\d{4})",
    r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4}|\d\d)",
    r"(?P<either>\d\d?)[-/](?P<other>\d\d?)[-/](?P<year>\d{4}|\d\d)",
]
_TIME = re.compile(
    r"(?:(\d{1,9}):)?(\d{1,9}):(\d\d?)(?:[.,:](\d+))?\s*(?:([ap])\.? ?m\b\.?)?",
    re.IGNORECASE | re.ASCII,
)

_TIME_NAME = re.compile(
    r"time|stamp|elapsed|zeit|temps|tiempo|tempo\b|tijd|czas|время|时间|時間|時刻|시간"
    r"|\b(t|ts|tid|aika|čas|date|datum|epoch|unix|utc|clock|ticks?)\b"
)
_UNIT_SECONDS = {
    r"s|secs?|seconds?|sek|sekunden?|secondes?|segundos?|с|сек": 1.0,
    r"ms|msecs?|millis|millise\w+|мс": 1e-3,
    r"[uμ]s|[uμ]secs?|micros|mi[ck]rose\w+": 1e-6,
    r"ns|nsecs?|nanos|nanose\w+": 1e-9,
    r"mins?|minutes?": 60.0,
    r"h|hours?": 3600.0,
    r"days?": 86_400.0,
}


def seconds_per_unit(unit: str) -> float | None:
    """The seconds in one `unit`; None if it is no unit of time."""
    plain = unit.strip().casefold()
    return next((s for form, s in _UNIT_SECONDS.items() if re.fullmatch(form, plain)), None)


def is_time(name: str, unit: str = "") -> bool:
    """Whether a column is named as a time, or has a unit of time."""
    return bool(_TIME_NAME.search(words(name)) or seconds_per_unit(unit) or seconds_per_unit(name))


def dates_in(text: str) -> list[date]:
    """What the first date in `text` can mean: 04/03/2025 has two readings, day first or second."""
    for form in _DATES:
        if match := re.search(rf"(?<![\d:]){form}(?![\d:])", text):
            parts = match.groupdict()
            year = int(parts["year"])
            year += 0 if year > 99 else 1900 if year >= 70 else 2000
            if "either" in parts:
                orders = [(parts["either"], parts["other"]), (parts["other"], parts["either"])]
            else:
                orders = [(parts["day"], parts["month"])]
            readings = []
            for day, month in orders:
                with suppress(ValueError):
                    readings.append(date(year, _month(month), int(day)))
            if readings:
                return list(dict.fromkeys(readings))
    return []


def _month(text: str) -> int:
    if text.isdecimal():
        return int(text)
    return next((n for n, name in enumerate(_MONTHS, 1) if re.match(name, text.lower())), 0)


def zone_in(text: str, moment: datetime | None = None) -> timezone | None:
    """The zone that `text` begins with. A place, as in Europe/Berlin, needs the `moment`."""
    text = text.lstrip(" ([")
    if (offset := _OFFSET.match(text.upper())) and int(offset[2]) <= _MAX_OFFSET_HOURS:
        ahead = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-ahead if offset[1] == "-" else ahead)
    name = re.split(r"[^\w/]", text)[0]
    if name.upper() in _ZONE_HOURS:
        return timezone(timedelta(hours=_ZONE_HOURS[name.upper()]))
    with suppress(KeyError, ValueError, OSError):
        if moment and re.fullmatch(r"[A-Z][a-z]+(/[A-Z]\w+)+", name):
            place = ZoneInfo(name)
            local = moment.astimezone(place) if moment.tzinfo else moment.replace(tzinfo=place)
            return timezone(local.utcoffset() or timedelta())
    return None


def time_in(text: str) -> tuple[float, str] | None:
    """The seconds since midnight, or elapsed, and the text after them, which may name a zone."""
    match = _TIME.search(text)
    if not match:
        return None
    hours, minutes, seconds, fraction, am_or_pm = match.groups()
    if east_asian := re.search("(?P<pm>下午|午後|오후)|上午|午前|오전", text):
        am_or_pm = "p" if east_asian["pm"] else "a"
    hour = int(hours or 0)
    if am_or_pm:
        hour = hour % 12 + 12 * (am_or_pm.lower() == "p")
    time_s = HOUR_S * hour + 60 * int(minutes) + float(f"{seconds}.{fraction or 0}")
    return time_s, text[match.end() :]


def datetime_in(text: str, day: date | None = None) -> datetime | None:
    """The date and time in `text`, if it has both and the date is given or has one reading."""
    days, clock = [day] if day else dates_in(text), time_in(text)
    if len(days) != 1 or clock is None or clock[0] > DAY_S or not 1970 < days[0].year < 2200:
        return None
    moment = datetime.combine(days[0], time()) + timedelta(seconds=clock[0])
    return moment.replace(tzinfo=zone_in(clock[1], moment))


def seconds_since_epoch(day: date, seconds: float, after: str) -> float:
    """The Unix time of a day and what `time_in` gives. A time with no zone is taken as UTC."""
    zone = zone_in(after) or UTC
    return datetime.combine(day, time(), zone).timestamp() + seconds
