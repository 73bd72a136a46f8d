"""The names and units that mark a column as time."""

import re

from device.channels import words

_TIME = re.compile(
    r"time|stamp|elapsed|zeit|temps|tiempo|tempo\b|tijd|czas|время|时间|時間|時刻|시간"
    r"|\b(t|ts|tid|aika|čas|date|datum|epoch|unix|utc|clock|ticks?)\b"
)
_SECONDS = {
    r"s|secs?|seconds?|sek|sekunden?|secondes?|segundos?|с|сек": 1.0,
    r"ms|msecs?|millis|millise\w+|мс": 1e-3,
    r"[uμ]s|[uμ]secs?|micros|mi[ck]rose\w+": 1e-6,
    r"ns|nsecs?|nanos|nanose\w+": 1e-9,
    r"mins?|minutes?": 60.0,
    r"h|hours?": 3600.0,
    r"days?": 86_400.0,
}


def seconds_per_unit(unit: str) -> float | None:
    """None if it is no unit of time."""
    plain = unit.strip().casefold()
    return next((s for form, s in _SECONDS.items() if re.fullmatch(form, plain)), None)


def stated_unit_s(name: str, unit: str) -> float | None:
    """The unit of time that is stated, or is the last word of the name: time_ms, millis."""
    return seconds_per_unit(unit or words(name).rpartition(" ")[2])


def is_time(name: str, unit: str = "") -> bool:
    """Whether a column is named as a time, or has a unit of time."""
    return bool(_TIME.search(words(name)) or seconds_per_unit(unit) or seconds_per_unit(name))
