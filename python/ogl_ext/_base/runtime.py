"""Threads, progress bars, and stopping a fit on a thread that Ctrl-C does not reach."""

import contextvars
import gc
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

import joblib

from . import _core, checks
from .limits import processor_limit

T = TypeVar("T")
Tick = Callable[[int, str], None]  # so many steps are done, of the stage with this name
_MOST_THREADS = 2**20
_QUIET_SECONDS = 1  # a shorter job shows no bar, unless one was asked for
_WATCH_SECONDS = 0.2
RARE_COLLECTION = 100_000  # new objects between two searches for garbage, in a process of ours
_local = threading.local()

_core.limit_default_threads(min(processor_limit() or _MOST_THREADS, _MOST_THREADS))


def thread_setting(n_threads: int | None) -> int:
    """Check a number of threads for the core, which takes 0 for its default."""
    return 0 if n_threads is None else checks.integer(n_threads, "n_threads", most=_MOST_THREADS)


@contextmanager
def numpy_threads(n_threads: int | None) -> Iterator[None]:
    """Limit NumPy's linear algebra to as many threads as the core takes."""
    count = thread_setting(n_threads) or _core.thread_count()
    if count >= (os.cpu_count() or 1):
        yield
        return
    from threadpoolctl import ThreadpoolController

    libraries = ThreadpoolController().select(user_api="blas")
    with libraries.limit(limits=min([count, *(it["num_threads"] for it in libraries.info())])):
        yield


def check() -> None:
    """Called at each λ, and by the compiled core about ten times a second."""
    if hasattr(_local, "stop") and _local.stop.is_set():
        raise InterruptedError


def side_by_side(
    work: Callable[[Any, int], T], items: Sequence[Any], n_jobs: int | None, threads: int
) -> list[T]:
    """Run ``work(item, threads)`` for each item, in parallel. By default each job gets one."""
    threads = threads or _core.thread_count()
    if n_jobs is None or checks.integer(n_jobs, "n_jobs", least=-_MOST_THREADS) < 0:
        n_jobs = max(threads + 1 + (n_jobs or -1), 1)
    jobs, stop = min(checks.integer(n_jobs, "n_jobs"), threads, len(items)), threading.Event()
    if jobs <= 1:
        return [work(item, threads) for item in items]
    # The few items of an incomplete last round wait, and then share all the threads.
    last = len(items) % jobs if 2 * (len(items) % jobs) <= jobs else 0
    context = contextvars.copy_context()  # so that a job's notes reach the caller's list

    def job(item: Any) -> T:
        return context.copy().run(work, item, threads // jobs)

    with ThreadPoolExecutor(jobs, initializer=setattr, initargs=(_local, "stop", stop)) as pool:
        try:
            done = [*pool.map(job, items[: len(items) - last])]
        finally:
            stop.set()
    return done + (side_by_side(work, items[-last:], last, threads) if last else [])


def _end_with_parent(parent: int) -> None:
    """A worker would outlive a command that is killed. Windows does not show when that happens."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(_WATCH_SECONDS)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _start_worker(parent: int) -> None:
    gc.set_threshold(RARE_COLLECTION)
    _end_with_parent(parent)


def in_processes(work: Callable[[Any, int], T], items: Iterable[Any], count: int) -> Iterator[T]:
    """Yield ``work(item, one thread)`` for each item in turn, from so many processes."""
    watched = {"initializer": _start_worker, "initargs": (os.getpid(),)}
    pool = joblib.Parallel(count, backend="loky", return_as="generator", max_nbytes=None, **watched)
    try:
        yield from pool(joblib.delayed(work)(item, 1) for item in items)
    except BrokenExecutor:
        raise MemoryError("a worker's process was ended: try fewer threads") from None


def no_tick(count: int, stage: str) -> None:
    """Do nothing, in place of a progress bar."""


@contextmanager
def progress_bar(total: int, progress: bool | None, unit: str) -> Iterator[Tick]:
    if not (sys.stderr is not None and sys.stderr.isatty() if progress is None else progress):
        yield no_tick
        return
    from tqdm import tqdm

    with tqdm(total=total, unit=unit, delay=0 if progress else _QUIET_SECONDS, leave=False) as bar:

        def tick(count: int, stage: str) -> None:
            bar.set_description_str(stage, refresh=bool(progress) and not count)
            bar.update(count)

        yield tick
