"""Many recordings, graded in turn or on any `concurrent.futures` executor."""

import logging
import os
import re
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, as_completed
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from device.errors import PatchsqiError
from device.files import ReadOptions, open_recording, search_folder
from device.spans import Recording, Reopened
from patchsqi.api import grade_recording
from patchsqi.exports import is_export
from patchsqi.outputs import FilePath
from patchsqi.result import Result
from stream.methods import check_method
from stream.pipeline import beating_seconds
from stream.profile import Profile, load_profile

Outcome = TypeVar("Outcome")
MAX_SKIPPED_NAMED = 100


@dataclass(frozen=True)
class Failure:
    """Stands in for the result of a recording that could not be graded, and says why."""

    source: str
    message: str


class WorkerLost(Failure):
    """The executor broke before this recording was done. Another recording may be to blame."""


@dataclass(frozen=True)
class Grading:
    """How every recording of a cohort is read and graded. It can be pickled for a worker."""

    options: ReadOptions
    method: str
    profile: Profile | None
    folder: Path = field(default_factory=Path.cwd)

    def locate(self, path: str) -> str:
        """The path as given, or absolute for a worker that runs in another folder."""
        return path if Path.cwd() == self.folder else str(self.folder / path)

    def open(self, path: str) -> Recording:
        """The recording, named by the path as it was given."""
        located = self.locate(path)
        recording = open_recording(located, self.options)
        return recording if located == path else replace(recording, name=path)

    def grade(self, path: str) -> Result:
        """A result that can be pickled, and that opens the file again when it needs the samples."""
        recording = self.open(path)
        result = grade_recording(recording, self.method, self.profile)
        reopened = Reopened(partial(self.open, path))
        return replace(result, recording=replace(recording, spans=reopened))


def grade_many(
    paths: FilePath | Iterable[FilePath],
    *,
    executor: Executor | None = None,
    rate: float | None = None,
    unit: str | None = None,
    adc: tuple[int, int] | None = None,
    uv_per_count: float | None = None,
    channels: Sequence[str | int] | str | int | None = None,
    protocol: str | None = None,
    method: str = "patch",
    profile: FilePath | Profile | None = None,
) -> list[Result | Failure]:
    """Grade files, and the recordings in folders, in the order given.

    One that cannot be graded gives a Failure and does not stop the rest. The executor is left
    running; without one, the work is done in this thread. Other options are those of `grade`.
    """
    check_method(method)
    if isinstance(profile, str | os.PathLike):
        profile = load_profile(os.fspath(profile))
    options = ReadOptions(protocol, rate, unit, adc, channels, uv_per_count, beating_seconds)
    grading = Grading(options, method, profile)
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    sources = expand_folders(given, logging.getLogger("patchsqi").warning)
    tasks = [partial(grading.grade, source) for source in sources]
    return list(run_in_order(sources, tasks, executor))


def expand_folders(paths: Iterable[FilePath], warn: Callable[[str], None]) -> list[str]:
    """The paths, with each folder replaced by its recordings.

    A folder without any stays in the list, and fails in its turn. `warn` is called with a sentence
    for each folder in which files were skipped.
    """
    sources: list[FilePath] = []
    for path in paths:
        found, skipped = search_folder(Path(path)) if is_folder(path) else ([], [])
        exports = set(filter(is_export, found))
        sources += [recording for recording in found if recording not in exports] or [path]
        if names := [str(file.relative_to(path)) for file in (*skipped, *sorted(exports))]:
            named, others = names[:MAX_SKIPPED_NAMED], names[MAX_SKIPPED_NAMED:]
            more = f" and {len(others)} more" if others else ""
            warn(
                f"Passed over in {os.fspath(path)}: {', '.join(named)}{more}; "
                "name a file itself to have it graded."
            )
    return [os.fspath(source) for source in sources]


def is_folder(path: FilePath) -> bool:
    """Whether a source names a folder."""
    # Unlike Path.is_dir, this takes "" for no folder and never raises.
    return path != "-" and os.path.isdir(path)  # noqa: PTH112


def run_in_order(
    sources: Sequence[str],
    tasks: Sequence[Callable[[], Outcome]],
    executor: Executor | None,
    progress: Callable[[int], None] = lambda done: None,
) -> Generator[Outcome | Failure, None, None]:
    """Run each source's task, and yield its outcome as soon as all before it are done too."""
    progress(0)
    if executor is None:
        for done, (source, task) in enumerate(zip(sources, tasks, strict=True), 1):
            yield _attempt(source, task)
            progress(done)
        return
    futures = [_submit(executor, *pair) for pair in zip(sources, tasks, strict=True)]
    turn = 0
    try:
        for done, _ in enumerate(as_completed(futures), 1):
            while turn < len(futures) and futures[turn].done():
                # The worker has caught the task's errors. This catches the worker's own death.
                yield _attempt(sources[turn], futures[turn].result)
                turn += 1
            progress(done)
    finally:
        for future in futures[turn:]:
            future.cancel()


def empty_folder_message(path: str) -> str:
    """The sentence for a folder without recordings."""
    return f"The folder {path} holds no recordings; name the files themselves."


def with_source(source: str, sentence: str) -> str:
    """The sentence with the source in front, unless it names the source already."""
    named = re.search(rf"(^|\s){re.escape(source)}[.,:;]?(\s|$)", sentence)
    return sentence if named or source == "-" else f"{source}: {sentence}"


def _submit(
    executor: Executor, source: str, task: Callable[[], Outcome]
) -> Future[Outcome | Failure]:
    """A broken executor refuses a task at once. That refusal is returned as a future too."""
    try:
        return executor.submit(_attempt, source, task)
    except BrokenExecutor as error:
        refused: Future[Outcome | Failure] = Future()
        refused.set_exception(error)
        return refused


def _attempt(source: str, task: Callable[[], Outcome]) -> Outcome | Failure:
    """The task's result, or its error as a Failure."""
    try:
        return task()
    except PatchsqiError as error:
        message = str(error)
    except OSError as error:
        message = f"{error.filename or source} cannot be used: {error.strerror or error}."
    except (BrokenExecutor, CancelledError):
        message = "Its worker died or was cut off; try this recording again on its own."
        return WorkerLost(source, with_source(source, message))
    except Exception as error:
        message = f"Grading stopped with {error!r}; try this recording on its own."
    if is_folder(source):
        message = empty_folder_message(source)
    return Failure(source, with_source(source, message))
