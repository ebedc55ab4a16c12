"""The path of one fold, and how it scores on the held-out samples."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._base import Array, Floats, Mask
from .._fit.model import Model
from .._fit.nuisance import without_nuisance
from .._fit.progress import Progress
from .._fit.solve import Fits, PathRun, Settings, fit_without_groups, null_fit
from .._losses.base import Unfittable
from .resampling import Split


class Trained(NamedTuple):
    """The model of a fold's training samples, and its fits."""

    model: Model
    fits: Fits

    def eta(self, rows: Array) -> Floats:
        return self.model.linear_predictor(self.fits.predictor, rows)


# From the model of all samples, a fold, its held-out samples, and their linear predictor.
Scorer = Callable[[Model, Trained, Array, Floats], Floats]


class Fold(NamedTuple):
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

    def until(self, end: int) -> "Fold":
        """Keep the first steps."""
        eta, saved_eta = (None if it is None else it[:, :end] for it in (self.eta, self.saved_eta))
        scores, converged = self.scores[:end], self.converged[:end]
        return self._replace(scores=scores, converged=converged, eta=eta, saved_eta=saved_eta)


def default_scores(model: Model, fold: Trained, test: Array, eta: Floats) -> Floats:
    loss, values, trained = model.loss, model.y.values, fold.model.weights
    if loss.separable:
        return loss.scores(values[test], eta, model.weights[test])
    # What the held-out samples add to the score of the training samples.
    both = trained + model.weights * np.bincount(test, minlength=len(trained))
    eta = fold.eta(np.arange(len(trained)))
    with_them, without = (w.sum() * loss.scores(values, eta, w) for w in (both, trained))
    return np.asarray((with_them - without) / model.weights[test].sum())


def _followed_by(first: Floats | None, second: Floats) -> Floats:
    return second if first is None else np.concatenate([first, second], axis=1)


class FoldRun:
    """It is pickled if it goes to a worker, and so sets nothing up until it first advances."""

    def __init__(self, model: Model, split: Split, scorer: Scorer, with_null: bool) -> None:
        self._model, self._split, self._scorer, self._with_null = model, split, scorer, with_null
        self._run: PathRun | None = None
        self.found = Fold(np.zeros(0), np.zeros(0, bool))

    def _start(self, settings: Settings, threads: int) -> PathRun:
        (train, test), model = self._split, self._model
        if not model.weights[test].any():
            raise Unfittable("no held-out sample has any weight")
        part = model.trained_on(train, threads)
        self.found = Fold(np.zeros(0), np.zeros(0, bool))
        if self._with_null:
            self._grade_simpler_models(part)
        return PathRun(part, replace(settings, duals=False, max_groups=None, max_features=None))

    def _grade_simpler_models(self, part: Model) -> None:
        model, test = self._model, self._split[1]

        def graded(simpler: Fits) -> tuple[Floats, float]:
            plain = Trained(part, simpler).eta(test)
            return plain[:, 0], self._scorer(model, Trained(part, simpler), test, plain)[0]

        eta, score = graded(null := null_fit(part))
        self.found = self.found._replace(null_eta=eta, null_score=score)
        if model.wants_background or model.options.nuisance is not None:
            eta, score = graded(fit_without_groups(part))
            self.found = self.found._replace(background_eta=eta, background_score=score)
        if model.options.nuisance is not None:
            eta = part.linear_predictor(without_nuisance(part, null.predictor), test)[:, 0]
            self.found = self.found._replace(null_eta=eta, null_score=score)

    def _score(self, part: Model, fits: Fits, settings: Settings) -> Fold:
        """Add these steps to the earlier ones."""
        test, before, trained = self._split[1], self.found, Trained(part, fits)
        eta, saved_eta, trouble = trained.eta(test), None, ""
        scores = np.append(before.scores, self._scorer(self._model, trained, test, eta))
        if not np.isfinite(scores).all():
            trouble = "could not be scored, and are left out: a score such as the AUC needs every "
            trouble += "class, or events, among the held-out samples"
        elif len(fits.paths) < len(part.regressions):
            trouble = "lack a class in their training samples, and take it to be very rare. "
            trouble += "Stratified folds avoid this"
        converged = np.all(
            [np.ones(fits.steps, bool), *(it.converged for it in fits.paths)], axis=0
        )
        if self._with_null and part.options.nuisance is not None:
            saved_eta = part.linear_predictor(without_nuisance(part, fits.predictor), test)
            saved_eta = _followed_by(before.saved_eta, saved_eta)
        return before._replace(
            scores=scores,
            converged=np.append(before.converged, converged),
            eta=_followed_by(before.eta, eta),
            trouble=trouble,
            advice=before.advice if converged.all() else settings.advice(fits.paths),
            saved_eta=saved_eta,
        )

    def advance(
        self, settings: Settings, progress: Progress, threads: int, *, is_last: bool
    ) -> Fold:
        """Go on to the end of the settings' own λ, which are for all samples."""
        lambdas = settings.grid(lambda: np.nan)
        try:
            run = self._run or self._start(settings, threads)
        except Unfittable as error:
            trouble = f"could not be fitted, and are left out: {error}"
            return Fold(np.nan * lambdas, np.zeros(len(lambdas), bool), None, trouble)
        # The loss is a sum, here over fewer samples, so λ shrinks with it.
        unit, part = run.model.weights.sum() / self._model.weights.sum(), run.model
        run.advance(unit * lambdas, progress, threads, is_last=is_last)
        self.found = self._score(part, run.fits(len(self.found.scores)), settings)
        self._run = None if is_last else run
        return self.found
