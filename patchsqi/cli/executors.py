"""Where `patchsqi grade` runs its jobs: in processes for --jobs, or on Dask for --scheduler."""

import logging
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import closing, contextmanager
from multiprocessing.connection import Connection, wait

from device.errors import LinkError, UsageError
from patchsqi.cohort import Failure, Outcome, WorkerLost, run_in_order
from patchsqi.outputs import remove_partial_files
from patchsqi.terminal import warn
from stream.event_stream import warm_up

WINDOWS_MAX_WORKERS = 61
CONNECT_TIMEOUT_S = 10.0


def run_in_processes(
    sources: Sequence[str],
    tasks: Sequence[Callable[[], Outcome]],
    processes: int,
    method: str,
    progress: Callable[[int], None],
) -> Iterator[Outcome | Failure]:
    """As `run_in_order`, but a recording that kills its worker takes no other with it.

    A pool breaks as a whole. The first recording that it left undone is then tried alone, so that
    it fails only if it was the cause, and a new pool takes the rest.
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
    stop_reader, stop_writer = context.Pipe(duplex=False)
    with (
        stop_reader,
        stop_writer,
        ProcessPoolExecutor(jobs, context, _start_worker, (stop_reader,)) as pool,
    ):
        try:
            yield pool
        except BaseException:
            stop_writer.send(None)
            raise


def _start_worker(stop_reader: Connection) -> None:
    def exit_on_stop() -> None:
        parent = multiprocessing.parent_process()
        wait([stop_reader, parent.sentinel] if parent else [stop_reader])
        remove_partial_files()
        os._exit(1)

    # Ctrl-C reaches every process of the group; the parent alone answers it.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=exit_on_stop, daemon=True).start()


@contextmanager
def dask_cluster(address: str) -> Iterator[Executor]:
    """The workers of a running Dask scheduler. They must see the same files at the same paths."""
    try:
        from distributed import Client
    except ImportError:
        raise UsageError(
            "--scheduler needs Dask; in the patchsqi folder, run: pip install '.[cluster]'"
        ) from None
    # Dask logs tracebacks for what is reported here in a sentence.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    _check_scheduler(address)
    with Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False) as client:
        if not client.nthreads():
            warn(f"The scheduler has no workers yet; waiting for 'dask worker {address}'.")
        # A pure task would be answered from memory, though its file may have changed since.
        yield client.get_executor(pure=False)


def _check_scheduler(address: str) -> None:
    """A Client that fails to start can hang and print a traceback at exit, so this asks first."""
    import asyncio

    from distributed import Security, rpc
    from distributed.comm import get_address_host_port

    async def peer_type() -> str:
        credentials = Security().get_connection_args("client")
        async with rpc(address, timeout=CONNECT_TIMEOUT_S, connection_args=credentials) as peer:
            return str((await peer.identity())["type"])

    try:
        get_address_host_port(address)
    except (ValueError, NotImplementedError):
        raise UsageError(
            f"{address!r} is not a scheduler's address; give one like tcp://HOST:8786."
        ) from None
    try:
        found = asyncio.run(asyncio.wait_for(peer_type(), CONNECT_TIMEOUT_S))
    except Exception:  # another service on that port can fail the handshake in any way
        found = None
    if found != "Scheduler":
        remedy = "or start one with 'dask scheduler'"
        if address.startswith("tls:"):
            remedy = "and the certificates in Dask's configuration"
        raise LinkError(f"No Dask scheduler answers at {address}; check the address, {remedy}.")
