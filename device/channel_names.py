"""What a channel's name says that it holds, and which channels a user's words stand for.

A name is an ECG lead, a lead-off flag, some other signal, or says nothing. Files and live streams
are judged by the same patterns, which are matched against `words(name)`. Where a file's names
leave the choice open, `files/ecg_choice.py` goes on to look at its samples.
"""

import re
from collections.abc import Sequence
from numbers import Integral

from device.errors import InputError, UsageError
from device.spans import MAX_CHANNELS

_ECG = re.compile(r"e[ck]g|electrocardio|elektrokardio|心电|心電|экг")
_WORD_FOR_LEAD = (
    r"(lead|ableitung|d[eé]riva\w+|elvezetés|avledning|afledning|afleiding|kytkentä|odprowadzenie|svod"
    r"|отведение|відведення|导联|導聯|誘導|リード|유도)"
)
_LEAD = re.compile(
    rf"(({_WORD_FOR_LEAD}|ml|mod|d) ?)?(i{{1,3}}|av[rlf]|v ?[1-9] ?r?|v[xyz])"
    rf"( ref| {_WORD_FOR_LEAD})?"
    rf"|d ?[1-3]|(ml|mcl|cm|cc|cs|mv) ?[1-6]|v|mcl|{_WORD_FOR_LEAD} ?(\d+|[a-z])"
    r"|(ll|la|ra|vx) (ra|la|rl)|v \d v \d"
)
_LEAD_OFF_FLAG = re.compile(
    r"\b(l ?off\w*|lo[dpmn]?|disconnect\w*|detached|(not|no) ?(connected|contact))\b|^off$"
    r"|(lead|electrode|elektrode)[ns]? ?(\w{1,3} )?(off|ab\b|fail|fault|loose|error|stat)"
    r"|off ?(body|lead)"
)
_CONTACT_FLAG = re.compile(
    r"\b([ck]onta[ck]t|connected|attached|worn|on ?(body|skin)|(lead|electrode)s? ?(on|ok))\b"
)
# Organs and places, which may stand beside "ECG" in a lead's name, as in "EEG EKG1-REF".
_OTHER_BODY_PART = re.compile(
    r"\b(e[eom]g|[lr]oc|chin|photic|[fcpo]z|(fp|af|fc|cp|po|tp|ft) \d+)\b|\b(thora|abdo|position)"
)
# Whole words, then beginnings of words, that name something other than an ECG.
_OTHER_SIGNAL = re.compile(
    r"\b(hr|bpm|rr|rri|ibi|hrv|bp|abp|art|cvp|pap|icp|nibp|sp ?o|sa ?o|co 2|eda|gsr|rsp|edr"
    r"|ppg|bvp|scg|pcg|acc[xyz]?|[agm][xyz]|gyr[xyz]?|mag[xyz]?|imu|lux|rssi|crc|id|idx|seq|n ?seq"
    r"|off|dio|gpio|r?peaks?|beats?|rate|class|sqi|gain|other|unused|not used"
    r"|onsets?|offsets|phase)\b|^(subject|patient|participant|session|trial|record|device)$"
    r"|^(ir|red|green|ambient)( led| value| raw)?$"
    r"|\b(accel|acceler|beschl|gyro|magnet|resp|breath|pleth|puls|temp|batt|press|flow|snore"
    r"|activity|steps|status|marker|event|trigger|annot|label|flag|quality"
    r"|digital|index|count(er)?\b(?<!adc count)|packet|sequence|time|heart ?rate"
    r"|impedance|button|comment|note)"
)
_OTHER_UNITS = {"g", "mg", "m/s2", "m/s^2", "m/s²", "deg/s", "dps", "bpm", "mmhg", "%", "°c", "ohm"}
_OTHER_UNITS |= {"kohm", "microsiemens", "cmh2o", "l/min", "degc"}
_MAX_LISTED = 24


def words(name: str) -> str:
    """A name in lower case, split at punctuation and between a word and its number."""
    name = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])|(?<=[^\W\d])(?=\d)", " ", name)
    return " ".join(re.findall(r"[^\W_]+", name.casefold()))


def is_other_signal(name: str, unit: str = "") -> bool:
    """Whether the name or unit says that a channel is no ECG: a counter, an accelerometer, ..."""
    plain = words(name)
    other_part = _OTHER_BODY_PART.search(plain) and not _ECG.search(plain)
    other_unit = unit.strip().casefold() in _OTHER_UNITS
    return bool(other_part or _OTHER_SIGNAL.search(plain) or other_unit or is_lead_off_flag(name))


def is_ecg(name: str, unit: str = "") -> bool:
    """Whether a channel is named as an ECG or as one of its leads."""
    if mentions_ecg(name):
        return not is_other_signal(name, unit)
    return bool(_LEAD.fullmatch(words(name)))


def may_be_pin(name: str) -> bool:
    """Whether a name such as D1 or DII, a lead in French or Spanish, may be a pin or EEG site."""
    return bool(re.fullmatch(r"d ?(i{1,3}|[1-3])", words(name)))


def mentions_ecg(name: str) -> bool:
    """Whether a name has a word for ECG in it, whatever else it says."""
    return bool(_ECG.search(words(name)))


def is_lead_off_flag(name: str) -> bool:
    """Whether a channel holds the recorder's own detection of lead-off or of skin contact."""
    plain = words(name)
    is_flag = bool(_LEAD_OFF_FLAG.search(plain) or _CONTACT_FLAG.search(plain))
    return is_flag and "imped" not in plain


def is_contact_flag(name: str) -> bool:
    """Whether such a flag is set while the electrodes are on, and not while they are off."""
    return not _LEAD_OFF_FLAG.search(words(name))


def list_channels(names: Sequence[str], numbers: Sequence[int] | None = None) -> str:
    """Channels as --channels takes them: 0 'Time', 1 'ECG'."""
    numbers = range(len(names)) if numbers is None else numbers
    return abridged([f"{n} {names[n][:40]!r}" if names[n] else str(n) for n in numbers])


def abridged(entries: Sequence[str], most: int = _MAX_LISTED) -> str:
    """A list for a message: the first `most` entries, and dots if there are more."""
    return ", ".join(entries[:most]) + (", ..." if len(entries) > most else "")


def as_list(wanted: Sequence[str | int] | str | int) -> list[str | int]:
    """One channel or several, as a list."""
    return [wanted] if isinstance(wanted, str | int | Integral) else list(wanted)


def requested_channels(names: Sequence[str], wanted: Sequence[str | int] | str | int) -> list[int]:
    """The numbers of the wanted channels. Text is tried as a name, and then as a number."""
    numbers = [_channel_number(names, item) for item in as_list(wanted)]
    if not numbers or len(set(numbers)) < len(numbers):
        raise UsageError(f"Choose one or more channels, each once, from {list_channels(names)}.")
    return numbers


def _channel_number(names: Sequence[str], item: object) -> int:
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
    raise InputError(f"There is no channel {text!r}; choose from {list_channels(names)}.")


def ecg_channels(
    names: Sequence[str], units: Sequence[str], candidates: Sequence[int]
) -> list[int]:
    """For a live stream: the candidates named as ECG, else those not named as anything else."""
    chosen = [n for n in candidates if is_ecg(names[n], units[n])]
    chosen = chosen or [n for n in candidates if not is_other_signal(names[n], units[n])]
    chosen = chosen or [n for n in candidates if mentions_ecg(names[n])]
    if not chosen:
        raise no_ecg_error(names)
    return chosen


def no_ecg_error(names: Sequence[str]) -> InputError:
    """The error for a source in which no channel can be taken for the ECG."""
    return InputError(
        f"No channel looks like an ECG; choose from {list_channels(names)} with --channels."
    )


def check_channel_count(names: Sequence[str], chosen: Sequence[int]) -> None:
    """Refuse more channels than can be graded."""
    if len(chosen) > MAX_CHANNELS:
        raise InputError(
            f"There are {len(chosen)} channels and at most {MAX_CHANNELS} can be graded; "
            f"choose from {list_channels(names, chosen)} with --channels."
        )
