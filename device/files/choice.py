"""Which signals hold the ECG: by what the file states, then by name, then by the signal itself."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from device.channels import is_ecg, is_flag, is_other, listing, may_be_pin, mentions_ecg, words
from device.errors import InputError
from device.files.evidence import accelerometer, examine, head_of, is_digital, keeps_count
from device.files.options import HeartSearch
from device.files.signals import Kind, Source
from device.signal_format import TWELVE_LEADS
from device.spans import MIN_RATE_HZ

# Amplifiers for other organs are often wired to the heart, and sketches misname what they print.
_MISNAMED = re.compile(r"\b(e[emox]g\b|puls|heart|beat|count)")
# A channel this steep beside the beats could hide them, so its silence proves nothing.
_HIDING_SHARE = 0.2
# A pulse wave keeps the heart's time, but is less sharp than this beside an ECG.
_BLUNT = 0.4


def choose(source: Source, hearts: HeartSearch | None) -> tuple[list[int], list[str]]:
    """The signals to grade, and what was inferred. Samples are read only if names leave it open."""
    signals = source.signals
    names = [signal.name for signal in signals]
    listed = [n for n, s in enumerate(signals) if s.kind != Kind.INDEX and not is_flag(s.name)]
    possible = [n for n in listed if signals[n].kind != Kind.OTHER]
    fast = [n for n in possible if signals[n].per_frame * source.frame_hz >= MIN_RATE_HZ]
    possible = fast or possible
    unknown = [n for n in possible if not is_other(names[n], signals[n].unit)]
    spare: list[int] = []
    inferred = []
    if chosen := _named(source, possible):
        chosen = sorted(chosen + _beside(source, chosen, unknown, hearts))
    else:
        chosen, spare = _by_signal(source, unknown, hearts)
        chosen = chosen or [n for n in possible if mentions_ecg(names[n])]
        if not chosen and hearts:
            suspects = [n for n in possible if _MISNAMED.search(words(names[n]))]
            found = examine(source, suspects, hearts)
            chosen = [number for number in found.beating if found.sharpness[number] > _BLUNT]
        if not chosen:
            raise InputError(
                f"No channel looks like an ECG; choose from {listing(names)} with --channels."
            )
        if len(signals) > 1 or names[0]:
            inferred.append(f"no channel is named as an ECG, so graded {listing(names, chosen)}")
    if spare:
        inferred.append(f"left out {listing(names, spare)} as spare inputs, constant throughout")
    if rest := [n for n in listed if n not in chosen + spare]:
        inferred.append(f"left out {listing(names, rest)} (--channels chooses others)")
    return chosen, inferred


def _named(source: Source, numbers: Sequence[int]) -> list[int]:
    """Leads by name or by the file's word. They stay in even when they are dead."""
    signals = source.signals
    stated = [n for n in numbers if signals[n].kind == Kind.LEAD]
    named = [n for n in numbers if n in stated or is_ecg(signals[n].name, signals[n].unit)]
    pins = [n for n in named if n not in stated and may_be_pin(signals[n].name)]
    unscaled = pins and not any(signals[n].mv_per_count for n in pins)
    in_a_series = any(words(signal.name) in ("d 0", "d 4") for signal in signals)
    if in_a_series or (unscaled and all(map(is_digital, head_of(source, pins).T))):
        return [n for n in named if n not in pins]
    return named


def _beside(
    source: Source, leads: list[int], unknown: Sequence[int], hearts: HeartSearch | None
) -> list[int]:
    """The odd names in a set of leads, where they are stored as the leads are and beat."""
    like = {(source.signals[n].unit, source.signals[n].per_frame) for n in leads}
    odd = [
        number
        for number in unknown
        if number not in leads
        and (signal := source.signals[number]).mv_per_count
        and signal.counts_range
        and (signal.unit, signal.per_frame) in like
    ]
    return examine(source, odd, hearts).beating if hearts and len(odd) <= len(leads) else []


def _by_signal(
    source: Source, numbers: list[int], hearts: HeartSearch | None
) -> tuple[list[int], list[int]]:
    """The signals to grade, and the spare inputs."""
    if len(numbers) < 2:
        return numbers, []
    head = dict(zip(numbers, head_of(source, numbers).T, strict=True))
    names = {number: source.signals[number].name for number in numbers}
    numbers = [number for number in numbers if not keeps_count(head[number])]
    numbers = [n for n in numbers if not (is_digital(head[n]) and head[n].any())] or numbers
    twelve = len(numbers) == len(TWELVE_LEADS) and not any(names[n] for n in numbers)
    if len(numbers) < 2 or (twelve and sum(np.ptp(head[n]) != 0 for n in numbers) > 6):
        return numbers, []
    axes = accelerometer([names[n] for n in numbers], [head[n] for n in numbers])
    numbers = [number for at, number in enumerate(numbers) if at not in axes]
    if len(numbers) < 2:
        return numbers, []
    found = examine(source, numbers, hearts)
    if not found.moving:
        return numbers, []
    spare = [number for number in numbers if number not in found.moving]
    if not found.beating:
        return found.moving, spare
    sharpest = max(found.sharpness[number] for number in found.beating)
    sharp = [number for number in found.moving if found.sharpness[number] > _BLUNT * sharpest]
    found = replace(found, moving=sharp, beating=[n for n in found.beating if n in sharp])
    least = _HIDING_SHARE * min(found.steepness[number] for number in found.beating)
    in_bytes = set(found.bytes) if set(found.beating) - set(found.bytes) else set()
    noisy = [
        number
        for number in found.moving
        if number not in {*found.beating, *in_bytes} and found.steepness[number] > least
    ]
    # A few may be leads that are lost in noise; many are inputs left floating.
    return sorted(found.beating + (noisy if len(noisy) <= len(found.beating) else [])), spare
