"""The C header. Its structures and numbers come from the records and codes that the kernels use."""

import re
from collections.abc import Iterable
from pathlib import Path
from string import Template

import numpy as np

from firmware_model import codes, records
from firmware_model.port.layout import Configuration, minute_report, second_report, state_record
from firmware_model.port.targets import Target
from firmware_model.saadi.state import MINUTE

MEANINGS = {
    "t": "its start, in seconds from patchsqi_init",
    "hf_noise": "in 1 / PATCHSQI_NOISE_UNITS of a count",
    "baseline_wander": "likewise",
    "score": "0 to 100, by the learned grader",
    "level": "a PATCHSQI_LEVEL",
    "cause": "a PATCHSQI_CAUSE",
    "fault": "the PATCHSQI_CAUSE that plain rules found, if any",
    "activity_score": "the same three by Firoozabadi's noise score",
    "railed": "time at a rail, in 128ths of the second",
    "magnitude": "the sum of |x|",
    "twice_scale": "twice the median of the two-second maxima of |x|",
    "present": "samples that had a reading",
    "saturated": "samples at a rail",
    "peaks": "scaled up to a minute without gaps",
    "counted": "0 where over half of the minute is missing",
    "verdict": "a PATCHSQI_CLASS, for all channels and all minutes so far",
}
NAMES = {records.SECOND: "patchsqi_second", MINUTE: "patchsqi_minute"}


def header(configuration: Configuration, target: Target) -> str:
    channels = configuration.channels
    state = state_record(channels)
    constants = {
        "CHANNELS": channels,
        "RATE_HZ": codes.RATE_HZ,
        "STATE_SIZE": state.itemsize,
        "STATE_ALIGN": state.alignment,
        "NOISE_UNITS": records.NOISE_UNITS,
        "MISSING_MARK": f"0x{codes.MISSING_MARK:X}u",
        "LEAD_OFF_MARK": f"0x{codes.LEAD_OFF_MARK:X}u",
    }
    structures = {
        "second": records.SECOND,
        "minute": MINUTE,
        "second_report": second_report(channels),
        "minute_report": minute_report(channels),
    }
    classes = [("NONE", records.NO_CLASS), ("CLEAN", records.CLEAN), ("NOISY", records.NOISY)]
    return Template(Path(__file__).with_name("patchsqi.h.in").read_text("utf-8")).substitute(
        {name: _structure(name, layout) for name, layout in structures.items()},
        target=target.name,
        profile=re.sub(r"[^\w .+-]", "_", configuration.profile, flags=re.ASCII),
        constants="\n".join(f"#define PATCHSQI_{name} {n}" for name, n in constants.items()),
        levels=_enumeration("LEVEL", ((level.name, level.value) for level in codes.Level)),
        causes=_enumeration("CAUSE", ((cause.name, cause.value) for cause in codes.Cause)),
        classes=_enumeration("CLASS", classes),
        checks="\n".join(
            f"typedef char patchsqi_{name}_fits[sizeof(patchsqi_{name}) == {r.itemsize} ? 1 : -1];"
            for name, r in (structures | {"state": state}).items()
        ),
    )


def _enumeration(prefix: str, members: Iterable[tuple[str, int]]) -> str:
    lines = ",\n".join(f"    PATCHSQI_{prefix}_{name} = {value}" for name, value in members)
    return f"enum {{\n{lines}\n}};"


def _structure(name: str, layout: np.dtype[np.void]) -> str:
    lines = []
    for field in layout.names or ():
        kind = layout[field]
        if kind.base in NAMES:
            line = f"    {NAMES[kind.base]} {field}[PATCHSQI_CHANNELS];"
        else:
            line = f"    {kind.base.name}_t {field}{''.join(f'[{n}]' for n in kind.shape)};"
        lines.append(f"{line:<30}/* {MEANINGS[field]} */" if field in MEANINGS else line)
    return "\n".join(["typedef struct {", *lines, f"}} patchsqi_{name};"])
