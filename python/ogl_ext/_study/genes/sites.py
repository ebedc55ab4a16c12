"""Where genes lie on the genome."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._base import Array, Mask
from ..._base.chromosomes import chromosome_key
from ..._data.genotypes import Genotypes
from ..._groups.layout import Layout

MHC = "6", 25_000_000, 34_000_000  # wide enough for any human build
_OTHER_SPECIES = 18, 19, 20  # autosomes, of pigs, mice and rats
_MOST_HUMAN = 26  # by PLINK's numbers


@dataclass(frozen=True)
class Sites:
    chromosomes: Array
    starts: Array
    ends: Array
    n_variants: Array

    @classmethod
    def of(cls, X: Genotypes, genes: Layout, strongest: Array) -> "Sites":
        """Span each gene's variants, on the chromosome of its `strongest`."""
        is_there = X.chromosomes[genes.indices] == X.chromosomes[strongest].repeat(genes.sizes)
        places = X.positions[np.where(is_there, genes.indices, strongest.repeat(genes.sizes))]
        starts, ends = (it.reduceat(places, genes.starts[:-1]) for it in (np.minimum, np.maximum))
        return cls(X.chromosomes[strongest].astype(str), starts, ends, genes.sizes)

    def take(self, rows: Array) -> "Sites":
        fields = self.chromosomes, self.starts, self.ends, self.n_variants
        return Sites(*(it[rows] for it in fields))

    @cached_property
    def keys(self) -> Array:
        """One name for each chromosome."""
        labels, codes = np.unique(self.chromosomes, return_inverse=True)
        return np.asarray(np.array([*map(chromosome_key, labels)])[codes])

    @cached_property
    def order(self) -> Array:
        """The genes along the genome."""
        return np.lexsort((self.starts + self.ends, self.keys))

    @cached_property
    def in_mhc(self) -> Mask:
        numbers = {int(key) for key in np.unique(self.keys) if key.isdecimal() and len(key) < 3}
        last = max(numbers, default=0)
        is_human = last <= _MOST_HUMAN and not (last in _OTHER_SPECIES and len(numbers) == last)
        return np.asarray(
            is_human & (self.keys == MHC[0]) & (self.ends > MHC[1]) & (self.starts < MHC[2])
        )

    def gaps(self, first: Array, second: Array) -> Array:
        """Return the base pairs between genes, which are infinite between chromosomes."""
        between = np.maximum(
            self.starts[second] - self.ends[first], self.starts[first] - self.ends[second]
        )
        return np.where(self.keys[first] == self.keys[second], np.maximum(between, 0), np.inf)
