"""Test vectors, for a team that writes its own port: the input, the constants and the reports."""

import json
from typing import Any

from firmware_model import codes
from firmware_model.fields import Records
from firmware_model.port.checking import FORMAT, KEYS, MANIFEST, TABLES, VERSION
from firmware_model.port.layout import RAW_MARKS, STATUS_FIELDS, Configuration, Samples
from firmware_model.port.outcome import conditioned, run_on_host

INPUT, RAW_INPUT = "input.u16", "input.i32"


def vector_files(configuration: Configuration, samples: Samples) -> dict[str, bytes]:
    """Each file's name and contents."""
    outcome, counts = run_on_host(configuration, samples), conditioned(configuration, samples)
    manifest: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "profile": configuration.profile,
        "rate_hz": codes.RATE_HZ,
        "channels": configuration.channels,
        "samples": len(counts),
        "missing_mark": codes.MISSING_MARK,
        "lead_off_mark": codes.LEAD_OFF_MARK,
        "class": outcome.bayes_class,
        "verdict": outcome.verdict,
        "settings": _fields(configuration.settings),
        "network": _fields(configuration.network),
    }
    files = {INPUT: counts.astype("<u2").tobytes()}
    if front_end := configuration.front_end:
        files[RAW_INPUT] = samples.astype("<i4").tobytes()
        manifest["raw"] = {
            "rate_hz": front_end.rate_hz,
            "adc": front_end.adc,
            "uv_per_count": front_end.uv_per_count,
            "samples": len(samples),
            "missing_mark": RAW_MARKS[codes.MISSING_MARK],
            "lead_off_mark": RAW_MARKS[codes.LEAD_OFF_MARK],
        }
    if design := configuration.design:
        manifest |= {"converter": _fields(design[0]), "taps": design[1].ravel().tolist()}
    lines = ",\n".join(f' "{key}": {json.dumps(value)}' for key, value in manifest.items())
    return files | {
        TABLES["second"]: table(outcome.seconds),
        TABLES["minute"]: table(outcome.minutes),
        MANIFEST: f"{{\n{lines}\n}}\n".encode(),
    }


def table(reports: Records) -> bytes:
    """CSV, with a row for each channel of each report. What holds for all is in each one's row."""
    common = [name for name, _ in STATUS_FIELDS if name in (reports.dtype.names or ())]
    rows: list[tuple[Any, ...]] = [(*KEYS, *(reports["channel"].dtype.names or ()), *common)]
    for t, channels, *status in zip(
        *(reports[name].tolist() for name in ("t", "channel", *common)), strict=True
    ):
        rows += [(t, channel, *record, *status) for channel, record in enumerate(channels)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows).encode()


def _fields(record: Records) -> dict[str, Any]:
    return {name: record[name][0].tolist() for name in record.dtype.names or ()}
