"""Opens a path with the reader for its kind of file. Content decides the kind, not the name."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from device.captures.layout import MAGIC
from device.errors import InputError
from device.files.content import open_content
from device.files.edf_header import is_edf
from device.files.options import NO_OPTIONS, ReadOptions
from device.files.text.lines import HEAD_BYTES, find_encoding
from device.spans import Recording, Span

# How to tell a kind from its first bytes, and its reader, which is imported only when needed.
_READERS: list[tuple[Callable[[bytes], bool], str]] = [
    (is_edf, "edf.open_edf"),
    (lambda head: head.startswith(b"\x93NUMPY"), "numpy_file.open_npy"),
    (lambda head: head.startswith(b"PK\3\4") and b".npy" in head[:300], "numpy_file.open_npz"),
]
_BYTES = "dumps.open_bytes"
# Where a kind that is not read has its mark, the mark, and the way out.
_FOREIGN = [
    (30, b"[Content_Types]", "a spreadsheet; save it as CSV"),
    (0, b"\xd0\xcf\x11\xe0", "a spreadsheet; save it as CSV"),
    (0, b"PK\3\4", "a zip archive or a spreadsheet; unpack it, or save it as CSV"),
    (257, b"ustar", "a tar archive; unpack it first"),
    (0, b"%PDF", "a PDF; export the samples as CSV or EDF"),
    (0, b"\x89PNG", "a picture; export the samples as CSV or EDF"),
    (0, b"\xff\xd8\xff", "a picture; export the samples as CSV or EDF"),
    (0, b"MATLAB", "a MATLAB file with no WFDB header beside it; save it as CSV or .npy"),
    (0, b"\x89HDF", "HDF5; save the samples as CSV or .npy"),
    (0, b"PAR1", "Parquet; save the samples as CSV or .npy"),
    (128, b"DICM", "DICOM; export the samples as CSV or EDF"),
    (0, b"<?xml", "XML; export the samples as CSV or EDF"),
]


def open_recording(path: str | Path, options: ReadOptions = NO_OPTIONS) -> Recording:
    """Open a file, a WFDB record by its name, or `-` for a device's bytes on standard input."""
    name = os.fspath(path)
    if name == "-":
        return _read_with(_BYTES, name, options)
    with _file_errors(name):
        recording = _open(name, options)

    def spans() -> Iterator[Span]:
        with _file_errors(name):
            yield from recording.spans()

    return replace(recording, name=name, spans=spans)


def _open(name: str, options: ReadOptions) -> Recording:
    path = Path(name)
    if (options.protocol is None or path.suffix == ".hea") and (header := _wfdb_header(name)):
        return _read_with("wfdb_record.open_wfdb", header, options)
    if not name or "\0" in name:
        raise FileNotFoundError
    if path.is_dir():
        raise InputError(f"{name} is a folder; give the path of a recording.")
    if path.exists() and not path.is_file():  # a pipe cannot be looked into and then read
        return _read_with(_BYTES, name, options)
    with open_content(path) as content:
        head = content.read(HEAD_BYTES)
    if not head:
        raise InputError("The file is empty; check what wrote it.")
    for recognises, reader in _READERS:
        if recognises(head):
            return _read_with(reader, path, options)
    if options.protocol is None and not head.startswith(MAGIC):
        for at, mark, advice in _FOREIGN:
            if head.startswith(mark, at):
                raise InputError(f"The file is {advice}.")
        if find_encoding(head):
            return _read_with("text.recording.open_text", path, options)
    if content.compressed:
        raise InputError("The compressed file holds neither text nor EDF; unpack it first.")
    return _read_with(_BYTES, name, options)


def _read_with(reader: str, path: Path | str, options: ReadOptions) -> Recording:
    module, _, function = reader.rpartition(".")
    recording: Recording = getattr(import_module(f"device.files.{module}"), function)(path, options)
    return recording


def _wfdb_header(name: str) -> Path | None:
    """The header of the record that `name` is the header, the signal file or the name of."""
    stem, suffix = os.path.splitext(name)  # noqa: PTH122 - Path refuses an empty name
    if suffix.lower() == ".hea":
        return Path(name)
    headers = [] if Path(name).is_file() else [Path(f"{name}.hea")]
    if suffix.lower() in (".dat", ".mat", ".atr"):
        headers += [Path(f"{stem}.hea"), Path(f"{stem}.HEA")]
    return next(filter(Path.is_file, headers), None)


@contextmanager
def _file_errors(name: str) -> Iterator[None]:
    try:
        yield
    except (FileNotFoundError, NotADirectoryError) as error:
        raise InputError(f"There is no file {error.filename or name}; check the path.") from None
    except OSError as error:
        raise InputError(
            f"{error.filename or name} cannot be read ({error.strerror or error}); "
            "check the path and its permissions."
        ) from None
