"""From the variants' z to a z for each gene, and the linkage between neighbouring genes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.special import chdtrc, log_ndtr, ndtri_exp

from ..._base import Array, Floats, Indices, SparseMatrix, _core, runtime
from ..._data.genotypes import Genotypes
from ..._groups.layout import Layout
from ..genes.sites import Sites
from ..genes.tails import TINY

_BATCH = 2**12  # variants that are unpacked at once, unless one gene has more
# The linkage of two genes is measured if they are this close, on some of their variants and people.
_NEIGHBOURS, _FURTHEST, _MOST_VARIANTS, _MOST_PEOPLE = 20, 1e6, 48, 500
_CHANCE = 10  # over the number of people: a smaller correlation is taken for none
_LEAST_Z = -8.0  # that of a p-value of 1


@dataclass(frozen=True)
class Variants:
    """Each variant's association, and people who show how the variants are correlated."""

    X: Genotypes  # for their positions
    squares: Floats  # z², summed over the outputs; NaN if it cannot be tested
    columns: Callable[[Indices], Floats]  # of those people: centred, with a norm of 1 or 0
    people: float  # their degrees of freedom
    threads: int
    outputs: int = 1
    unlinked: float = 0  # the share of the noise that ignores their correlations


@dataclass(frozen=True)
class LinkedGenes:
    z: Floats  # its upper tail is the p-value; NaN if the gene has no variant to test
    sites: Sites
    independent_variants: Floats
    strongest: Array  # its variant, or its row of a table
    linkage: SparseMatrix  # the known correlations of two genes' scores


def z_of_squares(squares: Floats, outputs: int) -> Floats:
    """Turn the χ² of single variants into the z that has their p-value as its upper tail."""
    logs = np.log(2) + log_ndtr(-np.sqrt(squares))
    if outputs > 1:
        logs = np.log(np.maximum(chdtrc(outputs, squares), TINY))
    return np.asarray(np.maximum(-ndtri_exp(np.minimum(logs, 0)), _LEAST_Z))


def _ranked_within(genes: Layout, keys: Array) -> Array:
    """Return the genes' members, with those of each gene in the order of their `keys`."""
    owners = np.arange(len(genes.sizes)).repeat(genes.sizes)
    return genes.indices[np.lexsort((keys[genes.indices], owners))]


def _thinned(genes: Layout) -> Layout:
    """Keep some variants of each gene. Genes that overlap tend to keep the same ones."""
    members = _ranked_within(genes, np.random.default_rng(0).random(genes.n_features))
    ranks = np.arange(len(members)) - genes.starts[:-1].repeat(genes.sizes)
    sizes = np.minimum(genes.sizes, _MOST_VARIANTS)
    return Layout.of(sizes, members[ranks < _MOST_VARIANTS], genes.n_features)


def _batches(sizes: Array) -> Iterator[slice]:
    ends, first = np.cumsum(sizes), 0
    while first < len(sizes):
        end = max(int(np.searchsorted(ends, ends[first] - sizes[first] + _BATCH)), first + 1)
        yield slice(first, end)
        first = end


def _linkage(columns: Floats, genes: Layout, count: int, people: float) -> Iterator[Array]:
    """Yield pairs of neighbours, with the sum of r² between their variants, less chance's part.

    The first of a pair is among the first `count` genes, and may be the second too.
    """
    step = -(-len(columns) // _MOST_PEOPLE)
    X, people = columns.T[:, ::step][genes.indices].astype(np.float32), max(people / step, 3)
    X /= np.maximum(np.sqrt(np.einsum("ij,ij->i", X, X)), 1e-6)[:, None]
    for first in range(0, count, _NEIGHBOURS // 2):
        ours = genes.starts[first : min(first + _NEIGHBOURS // 2, count) + 1]
        theirs = genes.starts[first : first + len(ours) + _NEIGHBOURS]
        squares = np.square(X[ours[0] : ours[-1]] @ X[theirs[0] : theirs[-1]].T)
        sums = np.add.reduceat(squares, ours[:-1] - ours[0], axis=0)
        sums = np.add.reduceat(sums, theirs[:-1] - ours[0], axis=1)
        sums -= (np.outer(np.diff(ours), np.diff(theirs)) - sums) / (people - 1)
        i, j = np.triu_indices(len(sums), m=sums.shape[1])
        yield np.array([first + i, first + j, sums[i, j]])


def _correlations(pairs: Array, order: Array, sites: Sites, people: float) -> SparseMatrix:
    """The correlation of two sums of z² is their sum of r², over the root of their own sums."""
    (first, second), sums, count = order[pairs[:2].astype(int)], pairs[2], len(sites.starts)
    own = np.maximum(np.bincount(first, sums * (first == second), count), 1)
    values = np.minimum(sums / np.sqrt(own[first] * own[second]), 1)
    kept = (first != second) & (sites.gaps(first, second) <= _FURTHEST)
    kept &= values > _CHANCE / min(people, _MOST_PEOPLE)
    half = sp.csr_array((values[kept], (first[kept], second[kept])), shape=(count, count))
    return sp.csr_array(half + half.T)


def _test_batch(variants: Variants, columns: Floats, used: Array, table: SparseMatrix) -> Floats:
    """Return the z and the independent variants of these genes. The `columns` are those `used`."""
    table = table[:, used]
    table.data *= np.asarray(columns.any(axis=0))[table.indices]  # the others are too rare to see
    table.eliminate_zeros()
    found, tested = np.full((2, table.shape[0]), np.nan), np.flatnonzero(np.diff(table.indptr))
    genes, sums = Layout.from_table(table[tested]), table[tested] @ variants.squares[used]
    null = variants.people, variants.unlinked, variants.outputs
    z, counts = _core.test_genes(
        columns, genes.starts, genes.indices, sums, *null, variants.threads
    )
    exact = z_of_squares(sums, variants.outputs)
    found[:, tested] = np.where(genes.sizes == 1, exact, np.maximum(z, _LEAST_Z)), counts
    return found


def score_genes(variants: Variants, genes: Layout) -> LinkedGenes:
    """Test each gene by the sum of its variants' z². One pass along the genome does it all."""
    usable, table = np.isfinite(variants.squares), genes.table
    strongest = _ranked_within(genes, -variants.squares)[genes.starts[:-1]]
    sites = Sites.of(variants.X, genes, strongest)
    table.data *= usable[table.indices]
    table.eliminate_zeros()
    order = sites.order[np.diff(table.indptr)[sites.order] > 0]
    table, found, pairs = table[order], np.full((2, len(strongest)), np.nan), [np.zeros((3, 0))]
    thinned = _thinned(Layout.from_table(table))
    for batch in _batches(np.diff(table.indptr)):
        runtime.check()
        near = thinned.take(np.arange(batch.start, min(batch.stop + _NEIGHBOURS, len(order))))
        used = np.union1d(table[batch].indices, near.indices).astype(np.int32)
        columns = np.asfortranarray(variants.columns(used))
        found[:, order[batch]] = _test_batch(variants, columns, used, table[batch])
        near = Layout.of(near.sizes, np.searchsorted(used, near.indices), len(used))
        own = _linkage(columns, near, batch.stop - batch.start, variants.people)
        pairs += [it + batch.start * np.array([[1], [1], [0]]) for it in own]
    linkage = _correlations(np.hstack(pairs), order, sites, variants.people)
    return LinkedGenes(found[0], sites, found[1], strongest, linkage)
