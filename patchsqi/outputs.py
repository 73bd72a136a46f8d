"""Output files: what they are called, whether they may be written, and writing them atomically.

Names are settled and checked before any long work, and no output ever replaces an input. A file is
written under a temporary name and then renamed, so that it is whole or not there at all.
"""

import os
import re
import shutil
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path
from typing import IO, Any

from device.errors import PatchsqiError, UsageError
from device.spans import Recording

FilePath = str | os.PathLike[str]
# The path for each output option of `patchsqi grade`, such as {"seconds": "night.csv"}.
Plan = Mapping[str, str]

NAME_FIELD = "{name}"
COMPRESSION_SUFFIX = re.compile(r"\.(gz|bz2|xz)$", re.IGNORECASE)

_partial_files: set[Path] = set()


def plan_outputs(templates: Plan, sources: Sequence[str]) -> list[Plan]:
    """One plan a source, with `{name}` filled in."""
    if not templates:
        return [{}] * len(sources)
    for option, template in templates.items():
        if len(sources) > 1 and NAME_FIELD not in template:
            raise UsageError(
                f"--{option} writes one file for each of the {len(sources)} recordings; "
                f"put {NAME_FIELD} in the file's name, "
                f"as in --{option} '{NAME_FIELD}{Path(template).suffix}'."
            )
    return [
        {option: template.replace(NAME_FIELD, name) for option, template in templates.items()}
        for name in _distinct_names(sources)
    ]


def check_plans(
    plans: Sequence[Plan], inputs: Sequence[str], open_recording: Callable[[str], Recording]
) -> None:
    """Refuse outputs that cannot be written, or that would replace a file of any recording."""
    outputs = [path for plan in plans for path in plan.values()]
    protected = list(inputs)
    # Only opening a recording tells all its files, and only an existing file can be one of them.
    if any(Path(output).exists() for output in outputs):
        for path in map(Path, inputs):
            if str(path) != "-" and not (path.is_fifo() or path.is_char_device()):
                # A record with a damaged header still owns its signals and its beat labels.
                stem = path.parent / path.stem
                protected += [f"{stem}.hea", f"{stem}.dat"]
                if Path(f"{stem}.hea").exists():
                    protected.append(f"{stem}.atr")
                with suppress(PatchsqiError, OSError):
                    protected += open_recording(str(path)).files
    check_outputs(outputs, protected)


def _distinct_names(sources: Sequence[str]) -> list[str]:
    """Each source's file name without its suffix.

    Names that clash get their folders in front, and if they still clash their suffixes back.
    """
    paths = [Path(os.path.normpath(Path("stdin" if s == "-" else s).absolute())) for s in sources]
    levels = zip(*(path.parent.parts for path in paths), strict=False)
    shared = len(list(takewhile(lambda names: len(set(names)) == 1, levels)))
    folders = ["".join(f"{part}_" for part in path.parent.parts[shared:]) for path in paths]
    stems = [Path(COMPRESSION_SUFFIX.sub("", path.name)).stem for path in paths]
    names = stems
    for tails in (stems, [path.name for path in paths]):
        uses = Counter(name.casefold() for name in names)
        names = [
            name if uses[name.casefold()] == 1 else folder + tail
            for name, folder, tail in zip(names, folders, tails, strict=True)
        ]
    return names


def check_outputs(outputs: Iterable[FilePath], inputs: Iterable[FilePath] = ()) -> None:
    """Raise UsageError for an output that is an input, is named twice or cannot be written.

    Call it before long work. Files are compared by identity, so links and other spellings of a
    path are caught. The input `-` is whatever file feeds standard input.
    """
    protected = {identity for path in inputs if (identity := _file_identity(path))}
    taken: set[str] = set()
    for output in outputs:
        if not os.fspath(output):
            raise UsageError("An output's name is empty; give the name of a file.")
        if _is_stream(output):
            continue
        target = Path(os.path.realpath(output))
        if _file_identity(target) in protected:
            problem = "is an input, and inputs are never overwritten; choose another name"
        elif os.path.normcase(target) in taken:
            problem = "is named for two outputs; give each a name of its own"
        elif target.is_dir() or os.fspath(output).endswith(("/", os.sep)):
            problem = "is a folder; give the name of a file"
        elif not target.parent.is_dir():
            problem = "is in a folder that does not exist; make the folder or choose another"
        elif not all(os.access(p, os.W_OK) for p in (target, target.parent) if p.exists()):
            problem = "may not be written; choose another name or folder"
        else:
            taken.add(os.path.normcase(target))
            continue
        raise UsageError(f"{os.fspath(output)} {problem}.")


@contextmanager
def atomic_write(
    path: FilePath, inputs: Iterable[FilePath] = (), *, text: bool = False
) -> Iterator[IO[Any]]:
    """Open a file that takes the name `path` only once the block has ended without an error.

    It is binary, or with `text` UTF-8 with line ends left as written. An existing file keeps its
    permissions, and a link keeps pointing at it. A pipe or a device is simply written to.
    """
    check_outputs([path], inputs)
    if _is_stream(path):
        with _errors_naming(path), _open(Path(path), "a", text) as file:
            yield file
        return
    target = Path(os.path.realpath(path))
    partial = target.with_name(f".patchsqi-{os.urandom(6).hex()}.part")
    _partial_files.add(partial)
    try:
        with _errors_naming(path, partial):
            with _open(partial, "x", text) as file:
                # There may be no old file, and not every file system has permissions.
                with suppress(OSError):
                    shutil.copymode(target, partial)
                yield file
                file.flush()
                os.fsync(file.fileno())
            partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)
        _partial_files.discard(partial)


def remove_partial_files() -> None:
    """Remove every half-written file, for a process that is about to end without unwinding."""
    for partial in list(_partial_files):
        with suppress(OSError):
            partial.unlink()


@contextmanager
def _errors_naming(path: FilePath, partial: Path | None = None) -> Iterator[None]:
    """Make an OSError name the user's path, if it names no file or the temporary one."""
    try:
        yield
    except OSError as error:
        if error.filename in (None, partial and str(partial)):
            error.filename = os.fspath(path)
        raise


def _open(path: Path, mode: str, text: bool) -> IO[Any]:
    if text:
        return path.open(mode, encoding="utf-8", errors="backslashreplace", newline="")
    return path.open(f"{mode}b")


def _is_stream(path: FilePath) -> bool:
    """Whether renaming a file to this path would destroy something that is not a plain file."""
    path = Path(path)
    if path.as_posix() in ("/dev/stdout", "/dev/stderr"):
        return True
    return path.is_fifo() or path.is_char_device()


def _file_identity(path: FilePath) -> tuple[int, int] | str | None:
    try:
        status = os.fstat(sys.stdin.fileno()) if path == "-" else Path(path).stat()
    except (OSError, ValueError, AttributeError):
        return None
    # Some network file systems give every file the number 0.
    if not status.st_ino:
        return os.path.normcase(os.path.realpath(path))
    return status.st_dev, status.st_ino
