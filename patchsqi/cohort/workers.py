"""The worker processes behind `--jobs`."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import closing, contextmanager
from multiprocessing.connection import Connection, wait

from patchsqi.cohort import Failure, Outcome, WorkerLost, run_in_order
from patchsqi.exports.output_files import discard_drafts
from stream.event_stream import warm_up

WINDOWS_MAX_WORKERS = 61


def run_in_processes(
    sources: Sequence[str],
    tasks: Sequence[Callable[[], Outcome]],
    processes: int,
    method: str,
    progress: Callable[[int], None],
) -> Iterator[Outcome | Failure]:
    """As `run_in_order`, but a recording that kills its worker takes no other with it.

    A pool breaks as a whole. The first recording that it left undone is then tried alone, so that
    only the guilty one fails, and a new pool takes the rest.
    """
    turn, alone = 0, False
    while turn < len(tasks):
        part = slice(turn, turn + 1 if alone else None)

        def report(done: int, before: int = turn) -> None:
            progress(before + done)

        with (
            local_processes(1 if alone else processes, method) as pool,
            closing(run_in_order(sources[part], tasks[part], pool, report)) as outcomes,
        ):
            for outcome in outcomes:
                if isinstance(outcome, WorkerLost) and not alone:
                    break
                turn += 1
                yield outcome
        alone = not alone


@contextmanager
def local_processes(jobs: int, method: str) -> Iterator[Executor]:
    """Worker processes that stop at once when the block ends, or when this process dies."""
    # Any compiling happens once, here. Forked workers also inherit the loaded kernels, which
    # saves each about a second; forking is safe only on Linux, and only without other threads.
    warm_up(method)
    can_fork = sys.platform == "linux" and threading.active_count() == 1
    context = (
        multiprocessing.get_context("fork") if can_fork else multiprocessing.get_context("spawn")
    )
    if sys.platform == "win32":
        jobs = min(jobs, WINDOWS_MAX_WORKERS)
    listener, stopper = context.Pipe(duplex=False)
    with listener, stopper, ProcessPoolExecutor(jobs, context, _start_worker, (listener,)) as pool:
        try:
            yield pool
        except BaseException:
            stopper.send(None)
            raise


def _start_worker(listener: Connection) -> None:
    def leave_when_told() -> None:
        parent = multiprocessing.parent_process()
        wait([listener, parent.sentinel] if parent else [listener])
        discard_drafts()
        os._exit(1)

    # Ctrl-C reaches every process of the group; the parent alone answers it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_when_told, daemon=True).start()
