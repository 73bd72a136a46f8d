"""Which of a source's channels to grade: those asked for, else those that hold an ECG."""

import re
from collections.abc import Sequence
from numbers import Integral

from device.errors import InputError, UsageError
from device.signal_format import mv_per_unit
from device.spans import MAX_CHANNELS

_ECG = re.compile(r"e[ck]g|electrocardio|elektrokardio|心电|心電|экг")
_LEAD = re.compile(
    r"((lead|ableitung|derivation|dérivation|derivación|derivazione|ml|d) ?)?"
    r"(i{1,3}|av[rlf]|v ?[1-9] ?r?|v[xyz]|(mcl|cm|cc|cs|mv) ?[1-6])"
    r"|v|mcl|(lead|ableitung) ?(\d+|[a-z])|(ll|la|ra|vx) (ra|la|rl)"
)
# Whole words, then beginnings of words, that name something other than an ECG.
_OTHER = re.compile(
    r"\b(hr|bpm|rr|rri|ibi|hrv|bp|abp|art|cvp|pap|icp|nibp|sp ?o|sa ?o|co 2|eeg|eog|emg|eda|gsr"
    r"|ppg|bvp|scg|pcg|acc[xyz]?|[agm][xyz]|gyr[xyz]?|mag[xyz]?|imu|lux|rssi|crc|id|idx|seq|n ?seq"
    r"|lo|loff|lod|off|dio|gpio|peaks?|beats?|rate|class|sqi|gain|other|unused|not used"
    r"|onsets?|offsets|phase)\b|^(subject|patient|participant|session|trial|record|device)$"
    r"|\b(accel|acceler|beschl|gyro|magnet|resp|breath|pleth|puls|temp|batt|press|flow|snore"
    r"|thora|abdo|position|activity|steps|status|marker|event|trigger|annot|label|flag|quality"
    r"|digital|index|count(er)?\b(?<!adc count)|packet|sequence|time|heart ?rate|contact"
    r"|impedance|leads? ?off|button|comment|note)"
)
_OTHER_UNITS = {"g", "mg", "m/s2", "m/s^2", "m/s²", "deg/s", "dps", "bpm", "mmhg", "%", "°c", "ohm"}
_LISTED = 24


def words(name: str) -> str:
    """A name in lower case, split at punctuation and between a word and its number."""
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[^\W\d])(?=\d)", " ", name)
    return " ".join(re.findall(r"[^\W_]+", name.casefold()))


def is_other(name: str, unit: str = "") -> bool:
    """Whether the name or unit says that a channel is no ECG: a counter, an accelerometer, ..."""
    return bool(_OTHER.search(words(name))) or unit.strip().casefold() in _OTHER_UNITS


def is_ecg(name: str, unit: str = "") -> bool:
    """Whether a channel is named as an ECG or as one of its leads."""
    plain = words(name)
    if _ECG.search(plain):
        return not is_other(name) and (mv_per_unit(unit) is not None or not is_other("", unit))
    return bool(_LEAD.fullmatch(plain))


def listing(names: Sequence[str], numbers: Sequence[int] | None = None) -> str:
    """Channels as --channels takes them: 0 'Time', 1 'ECG'."""
    numbers = range(len(names)) if numbers is None else numbers
    shown = [f"{n} {names[n][:40]!r}" if names[n] else str(n) for n in numbers[:_LISTED]]
    return ", ".join(shown) + (", ..." if len(numbers) > _LISTED else "")


def as_list(wanted: Sequence[str | int] | str | int) -> list[str | int]:
    return [wanted] if isinstance(wanted, str | int | Integral) else list(wanted)


def requested(names: Sequence[str], wanted: Sequence[str | int] | str | int) -> list[int]:
    """The numbers of the wanted channels. Text is a name before it is a number."""
    numbers = [_number(names, item) for item in as_list(wanted)]
    if not numbers or len(set(numbers)) < len(numbers):
        raise UsageError(f"Choose one or more channels, each once, from {listing(names)}.")
    return numbers


def _number(names: Sequence[str], item: object) -> int:
    text = str(item).strip()
    if isinstance(item, str) and text:
        bare = re.sub(r"\s*[(\[].*[)\]]$", "", text)  # the name with its unit, as a header has it
        for spelling in (text, bare):
            for fold in (str.strip, str.casefold):
                for number, name in enumerate(names):
                    if name and fold(name) == fold(spelling):
                        return number
    if re.fullmatch(r"[0-9]{1,9}", text) and int(text) < len(names):
        return int(text)
    raise InputError(f"There is no channel {text!r}; choose from {listing(names)}.")


def ecg_channels(
    names: Sequence[str], units: Sequence[str], candidates: Sequence[int]
) -> tuple[list[int], bool]:
    """The candidates named as ECG, else those not named as anything else; and which it was."""
    named = [n for n in candidates if is_ecg(names[n], units[n])]
    chosen = named or [n for n in candidates if not is_other(names[n], units[n])]
    chosen = chosen or [n for n in candidates if _ECG.search(words(names[n]))]  # "ECG thorax"
    if not chosen:
        raise InputError(
            f"No channel looks like an ECG; choose from {listing(names)} with --channels."
        )
    return chosen, bool(named)


def check_count(names: Sequence[str], chosen: Sequence[int]) -> None:
    if len(chosen) > MAX_CHANNELS:
        raise InputError(
            f"There are {len(chosen)} channels and at most {MAX_CHANNELS} can be graded; "
            f"choose from {listing(names, chosen)} with --channels."
        )
