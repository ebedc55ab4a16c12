"""Cross-validation over whole paths. A fold is a set of sample weights, so X is never copied."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from .. import _core
from .._base import checks, runtime
from .._base.types import Array, Floats
from .._fit.model import thread_setting

T = TypeVar("T")
RULES = ("best", "1se")


@dataclass(frozen=True)
class Fold:
    weights: Floats  # for training: 0 on the samples that are held out
    test: Array
    n_threads: int


def run_folds(
    work: Callable[[Fold], T],
    splits: Sequence[tuple[Array, Array]],
    weights: Floats,
    n_jobs: int | None = None,
    n_threads: int | None = None,
) -> list[T]:
    """Run folds side by side, sharing the threads out among them. By default all are used."""
    threads = thread_setting(n_threads) or _core.thread_count()
    if n_jobs is None or checks.integer(n_jobs, "n_jobs", least=-(2**20)) < 0:
        n_jobs = max(threads + 1 + (n_jobs or -1), 1)
    jobs = min(checks.integer(n_jobs, "n_jobs"), threads, len(splits))
    rows, stop, folds = np.arange(len(weights)), threading.Event(), []
    for number, (train, test) in enumerate(splits):
        training = weights * np.bincount(rows[train], minlength=len(weights))
        if not (training.any() and weights[test].any()):
            raise ValueError(f"fold {number} has no weighted sample to train or to test on")
        folds.append(Fold(training, rows[test], threads // jobs))
    if not folds:
        raise ValueError("cv gave no fold")
    if jobs == 1:
        return [work(fold) for fold in folds]

    def stoppable(fold: Fold) -> T:
        with runtime.stopped_by(stop):
            return work(fold)

    with ThreadPoolExecutor(jobs) as pool:
        try:
            return list(pool.map(stoppable, folds))
        finally:
            stop.set()


def negative_squared_error(y: Floats, predictions: Floats, weights: Floats) -> Floats:
    """Per column of `predictions`."""
    return np.asarray(-np.average((predictions - y[:, None]) ** 2, axis=0, weights=weights))


def log_probabilities(log_odds: Floats) -> Floats:
    """From one-against-the-rest log odds along the last axis; a single one means two classes."""
    if log_odds.shape[-1] == 1:
        log_odds = np.concatenate([-log_odds, log_odds], axis=-1)
    each = -np.logaddexp(0, -log_odds)
    return np.asarray(each - np.logaddexp.reduce(each, axis=-1, keepdims=True))


def negative_log_loss(codes: Array, log_odds: Floats, weights: Floats) -> Floats:
    """`log_odds` has shape (samples, steps, problems)."""
    own = log_probabilities(log_odds)[np.arange(len(codes)), :, codes]
    return np.asarray(np.average(own, axis=0, weights=weights))


def summarise(scores: Floats) -> tuple[Floats, Floats]:
    """The mean and its standard error, over the folds that could be scored."""
    usable = scores[np.isfinite(scores).all(axis=1)]
    if len(usable) < 2:
        return usable.mean(axis=0), np.zeros(scores.shape[1])
    return usable.mean(axis=0), usable.std(axis=0, ddof=1) / np.sqrt(len(usable))


def choose(strengths: Floats, scores: Floats, rule: str) -> int:
    """The strongest penalty that scores best, or within one standard error of the best."""
    unscored = np.flatnonzero(~np.isfinite(scores).all(axis=1))
    cause = "a score such as the AUC needs every class among the held-out samples"
    if len(unscored) == len(scores):
        raise ValueError(f"no fold could be scored: {cause}")
    if len(unscored):
        checks.warn(f"folds {unscored.tolist()} could not be scored and are left out: {cause}")
    mean, error = summarise(scores)
    best = np.argmax(mean)
    enough = mean[best] - (error[best] if rule == "1se" else 0)
    return int(np.argmax(np.where(mean >= enough, strengths, -np.inf)))


def warn_unless_converged(converged: Array) -> None:
    """`converged` has shape (folds, steps)."""
    if not converged.all():
        folds = np.flatnonzero(~converged.all(axis=1)).tolist()
        checks.warn_unconverged(
            f"folds {folds} did not converge, in {np.sum(~converged)} fits. Raise max_iter or tol"
        )
