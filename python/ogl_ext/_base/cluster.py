"""Joining a Dask cluster, and giving it whole jobs."""

import contextvars
import importlib.metadata
import json
import logging
import pickle
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from . import FilePath, __version__, checks

T = TypeVar("T")
Client = Any
_CONNECT_SECONDS, _WORKER_SECONDS = 5, 30
_POLL_SECONDS = 0.5
_DATA_SHARE = 0.5  # of a worker's memory; the rest is for the fits


def _address_in(scheduler: FilePath) -> str:
    """Return the address that is given, or that a scheduler file holds.

    A batch job may start before that is written.
    """
    file = Path(scheduler)
    if isinstance(scheduler, str) and not (scheduler.endswith(".json") or file.is_file()):
        return scheduler
    if not file.exists():
        checks.warn(f"waiting {_WORKER_SECONDS} s for the scheduler file {file}")
    deadline = time.monotonic() + (_CONNECT_SECONDS if file.exists() else _WORKER_SECONDS)
    while True:
        with suppress(FileNotFoundError, ValueError, KeyError, TypeError):
            return str(json.loads(file.read_bytes())["address"])
        if time.monotonic() > deadline:
            fault = "holds no scheduler's address" if file.exists() else "does not exist"
            raise ConnectionError(f"{file} {fault}: `dask scheduler --scheduler-file` writes one")
        time.sleep(_POLL_SECONDS)


async def _ask_identity(distributed: Any, address: str) -> None:
    """A client would wait for ever on a port that is open but silent."""
    import asyncio

    security = distributed.Security().get_connection_args("client")
    async with distributed.rpc(address, connection_args=security) as other:
        if "workers" not in await asyncio.wait_for(other.identity(), _CONNECT_SECONDS):
            raise ValueError("that is a worker")


def _connect(distributed: Any, address: str) -> Client:
    import asyncio

    try:
        if not address.strip():  # Dask would start a cluster of its own
            raise ValueError("the address is empty")
        with ThreadPoolExecutor(1) as pool:  # this thread may already run an event loop
            pool.submit(asyncio.run, _ask_identity(distributed, address)).result()
        return distributed.Client(address)
    except Exception as error:  # whatever listens there may answer anything
        raise ConnectionError(
            f"no Dask scheduler answers at {address} ({str(error) or 'timed out'}): start one "
            "with `dask scheduler`, and give the address that it prints"
        ) from None


def _check_workers(client: Client, address: str) -> None:
    import asyncio

    if not client.nthreads():
        checks.warn(f"waiting {_WORKER_SECONDS} s for a worker to join {address}")
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except (TimeoutError, asyncio.TimeoutError):
            raise ConnectionError(
                f"the scheduler has no worker: start some with `dask worker {address}`"
            ) from None
    versions = client.run(importlib.metadata.version, "ogl-ext", on_error="return")
    unlike = (ImportError, str)  # any other answer is from a worker that has just died
    if odd := [w for w, its in versions.items() if isinstance(its, unlike) and its != __version__]:
        raise ImportError(f"install ogl-ext {__version__} on the workers {checks.examples(odd)}")


def _cancel_if_deserted(client: Client, done: threading.Event, deserted: threading.Event) -> None:
    """Cancel the client's tasks if it has no worker, since Dask would wait for ever.

    Closing the client would stop its event loop, on which another thread may be waiting.
    """
    from distributed import Future

    since = None
    with suppress(Exception, CancelledError):  # the loss of the scheduler shows in the tasks
        while not done.wait(_POLL_SECONDS):
            if deserted.is_set():  # at every turn, since more tasks may have been sent
                client.cancel([Future(key, client) for key in [*client.futures]])
            elif client.nthreads():
                since = None
            elif since is None:
                since = time.monotonic()
                checks.warn(
                    f"the cluster has lost all its workers: waiting {_WORKER_SECONDS} s for one"
                )
            elif time.monotonic() - since > _WORKER_SECONDS:
                deserted.set()


@contextmanager
def joined(scheduler: FilePath | None) -> Iterator[Client | None]:
    """Join a Dask cluster, if one is named, and use it while this lasts."""
    if scheduler is None:
        yield None
        return
    distributed = checks.import_extra("distributed", "dask")
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # it repeats the errors
    address, done, deserted = _address_in(scheduler), threading.Event(), threading.Event()
    with _connect(distributed, address) as client:
        _check_workers(client, address)
        watch = _cancel_if_deserted, client, done, deserted
        threading.Thread(target=contextvars.copy_context().run, args=watch, daemon=True).start()
        try:
            yield client
        except distributed.KilledWorker:
            raise MemoryError(
                "one task has ended several workers: give each more memory, or fewer threads"
            ) from None
        except (Exception, CancelledError) as error:
            if deserted.is_set():
                raise ConnectionError(
                    f"the cluster at {address} has had no worker for {_WORKER_SECONDS} s: start "
                    "some, or run without a cluster"
                ) from None
            if client.status == "running" and not isinstance(error, CancelledError):
                raise
            raise ConnectionError(f"the scheduler at {address} was lost") from None
        finally:
            done.set()


def with_room(n_bytes: float) -> Client | None:
    """The current client, if there is one and each of its workers can hold so much."""
    if "distributed" not in sys.modules:
        return None
    try:
        client = sys.modules["distributed"].default_client()
    except ValueError:
        return None
    limits = [worker["memory_limit"] for worker in client.scheduler_info()["workers"].values()]
    return client if limits and all(not it or n_bytes < _DATA_SHARE * it for it in limits) else None


class _Work:
    """A function that only a worker unpickles, and only once."""

    def __init__(self, pickled: bytes) -> None:
        self._pickled, self._function = pickled, None

    def __reduce__(self) -> tuple[Any, ...]:
        return _Work, (self._pickled,)

    def run(self, item: bytes) -> Any:
        self._function = function = self._function or pickle.loads(self._pickled)
        return function(pickle.loads(item), 1)


def map_on_cluster(
    client: Client, work: Callable[[Any, int], T], items: Sequence[Any]
) -> Iterator[tuple[int, T]]:
    """The place of each item and ``work(item, one thread)``, as the workers finish them."""
    import cloudpickle
    from distributed import as_completed

    # What is in the graph is kept by the scheduler, so a worker that dies loses nothing.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        shared = client.submit(_Work, cloudpickle.dumps(work), pure=False)
        futures = client.map(
            _Work.run, [shared] * len(items), [*map(pickle.dumps, items)], pure=False
        )
    places = {future.key: k for k, future in enumerate(futures)}
    try:
        for future in as_completed(futures):
            yield places[future.key], future.result()
    finally:
        if client.status == "running":
            client.cancel(futures)
