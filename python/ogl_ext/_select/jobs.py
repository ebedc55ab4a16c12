"""Running folds and halves: side by side on threads, or spread over a cluster."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

from .._base import _core, cluster, runtime
from .._fit.model import Model

T = TypeVar("T")


def run_jobs(
    model: Model,
    work: Callable[..., T],
    items: Sequence[Any],
    n_jobs: int | None,
    finish: Callable[[Any, T, bool], None],
    also: Callable[[int], None] | None = None,
    **local: Any,
) -> None:
    """Calls ``work(item, threads)``, and then ``finish(item, its result, whether it ran here)``.

    `work` is pickled if it goes to a worker. Otherwise it also gets the `local` arguments.
    ``also(threads)`` runs here: beside the items if that takes no thread from any, or else first.
    """

    def here(item: Any, threads: int) -> None:
        finish(item, work(item, threads, **local), True)

    size, threads = model.design.portable_bytes, model.threads or _core.thread_count()
    client = cluster.with_room(size) if items and size is not None else None
    jobs: list[Callable[[int], None]] = [] if client else [partial(here, it) for it in items]
    if also and jobs and threads // len(jobs) == threads // (len(jobs) + 1):
        jobs.insert(0, also)
    elif also:
        also(threads)
    if jobs:
        runtime.side_by_side(lambda job, share: job(share), jobs, n_jobs, threads)
    for k, result in cluster.map_on_cluster(client, work, items) if client else ():
        finish(items[k], result, False)
