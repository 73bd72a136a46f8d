"""Opens a path with the reader for its kind of file."""

from dataclasses import replace
from pathlib import Path

from device.errors import InputError
from device.files.options import NO_OPTIONS, ReadOptions
from device.files.wfdb_record import open_wfdb
from device.spans import Recording


def open_recording(path: str | Path, options: ReadOptions = NO_OPTIONS) -> Recording:
    for header in (Path(f"{path}.hea"), Path(path).with_suffix(".hea")):
        if header.is_file():
            return replace(open_wfdb(header, options), name=str(path))
    raise InputError(f"There is no WFDB record {path}; check the path.")
