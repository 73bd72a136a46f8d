"""Opens a path with the reader for its kind of file. Content decides the kind wherever it can."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from device.captures.layout import MAGIC
from device.errors import InputError, PatchsqiError
from device.files.content import open_content
from device.files.known_formats import DUMP, FORMATS, JSON, TEXT, WFDB, Format
from device.files.options import NO_OPTIONS, ReadOptions
from device.files.text.lines import HEAD_BYTES, find_encoding
from device.spans import Recording, Span

# Where a kind that is not read has its mark, the mark, and the way out.
_FOREIGN = [
    (0, b"PK\3\4", "a zip archive; unpack it first"),
    (257, b"ustar", "a tar archive; unpack it first"),
    (0, b"%PDF", "a PDF; export the samples as CSV or EDF"),
    (0, b"\x89PNG", "a picture; export the samples as CSV or EDF"),
    (0, b"\xff\xd8\xff", "a picture; export the samples as CSV or EDF"),
    (0, b"version https://git-lfs", "a Git LFS pointer; fetch it with git lfs pull"),
    (0, b"<!DOCTYPE html", "a web page; download the recording itself"),
    (0, b"<?xml", "XML; export the samples as CSV or EDF"),
]
# Two lines that are objects, or one value that does not end here, on one line or indented.
# An object above rows of text is their header.
_JSON = re.compile(r'(\[\s*)?\{\s*".*\},?\s*\n\s*\{|[\[{].{500,}\s*\Z|[\[{].*(\n[ \t].*){9,}\n?\Z')


def open_recording(path: str | Path, options: ReadOptions = NO_OPTIONS) -> Recording:
    """Open a file, a WFDB record by its name, or `-` for a device's bytes on standard input."""
    name = os.fspath(path)
    if name == "-":
        return _read_as(DUMP, name, options)
    with _errors(name):
        format, target = _recognise(name, options)
    with _errors(name, format):
        recording = _read_as(format, target, options)

    def spans() -> Iterator[Span]:
        with _errors(name, format):
            yield from recording.spans()

    files = recording.files or (name,) * recording.rereadable
    return replace(recording, name=name, spans=spans, files=files)


def _recognise(name: str, options: ReadOptions) -> tuple[Format, Path | str]:
    path = Path(name)
    if (options.protocol is None or path.suffix == ".hea") and (header := _wfdb_header(name)):
        return WFDB, header
    if not name or "\0" in name:
        raise FileNotFoundError
    if path.is_dir():
        raise InputError(f"{name} is a folder; give the path of a recording.")
    if path.exists() and not path.is_file():  # a pipe cannot be looked into and then read
        return DUMP, name
    with open_content(path) as content:
        head = content.read(HEAD_BYTES)
    if not head:
        raise InputError("The file is empty; check what wrote it.")
    if format := next((format for format in FORMATS if format.marks(head)), None):
        if content.compressed and not format.streams:
            raise InputError(f"The {format.title} file is compressed; unpack it first.")
        return format, path
    if options.protocol is None and not head.startswith(MAGIC):
        named = (format for format in FORMATS if path.suffix.lower() in format.suffixes)
        encoding, format = find_encoding(head), next(named, None)
        for at, mark, advice in _FOREIGN:
            if head.startswith(mark, at):
                raise InputError(f"The file is {advice}.")
        # Some recorders give text such a suffix, but text has lines.
        if encoding and format and not (format.mark and len(head.splitlines()) > 3):
            return format, path
        if encoding:
            text = re.sub(r"\A(\s|\ufeff|(#|//|```).*)+", "", head.decode(encoding, "ignore"))
            is_json = _JSON.match(text) or ("json" in path.suffix and re.match(r"[\[{]", text))
            return JSON if is_json else TEXT, path
        if format and format.foreign_errors and not content.compressed:
            return format, path
    if content.compressed:
        raise InputError("The compressed file holds neither text nor EDF; unpack it first.")
    return DUMP, name


def _read_as(format: Format, path: Path | str, options: ReadOptions) -> Recording:
    module, _, function = format.reader.rpartition(".")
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
def _errors(name: str, format: Format = DUMP) -> Iterator[None]:
    try:
        yield
    except PatchsqiError:
        raise
    except (FileNotFoundError, NotADirectoryError) as error:
        raise InputError(f"There is no file {error.filename or name}; check the path.") from None
    except Exception as error:
        if format.foreign_errors and not isinstance(error, PermissionError | BlockingIOError):
            raise InputError(
                f"The {format.title} file is damaged or cut off; copy or save it again."
            ) from error
        if not isinstance(error, OSError):
            raise
        raise InputError(
            f"{error.filename or name} cannot be read ({error.strerror or error}); "
            "check the path and its permissions."
        ) from None
