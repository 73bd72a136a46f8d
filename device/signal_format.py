"""Builds a SignalFormat from what a caller gives, and checks it against the limits."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from numbers import Integral, Real
from typing import Any

from device.errors import InputError, UsageError
from device.spans import (
    MAX_CHANNELS,
    MAX_FILE_RATE_HZ,
    MAX_GAP_S,
    MIN_RATE_HZ,
    Missing,
    SignalFormat,
)

TWELVE_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")

_MV_PER_PREFIX = {"": 1e3, "m": 1.0, "milli": 1.0, "u": 1e-3, "μ": 1e-3, "micro": 1e-3, "n": 1e-6}
_MV_PER_UNIT = {
    prefix + volt: mv for prefix, mv in _MV_PER_PREFIX.items() for volt in ("v", "volt", "volts")
} | {"мв": 1.0, "мкв": 1e-3, "毫伏": 1.0, "微伏": 1e-3}


def signal_format(
    rate_hz: float | None,
    channel_count: int,
    *,
    adc: tuple[int, int] | None = None,
    unit: str | None = None,
    names: Sequence[str] | None = None,
    uv_per_count: float | None = None,
) -> SignalFormat:
    """The format of `channel_count` columns of converter counts, volts, or unknown units."""
    if not isinstance(channel_count, Integral) or not 1 <= channel_count <= MAX_CHANNELS:
        raise InputError(
            f"Between 1 and {MAX_CHANNELS} channels can be graded, not {channel_count!r}; "
            "choose some with --channels (channels= in Python)."
        )
    names = column_names(names, channel_count)
    format = SignalFormat(checked_rate(rate_hz), names, adc=checked_adc(adc))
    return with_given_scale(format, unit, uv_per_count)


def with_given_scale(
    format: SignalFormat, unit: str | None, uv_per_count: float | None
) -> SignalFormat:
    """The format with the user's own scale on every channel, if one is given."""
    if unit is not None and uv_per_count is not None:
        raise UsageError("A unit and --uv-per-count both give the scale; leave one out.")
    if unit is not None:
        if (mv := mv_per_unit(str(unit))) is None:
            raise UsageError(f"The unit {unit!r} is not known; use V, mV, uV or µV.")
    elif uv_per_count is None:
        return format
    elif isinstance(uv_per_count, Real) and 1e-9 <= float(uv_per_count) <= 1e9:
        mv = float(uv_per_count) / 1000
    else:
        raise UsageError(
            f"A count cannot be {uv_per_count!r} µV; give a positive number, as in 0.0477."
        )
    return replace(format, mv_per_step=(mv,) * len(format.names), scale_given=True)


def column_names(names: Sequence[str] | None, count: int) -> tuple[str, ...]:
    """One distinct name a column: those given, else the twelve leads, else ECG1, ECG2, ..."""
    if names is None:
        names = [""] * count
    elif isinstance(names, str):
        names = [names]
    if len(names) != count:
        raise UsageError(f"There are {len(names)} names for {count} columns; give one for each.")
    if count == len(TWELVE_LEADS) and not any(map(str, names)):
        return TWELVE_LEADS
    seen: Counter[str] = Counter()
    distinct = []
    for number, given in enumerate(names, 1):
        name = str(given) or ("ECG" if count == 1 else f"ECG{number}")
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return tuple(distinct)


def mv_per_unit(unit: str) -> float | None:
    """Millivolts in one `unit`, however it is spelled; None if it is no voltage."""
    return _MV_PER_UNIT.get(unit.replace(" ", "").casefold())  # casefold joins the two mu signs


def checked_rate(rate_hz: Any) -> float:
    """The rate as a float, if it can be graded."""
    if rate_hz is None:
        raise UsageError("The sample rate is not known; give it with --rate (rate= in Python).")
    try:
        rate = float(rate_hz)
    except (TypeError, ValueError):
        rate = math.nan
    if not MIN_RATE_HZ <= rate <= MAX_FILE_RATE_HZ:
        shown = repr(rate_hz) if math.isnan(rate) else f"{rate:g} Hz"
        raise InputError(
            f"A sample rate of {shown} is outside {MIN_RATE_HZ} to {MAX_FILE_RATE_HZ} Hz; "
            "give the true rate with --rate (rate= in Python)."
        )
    return rate


def checked_adc(adc: Any) -> tuple[int, int] | None:
    """A converter's range as two rising integers."""
    if adc is None:
        return None
    try:
        low, high = adc
        if low == int(low) < high == int(high):
            return int(low), int(high)
    except (TypeError, ValueError, OverflowError):
        pass
    raise UsageError(f"The converter range {adc!r} is not two rising integers, as in (0, 4095).")


def checked_gap(samples: float, rate_hz: float) -> Missing:
    """A gap as one span, unless it is longer than MAX_GAP_S."""
    if samples > MAX_GAP_S * rate_hz:
        raise InputError(
            f"The recording's time jumps by over {MAX_GAP_S // 86_400} days; "
            "split the file there, or mend its times."
        )
    return Missing(int(samples))
