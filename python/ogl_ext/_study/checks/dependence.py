"""Finding the samples that are not independent, in a study that was given no clusters."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from ..._base import Array, Floats, Mask, checks, notes
from ..._io.tabular import headers
from ..._io.tabular.ids import TCGA_PATIENT
from ..._select.clusters import Clusters

if TYPE_CHECKING:
    from scipy.cluster.hierarchy import DisjointSet

    from ..inputs.column import Column

_FEWEST_LABELS = 3  # with two, a column such as "twin" or "donor" says yes or no
_LARGEST_FAMILY = 50  # on average: a family ID with more people names populations
# A column of any name may have labels such as P01, P02, ...: at least so many, of at most so many
# samples on average. They may be plates, so they count only if they explain this share of the
# outcome's variance, beyond this chance.
_SERIAL = re.compile(r"(\D+)\d+")
_FEWEST_SERIALS, _LARGEST_MEAN_SIZE, _EXPLAINED, _CHANCE = 6, 10, 0.3, 1e-3
_LARGEST_SHARE = 0.1  # of the samples: chains of relatives are cut there, at their weakest links
_LEAST_ROOM = 10  # samples, however few there are


class Labels(NamedTuple):
    """Samples with the same label belong together. One with None belongs to no other."""

    name: str
    values: Array

    @property
    def clusters(self) -> Clusters:
        known = pd.notna(self.values)
        codes = -1 - np.arange(len(known))
        codes[known] = np.unique(self.values[known].astype(str), return_inverse=True)[1]
        return Clusters.of(codes, len(codes))


def _are_serial(labels: Array) -> bool:
    distinct = {*labels}
    stems = {found[1] if (found := _SERIAL.fullmatch(label)) else None for label in distinct}
    many = len(distinct) >= max(_FEWEST_SERIALS, len(labels) / _LARGEST_MEAN_SIZE)
    return many and len(stems) == 1 and None not in stems


def _explain(clusters: Clusters, y: Floats) -> bool:
    """Whether the samples of a cluster are alike in the outcome, by an analysis of variance."""
    between, within = len(clusters) - 1, len(y) - len(clusters)
    total, left = np.sum((y - y.mean(axis=0)) ** 2), np.sum(clusters.centred(y) ** 2)
    ratio = (total - left) / between / max(left / within, np.finfo(float).eps * total, 1e-300)
    is_large = left / within < (1 - _EXPLAINED) * total / (len(y) - 1)
    return bool(is_large and fdtrc(between, within, ratio) < _CHANCE)


def donor_columns(
    columns: Sequence[Column],
    of_cells: Sequence[Column],
    kept: Mask,
    plink: bool,
    y: Floats | None,
) -> Iterator[Labels]:
    """Yield the columns that name donors or families, the surest first.

    Those `of_cells` made the samples of a pseudobulk. `y` is the outcome, as a matrix.
    """
    named = [it for it in columns if headers.is_of_donors(it.name)]
    of_cells = [it for it in columns if any(map(it.is_same, of_cells))]
    serial = [it for it in columns if y is not None and it.is_text]
    for column, is_sure in [
        *((it, True) for it in named + of_cells),
        *((it, False) for it in serial),
    ]:
        if (values := column.labels_unless_several(plink)) is None:
            continue
        labels = Labels(column.name, values[kept])
        present = labels.values[pd.notna(labels.values)]
        if not _FEWEST_LABELS <= (count := len({*present})) < len(present):
            continue
        if headers.plain(column.name) == "fid" and len(present) > _LARGEST_FAMILY * count:
            continue
        if is_sure or (y is not None and _are_serial(present) and _explain(labels.clusters, y)):
            yield labels


def repeated_ids(samples: Array, have_families: bool) -> Iterator[Labels]:
    """Yield the patients of TCGA's barcodes, and the IDs themselves, if any are repeated."""
    barcodes = [TCGA_PATIENT.match(str(sample)) for sample in samples]
    yield Labels("TCGA patient", np.array([it and it[0] for it in barcodes], object))
    if not have_families:  # people of different families may have the same ID
        yield Labels("sample ID", np.array([str(it) or None for it in samples], object))


def _singletons(count: int) -> DisjointSet:
    from scipy.cluster.hierarchy import DisjointSet  # slow to import, and most studies need none

    return DisjointSet(range(count))


def _joined(groups: DisjointSet, pairs: Iterable[Iterable[int]], room: float) -> bool:
    """Join the samples of each pair, unless their cluster would outgrow the room."""
    before, sizes = groups.n_subsets, {groups[next(iter(it))]: len(it) for it in groups.subsets()}
    for first, second in pairs:
        size = sizes[groups[first]] + sizes[groups[second]]
        if size <= room and groups.merge(first, second):
            sizes[groups[first]] = size
    return bool(groups.n_subsets < before)


def _are_crossed(first: Clusters, second: Clusters) -> bool:
    """Whether joining both would put most samples in one cluster, as donors and cell types do."""
    groups = _singletons(len(first.codes))
    for clusters in (first, second):
        _joined(groups, enumerate(clusters.firsts[clusters.codes]), np.inf)
    return bool(2 * max(map(len, groups.subsets())) > len(first.codes))


def found_clusters(
    columns: Iterable[Labels], close: Array, samples: Array, classes: Array | None = None
) -> Labels | None:
    """Join the samples that share a label or are `close`, and say so. None if no two do.

    A column that only repeats the `classes` of the outcome names no donors.
    """
    count, used = len(samples), list[Labels]()
    repeated = [it for it in columns if len(it.clusters) < count]
    if classes is not None:
        repeated = [it for it in repeated if not np.array_equal(it.clusters.codes, classes)]
    if not repeated and not len(close):
        return None
    groups = _singletons(count)
    for labels in repeated:
        own = labels.clusters
        if len(own) < 2 or any(_are_crossed(own, it.clusters) for it in used):
            continue
        if _joined(groups, enumerate(own.firsts[own.codes]), np.inf):
            used.append(labels)
    reasons = [f"share their {it.name}" for it in used]
    if _joined(groups, close, max(_LARGEST_SHARE * count, min(_LEAST_ROOM, count / 2))):
        used.append(Labels("similarity", np.full(count, None)))
        examples = checks.examples(samples[close[0]]).replace(", ", " and ")
        reasons.append(f"are as alike as duplicates or relatives (such as {examples})")
    if not used:
        return None
    notes.guess(
        f"clusters: the samples that {', or that '.join(reasons)} are taken to belong together. If "
        "they are independent, give --no-clusters"
    )
    if len(used) == 1 and not pd.isna(used[0].values).any():
        return used[0]
    numbers = Clusters.of([groups[i] for i in range(count)], count).codes + 1
    return Labels(" and ".join(it.name for it in used), numbers.astype(str).astype(object))
