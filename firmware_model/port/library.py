"""The files that a firmware team gets: the C source or a library, its header and an example.

`patchsqi.c` and `patchsqi.h` are the templates in `c/`, filled with the translated kernels and
with one build's constants.
"""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from string import Template
from typing import Any

from firmware_model import codes
from firmware_model.conditioning.converter import window_length
from firmware_model.port.configuration import Configuration, minute_report, second_report
from firmware_model.port.targets import Method, Target
from firmware_model.port.toolchain import LIBRARY, Files, archive, assembly, link
from firmware_model.port.translator.kernel_source import source_file
from firmware_model.port.translator.program import (
    Program,
    initialiser,
    records_in,
    structure,
    typedef,
)
from firmware_model.port.translator.ranges import I32, U32, ArrayOf, IntRange, int_type

EXAMPLE = "main.c"
QEMU_BOARD = ("qemu/board.c", "qemu/startup.c", "qemu/link.ld")
SOURCE, HEADER = "patchsqi.c", "patchsqi.h"
FOLDER = Path(__file__).with_name("c")
I16, U16 = int_type(16, True), int_type(16, False)
DEFINED = re.compile(r"^(?:#define|static[\w ]*) (\w+)", re.M)
FIELD_COMMENTS = {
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
    "verdict": "a PATCHSQI_CLASS, for all channels and all minutes so far",
}


def build(configuration: Configuration, target: Target | None, hard_float: bool = False) -> Files:
    """Each file's name and contents. With no target, the source stands in for a library."""
    files = c_source(configuration).files
    if target:
        library = archive(assembly(files, target), target, hard_float)
        files = {LIBRARY: library, HEADER: files[HEADER]}
    return {
        **files,
        **{name: (FOLDER / name).read_bytes() for name in examples(configuration, target)},
    }


def examples(configuration: Configuration, target: Target | None) -> tuple[str, ...]:
    """The files that a team may go on to change. The board is for counts on a Cortex-M."""
    boots = configuration.front_end is None and (target is None or target.is_arm)
    return (EXAMPLE, *QEMU_BOARD) if boots else (EXAMPLE,)


def library_image(files: Files, target: Target) -> bytes:
    """The library linked on its own. It is one section, so one function brings in all."""
    return link({LIBRARY: files[LIBRARY]}, target, "patchsqi_init")


@dataclass(frozen=True)
class CSource:
    """The two files by name, and the Python module that each C function came from."""

    files: Mapping[str, bytes]
    origins: Mapping[str, str]


def c_source(configuration: Configuration) -> CSource:
    """Needs no compiler."""
    method, channels, design = configuration.method, configuration.channels, configuration.design
    front_end = configuration.front_end
    taps = int(design[0]["taps"][0]) if design else 0
    words, origins = _kernels(method, channels, taps)
    words = words | {
        "about": _about(configuration),
        "constants": _constants(configuration),
        "levels": _enumeration("LEVEL", ((level.name, level.value) for level in codes.Level)),
        "causes": _enumeration("CAUSE", ((cause.name, cause.value) for cause in codes.Cause)),
        "classes": _enumeration(
            "CLASS",
            [("NONE", codes.NO_CLASS), ("CLEAN", codes.CLEAN), ("NOISY", codes.NOISY)],
        ),
        "second_report_size": second_report(channels).itemsize,
        "minute_report_size": minute_report(channels).itemsize,
        "settings": initialiser(configuration.settings[0]),
        "network": initialiser(configuration.network[0]) if method.has_grader else "",
        "raw_mark": "PATCHSQI_MISSING_MARK" if front_end and front_end.has_mark else "0",
    }
    if design:
        words["converter"], words["taps"] = (
            initialiser(design[0][0]),
            initialiser(design[1].ravel()),
        )
        words["window"] = window_length(design[0])
    parts = {
        "grader": method.has_grader,
        "seconds": method.has_seconds,
        "raw": bool(front_end),
        "conditioned": bool(design),
        "in_place": bool(design) and method.has_seconds,  # the epatch build must copy, to check
    }
    files = {name: _fill_template(f"{name}.in", parts, words).encode() for name in (SOURCE, HEADER)}
    return CSource(files, origins)


@cache
def _kernels(method: Method, count: int, taps: int) -> tuple[dict[str, Any], Mapping[str, str]]:
    """The translated part of the templates, and the C names of the kernels that they call."""
    step = source_file(method.module).module
    second, minute = _translated("records.Second"), _translated("records.Minute")
    settings, channels = step.Settings, ArrayOf(step.Channel, count, "PATCHSQI_CHANNELS")
    state, some = (step.Shared, channels), IntRange(0, codes.RATE_HZ, U32)
    constants = (settings, step.Network) if method.has_grader else (settings,)
    entries = {
        "take_samples": (step.take_samples, *state, ArrayOf(U16), some),
        "take_marks": (step.take_marks, *state, U16, some),
        "close": (getattr(step, method.close), *state, *constants),
        "finish": (step.finish, *state, *constants),
        "bayes_class": (step.bayes_class, step.Shared.__annotations__["totals"], settings),
    }
    kept = [*state]
    if method.has_grader:
        entries["verdict"] = (step.verdict, *state)
    if taps:
        converter, lead = (
            _translated(f"conditioning.converter.{name}") for name in ("Converter", "Lead")
        )
        width = IntRange(count, count, U32)
        entries["counts_remaining"] = (
            _translated("conditioning.front_end.counts_remaining"),
            converter,
            lead,
        )
        entries["condition_lead"] = (
            *(_translated("conditioning.front_end.condition_lead"), converter, ArrayOf(I16), lead),
            *(ArrayOf(I16), ArrayOf(I32), width._replace(low=0), IntRange(0, 1 << 16, U32), U16),
            *(ArrayOf(U16), width._replace(low=1), some),
        )
        constants, kept = (*constants, converter), [*kept, lead]

    program = Program(taken=re.findall(DEFINED, _read(f"{SOURCE}.in")))
    functions = {role: program.add(*entry) for role, entry in entries.items()}
    for helper in ("PATCHSQI_NOINLINE", "PATCHSQI_ALIGNED"):
        program.helper(helper)
    private = [record for record in records_in(kept) if record not in (second, minute)]
    words: dict[str, Any] = {
        "kernels": program.text(),
        "second": structure(second, FIELD_COMMENTS),
        "minute": structure(minute, FIELD_COMMENTS),
        "state_records": "\n\n".join(map(structure, private)),
        "constant_records": "\n\n".join(map(structure, records_in(constants))),
        "aliases": "\n".join(map(typedef, records_in([*kept, *constants]))),
        "piece": getattr(step, method.piece),
        "second_ready": _translated("measures.SECOND_READY"),
        "minute_ready": _translated("measures.MINUTE_READY"),
        "models": "&settings, &network" if method.has_grader else "&settings",
    }
    return words | {role: program.name_of(f) for role, f in functions.items()}, program.origins()


def _translated(path: str) -> Any:
    """A name in `firmware_model`, as the translator has loaded it."""
    module, _, name = f"firmware_model.{path}".rpartition(".")
    return getattr(source_file(module).module, name)


def _read(name: str) -> str:
    return (FOLDER / name).read_text("utf-8")


def _fill_template(name: str, parts: Mapping[str, bool], words: Mapping[str, Any]) -> str:
    """A template's lines from "@if PART" to "@else" or "@end" stay only if the build has PART."""
    lines, wanted = [], []
    for line in _read(name).splitlines(keepends=True):
        match line.split():
            case ["@if", part]:
                wanted.append(parts[part])
            case ["@else"]:
                wanted[-1] = not wanted[-1]
            case ["@end"]:
                wanted.pop()
            case _ if all(wanted):
                lines.append(line)
    return Template("".join(lines)).substitute(words)


def _about(configuration: Configuration) -> str:
    profile = re.sub(r"[^\w .+-]", "_", configuration.profile, flags=re.ASCII)
    return f'the method "{configuration.method.name}", with the profile "{profile}"'


def _constants(configuration: Configuration) -> str:
    constants: dict[str, Any] = {
        "CHANNELS": configuration.channels,
        "RATE_HZ": codes.RATE_HZ,
        "STATE_SIZE": configuration.state.itemsize,
        "STATE_ALIGN": configuration.state.alignment,
        "NOISE_UNITS": codes.NOISE_UNITS,
        "HEART_RATE_UNITS": codes.HEART_RATE_UNITS,
        "MISSING_MARK": f"0x{codes.MISSING_MARK:X}u",
        "LEAD_OFF_MARK": f"0x{codes.LEAD_OFF_MARK:X}u",
    }
    if front_end := configuration.front_end:
        constants["RAW_RATE_HZ"] = front_end.rate_hz
        constants |= {"RAW_MISSING": "INT32_MIN"} if front_end.has_mark else {}
    return "\n".join(f"#define PATCHSQI_{name} {value}" for name, value in constants.items())


def _enumeration(prefix: str, members: Iterable[tuple[str, int]]) -> str:
    lines = ",\n".join(f"    PATCHSQI_{prefix}_{name} = {value}" for name, value in members)
    return f"enum {{\n{lines}\n}};"
