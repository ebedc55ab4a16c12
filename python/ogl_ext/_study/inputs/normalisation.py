"""What --counts does to the features of a study."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from ..._base import Floats, Mask, MatrixLike, checks, notes
from ..._data import counts
from ..._data.transforms import refuse_unless_counts
from ..checks.cells import IN_A_LAYER

_SHALLOW = 0.1  # of the median depth


class Normalised(NamedTuple):
    X: MatrixLike
    kept: Mask  # the genes that it has
    profile: counts.DepthProfile


def _check_depths(factors: Floats, samples: list[str], method: str) -> None:
    if len(empty := np.flatnonzero(factors == 0)):
        raise ValueError(
            f"{len(empty)} samples have no counts ({checks.examples(samples[i] for i in empty)}): "
            "remove them, or list the others in --keep"
        )
    shallow = np.flatnonzero(factors < _SHALLOW * np.median(factors))
    if len(shallow) and method == "median":
        notes.caution(
            f"{len(shallow)} samples have under a tenth of the usual depth "
            f"({checks.examples((samples[i] for i in shallow), 3)}). Their genes are much noisier, "
            "which no normalisation undoes"
        )


def normalised(
    X: MatrixLike, names: list[str], samples: list[str], wanted: Mask, smallest_class: float
) -> Normalised:
    """The `wanted` genes that have enough counts. The depth is measured on all genes."""
    refuse_unless_counts(X, "--counts and --pseudobulk are for", IN_A_LAYER)
    method, measured, needed = counts.measured_genes(X, smallest_class)
    found = f"{counts.ENOUGH_COUNTS} counts or more" if method == "median" else "a count"
    copies, typical = Counter(names), counts.typical_counts(X, method)
    # A new sample's genes are found by their names.
    gauges = np.flatnonzero(measured & (typical > 0) & [copies[name] == 1 for name in names])
    if not (kept := measured & wanted).any() or not len(gauges):
        raise ValueError(
            f"no feature with a name of its own has {found} in {needed} samples, so they seem not "
            "to be raw counts: give --no-counts in place of any --counts"
        )
    typical = typical[gauges].astype(np.float32).astype(str).astype(np.float64)  # short to store
    factors = counts.size_factors(X[:, gauges], typical, method)
    _check_depths(factors, samples, method)
    how = "median ratio to the typical sample" if method == "median" else "total"
    notes.fact(
        f"counts: {kept.sum()} of {wanted.sum()} features have {found} in at least {needed} "
        f"samples, and were kept; each sample was divided by a size factor from its {how} "
        f"({factors.min():.2g} to {factors.max():.2g}), and "
        f"log2(x + {counts.PSEUDOCOUNTS[method]:g}) was taken"
    )
    profile = counts.DepthProfile(
        method=method, names=[names[j] for j in gauges], counts=typical.tolist()
    )
    return Normalised(counts.logarithms(X[:, kept], factors, method), kept, profile)
