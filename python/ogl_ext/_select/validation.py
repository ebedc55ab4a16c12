"""Cross-validation over paths, under `cross_validate`, the estimators and the command line."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from .._base import Array, Floats, Mask, checks
from .._fit.model import Model
from .._fit.nuisance import without_nuisance
from .._fit.progress import NO_PROGRESS, Progress, tracked
from .._fit.solve import Fits, PathRun, Settings, fit_without_groups, null_fit, solve
from .._losses.base import Unfittable
from .grid_ends import is_still_rising, warn_of_ends
from .jobs import run_jobs
from .resampling import Split

LAMBDA_RULES = ("best", "1se")


class Trained(NamedTuple):
    """The model of a fold's training samples, and its fits."""

    model: Model
    fits: Fits

    def eta(self, rows: Array) -> Floats:
        return self.model.linear_predictor(self.fits.predictor, rows)


# From the model of all samples, a fold, its held-out samples, and their linear predictor.
Scorer = Callable[[Model, Trained, Array, Floats], Floats]


class _Fold(NamedTuple):
    scores: Floats
    converged: Mask
    eta: Floats | None = None
    trouble: str = ""
    advice: str = ""  # if it did not converge
    null_eta: Floats | None = None  # of the model without any feature, if that was asked for
    null_score: float = np.nan
    background_eta: Floats | None = None  # likewise of the background alone, if one is wanted
    background_score: float = np.nan
    saved_eta: Floats | None = None  # without any nuisance terms, if the model has some


class _Task(NamedTuple):
    stage: str
    split: Split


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
    step: int
    scores: Floats  # (folds, steps), with NaN for a fold that is left out
    converged: Mask
    predictions: Floats  # (samples, outputs)
    held_out: list[HeldOut]  # of the folds that were fitted and scored

    @property
    def lambdas(self) -> Floats:
        return self.fits.paths[0].lambdas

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


def default_scores(model: Model, fold: Trained, test: Array, eta: Floats) -> Floats:
    loss, values, trained = model.loss, model.y.values, fold.model.weights
    if loss.separable:
        return loss.scores(values[test], eta, model.weights[test])
    # What the held-out samples add to the score of the training samples.
    both = trained + model.weights * np.bincount(test, minlength=len(trained))
    eta = fold.eta(np.arange(len(trained)))
    with_them, without = (w.sum() * loss.scores(values, eta, w) for w in (both, trained))
    return np.asarray((with_them - without) / model.weights[test].sum())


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
    warn: bool = True,
) -> CvResult:
    """Fit all samples and each fold, and choose a step. `ratio_name` is the caller's option.

    An open-ended grid is fitted again with more steps, for as long as the held-out score rises.
    """
    checks.choice(rule, "rule", LAMBDA_RULES)
    total = settings.count * len(model.regressions) * (1 + len(splits))
    with tracked(total, progress, "λ") as progress:
        work = partial(_run_fold, model, scorer, with_null)
        while True:
            fits, folds = _run_all(model, settings, work, splits, n_jobs, progress)
            mean, error = summarise(scores := np.array([fold.scores for fold in folds]))
            if fits.limit or not (is_still_rising(mean, error) and (longer := settings.longer())):
                break
            settings, progress = longer, replace(progress, suffix=f" of {longer.count}")
    step, best = (
        int(chosen_steps(mean[None], error, fits.paths[0].lambdas, it)[0]) for it in (rule, "best")
    )
    if warn:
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
    return CvResult(fits, step, scores, converged, predictions, held_out)


def _run_all(
    model: Model,
    settings: Settings,
    work: Callable[..., _Fold],
    splits: Sequence[Split],
    n_jobs: int | None,
    progress: Progress,
) -> tuple[Fits, list[_Fold]]:
    """The path of all samples, and the folds that have no checkpoint."""
    run, fits = PathRun(model, settings), []

    def whole(threads: int) -> None:
        fits.append(run.run(progress, threads))

    fixed = replace(settings, lambdas=run.lambdas, max_groups=None, max_features=None)
    if settings.has_limits:
        whole(model.threads)  # the folds stop where it does
        fixed = replace(fixed, lambdas=fits[0].paths[0].lambdas)
    steps = fixed.count * len(model.regressions)
    tasks = [_Task(f"fold {k + 1} of {len(splits)}", split) for k, split in enumerate(splits)]
    folds = {}
    for stage, _ in tasks:
        if saved := progress.at(stage).load("scores"):
            folds[stage] = _Fold(**{name: saved[name] for name in _Fold._fields if name in saved})
            progress.at(stage).step(steps)

    def finish(task: _Task, fold: _Fold, counted: bool) -> None:
        folds[task.stage] = fold
        progress.at(task.stage).save("scores", fold._asdict, now=True)
        progress.at(task.stage).step(0 if counted else steps)

    left = [task for task in tasks if task.stage not in folds]
    run_jobs(
        model,
        partial(work, fixed),
        left,
        n_jobs,
        finish,
        None if fits else whole,
        progress=progress,
    )
    return fits[0], [folds[task.stage] for task in tasks]


def _run_fold(
    model: Model,
    scorer: Scorer,
    with_null: bool,
    settings: Settings,
    task: _Task,
    threads: int,
    progress: Progress = NO_PROGRESS,
) -> _Fold:
    (train, test), steps = task.split, settings.count
    try:
        if not model.weights[test].any():
            raise Unfittable("no held-out sample has any weight")
        part = model.trained_on(train, threads)
    except Unfittable as error:
        trouble = f"could not be fitted, and are left out: {error}"
        return _Fold(np.full(steps, np.nan), np.zeros(steps, bool), None, trouble)
    # The loss is a sum, here over fewer samples, so λ shrinks with it.
    unit = part.weights.sum() / model.weights.sum()
    fits = solve(part, replace(settings, unit=unit, duals=False), progress.at(task.stage))
    eta = Trained(part, fits).eta(test)
    scores, trouble = scorer(model, Trained(part, fits), test, eta), ""
    if not np.isfinite(scores).all():
        trouble = "could not be scored, and are left out: "
        trouble += (
            "a score such as the AUC needs every class, or events, among the held-out samples"
        )
    elif len(fits.paths) < len(part.regressions):
        trouble = "lack a class in their training samples, and take it to be very rare. "
        trouble += "Stratified folds avoid this"
    converged = np.all([np.ones(steps, bool), *(path.converged for path in fits.paths)], axis=0)
    advice = "" if converged.all() else settings.advice(fits.paths)
    fold = _Fold(scores, converged, eta, trouble, advice)
    if not with_null:
        return fold

    def graded(simpler: Fits) -> tuple[Floats, float]:
        plain = Trained(part, simpler).eta(test)
        return plain[:, 0], scorer(model, Trained(part, simpler), test, plain)[0]

    null_eta, null_score = graded(null := null_fit(part))
    fold = fold._replace(null_eta=null_eta, null_score=null_score)
    if not model.wants_background and model.options.nuisance is None:
        return fold
    background_eta, background_score = graded(fit_without_groups(part))
    fold = fold._replace(background_eta=background_eta, background_score=background_score)
    if model.options.nuisance is None:
        return fold
    saved_eta, null_eta = (
        part.linear_predictor(without_nuisance(part, it.predictor), test) for it in (fits, null)
    )
    return fold._replace(saved_eta=saved_eta, null_eta=null_eta[:, 0], null_score=background_score)


def _report(folds: Sequence[_Fold]) -> None:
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
