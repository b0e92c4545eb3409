"""Running batches of trials on a Dask cluster."""

from __future__ import annotations

import asyncio
import operator
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

from stochdom.core.options import warn

if TYPE_CHECKING:
    from distributed import Client

T = TypeVar("T")


@contextmanager
def connect(address: str, *, timeout: float = 5.0) -> Iterator[Client]:
    """A Dask client of the scheduler at `address`, or a ConnectionError within `timeout` s."""
    try:
        from distributed import Client
    except ImportError as error:
        raise ModuleNotFoundError(
            "Running on a scheduler needs Dask. Install it with: pip install distributed"
        ) from error
    try:
        with ThreadPoolExecutor(1) as thread:  # a notebook's own thread already runs an event loop
            thread.submit(asyncio.run, asyncio.wait_for(_greet(address), timeout)).result()
        client = Client(address, set_as_default=False)
    except Exception as error:  # another kind of server can make Dask raise almost anything
        raise ConnectionError(
            f"No Dask scheduler answers at {address!r}. Check the address (it looks like "
            "tcp://HOST:8786), start one with `dask scheduler`, or give none to run on this "
            "machine."
        ) from error
    with client:
        try:
            yield client
        except Exception as error:
            if not isinstance(error, CancelledError | OSError) and client.status == "running":
                raise
            raise ConnectionError(
                f"The Dask scheduler at {address!r} was lost, or cancelled the trials. Start it "
                "again, and repeat the call. With `checkpoint`, finished trials are kept."
            ) from error


async def _greet(address: str) -> None:
    """Dask's handshake alone. A Client would wait for ever on a port that is open but silent."""
    from distributed import Security, comm

    channel = await comm.connect(address, **Security().get_connection_args("client"))
    await channel.close()


def run(address: str, tasks: Sequence[Callable[[], T]]) -> Generator[T, None, None]:
    """The tasks' results, in any order. Dask runs again those that a lost worker held."""
    with connect(address) as client:
        from distributed import as_completed

        threads = client.nthreads().values()
        if not threads:
            warn(
                "The scheduler has no workers yet, so the simulation waits for one. "
                f"Start some with `dask worker {address} --nthreads 1`."
            )
        elif max(threads) > 1:
            warn(
                "A worker runs one trial at a time, so its other threads are idle. "
                "Start workers with `--nworkers CORES --nthreads 1`."
            )
        futures = client.map(operator.call, tasks, pure=False)
        for future, result in as_completed(futures, loop=client.loop, with_results=True):
            if future.cancelled():  # Dask then yields its error in place of a result
                raise CancelledError
            future.release()
            yield result
