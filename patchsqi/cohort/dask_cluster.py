"""The Dask cluster behind `--scheduler`."""

import asyncio
import logging
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from device.errors import LinkError, UsageError
from patchsqi.wording.terminal import warn

CONNECT_TIMEOUT_S = 10.0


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
    from distributed import Security, rpc
    from distributed.comm import get_address_host_port

    async def kind() -> str:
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
        found = asyncio.run(asyncio.wait_for(kind(), CONNECT_TIMEOUT_S))
    except Exception:  # another service on that port can fail the handshake in any way
        found = None
    if found != "Scheduler":
        way_out = "or start one with 'dask scheduler'"
        if address.startswith("tls:"):
            way_out = "and the certificates in Dask's configuration"
        raise LinkError(f"No Dask scheduler answers at {address}; check the address, {way_out}.")
