"""From a study's inputs to the solver's model, and from its path back to the user's data."""

from dataclasses import dataclass, replace

import numpy as np

from ..._base import Array, Floats, Indices, Mask, cluster, notes
from ..._base.refusals import accepting
from ..._base.runtime import thread_setting
from ..._data.background import has_room
from ..._data.design import Design, as_design
from ..._data.genotypes import Genotypes, storage, with_chunks
from ..._data.identity import identify, offset_matrix
from ..._fit.model import Model, Options
from ..._fit.result import SolutionPath, details, predictor_of, with_identity
from ..._fit.solve import first_residuals, null_fit
from ..._losses.base import Response
from ..._select.resampling import Resampling
from ..checks.ancestry import Structure
from ..checks.target_units import target_units
from ..inputs.outcome import Outcome
from ..inputs.pairs import centred_design, pair_strata
from ..inputs.study import Inputs
from ..options.commands import FitOptions
from ..options.design import ObservedOptions
from ..options.fitting import RunOptions

# On a cluster: smaller blocks share the work more evenly, and cost more messages.
_BLOCKS_PER_THREAD, _LARGEST_BLOCK = 2, 2**29


@dataclass(frozen=True)
class StudyModel:
    inputs: Inputs
    model: Model
    resampling: Resampling
    design: Design  # before any pair's mean is subtracted
    pair_levels: Floats | None  # the part of the model's offset that stands for the pairs
    covariates: Floats  # that each set's test allows for; nearly always the model's own
    units: Floats  # what each output of the outcome was divided by for the fit

    @property
    def baseline(self) -> Floats:
        """The linear predictor that explains nothing."""
        model = self.model
        if self.pair_levels is not None:
            return model.offset
        return np.broadcast_to(model.loss.baseline(model.y.values), model.offset.shape)

    @property
    def observed(self) -> Response:
        """The outcome in its own units."""
        y = self.model.y
        return y._replace(values=y.values * self.units) if (self.units != 1).any() else y

    @property
    def null_name(self) -> str:
        """What the model without any feature has."""
        if self.inputs.design.covariates.matrix.size:
            return "the covariates alone"
        return "the offset alone" if "offset" in self.inputs.design.outcome.names else "no feature"

    def for_new_data(self, path: SolutionPath, also: Indices) -> SolutionPath:
        """Record how to read new data as this was read, `also` for these features."""
        inputs, model, names = self.inputs, self.model, self.inputs.design.outcome.names
        used = np.union1d(predictor_of(path).used, also).astype(np.int32)
        if self.pair_levels is None:
            identity = model.identity(used)
        else:  # it must know the features as they came, uncentred
            scatter = self.design.moments(model.weights, model.threads)[1]
            deviations = np.sqrt(np.maximum(scatter, 0) / len(model.weights))
            offsets, responses = names.get("offset"), details(path).identity["response_names"]
            identity = identify(
                self.design, used, deviations, inputs.design.covariates, offsets, responses
            )
            identity["within_pairs"] = True
        identity["depth_profile"] = inputs.features.depth_profile
        if inputs.features.fill_values is not None:
            identity["fill_values"] = inputs.features.fill_values[identity["recorded"]].tolist()
        return with_identity(path, identity)


def _design(inputs: Inputs, options: RunOptions, client: cluster.Client | None) -> Design:
    X = inputs.X
    if client is not None and isinstance(X, Genotypes):
        blocks = _BLOCKS_PER_THREAD * sum(client.nthreads().values())
        blocks = max(blocks, storage(X)[0].nbytes // _LARGEST_BLOCK + 1)
        X = with_chunks(X, -(-X.shape[1] // blocks))
    design = as_design(X, thread_setting(options.n_threads))
    if client is not None and not isinstance(X, Genotypes):
        design = replace(design, portable_bytes=8.0 * design.data.size)
    return replace(design, names=inputs.features.names, transforms=inputs.features.transforms)


def _checked_response(
    outcome: Outcome, kept: Mask, options: ObservedOptions
) -> tuple[Floats, Floats]:
    """Return the outcome as its loss holds it, and the offset with a column for each output."""
    values = outcome.response(kept).values
    offset = offset_matrix(outcome.column("offset", kept), len(values), outcome.outputs(kept))
    outcome.loss.check_offset(offset)
    with accepting(None if options.event is None else "event"):
        outcome.loss.check_response(values, offset, np.ones(len(values)))
    return values, offset


def _allowing_for_ancestry(model: Model, y: Array, resampling: Resampling) -> Model:
    """Add a background, or else principal components, if the outcome follows the kinship."""
    count, design = len(model.weights), model.design
    structure = Structure(design, model.covariates, resampling.cluster_of_each, model.threads)
    if not structure.is_followed_by(first_residuals(null_fit(model))):
        return model
    takes_background = model.outputs == 1 and model.loss.takes_background
    if structure.has_kinship and takes_background and has_room(count):
        options = replace(model.options, background="auto", nuisance=np.zeros((count, 0)))
        term, kept = "a background of all variants", ". --background auto keeps it"
    else:
        options = replace(model.options, nuisance=structure.components)
        term, kept = f"{structure.components.shape[1]} principal components", ""
    notes.guess(
        "ancestry: people who are alike across the genome are alike in the outcome too, so the fit "
        f"allows for ancestry and kinship by {term}. The saved model and its held-out figure leave "
        f"that out{kept}. --background 0 fits without it"
    )
    return Model(design, y, model.groups, options)


def build_model(inputs: Inputs, options: FitOptions, client: cluster.Client | None) -> StudyModel:
    outcome, kept, clusters = inputs.design.outcome, inputs.design.kept, inputs.design.clusters
    loss, y, threads = outcome.loss, outcome.y(kept), thread_setting(options.n_threads)
    design = given = _design(inputs, options, client)
    covariates, groups = inputs.design.covariates, inputs.collection.groups
    (values, offset), strata = (
        _checked_response(outcome, kept, options),
        outcome.column("strata", kept),
    )
    units, levels = np.ones(offset.shape[1]), None
    if len(names := outcome.names["target"]) > 1:
        units = target_units(values, names)
        y = values = values / units
        offset = offset / units
    if clusters is not None and clusters.paired:
        design = centred_design(given, clusters, threads)
        covariates = covariates._replace(matrix=clusters.centred(covariates.matrix))
        offset = clusters.centred(offset)
        levels = loss.pair_levels(values, offset, clusters.codes)
        offset = offset + levels
        strata = pair_strata(clusters, strata) if loss.timed else strata
    of_model = Options(
        l1=np.where(groups.covered(), options.l1, np.inf),  # what is in no group is dropped
        l2=options.l2,
        positive=options.positive,
        loss=loss,
        overlap=options.overlap,
        fit_intercept=options.fit_intercept,
        standardize=options.standardize,
        covariates=covariates,
        offset=offset if levels is not None or "offset" in outcome.names else None,
        is_checked=True,
        offset_names=outcome.names.get("offset"),
        response_names=outcome.names["target"],
        ties=options.ties,
        strata=strata,
        entry=outcome.column("entry", kept),
        background=options.background or 0.0,
        n_threads=options.n_threads,
        pairs=clusters.codes if clusters is not None and clusters.paired else None,
    )
    model = Model(design, y, groups, of_model)
    if options.background is None and levels is None:
        model = _allowing_for_ancestry(model, y, Resampling.of(model, clusters))
    if model.y.note and options.event is None:
        notes.guess(model.y.note)
    return StudyModel(
        inputs, model, Resampling.of(model, clusters), given, levels, model.covariates, units
    )
