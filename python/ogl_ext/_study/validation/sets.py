"""Whether the score of each leading set goes the same way in the new cohort as in training."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.special import ndtri

from ..._base import Floats, Mask, checks
from ..models.cohort import Cohort
from ..models.finishing import correlations
from .observed import Observed


class Replication(NamedTuple):
    name: str
    size: int
    measured: int  # of those features, in the new cohort
    before: float  # the score's correlation with the outcome, given the covariates
    now: float
    low: float  # the ends of its 95% interval
    high: float

    @property
    def verdict(self) -> str:
        if not self.measured:
            return "not measured"
        way = "same" if self.before * self.now > 0 else "opposite"
        return way if self.low * self.high > 0 else f"{way}, but not clearly"


def _scores(cohort: Cohort, rescale: bool) -> tuple[Floats, Mask]:
    """A column for each set, and the features that are present."""
    sets, count = cohort.model.record.leading_sets or [], cohort.predictor.coefs.shape[1]
    rows = [
        sp.csr_array((it["weights"], it["features"], [0, len(it["weights"])]), (1, count))
        for it in sets
    ]
    scores, present = cohort.weighted_sums(sp.csr_array(sp.vstack(rows)), rescale)
    return cohort.within_pairs(scores), present


def replications(
    cohort: Cohort, rows: Mask, observed: Observed, offset: Floats, size: int, rescale: bool
) -> list[Replication]:
    """Compare each set's score in these `rows`, of which `size` are independent."""
    if not (sets := cohort.model.record.leading_sets):
        return []
    covariates = cohort.within_pairs(cohort.covariates)[rows]
    try:
        scores, present = _scores(cohort, rescale)
        residual = observed.model(covariates, offset).core.null_residual
    except ValueError as error:
        checks.warn(f"the scores of the sets could not be compared: {error}")
        return []
    found = correlations(scores[rows], residual, covariates)
    margin = ndtri(0.975) / np.sqrt(max(size - covariates.shape[1] - 3, 1e-9))  # on Fisher's scale
    ends = np.tanh(np.arctanh(np.clip(found, -1 + 1e-12, 1 - 1e-12))[:, None] + [-margin, margin])
    return [
        Replication(
            it["name"],
            len(it["features"]),
            int(present[it["features"]].sum()),
            it["correlation"],
            now,
            *own,
        )
        for it, now, own in zip(sets, found.tolist(), ends.tolist(), strict=True)
    ]
