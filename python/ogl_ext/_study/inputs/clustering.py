"""The clusters or pairs of a study's samples: as they are given, or else as they are found."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._base import Array, Floats, Mask, MatrixLike, checks, notes
from ..._data.genotypes import Genotypes
from ..._select.clusters import Clusters
from ..checks.dependence import Labels, donor_columns, found_clusters, repeated_ids
from ..checks.similarity import close_pairs
from .column import Column
from .dataset import Dataset
from .outcome import Outcome
from .traits import describing_columns


def clusters_of(outcome: Outcome, kept: Mask) -> Clusters | None:
    for flag in ("clusters", "pairs"):
        if (labels := outcome.column(flag, kept)) is None:
            continue
        found = Clusters.of(labels, len(labels), paired=flag == "pairs")
        if len(found) == len(labels):
            checks.warn(f"--{flag} {outcome.names[flag][0]!r} gives each sample a label of its own")
            return None
        sizes = " to ".join(dict.fromkeys(map(str, [found.sizes.min(), found.sizes.max()])))
        how = "kept together in folds, halves and permutations"
        if found.paired:
            how += ", and compared only within, after each one's mean is subtracted"
        notes.fact(f"{flag}: {len(found)} by {outcome.names[flag][0]}, of {sizes} samples; {how}")
        return found
    return None


def find_donors(
    data: Dataset,
    kept: Mask,
    used: Sequence[Column],
    X: MatrixLike | None,
    known: Floats,
    of_cells: Sequence[Column] = (),
    y: Floats | None = None,
    classes: Array | None = None,
) -> Labels | None:
    """Label the samples that belong together. Without X, only their labels tell.

    The columns that the model has `used`, and the likeness that `known` ones give, are allowed for.
    """
    columns = [it for it in describing_columns(data) if not any(map(it.is_same, used))]
    samples = data.names(kept)
    labels = [
        *donor_columns(columns, of_cells, kept, data.plink, y),
        *repeated_ids(samples, data.has_families),
    ]
    # Named donors are different people, however alike. Families may still be related.
    are_named = any(2 * len(it.clusters) <= len(samples) for it in labels)
    close = np.zeros((0, 2), int)
    if X is not None:
        close = close_pairs(X, known, copies_only=are_named and not isinstance(X, Genotypes))
    return found_clusters(labels, close, samples, classes)


def with_found_clusters(
    data: Dataset,
    outcome: Outcome,
    kept: Mask,
    X: MatrixLike | None,
    covariates: Floats,
    used: Sequence[Column],
    of_cells: Sequence[Column] = (),
) -> Outcome:
    """Add a column of clusters, if any samples belong together."""
    y, classes = outcome.as_matrix(kept)
    if classes is not None:
        covariates = np.column_stack([covariates, y])  # replicates of a class are alike by nature
    classes = classes if outcome.loss.labelled else None
    found = find_donors(data, kept, [*outcome.traits, *used], X, covariates, of_cells, y, classes)
    if found is None:
        return outcome
    clusters, is_column = (
        found.clusters,
        found.name in (it.name for it in describing_columns(data)),
    )
    if is_column and clusters.varies(y)[clusters.sizes > 1].mean() > 0.5:
        notes.guess(f"pairs: to compare the outcome only within each, give --pairs {found.name!r}")
    column = np.full((len(kept), 1), None)
    column[kept, 0] = found.values
    names, columns = {"clusters": (found.name,)}, {"clusters": column}
    return replace(outcome, names=outcome.names | names, columns=outcome.columns | columns)
