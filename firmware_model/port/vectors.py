"""Test vectors, for a team that writes its own port: the input, the constants and the reports."""

import json
from typing import Any

from firmware_model import codes
from firmware_model.port.checking import FORMAT, KEYS, MANIFEST, TABLES, VERSION
from firmware_model.port.layout import Configuration, Counts, Records
from firmware_model.port.outcome import run_on_host

INPUT = "input.u16"


def vector_files(configuration: Configuration, counts: Counts) -> dict[str, bytes]:
    """Each file's name and contents."""
    outcome = run_on_host(configuration, counts)
    manifest = {
        "format": FORMAT,
        "version": VERSION,
        "profile": configuration.profile,
        "rate_hz": codes.RATE_HZ,
        "channels": configuration.channels,
        "samples": len(counts),
        "missing_mark": codes.MISSING_MARK,
        "lead_off_mark": codes.LEAD_OFF_MARK,
        "settings": _fields(configuration.settings),
        "network": _fields(configuration.network),
    }
    lines = ",\n".join(f' "{key}": {json.dumps(value)}' for key, value in manifest.items())
    return {
        INPUT: counts.astype("<u2").tobytes(),
        TABLES["second"]: table(outcome.seconds),
        TABLES["minute"]: table(outcome.minutes),
        MANIFEST: f"{{\n{lines}\n}}\n".encode(),
    }


def table(reports: Records) -> bytes:
    """CSV, with a row for each channel of each report."""
    rows: list[tuple[Any, ...]] = [(*KEYS, *(reports["channel"].dtype.names or ()))]
    for t, channels in zip(reports["t"].tolist(), reports["channel"].tolist(), strict=True):
        rows += [(t, channel, *record) for channel, record in enumerate(channels)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows).encode()


def _fields(record: Records) -> dict[str, Any]:
    return {name: record[name][0].tolist() for name in record.dtype.names or ()}
