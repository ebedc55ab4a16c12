"""The model that a study has chosen, with all that a new cohort needs of it."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from ..._base import checks
from ..._data.covariates import Term
from ..._data.identity import Identity, covariate_terms
from ..._fit.predictor import Predictor
from ..._fit.result import (
    SolutionPath,
    details,
    feature_counts,
    load_model,
    predictor_of,
    save_model,
    with_identity,
)
from ..._io.folders import refuse_folder
from ..._losses import LOSSES
from ..._losses.base import Loss
from .record import StudyRecord
from .training_samples import TrainingSamples, load_training_samples, save_training_samples

MODEL_FILE, TRAINING_FILE = "model.npz", "training-samples.npz"
WHY_NO_MODEL = (
    "Pathways from a table of results or from summary statistics come with none, and with --by "
    "each level has its own, in its folder"
)


@dataclass(frozen=True)
class TrainedModel:
    """One step of a path. The `training` samples are personal, and may be absent."""

    path: SolutionPath
    step: int
    training: TrainingSamples | None = None

    @classmethod
    def load(cls, place: Path) -> "TrainedModel":
        """Read a model's file or a study's folder, and any training samples that lie beside it."""
        if not (place / MODEL_FILE).exists() and (place / "pathways.csv").exists():
            raise ValueError(f"{place} has no model. {WHY_NO_MODEL}")
        if not (place / MODEL_FILE).exists():
            refuse_folder(place, f"one with a {MODEL_FILE}")
        path, step = load_model(file := place / MODEL_FILE if place.is_dir() else place)
        if step is None:
            raise ValueError(
                f"{place} is a path with no chosen model: save one from cross_validate"
            )
        with checks.damage(f"{file} is not a saved path, or is damaged"):
            StudyRecord.of(path).check(path)
        training = load_training_samples(file.with_name(TRAINING_FILE), path)
        if training and training.baselines:  # the model's own are pooled
            path = with_identity(path, details(path).identity | {"baselines": training.baselines})
        return cls(path, step, training)

    def save(self, folder: Path) -> None:
        save_model(folder / MODEL_FILE, self.path, self.step)
        if self.training:
            save_training_samples(folder / TRAINING_FILE, self.training)

    @cached_property
    def record(self) -> StudyRecord:
        return StudyRecord.of(self.path)

    @cached_property
    def predictor(self) -> Predictor:
        return predictor_of(self.path).at(self.step)

    @property
    def identity(self) -> Identity:
        return details(self.path).identity

    @property
    def loss(self) -> Loss:
        return LOSSES[details(self.path).loss]

    @property
    def n_selected(self) -> int:
        """The number of features with a coefficient, beside any background."""
        return int(feature_counts(self.path)[self.step])

    @property
    def covariates(self) -> list[Term]:
        """A term for each column that was given, before its labels were coded."""
        return covariate_terms(self.identity, self.path.covariate_coefs.shape[1])

    def null_predictor(self) -> Predictor:
        """Return the intercept and the covariates' effects of the model without features."""
        if null := self.record.null_model:
            effects = np.reshape(null["covariate_coefs"], self.predictor.covariate_coefs.shape)
            intercepts = np.array(null["intercepts"], float)
            return replace(self.predictor, intercepts=intercepts, covariate_coefs=effects)
        empty = np.flatnonzero(feature_counts(self.path) == 0)
        if len(empty) and not self.path.background:
            return predictor_of(self.path).at(int(empty[0]))
        raise ValueError(
            "this model does not hold the fit without any feature, which it is graded against: fit "
            "it again with ogl-ext fit or ogl-ext pathways"
        )
