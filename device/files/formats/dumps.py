"""A device's own bytes, in a capture or a plain dump, which its protocol decodes."""

from dataclasses import replace
from pathlib import Path

from device.captures.layout import is_capture
from device.channels import as_list
from device.dump import open_dump, read_chunks
from device.errors import InputError
from device.files.options import ReadOptions
from device.protocols import Settings
from device.protocols.recognition import recognise
from device.signal_format import with_given_scale
from device.spans import Recording


def open_bytes(name: str, options: ReadOptions) -> Recording:
    """A capture names its protocol. A dump with none named must hold `patch` frames."""
    try:
        dump = open_dump(name, options.protocol, _settings(options))
        if options.uv_per_count is None:
            return dump
        return replace(
            dump, format=with_given_scale(dump.format, options.unit, options.uv_per_count)
        )
    except InputError:
        if options.protocol or name == "-" or not Path(name).is_file() or is_capture(name):
            raise
    if likely := recognise(next(read_chunks(name)), other_than="patch"):
        raise InputError(f"The file looks like {likely} bytes; give --protocol {likely}.")
    if name.lower().endswith(".dat"):
        raise InputError(
            f"There is no WFDB header {Path(name).stem}.hea beside the file; put it there, "
            "or name the --protocol of a device's bytes."
        )
    raise InputError(
        "The file is of no kind that is known here; "
        "if it holds a device's bytes, name their --protocol."
    )


def _settings(options: ReadOptions) -> Settings:
    channels = None if options.channels is None else tuple(as_list(options.channels))
    return Settings(options.rate_hz, options.unit, options.adc, channels)
