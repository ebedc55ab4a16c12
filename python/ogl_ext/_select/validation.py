"""Cross-validation over paths, under `cross_validate`, the estimators and the command line."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._base import Array, Floats, Mask, checks, cluster
from .._data.background import background_bytes
from .._fit.model import Model, vector_bytes
from .._fit.progress import NO_PROGRESS, Progress, tracked
from .._fit.solve import Fits, PathRun, Settings
from .folds import Fold, FoldRun, Scorer, default_scores
from .grid_ends import is_still_rising, steps_to_turn, warn_of_ends
from .jobs import run_jobs
from .resampling import Split

LAMBDA_RULES = ("best", "1se")
_SOLVER_BYTES, _COPIES = 1e9, 24  # what a large solver holds, and its bytes for each entry of X


class HeldOut(NamedTuple):
    """What a fold predicts of its held-out samples."""

    number: int  # from 1
    test: Array
    eta: Floats  # (samples, steps, outputs)
    scores: Floats
    null_eta: Floats  # without any feature, if that was asked for; else empty
    null_score: float
    background_eta: Floats | None
    background_score: float
    saved_eta: Floats  # of the model as it will be saved, which is what is graded


@dataclass(frozen=True)
class CvResult:
    fits: Fits  # on all samples
    lambdas: Floats  # of the folds
    step: int
    scores: Floats  # (folds, steps), with NaN for a fold that is left out
    converged: Mask
    predictions: Floats  # (samples, outputs)
    held_out: list[HeldOut]  # of the folds that were fitted and scored

    def against_background(self) -> "CvResult":
        """The whole fit, against its background and nuisance terms alone."""
        folds = [
            it._replace(
                null_eta=it.background_eta, null_score=it.background_score, saved_eta=it.eta
            )
            for it in self.held_out
            if it.background_eta is not None
        ]
        return replace(self, held_out=folds)


def summarise(scores: Floats) -> tuple[Floats, Floats]:
    """The mean and its standard error, over the folds that are not left out.

    The folds are on the first axis, and the steps on the last.
    """
    usable = np.isfinite(scores).all(axis=-1, keepdims=True)
    count = usable.sum(axis=0)
    mean = np.where(usable, scores, 0).sum(axis=0) / np.maximum(count, 1)
    squares = np.sum(np.where(usable, scores - mean, 0) ** 2, axis=0)
    return mean, np.sqrt(squares / np.maximum(count - 1, 1)) / np.sqrt(np.maximum(count, 1))


def chosen_steps(means: Floats, error: Floats, lambdas: Floats, rule: str) -> Array:
    """The largest λ that scores best, or within one standard error of the best.

    Each row of `means` has a score for every step, and makes its own choice.
    """
    enough = means.max(axis=1, keepdims=True)
    if rule == "1se":
        best = np.argmax(np.where(means == enough, lambdas, -np.inf), axis=1, keepdims=True)
        enough = enough - error[best]
    return np.asarray(np.argmax(np.where(means >= enough, lambdas, -np.inf), axis=1))


def validate(
    model: Model,
    settings: Settings,
    splits: Sequence[Split],
    rule: str,
    ratio_name: str,
    scorer: Scorer = default_scores,
    n_jobs: int | None = None,
    progress: Progress | bool | None = False,
    with_null: bool = False,
    only_choice: bool = False,
) -> CvResult:
    """Fit all samples and each fold, and choose a step. `ratio_name` is the caller's option.

    An open-ended grid goes on for as long as the held-out score rises. With `patience`, it ends
    once that has turned. With `only_choice`, the path of all samples may end at the chosen step,
    and nothing is warned of.
    """
    checks.choice(rule, "rule", LAMBDA_RULES)
    total = settings.count * len(model.regressions) * (1 + len(splits))
    with tracked(total, progress, "λ") as progress:
        runs = [FoldRun(model, split, scorer, with_null) for split in splits]
        paths = _Paths(model, settings, runs, n_jobs, progress, only_choice)
        lambdas, folds = paths.run()
        mean, error = summarise(scores := np.array([fold.scores for fold in folds]))
        step, best = (int(chosen_steps(mean[None], error, lambdas, it)[0]) for it in (rule, "best"))
        fits = paths.fits(lambdas, step)
    if not only_choice:
        _report(folds)
        settings.warn_unless_converged(fits.paths)
        if fits.limit or not settings.open_ended:
            warn_of_ends(fits, best, ratio_name if settings.lambdas is None else None)
    sums, counts = np.zeros((2, len(model.weights), model.outputs))
    held_out = []
    for number, ((_, test), fold) in enumerate(zip(splits, folds, strict=True), 1):
        if fold.eta is None:
            continue
        saved_eta = fold.eta if fold.saved_eta is None else fold.saved_eta
        np.add.at(sums, test, saved_eta[:, step])
        np.add.at(counts, test, 1)
        if np.isfinite(fold.scores).all():
            null_eta = np.zeros(0) if fold.null_eta is None else fold.null_eta
            others = null_eta, fold.null_score, fold.background_eta, fold.background_score
            held_out.append(HeldOut(number, test, fold.eta, fold.scores, *others, saved_eta))
    converged = np.array([fold.converged for fold in folds])
    predictions = sums / np.where(counts > 0, counts, np.nan)
    return CvResult(fits, lambdas, step, scores, converged, predictions, held_out)


def _has_room(model: Model, n_folds: int, *, with_solvers: bool) -> bool:
    """Tell whether the paths of all the folds fit in the memory at once."""
    rows, cols = model.design.core.shape
    solver = min(_COPIES * rows * cols, _SOLVER_BYTES) if with_solvers else 0
    each = model.outputs * (vector_bytes(rows, cols) + solver)
    each += background_bytes(rows) * model.wants_background
    return checks.has_memory(2 * (n_folds + 1) * each)


def _can_pause(model: Model, n_folds: int) -> bool:
    """Tell whether the folds run here, and can wait for one another."""
    if (size := model.design.portable_bytes) is not None and cluster.with_room(size):
        return False
    return _has_room(model, n_folds, with_solvers=False)


def _advance(
    runs: dict[str, FoldRun],
    settings: Settings,
    is_last: bool,
    stage: str,
    threads: int,
    progress: Progress = NO_PROGRESS,
) -> Fold:
    return runs[stage].advance(settings, progress.at(stage), threads, is_last=is_last)


class _Paths:
    """The path of all samples and those of the folds, which go down the grid together.

    If they cannot pause, each runs to the end of the grid, and again if that grows. The result is
    the same.
    """

    def __init__(
        self,
        model: Model,
        settings: Settings,
        runs: list[FoldRun],
        n_jobs: int | None,
        progress: Progress,
        only_choice: bool,
    ) -> None:
        settings = replace(settings, keeps_solver=_has_room(model, len(runs), with_solvers=True))
        self._model, self._settings = model, settings
        self._n_jobs, self._progress = n_jobs, progress
        self._whole_waits = only_choice and settings.patience > 0 and not settings.has_limits
        self._runs = {f"fold {k} of {len(runs)}": run for k, run in enumerate(runs, 1)}
        self._pauses = settings.patience > 0 and _can_pause(model, len(runs))
        self._whole, self._folds = PathRun(model, settings), dict[str, Fold]()
        self._end: int | None = None  # if the folds have stopped early

    def _load_scores(self) -> None:
        for stage in self._runs:
            if saved := self._progress.at(stage).load("scores"):
                self._folds[stage] = Fold(**{it: saved[it] for it in Fold._fields if it in saved})
                self._progress.at(stage).step(len(saved["scores"]) * len(self._model.regressions))

    def _advance(self, lambdas: Floats) -> list[Fold]:
        model, progress, is_last = self._model, self._progress, not self._pauses

        def whole(threads: int) -> None:
            self._whole.advance(lambdas, progress, threads, is_last=is_last)

        def finish(stage: str, fold: Fold, counted: bool) -> None:
            self._folds[stage] = fold
            if is_last:
                progress.at(stage).save("scores", fold._asdict, now=True)
                progress.at(stage).step(0 if counted else len(lambdas) * len(model.regressions))

        if has_limits := self._settings.has_limits:
            whole(model.threads)  # the folds stop where it does
            lambdas = self._whole.lambdas
        done = {stage for stage, it in self._folds.items() if len(it.scores) >= len(lambdas)}
        left = [stage for stage in self._runs if stage not in done]
        work = partial(
            _advance, self._runs, replace(self._settings, lambdas=lambdas, unit=1.0), is_last
        )
        also = None if has_limits or self._whole_waits else whole
        run_jobs(model, work, left, self._n_jobs, finish, also, progress=progress)
        return [self._folds[stage].until(len(lambdas)) for stage in self._runs]

    def run(self) -> tuple[Floats, list[Fold]]:
        """Return the λ down to where the folds stop, and the folds."""
        settings, grid, patience = self._settings, self._whole.lambdas, self._settings.patience
        end = patience + 1
        self._load_scores()
        while True:
            folds = self._advance(grid[:end] if self._pauses else grid)
            mean, error = summarise(scores := np.array([fold.scores for fold in folds]))
            end = len(mean) + (steps_to_turn(scores, patience) if patience else 1)
            if end <= len(mean):
                self._end = end
                return grid[:end], [it.until(end) for it in folds]
            if (
                len(mean) == len(grid)
                and is_still_rising(mean, error)
                and (longer := settings.longer())
            ):
                settings, more = longer, longer.grid(lambda: grid[0])[len(grid) :]  # noqa: B023
                grid = np.append(grid, more)
                if not self._pauses:
                    self._whole = PathRun(self._model, settings)
                    self._progress = replace(self._progress, suffix=f" of {len(grid)}")
                    self._load_scores()
            elif len(mean) == len(grid) or self._whole.limit:
                return self._whole.lambdas if self._whole.limit else grid, folds

    def fits(self, lambdas: Floats, chosen: int) -> Fits:
        """Return the path of all samples."""
        if not self._whole_waits:
            return self._whole.fits(end=self._end)
        self._whole.advance(lambdas[: chosen + 1], self._progress, self._model.threads)
        return self._whole.fits()


def _report(folds: Sequence[Fold]) -> None:
    def grouped(field: str) -> list[tuple[list[int], str]]:
        texts = [getattr(fold, field) for fold in folds]
        return [
            ([k for k, t in enumerate(texts) if t == text], text)
            for text in sorted({*texts} - {""})
        ]

    troubles = [f"folds {numbers} {text}" for numbers, text in grouped("trouble")]
    if not any(np.isfinite(fold.scores).all() for fold in folds):
        raise ValueError(f"no fold could be scored: {'; '.join(troubles)}")
    for trouble in troubles:
        checks.warn(trouble)
    for numbers, advice in grouped("advice"):
        checks.warn_unconverged(f"folds {numbers} did not converge. {advice}")
