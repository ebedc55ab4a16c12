"""What a study keeps of its training samples. It is personal, and so lies apart from the model."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._base import Array, FilePath, Indices
from ..._fit import archive, stored
from ..._fit.result import SolutionPath, details, predictor_of
from ..fitting.model import StudyModel

_KIND = archive.Kind("ogl_ext.training", 1, "a record of training samples")
_OF_MODEL = 30  # of the model's own features, since a new cohort may have no others


class TrainingSamples(NamedTuple):
    features: Indices
    values: Array  # (samples, features), as they were fitted; there is no ID and no outcome
    baselines: list[Any] | None  # of a Cox model, with the time of each event
    lambdas: Array  # of the model that this belongs to


def training_samples(study: StudyModel, path: SolutionPath, step: int) -> TrainingSamples:
    identity, chosen = details(path).identity, predictor_of(path).at(step)
    strongest = chosen.used[np.argsort(-chosen.importances(), kind="stable")[:_OF_MODEL]]
    features = np.union1d(strongest, identity["reference_features"] or []).astype(np.int32)
    values = study.design.core.gather(features, study.model.threads).astype(np.float32)
    return TrainingSamples(features, values, identity["baselines"], path.lambdas)


def save_training_samples(file: FilePath, samples: TrainingSamples) -> None:
    archive.write(file, samples._asdict(), _KIND)


def _checked(contents: dict[str, Any], _: int) -> dict[str, Any]:
    features, values = contents["features"], contents["values"]
    if features.dtype.kind != "i" or values.shape[1:] != (len(features),):
        raise ValueError("its values disagree with its features")
    if not np.isfinite(values).all():
        raise ValueError("a value is not finite")
    contents["baselines"] = stored.checked_baselines(contents["baselines"])
    return {name: contents[name] for name in TrainingSamples._fields}


def load_training_samples(file: Path, path: SolutionPath) -> TrainingSamples | None:
    """Read the record that lay beside this model. None if there is none, or it is another's."""
    if not file.exists():
        return None
    samples = TrainingSamples(**archive.read(file, _checked, _KIND))
    is_known = np.isin(samples.features, details(path).identity["recorded"]).all()
    return samples if is_known and np.array_equal(samples.lambdas, path.lambdas) else None
