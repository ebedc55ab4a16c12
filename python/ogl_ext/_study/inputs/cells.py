"""Cells that are added up into samples. The first cell of each sample stands for it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import scipy.sparse as sp

from ..._base import Array, Floats, Mask, MatrixLike, notes


@dataclass(frozen=True)
class Cells:
    columns: list[str]  # whose labels make the samples
    used: Mask  # of all cells
    sample_of: Array  # each used cell's sample, counted in the order of their first cells
    names: list[str]  # of the samples

    @cached_property
    def firsts(self) -> Array:
        return np.flatnonzero(self.used)[np.unique(self.sample_of, return_index=True)[1]]

    @property
    def standing(self) -> Mask:
        """The cells that stand for a sample."""
        return np.isin(np.arange(len(self.used)), self.firsts)

    def names_of(self, kept: Mask) -> Array:
        return np.array(self.names, object)[kept[self.firsts]]

    def sums(self, counts: MatrixLike, kept: Mask) -> Floats:
        """Add up the rows of the used cells, which may be sparse, for each `kept` sample."""
        cells = np.arange(len(self.sample_of))
        adding = sp.csr_array((np.ones(len(cells)), (self.sample_of, cells)))
        adding = adding[np.flatnonzero(kept[self.firsts])]
        sums = adding @ counts
        return np.asarray(sums.toarray() if sp.issparse(sums) else sums)

    def shared(self, values: Array, name: str, may_average: bool = False) -> Array:
        """A trait of each cell, with that of its sample at the first. Its cells must agree."""
        own = values[self.used]
        known = pd.notna(own)
        samples, own, found = self.sample_of[known], own[known], values.copy()
        found[self.firsts[samples]] = own
        if not (differing := found[self.firsts[samples]] != own).any():
            return found
        if not may_average or values.dtype == object:
            raise ValueError(
                f"{name} differs among the cells of {self.names[samples[differing][0]]!r}, which "
                f"are added up into one sample: name {name} in --pseudobulk too"
            )
        notes.fact(f"pseudobulk: {name} differs among the cells of a sample, which takes its mean")
        means = np.bincount(samples, own)[samples] / np.bincount(samples)[samples]
        found[self.firsts[samples]] = means
        return found
