"""The people, the variants and the genes of a scan."""

import hashlib
import threading
from collections import Counter
from dataclasses import dataclass, replace
from typing import IO

import numpy as np
import pandas as pd

from ..._base import Array, Floats, Mask, checks, notes
from ..._base.refusals import refuse
from ..._data.covariates import as_covariates
from ..._data.design import as_design
from ..._data.genotypes import Genotypes, storage
from ..._data.transforms import largest_count
from ..._io.tabular.expression_bed import ExpressionBed, Gene, read_covariate_table
from ..._io.tabular.ids import People, best_match
from ..._select.clusters import Clusters
from ..checks.ancestry import principal_components, shared_kinship
from ..checks.dependence import Labels
from ..inputs.clustering import find_donors
from ..inputs.dataset import Dataset
from ..inputs.design import describe_covariates
from ..inputs.features import read_variants
from ..inputs.hints import Hints
from ..inputs.joins import with_tables
from ..inputs.opening import open_dataset
from ..inputs.traits import find_clusters, find_covariates, in_one_spelling, read_covariates
from ..options.commands import ScanOptions


class Expression:
    """The values of all genes. They wait in a file, so that many genes take no more memory."""

    def __init__(self, bed: ExpressionBed, samples: Array, file: IO[bytes]) -> None:
        self.genes: list[Gene] = []
        self._file, self._lock, self._bytes = file, threading.Lock(), 8 * len(samples)
        digest, largest = hashlib.sha256(), []
        for genes, values in bed.batches(samples.tolist()):
            self.genes += genes
            file.write(content := np.ascontiguousarray(values, "<f8").tobytes())
            digest.update(content)
            largest.append(largest_count(values.T))
        self.digest = digest.hexdigest()
        counts = Counter(gene.name for gene in self.genes)
        if repeated := [name for name, count in counts.items() if count > 1 or not name]:
            raise ValueError(
                f"{bed.path} has several rows for {checks.examples(repeated)}, or one without a "
                "name: give each row a name of its own"
            )
        if all(largest):
            refuse(
                "counts",
                f"the expression looks like raw counts, from 0 to {max(largest)}",
                "Normalise it as GTEx does, or depth and a few large values decide the models",
            )

    def of(self, gene: int) -> Floats:
        with self._lock:
            self._file.seek(gene * self._bytes)
            return np.frombuffer(self._file.read(self._bytes), "<f8")


@dataclass(frozen=True)
class ScanInputs:
    """Of the people who are used."""

    X: Genotypes
    covariates: Floats
    clusters: Clusters | None
    expression: Expression


def _open(options: ScanOptions) -> Dataset:
    data = open_dataset(replace(options, covariates=None), Hints(), ())
    assert data.people is not None
    files = dict.fromkeys(options.covariates or ())
    tables = [read_covariate_table(it, options.dialect, data.people) for it in files]
    return with_tables(data, [], tables, options.dialect)


def _people_in_use(listed: Mask, measured: Mask, described: Mask) -> Mask:
    kept = listed & measured & described
    text = (
        f"samples: {kept.sum()} used; {np.sum(listed & ~measured)} dropped for having no "
        f"expression, {np.sum(listed & measured & ~described)} for a missing covariate or cluster"
    )
    if kept.sum() < 2:
        raise ValueError(f"too few people are left ({text})")
    notes.fact(text if listed.all() else f"{text}, {np.sum(~listed)} by --keep")
    return kept


def _with_ancestry(X: Genotypes, covariates: Floats, clusters: Clusters | None) -> Floats:
    """Add principal components, if the covariates leave a structure in the genotypes."""
    codes = np.arange(len(X)) if clusters is None else clusters.codes
    if shared_kinship(X, covariates, codes) is None:
        return covariates
    components = principal_components(as_design(X), covariates, 0)
    notes.guess(
        "ancestry: the covariates leave a likeness of people that runs through all the variants, "
        f"so {components.shape[1]} principal components are added. --background 0 adds none"
    )
    return np.hstack([covariates, components])


def read_inputs(options: ScanOptions, scratch: IO[bytes]) -> ScanInputs:
    data, bed = _open(options), ExpressionBed(options.expression, options.dialect)
    assert data.people is not None
    if bed.heading_of_names in data.people.samples:
        raise ValueError(
            f"{bed.path} has no column of genes: its fourth is the sample "
            f"{bed.heading_of_names!r}. Put the genes' names after their chromosome, start and end"
        )
    match = best_match(People(bed.samples), data.people)
    match.check_for_join(bed.path)
    if match.repeats:
        raise ValueError(f"{bed.path} has two columns for {match.repeats[0].key!r}: keep one")
    of_clusters = find_clusters(data, options.clusters, "clusters") if options.clusters else []
    labels = [it.cluster_labels(data.plink) for it in of_clusters]
    found = find_covariates(data, options.covar_names, of_clusters)
    columns = read_covariates(data, found, options.categorical or [])
    gaps = [np.zeros(len(data), bool), *map(pd.isna, columns.values + labels)]
    kept = _people_in_use(data.kept(options), match.found, ~np.any(gaps, axis=0))
    values = [in_one_spelling(it[kept], columns.name(j)) for j, it in enumerate(columns.values)]
    covariates = as_covariates(columns._replace(values=values), int(kept.sum()))
    describe_covariates(covariates)
    X, clusters = read_variants(data.matrix[kept], options).X, None
    named = Labels(options.clusters, labels[0][kept]) if labels else None
    if options.clusters is None:
        named = find_donors(data, kept, found, X, covariates.matrix)
    if named is not None:
        clusters = Clusters.of(named.values, int(kept.sum()))
        notes.fact(f"clusters: {len(clusters)} by {named.name}, kept together in folds")
    adjusted = covariates.matrix
    if options.background is None:
        adjusted = _with_ancestry(X, adjusted, clusters)
    storage(X)[0].packed()  # now, so that no gene has to read the file again
    return ScanInputs(X, adjusted, clusters, Expression(bed, match.rows[kept], scratch))
