"""The variants near each gene, and their groups."""

from dataclasses import replace
from functools import reduce

import numpy as np

from ..._base import Array, checks, notes
from ..._data.genotypes import Genotypes, files_of
from ..._groups.layout import Layout
from ..._groups.matching import VariantIndex
from ..._io.builds import require_one_build
from ..._io.regions import Region
from ..._io.tabular.expression_bed import Gene
from ..inputs.gene_sets import is_pattern, patterned, read_collection
from ..options.commands import ScanOptions


class Windows:
    def __init__(self, options: ScanOptions, X: Genotypes, genes: list[Gene]) -> None:
        require_one_build([*files_of(X), options.expression])
        reach, self._drops_ungrouped = options.window, options.drop_ungrouped
        self._regions = [
            Region(it.chromosome, it.start - reach, it.end + reach, it.name) for it in genes
        ]
        self._index = VariantIndex(X.chromosomes.tolist(), X.positions, self._regions)
        counts = np.array([len(self.variants(k)) for k in range(len(genes))])
        if not counts.any():
            starts = (f"{gene.chromosome}:{gene.start}" for gene in genes)
            sites = map("{}:{}".format, X.chromosomes, X.positions)
            raise ValueError(
                f"no gene has a variant within {reach} base pairs. The genes start at "
                f"{checks.examples(starts)}; the variants are at {checks.examples(sites)}. Check "
                "the chromosome names and the genome build"
            )
        notes.fact(
            f"genes: {len(genes)}, of which {np.count_nonzero(counts)} have variants within "
            f"{reach:,} base pairs, {np.median(counts[counts > 0]):.0f} as a rule"
        )
        given = [*dict.fromkeys(options.groups or ())]
        self.patterns = [*filter(is_pattern, given)]
        for pattern in self.patterns:  # a fault in one shows now, and not at the first gene
            patterned(pattern, tuple(X.variants[:1]))
        files = [it for it in given if it not in self.patterns]
        self.fixed_groups: Layout | None = None  # of all the variants
        if files or options.genes:
            of_files = replace(options, groups=files, drop_ungrouped=True)
            with notes.collected() as made:
                self.fixed_groups = read_collection(of_files, X, tuple(X.variants)).groups
            for note in made:
                if not note.text.startswith("features:"):  # which is decided gene by gene
                    notes.add(*note)
            self._by_variant = self.fixed_groups.table.tocsc()
        elif self._drops_ungrouped and not self.patterns:
            raise ValueError("--drop-ungrouped would drop every variant: give --groups")

    def within(self, region: Region) -> Array:
        return self._index.within(region)

    def variants(self, gene: int) -> Array:
        """Return the variants in a gene's window, in the order of their positions."""
        return self._index.within(self._regions[gene])

    def groups(self, variants: Array) -> Layout:
        """A pattern starts anew in each window. Any other group is cut down to it."""
        count = len(variants)
        parts = [patterned(it, ("",) * count) for it in self.patterns]
        if self.fixed_groups is not None:
            table = self._by_variant[:, variants].tocsr()
            parts.append(Layout.from_table(table[np.flatnonzero(np.diff(table.indptr))]))
        groups = reduce(Layout.followed_by, parts, Layout.singles(np.arange(0), count))
        return groups if self._drops_ungrouped else groups.with_singletons(None)
