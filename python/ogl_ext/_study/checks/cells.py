"""Cells that should not be added up: normalised ones, and those of different types."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import scipy.sparse as sp

from ..._base import Array, Mask, checks, notes
from ..._base.refusals import refuse
from ..._data.transforms import refuse_unless_counts

if TYPE_CHECKING:
    from ..inputs.cells import Cells
    from ..inputs.column import Column
    from ..inputs.dataset import Dataset

IN_A_LAYER = "; an .h5ad may hold them in another --layer"
_GLANCE = 500  # cells
_TYPES = re.compile(r"celltype|cellontology|cellclass|subclass|annotation|lineage")
_CLUSTERS = re.compile(r"cluster|leiden|louvain|^ident$")  # which a treatment may itself split
_MOST_TYPES = 500
_MOST_SHIFT = 0.2  # the share of the cells that would have to change their type


def check_cells_are_counts(data: Dataset, used: Mask) -> None:
    """The sums of normalised cells would pass for counts, so the cells themselves are judged."""
    rows = np.flatnonzero(used)
    X = data.block(rows[:: len(rows) // _GLANCE + 1], np.arange(len(data.features)))
    values = X.data if sp.issparse(X) else X
    values = values[np.isfinite(values) & (values != 0)]
    if not len(values) or np.mean(values % 1 != 0) < 0.5:
        return
    refuse_unless_counts(values, "--pseudobulk is for", IN_A_LAYER)
    refuse(
        "counts",
        "most of the cells' values are fractions, so they seem to be normalised",
        f"--pseudobulk needs the raw counts{IN_A_LAYER}",
    )


def _largest_shift(shares: pd.DataFrame, classes: Array) -> float:
    """Return how far the mixtures of two classes are apart, at the most."""
    means = shares.groupby(classes).mean().to_numpy()
    return float(np.abs(means[:, None] - means).sum(axis=2).max() / 2)


def check_cell_types(
    columns: Sequence[Column], cells: Cells, kept: Mask, classes: Array | None
) -> None:
    """Say if the samples mix types of cell. Refuse if the mixture follows the outcome's classes."""
    for pattern in (_TYPES, _CLUSTERS):
        for column in (
            it for it in columns if pattern.search(re.sub("[^a-z]", "", it.name.lower()))
        ):
            labels = column.labels_unless_several(plink=False)
            if labels is None or len(types := {*labels[cells.used]} - {None}) > _MOST_TYPES:
                continue
            shares = pd.crosstab(cells.sample_of, labels[cells.used], normalize="index")
            shares = shares.reindex(np.flatnonzero(kept[cells.firsts]))
            if not (shares.max(axis=1) < 1).any():
                continue
            listed = checks.examples(sorted(types))
            mixed = f"each sample adds up cells of several {column.name} ({listed})"
            way_out = f"To study each type by itself, give --by {column.name}"
            if (
                pattern is _TYPES
                and classes is not None
                and _largest_shift(shares, classes) > _MOST_SHIFT
            ):
                sign = (
                    f"{mixed}, whose shares differ with the outcome, and would pass for expression"
                )
                refuse("cell-types", sign, way_out)
            notes.caution(
                f"{mixed[0].upper()}{mixed[1:]}, so a change in their shares looks like one in "
                f"expression. {way_out}"
            )
            return
