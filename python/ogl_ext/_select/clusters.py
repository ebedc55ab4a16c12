"""Samples that are not independent: those of one donor, one family or one site."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from .._base import Array, ArrayLike, Floats, checks


@dataclass(frozen=True)
class Clusters:
    codes: Array  # each sample's cluster, counted from 0
    paired: bool = False  # whether the outcome is compared only within them

    @classmethod
    def of(cls, labels: ArrayLike, samples: int, paired: bool = False) -> "Clusters":
        """Number the clusters as they first appear, so that their spelling changes no result."""
        # NumPy would make text of a NaN among text, and so a cluster of the missing labels.
        array = np.array(labels, object) if isinstance(labels, list | tuple) else np.asarray(labels)
        codes = checks.distinct(checks.one_per(array, "clusters", samples, "sample"), "clusters")[1]
        firsts = np.unique(codes, return_index=True)[1]
        return cls(np.argsort(np.argsort(firsts))[codes], paired)

    @cached_property
    def sizes(self) -> Array:
        return np.bincount(self.codes)

    @cached_property
    def firsts(self) -> Array:
        """The first sample of each cluster."""
        return np.unique(self.codes, return_index=True)[1]

    def __len__(self) -> int:
        return len(self.sizes)

    def means(self, values: Floats) -> Floats:
        """Average the rows of a matrix within each cluster."""
        samples = np.arange(len(self.codes))
        members = sp.csr_array((np.ones(len(samples)), (self.codes, samples)))
        return np.asarray(members @ values / self.sizes[:, None])

    def centred(self, values: Floats) -> Floats:
        """Subtract each cluster's mean. What is constant within it becomes exactly 0."""
        shifted = values - values[self.firsts[self.codes]]
        return np.asarray(shifted - self.means(shifted)[self.codes])

    def varies(self, values: Array) -> Array:
        """Mark the clusters whose samples differ in these values."""
        rows = values.reshape(len(values), -1)
        differs = (rows != rows[self.firsts[self.codes]]).any(axis=1)
        return np.bincount(self.codes, differs, len(self)) > 0
