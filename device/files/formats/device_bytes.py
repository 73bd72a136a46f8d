"""A device's own bytes, in a capture or a plain dump, in a file or a pipe, as a recording."""

from dataclasses import replace
from pathlib import Path

from device.capture import is_capture
from device.channel_names import as_list
from device.errors import InputError
from device.files.signal_source import ReadOptions
from device.protocols import Settings, recognise
from device.replay import open_dump, read_chunks
from device.signal_format import with_given_scale
from device.spans import Recording


def open_bytes(name: str, options: ReadOptions) -> Recording:
    """Open whatever is in no other format. If it is no dump either, say what it may be."""
    channels = None if options.channels is None else tuple(as_list(options.channels))
    settings = Settings(options.rate_hz, options.unit, options.adc, channels)
    try:
        dump = open_dump(name, options.protocol, settings)
    except InputError:
        if options.protocol or name == "-" or not Path(name).is_file() or is_capture(name):
            raise
    else:
        if options.uv_per_count is None:
            return dump
        format = with_given_scale(dump.format, options.unit, options.uv_per_count)
        return replace(dump, format=format)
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
