"""A paired study, in which samples are compared only with the others of their pair.

Each pair's mean is subtracted from the features, the covariates and the offset. Its level of the
outcome is taken up by the offset, or for survival by a stratum of its own. A "pair" may have any
number of samples from two up.
"""

from dataclasses import replace

import numpy as np

from ..._base import Array, Mask, checks
from ..._data.design import Design, as_design
from ..._select.clusters import Clusters
from .outcome import Outcome

_SLAB = 2**22  # entries of X that are centred at once


def with_partners(outcome: Outcome, kept: Mask) -> tuple[Mask, str]:
    """The `kept` samples that can be compared with another of their pair; and who was dropped."""
    name, loss = outcome.names["pairs"][0], outcome.loss
    pairs = Clusters.of(np.asarray(outcome.column("pairs", kept)), int(kept.sum()))
    if pairs.sizes.max() < 2:
        raise ValueError(
            f"--pairs {name!r}: no two samples have the same label. Give the column that names "
            "each sample's donor"
        )
    values = outcome.response(kept).values
    if not pairs.varies(values).any():
        raise ValueError(
            f"--pairs {name!r}: the outcome is the same within every pair, so there is nothing to "
            f"compare. To keep their samples together, give --clusters {name!r}"
        )
    alone = (pairs.sizes < 2)[pairs.codes]
    uniform = ~alone & loss.has_nothing_to_compare(values, pairs.codes)
    dropped = f", {alone.sum()} for having no partner"
    if uniform.any():
        dropped += f", {uniform.sum()} for having the outcome of all their partners"
    partnered = kept.copy()
    partnered[kept] = ~alone & ~uniform
    return partnered, dropped


def centred_design(design: Design, pairs: Clusters, threads: int) -> Design:
    """A dense copy, however X is stored."""
    rows, cols = design.core.shape
    advice = "give --clusters in place of --pairs, or pick fewer features with --extract"
    checks.require_memory(8.0 * rows * cols, "the features less their pairs' means", advice)
    design.moments(np.ones(rows), threads)  # names any entry that is not finite
    centred, every = np.empty((rows, cols), order="F"), np.arange(cols, dtype=np.int32)
    for columns in np.array_split(every, -(-rows * cols // _SLAB)):
        centred[:, columns] = pairs.centred(design.core.gather(columns, threads))
    portable = None if design.portable_bytes is None else float(centred.nbytes)
    return replace(as_design(centred), names=design.names, portable_bytes=portable)


def pair_strata(pairs: Clusters, strata: Array | None) -> Array:
    """Make each pair a stratum, or several if the user's strata divide it."""
    if strata is None:
        return pairs.codes
    return np.asarray(np.unique(strata[:, 0], return_inverse=True)[1] * len(pairs) + pairs.codes)
