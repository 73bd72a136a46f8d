"""A device's own bytes, which its protocol decodes."""

from pathlib import Path

from device.dump import open_dump
from device.errors import InputError
from device.files.channels import as_list
from device.files.options import ReadOptions
from device.protocols import Settings
from device.spans import Recording


def open_bytes(name: str, options: ReadOptions) -> Recording:
    """With no protocol named, the bytes must be `patch` frames, whose checksums prove them."""
    try:
        return open_dump(name, options.protocol or "patch", _settings(options))
    except InputError:
        if options.protocol or name == "-" or not Path(name).is_file():
            raise
    if name.lower().endswith(".dat"):
        raise InputError(
            f"There is no WFDB header {Path(name).stem}.hea beside the file; put it there, "
            "or name the --protocol of a device's bytes."
        )
    raise InputError(
        "The file is not WFDB, EDF, NumPy, text, a capture or patch frames; "
        "if it holds a device's bytes, name their --protocol."
    )


def _settings(options: ReadOptions) -> Settings:
    channels = None if options.channels is None else tuple(as_list(options.channels))
    return Settings(options.rate_hz, options.unit, options.adc, channels)
