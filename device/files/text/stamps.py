"""Dates and times of day, as people and programs write them."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone

# English, then where German, French, Spanish, Italian, Portuguese and Dutch differ.
_MONTHS = "jan|ene|gen feb|fév|fev mar|mär|mrz|mrt apr|avr|abr may|mai|mag|mei jun|juin|giu"
_MONTHS += " jul|juil|lug aug|aoû|ago sep|set oct|okt|ott|out nov dec|dez|déc|dic"
_DATES = [
    r"(?P<year>\d{4})[-/.年] ?(?P<month>\d\d?|[^\W\d]{3,9})[-/.月] ?(?P<day>\d\d?)",
    r"(?P<year>(?:19|20)\d\d)(?P<month>[01]\d)(?P<day>[0-3]\d)",
    r"(?P<day>\d\d?)\.?[- /]?(?P<month>[^\W\d]{3,9})\.?[- /,]*(?P<year>\d{4}|\d\d)",
    r"(?P<month>[^\W\d]{3,9})\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{4})",
    r"(?P<day>\d\d?)\. ?(?P<month>\d\d?)\. ?(?P<year>\d{4}|\d\d)",
    r"(?P<either>\d\d?)[-/](?P<other>\d\d?)[-/](?P<year>\d{4}|\d\d)",
]
_TIME = re.compile(
    r"(?:(\d{1,9}):)?(\d{1,9}):(\d\d?)(?:[.,:](\d+))?\s*(?:([ap])\.?m\b\.?)?"
    r"\s*(?:(z\b|utc\b|gmt\b)?(?:([-+])(\d\d):?(\d\d)?(?![\d.,]))?)",
    re.IGNORECASE | re.ASCII,
)
_EPOCH = datetime(1970, 1, 1)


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
    names = _MONTHS.split()
    return next((n for n, name in enumerate(names, 1) if re.match(name, text.lower())), 0)


def time_in(text: str) -> tuple[float, timezone | None] | None:
    """The seconds since midnight, or elapsed, and the zone if one is stated."""
    match = _TIME.search(text)
    if not match:
        return None
    hours, minutes, seconds, fraction, half, utc, sign, zone_hours, zone_minutes = match.groups()
    hour = int(hours or 0)
    if half:
        hour = hour % 12 + 12 * (half.lower() == "p")
    zone = UTC if utc else None
    if sign and int(zone_hours) < 15:
        offset = timedelta(hours=int(zone_hours), minutes=int(zone_minutes or 0))
        zone = timezone(-offset if sign == "-" else offset)
    return 3600 * hour + 60 * int(minutes) + float(f"{seconds}.{fraction or 0}"), zone


def moment_in(text: str, day: date | None = None) -> datetime | None:
    """The date and time in `text`, if it has both and the date is given or has one reading."""
    days, clock = [day] if day else dates_in(text), time_in(text)
    if len(days) != 1 or clock is None or clock[0] > 86_400 or not 1970 < days[0].year < 2200:
        return None
    return datetime.combine(days[0], time(), clock[1]) + timedelta(seconds=clock[0])


def seconds_since_epoch(day: date, seconds: float, zone: timezone | None) -> float:
    offset = zone.utcoffset(None) if zone else timedelta()
    return (datetime.combine(day, time()) - _EPOCH - offset).total_seconds() + seconds
