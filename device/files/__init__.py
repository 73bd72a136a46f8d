"""Files and arrays as recordings, read in blocks.

`opening` picks a reader from `formats/`. A reader of signals with a header describes them as a
`SignalSource`. Text, `dataframes` and `named_arrays` first become a table, whose clock `tables/`
finds. Either way, `ecg_recording` then picks the ECG, with `ecg_choice`, and makes the recording.
"""

from device.files.in_memory import array_recording
from device.files.opening import open_recording, search_folder
from device.files.signal_source import ReadOptions

__all__ = ["ReadOptions", "array_recording", "open_recording", "search_folder"]
