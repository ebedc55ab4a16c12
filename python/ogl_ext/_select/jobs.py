"""Running folds and halves: side by side on threads, or spread over a cluster."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

from .._base import cluster, runtime
from .._fit.model import Model

T = TypeVar("T")


def run_jobs(
    model: Model,
    work: Callable[..., T],
    items: Sequence[Any],
    n_jobs: int | None,
    finish: Callable[[Any, T, bool], None],
    **local: Any,
) -> None:
    """Calls ``work(item, threads)``, and then ``finish(item, its result, whether it ran here)``.

    `work` is pickled if it goes to a worker. Otherwise it also gets the `local` arguments.
    """
    size = model.design.portable_bytes
    if items and size is not None and (client := cluster.with_room(size)):
        for k, result in cluster.farm(client, work, items):
            finish(items[k], result, False)
    elif items:
        here = partial(work, **local)
        runtime.side_by_side(
            lambda item, threads: finish(item, here(item, threads), True),
            items,
            n_jobs,
            model.threads,
        )
