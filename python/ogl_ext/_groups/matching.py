"""Named sets and genomic regions, matched to the features of a data set."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from itertools import accumulate, chain, compress, count
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp

from .._base import Array, SparseMatrix, checks
from .._base.chromosomes import chromosome_key, human_numbers
from .._base.names import NameIndex
from .layout import ByGene, Layout, MatchReport, parse_members, plain_names

if TYPE_CHECKING:
    from .._io.regions import Region


def warned_of_misses(groups: Layout) -> Layout:
    """Warns if its report has a name or a group that was not matched."""
    if groups.report and (groups.report.unmatched or groups.report.dropped):
        checks.warn(str(groups.report))
    return groups


def unprefixed(name: str, known: Collection[str]) -> str:
    """Strip a ColumnTransformer's prefixes, if that gives a known name."""
    bare = name
    while bare not in known and "__" in bare:
        bare = bare.partition("__")[2]
    return bare if bare in known else name


def follow_names(groups: Layout, known: tuple[str, ...], given: tuple[str, ...]) -> Layout:
    """Groups that were made for the `known` columns, moved to the `given` ones."""
    index, copies, seen = NameIndex(known), Counter(known), Counter[str]()
    source = np.full(len(given), -1)  # for each given column, the known one that it is
    for j, name in enumerate(unprefixed(name, copies) for name in given):
        if name in copies:  # columns that share a name are taken in their order
            source[j] = index.find(name)[seen[name] % copies[name]]
            seen[name] += 1
    found = np.flatnonzero(source >= 0)
    lost = [known[j] for j in np.setdiff1d(groups.indices, source)]
    in_place = (source[found] == found).all() and (len(given) == len(known) or not len(found))
    if lost:
        fate = "It is applied by position" if in_place else "They are left out of their groups"
        checks.warn(
            f"groups names {len(lost)} columns that X lacks: {checks.examples(lost)}. {fate}"
        )
    if in_place:
        return replace(groups, feature_names=None)
    return _moved(groups, source)[0]


def _moved(groups: Layout, source: Array) -> tuple[Layout, Array]:
    """Move groups to new columns, each the old column `source` or -1. Also say which are left."""
    found = np.flatnonzero(source >= 0)
    moved = groups.table[:, source[found]].sorted_indices()
    sizes = np.diff(moved.indptr)
    kept, usual = np.flatnonzero(sizes), np.array_equal(groups.weights, np.sqrt(groups.sizes))
    weights = (np.sqrt(sizes) if usual else groups.weights)[kept]
    names = groups.names and tuple(groups.names[g] for g in kept)
    by_gene = None
    if groups.by_gene:
        genes, genes_left = _moved(groups.by_gene.genes, source)
        by_gene = ByGene(_moved(groups.by_gene.sets, genes_left)[0], genes)
    own = {"weights": weights, "names": names, "by_gene": by_gene}
    own["listed"] = groups.listed_sizes[kept]
    return Layout.of(sizes[kept], found[moved.indices], len(source), **own), kept


def _incidence(starts: Sequence[int], columns: Iterable[int], width: int) -> SparseMatrix:
    entries = np.ones(starts[-1]), np.fromiter(columns, np.int64, starts[-1]), starts
    return sp.csr_array(entries, shape=(len(starts) - 1, width))


def match_sets(sets: Iterable[tuple[Any, Iterable[Any]]], features: Iterable[Any]) -> Layout:
    """Match sets of names to the features.

    Each distinct name is looked up once, and a sparse product does the rest.
    """
    feature_names, names, starts, codes = tuple(map(str, features)), [], [0], list[int]()
    numbers: dict[str, int] = defaultdict(count().__next__)
    for name, wanted in sets:
        if isinstance(wanted, str) or not isinstance(wanted, Iterable):
            raise ValueError(f"the group {name!r} must be a list of names, not {wanted!r}")
        names.append(name)
        codes += map(numbers.__getitem__, map(str, wanted))
        starts.append(len(codes))
    found = [*map(NameIndex(feature_names).find, numbers)]
    columns = _incidence([0, *accumulate(map(len, found))], chain(*found), len(feature_names))
    listed = _incidence(starts, codes, len(found))
    listed.sum_duplicates()
    members = listed @ columns
    if not members.nnz:
        raise ValueError(
            f"no name in the groups matches a feature. The groups have {checks.examples(numbers)}; "
            f"the features are {checks.examples(feature_names)}. Use the same kind of identifier"
        )
    members = members.tocsc().tocsr()  # the fastest way to sort each row
    unmatched = tuple(name for name, places in zip(numbers, found, strict=True) if not places)
    sizes = np.diff(members.indptr)
    report = MatchReport(
        "names", len(found) - len(unmatched), unmatched, (*map(str, compress(names, sizes == 0)),)
    )
    return Layout.of(
        sizes[sizes > 0],
        members.indices,
        len(feature_names),
        names=plain_names(compress(names, sizes)),
        feature_names=feature_names,
        report=report,
        listed=np.diff(listed.indptr)[sizes > 0],
    )


def merged_by_name(genes: Layout) -> Layout:
    """Make one group for each name, such as a gene that is listed with several regions."""
    if genes.names is None:
        raise ValueError("the genes must be Groups with names, for the sets to refer to")
    numbers: dict[str, int] = defaultdict(count().__next__)
    codes = [numbers[str(name)] for name in genes.names]
    table = _incidence(range(len(codes) + 1), codes, len(numbers)).T @ genes.table
    return Layout.from_table(table, names=(*numbers,), feature_names=genes.feature_names)


def through_genes(sets: Layout, genes: Layout) -> Layout:
    """Turn sets of genes into the unions of those genes' features."""
    own = {"names": sets.names, "report": sets.report, "feature_names": genes.feature_names}
    return Layout.from_table(sets.table @ genes.table, by_gene=ByGene(sets, genes), **own)


def _sorted_variants(
    chromosomes: Sequence[Any], positions: Array, keys: dict[Any, str]
) -> dict[str, tuple[Array, Array]]:
    """Return each chromosome's ascending positions, and the variants at them."""
    by_label: dict[Any, list[int]] = defaultdict(list)
    for variant, label in enumerate(chromosomes):
        by_label[label].append(variant)
    by_key: dict[str, list[int]] = defaultdict(list)
    for label, variants in by_label.items():
        by_key[keys[label]] += variants
    table = {}
    for key, variants in by_key.items():
        ordered = np.array(variants)[np.argsort(positions[variants], kind="stable")]
        ordered = ordered[positions[ordered] > 0]  # 0 and below mean "not placed"
        table[key] = positions[ordered], ordered
    return table


def flanked(regions: Sequence["Region"], flank: Any, name: str) -> list["Region"]:
    """Widened by one distance, or by one upstream and one downstream. `name` is the option's."""
    given = [*flank] if isinstance(flank, list | tuple | np.ndarray) else [flank]
    if len(given) not in (1, 2):
        raise ValueError(f"{name} takes one distance, or two: upstream and downstream")
    distances = [checks.integer(it, name, least=0, most=2**40) for it in given]
    upstream, downstream, larger = distances[0], distances[-1], max(distances)
    if upstream != downstream and (count := sum(not it.strand for it in regions)):
        if count == len(regions):
            raise ValueError(
                f"{name} differs upstream and downstream, but the regions have no strand. Give one "
                "distance, or a file with strands: GTF, GFF3, six columns of BED, or MAGMA's"
            )
        checks.warn(f"{count} regions have no strand, and get a flank of {larger} on both sides")
    sides = {"+": (upstream, downstream), "-": (downstream, upstream), "": (larger, larger)}
    return [
        it._replace(first=it.first - sides[it.strand][0], last=it.last + sides[it.strand][1])
        for it in regions
    ]


class VariantIndex:
    """Finds the variants in any of some regions, however the two name their chromosomes."""

    def __init__(
        self, chromosomes: Sequence[Any], positions: Array, regions: Sequence["Region"]
    ) -> None:
        keys = {label: chromosome_key(str(label)) for label in {*chromosomes}}
        self._present = {*keys.values()}
        self._numbers = human_numbers(self._present, map(self._known_name, regions))
        keys = {label: self._numbers.get(key, key) for label, key in keys.items()}
        self.table = _sorted_variants(chromosomes, positions, keys)

    def _known_name(self, region: "Region") -> str:
        is_present = region.chromosome in self._present
        return region.chromosome if is_present else region.alias or region.chromosome

    def chromosome_of(self, region: "Region") -> str:
        name = self._known_name(region)
        return self._numbers.get(name, name)

    def within(self, region: "Region") -> Array:
        """Return the variants in a region, in the order of their positions."""
        nowhere = np.zeros(0), np.zeros(0, int)
        places, variants = self.table.get(self.chromosome_of(region), nowhere)
        first, end = np.searchsorted(places, [region.first, region.last + 1])
        return variants[first:end]


def match_regions(
    regions: Sequence["Region"], chromosomes: Sequence[Any], positions: Array
) -> Layout:
    index = VariantIndex(chromosomes, positions, regions)
    names, members, dropped = [], [], []
    for region in regions:
        if len(variants := index.within(region)):
            names.append(region.name)
            members.append(variants)
        else:
            dropped.append(region.name)
    if not names:
        spans = (f"{r.chromosome}:{r.first}-{r.last}" for r in regions)
        sites = (f"{c}:{p:.0f}" for c, p in zip(chromosomes, positions, strict=True))
        raise ValueError(
            f"no region holds a variant. The regions are {checks.examples(spans)}; the variants "
            f"are at {checks.examples(sites)}. Check the chromosome names and the genome build"
        )
    named = dict.fromkeys(map(index.chromosome_of, regions))
    unmatched = tuple(key for key in named if key not in index.table)
    report = MatchReport("chromosomes", len(named) - len(unmatched), unmatched, (*dropped,))
    return parse_members(members, len(chromosomes), names=tuple(names), report=report)
