"""How strong the first group to enter is, beside the first for permuted outcomes."""

from functools import partial

import numpy as np

from .._base import Floats, runtime
from .._fit.model import Model
from .._fit.solve import Settings, null_linear_predictor
from .._losses.base import Unfittable
from .resampling import Resampling

_ROUNDS, _IN_ROUND = 11, 9  # permutations: an unrelated outcome beats all once in a hundred studies
_TIE = 1e-6  # of λ_max: the same outcome in another order may differ by so much


def lambda_max_of(model: Model, outcome: Floats, threads: int) -> float:
    """Return the λ at which the first group enters, if the model had this outcome."""
    core = model.with_response(outcome).core_of(np.arange(len(model.weights)), threads)
    return Settings().solver(core, threads).lambda_max()


def enters_before_chance(model: Model, resampling: Resampling, seed: int) -> bool:
    """Test for a model without a background. Noise seldom outlasts the first round.

    It uses all samples at once, and so finds one strong group in a study that is too small to show
    a gain in prediction.
    """
    rng = np.random.default_rng(seed)
    null_eta = null_linear_predictor(model)
    lambda_max = partial(lambda_max_of, model)
    own = lambda_max(resampling.values, model.threads) * (1 - _TIE)
    try:
        for _ in range(_ROUNDS):
            outcomes = [resampling.permuted(null_eta, rng) for _ in range(_IN_ROUND)]
            if max(runtime.side_by_side(lambda_max, outcomes, None, model.threads)) >= own:
                return False
    except Unfittable:  # the covariates separate a permuted outcome
        return False
    return True
