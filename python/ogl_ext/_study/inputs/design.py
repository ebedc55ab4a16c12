"""The design of a study: which samples are used, and their outcome, covariates and clusters."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..._base import Mask, MatrixLike, checks, notes
from ..._data.covariates import Columns, Covariates, Term, as_covariates
from ..._io.numbers import is_date
from ..._select.clusters import Clusters
from ..checks.cells import check_cell_types
from ..checks.outcome import check_outcome, refuse_outcome_as_covariate
from ..options.commands import InputOptions
from .clustering import clusters_of, with_found_clusters
from .column import Column
from .dataset import Dataset
from .outcome import Outcome, read_outcome, with_reference, without_normal_tissue
from .pairs import with_partners
from .pseudobulk import covariates_of_samples, label_columns, outcome_of_samples, pseudobulked
from .traits import describing_columns, find_covariates, in_one_spelling, read_covariates


@dataclass(frozen=True)
class StudyDesign:
    outcome: Outcome  # of all the data's samples, of which the study uses...
    kept: Mask  # ...these
    covariates: Covariates
    given_covariates: Columns  # before their labels were coded
    clusters: Clusters | None  # or pairs
    covariate_columns: list[Column]  # where the covariates came from
    pseudobulk_columns: list[Column]  # by which cells were added up

    @property
    def columns(self) -> list[Column]:
        """All the columns that it was read from."""
        return [*self.outcome.traits, *self.covariate_columns, *self.pseudobulk_columns]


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


def read_design(data: Dataset, options: InputOptions) -> tuple[Dataset, StudyDesign]:
    """Read the design. Also return the data, whose cells may now be added up into samples."""
    listed = data.kept(options)
    unlisted = int(np.sum(~listed & data.within))
    outcome = read_outcome(data, options, listed)
    found = find_covariates(data, options.covar_names, outcome.traits)
    columns = read_covariates(data, found, options.categorical or [])
    if labels := label_columns(data, options.pseudobulk or ()):
        data = pseudobulked(data, labels, listed)
    if cells := data.cells:
        outcome, columns = outcome_of_samples(outcome, cells), covariates_of_samples(columns, cells)
        listed = cells.standing
    measured = listed & ~outcome.missing
    listed = listed & ~(measured & ~without_normal_tissue(data, outcome, measured, found))
    kept = _complete_samples(listed, outcome, columns, unlisted)
    outcome = with_reference(outcome, kept, options)
    check_outcome(outcome, kept)
    if cells:
        check_cell_types(describing_columns(data), cells, kept, outcome.classes(kept))
    clusters = clusters_of(outcome, kept)
    if outcome.note:
        notes.fact(outcome.note)
    used = [in_one_spelling(it[kept], columns.name(j)) for j, it in enumerate(columns.values)]
    columns = columns._replace(values=used)
    refuse_outcome_as_covariate(outcome, kept, columns)
    intercept = options.fit_intercept or not outcome.loss.has_intercept
    covariates = as_covariates(columns, int(kept.sum()), intercept)
    return data, StudyDesign(outcome, kept, covariates, columns, clusters, found, labels)


def find_dependent_samples(data: Dataset, design: StudyDesign, X: MatrixLike) -> StudyDesign:
    """Add clusters to a design that has none, if any samples belong together."""
    outcome = with_found_clusters(
        data,
        design.outcome,
        design.kept,
        X,
        design.covariates.matrix,
        design.covariate_columns,
        design.pseudobulk_columns,
    )
    return replace(design, outcome=outcome, clusters=clusters_of(outcome, design.kept))
