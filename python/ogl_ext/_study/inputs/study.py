"""From the options to the arrays and groups of a fit."""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from ..._base import Array, Floats, Mask, MatrixLike, checks, notes
from ..._data.counts import DepthProfile
from ..._data.covariates import Columns, Covariates, Term, as_covariates
from ..._io.numbers import is_date
from ..._select.clusters import Clusters
from ..checks.outcome import check_outcome, refuse_outcome_as_covariate
from ..options.commands import InputOptions
from .clustering import clusters_of, with_found_clusters
from .collection import GeneSets
from .features import read_features
from .gene_sets import gene_names, read_collection
from .hints import Hints
from .leaks import copies_of_outcome, places_in_data
from .opening import open_dataset
from .outcome import Outcome, named_columns, read_outcome, with_reference, without_normal_tissue
from .pairs import with_partners
from .pseudobulk import (
    covariates_of_samples,
    label_columns,
    outcome_of_samples,
    pseudobulked,
)
from .traits import find_covariates, in_one_spelling, is_of_plink, read_covariates


@dataclass(frozen=True)
class Inputs:
    X: MatrixLike
    outcome: Outcome  # of all samples, of which X has...
    kept: Mask  # ...these
    covariates: Covariates
    given_covariates: Columns  # before their labels were coded
    names: tuple[str, ...]
    second_names: dict[int, str]  # of the features that share their name
    depth_profile: DepthProfile | None  # if the features were raw counts
    transforms: tuple[str, ...]  # that the features have been through
    fill_values: Floats | None  # if missing values did not take the means
    pseudobulk_names: list[str] | None  # the columns by which cells were added up
    collection: GeneSets
    clusters: Clusters | None  # given, or found
    ids: dict[str, Array]  # of the samples that are kept
    plink_covariates: list[str]  # those that came with the genotypes
    layer: str | None
    variant_ids: Array | None  # of genotypes, with those that --extract left out


def _complete_samples(listed: Mask, outcome: Outcome, covariates: Columns, unlisted: int) -> Mask:
    """Mark those of the `listed` samples that have their outcome and every covariate."""
    traits = [name for each in outcome.names.values() for name in each]
    gaps = [pd.isna(values) for values in covariates.values]
    missing = listed & outcome.missing
    lacking: Mask = np.any([np.zeros_like(listed), *gaps], axis=0)
    if (kept := listed & ~missing & ~lacking).sum() < 2:
        text = f"only {kept.sum()} samples have {checks.examples(traits)} and every covariate"
        if lacking.any():
            counts = np.sum(gaps, axis=1)
            worst = covariates.name(int(counts.argmax()))
            text += f": {worst!r} is missing in {counts.max()} of {len(listed)}"
        raise ValueError(text)
    complete, unpaired = kept, ""
    if "pairs" in outcome.names:
        kept, unpaired = with_partners(outcome, complete)
    text = (
        f"samples: {kept.sum()} used; {missing.sum()} dropped for a missing {' or '.join(traits)}, "
        f"{np.sum(listed & ~complete & ~missing)} for a missing covariate{unpaired}"
    )
    if unlisted:
        text += f", {unlisted} by --keep"
    notes.fact(text)
    return kept


def describe_covariates(covariates: Covariates) -> None:
    if not covariates.names and not covariates.terms:
        return
    text = f"covariates: {checks.examples(covariates.names or (), 20)}"
    terms = [Term(*fields) for fields in covariates.terms or ()]
    references = [
        f"{it.name}={it.levels[0]}" for it in terms if it.levels and it.width < len(it.levels)
    ]
    if references:
        text += f"; against {checks.examples(references, 8)}"
    notes.fact(text)
    for term in terms:
        if term.levels and all(map(is_date, term.levels)):
            notes.guess(
                f"covariates: {term.name!r} holds dates, and each of the {len(term.levels)} is "
                "taken for a batch of its own. To adjust for a trend, give a number of days"
            )


def read_inputs(options: InputOptions, set_sizes: range | None = None) -> Inputs:
    of_data = [] if options.covariates else options.covar_names or []
    hints = Hints(genes=cache(lambda: gene_names(options)))
    of_cells = [it for it in options.pseudobulk or () if isinstance(it, str)]
    data = open_dataset(options, hints, [*named_columns(options), *of_data, *of_cells])
    unlisted = int(np.sum(~(listed := data.kept(options))))
    outcome = read_outcome(data, options, listed)
    found = find_covariates(data, options.covar_names, outcome.traits)
    columns = read_covariates(data, found, options.categorical or [])
    labels = label_columns(data, options.pseudobulk or ())
    taken = places_in_data(data, [*outcome.traits, *found, *labels])
    if labels:
        data = pseudobulked(data, labels, listed)
    if cells := data.cells:
        outcome, columns = outcome_of_samples(outcome, cells), covariates_of_samples(columns, cells)
        listed = cells.standing
    measured = listed & ~outcome.missing
    listed = listed & ~(measured & ~without_normal_tissue(data, outcome, measured, found))
    kept = _complete_samples(listed, outcome, columns, unlisted)
    outcome = with_reference(outcome, kept, options.reference)
    check_outcome(outcome, kept)
    clusters = clusters_of(outcome, kept)
    if outcome.note:
        notes.fact(outcome.note)
    intercept = options.fit_intercept or not outcome.loss.has_intercept
    used = [in_one_spelling(it[kept], columns.name(j)) for j, it in enumerate(columns.values)]
    columns = columns._replace(values=used)
    refuse_outcome_as_covariate(outcome, kept, columns)
    covariates = as_covariates(columns, int(kept.sum()), intercept)
    taken |= copies_of_outcome(data, outcome, kept, taken, hints.genes)
    features = read_features(data, outcome, kept, taken, options)
    X, names = features.X, features.names
    collection = read_collection(options, X, names, set_sizes)
    describe_covariates(covariates)
    if options.clusters is None and options.pairs is None:
        outcome = with_found_clusters(data, outcome, kept, X, covariates.matrix, found, labels)
        clusters = clusters_of(outcome, kept)
    return Inputs(
        X=X,
        outcome=outcome,
        kept=kept,
        covariates=covariates,
        given_covariates=columns,
        names=names,
        second_names=features.second_names,
        depth_profile=features.depth_profile,
        transforms=features.transforms,
        fill_values=features.fill_values,
        pseudobulk_names=cells.columns if cells else None,
        collection=collection,
        clusters=clusters,
        ids=data.ids(kept),
        layer=options.layer,
        variant_ids=data.matrix.variants if data.has_genotypes else None,
        plink_covariates=[it.name for it in found if is_of_plink(data, it)],
    )
