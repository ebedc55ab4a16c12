"""The baseline hazards of a path's chosen step, for survival probabilities."""

import numpy as np

from .._losses.baseline import Baseline
from .._losses.cox import Cox
from .model import Model
from .result import SolutionPath, details, predictor_of, with_identity


def with_baselines(path: SolutionPath, step: int, model: Model) -> SolutionPath:
    """A path of any other loss stays as it is, and so does one that was fitted within pairs."""
    if not isinstance(model.loss, Cox) or model.options.pairs is not None:
        return path
    eta = model.linear_predictor(predictor_of(path).at(step), np.arange(len(model.weights)))[:, 0]
    found = model.loss.baselines(model.y.values, eta, model.weights)
    plain = [
        [None if label is None else str(label), times.tolist(), hazards.tolist()]
        for label, (times, hazards) in found.items()
    ]
    return with_identity(path, details(path).identity | {"baselines": plain})


def baselines_of(path: SolutionPath) -> dict[str | None, Baseline]:
    """Return the baseline hazard of each stratum, by its label as text.

    Empty if the model has none.
    """
    stored = details(path).identity["baselines"] or ()
    return {label: Baseline(np.array(times), np.array(logs)) for label, times, logs in stored}
