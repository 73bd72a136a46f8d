"""Files and arrays as recordings, read in blocks."""

from device.files.arrays import array_recording
from device.files.folders import find_recordings, search_folder
from device.files.opening import open_recording
from device.files.options import ReadOptions
from device.signal_format import signal_format

__all__ = [
    "ReadOptions",
    "array_recording",
    "find_recordings",
    "open_recording",
    "search_folder",
    "signal_format",
]
