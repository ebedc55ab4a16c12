"""How strong the first group to enter is, beside the first for permuted outcomes."""

import numpy as np

from .._base import Floats
from .._fit.model import Model
from .._fit.solve import Settings, null_linear_predictor
from .._losses.base import Unfittable
from .resampling import Resampling

_PERMUTATIONS = 99  # an unrelated outcome beats them all once in a hundred studies
_TIE = 1e-6  # of λ_max: the same outcome in another order may differ by so much


def lambda_max_of(model: Model, outcome: Floats) -> float:
    """Return the λ at which the first group enters, if the model had this outcome."""
    core = model.with_response(outcome).core_of(np.arange(len(model.weights)), model.threads)
    return Settings().solver(core, model.threads).lambda_max()


def enters_before_chance(model: Model, resampling: Resampling, seed: int) -> bool:
    """Test for a model without a background. For noise it ends after about five permutations.

    It uses all samples at once, and so finds one strong group in a study that is too small to show
    a gain in prediction.
    """
    rng = np.random.default_rng(seed)
    null_eta = null_linear_predictor(model)
    own = lambda_max_of(model, resampling.values) * (1 - _TIE)
    permuted = (resampling.permuted(null_eta, rng) for _ in range(_PERMUTATIONS))
    try:
        return all(lambda_max_of(model, outcome) < own for outcome in permuted)
    except Unfittable:  # the covariates separate a permuted outcome
        return False
