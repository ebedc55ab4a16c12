"""The depth of new samples, for a model that was fitted to raw counts."""

import numpy as np
import scipy.sparse as sp

from .._base import Floats, MatrixLike, checks
from .._base.names import NameIndex
from .._base.refusals import refuse
from .counts import DepthProfile, size_factors
from .design import column_names, is_dask_array
from .frames import take
from .transforms import refuse_unless_counts

_LEAST_PRESENT = 0.5  # of the profile's genes; a chosen few would not show the depth
_SHALLOW = 0.02  # a size factor


def depth_of_new_samples(X: MatrixLike, known: tuple[str, ...], profile: DepthProfile) -> Floats:
    """Return the size factors of new samples.

    If X names no columns, it has those that are `known` from training.
    """
    given = column_names(X)
    numbered = given == tuple(map(str, range(len(known)))) and not {*given} & {*known}
    index = NameIndex(known if numbered or not given else given)
    places = [index.find(name) for name in profile["names"]]
    present = np.array([len(found) == 1 for found in places])
    if present.mean() < _LEAST_PRESENT:
        raise ValueError(
            f"the model measures each sample's depth by {len(present)} genes, of which X has only "
            f"{present.sum()}: give the counts of all genes"
        )
    columns = np.array([found[0] for found in places if len(found) == 1], np.int32)
    counts = take(X, columns) if given else X[:, columns]
    counts = counts.compute() if is_dask_array(counts) else counts
    counts = counts if sp.issparse(counts) else checks.numeric(counts, "X")
    refuse_unless_counts(counts, "the model was fitted to")
    factors = size_factors(counts, np.array(profile["counts"])[present], profile["method"])
    if len(empty := np.flatnonzero(factors == 0)):
        raise ValueError(
            f"{len(empty)} samples have no counts, such as number {empty[0] + 1}: leave them out"
        )
    if len(shallow := np.flatnonzero(factors < _SHALLOW)):
        refuse(
            "depth",
            f"{len(shallow)} samples, such as number {shallow[0] + 1}, have under {_SHALLOW:.0%} "
            "of the counts of a typical training sample, which is too few to predict from",
            "If they are single cells, add them up; or else leave them out",
        )
    return factors
