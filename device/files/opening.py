"""Finds out what a path is: which reader opens a file, and which files of a folder are recordings.

A file's content decides its format wherever it can. In a folder the names decide, so that a
damaged recording is reported and not passed over.
"""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from device.capture import CAPTURE_MAGIC
from device.errors import InputError, PatchsqiError
from device.files.content import open_content
from device.files.formats import DUMP, FORMATS, JSON, TEXT, WFDB, FileFormat, LibraryFormat
from device.files.formats.wfdb_header import read_wfdb_header
from device.files.signal_source import ReadOptions
from device.files.text.decoding import HEAD_BYTES, find_encoding
from device.spans import Recording, Span

# Formats that are not read: the offset of the magic, the magic, and what to tell the user.
_UNSUPPORTED = [
    (0, b"PK\3\4", "a zip archive; unpack it first"),
    (257, b"ustar", "a tar archive; unpack it first"),
    (0, b"%PDF", "a PDF; export the samples as CSV or EDF"),
    (0, b"\x89PNG", "a picture; export the samples as CSV or EDF"),
    (0, b"\xff\xd8\xff", "a picture; export the samples as CSV or EDF"),
    (0, b"version https://git-lfs", "a Git LFS pointer; fetch it with git lfs pull"),
    (0, b"<!DOCTYPE html", "a web page; download the recording itself"),
    (0, b"<?xml", "XML; export the samples as CSV or EDF"),
]
# JSON begins with two lines that are objects, or with one value that runs on past the file's head,
# on one line or indented. A single object above rows of text is only their header.
_JSON = re.compile(r'(\[\s*)?\{\s*".*\},?\s*\n\s*\{|[\[{].{500,}\s*\Z|[\[{].*(\n[ \t].*){9,}\n?\Z')

_SUFFIXES = {
    suffix + packed
    for format in (*FORMATS, WFDB, TEXT, JSON, DUMP)
    for suffix in format.suffixes
    for packed in (("", ".gz", ".bz2", ".xz") if format.compressible else ("",))
}
# The names of the documents and folders that data sets keep beside their recordings.
_DOCUMENT_NAME = re.compile(
    r"(readme|licen[cs]e|changelog|sha\d+sums|md5sums|requirements)\b.*|(?-i:RECORDS|REFERENCE).*"
    r"|notes?|labels?|annotations?|metadata|participants|subject-info|__macosx|__pycache__",
    re.IGNORECASE,
)
_OUR_EXPORT = re.compile(rb"(\xef\xbb\xbf)?(t,time,channel|start,end,channel|best_of),\w+,")
_JSON_SAMPLES = re.compile(rb'(?i)"e[ck]g[^"]*"\s*:\s*[-\d{\[]|(-?\d[\d.]{0,24},\s*){40}')
_SNIFFED_BYTES = 1 << 14
_ROW_OF_NUMBERS = re.compile(rb"(?m)(^|[:=,;\t]) *-?\d[\d.,;\t ]*\r?$")


def open_recording(path: str | Path, options: ReadOptions | None = None) -> Recording:
    """Open a file, a WFDB record by its name, or `-` for a device's bytes on standard input."""
    name, options = os.fspath(path), options or ReadOptions()
    if name == "-":
        return _read_as(DUMP, name, options)
    with _input_errors(name):
        format, target = _recognise(name, options)
    with _input_errors(name, format):
        recording = _read_as(format, target, options)

    def spans() -> Iterator[Span]:
        with _input_errors(name, format):
            yield from recording.spans()

    files = recording.files or (name,) * recording.rereadable
    return replace(recording, name=name, spans=spans, files=files)


def _recognise(name: str, options: ReadOptions) -> tuple[FileFormat, Path | str]:
    """The file's format, and what to give its reader."""
    path = Path(name)
    if (options.protocol is None or path.suffix == ".hea") and (header := _find_wfdb_header(name)):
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
    if format := next((format for format in FORMATS if format.matches(head)), None):
        if content.compressed and not format.compressible:
            raise InputError(f"The {format.title} file is compressed; unpack it first.")
        return format, path
    if options.protocol is None and not head.startswith(CAPTURE_MAGIC):
        named = (format for format in FORMATS if path.suffix.lower() in format.suffixes)
        encoding, format = find_encoding(head), next(named, None)
        for offset, magic, advice in _UNSUPPORTED:
            if head.startswith(magic, offset):
                raise InputError(f"The file is {advice}.")
        # Some recorders give a binary format's suffix to text, which shows by its many lines.
        if encoding and format and not (format.magic and len(head.splitlines()) > 3):
            return format, path
        if encoding:
            text = re.sub(r"\A(\s|\ufeff|(#|//|```).*)+", "", head.decode(encoding, "ignore"))
            is_json = _JSON.match(text) or ("json" in path.suffix and re.match(r"[\[{]", text))
            return JSON if is_json else TEXT, path
        if isinstance(format, LibraryFormat) and not content.compressed:
            return format, path
    if content.compressed:
        raise InputError("The compressed file holds neither text nor EDF; unpack it first.")
    return DUMP, name


def _read_as(format: FileFormat, path: Path | str, options: ReadOptions) -> Recording:
    module, _, function = format.reader.rpartition(".")
    recording: Recording = getattr(import_module(f"device.files.{module}"), function)(path, options)
    return recording


def _find_wfdb_header(name: str) -> Path | None:
    """The header of the record that `name` is the header, the signal file or the name of."""
    stem, suffix = os.path.splitext(name)  # noqa: PTH122 - Path refuses an empty name
    if suffix.lower() == ".hea":
        return Path(name)
    headers = [] if Path(name).is_file() else [Path(f"{name}.hea")]
    if suffix.lower() in (".dat", ".mat", ".atr"):
        headers += [Path(f"{stem}.hea"), Path(f"{stem}.HEA")]
    return next(filter(Path.is_file, headers), None)


@contextmanager
def _input_errors(name: str, format: FileFormat = DUMP) -> Iterator[None]:
    """Turns the errors of the system, and of a format's library, into InputError."""
    try:
        yield
    except PatchsqiError:
        raise
    except (FileNotFoundError, NotADirectoryError) as error:
        raise InputError(f"There is no file {error.filename or name}; check the path.") from None
    except Exception as error:
        is_locked = isinstance(error, PermissionError | BlockingIOError)
        if isinstance(format, LibraryFormat) and not is_locked:
            raise InputError(
                f"The {format.title} file is damaged or cut off; copy or save it again."
            ) from error
        if not isinstance(error, OSError):
            raise
        raise InputError(
            f"{error.filename or name} cannot be read ({error.strerror or error}); "
            "check the path and its permissions."
        ) from None


def search_folder(folder: str | Path) -> tuple[list[Path], list[Path]]:
    """The recordings, and the files and folders passed over that are not hidden or part of one.

    Both are in natural order, and a WFDB record is listed once, by its header. Only notes in prose,
    tables that patchsqi wrote and files of unknown suffix are recognised by their content.
    """
    found: list[Path] = []
    passed: list[Path] = []
    for parent, folders, names in os.walk(folder):
        documents = list(filter(_DOCUMENT_NAME.fullmatch, folders))
        passed += [Path(parent, name) for name in documents]
        folders[:] = [name for name in folders if name[0] != "." and name not in documents]
        for path in (Path(parent, name) for name in names if name[0] != "."):
            (found if _is_recording(path) else passed).append(path)
    headers = [path for path in found if path.suffix.lower() == ".hea"]
    parts = {part for header in headers for part in _wfdb_files(header)}
    records = {header.with_suffix("") for header in headers}
    found = [path for path in found if path not in parts]
    passed = [path for path in passed if path not in parts and path.with_suffix("") not in records]
    return sorted(found, key=_natural_order), sorted(passed, key=_natural_order)


def _wfdb_files(header: Path) -> list[Path]:
    try:
        return read_wfdb_header(header).files()
    except (InputError, OSError):
        return [header.with_suffix(".dat")]


def _is_recording(path: Path) -> bool:
    if os.path.exists(path) and not os.path.isfile(path):  # noqa: PTH110, PTH113 - never raise
        return False  # a pipe would wait for ever
    if _DOCUMENT_NAME.fullmatch(path.name.partition(".")[0]):
        return False
    named = bool({path.suffix.lower(), "".join(path.suffixes[-2:]).lower()} & _SUFFIXES)
    if named and path.suffix.lower() not in (".csv", ".txt"):
        return True
    try:
        with path.open("rb") as file:
            head = file.read(_SNIFFED_BYTES)
    except OSError:
        return named
    if path.suffix.lower() == ".json":  # most are notes about a recording
        return len(head) == _SNIFFED_BYTES and bool(_JSON_SAMPLES.search(head))
    if not named:  # any office document begins as a workbook does
        return head.startswith(CAPTURE_MAGIC) or any(
            format.matches(head) for format in FORMATS if format.title != "workbook"
        )
    is_short_text = path.suffix.lower() == ".txt" and 0 < len(head) < _SNIFFED_BYTES
    is_prose = is_short_text and not _ROW_OF_NUMBERS.search(head.replace(b"\0", b""))
    return not (is_prose or _OUR_EXPORT.match(head))


def _natural_order(path: Path) -> tuple[list[str], Path]:
    """night2 comes before night10."""
    return [re.sub(r"\d+", lambda digits: digits[0].zfill(20), part) for part in path.parts], path
