"""The comparisons in some tables of results, each with one score for a gene."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import scipy.sparse as sp

from ..._base import Array, Floats, is_path, notes
from ..._base.refusals import refuse
from ..._groups.layout import Layout
from ..._io.numbers import is_missing
from ..genes.scores import GeneScores
from ..genes.sites import Sites
from ..genetics.gene_tests import LinkedGenes
from ..inputs.hints import Hints
from ..options.commands import PathwayOptions
from .reading import Scores, scores_in

_FEWEST_GENES, _MOST_COMPARISONS = 50, 100
_LEAST_WEAK_Z = 0.67  # half of the genes that do not differ are below it
# A whole table has scores next to 0. This is the largest share of the median that the least may be.
_LARGEST_HOLE = 0.1
# Seurat's default drops the genes below a fold change of 0.1, and once did those below 0.25.
_SMALL_FILTER, _LARGE_FILTER = 0.09, 0.37


@dataclass(frozen=True)
class Table:
    """The fields of `Scores`, for one comparison."""

    z: Floats
    effects: Floats
    name: str
    genes: dict[str, Array]
    means: Floats
    adjusted_p: Floats
    is_signed: bool
    has_scale: bool
    effect_name: str
    sites: dict[str, Array] | None
    notes: list[tuple[notes.Kind, str]]

    def take(self, rows: Array, name: str) -> "Table":
        arrays = {it: getattr(self, it)[rows] for it in ("z", "effects", "means", "adjusted_p")}
        genes = {heading: names[rows] for heading, names in self.genes.items()}
        sites = self.sites and {field: it[rows] for field, it in self.sites.items()}
        return replace(self, name=name, genes=genes, sites=sites, **arrays)


def _split(scores: Scores, name: str, is_alone: bool) -> Iterator[Table]:
    """A column such as `cluster` names several comparisons, if each gene has a row for several."""
    fields = {key.lstrip("_"): value for key, value in vars(scores).items()}
    labels, fields["name"] = fields.pop("comparisons"), name
    table = Table(**fields)
    # A table is often sorted by its scores, on which the ties of any later sorting must not depend.
    order = np.random.default_rng(0).permutation(len(table.z))
    order = np.lexsort((table.z, *(it.astype(str) for it in table.genes.values())))[order]
    levels = [] if labels is None else pd.unique(labels)
    table, labels = table.take(order, name), None if labels is None else labels[order]
    repeats = any(2 * len({*it}) < 1.5 * len(it) for it in table.genes.values())
    if not repeats or len(levels) < 2:
        yield table
        return
    if len(levels) > _MOST_COMPARISONS:
        raise ValueError(f"{name} has {len(levels)} comparisons: give at most {_MOST_COMPARISONS}")
    for level in levels:
        yield table.take(
            np.flatnonzero(labels == level), str(level) if is_alone else f"{name}: {level}"
        )


def read_tables(options: PathwayOptions) -> list[Table]:
    """Name each table by its key or its file; if that is not its own, by its folder or number."""
    data = options.data
    given = [*data.values()] if isinstance(data, Mapping) else data
    if options.score_column is not None and any(isinstance(it, Scores) for it in given):
        raise ValueError("these scores are read already: give the column to read_scores")
    read = [
        it if isinstance(it, Scores) else scores_in(it, options.score_column, options.dialect)
        for it in given
    ]
    names = [*map(str, data)] if isinstance(data, Mapping) else [vars(it)["_name"] for it in read]
    if len({*names}) < len(names):
        names = [
            f"{Path(it).parent.name}/{name}" if is_path(it) else name
            for it, name in zip(given, names, strict=True)
        ]
    copies = Counter(names)
    names = [it if copies[it] == 1 else f"{it} {k}" for k, it in enumerate(names, 1)]
    return [
        table
        for it, name in zip(read, names, strict=True)
        for table in _split(it, name, len(read) == 1)
    ]


def check_is_whole(table: Table) -> None:
    """Refuse a table of only the genes that differ, since a set is compared with all the others."""
    sizes, count = np.abs(table.z), len(table.z)
    way_out = "Each set is compared with the other genes, so give the whole table"
    if count < _FEWEST_GENES:
        raise ValueError(f"{table.name} has only {count} genes with a result. {way_out}")
    least_effect = np.fmin.reduce(np.abs(table.effects))
    hole = max(_LARGEST_HOLE, 20 / count) * np.median(sizes)
    if (table.z if table.sites else sizes).min() > (_LEAST_WEAK_Z if table.has_scale else hole):
        sign = "only significant genes"
    elif least_effect > _LARGE_FILTER:
        sign = f"only genes whose fold change is at least {least_effect:.2g}"
    elif table.is_signed and not ((table.z < 0).any() and (table.z > 0).any()):
        sign = "only genes that go one way"
    else:
        if least_effect > max(_SMALL_FILTER, 20 / count):
            notes.caution(
                f"No gene has a fold change below {least_effect:.2g}, so each set is compared only "
                "with genes that differ somewhat. In Seurat, give logfc.threshold = 0"
            )
        return
    refuse("filtered", f"{table.name} seems to hold {sign}", way_out)


def row_names(table: Table, wanted: list[str]) -> tuple[str, ...]:
    """Name the rows by the column that has most of the `wanted` names."""
    lists = [it.tolist() for it in table.genes.values()]
    best = Hints(genes=lambda: wanted).best_names(lists)
    notes.guess(f"genes: they are named by {[*table.genes][best]}")
    return tuple(
        it if not is_missing(it) else f"unnamed {k}" for k, it in enumerate(lists[best], 1)
    )


def merged_by_gene(table: Table, genes: Layout) -> tuple[GeneScores, Floats]:
    """Score each gene by its most expressed row, or else by their mean. Also return its effect."""
    members, means = genes.table, np.nan_to_num(table.means, nan=-np.inf)
    strongest = genes.indices[genes.starts[:-1]]
    for k in np.flatnonzero(genes.sizes > 1):
        strongest[k] = genes.members(k)[means[genes.members(k)].argmax()]
    z, effects, levels = table.z[strongest], table.effects[strongest], means[strongest, None]
    if np.isnan(table.means).all():
        z, effects = members @ table.z / genes.sizes, members @ table.effects / genes.sizes
    if (several := np.sum(genes.sizes > 1)) > 0:
        how = "the mean of those" if np.isnan(table.means).all() else "the most expressed"
        notes.fact(f"repeats: {several} genes have several rows, and take {how}")
    return GeneScores.without_noise(z, table.is_signed, levels, strongest), effects


def linked_genes(table: Table, genes: Layout) -> LinkedGenes:
    """Take MAGMA's genes. Of several rows, a gene takes the one with the most variants."""
    assert table.sites is not None
    counts, count = table.sites["n_variants"], len(genes.sizes)
    rows = np.array([own[counts[own].argmax()] for own in map(genes.members, range(count))])
    *fields, independent = (it[rows] for it in table.sites.values())
    return LinkedGenes(
        table.z[rows], Sites(*fields), independent, rows, sp.csr_array((count, count))
    )
