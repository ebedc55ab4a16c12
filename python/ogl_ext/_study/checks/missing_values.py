"""Features whose values are missing because they are low, as those of proteins often are."""

import numpy as np
from scipy.special import ndtri

from ..._base import Floats
from ..._base.labels import mid_ranks
from ..._base.refusals import refuse, should_correct

_CHANCE = 0.001  # of either sign, where values are missing at random
_PERMUTATIONS, _MOST = 1000, 1000  # and the samples and the features that they use


def _low_features_lack_more(X: Floats) -> bool:
    """Test Spearman's correlation of the features' means with their shares of missing values."""
    gaps = np.isnan(X).mean(axis=0)
    gaps, means = gaps[gaps < 1], np.nanmean(X[:, gaps < 1], axis=0)
    if not len(gaps) or not np.ptp(gaps) or not np.ptp(means):
        return False
    return bool(
        np.corrcoef(mid_ranks(gaps), mid_ranks(means))[0, 1] * len(gaps) ** 0.5 < ndtri(_CHANCE)
    )


def _gaps_follow_outcome(X: Floats, y: Floats) -> bool:
    """Test by permutation whether some features lack their values mostly for one outcome."""
    rng = np.random.default_rng(0)
    rows = rng.permutation(len(X))[:_MOST]
    gaps, y = np.isnan(X[rows]), y[rows] - y[rows].mean(axis=0)
    gaps = gaps[:, gaps.any(axis=0) & ~gaps.all(axis=0)][:, :_MOST].astype(np.float32)
    gaps /= gaps.std(axis=0)
    orders = np.array([np.arange(len(y)), *(rng.permutation(len(y)) for _ in range(_PERMUTATIONS))])
    strengths = np.sum([np.sum((column[orders] @ gaps) ** 4, axis=1) for column in y.T], axis=0)
    as_strong = np.mean(strengths[1:] >= (1 - 1e-9) * strengths[0])
    return bool(as_strong <= 10 * _CHANCE)  # two classes of six allow no less than 0.002


def are_missing_because_low(X: Floats, y: Floats) -> bool:
    """Whether gaps are to get a low value, and not the mean. `y` is the outcome, as a matrix."""
    if not np.isnan(X).any():
        return False
    if _low_features_lack_more(X):
        sign = "features: values are missing mostly where a feature is low"
        return should_correct("missing-values", sign, "they take a low value, and not the mean")
    if _gaps_follow_outcome(X, y):
        refuse(
            "missing-values",
            "some features are missing mostly for one outcome, so their means would hide that",
            "If they are absent because they are low, write the limit of detection in their place",
        )
    return False
