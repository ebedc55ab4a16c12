"""Whether any gene differs at all.

A few samples say little of how the noise of two genes is correlated, so in a small study some set
would often stand out by chance. No set's p-value or FDR is therefore below that of this test.
"""

import numpy as np

from .comparison import Comparison
from .multiple_testing import false_discovery_rates
from .scores import GeneScores
from .tails import chance_of_positive_sum

_MOST_ROWS = 2048  # of the matrix whose eigenvalues the test of all genes together needs
# The shares of the level. With four samples, the far tail of a moderated t is much too thin.
_OF_ALL, _OF_STRONGEST = 0.4, 0.1
_MANY = 0.05  # of the genes


def _against_random_outcomes(data: Comparison) -> float:
    """Test whether the outcome explains more of all genes than a random direction does."""
    if len(data.outcome) > _MOST_ROWS or len(data.levels) > 1:
        return 1.0
    gram, outputs = sum(it.rows @ it.rows.T for it in data.slabs()), data.outcome.shape[1]
    eigenvalues = np.linalg.eigvalsh(gram)[::-1][: data.dimensions]
    explained = np.trace(data.outcome.T @ gram @ data.outcome) / outputs
    return chance_of_positive_sum(eigenvalues - explained, outputs)


def overall_p_value(data: Comparison, scores: GeneScores) -> float:
    """Combine a test of all genes together with one of the strongest, by Bonferroni's rule."""
    # One degree of freedom does not show how much the genes' variances differ. Some genes then look
    # very significant by chance, so it takes many.
    share = 0 if data.freedom > 1.5 else _MANY
    of_strongest = np.sort(false_discovery_rates(scores.p_values))[int(share * len(scores.z))]
    return float(min(_against_random_outcomes(data) / _OF_ALL, of_strongest / _OF_STRONGEST, 1))
