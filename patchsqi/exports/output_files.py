"""Output files: written whole or not at all, and never over an input."""

import os
import shutil
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from device.errors import UsageError

FilePath = str | os.PathLike[str]

_drafts: set[Path] = set()


def check_outputs(outputs: Iterable[FilePath], inputs: Iterable[FilePath] = ()) -> None:
    """Raise UsageError for an output that is an input, is named twice or cannot be written.

    Call it before long work. Files are compared by identity, so links and other spellings of a
    path are caught. The input `-` is whatever file feeds standard input.
    """
    protected = {identity for path in inputs if (identity := _identity(path))}
    taken: set[str] = set()
    for output in outputs:
        if not os.fspath(output):
            raise UsageError("An output's name is empty; give the name of a file.")
        if _is_stream(output):
            continue
        target = Path(os.path.realpath(output))
        if _identity(target) in protected:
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
def whole_file(
    path: FilePath, inputs: Iterable[FilePath] = (), *, text: bool = False
) -> Iterator[IO[Any]]:
    """Open a file that takes the name `path` only once the block has ended without an error.

    It is binary, or with `text` UTF-8 with line ends left as written. An existing file keeps its
    permissions, and a link keeps pointing at it. A pipe or a device is simply written to.
    """
    check_outputs([path], inputs)
    if _is_stream(path):
        with _blamed_on(path), _opened(Path(path), "a", text) as file:
            yield file
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".patchsqi-{os.urandom(6).hex()}.part")
    _drafts.add(draft)
    try:
        with _blamed_on(path, draft):
            with _opened(draft, "x", text) as file:
                # There may be no old file, and not every file system has permissions.
                with suppress(OSError):
                    shutil.copymode(target, draft)
                yield file
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
        _drafts.discard(draft)


@contextmanager
def tidy_when_terminated() -> Iterator[None]:
    """SIGTERM still ends the process, but leaves no draft behind."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def leave(number: int, _: object) -> None:
        discard_drafts()
        signal.signal(number, signal.SIG_DFL)
        signal.raise_signal(number)

    before = signal.signal(signal.SIGTERM, leave)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def discard_drafts() -> None:
    """Remove every half-written file, for a process that is about to end without unwinding."""
    for draft in list(_drafts):
        with suppress(OSError):
            draft.unlink()


@contextmanager
def _blamed_on(path: FilePath, draft: Path | None = None) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.filename in (None, draft and str(draft)):
            error.filename = os.fspath(path)
        raise


def _opened(path: Path, mode: str, text: bool) -> IO[Any]:
    if text:
        return path.open(mode, encoding="utf-8", errors="backslashreplace", newline="")
    return path.open(f"{mode}b")


def _is_stream(path: FilePath) -> bool:
    """Whether renaming a file to this path would destroy something that is not a plain file."""
    path = Path(path)
    if path.as_posix() in ("/dev/stdout", "/dev/stderr"):
        return True
    return path.is_fifo() or path.is_char_device()


def _identity(path: FilePath) -> tuple[int, int] | str | None:
    try:
        status = os.fstat(sys.stdin.fileno()) if path == "-" else Path(path).stat()
    except (OSError, ValueError, AttributeError):
        return None
    # Some network file systems give every file the number 0.
    if not status.st_ino:
        return os.path.normcase(os.path.realpath(path))
    return status.st_dev, status.st_ino
