"""From the options to the arrays and groups of a fit."""

from dataclasses import dataclass
from functools import cache
from typing import Any

from ..._base import Array, MatrixLike
from ..options.commands import InputOptions
from .collection import GeneSets
from .dataset import Dataset
from .design import StudyDesign, describe_covariates, find_dependent_samples, read_design
from .features import Features, read_features
from .gene_sets import gene_names, read_collection
from .hints import Hints
from .leaks import copies_of_outcome, places_in_data
from .opening import open_dataset
from .outcome import named_columns
from .traits import is_of_plink


@dataclass(frozen=True)
class Inputs:
    features: Features
    design: StudyDesign
    collection: GeneSets
    ids: dict[str, Array]  # of the samples that are kept
    plink_covariates: list[str]  # those that came with the genotypes
    layer: str | None
    variant_ids: Array | None  # of genotypes, with those that --extract left out

    @property
    def X(self) -> MatrixLike:
        return self.features.X


def _hints(options: InputOptions) -> Hints:
    return Hints(genes=cache(lambda: gene_names(options)))


def open_data(options: InputOptions, *also: Any) -> Dataset:
    """Open the data, expecting the columns that the options name, and `also` these."""
    of_data = [] if options.covariates else options.covar_names or []
    others = [it for it in (*(options.pseudobulk or ()), *also) if isinstance(it, str)]
    return open_dataset(options, _hints(options), [*named_columns(options), *of_data, *others])


def read_inputs(options: InputOptions, data: Dataset, set_sizes: range | None = None) -> Inputs:
    """Read the design, the features and the gene sets of a study."""
    data, design = read_design(data, options)
    taken = places_in_data(data, design.columns)
    taken |= copies_of_outcome(data, design.outcome, design.kept, taken, _hints(options).genes)
    features = read_features(data, design.outcome, design.kept, taken, options)
    collection = read_collection(options, features.X, features.names, set_sizes)
    describe_covariates(design.covariates)
    if options.clusters is None and options.pairs is None:
        design = find_dependent_samples(data, design, features.X)
    return Inputs(
        features=features,
        design=design,
        collection=collection,
        ids=data.ids(design.kept),
        plink_covariates=[it.name for it in design.covariate_columns if is_of_plink(data, it)],
        layer=options.layer,
        variant_ids=data.matrix.variants if data.has_genotypes else None,
    )
