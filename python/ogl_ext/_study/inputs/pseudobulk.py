"""What --pseudobulk does: which cells make each sample."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..._base import Mask, checks, notes
from ..._data.covariates import Columns
from ..._select.clusters import Clusters
from ..checks.cells import check_cells_are_counts
from .cells import Cells
from .column import Column
from .dataset import Dataset
from .outcome import Outcome
from .traits import find_clusters, in_one_spelling

# A sample is dropped if it has fewer cells than this, and than this share of the median.
_FEWEST_CELLS, _SHARE_OF_USUAL = 10, 0.25


def label_columns(data: Dataset, given: Sequence[Any]) -> list[Column]:
    found = (column for each in given for column in find_clusters(data, each, "pseudobulk"))
    return [*{column.name: column for column in found}.values()]


def pseudobulked(data: Dataset, columns: list[Column], listed: Mask) -> Dataset:
    """The `listed` cells are added up if they have the same label in each of the `columns`."""
    names = [column.name for column in columns]
    labels = np.column_stack(
        [in_one_spelling(it.cluster_labels(data.plink), it.name) for it in columns]
    )
    labelled = listed & pd.notna(labels).all(axis=1)
    if not labelled.any():
        raise ValueError(f"no cell has a label in each of {checks.examples(names)}")
    codes = np.unique(labels[labelled].astype(str), axis=0, return_inverse=True)[1].ravel()
    sizes, used = np.bincount(codes), labelled.copy()
    few = sizes < min(_FEWEST_CELLS, _SHARE_OF_USUAL * np.median(sizes))
    used[labelled] = ~few[codes]
    samples = Clusters.of(codes[~few[codes]], int(used.sum()))
    notes.guess(
        f"pseudobulk: {used.sum()} cells were added up by {' and '.join(names)} into "
        f"{len(samples)} samples of {samples.sizes.min()} to {samples.sizes.max()} cells; "
        f"{np.sum(listed & ~labelled)} cells were dropped for a missing label, and "
        f"{few.sum()} samples for having under {_FEWEST_CELLS} cells",
    )
    check_cells_are_counts(data, used)
    ids = ["_".join(row) for row in labels[used][samples.firsts].astype(str)]
    if len({*ids}) < len(ids):  # since the labels have that mark too
        ids = [f"{name} ({number})" for number, name in enumerate(ids, 1)]
    return replace(data, cells=Cells(names, used, samples.codes, ids))


def outcome_of_samples(outcome: Outcome, cells: Cells) -> Outcome:
    columns = {
        flag: np.column_stack([*map(cells.shared, values.T, outcome.names[flag])])
        for flag, values in outcome.columns.items()
    }
    return replace(outcome, columns=columns)


def covariates_of_samples(covariates: Columns, cells: Cells) -> Columns:
    values = [
        cells.shared(own, covariates.name(j), True) for j, own in enumerate(covariates.values)
    ]
    return covariates._replace(values=values)
